"""Finds the parts of the data that are only a few cells wide."""

import numpy as np
from scipy import ndimage

from fracpme.lattice.domains.base import Domain
from fracpme.lattice.domains.ends import with_cells_beyond
from fracpme.numerics.arrays import Array, marginal
from fracpme.results.state import State

SMEAR = 7  # in cells. A limited scheme smears whatever is narrower.


def narrow_masses(state: State, domain: Domain, width: int = SMEAR) -> list[float]:
    """The mass of each peak or dip of fewer cells than `width`, against its surroundings, as seen along each axis."""
    masses = []
    for axis in range(state.dim):
        row = with_cells_beyond(marginal(state.density, axis), width + 1, state.grid, axis, domain)
        masses += narrow_in_row(row, state.grid.cell_volume, width)
    return masses


def narrow_in_row(u: Array, widths: Array | float, width: int = SMEAR) -> list[float]:
    """The same for one row of cells of any widths.

    A running median of the slope follows the smooth part of the data, and ignores jumps and peaks. What it leaves is
    level between those, and the peaks of that are what a level bar cannot enter from below.
    """
    slopes = np.diff(u, prepend=u[0])
    rest = np.cumsum(slopes - ndimage.median_filter(slopes, 2 * width + 1))
    masses = []
    for sign in (1, -1):
        peaks = ndimage.white_tophat(sign * rest, (width,))
        labels, _ = ndimage.label(peaks > 0)
        masses += np.bincount(labels, peaks * widths)[1:].tolist()
    return masses
