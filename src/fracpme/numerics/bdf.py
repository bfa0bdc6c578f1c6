"""Backward differentiation formulas of the orders 1 to 6, with a new step size at every step.

SciPy's LSODA keeps state in globals, so a potential could not use it too, and SciPy's BDF spends several times longer
on a step than a few dozen particles do.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs

from fracpme.numerics.arrays import Array, largest

_GROWTH = {1: 10.0, 2: 4.0, 3: 2.5, 4: 2.0, 5: 2.0, 6: 1.5}  # the most that a step may grow, by the order
_REVIEW = 3  # the order is chosen anew after at most this many steps
_AIM = 0.2  # the share of the tolerances that a step is sized to use. Newton's method may leave twice that.
_SLOW = 0.1  # an iteration that leaves this share of the error renews the Jacobian, and at twice that, at once
_STALE = 0.2  # Newton's matrix is factored again once alpha has changed by this share
_LEAST_FACTOR = 0.2  # of a step that is tried again, over the one that failed
_FADING = 0.8  # the power to which each step raises the last measured contraction, which takes that towards 1
_FURTHER_ITERATIONS = 3  # after the first, before the Jacobian is renewed or the step is shortened
_NO_ERROR = 1e-30  # stands for an error of 0 as a divisor

_TAILS = [np.triu(np.ones((size, size))) for size in range(len(_GROWTH) + 3)]  # they sum the rows from each one on


class BDF:
    """Integrates y' = rates(t, y) from t = 0. Rates that are not finite make it try a shorter step.

    It holds the polynomial through the latest states by its divided differences. A step extrapolates that polynomial,
    and corrects it until its slope at the new time equals the rates. `tolerances` bounds the error of a step in each
    unknown, and may be overwritten between steps. `jacobian` gives the derivatives of the last rates.
    """

    def __init__(
        self, rates: Callable[[float, Array], Array], jacobian: Callable[[], Array], y: Array, tolerances: Array
    ) -> None:
        self._rates = rates
        self._jacobian = jacobian
        self._tolerances = tolerances
        self.t = 0.0
        self.y = y
        self.last_step = 0.0
        self._times = [0.0, 0.0]
        self._differences = np.zeros((len(_GROWTH) + 2, len(y)))
        self._differences[:2] = y, rates(0.0, y)
        self._order = 1
        self._last_order = 1
        self._unreviewed = 0
        self._step = 1 / math.sqrt(1 + self._size(self._differences[1]))
        self._derivatives: Array | None = None
        self._matrix = np.empty((len(y), len(y)), order="F")
        self._alpha = math.inf
        self._contraction = _SLOW

    def step(self, end: float, shortest: float) -> bool:
        """Takes one step that does not pass `end`. It returns False if that would have to be below `shortest`."""
        while self._step > shortest:
            t = min(self.t + self._step, end)
            order = self._order
            step = t - self.t
            values = [1.0]  # those of Newton's basis at t
            slopes = [0.0]
            for earlier in self._times[: order + 1]:
                slopes.append(slopes[-1] * (t - earlier) + values[-1])
                values.append(values[-1] * (t - earlier))
            basis = np.array([values, slopes])
            guess = basis[:, :-1].dot(self._differences[: order + 1])
            correction = self._correction(t, guess[0], guess[1], slopes[order] / values[order])
            error = math.inf if correction is None else self._error(t, correction, order)
            if correction is not None and error <= 1:
                self._accept(t, basis[0, :, None], correction, error)
                return True
            self._step = step * max(_growth(error, order), _LEAST_FACTOR)
        return False

    def at(self, times: Array) -> Array:
        """y at times within the last step, one in each row."""
        basis = np.cumprod(times[:, None] - self._times[: self._last_order], axis=1)
        return np.asarray(self.y + basis @ self._differences[1 : self._last_order + 1])

    def _accept(self, t: float, basis: Array, correction: Array, error: float) -> None:
        """Adds the new state to the polynomial, and chooses the order that allows the longest next step."""
        order = self._order
        errors = {self._order: error}
        self._unreviewed = (self._unreviewed + 1) % min(order + 1, _REVIEW)
        misses = basis * self._differences[: order + 2]
        is_review_due = not self._unreviewed
        if is_review_due and order < len(_GROWTH):
            errors[order + 1] = self._error(t, correction - misses[-1], order + 1)
        misses[-1] = correction
        misses = _TAILS[order + 2].dot(misses)  # row j is now the new y less its extrapolation from j states
        if is_review_due and order > 1:
            errors[order - 1] = self._error(t, misses[-2], order - 1)
        growth, self._order = max([(_growth(size, k), k) for k, size in errors.items()])
        self._times = [t, *self._times[: len(_GROWTH)]]
        np.divide(misses, basis, self._differences[: order + 2])
        self.last_step = t - self.t
        self._last_order = order
        self.t = t
        self.y = misses[0]
        self._step = growth * self.last_step

    def _correction(self, t: float, guess: Array, slope: Array, alpha: float) -> Array | None:
        """The c with rates(t, guess + c) = slope + alpha c, by Newton's method; None if that fails.

        One iteration is enough while the contraction that was last measured can be trusted. That trust fades with each
        step, and within a time of about 1, in which the Jacobian may change entirely.
        """
        residual = self._rates(t, guess) - slope
        is_fresh = self._derivatives is None
        self._contraction = self._contraction**_FADING + (t - self.t) / 2
        if self._derivatives is None:
            if not np.isfinite(residual).all():
                return None
            self._derivatives = self._jacobian()
            self._alpha = math.inf
            self._contraction = _SLOW
        if abs(alpha / self._alpha - 1) > _STALE and not self._factor(self._derivatives, alpha):
            self._derivatives = None
            return None  # a shorter step has another alpha
        correction: Array = dgetrs(*self._factors, residual)[0]
        size = self._size(correction)
        error_left = max(size, 1) * (self._contraction + abs(alpha / self._alpha - 1))
        if error_left < 2 * _AIM:
            return correction

        slowest_contraction = 1 if is_fresh else 2 * _SLOW
        for _ in range(_FURTHER_ITERATIONS if size < math.inf else 0):
            residual = self._rates(t, guess + correction) - slope - alpha * correction
            change: Array = dgetrs(*self._factors, residual)[0]
            before = size
            size = self._size(change)
            correction = correction + change
            if not size <= before * slowest_contraction:
                break
            self._contraction = size / (before or 1) + _SLOW**3
            if self._contraction > _SLOW:
                self._derivatives = None
            if size * self._contraction < 2 * _AIM:
                return correction
        self._derivatives = None
        return None if is_fresh else self._correction(t, guess, slope, alpha)

    def _factor(self, derivatives: Array, alpha: float) -> bool:
        """Factors Newton's matrix, which is alpha less the Jacobian. It returns False if that is singular."""
        np.negative(derivatives, out=self._matrix)
        self._matrix.flat[:: len(derivatives) + 1] += alpha
        factors, pivots, info = dgetrf(self._matrix, overwrite_a=True)
        if info != 0:
            return False
        self._factors = (factors, pivots)
        self._alpha = alpha
        return True

    def _error(self, t: float, miss: Array, order: int) -> float:
        """The error of a step to t at this order, from how far the extrapolation of that order misses."""
        return self._size(miss) * (t - self.t) / (t - self._times[order])

    def _size(self, change: Array) -> float:
        return largest(np.abs(change / self._tolerances))


def _growth(error: float, order: int) -> float:
    """The next step over the last, which had this error."""
    return min(math.pow(_AIM / (error + _NO_ERROR), 1 / (order + 1)), _GROWTH[order])
