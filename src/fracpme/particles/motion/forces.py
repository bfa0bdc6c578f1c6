"""What a potential and an interaction add to Φ: -V'(X_i) - Σ_j w_j W'(X_i - X_j).

V' and W' come from piecewise Chebyshev interpolants. Each is checked at thousands of further points, and refined where
they show a feature that it lacks. A narrower feature can go unnoticed. A jump or a kink in V, or in W away from 0, is
refused, since particles would stick there.
"""

import math
from collections.abc import Callable

import numpy as np

from fracpme.functions.interpolant import Interpolant
from fracpme.functions.poles import cusp_of
from fracpme.methods.method import Unsuitable
from fracpme.numerics.arrays import Array
from fracpme.particles.labels import Labels
from fracpme.particles.model import Model
from fracpme.particles.motion.corrections import pair_corrections
from fracpme.results.shapes.smooth.profile import positions_from

_NARROW = 2.0  # the features of a panel that is shorter than this many gaps can fall between the particles
_AT_ZERO = 1e-5  # of the length: a kink of V that is found this near to 0 is reported as lying there
_CUSP = 1e-3  # of the length: a kink of W within this distance of 0 belongs to its cusp, and is allowed


class PotentialForce:
    """-V' at the particles, times the area if they are spheres. The other methods tell more about the last call.

    V is interpolated over their present extent, but over at least `length`.
    """

    def __init__(self, model: Model, labels: Labels, length: float, samples: int) -> None:
        assert model.potential is not None
        self._model = model
        self._middle = labels.middle
        self._length = model.radius(length).item()
        lowest = 0.0 if labels.nested else -math.inf
        self._fit = Interpolant(model.potential, self._length, samples, moving=model.moving, lowest=lowest)
        below = labels.between.cumsum() / labels.between.sum()
        self._outer_shares = np.minimum(below[1:-1], 1 - below[:-2])  # the mass in each gap and outwards of it
        # How each position depends on each gap, and in the last column on the position of the middle particle.
        self._dependence = np.tri(len(labels), k=-1) - (np.arange(len(labels)) < labels.middle)
        self._dependence[:, -1] = 1

    def __call__(self, t: float, gaps: Array, anchor: float) -> Array:
        dim = self._model.dim
        coordinates = positions_from(gaps, self._middle, anchor)
        self._x = x = self._model.radius(coordinates)
        self._fit.cover(x.item(0), x.item(self._middle), x.item(-1), t)
        for kink in self._fit.kinks:
            if x[0] < kink < x[-1]:
                near = kink if abs(kink) > _AT_ZERO * self._length else 0
                raise Unsuitable(f"The potential is not smooth near x = {near:.3g}, and particles would stick there")
        return self._fit.slope(x) * (-1 if dim == 1 else -dim * coordinates / x)

    def derivatives(self) -> Array:
        """The derivatives of the force by each gap, and in the last column by the anchor."""
        dim = self._model.dim
        laplacian = self._fit.curvature(self._x)
        if dim > 1:
            laplacian += (dim - 1) / self._x * self._fit.slope(self._x)
        return np.asarray(-laplacian[:, None] * self._dependence)

    def overlooked(self, pressure: float) -> float:
        """About the share of the mass that a feature of V within a gap would hold back against this pressure."""
        middles, widths, heights = self._fit.features
        gaps = np.diff(self._x)
        gap = self._x.searchsorted(middles) - 1
        inside = (gap >= 0) & (gap < len(gaps))
        gap = gap[inside]
        is_narrow = widths[inside] < _NARROW * gaps[gap]
        held = np.minimum(is_narrow * heights[inside] / pressure, 1) * self._outer_shares[gap]
        return float(held.max(initial=0))


class InteractionForce:
    """-Σ_j w_j W'(X_i - X_j) at the particles.

    A cusp of W at 0, which is a power or a logarithm, is a kernel like the equation's own. So it is split off and gets
    the same corrections. The rest of W is interpolated.
    """

    def __init__(
        self, interaction: Callable[[Array], Array], labels: Labels, order: int, length: float, samples: int
    ) -> None:
        self._length = length
        self._weights = labels.weights
        self._pairs = ~np.tri(len(labels), dtype=bool)
        self._cusp = cusp = cusp_of(interaction, length)
        near_and_far = interaction(length * np.array([_CUSP, 1]))
        size = float(np.abs(near_and_far).max())  # what is left of W carries the round-off of the whole
        self._fit = Interpolant(
            lambda r, _: interaction(r) - (cusp(r) if cusp else 0), length, samples, lowest=0.0, size=size
        )
        if self._cusp is not None:
            gains = pair_corrections(labels, (1 - self._cusp.power) / 2, order, 1.0)
            self._factors = self._cusp.strength * (1 + gains[self._pairs])

    def __call__(self, distances: Array) -> Array:
        self._fit.cover(0.0, 0.0, max(distances.item(0, -1), self._length))
        r = distances[self._pairs]
        slopes = np.zeros(distances.shape)
        for kink in self._fit.kinks:
            if _CUSP * self._length < kink < distances[0, -1]:
                raise Unsuitable(f"The interaction is not smooth near x = {kink:.3g}, which particles cannot follow")
        values = self._fit.slope(r)
        if self._cusp is not None:
            values += self._factors * r ** (self._cusp.power - 1)
        slopes[self._pairs] = values
        return np.asarray(slopes @ self._weights - self._weights @ slopes)

    def by_distance(self, distances: Array) -> Array:
        """The derivatives of the last force on particle i by its distance to each particle j."""
        r = distances[self._pairs]
        curvatures = np.zeros(distances.shape)
        values = self._fit.curvature(r)
        if self._cusp is not None:
            values += (self._cusp.power - 1) * self._factors * r ** (self._cusp.power - 2)
        curvatures[self._pairs] = values
        return np.asarray((curvatures - curvatures.T) * self._weights)

    def overlooked(self, gap: float) -> float:
        """About the integral of the features of W that are narrower than this gap. They act like a local pressure."""
        _, widths, heights = self._fit.features
        return float(heights @ (widths * (widths < _NARROW * gap)))
