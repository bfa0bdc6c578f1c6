"""Locates the folds and the bifurcations between two points of a curve.

At a bifurcation Newton's method is singular. So it is used at points on either side only, and the rest is interpolated.
"""

from collections.abc import Callable
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from fracpme.numerics.arrays import Array
from fracpme.steady.corrector import Root
from fracpme.steady.curve import CurvePoint, SteadyCurve

Kind: TypeAlias = Literal["fold", "bifurcation", "pitchfork"]

_FIRST_OFFSET = 0.125  # of the distance between the two points: how far from the event the first samples lie
_CLOSER = 0.25  # the next ones are at this share of that
_MOST_ROUNDS = 3  # of two samples each, one on either side of the event
_SETTLED = 1e-7  # of the interval: a change of the parameter after which no more samples are taken
_SAME = 1e-6  # of the interval: eigenvalues that cross 0 within this make one bifurcation
_NEAREST = 4  # the samples that an interpolation uses


class Event(NamedTuple):
    """A special point.

    The curve turns back at a "fold", and goes on through a "bifurcation". It ends on another curve at a "pitchfork",
    beyond which it would be its own mirror image.
    """

    kind: Kind
    root: Root


def events_between(curve: SteadyCurve, first: CurvePoint, last: CurvePoint) -> list[Event]:
    """In the order along the curve. The two points must be on the same nodes."""
    keeps_direction = first.tangent[-1] * last.tangent[-1] >= 0
    if keeps_direction:
        return _crossings(curve, first, last)
    root, before, after = _Bracket(curve, first, last).zero_of(lambda point: point.tangent.item(-1))
    # At a fold one eigenvalue changes its sign. At a pitchfork it only touches 0.
    if (before.unstable - after.unstable) % 2 == 0:
        return [*_crossings(curve, first, before), Event("pitchfork", root)]
    return [*_crossings(curve, first, before), Event("fold", root), *_crossings(curve, after, last)]


def _crossings(curve: SteadyCurve, first: CurvePoint, last: CurvePoint) -> list[Event]:
    """The points at which eigenvalues cross the imaginary axis."""
    events: list[Event] = []
    fewer, more = sorted((first.unstable, last.unstable))
    crossing = range(fewer, more)  # the numbers of the eigenvalues that cross
    is_destabilized = first.unstable == fewer
    same = _SAME * (curve.high - curve.low)
    for k in crossing if is_destabilized else reversed(crossing):

        def growth_rate(point: CurvePoint, k: int = k) -> float:
            return point.growth_rates.item(min(k, len(point.growth_rates) - 1))

        if not events:
            bracket = _Bracket(curve, first, last)
        elif abs(bracket.estimate(growth_rate).parameter - events[-1].root.parameter) < same:
            continue
        events.append(Event("bifurcation", bracket.zero_of(growth_rate)[0]))
    return events


class _Bracket:
    """Samples of the curve between two points, and near them, by their places along the chord from 0 to 1."""

    def __init__(self, curve: SteadyCurve, first: CurvePoint, last: CurvePoint) -> None:
        self._curve = curve
        self._like = last.root
        self._chord = last.x - first.x
        self._samples = {0.0: first, 1.0: last}

    def zero_of(self, test: Callable[[CurvePoint], float]) -> tuple[Root, CurvePoint, CurvePoint]:
        """The state at which a function vanishes that differs in sign at the ends; and the nearest two samples."""
        root = self.estimate(test)
        offset = _FIRST_OFFSET
        for _ in range(_MOST_ROUNDS):
            middle = self._place_of_zero(test)
            self._sample(middle - offset)
            self._sample(middle + offset)
            before = root
            root = self.estimate(test)
            offset = offset * _CLOSER
            error = abs(root.parameter - before.parameter) / (self._curve.high - self._curve.low)
            if error <= min(_SETTLED, self._curve.accuracy):
                break
        low, high = self._bracket(test)
        return root._replace(error=error), self._samples[low], self._samples[high]

    def estimate(self, test: Callable[[CurvePoint], float]) -> Root:
        """That state, from the samples so far."""
        x = self._interpolated(self._place_of_zero(test))
        x[-1] = min(max(x[-1], self._curve.low), self._curve.high)
        root = self._curve.guess(self._like, x)
        assert root is not None
        return root

    def _sample(self, place: float) -> None:
        to_nearest = min(abs(place - other) for other in self._samples)
        if to_nearest < _FIRST_OFFSET * _CLOSER**_MOST_ROUNDS:
            return
        guess = self._curve.guess(self._like, self._interpolated(place))
        if root := self._curve.solved(guess, self._chord):
            self._samples[place] = self._curve.point(root, self._chord)

    def _bracket(self, test: Callable[[CurvePoint], float]) -> tuple[float, float]:
        places = sorted(place for place in self._samples if 0 <= place <= 1)
        at_start = test(self._samples[0.0]) > 0
        high = next(place for place in places if (test(self._samples[place]) > 0) != at_start)
        return places[places.index(high) - 1], high

    def _place_of_zero(self, test: Callable[[CurvePoint], float]) -> float:
        from scipy.interpolate import KroghInterpolator  # slow to import
        from scipy.optimize import brentq

        low, high = self._bracket(test)
        others = [place for place in self._nearest((low + high) / 2) if place not in (low, high)]
        places = sorted([low, high, *others[: _NEAREST - 2]])
        polynomial = KroghInterpolator(places, [test(self._samples[place]) for place in places])
        if not polynomial(low) * polynomial(high) < 0:  # one of them is 0 but for round-off
            return min(low, high, key=lambda place: abs(test(self._samples[place])))
        return float(brentq(lambda place: float(polynomial(place)), low, high))

    def _interpolated(self, place: float) -> Array:
        """The unknowns, by Hermite's interpolation."""
        from scipy.interpolate import KroghInterpolator

        places = sorted(self._nearest(place))
        rows = []
        along = self._curve.weights(self._like) * self._chord
        for point in (self._samples[each] for each in places):
            rows += [point.x, point.tangent * (along @ self._chord) / (along @ point.tangent)]
        return np.array(KroghInterpolator(np.repeat(places, 2), rows)(place))

    def _nearest(self, place: float) -> list[float]:
        return sorted(self._samples, key=lambda other: abs(other - place))[:_NEAREST]
