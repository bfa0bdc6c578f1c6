"""Finds where to cut the line, so that Gauss's rule integrates a user's function on every piece.

The function is sampled on a fine grid. Each sample is compared with the cubic through its four neighbours on the
coarsest grid that it is new to, as for interpolating wavelets. Where the two differ, the function has a feature of that
grid's spacing. A feature that is still there on the finest grid may be a jump, which bisection then locates.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, final

import numpy as np

from fracpme.numerics.arrays import Array

SAMPLES = 2**13
_COARSEST = 8  # intervals
_INSET = (math.sqrt(5) - 2) / 4  # of the spacing. The samples then avoid the ends, and are in step with no usual wave.
_ROUNDING = 1e-13  # of the largest value
_MOST_JUMPS = 256
_BISECTIONS = 40


@final
class Breakpoints(NamedTuple):
    """Points, each with the share of the integral of |function| that may be missed without a cut there."""

    x: Array
    shares: Array

    def above(self, share: float) -> Array:
        """The points that matter more than this."""
        return self.x[self.shares > share]

    def joined(self, other: "Breakpoints") -> "Breakpoints":
        """Those of both."""
        return Breakpoints(np.append(self.x, other.x), np.append(self.shares, other.shares))


NO_BREAKPOINTS = Breakpoints(np.zeros(0), np.zeros(0))


def breakpoints_of(function: Callable[[Array], Array], low: float, high: float) -> Breakpoints:
    """The breakpoints between `low` and `high`. The function is read only there, and need not be finite."""

    def finite(x: Array) -> Array:
        return np.nan_to_num(function(x), posinf=0, neginf=0)

    inset = _INSET * (high - low) / SAMPLES
    x = np.linspace(low + inset, high - inset, SAMPLES + 1)
    values = finite(x)
    sizes = np.abs(values)
    if not sizes.any():
        return NO_BREAKPOINTS
    noise = _ROUNDING * sizes.max()

    shares = np.zeros(len(x))
    stride = SAMPLES // _COARSEST // 2
    while stride:
        known = values[:: 2 * stride]
        new = values[stride :: 2 * stride]
        misses = np.maximum(np.abs(new - _midway(known)) - noise, 0) * (stride / sizes.sum())
        for start in (0, stride, 2 * stride):  # the new sample, and the two beside it
            cuts = shares[start :: 2 * stride][: len(misses)]
            np.maximum(cuts, misses, out=cuts)
        stride //= 2

    # A jump shows as a peak of the third differences, which is about twice as high as the jump.
    steps = np.abs(np.diff(np.pad(values, 1, mode="reflect", reflect_type="odd"), 3))
    beside = np.pad(steps, 1)
    peaks = np.flatnonzero((steps > beside[:-2]) & (steps >= beside[2:]) & (steps > 1e3 * noise))
    peaks = peaks[np.argsort(steps[peaks])[-_MOST_JUMPS:]]
    peaks = peaks[steps[peaks] > np.abs(np.diff(values))[peaks] / 2]
    found = Breakpoints(x[shares > 0], shares[shares > 0])
    if not len(peaks):
        return found
    jumps = _bisected(finite, x[peaks], x[peaks + 1])
    return found.joined(Breakpoints(jumps, steps[peaks] * SAMPLES / sizes.sum()))


def _midway(values: Array) -> Array:
    """The cubic through four neighbours, halfway between each two."""
    first, last = (4 * each[0] - 6 * each[1] + 4 * each[2] - each[3] for each in (values, values[::-1]))
    padded = np.concatenate([[first], values, [last]])
    return np.asarray((9 * (padded[1:-2] + padded[2:-1]) - (padded[:-3] + padded[3:])) / 16)


def _bisected(function: Callable[[Array], Array], lows: Array, highs: Array) -> Array:
    """The place of the steepest change in each interval."""
    at_lows = function(lows)
    at_highs = function(highs)
    for _ in range(_BISECTIONS):
        middles = (lows + highs) / 2
        values = function(middles)
        is_left = np.abs(values - at_lows) > np.abs(at_highs - values)
        highs = np.where(is_left, middles, highs)
        at_highs = np.where(is_left, values, at_highs)
        lows = np.where(is_left, lows, middles)
        at_lows = np.where(is_left, at_lows, values)
    return highs
