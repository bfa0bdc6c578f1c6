"""Places cells so that each makes about the same error in v.

A cell of width h makes an error of about h² |u'| in v, so the cells per length should go like √|u'|. Next to a wall,
where u ~ distance^(s-1), that puts the edges at the distances ξ^(2/s), for evenly spaced ξ. The cells are laid out in
a coordinate y that is the logarithm of the distance near each wall.

At an absorbing end u is small, but the error is not local: a cell of width h at the distance d acts as if the end had
moved by about h³ / d², and the whole solution feels that. The sum is least for edges at the distances ξ³. Those are the
cells of a heap with the mass d^(2/3) within the distance d, so the cells are graded as if such a heap lay there too.
"""

import itertools
import math

import attrs
import numpy as np
from scipy.special import expit, exprel

from fracpme.numerics.arrays import Array

_NEAREST = 1e-40  # the share of the length of the data within which no cell follows a wall at 0
_ERROR = 25.0  # at the resolution N, a cell may have h² |u'| up to this over N², which takes about N cells
_GRADING = 24.0  # and neighbours may differ by this over N, as a share of their width in y
_BEND = 4.0  # the weight of a change of the slope. It shows at a front, where no reconstruction of u helps
_SLACK = 2.5  # by this factor a cell may pass that bound before the cells are laid anew
_FAINT = 0.5  # over N², the mass that the outermost cells may hold
_MARGIN = 0.7  # in y, between the mass and the last edge
_FAINTER = 100  # towards an open end, the cells go on until this many times less is left, so that they last a while
_LEAST_POWER = 0.1  # of the mass at a wall, for the grading. The depth of the cells in y goes like its inverse.
_FEWEST_NODES = 64  # in y, between which the wanted spacing is constant, however few the old cells are
_DIVISIBLE = 4  # a cell is not worth dividing unless it is wider than this many floats, or times the least width
_NO_PARTS = 1e-30  # stands for 0 where the number of parts of an empty cell is a divisor
_NO_JUMP = 1e-300  # keeps the limiter from 0 / 0 where u is level
_ABSORBING_POWER = 2 / 3
_ABSORBING_HEAP = 2.0  # its mass over that of the solution. From 2 to 5, equally many cells gave about equal errors


