"""Periodic domains."""

import math

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import FAST, cell_values, kernel_constant
from scipy import stats
from scipy.special import zeta

import fracpme as fp
from fracpme.lattice.domains.torus import periodic_weights

CIRCLE = (0, 2 * math.pi)


def decay_rate(n, wave, height=1.0, **arguments):
    """The rate at which a small ripple with this wave vector decays on a constant."""
    h = 2 * math.pi / n
    ripple = np.cos(sum(k * x for k, x in zip(wave, np.ix_(*[(np.arange(n) + 0.5) * h] * len(wave)), strict=True)))
    state = fp.Scheme(periodic=[CIRCLE] * len(wave), **arguments).solve(height + 1e-6 * ripple, h=h, times=0.5)[0]
    return -math.log(2e6 * np.mean((state.density - height) * ripple)) / 0.5


@pytest.mark.parametrize("wave", [(2,), (1, 1), (1, 0, 1)])
@pytest.mark.parametrize(("s", "m", "n"), [(0, 2, 1), (0.25, 3, 1), (0.75, 2, 2), (1, 1, 1)])
def test_ripples_decay_at_order_2(wave, s, m, n):
    exact = n * 0.8 ** (m + n - 2) * math.hypot(*wave) ** (2 * s)
    sizes = (32, 64) if len(wave) < 3 else (12, 24)
    coarse, fine = (decay_rate(size, wave, 0.8, s=s, m=m, pressure_exponent=n, **FAST) / exact - 1 for size in sizes)
    assert abs(fine) < 20 / sizes[1] ** 2 and coarse / fine > (3.4 if len(wave) < 3 else 2.5)


@pytest.mark.parametrize("laplacian", fp.available(fp.FractionalLaplacian))
@pytest.mark.parametrize("s", [0, 0.2, 0.7])
def test_every_quadrature_converges_on_the_periodic_line(laplacian, s):
    coarse, fine = (abs(decay_rate(n, (1,), s=s, laplacian=laplacian, stepper="ssprk3") - 1) for n in (65, 260))
    assert math.log(coarse / fine, 4) > min(fp.create(fp.FractionalLaplacian, laplacian).order(s), 2) - 0.3


@pytest.mark.parametrize(("s", "n"), [(0.05, 7), (0.5, 64), (0.9, 2)])
def test_the_weights_summed_over_the_images(s, n):
    class Kernel(fp.FractionalLaplacian):
        def weights(self, s, h, n):
            return kernel_constant(s) * np.arange(1.0, n + 1) ** (-1 - 2 * s)

    share, power = np.arange(1, n) / n, 1 + 2 * s
    exact = kernel_constant(s) / n**power * (zeta(power, share) + zeta(power, 1 - share))
    np.testing.assert_allclose(periodic_weights(Kernel(), s, 1, n), exact, rtol=1e-6)


@pytest.mark.parametrize("n", [1, 2])
def test_an_interaction_adds_to_the_rate(n):
    rate = decay_rate(64, (1,), s=0.5, pressure_exponent=n, interaction=lambda x: -np.cos(x), **FAST)
    assert rate == pytest.approx(n - math.pi, abs=5e-3)


def test_a_potential_shapes_uniform_data():
    scheme = fp.Scheme(s=0.25, potential=lambda x: 1e-5 * np.cos(2 * x), periodic=CIRCLE, **FAST)
    state = scheme.solve(np.ones(128), h=math.pi / 64, times=1)[0]
    exact = 1e-5 * 2**1.5 * math.expm1(-math.sqrt(2)) * np.cos(2 * state.grid.centers())
    np.testing.assert_allclose(state.density - 1, exact, atol=3e-8)


class OwnFlux(fp.TimeStepper):
    """Heun's method with its own upwind flux, written for closed outer faces. It understates its depth."""

    def step(self, system, density, t, tau):
        def rate(u):
            phi, cells = system.velocity(u, t), np.pad(u, 1)
            return -np.diff(np.where(phi > 0, cells[:-1], cells[1:]) * phi) / system.grid.h

        first = rate(density)
        return density + tau / 2 * (first + rate(density + tau * first))


class ShortSighted(fp.GradientDiscretization):
    """WENO, with the default claim that it reaches one cell."""

    courant = 0.25

    def slopes(self, density):
        return fp.WENO().slopes(density)


@pytest.mark.parametrize(
    ("own", "built_in"),
    [({"stepper": OwnFlux}, {"stepper": "ssprk2"}), ({"gradient": ShortSighted}, {"gradient": "weno"})],
)
def test_a_users_parts_need_no_change(own, built_in):
    mine, ours = (
        fp.Scheme(s=0.5, periodic=(0, 1), **parts).solve(fp.Bump(0.9, 0.3), h=1 / 32, times=0.5)[0].density
        for parts in (own, built_in)
    )
    np.testing.assert_allclose(mine, ours, atol=1e-13)


PARTS = [{}, FAST, {"gradient": "weno", "stepper": "ssprk3"}, {"m": 1.5}, {"m": 1}, {"m": 3, "gradient": "rusanov"}]


