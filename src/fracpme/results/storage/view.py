"""u and v of all the states on common cells, as xarray and format version 1 get them."""

import math
from collections.abc import Sequence

import numpy as np

from fracpme.grid import Grid, hull, padded, slices, transfer
from fracpme.numerics.arrays import EPS, Array
from fracpme.results.state import State, shape_of
from fracpme.results.storage.netcdf import Variables

_MOST_SHOWN = 2**23  # the values of u, unless a single state's resolution needs more


def on_lattice(states: Sequence[State], for_xarray: bool) -> Variables:
    """States of one lattice, on the smallest grid that holds them all.

    xarray integrates over half of each outermost cell only. If that would lose mass, it gets a margin of empty cells.
    """
    grid = hull(state.grid for state in states)
    if for_xarray and any(_reaches_border(state, grid) for state in states):
        grid = padded(grid, 1)
    u = np.empty((len(states), *grid.shape))
    for row, state in zip(u, states, strict=True):
        row[...] = transfer(state.density, state.grid, grid)
    centers = [grid.centers(axis) for axis in range(grid.dim)]
    return _variables(states, u, centers, [grid.edges()] if grid.dim == 1 else [])


def _reaches_border(state: State, grid: Grid) -> bool:
    sizes = np.abs(state.density)
    return min(grid.shape) < 3 or sizes[slices(padded(grid, -1), state.grid)].sum() < (1 - 1e-12) * sizes.sum()


def on_common_cells(states: Sequence[State]) -> Variables:
    """The states on cells that resolve them all. The cells meet halfway between their coordinates.

    The trapezoidal rule over the coordinates, which xarray's `integrate` applies, then gives the mass in the cells.
    """
    centers = [_centers(states, axis) for axis in range(states[0].dim)]
    edges = [np.concatenate([x[:1], (x[:-1] + x[1:]) / 2, x[-1:]]) for x in centers]
    volumes = shape_of(states[0]).volumes(edges)
    return _variables(states, np.array([shape_of(state).masses(edges) / volumes for state in states]), centers, edges)


def _variables(states: Sequence[State], u: Array, centers: list[Array], edges: list[Array]) -> Variables:
    """u, the coordinates of its cells, and on the line v at their edges."""
    space = "r" if shape_of(states[0]).radial else "xyz"[: len(centers)]
    table: Variables = {name: ((name,), x, f"cell centre {name}") for name, x in zip(space, centers, strict=True)}
    for name, x in zip(space, edges, strict=False):
        table[f"{name}_edge"] = (f"{name}_edge",), x, f"cell edge {name}"
    table["u"] = ("time", *space), u, "cell average of u"
    if len(space) == 1:
        table["v"] = ("time", f"{space}_edge"), [state.v(edges[0]) for state in states], f"integral of u up to {space}"
    return table


def _centers(states: Sequence[State], axis: int) -> Array:
    """Points that lie in pairs about the edges of the states' cells. Where those are even, they are the centres."""
    own = [shape_of(state).edges(axis) for state in states]
    edges = np.unique(np.concatenate(own))
    apart = np.diff(edges) > 2**7 * EPS * np.abs(edges[1:])  # 3 · 0.1 and 0.3 are one edge
    edges = np.concatenate([edges[:1], edges[1:][apart][:-1], edges[-1:]])
    share = math.floor((_MOST_SHOWN / len(states)) ** (1 / states[0].dim) / 2)
    edges = np.append(edges[: -1 : math.ceil((len(edges) - 1) / max(share, *map(len, own)))], edges[-1])
    widths = np.pad(np.diff(edges), 1, mode="edge")
    reach = np.minimum(widths[:-1], widths[1:]) / 2
    x: Array = np.stack([edges - reach, edges + reach], axis=1).ravel()
    x = x[np.append(True, np.diff(x) > 8 * EPS * (np.abs(x) + reach.repeat(2))[1:])]
    return np.asarray(np.clip(x, edges[0], edges[-1])) if has_ends(states) else x


def has_ends(states: Sequence[State]) -> bool:
    """Whether the coordinates end on the outermost edges. In the whole space, an empty cell lies beyond those."""
    return all(shape_of(state).ends for state in states)
