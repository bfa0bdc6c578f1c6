"""The data on an interval where it is smooth: its density, and its mass counted from either end."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from fracpme.functions.decomposition.segments import Segment
from fracpme.numerics.arrays import EPS, Array

_EVEN_PARTS = 16  # into which the nodes divide a span at least, even if those of its segments lie outside it
_TOWARDS_AN_END = 2.0 ** -np.arange(1.0, 56.0)  # a few more halvings than a float has bits
_GRADED_FROM = 8  # the halvings begin at this node from each end
_CANCELLED = 4 * EPS  # of the largest term: a smaller sum is round-off


class Span:
    """The sum of some segments between `low` and `high`, an interval that each of them covers.

    Attributes:
        height: The density, if it is constant.
    """

    def __init__(self, segments: Sequence[Segment], low: float, high: float) -> None:
        self.segments = segments
        self.low = low
        self.high = high
        heights = [segment.height for segment in segments if segment.height is not None]
        self.height = net(heights) if len(heights) == len(segments) else None

    @cached_property
    def nodes(self) -> Array:
        """Ascending points inside the interval, close enough to show every feature of the density."""
        even = self.low + (self.high - self.low) * np.arange(1, _EVEN_PARTS) / _EVEN_PARTS
        return self._inside(even, *(segment.nodes for segment in self.segments))

    @property
    def noise_of_segments(self) -> float:
        """The absolute error of the masses that the segments give."""
        return sum(segment.noise for segment in self.segments)

    @cached_property
    def noise(self) -> list[float]:
        """The absolute error of a small mass that is counted from `low`, and of one counted from `high`."""
        errors = []
        for at_end in self._at_ends:
            subtracted = sum(min(abs(below), abs(above)) for below, above in at_end)  # as in `mass_from`
            errors.append(self.noise_of_segments + 2 * EPS * subtracted)
        return errors

    def parts(self, cuts: list[float]) -> list["Span"]:
        """The same data, cut at these ascending points."""
        return [Span(self.segments, *ends) for ends in pairwise([self.low, *cuts, self.high])] if cuts else [self]

    def density(self, x: Array) -> Array:
        """The density at x."""
        first, *others = (segment.density(x) for segment in self.segments)
        return sum(others, first)

    def mass(self) -> float:
        """The mass of the whole interval."""
        if self.height is not None:
            return self.height * (self.high - self.low)
        total = 0.0
        for (below_low, above_low), (below_high, above_high) in zip(*self._at_ends, strict=True):
            total += below_high - below_low if abs(below_low) <= abs(above_high) else above_low - above_high
        return total

    def mass_from(self, side: int, x: Array) -> Array:
        """The mass between x and `low` if `side` is 0, or between x and `high` if it is 1."""
        total = np.zeros(x.shape)
        for segment, (below, above) in zip(self.segments, self._at_ends[side], strict=True):
            # Of the masses on the two sides of the end, the smaller has the smaller rounding error.
            total += segment.below(x) - below if abs(below) <= abs(above) else above - segment.above(x)
        return -total if side else total

    def graded_nodes(self) -> Array:
        """The nodes, and further points that halve the distance to each finite end until rounding is reached."""
        if not self.nodes.size:
            return self.nodes
        first = self.nodes[:_GRADED_FROM][-1]
        last = self.nodes[-_GRADED_FROM:][0]
        towards_low = self.low + (first - self.low) * _TOWARDS_AN_END
        towards_high = self.high + (last - self.high) * _TOWARDS_AN_END
        return self._inside(self.nodes, towards_low, towards_high)

    @cached_property
    def _at_ends(self) -> list[list[tuple[float, float]]]:
        """For `low` and for `high`, the mass of each segment below that end and above it."""
        return [[_either_side(segment, end) for segment in self.segments] for end in (self.low, self.high)]

    def _inside(self, *points: Array) -> Array:
        """Those that lie inside the interval, in order. Any that were derived from an infinite end do not."""
        x = np.concatenate(points)
        return np.unique(x[(self.low < x) & (x < self.high)])


def net(values: list[float]) -> float:
    """The sum, or 0 if the values cancel but for round-off."""
    total = math.fsum(values)
    return total if abs(total) > _CANCELLED * max(map(abs, values)) else 0.0


def _either_side(segment: Segment, x: float) -> tuple[float, float]:
    """The mass of a segment below x, and above it."""
    if segment.low < x < segment.high:
        point = np.array([x])
        return segment.below(point).item(), segment.above(point).item()
    whole = segment.mass()
    return (0.0, whole) if x <= segment.low else (whole, 0.0)
