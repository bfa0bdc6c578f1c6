"""Problems whose levels agree with one another far better than with the exact answer.

Each needs one of the detectors in the table of `docs/internals.md`: without it, the error is above the estimate. A test
names the one method that it is about, since another might win the race and hide the fault.
"""

import math
from functools import partial

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import cumulative_trapezoid, quad
from scipy.special import betainc, erf, ndtr

import fracpme as fp
from fracpme.accuracy import choice
from fracpme.accuracy.choice import Adaptive, Graded, Lattice, Spectral

pytestmark = pytest.mark.filterwarnings("ignore::fracpme.FracPMEWarning")

TORUS = (-np.pi, np.pi)
UNIT = (0, 1)


@pytest.fixture
def answers(sweep):
    return sweep.random_lumps.exact_answers


@pytest.fixture
def holds(monkeypatch, sweep):
    """Asserts that the estimate of one method covers its error in the exact `v(x, t)`, and returns that estimate."""

    def check(method, equation, data, v, t, tol, places=(), max_work=0.01):
        monkeypatch.setattr(choice, "_METHODS", (method,))
        solution = fp.solve(equation, data, times=t, tol=tol, max_work=max_work)
        (ends,) = equation.walls or equation.reflecting or equation.periodic or [(-np.inf, np.inf)]
        error = sweep.true_error(solution[-1], v, places, (0, np.inf) if equation.radial else ends)
        assert error / solution.setup["scale"] <= solution.error_estimate
        return solution.error_estimate

    return check


@pytest.fixture
def of_lumps(sweep, answers):
    """The data and the exact v of a sum of lumps, at s = 0 or at m = 1."""

    def made(equation, *fields):
        lumps = [answers.Lump(*each) for each in fields]
        v = partial(answers.linear, lumps, equation.s) if equation.s else partial(answers.hopf_lax, lumps, equation.m)
        return equation, sum(map(sweep.random_lumps.as_data, lumps)), v

    return made


def bell(x, at, width):
    """It has the integral 1."""
    return np.exp(-(((x - at) / width) ** 2)) / (width * np.sqrt(np.pi))


def below_bell(x, at, width):
    return (1 + erf((x - at) / width)) / 2


def radial_barenblatt(d, s, mass, age, well):
    """The equation, the data and the mass in a ball, for Biler, Imbert and Karch's solution under V = well r² / 2."""
    rate = d + 2 * s
    k = d * math.gamma(d / 2) / (rate * 4**s * math.gamma(1 + s) * math.gamma(d / 2 + s))
    shape = math.pi ** (d / 2) * math.gamma(1 + s) / math.gamma(1 + s + d / 2)

    def radius(t):
        clock = age + (age - 1 / (well * rate)) * math.expm1(-well * rate * t)
        return (mass * clock / (k * shape)) ** (1 / rate)

    front = radius(0)
    data = fp.Density(lambda r: mass / (shape * front**d) * np.abs(1 - (r / front) ** 2) ** s, (0, front))
    equation = fp.Equation(s=s, radial=d, potential=lambda r: well * r * r / 2)
    return equation, data, lambda r, t: mass * betainc(d / 2, 1 + s, np.minimum(r / radius(t), 1) ** 2)


def test_a_light_point_mass_on_adaptive_cells(holds, of_lumps):
    problem = of_lumps(fp.Equation(s=0), ("gaussian", 1, 0, 0.43), ("point", 0.001, 0.236, 0))
    assert holds(Adaptive, *problem, t=0.1, tol=5e-5, places=[0.236]) < 1e-2


def test_a_thin_box_on_even_cells(monkeypatch):
    """The value of v is that of another program, which is known to 1e-4."""
    monkeypatch.setattr(choice, "_METHODS", (Lattice,))
    data = fp.Gaussian() + fp.Box(1.3, 1.31, 0.4)
    solution = fp.solve(fp.Equation(m=3, s=0.2), data, times=0.8, tol=1e-3, max_work=0.02)
    assert abs(solution.v(1.3982) - 0.9134) - 1e-4 <= solution.error_estimate < 1e-2


def test_the_gap_between_two_point_masses_in_one_cell(holds, of_lumps):
    """What has left even data at s = 0 would pull equally both ways, so u inside is that of the whole line."""
    _, data, whole_line = of_lumps(fp.Equation(m=3.4, s=0), ("point", 1, -0.003, 0), ("point", 1, 0.003, 0))

    def v(x, t):
        return whole_line(np.clip(x, -0.33, 0.33), t) - whole_line(np.array([-0.33]), t)

    equation = fp.Equation(m=3.4, s=0, absorbing=(-0.33, 0.33))
    assert holds(Lattice, equation, data, v, t=1.6, tol=2e-4, places=[0], max_work=0.005) < 0.1


def test_a_jump_that_nothing_smooths_on_adaptive_cells(holds, of_lumps):
    lumps = ("box", 1, 0, 0.69), ("point", 0.817, -0.5326, 0), ("gaussian", -0.0036, 0.8285, 0.129)
    assert holds(Adaptive, *of_lumps(fp.Equation(m=4.5, s=0), *lumps), t=1.5, tol=7e-4) < 1e-2


