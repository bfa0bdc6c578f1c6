"""Newton's method for rate(u) = 0.

The mass and the position of a steady state are often free, and the Jacobian is then singular. So it is bordered: each
free direction adds an equation that fixes it, and an unknown multiplier, which is 0 at a solution (Keller; Beyn).
"""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs

from fracpme.methods import prices
from fracpme.methods.estimate import ROUND_OFF
from fracpme.numerics.arrays import Array
from fracpme.numerics.newton import Iterate, newton
from fracpme.steady.discretization import Unresolvable
from fracpme.steady.dynamics import Dynamics

SAME_STATE = 0.03  # how far v may move as the nodes are refined, for a steady state to be still the same

_MOST_ITERATIONS = 100  # at a bifurcation each gains only a third
_LEAST_GAIN = 4  # an iteration that divides the correction by less than this renews the Jacobian
_STALLED = 0.9  # with a new Jacobian, a correction that is this share of the last such one shows round-off, or no root
_TO_COME = 10  # the error that is left, in last corrections. At a bifurcation it is up to 6.
_OF_ACCURACY = 1e-2  # the iteration ends at a correction that is this share of the accuracy,
_LOOSEST = 1e-9  # but no larger than this,
_TIGHTEST = 1e-13  # and no smaller than this, which is near round-off
_ALLOWANCE = 2  # the error of a state is taken as this many times its distance from a coarser one
_TIGHTENING = 10  # the factor by which the accuracy is raised from one set of nodes to the next
_LEAST_ACCURACY = 1e-13  # beyond which it is not raised
_AMPLE = 1e-5  # an accuracy that costs little, whatever the tolerance


class Root(NamedTuple):
    """A steady state, with its error in v as a share of the mass. On a branch it has a parameter."""

    dynamics: Dynamics
    density: Array
    error: float
    parameter: float = math.nan


class Arc(NamedTuple):
    """Frees a parameter, in return for the condition that a correction is orthogonal to a direction.

    Attributes:
        at: Gives some dynamics at another parameter; None if that is out of its range.
        slope: Gives the derivative of the rate by the parameter, for some dynamics, their parameter and a density.
        row: The direction, times the weights of the inner product. Its last entry is for the parameter.
    """

    at: Callable[[Dynamics, float], Dynamics | None]
    slope: Callable[[Dynamics, float, Array], Array]
    row: Array


class Bordered:
    """The factors of J - shift, bordered with the mass if that is kept, and with the translations.

    With `extra`, a column and a row, it has the parameter as one more unknown.
    """

    def __init__(
        self,
        root: Root,
        jacobian: Array,
        translations: Array,
        *,
        shift: float = 0.0,
        extra: tuple[Array, Array] | None = None,
    ) -> None:
        dynamics = root.dynamics
        dynamics.spend(prices.DENSE_FACTORS)
        n = len(jacobian)
        free = np.vstack([np.ones((int(dynamics.keeps_mass), n)), translations])
        self._count = n + (extra is not None)
        matrix = np.zeros((self._count + len(free),) * 2, order="F")
        matrix[:n, :n] = jacobian
        matrix[range(n), range(n)] -= shift
        columns = np.vstack([dynamics.unit_mass(root.density)] * dynamics.keeps_mass + [translations])
        typical_entry = np.median(np.abs(jacobian.diagonal()))
        matrix[:n, self._count :] = columns.T * (typical_entry / np.abs(columns).max(axis=1))
        matrix[self._count :, :n] = free * dynamics.space.volumes.ravel()
        if extra is not None:
            matrix[:n, n], matrix[n, : n + 1] = extra
        self._scales = 1 / np.maximum(matrix.max(axis=1), -matrix.min(axis=1))[:, None]
        matrix *= self._scales
        self._factors = dgetrf(matrix, overwrite_a=True)[:2]  # if it is singular, the solutions are not finite

    def solve(self, sides: Array) -> Array:
        """The unknowns without the multipliers, for one right side or for columns of them. Missing rows are 0."""
        padded = np.zeros((len(self._scales), sides[0].size))
        padded[: len(sides)] = sides.reshape(len(sides), -1)
        solutions: Array = dgetrs(*self._factors, self._scales * padded)[0][: self._count]
        return solutions.reshape(-1, *sides.shape[1:])


