"""The nonlocal operator of the whole space."""

import math
from typing import final

import numpy as np
from scipy.special import rgamma

from fracpme.functions.interaction_table import repulsion
from fracpme.inputs.contracts import checked
from fracpme.laplacians.sums import tail_sums
from fracpme.lattice.systems.frame import Frame, NonlocalOperator
from fracpme.lattice.systems.kernels import Kernels
from fracpme.numerics.arrays import Array
from fracpme.numerics.convolution import Convolution, fast_size

_FAR_CELLS = 4096  # from this distance on, the lattice's kernel is taken to be the continuous one


@final
class Velocity(NonlocalOperator):
    """The operator on a window whose outermost cells, the ghost layer, count as empty.

    In one dimension, Φ_i = h Σ_k T_k (U_{i+1-k} - U_{i+k}) is itself a convolution. In more, the pressure is.
    """

    def __init__(self, kernels: Kernels, frame: Frame) -> None:
        super().__init__(kernels, frame)
        grid = frame.grid
        sizes = tuple(fast_size(max(n, 3)) for n in frame.inner.shape)
        self._laplacian = kernels.parts.laplacian
        self._h = grid.h
        self._convolution: Convolution | None = None
        if grid.dim == 1:
            tails = kernels.tails(sizes[0])
            self._local = tails.item(0) * grid.h**2
            self.far = tails.item(grid.size - 3)
            self.diagonal = 2 * abs(tails.item(0))
            if tails[1:].any():
                self._convolution = Convolution.odd(tails * grid.h)
        else:
            green = self._potential(tuple(n + 1 for n in sizes))
            green = self._equation.strength * (green - green.item(-1))  # a constant would only cost Φ digits
            self._local = green.item(0)
            drops = (green.item(0) - green[tuple(unit)] for unit in np.eye(grid.dim, dtype=int))
            self.diagonal = 2 * abs(float(sum(drops))) / grid.h**2
            if green.ravel()[1:].any():
                self._convolution = Convolution.even(green)
        self._interaction: Convolution | None = None
        if kernels.interaction is not None:
            self._add_interaction(kernels.averages(frame.kernel_table, sizes))

    def faces(self, drift: float) -> list[Array]:
        if self.cells.ndim > 1:
            return super().faces(drift)
        if self._convolution is None:
            (phi,) = super().faces(drift)
        else:
            phi = self._convolution(self._powered(self.cells), (len(self.cells) + 1,))
            if drift:
                phi += drift
        if self._interaction is not None:
            phi += self._interaction(self.cells, phi.shape)
        return [self._frame.close(phi, 0)]

    def pressure(self) -> Array:
        u = self.cells
        if self._convolution is None:  # s = 1: the pressure is local, and an FFT would only add noise
            pressure = self._local * self._powered(u)
        elif u.ndim == 1:
            pressure = -self._h * np.append(0, np.cumsum(self._convolution(self._powered(u), u.shape)[1:]))
        else:
            pressure = self._convolution(self._powered(u), u.shape)
        if self._interaction is not None and u.ndim > 1:
            pressure += self._interaction(u, u.shape)
        return pressure

    def anchored(self) -> Array:
        """A direct sum gives P in the first cell. Far out, the lattice kernel is the continuous one."""
        grid = self._frame.inner
        h = self._h
        s = self._equation.s
        n = self._equation.pressure_exponent
        far = max(*grid.shape, _FAR_CELLS)
        if grid.dim == 1:
            line = green = -h * h * np.append(0, np.cumsum(tail_sums(self._laplacian, s, h, far)))
        else:
            line = self._potential((far + 1,) + (1,) * (grid.dim - 1))
            green = self._potential(grid.shape)
        green = green[: grid.shape[0]] - green.item(0) + line.item(0) - line.item(far)
        green += _riesz(1 - s, grid.dim, far * h) * grid.cell_volume
        first = self._equation.strength * float(np.sum(green * np.abs(self._core) ** (n - 1) * self._core))
        pressure = self.pressure()[self._frame.core]
        return pressure + (first - pressure.item(0))

    def _potential(self, shape: tuple[int, ...]) -> Array:
        return checked(self._laplacian, "potential", self._equation.s, self._h, shape, shape=shape)

    def _add_interaction(self, table: Array) -> None:
        """Where W and the pressure both act on U itself, one convolution serves for the two."""
        if table.ndim == 1:
            convolution = Convolution.odd(-np.diff(table[len(table) // 2 :]))
        else:
            convolution = Convolution.centred(table * self._h**table.ndim)
        self.repulsion = repulsion(table, self._h)
        if self._equation.pressure_exponent == 1 and self._convolution is not None:
            self._convolution += convolution
        else:
            self._interaction = convolution


def _riesz(sigma: float, dim: int, r: float) -> float:
    if 2 * sigma == dim:
        return -math.log(r) / (dim * math.pi)
    return float(
        math.gamma(dim / 2 - sigma) * rgamma(sigma) / (4**sigma * math.pi ** (dim / 2)) * r ** (2 * sigma - dim)
    )
