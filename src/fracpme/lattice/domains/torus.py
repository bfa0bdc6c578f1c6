"""The torus, on which the nonlocal operator is a circular convolution."""

from typing import Any

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike, NDArray

from fracpme.exceptions import ArgumentError
from fracpme.functions.interaction_table import repulsion
from fracpme.grid import Grid, aligned, count_cells, largest_spacing, padded, torus
from fracpme.initial.base import InitialData, averages_of, outside_of
from fracpme.initial.tabulated import Cells
from fracpme.inputs.arguments import Bounds
from fracpme.inputs.coordinates import has_coordinates
from fracpme.laplacians.base import FractionalLaplacian
from fracpme.laplacians.discrete_power import DiscretePower
from fracpme.laplacians.sums import periodic_weights
from fracpme.lattice.domains.base import Domain, extent, gathered
from fracpme.lattice.domains.edge import Edge
from fracpme.lattice.domains.ghosts import GhostEdge, Ghosts
from fracpme.lattice.domains.seams import with_seams
from fracpme.lattice.limits import Limits
from fracpme.lattice.systems.context import Context
from fracpme.lattice.systems.frame import Frame
from fracpme.lattice.systems.velocity import Kernels, Operator, descent, powered
from fracpme.numerics.arrays import Array, read_only
from fracpme.registry import label
from fracpme.results.state import State


class Torus(Domain):
    """The box of the periods, whose opposite sides are joined."""

    box: Bounds

    def __init__(self, periods: Bounds) -> None:
        self.box = self.ends = periods

    def lay(self, data: InitialData, h: float, limits: Limits, window: Bounds | None = None) -> tuple[State, float]:
        """Sums the images of the data. Tails beyond its support cover many periods, so their mass is spread evenly."""
        limits.check_cells(count_cells(self.box, h), h, "the torus")
        whole, data = torus(self.box, h), with_seams(data, [b - a for a, b in self.box])
        box, tolerance = extent(data, h, limits, None)
        limits.check_cells(count_cells(box, h), h, "the initial data, before it is wrapped around the torus,")
        covering = padded(Grid.covering(box, h), 2)  # the cells of the torus lie up to half a cell off these
        grid = aligned(whole, covering.start, covering.shape)
        beyond = outside_of(data, grid)
        density = _folded(averages_of(data, grid), grid, whole) + beyond.sum() / (whole.size * whole.cell_volume)
        if beyond.any():
            tolerance *= min(max(n / sampled for n, sampled in zip(whole.shape, grid.shape, strict=True)), 1)
        return State(0, whole, density), tolerance

    def holds(self, state: State) -> bool:
        return state.grid == torus(self.box, state.grid.h) and not state.escaped.any()

    def frame(self, grid: Grid, margin: int = 0) -> Frame:
        if not (grid.periodic and np.allclose(self.box, grid.bounds, rtol=0, atol=1e-3 * grid.h)):
            raise ArgumentError(
                f"the state and the equation are on different domains: the equation has periodic={self.box}, and it "
                f"needs periodic={grid.bounds if grid.periodic else None}"
            )
        return _Wrapped(grid, 1 + margin, self.box)

    def edge(self, context: Context, scale: float, window: Bounds | None, limits: Limits) -> Edge:
        return GhostEdge(context, lambda grid, depth: _Wrapped(grid, depth, self.box))

    def continued(self, values: Array, depth: int, grid: Grid, axis: int) -> Array:
        return np.pad(values, depth, mode="wrap")

    def unit(self) -> float:
        return largest_spacing(self.box)

    def cells(self, box: Bounds, h: float) -> Grid:
        return torus(self.box, h)

    def placed(self, values: ArrayLike, h: float) -> InitialData:
        """Without coordinates of its own, the array starts at the start of the periods."""
        if has_coordinates(values):
            return super().placed(values, h)
        fits = len(self.box) in (Cells(values, h).dim, np.ndim(values))  # one column is data on the line, or a strip
        return Cells(values, h, [a for a, _ in self.box] if fits else None)


def _folded(values: Array, grid: Grid, whole: Grid) -> Array:
    """The sum, for each cell of the torus, over the cells of `grid` that are its images."""
    for axis, n in enumerate(whole.shape):
        cells = (np.arange(grid.shape[axis]) + (grid.start[axis] - whole.start[axis]) % n) % n
        values = gathered(values, axis, cells, n)
    return values


class _Wrapped(Ghosts):
    """A torus whose ghost cells repeat the cells one period away."""

    def __init__(self, inner: Grid, depth: int, periods: Bounds) -> None:
        super().__init__(inner, depth, "wrap")
        self.periods = periods

    def operator(self, kernels: Kernels) -> Operator:
        return PeriodicVelocity(kernels, self)

    def closed(self, velocity: Array, axis: int) -> Array:
        result = velocity.copy()
        self.refresh(result)  # each face goes with the cell after it
        return super().closed(result, axis)