def corrected(guess: Root, accuracy: float, radius: float, arc: Arc | None = None) -> Root | None:
    """The steady state on the same nodes; None if the iteration moves v by more than `radius`.

    Its error is that of the iteration alone. It is large if that has stalled.
    """
    dynamics = guess.dynamics
    shape = guess.density.shape
    n = guess.density.size
    translations = dynamics.translations(guess.density)
    target = min(max(_OF_ACCURACY * accuracy, _TIGHTEST), _LOOSEST)
    size = last_renewal = math.inf
    bordered: Bordered

    def improve(last: Iterate, is_stale: bool) -> Iterate | None:
        nonlocal dynamics, bordered, size, last_renewal
        u = last.x[:n].reshape(shape)
        parameter = last.x.item(-1)
        if is_stale:
            extra = arc and (arc.slope(dynamics, parameter, u).ravel(), arc.row)
            order = 1 if last_renewal == math.inf else 2  # an iteration that is slow may be near a singular point
            bordered = Bordered(guess, dynamics.jacobian(u, order), translations, extra=extra)
        change = bordered.solve(_right_side(dynamics, u, has_arc=arc is not None))
        x = last.x + (change if arc else np.append(change, 0))
        size = dynamics.space.in_v(change[:n].reshape(shape)) / dynamics.size(u)
        if is_stale:
            has_stalled = size > _STALLED * last_renewal
            if has_stalled:
                return last._replace(is_root=True)
            last_renewal = size
        is_within_radius = dynamics.distance(x[:n].reshape(shape), guess.density) <= radius
        if not is_within_radius:
            return None
        if arc:
            moved = arc.at(dynamics, x.item(-1))
            if moved is None:
                return None
            dynamics = moved
        return Iterate(x, size, is_root=size <= target)

    x = newton(improve, Iterate(np.append(guess.density, guess.parameter)), _MOST_ITERATIONS, _LEAST_GAIN)
    if x is None:
        return None
    density = x[:n].reshape(shape)
    error = _TO_COME * size + ROUND_OFF
    has_vanished = dynamics.space.mesh.integral(np.abs(density)) <= _TO_COME * target * dynamics.size(density)
    if has_vanished and not dynamics.rate(0 * density).any():  # what is left is noise, with no scale of its own
        density = np.zeros(shape)
    return Root(dynamics, density, error, x.item(-1))


def _right_side(dynamics: Dynamics, density: Array, has_arc: bool) -> Array:
    """That of Newton's equations: minus the rate, then 0 for an arc, and then what the density lacks of a kept mass."""
    for_arc = [0.0] if has_arc else []
    for_mass = [dynamics.mass - dynamics.space.mesh.integral(density)] if dynamics.keeps_mass else []
    return np.concatenate([-dynamics.rate(density).ravel(), for_arc, for_mass])


def moved_to(root: Root, dynamics: Dynamics) -> Root:
    """The same state as a guess on other nodes."""
    return root._replace(dynamics=dynamics, density=dynamics.carried(root.density, root.dynamics))


def resolved(guess: Root, accuracy: float, radius: float) -> Root | None:
    """As `corrected`, on nodes that are refined until they hold the steady state to this accuracy."""
    while root := corrected(guess, accuracy, radius):
        if not (finer := root.dynamics.refined(root.density, accuracy)):
            root.dynamics.require_regular(root.density, max(accuracy, root.error))
            return root
        guess = moved_to(root, finer)
    return None


def accuracy_for(tol: float) -> float:
    """That to which the nodes are first refined, for a state within `tol`."""
    return max(min(tol, _AMPLE), _LEAST_ACCURACY)


def ever_finer(root: Root, accuracy: float) -> Iterator[Root]:
    """The same steady state on ever better nodes, each time with an estimate of its whole error."""
    while True:
        accuracy = max(accuracy / _TIGHTENING, _LEAST_ACCURACY)
        guess = moved_to(root, root.dynamics.on(root.dynamics.space.finer()))
        finer = resolved(guess, accuracy, SAME_STATE)
        if finer is None:
            raise Unresolvable("Newton's method finds the steady state on some nodes, but not on finer ones")
        yield finer._replace(error=finer.error + _ALLOWANCE * gap_between(root, finer))
        root = finer


def gap_between(coarse: Root, fine: Root) -> float:
    """sup |v - v'| as a share of the mass, on the nodes of the second state."""
    return fine.dynamics.distance(moved_to(coarse, fine.dynamics).density, fine.density)


def polished(root: Root, tol: float) -> Root:
    """A state that is `resolved` to `accuracy_for(tol)`, with an error within `tol`, or else as near as it gets."""
    finer = ever_finer(root, accuracy_for(tol))
    best = next(finer)
    with contextlib.suppress(Unresolvable):
        while best.error > tol:
            last = best
            best = next(finer)
            if best.error > last.error / 2:  # round-off has taken over
                return best._replace(error=max(best.error, last.error))
    return best


def finished(guess: Root, tol: float, radius: float) -> Root | None:
    """The polished steady state within this radius of a guess; None if there is none."""
    root = resolved(guess, accuracy_for(tol), radius)
    return polished(root, tol) if root else None
