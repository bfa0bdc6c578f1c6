"""A box with reflecting ends, in which the pressure is a power of the Laplacian with Neumann's condition.

Its solutions are the even ones on the torus of twice the size, and the cosine transform takes the place of Fourier's.
"""

from typing import final

import numpy as np
import scipy.fft

from fracpme.functions.interaction_table import repulsion
from fracpme.grid import Grid, aligned, count_cells, transfer
from fracpme.initial.base import InitialData
from fracpme.inputs.arguments import Bounds
from fracpme.inputs.boundaries import Boundaries
from fracpme.lattice.domains.ghosts import Filled, Ghosts
from fracpme.lattice.domains.torus import pressure_symbol
from fracpme.lattice.domains.walls import Walls
from fracpme.lattice.limits import Limits
from fracpme.lattice.systems.frame import Frame, NonlocalOperator
from fracpme.lattice.systems.kernels import Kernels
from fracpme.numerics.arrays import Array
from fracpme.numerics.convolution import Convolution
from fracpme.results.state import State


@final
class Reflecting(Filled):
    """Data is laid as between walls, and a state fills the box."""

    def __init__(self, ends: Bounds) -> None:
        super().__init__(Boundaries(reflecting=ends))
        self.box = ends
        self._walls = Walls(self.where)

    def lay(self, data: InitialData, h: float, limits: Limits, window: Bounds | None = None) -> tuple[State, float]:
        limits.check_cells(count_cells(self.box, h), h, "the box")
        state, tolerance = self._walls.lay(data, h, limits)
        whole = self.cells(self.box, h)
        return State(0, self.marked(whole), transfer(state.density, state.grid, whole)), tolerance

    def frame(self, grid: Grid, margin: int = 0) -> Frame:
        return _Mirrored(grid, 1 + margin, self.box, "symmetric")

    def cells(self, box: Bounds, h: float) -> Grid:
        return self._walls.cells(self.box, h)


@final
class _Mirrored(Ghosts):
    """A box whose ghost cells are its mirror image."""

    def operator(self, kernels: Kernels) -> NonlocalOperator:
        return _CosineVelocity(kernels, self)

    def cell_averages(self, data: InitialData) -> Array:
        return self._laid_by(Reflecting(self.ends), data)

    def closed(self, velocity: Array, axis: int) -> Array:
        """The velocity in the box, which is 0 at its ends and turns around in the mirror."""
        faces = list(self.core)
        faces[axis] = slice(self.depth + 1, -self.depth - 1)
        along_axis = [(int(each == axis),) * 2 for each in range(velocity.ndim)]
        result = np.pad(velocity[tuple(faces)], along_axis)
        result = np.pad(result, self.depth * np.array(along_axis), mode="reflect", reflect_type="odd")
        return self.close(np.pad(result, self.depth * (1 - np.array(along_axis)), mode="symmetric"), axis)


@final
class _CosineVelocity(NonlocalOperator):
    """The operator in such a box. W * u is the integral over the box alone, without mirror images."""

    def __init__(self, kernels: Kernels, frame: Frame) -> None:
        super().__init__(kernels, frame)
        box = frame.inner
        symbol, self.diagonal = pressure_symbol(kernels.parts, aligned(box, box.start, np.multiply(2, box.shape)))
        self._symbol = None if symbol is None else symbol[tuple(map(slice, box.shape))].copy()
        self._interaction: Convolution | None = None
        if kernels.interaction is not None:
            table = kernels.averages(frame.kernel_table, box.shape)
            self._interaction = Convolution.centred(table * box.cell_volume)
            self.repulsion = repulsion(table, box.h)

    def pressure(self) -> Array:
        u = self._core
        if self._symbol is None:
            pressure = self._equation.strength * self._powered(u)
        else:
            pressure = scipy.fft.idctn(self._symbol * scipy.fft.dctn(self._powered(u)))
        if self._interaction is not None:
            pressure += self._interaction(u, u.shape)
        return self._frame.around(pressure)
