"""What xarray is handed has the right mass there, and is the same data when it comes back."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from profiles import smooth_state, solution_of
from scipy import stats

import fracpme as fp


def test_a_point_mass_that_spreads_keeps_its_mass_and_reads_back():
    equation = fp.Equation(s=0.5)
    solution = fp.solve(equation, fp.Dirac(), times=np.linspace(0, 1, 5))
    u, x = solution.to_xarray().u, np.linspace(-1, 1, 40)
    np.testing.assert_allclose(u.integrate("x"), 1, rtol=1e-12)
    for state in solution:
        back = fp.Scheme(equation).solve(u.sel(time=state.t), h=2**-10, times=0)[0]
        assert back.mass == pytest.approx(1, rel=1e-12)
        np.testing.assert_allclose(back.v(x), state.v(x), atol=1e-5)


def test_heavy_tails_are_counted():
    dataset = solution_of(smooth_state(stats.cauchy(), tails=(1, 1))).to_xarray()
    assert dataset.u.integrate("x").item() == pytest.approx(1, abs=2e-9)


@given(st.integers(1, 2), st.booleans(), st.integers(0, 999))
def test_cells_on_any_lattices_integrate_and_read_back_exactly(dim, shared, seed):
    random = np.random.default_rng(seed)
    grids = [
        fp.Grid(h, random.integers(-9, 9, dim), random.integers(1, 6, dim))
        for h in ([0.1] * 3 if shared else random.choice([0.01, 0.1, 0.25, 0.3], 3))
    ]
    solution = solution_of(*(fp.State(t, grid, random.random(grid.shape)) for t, grid in enumerate(grids)))
    u = solution.to_xarray().u
    masses = [state.density.sum() * state.grid.h**dim for state in solution]
    np.testing.assert_allclose(u.integrate(list("xy"[:dim])), masses, rtol=1e-11)
    back = fp.Scheme(s=0.5).solve(u.isel(time=0), h=0.05 if shared else grids[0].h, times=0)[0]
    assert fp.compare(back, solution[0]).v_sup < 1e-11


def test_on_a_torus_the_coordinates_span_the_period():
    solution = fp.Scheme(s=0.5, periodic=(0.1, 2.1)).solve(fp.Box(0.1, 2.1) + fp.Box(0.1, 1.1), h=0.25, times=[0, 1])
    u = solution.to_xarray().u
    np.testing.assert_allclose(u.integrate("x"), 3, rtol=1e-13)
    np.testing.assert_allclose(u.x[[0, -1]], [0.1, 2.1])
    np.testing.assert_allclose(u[1, 1:-1], solution[1].density, rtol=1e-13)
    for scheme in (fp.Scheme(s=0.5), fp.Scheme(s=0.5, periodic=(0.1, 2.1))):
        assert scheme.solve(u[1], h=0.25, times=0)[0].mass == pytest.approx(3, rel=1e-13)


def test_a_run_that_already_integrates_right_keeps_its_own_cells():
    solution = fp.Scheme(s=0.5).solve(fp.Box(-1, 1), h=2**-5, times=1)
    assert np.array_equal(solution.to_xarray().u[0], solution[0].density)


@pytest.mark.parametrize("dim", [1, 2])
def test_zero_data_is_drawn(dim):
    data = 0 * fp.Dirac(at=(0,) * dim)
    for solution in (fp.Scheme(s=0.5).solve(data, h=0.1, times=[0, 1]), fp.solve(fp.Equation(s=0.5), data, times=1)):
        drawn = solution.to_xarray().u.isel(time=-1).plot()
        assert not np.any(drawn[0].get_ydata() if dim == 1 else drawn.get_array())
