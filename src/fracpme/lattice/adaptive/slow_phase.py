"""Implicit steps on adaptive cells, for phases in which the solution changes far more slowly than waves cross a cell.

That is how a run near a steady state gets to a late time, or follows a slow source. No time is skipped, and the error
is controlled as in any other step. The method is the linearly implicit Euler step, extrapolated to order 4. SciPy's
stiff solvers iterate, and take the kinks of the limiter for divergence even where they are far below the tolerance.

The unknowns are the changes of v at the faces. So errors are measured as `tol` measures them, and the mass is one of
the unknowns.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs

from fracpme.exceptions import ArgumentError
from fracpme.numerics.arrays import Array, largest

_ORDER = 4
_NUDGE = 2.0**-24  # the share of the density by which it is changed to find a derivative
_LOW = 1e-4  # of the largest density. A lower one is nudged as if it were this high.
_MOST_USES = 4  # of one Jacobian
_SAFETY_FACTOR = 0.8  # the share of the longest step that is tried next
_LEAST_FACTOR = 0.2  # of the next step over the last
_MOST_FACTOR = 8.0


class SlowPhase:
    """Steps on cells that stay as they are.

    Args:
        change: Gives dv/dt at the right face of each cell, for a density and a time.
        widths: Those of the cells.
    """

    def __init__(self, change: Callable[[Array, float], Array], widths: Array) -> None:
        self._change = change
        self._widths = widths
        self._jacobian = np.zeros((0, 0))
        self._uses = _MOST_USES

    def step(self, density: Array, t: float, tau: float, tolerance: float) -> tuple[Array | None, float]:
        """The density after the step, or None if its error in v is above the tolerance; and the step to try next."""
        try:
            moved, error = self._extrapolated(density, t, tau)
        except ArgumentError:  # a trial value may lie where a user's function has none
            moved = density
            error = math.inf
        factor = _SAFETY_FACTOR * math.pow(tolerance / error, 1 / _ORDER) if error else math.inf
        if error <= tolerance:
            return self._after(density, moved), tau * min(factor, _MOST_FACTOR)
        self._uses = _MOST_USES if self._uses > 1 else 0  # a stale Jacobian may be to blame
        return None, tau * (factor if factor > _LEAST_FACTOR else _LEAST_FACTOR)

    def _extrapolated(self, density: Array, t: float, tau: float) -> tuple[Array, float]:
        """The change of v, by the scheme of Aitken and Neville, and the estimate of its error."""
        first = self._change(density, t)
        if self._uses >= _MOST_USES:
            self._jacobian = self._derivatives(density, t, first)
            self._uses = 0
        self._uses += 1
        row: list[Array] = []
        for count in range(1, _ORDER + 1):
            moved = self._euler_steps(density, t, tau / count, count, first)
            if moved is None:
                return density, math.inf
            above = row
            row = [moved]
            for k, coarser in enumerate(above, start=1):
                row.append(row[-1] + (row[-1] - coarser) * ((count - k) / k))
        return row[-1], largest(np.abs(row[-1] - row[-2]))

    def _euler_steps(self, density: Array, t: float, tau: float, count: int, first: Array) -> Array | None:
        """The change of v after this many steps of the length tau; None if they fail."""
        factors, pivots, is_singular = dgetrf(np.eye(len(density)) / tau - self._jacobian, overwrite_a=True)
        moved = np.zeros(len(density))
        for k in range(count):
            change = self._change(self._after(density, moved), t + k * tau) if k else first
            moved = moved + dgetrs(factors, pivots, change)[0]
            if is_singular or not np.isfinite(moved).all():
                return None
        return moved

    def _after(self, density: Array, moved: Array) -> Array:
        masses = moved.copy()
        masses[1:] -= moved[:-1]
        return np.asarray(density + masses / self._widths)

    def _derivatives(self, density: Array, t: float, change: Array) -> Array:
        """Those of the change at each face by v at each face, from differences."""
        sizes = np.abs(density)
        scales = np.maximum(sizes, _LOW * sizes.max() or 1.0)
        nudges = _NUDGE * scales * math.copysign(1, density.sum())  # away from 0, for data of one sign
        by_mass = np.zeros((len(density) + 1, len(density)))
        for i, nudge in enumerate(nudges.tolist()):
            nudged = density.copy()
            nudged[i] += nudge
            by_mass[i] = (self._change(nudged, t) - change) / (nudge * self._widths[i])
        # More v at a face is more mass on its left, and less on its right.
        return np.asarray((by_mass[:-1] - by_mass[1:]).T)
