"""A box with reflecting ends, in which the pressure is a power of the Laplacian with Neumann's condition.

Its solutions are the even ones on the torus of twice the size, and the cosine transform takes the place of Fourier's.
"""

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from fracpme.exceptions import ArgumentError
from fracpme.functions.interaction_table import repulsion
from fracpme.grid import Grid, aligned, count_cells, transfer
from fracpme.initial.base import InitialData
from fracpme.inputs.arguments import Bounds
from fracpme.laplacians.discrete_power import DiscretePower
from fracpme.lattice.domains.base import Domain
from fracpme.lattice.domains.edge import Edge
from fracpme.lattice.domains.ghosts import GhostEdge, Ghosts
from fracpme.lattice.domains.torus import pressure_symbol
from fracpme.lattice.domains.walls import Walls, mirrored
from fracpme.lattice.limits import Limits
from fracpme.lattice.parts import Parts
from fracpme.lattice.systems.context import Context
from fracpme.lattice.systems.frame import Frame
from fracpme.lattice.systems.velocity import Kernels, Operator, descent, powered
from fracpme.numerics.arrays import Array, read_only
from fracpme.numerics.convolution import Convolution
from fracpme.results.state import State


class Reflecting(Walls):
    """Data is laid as between walls, and a state fills the box."""

    box: Bounds

    def __init__(self, ends: Bounds) -> None:
        super().__init__(ends)
        self.box = ends

    def lay(self, data: InitialData, h: float, limits: Limits, window: Bounds | None = None) -> tuple[State, float]:
        limits.check_cells(count_cells(self.box, h), h, "the box")
        (state, tolerance), whole = super().lay(data, h, limits), self.cells(self.box, h)
        return State(0, self.marked(whole), transfer(state.density, state.grid, whole)), tolerance

    def holds(self, state: State) -> bool:
        return state.grid == self.marked(self.cells(self.box, state.grid.h)) and not state.escaped.any()

    def frame(self, grid: Grid, margin: int = 0) -> Frame:
        if grid.periodic or not np.allclose(self.box, grid.bounds, rtol=0, atol=grid.h * (1 if grid.walled else 1e-3)):
            raise ArgumentError(
                f"the state and the equation are on different domains: its cells must fill reflecting={self.box}, "
                f"but they fill {'the torus ' * grid.periodic}{grid.bounds}"
            )
        return _Mirrored(grid, 1 + margin)

    def edge(self, context: Context, scale: float, window: Bounds | None, limits: Limits) -> Edge:
        return GhostEdge(context, _Mirrored)

    def anchored(self, pressure: Array, state: State, parts: Parts) -> Array:
        return Domain.anchored(self, pressure, state, parts)

    def cells(self, box: Bounds, h: float) -> Grid:
        return super().cells(self.box, h)


class _Mirrored(Ghosts):
    """A box whose ghost cells are its mirror image."""

    def __init__(self, inner: Grid, depth: int) -> None:
        super().__init__(inner, depth, "symmetric")

    def operator(self, kernels: Kernels) -> Operator:
        return _CosineVelocity(kernels, self)

    def closed(self, velocity: Array, axis: int) -> Array:
        """The velocity in the box, which is 0 at its ends and turns around in the mirror."""
        faces = list(self.core)
        faces[axis] = slice(self.depth + 1, -self.depth - 1)
        along_axis = [(int(each == axis),) * 2 for each in range(velocity.ndim)]
        result = np.pad(velocity[tuple(faces)], along_axis)
        result = np.pad(result, self.depth * np.array(along_axis), mode="reflect", reflect_type="odd")
        return super().closed(np.pad(result, self.depth * (1 - np.array(along_axis)), mode="symmetric"), axis)

    def beside(self, line: Array, cells: NDArray[np.intp]) -> Array:
        return mirrored(line, cells)


class _CosineVelocity:
    """The `Operator` of such a box. W * u is the integral over the box alone, without mirror images."""

    far = 0.0

    def __init__(self, kernels: Kernels, frame: Ghosts) -> None:
        box, equation, laplacian = frame.inner, kernels.parts.equation, kernels.parts.laplacian
        self._frame, self._exponent, self._strength = frame, equation.pressure_exponent, equation.strength
        self._values = np.zeros(frame.grid.shape)
        self.cells = read_only(self._values)
        symbol, diagonal = pressure_symbol(laplacian, equation.s, aligned(box, box.start, np.multiply(2, box.shape)))
        self.diagonal, self.repulsion = abs(self._strength) * diagonal, 0.0
        # At s = 1 the pressure is u^n itself, and a transform would only add noise.
        is_local = not self._strength or (equation.s == 1 and isinstance(laplacian, DiscretePower))
        self._symbol = None if is_local else self._strength * symbol[tuple(map(slice, box.shape))]
        self._interaction: Convolution | None = None
        if kernels.interaction is not None:
            table = kernels.averages(box.shape)
            self._interaction, self.repulsion = Convolution.centred(table * box.cell_volume), repulsion(table, box.h)

    def load(self, density: Array) -> None:
        self._values[...] = density
        self._frame.refresh(self._values)

    def faces(self, drift: float) -> list[Array]:
        return descent(self.pressure(), self._frame.grid.h)

    def pressure(self) -> Array:
        u = self._values[self._frame.core]
        if self._symbol is None:
            pressure = self._strength * powered(u, self._exponent)
        else:
            pressure = scipy.fft.idctn(self._symbol * scipy.fft.dctn(powered(u, self._exponent)))
        if self._interaction is not None:
            pressure += self._interaction(u, u.shape)
        return self._frame.around(pressure)
