"""Chooses the method that goes next, by extrapolating each one's own errors against its own work.

The forecast is geometric. If a method has the estimate e, and its next level costs c, then k more levels bring the
estimate down to e r^k, for the work c (g^k - 1) / (g - 1). The ratio r and the growth g are those that it has shown.

A method needs about three levels for its first estimate. Until then it gets the benefit of the doubt: it is forecast to
reach the tolerance with its next level. So every method is tried before one that will miss the tolerance is preferred.

The constants here are round numbers. They steer where the work goes, and have no part in any estimate.
"""

import math
from collections.abc import Sequence

import attrs

from fracpme.methods.estimate import SLOWEST, UNKNOWN
from fracpme.methods.method import Level, Method, OutOfReach
from fracpme.methods.work import OutOfWork

_PATIENCE = 8  # a forecast can be wrong, so a method whose work is this many times behind the leader's gets a turn
_USUAL_DIFFICULTY = 3  # a method that has not begun is taken to need this many times the work of an easy problem
_LEAST_GROWTH = 1.5  # of the work from one level to the next
_MOST_LEVELS = 20  # a forecast looks no further ahead than this
_LEAST_RATIO = 1e-3  # no error is forecast to fall by a smaller ratio from one level to the next


class Candidate:
    """A method in the race, with what it has cost and reached so far.

    Args:
        method: The method.
        handicap: The largest `head_start` of its rivals. Its first estimate is forecast to cost at least this.

    Attributes:
        level: Its finest level, if it has any.
        spent: Its work.
        ended: Whether it has no more levels.
        stop_reason: Why not, unless it has only run out of work.
    """

    def __init__(self, method: Method, handicap: float) -> None:
        self._least_work = max(method.least_work, handicap)
        self._levels = method.levels()
        self.method = method
        self.level: Level | None = None
        self.stop_reason: OutOfReach | None = None
        self.spent = 0.0
        self.ended = False
        self._costs: list[float] = []  # of its levels
        self._spent_on_levels = 0.0  # its work up to its finest level

    def advance(self, allowance: float) -> Level | None:
        """Lets the method run. Returns its next level; None if it has no more, or is paused after `allowance`."""
        work = self.method.work
        before = work.spent
        level = None
        try:
            while level is None and work.spent - before <= allowance:
                level = next(self._levels)
        except (StopIteration, OutOfWork):
            self.ended = True
        except OutOfReach as error:
            self.ended = True
            self.stop_reason = error
        self.spent += work.spent - before
        if level is not None:
            self.level = attrs.evolve(level, setup={"method": self.method.name, **level.setup})
            self._costs.append(max(self.spent - self._spent_on_levels, 1.0))
            self._spent_on_levels = self.spent
        return level

    @property
    def estimate(self) -> float:
        """The estimate of its finest level."""
        return UNKNOWN if self.level is None else self.level.estimate

    @property
    def has_estimate(self) -> bool:
        """Whether its finest level has an estimate."""
        return self.estimate < UNKNOWN

    @property
    def work_to_next_level(self) -> float:
        """The work that its next level should still take, which is c."""
        so_far = self.spent - self._spent_on_levels
        forecast = self._costs[-1] * self._growth if self._costs else 0.0
        still_due = max(forecast - so_far, so_far)  # a level that is overdue takes as much again as it has had
        if self.has_estimate:
            return still_due
        return max(still_due, self._least_work - self.spent)

    @property
    def work_to_tol(self) -> float:
        """The work that it should still take to meet the tolerance."""
        if not self.spent:
            return _USUAL_DIFFICULTY * self._least_work
        levels = 1.0
        if self.has_estimate:
            levels = math.log(self.method.request.tol / self.estimate) / self._log_ratio
            levels = min(max(levels, 1), _MOST_LEVELS)
        return self.work_to_next_level * (math.pow(self._growth, levels) - 1) / (self._growth - 1)

    @property
    def reachable_error(self) -> float:
        """The estimate that it should reach with all the work that is left; the tolerance, if it should meet that."""
        method = self.method
        at_best = max(method.floor, method.request.tol)
        if not self.has_estimate:
            return at_best
        # Solve c (g^k - 1) / (g - 1) = the work that is left, for k.
        growth = self._growth
        affordable_levels = math.log(1 + method.work.left * (growth - 1) / max(self.work_to_next_level, 1), growth)
        return max(self.estimate * math.exp(self._log_ratio * affordable_levels), at_best)

    @property
    def _growth(self) -> float:
        """g. The first level pays for the set-up, so its cost tells little."""
        observed = self._costs[-1] / self._costs[-2] if len(self._costs) > 2 else 0
        return max(observed, _LEAST_GROWTH)

    @property
    def _log_ratio(self) -> float:
        """log r."""
        ratio = self.level.ratio if self.level else 1
        return math.log(min(max(ratio, _LEAST_RATIO), SLOWEST))


def next_turn(candidates: Sequence[Candidate]) -> tuple[Candidate, float]:
    """The method that goes next, and the work after which it is paused if it has not finished a level.

    1. The leader is the method that should reach the least error. Of those that should meet the tolerance, it is the
       one that should need the least work.
    2. But first, a method that has had far less work than the leader gets the work that its next level should take.
    3. The leader may finish its level. If that is overdue, it is paused once it has cost all that an equally promising
       rival needs, so that a wrong choice costs only a few times the work. Without such a rival it is never paused.
    """
    if len(candidates) == 1:
        return candidates[0], math.inf
    leader = min(candidates, key=lambda each: (each.reachable_error, each.work_to_tol))

    for each in candidates:
        is_left_behind = _PATIENCE * (each.spent + each.work_to_next_level) < leader.spent
        if is_left_behind:
            return each, each.work_to_next_level

    rivals = [each for each in candidates if each is not leader and each.reachable_error <= leader.reachable_error]
    work_of_best_rival = min((each.work_to_tol for each in rivals), default=math.inf)
    return leader, max(work_of_best_rival, leader.work_to_next_level)
