"""The semi-discrete equation with the nonlocal pressure alone."""

from typing import final

import numpy as np

from fracpme.lattice.systems.system import DiscreteSystem, inner_faces, largest_size
from fracpme.numerics.arrays import ZERO, Array, extremes, largest, smallest
from fracpme.terms.base import Term


@final
class FreeSystem(DiscreteSystem):
    """The paper's equation, which has no terms."""

    def fastest(self, density: Array, t: float) -> float:
        return largest_size(self._faces(density, t))

    def rate_of(self, terms: list[Term], density: Array, t: float) -> Array:
        return np.zeros(density.shape)

    def change_of_force(self, density: Array, t: float, later: float) -> float:
        return 0.0

    def _rate_of_terms(self, density: Array, t: float) -> float:
        return 0.0

    def _line_speeds(self, phi: Array, nearby: Array, t: float) -> Array:
        return np.abs(phi[1:-1])

    def _evaluate(self, t: float) -> list[Array]:
        return self._operator.faces(self._drift)

    def _speed(self, density: Array, t: float) -> float:
        if self._is_compiled and self._dim > 1:
            return self._speed_by_cell(density, t)
        total = 0.0
        constant = self._slope_bound.constant
        for axis, phi in enumerate(self._faces(density, t)):
            speeds = phi
            if constant is None:
                speeds = self._slope_bound(self._neighbours(axis)) * inner_faces(phi, axis)
            fastest = extremes(speeds)[1]
            if self._dim > 1:  # a cell may be fed from both sides; on the line the stiff term covers that
                fastest = max(fastest, -smallest(np.diff(speeds, axis=axis)))
            total += fastest if constant is None else fastest * constant
        return total

    def _speed_by_cell(self, density: Array, t: float) -> float:
        """`_speed` with the sum taken in each cell, which is less by √d at a round front.

        Along an axis, a cell counts its faster face, or the two together if they point apart or together. The other
        gradients keep the cruder bound, since it sets their released results.
        """
        core = (slice(1, -1),) * self._dim
        constant = self._slope_bound.constant
        total = np.zeros(density[core].shape)
        for axis, phi in enumerate(self._faces(density, t)):
            speeds = inner_faces(phi, axis)
            if constant is None:
                speeds = speeds * self._slope_bound(self._neighbours(axis))
            before, after = (speeds[(*core[:axis], side, *core[axis + 1 :])] for side in (slice(-1), slice(1, None)))
            total += np.maximum(np.maximum(before, after), ZERO)
            total -= np.minimum(np.minimum(before, after), ZERO)
        return largest(total) * (1 if constant is None else constant)
