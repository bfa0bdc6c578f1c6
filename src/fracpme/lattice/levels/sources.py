"""The mass that terms put in where there is none, which the lattice has to resolve just as it does the data."""

import numpy as np

from fracpme.equation import injection_of, terms_of
from fracpme.grid import Grid
from fracpme.initial.base import InitialData, support_of
from fracpme.inputs.contracts import checked
from fracpme.lattice.domains.choice import domain_of
from fracpme.lattice.limits import Limits
from fracpme.lattice.source_support import source_box
from fracpme.methods.request import Request
from fracpme.numerics.arrays import Array
from fracpme.results.state import State, shape_of
from fracpme.terms.base import writes

_BULK = 1e-2  # the share of an injection that the first look may leave out
_SHARES = (np.arange(8) + 0.5) / 8  # of the run, at which terms that depend on time are read


class SampledSources:
    """The mass that the terms add during the run, if u were to stay 0; for a steady state, in a unit of time.

    Attributes:
        fine: Its size on about `cells` cells an axis; None if they add none. The search starts from `near`.
        injected: The same for an injection. Cells of any width get their exact shares of it.
        is_at_a_point: Whether all of that enters at one point.
    """

    def __init__(self, request: Request, near: Grid, cells: int) -> None:
        self._terms = [term for term in terms_of(request.equation) if writes(term, "feed")]
        self._duration = 1.0 if request.steady else request.duration
        moves = any(term.depends_on_time for term in self._terms)
        self._times = request.start + self._duration * (_SHARES if moves else np.zeros(1))
        self._domain = domain_of(request.equation)
        self.fine = self._sampled(request, near, cells) if self._terms else None
        self.injected: State | None = None
        self.is_at_a_point = False
        if (injection := injection_of(request.equation)) is not None:
            self._sample_injection(injection, request, near, cells)

    def _sampled(self, request: Request, near: Grid, cells: int) -> State | None:
        domain = self._domain
        grid = near
        if not domain.box:
            radial = request.equation.radial
            boxes = [source_box(self._terms, near, t, Limits(), domain.ends, 0, radial) for t in self._times]
            found = [box for box in boxes if box]
            if not found:
                return None
            ends = tuple(zip(np.min(found, axis=(0, 2)), np.max(found, axis=(0, 2)), strict=True))
            width = max(high - low for low, high in domain.geometry.spanned(ends))
            grid = domain.cells(ends, width / cells)
        density = self._at_centres(grid)
        return State(request.start, grid, density) if density.any() else None

    def _sample_injection(self, injection: InitialData, request: Request, near: Grid, cells: int) -> None:
        domain = self._domain
        support = support_of(injection, _BULK)
        if request.equation.radial:
            support = domain.box or domain.geometry.spanned(support)
        width = max(high - low for low, high in support)
        h = near.h
        if width and not domain.box:
            h = min([width, *(high - low for low, high in domain.where.spans)]) / cells
        laid, _ = domain.lay(injection, h, Limits(tail_tolerance=_BULK, max_tail_cells=4 * cells**near.dim))
        self.injected = State(request.start, laid.grid, self._duration * np.abs(laid.density))
        self.is_at_a_point = not width

    @property
    def injection_rate(self) -> float:
        """∫|g| of the injection."""
        return 0.0 if self.injected is None else self.injected.mass / self._duration

    @property
    def mass(self) -> float:
        """All of it."""
        return sum(each.mass for each in (self.fine, self.injected) if each is not None)

    def missed(self, like: Grid) -> float:
        """The share of it that a lattice misplaces by reading the terms at its centres only."""
        if self.fine is None or like.h < 2 * self.fine.grid.h:
            return 0.0
        grid = self._domain.cells(self.fine.grid.bounds, like.h)
        excess = self._at_centres(grid) - shape_of(self.fine).cell_averages(grid)
        for axis in range(grid.dim):
            excess = excess.cumsum(axis)
        return float(np.abs(excess).max()) * grid.cell_volume / self.fine.mass

    def _at_centres(self, grid: Grid) -> Array:
        x = tuple(np.meshgrid(*map(grid.centers, range(grid.dim)), indexing="ij"))
        rates = [[checked(term, "feed", x, t, shape=grid.shape) for term in self._terms] for t in self._times]
        mean_rate = np.abs(np.sum(rates, axis=1)).mean(axis=0)
        return np.asarray(self._duration * mean_rate * self._domain.geometry.weights(grid))
