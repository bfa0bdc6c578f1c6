"""How the particles move: X_t = u^(m-2) Φ. Points on the line and spheres each have their own pressure in Φ.

Φ is the push of the pressure, less V' + W' * u. The density is needed unless m = 2 and n = 1. In u^(m-2) its stencil
leans upwind.
"""

from abc import ABC, abstractmethod
from typing import final

import numpy as np

from fracpme.numerics.arrays import Array
from fracpme.particles.labels import Labels
from fracpme.particles.model import Model
from fracpme.particles.motion.corrections import kernel_constant, pair_corrections
from fracpme.particles.motion.densities import CENTRED, FROM_LEFT, FROM_RIGHT, Densities
from fracpme.particles.motion.distances import Distances
from fracpme.particles.motion.forces import InteractionForce, PotentialForce


class ParticleVelocity(ABC):
    """The velocities of the particles. The other methods tell more about the last call.

    The anchor is the position of the particle `labels.middle`. A particle's charge is its weight times a u^(n-1).
    `order` is the number of corrections at the kernel's singularity. V and W are interpolated over at least `length`,
    from `samples` points on each panel.
    """

    def __init__(self, model: Model, labels: Labels, order: int, length: float, samples: int) -> None:
        self._model = model
        self._labels = labels
        self._charges = model.strength * labels.weights
        self._upper = ~np.tri(len(labels), dtype=np.bool_)
        self._buffers = np.empty((3, len(labels), len(labels)))
        self._distances = Distances(len(labels))
        self._densities = None if model.m == 2 and model.n == 1 else Densities(model, labels)
        self._potential = model.potential and PotentialForce(model, labels, length, samples)
        self._interaction = model.interaction and InteractionForce(model.interaction, labels, order, length, samples)

    def __call__(self, t: float, gaps: Array, anchor: float) -> Array:
        """The velocity of each particle."""
        model = self._model
        self._gaps = gaps
        self._anchor = anchor
        self._distances.update(gaps)
        if self._densities:
            log_u = self._densities.logs(self._distances.matrix, anchor)
        if model.n != 1:
            self._charges = model.strength * self._labels.weights * np.exp((model.n - 1) * log_u[CENTRED])
        self._velocities = phi = self._push()
        if self._potential:
            phi += self._potential(t, gaps, anchor)
        if self._interaction:
            phi += self._interaction(self._distances.matrix)
        if model.m != 2:
            self._from_left = phi > 0 if model.m > 2 else phi < 0
            self._mobility = np.exp((model.m - 2) * np.where(self._from_left, log_u[FROM_LEFT], log_u[FROM_RIGHT]))
            self._velocities = self._mobility * phi
        return self._velocities

    def derivatives(self) -> Array:
        """Those of the velocities by each gap, and in the last column by the anchor. The next call overwrites them."""
        model = self._model
        densities = self._densities
        distances = self._distances.matrix
        result = self._buffers[2]
        self._push_derivatives(result)
        if self._potential:
            result += self._potential.derivatives()
        if self._interaction:
            result[:, :-1] += self._by_gap(self._interaction.by_distance(distances))
        if densities and model.n != 1:
            by_gap = self._by_gap(densities.by_distance(CENTRED, distances, self._buffers[1]))
            result[:, :-1] += (model.n - 1) * self._push_by_charge() * self._charges @ by_gap
        if densities and model.m != 2:
            upwind = np.where(self._from_left, FROM_LEFT, FROM_RIGHT)
            by_log_u = (model.m - 2) * self._velocities
            by_gap = self._by_gap(densities.by_distance(upwind, distances, self._buffers[1]))
            result *= self._mobility[:, None]
            result[:, :-1] += np.multiply(by_gap, by_log_u[:, None], by_gap)
            if self._labels.nested and self._from_left[0]:
                result[0, -1] -= by_log_u[0] / self._anchor
        return np.asarray(result)

    def overlooked(self) -> float:
        """About the error in v, as a share of the mass, from features of V and W that are narrower than the gaps.

        Particles feel V and W only where they are. Runs that all miss such a feature would agree with one another.
        """
        shares = self._labels.shares
        mass = self._labels.masses.sum()
        error = 0.0
        gap, u = np.exp(np.log([self._gaps, mass * shares / self._gaps]) @ shares)  # both are typical of the mass
        pressure = self._model.pressure(u, float(self._model.radius(mass / u)))
        if self._potential:
            error += self._potential.overlooked(pressure)
        if self._interaction:
            error += u * self._interaction.overlooked(gap) / pressure
        return float(min(error, 1))

    @abstractmethod
    def _push(self) -> Array:
        """Φ without V and W, once the distances and the charges are up to date."""

    @abstractmethod
    def _push_derivatives(self, out: Array) -> None:
        """Fills `out` with the derivatives of the last push at fixed charges. It may use the first two buffers."""

    @abstractmethod
    def _push_by_charge(self) -> Array:
        """The derivatives of the last push by the charges."""

    def _by_gap(self, by_distance: Array) -> Array:
        """Turns derivatives at particle i by its distance to each particle j into derivatives by each gap.

        The sums start from the far particles, whose terms are the smallest. They overwrite the argument and the first
        buffer.
        """
        by_gap: Array = np.add.accumulate(by_distance, 1, out=self._buffers[0])[:, :-1]
        np.add.accumulate(by_distance[:, ::-1], 1, out=by_distance[:, ::-1])
        np.copyto(by_gap, by_distance[:, 1:], where=self._upper[:, 1:])
        return by_gap