@attrs.frozen
class GradedAxis:
    """The coordinate y on the interval from `low` to `high`, of which one may be infinite.

    Attributes:
        length: That of the data.
        power: The mass within a distance of a wall is expected to go like this power of the distance. At
            0 it lies on the wall itself, in a pocket: a cell of the least width, which takes no part in the grading.
        absorbs: Whether each end is absorbing, and not a wall. Such an end has a pocket too, which holds the outflow.
    """

    low: float
    high: float
    length: float
    power: float
    absorbs: tuple[bool, ...] = (False, False)

    @property
    def is_wall(self) -> tuple[bool, bool]:
        """Whether each end is finite."""
        return math.isfinite(self.low), math.isfinite(self.high)

    @property
    def inside(self) -> slice:
        """The index of the cells that hold the solution, and not the outflow."""
        return slice(int(self.absorbs[0]), -1 if self.absorbs[1] else None)

    @property
    def _pockets(self) -> tuple[bool, bool]:
        """Whether each end has a pocket."""
        lies_on_wall = not self.power
        left = self.is_wall[0] and (self.absorbs[0] or lies_on_wall)
        right = self.is_wall[1] and (self.absorbs[1] or lies_on_wall)
        return left, right

    @property
    def nearest(self) -> Array:
        """For each wall, the nearest edge that a cell may have."""
        walls = np.array([self.low, self.high])
        inwards = np.array([1, -1])
        return np.asarray(np.nextafter(walls + inwards * _NEAREST * self.length, walls[::-1]))

    def y(self, x: Array) -> Array:
        """The coordinate of points, which are first kept off the walls."""
        x = np.clip(x, *self.nearest)
        from_low = np.log(x - self.low) if self.is_wall[0] else 0
        from_high = np.log(self.high - x) if self.is_wall[1] else 0
        return np.asarray(from_low - from_high)

    def edges(self, y: Array) -> Array:
        """The distinct edges at these coordinates, with the walls."""
        if all(self.is_wall):
            width = self.high - self.low
            x = np.where(y < 0, self.low + width * expit(y), self.high - width * expit(-y))
        else:
            x = self.low + np.exp(y) if self.is_wall[0] else self.high - np.exp(-y)
        walls = np.compress(self.is_wall, [self.low, self.high])
        pockets = np.compress(self._pockets, self.nearest)
        return np.union1d(np.clip(x, *self.nearest), np.append(walls, pockets))

    def fits(self, edges: Array, masses: Array, resolution: float) -> bool:
        """Whether the cells still serve. Here and in `regraded`, the masses are shares of the whole."""
        edges, masses = self._without_pockets(edges, masses)
        is_open = np.logical_not(self.is_wall)
        reaches_an_open_end = np.any(np.abs(masses[[0, -1]]) > _FAINT / resolution**2, where=is_open)
        if reaches_an_open_end:
            return False
        least_widths = np.maximum(np.abs(np.spacing(edges[1:])), _NEAREST * self.length)
        is_divisible = np.diff(edges) > _DIVISIBLE * least_widths
        errors = _errors(edges, masses) + _errors(edges, self._heaps(edges, masses))
        return not np.any(errors > _SLACK * _ERROR / resolution**2, where=is_divisible)

    def regraded(self, edges: Array, masses: Array, resolution: float, narrowest: Array | None = None) -> Array:
        """The edges of new cells for these masses. No cell is cut into parts below its `narrowest` width."""
        most_parts = np.full(len(masses), math.inf) if narrowest is None else np.diff(edges) / narrowest
        most_parts = self._without_pockets(edges, most_parts)[1]
        edges, masses = self._without_pockets(edges, masses)
        heaps = self._heaps(edges, masses)
        errors = _errors(edges, masses) + _errors(edges, heaps)
        parts = np.sqrt(errors / _ERROR) * resolution + _NO_PARTS  # into which each old cell should be cut
        parts = np.minimum(parts, most_parts)

        y = self.y(edges)
        sizes = np.abs(masses) + heaps
        ends = [self._last_edge(side, y, sizes, most_parts, resolution) for side in (0, 1)]
        limits = np.where(self.is_wall, y[[0, -1]], (-math.inf, math.inf))
        low, high = np.clip(np.sort(ends), *limits)

        nodes = np.union1d(y[(low < y) & (y < high)], np.linspace(low, high, _FEWEST_NODES))
        wanted = self._wanted_spacing((nodes[:-1] + nodes[1:]) / 2, y, masses, parts)
        wanted = np.minimum(wanted, (high - low) / 4)  # so there are four cells at least
        grading = min(_GRADING / resolution, 0.5)
        return self.edges(_spaced(nodes, wanted, grading))

    def moved(self, edges: Array, masses: Array, new: Array) -> Array:
        """The masses between the `new` edges. The outflow stays in its pockets."""
        result = np.zeros(len(new) - 1)
        result[[0, -1]] = masses[[0, -1]]
        result[self.inside] = masses_between(edges[self.inside], masses[self.inside], new[self.inside])
        return result

    def _power_at(self, side: int) -> float:
        """The power of the distance that the cells are graded for, at the low end (side 0) or the high one (side 1)."""
        if self.absorbs[side]:
            return _ABSORBING_POWER
        return max(self.power, _LEAST_POWER) if self.power else 1.0

    def _last_edge(self, side: int, y: Array, sizes: Array, most_parts: Array, resolution: float) -> float:
        """The y at which the new cells end on one side, given the old edges y and the unsigned masses between them."""
        outwards = 1 if side else -1
        y = y[::-outwards]  # from here on, everything is counted from that end
        within = sizes[::-outwards].cumsum()
        faint = _FAINT / resolution**2
        negligible = faint if self.is_wall[side] else faint / _FAINTER
        first = min(int(within.searchsorted(negligible)), len(within) - 1)  # the first cell that matters

        if not self.is_wall[side]:
            return y.item(first) + outwards * _MARGIN
        if first == 0:  # within the cell at the wall, the mass is taken to follow its power law
            depth = math.log(within[0] / faint) / self._power_at(side)
            deepest = math.log(most_parts[::-outwards][0])
            return y.item(1) + outwards * min(depth, deepest)
        # The pressure acts across empty cells too, so the one at the wall has to shrink with the level.
        reach = outwards * y.item(first)
        if all(self.is_wall):
            reach = max(reach, 0)  # at least to the middle of the interval
        return outwards * (reach + math.log(resolution))

    def _wanted_spacing(self, points: Array, y: Array, masses: Array, parts: Array) -> Array:
        """The spacing in y at these points that cuts each old cell, between the edges y, into so many parts."""
        cell = np.clip(y.searchsorted(points) - 1, 0, len(parts) - 1)
        is_covered = (y[0] < points) & (points < y[-1])
        wanted = np.where(is_covered, (np.diff(y) / parts)[cell], math.inf)

        # Within the old cell at a wall, the spacing follows the power law of the mass.
        for side in itertools.compress((0, 1), self.is_wall):
            outermost = len(parts) - 1 if side else 0
            inner_edge = y[outermost or 1]
            power = self._power_at(side)
            depths = np.abs(points[cell == outermost] - inner_edge)
            wanted[cell == outermost] = 2 / power / parts[outermost] * np.exp(power / 2 * depths)

        # New cells spread thin mass over their whole width. Towards an open end, wide ones would carry it ever further.
        below = np.abs(masses).cumsum()
        median = y[below.searchsorted(below[-1] / 2)]
        towards_open_end = self.is_wall[0] - self.is_wall[1]
        is_beyond = (points - median) * towards_open_end > 0
        wanted[is_beyond] = np.minimum(wanted[is_beyond], _MARGIN / 2)
        return wanted

    def _heaps(self, edges: Array, masses: Array) -> Array:
        """The masses of the imagined heaps at the absorbing ends. Each fades out at the median of the solution."""
        heaps = np.zeros(len(masses))
        below = np.append(0, np.abs(masses).cumsum())
        median = np.interp(below[-1] / 2, below, edges)
        for end in itertools.compress((self.low, self.high), self.absorbs if below[-1] else ()):
            share = np.minimum((edges - end) / (median - end), 1)
            heaps += np.abs(np.diff((share * (2 - share)) ** _ABSORBING_POWER))
        return np.asarray(_ABSORBING_HEAP * below[-1] * heaps)

    def _without_pockets(self, edges: Array, masses: Array) -> tuple[Array, Array]:
        left, right = self._pockets
        return edges[left : len(edges) - right], masses[left : len(masses) - right]


