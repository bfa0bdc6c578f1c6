"""Finds where to cut the line, so that Gauss's rule integrates a user's function on every piece.

The function is sampled on a fine grid. Each sample is compared with the cubic through its four neighbours on the
coarsest grid that it is new to, as for interpolating wavelets. Where the two differ, the function has a feature of that
grid's spacing. A feature that is still there on the finest grid may be a jump, which bisection then locates.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, final

import numpy as np
from numpy.typing import NDArray

from fracpme.numerics.arrays import Array

SAMPLES = 2**13  # intervals of the finest grid; a feature that is narrower than one of them can be missed
_COARSEST = 8  # intervals of the coarsest grid; the cubics need at least three
_INSET = (math.sqrt(5) - 2) / 4  # of the spacing. The samples then avoid the ends, and are in step with no usual wave.
_ROUNDING = 1e-13  # of the largest value: a few hundred times the machine epsilon
_LEAST_JUMP = 1e3  # times that; a generous margin
_MOST_JUMPS = 256  # only the highest are located, which bounds the cost for a function that is rough everywhere
_BISECTIONS = 40  # these shrink one of the 2^13 intervals to 2^-53 of the whole, which is round-off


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
    total = sizes.sum()

    shares = _shares_at_stake(values, noise, total)
    found = Breakpoints(x[shares > 0], shares[shares > 0])
    intervals, heights = _likely_jumps(values, noise)
    if not len(intervals):
        return found
    jumps = _bisected(finite, x[intervals], x[intervals + 1])
    return found.joined(Breakpoints(jumps, heights * SAMPLES / total))


def _shares_at_stake(values: Array, noise: float, total: float) -> Array:
    """For each sample, the largest share of the `total` by which a cubic on any grid is off next to it."""
    shares = np.zeros(len(values))
    stride = SAMPLES // _COARSEST // 2
    while stride:
        known = values[:: 2 * stride]
        new = values[stride :: 2 * stride]
        errors = np.maximum(np.abs(new - _midway(known)) - noise, 0)
        misses = errors * (stride / total)
        for start in (0, stride, 2 * stride):  # the new sample, and the two beside it
            cuts = shares[start :: 2 * stride][: len(misses)]
            np.maximum(cuts, misses, out=cuts)
        stride //= 2
    return shares


def _likely_jumps(values: Array, noise: float) -> tuple[NDArray[np.intp], Array]:
    """The intervals between samples that may hold a jump, and the third difference across each.

    A jump shows as a peak of the third differences, which is about twice as high as the jump.
    """
    extended = np.pad(values, 1, mode="reflect", reflect_type="odd")
    third = np.abs(np.diff(extended, 3))
    padded = np.pad(third, 1)
    is_peak = (third > padded[:-2]) & (third >= padded[2:])
    peaks = np.flatnonzero(is_peak & (third > _LEAST_JUMP * noise))
    highest = peaks[np.argsort(third[peaks])[-_MOST_JUMPS:]]
    rises = np.abs(np.diff(values))[highest]
    jumps = highest[third[highest] > rises / 2]  # on a smooth slope, the third difference is far below the rise
    return jumps, third[jumps]


def _midway(values: Array) -> Array:
    """The cubic through four neighbours, halfway between each two."""
    padded = np.concatenate([[_extrapolated(values)], values, [_extrapolated(values[::-1])]])
    inner = padded[1:-2] + padded[2:-1]
    outer = padded[:-3] + padded[3:]
    return np.asarray((9 * inner - outer) / 16)


def _extrapolated(values: Array) -> float:
    """The cubic through the first four values, one step before them."""
    return float(4 * values[0] - 6 * values[1] + 4 * values[2] - values[3])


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
