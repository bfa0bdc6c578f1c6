"""The decomposition of data that gives nothing but its support and its cell averages.

The data is sampled on a fine grid, from which `cell_fit.py` makes a decomposition. Two other grids then show how far
that is from the data.
"""

import contextlib
import math
from collections.abc import Callable
from typing import TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from fracpme.functions.decomposition.cell_fit import decomposition_of_cells, v_of_masses
from fracpme.functions.decomposition.segments import Decomposition, TooIntricateError
from fracpme.grid import Grid, moved
from fracpme.numerics.arrays import Array

Averages: TypeAlias = Callable[[Grid], Array]
_Interval: TypeAlias = tuple[float, float]

# The tails are cut at the smallest of these shares of the mass that leaves a support of moderate width.
_TAIL_SHARES = 10.0 ** np.arange(-15, -3)
_OUTSIDE_CORE = 0.1  # the core of the data holds all but this share
_WIDEST_SUPPORT = 500  # cores, so that the core still has over a hundred of the fine cells
_TINY_SHARE = 1e-16  # data has no tail if its support is the same at this share and at the next
_LARGE_SHARE = 1e-3
_TAIL_MARGIN = 2  # by which the mass of the tails enters the doubt

_POINT_CELL = 2.0**-20  # of |x|: the cell on which a lone point mass is weighed; any width far above round-off would do
_MARGIN = 8  # empty cells on either side of the support: enough for a stencil and half a rough zone

# Coarse cells are tried first. They are enough if they fit to about round-off, as they do for steps and straight lines.
_COARSE_CELLS = 2**12
_FINE_CELLS = 2**16
_EXACT_FIT = 1e-12  # of ∫|u|
_LEAST_DOUBT_OF_FIT = 3e-12  # of ∫|u|: a margin for round-off that the other grids need not show
_DOUBT_OF_EXACT_FIT = _EXACT_FIT + _LEAST_DOUBT_OF_FIT

# The other grids have narrower cells, in nearly irrational ratios, and a shift, so that their edges are new points.
_CHECK_RATIOS = (0.618034, 0.414214)
_CHECK_SHIFT = 0.37  # of a cell
_MISFIT_MARGIN = 4  # they see the misfit at some points only
# To save time, v is compared at a sample of their edges, and at all of those where it is most likely to be off.
_CHECK_STRIDE = 16
_SHARPEST_EDGES = 256
_EDGES_AROUND_END = 8  # on either side of the end of a segment
_ATOM_RADIUS = 2  # cells of the fit: a grid may share a point mass among the cells this close to it
_ATOM_ACCURACY = 1e-5  # of a cell of the fit: all grids must agree this well on the place of a point mass


def inferred_decomposition(support: Callable[[float], _Interval], averages: Averages) -> Decomposition:
    """The decomposition, with a doubt that covers the tails that are cut and what the cells do not show."""
    tail_share = _tail_share(support)
    low, high = support(tail_share)
    if low == high:
        return _point_mass(averages, low)
    has_tails = support(_TINY_SHARE) != support(_LARGE_SHARE)
    doubt_of_tails = _TAIL_MARGIN * float(tail_share) if has_tails else 0.0
    with contextlib.suppress(TooIntricateError):  # a narrow peak may pass for a point mass on so few cells
        decomposition, size = _sampled(averages, low, high, _COARSE_CELLS)
        if decomposition.doubt <= _EXACT_FIT * size:
            return attrs.evolve(decomposition, doubt=(doubt_of_tails + _DOUBT_OF_EXACT_FIT) * size)
    decomposition, size = _sampled(averages, low, high, _FINE_CELLS)
    unseen = (doubt_of_tails + _LEAST_DOUBT_OF_FIT) * size
    return attrs.evolve(decomposition, doubt=decomposition.doubt + unseen)


def _tail_share(support: Callable[[float], _Interval]) -> float:
    """The least share of the mass that has to be left out for even cells to resolve the rest."""
    core = float(np.ptp(support(_OUTSIDE_CORE)))
    feasible = (share for share in _TAIL_SHARES if np.ptp(support(share)) <= _WIDEST_SUPPORT * core)
    share: float | None = next(feasible, None)
    if share is None or not math.isfinite(core):
        raise TooIntricateError("the data gives only its cell averages, and its tails are too wide to sample")
    return share


def _point_mass(averages: Averages, x: float) -> Decomposition:
    """The decomposition of data whose support is the single point x."""
    h = max(abs(x), 1) * _POINT_CELL
    mass = float(averages(_grid(x, h, 1)).sum()) * h
    return Decomposition(atoms=((x, mass),))


def _sampled(averages: Averages, low: float, high: float, count: int) -> tuple[Decomposition, float]:
    """The decomposition from this many cells, and ∫|u|."""
    h = (high - low) / count
    grid = _grid(low, h, count)
    values = averages(grid)
    decomposition = decomposition_of_cells(grid.edges(), values, (low, high))
    misfit = max(_misfit(decomposition, averages, (low, high), h * ratio, h) for ratio in _CHECK_RATIOS)
    size = float(np.abs(values).sum()) * h
    return attrs.evolve(decomposition, doubt=_MISFIT_MARGIN * misfit), size


def _grid(low: float, h: float, count: int) -> Grid:
    """This many cells from `low` on, and a margin on either side."""
    return moved(Grid(h, [-_MARGIN], [count + 2 * _MARGIN]), (low,))


def _misfit(decomposition: Decomposition, averages: Averages, support: _Interval, h: float, fitted_h: float) -> float:
    """The largest difference in v from the data on cells of width h, away from the point masses.

    The decomposition has come from cells of width `fitted_h`.
    """
    low, high = support
    grid = _grid(low - _CHECK_SHIFT * h, h, math.ceil((high - low) / h))
    edges = grid.edges()
    masses = averages(grid) * h
    chosen = _edges_to_check(decomposition, edges, masses)
    radius = _ATOM_RADIUS * fitted_h
    for x, _ in decomposition.atoms:
        chosen = chosen[np.abs(edges[chosen] - x) > radius]
        first, last = np.clip(edges.searchsorted([x - radius, x + radius]), 0, len(masses))
        excess = masses[first:last] - np.diff(decomposition.below(edges[first : last + 1]))
        moment = excess @ (edges[first:last] + h / 2 - x)
        is_centred = abs(moment) <= _ATOM_ACCURACY * fitted_h * abs(excess.sum())
        if not is_centred:
            raise TooIntricateError(
                "the data gives only its cell averages, which do not show where its point masses lie"
            )
    points = edges[chosen]
    in_atoms = sum(mass * (points > x) for x, mass in decomposition.atoms)
    fitted_v = decomposition.below(points) + in_atoms
    actual_v = v_of_masses(masses)[chosen]
    return float(np.abs(fitted_v - actual_v).max())


def _edges_to_check(decomposition: Decomposition, edges: Array, masses: Array) -> NDArray[np.intp]:
    """The indices of a sample of the edges, of those where the masses bend most, and of those near a segment's end."""
    last = len(masses)
    regular = np.arange(0, len(edges), _CHECK_STRIDE)
    bends = np.abs(np.diff(masses, 4))  # bends[i] is centred on the cell i + 2
    sharpest = np.argsort(bends)[-_SHARPEST_EDGES:] + 2
    ends = edges.searchsorted([end for part in decomposition.segments for end in (part.low, part.high)])
    around_ends = [ends + offset for offset in range(-_EDGES_AROUND_END, _EDGES_AROUND_END + 1)]
    chosen = np.concatenate([regular, [last], sharpest, *around_ends])
    return np.asarray(np.clip(chosen, 0, last))
