"""Boxes that the cells always fill, their ghost cells, and the edge of a march that has those."""

import functools
from collections.abc import Callable
from typing import Any, Literal, final

import numpy as np
from numpy.typing import NDArray

from fracpme.exceptions import PartError
from fracpme.grid import Grid
from fracpme.initial.base import InitialData
from fracpme.inputs.arguments import Bounds
from fracpme.lattice.domains.base import ON_EDGE, Domain
from fracpme.lattice.domains.edge import Edge
from fracpme.lattice.limits import MAX_CELLS, Limits
from fracpme.lattice.systems.context import Context
from fracpme.lattice.systems.frame import Frame
from fracpme.lattice.systems.point import Point
from fracpme.numerics.arrays import Array, extremes, largest
from fracpme.registry import label
from fracpme.results.state import State

# Of the maximum of |u|. A ghost cell may differ from its original by the round-off of a step. Once there can be no more
# ghost cells, it may differ by that of a transform.
_ERROR_OF_STEP = 2e-15
_ERROR_OF_TRANSFORM = 1e-11
_DEEPEST = 32  # layers of ghost cells, unless the box has more cells than that


class Filled(Domain):
    """A box that the cells always fill. Its frames are `Ghosts`."""

    box: Bounds

    def holds(self, state: State) -> bool:
        return state.grid == self.marked(self.cells(self.box, state.grid.h)) and not state.escaped.any()

    def fits(self, grid: Grid) -> bool:
        cells_off = 1 if grid.walled else ON_EDGE  # an upper wall may have been moved in to the last edge
        return np.allclose(self.box, grid.bounds, rtol=0, atol=grid.h * cells_off)

    def edge(self, context: Context, grid: Grid, scale: float, window: Bounds | None, limits: Limits) -> Edge:
        return _GhostEdge(context, self.frame)


class Ghosts(Frame):
    """A frame whose auxiliary cells repeat cells of the core. `mode` says which, in the words of `np.pad`."""

    def __init__(self, inner: Grid, depth: int, box: Bounds, mode: Literal["wrap", "symmetric"]) -> None:
        super().__init__(inner, depth, box)
        self.counted = self.core
        self._copies: list[tuple[Any, Any]] = []
        for axis, n in enumerate(inner.shape):
            ghosts = np.r_[:depth, n + depth : n + 2 * depth]
            before = (slice(None),) * axis
            originals = np.pad(np.arange(depth, n + depth), depth, mode=mode)[ghosts]
            self._copies.append(((*before, ghosts), (*before, originals)))

    def refresh(self, values: NDArray[Any]) -> None:
        for ghosts, originals in self._copies:
            values[ghosts] = values[originals]

    def adopted(self, density: Array, old: Frame) -> Array:
        return self.holding(density[old.core])

    def _laid_by(self, domain: Domain, data: InitialData) -> Array:
        """The data on these cells. It may take more of them to sample it, before it is folded into the box."""
        limits = Limits(max_cells=max(MAX_CELLS, 3**self.inner.dim * self.inner.size))
        return self.holding(domain.lay(data, self.inner.h, limits)[0].density)

    def around(self, values: Array) -> Array:
        return self.holding(values)

    @functools.cached_property
    def seam(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The flat indices of the ghost cells that share a face with the core, and of the cells that they repeat."""
        own = np.arange(self.grid.size).reshape(self.grid.shape)
        layers: list[tuple[int | slice, ...]] = [
            (*self.core[:axis], side, *self.core[axis + 1 :])
            for axis in range(self.grid.dim)
            for side in (self.depth - 1, -self.depth)
        ]
        ghosts = np.concatenate([np.ravel(own[layer]) for layer in layers])
        self.refresh(own)
        return ghosts, own.take(ghosts)


@final
class _GhostEdge(Edge):
    """Gives the parts ghost cells, since they take the density outside their array as zero.

    That false edge spoils the outer ghost cells in every step, which does no harm, since they are then overwritten.
    How far its effect reaches is measured, not taken from the parts' claims: if the ghost cells next to the core
    come out different from the cells that they repeat, the step is taken again with twice as many.
    """

    def __init__(self, context: Context, frame: Callable[[Grid, int], Frame]) -> None:
        super().__init__(context)
        self._frame = frame

    def first(self, t: float, grid: Grid, density: Array, escaped: Array) -> Point:
        return self._point(t, self._frame(grid, int(self._context.parts.gradient.reach)), density, escaped)

    def finish(self, here: Point, there: Point, tau: float) -> Point | None:
        frame = here.frame
        new = there.density
        assert isinstance(frame, Ghosts)
        ghosts, originals = frame.seam
        mismatch = largest(np.abs(new.take(ghosts) - new.take(originals)))
        if mismatch > _ERROR_OF_STEP * here.peak:
            if frame.depth < max(*frame.inner.shape, _DEEPEST):
                return self._moved(here, self._frame(frame.inner, 2 * frame.depth - 1))
            if mismatch > _ERROR_OF_TRANSFORM * max(here.peak, there.peak):
                parts = self._context.parts
                raise PartError(
                    f"with {label(parts.gradient)} and {label(parts.stepper)}, a step feels the far end of the array, "
                    "or favours left or right between mirrors, so ghost cells cannot continue it beyond the box; use a "
                    "shorter tau, or built-in parts"
                )
        frame.refresh(new)
        there.low, there.peak = extremes(new)
        return None
