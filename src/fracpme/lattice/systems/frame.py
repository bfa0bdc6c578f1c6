"""The cells that a step works on: those that hold the solution, and auxiliary cells around them."""

import functools
import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from fracpme.functions.forces import Interaction
from fracpme.functions.interaction_table import InteractionTable
from fracpme.grid import Grid, padded
from fracpme.inputs.arguments import Bounds
from fracpme.lattice.systems.velocity import Kernels, Operator, Velocity, descent
from fracpme.numerics.arrays import Array, along
from fracpme.numerics.convolution import Convolution

NEGLIGIBLE = 1e-17  # of the maximum: a cell below this is left out of the window


class Frame:
    """The `Mesh` of even cells in the whole space, inside a rim that collects what flows out and counts as empty.

    Another domain overrides what differs there: its auxiliary cells, its volumes and faces, or its pressure.

    Attributes:
        inner: The cells that hold the solution.
        grid: Those and `depth` layers of auxiliary cells.
        core: The index of `inner` in an array on `grid`.
        counted: The index of the cells over which a step keeps the mass.
        periods: The torus on which W is read at the nearest image, if it is.
        negligible: The share of max |u| below which a cell may be left out.
    """

    periods: Bounds | None = None
    negligible = NEGLIGIBLE

    def __init__(self, inner: Grid, depth: int = 1) -> None:
        self.inner, self.grid, self.depth = inner, padded(inner, depth), depth
        self.core: tuple[slice, ...] = (slice(depth, -depth),) * inner.dim
        self.counted: tuple[slice, ...] = ()
        self._inverse_h = np.array(1 / inner.h)

    @functools.cached_property
    def centers(self) -> tuple[Array, ...]:
        return np.ix_(*(self.inner.centers(axis) for axis in range(self.inner.dim)))

    @property
    def stiffness(self) -> float:
        return 2 * self.inner.dim / self.inner.h**2

    def operator(self, kernels: Kernels) -> Operator:
        """The nonlocal operator on these cells."""
        return Velocity(kernels, self.grid)

    def holding(self, density: Array) -> Array:
        """A new array on `grid`, for a density on `inner`."""
        result = np.zeros(self.grid.shape)
        result[self.core] = density
        return result

    def adopted(self, density: Array, old: "Frame") -> Array:
        """A new array on `grid`, for a density on the grid of the frame that this one replaces."""
        return self.holding(density[old.core])

    def repeated(self, values: Array) -> Array:
        """Values on `grid`, with those of the core in the auxiliary cells that repeat it, if any do."""
        return values

    def closed(self, velocity: Array, axis: int) -> Array:
        """A copy of a term's velocity at the faces across `axis`, with 0 where nothing may cross."""
        result = velocity.copy()
        result[along(axis, 0)] = result[along(axis, -1)] = 0
        return result

    def weighed(self, values: Array) -> Array:
        """Values on `grid`, each times the volume of its cell over h^d."""
        return values

    def mean(self, values: Array) -> float:
        """The average over the core."""
        return float(values[self.core].mean())

    def width_of(self, volume: float) -> float:
        """The length, along an axis, of a body that has this volume."""
        return math.pow(volume, 1 / self.inner.dim)

    def beside(self, line: Array, cells: NDArray[np.intp]) -> Array:
        """The values in these cells of a line through the core, which may lie beyond its ends."""
        return line.take(cells, mode="wrap")

    def around(self, values: Array) -> Array:
        return np.pad(values, 1, mode="reflect", reflect_type="odd")  # linearly: a function may end at the rim

    def descent(self, values: Array) -> list[Array]:
        return descent(values, self.grid.h)

    def inflow(self, fluxes: Iterable[Array]) -> Array:
        for axis, flux in enumerate(fluxes):
            if axis == 0:
                total = flux[:-1] - flux[1:]
            else:
                total += flux[along(axis, slice(-1))] - flux[along(axis, slice(1, None))]
        total *= self._inverse_h
        return total

    def integral(self, values: Array) -> float:
        return float(values[self.core].sum()) * self.inner.cell_volume

    def convolved(self, kernel: Interaction, density: Array) -> Array:
        table = InteractionTable(kernel, self.inner.h, self.periods).up_to(self.inner.shape)
        return self.around(Convolution.centred(table * self.inner.cell_volume)(density[self.core], self.inner.shape))
