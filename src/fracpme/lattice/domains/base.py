"""Where an equation is posed, as a lattice needs to know it."""

import math
from abc import ABC, abstractmethod
from typing import final

import attrs
import numpy as np
from numpy.typing import NDArray

from fracpme.exceptions import LimitError
from fracpme.grid import Grid, count_cells
from fracpme.initial.base import InitialData, support_of
from fracpme.inputs.arguments import Bounds
from fracpme.inputs.boundaries import Boundaries
from fracpme.lattice.domains.edge import Edge
from fracpme.lattice.domains.geometry import Cartesian, Geometry, Spherical
from fracpme.lattice.limits import Limits
from fracpme.lattice.systems.context import Context
from fracpme.lattice.systems.frame import Frame
from fracpme.numerics.arrays import Array
from fracpme.registry import label
from fracpme.results.state import State

ON_EDGE = 1e-3  # of a cell: an edge of a user's grid lies on an end of the domain if it is this near

_ALL_THE_MASS = 1e-16  # the share that the whole support of data may leave out, which is round-off
_AFFORDABLE_WIDTH = 6  # the whole support is sampled if it is at most this many times as wide as the tolerance needs
_MOST_CUT = 0.1  # the share of the mass that may be cut from heavy tails, so that the rest fits on the cells
_CUT_GROWTH = 1.25  # the factor by which that share is raised at a time


class Domain(ABC):
    """Lays data on even cells, and gives the `Frame` that holds their pressure and the `Edge` that a march needs.

    A new domain starts from one of two bases, which answer the rest. If its cells follow the mass, it is `Windowed`,
    and writes `lay` and `region`. If they always fill a box, it is `Filled`, and writes `lay`, `cells` and `frame`.

    Attributes:
        where: The keywords that pose it. They say which ends are finite, periodic or absorbing.
        ends: The (low, high) ends on each axis, which may be infinite; None for the whole space.
        box: The same, if the cells always fill them; None if the cells follow the mass.
        wall_order: The power of the distance with which v varies at a wall. It is below 1 if mass heaps up there.
        geometry: The volumes of its cells.
    """

    box: Bounds | None = None

    def __init__(self, where: Boundaries, wall_order: float = 1) -> None:
        self.where = where
        self.ends = where.ends
        self.wall_order = wall_order
        self.geometry: Geometry = Spherical(where.radial) if where.radial else Cartesian()

    @abstractmethod
    def lay(self, data: InitialData, h: float, limits: Limits, window: Bounds | None = None) -> tuple[State, float]:
        """The state at t = 0, and the share of the mass that may be misplaced or lie beyond its grid."""

    @abstractmethod
    def cells(self, box: Bounds, h: float) -> Grid:
        """The cells of a march that hold as much of a box as lies in the domain."""

    @abstractmethod
    def holds(self, state: State) -> bool:
        """Whether a march can start from the cells of this state as they are."""

    @abstractmethod
    def fits(self, grid: Grid) -> bool:
        """Whether these cells, which may be another domain's, lie in this one as those of its own states do."""

    @abstractmethod
    def frame(self, grid: Grid, margin: int = 0) -> Frame:
        """The frame of a grid that fits, with `margin` more layers of cells."""

    @abstractmethod
    def edge(self, context: Context, grid: Grid, scale: float, window: Bounds | None, limits: Limits) -> Edge:
        """The edge for a march that starts on this grid with ∫|u| = `scale`."""

    @final
    def marked(self, grid: Grid) -> Grid:
        """These cells as the grid of a state, which has to know whether u ends at walls."""
        return attrs.evolve(grid, walled=True) if self.where.has_walls else grid


def gathered(values: Array, axis: int, cells: NDArray[np.intp], count: int) -> Array:
    """The sums in `count` layers across `axis`, given the one that each layer of the values goes to."""
    total = np.zeros((*values.shape[:axis], count, *values.shape[axis + 1 :]))
    np.add.at(np.moveaxis(total, axis, 0), cells, np.moveaxis(values, axis, 0))
    return total


def extent(data: InitialData, h: float, limits: Limits, window: Bounds | None) -> tuple[Bounds, float]:
    """The box to sample, and its tolerance: half of the run's, since the march may lose the other half."""
    tolerance = limits.tail_tolerance / 2
    whole = support_of(data, _ALL_THE_MASS)
    box = support_of(data, tolerance)
    pairs = zip(whole, box, strict=True)
    has_light_tails = all(b - a <= _AFFORDABLE_WIDTH * (high - low) < math.inf for (a, b), (low, high) in pairs)
    if has_light_tails:
        return whole, 0.0

    while count_cells(box, h) > limits.tail_cells and tolerance < _MOST_CUT:
        tolerance *= _CUT_GROWTH
        box = support_of(data, tolerance)
    if not np.isfinite(box).all():
        raise LimitError(
            f"the tails of {label(data)} are too heavy for a lattice: no finite interval was found that holds "
            f"{1 - _MOST_CUT:.0%} of the mass; cut the data off at a finite distance"
        )
    if window is not None:  # what the user asks to see is sampled, if it fits
        wider = _with_window(box, window, whole)
        count = count_cells(wider, h)
        if math.isfinite(count) and count <= limits.max_cells:
            box = wider
    return box, tolerance


def _with_window(box: Bounds, window: Bounds, support: Bounds) -> Bounds:
    """The smallest box that holds `box` and the part of the window that lies within the support."""
    lows, highs = np.transpose(support)[..., None]
    wanted = np.clip(window, lows, highs).tolist()
    return tuple((min(a, low), max(b, high)) for (a, b), (low, high) in zip(wanted, box, strict=True))
