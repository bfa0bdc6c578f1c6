"""The averages of W over cells, against closed forms."""

import math

import numpy as np
import pytest
from scipy.integrate import dblquad

from fracpme.functions.forces import Interaction
from fracpme.functions.interaction_table import InteractionTable


@pytest.mark.parametrize(
    ("kernel", "integral"),
    [
        (lambda x: abs(x) ** -0.9, lambda x: 10 * x**0.1),
        (lambda x: -math.log(abs(x)), lambda x: x - x * np.log(x)),
        (abs, lambda x: x * x / 2),
        (lambda x: 1.0 * (abs(x) < 0.37), lambda x: np.minimum(x, 0.37)),
    ],
)
def test_cell_averages_of_poles_kinks_and_jumps(kernel, integral):
    ends = integral(np.arange(0.05, 0.9, 0.1))
    table = InteractionTable(Interaction(kernel), 0.1).up_to((8,))
    np.testing.assert_allclose(table[8:], np.diff(ends, prepend=-ends[0]) / 0.1, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("h", [1e3, 1e12])
@pytest.mark.parametrize("dim", [1, 2])
def test_a_kernel_far_narrower_than_a_cell(h, dim):
    table = InteractionTable(Interaction(lambda *x: np.exp(-sum(np.square(x)))), h).up_to((1,) * dim)
    assert table.max() == table.sum() == pytest.approx((math.sqrt(math.pi) / h) ** dim, rel=1e-3, abs=0)


def test_a_pole_that_round_off_spoils_near_0():
    table = InteractionTable(Interaction(lambda x: np.log(1 - np.cos(x))), 1e-3).up_to((0,))
    assert table.item() == pytest.approx(2 * (math.log(5e-4) - 1) - math.log(2), rel=1e-5)


def test_the_cell_average_of_a_pole_in_the_plane():
    table = InteractionTable(Interaction(lambda x, y: 1 / np.hypot(x, y)), 1).up_to((1, 1))
    beside = dblquad(lambda x, y: 1 / math.hypot(x, y), 0.5, 1.5, -0.5, 0.5)[0]
    assert table[1] == pytest.approx([beside, 4 * math.asinh(1), beside], rel=1e-3)
