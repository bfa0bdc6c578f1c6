"""What a potential and an interaction add to Φ: -V'(X_i) - Σ_j w_j W'(X_i - X_j)."""

import math
from collections.abc import Callable

import numpy as np

from fracpme.functions.interpolant import Interpolant
from fracpme.functions.poles import cusp_of
from fracpme.methods.method import Unsuitable
from fracpme.numerics.arrays import Array
from fracpme.particles.labels import Labels
from fracpme.particles.motion.corrections import pair_corrections
from fracpme.results.shapes.smooth.profile import positions_from

_NARROW = 2.0  # the features of a panel that is shorter than this many gaps can fall between the particles


class PotentialForce:
    """-V' at the particles. V is interpolated over their present extent, but over at least `length`."""

    def __init__(
        self, potential: Callable[[Array, float], Array], moving: bool, labels: Labels, length: float, samples: int
    ) -> None:
        lowest = 0.0 if labels.nested else -math.inf
        self._fit = Interpolant(potential, length, samples, moving=moving, lowest=lowest)
        self._middle, self._length = labels.middle, length
        below = labels.between.cumsum() / labels.between.sum()
        self._outer_shares = np.minimum(below[1:-1], 1 - below[:-2])  # the mass in each gap and outwards of it
        # How each position depends on each gap, and in the last column on the position of the middle particle.
        self._dependence = np.tri(len(labels), k=-1) - (np.arange(len(labels)) < labels.middle)
        self._dependence[:, -1] = 1

    def __call__(self, t: float, gaps: Array, anchor: float) -> Array:
        x = self._covered(t, gaps, anchor)
        for kink in self._fit.kinks:
            if x[0] < kink < x[-1]:
                near = kink if abs(kink) > 1e-5 * self._length else 0
                raise Unsuitable(f"The potential is not smooth near x = {near:.3g}, and particles would stick there")
        return -self._fit.slope(x)

    def derivatives(self, t: float, gaps: Array, anchor: float) -> Array:
        """The derivatives of the force by each gap, and in the last column by the anchor."""
        x = self._covered(t, gaps, anchor)
        return np.asarray(-self._fit.curvature(x)[:, None] * self._dependence)

    def overlooked(self, gaps: Array, anchor: float, pressure: float) -> float:
        """About the share of the mass that a feature of V within a gap would hold back against this pressure."""
        middles, widths, heights = self._fit.features
        gap = positions_from(gaps, self._middle, anchor).searchsorted(middles) - 1
        inside = (gap >= 0) & (gap < len(gaps))
        gap = gap[inside]
        is_narrow = widths[inside] < _NARROW * gaps[gap]
        held = np.minimum(is_narrow * heights[inside] / pressure, 1) * self._outer_shares[gap]
        return float(held.max(initial=0))

    def _covered(self, t: float, gaps: Array, anchor: float) -> Array:
        """The positions of the particles, after the fit has been made to cover them."""
        x = positions_from(gaps, self._middle, anchor)
        self._fit.cover(x.item(0), x.item(self._middle), x.item(-1), t)
        return x


class InteractionForce:
    """-Σ_j w_j W'(X_i - X_j) at the particles.

    A cusp of W at 0 is a kernel like the equation's own, so it is split off and gets the same corrections. The rest
    of W is interpolated.
    """

    def __init__(
        self, interaction: Callable[[Array], Array], labels: Labels, order: int, length: float, samples: int
    ) -> None:
        self._length, self._weights, self._pairs = length, labels.weights, ~np.tri(len(labels), dtype=bool)
        self._cusp = cusp = cusp_of(interaction, length)
        size = float(np.abs(interaction(length * np.array([1e-3, 1]))).max())
        self._fit = Interpolant(
            lambda r, _: interaction(r) - (cusp(r) if cusp else 0), length, samples, lowest=0.0, size=size
        )
        if self._cusp is not None:
            gains = pair_corrections(labels, (1 - self._cusp.power) / 2, order, 1.0)
            self._factors = self._cusp.strength * (1 + gains[self._pairs])

    def __call__(self, distances: Array) -> Array:
        r, slopes = self._covered(distances), np.zeros(distances.shape)
        for kink in self._fit.kinks:
            if 1e-3 * self._length < kink < distances[0, -1]:
                raise Unsuitable(f"The interaction is not smooth near x = {kink:.3g}, which particles cannot follow")
        values = self._fit.slope(r)
        if self._cusp is not None:
            values += self._factors * r ** (self._cusp.power - 1)
        slopes[self._pairs] = values
        return np.asarray(slopes @ self._weights - self._weights @ slopes)

    def by_distance(self, distances: Array) -> Array:
        """The derivatives of the force on particle i by its distance to each particle j."""
        r, curvatures = self._covered(distances), np.zeros(distances.shape)
        values = self._fit.curvature(r)
        if self._cusp is not None:
            values += (self._cusp.power - 1) * self._factors * r ** (self._cusp.power - 2)
        curvatures[self._pairs] = values
        return np.asarray((curvatures - curvatures.T) * self._weights)

    def overlooked(self, gap: float) -> float:
        """About the integral of the features of W that are narrower than this gap. They act like a local pressure."""
        _, widths, heights = self._fit.features
        return float(heights @ (widths * (widths < _NARROW * gap)))

    def _covered(self, distances: Array) -> Array:
        """The distance within each pair, after the fit has been made to cover them."""
        self._fit.cover(0.0, 0.0, max(distances.item(0, -1), self._length))
        return np.asarray(distances[self._pairs])
