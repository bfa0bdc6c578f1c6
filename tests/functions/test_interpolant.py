"""The derivatives, kinks and cusps that particles read from V and W."""

import numpy as np
import pytest

from fracpme.functions.interpolant import Interpolant
from fracpme.functions.poles import cusp_of


@pytest.mark.parametrize(
    ("interaction", "expected"),
    [(lambda r: -np.exp(-r), (1, 1)), (lambda r: r**1.5 + r**2, (1.5, 1.5)), (lambda r: r**-0.5, (-0.5, -0.5))],
)
def test_the_cusp_of_an_interaction_is_found(interaction, expected):
    with np.errstate(all="ignore"):
        cusp, smooth = cusp_of(interaction, 1.0), cusp_of(lambda r: np.exp(-(r**2)), 1.0)
    assert (cusp.strength, cusp.power) == pytest.approx(expected, rel=1e-6)
    assert smooth is None


def fitted(function):
    fit = Interpolant(lambda x, t: function(x), 4, 96)
    fit.cover(-2, 0, 2)
    return fit


def test_an_interpolant_resolves_a_narrow_well_and_finds_a_kink():
    x = np.linspace(-3, 3, 1001)
    well = fitted(lambda x: -np.exp(-400 * (x - 1) ** 2))
    assert well.slope(x) == pytest.approx(800 * (x - 1) * np.exp(-400 * (x - 1) ** 2), abs=1e-9)
    assert not well.kinks
    kinks = fitted(lambda x: np.abs(x - 0.3)).kinks
    assert kinks and np.allclose(kinks, 0.3, atol=1e-4)
