import math

import numpy as np
import pytest
from oracles import FAST, sampled

import fracpme as fp


def test_quantities_over_time():
    exact, scheme, t = fp.Barenblatt(0.5), fp.Scheme(s=0.5, **FAST), np.array([0, 1, 3])
    solution, radius = scheme.solve(exact, h=2**-7, times=t), np.sqrt(1 + t)
    np.testing.assert_allclose(fp.mass(solution), exact.mass)
    np.testing.assert_allclose(fp.maximum(solution), exact.u(0) / radius, rtol=1e-4)
    np.testing.assert_allclose(fp.moment(solution, 2), exact.mass * radius**2 / 4, rtol=1e-4)
    np.testing.assert_allclose(fp.fronts(solution), np.c_[-radius, radius], atol=0.02)
    # The logarithmic energy of a semicircle of radius R is ¼ - log(R/2).
    np.testing.assert_allclose(
        fp.energy(solution, scheme), exact.mass**2 * (0.25 - np.log(radius / 2)) / (2 * np.pi), rtol=2e-4
    )


def test_moments_are_exact():
    assert fp.moment(sampled(fp.Box(1, 3), 1), 3, center=1) == pytest.approx(4)
    assert fp.moment(sampled(fp.Box((0, 0), (1, 2)), 1), 2) == pytest.approx(2 / 3 + 8 / 3)


@pytest.mark.parametrize("dim", [1, 2])
@pytest.mark.parametrize("s", [0.3, 1])
def test_the_velocity_of_barenblatt_is_linear(dim, s):
    state = sampled(fp.Barenblatt(s, dim=dim), 2**-6)
    phi, x = fp.velocity(state, fp.Scheme(s=s), axis=dim - 1), state.grid.edges(dim - 1)
    line = phi if dim == 1 else phi[len(phi) // 2]
    np.testing.assert_allclose(line[abs(x) < 0.6], x[abs(x) < 0.6] / (dim + 2 * s), atol=2e-4)


@pytest.mark.parametrize(("dim", "sigma"), [(1, 0), (1, 0.25), (1, 0.8), (2, 0), (2, 0.5), (3, 1)])
def test_the_pressure_of_a_gaussian_at_its_centre(dim, sigma):
    h = 0.2 if dim == 3 else 0.05
    state = sampled(fp.Gaussian((h / 2,) * dim, width=math.sqrt(0.5)), h)
    expected = 4**-sigma * math.gamma(dim / 2 - sigma) / math.gamma(dim / 2) / math.pi ** (dim / 2)
    assert fp.pressure(state, fp.Scheme(sigma=sigma)).max() == pytest.approx(expected, rel=h**2)
