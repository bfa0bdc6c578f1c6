"""Steady states with diffusion, as a method of `steady_state`."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from fracpme.equation import terms_of
from fracpme.exceptions import ArgumentError
from fracpme.lattice.uneven.terms import TermSum
from fracpme.methods.method import Level, Method, OutOfReach, Unsuitable
from fracpme.methods.request import Request
from fracpme.methods.work import Task, Work
from fracpme.results.solution import Solution, Stats
from fracpme.results.state import State, shape_of
from fracpme.steady.corrector import SAME_STATE, Root, accuracy_for, finished, gap_between, polished
from fracpme.steady.discretization import NotSmooth, Unresolvable
from fracpme.steady.eigenvalues import leading, round_off
from fracpme.steady.flow import Flow
from fracpme.steady.start import STEADY_KEYWORDS, discretized, guess_from, is_steady_term, require_supported
from fracpme.terms.base import Term

_LOOSEST = 1e-3  # the accuracy of the first flow
_TIGHTEST = 1e-12  # that of the last
_RATIO = 1 / 30  # of the accuracy of a flow to that of the one before
_HALVINGS = 2  # of the first nodes, for the sake of the data. Diffusion soon smooths what they leave out.
_ASTRAY = 0.05  # two flows that were this far apart at some time may have reached the same state by chance
_ALLOWANCE = 10  # the allowance for the error of a position, over what the accuracy of the flow suggests
_UNRELATED = 1e-4  # two limits that differ by less than this share of the flow's accuracy owe nothing to the flow
_SHARE = {1: 0.3, 2: 0.6}  # of the work, by the number of axes: what the flows may take until two of them agree
_ROUGH = 3e-3  # the tolerance of another method whose steady state is only to be finished


class Newton(Method):
    """Follows the flow on a smooth discretization, and finishes by Newton's method.

    Each level follows the flow more accurately than the last. That decides which steady state it reaches, and where a
    state lies that could lie anywhere. The other digits come from Newton's method on ever finer nodes.

    On its way a flow may have fronts that are too steep for polynomials. Then `by_others` has to give its limit, to a
    rough tolerance, and Newton's method finishes that.

    Attributes:
        is_at_round_off: Whether it has stopped at an error that no other method would improve on.
    """

    name = "newton"
    takes = STEADY_KEYWORDS

    def __init__(self, request: Request, work: Work, by_others: Callable[[float], Solution]) -> None:
        super().__init__(request, work)
        if not TermSum(terms_of(request.equation)).exchanges:
            raise Unsuitable("the equation has no diffusion")
        try:
            require_supported(request.equation, request.dim)
        except Unresolvable as error:
            raise Unsuitable(str(error)) from error
        self._by_others = by_others
        self.is_at_round_off = False
        self._deadline = work.spent + _SHARE[1 if request.equation.radial else request.dim] * work.left

    @classmethod
    def takes_term(cls, term: Term) -> bool:
        return is_steady_term(term)

    def levels(self) -> Iterator[Level | None]:
        try:
            yield from self._own_levels()
        except (Unresolvable, ArgumentError) as error:  # a function may be read further out than others read it
            may_finish = self._deadline < math.inf and not isinstance(error, NotSmooth)
            if may_finish and self.request.tol < _ROUGH:
                rough = self._by_others(_ROUGH)
                yield self._finished(rough) or Level(rough, rough.error_estimate or 0, 1, rough.stats, _setup_of(rough))
            raise OutOfReach(f"Newton's method stops, since {error}.") from error

    def _own_levels(self) -> Iterator[Level | None]:
        request = self.request
        tol = self.request.tol
        data = shape_of(request.initial) if isinstance(request.initial, State) else request.initial
        tol_of_state = tol / 3  # the rest is left for the error that the state owes to the flow
        accuracy = _LOOSEST  # of a flow
        ratio = 1.0  # that, over the accuracy of the one before
        flow: Flow | None = None
        before: Root | None = None
        while accuracy >= _TIGHTEST:
            dynamics, density = discretized(request.equation, data, accuracy, _HALVINGS, self.work)
            flow = Flow(dynamics, density, data, accuracy, flow)
            root = limit = self._in_time(flow.limit(accuracy_for(tol_of_state)))
            if before:  # the first only serves to judge the next
                root = polished(limit, tol_of_state)
                root = root._replace(error=root.error + limit.error)

            is_confirmed = before is not None and flow.departure <= _ASTRAY
            from_flow = _from_flow(before, root, accuracy, ratio) if before and is_confirmed else 1.0
            if from_flow <= SAME_STATE:
                self._deadline = math.inf
                yield _level(root, root.error + from_flow, flow.stats)
            is_flow_accurate_enough = before and from_flow <= root.error + before.error
            if is_flow_accurate_enough:  # so a better one would not help
                self.is_at_round_off = limit.error > tol_of_state
                if self.is_at_round_off:
                    raise Unresolvable("round-off hides the last digits, as it does at a bifurcation")
                raise Unresolvable("finer nodes bring no gain")
            ratio = _RATIO
            if is_confirmed:  # the next flow aims at half the tolerance, as far as one can
                ratio = min(_RATIO, max(tol / 2 / from_flow, 2 * _TIGHTEST / accuracy))
            before = root
            accuracy = accuracy * ratio
        raise Unresolvable("round-off in the flow decides where it ends")

    def _in_time(self, task: Task[Root]) -> Root:
        """The result of a flow, unless that leaves too little work for the other methods."""
        while self.work.spent <= self._deadline:
            try:
                next(task)
            except StopIteration as end:
                root: Root = end.value
                return root
        raise Unresolvable("the flow is too rough for it")

    def _finished(self, rough: Solution) -> Level | None:
        """The limit of another method with more digits, if a stable steady state lies within its error."""
        doubt = rough.error_estimate or 0.0
        if doubt > SAME_STATE:
            return None
        try:
            guess = guess_from(self.request.equation, rough[-1], self.work, rough.setup["scale"])
            root = finished(guess, self.request.tol, radius=_ROUGH + 2 * doubt)
            if root is None:
                return None
            pairs = leading(root, 1)
            if pairs.is_unstable:
                return None
        except (Unresolvable, ArgumentError):
            return None
        position = doubt if len(pairs.translations) else 0.0
        return _level(root, root.error + round_off(pairs) + position, rough.stats)


def _level(root: Root, estimate: float, stats: Stats) -> Level:
    setup = {"unknowns": root.density.size, "scale": root.dynamics.size(root.density)}
    return Level([root.dynamics.state(root.density)], min(estimate, 1.0), _RATIO, stats, setup)


def _setup_of(solution: Solution) -> dict[str, Any]:
    return {name: solution.setup[name] for name in ("method", "scale")}


def _from_flow(before: Root, root: Root, accuracy: float, ratio: float) -> float:
    """The error that a limit owes to its flow, given the limit of a flow whose accuracy was worse by this ratio."""
    gap = gap_between(before, root)
    owes_nothing = gap <= max(_UNRELATED * accuracy, root.error + before.error)
    if owes_nothing:
        return gap
    has_free_position = len(root.dynamics.translations(root.density)) > 0
    if not has_free_position:
        return gap
    # The error of a position falls with the accuracy. It is one number, on which two flows may agree by chance.
    return max(_ALLOWANCE * ratio * gap, _ALLOWANCE / 3 * accuracy)
