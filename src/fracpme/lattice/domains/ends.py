"""What a look at a state finds at the ends of its cells, and beyond them."""

import numpy as np
from numpy.typing import NDArray

from fracpme.grid import Grid
from fracpme.lattice.domains.base import Domain
from fracpme.lattice.domains.window import Region
from fracpme.numerics.arrays import Array

_PARTS_PER_HEAP = 3  # the layers next to a wall that hold one of this many equal parts of the mass count as its heap


def with_cells_beyond(values: Array, depth: int, grid: Grid, axis: int, domain: Domain) -> Array:
    """A state's values along one axis of its grid, with the `depth` cells that lie beyond each end.

    Those are the cells a period away on a torus, the mirror image behind a wall, and else empty.
    """
    where = domain.where
    if not where.has_walls:
        return np.pad(values, depth, mode="wrap" if where.periodic else "constant")
    is_closed = _closed_sides(grid, domain)[axis]
    mirrored = np.pad(values, (depth * is_closed).tolist(), mode="symmetric")
    result = np.pad(mirrored, (depth * ~is_closed).tolist())
    if where.radial:
        result[:depth] *= (-1) ** (where.radial - 1)  # as r^(d-1) u is
    return result


def beside_a_peak(line: Array, cells: NDArray[np.intp], domain: Domain) -> Array:
    """The values in these cells of a line through a march's cells, to tell whether a peak is narrow.

    The cells may lie beyond the ends of the line. In the whole space, its margin is empty at both of them.
    """
    if not domain.where.has_walls:
        return line.take(cells, mode="wrap")
    if 0 < domain.wall_order < 1:  # a heap is part of the solution, so only as a point mass does it count as narrow
        values = line.take(cells, mode="clip")
    else:
        values = np.append(line, line[::-1]).take(cells, mode="wrap")
    if domain.where.radial:  # the mass of a shell falls to 0 at the centre
        values = values * (cells >= 0)
    return values


def without_heaps(size: Array, grid: Grid, domain: Domain) -> Array:
    """|u| with each heap at a wall replaced by its mean. Its peak grows as h falls, although the solution does not."""
    if domain.wall_order == 1:
        return size
    result = size.copy()
    for axis, side in np.argwhere(_closed_sides(grid, domain)).tolist():
        inwards = -1 if side else 1
        layers = np.moveaxis(result, axis, 0)[::inwards]
        sums = layers.reshape(len(layers), -1).sum(axis=1).cumsum()
        heap = layers[: sums.searchsorted(sums[-1] / _PARTS_PER_HEAP) + 1]
        heap[...] = heap.mean(axis=0)
    return result


def _closed_sides(grid: Grid, domain: Domain) -> NDArray[np.bool_]:
    return Region(grid, domain.ends, domain.where.absorbs).closed(grid)
