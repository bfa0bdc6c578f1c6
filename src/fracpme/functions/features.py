"""Finds what V and a source do between the samples of a method: barriers and peaks in space, and pulses in time.

Runs that all miss such a feature agree with one another, so their differences say nothing about it.
"""

import functools
import math
from collections.abc import Callable
from typing import final

import attrs
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fracpme.exceptions import ArgumentError
from fracpme.functions.forces import Potential, Source
from fracpme.numerics.arrays import Array

# Pulses in time.
_SAMPLES = 1024  # times at which pulses are looked for, so that one of a thousandth of the run is met
_PULSE_POINTS = 12  # in space; they are few, since each of those times costs a call
_BRIEF = 30  # a second difference in time counts if it is this many times the usual one, which is a generous margin
_ROUNDING = 1e-12  # of the largest value: the usual second difference, where the function does not change

# Barriers and peaks in space.
_POINTS = 4096  # at which V is read in space
_LOOKS = 5  # times at which barriers are looked for, if V changes
_HIDDEN = 50  # a jump, a kink or a pole departs from the chords by a few second differences at most
_LEAST_HEIGHT = 1e-6  # of the largest value: anything lower may be noise, as from float32
_STOPPING_HEIGHT = 0.1  # of the pressure of the mass in one cell, which carries it over anything much lower

_OFFSET = 1 / 3  # of their spacing, so that the samples avoid the round numbers at which a function may jump


@final
@attrs.frozen
class Features:
    """The narrow features of V and the source g, on the line, from `start` to `end`. Either may be None.

    `pressure(u, h)` is about the pressure of a cell of the width h and the density u.
    """

    potential: Potential | None
    source: Source | None
    start: float
    end: float
    pressure: Callable[[float, float], float]

    def pulses(self, low: float, high: float, u: float = 0.0) -> list[float]:
        """The times since the start at which the force, or the source at the density u, changes abruptly there.

        They ascend, and one lies within each pulse that lasts more than a thousandth of the run.
        """
        x = np.linspace(low, high, _PULSE_POINTS + 2)[1:-1]
        times = []
        potential = self.potential
        source = self.source
        if potential is not None and potential.depends_on_time:
            times += self._abrupt(lambda t: potential(x, t=t))
        if source is not None and source.depends_on_time:
            # The differences within a row count. Those of V are the force, and those of this sum are the source.
            times += self._abrupt(lambda t: source(u, x, t=t).cumsum())
        return sorted(times)

    def hides_barrier(self, x: Array, t: float, u: float, h: float) -> bool:
        """Whether, up to t, V has had a barrier or a well that shows at none of the points x and would stop mass."""
        potential = self.potential
        if potential is None:
            return False
        times = np.linspace(self.start, t, _LOOKS).tolist() if potential.depends_on_time else [self.start]
        height = max(_hidden_height(functools.partial(potential.unchecked, t=each), x) for each in times)
        return height > _STOPPING_HEIGHT * self.pressure(u, h)

    def hides_peak(self, x: Array, t: float, u: float) -> bool:
        """Whether the source at the density u has a peak that shows at none of the points x."""
        source = self.source
        return source is not None and _hidden_height(lambda x: source.unchecked(u, x, t=t), x) > 0

    def _abrupt(self, row: Callable[[float], Array]) -> list[float]:
        """The times since the start at which the differences within a row of values change abruptly."""
        times = (self.end - self.start) * (np.arange(_SAMPLES) + _OFFSET) / _SAMPLES
        try:
            values = np.array([row(self.start + t) for t in times.tolist()])
        except ArgumentError:  # the run itself reports this, if the mass gets there
            return []
        bends = np.diff(np.diff(values, axis=1), 2, axis=0)
        sizes = np.abs(bends)
        usual = np.median(sizes, axis=0) + _ROUNDING * np.abs(values).max()
        padded = np.pad(bends, ((1, 1), (0, 0)))
        exceeds_earlier = bends * (bends - padded[:-2]) > 0
        reaches_later = bends * (bends - padded[2:]) >= 0
        is_abrupt = exceeds_earlier & reaches_later & (sizes > _BRIEF * usual)
        return [float(t) for t in times[1:-1][is_abrupt.any(axis=1)]]


def escape_time(potential: Potential, start: float, distances: Array, sign: float) -> float:
    """The time in which sign · V alone carries a point through these signed distances; inf if it would stop."""
    try:
        drops = -sign * np.diff(potential(start + np.append(0, distances)))
    except Exception:  # V need not exist that far out
        return math.inf
    if not (drops > 0).all():
        return math.inf
    lengths = np.diff(distances, prepend=0)
    return float(np.sum(lengths**2 / drops))


def _hidden_height(function: Callable[[Array], Array], x: Array) -> float:
    """About the height of the highest peak or dip that shows at none of the evenly spaced points x."""
    has_second_differences = len(x) >= 3
    has_room_between = len(x) <= _POINTS // 2
    if not (has_second_differences and has_room_between):
        return 0.0
    count = _POINTS // len(x)
    between = x[:-1, None] + np.diff(x)[:, None] * (np.arange(count) + _OFFSET) / count
    try:
        seen = function(x)
        actual = function(between)
    except ArgumentError:  # the run itself reports this, if the mass gets there
        return 0.0
    seen = np.where(np.isfinite(seen), seen, np.nan)  # likewise
    chords = np.interp(between, x, seen)
    departures = np.fmax.reduce(np.abs(actual - chords), axis=1)  # fmax passes over NaN
    bends = np.pad(np.abs(np.diff(seen, 2)), 2)
    nearby_bends = sliding_window_view(bends, 4).max(axis=1)  # at the two points on either side of each interval
    height = np.fmax.reduce(departures - _HIDDEN * nearby_bends)
    noise = _LEAST_HEIGHT * np.fmax.reduce(np.abs(seen))
    return float(height - noise)
