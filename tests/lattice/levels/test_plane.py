import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import fracpme as fp
from fracpme.lattice.domains.choice import domain_of
from fracpme.lattice.levels.choice import fastest_parts
from fracpme.lattice.levels.halves import on_half_cells

PLANE = domain_of(fp.Equation(s=0.5))


@pytest.mark.parametrize(
    ("equation", "dim", "gradient", "stepper"),
    [
        (fp.Equation(s=0.5), 2, fp.Upwind5, fp.SSPRK43),
        (fp.Equation(m=3, s=0.25), 3, fp.Upwind5, fp.SSPRK43),
        (fp.Equation(s=0.9), 2, fp.Upwind5, fp.RKL2),
        (fp.Equation(s=0.5, diffusion=0.1), 2, fp.Upwind5, fp.RKL2),
        (fp.Equation(m=1.5, s=0.5), 2, fp.MUSCL, fp.RKL2),
        (fp.Equation(s=0.5, mobility=fp.Saturating(1)), 2, fp.MUSCL, fp.RKL2),
        (fp.Equation(s=0.5), 1, fp.MUSCL, fp.RKL2),
    ],
)
def test_the_parts_are_taken_where_they_pay(equation, dim, gradient, stepper):
    parts = fastest_parts(equation, dim, signed=False, thin=0.01)
    assert (type(parts.gradient), type(parts.stepper)) == (gradient, stepper)


@given(arrays(float, (3, 4), elements=st.floats(0, 2)))
def test_half_cells_keep_the_mass_of_each_cell_and_the_range(u):
    state = fp.State(0, fp.Grid(0.5, [-1, 2], u.shape), u)
    halves = on_half_cells(state, PLANE)
    assert halves.grid.bounds == state.grid.bounds
    assert 0 <= halves.density.min() <= halves.density.max() <= u.max() * (1 + 1e-15)
    np.testing.assert_allclose(halves.density.reshape(3, 2, 4, 2).mean(axis=(1, 3)), u, atol=1e-15)


@pytest.mark.parametrize("keyword", ["periodic", "reflecting"])
def test_half_cells_follow_a_smooth_density_up_to_the_ends(keyword):
    def averages(h):
        return np.diff(np.sin(np.arange(0, math.tau + h / 2, h))) / h

    equation, h = fp.Equation(s=0.5, **{keyword: [(0, math.tau)] * 2}), math.tau / 16
    state = fp.Scheme(equation).solve(2 + np.outer(averages(h), averages(h)), h=h, times=0)[0]
    halves = on_half_cells(state, domain_of(equation))
    assert halves.grid.periodic == (keyword == "periodic") and halves.grid.bounds == state.grid.bounds
    exact = 2 + np.outer(averages(h / 2), averages(h / 2))
    assert np.abs(halves.density - exact).max() < 0.04  # flat cells are 0.1 off


def test_a_result_is_within_its_estimate_and_resumes_from_a_file(tmp_path):
    exact = fp.Barenblatt(0.5, dim=2)
    solution = fp.solve(fp.Equation(s=0.5), exact, times=1, tol=5e-4)
    assert fp.compare(solution, exact).v_sup <= solution.error_estimate
    assert solution.error_estimate <= 5e-4 and len(solution.setup["levels"]) <= 4
    assert solution[0].grid.h == solution.setup["h"] / 2 and solution[0].density.min() >= 0
    solution.save(tmp_path / "run.nc")
    resumed = fp.solve(fp.Equation(s=0.5), fp.load(tmp_path / "run.nc")[0], times=2, tol=2e-3)
    assert fp.compare(resumed, exact).v_sup < 2.5e-3


def test_every_level_fills_a_box_with_unequal_sides():
    box = ((0, 1), (0, 1.5))
    solution = fp.solve(fp.Equation(s=0.5, reflecting=box), fp.Box((0, 0), (0.6, 0.7)), times=0.1, method="lattice")
    np.testing.assert_allclose(solution[0].grid.bounds, box, atol=1e-14)


