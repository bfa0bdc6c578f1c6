"""Reads a function of u a little beyond the ends of its domain.

The function may be a table that ends just where the data does. Round-off, the stages of a step and the differences
that measure a derivative then pass its end, although the solution does not.
"""

import math
from typing import final

import numpy as np

from fracpme.exceptions import ArgumentError
from fracpme.functions.sampler import AbstractSampler
from fracpme.numerics.arrays import Array, largest, smallest

# How far beyond an end a value may lie: a share of the range of the values, for the overshoot of a stage, and a share
# of their size, for a difference.
_OF_RANGE = 1 / 32
_OF_SIZE = 1 / 512
_CLOSER = 2.0**-16  # the slope at an end is taken over the reach, and over this share of it
_STEEPER = 4  # if the second is this many times the first, the end is a pole or a cusp
_BISECTIONS = 64  # these locate an end to less than the round-off of the values


@final
class Continued:
    """The function, mirrored in the last point of its graph, which keeps its slope there. Far beyond, it raises."""

    def __init__(self, function: AbstractSampler) -> None:
        self._function = function
        # The ends of its domain, as far as they have been met.
        self._low = -math.inf
        self._high = math.inf

    def __call__(self, u: Array) -> Array:
        try:
            return self._mirrored(u)
        except ArgumentError:
            known = self._low, self._high
            self._low = max(self._low, self._end_near(smallest(u), _reach(u)))
            self._high = min(self._high, self._end_near(largest(u), -_reach(u)))
            if (self._low, self._high) == known:
                raise
        return self._mirrored(u)

    def _mirrored(self, u: Array) -> Array:
        if math.isinf(self._low) and math.isinf(self._high):
            return self._function(u)
        ends = np.clip(u, self._low, self._high)
        is_beyond = (ends != u) & (np.abs(u - ends) <= _reach(u))
        values = self._function(np.where(is_beyond, 2 * ends - u, u))
        values[is_beyond] = 2 * self._function(ends[is_beyond]) - values[is_beyond]
        return values

    def _end_near(self, outside: float, inwards: float) -> float:
        """The end of the domain between `outside` and that plus `inwards`. Unless it is a regular one, infinity."""
        inside = outside + inwards
        no_end = -math.copysign(math.inf, inwards)
        if self._has_value(outside) or not self._has_value(inside):
            return no_end
        for _ in range(_BISECTIONS):
            middle = (inside + outside) / 2
            if self._has_value(middle):
                inside = middle
            else:
                outside = middle
        at_end, closer, close = self._function.unchecked(inside + inwards * np.array([0, _CLOSER, 1]))
        is_regular = abs(closer - at_end) <= _STEEPER * _CLOSER * abs(close - at_end)
        return inside if is_regular else no_end

    def _has_value(self, u: float) -> bool:
        return math.isfinite(self._function.unchecked(np.array([u])).item())


def _reach(u: Array) -> float:
    """How far beyond an end of the domain these values may lie."""
    low = smallest(u)
    high = largest(u)
    return _OF_RANGE * (high - low) + _OF_SIZE * max(high, -low)
