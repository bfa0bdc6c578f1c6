"""The `Mesh` of even cells."""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable

import numpy as np

from fracpme.functions.forces import Interaction
from fracpme.functions.interaction_table import InteractionTable
from fracpme.grid import Grid, padded
from fracpme.initial.base import InitialData
from fracpme.inputs.arguments import Bounds
from fracpme.numerics.arrays import Array, along
from fracpme.numerics.convolution import Convolution


class EvenMesh(ABC):
    """Cubes inside layers of auxiliary cells. Its members are those of `Mesh`, which describes them.

    Attributes:
        inner: The cells that hold the solution.
        grid: Those and `depth` layers of auxiliary cells.
        core: The index of `inner` in an array on `grid`.
        ends: The (low, high) ends of the domain on each axis, which may be infinite.
    """

    def __init__(self, inner: Grid, depth: int = 1, ends: Bounds | None = None) -> None:
        self.inner = inner
        self.grid = padded(inner, depth)
        self.depth = depth
        self.ends = ends or ((-math.inf, math.inf),) * inner.dim
        self.core: tuple[slice, ...] = (slice(depth, -depth),) * inner.dim
        self._inverse_h = np.array(1 / inner.h)
        self._barred = [[along(axis, 0), along(axis, -1)] for axis in range(inner.dim)]  # faces that nothing crosses

    @functools.cached_property
    def centers(self) -> tuple[Array, ...]:
        return np.ix_(*(self.inner.centers(axis) for axis in range(self.inner.dim)))

    def faces(self, axis: int) -> tuple[Array, ...]:
        """The midpoints of all faces across `axis`, as one array for each coordinate. None lies outside the domain.

        The arrays broadcast to the shape of a velocity, which includes the faces of the auxiliary cells.
        """
        lines = (self._positions(each, at_edges=each == axis) for each in range(self.grid.dim))
        return np.ix_(*(np.clip(line, low, high) for line, (low, high) in zip(lines, self.ends, strict=True)))

    @property
    def nodes(self) -> tuple[Array, ...]:
        return self.centers

    def at_nodes(self, density: Array) -> Array:
        return density

    def averaged(self, values: Array) -> Array:
        return values

    @property
    def stiffness(self) -> float:
        return 2 * self.inner.dim / self.inner.h**2

    @abstractmethod
    def cell_averages(self, data: InitialData) -> Array:
        """Those of a measure on `grid`, as the domain lays it."""

    def close(self, velocity: Array, axis: int) -> Array:
        """Sets a velocity at the faces across `axis` to 0 where nothing may cross, in place, and returns it."""
        for faces in self._barred[axis]:
            velocity[faces] = 0
        return velocity

    def around(self, values: Array) -> Array:
        return np.pad(values, 1, mode="reflect", reflect_type="odd")  # linearly: a function may end at the ghost layer

    def pinned(self, values: Array) -> Array:
        return values

    def descent(self, values: Array) -> list[Array]:
        shape = values.shape
        faces = []
        for axis, n in enumerate(shape):
            phi = np.zeros((*shape[:axis], n + 1, *shape[axis + 1 :]))
            inner = phi[along(axis, slice(1, -1))]
            np.subtract(values[along(axis, slice(-1))], values[along(axis, slice(1, None))], out=inner)
            inner /= self.grid.h
            faces.append(self.close(phi, axis))
        return faces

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
        """W * u from scratch, for an energy or a user's term. A march's operator keeps the transform of this table."""
        table = self.kernel_table(kernel).up_to(self.inner.shape)
        return self.around(Convolution.centred(table * self.inner.cell_volume)(density[self.core], self.inner.shape))

    def kernel_table(self, kernel: Interaction) -> InteractionTable:
        """The table of the averages of W over these cells. On a torus, W is read at the nearest image."""
        if not self.inner.periodic:
            return InteractionTable(kernel, self.inner.h)
        periods = [high - low for low, high in self.ends]

        def at_nearest_image(*x: Array) -> Array:
            return kernel(*(y - period * np.round(y / period) for y, period in zip(x, periods, strict=True)))

        return InteractionTable(at_nearest_image, self.inner.h)

    def _positions(self, axis: int, at_edges: bool) -> Array:
        """The edges or the centres of all cells along an axis."""
        return self.grid.edges(axis) if at_edges else self.grid.centers(axis)
