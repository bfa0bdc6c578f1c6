"""The whole line or space."""

from typing import final

from fracpme.grid import Grid, count_cells, covering, padded
from fracpme.initial.base import InitialData, averages_of, outside_of
from fracpme.inputs.arguments import Bounds
from fracpme.inputs.boundaries import Boundaries
from fracpme.lattice.domains.base import extent
from fracpme.lattice.domains.open_edge import Windowed
from fracpme.lattice.domains.window import Region
from fracpme.lattice.limits import Limits
from fracpme.results.state import State


@final
class WholeSpace(Windowed):
    """The lattice hZ^d, of which a state holds the cells that its mass has reached."""

    def __init__(self) -> None:
        super().__init__(Boundaries())

    def lay(self, data: InitialData, h: float, limits: Limits, window: Bounds | None = None) -> tuple[State, float]:
        return laid_freely(data, self._lattice(h, data.dim), limits, window)

    def region(self, lattice: Grid, window: Bounds | None = None) -> Region:
        return Region(lattice, window=window)


def laid_freely(data: InitialData, lattice: Grid, limits: Limits, window: Bounds | None) -> tuple[State, float]:
    """The data on the cells of a lattice without ends, and the share of the mass that may lie beyond them."""
    h = lattice.h
    box, tolerance = extent(data, h, limits, window)
    limits.check_cells(count_cells(box, h), h, "the initial data")
    grid = padded(covering(lattice, box), 1)  # a point mass on an edge has a share on either side
    return State(0, grid, averages_of(data, grid), outside_of(data, grid)), tolerance
