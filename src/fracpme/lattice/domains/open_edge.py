"""Domains in which a window of cells follows the mass, and the edge of a march that has such a window.

Where the speed of propagation is finite, the window holds every cell that is not negligible, and a margin. A step that
reaches the edge is taken again on a wider window, so the solution never feels that edge. Tails are followed as far as
the tolerance asks, and the mass beyond them counts as escaped.
"""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import final

import numpy as np

from fracpme.grid import Grid, aligned, count_cells, covering, hull, mass_outside, occupied, padded, slices, transfer
from fracpme.initial.base import as_support
from fracpme.inputs.arguments import MAX_DIM, Bounds
from fracpme.lattice.domains.base import ON_EDGE, Domain, extent
from fracpme.lattice.domains.edge import Edge
from fracpme.lattice.domains.window import AbstractRegion, AbstractWindow
from fracpme.lattice.limits import LIGHT_TAILS, Limits
from fracpme.lattice.source_support import source_box, source_terms
from fracpme.lattice.systems.context import Context
from fracpme.lattice.systems.frame import Frame
from fracpme.lattice.systems.point import Point
from fracpme.numerics.arrays import Array, extremes, largest
from fracpme.numerics.convolution import fast_size
from fracpme.results.state import State
from fracpme.terms.injection import InjectionTerm

_MOST_LOOKAHEAD = 24  # on the line: the cells by which a step is expected to carry mass at most
_OVERSIZED = 1.5  # a window with this many times the cells that it needs is replaced
# The margin around the support: a number of cells, and one more for each so many cells of its width. A new kernel
# costs more in the plane and in space, but so does a cell.
_MARGIN_ON_LINE = 24, 64
_MARGIN_IN_SPACE = 2, 24
_RETRY_WIDTH = 16  # after a step has reached the edge, the margin gains a cell for each so many of the window


class Windowed(Domain):
    """A domain whose cells follow the mass, within a region."""

    @abstractmethod
    def region(self, lattice: Grid, window: Bounds | None = None) -> AbstractRegion:
        """Where the cells of this lattice may lie, if the user bounds them by `window` too."""

    def cells(self, box: Bounds, h: float) -> Grid:
        grid = covering(self._lattice(h, len(box)), box)
        return self.region(grid).clip(grid)

    def holds(self, state: State) -> bool:
        grid = state.grid
        own = self.region(self._lattice(grid.h, grid.dim)).clip(grid)
        return grid in (own, self.marked(own))

    def fits(self, grid: Grid) -> bool:
        """They lie within the ends, which lie on edges of their lattice unless they were laid between walls."""
        if self.ends is None:
            return True
        inner = self.region(grid).clip(grid)
        is_within = (inner.start, inner.shape) == (grid.start, grid.shape)
        cells_to_ends = np.subtract(self.ends, grid.bounds)[np.isfinite(self.ends)] / grid.h
        is_on_edges = bool((abs(cells_to_ends - cells_to_ends.round()) <= ON_EDGE).all())
        return is_within and (grid.walled or is_on_edges)

    def frame(self, grid: Grid, margin: int = 0) -> Frame:
        region = self.region(grid)
        return region.window(region.clip(padded(grid, margin)))

    def edge(self, context: Context, grid: Grid, scale: float, window: Bounds | None, limits: Limits) -> Edge:
        return OpenEdge(context, self.region(grid, window), scale, limits)

    def _lattice(self, h: float, dim: int) -> Grid:
        """A cell of the lattice that has an edge on the first finite end of each axis, or else on 0."""
        anchors = [next(filter(math.isfinite, pair), 0.0) for pair in self.ends or ()]
        offsets = [x - round(x / h) * h for x in anchors]
        offsets += [0.0] * (MAX_DIM - len(offsets))
        return Grid(h, [0] * dim, [1] * dim, offset=tuple(offsets))


