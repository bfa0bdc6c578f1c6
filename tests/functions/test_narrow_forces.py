"""Features of V and W that fall between the particles or between the time steps never pass for a converged result."""

import math

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import fracpme as fp

BOX, X = fp.Box(-1, 1), np.linspace(-5, 5, 401)
FREE = fp.Barenblatt(0.5, radius=1, t0=1)


def by_particles(initial, times, tol, max_work=0.005, **terms):
    equation = fp.Equation(s=0.5, **terms)
    return fp.solve(equation, initial, times=times, tol=tol, method="particles", max_work=max_work)


def test_a_narrow_interaction_counts_in_the_estimate():
    def narrow(x):
        return 10 * np.exp(-((x / 0.01) ** 2))

    with pytest.warns(fp.FracPMEWarning, match="not reached"):
        solution = by_particles(BOX, 1, 1e-3, interaction=narrow)
    lattice = fp.Scheme(s=0.5, interaction=narrow, gradient="muscl", stepper="rkl2").solve(BOX, h=2**-5, times=1)
    assert 1e-3 < fp.compare(solution, lattice).v_sup < 2 * solution.error_estimate


def test_a_narrow_barrier_holds_the_mass():
    solution = by_particles(BOX, 2, 1e-2, 0.02, potential=lambda x: 10 * np.exp(-(((x - 1.3) / 0.003) ** 2)))
    assert solution.v(1.3) == pytest.approx(2, abs=1e-2)


def test_a_low_barrier_holds_mass_whose_pressure_is_weak():
    equation = fp.Equation(s=0.5, strength=1e-3, potential=lambda x: 2e-3 * (abs(x - 1.305) < 0.005))
    with pytest.warns(fp.FracPMEWarning, match="not reached"):
        solution = fp.solve(equation, BOX, times=2000, tol=1e-2, method="lattice", max_work=0.005)
    assert (2 - solution.v(1.31)) / 2 <= solution.error_estimate


def test_a_gate_that_opens_before_the_end_holds_the_mass_until_then():
    equation = fp.Equation(s=0.5, potential=lambda x, t: 10.0 * (abs(x - 1.305) < 0.005) * (t < 1.9))
    with pytest.warns(fp.FracPMEWarning, match="not reached"):
        solution = fp.solve(equation, BOX, times=[1.8, 2], tol=1e-2, method="lattice", max_work=0.005)
    assert (2 - solution.v(1.31, t=1.8)) / 2 <= solution.error_estimate


def test_a_narrow_barrier_of_infinite_height_is_refused():
    equation = fp.Equation(s=0.5, potential=lambda x: np.where(abs(x - 1.305) < 0.005, np.inf, 0))
    with pytest.raises(fp.ArgumentError, match=r"potential is inf at x = 1\.3.* large finite value"):
        fp.solve(equation, BOX, times=2, tol=1e-2, method="lattice")


@pytest.mark.parametrize(
    "terms", [{"potential": lambda x: 10.0 * (1.3 < x < 1.31)}, {"interaction": lambda x: 1.0 * (abs(x) < 0.5)}]
)
def test_a_jump_between_the_samples_is_refused(terms):
    with pytest.raises(fp.LimitError, match=r"not smooth near x = (1\.3|0\.5)"):
        by_particles(BOX, 2, 1e-3, **terms)


@pytest.mark.parametrize(
    "pulse", [lambda t: 50 * (5 < t < 5.02), lambda t: math.exp(-(((t - 5) / 0.02) ** 2)) / 0.02 / math.sqrt(math.pi)]
)
def test_a_brief_push_moves_the_solution_by_its_integral(pulse):
    solution = by_particles(FREE, 10, 1e-3, potential=lambda x, t: -pulse(t) * x)
    np.testing.assert_allclose(solution.v(X), FREE.v(X - 1, t=10), atol=1e-3 * FREE.mass)


def test_the_knots_of_a_tabulated_potential_are_no_obstacle():
    def well(x):
        return np.cos(x) + x * x / 4

    table, formula = (by_particles(BOX, 1, 1e-4, potential=each) for each in (CubicSpline(X, well(X)), well))
    assert fp.compare(table, formula).v_sup < 1e-4