def test_in_space_whole_cells_are_kept_where_halves_would_add_nothing():
    equation = fp.Equation(s=0.3, walls=[(0, 1)] * 3)
    with pytest.warns(fp.FracPMEWarning, match="not reached"):
        solution = fp.solve(equation, fp.Box((0, 0, 0), (1, 1, 1)), times=0.05, max_work=1e-3)
    assert solution[0].grid.h == solution.setup["h"] and solution.error_estimate < 1


def test_half_cells_keep_the_outflow():
    equation = fp.Equation(s=0.5, absorbing=[(-1, 1)] * 2)
    state = fp.solve(equation, fp.Box((-1, -1), (1, 1)), times=0.2, tol=2e-2)[0]
    assert state.outflow.min() > 0.01 and state.mass + state.outflow.sum() == pytest.approx(4, rel=1e-12)


def test_a_scheme_keeps_its_own_cells():
    solution = fp.solve(fp.Scheme(s=0.5, gradient="muscl"), fp.Bump((0, 0)), times=0.2, tol=2e-2)
    assert solution[0].grid.h == solution.setup["h"]


def test_the_exact_answers_in_the_plane_agree_with_geometry(sweep):
    plane, one = sweep.random_plane, np.ones(1)
    x = np.array([0, 0.5, 2])
    cap = math.pi / 3 - math.sqrt(3) / 4
    assert plane.below_in_discs(one, one, x, x)[:, -1] == pytest.approx([math.pi / 2, math.pi - cap, math.pi])
    assert plane.below_in_discs(one, one, x, x)[1, 1] == pytest.approx(math.pi * 5 / 12 + math.sqrt(3) / 4 + 0.25)
    assert plane.below_in_balls(one, one, x, x, x)[[0, -1], 0, 0] == pytest.approx([math.pi / 6, math.pi / 3], rel=1e-4)
    # w = 1 for x + y < 1, which is a triangle in the unit square
    assert plane.below_in_wave(np.arange(3.0), np.array([0, 1, 1.0]), 2, True, [one, one]) == pytest.approx(0.5)


@pytest.mark.parametrize(
    "family", ["plane, Barenblatt", "plane, rings", "plane, products", "plane, waves on the torus"]
)
def test_a_slice_of_the_random_problems(sweep, family):
    outcome = sweep.measure(2, family, 0, max_work=0.003)
    assert outcome.estimate < 1 and not outcome.broken


@pytest.mark.filterwarnings("ignore::fracpme.FracPMEWarning")
def test_a_point_mass_beside_light_and_wide_data(sweep):
    """The exact answer is a sum of products of solutions of the heat equation on the line."""
    outcome = sweep.measure(600, "plane, products", 15, max_work=0.02)
    assert outcome.error <= outcome.estimate < 0.02


@pytest.mark.filterwarnings("ignore::fracpme.FracPMEWarning")
def test_a_small_bound_on_work_buys_the_cheapest_level_that_has_an_estimate():
    options = {"times": 0.1, "method": "lattice", "max_work": 1e-4}
    loose, tight = (fp.solve(fp.Equation(s=0.5), fp.Bump((0, 0)), tol=tol, **options) for tol in (1e-3, 1e-8))
    assert tight.error_estimate < 1
    assert tight.setup["h"] > 0.85 * loose.setup["h"]  # between 2 and 1.75 times the cells of the level before


def test_the_error_in_time_of_a_source_shows_on_the_few_cells_of_space():
    """The mean grows like exp(t), and the ripple adds nothing to the mass."""
    torus = [(-np.pi, np.pi)] * 3
    equation = fp.Equation(m=1, s=0.2, diffusion=0.6, source=lambda u, *x: u, periodic=torus)
    data = fp.Density(lambda x, y, z: 1 + 0.4 * np.cos(x + y + z), torus)
    solution = fp.solve(equation, data, times=1.5, tol=1e-3, method="lattice")
    assert abs(solution[-1].mass / (math.tau**3 * math.exp(1.5)) - 1) <= solution.error_estimate <= 1e-3
