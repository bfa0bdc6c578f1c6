"""Φ for spheres: the rate at which the volume within each grows."""

from typing import final

import numpy as np

from fracpme.numerics.arrays import Array
from fracpme.particles.labels import Labels
from fracpme.particles.model import Model
from fracpme.particles.motion.corrections import kernel_constant, pair_corrections
from fracpme.particles.motion.velocity import ParticleVelocity
from fracpme.particles.spheres.kernel import (
    LEADING,
    SINGULAR,
    WHOLE,
    across_the_pole,
    push_within_a_ball,
    smooth_part,
    sphere_kernel,
)
from fracpme.results.shapes.smooth.profile import positions_from

_FAR_FROM_THE_POLE = 0.35  # up to this s. Interpolation is less accurate, and near s = 0 lets the outer spheres cross.
_NEAR_THE_POLE = 3e-5  # within this distance of s = ½, the weights of S are interpolated in s


@final
class SphereVelocity(ParticleVelocity):
    """The velocities of spheres, by the trapezoidal rule in the labels.

    The singular part S of the kernel gets the corrections b_k - C of the line. The smooth part k - C S is needed at the
    sphere itself too. For small s we take its value k_0. Otherwise we interpolate it from the neighbours, with the
    corrections of s = ½ as weights, so that the poles of S and k_0 cancel within each pair. The order is one more than
    on the line, since interpolation is the less accurate.

    Towards the centre the labels end while the density does not. So the inner spheres also push themselves, by just
    so much that the rule is exact for a uniform ball. That keeps u level there, and the innermost from collapsing.
    """

    def __init__(self, model: Model, labels: Labels, order: int, length: float, samples: int) -> None:
        super().__init__(model, labels, order, length, samples)
        size = len(labels)
        order = order + 1
        interpolates = model.s > _FAR_FROM_THE_POLE
        self._table = sphere_kernel(model.dim, model.s)
        interpolation = interpolates * pair_corrections(labels, 0.5, order, 1.0)

        def of_singular_part(s: float) -> Array:
            constant = kernel_constant(s)
            return (pair_corrections(labels, s, order, constant) - constant * interpolation) / (1 - 2 * s)

        # The terms of the sums: every pair with k, and then the close pairs with S.
        singular = across_the_pole(of_singular_part, model.s, _NEAR_THE_POLE)
        every = np.nonzero(self._upper)
        close = np.nonzero(singular)
        self._inner, outer = np.hstack([every, close])
        self._places = np.array([outer * size + self._inner, self._inner * size + outer])
        self._gains = np.append(1 + interpolation[every], singular[close])
        self._kinds = np.full(len(outer), WHOLE)
        # Across a joint and at the innermost sphere, neighbours may lie at any ratio of their radii.
        may_be_far = (close[0] == 0) | (labels.after[close[0]] == 0)
        self._kinds[len(every[0]) :] = np.where(may_be_far, LEADING, SINGULAR)
        self._own = np.full(size, 0.0 if interpolates else smooth_part(model.dim, model.s))
        inner_spheres = slice(labels.counts[0] // 2)
        self._own[inner_spheres] = self._missed_in_a_ball()[inner_spheres]

    def _push(self) -> Array:
        self._p = positions_from(self._gaps, 0, self._anchor)
        self._powers = self._model.radius(self._p) ** (-2 * self._model.s)
        self._q = self._logs(self._p)
        self._kernel = self._sums(self._table(self._kinds, self._q))
        self._kernel.flat[:: len(self._p) + 1] = self._own
        self._kernel *= self._powers[:, None]
        return np.asarray(self._kernel.dot(self._charges))

    def _push_derivatives(self, out: Array) -> None:
        model = self._model
        p = self._p
        distances = self._distances.matrix
        by_q = self._sums(self._table(self._kinds, self._q, slope=True)) * np.outer(self._powers, self._charges)
        # q depends on the distance within a pair, and on the volume of its inner sphere.
        own = np.triu(by_q).sum(axis=1) + 2 * model.s / model.dim * self._kernel.dot(self._charges)
        by_volume = -(np.tril(by_q) + np.diag(own)) / p
        out[:] = np.roll(by_volume[:, ::-1].cumsum(axis=1)[:, ::-1], -1, axis=1)
        out[:, :-1] += self._by_gap(by_q / (distances + distances.T + np.eye(len(p))))

    def _push_by_charge(self) -> Array:
        return self._kernel

    def _missed_in_a_ball(self) -> Array:
        """The k with which each sphere would have to push itself, if they all made a ball of density 1."""
        dim = self._model.dim
        labels = self._labels
        p = labels.between[:-1].cumsum()
        volume = labels.masses.sum()
        self._distances.update(labels.between[1:-1])
        by_others = self._sums(self._table(self._kinds, self._logs(p))) @ labels.weights
        exact = volume * push_within_a_ball(dim, self._model.s, (p / volume) ** (2 / dim))
        return np.asarray((exact - by_others) / labels.weights)

    def _logs(self, p: Array) -> Array:
        """The q of each term."""
        return np.asarray(np.log(self._distances.matrix.take(self._places[1]) / p.take(self._inner)))

    def _sums(self, values: Array) -> Array:
        """The matrix whose entry i, j gathers the terms with which the sphere j pushes the sphere i."""
        size = len(self._upper)
        sums = np.bincount(self._places.ravel(), (self._gains * values).ravel(), size**2)
        return np.asarray(sums, dtype=np.float64).reshape(size, size)
