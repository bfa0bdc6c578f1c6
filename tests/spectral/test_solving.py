import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import i0

import fracpme as fp
from fracpme.accuracy.choice import methods_for
from fracpme.methods.method import OutOfReach
from fracpme.methods.request import Request
from fracpme.methods.work import Work
from fracpme.spectral.exponential import phi_functions

TORUS, UNIT = (-np.pi, np.pi), (0, 1)
NU = 0.3


def solve(data, times, tol, **equation):
    return fp.solve(fp.Equation(**equation), data, times=times, tol=tol, method="spectral")


def poisson(x, t, b=0.4):
    """Cole and Hopf's solution at s = ½, with the mean 1."""
    b = b * np.exp(-(1 + NU) * t)
    return 1 + NU - NU * (1 - b * b) / (1 + 2 * b * np.cos(x) + b * b)


@settings(max_examples=6, derandomize=True, deadline=None)
@given(st.sampled_from(["periodic", "reflecting"]), st.floats(0.1, 0.6), st.integers(3, 9), st.integers(-12, 12))
def test_the_estimate_covers_the_error_in_any_units(domain, b, digits, power):
    scale = 10.0**power
    exact = fp.Formula(lambda x, t: scale * poisson(x, t * scale, b), TORUS)
    solution = solve(exact, 0.5 / scale, 10.0**-digits, s=0.5, diffusion=NU * scale, **{domain: TORUS})
    assert fp.compare(solution, exact).v_sup <= solution.error_estimate <= 10.0**-digits


def test_the_race_in_the_plane_gives_eight_digits_that_survive_a_file(tmp_path):
    equation = fp.Equation(s=0.5, diffusion=NU, periodic=[(0, np.pi), TORUS])
    exact = fp.Formula(lambda x, y, t: poisson(y, t), equation.periodic)
    first = fp.solve(equation, exact, times=[0, 0.1], tol=1e-8)
    first.save(tmp_path / "run.nc")
    resumed = fp.solve(equation, fp.load(tmp_path / "run.nc")[-1], times=0.2, tol=1e-8)
    assert first.setup["method"] == resumed.setup["method"] == "spectral"
    assert fp.compare(resumed, exact).v_sup < 1e-8
    assert resumed.u(0.3, 1.0) == pytest.approx(poisson(1, 0.2), abs=1e-8)
    on_lattice = fp.Scheme(equation, gradient="muscl", stepper="rkl2").solve(first[-1], h=np.pi / 16, times=0.2)
    assert 1e-6 < fp.compare(on_lattice, resumed).v_sup < 1e-3
    assert first.plot().images[0].get_array().max() == pytest.approx(poisson(0, 0.1), abs=1e-3)


def test_a_ripple_in_space_decays_at_its_rate():
    box = [(0, np.pi), (0, np.pi), (0, np.pi / 2)]
    rate = 6**0.3 + 6 * NU
    exact = fp.Formula(lambda x, y, z, t: 2 + np.exp(-rate * t) * np.cos(x) * np.cos(y) * np.cos(2 * z), box)
    solution = solve(exact, 0.4, 1e-8, m=1, s=0.3, diffusion=NU, reflecting=box)
    assert solution.u(0.1, 0.2, 0.3) == pytest.approx(exact.u(0.1, 0.2, 0.3, t=0.4), abs=1e-10)


def test_diffusion_does_not_shorten_the_steps():
    """An explicit method would need a hundred thousand of them."""
    data = fp.Density(lambda x: 1 + 0.1 * np.cos(x) + 1e-3 * np.cos(100 * x), TORUS)
    solution = solve(data, 10, 1e-4, strength=0, diffusion=lambda u: u * u, periodic=TORUS)
    assert solution.stats.steps < 200
    assert solution.u(0) == pytest.approx(1, abs=1e-8)


def test_forces_lead_to_the_steady_state_of_kuramoto():
    data = fp.Density(lambda x: np.exp(2 * np.cos(x)) / (2 * np.pi * i0(2)), TORUS)
    solution = solve(data, 12, 1e-6, strength=0, diffusion=1, interaction=lambda x: -3 * np.cos(x), periodic=TORUS)
    field = 3 * 0.72415872  # K r, where r = I_1(K r) / I_0(K r)
    assert solution.u(0) == pytest.approx(np.exp(field) / (2 * np.pi * i0(field)), rel=1e-6)


