"""A first look at the initial data, before any lattice is chosen."""

import math

import numpy as np

from fracpme.grid import Grid, count_cells, occupied
from fracpme.initial.base import InitialData, Sum, support_of
from fracpme.initial.shapes import Dirac
from fracpme.lattice.domains.base import Domain
from fracpme.lattice.domains.choice import domain_of
from fracpme.lattice.domains.ends import without_heaps
from fracpme.lattice.levels.fit import fitting_unit
from fracpme.lattice.levels.sources import SampledSources
from fracpme.lattice.limits import Limits
from fracpme.lattice.start import first_state
from fracpme.methods.request import Request
from fracpme.numerics.arrays import Array, marginal
from fracpme.results.state import State, shape_of

SHORTEST = 1e-80  # a length that leaves the lattice room in floating point
FINE_TAIL = 1e-6  # the share of the mass that may lie beyond the fine cells

_FINE_CELLS = {1: 2**13, 2: 2**7, 3: 2**5}  # across the data, on each axis
_MOST_CONTRAST = {1: 16, 2: 4, 3: 2}  # how many times narrower than its whole extent a solution's length may be
# The shares of the mass that the support of the data may leave out: for all of it, for most, and for its core.
_ALL = 1e-16
_MOST = 1e-4
_CORE = 0.1
_CORE_WIDTHS = 16  # the most that the fine cells spread over, since a heavy tail would leave few for the core
_LEAST_H = 2.0**-44  # of the data's distance from 0, as floating point allows
_FEWEST_CELLS = 4  # across the narrowest side of a box
_ERROR_OF_LOG = 1e-9  # so that an exact power of two is not rounded down to the one below


def length_of(density: Array, grid: Grid, faint: float, domain: Domain) -> float:
    """The length that a lattice has to resolve: that over which v would rise by ∫|u| at its steepest slope.

    So that a narrow spike does not call for countless cells, the length is at least a fixed share of the extent of
    the cells above `faint` times the maximum, and a far smaller share of that of all. It is 0 for zero data.
    """
    size = np.abs(density)
    if not size.any():
        return 0.0
    levelled = without_heaps(size, grid, domain)
    steepest = max(float(marginal(levelled, axis).max()) for axis in range(grid.dim))

    def extent(share: float) -> float:
        support = occupied(size, grid, share * float(size.max())).bounds
        cells = count_cells(domain.box or domain.geometry.spanned(support), grid.h)
        return math.pow(round(cells), 1 / grid.dim)

    contrast = _MOST_CONTRAST[grid.dim]
    by_slope = float(size.sum()) / steepest
    by_bulk = extent(faint) / contrast
    by_all = extent(0) / (2 * contrast) ** 2
    return grid.h * max(by_slope, by_bulk, by_all)


def _holds_point_mass(data: InitialData) -> bool:
    """A point mass is shared out among the cells around it, in a way that depends on h."""
    if isinstance(data, Sum):
        return any(_holds_point_mass(part) for _, part, _ in data.terms)
    return any(low == high for low, high in support_of(data, _ALL))


class SampledProblem:
    """The data on a fine lattice, and the scales that follow from it.

    Attributes:
        domain: Where the equation is posed.
        fine: The data on that lattice.
        sources: The mass that the sources add where u = 0, on a fine lattice too.
        scale: ∫|u0|. With a source it is a guess at the largest ∫|u|, until a run has measured that.
        amplification: The factor by which sources make dropped mass grow, once a run has measured that.
        farthest: How far from 0 the bulk of the data reaches, which limits how small h can be in floating point.
        width: The largest extent of the data along an axis; 0 for a point mass.
        has_point_mass: Whether data in the plane or in space holds one.
    """

    def __init__(self, request: Request) -> None:
        self._request = request
        self.domain = domain_of(request.equation)
        initial = request.initial
        box = self.domain.box
        data = shape_of(initial) if isinstance(initial, State) else initial
        self.width = self._width(data, _ALL)
        # Lattices of the same unit nest. A box has its own unit, and a state that is resumed keeps its lattice.
        self._unit = initial.grid.h if isinstance(initial, State) else 1.0
        self._largest = math.inf
        self.farthest = float(np.abs(support_of(data, _CORE)).max())
        bulk = min(self._width(data, _MOST), _CORE_WIDTHS * self._width(data, _CORE))
        bulk = bulk or 1.0  # any lattice holds a point mass
        if unit := fitting_unit(self.domain.where):
            self._unit = unit
            self._largest = self.spacing(min(b - a for a, b in self.domain.where.spans) / _FEWEST_CELLS, unit)
        if box:
            bulk = math.pow(math.prod(b - a for a, b in box), 1 / request.dim)
        cells = _FINE_CELLS[request.dim]
        h = self.spacing(max(2 * bulk / cells, self.farthest * _LEAST_H, SHORTEST))
        limits = Limits(tail_tolerance=FINE_TAIL, max_tail_cells=4 * cells**request.dim)
        self.fine, cut = first_state(request.equation, initial, h, limits)
        is_whole = not cut and not self.fine.escaped.any()
        self.has_point_mass = request.dim > 1 and _holds_point_mass(data)
        self._may_merge = request.dim > 1 and is_whole and not self.has_point_mass
        self.sources = SampledSources(request, self.fine.grid, cells)
        self.scale = max(shape_of(self.fine).absolute_mass, self.sources.mass)
        self.amplification = 1.0

    def spacing(self, most: float, largest: float | None = None) -> float:
        """The largest h up to `most` that is the unit times a power of two, and that suits the domain."""
        most = min(most, self._largest if largest is None else largest)
        doublings = math.floor(math.log2(most / self._unit) + _ERROR_OF_LOG)
        return self._unit * math.pow(2, doublings)

    def start(self, h: float, limits: Limits) -> tuple[State, float]:
        """The first state on the lattice of h, and the share of the mass that may lie beyond its grid.

        Cell averages would move data that is narrower than a cell by up to h/2. Point masses keep its first moments.

        Cubature in the plane takes as long as a coarse run. So cells that consist of fine cells are merged from those.
        """
        request = self._request
        if not 0 < self.width < h or self.domain.box or self.fine.escaped.any():
            merges = self._may_merge and (h / self.fine.grid.h).is_integer()
            return first_state(request.equation, self.fine if merges else request.initial, h, limits)
        state, cut = first_state(request.equation, self._point_mass(1) + self._point_mass(-1), h, limits)
        return State(request.start, state.grid, state.density, outflow=self.fine.outflow), cut

    def _point_mass(self, sign: int) -> Dirac:
        """The part of the data that has this sign, gathered at its centre of mass."""
        grid = self.fine.grid
        part = np.maximum(sign * self.fine.density, 0)
        weights = part if part.any() else np.ones(part.shape)
        center = [np.average(grid.centers(axis), weights=marginal(weights, axis)) for axis in range(grid.dim)]
        return Dirac(sign * float(part.sum()) * grid.cell_volume, center)

    def _width(self, data: InitialData, tolerance: float) -> float:
        support = support_of(data, tolerance)
        return max(high - low for low, high in (support if self.domain.box else self.domain.geometry.spanned(support)))
