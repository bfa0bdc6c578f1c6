import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fracpme.methods.estimate import remainder
from fracpme.methods.monitors import Settling


@given(st.floats(0.35, 0.9), st.integers(2, 6))
def test_the_remainder_of_a_geometric_sequence(ratio, count):
    errors = 1e-3 * ratio ** np.arange(count + 1)
    assert remainder(-np.diff(errors), plausible=0.35) == pytest.approx(errors[-1])


def test_a_difference_is_not_taken_for_an_error():
    assert remainder(-np.diff([5e-3, 3e-3, 2e-3, 1e-3]), plausible=0.35) >= 1e-3
    assert remainder([1e-2], plausible=0.35) == 1


def test_a_difference_that_is_small_by_chance_is_not_believed():
    assert remainder([1e-2, 5e-3, 1e-9], plausible=0.35) > 5e-4


def settle(distance, tolerance):
    """Watches a flow whose distance from its limit is `distance(t)`; returns the true and the estimated one."""
    settling = Settling(tolerance, lambda a, b: abs(a - b))
    for t in 2.0 ** np.arange(-3, 60):
        if settling.observe(t, distance(t)):
            return distance(t), settling.distance
    return None


@pytest.mark.parametrize(
    "distance",
    [
        lambda t: math.exp(-t),
        lambda t: 1 / (1 + t),
        lambda t: (1 + t) ** -0.5,
        lambda t: math.exp(-t) + 0.1 * math.exp(-1e-6 * t),
    ],
    ids=["exponential", "algebraic", "slowly algebraic", "metastable"],
)
def test_a_flow_is_followed_until_it_has_settled(distance):
    true, estimate = settle(distance, 1e-4)
    assert true <= 1.01 * estimate <= 1e-4


@pytest.mark.parametrize(
    "distance",
    [math.log, lambda t: 1e-12 * t, lambda t: math.exp(-t) - 1e-6 * t],
    ids=["self-similar", "a slow drift", "a drift behind a decay"],
)
def test_a_flow_that_keeps_moving_does_not_settle(distance):
    assert settle(distance, 1e-4) is None


@pytest.mark.parametrize(("end", "settles"), [(1e4, True), (1e12, False), (math.inf, False)])
def test_a_flow_settles_only_if_the_rate_that_remains_is_harmless_up_to_the_end(end, settles):
    settling = Settling(1e-2, lambda a, b: abs(a - b), end, has_rates=True)
    assert any(settling.observe(t, math.exp(-t) - 1e-11 * t) for t in 2.0 ** np.arange(-3, 12)) == settles