def test_the_edge_that_a_sink_leaves_on_even_cells(holds):
    """Without a pressure, u^(1-p) falls linearly at each point."""
    power, rate, width, t = 0.41574, 0.20454, 0.66371, 2.5676
    x = np.linspace(-5, 5, 200_001)
    root = np.maximum(stats.norm(0, width).pdf(x) ** (1 - power) - rate * (1 - power) * t, 0)
    v = cumulative_trapezoid(root ** (1 / (1 - power)), x, initial=0)
    equation = fp.Equation(strength=0, source=lambda u, x: -rate * np.maximum(u, 0) ** power * (u > 0))
    assert holds(Lattice, equation, fp.Gaussian(0, width), lambda y, t: np.interp(y, x, v), t, tol=5e-5) < 1e-2


def test_a_front_that_is_slow_to_forget_its_error_on_even_shells(holds):
    problem = radial_barenblatt(5, 0.0956, mass=1.4568, age=5.1206, well=1.2285)
    assert holds(Lattice, *problem, t=1.21, tol=6.5e-3, max_work=0.004) < 0.1


def test_an_error_in_a_heavy_tail_stands_still_for_a_level(holds, of_lumps):
    lumps = ("box", 1, 0, 0.69139), ("gaussian", 0.61924, 0.53372, 0.1507), ("gaussian", 8.026e-4, -0.97888, 0.025892)
    problem = of_lumps(fp.Equation(m=1, s=0.1797), *lumps)
    assert holds(Adaptive, *problem, t=1.1077, tol=1.2e-6, max_work=0.02) < 1e-4


def test_the_error_of_a_narrow_source_stands_still_for_a_level(holds):
    """The heat equation, fed by two Gaussians."""
    nu, spots = 0.09, [(1, -1.65, 0.62), (0.0234, 1.14, 0.004)]

    def source(u, x):
        return sum(rate * bell(x, at, np.sqrt(2) * width) for rate, at, width in spots)

    def spread(y, variance):
        z = y / np.sqrt(variance)
        return variance * ((1 + z * z) * ndtr(z) + z * stats.norm.pdf(z))

    def v(x, t):
        fed = (rate * (spread(x - at, w * w + 2 * nu * t) - spread(x - at, w * w)) for rate, at, w in spots)
        return ndtr(x / np.sqrt(0.25 + 2 * nu * t)) + sum(fed) / (2 * nu)

    equation = fp.Equation(strength=0, diffusion=nu, source=source)
    assert holds(Adaptive, equation, fp.Gaussian(0, 0.5), v, t=0.3, tol=7.5e-6, places=[1.14]) < 1e-2


def test_an_error_in_the_outflow_stands_still_for_a_level(holds, sweep, answers):
    v = partial(sweep.random_drains.Flight(0.89).v, [answers.Lump("point", 1, 0.88, 0)])
    equation = fp.Equation(m=1, s=0.89, absorbing=(-1, 1))
    assert holds(Graded, equation, fp.Dirac(1, 0.88), v, t=0.09, tol=2e-4, places=[1], max_work=0.02) < 1e-3


def test_heavy_tails_beyond_even_cells(holds, of_lumps):
    problem = of_lumps(fp.Equation(m=1, s=0.3), ("gaussian", 1, 0, 0.5))
    assert holds(Lattice, *problem, t=0.0244, tol=0.016, places=[-200, 200]) <= 0.016


@pytest.mark.parametrize(
    ("method", "domain", "at", "width"), [(Adaptive, "reflecting", 0.6985, 3.38e-4), (Graded, "walls", 0.6429, 5e-5)]
)
def test_a_barrier_between_the_cells_holds_the_mass_back(holds, method, domain, at, width):
    equation = fp.Equation(s=1, potential=lambda x: 50 * np.exp(-(((x - at) / width) ** 2)), **{domain: UNIT})
    holds(method, equation, fp.Box(0, 0.5, 2), lambda x, t: np.minimum(x / (at - 2 * width), 1), t=20, tol=1e-2)


def test_a_peak_of_a_source_between_graded_cells(holds):
    equation = fp.Equation(strength=0, source=lambda u, x: 0.06725 * bell(x, 0.4986, 0.00211) + 0 * u, walls=UNIT)

    def v(x, t):
        return x + 0.06725 * t * below_bell(x, 0.4986, 0.00211)

    holds(Graded, equation, fp.Box(0, 1), v, t=0.06145, tol=8.6e-4, places=[0.4986])


def test_a_narrow_source_that_acts_only_in_the_middle_of_a_run_on_even_cells(holds):
    def source(u, x, t):
        return 0.016 * bell(t, 0.55, 0.06) * bell(x, 0.4368, 6.3e-4) + 0 * u

    def v(x, t):
        return x + 0.016 * below_bell(x, 0.4368, 6.3e-4)

    equation = fp.Equation(strength=0, source=source, reflecting=UNIT)
    assert holds(Lattice, equation, fp.Box(0, 1), v, t=1, tol=2.5e-3, places=[0.4368]) < 0.1


