"""Potentials and interactions on the lattice."""

import itertools
import math
import warnings

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import EXPLICIT, FAST, cell_values

import fracpme as fp
from fracpme.lattice.limits import Limits
from fracpme.lattice.march.march import March
from fracpme.lattice.start import first_state
from fracpme.scheme import parts_of

BOX, X = fp.Box(-0.5, 0.5), np.linspace(-4, 4, 1601)


def harmonic(*x):
    return sum(coordinate**2 for coordinate in x) / 2


def trapped(s, dim, t):
    """The solution from a unit point mass in the harmonic potential: the free one at another time, contracted."""
    a = dim + 2 * s
    return fp.Barenblatt(s, t0=-math.expm1(-a * t) / a, dim=dim).with_mass(1)


def gap(state, exact):
    """The largest error of v, the mass below x on every axis, at the corners of the cells."""
    difference = (state.density - exact.cell_averages(state.grid)) * state.grid.cell_volume
    for axis in range(state.grid.dim):
        difference = difference.cumsum(axis)
    return np.abs(difference).max()


@pytest.mark.parametrize("term", ["potential", "interaction"])
@pytest.mark.parametrize(
    ("s", "dim", "h", "error"),
    [(0.25, 1, 2**-7, 2e-3), (0.75, 1, 2**-6, 2e-4), (1, 1, 2**-5, 2e-4), (0.5, 2, 2**-5, 1e-3), (0.5, 3, 0.1, 6e-3)],
)
def test_the_harmonic_trap(term, s, dim, h, error):
    state = fp.Scheme(s=s, **{term: harmonic}, **FAST).solve(fp.Dirac(at=(0,) * dim), h=h, times=0.5)[0]
    assert gap(state, trapped(s, dim, 0.5)) < error and state.mass == pytest.approx(1, rel=1e-12)


@pytest.mark.parametrize(
    "parts",
    [
        *({"gradient": name} for name in ("upwind", "rusanov", "muscl", "weno")),
        *({"stepper": name} for name in ("ssprk2", "ssprk3", "rkl2", "semi-implicit")),
        {"m": 1.5},
        {"m": 1.5, "epsilon": 0.01},
        {"m": 3},
    ],
)
def test_the_steady_state_of_the_quartic_well_at_a_very_late_time(parts):
    scheme = fp.Scheme(s=0.5, potential=lambda x: x**4 / (2 * math.pi), **parts)
    state = scheme.solve(BOX, h=1 / 25, times=1e12, max_steps=10**4)[0]
    assert state.u(0.1) == pytest.approx(0.4000582572, abs=3e-4) and state.mass == pytest.approx(1, rel=1e-12)
    assert fp.fronts(state)[1] == pytest.approx((4 / 3) ** 0.25, abs=1 / 25)
    inside = state.density > 1e-9
    assert np.ptp(fp.pressure(state, scheme)[inside]) < 1e-12
    assert np.abs(fp.velocity(state, scheme)[1:-1][inside[1:] & inside[:-1]]).max() < 1e-11


@pytest.mark.parametrize("sign", [1, -1])
def test_a_stress_moves_each_sign_its_own_way(sign):
    scheme = fp.Scheme(s=0.5, potential=lambda x, t: -6 * t * x, **FAST)
    exact = fp.Barenblatt(0.5, radius=0.5)
    state = scheme.solve(sign * exact, h=2**-6, times=1)[0]
    assert np.abs(state.v(X) - sign * exact.v(X - 3 * sign, t=1)).max() < 4e-3 * exact.mass
    assert not state.escaped.any()


@pytest.mark.parametrize("stepper", EXPLICIT)
def test_a_potential_in_time_keeps_the_order_of_the_stepper(stepper):
    scheme = fp.Scheme(s=0.5, potential=lambda x, t: -(3 + np.sin(9 * t)) * x, stepper=stepper)
    v = [scheme.solve(BOX, h=0.25, times=0.25, tau=2.0**-k).v(X) for k in (6, 7, 8)]
    order = math.log2(np.abs(v[0] - v[1]).max() / np.abs(v[1] - v[2]).max())
    assert order == pytest.approx(scheme.stepper.order, abs=0.2)


