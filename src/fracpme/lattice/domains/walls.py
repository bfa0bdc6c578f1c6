"""Walls that no mass crosses, and absorbing ends beyond which u = 0. The pressure is that of the whole space."""

from typing import final

import numpy as np

from fracpme.grid import Grid
from fracpme.initial.base import InitialData
from fracpme.inputs.arguments import Bounds
from fracpme.lattice.domains.base import gathered
from fracpme.lattice.domains.open_edge import Windowed
from fracpme.lattice.domains.whole_space import laid_freely
from fracpme.lattice.domains.window import Region
from fracpme.lattice.limits import Limits
from fracpme.numerics.arrays import along
from fracpme.results.state import State


@final
class Walls(Windowed):
    """A box whose ends are walls, absorbing or infinite. A state holds the cells that its mass has reached.

    Where h does not divide a length, the upper end is moved in to the last edge before it.
    """

    ends: Bounds

    def lay(self, data: InitialData, h: float, limits: Limits, window: Bounds | None = None) -> tuple[State, float]:
        """What lies beyond an end, such as half of the cells' shares of a point mass on it, is mirrored back."""
        state, tolerance = laid_freely(data, self._lattice(h, len(self.ends)), limits, window)
        grid = state.grid
        region = self.region(grid)
        inner = region.clip(grid)
        density = state.density
        for axis, (low, high) in enumerate(region.walls):
            cells = grid.start[axis] + np.arange(grid.shape[axis])
            mirrored = np.select([cells < low, cells >= high], [2 * low - 1 - cells, 2 * high - 1 - cells], cells)
            count = inner.shape[axis]
            density = gathered(density, axis, np.clip(mirrored - inner.start[axis], 0, count - 1), count)

        is_finite = np.isfinite(self.ends)
        for axis, side in np.argwhere(is_finite).tolist():  # nothing escapes towards an end
            tail = state.escaped[axis, side]
            density[along(axis, -side)] += tail * inner.shape[axis] / (inner.size * inner.cell_volume)
        escaped = np.where(is_finite, 0.0, state.escaped)
        return State(0, self.marked(inner), density, escaped), tolerance

    def region(self, lattice: Grid, window: Bounds | None = None) -> Region:
        return Region(lattice, self.ends, self.where.absorbs, window)
