"""The distances between all pairs of particles."""

from itertools import pairwise

import numpy as np

from fracpme.numerics.arrays import Array

_BAND = 40  # rows that are filled together. Fewer skip more of the unused triangle, but need more calls.


class Distances:
    """The upper triangular `matrix` of X_j - X_i, which `update` overwrites.

    A distance is always a sum of gaps, since a difference of positions would lose the gaps at a front, which are
    smaller than the rounding of a position.
    """

    def __init__(self, size: int) -> None:
        self.matrix = np.zeros((size, size))
        count = max(size // _BAND, 1)
        borders = [(size - 1) * k // count for k in range(count + 1)]
        self._bands = []
        for first, last in pairwise(borders):
            upper = 1 - np.tri(last - first, k=-1)
            within = self.matrix[first:last, first + 1 : last + 1]  # a view of the pairs within the band
            self._bands.append((slice(first, last), upper, within))

    def update(self, gaps: Array) -> None:
        """Fills each band of rows: first the pairs within it, and from those the pairs that reach beyond it."""
        for rows, upper, within in self._bands:
            np.add.accumulate(upper * gaps[rows], 1, out=within)
            if rows.stop < len(gaps):
                np.add(within[:, -1:], np.add.accumulate(gaps[rows.stop :]), self.matrix[rows, rows.stop + 1 :])
