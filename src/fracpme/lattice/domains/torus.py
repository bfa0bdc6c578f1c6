"""The torus, on which the nonlocal operator is a circular convolution."""

from typing import Any, final

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from fracpme.exceptions import ArgumentError
from fracpme.functions.interaction_table import repulsion
from fracpme.grid import Grid, aligned, count_cells, padded, torus
from fracpme.initial.base import InitialData, averages_of, outside_of
from fracpme.inputs.arguments import Bounds
from fracpme.inputs.boundaries import Boundaries
from fracpme.laplacians.base import FractionalLaplacian
from fracpme.laplacians.discrete_power import DiscretePower
from fracpme.laplacians.sums import tail_sums
from fracpme.lattice.domains.base import extent, gathered
from fracpme.lattice.domains.ghosts import Filled, Ghosts
from fracpme.lattice.domains.seams import with_seams
from fracpme.lattice.limits import Limits
from fracpme.lattice.parts import Parts
from fracpme.lattice.systems.frame import Frame, NonlocalOperator
from fracpme.lattice.systems.kernels import Kernels
from fracpme.numerics.arrays import Array
from fracpme.registry import label
from fracpme.results.state import State

# The weights are summed over this many periods at least and at most, and else over about this many cells.
_FEWEST_IMAGES = 6
_MOST_IMAGES = 64
_SUMMED_CELLS = 2**18


@final
class Torus(Filled):
    """The box of the periods, whose opposite sides are joined."""

    def __init__(self, periods: Bounds) -> None:
        super().__init__(Boundaries(periodic=periods))
        self.box = periods

    def lay(self, data: InitialData, h: float, limits: Limits, window: Bounds | None = None) -> tuple[State, float]:
        """Sums the images of the data. Tails beyond its support cover many periods, so their mass is spread evenly."""
        limits.check_cells(count_cells(self.box, h), h, "the torus")
        whole = torus(self.box, h)
        data = with_seams(data, [b - a for a, b in self.box])
        box, tolerance = extent(data, h, limits, None)
        limits.check_cells(count_cells(box, h), h, "the initial data, before it is wrapped around the torus,")
        covering = padded(Grid.covering(box, h), 2)  # the cells of the torus lie up to half a cell off these
        grid = aligned(whole, covering.start, covering.shape)
        beyond = outside_of(data, grid)
        density = _folded(averages_of(data, grid), grid, whole) + beyond.sum() / (whole.size * whole.cell_volume)
        if beyond.any():
            tolerance *= min(max(n / sampled for n, sampled in zip(whole.shape, grid.shape, strict=True)), 1)
        return State(0, whole, density), tolerance

    def frame(self, grid: Grid, margin: int = 0) -> Frame:
        return _Wrapped(grid, 1 + margin, self.box, "wrap")

    def cells(self, box: Bounds, h: float) -> Grid:
        return torus(self.box, h)


def _folded(values: Array, grid: Grid, whole: Grid) -> Array:
    """The sum, for each cell of the torus, over the cells of `grid` that are its images."""
    for axis, n in enumerate(whole.shape):
        cells = (np.arange(grid.shape[axis]) + (grid.start[axis] - whole.start[axis]) % n) % n
        values = gathered(values, axis, cells, n)
    return values


@final
class _Wrapped(Ghosts):
    """A torus whose ghost cells repeat the cells one period away."""

    def operator(self, kernels: Kernels) -> NonlocalOperator:
        return _FourierVelocity(kernels, self)

    def cell_averages(self, data: InitialData) -> Array:
        return self._laid_by(Torus(self.ends), data)

    def closed(self, velocity: Array, axis: int) -> Array:
        result = velocity.copy()
        self.refresh(result)  # each face goes with the cell after it
        return self.close(result, axis)

    def _positions(self, axis: int, at_edges: bool) -> Array:
        """Those of the cells that they repeat, so that the end of the period is its start."""
        period = self.inner.edges(axis)[:-1] if at_edges else self.inner.centers(axis)
        return np.pad(period, (self.depth, self.depth + at_edges), mode="wrap")


