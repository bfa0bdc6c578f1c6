import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import FAST, cell_values
from profiles import smooth_state
from scipy import stats
from scipy.optimize import linprog

import fracpme as fp
from fracpme.studies.distances import bounded_lipschitz

SCHEME, EXACT = fp.Scheme(s=0.5), fp.Barenblatt(0.5)


def state(values, h, start=0):
    return fp.State(0, fp.Grid(h, [start], [len(values)]), values)


def linear_programme(x, masses):
    steps = np.diff(np.eye(len(x)), axis=0)
    return -linprog(-masses, np.vstack([steps, -steps]), np.tile(np.diff(x), 2), bounds=(-1, 1)).fun


@given(cell_values(-2), st.integers(0, 99), st.sampled_from([0.05, 0.5, 3]))
def test_d0_of_point_masses_against_a_linear_programme(masses, seed, gap):
    x = np.cumsum(np.random.default_rng(seed).uniform(0.01, gap, len(masses)))
    assert bounded_lipschitz(x, masses) == pytest.approx(linear_programme(x, masses), abs=1e-7)


@pytest.mark.parametrize("seed", range(4))
def test_d0_of_states_against_a_linear_programme(seed):
    random = np.random.default_rng(seed)
    a, b = state(random.random(12) ** 4, 0.5), state(random.random(9) ** 4, 0.75, seed)
    x = np.arange(0, 9.001, 1 / 80)
    masses = np.diff(a.v(np.append(x, 10) - 1 / 160) - b.v(np.append(x, 10) - 1 / 160))
    assert fp.distance(a, b) == pytest.approx(linear_programme(x, masses), rel=2e-4)
    assert fp.distance(b, a) == pytest.approx(fp.distance(a, b), rel=1e-12)


@pytest.mark.parametrize("gap", [0, 0.25, 1.5, 7])
def test_d0_of_two_point_masses(gap):
    assert fp.distance(fp.Dirac(), fp.Dirac(at=gap), h=2**-8) == pytest.approx(min(gap, 2), abs=1e-12)


def test_d0_on_many_cells_and_on_wide_ones():
    assert fp.distance(state(np.ones(10**5), 1e-3), state(np.ones(10**5), 1e-3, 5000)) == pytest.approx(10)
    assert fp.distance(state([1], 1e6), state([1], 1e6, 1)) == pytest.approx(2e6 - 1, abs=1e-3)


def test_errors_by_hand():
    errors = fp.compare(state([1, 3], 1), state([2, 2, 2, 2], 0.5))
    assert dict(errors) == pytest.approx(
        {
            "v_max": 1 / 4,
            "u_l1": 2 / 4,
            "u_nodes": 2 / 4,
            "second_moment": 1 / 2,
            "d0": 1,
            "wasserstein": 1,
            "v_sup": 1 / 4,
        }
    )
    assert fp.compare(state([1], 1), state([2], 1)).wasserstein == np.inf


def test_errors_against_an_exact_solution():
    solution = SCHEME.solve(EXACT, h=0.03, times=[0.5, 1])
    x, fine = 0.03 * np.arange(-99, 100), np.linspace(-3, 3, 600001)
    ours, theirs, errors = solution.u(x), EXACT.u(x, t=1), fp.compare(solution, EXACT)
    assert errors["v_max"] == pytest.approx(np.abs(solution.v(x) - EXACT.v(x, t=1)).max() / EXACT.mass)
    assert errors.u_nodes == pytest.approx(np.abs(ours - theirs).sum() / theirs.sum())
    assert errors.second_moment == pytest.approx(abs((ours - theirs) @ x**2) / (theirs @ x**2))
    assert errors.wasserstein == pytest.approx(np.abs(solution.v(fine) - EXACT.v(fine, t=1)).sum() * 1e-5, rel=1e-3)
    finer = fp.Scheme(s=0.5, **FAST).solve(EXACT, h=2**-9, times=[0.5, 2])
    assert fp.compare(solution[0], finer).u_l1 == pytest.approx(fp.compare(solution[0], EXACT).u_l1, rel=0.01)


def test_references_that_make_no_sense():
    solution = SCHEME.solve(EXACT, h=0.1, times=[0.5, 1])
    for reference, message in (
        (solution[0], "must agree"),
        (fp.Box(0, 1), "only at t = 0"),
        (fp.Barenblatt(0.5, dim=2), "dimensions"),
    ):
        with pytest.raises(ValueError, match=message):
            fp.compare(solution, reference)


def test_v_sup_looks_between_the_nodes_and_is_relative_to_the_initial_size():
    solution, x = SCHEME.solve(EXACT, h=0.25, times=1), np.linspace(-3, 3, 60001)
    expected = np.abs(solution.v(x) - EXACT.v(x, t=1)).max() / EXACT.mass
    assert fp.compare(solution, EXACT).v_sup == pytest.approx(expected, rel=1e-6)
    dipole = fp.Box(-1, 0) - fp.Box(0, 1)
    coarse, fine = (SCHEME.solve(dipole, h=h, times=2) for h in (0.25, 0.125))
    gap, left = np.abs(coarse.v(x) - fine.v(x)).max(), np.abs(coarse[0].density).sum() * 0.25
    assert [fp.compare(each, fine).v_sup for each in (coarse, coarse[0])] == pytest.approx([gap / 2, gap / left], 1e-3)


def test_v_sup_in_the_plane():
    square = fp.State(0, fp.Grid(1, [0, 0], [1, 1]), [[1]])
    assert fp.compare(square, fp.Box((0, 0), (0.5, 0.5), height=4)).v_sup == pytest.approx(0.75)


