"""The cells that a step works on: those that hold the solution, and auxiliary cells around them."""

from abc import ABC, abstractmethod
from typing import Any, final

import numpy as np
from numpy.typing import NDArray

from fracpme.lattice.systems.even_mesh import EvenMesh
from fracpme.lattice.systems.kernels import Kernels
from fracpme.numerics.arrays import Array, read_only

NEGLIGIBLE = 1e-17  # of the maximum: a cell below this is left out of the window


class Frame(EvenMesh):
    """The mesh of a march. It adds the domain's pressure, and the rule that fills the auxiliary cells.

    A new domain derives its frame from `AbstractWindow` or `Ghosts`, and writes `operator` and `cell_averages`.

    Attributes:
        counted: The index of the cells over which a step keeps the mass.
        negligible: The share of max |u| below which a cell may be left out.
    """

    counted: tuple[slice, ...] = ()
    negligible = NEGLIGIBLE

    @abstractmethod
    def operator(self, kernels: Kernels) -> "NonlocalOperator":
        """The nonlocal operator on these cells."""

    @abstractmethod
    def refresh(self, values: NDArray[Any]) -> None:
        """Overwrites those auxiliary cells of an array on `grid` whose values the domain prescribes."""

    @final
    def holding(self, density: Array) -> Array:
        """A new array on `grid`, for a density on `inner`."""
        result = np.zeros(self.grid.shape)
        result[self.core] = density
        self.refresh(result)
        return result

    @abstractmethod
    def adopted(self, density: Array, old: "Frame") -> Array:
        """A new array on `grid`, for a density on the grid of the frame that this one replaces."""

    def closed(self, velocity: Array, axis: int) -> Array:
        """A copy of a term's velocity, with what the domain asks for at the faces beyond the core."""
        return self.close(velocity.copy(), axis)

    def weighed(self, values: Array) -> Array:
        """Values on `grid`, each times the volume of its cell over h^d."""
        return values


class NonlocalOperator(ABC):
    """Φ = -D⁺ (a (-Δ_h)^(-σ) (|U|^(n-1) U) + W * U) on the cells of a frame, as its domain defines that.

    Attributes:
        cells: The density last loaded, with the auxiliary cells set as the domain asks; read-only.
        diagonal: |a| Σω.
        repulsion: What W adds to Σω in the limit on the step.
        far: On the open line, the Φ of a unit mass one window's width to the left; else 0.
    """

    diagonal = repulsion = far = 0.0

    def __init__(self, kernels: Kernels, frame: Frame) -> None:
        self._frame = frame
        self._equation = kernels.parts.equation
        self._values = np.zeros(frame.grid.shape)
        self._make_views()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._make_views()  # copying has made them arrays of their own

    def _make_views(self) -> None:
        self._core = self._values[self._frame.core]
        self.cells = read_only(self._values)

    def load(self, density: Array) -> None:
        """Sets `cells`."""
        self._core[...] = density[self._frame.core]
        self._frame.refresh(self._values)

    def faces(self, drift: float) -> list[Array]:
        """Φ of the loaded density across each axis, plus `drift` on the open line; 0 where nothing may cross."""
        return self._frame.descent(self.pressure())

    @abstractmethod
    def pressure(self) -> Array:
        """P of the loaded density in the cells, up to a constant, if the kernels hold no W."""

    def anchored(self) -> Array:
        """The same on the core, with the constant that the scheme leaves open; by default of mean 0."""
        pressure = self.pressure()[self._frame.core]
        return pressure - float(pressure.mean())

    def _powered(self, u: Array) -> Array:
        """|u|^(n-1) u, for the pressure exponent n."""
        n = self._equation.pressure_exponent
        return u if n == 1 else np.abs(u) ** (n - 1) * u
