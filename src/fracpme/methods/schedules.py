"""Chooses the resolution of each next level on cells.

| Cells | Schedule | Why |
|---|---|---|
| adaptive | `aimed_levels` | They can have any resolution, so the last level is sized to just meet the tolerance. |
| graded; even, on one axis | `halving_levels` | Halvings give the steadiest differences, and are cheap here. |
| even, in the plane and in space | `lattice/levels/aiming.py` | A halving is dear, but h has to fit the domain. |

Even cells also halve in the plane and in space if there is a source, a user's `Scheme`, or a box that they do not fit.

A schedule goes on until its next level would not fit within the work that is left. The driver stops asking for levels
once one meets the tolerance. Steps are in *depth*, so a step of 1 halves the cells.
"""

import itertools
import math
from collections.abc import Iterator
from typing import Protocol

from fracpme.methods.estimate import UNKNOWN
from fracpme.methods.estimator import SHORT_DEPTH, Estimator, R, after_short_step
from fracpme.methods.method import Level
from fracpme.methods.work import Task, Work

TARGET_SHARE = 0.85  # the share of the tolerance, or of the work that is left, that a level is sized for: a margin
_LEAST_STEP = 0.7  # closer levels differ too erratically for an estimate
_MOST_STEP = 2.0  # a wider step may overshoot the tolerance by much
_LEAST_GROWTH = 2  # of the work, with each halving: there are twice the cells


class LevelMaker(Protocol):
    """What `halving_levels` needs of an `Estimator`."""

    def level(self, depth: float) -> Task[Level]:
        """The next level."""

    def short_step(self) -> Task[Level]:
        """A level between the finest and the next."""


def halving_levels(maker: LevelMaker, tol: float, work: Work) -> Iterator[Level | None]:
    """The levels of the depths 0, 1, 2 and so on. One with 3/2 of the cells comes in between, where that saves work."""
    earlier_cost = 0.0
    for depth in itertools.count():
        finest, cost = yield from work.metered(maker.level(depth))
        yield finest
        growth = max(cost / earlier_cost, _LEAST_GROWTH) if earlier_cost else _LEAST_GROWTH
        earlier_cost = cost

        hoped = after_short_step(finest.estimate, finest.ratio)
        is_near_miss = hoped <= tol
        is_last_resort = cost * growth > work.left
        would_gain = hoped < finest.estimate < UNKNOWN
        is_affordable = cost * growth**SHORT_DEPTH <= work.left
        if (is_near_miss or is_last_resort) and would_gain and is_affordable:
            level = yield from maker.short_step()
            yield level

        if cost * growth > work.left:  # asked again, since the short step and the rivals may have spent some
            return


def aimed_levels(estimator: Estimator[R], tol: float, work: Work) -> Iterator[Level | None]:
    """Levels whose depths are chosen so that the last one just meets `tol`."""
    depth = 0.0
    step = 1.0
    earlier_cost = 0.0
    while True:
        level, cost = yield from work.metered(estimator.level(depth))
        yield level
        observed_growth = math.pow(cost / earlier_cost, 1 / step) if earlier_cost else 0
        growth = max(observed_growth, _LEAST_GROWTH)
        earlier_cost = cost

        affordable_step = math.log(max(TARGET_SHARE * work.left / cost, 1), growth)
        step = min(_step_towards(tol, estimator), affordable_step)
        if step < _LEAST_STEP:
            return
        depth += step


def _step_towards(tol: float, estimator: Estimator[R]) -> float:
    """The step after which the estimate should be within `tol`; or if that is too wide, the first of several."""
    if not estimator.has_difference:
        return 1.0
    error, ratio = estimator.forecast()
    needed = math.log(TARGET_SHARE * tol / error) / math.log(ratio)
    if needed <= _MOST_STEP:
        return max(needed, _LEAST_STEP)

    # The estimate is cautious about the last step only, and earlier steps count with what they really gain. So the
    # last step is kept as short as it may be, and equal steps at the observed ratio make up the rest.
    before_last = (needed - _LEAST_STEP) * math.log(ratio) / math.log(estimator.observed_ratio)
    count = math.ceil(before_last / _MOST_STEP)
    return max(before_last / count, _LEAST_STEP)