@final
class OpenEdge(Edge):
    """Keeps the edge of the window away from the mass, and counts what crosses it all the same.

    Windows grow in blocks, so that a kernel serves many steps.
    """

    def __init__(self, context: Context, region: AbstractRegion, scale: float, limits: Limits) -> None:
        super().__init__(context)
        self._scale = scale
        self._limits = limits
        self._region = region
        self._sources = source_terms(context.terms)
        # What a source amplifies cannot be neglected for being light.
        self._light_tails = context.keeps_mass and any(term.has_tails for term in context.terms)

    def first(self, t: float, grid: Grid, density: Array, escaped: Array) -> Point:
        """Whatever lies beyond the region has escaped."""
        parts = self._context.parts
        region = self._region
        self._first_t = t
        cuts = (
            extent(term.data, grid.h, self._limits, None)[1]
            for term in self._sources
            if isinstance(term, InjectionTerm)
        )
        self._heavy_tails = self._context.infinite_speed or any(cuts)
        self._lookahead = min(parts.advance, _MOST_LOOKAHEAD // grid.dim**2)
        support = region.clip(occupied(density, grid, region.negligible(grid) * largest(np.abs(density))))
        self._first_source_cells = self._search_sources(support, t, 0)
        if self._first_source_cells is not None:
            support = hull([support, self._first_source_cells]) if density.any() else self._first_source_cells
        window = self._around(support)
        if region.clip(grid) != grid:
            escaped = escaped + mass_outside(density, grid, region.clip(grid))
        return self._point(t, window, transfer(density, grid, window.inner), escaped)

    def finish(self, here: Point, there: Point, tau: float) -> Point | None:
        """Books what a step carried out of the window: as outflow where the domain ends, and else as escaped."""
        window = _window_of(here)
        new = there.density
        source_cells = self._source_cells(there) if self._sources else None
        if source_cells is not None and (both := hull([window.inner, source_cells])) != window.inner:
            return self._moved(here, self._around(both))
        if largest(np.abs(new.take(window.watched))) <= window.negligible * there.peak:
            return None
        net, gross = window.drain(new)
        spill = float(gross[window.free].sum())
        tails = self._heavy_tails or (not window.nears_wall and (self._light_tails or source_cells is not None))
        wider = self._wider(here, there, tau, spill, tails)
        if wider is not None:
            return self._moved(here, wider)
        there.outflow = here.outflow + net * window.absorbing
        lost = net * ~window.absorbing
        if tails:
            there.escaped = here.escaped + lost
            there.spilled = here.spilled + spill
        else:
            there.escaped = here.escaped + lost * ~window.free
            there.near_edge = True
        there.low, there.peak = extremes(new)
        return None

    def follow(self, there: Point) -> Point:
        window = _window_of(there)
        negligible = there.frame.negligible * there.peak
        if (np.abs(there.density.take(window.guard)) > negligible).any():
            return self._moved(there, self._around(occupied(there.density, window.grid, negligible)))
        return there

    def tightened(self, point: Point) -> Point:
        support = occupied(point.density, point.frame.grid, point.frame.negligible * point.peak)
        if self._sources and (source_cells := self._source_cells(point)) is not None:
            support = hull([support, source_cells])
        is_much_smaller = _OVERSIZED * self._with_margin(support).size < point.frame.inner.size
        return self._moved(point, self._around(support)) if is_much_smaller else point

    def shown(self, point: Point) -> tuple[Grid, Array]:
        """The cells that are occupied."""
        inner, density = super().shown(point)
        grid = occupied(density, inner)
        return grid, density[slices(grid, inner)]

    def _holding(self, frames: Sequence[Frame]) -> Frame:
        inner = hull(frame.inner for frame in frames)
        self._limits.check_cells(inner.size, inner.h, "the solution", window_helps=True)
        return self._region.window(inner, self._lookahead)

    def _source_cells(self, point: Point) -> Grid | None:
        """The cells in which the sources add mass where u = 0, at the time of this point."""
        if not any(term.depends_on_time for term in self._sources):
            return self._first_source_cells
        return self._search_sources(point.frame.inner, self._context.within_run(point.t), point.steps)

    def _search_sources(self, grid: Grid, t: float, turn: int) -> Grid | None:
        radial = self._context.parts.equation.radial
        if not self._sources:
            return None
        box = source_box(self._sources, grid, t, self._limits, self._region.box, turn, radial)
        if box is None:
            return None
        what = f"the source, which at t = {t:g} puts mass all over {as_support(box)},"
        self._limits.check_cells(count_cells(box, grid.h), grid.h, what, window_helps=True)
        return self._region.clip(covering(grid, box))

    def _wider(self, here: Point, there: Point, tau: float, spill: float, tails: bool) -> AbstractWindow | None:
        """The window on which to repeat a step that lost `spill` through free sides; None to accept the step."""
        window = _window_of(here)
        heavy = self._heavy_tails
        allowed = window.negligible * max(here.peak, 0 if self._context.keeps_mass else there.peak)
        allowed *= window.ghost_volume * len(window.watched)
        if tails and not window.nears_wall:  # what moves towards a wall comes back
            scale = self._scale
            if not self._context.keeps_mass:
                scale = max(scale, window.integral(np.abs(there.density)))
            budget = self._limits.tail_tolerance / 2 * scale * (1 if heavy else LIGHT_TAILS)
            # A step may use a share of what is left of the tolerance, so that some is left at any time.
            share = max(budget - here.spilled, 0) * tau / (4 * (here.t - self._first_t + tau))
            allowed = share if heavy else max(share, allowed)
        if spill <= allowed:
            return None
        if heavy:
            return self._for_tails(window.inner)
        return self._around(window.inner, extra=max(window.inner.shape) // _RETRY_WIDTH)

    def _around(self, support: Grid, extra: int = 0) -> AbstractWindow:
        """A window with room for the support to spread."""
        inner = self._with_margin(support, extra)
        self._limits.check_cells(inner.size, inner.h, "the solution", window_helps=True)
        return self._filled(inner, self._limits.max_cells)

    def _for_tails(self, present: Grid) -> AbstractWindow | None:
        """A window up to half as wide again, or None at the limit on cells."""
        margin = max(present.shape) // 4 + 1
        while margin:
            inner = self._region.clip(padded(present, margin))
            if inner.size <= self._limits.tail_cells:
                return self._filled(inner, self._limits.tail_cells) if inner != present else None
            margin //= 2
        return None

    def _with_margin(self, support: Grid, extra: int = 0) -> Grid:
        least, width_per_cell = _MARGIN_ON_LINE if support.dim == 1 else _MARGIN_IN_SPACE
        margin = self._lookahead + extra + least + max(support.shape) // width_per_cell
        return self._region.clip(padded(support, margin))

    def _filled(self, inner: Grid, most: int) -> AbstractWindow:
        """The FFT is padded to a quick length anyway, so the cells up to it are free. Both sides get as many."""
        spare = np.array([(fast_size(n) - n) // 2 for n in inner.shape], np.int64)
        filled = self._region.clip(aligned(inner, inner.start - spare, inner.shape + 2 * spare))
        return self._region.window(filled if filled.size <= most else inner, self._lookahead)


def _window_of(point: Point) -> AbstractWindow:
    """An open edge puts every point on a window."""
    assert isinstance(point.frame, AbstractWindow)
    return point.frame