class PeriodicVelocity:
    """The `Operator` of a torus with ghost cells. It reads the cells of the torus only."""

    far = 0.0

    def __init__(self, kernels: Kernels, frame: Ghosts) -> None:
        torus, s, exponent = frame.inner, kernels.parts.equation.s, kernels.parts.equation.pressure_exponent
        self._frame, self._exponent, self._h = frame, exponent, torus.h
        self._values = np.zeros(frame.grid.shape)
        self.cells = read_only(self._values)
        self._strength = strength = kernels.parts.equation.strength
        pressure, diagonal = pressure_symbol(kernels.parts.laplacian, s, torus)
        pressure, self.diagonal = strength * pressure, abs(strength) * diagonal
        # At s = 1 the pressure is u^n itself, and an FFT would only add noise.
        self._local = not strength or (s == 1 and isinstance(kernels.parts.laplacian, DiscretePower))
        self._symbols: dict[float, NDArray[Any]] = {} if self._local else {exponent: pressure}  # by the power of u
        self.repulsion = 0.0
        if kernels.interaction is not None:
            halves = [n // 2 for n in torus.shape]
            offsets = np.ix_(*((np.arange(n) + half) % n for n, half in zip(torus.shape, halves, strict=True)))
            table = kernels.averages(tuple(halves), frame.periods)[offsets]
            self._symbols[1] = self._symbols.get(1, 0) + scipy.fft.rfftn(table).real * torus.cell_volume
            self.repulsion = repulsion(np.pad(table, 1, mode="wrap"), torus.h)
        self._straight_to_faces = torus.dim == 1 and not self._local
        if self._straight_to_faces:  # differences of P would lose digits
            self._to_faces = {power: symbol * _left_descent(torus) for power, symbol in self._symbols.items()}

    def load(self, density: Array) -> None:
        self._values[...] = density
        self._frame.refresh(self._values)

    def faces(self, drift: float) -> list[Array]:
        if not self._straight_to_faces:
            return descent(self.pressure(), self._h)
        depth = self._frame.depth
        phi = np.empty(len(self._values) + 1)
        phi[depth : -depth - 1] = scipy.fft.irfft(self._spectrum(self._to_faces), self._frame.inner.size)
        self._frame.refresh(phi)
        phi[0] = phi[-1] = 0
        return [phi]

    def pressure(self) -> Array:
        if not self._symbols:
            return self._local_pressure()
        nonlocal_part = self._frame.around(scipy.fft.irfftn(self._spectrum(self._symbols), self._frame.inner.shape))
        return nonlocal_part + self._local_pressure() if self._local else nonlocal_part

    def _local_pressure(self) -> Array:
        return self._strength * powered(self.cells, self._exponent)

    def _spectrum(self, symbols: dict[float, NDArray[Any]]) -> NDArray[Any]:
        u = self._values[self._frame.core]
        terms: list[NDArray[Any]] = []
        for power, symbol in symbols.items():
            terms.append(scipy.fft.rfft(powered(u, power)) if u.ndim == 1 else scipy.fft.rfftn(powered(u, power)))
            terms[-1] *= symbol
        return sum(terms[1:], terms[0])


def _left_descent(torus: Grid) -> NDArray[np.complex128]:
    """The symbol that takes P in the cells of a periodic line to -∂P/∂x at their left edges."""
    return np.asarray(np.expm1(-2j * np.pi * scipy.fft.rfftfreq(torus.size)) / torus.h)


def pressure_symbol(laplacian: FractionalLaplacian, s: float, torus: Grid) -> tuple[Array, float]:
    """The symbol of (-Δ_h)^(-σ) in the layout of `rfftn`, and Σω. It is 0 for the mean, which exerts no force."""
    h = torus.h
    if isinstance(laplacian, DiscretePower):
        squares = [(2 * np.sin(np.pi * scipy.fft.fftfreq(n))) ** 2 for n in torus.shape]
        second: Array = np.asarray(sum(np.ix_(*squares)))  # the symbol of -Δ_h at h = 1
        nonzero = np.where(second > 0, second, 1)
        symbol = np.where(second > 0, nonzero ** (s - 1), 0)
        diagonal = float(np.mean(second * symbol)) / h ** (2 * s)
        return symbol[..., : torus.shape[-1] // 2 + 1] * h ** (2 - 2 * s), diagonal
    if torus.dim > 1:
        raise ArgumentError(
            f"{label(laplacian)} cannot be used on a torus or between reflecting walls in {torus.dim} dimensions; use "
            'laplacian="discrete-power"'
        )
    weights = periodic_weights(laplacian, s, h, torus.size)
    tails = np.append(0, np.cumsum(weights[::-1])[::-1])  # Φ at the left edge of cell i is h Σ_r tails[r] U_{i-r}
    symbol = np.append(0, (h * scipy.fft.rfft(tails)[1:] / _left_descent(torus)[1:]).real)
    return symbol, float(weights.sum())
