"""Radial states, against the closed forms for u proportional to (1 - r²)^s."""

import pickle

import numpy as np
import pytest
from profiles import radial_state, solution_of
from scipy import stats
from scipy.special import gamma

import fracpme as fp
from fracpme.numerics.balls import ball_volume
from fracpme.results.shapes.radial import shells
from fracpme.results.state import shape_of, state_of

R = np.linspace(0, 0.95, 20)
either = pytest.mark.parametrize("smooth", [False, True])


def height(dim, s):
    return gamma(dim / 2 + s + 1) / (np.pi ** (dim / 2) * gamma(s + 1))


@either
@pytest.mark.parametrize("dim", [2, 3, 5])
def test_values_and_quantities(dim, smooth):
    state, squares = radial_state(dim, 0.5, smooth), stats.beta(dim / 2, 1.5)
    np.testing.assert_allclose(state.v(R), squares.cdf(R * R), atol=1e-9 if smooth else 2e-5)
    np.testing.assert_allclose(state.u(R), height(dim, 0.5) * np.sqrt(1 - R * R), rtol=1e-3 if smooth else 1e-2)
    assert state.v([-1, 0, 2, np.inf]) == pytest.approx([0, 0, 1, 1], abs=1e-14) and state.u(2) == 0
    assert fp.moment(state, 2) == pytest.approx(squares.mean(), rel=1e-5) and fp.moment(state, 0) == state.mass
    assert fp.quantile(state, 0.5) == pytest.approx(np.sqrt(squares.median()), rel=1e-5)
    assert fp.fronts(state, 0) == pytest.approx((0, 1), abs=1e-6)
    assert fp.maximum(state) == pytest.approx(height(dim, 0.5), rel=1e-3)
    x = state.grid.centers()[:400]
    np.testing.assert_allclose(state.density[:400], height(dim, 0.5) * np.sqrt(1 - x * x), rtol=1e-2)
    with pytest.raises(ValueError, match="leave center out"):
        fp.moment(state, 2, center=1)


@either
@pytest.mark.parametrize(("dim", "s"), [(2, 0), (2, 0.25), (3, 0.5), (5, 0.75), (3, 1)])
def test_the_pressure_is_a_parabola(dim, s, smooth):
    """This is what makes the profile self-similar. For d = 2 and s = 0, the kernel is the logarithm."""
    state, equation = radial_state(dim, s, smooth), fp.Equation(s=s, potential=np.square, radial=dim)
    slope = height(dim, s) * 4**s * gamma(1 + s) * gamma(dim / 2 + s) / gamma(dim / 2) / dim
    top = slope / 2 * (1 if (dim, s) == (2, 0) else dim / (dim - 2 + 2 * s))
    r, edges, squares = state.grid.centers(), state.grid.edges(), dim / (dim + 2 * s + 2)
    np.testing.assert_allclose(fp.pressure(state, equation)[r < 1], (top + (1 - slope / 2) * r * r)[r < 1], atol=2e-4)
    away = slice(20 if smooth and dim == 5 else 0, 400)  # from the core, r < 0.02, where a profile is held constant
    np.testing.assert_allclose(fp.velocity(state, equation)[away], (slope - 2) * edges[away], atol=1e-3)
    assert fp.energy(state, equation) == pytest.approx((top - slope / 2 * squares) / 2 + squares, abs=2e-5)


def test_radial_states_are_compared_in_their_own_dimension():
    cells, smooth, r = radial_state(3, 0.5, False), radial_state(3, 0.5, True), np.linspace(0, 1, 10**5)
    truth = np.abs(cells.v(r) - stats.beta(1.5, 1.5).cdf(r * r)).max()
    assert fp.compare(cells, smooth).v_sup == pytest.approx(truth, rel=0.01)
    # (1 - r²) 15/8π and 3/4π cross at r² = 3/5, where the masses differ by 1.5 (r³ - r⁵).
    errors = fp.compare(radial_state(3, 1, False), radial_state(3, 0, False))
    assert (errors.v_sup, errors.u_l1) == pytest.approx((0.6**2.5, 2 * 0.6**2.5), rel=1e-3)
    for other in (radial_state(2, 0.5, False), fp.State(0, cells.grid, cells.density)):
        with pytest.raises(ValueError, match="radial in 3 dimensions"):
            fp.compare(cells, other)


@pytest.mark.parametrize(("dim", "h", "error", "smooth"), [(2, 2**-4, 2e-6, True), (3, 2**-2, 1e-4, False)])
def test_a_radial_solution_is_a_reference_in_space(dim, h, error, smooth):
    exact = fp.Barenblatt(0.5, dim=dim, t0=1)
    run = fp.Scheme(s=0.5).solve(exact / exact.mass, h=h, times=0)
    errors, reference = (
        fp.compare(run, solution_of(radial_state(dim, 0.5, smooth))),
        fp.compare(run, exact / exact.mass),
    )
    assert errors.u_l1 < 30 * error and errors.v_sup == pytest.approx(reference.v_sup, abs=error)
    with pytest.raises(ValueError, match="swap them"):
        fp.compare(radial_state(dim, 0.5, smooth), run)


