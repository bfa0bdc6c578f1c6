from itertools import islice, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import EXPLICIT, EXPONENTS, FAST, ORDERS, TWO_BUMPS, cell_values, experiment

import fracpme as fp

LIMITERS = {  # Sweby's φ(r)
    "minmod": lambda r: max(0, min(1, r)),
    "van Leer": lambda r: (r + abs(r)) / (1 + abs(r)),
    "MC": lambda r: max(0, min(2 * r, (1 + r) / 2, 2)),
    "Koren": lambda r: max(0, min(2 * r, (1 + 2 * r) / 3, 2)),
    "superbee": lambda r: max(0, min(2 * r, 1), min(r, 2)),
}
GRADIENTS = ["upwind", "rusanov", "weno", *map(fp.MUSCL, LIMITERS)]


@given(st.sampled_from(list(LIMITERS)), st.floats(-5, 5))
def test_limiters(name, r):
    backward, _ = fp.MUSCL(name).slopes(np.array([9, 10, 10 + r]))
    _, forward = fp.MUSCL(name).slopes(np.array([10 + r, 10, 9]))
    assert [backward[2], forward[1]] == pytest.approx([10 + LIMITERS[name](r) / 2] * 2)


def test_an_unknown_limiter_lists_the_others():
    with pytest.raises(ValueError, match="minmod, van-leer"):
        fp.MUSCL("albada")


@pytest.mark.parametrize(("gradient", "stepper"), list(product(GRADIENTS, EXPLICIT)))
def test_mass_and_sign_for_every_combination(gradient, stepper):
    data = fp.Dirac(0.2, 0.9) + fp.Box(-1, 0)
    for m, s in ((2, 0.25), (3, 0.8)):
        solution = fp.Scheme(m=m, s=s, gradient=gradient, stepper=stepper).solve(data, h=2**-5, times=[0.01, 0.3])
        np.testing.assert_allclose(fp.mass(solution), 1.2, rtol=1e-12)
        assert min(state.density.min() for state in solution) >= 0


@given(cell_values(), EXPONENTS, ORDERS, st.sampled_from(["muscl", "rusanov"]), st.sampled_from(EXPLICIT[:3]))
def test_the_maximum_principle(u, m, s, gradient, stepper):
    states = islice(fp.Scheme(m=m, s=s, gradient=gradient, stepper=stepper).steps(u, h=0.1), 15)
    assert fp.maximum(list(states)[-1]) <= u.max()


@pytest.mark.parametrize("gradient", GRADIENTS)
def test_no_gradient_has_a_unit_of_its_own(gradient):
    scheme = fp.Scheme(m=3, s=0.5, gradient=gradient, stepper="ssprk3")
    unit, tiny = (scheme.solve(a * TWO_BUMPS, h=0.1, times=a**-2).v(np.arange(-3, 3, 0.1)) / a for a in (1, 1e-12))
    np.testing.assert_allclose(tiny, unit, atol=1e-12)


@pytest.mark.parametrize("number", [1, 2])
@pytest.mark.parametrize(("s", "allowed"), [(0.25, 3.5e-4), (0.5, 5e-5), (0.75, 6e-6)])
def test_accuracy_of_muscl_with_rkl2(number, s, allowed):
    exact = experiment(number, s)
    solution = fp.Scheme(s=s, **FAST).solve(exact, h=2**-9, times=1)
    assert fp.compare(solution, exact).v_max <= allowed
    assert solution[-1].mass == pytest.approx(exact.mass, rel=1e-12)


def test_reference_values_of_experiment_3():
    solution = fp.Scheme(m=4, s=0.5, **FAST).solve(TWO_BUMPS, h=2**-9, times=1)
    np.testing.assert_allclose(solution.v(range(-2, 3)), [0.176286, 0.729588, 0.887988, 0.944723, 1.270958], atol=3e-6)
    assert solution[-1].mass == pytest.approx(1.3319814485, abs=1e-10)


@pytest.mark.parametrize(
    ("parts", "order"), [(FAST, 1.9), ({"gradient": "weno", "stepper": "ssprk3", "laplacian": "quadratic"}, 2.5)]
)
def test_order_while_experiment_3_is_smooth(parts, order):
    study = fp.convergence(fp.Scheme(m=4, s=0.5, **parts), TWO_BUMPS, [2**-7, 2**-8, 2**-10], t=0.1)
    assert study.orders["v_max"].min() >= order


def test_rusanov_differs_from_upwind_and_converges():
    reference = fp.Scheme(m=4, s=0.5, **FAST).solve(TWO_BUMPS, h=2**-9, times=1)
    rusanov, upwind = (
        fp.convergence(fp.Scheme(m=4, s=0.5, gradient=name), TWO_BUMPS, [2**-4, 2**-7], reference=reference)
        for name in ("rusanov", "upwind")
    )
    assert rusanov.orders["u_l1"][0] > 0.7
    assert rusanov.errors["u_l1"][0] != pytest.approx(upwind.errors["u_l1"][0], rel=1e-3)


def test_weno_gives_the_same_bits_by_slabs_as_on_a_short_line():
    period = np.random.default_rng(0).random(50)
    long, short = (np.array(fp.WENO().slopes(np.tile(period, count))) for count in (1000, 3))
    assert np.array_equal(long[:, 50:-51], np.tile(short[:, 50:100], 998))