@pytest.mark.parametrize(
    ("speed", "end", "distance"),
    [
        (lambda t: math.sin(t), math.pi, 2),
        (lambda t: 1.0 * (t > 1), 2, 1),
        (lambda t: math.exp(-4 * (t - 5) ** 2), 10, math.sqrt(math.pi) / 2),
        (lambda t: math.sqrt(1 - t), 1, 2 / 3),
        (lambda t: math.sin(200 * t), math.pi / 4, 0),
    ],
)
def test_the_step_follows_the_potential_when_nothing_else_limits_it(speed, end, distance):
    scheme = fp.Scheme(s=0.5, potential=lambda x, t: -speed(t) * x, **FAST)
    state = scheme.solve(1e-12 * fp.Bump(), h=2**-4, times=end)[0]
    assert fp.moment(state, 1) / state.mass == pytest.approx(distance, abs=3e-3)


@pytest.mark.parametrize("terms", [{"potential": lambda x, t: np.cos(t) * x * x}, {"interaction": abs, "m": 3}])
def test_other_times_do_not_change_a_result(terms):
    scheme = fp.Scheme(s=0.4, **terms, **FAST)
    alone, among = (scheme.solve(fp.Box(-2, 2) / 4, h=2**-4, times=t)[-1] for t in (2, np.linspace(0, 2, 41)))
    assert alone.grid == among.grid and alone.density.tobytes() == among.density.tobytes()
    resumed = scheme.solve(scheme.solve(fp.Box(-2, 2) / 4, h=2**-4, times=1)[0], h=2**-4, times=2)
    assert np.abs(resumed.v(X) - alone.v(X)).max() < 1e-4


@pytest.mark.filterwarnings("ignore:.*concentrated")
@settings(max_examples=15)
@given(cell_values(), st.floats(0, 1), st.sampled_from([2, 3]), st.floats(-9, 9), st.floats(-3, 3))
def test_mass_sign_and_energy_on_rough_data(values, s, m, a, b):
    scheme = fp.Scheme(m=m, s=s, potential=lambda x: a * abs(x - 0.05), interaction=lambda x: b * np.exp(-abs(x)))
    states = list(itertools.islice(scheme.steps(values, h=0.1), 40))
    assert states[-1].mass == pytest.approx(0.1 * values.sum(), rel=1e-12)
    assert min(state.density.min() for state in states) >= 0
    energies = np.array([fp.energy(state, scheme) for state in states[::8]])
    assert np.diff(energies).max() <= 1e-12 * np.abs(energies).max()


@pytest.mark.parametrize(("s", "n"), [(0.3, 1), (0.3, 2), (1, 1)])
@pytest.mark.parametrize("shape", [(7,), (4, 6)])
def test_the_new_terms_against_direct_sums(s, n, shape):
    def skew(*x):  # even, but not in each coordinate; its cell averages differ from its values by a constant
        return sum(x) ** 2

    state = fp.State(2, fp.Grid(0.5, [1] * len(shape), shape), np.random.default_rng(0).uniform(-1, 1, shape))
    free = fp.Scheme(s=s, pressure_exponent=n)
    forced = attrs.evolve(free, potential=lambda *x, t: t * x[0] ** 3, interaction=skew)
    x = np.meshgrid(*(state.grid.centers(axis) for axis in range(len(shape))), indexing="ij")
    u, volume = state.density, state.grid.cell_volume
    attraction = (np.subtract.outer(sum(x), sum(x).ravel()) ** 2 + len(shape) / 48) @ u.ravel() * volume
    added = 2 * x[0] ** 3 + attraction
    np.testing.assert_allclose(fp.pressure(state, forced) - fp.pressure(state, free), added, atol=1e-7)
    change = fp.velocity(state, forced) - fp.velocity(state, free)
    np.testing.assert_allclose(change[1:-1], -np.diff(added, axis=0) / 0.5, atol=1e-7)
    energy = fp.energy(state, forced) - fp.energy(state, free)
    assert energy == pytest.approx(np.sum(u * (added - attraction / 2)) * volume, abs=1e-7)


