"""A decomposition of data on the line: its point masses, and the segments on which its density is smooth."""

from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import Self, TypeAlias, final

import attrs
import numpy as np

from fracpme.numerics.arrays import EPS, Array, in_tails

ArrayFunction: TypeAlias = Callable[[Array], Array]

MOST_SEGMENTS = 1000  # each is a Python object that every evaluation visits, so this bounds the cost
MOST_FITTED_BREAKS = 200  # fewer where each break needs a fit or a search of its own
LEAST_DOUBT_OF_MASS = 2e-12  # the share that stays in doubt, from locating the ends and the quantiles near them
ROUNDING_OF_V = 4 * EPS  # of its largest value: the noise of a v that is known only to an absolute precision

_SAME_WIDTH = 1e-13  # a relative change of a width, and so of a mass, that is well below the least doubt


@final
class TooIntricateError(Exception):
    """The data is too intricate to decompose. The message is a clause that says why."""


@final
@attrs.frozen(eq=False)
class Segment:
    """A density that is smooth between `low` and `high`, and zero outside. At an end it may have a jump or a pole.

    The three functions are vectorised, and are called only with low ≤ x ≤ high.

    Attributes:
        low: The left end, which may be -∞.
        high: The right end, which may be +∞.
        density: The density at x.
        below: The mass of this segment to the left of x, with good relative precision where it is small.
        above: The mass to the right of x, likewise.
        nodes: Ascending points, close enough to show every feature. They follow a tail until its mass is negligible.
        noise: The absolute error of `below` and `above`, if they do not keep their relative precision.
        plain: Whether the density is known to have one sign, and no valley or shoulder.
        height: The density, if it is constant.
    """

    low: float
    high: float
    density: ArrayFunction
    below: ArrayFunction
    above: ArrayFunction
    nodes: Array
    noise: float = 0.0
    plain: bool = False
    height: float | None = None

    def mass(self) -> float:
        """The mass of the whole segment."""
        middle = self.nodes[len(self.nodes) // 2, None]
        return float(self.below(middle).item() + self.above(middle).item())

    def transformed(self, factor: float, shift: float, scale: float = 1.0) -> "Segment":
        """The segment with its lengths multiplied by `scale` and its mass by `factor`, and then moved by `shift`."""
        if (factor, shift, scale) == (1, 0, 1):
            return self

        def carried(curve: ArrayFunction, weight: float) -> ArrayFunction:
            def at(x: Array) -> Array:
                original = (x - shift) / scale
                inside = np.minimum(np.maximum(original, self.low), self.high)  # rounding may carry it past an end
                return weight * curve(inside)

            return at

        low = self.low * scale + shift
        high = self.high * scale + shift
        # A constant density is of no use if the rounding of the ends would change its mass.
        stretch = (high - low) / scale / (self.high - self.low)
        height = None
        if self.height is not None and abs(stretch - 1) < _SAME_WIDTH:
            height = self.height * factor / scale
        return Segment(
            low,
            high,
            carried(self.density, factor / scale),
            carried(self.below, factor),
            carried(self.above, factor),
            self.nodes * scale + shift,
            self.noise * abs(factor),
            self.plain,
            height,
        )


def linear(low: float, high: float, first: float, last: float) -> Segment:
    """The segment whose density runs linearly from `first` at `low` to `last` at `high`."""

    def density(x: Array) -> Array:
        return first * ((high - x) / (high - low)) + last * ((x - low) / (high - low))

    return Segment(
        low,
        high,
        density,
        below=lambda x: (x - low) * (first + density(x)) / 2,
        above=lambda x: (high - x) * (last + density(x)) / 2,
        nodes=np.array([low, high]),
        plain=min(first, last) >= 0 or max(first, last) <= 0,
        height=first if first == last else None,
    )


def symmetric(radius: float, density: ArrayFunction, beyond: ArrayFunction, radii: Array) -> Segment:
    """A plain segment of unit mass on (-radius, radius), from its density at r ≥ 0 and its mass to the right of r.

    `radii` are its positive nodes.
    """

    def below(x: Array) -> Array:
        far = beyond(np.abs(x))
        return np.where(x < 0, far, 1 - far)

    nodes = np.concatenate([-radii[::-1], [0], radii])
    return Segment(-radius, radius, lambda x: density(np.abs(x)), below, lambda x: below(-x), nodes, plain=True)


@final
@attrs.frozen(eq=False)
class Decomposition:
    """Data on the line, as a sum of segments and point masses. They may overlap, and come in any order.

    Attributes:
        segments: The smooth parts. Their ends are the points where the density may jump, kink or end.
        atoms: The position and the mass of each point mass.
        doubt: A bound on the error of v that sampling the data has left, as a mass.
        intricate: Whether there were too many jumps and kinks to list, so that the segments are not smooth.
    """

    segments: tuple[Segment, ...] = ()
    atoms: tuple[tuple[float, float], ...] = ()
    doubt: float = 0.0
    intricate: bool = False

    def below(self, x: Array) -> Array:
        """The mass of the segments to the left of x."""
        return sum((part.below(np.clip(x, part.low, part.high)) for part in self.segments), np.zeros(x.shape))

    def above(self, x: Array) -> Array:
        """The mass of the segments to the right of x."""
        return sum((part.above(np.clip(x, part.low, part.high)) for part in self.segments), np.zeros(x.shape))

    def masses(self, edges: Array) -> Array:
        """The mass of the segments below the first edge, between each two edges, and above the last."""
        x = np.concatenate([[-np.inf], edges, [np.inf]])
        below = self.below(x)
        above = self.above(x)
        is_below_smaller = np.abs(below[1:]) < np.abs(above[:-1])  # the smaller side loses fewer digits
        return np.where(is_below_smaller, np.diff(below), -np.diff(above))

    def size(self) -> float:
        """About ∫|u| over the segments."""
        between_nodes = (np.diff(part.below(part.nodes)) for part in self.segments)
        return sum(float(np.abs(masses).sum()) for masses in between_nodes)

    def support(self, tolerance: float) -> tuple[float, float]:
        """An interval outside which the segments have at most this share of ∫|u|."""
        nodes = [part.nodes for part in self.segments] or [np.zeros(1)]
        x = np.unique(np.concatenate(nodes))
        masses = np.abs(self.masses(x))
        cut_below, cut_above = in_tails(masses, tolerance / 2 * masses.sum())
        low = x[np.clip(cut_below - 1, 0, len(x) - 1)]
        high = x[-np.clip(cut_above, 1, len(x))]
        return float(low), float(high)

    def transformed(self, factor: float, shift: float) -> "Decomposition":
        """The decomposition of factor · u(x - shift)."""
        return Decomposition(
            tuple(segment.transformed(factor, shift) for segment in self.segments),
            tuple((x + shift, factor * mass) for x, mass in self.atoms),
            abs(factor) * self.doubt,
            self.intricate,
        )

    @classmethod
    def sum(cls, decompositions: Iterable["Decomposition"]) -> Self:
        """The decomposition of a sum of data."""
        parts = list(decompositions)
        return cls(
            tuple(segment for part in parts for segment in part.segments),
            tuple(atom for part in parts for atom in part.atoms),
            sum(part.doubt for part in parts),
            any(part.intricate for part in parts),
        )


def steps(edges: Array, values: Array) -> Decomposition:
    """The decomposition of a density that takes these values between these edges."""
    jumps = np.flatnonzero(np.diff(values, prepend=0, append=0))
    require_few(len(jumps))
    ends = edges[jumps].tolist()
    heights = values[jumps[:-1]].tolist()
    segments = [linear(a, b, u, u) for (a, b), u in zip(pairwise(ends), heights, strict=True)]
    return Decomposition(tuple(segments))


def require_few(count: int, most: int = MOST_SEGMENTS) -> None:
    """Gives up before thousands of segments are built."""
    if count > most:
        raise TooIntricateError(f"the data has {count} jumps, kinks or point masses")
