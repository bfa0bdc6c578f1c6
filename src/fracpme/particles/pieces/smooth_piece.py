"""A piece whose density varies, and the search for its quantiles."""

import math
from functools import cached_property
from typing import final

import numpy as np
from scipy.special import ndtr, ndtri

from fracpme.numerics.arrays import EPS, Array
from fracpme.numerics.float_errors import ignores_float_errors
from fracpme.particles.pieces.piece import Piece, Uniform
from fracpme.particles.pieces.span import Span

# The shares of the mass at which a power law may take over, on the way to an end.
_HANDOVERS = np.concatenate([10.0 ** np.arange(-15, 0), [0.25, 0.5]])
# The search is trusted at such a point if its relative rounding is this many times below the change of the exponent
# to the next point, which stands for the error of the power law. It always is below the first bound, and never above
# the second.
_DRIFT_OVER_ROUNDING = 30
_HARMLESS_ROUNDING = 1e-10
_WORST_ROUNDING = 1e-3

_TINY = 1e-300  # stands for a gap or a mass of 0, whose logarithm is needed
_SLIVER_FLOATS = 1e3  # a part that is narrower than this many floats is split off as uniform, and keeps its width
_CLOSE = 1e-9  # the relative error of a mass from which Newton's last step, which squares it, reaches round-off
_MOST_ITERATIONS = 80  # more than the bits of a float, in case every one has to bisect


@final
class SmoothPiece(Piece):
    """The piece that a span of positive density makes.

    A position is held as a float and a small correction to it, so that gaps below the rounding of x keep their digits.
    """

    def __init__(self, span: Span, mass: float) -> None:
        self.span = span
        self.mass = mass
        self.low = span.low
        self.high = span.high
        self._latest: tuple[bytes, Array, Array] | None = None

    @ignores_float_errors
    def position(self, labels: Array) -> Array:
        x, correction = self._locate(np.ravel(labels))
        return (x + correction).reshape(np.shape(labels))

    @ignores_float_errors
    def gaps(self, labels: Array) -> Array:
        x, correction = self._locate(labels)
        gaps: Array = np.diff(np.concatenate([[self.low], x, [self.high]]))
        gaps += np.diff(np.concatenate([[0], correction, [0]]))
        return np.maximum(gaps, _TINY)

    @ignores_float_errors
    def split(self, share: float) -> tuple[Piece, Piece]:
        label = np.array([ndtri(share)])
        cut = self.position(label).item()
        before, after = self.gaps(label).tolist()
        left = share * self.mass
        right = (1 - share) * self.mass
        sliver = _SLIVER_FLOATS * math.ulp(cut)
        if before < sliver:
            return Uniform(left, self.low, self.low, before), SmoothPiece(self.span, right)
        if after < sliver:
            return SmoothPiece(self.span, left), Uniform(right, self.high, self.high, after)
        first, second = self.span.parts([cut])
        return SmoothPiece(first, left), SmoothPiece(second, right)

    @cached_property
    def _halves(self) -> tuple["_Half", "_Half"]:
        nodes = self.span.graded_nodes()
        return _Half(self.span, 0, nodes), _Half(self.span, 1, nodes[::-1])

    def _locate(self, labels: Array) -> tuple[Array, Array]:
        """The positions, as floats and corrections to them. The last answer is kept, since it is often asked twice."""
        labels = np.asarray(labels, dtype=np.float64)
        if self._latest is None or self._latest[0] != labels.tobytes():
            x, correction = np.empty((2, len(labels)))
            for half, chosen in zip(self._halves, (labels < 0, labels >= 0), strict=True):
                if chosen.any():
                    shares = ndtr(-np.abs(labels[chosen]))
                    x[chosen], correction[chosen] = half.locate(shares)
            self._latest = labels.tobytes(), x, correction
        return self._latest[1:]


class _Half:
    """Finds the points that have given shares of a span's mass between them and one of its ends."""

    def __init__(self, span: Span, side: int, nodes: Array) -> None:
        self._span = span
        self._side = side
        self._nodes = nodes
        self._end = span.high if side else span.low
        self._inwards = -1.0 if side else 1.0
        self._mass = span.mass()
        self._noise = span.noise[side]
        masses = np.maximum(span.mass_from(side, nodes), _TINY)
        self._logs = np.log(np.maximum.accumulate(masses))  # they have to ascend, in spite of round-off

    def locate(self, shares: Array) -> tuple[Array, Array]:
        """The points, as floats and corrections to them."""
        if not math.isfinite(self._end):
            return self._solve(self._mass * shares)[:2]
        count = len(_HANDOVERS)
        masses = self._mass * np.concatenate([_HANDOVERS, shares])
        x, correction, density = self._solve(masses)
        distances = self._inwards * ((x - self._end) + correction)[:count]
        exponents = masses[:count] / (distances * density[:count])
        k = self._handover(masses[:count], distances, exponents)
        near = masses < masses[k]
        exponent = exponents[k] if 0 < exponents[k] < math.inf else 1.0
        x[near] = self._end
        correction[near] = self._inwards * distances[k] * (masses[near] / masses[k]) ** exponent
        return x[count:], correction[count:]

    def _handover(self, masses: Array, distances: Array, exponents: Array) -> int:
        """Which of these points is the last that the search places better than a power law from further in would.

        Close to an end, rounding hides the mass or the distance, while the distance tends to a power of the mass.
        """
        rounding = self._noise / masses + math.ulp(self._end) / distances
        drift = np.abs(np.diff(np.log(exponents), append=0))
        found = (distances > 0) & (np.log(masses) > self._logs[0]) & (exponents > 0) & np.isfinite(exponents)
        allowed = np.clip(np.nan_to_num(drift) / _DRIFT_OVER_ROUNDING, _HARMLESS_ROUNDING, _WORST_ROUNDING)
        trusted = found & (rounding < allowed)
        return int(trusted.argmax()) if trusted.any() else len(masses) - 1

    def _solve(self, masses: Array) -> tuple[Array, Array, Array]:
        """The points, their corrections and the density there, by Newton's method on the logarithm of the mass.

        Each point is bracketed by `outer` and `inner`. Where a step would leave that bracket, it is bisected instead.
        """
        logs = np.log(masses)
        index = np.clip(self._logs.searchsorted(logs), 1, len(self._nodes) - 1)
        outer = self._nodes[index - 1]
        inner = self._nodes[index]
        x = np.interp(logs, self._logs, self._nodes)
        allowed = 2 * self._noise + _CLOSE * masses
        active = logs > self._logs[0]
        for _ in range(_MOST_ITERATIONS):
            found = self._span.mass_from(self._side, x)
            density = self._span.density(x)
            step = self._inwards * (logs - np.log(found)) * found / density
            outer = np.where(found < masses, x, outer)
            inner = np.where(found < masses, inner, x)
            rounding = 2 * EPS * np.abs(x)
            close = (np.abs(found - masses) <= allowed) | (np.abs(step) <= rounding)
            active &= ~close & (np.abs(inner - outer) > rounding)
            if not active.any():
                break
            guess = x + step
            inside = (np.minimum(outer, inner) < guess) & (guess < np.maximum(outer, inner))
            guess = np.where(inside, guess, (outer + inner) / 2)
            x = np.where(active, guess, x)
        # Newton's last step is kept apart, since adding it to x would round it away.
        step = np.clip(step, np.minimum(outer, inner) - x - rounding, np.maximum(outer, inner) - x + rounding)
        return x, np.where(close & np.isfinite(step), step, 0), density