def test_a_gaussian_is_negative_by_no_more_than_the_estimate():
    solution = solve(fp.Gaussian(0, 0.3), [0, 0.01, 0.2], 1e-3, s=0.5, diffusion=0.02, periodic=TORUS)
    for state in solution:
        assert state.u(np.linspace(*TORUS, 2001)).min() >= -solution.error_estimate * fp.maximum(state)


@pytest.mark.parametrize("domain", ["periodic", "reflecting"])
def test_the_fields_have_the_digits_of_the_state(domain):
    equation = fp.Equation(s=0.25, diffusion=NU, potential=np.cos, **{domain: TORUS})
    state = fp.solve(equation, fp.Density(lambda x: 2 + np.cos(2 * x), TORUS), times=[0, 1e-3], method="spectral")[0]
    riesz, centres, edges = 4**-0.75, state.grid.centers(), state.grid.edges()
    assert fp.pressure(state, equation) == pytest.approx(riesz * np.cos(2 * centres) + np.cos(centres), abs=1e-12)
    assert fp.velocity(state, equation) == pytest.approx(2 * riesz * np.sin(2 * edges) + np.sin(edges), abs=1e-10)

    def integral(function):
        return quad(lambda x: function(x, 2 + np.cos(2 * x)), *TORUS)[0]

    energy = np.pi * riesz / 2 + integral(lambda x, u: NU * u * np.log(u))
    dissipation = integral(lambda x, u: u * (2 * (riesz + NU / u) * np.sin(2 * x) + np.sin(x)) ** 2)
    assert fp.energy(state, equation) == pytest.approx(energy, rel=1e-9)
    assert fp.dissipation(state, equation) == pytest.approx(dissipation, rel=1e-9)
    assert fp.wasserstein(state, fp.Box(*TORUS, 2), p=1) == pytest.approx(2, rel=1e-6)  # ∫ |sin 2x| / 2


def test_a_potential_that_slopes_at_the_walls_does_not_make_the_velocity_ring():
    equation = fp.Equation(strength=0, diffusion=1, potential=lambda x: x, reflecting=UNIT)
    solution = fp.solve(equation, fp.Density(lambda x: np.exp(-x), UNIT), times=0.1, tol=1e-4, method="spectral")
    assert fp.compare(solution, fp.Formula(lambda x: np.exp(-x), UNIT)).v_sup <= solution.error_estimate
    assert fp.velocity(solution[0], equation)[1:-1] == pytest.approx(-1)


def bell(x, centre, width):
    return np.exp(-(((x - centre) / width) ** 2) / 2) / (width * np.sqrt(2 * np.pi))


@pytest.mark.parametrize(
    ("source", "t", "mass"),
    [
        (lambda u, x: 1e-8 * (2 - u), 1e8, 2 - 1 / np.e),
        (lambda u, x: u * np.cos(256 * np.pi * x), 1, 1 + 1 / (0.2 * (256 * np.pi) ** 2)),
        (lambda u, x: 1e-2 * bell(x, 0.73, 0.004), 1e-2, 1.0001),
        (lambda u, x: 0.1 * np.cos(np.pi * x) + 1e-11 * bell(x, 0.73, 0.004), 1e7, 1.0001),
        (lambda u, x, t: bell(t, 0.37, 0.01), 1, 2),
    ],
    ids=["slow", "short wave", "narrow", "faint", "brief"],
)
def test_a_source_that_coarse_levels_would_miss_alike(source, t, mass):
    solution = solve(fp.Box(0, 1), t, 1e-6, strength=0, diffusion=0.1, source=source, reflecting=UNIT)
    assert solution[0].mass == pytest.approx(mass, abs=1e-6)


def test_a_faint_wave_beyond_a_gap_in_the_spectrum_is_kept():
    """Each octave is fainter than the last, and the two coarsest grids both end in the gap below the last wave."""
    waves, sizes = np.array([[1], [3], [7], [13]]), np.array([0.4, 0.04, 5e-6, 2.6e-7])
    data = fp.Density(lambda x: 1 + sum(a * np.cos(k * x) for (k,), a in zip(waves, sizes, strict=True)), TORUS)
    solution = solve(data, 1, 1e-10, m=1, s=0.1, periodic=TORUS)
    x = np.linspace(*TORUS, 101)
    exact = x - TORUS[0] + sizes @ (np.exp(-(waves**0.2)) * np.sin(waves * x) / waves)
    assert np.abs(solution.v(x) - exact).max() / (2 * np.pi) <= solution.error_estimate <= 1e-10


