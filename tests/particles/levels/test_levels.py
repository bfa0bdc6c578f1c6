"""`solve` and `steady_state` by particles, against closed forms, reference values and the lattice."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as some
from scipy import stats

import fracpme as fp

BOX = fp.Box(-0.5, 0.5)
X = np.linspace(-4, 4, 1601)

pytestmark = pytest.mark.filterwarnings("error")


def solve(initial, times=1, tol=1e-6, max_work=1, **equation):
    return fp.solve(fp.Equation(**equation), initial, times=times, tol=tol, method="particles", max_work=max_work)


def assert_honest(solution, error, tol):
    assert error <= min(1.5 * solution.error_estimate, tol)


def gap(state, v):
    return np.abs(state.v(X) - v).max() / abs(state.mass)


@pytest.mark.parametrize("s", [0.01, 0.5, 1])
def test_ten_digits_from_a_point_mass(s):
    exact = fp.Barenblatt(s, radius=1, t0=0)
    solution = solve(fp.Dirac(exact.mass), tol=1e-10, s=s)
    assert_honest(solution, gap(solution[0], exact.v(X, t=1)), 1e-10)


@pytest.mark.parametrize(
    ("m", "s", "tol", "v", "front"),
    [
        (2, 0.25, 1e-8, [0.627665718, 0.752726527, 0.871432834], 1.08813),
        (2, 0.75, 1e-8, [0.617645051, 0.730086489, 0.831856563], 1.46613),
        (3, 0.25, 1e-6, [0.64547317, 0.78902656, 0.92760749], 0.89082),
        (1.5, 0.5, 1e-6, [0.6070316, 0.7084865, 0.7987456], np.inf),
    ],
)
def test_a_box_against_the_values_of_another_implementation(m, s, tol, v, front):
    (state,) = solve(BOX, tol=tol, m=m, s=s)
    assert state.v([0.25, 0.5, 0.75]) == pytest.approx(v, abs=tol)
    assert fp.fronts(state, threshold=0) == pytest.approx((-front, front), abs=1e-4)


@pytest.mark.parametrize("family", ["mobility", "pressure"])
def test_huangs_tails(family):
    exact = fp.Huang(0.25, family=family)
    solution = solve(exact, m=exact.m, s=0.25, pressure_exponent=exact.pressure_exponent)
    assert_honest(solution, gap(solution[0], exact.v(X, t=1)), 1e-6)
    assert solution[0].u(1e30) == pytest.approx(exact.u(1e30, t=1), rel=0.5, abs=0)


def test_infinite_speed_is_seen_just_below_m_2():
    assert 4.6e-8 / 1.5 < solve(fp.Box(-1, 1), tol=1e-8, m=1.9, s=0.5).u(3, t=1) < 4.6e-8 * 1.5


def test_merging_point_masses_keep_dysons_variance():
    solution = solve(fp.Dirac(1, -0.5) + fp.Dirac(2, 1), times=[0.1, 2], tol=1e-5, s=0.5)
    for state in solution:
        assert fp.moment(state, 2) == pytest.approx(2.25 + 9 * state.t / np.pi, rel=1e-5)


def test_the_estimate_counts_the_error_of_a_kink_that_has_run_into_a_shock():
    """A fan crosses the box and has left no kink by the end. v near the front is from the Hopf-Lax formula."""
    m, t, x, box = 2.47685, 2.35731, -2.097, fp.Box(-1.362048, -1.253176, 0.54784)
    z, p = np.linspace(-1.4, -1.2, 200_001), (m - 1) / (m - 2)
    mass = 0.54784 * 0.108872
    half, v = (1 + mass) / 2, mass * np.clip((z + 1.362048) / 0.108872, 0, 1)
    exact = half - np.min((half - v) ** p + ((z - x) / ((m - 1) * t) ** (1 / (m - 1))) ** p) ** (1 / p)
    solution = solve(fp.Dirac() + box, t, 1.8e-5, m=m, s=0)
    assert abs(solution[0].v(x) - exact) / (1 + mass) < solution.error_estimate


def test_a_light_piece_that_is_still_rough_counts_though_two_runs_agree_by_chance():
    """The value is that of the Hopf-Lax formula."""
    with pytest.warns(fp.FracPMEWarning, match="not reached"):
        solution = solve(fp.Gaussian() + fp.Dirac(5e-4, 1), 0.3, 1.5e-4, max_work=0.006, m=3, s=0)
    assert abs(solution[0].v(1.05323) - 0.8481983) < solution.error_estimate < 1e-3


def test_the_cost_grows_neither_with_the_time_nor_with_the_outputs():
    one, late, many = (solve(fp.Dirac(), times, s=0.5) for times in (1, 1e12, np.linspace(0.001, 1, 1000)))
    assert late.stats.evaluations < 1.5 * one.stats.evaluations and many.stats.evaluations < 2 * one.stats.evaluations
    radius = np.sqrt(4 * 0.5 / np.pi)
    assert_honest(many, gap(many.at(0.5), stats.semicircular(scale=radius).cdf(X)), 1e-6)


@pytest.mark.parametrize(("mass", "length"), [(1e-12, 1e6), (-1e12, 1e-6)])
def test_the_solution_scales(mass, length):
    with np.errstate(all="raise"):
        scaled = solve(fp.Box(-length / 2, length / 2, mass / length), length**2.5 / mass**2, m=3, s=0.25)
    assert scaled[0].v(0.5 * length) / mass == pytest.approx(0.78902656, abs=1e-6)


def test_resuming_keeps_the_accuracy_and_the_start_is_an_output():
    first = solve(BOX, times=[0, 0.3], tol=1e-9, s=0.25)
    assert first.v([-0.25, 0.4], t=0) == pytest.approx([0.25, 0.9], abs=1e-9)
    assert solve(first[1], tol=1e-8, s=0.25).v(0.5, t=1) == pytest.approx(0.752726527, abs=1e-8)


@pytest.mark.parametrize("term", ["potential", "interaction"])
def test_a_harmonic_well_rescales_the_free_solution(term):
    free, a = fp.Barenblatt(0.25, radius=1, t0=0), 1.5
    kappa = 1 if term == "potential" else 1 / free.mass
    equation, point = fp.Equation(s=0.25, **{term: lambda x: kappa * x * x / 2}), fp.Dirac(free.mass)
    solution, steady = fp.solve(equation, point, times=1, tol=1e-6), fp.steady_state(equation, point, tol=1e-6)
    assert_honest(solution, gap(solution[0], free.v(X, t=-np.expm1(-a) / a)), 1e-6)
    assert_honest(steady, gap(steady[0], free.v(X, t=1 / a)), 1e-6)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_force_that_changes_moves_each_sign_its_own_way(sign):
    free = fp.Barenblatt(0.4)
    halfway = solve(sign * free, 0.5, 1e-8, s=0.4, potential=lambda x, t: -np.cos(3 * t) * x)
    solution = solve(halfway[0], 1, 1e-7, s=0.4, potential=lambda x, t: -np.cos(3 * t) * x)
    assert gap(solution[0], sign * free.v(X - sign * np.sin(3) / 3, t=1)) < 1e-7


def test_a_support_that_splits_in_two():
    """The equilibrium measure of V = (x⁴ / 4 - 3 x² / 2) / 2π is |x| sqrt(4 - (x² - 3)²) / 2π."""
    equation = fp.Equation(s=0.5, potential=lambda x: (x**4 / 4 - 1.5 * x**2) / (2 * np.pi))
    steady = fp.steady_state(equation, BOX, tol=1e-4, method="particles")
    assert_honest(steady, gap(steady[0], 0.5 + np.sign(X) * stats.semicircular(3, 2).cdf(X**2) / 2), 1e-4)
    assert steady.setup["pieces"] > 1


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"interaction": lambda x: np.log(abs(x))}, "concentrates"),
        ({"potential": lambda x: -(x**4)}, "infinity"),
        ({"potential": abs}, "not smooth near x = 0"),
        ({"potential": lambda x: np.sqrt(1.2 - x)}, "potential is nan at x = 1.2"),
        ({"m": 1, "potential": np.cos}, "sign of u"),
        ({"periodic": (-2, 2)}, "periodic"),
        ({"m": 1.5, "epsilon": 0.1}, "not a power"),
    ],
)
def test_what_particles_cannot_do_is_said(terms, message):
    with pytest.raises(fp.FracPMEError, match=message):
        solve(fp.Bump(height=3), 20, 1e-4, s=0.25, **terms)


def test_an_interrupt_within_the_integrator_keeps_the_finest_level(capfd):
    samples = []

    def potential(x, t):
        samples.append(np.size(x))
        if samples[-1] > 60 and t > 0.5:  # finer levels sample more points
            raise KeyboardInterrupt
        return x * x

    with pytest.raises(KeyboardInterrupt) as caught:
        solve(BOX, tol=1e-4, s=0.5, potential=potential)
    assert caught.value.solution[0].mass == pytest.approx(1)
    assert capfd.readouterr() == ("", "")


def test_a_tolerance_out_of_reach_ends_with_an_honest_estimate():
    exact = fp.Barenblatt(0.5, radius=1, t0=0)
    with pytest.warns(fp.FracPMEWarning, match="not reached"):
        solution = solve(fp.Dirac(exact.mass), tol=1e-16, max_work=0.01, s=0.5)
    assert_honest(solution, gap(solution[0], exact.v(X, t=1)), 1e-10)


places, masses = some.integers(-4, 4).map(lambda k: k / 4), some.sampled_from([0.1, 0.5, 1])
lumps = some.one_of(
    some.builds(fp.Dirac, masses, places),
    some.builds(lambda x, height: fp.Box(x, x + 0.6, height), places, masses),
    some.builds(fp.Gaussian, places, some.just(0.3), masses),
)


@settings(max_examples=6, derandomize=True, deadline=None, phases=[Phase.generate])
@given(some.lists(lumps, min_size=1, max_size=2), some.sampled_from([2, 1.8, 2.5, 3]), some.integers(3, 8))
def test_particles_and_the_lattice_agree_within_their_estimates(parts, m, tenths):
    equation = fp.Equation(m=m, s=tenths / 10)
    particles, lattice = (
        fp.solve(equation, sum(parts), times=0.5, tol=tol, method=method)
        for method, tol in (("particles", 1e-3), ("lattice", 1e-2))
    )
    assert gap(particles[0], lattice[0].v(X)) <= particles.error_estimate + lattice.error_estimate <= 1.1e-2