def test_the_window_shrinks_and_empty_cells_limit_no_step():
    scheme = fp.Scheme(s=0.5, potential=lambda x: np.cosh(x))
    start, _ = first_state(scheme.equation, fp.Box(-6, 6) / 12, 2**-4, Limits())
    march = March(parts_of(scheme), start, "adaptive", None, Limits())
    wide = march.grid.size
    while not march.covers(10):
        march.advance()
    assert march.grid.size < wide / 2 and march.density.sum() / 16 == pytest.approx(1, rel=1e-12)
    assert march.steps < 1500 and march.concentrated_at is None


@pytest.mark.parametrize(("parts", "sign"), [({}, 1), (FAST, 1), ({"stepper": "ssprk3"}, -1)])
def test_mass_rests_against_a_wall(parts, sign):
    scheme = fp.Scheme(s=0.5, potential=lambda x: sign * 1e6 * (abs(x) > 1), **parts)
    state = scheme.solve(sign * BOX, h=2**-4, times=1e6, max_steps=10**4)[0]
    assert sign * state.v(0.5) == pytest.approx(0.5 + math.asin(0.5) / math.pi, abs=4e-3)  # the arcsine law


def test_the_units_do_not_matter():
    plain = fp.Scheme(s=0.5, potential=lambda x, t: t * x * x, interaction=abs, **FAST).solve(BOX, h=1 / 16, times=1)
    scaled = fp.Scheme(s=0.5, potential=lambda x, t: 1e-36 * t * x * x, interaction=lambda x: 1e-6 * abs(x), **FAST)
    other = scaled.solve(1e-12 * fp.Box(-5e5, 5e5), h=1e6 / 16, times=1e18)
    np.testing.assert_allclose(1e6 * other.v(1e6 * X), plain.v(X), atol=1e-9)


def test_a_constant_mobility_in_a_trap_warns():
    with pytest.warns(fp.FracPMEWarning, match=r"drives a flux even where u = 0.*use m > 1"):
        fp.Scheme(m=1, s=0.5, potential=harmonic).solve(BOX, h=0.25, times=0.1, max_tail_cells=100)


def test_dislocations_annihilate_under_stress():
    pair = BOX.shifted(-2) - BOX.shifted(2)
    state = fp.Scheme(s=0.5, potential=lambda x: -2 * x).solve(pair, h=2**-4, times=3)[0]
    assert np.abs(state.density).sum() / 16 < 1e-6


def test_a_constant_mobility_makes_the_potential_a_source():
    # u_t = u_xx + V_xx, which keeps u + V a solution of the heat equation.
    scheme = fp.Scheme(m=1, s=1, potential=lambda x: np.exp(-x * x), stepper="rkl2")
    state = scheme.solve(fp.Density(lambda x: np.exp(-x * x), (-7, 7)), h=2**-4, times=0.75)[0]
    x = state.grid.centers()
    np.testing.assert_allclose(state.density, np.exp(-x * x / 4) - np.exp(-x * x), atol=1e-3)


@pytest.mark.parametrize(
    ("data", "terms"),
    [
        (fp.Gaussian(), {"s": 0.25, "interaction": lambda x: 2 * np.log(abs(x))}),
        (fp.Dirac(), {"s": 0.25, "interaction": lambda x: 2 * np.log(abs(x))}),
        (fp.Box((0, 0), (0.75, 0.75)), {"s": 0.25, "interaction": lambda x, y: -1 / np.hypot(x, y)}),
        (BOX + 0.1 * fp.Bump(), {"s": 0.5, "interaction": lambda x: np.log(abs(x)), "periodic": (-1, 1), **FAST}),
        (BOX, {"s": 0.5, "potential": lambda x: 1e3 * x * x, "m": 3}),
    ],
)
def test_concentration_is_said(data, terms):
    with pytest.warns(fp.FracPMEWarning, match="concentrated into a few cells") as caught:
        solution = fp.Scheme(**terms).solve(data, h=2**-4, times=2 if "m" not in terms else 0.005)
    assert len(caught) == len(solution.warnings) == 1 and caught[0].filename == __file__