@final
class _FourierVelocity(NonlocalOperator):
    """The operator on a torus."""

    def __init__(self, kernels: Kernels, frame: Frame) -> None:
        super().__init__(kernels, frame)
        torus = frame.inner
        symbol, self.diagonal = pressure_symbol(kernels.parts, torus)
        self._local = symbol is None
        self._symbols: dict[float, NDArray[Any]] = {}  # by the power of u
        if symbol is not None:
            self._symbols[self._equation.pressure_exponent] = symbol
        if kernels.interaction is not None:
            halves = [n // 2 for n in torus.shape]
            offsets = np.ix_(*((np.arange(n) + half) % n for n, half in zip(torus.shape, halves, strict=True)))
            table = kernels.averages(frame.kernel_table, tuple(halves))[offsets]
            self._symbols[1] = self._symbols.get(1, 0) + scipy.fft.rfftn(table).real * torus.cell_volume
            self.repulsion = repulsion(np.pad(table, 1, mode="wrap"), torus.h)
        self._straight_to_faces = torus.dim == 1 and not self._local
        if self._straight_to_faces:  # differences of P would lose digits
            self._to_faces = {power: symbol * _left_descent(torus) for power, symbol in self._symbols.items()}

    def faces(self, drift: float) -> list[Array]:
        if not self._straight_to_faces:
            return super().faces(drift)
        frame = self._frame
        phi = np.empty(len(self.cells) + 1)
        phi[frame.depth : -frame.depth - 1] = scipy.fft.irfft(self._spectrum(self._to_faces), len(self._core))
        frame.refresh(phi)
        return [frame.close(phi, 0)]

    def pressure(self) -> Array:
        parts = [self._equation.strength * self._powered(self.cells)] if self._local else []
        if self._symbols:
            parts.append(self._frame.around(scipy.fft.irfftn(self._spectrum(self._symbols), self._core.shape)))
        return sum(parts[1:], parts[0])

    def _spectrum(self, symbols: dict[float, NDArray[Any]]) -> NDArray[Any]:
        terms: list[NDArray[Any]] = []
        for power, symbol in symbols.items():
            u = self._core if power == 1 else self._powered(self._core)
            terms.append(scipy.fft.rfft(u) if u.ndim == 1 else scipy.fft.rfftn(u))
            terms[-1] *= symbol
        return sum(terms[1:], terms[0])


def _left_descent(torus: Grid) -> NDArray[np.complex128]:
    """The symbol that takes P in the cells of a periodic line to -∂P/∂x at their left edges."""
    return np.asarray(np.expm1(-2j * np.pi * scipy.fft.rfftfreq(torus.size)) / torus.h)


def pressure_symbol(parts: Parts, torus: Grid) -> tuple[Array | None, float]:
    """The symbol of a (-Δ_h)^(-σ) in the layout of `rfftn`, and |a| Σω. It is 0 for the mean, which exerts no force.

    The symbol is None if the pressure is a u^n itself, as at s = 1, where a transform would only add noise.
    """
    laplacian = parts.laplacian
    s = parts.equation.s
    strength = parts.equation.strength
    h = torus.h
    if isinstance(laplacian, DiscretePower):
        squares = [(2 * np.sin(np.pi * scipy.fft.fftfreq(n))) ** 2 for n in torus.shape]
        second: Array = np.asarray(sum(np.ix_(*squares)))  # the symbol of -Δ_h at h = 1
        nonzero = np.where(second > 0, second, 1)
        symbol = np.where(second > 0, nonzero ** (s - 1), 0)
        diagonal = float(np.mean(second * symbol)) / h ** (2 * s)
        symbol = symbol[..., : torus.shape[-1] // 2 + 1] * h ** (2 - 2 * s)
        is_local = s == 1
    elif torus.dim > 1:
        raise ArgumentError(
            f"{label(laplacian)} cannot be used on a torus or between reflecting walls in {torus.dim} dimensions; use "
            'laplacian="discrete-power"'
        )
    else:
        weights = periodic_weights(laplacian, s, h, torus.size)
        tails = np.append(0, np.cumsum(weights[::-1])[::-1])  # Φ at the left edge of cell i is h Σ_r tails[r] U_{i-r}
        symbol = np.append(0, (h * scipy.fft.rfft(tails)[1:] / _left_descent(torus)[1:]).real)
        diagonal = float(weights.sum())
        is_local = False
    return None if is_local or not strength else strength * symbol, abs(strength) * diagonal


def periodic_weights(laplacian: FractionalLaplacian, s: float, h: float, n: int) -> Array:
    """For r = 1 … n - 1, the sum of ω_|k| over all k ≡ r (mod n): the weights on a periodic line of n cells.

    The sums converge slowly. So the first images are summed, and the rest, as a midpoint rule with the step n, is the
    tail of the weights over n, with the first Euler-Maclaurin correction.
    """
    images = min(max(_SUMMED_CELLS // n, _FEWEST_IMAGES), _MOST_IMAGES)
    tails = tail_sums(laplacian, s, h, (images + 1) * n + 1)
    near = -np.diff(tails[: images * n + 1]).reshape(images, n).sum(axis=0)
    y = images * n + np.arange(1, n + 1) - n / 2
    beyond = (tails[np.floor(y - 0.5).astype(np.int64)] + tails[np.ceil(y - 0.5).astype(np.int64)]) / 2
    one_side = near + beyond / n * (1 - s * (1 + 2 * s) / 12 * (n / y) ** 2)
    return np.asarray(one_side[:-1] + one_side[-2::-1] if n > 1 else one_side[:0])