def _errors(edges: Array, masses: Array) -> Array:
    """h² |u'| in each cell, and the square of its mass, since the pressure needs cells where u is level too."""
    h = np.diff(edges)
    sizes = np.abs(masses)
    slopes = np.diff(masses / h) / (h[:-1] + h[1:])
    left = np.append(slopes[0], slopes)
    right = np.append(slopes, slopes[-1])
    errors = h * h * (np.abs(left) + np.abs(right) + _BEND * np.abs(right - left))
    mass_nearby = np.convolve(sizes, np.ones(3), "same")
    return np.asarray(np.minimum(errors, _BEND * mass_nearby) + sizes**2)


def _spaced(nodes: Array, wanted: Array, grading: float) -> Array:
    """Points whose spacing is at most what is `wanted` between the nodes, and has at most the slope `grading`."""
    spacing = np.minimum(np.append(wanted, math.inf), np.append(math.inf, wanted))
    ramp = grading * nodes
    from_left = np.minimum.accumulate(spacing - ramp) + ramp
    from_right = np.minimum.accumulate((spacing + ramp)[::-1])[::-1] - ramp
    spacing = np.maximum(np.minimum(from_left, from_right), wanted.min())
    # The spacing is linear between the nodes, so the points there form a geometric sequence.
    growth = np.diff(np.log(spacing))
    lengths = np.diff(nodes)
    below = np.append(0, np.cumsum(lengths / spacing[:-1] / exprel(growth)))
    count = math.ceil(below[-1]) + 1
    places = np.interp(np.linspace(0, below[-1], count), below, np.arange(len(nodes)))
    i = np.minimum(places.astype(np.intp), len(lengths) - 1)
    return np.asarray(nodes[i] + lengths[i] * (places - i) * exprel((places - i) * growth[i]) / exprel(growth[i]))


def rises(u: Array) -> Array:
    """How far u rises from each centre to the right face, by van Albada's limiter. It is smooth enough for Newton."""
    jumps = np.diff(u)
    rise = np.zeros(u.shape)
    left, right = jumps[..., :-1], jumps[..., 1:]
    rise[..., 1:-1] = np.maximum(left * right, 0) / (left * left + right * right + _NO_JUMP) * (left + right) / 2
    return rise


def masses_between(edges: Array, masses: Array, new: Array) -> Array:
    """The masses between the `new` edges, with the slope of u in each old cell. The end cells take what is beyond."""
    widths = np.diff(edges)
    cuts = np.union1d(edges, np.clip(new, edges[0], edges[-1]))
    cell = edges.searchsorted(cuts[:-1], "right") - 1
    u = masses / widths
    # The place of each part's centre in its cell, from -1 to 1.
    place = ((cuts[:-1] - edges[cell]) + (cuts[1:] - edges[cell + 1])) / widths[cell]
    parts = np.diff(cuts) * (u[cell] + rises(u)[cell] * place)
    new_cell = new[1:-1].searchsorted(cuts[:-1], "right")
    return np.asarray(np.bincount(new_cell, parts, len(new) - 1), dtype=np.float64)
