"""An array as initial data, placed by its own coordinates if it has any."""

import warnings
from typing import Any, final

import attrs
import numpy as np

from fracpme.exceptions import ArgumentError, FracPMEWarning
from fracpme.functions.decomposition.segments import Decomposition, steps
from fracpme.grid import Grid, rebinned
from fracpme.initial.base import InitialData, Support, as_support
from fracpme.initial.tabulated import Cells
from fracpme.inputs.coordinates import Axis, has_coordinates, in_order
from fracpme.numerics.arrays import Array
from fracpme.numerics.float_errors import ignores_float_errors


def from_array(array: Any, h: float | None) -> InitialData:
    """The data that is constant on a cell around each coordinate. Where there are no coordinates, cells are h wide."""
    if not has_coordinates(array):
        if h is None:
            raise ArgumentError("an array without coordinates has no spacing of its own; pass Cells(array, h)")
        _warn_of_ignored_index(array)
        return Cells(array, h)
    values, axes = in_order(array)
    lines = [axis.centers for axis in axes if axis and len(axis.centers) > 1]
    spacings = [float(np.ptp(x)) / (len(x) - 1) for x in lines]
    for width in ([] if h is None else [h]) + spacings[:1]:
        if all(axis.has_spacing(width) if axis else width == h for axis in axes):
            return Cells(array, width)
    return Histogram(values, tuple(_edges(axis, n, h) for axis, n in zip(axes, values.shape, strict=True)))


def _warn_of_ignored_index(array: Any) -> None:
    """A pandas index of whole numbers is no coordinate. Unless it is 0, 1, 2, …, it may have been meant as one."""
    index = np.asarray(array.index) if hasattr(array, "iloc") else np.arange(0)
    if index.dtype.kind in "iu" and (index != np.arange(len(index))).any():
        warnings.warn(
            "the index holds whole numbers, so it is not read as positions and the values are centred at 0; "
            "for positions convert it with .set_axis(data.index.astype(float)), and otherwise pass .to_numpy()",
            FracPMEWarning,
            stacklevel=5,
        )


def _edges(axis: Axis | None, count: int, h: float | None) -> Array:
    """Neighbouring cells meet halfway between their coordinates, and each outermost cell is centred on its own."""
    if axis is not None and count > 1:
        x = axis.centers
        ends = np.clip([x[0] - (x[1] - x[0]) / 2, x[-1] + (x[-1] - x[-2]) / 2], *axis.extent)
        return np.concatenate([ends[:1], (x[:-1] + x[1:]) / 2, ends[1:]])
    if h is None:
        raise ArgumentError("the coordinates do not give the width of the cells on every axis; pass Cells(array, h)")
    return (np.arange(count + 1.0) - count // 2) * h if axis is None else axis.centers + np.array([-h, h]) / 2


@final
@attrs.frozen(eq=False, repr=False)
class Histogram(InitialData):
    """A function that is constant on cells of several widths. `edges` has an array for each axis."""

    values: Array
    edges: tuple[Array, ...]

    def support(self, tolerance: float) -> Support:
        return as_support(tuple((float(edges[0]), float(edges[-1])) for edges in self.edges))

    @ignores_float_errors
    def cell_averages(self, grid: Grid) -> Array:
        return rebinned(self.values, lambda axis: self.edges[axis], grid.edges, grid.h)

    def describe(self) -> dict[str, Any]:
        return {**InitialData.describe(self), "name": "uneven cells"}

    def _decomposition(self) -> Decomposition:
        return steps(self.edges[0], self.values)


_UnevenCells = Histogram  # as old pickles name it
