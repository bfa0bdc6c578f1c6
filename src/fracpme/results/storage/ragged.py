"""Format versions 2 and 3: each state as it is, on its own lattice or in another shape, one after another."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from fracpme.grid import Grid
from fracpme.inputs.arguments import MAX_DIM
from fracpme.numerics.arrays import Array
from fracpme.results.shapes.base import Shape
from fracpme.results.shapes.radial import Radial
from fracpme.results.shapes.smooth.profile import Profile
from fracpme.results.shapes.smooth.shape import Smooth
from fracpme.results.shapes.uneven import FIELDS, UnevenCells
from fracpme.results.state import State, shape_of, state_of
from fracpme.results.storage import dataset
from fracpme.results.storage.netcdf import Variable, variables_from

_SHAPES = (
    "profile_",
    "uneven_",
    "radial_",
    "cells_",
)  # how the names of their arrays begin. Version 2 has only the first


def version(variables: Collection[str]) -> int:
    """The oldest version that has these variables."""
    return 3 if any(name.startswith(_SHAPES[1:]) for name in variables) else 2


def names(present: Collection[str], has_cells: bool) -> list[str]:
    """The variables that the format adds to the windows, in a file that has those which are `present`."""
    fields = [name for name in present if name.startswith(_SHAPES) and f"{name}_length" in present]
    cells = ["spacing", "window_offset", "periodic", *["density"] * has_cells]
    return [*cells, *fields, *(f"{name}_length" for name in fields)]


def to_variables(states: Sequence[State]) -> dict[str, Variable]:
    """The states, with nothing added. One that is not on a lattice has no cells here, and a window of the shape 0."""
    windows: list[tuple[Any, Any, Array]] = []
    lattices, cells = [], []
    for state in states:
        if (grid := shape_of(state).lattice) is not None:
            windows.append((grid.start, grid.shape, state.escaped))
            lattices.append((grid.h, grid._offset[: grid.dim], grid.periodic))
            cells.append(state.density.ravel())
        else:
            windows.append(((0,), (0,), np.zeros((1, 2))))
            lattices.append((0.0, (0.0,), False))

    spacing, offset, periodic = zip(*lattices, strict=True)
    table: dict[str, Any] = {
        "spacing": (("time",), spacing, "width h of the state's cells"),
        "window_offset": (("time", "axis"), offset, "position of the first edge, less window_start times h"),
        "periodic": (("time",), periodic, "1 for a state on a torus"),
    }
    if cells:
        table["density"] = (("cell",), np.concatenate(cells), "cell averages of the states, one after another")
    shapes = [shape_of(state).to_arrays() for state in states]
    for name in dict.fromkeys(name for arrays in shapes for name in arrays):
        parts = [arrays.get(name, np.empty(0)) for arrays in shapes]
        table[name] = ((f"{name}_entry",), np.concatenate(parts), f"{name} of the states, one after another")
        table[f"{name}_length"] = (("time",), [len(part) for part in parts], f"entries of the state in {name}")
    return dataset.window_variables(states, windows) | variables_from(table)


def to_states(arrays: Mapping[str, Array]) -> list[State]:
    """The inverse of `to_variables`."""

    def split(name: str, lengths: Array) -> list[Array]:
        return np.split(arrays.get(name, np.empty(0)), np.cumsum(lengths.astype(np.int64))[:-1])

    cells = split("density", arrays["window_shape"].prod(axis=1))
    fields = {name: split(name, arrays[f"{name}_length"]) for name in arrays if f"{name}_length" in arrays}
    states = []
    for i, t in enumerate(arrays["time"].tolist()):
        own = {name.partition("_")[2]: parts[i] for name, parts in fields.items() if parts[i].size}
        if cells[i].size:
            offset = (*arrays["window_offset"][i].tolist(), *(0.0,) * MAX_DIM)[:MAX_DIM]
            window = arrays["window_start"][i], arrays["window_shape"][i]
            grid = Grid(
                arrays["spacing"][i], *window, offset=offset, periodic=arrays["periodic"][i], walled="walled" in own
            )
            states.append(State(t, grid, cells[i].reshape(grid.shape), arrays["escaped"][i]))
        else:
            states.append(state_of(t, _shape(own)))
    return states


def _shape(arrays: Mapping[str, Array]) -> Shape:
    line: Shape
    line = (
        UnevenCells(*(arrays[name] for name in FIELDS)) if "widths" in arrays else Smooth(Profile.from_arrays(arrays))
    )
    return Radial(int(arrays["dimension"].item()), line) if "dimension" in arrays else line
