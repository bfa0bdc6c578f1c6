"""The decomposition of data that gives nothing but its support and its cell averages.

The data is sampled on a fine grid, and v is interpolated between the edges. Where the averages are not smooth, the
two sides are extended until they meet. Two other grids then show how far the result is from the data.
"""

import contextlib
import math
from collections.abc import Callable
from itertools import pairwise
from typing import TypeAlias, final

import attrs
import numpy as np

from fracpme.functions.decomposition.segments import Decomposition, Segment, TooIntricateError, linear, require_few
from fracpme.grid import Grid, moved
from fracpme.numerics.arrays import EPS, Array

Averages: TypeAlias = Callable[[Grid], Array]
_Interval: TypeAlias = tuple[float, float]

_MARGIN = 8  # empty cells on either side of the support
_STENCIL = 6  # edges through which v is interpolated
_TO_POWERS = np.linalg.inv(np.vander(np.arange(_STENCIL) - 2.5, increasing=True))


def inferred_decomposition(support: Callable[[float], _Interval], averages: Averages) -> Decomposition:
    """The decomposition, with a doubt that covers the tails that are cut and what the cells do not show."""
    core = float(np.ptp(support(0.1)))
    tolerance = next((t for t in 10.0 ** np.arange(-15, -3) if np.ptp(support(t)) <= 500 * core), None)
    if tolerance is None or not math.isfinite(core):
        raise TooIntricateError("the data gives only its cell averages, and its tails are too wide to sample")
    low, high = support(tolerance)
    if low == high:
        h = max(abs(low), 1) * 2.0**-20
        return Decomposition(atoms=((low, float(averages(_grid(low, h, 1)).sum()) * h),))
    tail = 0.0 if support(1e-16) == support(1e-3) else float(tolerance)
    with contextlib.suppress(TooIntricateError):  # a narrow peak may pass for a point mass on so few cells
        decomposition, size = _sampled(averages, low, high, 2**12)
        if decomposition.doubt <= 1e-12 * size:
            return attrs.evolve(decomposition, doubt=(2 * tail + 4e-12) * size)
    decomposition, size = _sampled(averages, low, high, 2**16)
    return attrs.evolve(decomposition, doubt=decomposition.doubt + (2 * tail + 3e-12) * size)


def _sampled(averages: Averages, low: float, high: float, count: int) -> tuple[Decomposition, float]:
    """The decomposition from this many cells, and ∫|u|."""
    h = (high - low) / count
    grid = _grid(low, h, count)
    values = averages(grid)
    decomposition = _from_cells(grid.edges(), values, (low, high))
    misfit = max(_misfit(decomposition, averages, low, high, h * ratio, h) for ratio in (0.618034, 0.414214))
    return attrs.evolve(decomposition, doubt=4 * misfit), float(np.abs(values).sum()) * h


def _grid(low: float, h: float, count: int) -> Grid:
    return moved(Grid(h, [-_MARGIN], [count + 2 * _MARGIN]), (low,))


