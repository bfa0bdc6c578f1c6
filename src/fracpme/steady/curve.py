"""Points on a curve of steady states, by Keller's method of pseudo-arclength."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fracpme.equation import Equation
from fracpme.numerics.arrays import Array
from fracpme.steady.corrector import Arc, Bordered, Root, corrected, moved_to
from fracpme.steady.dynamics import Dynamics
from fracpme.steady.eigenvalues import leading

_NUDGE = 2.0**-24  # of the size of the parameter, for a derivative by it
_RADIUS = 0.25  # how far a correction may move v
_CONVERGED = 1e-8  # an iteration that stalls with a smaller error has found a state, however tight the accuracy
_OF_A_CHORD = 1e-5  # how closely a place on it is searched for
_MULTIPLE = 8  # so many eigenvalues may cross 0 at once, by the symmetry of a square


class CurvePoint(NamedTuple):
    """A steady state on the curve.

    Attributes:
        tangent: The flattened change of the density along the curve, and then that of the parameter. Its length is 1.
        growth_rates: The real parts of the leading eigenvalues, down to several negative ones.
    """

    root: Root
    tangent: Array
    growth_rates: Array

    @property
    def x(self) -> Array:
        """The flattened density, and then the parameter."""
        return unknowns_of(self.root)

    @property
    def unstable(self) -> int:
        """The number of modes that grow."""
        return int((self.growth_rates > 0).sum())

    def on(self, dynamics: Dynamics) -> "CurvePoint":
        """The same point on the nodes of other dynamics."""
        ours = self.root.dynamics
        if ours.space is dynamics.space:
            return self
        change = dynamics.carried(self.tangent[:-1].reshape(self.root.density.shape), ours)
        return CurvePoint(
            moved_to(self.root, ours.on(dynamics.space)), np.append(change, self.tangent[-1]), self.growth_rates
        )


def unknowns_of(root: Root) -> Array:
    """The flattened density, and then the parameter."""
    return np.append(root.density, root.parameter)


def _growth_rates(root: Root, jacobian: Array) -> Array:
    """The real parts of the leading eigenvalues, until several are negative or the nodes have no more."""
    rates = leading(root, _MULTIPLE, jacobian=jacobian).values.real
    while rates[-_MULTIPLE] > 0:
        more = leading(root, 2 * len(rates), jacobian=jacobian).values.real
        if len(more) <= len(rates):
            break
        rates = more
    return rates


class SteadyCurve:
    """The steady states of a family of equations, for parameters between two `ends`. The family is not read beyond.

    In a length, the parameter counts by its share of that interval, and the density by its share of `norm` in L².

    Attributes:
        accuracy: That in v to which the points are solved.
        norm: The largest L² norm of a density so far.
    """

    def __init__(self, family: Callable[[float], Equation], ends: tuple[float, float], accuracy: float) -> None:
        self._family = family
        self.accuracy = accuracy
        self.norm = 0.0
        self.low, self.high = sorted(ends)

    def weights(self, root: Root) -> Array:
        """Those of the inner product, for the unknowns of this state."""
        volumes = root.dynamics.space.volumes.ravel()
        square = self.norm**2 or root.dynamics.height(root.density) ** 2 * volumes.sum()
        return np.append(volumes / square, 1 / (self.high - self.low) ** 2)

    def length(self, root: Root, change: Array) -> float:
        """That of a change of the unknowns of this state."""
        return math.sqrt(self.weights(root) @ change**2)

    def guess(self, like: Root, x: Array) -> Root | None:
        """These unknowns on the nodes of a state; None if the parameter is out of its range."""
        dynamics = self._at(like.dynamics, x.item(-1))
        return dynamics and Root(dynamics, x[:-1].reshape(like.density.shape), 1.0, x.item(-1))

    def solved(self, guess: Root | None, direction: Array | None) -> Root | None:
        """The steady state that lies at right angles to a direction from a guess, or else at its parameter."""
        if guess is None:
            return None
        arc = None if direction is None else Arc(self._at, self._slope, self.weights(guess) * direction)
        root = corrected(guess, self.accuracy, _RADIUS, arc)
        return root if root and root.error <= max(self.accuracy, _CONVERGED) else None

    def guess_between(self, first: Root, last: Root, parameter: float) -> Root:
        """A close guess at a parameter between two states on the same nodes.

        Near a turning point, Newton's method at a fixed parameter is nearly singular, and could go to another curve.
        So this searches along the chord, with corrections at right angles to it.
        """
        from scipy.optimize import brentq  # slow to import

        start = unknowns_of(first)
        chord = unknowns_of(last) - unknowns_of(first)

        @functools.cache
        def at(share: float) -> Array:
            x = start + share * chord
            root = self.solved(self.guess(last, x), chord) if 0 < share < 1 else None
            return unknowns_of(root) if root else x

        x = at(brentq(lambda share: at(share).item(-1) - parameter, 0, 1, xtol=_OF_A_CHORD))
        return Root(last.dynamics.of(self._family(parameter)), x[:-1].reshape(last.density.shape), 1.0, parameter)

    def point(self, root: Root, heading: Array) -> CurvePoint:
        """A steady state with its growth rates, and with the tangent that makes an acute angle with `heading`."""
        dynamics = root.dynamics
        density = root.density
        jacobian = dynamics.jacobian(density, order=2)
        extra = self._slope(dynamics, root.parameter, density).ravel(), self.weights(root) * heading
        bordered = Bordered(root, jacobian, dynamics.translations(density), extra=extra)
        tangent = bordered.solve(np.append(np.zeros(density.size), 1))
        rates = _growth_rates(root, jacobian)
        return CurvePoint(root, tangent / self.length(root, tangent), rates)

    def _at(self, dynamics: Dynamics, parameter: float) -> Dynamics | None:
        return dynamics.of(self._family(parameter)) if self.low <= parameter <= self.high else None

    def _slope(self, dynamics: Dynamics, parameter: float, density: Array) -> Array:
        """The derivative of the rate by the parameter, from a difference towards the middle of the interval."""
        span = self.high - self.low
        nudge = min(_NUDGE * max(abs(parameter), span), span / 2)
        nudged = parameter + math.copysign(nudge, self.low + span / 2 - parameter)
        change = dynamics.of(self._family(nudged)).rate(density) - dynamics.rate(density)
        return change / (nudged - parameter)
