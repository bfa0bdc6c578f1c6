"""A user's function gives the values of its scalar form, whatever it does with arrays."""

import math

import numpy as np
import pytest
from oracles import sampled
from scipy import stats
from scipy.interpolate import interp1d

import fracpme as fp
from fracpme.functions.forces import Diffusion, Potential, Source
from fracpme.functions.sampler import Sampler


def cap(x):
    return max(0, 1 - x * x)


def inside(x):
    return ~(abs(x) > 1)


def only_arrays(x):
    u = 1 - x * x
    u[u < 0] = 0
    return u


X = np.linspace(-2, 2, 2001)
CAP = np.maximum(1 - X * X, 0)


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (np.vectorize(cap), CAP),
        (lambda x: 1.5 * np.vectorize(cap)(x), 1.5 * CAP),
        (lambda x: x + np.vectorize(cap)((x - 0.3) * 300), X + np.maximum(1 - ((X - 0.3) * 300) ** 2, 0)),
        (np.vectorize(lambda x: x > 0 and x), np.maximum(X, 0)),
        (np.vectorize(lambda x: 1 if x > 0 else 0), X > 0),
        (lambda x: np.vectorize(cap)(np.asarray(x)), CAP),
        (lambda x: np.exp(-np.sum(x * x)) + 0 * x, np.exp(-X * X)),
        (lambda x: np.ones_like(x) * (np.linalg.norm(x) < 1), np.abs(X) < 1),
        (lambda x: x if np.all(x > 0) else 0 * x, np.maximum(X, 0)),
        (lambda x: 1.0 * ~(x > 1), X <= 1),
        (lambda x: 1.0 * inside(x), np.abs(X) <= 1),
        (lambda x: math.exp(x) * inside(x), np.exp(X) * (np.abs(X) <= 1)),
        (lambda x: 1.0 * inside(x) if x > 0 else 0, (X > 0) & (X <= 1)),
        (lambda x: np.sin(x) / x, np.sinc(X / np.pi)),
        (lambda x: math.sin(x) / x, np.sinc(X / np.pi)),
        (np.vectorize(lambda x: 1.0 * inside(x)), np.abs(X) <= 1),
        (lambda x: 1.0 * (np.linalg.norm(x) < 0.003), np.abs(X) < 0.003),
        (lambda x: 3, np.full(X.shape, 3)),
        (only_arrays, CAP),
    ],
)
def test_a_function_is_its_scalar_form(function, expected):
    np.testing.assert_allclose(Sampler(function)(X), expected, atol=1e-15)


def test_every_entry_point_uses_the_scalar_form():
    assert sampled(fp.Density(np.vectorize(cap), (-2, 2))).mass == pytest.approx(4 / 3, rel=1e-9)
    assert sampled(fp.Cumulative(np.vectorize(lambda x: max(0, x / 4)), (-2, 2))).mass == pytest.approx(0.5)
    x = np.linspace(-1, 1, 21)
    values = fp.fractional_laplacian(np.vectorize(cap), x, s=0.5)
    np.testing.assert_allclose(values, fp.fractional_laplacian(1 - x * x, x, s=0.5), atol=1e-12)


def test_a_value_that_depends_on_the_other_points_is_refused():
    with pytest.raises(fp.ArgumentError, match="depends on the other points"):
        sampled(fp.Density(lambda x: x / x.max(), (0, 1)))


def test_a_sound_function_is_called_on_whole_arrays():
    calls = []

    def function(x, t):
        calls.append(np.size(x))
        return np.float32(t) * np.sin(x, dtype=np.float32)

    sample = Sampler(function, t=0)
    for t in range(100):
        sample(np.arange(1000.0), t=t)
    assert calls.count(1000) == 100
    assert len(calls) < 500


def test_a_potential_with_a_removable_singularity_runs():
    solution = fp.solve(fp.Equation(s=0.5, potential=lambda x: -np.sin(x) / x), fp.Box(-1, 1), times=1, tol=1e-7)
    assert fp.moment(solution[-1], 2) == pytest.approx(1.3246388, abs=2e-6)  # with np.sinc


def test_a_negation_in_a_helper_means_not():
    assert sampled(fp.Density(lambda x: 1.0 * inside(x), (-2, 2))).mass == pytest.approx(2)
    assert Potential(lambda t, x: t * inside(x))([0, 2], t=3).tolist() == [3, 0]


@pytest.mark.parametrize("one", [np.ones_like, lambda x: math.exp(0 * x)])
def test_forms_that_leave_doubt_warn_and_the_remedies_work(one):
    with pytest.warns(fp.FracPMEWarning, match=r"is 2 at x = 1\.\d* for Python's numbers, but 1 for NumPy's"):
        assert Sampler(lambda x: ((x > 0) + (x > 1)) * one(x))(X).max() == 2
    assert Sampler(lambda x: (1.0 * (x > 0) + 1.0 * (x > 1)) * one(x))(X).max() == 2
    assert Sampler(lambda x: ((x > 0) | (x > 1)) * one(x))(X).max() == 1