def test_a_tiny_ripple_that_is_unstable_is_kept():
    data = fp.Density(lambda x: 1 + 1e-9 * np.cos(20 * x), (0, np.pi))
    solution = solve(data, 2, 1e-3, m=1, s=0.5, strength=-1, diffusion=1 / 40, reflecting=(0, np.pi))
    assert solution.u(0) == pytest.approx(1 + 1e-9 * np.exp(20), abs=1e-5)


def test_noise_that_grows_ahead_of_a_front_is_not_taken_for_the_solution():
    """The true front is far from the seam. Every level fills the torus from its own noise, and they end alike."""
    equation = fp.Equation(strength=0, diffusion=0.01, source=lambda u, x: u * (1 - u), periodic=(-12, 12))
    with pytest.warns(fp.FracPMEWarning, match="not reached"):
        fp.solve(equation, fp.Gaussian(), times=35, tol=1e-2, method="spectral", max_work=0.01)


@pytest.mark.parametrize(
    ("data", "terms", "reason"),
    [
        (fp.Box(0, 0.5), {}, "data is not smooth"),
        (fp.Box(0, 1) + fp.Dirac(1e-4, 0.3), {}, "data is not smooth"),
        (fp.Density(lambda x: 1 + 1e-2 * bell(x, 0.3, 1e-5), UNIT), {}, "not smooth"),
        (fp.Box(0, 1), {"source": lambda u, x: u * (x < 0.5007)}, "not smooth"),
        (fp.Box(0, 1), {"potential": lambda x: bell(x, 0.3, 1e-4)}, "not smooth"),
        (fp.Box(0, 1), {"source": lambda u, x: -1e10 * (u - 1)}, "allows steps of only"),
        (fp.Box(0, 1), {"interaction": lambda x: abs(x) ** -0.99}, "pole is too strong"),
    ],
)
def test_it_says_why_it_stops(data, terms, reason):
    with pytest.raises(fp.LimitError, match=f'{reason}.*method="lattice"'):
        solve(data, 1e-3 if "interaction" in terms else 1, 1e-4, strength=0, diffusion=0.1, reflecting=UNIT, **terms)


def test_a_narrow_source_in_the_plane_is_found():
    def source(u, x, y):
        return bell(x, 73, 0.05) * bell(y, 61, 0.05)

    with pytest.raises(fp.LimitError, match="source is not smooth"):
        solve(fp.Box((0, 0), (100, 100), 1e-4), 1, 1e-3, s=0.5, source=source, periodic=[(0, 100)] * 2)


@pytest.mark.parametrize(
    ("data", "equation", "most_work"),
    [
        (fp.Box((0, 0), (1, 1)), {"s": 0.5}, 5e3),
        (fp.Bump((0, 0), 2), {"s": 0.5}, 5e3),
        (fp.Density(lambda x, y: 1.1 + np.sin(x), [TORUS] * 2), {"m": 3, "s": 0}, 1e5),
    ],
    ids=["jump", "front", "shock"],
)
def test_it_leaves_the_race_cheaply(data, equation, most_work):
    work = Work(1)
    request = Request(fp.Equation(periodic=[TORUS] * 2, **equation), data, (5.0,), 1e-3)
    method = next(each for each in methods_for(request, None, work) if each.name == "spectral")
    with pytest.raises(OutOfReach, match=r"not smooth|front"):
        list(method.levels())
    assert work.spent < most_work


class Decay(fp.Term):
    def rate(self, system, density, t):
        return -density


@pytest.mark.parametrize(
    ("equation", "reason"),
    [({}, "needs a box"), ({"walls": UNIT}, "walls="), ({"periodic": UNIT, "terms": [Decay()]}, "terms=")],
)
def test_a_refusal_names_a_method_that_works(equation, reason):
    with pytest.raises(fp.ArgumentError, match=f'{reason}.*method="lattice"'):
        solve(fp.Box(0, 1), 1, 1e-2, s=0.5, **equation)


def test_the_phi_functions_keep_their_digits():
    z = np.array([0, -1e-9, 0.2499, -0.2501, -7.0, 2.0])
    _, *found = phi_functions(z)
    for k, values in enumerate(found):
        integrals = [quad(lambda r, z, k: np.exp((1 - r) * z) * r**k, 0, 1, (each, k))[0] for each in z]
        assert values == pytest.approx(np.array(integrals) / max(k, 1), rel=1e-13)
