"""The ordinary differential equations that the integrator sees.

The unknowns are the logarithms of the gaps, relative to their first values, and last the distance that the middle
particle has moved. For spheres, the last is the logarithm of the innermost volume, which is a gap too.

The independent variable is τ = log(1 + (t - origin) / t0), with t0 the fastest time scale at the origin. Self-similar
growth is then a straight line, so t = 1e12 costs about what t = 1 does.
"""

import math
from typing import Any

import numpy as np

from fracpme.exceptions import ArgumentError
from fracpme.numerics.arrays import Array, largest
from fracpme.particles.motion.velocity import ParticleVelocity
from fracpme.particles.start import FirstParticles

_MOST_REFUSALS = 25  # of points by V or W. After so many, the mass itself is taken to go there, and not a trial step.


class Rates:
    """dy/dτ and its Jacobian. They are NaN where V or W refuses a point, since a trial step may go astray.

    Attributes:
        evaluations: How often the rates were computed.
        jacobians: How often their Jacobian was.
        refusals: The errors with which V or W has refused a point.
    """

    def __init__(self, velocity: ParticleVelocity, start: FirstParticles) -> None:
        self._velocity = velocity
        self._start = start
        self._middle = start.labels.middle
        self._nested = start.labels.nested
        self._origin = 0.0
        self._t0 = 1.0
        self._stop = math.inf
        self._jacobian = np.empty((len(start.labels), len(start.labels)))
        self._units, self._changes = np.empty((2, len(start.labels)))
        self.evaluations = self.jacobians = 0
        self.refusals: list[ArgumentError] = []

    def set_clock(self, origin: float, stop: float, y: Array, longest: float) -> None:
        """Lets τ start from 0 at the time `origin`, when the unknowns are y. t0 is at most `longest`."""
        self._origin = origin
        self._t0 = 1.0
        self._stop = stop
        fastest = largest(np.abs(self(0.0, y)[:-1]))
        self._t0 = min(1 / fastest, longest) if 0 < fastest < math.inf else longest

    def time(self, tau: float) -> float:
        """t at τ, which rounding never takes past the stop."""
        return min(self._origin + self._t0 * math.expm1(tau), self._stop)

    def tau(self, t: Array | float) -> Array:
        """τ at t."""
        return np.asarray(np.log1p((t - self._origin) / self._t0))

    def particles(self, y: Array) -> tuple[Array, Any]:
        """The gaps and the position of the middle particle, for one set of unknowns or for one in each row."""
        start = self._start
        last = y.T[-1]
        gaps = start.gaps * np.exp(y[..., :-1])
        anchor = start.anchor * np.exp(last) if self._nested else start.anchor + last
        return gaps, anchor

    def __call__(self, tau: float, y: Array) -> Array:
        self.evaluations += 1
        gaps, anchor = self.particles(y)
        try:
            velocities = self._velocity(self.time(tau), gaps, anchor)
        except FloatingPointError:
            return y * math.nan
        except ArgumentError as refusal:
            self.refusals.append(refusal)
            if len(self.refusals) > _MOST_REFUSALS:
                raise
            return y * math.nan
        # Each unknown changes by a velocity or a difference of two, over its unit, at the pace of the clock.
        self._units[:-1] = gaps
        self._units[-1] = anchor if self._nested else 1
        self._paces = self._t0 * math.exp(tau) / self._units
        np.subtract(velocities[1:], velocities[:-1], self._changes[:-1])
        self._changes[-1] = velocities[self._middle]
        return self._changes * self._paces

    def jacobian(self) -> Array:
        """The derivatives of the last rates, which must be finite, by the unknowns. The next call overwrites them."""
        self.jacobians += 1
        derivatives = self._velocity.derivatives()
        jacobian = self._jacobian
        size = len(self._units)
        derivatives *= self._units
        np.subtract(derivatives[1:], derivatives[:-1], jacobian[:-1])
        jacobian[-1] = derivatives[self._middle]
        logarithms = size if self._nested else size - 1
        jacobian.flat[: logarithms * size : size + 1] -= self._changes[:logarithms]
        jacobian *= self._paces[:, None]
        return jacobian