def test_shifted_solutions_and_the_remedies_for_other_references():
    solution, centred = (SCHEME.solve(data, h=0.125, times=1) for data in (EXACT.shifted(0.5), EXACT))
    expected = pytest.approx(fp.compare(centred, EXACT).v_sup)
    assert fp.compare(solution, EXACT.shifted(0.25).shifted(0.25)).v_sup == expected
    with pytest.raises(TypeError, match=r"pass Formula\(function, support\)"):
        fp.compare(centred, EXACT.u)
    assert fp.compare(centred, fp.Formula(EXACT.u, (-2, 2))).v_sup == expected
    with pytest.raises(ValueError, match=r"the solution that solve\(\) computes"):
        fp.compare(centred, 2 * EXACT)
    assert fp.compare(centred, fp.solve(SCHEME.equation, EXACT, times=1, tol=1e-3)).v_sup < 0.03


@pytest.mark.parametrize("times", [np.float32([0.1, 0.9]), np.float32(0.1) * np.float32([1, 9]), [0.1, 0.9]])
def test_float32_times_match_their_decimals(times):
    solution, other = (SCHEME.solve(EXACT, h=0.25, times=t) for t in (times, 0.9))
    assert solution.at(0.9) is solution.at(np.float32(0.9)) is solution[1]
    assert fp.compare(solution, other[0]).v_sup < 1e-6 and fp.distance(other, solution) < 1e-6
    with pytest.raises(ValueError, match="not among the stored times"):
        SCHEME.solve(EXACT, h=0.25, times=1).at(1 + 1e-8)


def test_states_far_apart_or_on_very_different_lattices():
    near, far = state([1, 1], 0.5), state([1, 1], 0.5, 2**40)
    for reference in (far, fp.Box(2**39, 2**39 + 1)):
        errors = fp.compare(near, reference)
        assert [errors.v_sup, errors.v_max, errors.u_l1, errors.d0, errors.wasserstein] == pytest.approx(
            [1, 1, 2, 2, 2**39]
        )
    planes = [fp.State(0, fp.Grid(1, [start, start], [1, 1]), [[1]]) for start in (0, 10**9)]
    assert (fp.compare(*planes).u_l1, fp.compare(*planes).v_sup) == (2, 1)
    tiny = state([1e9], 1e-9)
    with pytest.raises(fp.LimitError, match="swap the two runs"):
        fp.compare(tiny, near)
    assert [fp.compare(near, tiny).v_sup, fp.distance(tiny, near)] == pytest.approx([1, 0.5])
    with pytest.raises(fp.LimitError, match=r"distance\(state, reference, h=...\)"):
        fp.compare(tiny, fp.Box(0, 1))
    assert fp.distance(tiny, fp.Box(0, 1), h=0.1) == pytest.approx(0.5)


def test_a_steady_state_is_a_reference_at_any_time():
    steady = fp.Solution([fp.State(np.inf, fp.Grid(1, [0], [1]), [1])], fp.Stats(0, 0, 0), {})
    run = SCHEME.solve(fp.Box(0, 1), h=0.25, times=[0, 1])
    assert fp.compare(run[0], steady).v_sup == 0 == fp.compare(steady, fp.Box(0, 1)).v_sup
    assert fp.distance(steady, run) == fp.distance(run, steady[0]) == fp.compare(run, steady[0]).d0 > 0.1
    with pytest.raises(ValueError, match="swap them"):
        fp.compare(steady, run[-1])


def test_references_on_a_torus():
    ring, box = fp.Scheme(s=0.5, periodic=(0.1, 2.1)), fp.Box(1.6, 2.6)
    start = ring.solve(box, h=0.25, times=0)
    for reference in (box, box.shifted(-4), SCHEME.solve(box, h=0.1, times=0), ring.solve(box, h=0.1, times=0)):
        errors = fp.compare(start, reference)
        assert max(errors.v_sup, errors.u_l1, errors.d0, fp.distance(reference, start)) < 1e-12
    with pytest.raises(ValueError, match="swap them"):
        fp.compare(SCHEME.solve(box, h=0.1, times=0), start)
    with pytest.raises(ValueError, match=r"on the torus .* same domain"):
        fp.compare(start, fp.Scheme(s=0.5, periodic=(0, 2)).solve(box, h=0.25, times=0))


def test_all_of_a_reference_counts_on_a_lattice_that_walls_have_moved():
    walled = fp.Scheme(s=0.5, walls=(0.1, 1.1)).solve(fp.Box(0.1, 1.1), h=0.25, times=0)
    assert fp.compare(walled, state(np.ones(8), 0.25, -2)).u_l1 == pytest.approx(0.5)  # u = 1 on (-0.5, 1.5)


def test_a_density_is_as_good_a_reference_as_a_formula():
    def semicircle(x):
        return 2 / np.pi * np.sqrt(np.maximum(1 - x * x, 0))

    steady = smooth_state(stats.semicircular(), t=np.inf)
    for kind in (fp.Density, fp.Formula):
        assert fp.compare(steady, kind(semicircle, (-1, 1))).v_sup < 1e-9
    assert fp.compare(steady, fp.Density(semicircle, (-1, 1)).shifted(1e-6)).v_sup == pytest.approx(2e-6 / np.pi, 1e-3)


@pytest.mark.parametrize("width", [1, 20])
def test_a_reference_that_is_far_wider_than_the_state_keeps_its_light_tails(width):
    """The box lies above the Gaussian throughout, so the L¹ distance is twice the Gaussian's mass outside it."""
    errors = fp.compare(fp.State(0, fp.Grid(1 / 64, [-32], [64]), np.ones(64)), fp.Gaussian(0, width))
    assert errors.u_l1 == pytest.approx(4 * stats.norm(0, width).sf(0.5), rel=1e-9)
    assert errors.second_moment == pytest.approx(1 - 1 / (12 * width**2), rel=1e-4)
