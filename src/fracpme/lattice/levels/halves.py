"""Reads the cell averages of a run through a reconstruction, and gives them on cells of half the width.

Flat cells put a false kink into v at each edge. In the plane and in space, that is as large as the rest of the error.
"""

import attrs
import numpy as np

from fracpme.grid import Grid
from fracpme.lattice.domains.base import Domain
from fracpme.lattice.domains.ends import with_cells_beyond
from fracpme.numerics.arrays import Array, along
from fracpme.results.state import State

# The quartic's averages over the two halves of a cell lie above and below the cell's own by the differences to its
# neighbours times the first weight, plus the next differences times the second.
_NEAR_WEIGHT = 19 / 128
_FAR_WEIGHT = -3 / 128


def on_half_cells(state: State, domain: Domain) -> State:
    """The state with each cell halved along each axis. Every cell keeps its mass, and u keeps its range."""
    grid = state.grid
    density = state.density
    for axis in reversed(range(grid.dim)):
        density = _halved_along(density, axis, grid, domain)
    halves = attrs.evolve(grid, h=grid.h / 2, start=np.multiply(2, grid.start), shape=density.shape)
    return State(state.t, halves, density, state.escaped, state.outflow)


def continued_along(density: Array, axis: int, depth: int, grid: Grid, domain: Domain) -> Array:
    """The density with the `depth` layers of cells that lie beyond each end of one axis."""
    numbers = np.arange(1.0, density.shape[axis] + 1)  # so that 0 stands for an empty layer
    sources = with_cells_beyond(numbers, depth, grid, axis, domain).astype(np.intp)
    return np.insert(density, 0, 0, axis).take(sources, axis)


def _halved_along(density: Array, axis: int, grid: Grid, domain: Domain) -> Array:
    """The averages of the quartic through five cells, kept between the averages of the two neighbours."""
    count = density.shape[axis]
    differences = np.diff(continued_along(density, axis, 2, grid, domain), axis=axis)
    far_left, left, right, far_right = (differences[along(axis, slice(k, k + count))] for k in range(4))
    rise = _NEAR_WEIGHT * (left + right) + _FAR_WEIGHT * (far_left + far_right)
    np.minimum(rise, np.maximum(np.minimum(left, right), 0), out=rise)
    np.maximum(rise, np.minimum(np.maximum(left, right), 0), out=rise)
    halves = np.stack([density - rise, density + rise], axis + 1)
    return halves.reshape(*density.shape[:axis], 2 * count, *density.shape[axis + 1 :])