@pytest.mark.parametrize("pole", [lambda x: 1 / x, lambda x: 20 + np.log(abs(x)), lambda x: abs(x) ** -0.01])
def test_a_pole_has_no_limit(pole):
    with pytest.raises(fp.ArgumentError, match="at x = 0;"):
        Sampler(pole)(X)


@pytest.mark.parametrize("function", [np.abs, stats.norm.logpdf, stats.norm().pdf, lambda x, k=2: k * x])
def test_y_is_not_taken_for_a_parameter(function):
    square = [(0, 1), (0, 1)]
    for use in (
        lambda: fp.Density(function, square),
        lambda: fp.Formula(function, square).u(0.5, 0.5),
        lambda: fp.Scheme(s=0.5, potential=function).solve(fp.Dirac(at=(0, 0)), h=0.5, times=0.1),
    ):
        with pytest.raises(fp.ArgumentError, match="write it as lambda x, y"):
            use()


def test_further_coordinates_may_be_gathered():
    assert sampled(fp.Density(lambda x, *args: x * args[0], [(0, 1), (0, 2)])).mass == pytest.approx(1)


def test_a_hidden_signature_gets_the_time_or_a_warning():
    def pushed(x, t=0):
        return t * x

    assert Potential(lambda *args, **kwargs: pushed(*args, **kwargs))(2, t=3) == 6
    assert Potential(lambda x, **kwargs: pushed(x, **kwargs))(2, t=3) == 6
    assert Source(lambda *args, **kwargs: (lambda u, x, t: u * x * t)(*args, **kwargs))(1, 2, t=3) == 6
    for static in (lambda x, **kwargs: x, lambda *args, **kwargs: cap(*args, **kwargs), lambda *x: sum(x), abs):
        potential = Potential(static)
        potential.require_dim(1)
        assert not potential.depends_on_time
    with pytest.warns(fp.FracPMEWarning, match="signature of potential is hidden"):
        Potential(lambda *args: pushed(*args)).require_dim(1)
    with pytest.warns(fp.FracPMEWarning, match="signature of function is hidden"):
        fp.Density(lambda *args: stats.norm.pdf(*args), [(0, 1), (0, 1)])


def test_an_object_that_shows_a_signature_but_takes_no_keywords():
    class Compiled:  # as numba.vectorize makes them
        __wrapped__ = staticmethod(lambda x, t: x * t)

        def __call__(self, *args):
            return np.multiply(*args)

    assert Potential(Compiled())(X, t=2).tolist() == (2 * X).tolist()


def test_the_functions_own_exception_is_the_cause():
    table = interp1d([0, 1], [0, 1])
    potential = Potential(lambda x, t: table(t) * x)
    with pytest.raises(fp.ArgumentError, match=r"above the interpolation range.* t = 2;") as caught:
        potential(X, t=2)
    assert type(caught.value.__cause__) is ValueError
    assert potential(2, t=0.5) == 1 and potential.vectorised
    with pytest.raises(fp.ArgumentError, match="above the interpolation range"):
        fp.Formula(lambda x, t: table(t) * math.exp(-x), (0, np.inf)).v(1, t=2)
    with pytest.raises(TypeError, match="unsupported operand") as caught:
        Potential(lambda x: x + None)(X)
    assert type(caught.value.__cause__) is TypeError


@pytest.mark.parametrize(
    "noisy",
    [
        lambda x, draw: x + draw(),
        lambda x, draw: x + draw(len(x)),
        lambda x, draw: x + 1e-4 * draw(np.shape(x)),
        lambda x, draw: math.sin(x) + draw(),
    ],
)
def test_a_random_function_is_refused(noisy):
    draw = np.random.default_rng(0).random
    with pytest.raises(fp.ArgumentError, match="random"):
        Potential(lambda x: noisy(x, draw))(X)


def test_functions_of_the_density():
    u, x = np.array([[1.0], [2.0]]), np.array([3.0, 4.0])
    for function in (lambda u, x, t: u * x * t, lambda t, u, x: max(u, 0) * x * t):
        assert Source(function)(u, x, t=2).tolist() == [[6, 8], [12, 16]]
    assert list(Source(lambda u, x, y=0: u).dims) == [1, 2]
    assert Diffusion(lambda u: math.pow(u, 3))(u).tolist() == [[1], [8]]
    with pytest.raises(fp.ArgumentError, match="source is nan at u = 0, x = 3;"):
        Source(lambda u, x: u * np.log(u))(u - 1, x)
    with pytest.raises(TypeError, match="u and then one positional argument for each axis"):
        Source(lambda u, t: u)
    with pytest.raises(TypeError, match="u alone"):
        Diffusion(lambda u, x: u)


def test_a_density_that_loses_its_digits_at_an_end_of_its_support():
    """1 - cos x cancels near 0. The same function without that loss gives the reference."""
    noisy = fp.Density(lambda x: (1 - np.cos(x)) / x**2, (0, 1))
    clean = fp.Density(lambda x: np.sinc(x / (2 * np.pi)) ** 2 / 2, (0, 1))
    ours, reference = (fp.solve(fp.Equation(s=0.5), data, times=0.1, tol=1e-3) for data in (noisy, clean))
    x = np.linspace(-0.5, 1.5, 41)
    assert ours.v(x) == pytest.approx(reference.v(x), abs=1e-3)
