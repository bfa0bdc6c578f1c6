"""The nonlocal operator: from the cell averages on a window to Φ at its faces."""

from typing import Protocol

import numpy as np

from fracpme.functions.forces import Interaction
from fracpme.functions.interaction_table import InteractionTable, repulsion
from fracpme.grid import Grid
from fracpme.inputs.arguments import Bounds
from fracpme.inputs.contracts import checked
from fracpme.laplacians.sums import tail_sums
from fracpme.lattice.parts import Parts
from fracpme.numerics.arrays import Array, along, read_only
from fracpme.numerics.convolution import Convolution, fast_size


class Kernels:
    """A quadrature's tail sums and potentials at one h, and the averages of W. They are kept, as windows change often.

    Attributes:
        interaction: W, if its convolution is to be added to the pressure.
    """

    def __init__(self, parts: Parts, h: float, interaction: Interaction | None = None, any_sign: bool = False) -> None:
        self.parts, self.interaction, self._h, self._any_sign = parts, interaction, h, any_sign
        self._tails = np.empty(0)
        self._table: InteractionTable | None = None

    def averages(self, reach: tuple[int, ...], periods: Bounds | None = None) -> Array:
        """The cell averages of W, for the offsets from -n to n on each axis, where `reach` holds the n of each."""
        assert self.interaction is not None
        self._table = self._table or InteractionTable(self.interaction, self._h, periods)
        return self._table.up_to(reach)

    def tails(self, n: int) -> Array:
        """a T_1 … a T_n. They are summed from a length that depends on n alone, so their last bits never depend on the
        windows that came before."""
        length = 1024 if n <= 1024 else n
        if len(self._tails) != length:
            self._tails = self.parts.equation.strength * tail_sums(
                self.parts.laplacian, self.parts.equation.s, self._h, length, any_sign=self._any_sign
            )
        return self._tails[:n]

    def potential(self, shape: tuple[int, ...]) -> Array:
        """a G, less its farthest value: the constant has no effect on Φ, but would cost it digits."""
        green = checked(self.parts.laplacian, "potential", self.parts.equation.s, self._h, shape, shape=shape)
        return self.parts.equation.strength * (green - green.item(-1))


class Operator(Protocol):
    """Φ = -D⁺ (a (-Δ_h)^(-σ) (|U|^(n-1) U) + W * U) on the cells of a frame, as its domain defines that.

    Attributes:
        cells: The density last loaded, with the auxiliary cells set as the domain asks; read-only.
        diagonal: |a| Σω.
        repulsion: What W adds to Σω in the limit on the step.
        far: On the open line, the Φ of a unit mass one window's width to the left; else 0.
    """

    cells: Array
    diagonal: float
    repulsion: float
    far: float

    def load(self, density: Array) -> None:
        """Sets `cells`."""

    def faces(self, drift: float) -> list[Array]:
        """Φ of the loaded density across each axis, plus `drift` on the open line; 0 where nothing may cross."""

    def pressure(self) -> Array:
        """P of the loaded density in the cells, up to a constant, if the kernels hold no W."""


class Velocity:
    """The `Operator` of the whole space, on a window whose outermost cells, the rim, count as empty.

    In one dimension, Φ_i = h Σ_k T_k (U_{i+1-k} - U_{i+k}) is itself a convolution. In more, the pressure is.
    """

    def __init__(self, kernels: Kernels, grid: Grid) -> None:
        self._h, self._shape, self._exponent = grid.h, grid.shape, kernels.parts.equation.pressure_exponent
        sizes = tuple(fast_size(max(n - 2, 3)) for n in grid.shape)
        self._inner = (slice(1, -1),) * grid.dim
        self._convolution: Convolution | None = None
        if grid.dim == 1:
            tails = kernels.tails(sizes[0])
            self._local, self.far = tails.item(0) * grid.h**2, tails.item(grid.size - 3)
            self.diagonal = 2 * abs(tails.item(0))
            if tails[1:].any():
                self._convolution = Convolution.odd(tails * grid.h)
        else:
            green = kernels.potential(tuple(n + 1 for n in sizes))
            self._local, self.far = green.item(0), 0.0
            drops = (green.item(0) - green[tuple(unit)] for unit in np.eye(grid.dim, dtype=int))
            self.diagonal = 2 * abs(float(sum(drops))) / grid.h**2
            if green.ravel()[1:].any():
                self._convolution = Convolution.even(green)
        self._interaction: Convolution | None = None
        self.repulsion = 0.0
        if kernels.interaction is not None:
            self._add_interaction(kernels.averages(sizes))
        cells = np.zeros(grid.shape)
        self._target, self.cells = cells[self._inner], read_only(cells)

    def load(self, density: Array) -> None:
        self._target[...] = density[self._inner]

    def faces(self, drift: float) -> list[Array]:
        shape = self._shape
        if len(shape) > 1:
            return descent(self.pressure(), self._h)
        if self._convolution is None:
            (phi,) = descent(self.pressure(), self._h)
        else:
            phi = self._convolution(powered(self.cells, self._exponent), (shape[0] + 1,))
            if drift:
                phi += drift
        if self._interaction is not None:
            phi += self._interaction(self.cells, phi.shape)
        phi[0] = phi[-1] = 0
        return [phi]

    def pressure(self) -> Array:
        on_line = len(self._shape) == 1
        if self._convolution is None:  # s = 1: the pressure is local, and an FFT would only add noise
            pressure = self._local * powered(self.cells, self._exponent)
        elif on_line:
            pressure = -self._h * np.cumsum(self.faces(0.0)[0][:-1])
        else:
            pressure = self._convolution(powered(self.cells, self._exponent), self._shape)
        if self._interaction is not None and not on_line:
            pressure += self._interaction(self.cells, self._shape)
        return pressure

    def _add_interaction(self, table: Array) -> None:
        """Where W and the pressure both act on U itself, one convolution serves for the two."""
        if table.ndim == 1:
            convolution = Convolution.odd(-np.diff(table[len(table) // 2 :]))
        else:
            convolution = Convolution.centred(table * self._h**table.ndim)
        self.repulsion = repulsion(table, self._h)
        if self._exponent == 1 and self._convolution is not None:
            self._convolution += convolution
        else:
            self._interaction = convolution


def descent(pressure: Array, h: float) -> list[Array]:
    """-D⁺P at the faces across each axis; 0 on the outermost faces."""
    shape, faces = pressure.shape, []
    for axis, n in enumerate(shape):
        phi = np.zeros((*shape[:axis], n + 1, *shape[axis + 1 :]))
        inner = phi[along(axis, slice(1, -1))]
        np.subtract(pressure[along(axis, slice(-1))], pressure[along(axis, slice(1, None))], out=inner)
        inner /= h
        faces.append(phi)
    return faces


def powered(u: Array, exponent: float) -> Array:
    """|u|^(n-1) u, for the pressure exponent n."""
    return u if exponent == 1 else np.abs(u) ** (exponent - 1) * u
