"""How square cells fit the sides of a box.

The periods of a torus have to be whole numbers of cells. Between walls, where h does not divide a side, the upper wall
is moved in to the last edge before it, and the estimate counts that. So sides in a ratio of small whole numbers
converge faster.
"""

import math

import numpy as np

from fracpme.grid import largest_spacing
from fracpme.inputs.arguments import Bounds
from fracpme.inputs.boundaries import Boundaries
from fracpme.lattice.domains.base import Domain
from fracpme.numerics.arrays import along, marginal
from fracpme.results.state import State

_MOST_PARTS = {1: 1, 2: 15, 3: 7}  # by dimension: the cells across the shortest side that a first look can afford
_FINE = 64  # about the cells across it at which the fit of the other sides matters
_NEARLY_WHOLE = 1e-9  # a number of cells that is this little below a whole one is that one, but for round-off
_DIGITS_OF_MISFIT = 8  # misfits that agree to these are equal, and the larger cell is taken
_NO_GAP = 1e-6  # of a cell: a smaller gap between the last edge and the wall is round-off
_COARSE_CELLS = 16  # across the shortest period: more than this are more than a coarsest level would have
# Moving an absorbing side in by δ changes the steady mass under an even source by the share (1 + 2s) δ / length.
_MOST_PER_SHIFT = 3.0


def fitting_unit(where: Boundaries) -> float | None:
    """The largest h that fits the domain, or that comes nearest to it between walls; None if any h fits."""
    if where.periodic:
        return largest_spacing(where.periodic)
    if where.ends is None or not where.spans:
        return None
    lengths = np.diff(where.spans).ravel()
    shortest = float(lengths.min())

    def misfit(count: int) -> float:
        """The largest share of a side that is cut off, once `count` cells have been halved to about `_FINE`."""
        halvings = _FINE.bit_length() - count.bit_length()
        cells = lengths / shortest * count * 2**halvings
        left_over = (cells + _NEARLY_WHOLE) % 1
        return round(float(np.max(left_over / cells)), _DIGITS_OF_MISFIT)

    counts = range(1, _MOST_PARTS[len(where.ends)] + 1)
    return shortest / min(counts, key=misfit)


def error_of_misfit(state: State, domain: Domain) -> float:
    """The error in v from cells that end short of a wall."""
    if domain.ends is None or not domain.where.has_walls:
        return 0.0
    grid = state.grid
    total = 0.0
    for axis, (_, wall) in enumerate(domain.ends):
        _, last_edge = grid.bounds[axis]
        gap = (wall - last_edge) / grid.h
        if not _NO_GAP < gap < 1:
            continue
        size = np.abs(state.density)
        if domain.where.absorbs[axis, 1]:  # u may vanish at the side, but the whole solution feels where the side is
            error = _MOST_PER_SHIFT * gap * float(marginal(size, axis).max())
        else:
            error = float(gap**domain.wall_order * size[along(axis, -1)].sum())
        total += error * grid.cell_volume
    return total


def awkward_sides(state: State, domain: Domain) -> str | None:
    """A sentence that says how the ratio of the sides has hampered this state; None if it has not."""
    where = domain.where
    if where.periodic:
        return _awkward_periods(where.periodic)
    if not error_of_misfit(state, domain):
        return None
    h = state.grid.h
    cut = tuple((0.0, math.floor((high - low) / h + _NO_GAP) * h) for low, high in where.spans)
    return (
        f"Square cells do not fit the sides {_sides_of(where.spans)}, so each level cuts the box, the finest to "
        f"{_sides_of(cut)}, and u is 0 in the rest."
    )


def _awkward_periods(periods: Bounds) -> str | None:
    unit = largest_spacing(periods)
    counts = [round((high - low) / unit) for low, high in periods]
    if min(counts) <= _COARSE_CELLS:
        return None
    return (
        f"Square cells fit the periods {_sides_of(periods)} only if there are {' by '.join(map(str, counts))} of "
        "them or more, which makes every level costly."
    )


def _sides_of(box: Bounds) -> str:
    """The lengths of the sides, as in "1 by 1.01"."""
    return " by ".join(f"{high - low:.6g}" for low, high in box)
