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

_SAMPLES = 1024  # times at which pulses are looked for
_BRIEF = 30  # a second difference in time counts if it is this many times the usual one
_POINTS = 4096  # at which V is read in space
_LOOKS = 5  # times at which barriers are looked for, if V changes
_HIDDEN = 50  # a jump, a kink or a pole departs from the chords by a few second differences at most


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
        x = np.linspace(low, high, 14)[1:-1]
        times = []
        potential = self.potential
        source = self.source
        if potential is not None and potential.depends_on_time:
            times += self._abrupt(lambda t: potential(x, t=t))
        if source is not None and source.depends_on_time:
            times += self._abrupt(lambda t: source(u, x, t=t).cumsum())
        return sorted(times)

    def hides_barrier(self, x: Array, t: float, u: float, h: float) -> bool:
        """Whether, up to t, V has had a barrier or a well that shows at none of the points x and would stop mass."""
        if (potential := self.potential) is None:
            return False
        times = np.linspace(self.start, t, _LOOKS).tolist() if potential.depends_on_time else [self.start]
        height = max(_hidden_height(functools.partial(potential.unchecked, t=each), x) for each in times)
        # The pressure of the mass in one cell carries it over anything much lower than that.
        return height > 0.1 * self.pressure(u, h)

    def hides_peak(self, x: Array, t: float, u: float) -> bool:
        """Whether the source at the density u has a peak that shows at none of the points x."""
        source = self.source
        return source is not None and _hidden_height(lambda x: source.unchecked(u, x, t=t), x) > 0

    def _abrupt(self, row: Callable[[float], Array]) -> list[float]:
        """The times since the start at which the differences within a row of values change abruptly."""
        times = (self.end - self.start) * (np.arange(_SAMPLES) + 1 / 3) / _SAMPLES
        try:
            values = np.array([row(self.start + t) for t in times.tolist()])
        except ArgumentError:  # the run itself reports this, if the mass gets there
            return []
        bends = np.diff(np.diff(values, axis=1), 2, axis=0)
        usual = np.median(np.abs(bends), axis=0) + 1e-12 * np.abs(values).max()
        around = np.pad(bends, ((1, 1), (0, 0)))
        is_peak = (bends * (bends - around[:-2]) > 0) & (bends * (bends - around[2:]) >= 0)
        return [float(t) for t in times[1:-1][(is_peak & (np.abs(bends) > _BRIEF * usual)).any(axis=1)]]


def escape_time(potential: Potential, start: float, distances: Array, sign: float) -> float:
    """The time in which sign · V alone carries a point through these signed distances; inf if it would stop."""
    try:
        drops = -sign * np.diff(potential(start + np.append(0, distances)))
    except Exception:  # V need not exist that far out
        return math.inf
    return float(np.sum(np.diff(distances, prepend=0) ** 2 / drops)) if (drops > 0).all() else math.inf


def _hidden_height(function: Callable[[Array], Array], x: Array) -> float:
    """About the height of the highest peak or dip that shows at none of the evenly spaced points x."""
    if not 3 <= len(x) <= _POINTS // 2:
        return 0.0
    count = _POINTS // len(x)
    between = x[:-1, None] + np.diff(x)[:, None] * (np.arange(count) + 1 / 3) / count
    try:
        seen = function(x)
        actual = function(between)
    except ArgumentError:  # the run itself reports this, if the mass gets there
        return 0.0
    seen = np.where(np.isfinite(seen), seen, np.nan)  # likewise
    departure = np.fmax.reduce(np.abs(actual - np.interp(between, x, seen)), axis=1)
    bends = sliding_window_view(np.pad(np.abs(np.diff(seen, 2)), 2), 4).max(axis=1)
    return float(np.fmax.reduce(departure - _HIDDEN * bends) - 1e-6 * np.fmax.reduce(np.abs(seen)))
