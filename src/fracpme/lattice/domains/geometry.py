"""The volumes of even cells: cubes, or shells of even width in r.

A march computes the averages of u. The states that it takes and gives hold u times the `weights` instead. On shells
that is the mass per unit of r, so that v and the mass of such a state are right as on the line.
"""

import math
from abc import ABC, abstractmethod
from typing import final

import numpy as np

from fracpme.exceptions import LimitError
from fracpme.grid import Grid
from fracpme.initial.base import InitialData
from fracpme.initial.radial import Shells
from fracpme.inputs.arguments import Bounds
from fracpme.laplacians.uneven import measures
from fracpme.numerics.arrays import Array
from fracpme.numerics.balls import ball_radius
from fracpme.results.shapes.base import Shape
from fracpme.results.shapes.radial import shells
from fracpme.results.state import State, state_of

_DIGITS = 200  # by which the volume of a shell may differ from 1 in floating point, with room for that of a ball


class Geometry(ABC):
    """How the axes of a lattice stand for space."""

    @abstractmethod
    def read(self, data: InitialData) -> InitialData:
        """A user's data on the axes of the lattice."""

    @abstractmethod
    def presented(self, state: State) -> State:
        """A march's state as users get it, and as a run resumes from it."""

    @abstractmethod
    def weights(self, grid: Grid) -> Array | float:
        """The volume of each cell over h^d."""

    @abstractmethod
    def mean(self, values: Array, grid: Grid) -> float:
        """The average over the cells."""

    @abstractmethod
    def width_of(self, volume: float, grid: Grid) -> float:
        """The length, along an axis, of a body that has this volume."""

    @abstractmethod
    def spanned(self, support: Bounds) -> Bounds:
        """What the cells have to cover if the mass lies in `support`."""


@final
class Cartesian(Geometry):
    """The axes are those of space."""

    def read(self, data: InitialData) -> InitialData:
        return data

    def presented(self, state: State) -> State:
        return state

    def weights(self, grid: Grid) -> float:
        return 1.0

    def mean(self, values: Array, grid: Grid) -> float:
        return float(values.mean())

    def width_of(self, volume: float, grid: Grid) -> float:
        return math.pow(volume, 1 / grid.dim)

    def spanned(self, support: Bounds) -> Bounds:
        return support


@final
class Spherical(Geometry):
    """The one axis is the radius, in a space of `dim` dimensions. The cells start at the centre."""

    def __init__(self, dim: int) -> None:
        self._dim = dim

    def read(self, data: InitialData) -> InitialData:
        return data if isinstance(data, Shells | Shape) else Shells(data, self._dim)

    def presented(self, state: State) -> State:
        h = state.grid.h
        first = state.grid.start[0]
        masses = np.pad(state.density * h, (first, 0))
        volumes, _ = shell_sizes(self._dim, h, len(masses))
        radii = np.arange(len(masses) + 1) * h
        shape = shells(self._dim, radii, volumes, masses / volumes, state.escaped.item(1))
        return state_of(state.t, shape, state.outflow)

    def weights(self, grid: Grid) -> Array:
        first = grid.start[0]
        volumes, _ = shell_sizes(self._dim, grid.h, first + grid.size)
        return volumes[first:] / grid.h

    def mean(self, values: Array, grid: Grid) -> float:
        return float(np.average(values, weights=self.weights(grid)))

    def width_of(self, volume: float, grid: Grid) -> float:
        return ball_radius(self._dim, volume).item()

    def spanned(self, support: Bounds) -> Bounds:
        ((_, radius),) = support
        return ((0.0, radius),)


def shell_sizes(dim: int, h: float, count: int) -> tuple[Array, Array]:
    """The volumes of the first shells, and the areas of their faces."""
    require_shells_in_range(dim, h, count)
    return measures(np.full(count, h), dim)


def require_shells_in_range(dim: int, h: float, count: int) -> None:
    """Refuses shells whose volumes would overflow or underflow."""
    if dim * max(abs(math.log10(r)) for r in (h, count * h)) > _DIGITS:
        raise LimitError(
            f"in {dim} dimensions, shells of the width {h:g} out to r = {count * h:g} have volumes that floating point "
            "cannot work with; choose units in which r is nearer to 1"
        )
