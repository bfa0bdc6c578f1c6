"""Format version 1: states that share one lattice, as arrays on one common grid."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fracpme.grid import Grid, hull, padded, slices, transfer
from fracpme.numerics.arrays import Array
from fracpme.results.state import State, shape_of
from fracpme.results.storage import view
from fracpme.results.storage.netcdf import MOST_VALUES, Variable, variables_from

WINDOWS = ("time", "axis", "side", "escaped", "window_start", "window_shape")


def fits(states: Sequence[State]) -> bool:
    """Whether the states lie on one lattice hZ^d, and close enough together for one common grid."""
    for state in states:
        if shape_of(state).lattice is None or state.grid != Grid(states[0].grid.h, state.grid.start, state.grid.shape):
            return False
    size, own = hull(state.grid for state in states).size, sum(state.grid.size for state in states)
    return size <= MOST_VALUES and size * len(states) <= max(2**27, 64 * own)


def to_variables(states: Sequence[State], for_xarray: bool) -> dict[str, Variable]:
    """The states on the smallest grid that holds them all.

    xarray integrates over half of each outermost cell only. If that would lose mass, it gets a margin of empty cells.
    """
    grid = hull(state.grid for state in states)
    if for_xarray and any(_reaches_border(state, grid) for state in states):
        grid = padded(grid, 1)
    u = np.empty((len(states), *grid.shape))
    for row, state in zip(u, states, strict=True):
        row[...] = transfer(state.density, state.grid, grid)
    centers = [grid.centers(axis) for axis in range(grid.dim)]
    variables = window_variables(states, [(state.grid.start, state.grid.shape, state.escaped) for state in states])
    return variables | view.variables(states, u, centers, [grid.edges()] if grid.dim == 1 else [])


def _reaches_border(state: State, grid: Grid) -> bool:
    sizes = np.abs(state.density)
    return min(grid.shape) < 3 or sizes[slices(padded(grid, -1), state.grid)].sum() < (1 - 1e-12) * sizes.sum()


def window_variables(states: Sequence[State], windows: Sequence[tuple[Any, Any, Array]]) -> dict[str, Variable]:
    """The times, and for each state the start and shape of its own grid and the mass that has left that grid."""
    start, shape, escaped = zip(*windows, strict=True)
    return variables_from(
        {
            "time": (("time",), [state.t for state in states], "time"),
            "axis": (("axis",), range(len(start[0])), "axis (0 is x)"),
            "side": (("side",), [-1, 1], "side (-1 below, 1 above)"),
            "escaped": (("time", "axis", "side"), escaped, "mass that has left the window"),
            "window_start": (("time", "axis"), start, "lattice index of the first edge"),
            "window_shape": (("time", "axis"), shape, "cells in the state's own grid"),
        }
    )


def to_states(arrays: Mapping[str, Array], h: float) -> list[State]:
    """The inverse of `to_variables`."""
    grids = [Grid(h, *window) for window in zip(arrays["window_start"], arrays["window_shape"], strict=True)]
    common = hull(grids)
    common = padded(common, (arrays["u"].shape[1] - common.shape[0]) // 2)
    if arrays["u"].shape[1:] != common.shape:
        raise ValueError("u does not cover the grids of the states")
    return [
        State(t, grid, u[slices(grid, common)], escaped)
        for t, grid, u, escaped in zip(arrays["time"], grids, arrays["u"], arrays["escaped"], strict=True)
    ]
