"""Chooses the levels on even cells in the plane and in space, where a halving of h costs 8 to 30 times the work.

Like `aimed_levels` in `methods/schedules.py`, it sizes the last level to just meet the tolerance. But h has to fit the
domain, so it counts in whole cells. A level's *refinement* is the number of times that it has the cells of the coarsest
run along an axis, and a *factor* is one refinement over another.
"""

import math
from collections.abc import Iterator

from fracpme.lattice.levels.run import LatticeRun
from fracpme.methods.estimate import UNKNOWN
from fracpme.methods.estimator import Estimator, after_short_step
from fracpme.methods.method import Level
from fracpme.methods.schedules import TARGET_SHARE
from fracpme.methods.work import Work

# The range of a full step. Closer levels differ too erratically for an estimate, and one from a wider step leans too
# much on the order that is assumed.
_LEAST_FACTOR = 1.75
_MOST_FACTOR = 2.5
_HIGHEST_POWER = 5  # of the refinement in the work, for three axes and steps of order h²
_EXTRA_ORDER = 0.2  # by which errors usually fall faster than the cautious order that the estimate assumes


def aimed_even_levels(
    estimator: Estimator[LatticeRun], tol: float, work: Work, increment: float
) -> Iterator[Level | None]:
    """Refines until the tolerance is within one step, and then goes straight to the level that should meet it.

    Each refinement is a multiple of `increment`. The levels end when no full step fits within the work that is left.
    """
    coarsest = yield from estimator.level(0)
    yield coarsest
    refinement = 2.0
    factor = 2.0
    earlier_cost = 0.0
    while True:
        level, cost = yield from work.metered(estimator.level(math.log2(refinement)))
        yield level
        power_in_work = max(math.log(cost / earlier_cost, factor), 1) if earlier_cost else 1
        earlier_cost = cost
        factors = _fitting_factors(refinement, increment, _affordable_factor(level, cost, power_in_work, work))
        assert estimator.finest is not None
        order = estimator.finest.highest_order

        short_factor = _short_factor(level, order, tol, factors)
        if short_factor is not None:
            in_between = yield from estimator.short_step(math.log2(short_factor), trusted_ratio=2**-order)
            yield in_between

        # If the short step has left too little work for the next level, that level is cut off by the bound on work.
        needed = _needed_factor(level, estimator.last_difference, order, factor, tol)
        wanted = _first_of_equal_steps(needed)
        enough = [each for each in factors if each >= wanted]
        factor = min(enough) if enough else max(factors, default=1)
        if factor < _LEAST_FACTOR:
            return
        refinement *= factor


def _affordable_factor(level: Level, cost: float, power_in_work: float, work: Work) -> float:
    """The largest factor that the work allows, if the cost of a level grows like this power of its refinement."""
    affordable = math.pow(TARGET_SHARE * max(work.left, 0) / cost, 1 / power_in_work)
    if level.estimate < UNKNOWN:
        return affordable
    # The first estimate must not be lost, so a step beyond a halving has to fit even if the work grows at its worst.
    within_limit = max(work.limit - work.spent, 0)
    safe = math.pow(TARGET_SHARE * within_limit / cost, 1 / _HIGHEST_POWER)
    return min(affordable, max(safe, 2))


def _fitting_factors(refinement: float, increment: float, affordable: float) -> list[float]:
    """The ascending factors that lead to a finer level which fits both the domain and the work."""
    count = round(refinement / increment)
    most = math.floor(count * min(affordable, _MOST_FACTOR))
    return [finer / count for finer in range(count + 1, most + 1)]


def _short_factor(level: Level, order: float, tol: float, factors: list[float]) -> float | None:
    """A factor below that of a full step, if it is enough for a near miss or is all that the work allows."""

    def hoped(factor: float) -> float:
        return after_short_step(level.estimate, max(level.ratio, 2**-order), math.log2(factor))

    useful = [factor for factor in factors if factor < _LEAST_FACTOR and hoped(factor) < level.estimate < UNKNOWN]
    if not useful:
        return None
    enough = [factor for factor in useful if hoped(factor) <= tol]
    if enough:
        return min(enough)
    is_last_resort = max(factors) < _LEAST_FACTOR
    return max(useful) if is_last_resort else None


def _needed_factor(level: Level, difference: float, order: float, factor: float, tol: float) -> float:
    """By how much to refine the finest level, which has `factor` times the cells of the one before.

    The errors of two lattices hardly cancel, so the next difference will be about the present error, whatever the
    step. The estimate will be that difference over f^p - 1, for the factor f and the order p.
    """
    if level.estimate < UNKNOWN:  # which may hold more than the last difference shows
        observed = min(-math.log2(level.ratio), order)
        difference = level.estimate * (math.pow(factor, observed) - 1)
    error = difference / math.pow(factor, order + _EXTRA_ORDER)
    return math.pow(1 + error / (TARGET_SHARE * tol), 1 / order)


def _first_of_equal_steps(needed: float) -> float:
    """The first of the fewest equal steps that make up this factor. Unequal ones would blur the observed order."""
    steps = max(math.ceil(math.log(needed, _MOST_FACTOR)), 1)
    return max(math.pow(needed, 1 / steps), _LEAST_FACTOR)
