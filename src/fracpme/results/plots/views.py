"""Decides which part of a state a picture shows, and on which scales."""

import math
from collections.abc import Sequence
from typing import Protocol

import attrs
import numpy as np
from numpy.typing import ArrayLike

from fracpme.grid import Grid, covering, occupied, padded, transfer
from fracpme.numerics.arrays import Array
from fracpme.results.shapes.base import Shape

_MOST_GROWTH = 50  # states whose widths differ by more than this factor cannot share a linear axis


class Snapshot(Protocol):
    """What a picture needs of a state."""

    @property
    def t(self) -> float: ...
    @property
    def grid(self) -> Grid: ...
    @property
    def density(self) -> Array: ...
    @property
    def _shape(self) -> Shape: ...
    def u(self, *x: ArrayLike) -> Array: ...
    def v(self, x: ArrayLike) -> Array: ...


@attrs.frozen(eq=False)
class View:
    """The region that a picture of some states shows.

    Attributes:
        bounds: Its ends, of shape (dim, 2).
        core: If the states differ too much in width for a linear axis, half the width of the narrowest; else None.
    """

    bounds: Array
    core: float | None

    def points(self, count: int, low: float | None = None, high: float | None = None) -> Array:
        """Points along x that look evenly spaced on the picture's axis. By default they span the view."""
        ends = np.array([self.bounds[0, 0] if low is None else low, self.bounds[0, 1] if high is None else high])
        if self.core is None:
            return np.linspace(ends[0], ends[1], count)
        first, last = np.arcsinh(ends / self.core)
        return np.asarray(self.core * np.sinh(np.linspace(first, last, count)))


def view_of(states: Sequence[Snapshot]) -> View:
    """The region that holds what is worth showing of each state."""
    boxes = np.array([shown_cells(state).bounds for state in states])
    bounds = np.stack([boxes[..., 0].min(axis=0), boxes[..., 1].max(axis=0)], axis=-1)
    # A start from a point mass is narrow on any scale, so it has no say.
    widths = [float(np.ptp(box, axis=1).max()) for box, state in zip(boxes, states, strict=True) if state.t > 0]
    grows = len({state.grid.h for state in states}) > 1 and widths and max(widths) > _MOST_GROWTH * min(widths)
    return View(bounds, min(widths) / 2 if grows else None)


def shown_cells(state: Snapshot) -> Grid:
    """The cells worth showing, with a margin. Far tails are left out, since they would squeeze the rest into a line."""
    bulk = occupied(state.density, state.grid, 2e-3 * height(state))
    return covering(bulk, state._shape.shown(np.array(padded(bulk, max(bulk.shape) // 16 + 2).bounds)).tolist())


def height(state: Snapshot) -> float:
    """The largest cell average of |u|, or if u has a pole at a wall, a few times its usual size."""
    sizes = np.abs(state.density)
    return min(float(sizes.max()), 3 * float(np.quantile(sizes[sizes > 0], 0.9)) if piles_up(state) else math.inf)


def piles_up(state: Snapshot) -> bool:
    """Whether u is far higher in an outermost cell than the even cells show, as it is where mass piles up at a wall."""
    if state.grid.dim > 1:
        return False
    ends = state._shape.edges(0)[[-2] if state._shape.radial else [0, -2]]
    return bool(np.abs(state.u(ends)).max() > 2 * np.abs(state.density).max())


def line(state: Snapshot, quantity: str, view: View) -> tuple[Array, Array, bool]:
    """The points and the values of the graph of u or v across the view, and whether to draw it as steps."""
    (low, high), curve = view.bounds[0], state._shape.curve(4)
    x = np.append(curve.nodes, [low, high] if state._shape.stepped else view.points(401))
    x = np.unique(x[(x >= low) & (x <= high)])
    if quantity == "v" or not state._shape.stepped:
        return x, state.v(x) if quantity == "v" else state.u(x), False
    values = state.u((x[:-1] + x[1:]) / 2)
    return x, np.append(values, state.u(x[-1])), True


def radial_line(state: Snapshot) -> tuple[Array, Array, list[float]]:
    """The distances from the centre of mass, the means of u over rings at those distances, and that centre."""
    cells = shown_cells(state)
    points = np.meshgrid(*(cells.centers(axis) for axis in range(cells.dim)), indexing="ij")
    density = transfer(state.density, state.grid, cells)
    center = [float(np.average(x, weights=np.abs(density) if density.any() else None)) for x in points]
    r = np.sqrt(sum((x - middle) ** 2 for x, middle in zip(points, center, strict=True))).ravel()
    ring = (r / cells.h + 1e-6).astype(np.intp)
    counts = np.bincount(ring)
    radii, means = (np.bincount(ring, values)[counts > 0] / counts[counts > 0] for values in (r, density.ravel()))
    return radii, means, center


def looks_logarithmic(times: Array) -> bool:
    """Whether the positive times are spread more evenly on a logarithmic axis than on a linear one."""
    times = times[times > 0]
    if len(times) < 3 or times[-1] < 100 * times[0]:
        return False
    linear, logarithmic = (np.diff(values).max() / np.ptp(values) for values in (times, np.log(times)))
    return bool(logarithmic < linear)