@final
class _Side:
    """Interpolates v between consecutive edges where it is smooth, and extends it a little beyond them."""

    def __init__(self, edges: Array, masses: Array) -> None:
        self.edges = edges
        self._h = (edges[-1] - edges[0]) / len(masses)
        self._masses = masses
        self._before = np.append(0, np.cumsum(masses, dtype=np.longdouble)).astype(np.float64)
        self.mass = float(self._before[-1])
        self._sign = 1 if masses.min() >= 0 else -1 if masses.max() <= 0 else 0

    def _polynomial(self, x: Array) -> tuple[Array, Array, Array]:
        places = (x - self.edges[0]) / self._h
        first = np.clip(np.floor(places) - 2, 0, len(self.edges) - _STENCIL).astype(np.int64)
        rises = np.cumsum(self._masses[first[:, None] + np.arange(_STENCIL - 1)], axis=1)
        return self._before[first], _TO_POWERS[:, 1:] @ rises.T, places - first - 2.5

    def v(self, x: Array) -> Array:
        """The mass between the first edge and x."""
        before, powers, z = self._polynomial(x)
        return np.asarray(before + np.polynomial.polynomial.polyval(z, powers, tensor=False))

    def density(self, x: Array) -> Array:
        """The derivative of `v`, but never of a sign that the cells do not have."""
        _, powers, z = self._polynomial(x)
        slopes = np.polynomial.polynomial.polyval(z, powers[1:] * np.arange(1, _STENCIL)[:, None], tensor=False)
        return np.where(slopes * self._sign < 0, 0, slopes / self._h)

    def segment(self, low: float, high: float) -> list[Segment]:
        """The segment between these ends, or none if the cells are empty."""
        if not self._masses.any():
            return []
        first, last = self.v(np.array([low, high])).tolist()
        if np.ptp(self._masses) <= 1e-10 * abs(self._masses[0]):
            return [linear(low, high, *[self.mass / float(np.ptp(self.edges))] * 2)]
        nodes = self.edges[:: len(self.edges) // 2048 + 1]
        noise = 4 * EPS * float(np.abs(self._before).max())
        return [Segment(low, high, self.density, lambda x: self.v(x) - first, lambda x: last - self.v(x), nodes, noise)]


def _from_cells(edges: Array, averages: Array, support: _Interval) -> Decomposition:
    masses = averages * ((edges[-1] - edges[0]) / len(averages))
    zones = _rough_zones(averages, float(np.abs(edges).max() / (edges[1] - edges[0])))
    require_few(len(zones), 200)
    bounds = [0, *(index for zone in zones for index in zone), len(masses)]
    sides = [_Side(edges[a : b + 1], masses[a:b]) for a, b in zip(bounds[::2], bounds[1::2], strict=True)]
    cuts = [support[0]]
    atoms = []
    for (a, b), (left, right) in zip(zones, pairwise(sides), strict=True):
        cut, mass = _meeting(left, right, edges[a : b + 1], masses[a:b], support)
        cuts.append(cut)
        atoms += [(cut, mass)] if mass else []
    spans = zip(sides, pairwise([*cuts, support[1]]), strict=True)
    return Decomposition(tuple(part for side, (a, b) in spans if a < b for part in side.segment(a, b)), tuple(atoms))


def _rough_zones(averages: Array, reach: float) -> list[tuple[int, int]]:
    """The first and the last edge of each group of cells in which the density jumps, kinks or ends.

    `reach` is the largest |x| in cells, which sets the round-off of an average.
    """
    bends = np.abs(np.diff(np.pad(averages, 15), 6))  # bends[i + 12] is centred on cell i
    here = bends[12:-12]
    around = np.minimum(bends[:-24], bends[24:])
    sizes = np.abs(averages)
    floor = 2e-13 * reach * np.median(sizes[sizes > 0.01 * sizes.mean()]) if sizes.any() else 0
    rough = np.flatnonzero((here > floor) & (here > 100 * around) & (here >= np.maximum(bends[11:-13], bends[13:-11])))
    zones: list[tuple[int, int]] = []
    for group in np.split(rough, np.flatnonzero(np.diff(rough) > 2 * _STENCIL) + 1) if rough.size else []:
        peak = int(group[here[group].argmax()])
        zones.append((max(peak - 2, _STENCIL - 1), min(peak + 3, len(averages) - _STENCIL + 1)))
    return zones


def _meeting(left: _Side, right: _Side, edges: Array, masses: Array, support: _Interval) -> tuple[float, float]:
    """The point at which the two sides of a rough zone meet, and the point mass that lies there."""
    h = edges[1] - edges[0]
    low = edges[0]
    high = edges[-1]

    def unexplained(x: Array) -> Array:
        return np.asarray(masses.sum() - (left.v(x) - left.mass) + right.v(x))

    for _ in range(8):
        x = np.linspace(low, high, 65)
        # At a jump, v is continuous at one point only. At a kink the densities agree there too.
        best = int((np.abs(unexplained(x)) + 1e-3 * h * np.abs(left.density(x) - right.density(x))).argmin())
        low, high = x[max(best - 1, 0)], x[min(best + 1, 64)]
    ends = [end for end in support if edges[0] <= end <= edges[-1]]
    cut = ends[0] if ends else float(x[best])
    usual = h * max(abs(left.density(edges[:1]).item()), abs(right.density(edges[-1:]).item()))
    if abs(unexplained(np.array([cut])).item()) <= 100 * usual:
        return cut, 0.0
    for _ in range(0 if ends else 3):  # a point mass, which its first moment places
        excess = masses - np.diff(left.v(np.minimum(edges, cut))) - np.diff(right.v(np.maximum(edges, cut)))
        cut = float(np.clip(excess @ (edges[:-1] + h / 2) / excess.sum(), edges[0], edges[-1]))
    return cut, unexplained(np.array([cut])).item()


def _misfit(decomposition: Decomposition, averages: Averages, low: float, high: float, h: float, blur: float) -> float:
    """The largest difference in v from the data on cells of width h, away from the point masses."""
    grid = _grid(low - 0.37 * h, h, math.ceil((high - low) / h))
    edges = grid.edges()
    masses = averages(grid) * h
    v = np.append(0, np.cumsum(masses, dtype=np.longdouble)).astype(np.float64)
    ends = edges.searchsorted([end for part in decomposition.segments for end in (part.low, part.high)])
    sharpest = np.argsort(np.abs(np.diff(masses, 4)))[-256:] + 2
    chosen = np.concatenate([np.arange(0, len(edges), 16), [len(masses)], sharpest, *(ends + k for k in range(-8, 9))])
    chosen = np.clip(chosen, 0, len(masses))
    for x, _ in decomposition.atoms:
        chosen = chosen[np.abs(edges[chosen] - x) > 2 * blur]
        first, last = np.clip(edges.searchsorted([x - 2 * blur, x + 2 * blur]), 0, len(masses))
        excess = masses[first:last] - np.diff(decomposition.below(edges[first : last + 1]))
        if not abs(excess @ (edges[first:last] + h / 2 - x)) <= 1e-5 * blur * abs(excess.sum()):
            raise TooIntricateError(
                "the data gives only its cell averages, which do not show where its point masses lie"
            )
    model = decomposition.below(edges[chosen]) + sum(mass * (edges[chosen] > x) for x, mass in decomposition.atoms)
    return float(np.abs(model - v[chosen]).max())
