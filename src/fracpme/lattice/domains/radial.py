"""Radial symmetry in any dimension: shells of even width in r, in the whole space or in a ball.

They are of order 2 where the solution is smooth, about 1 at shocks and for m < 2, and s at the wall of a ball.
"""

import math
from collections.abc import Iterable
from typing import final

import numpy as np
from numpy.typing import NDArray

from fracpme.grid import Grid, aligned
from fracpme.initial.base import InitialData, decomposition_of
from fracpme.inputs.arguments import Bounds
from fracpme.inputs.boundaries import Boundaries
from fracpme.laplacians.uneven import UnevenPressure
from fracpme.lattice.domains.base import extent
from fracpme.lattice.domains.geometry import require_shells_in_range, shell_sizes
from fracpme.lattice.domains.open_edge import Windowed
from fracpme.lattice.domains.window import AbstractRegion, AbstractWindow
from fracpme.lattice.limits import Limits
from fracpme.lattice.systems.frame import NEGLIGIBLE, NonlocalOperator
from fracpme.lattice.systems.kernels import Kernels
from fracpme.numerics.arrays import EPS, Array
from fracpme.results.shapes.base import Shape
from fracpme.results.state import State

_ACCURACY = 1e-8  # of the pressure. No level shows its error, so it lies well below the lattice's best estimate
_LEAST_TAIL = 64 * EPS  # of the mass: a smaller difference of two masses is no tail


@final
class RadialDomain(Windowed):
    """The half-line of r, with a wall at 0. A ball has a wall, a reflecting end or an absorbing one at R too."""

    ends: Bounds

    def __init__(self, where: Boundaries, wall_order: float) -> None:
        assert where.radial is not None
        super().__init__(where, wall_order)
        self.ends = where.ends or ((0.0, math.inf),)
        self.box = where.reflecting
        self._dim = where.radial

    def lay(self, data: InitialData, h: float, limits: Limits, window: Bounds | None = None) -> tuple[State, float]:
        data = self.geometry.read(data)
        support, tolerance = extent(data, h, limits, None)
        ((_, occupied_radius),) = self.box or support
        ((_, radius),) = self.ends
        reach = min(occupied_radius, radius) / h
        limits.check_cells(reach, h, "the initial data")
        grid = self.cells(((0, (reach + 1) * h),), h)
        require_shells_in_range(self._dim, h, grid.size)
        masses = _masses(data, grid)
        if self.where.is_bounded:  # nothing escapes from a ball
            masses[-2:] = masses[-2:].sum(), 0
        return State(0, grid, masses[:-1] / h, [[0, masses[-1]]]), tolerance

    def region(self, lattice: Grid, window: Bounds | None = None) -> AbstractRegion:
        return _FromCentre(lattice, self.ends, self.where.absorbs, self._dim, reflects=bool(self.box))


def _masses(data: InitialData, grid: Grid) -> Array:
    """The mass in each shell, and beyond the last. The two nearest shells share a sphere, to keep its radius."""
    edges = grid.edges()
    if isinstance(data, Shape):
        beyond = data.outside(grid).item(1)  # a difference of two masses
        return np.append(data.masses([edges]), beyond if abs(beyond) > _LEAST_TAIL * data.absolute_mass else 0)
    decomposition = decomposition_of(data)
    masses = decomposition.masses(edges)[1:]
    for r, mass in decomposition.atoms:
        share, cell = math.modf(min(max(r / grid.h - 0.5, 0), grid.size - 1))
        masses[int(cell) : int(cell) + 2] += (1 - share) * mass, share * mass
    return masses


@final
class _FromCentre(AbstractRegion):
    """The pressure is found by a sweep from the centre, so the cells start there. They fill a ball that reflects."""

    def __init__(self, lattice: Grid, ends: Bounds, absorbs: NDArray[np.bool_], dim: int, reflects: bool) -> None:
        super().__init__(lattice, ends, absorbs)
        self._dim = dim
        self._reflects = reflects

    def window(self, inner: Grid, lookahead: int = 0) -> AbstractWindow:
        return _ShellWindow(inner, self, lookahead, dim=self._dim, reflects=self._reflects)

    def clip(self, grid: Grid) -> Grid:
        count = self.walls[0][1] if self._reflects else grid.start[0] + grid.size
        return super().clip(aligned(grid, [0], [max(count, 1)]))

    def negligible(self, grid: Grid) -> float:
        """The maximum may lie in the first shell, and the last has a far larger volume."""
        return NEGLIGIBLE * math.pow(max(grid.start[0] + grid.size, 1), 1 - self._dim) / self._dim


@final
class _ShellWindow(AbstractWindow):
    """A window of shells.

    The velocity at a face is scaled by area · h / volume, with the volume of the shell inside it. It then empties that
    shell at the rate at which it would empty a cell of the line, so the limits on the step hold as they are.
    """

    def __init__(self, inner: Grid, region: AbstractRegion, lookahead: int, *, dim: int, reflects: bool) -> None:
        super().__init__(inner, region, lookahead)
        volumes, areas = shell_sizes(dim, inner.h, inner.size + 1)
        self.dim = dim
        self.reflects = reflects
        self.ghost_volume = volumes.item(-1)
        self._weights = np.append(volumes[0], volumes) / inner.h  # the ghost layer behind the centre stays empty
        self._ratios = np.append(0, self._weights[:-1] / self._weights[1:])
        self._scales = np.append(0, areas / self._weights)
        self._stiffness = float(np.max((areas[:-1] + areas[1:]) / volumes)) / inner.h

    @property
    def stiffness(self) -> float:
        return self._stiffening * self._stiffness

    def operator(self, kernels: Kernels) -> NonlocalOperator:
        return _ShellVelocity(kernels, self)

    def cell_averages(self, data: InitialData) -> Array:
        return self._kept_inside(np.append(0, _masses(data, self.inner))) / (self._weights * self.inner.h)

    def close(self, velocity: Array, axis: int) -> Array:
        velocity *= self._scales
        return super().close(velocity, axis)

    def inflow(self, fluxes: Iterable[Array]) -> Array:
        (flux,) = fluxes
        total: Array = flux[:-1] * self._ratios - flux[1:]
        total *= self._inverse_h
        return total

    def weighed(self, values: Array) -> Array:
        return np.asarray(values * self._weights)

    def integral(self, values: Array) -> float:
        return super().integral(self.weighed(values))


@final
class _ShellVelocity(NonlocalOperator):
    """The operator on a window of shells."""

    def __init__(self, kernels: Kernels, frame: _ShellWindow) -> None:
        super().__init__(kernels, frame)
        equation = self._equation
        widths = np.full(frame.inner.size, frame.inner.h)
        self._velocity: UnevenPressure | None = None
        if equation.strength:
            self._velocity = UnevenPressure(equation.s, widths, frame.dim, (True, frame.reflects), _ACCURACY)
            self.diagonal = abs(equation.strength) * float(self._velocity.stiffness[1:-1].max(initial=0))

    def faces(self, drift: float) -> list[Array]:
        return [self._frame.close(self._unscaled(), 0)]

    def pressure(self) -> Array:
        return -self._frame.grid.h * np.cumsum(self._unscaled()[:-1])

    def _unscaled(self) -> Array:
        phi = np.zeros(len(self.cells) + 1)
        if self._velocity is not None:
            np.multiply(self._velocity(self._powered(self._core)), self._equation.strength, out=phi[1:-1])
        return phi