def test_a_radial_reference_keeps_the_mass_that_a_grid_cuts_off():
    """Half of the unit disc lies to the right of x = 0."""
    square = fp.State(0, fp.Grid(0.25, [-4, -4], [4, 8]), np.ones((4, 8)))
    data = shape_of(radial_state(2, 0, smooth=False)).carried_to(shape_of(square))
    np.testing.assert_allclose(data.outside(square.grid), [[0, 0.5], [0, 0]], atol=1e-4)


def test_xarray_pickles_and_pictures():
    solution = solution_of(radial_state(3, 0.5, False), radial_state(3, 1, True, t=1))
    u = solution.to_xarray().u
    np.testing.assert_allclose((u * u.volume).sum("r"), 1, rtol=1e-12)
    assert np.array_equal(pickle.loads(pickle.dumps(solution)).u(R), solution.u(R)) and u.r[0] == 0
    for quantity in ("u", "radial"):
        ax = solution.plot(quantity)
        r, values = ax.lines[1].get_data()
        np.testing.assert_allclose(values, height(3, 1) * np.maximum(1 - r * r, 0), atol=1e-3)
        assert ax.get_xlabel() == "r" and r[0] == 0
    colours = solution.plot_spacetime().collections[0].get_array()
    np.testing.assert_allclose(colours[:, 0], [height(3, 0.5), height(3, 1)], rtol=1e-3)


@either
def test_an_exact_solution_or_a_profile_is_a_reference(smooth):
    exact, r = fp.Barenblatt(0.5, dim=3).with_mass(1), np.linspace(0, 1, 10**5)
    unit = fp.Barenblatt(0.5, dim=3, t0=1 / exact.radius**4).with_mass(1)  # its radius is 1
    state = radial_state(3, 0.5, smooth)
    truth = np.abs(state.v(r) - stats.beta(1.5, 1.5).cdf(r * r)).max()
    for reference in (unit, fp.Formula(lambda r: height(3, 0.5) * np.sqrt(1 - r * r), (0, 1))):
        errors = fp.compare(state, reference)
        assert errors.v_sup == pytest.approx(truth, rel=0.01, abs=1e-10) and errors.u_l1 < 2e-3
        assert not smooth or max(errors.u_nodes, errors.second_moment) < 1e-5
        assert fp.distance(state, reference) < 1e-5
        x, v = state.plot("v", exact=reference).lines[1].get_data()
        np.testing.assert_allclose(v, stats.beta(1.5, 1.5).cdf(x * x), atol=1e-8)
    assert fp.distance(state, fp.Dirac()) == pytest.approx(fp.moment(state, 1), rel=1e-3)


@either
def test_the_energy_with_attraction_and_diffusion(smooth):
    """For u = 2 (1 - r²) / π in the plane, ∫ u log u = log(2 / π) - ½ and ½ ∫∫ u u log|x - y| = -11/48."""
    equation = fp.Equation(s=0, strength=-3, diffusion=2, radial=2)
    expected = -3 * (11 / 48) / (2 * np.pi) + 2 * (np.log(2 / np.pi) - 0.5)
    assert fp.energy(radial_state(2, 1, smooth), equation) == pytest.approx(expected, abs=2e-5)


def test_the_pressure_in_a_reflecting_ball():
    """sin(kr) / kr with tan k = k is an eigenfunction of the Laplacian there."""
    k, r = 4.493409457909064, np.linspace(0, 1, 401)
    volumes = np.diff(ball_volume(3, r))
    state = state_of(
        0, shells(3, r, volumes, 1 + np.diff(np.sin(k * r) - k * r * np.cos(k * r)) * 4 * np.pi / k**3 / volumes)
    )
    pressure = fp.pressure(state, fp.Equation(s=0.5, radial=3, reflecting=(0, 1)))
    np.testing.assert_allclose(pressure, np.sinc(k * state.grid.centers() / np.pi) / k, atol=2e-5)
    for wrong in ({"radial": 3, "reflecting": (0, 0.5)}, {"radial": 3, "walls": (0, 0.5)}, {"radial": 2}, {}):
        with pytest.raises(ValueError, match="pass the equation"):
            fp.energy(state, fp.Equation(s=0.5, **wrong))


def test_shells_need_not_reach_the_reflecting_wall():
    """At s = 0, a unit density on r < ½ in the unit disc has P' = -3r/8 inside, and (r - 1/r) / 8 outside."""
    r = np.linspace(0, 0.5, 201)
    state = state_of(0, shells(2, r, np.diff(ball_volume(2, r)), np.ones(200)))
    inside, outside = 9 / 64 / 64, (np.log(2) - 33 / 64) / 64  # ∫ P'² r dr
    energy = fp.energy(state, fp.Equation(s=0, radial=2, reflecting=(0, 1)))
    assert energy == pytest.approx(np.pi * (inside + outside), rel=1e-4)
