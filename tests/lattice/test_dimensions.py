"""Two and three dimensions."""

from itertools import islice, product

import numpy as np
import pytest
import scipy.fft
from hypothesis import given
from hypothesis import strategies as st
from oracles import EXPLICIT, EXPONENTS, FAST

import fracpme as fp


def assert_conserved_and_symmetric(state, mass):
    u = state.density
    assert state.mass == pytest.approx(mass, rel=1e-12)
    assert u.min() >= 0
    x = np.ix_(*[state.grid.centers()] * u.ndim)
    for image in (state.u(-x[0], *x[1:]), state.u(*x[::-1])):
        np.testing.assert_allclose(image, state.u(*x), rtol=0, atol=1e-11 * u.max())


@pytest.mark.parametrize(("s", "allowed"), [(0.25, 8e-3), (0.5, 2.2e-3), (0.75, 4e-4)])
def test_barenblatt_in_the_plane(s, allowed):
    """The bounds are those at h = 2^-7, and the front limits the order to 1 + s."""
    exact = fp.Barenblatt(s, radius=0.5, dim=2)
    state = fp.Scheme(s=s, **FAST).solve(exact, h=2**-6, times=1)[-1]
    assert fp.compare(state, exact).u_l1 <= allowed * 2 ** (1 + s)
    assert_conserved_and_symmetric(state, exact.mass)


@pytest.mark.parametrize(
    ("exact", "h"),
    [
        (fp.Barenblatt(0.5, t0=0, dim=2), 1 / 4),
        (fp.Barenblatt(0, dim=2), 1 / 4),
        (fp.Barenblatt(1, dim=2), 1 / 4),
        (fp.Barenblatt(0.6, dim=2, pressure_exponent=2), 1 / 8),
        (fp.Barenblatt(0.75, dim=3), 1 / 2),
    ],
)
def test_convergence(exact, h):
    scheme = fp.Scheme(s=exact.s, pressure_exponent=exact.pressure_exponent, **FAST)
    study = fp.convergence(scheme, exact, [h, h / 4])
    assert study.orders["u_l1"][0] > (0.5 if exact.s == 0 else 0.85)
    assert_conserved_and_symmetric(study.cases[-1].solution[-1], exact.mass)


@pytest.mark.parametrize(("gradient", "stepper"), list(product(fp.available(fp.GradientDiscretization), EXPLICIT)))
def test_every_gradient_and_stepper(gradient, stepper):
    scheme = fp.Scheme(m=1.8, epsilon=0.01, s=0.6, gradient=gradient, stepper=stepper)
    assert_conserved_and_symmetric(scheme.solve(fp.Dirac(at=(0, 0)), h=1 / 8, times=0.05)[-1], 1)


@given(st.integers(0, 99), st.sampled_from([2, 3]), EXPONENTS, st.floats(0, 1), st.sampled_from([0, 0.5]))
def test_the_adaptive_step_keeps_sign_and_maximum(seed, dim, m, s, least):
    u = np.random.default_rng(seed).uniform(least, 1, (5, 4, 3)[:dim]) ** 3
    peak, scheme = u.max(), fp.Scheme(m=m, s=s)
    for state in islice(scheme.steps(u, h=0.1), 4):
        assert state.density.max() <= peak * (1 + 1e-13)
        peak = state.density.max()
    assert scheme.solve(u, h=0.1, times=state.t).stats.retries == 0


def test_axes_keep_their_order_and_their_own_window():
    with scipy.fft.set_workers(2):
        state = fp.Scheme(s=0.5).solve(fp.Box((0, 10), (4, 10.5)), h=0.1, times=0.1)[-1]
    assert state.grid.shape[0] > 1.5 * state.grid.shape[1]
    assert state.u(2, 10.25) > 0.5 and state.u(10.25, 2) == 0


def test_the_heat_equation_and_its_tails():
    state = fp.Scheme(m=1, s=1, stepper="rkl2").solve(fp.Gaussian((0, 0), 0.5), h=0.1, times=0.375)[-1]
    expected = fp.Scheme(s=1).solve(fp.Gaussian((0, 0), 1), h=0.1, times=0)[0]
    assert fp.compare(fp.State(0, state.grid, state.density), expected).u_l1 < 3e-3


def test_escape_by_axis_and_side():
    with pytest.warns(fp.FracPMEWarning, match="left the window"):
        state = fp.Scheme(s=0.5).solve(fp.Box((0, 0), (1, 1)), h=0.1, times=1, window=[(-9, 9), (-9, 0.8)])[-1]
    assert state.mass == pytest.approx(1, rel=1e-12)
    assert state.escaped[1, 1] > 0.3 and np.count_nonzero(state.escaped) == 1


def test_what_has_no_meaning_says_so():
    data, scheme = fp.Dirac(at=(0, 0)), fp.Scheme(s=0.5)
    state = scheme.solve(data, h=0.5, times=0)[0]
    for action in (
        lambda: state.v(0),
        lambda: state.cumulative,
        lambda: fp.distance(state, state),
        lambda: scheme.solve(data, h=0.5, times=1, tau="cfl1"),
        lambda: fp.Scheme(s=0.5, laplacian="midpoint").solve(data, h=0.5, times=1),
        lambda: fp.Scheme(s=0.5, m=1.5).solve(data, h=0.5, times=1),
    ):
        with pytest.raises(ValueError, match="one dimension only"):
            action()
    with pytest.raises(TypeError, match="one coordinate argument for each axis"):
        state.u(0)


def test_pure_decay_is_not_held_up_by_noise_in_empty_cells():
    with pytest.warns(fp.FracPMEWarning, match="has left the window"):
        solution = fp.Scheme(m=1, s=0).solve(fp.Box((0, 0), (1, 1)), h=1 / 8, times=1, window=[(-1, 2)] * 2)
    assert solution.stats.retries <= 2 and solution[-1].density.min() >= 0
    assert solution.u(0.5, 0.5) == pytest.approx(np.exp(-1), rel=0.03)  # u_t = -u
    assert solution[-1].mass == pytest.approx(1, rel=1e-13)


@pytest.mark.parametrize("shape", [(150, 131), (31, 24, 27)])
def test_muscl_gives_the_same_bits_by_slabs_as_on_the_whole_array(shape):
    class Whole(fp.GradientDiscretization):
        reach = 2

        def slopes(self, density):
            return fp.MUSCL().slopes(density)

    density, grid = np.random.default_rng(0).random(shape), fp.Grid(0.1, [0] * len(shape), shape)
    by_slabs, whole = (fp.Scheme(m=3, s=1, gradient=each).system(grid).rate(density, 0) for each in ("muscl", Whole()))
    assert np.array_equal(by_slabs, whole)
