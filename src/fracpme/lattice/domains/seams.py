"""Makes a table of one period count once where its two ends meet on a torus."""

import warnings

import numpy as np

from fracpme.exceptions import FracPMEWarning
from fracpme.initial.base import Combination, InitialData, Sum
from fracpme.initial.labelled import Histogram
from fracpme.initial.tabulated import Cells, Samples
from fracpme.numerics.arrays import Array

_SAME = 1e-3  # positions that differ by this share of a cell are one, as they may be after a period is rounded
_OVERLAP = 1e-6  # of the period: the outermost centres may pass each other by this much, through round-off


def with_seams(data: InitialData, lengths: list[float]) -> InitialData:
    """The data whose images add up to what is meant with periods of these lengths."""
    if isinstance(data, Sum):
        return Combination(tuple((weight, with_seams(part, lengths), shift) for weight, part, shift in data.terms))
    if isinstance(data, Histogram):
        return Histogram(data.values, tuple(map(_joined, data.edges, lengths)))
    if isinstance(data, Cells):
        return _with_halved_ends(data, lengths)
    if isinstance(data, Samples):
        gap = (lengths[0] - np.ptp(data.x)) / np.diff(data.x).max()
        if _SAME < gap < 1 + _SAME and np.abs(data.u[[0, -1]]).max() > _SAME * np.abs(data.u).max():
            _warn(
                f"Samples is zero between x = {data.x[-1]:g} and the image {data.x[0] + lengths[0]:g} of its first "
                "point; to close the gap, repeat the first value there"
            )
    return data


def _joined(edges: Array, length: float) -> Array:
    """The same edges, but if the outermost cells are neighbours, they meet halfway between their centres."""
    first, last = edges[:2].mean(), edges[-2:].mean()
    seam = length - (last - first)
    if len(edges) > 2 and -_OVERLAP * length < seam <= np.diff(edges).max():
        return np.concatenate([[first - seam / 2], edges[1:-1], [last + seam / 2]])
    return edges


def _with_halved_ends(cells: Cells, lengths: list[float]) -> Cells:
    values = cells.values.copy()
    for axis, length in enumerate(lengths):
        layers = np.moveaxis(values, axis, 0)
        if abs((len(layers) - 1) * cells.h - length) < _SAME * cells.h:  # the first cell is the last again
            if cells._at_points:
                layers[[0, -1]] /= 2
            elif np.abs(layers[0] - layers[-1]).max() < _SAME * np.abs(layers[0]).max():
                _warn("its first and last cells cover the same place, and add up; leave out the last")
    return Cells(values, cells.h, cells.corner)


def _warn(cause: str) -> None:
    warnings.warn(f"the data does not fit the period: {cause}", FracPMEWarning, stacklevel=2)
