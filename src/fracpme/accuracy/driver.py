"""Takes levels until one is good enough, and turns the best into a solution."""

import math
from typing import Any

from fracpme._version import __version__
from fracpme.accuracy.race import Candidate, next_turn
from fracpme.equation import describe
from fracpme.exceptions import LimitError
from fracpme.methods.estimate import UNKNOWN
from fracpme.methods.method import Level, Method, Singular, total_stats
from fracpme.methods.request import Request
from fracpme.methods.work import DEFAULT_WORK, Work
from fracpme.registry import plain
from fracpme.results.solution import Solution, Stats
from fracpme.results.state import State, with_outflow

_LEVELS_TO_AN_ESTIMATE = 3  # of one method
_SPARE_FACTOR = 3  # a warning suggests this many times the estimate as tol, since another tol takes other levels
_LARGEST_USEFUL_TOL = 0.5  # no larger one is suggested


class Driver:
    """Runs the race between the methods, and keeps the best level and the cost of all."""

    def __init__(self, request: Request, work: Work) -> None:
        self._request = request
        self._work = work
        self._history: list[dict[str, Any]] = []
        self._stats = Stats(0, 0, 0)
        self._candidates: list[Candidate] = []

    @property
    def _best(self) -> Level | None:
        """Of the finest levels of the methods, the one with the least estimate.

        A coarser level never counts, even if it happened to have a lower estimate: the finer one has seen more.
        """
        levels = (each.level for each in self._candidates if each.level)
        return min(levels, key=lambda level: level.estimate, default=None)

    @property
    def estimate(self) -> float:
        """The estimate of the best level; inf before the first level."""
        return math.inf if self._best is None else self._best.estimate

    def run(self, methods: list[Method]) -> None:
        """Takes levels until one meets the tolerance, or the work is spent, or no method is left.

        No method stops because it has met the tolerance; it is just not asked for more. A method leaves the race if

        - its generator ends or raises `OutOfWork`: its next level would not fit within the work that is left, or a
          coarse run has used so much that the finer ones, which an estimate needs, cannot follow;
        - its generator ends because finer levels would only show the same concentration, which its last level reports;
        - it raises `OutOfReach`, for a reason that the user is told;
        - a rival has reached its `floor`.

        Any other error, such as a `BlowUpError`, ends the whole of `solve`. Running again keeps the levels so far.
        """
        self._candidates = [each for each in self._candidates if each.level]
        for method in methods:
            handicap = max((other.head_start for other in methods if other is not method), default=0.0)
            self._candidates.append(Candidate(method, handicap))

        while self.estimate > self._request.tol and self._work.left > 0:
            racing = [each for each in self._candidates if not each.ended and self._may_improve(each)]
            if not racing:
                return
            candidate, allowance = next_turn(racing)
            self._work.expect(candidate.work_to_tol if candidate.has_estimate else math.inf)
            level = candidate.advance(allowance)
            if level is None:
                continue
            self._record(candidate.method, level)
            should_have_an_estimate = len(self._history) >= _LEVELS_TO_AN_ESTIMATE * len(methods)
            if level.estimate < UNKNOWN or should_have_an_estimate:
                self._work.overdraft = False

    def _record(self, method: Method, level: Level) -> None:
        self._stats = total_stats([self._stats, level.stats])
        spent = self._work.spent / DEFAULT_WORK
        self._history.append({"method": method.name, "estimate": level.estimate, "work": spent})

    def _may_improve(self, candidate: Candidate) -> bool:
        """Whether it has a chance to lower the best estimate. The method that holds that may try below its floor."""
        holds_the_best = self._best is not None and candidate.level is self._best
        return holds_the_best or candidate.method.floor < self.estimate

    def _stop_reason(self) -> str | None:
        """Why the methods have stopped; None if one that might have done better has only run out of work."""
        reasons = [each.stop_reason for each in self._candidates if self._may_improve(each) or each.stop_reason]
        for reason in reasons:
            if isinstance(reason, Singular):
                return str(reason)
        if all(reasons):
            return str(reasons[-1])  # that of the most general method, which comes last
        return None

    def notes(self) -> list[str]:
        """What the user must hear about the result. It raises if there is none."""
        request = self._request
        best = self._best
        max_work = self._work.limit / DEFAULT_WORK
        if best is None:
            goal = "a steady state" if request.steady else f"t = {request.times[-1]:g}"
            remedy = "Check that the flow settles, with fp.solve," if request.steady else "Ask for an earlier time,"
            raise LimitError(
                f"not even the coarsest level reached {goal}. "
                + (self._stop_reason() or f"The work ran out. {remedy} or raise max_work above {max(max_work, 1):g}.")
            )
        if self.estimate <= request.tol:
            return [best.caveat] if best.caveat else []
        within_reach = _rounded_up(_SPARE_FACTOR * self.estimate)
        accept = f", or accept tol={within_reach:g}" if within_reach < _LARGEST_USEFUL_TOL else ""
        more_work = f"A finer level would pass the bound on work; raise max_work above {max_work:g}{accept}."
        remedy = best.caveat or self._stop_reason() or more_work
        return [f"tol = {request.tol:g} was not reached: the estimated error is {self.estimate:.1e}. {remedy}"]

    def solution(self, notes: list[str]) -> Solution:
        """The best level as a solution; one without states if no level was completed."""
        request = self._request
        best = self._best
        initial = request.initial
        setup = {
            **describe(request.equation),
            "initial": {"name": "state", "t": initial.t} if isinstance(initial, State) else plain(initial),
            "tol": request.tol,
            "max_work": self._work.limit / DEFAULT_WORK,
            **(best.setup if best else {}),
            "levels": self._history,
            "version": __version__,
        }
        if best is None:
            return Solution([], self._stats, setup)
        states = best.states
        if isinstance(initial, State) and request.equation.absorbing is None:  # what left in an earlier run stays gone
            states = (with_outflow(state, initial.outflow) for state in states)
        return Solution(states, self._stats, setup, notes, best.estimate)


def _rounded_up(value: float) -> float:
    """`value`, raised to one significant digit."""
    unit = math.pow(10, math.floor(math.log10(value)))
    return math.ceil(value / unit) * unit
