"""Exponential time steps, which take a linear part of the equation exactly, so that diffusion sets no limit on them.

The method is Krogstad's exponential Runge-Kutta method (2005), of order 4. One step and two half steps give the error
and an extrapolated result.
"""

import math
from collections.abc import Callable

import numpy as np

from fracpme.numerics.arrays import Array
from fracpme.numerics.fourier import Amplitudes

EVALUATIONS = 11  # of the rate, in a double step
STEP_ORDER = 4
_SERIES_BELOW = 0.25  # for smaller |z|, the recurrence for the φ functions would cancel more than two digits
_SERIES = [1 / math.factorial(k + 3) for k in reversed(range(10))]  # of φ_3, which is then good to round-off


def double_step(
    rate: Callable[[Amplitudes, float], Amplitudes], linear: Array, start: Amplitudes, t: float, tau: float
) -> tuple[Amplitudes, Amplitudes]:
    """The extrapolation from one step of tau and two of tau / 2, and the difference between the two results.

    Args:
        rate: The derivative in time of the coefficients, given them and the time.
        linear: The diagonal part of the rate that is taken exactly. It should be as stiff as the rate.
        start: The coefficients at the time t.
        t: The time.
        tau: The length of the double step.
    """

    def rest(coefficients: Amplitudes, time: float) -> Amplitudes:
        return rate(coefficients, time) - linear * coefficients

    whole, half, quarter = zip(*phi_functions(np.multiply.outer([tau, tau / 2, tau / 4], linear)), strict=True)
    long = _KrogstadStep(tau, whole, half)
    short = _KrogstadStep(tau / 2, half, quarter)
    first = rest(start, t)
    middle = short(rest, start, first, t)
    end = short(rest, middle, rest(middle, t + tau / 2), t + tau / 2)
    difference = end - long(rest, start, first, t)
    return end + difference / (2**STEP_ORDER - 1), difference


def phi_functions(z: Array) -> tuple[Array, Array, Array, Array]:
    """e^z, and φ_k(z) = Σ_j z^j / (j + k)! for k = 1, 2, 3."""
    is_small = np.abs(z) < _SERIES_BELOW
    large = np.where(is_small, 1, z)
    first = np.expm1(large) / large
    second = (first - 1) / large
    third = (second - 1 / 2) / large
    small = z[is_small]
    third[is_small] = series = np.polyval(_SERIES, small)
    second[is_small] = series = 1 / 2 + small * series
    first[is_small] = 1 + small * series
    return np.exp(z), first, second, third


class _KrogstadStep:
    """A step of the length tau, given the φ functions of the linear part over the whole step and over half of it."""

    def __init__(self, tau: float, whole: tuple[Array, ...], half: tuple[Array, ...]) -> None:
        self._tau = tau
        self._decay = whole[0]
        self._half_decay = half[0]
        self._first, self._second, self._third = (tau * phi for phi in whole[1:])
        self._half_first = tau / 2 * half[1]
        self._half_second = tau * half[2]

    def __call__(
        self, rest: Callable[[Amplitudes, float], Amplitudes], start: Amplitudes, at_start: Amplitudes, t: float
    ) -> Amplitudes:
        """`rest` is the rate without its linear part. The stages are written as changes of it since the start."""
        middle = t + self._tau / 2
        end = t + self._tau
        euler_half = self._half_decay * start + self._half_first * at_start
        euler = self._decay * start + self._first * at_start
        a = rest(euler_half, middle) - at_start
        b = rest(euler_half + self._half_second * a, middle) - at_start
        c = rest(euler + 2 * self._second * b, end) - at_start
        both = a + b
        return np.asarray(euler + self._second * (2 * both - c) + 4 * self._third * (c - both))
