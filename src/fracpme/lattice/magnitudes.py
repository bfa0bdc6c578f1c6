"""Refuses sizes at which the arithmetic of a step would leave the range of floating point."""

import math

import numpy as np

from fracpme.equation import Equation
from fracpme.exceptions import LimitError
from fracpme.inputs.contracts import call, returned
from fracpme.mobilities.base import Mobility
from fracpme.mobilities.power import Power
from fracpme.numerics.arrays import Array
from fracpme.registry import label

_DIGITS = 290  # floating point ends near 1e±308, and sums over the cells need some room
_DIGITS_OF_U = 16  # a smaller relative change leaves u as it is
_LEAST_H = 1e-100
_MOST_H = 1e100
OTHER_UNITS = "choose units in which u and x are nearer to 1"


def check_spacing(h: float) -> None:
    """Refuses an h whose cube cannot be represented."""
    if not _LEAST_H <= h <= _MOST_H:
        raise LimitError(f"h = {h:g} is outside the range from 1e-100 to 1e100 that the lattice takes; {OTHER_UNITS}")


def mobility_at(mobility: Mobility, u: Array) -> Array:
    """f(u), checked. Only the values count: an overflow on the way to a finite value does no harm."""
    with np.errstate(all="ignore"):
        values = np.asarray(call(mobility, "__call__", u))
    if values.size and values.item(-1) == math.inf:
        raise LimitError(f"{label(mobility)} overflows at u = {u[-1]:.3g}; rescale u so that it is nearer to 1")
    return returned(mobility, "__call__", values, u.shape, scalar=True)


def _is_plainly_in_range(equation: Equation, peak: float, h: float) -> bool:
    """A quick test for the usual case, since a short run would notice the time of the full one."""
    if type(equation.mobility) is not Power:
        return False
    powers = equation.mobility.m + equation.pressure_exponent
    return powers * abs(math.log10(peak)) + 2 * abs(math.log10(h)) < _DIGITS


def check_range(equation: Equation, peak: float, h: float, duration: float = 0.0) -> None:
    """Refuses a maximum of |u| at which a step overflows, or underflows while u should change within `duration`."""
    if peak == 0 or _is_plainly_in_range(equation, peak, h):
        return
    mobility = mobility_at(equation.mobility, np.array([peak])).item()
    if mobility <= 0:
        return
    log_h = math.log10(h)
    log_power = equation.pressure_exponent * math.log10(peak)
    velocity = log_power + (1 - 2 * equation.s) * log_h
    flux = velocity + math.log10(mobility)
    frequency = flux - log_h - math.log10(peak)
    sizes = (log_power, velocity, velocity + log_h, flux, flux - log_h, frequency)  # u^n, Φ, P, F, du/dt and 1 / τ
    changes = duration > 0 and frequency + math.log10(duration) > -_DIGITS_OF_U
    if max(sizes) > _DIGITS or (changes and min(sizes) < -_DIGITS):
        fault = "overflow" if max(sizes) > _DIGITS else "underflow"
        raise LimitError(
            f"with max |u| = {peak:.3g} and h = {h:g}, a step would {fault} in floating point; {OTHER_UNITS}"
        )
