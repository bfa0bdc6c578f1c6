"""The term of local diffusion."""

import contextlib
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fracpme.exceptions import ArgumentError
from fracpme.functions.continued import Continued
from fracpme.functions.forces import Diffusion
from fracpme.numerics.arrays import EPS, Array, largest, smallest
from fracpme.terms.base import MeshSystem, MeshTerm
from fracpme.terms.entropy import entropy

# The shares of the range of u at which φ is read. They crowd at both ends, where a convex or concave φ is steepest.
_SHARES = np.concatenate([[0], 2.0 ** np.arange(-60, -6, 2), np.arange(1, 64) / 64, [1 - 2.0**-12, 1]])
_MARGIN = 1 / 64  # of |u|: φ is read this far beyond the range of u, so that constant data has a slope too
_VAST = 1e20  # a density whose 15th power is near the end of floating point
_DISTINCT = 1e-9  # of max |u|: a chord between values that are closer would be mostly round-off


class DiffusionTerm(MeshTerm):
    """Adds Δφ(u), as the divergence of the differences of φ between neighbouring cells. A number ν stands for ν u.

    Its energy is ∫ H(u), with H'' = φ' / f. For linear diffusion at m ≥ 3, that is infinite on empty cells.
    """

    keeps_mass = keeps_sign = True
    depends_on_time = False

    def __init__(self, diffusion: float | Callable[..., Any]) -> None:
        self._function = Diffusion(diffusion) if callable(diffusion) else None
        self._continued = None if self._function is None else Continued(self._function)
        self._coefficient = 0.0 if callable(diffusion) else diffusion
        self._odd = self._function is not None and self._function.unchecked(np.zeros(1)).item() == 0
        self.has_tails = self._function is None or not self._vanishes_faster_than_u(self._function)
        self._last = (math.nan, math.nan, math.nan)  # a range of u, and the steepest slope on it

    def phi(self, u: Array) -> Array:
        """φ(u), continued to u < 0 as an odd function if φ(0) = 0."""
        if self._function is None or self._continued is None:
            return self._coefficient * u
        values = np.sign(u) * self._continued(np.abs(u)) if self._odd and smallest(u) < 0 else self._continued(u)
        self.takes_arrays = self._function.vectorised
        return values

    def steepest(self, low: float, high: float) -> float:
        """The largest φ' between two values of u. It refuses a φ that decreases there, or has no bounded slope."""
        if self._function is None:
            return self._coefficient
        if self._odd and low < 0:
            low, high = max(-high, 0), max(high, -low)
        if (low, high) != self._last[:2]:
            self._last = low, high, self._with_margin(low, high)
        return self._last[2]

    def slope_near(self, u: float) -> float:
        """About the largest φ' between u / 2 and u. This is for guessing scales, at heights that may never occur.

        It therefore refuses nothing. Where φ has no values it is 0, or infinite if u is so large that φ has overflowed.
        """
        if self._function is None:
            return self._coefficient
        if u == 0:
            return 0.0
        heights = u * np.linspace(0.5, 1, 9)
        slopes = np.diff(self._function.unchecked(heights)) / np.diff(heights)
        is_known = np.isfinite(slopes)
        return math.inf if u > _VAST and not is_known.all() else float(slopes[is_known].max(initial=0))

    def rate(self, system: MeshSystem, density: Array, t: float) -> Array:
        mesh = system.mesh
        phi = self.phi(density) if self._function is None else mesh.averaged(self.phi(mesh.at_nodes(density)))
        return mesh.inflow(mesh.descent(mesh.pinned(phi)))

    def max_step(self, system: MeshSystem, density: Array, t: float) -> float:
        slope = self._coefficient or self.steepest(smallest(density), largest(density))
        return 1 / (slope * system.mesh.stiffness) if slope else math.inf

    def diffusivity(self, system: MeshSystem, density: Array, t: float) -> Array | float:
        """On one axis, the steepest chord of φ from each cell to its neighbours, or to a point just below its value."""
        if self._function is None:
            return self._coefficient
        low, high = smallest(density), largest(density)
        both = np.concatenate([density, density - _MARGIN * (density - low)]).reshape(2, -1)
        values = self.phi(both)
        runs = np.concatenate([both[0] - both[1], density[1:] - density[:-1]])
        rises = np.concatenate([values[0] - values[1], values[0, 1:] - values[0, :-1]])
        are_apart = np.abs(runs) > _DISTINCT * max(high, -low)
        if not are_apart.any():
            return self.steepest(low, high)
        chords = np.divide(rises, runs, out=np.zeros(len(runs)), where=are_apart)
        own = chords[: len(density)]
        across_faces = chords[len(density) :]
        np.maximum(own[1:], across_faces, out=own[1:])
        np.maximum(own[:-1], across_faces, out=own[:-1])
        return np.asarray(own)

    def energy(self, system: MeshSystem, density: Array, t: float) -> float:
        return system.mesh.integral(entropy(self.phi, system.mobility, np.abs(density)))

    def _with_margin(self, low: float, high: float) -> float:
        """The margin lies below the range, or else above it, since φ may be a table that ends where the data does."""
        for wider in (low - _MARGIN * abs(low), high), (low, high + _MARGIN * abs(high)):
            with contextlib.suppress(ArgumentError):
                return self._measured(*wider)
        return self._measured(low, high)

    def _measured(self, low: float, high: float) -> float:
        u = np.unique(low + (high - low) * _SHARES)
        if len(u) < 2:
            return 0.0
        values = self.phi(u)
        rises = np.diff(values)
        noise = 4 * EPS * np.abs(values).max()
        for i in np.flatnonzero(rises < -noise - 1e-12 * np.ptp(values))[:1]:
            raise ArgumentError(
                f"diffusion decreases at u = {u[i]:.3g}, and the solution reaches {high:.3g}. Diffusion backwards is "
                "ill-posed: give a function that is nondecreasing on the range of the solution"
            )
        slopes = (rises - 4 * EPS * np.abs(values[1:])) / np.diff(u)
        if low == 0 and len(u) == len(_SHARES) and slopes[1] > 2 * max(slopes[10:].max(), 0):
            raise ArgumentError(
                "diffusion has an infinite slope at u = 0, for which no explicit step is stable; make the slope "
                "finite, as lambda u: (u + 1e-4)**0.5 - 1e-4**0.5 does for the square root"
            )
        return max(largest(slopes), 0.0)

    @staticmethod
    def _vanishes_faster_than_u(function: Diffusion) -> bool:
        """Whether φ'(0) = 0, as far as floating point can tell."""
        at_zero, nearer, near = function.unchecked(np.array([0, 2.0**-101, 2.0**-100]))
        return bool(at_zero == 0 and nearer <= 0.499 * near)
