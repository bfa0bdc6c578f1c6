"""Cutting data into pieces, and the quantiles of a piece."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats
from scipy.special import ndtr

import fracpme as fp
from fracpme.methods.method import Unsuitable
from fracpme.particles.pieces.from_data import Pieces, pieces_of
from fracpme.results.state import shape_of

LABELS = np.arange(-30, 31) / 4


def layout(data):
    return np.array([(piece.low, piece.high, piece.mass) for piece in pieces_of(data).pieces])


def test_an_atom_inside_a_box_lies_between_its_halves():
    assert layout(fp.Dirac(3) + fp.Box(-1, 2)).tolist() == [[-1, 0, 1], [0, 0, 3], [0, 2, 2]]


@pytest.mark.parametrize("center", [0, 1e6])
def test_the_labels_of_a_gaussian_are_its_standard_scores(center):
    (piece,) = pieces_of(fp.Gaussian(center, 1e-3)).pieces
    np.testing.assert_allclose(piece.gaps(LABELS)[1:-1], 1e-3 / 4, rtol=1e-12)
    np.testing.assert_allclose(piece.position(LABELS), center + 1e-3 * LABELS, rtol=1e-14, atol=1e-17)


@pytest.mark.parametrize("s", [0.01, 0.5, 1])
def test_gaps_at_a_front_keep_their_digits(s):
    (piece,) = pieces_of(fp.Barenblatt(s).shifted(1e3)).pieces
    distances = 2 * stats.beta(1 + s, 1 + s).ppf(ndtr(LABELS[:31]))
    np.testing.assert_allclose(np.cumsum(piece.gaps(LABELS))[:31], distances, rtol=1e-4)
    np.testing.assert_allclose(np.cumsum(piece.gaps(LABELS)[::-1])[:31], distances, atol=1e-12)


def test_two_gaussians_are_cut_at_the_valley():
    expected = [[-math.inf, 1, 1], [1, math.inf, 1]]
    np.testing.assert_allclose(layout(fp.Gaussian(-1) + fp.Gaussian(3)), expected, rtol=1e-9)


def test_the_sign_is_that_of_the_sum():
    assert pieces_of(fp.Box(-1, 1) - fp.Box(-2, 2)).sign == -1
    assert layout(fp.Box(-1, 1) - fp.Box(-2, 2)).tolist() == [[-2, -1, 1], [1, 2, 1]]
    with pytest.raises(Unsuitable, match="the data has both signs"):
        pieces_of(fp.Gaussian() - 0.1 * fp.Gaussian(1, 0.05))


def misfit(pieces, v):
    """The largest error of v at the particles, as a share of the mass."""
    before, worst = 0.0, 0.0
    for piece in pieces.pieces:
        if piece.low < piece.high:
            assert (piece.gaps(LABELS) > 0).all()
            worst = max(worst, np.abs(v(piece.position(LABELS)) - before - piece.mass * ndtr(LABELS)).max())
        before += piece.mass
    return worst / before


terms = st.tuples(st.booleans(), st.floats(-3, 3), st.floats(0.05, 2), st.floats(1e-3, 1))


@settings(max_examples=25)
@given(st.lists(terms, min_size=1, max_size=3), st.sampled_from([1e-12, 1, 1e12]))
def test_particles_lie_at_the_quantiles_of_a_sum(parts, scale):
    data = sum(
        fp.Gaussian(x * scale, w * scale, mass) if smooth else fp.Box(0, w * scale, mass / w / scale).shifted(x * scale)
        for smooth, x, w, mass in parts
    )

    def v(y):
        return sum(
            mass * (stats.norm if smooth else stats.uniform).cdf(y / scale, x, w) for smooth, x, w, mass in parts
        )

    with np.errstate(all="raise"):
        pieces = pieces_of(data)
    assert pieces.mass == pytest.approx(sum(part[-1] for part in parts), rel=1e-12)
    assert misfit(pieces, v) < 1e-12


def test_a_narrow_peak_is_cut_at_its_shoulders_and_a_heavy_tail_is_not():
    (_, left, _), _, (right, _, _) = layout(fp.Gaussian(width=0.05) + fp.Gaussian())
    assert 0.1 < right == -left < 0.25
    assert len(layout(fp.Distribution(stats.cauchy()))) == 1


@pytest.mark.parametrize(
    ("data", "ends", "v"),
    [
        (fp.Density(lambda x: 1 if abs(x) < 1 else 0, (-2, 2)), [(-1, 1)], lambda x: x + 1),
        (fp.Density(lambda x: np.maximum(1 - abs(x), 0), (-2, 3)), [(-1, 0), (0, 1)], stats.triang(0.5, -1, 2).cdf),
        (
            fp.Density(lambda x: abs(x) ** -0.5, (-1, 4)),
            [(-1, 0), (0, 4)],
            lambda x: 2 + 2 * np.sign(x) * abs(x) ** 0.5,
        ),
        (
            fp.Density(lambda x: 1 + (x > 1 / 7), (0, 1)),
            [(0, 1 / 7), (1 / 7, 1)],
            lambda x: np.maximum(x, 2 * x - 1 / 7),
        ),
        (fp.Cumulative(lambda x: x * x + (x > 0.3), (0, 1)), [(0, 0.3), (0.3, 0.3), (0.3, 1)], None),
        (fp.Cumulative(np.sqrt, (0, 4)), [(0, 4)], np.sqrt),
        (fp.Distribution(stats.laplace(2)), [(-np.inf, 2), (2, np.inf)], stats.laplace(2).cdf),
        (fp.Distribution(stats.binom(1, 0.3)), [(0, 0), (1, 1)], None),
        (fp.Samples([0, 1, 2, 3], [0, 1, 2, 0]), [(0, 2), (2, 3)], lambda x: 3 * stats.triang(2 / 3, 0, 3).cdf(x)),
        (fp.Cells([1, 1, 0, 2], 1, 0), [(0, 2), (3, 4)], lambda x: np.interp(x, [0, 2, 3, 4], [0, 2, 2, 4])),
        (fp.Stable(0.5), [(-np.inf, np.inf)], stats.cauchy.cdf),
        (fp.Huang(0.25) / fp.Huang(0.25).mass, [(-np.inf, np.inf)], stats.t(1.5, scale=1.5**-0.5).cdf),
    ],
)
def test_every_kind_of_data_is_cut_where_it_is_not_smooth(data, ends, v):
    pieces = pieces_of(data)
    np.testing.assert_allclose([(piece.low, piece.high) for piece in pieces.pieces], ends, rtol=1e-14)
    assert pieces.doubt < 1e-11
    assert v is None or misfit(pieces, v) < 1e-12


def test_a_bump():
    (piece,) = pieces_of(fp.Bump()).pieces
    for label in (-7.0, -2.0, 0.3):
        x = piece.position(np.array([label])).item()
        mass = integrate.quad(lambda y: math.exp(-1 / (1 - y * y)), -1, x, epsabs=0, epsrel=1e-12)[0]
        assert mass == pytest.approx(piece.mass * ndtr(label), rel=1e-11, abs=0)


class Sampled(fp.InitialData):
    """Gives its values at the centres of the cells, and so makes an error of its own at a jump."""

    def __init__(self, function):
        self.function = function

    def support(self, tolerance):
        return -2, 2

    def cell_averages(self, grid):
        return self.function(grid.centers())


class Opaque(fp.InitialData):
    def __init__(self, data):
        self.data = data

    def support(self, tolerance):
        return self.data.support(tolerance)

    def cell_averages(self, grid):
        return self.data.cell_averages(grid)


@pytest.mark.parametrize(
    ("data", "count", "v", "most"),
    [
        (Opaque(fp.Gaussian()), 1, ndtr, 1e-11),
        (Opaque(fp.Box(0, 1) + fp.Box(0.3, 2)), 3, lambda x: np.clip(x, 0, 1) + np.maximum(x - 0.3, 0), 1e-11),
        (Opaque(fp.Box(0, 1) + fp.Dirac(2, 0.3)), 3, None, 1e-11),
        (Opaque(fp.Dirac(2, 0.3)), 1, None, 1e-11),
        (Opaque(fp.Barenblatt(0.25)), 1, fp.Barenblatt(0.25).v, 1e-5),
        (Sampled(lambda x: 1.0 * (abs(x) < 0.77)), 1, lambda x: x + 0.77, 1e-3),
    ],
)
def test_the_doubt_covers_what_sampling_a_subclass_loses(data, count, v, most):
    pieces = pieces_of(data)
    assert len(pieces.pieces) == count
    assert (0 if v is None else misfit(pieces, v)) <= pieces.doubt < most


@pytest.mark.parametrize("share", [1e-15, 0.3, 1 - 1e-9])
def test_splitting_keeps_the_quantiles(share):
    (piece,) = pieces_of(fp.Samples([1, 2], [1, 3])).pieces
    halves = Pieces(1, piece.split(share), 0)
    assert [half.mass for half in halves.pieces] == pytest.approx([2 * share, 2 * (1 - share)], rel=1e-14)
    assert misfit(halves, lambda x: x * (x - 1)) < 1e-12


def test_the_piece_of_an_earlier_result_can_be_split_too():
    (state,) = fp.solve(fp.Equation(s=0.5), fp.Dirac(), times=np.pi / 4, tol=1e-7, method="particles")
    (piece,) = pieces_of(shape_of(state)).pieces
    left, right = piece.split(0.3)
    assert misfit(Pieces(1, (left, *right.split(0.5)), 0), stats.semicircular.cdf) < 1e-7


@pytest.mark.parametrize("width", [1e-13, 1e-8, 1e-3])
def test_narrow_data_far_from_0_keeps_its_mass(width):
    for data in (fp.Box(0, width, 1 / width), fp.Gaussian(width=width)):
        pieces = pieces_of(data.shifted(1e6))
        assert abs(pieces.mass - 1) <= pieces.doubt + 1e-13 < 1e-6


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (sum(fp.Dirac(at=x) for x in range(300)), "more than 100"),
        (fp.Samples(np.arange(3000), np.arange(3000) ** 2), "2998 jumps, kinks"),
        (fp.Density(lambda x: 1 / abs(x), (-1, 1)), "too rough"),
        (fp.Gaussian() - fp.Gaussian(1), "both signs"),
        (fp.Huang(0.01, family="pressure"), "too heavy"),
        (fp.Dirac(at=(0, 0)), "2 dimensions"),
        (Opaque(fp.Distribution(stats.cauchy())), "too wide to sample"),
        (Opaque(fp.Box(0, 1) + fp.Cumulative(lambda x: 1.0 * (x > 0.3), (0, 1))), "where its point masses lie"),
    ],
    ids=range(8),
)
def test_reasons(data, reason):
    with pytest.raises(Unsuitable, match=reason):
        pieces_of(data)


@settings(max_examples=6)
@given(st.floats(-3, 1), st.floats(0.02, 2), st.sampled_from([1e-12, 1, 1e12]))
def test_a_function_anywhere_and_at_any_scale(left, width, scale):
    law = stats.triang(0.3, left * scale, width * scale)
    for data in (fp.Density(law.pdf, (-7 * scale, 7 * scale)), fp.Cumulative(law.cdf, (-7 * scale, 7 * scale))):
        pieces = pieces_of(data)
        assert len(pieces.pieces) <= 3
        assert misfit(pieces, law.cdf) <= pieces.doubt < 1e-10