@pytest.mark.parametrize("parts", PARTS)
@settings(max_examples=10)
@given(cell_values(), st.floats(0, 1), st.integers(1, 30))
def test_a_shift_commutes_with_the_flow(parts, values, s, shift):
    scheme = fp.Scheme(s=s, periodic=(0.3, 0.3 + len(values) / 4), **parts)
    plain, shifted = (scheme.solve(np.roll(values, k), h=0.25, times=[0, 0.02, 0.05]) for k in (0, shift))
    tolerance = 1e-6 if parts == {"m": 1.5} else 1e-12  # Newton's method stops at about 1e-6
    np.testing.assert_allclose(shifted[-1].density, np.roll(plain[-1].density, shift), atol=tolerance * values.max())
    assert plain[-1].mass == pytest.approx(values.sum() / 4, rel=1e-12) and plain[-1].density.min() >= 0
    assert np.diff(fp.energy(plain, scheme)).max() <= 1e-14 * values.max() ** 2


def test_signed_data_in_the_plane_across_the_seam():
    scheme = fp.Scheme(s=0.4, periodic=[(0, 2), (-1, 0.5)], interaction=lambda x, y: np.cos(x + y) / 9, **FAST)
    values = np.random.default_rng(0).uniform(-1, 1, (8, 6))
    plain, shifted = (scheme.solve(np.roll(values, k, (0, 1)), h=0.25, times=1)[0] for k in ((0, 0), (3, 5)))
    np.testing.assert_allclose(shifted.density, np.roll(plain.density, (3, 5), (0, 1)), atol=1e-13)
    assert plain.mass == pytest.approx(values.sum() / 16, abs=1e-14)


def test_a_point_mass_approaches_the_line_as_the_period_grows():
    x, line = np.linspace(-0.9, 0.9, 37), fp.Scheme(s=0.5, **FAST)
    free = line.solve(fp.Dirac(), h=2**-5, times=0.5).u(x)
    runs = (attrs.evolve(line, periodic=(-a, a)).solve(fp.Dirac(), h=2**-5, times=0.5) for a in (2, 4, 8))
    errors = [np.abs(solution.u(x) - free).mean() for solution in runs]
    assert errors[0] > 3 * errors[1] > 9 * errors[2]


def test_data_wraps_around():
    def start(data, a=0.0, h=0.25):
        return fp.Scheme(s=0.5, periodic=(a, a + 1)).solve(data, h=h, times=0)[0]

    assert start(fp.Box(-2.25, 0.5)).density.tolist() == [3, 3, 2, 3]
    assert start(fp.Dirac(at=7)).density.tolist() == [2, 0, 0, 2]
    state = start(fp.Box(0.1, 0.35), a=0.1)
    assert state.grid.periodic and state.grid.edges()[0] == 0.1 and state.density == pytest.approx([1, 0, 0, 0])
    cauchy = start(fp.Distribution(stats.cauchy(scale=0.1)), h=2**-6)
    poisson = np.sinh(0.2 * np.pi) / (np.cosh(0.2 * np.pi) - np.cos(2 * np.pi * cauchy.grid.centers()))
    assert cauchy.mass == pytest.approx(1, rel=1e-12) and cauchy.density == pytest.approx(poisson, rel=3e-3)


@pytest.mark.parametrize("h", [1 / 32, 1 / 48])
def test_resuming(h):
    scheme = fp.Scheme(s=0.5, periodic=(0.1, 1.1), **FAST)
    half, whole = scheme.solve(fp.Bump(0, 0.4), h=1 / 32, times=[0.25, 0.5])
    resumed = scheme.solve(half, h=h, times=0.5)[0]
    assert resumed.grid.periodic and resumed.mass == pytest.approx(whole.mass, rel=1e-12)
    assert (
        np.abs(resumed.cumulative - np.interp(resumed.grid.edges(), whole.grid.edges(), whole.cumulative)).max() < 3e-4
    )


@pytest.mark.parametrize("laplacian", ["discrete-power", "trapezoidal"])
def test_pressure_velocity_and_energy_of_a_wave(laplacian):
    scheme = fp.Scheme(
        s=0.25, laplacian=laplacian, periodic=CIRCLE, potential=np.sin, interaction=lambda x: np.cos(2 * x)
    )
    state = scheme.solve(fp.Density(lambda x: 1 + np.cos(2 * x), CIRCLE), h=math.pi / 256, times=0)[0]
    x, edges, factor = state.grid.centers(), state.grid.edges(), 2**-1.5 + math.pi
    np.testing.assert_allclose(fp.pressure(state, scheme), factor * np.cos(2 * x) + np.sin(x), atol=1e-3)
    np.testing.assert_allclose(fp.velocity(state, scheme), 2 * factor * np.sin(2 * edges) - np.cos(edges), atol=1e-3)
    assert fp.energy(state, scheme) == pytest.approx(factor * math.pi / 2, rel=1e-3)
    with pytest.raises(fp.ArgumentError, match="different domains"):
        fp.energy(state, fp.Scheme(s=0.25))


@pytest.mark.parametrize(
    ("parts", "arguments", "message"),
    [
        ({}, {"h": 0.3}, "the nearest that does is h = 0.333333333"),
        ({}, {"window": (0, 1)}, "window= cannot be used with periodic="),
        ({}, {"h": 1e-12}, "the torus needs about 1e.12 cells"),
        ({}, {"initial": fp.Dirac(at=(0, 0))}, r"periodic=\[\(0.0, 1.0\), \(0.0, 1.0\)\]"),
        ({"periodic": [(0, 1)] * 2, "laplacian": "linear"}, {"initial": np.ones((4, 4))}, "use laplacian="),
    ],
)
def test_refusals(parts, arguments, message):
    with pytest.raises(fp.ArgumentError, match=message):
        scheme = fp.Scheme(**{"s": 0.5, "periodic": (0, 1), **parts})
        scheme.solve(**{"initial": fp.Dirac(), "h": 0.25, "times": 1, **arguments})
