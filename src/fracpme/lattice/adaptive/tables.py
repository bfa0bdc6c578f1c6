"""The coefficients with which the kernels compute the pressure."""

import numpy as np

from fracpme.compiled.exponentials import CACHE_LINE, exponential_table
from fracpme.compiled.layout import AREA, GHOSTS, MARK, PADDED_WIDTH, REFLECTING, RunRecord
from fracpme.methods.method import OutOfReach
from fracpme.numerics.arrays import Array

_ACCURACY = 0.01  # over N², the relative error of the operator
_LOOSEST = 1e-3  # the most that this error may be, however small N is
_DEEPEST = 200  # halvings of a root, beyond which the divided differences overflow
_DEPTHS_A_TABLE = 6  # a deeper table has more exponentials, and so costs more to apply


class PressureTables:
    """Those of one level. On the line they depend only on the unit and on the finest cell, so they are kept."""

    def __init__(self) -> None:
        self._known: dict[tuple[float, int], Array] = {}

    def for_cells(self, run: RunRecord, cells: Array) -> Array:
        """The table for these cells."""
        deepest = int(run["deepest"])
        if deepest > _DEEPEST:
            raise OutOfReach("The solution has lengths of very different sizes.")
        if run["dim"] > 1:
            return _for_shells(run, cells)
        depth = -(-deepest // _DEPTHS_A_TABLE) * _DEPTHS_A_TABLE  # rounded up to a multiple
        key = float(run["unit"]), depth
        if key not in self._known:
            self._known[key] = on_cache_line(exponential_table(run.base, depth, _accuracy(run)))
        return self._known[key]


def on_cache_line(table: Array) -> Array:
    """A copy that starts on a cache line."""
    memory = np.empty(table.size + CACHE_LINE // table.itemsize)
    start = -memory.ctypes.data % CACHE_LINE // table.itemsize
    copy = memory[start : start + table.size].reshape(table.shape)
    copy[...] = table
    return copy


def _accuracy(run: RunRecord) -> float:
    return min(_ACCURACY / float(run["resolution"]) ** 2, _LOOSEST)


def _for_shells(run: RunRecord, cells: Array) -> Array:
    from fracpme.compiled.resolvents import resolvent_table

    count = cells.shape[1] - 2 * GHOSTS
    dim = int(run["dim"])
    unit = float(run["unit"])
    marks = cells[MARK, 1 : count + 1]
    widths = cells[PADDED_WIDTH, GHOSTS:-GHOSTS]
    areas = cells[AREA, : count + 1]
    radii = dim * unit * marks / areas[1:]
    thicknesses = -radii * np.expm1(np.log1p(-widths / marks) / dim)  # differences of radii would lose digits
    return resolvent_table(
        run["s"], thicknesses, unit * widths, areas, dim, True, run["ends"] == REFLECTING, _accuracy(run)
    )
