"""Walks along a curve of steady states, with steps as long as its bends allow."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import attrs
import numpy as np

from fracpme.numerics.arrays import Array
from fracpme.steady.corrector import Root, gap_between
from fracpme.steady.curve import CurvePoint, SteadyCurve, unknowns_of
from fracpme.steady.discretization import NotSmooth, Unresolvable
from fracpme.steady.events import Kind, events_between

_MOST_STEP = 0.08  # the longest step, which gives a smooth picture
_LEAST_STEP = 1e-7  # the walk ends where a step would have to be shorter
_LONG_STEP = _MOST_STEP / 4  # a point after such a step is taken to lie well away from an end of the curve
_LISTED = 1e-3  # a shorter step only feels its way towards an end, and its point is not listed
_MOST_BEND = 0.3  # the angle between the tangents at the two ends of a step
_MOST_CORRECTION = 0.2  # of the step. With the bend, it keeps a step from landing on another curve.
_GROWTH = 1.5  # of a step after one that used less than half of the bend
_ALLOWANCE = 2  # the error of a point is taken as this many times its distance from the same on finer nodes
_VANISHED = 1e-3  # the share of its size after the last long step below which an eigenvalue has reached 0
_AT_THE_END = 5e-7  # of the interval: so near to its end, a step that fails is not tried again
_TIGHTENING = 10  # the factor by which the accuracy is raised, if a point misses the tolerance
_TIGHTEST = 1e-12  # the accuracy beyond which it is not raised


class Entry(NamedTuple):
    """A point of the branch. It has a kind if it is a special one, and is then not stable."""

    root: Root
    stable: bool
    kind: Kind | None = None


class Walk:
    """The points of a curve, from a steady state at one end of the interval. Each is solved to `tol` if it can be."""

    def __init__(self, curve: SteadyCurve, start: Root, tol: float) -> None:
        self._curve = curve
        self._start = start
        self._tol = tol
        self._least_step = _LEAST_STEP
        self._obstacle = "Newton's method does not converge beyond it, however short the step"

    def entries(self) -> Iterator[Entry]:
        """In the order along the curve. It raises `Unresolvable` if that cannot be followed to its end."""
        curve = self._curve
        start = self._start
        self._note_size(start)
        inwards = np.append(np.zeros(start.density.size), 1 if start.parameter == curve.low else -1)
        found = self._checked(start, inwards, is_end=True)
        if found is None:
            raise Unresolvable("Newton's method does not converge there, as at a bifurcation; start from another value")
        here = far_back = found
        yield Entry(here.root, not here.unstable)
        step = _MOST_STEP / 2
        while step >= self._least_step:
            stepped = self._step(here, step)
            if stepped is None and self._is_next_to_the_end(here):
                break
            if stepped is None:
                step /= 2
                continue
            there, bend = stepped
            for kind, root in events_between(curve, here.on(there.root.dynamics), there):
                yield Entry(root._replace(error=root.error + there.root.error), False, kind)
                if kind == "pitchfork":
                    return
            is_end = there.root.parameter in (curve.low, curve.high)
            if is_end or step >= _LISTED:
                yield Entry(there.root, not there.unstable)
            if is_end:
                return
            if step >= _LONG_STEP:
                far_back = there
            here = self._prepared(there)
            if bend < _MOST_BEND / 2:
                step = min(step * _GROWTH, _MOST_STEP)
        # A curve may also end on another without turning back: on u = 0, or just at the end of the interval.
        is_still_regular = np.abs(here.growth_rates).min() > _VANISHED * np.abs(far_back.growth_rates).min()
        if is_still_regular:
            raise Unresolvable(self._obstacle)
        yield Entry(here.root, False, "bifurcation")

    def _is_next_to_the_end(self, point: CurvePoint) -> bool:
        curve = self._curve
        end = curve.high if point.tangent[-1] > 0 else curve.low
        return abs(end - point.root.parameter) <= _AT_THE_END * (curve.high - curve.low)

    def _step(self, here: CurvePoint, step: float) -> tuple[CurvePoint, float] | None:
        """The next point, and the angle by which the curve has turned; None if the step is too long."""
        curve = self._curve
        x = here.x + step * here.tangent
        end = min(max(x.item(-1), curve.low), curve.high)
        is_end = end != x[-1]
        if is_end:
            step = (end - here.root.parameter) / here.tangent.item(-1)
            x = np.append((here.x + step * here.tangent)[:-1], end)
        root = curve.solved(curve.guess(here.root, x), None if is_end else here.tangent)
        if root is None:
            return None
        correction = curve.length(root, unknowns_of(root) - x)
        if correction > _MOST_CORRECTION * step + _LEAST_STEP or not self._is_regular(root, 1.0):
            return None
        there = self._checked(root, here.tangent, is_end)
        if there is None or not self._is_regular(there.root, curve.accuracy):
            return None
        before = here.on(there.root.dynamics).tangent
        cosine = curve.weights(there.root) * before @ there.tangent / curve.length(there.root, before)
        bend = math.acos(min(max(float(cosine), -1), 1))
        return (there, bend) if bend <= _MOST_BEND else None

    def _is_regular(self, root: Root, accuracy: float) -> bool:
        try:
            root.dynamics.require_regular(root.density, accuracy)
        except Unresolvable as error:
            self._obstacle = str(error)
            if isinstance(error, NotSmooth):  # that end is no point of the branch, so it needs no digits
                self._least_step = _LISTED
            return False
        return True

    def _checked(self, root: Root, heading: Array, is_end: bool) -> CurvePoint | None:
        """The point of a state, on nodes that resolve it. Its error is measured on finer ones."""
        curve = self._curve
        point = CurvePoint(root, heading, np.zeros(0))
        while True:
            dynamics = point.root.dynamics
            needed = dynamics.refined(point.root.density, curve.accuracy)
            moved = point.on(needed or dynamics.on(dynamics.space.finer()))
            finer = curve.solved(moved.root, None if is_end else moved.tangent)
            if finer is None:
                return None
            if needed:
                point = moved._replace(root=finer)
                continue
            shift = abs(finer.parameter - point.root.parameter) / (curve.high - curve.low)
            error = finer.error + _ALLOWANCE * max(gap_between(point.root, finer), shift)
            if error <= self._tol or curve.accuracy <= _TIGHTEST:
                return curve.point(point.root._replace(error=error), point.tangent)
            curve.accuracy = max(curve.accuracy / _TIGHTENING, _TIGHTEST)

    def _prepared(self, point: CurvePoint) -> CurvePoint:
        """The point as the start of the next step: on fewer nodes if they serve, and with the sizes so far."""
        root = self._note_size(point.root)
        point = CurvePoint(root, point.tangent / self._curve.length(root, point.tangent), point.growth_rates)
        coarser = root.dynamics.coarsened(root.density, self._curve.accuracy)
        return point.on(coarser) if coarser else point

    def _note_size(self, root: Root) -> Root:
        dynamics = root.dynamics
        self._curve.norm = max(self._curve.norm, math.sqrt(dynamics.space.mesh.integral(root.density**2)))
        size = dynamics.size(root.density) if root.density.any() else dynamics.least_size
        return root._replace(dynamics=attrs.evolve(dynamics, least_size=size))
