"""The estimate against exact answers, on data with light and narrow features."""

import numpy as np
import pytest
from scipy import stats

import fracpme as fp

UNIT_BUMP = fp.Bump() / 0.443993816168079


def test_the_exact_answers_agree_with_closed_forms(sweep):
    answers, x = sweep.random_lumps.exact_answers, np.linspace(-2, 2, 9)
    point, narrow = [answers.Lump("point", 1, 0, 0)], [answers.Lump("box", 1, 0, 1e-5)]
    for lumps in point, narrow:
        assert answers.linear(lumps, 0.5, x, 0.3) == pytest.approx(stats.cauchy(0, 0.3).cdf(x), abs=1e-8)
        assert answers.free_convolution(lumps, x, np.pi) == pytest.approx(stats.semicircular(0, 2).cdf(x), abs=1e-8)
    assert answers.hopf_lax(point, 2, x, 3) == pytest.approx(np.clip(0.5 + x / 3, 0, 1), abs=1e-8)


@pytest.mark.parametrize("half", range(2))
def test_a_slice_of_the_random_problems(sweep, half):
    costly = "walls", "absorbing", "injection", "plane, ", "space"  # their own tests use the same exact answers
    families = [family for family in sweep.FAMILIES if not any(word in family for word in costly)]
    outcomes = [sweep.measure(2, family, 0, max_work=0.003) for family in families[half::2]]
    assert [each for each in outcomes if each.broken or each.estimate == 1] == []


@pytest.mark.parametrize(
    ("m", "s", "data", "t", "tol", "x", "v", "doubt"),
    [
        (3, 0.2, fp.Gaussian() + fp.Box(1.3, 1.31, 0.4), 0.8, 1e-3, 1.3982, 0.9134, 1e-4),
        (2, 0, UNIT_BUMP - fp.Box(-0.4, -0.39, 1), 1, 1e-3, -0.6933, 0.187164, 0),
        (2.5, 0, fp.Box(-1, 1, 0.5) + fp.Box(-0.8, -0.77, 1 / 15), 2, 1e-4, -1.61152, 0.00390045, 0),
        (3, 0, fp.Gaussian() + fp.Dirac(5e-4, 1), 0.3, 1e-4, 1.05323, 0.8481983, 0),
    ],
)
@pytest.mark.filterwarnings("ignore::fracpme.FracPMEWarning")
def test_features_on_which_coarse_levels_agree_with_one_another(m, s, data, t, tol, x, v, doubt):
    """The right values are those of the Hopf-Lax formula, or for the first, of another program, known to `doubt`."""
    solution = fp.solve(fp.Equation(m=m, s=s), data, times=t, tol=tol, max_work=0.02)
    assert abs(solution.v(x) - v) - doubt <= solution.error_estimate < 1e-2
    assert solution.error_estimate <= tol or solution.warnings


def test_a_light_point_mass_in_the_tail_of_a_heavy_one():
    x, t = np.linspace(-1, 1, 2001), 0.09
    solution = fp.solve(
        fp.Equation(m=1, s=0.5), fp.Dirac() + fp.Dirac(0.02, 0.3), times=t, tol=1e-3, method="particles"
    )
    exact = stats.cauchy(0, t).cdf(x) + 0.02 * stats.cauchy(0.3, t).cdf(x)
    assert np.abs(solution.v(x) - exact).max() / 1.02 <= solution.error_estimate <= 1e-3


@pytest.mark.filterwarnings("ignore::fracpme.FracPMEWarning")
def test_a_light_jump_that_hides_behind_the_bulk_on_even_cells(sweep):
    """The differences fall by a quarter three times in a row, while the error at the jump only halves."""
    answers, x = sweep.random_lumps.exact_answers, np.linspace(-1.3, -1.2, 101)
    lumps = [answers.Lump("gaussian", 1, 0, 0.46), answers.Lump("box", 7.4e-4, -1.126, 0.136)]
    scheme = fp.Scheme(fp.Equation(m=2.6, s=0), gradient="muscl", stepper="ssprk3")
    solution = fp.solve(scheme, sum(map(sweep.random_lumps.as_data, lumps)), times=1.23, tol=8e-6, max_work=0.02)
    error = np.abs(solution.v(x) - answers.hopf_lax(lumps, 2.6, x, 1.23)).max()
    assert error <= solution.error_estimate < 1e-3


def test_the_front_that_is_left_after_a_light_mass_is_annihilated(sweep):
    answers, x = sweep.random_lumps.exact_answers, np.linspace(-2.2, 2.2, 221)
    lumps = [answers.Lump("gaussian", 1, 0, 0.3), answers.Lump("gaussian", -0.02, 1.05, 0.01)]
    solution = fp.solve(fp.Equation(s=0), sum(map(sweep.random_lumps.as_data, lumps)), times=3, tol=1e-3)
    error = np.abs(solution.v(x) - answers.hopf_lax(lumps, 2, x, 3)).max() / solution.setup["scale"]
    assert error <= solution.error_estimate <= 1e-3