@final
class LineVelocity(ParticleVelocity):
    """Points on the line, where the push is a sum of the kernel sign(x) |x|^(-2s) over the pairs.

    With the particles of all pieces in one list, and the weights w of their labels, the push on the particle i is

        a Σ_j b_|i-j| w_j u_j^(n-1) sign(i - j) |X_i - X_j|^(-2s),    over j ≠ i.

    Here b_k is the `kernel_constant` C, plus one of the `corrections` for k up to their order.

    A body exerts no net force on itself if n = 1 or s = 1. The sum has to share that exactly, or a body that W holds
    together creeps at the speed of its error, which a long time adds up. At n = 1 the pairs cancel as they are. At
    s = 1 they do in the split form (u^n)_x = n / (n + 1) · ((u^n)_x + u^(n-1) u_x).
    """

    def __init__(self, model: Model, labels: Labels, order: int, length: float, samples: int) -> None:
        super().__init__(model, labels, order, length, samples)
        constant = kernel_constant(model.s)
        self._factors = constant * self._upper + pair_corrections(labels, model.s, order, constant)
        self._exponent = np.array(-2.0 * model.s)
        self._kernel = np.zeros(self._upper.shape)
        self._is_split = model.s == 1 and model.n != 1
        self._plain_charges = model.strength * labels.weights  # as at n = 1
        if self._is_split:
            self._factors *= model.n / (model.n + 1)

    def _push(self) -> Array:
        kernel = np.power(self._distances.matrix, self._exponent, self._kernel, where=self._upper)
        kernel *= self._factors
        push = self._pushed_by(self._charges)
        if self._is_split:
            push += self._powers * self._pushed_by(self._plain_charges)
        return push

    def _push_derivatives(self, out: Array) -> None:
        steepness, by_distance = self._buffers[:2]
        steepness.fill(0)
        np.divide(self._kernel, self._distances.matrix, steepness, where=self._upper)
        np.subtract(steepness, steepness.T, by_distance)
        charges = self._charges + np.outer(self._powers, self._plain_charges) if self._is_split else self._charges
        by_distance *= 2 * self._model.s * charges
        out[:, :-1] = self._by_gap(by_distance)
        out[:, -1] = 0

    def _push_by_charge(self) -> Array:
        derivatives = self._kernel.T - self._kernel
        if self._is_split:
            np.fill_diagonal(derivatives, self._pushed_by(self._plain_charges) / self._plain_charges)
        return derivatives

    @property
    def _powers(self) -> Array:
        """u^(n-1) at the particles."""
        return self._charges / self._plain_charges

    def _pushed_by(self, charges: Array) -> Array:
        push: Array = charges.dot(self._kernel) - self._kernel.dot(charges)
        return push