@pytest.mark.parametrize("s", [0, 0.5, 1])
@pytest.mark.parametrize(("data", "tau"), [(fp.Dirac(), 1e-6), (fp.Dirac(), "adaptive"), (fp.Box(0, 0.2), "adaptive")])
def test_a_spreading_point_mass_is_not_concentration(s, data, tau):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        run = fp.Scheme(s=s, potential=lambda x: x * x / 9 - x).steps(data, h=2**-5, tau=tau)
        assert list(itertools.islice(run, 150))[-1].mass > 0


@pytest.mark.parametrize(
    ("terms", "arguments", "message"),
    [
        ({"potential": harmonic}, {"tau": "cfl1"}, 'does not cover a potential.*use tau="adaptive"'),
        ({"periodic": (0, 1)}, {"tau": "cfl2"}, "does not cover a potential"),
        ({"potential": np.log}, {}, r"potential is nan at x = -\d"),
        ({"potential": lambda x, t: x * math.sqrt(0.5 - t)}, {}, r"potential is nan at x = .*, t = 0.5"),
        ({"potential": lambda x, y: x}, {}, "write it as lambda x:"),
        ({"interaction": lambda x: x**3}, {}, "interaction must be even.* at x = "),
        ({"interaction": lambda x: 1 / abs(x)}, {}, "not integrable at 0"),
        ({"potential": lambda x: -(x**2)}, {"times": 4, "max_cells": 500}, "more than max_cells"),
        ({"potential": lambda x: -(x**4)}, {"times": 9}, "drives the mass away"),
        ({"potential": lambda x: -x}, {"times": 1e9}, "drives the mass away"),
    ],
)
def test_refusals(terms, arguments, message):
    with pytest.raises(fp.ArgumentError, match=message):
        fp.Scheme(s=0.5, **terms).solve(BOX, **{"h": 0.125, "times": 1, **arguments})


def test_a_window_bounds_a_run_that_drives_mass_away():
    with pytest.warns(fp.FracPMEWarning, match="has left the window"):
        state = fp.Scheme(s=0.5, potential=lambda x: -(x**4)).solve(BOX, h=0.125, times=9, window=(-2, 2))[0]
    assert state.mass == pytest.approx(1, rel=1e-12) and state.escaped.min() > 0.4


def test_a_potential_is_read_within_the_window_only():
    scheme = fp.Scheme(s=0.5, potential=lambda x: x - np.log(x))
    assert scheme.solve(fp.Box(1, 2), h=2**-4, times=1, window=(0, np.inf))[0].escaped.sum() == 0


def test_verify_judges_the_parts_and_names_the_terms():
    report = fp.Scheme(s=0.5, potential=harmonic, interaction=harmonic, periodic=(0, 1)).verify()
    assert report.ok and not report.meets_hypotheses
    assert all(word in " ".join(report.gaps) for word in ("potential", "interaction", "periodic"))


@pytest.mark.parametrize("stepper", ["euler", "ssprk3", "rkl2"])
@pytest.mark.parametrize(("mass", "end"), [(1, 1.0), (1, 0.7), (1, 1e-3), (1e-9, 0.3)])
def test_a_potential_is_read_within_the_times_of_the_run_only(stepper, mass, end):
    read = []

    def push(x, t):
        read.append(t)
        return -t * x

    scheme, data = fp.Scheme(s=0.5, potential=push, stepper=stepper), fp.Box(-0.5, 0.5, mass)
    state = scheme.solve(data, h=2**-4, times=end)[-1]
    assert 0 <= min(read) <= max(read) <= end
    assert fp.moment(state, 1) / mass == pytest.approx(end**2 / 2, abs=0.02)  # V moves the mass by ∫ t dt
    assert np.array_equal(scheme.solve(data, h=2**-4, times=[end / 3, end, 1.5 * end])[1].density, state.density)
