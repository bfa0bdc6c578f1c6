"""A density that is constant on the cells of a lattice."""

from abc import abstractmethod
from typing import final

import numpy as np

from fracpme.exceptions import ArgumentError
from fracpme.grid import Grid, mass_outside
from fracpme.initial.base import InitialData, Support, as_support
from fracpme.initial.tabulated import Cells
from fracpme.inputs.arguments import Bounds
from fracpme.numerics.arrays import EPS, Array
from fracpme.results.shapes.base import Shape
from fracpme.results.shapes.stepped import Stepped

_MOST_CELLS_AWAY = 1e300  # in cells: a point that is further out, or at infinity, is read here
# A box reaches beyond a grid only by more than round-off, which is this share of a cell plus this of its coordinates.
_OF_A_CELL = 1e-9
_OF_COORDINATES = 1e-14


class _OnLattice(Stepped):
    """Cell averages on a grid."""

    def __init__(self, grid: Grid, density: Array, escaped: Array) -> None:
        self.grid = grid
        self.density = density
        self.escaped = escaped
        self.dim = grid.dim
        self.lattice = grid
        self.heights = density
        self.beyond = escaped
        self.ends = grid.bounds if grid.walled or grid.periodic else None

    def u(self, *x: Array) -> Array:
        inside = np.array(True)
        index = []
        for axis, n in enumerate(self.grid.shape):
            cell = self._cells(axis, x[axis])
            inside = inside & (cell >= 0) & (cell < n)
            index.append(np.clip(cell, 0, n - 1).astype(np.intp))
        return np.where(inside, self.density[tuple(index)], 0.0)

    def edges(self, axis: int) -> Array:
        return self.grid.edges(axis)

    def support(self, tolerance: float) -> Support:
        return as_support(self.grid.bounds)

    def cell_averages(self, grid: Grid) -> Array:
        return Cells(self.density, self.grid.h, [low for low, _ in self.grid.bounds]).cell_averages(grid)

    def outside(self, grid: Grid) -> Array:
        return self.escaped + mass_outside(self.density, self.grid, grid)

    def to_arrays(self) -> dict[str, Array]:
        return {"cells_walled": np.ones(1)} if self.grid.walled else {}

    def __repr__(self) -> str:
        return f"{' x '.join(map(str, self.grid.shape))} cells"

    def _total(self, values: Array) -> float:
        return float(values.sum()) * self.grid.cell_volume

    def _running(self, values: Array) -> Array:
        return np.asarray(np.append(0, np.cumsum(values)) * self.grid.h)

    @abstractmethod
    def _cells(self, axis: int, x: Array) -> Array:
        """The numbers of the cells whose values u has at x."""

    def _cells_at(self, axis: int, x: Array) -> Array:
        """The numbers of the cells that hold x, counted from the first of the grid. They may lie outside it."""
        offset = self.grid._offset[axis]
        h = self.grid.h
        position = np.clip((x - offset) / h, -_MOST_CELLS_AWAY, _MOST_CELLS_AWAY)
        slack = 4 * EPS * (np.abs(position) + abs(offset) / h)  # 0.3 / 0.1 is an edge too
        cells = np.floor(position + slack) - self.grid.start[axis]
        if self.grid.walled:  # the upper wall belongs to the last cell
            cells = cells - (np.abs(position - (self.grid.start[axis] + self.grid.shape[axis])) <= slack)
        return np.asarray(cells)


@final
class EvenCells(_OnLattice):
    """Cell averages in the whole space or between walls. u is 0 outside the grid."""

    def _cells(self, axis: int, x: Array) -> Array:
        return self._cells_at(axis, x)


@final
class PeriodicCells(_OnLattice):
    """Cell averages on a torus (a, b). u is periodic, and v is the integral from a."""

    @property
    def space(self) -> str:
        return f"on the torus {self.ends}"

    def carried_to(self, other: Shape) -> InitialData | None:
        fits = other.grid.periodic and other.dim == self.dim
        return self if fits and not reach_beyond(self.grid.bounds, other.grid).any() else None

    def shown(self, box: Array) -> Array:
        return np.array(self.ends)

    def v(self, x: Array) -> Array:
        ((a, b),) = self.grid.bounds
        laps = laps_around(x, a, b)
        return np.asarray(super().v(x - laps * (b - a)) + laps * self.mass)

    def _cells(self, axis: int, x: Array) -> Array:
        return self._cells_at(axis, _finite(x)) % self.grid.shape[axis]


def even_cells(grid: Grid, density: Array, escaped: Array) -> EvenCells | PeriodicCells:
    """The shape of these cells, in the space that their grid is marked with."""
    return (PeriodicCells if grid.periodic else EvenCells)(grid, density, escaped)


def reach_beyond(box: Bounds, grid: Grid) -> Array:
    """How far a box reaches beyond each side of a grid. Round-off counts as 0."""
    beyond = np.subtract(box, grid.bounds) * [-1, 1]
    round_off = _OF_A_CELL * grid.h + _OF_COORDINATES * np.abs(grid.bounds).max()
    return np.where(np.abs(beyond) > round_off, beyond, 0)


def laps_around(x: Array, low: float, high: float) -> Array:
    """How many periods each point lies beyond the period from `low` to `high`."""
    return np.asarray(np.floor((_finite(x) - low) / (high - low)))


def _finite(x: Array) -> Array:
    if not np.isfinite(x).all():
        raise ArgumentError("a periodic state has no value at infinity; give finite coordinates")
    return x
