"""The window, which is the block of cells that a run computes on, and the region within which it may move."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, final

import numpy as np
from numpy.typing import NDArray

from fracpme.exceptions import ArgumentError
from fracpme.grid import Grid, aligned, covering, hull, locate, mass_outside, padded, transfer
from fracpme.initial.base import InitialData, averages_of, outside_of
from fracpme.inputs.arguments import Bounds
from fracpme.lattice.domains.base import extent
from fracpme.lattice.limits import Limits
from fracpme.lattice.systems.frame import NEGLIGIBLE, Frame, NonlocalOperator
from fracpme.lattice.systems.kernels import Kernels
from fracpme.lattice.systems.velocity import Velocity
from fracpme.numerics.arrays import Array, along

_FAR = 2**60  # the index of an edge that is out of reach
# In cells, how far round-off may have moved a wall: a fixed amount, a share of its distance from 0, and the most.
_LEAST_SLACK = 1e-9
_SLACK_PER_CELL = 2e-13
_MOST_SLACK = 0.25
_AT_A_DRAIN = 1.5  # a cell is half as far from an absorbing end as from a neighbour: 3 / h² in place of 2 / h²


class AbstractRegion(ABC):
    """Walls, which are rounded inwards to the lattice, and a window, which is rounded outwards. Both may be missing.

    The walls that `absorbs` marks, by axis and side, are open.

    Attributes:
        box: The part of space that both leave; None if there is neither.
        ends: The positions of the walls; None if there are none.
        absorbs: Which of them are open, by axis and side.
        walls: For each axis, the lattice indices of the edges at its two walls.
    """

    def __init__(
        self,
        lattice: Grid,
        walls: Bounds | None = None,
        absorbs: NDArray[np.bool_] | np.bool_ = np.False_,
        window: Bounds | None = None,
    ) -> None:
        self.absorbs = absorbs
        self._origin = aligned(lattice, [0] * lattice.dim, [1] * lattice.dim)
        self.ends = walls
        self.walls = [_inwards(low, high) for low, high in self._in_cells(walls)]
        self._index = [
            (max(math.floor(low), first), min(math.ceil(high), last))
            for (low, high), (first, last) in zip(self._in_cells(window), self.walls, strict=True)
        ]
        self.box = window or walls
        if window and walls:
            self.box = tuple((max(a, low), min(b, high)) for (a, b), (low, high) in zip(window, walls, strict=True))
            if any(low >= high for low, high in self.box):
                raise ArgumentError(f"window={window} lies beyond the domain, {walls}; move it, or leave it out")

    def clip(self, grid: Grid) -> Grid:
        """The part of `grid` within the region; the nearest cell within it if there is none."""
        start = []
        shape = []
        for first, n, (low, high) in zip(grid.start, grid.shape, self._index, strict=True):
            start.append(min(max(first, low), high - 1))
            shape.append(max(min(first + n, high) - start[-1], 1))
        return aligned(self._origin, start, shape)

    def free(self, grid: Grid) -> NDArray[np.bool_]:
        """On which sides `grid` can still grow, of shape (dim, 2)."""
        return np.asarray(_ends(grid) != np.array(self._index))

    def closed(self, grid: Grid) -> NDArray[np.bool_]:
        """Which sides of `grid` lie on a wall that nothing crosses."""
        return self._reached(grid) & ~self.absorbs

    def absorbing(self, grid: Grid) -> NDArray[np.bool_]:
        """Which sides of `grid` lie on an absorbing boundary."""
        return self._reached(grid) & self.absorbs

    @abstractmethod
    def window(self, inner: Grid, lookahead: int = 0) -> "AbstractWindow":
        """The window of these cells, for steps that carry mass `lookahead` cells further."""

    def negligible(self, grid: Grid) -> float:
        """The share of max |u| below which a cell of `grid` may be left out."""
        return NEGLIGIBLE

    def _reached(self, grid: Grid) -> NDArray[np.bool_]:
        return np.asarray(_ends(grid) == np.array(self.walls))

    def _in_cells(self, box: Bounds | None) -> list[list[float]]:
        pairs = box or ((-math.inf, math.inf),) * self._origin.dim
        return [[self._position(axis, x) for x in pair] for axis, pair in enumerate(pairs)]

    def _position(self, axis: int, x: float) -> float:
        return max(min(locate(self._origin, axis, x), _FAR), -_FAR)


@final
class Region(AbstractRegion):
    """A region of the line, the plane or space."""

    def window(self, inner: Grid, lookahead: int = 0) -> "Window":
        return Window(inner, self, lookahead)


def _inwards(low: float, high: float) -> tuple[int, int]:
    """The outermost edges between two positions, which round-off may have moved by a share of their size."""
    size = sum(abs(x) for x in (low, high) if abs(x) < _FAR)
    slack = min(_LEAST_SLACK + _SLACK_PER_CELL * size, _MOST_SLACK)
    return math.ceil(low - slack), math.floor(high + slack)


def _ends(grid: Grid) -> NDArray[np.int64]:
    return np.array([(first, first + n) for first, n in zip(grid.start, grid.shape, strict=True)], np.int64)


class AbstractWindow(Frame):
    """The cells of a run for the time being, inside a layer of ghost cells that collects what flows out.

    At a wall the face is barred, and the ghost cells behind it stay empty. At an absorbing end the face stays open.
    The ghost cells count as empty and collect what crosses it, which is just what such an end does.

    Attributes:
        free: The sides on which it can grow.
        absorbing: The sides through which mass leaves the domain, and not only the window.
        nears_wall: Whether a wall lies further out on a side that is free.
        ghost_volume: The volume of a cell of the ghost layer.
        guard: The flat indices of a layer of cells near each free side; mass there calls for a wider window.
        watched: Those of the guard and of the ghost layer. While they are empty, a step needs no further look.
    """

    def __init__(self, inner: Grid, region: AbstractRegion, lookahead: int) -> None:
        super().__init__(inner, ends=region.ends)
        self.free = region.free(inner)
        self.negligible = region.negligible(inner)
        self.absorbing = region.absorbing(inner)
        self.ghost_volume = inner.cell_volume
        self._walls = np.argwhere(region.closed(inner)).tolist()
        self._drains = np.argwhere(self.absorbing).tolist()
        self._bar_faces(has_absorbing_ends=bool(region.absorbs.any()))
        self.nears_wall = bool((self.free & (np.abs(region.walls) < _FAR)).any())
        guard = [np.empty(0, np.intp)]
        ghosts = []
        for axis, n in enumerate(self.grid.shape):
            depth = min(lookahead, n - 2)
            ghosts.append(self._layers(axis, [0, n - 1]))
            guard.append(self._layers(axis, np.array([depth, n - 1 - depth])[self.free[axis]].tolist()))
        self.guard = np.concatenate(guard)
        self.watched = np.concatenate(guard + ghosts)

    def _bar_faces(self, has_absorbing_ends: bool) -> None:
        for axis, side in self._walls:
            self._barred[axis].append(along(axis, -2 if side else 1))
        if has_absorbing_ends:
            # Where f(0) > 0, mass would move along the outside of one side, and be booked to the next.
            for axis, side in self._walls + self._drains:
                for other in set(range(self.inner.dim)) - {axis}:
                    self._barred[other].append(along(axis, -side))

    @property
    def _stiffening(self) -> float:
        """The factor by which absorbing ends raise the stiffness."""
        return _AT_A_DRAIN if self._drains else 1.0

    def refresh(self, values: NDArray[Any]) -> None:
        for axis, side in self._walls:
            values[along(axis, -side)] = 0

    def pinned(self, values: Array) -> Array:
        """The value of the empty cell is moved onto the face, which keeps diffusion of order 2."""
        if not self._drains:
            return values
        result = values.copy()
        for axis, side in self._drains:
            outside = along(axis, -side)
            inside = along(axis, -2 if side else 1)
            result[outside] = 2 * values[outside] - values[inside]
        return result

    def _kept_inside(self, values: Array) -> Array:
        """Moves what lies beyond an end of the domain, such as a share of a point mass on a wall, back in."""
        for axis, side in sorted(self._walls + self._drains):
            values[along(axis, -2 if side else 1)] += values[along(axis, -side)]
            values[along(axis, -side)] = 0
        return values

    def adopted(self, density: Array, old: Frame) -> Array:
        result = transfer(density, old.grid, self.grid)
        self.drain(result)
        return result

    def drain(self, density: Array) -> tuple[Array, Array]:
        """Empties the ghost layer. Returns the mass that it held by axis and side, and the same of |u|."""
        net, gross = np.zeros((2, self.grid.dim, 2))
        if density.ndim == 1:
            net[0] = density[0], density[-1]
            density[0] = density[-1] = 0
            return net * self.ghost_volume, np.abs(net) * self.ghost_volume
        for axis, side in np.ndindex(net.shape):
            layer = density[along(axis, -side)]
            net[axis, side] = layer.sum()
            gross[axis, side] = np.abs(layer).sum()
            layer[...] = 0
        return net * self.ghost_volume, gross * self.ghost_volume

    def _layers(self, axis: int, positions: list[int]) -> NDArray[np.intp]:
        ranges = [np.array(positions, np.intp) if a == axis else np.arange(n) for a, n in enumerate(self.grid.shape)]
        return np.ravel_multi_index(np.ix_(*ranges), self.grid.shape).ravel()


@final
class Window(AbstractWindow):
    """A window on the line, in the plane or in space."""

    @property
    def stiffness(self) -> float:
        return self._stiffening * super().stiffness

    def operator(self, kernels: Kernels) -> NonlocalOperator:
        return Velocity(kernels, self)

    def cell_averages(self, data: InitialData) -> Array:
        box, cut = extent(data, self.grid.h, Limits(), None)
        sampled = self.grid if cut else hull([self.grid, padded(covering(self.grid, box), 1)])
        averages = averages_of(data, sampled)
        beyond = outside_of(data, sampled) + mass_outside(averages, sampled, self.grid)
        result = transfer(averages, sampled, self.grid)
        for axis, side in np.argwhere(beyond).tolist():
            result[along(axis, -side)] += beyond[axis, side] / (result.size / result.shape[axis] * self.ghost_volume)
        return self._kept_inside(result)

    def inflow(self, fluxes: Iterable[Array]) -> Array:
        if self._walls or self._drains:  # a term's flux may not have come from a velocity that was closed
            fluxes = (self.closed(flux, axis) for axis, flux in enumerate(fluxes))
        return super().inflow(fluxes)