def test_a_brief_pulse_on_adaptive_cells(holds):
    equation = fp.Equation(s=0.5, source=lambda u, x, t: u * bell(t, 0.441, 0.0012), reflecting=UNIT)
    assert holds(Adaptive, equation, fp.Box(0, 1), lambda x, t: np.e * x, t=1, tol=1e-3, max_work=0.05) <= 1e-3


def test_a_body_that_only_creeps_on_even_cells_counts_as_steady(monkeypatch):
    """Under W = x² / 2 the mass settles on a semicircle about its centre of mass."""
    monkeypatch.setattr(choice, "_METHODS", (Lattice,))
    equation = fp.Equation(s=0.5, interaction=lambda x: x * x / 2)
    solution = fp.steady_state(equation, fp.Box(0.013, 0.713) + fp.Box(0.013, 0.213), tol=3e-3, max_work=0.03)
    x = np.linspace(-1, 1.5, 101)
    exact = stats.semicircular((0.7 * 0.363 + 0.2 * 0.113) / 0.9, np.sqrt(2 / np.pi)).cdf(x)
    assert np.abs(solution.v(x) / 0.9 - exact).max() <= solution.error_estimate <= 3e-3


def on_the_torus(x, at, amplitudes):
    """The integral from -π of the series of cos k (x - at) with these amplitudes, from k = 0 up."""
    k = np.arange(1, len(amplitudes))[:, None]
    return amplitudes[0] * (x + np.pi) + amplitudes[1:] @ ((np.sin(k * (x - at)) + np.sin(k * (np.pi + at))) / k)


def test_a_peak_of_a_source_between_the_points_of_a_series(holds):
    at, width, t = 0.7157, 0.0164, 0.3
    k = np.arange(1, 800)
    fed = np.append(t / 2, np.exp(-((k * width) ** 2) / 4) * -np.expm1(-k * t) / k) * 0.08 / np.pi
    equation = fp.Equation(m=1, s=0.5, periodic=TORUS, source=lambda u, x: 0.08 * bell(x, at, width) + 0 * u)
    data = fp.Density(lambda x: 1 + 0.3 * np.cos(x), TORUS)

    def v(x, t):
        return x + np.pi + 0.3 * np.exp(-t) * np.sin(x) + on_the_torus(x, at, fed)

    assert holds(Spectral, equation, data, v, t, tol=6e-5, max_work=0.05) <= 6e-5


def test_a_peak_of_the_data_that_the_first_samples_of_a_series_miss():
    data = fp.Density(lambda x: 1 + 0.01 * bell(x, 0, 2e-4), TORUS)
    with pytest.raises(fp.LimitError, match="very narrow"):
        fp.solve(fp.Equation(m=1, s=0.5, periodic=TORUS), data, times=0.3, method="spectral")


def test_a_ripple_below_the_tolerance_grows_beyond_the_modes(holds):
    """A faint wave in V seeds it."""
    k, size = 40, 1e-10

    def potential(x):
        return np.cos(x) / 100 + size * np.cos(k * x)

    equation = fp.Equation(m=1, s=0.5, strength=-1, diffusion=1 / (2 * k), potential=potential, reflecting=(0, np.pi))

    def v(x, t):
        waves = [(1, 1 / 100, 1 - 1 / (2 * k)), (k, size, k / 2)]
        return x - sum(depth * n * np.expm1(rate * t) / rate * np.sin(n * x) for n, depth, rate in waves)

    assert holds(Spectral, equation, fp.Box(0, np.pi), v, t=0.87, tol=1e-4, max_work=0.05) <= 1e-4


def test_two_series_that_take_the_same_few_steps(holds):
    """Cole and Hopf's solution at s = ½."""
    nu, b = 0.3, 0.01

    def v(x, t):
        c = b * np.exp(-(1 + nu) * t)
        return x + np.pi + 2 * nu * np.arctan(c * np.sin(x) / (1 + c * np.cos(x)))

    data = fp.Density(lambda x: 1 + nu - nu * (1 - b * b) / (1 + 2 * b * np.cos(x) + b * b), TORUS)
    assert holds(Spectral, fp.Equation(s=0.5, diffusion=nu, periodic=TORUS), data, v, t=0.4, tol=1e-5) <= 1e-5


def test_a_pole_of_the_interaction_that_the_series_integrates_poorly(holds):
    symbol = -0.02 * quad(np.cos, 0, np.pi, weight="alg", wvar=(-0.9, 0))[0]
    equation = fp.Equation(m=1, s=1, periodic=TORUS, interaction=lambda x: -0.01 * np.abs(x) ** -0.9)
    data = fp.Density(lambda x: 1 + 0.3 * np.cos(x), TORUS)

    def v(x, t):
        return x + np.pi + 0.3 * np.exp(-(1 + symbol) * t) * np.sin(x)

    assert holds(Spectral, equation, data, v, t=1, tol=1e-3) <= 1e-3
