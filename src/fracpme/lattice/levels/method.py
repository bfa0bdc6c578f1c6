"""Solves on ever finer lattices of even cells.

The coarsest run finds how h should change over time, as `spacing.py` describes. Every finer level repeats that plan
with all of its spacings divided by one number. It also shortens the steps and follows the tails further, because a
difference between two levels shows only the errors that change between them.
"""

import math
from collections.abc import Callable, Iterator

import attrs

from fracpme.equation import boundaries_of, has_forces, has_sources
from fracpme.exceptions import LimitError
from fracpme.inputs.boundaries import Boundaries
from fracpme.laplacians.caveats import another_equation
from fracpme.lattice.domains.choice import domain_of
from fracpme.lattice.levels.aiming import aimed_even_levels
from fracpme.lattice.levels.at_start import data_as_level
from fracpme.lattice.levels.march import LevelMarch
from fracpme.lattice.levels.run import EvenRun, LatticeRun, sticks_to_walls
from fracpme.lattice.levels.sampled import SampledProblem
from fracpme.lattice.levels.spacing import COARSEST_CELLS, AdaptedSpacing, Collapse, PlannedSpacing
from fracpme.lattice.limits import FLUX_WITHOUT_MASS, Limits, check_runaway
from fracpme.lattice.march.sinks import StiffSourceError
from fracpme.lattice.parts import Parts
from fracpme.methods import prices
from fracpme.methods.estimate import UNKNOWN
from fracpme.methods.estimator import SHORT_DEPTH, Estimator, refinement
from fracpme.methods.method import Level, Method, OutOfReach, Singular, Unsuitable, total_stats
from fracpme.methods.request import Request
from fracpme.methods.schedules import halving_levels
from fracpme.methods.work import Task, Work
from fracpme.mobilities.base import at_zero
from fracpme.results.state import State
from fracpme.terms.base import Term

_MOST_DIMENSIONS = 50  # beyond which the volumes of a first look at the data leave floating point
# Three levels, with 1 + 2 + 4 times the coarsest run's cells, take about two steps of three evaluations for each cell.
_THREE_LEVELS = 7 * COARSEST_CELLS[1] * 2 * (prices.STEP + 3 * prices.EVALUATION)
_EASY_TOLERANCE = 1e-3  # which those may meet
_MOST_INCREMENTS = 4  # every fourth edge of the coarsest cells, where the data may jump, is an edge of each level
_FINEST_IN_COLLAPSE = 4  # if the mass collapses, the coarsest run is made again, and divides its h by this at most
_CONCENTRATED_LEVELS = 3  # in a row, after which finer ones are not expected to resolve the concentration,
_WORK_ON_CONCENTRATION = 0.1  # once this share of the work has been spent
_SHARE_OF_GAP = 1 / 4  # our run is refined until its estimate is this share of its distance from a user's run
_ENDLESS_STEPS = 1e18  # a front that crosses this many cells is on its way to infinity
_WHOLE_COUNT = 1e-12  # the relative round-off in the number of cells across a side

RunMaker = Callable[[AdaptedSpacing | PlannedSpacing, float], Task[LatticeRun]]  # from the spacings and the level


class Lattice(Method):
    """Even cells, with the user's own parts if there are any. `runs` makes each run, if that is not one march."""

    name = "lattice"
    takes = frozenset({"strength", "parts", *Boundaries._fields})
    floor = 1e-6  # even cells seldom do better within any usual bound on work

    def __init__(self, request: Request, work: Work, runs: RunMaker | None = None) -> None:
        if request.space_dim > _MOST_DIMENSIONS:
            raise Unsuitable(f"its shells work in up to {_MOST_DIMENSIONS} dimensions")
        if not isinstance(request.initial, State):
            request = attrs.evolve(request, initial=domain_of(request.equation).geometry.read(request.initial))
        super().__init__(request, work)
        self._runs = runs
        # Its errors fall like h² at best, and its steps grow like 1 / h.
        self.least_work = _THREE_LEVELS * max(math.sqrt(_EASY_TOLERANCE / request.tol), 1)

    @classmethod
    def takes_term(cls, term: Term) -> bool:
        return True

    def levels(self) -> Iterator[Level | None]:
        try:
            yield from self._levels()
        except StiffSourceError as error:
            raise OutOfReach(f"The {str(error).removeprefix('the ')}.") from error
        except LimitError as error:
            # Its remedies are keywords of `Scheme.solve`, which `solve` does not have.
            equation = self.request.equation
            limit = str(error).partition(";")[0]
            cause = (
                "That happens if the data has lengths of very different sizes, or if a potential drives the mass away"
            )
            if has_forces(equation) and not boundaries_of(equation).is_bounded and at_zero(equation.mobility) > 0:
                cause = FLUX_WITHOUT_MASS
            raise OutOfReach(f"The lattice has met one of its limits: {limit}. {cause}.") from error

    def _levels(self) -> Iterator[Level | None]:
        request = self.request
        work = self.work
        if not request.duration:
            yield data_as_level(request)
            return
        plan = _Plan(request, work, self._runs)
        yield from plan.draw()
        parts = Parts(request.equation, *request.parts) if request.parts else plan.coarsest.parts
        if parts != plan.coarsest.parts:
            levels = halving_levels(_OwnParts(plan, parts), request.tol, work)
        elif request.dim == 1 or plan.increment is None or has_sources(request.equation):
            # A source is read at points, with an error that is erratic unless the lattices nest.
            levels = halving_levels(plan.estimator, request.tol, work)
        else:
            levels = aimed_even_levels(plan.estimator, request.tol, work, plan.increment)
        for each in levels:
            yield each
            if plan.is_hopeless:
                return


class _Plan:
    """Makes the coarsest run, and then any level by the plan that it has drawn.

    Attributes:
        coarsest: The run of level 0.
        estimator: That of the runs with the parts that we choose.
    """

    def __init__(self, request: Request, work: Work, runs: RunMaker | None) -> None:
        self._runs = runs
        self.request = request
        self._work = work
        self._sampled = SampledProblem(request)
        _refuse_runaway(request, self._sampled)
        self._may_resolve = not sticks_to_walls(request.equation)
        self._concentrated: dict[float, bool] = {}  # for each depth, whether the forces held mass in a few cells
        self.estimator = Estimator(request, self._own_run)

    def draw(self) -> Task[None]:
        """Makes the coarsest run."""
        request = self.request
        work = self._work
        spacing = AdaptedSpacing(request, self._sampled, work)
        try:
            self.coarsest = yield from self._follow(spacing, 0, None)
        except Collapse as collapse:
            self._may_resolve = False
            spacing = AdaptedSpacing(request, self._sampled, work, finest=collapse.h / _FINEST_IN_COLLAPSE)
            self.coarsest = yield from self._follow(spacing, 0, None)
        self._sampled.scale = self.coarsest.scale or self._sampled.scale
        self._sampled.amplification = self.coarsest.amplification
        self._phases = spacing.plan(request.times[request.later])

    @property
    def increment(self) -> float | None:
        """The coarsest h, divided by any multiple of this, fits the domain; None if it does not fit itself."""
        widest = max(h for _, h in self._phases)
        counts = [(high - low) / widest for low, high in self._sampled.domain.where.spans]
        if not all(math.isclose(count, round(count), rel_tol=_WHOLE_COUNT) for count in counts):
            return None
        return 1 / math.gcd(_MOST_INCREMENTS, *map(round, counts))

    @property
    def is_hopeless(self) -> bool:
        """Whether the mass concentrates so plainly that finer levels would only show it again."""
        latest = list(self._concentrated.values())[-_CONCENTRATED_LEVELS:]
        if sum(latest) < _CONCENTRATED_LEVELS:
            return False
        return not self._may_resolve or self._work.spent > _WORK_ON_CONCENTRATION * self._work.limit

    def run(self, depth: float, parts: Parts | None) -> Task[LatticeRun]:
        """The run whose h is the coarsest run's over 2^depth, with these parts or else with those that we choose."""
        run = yield from self._follow(PlannedSpacing(self._phases, refinement(depth), self.request), depth, parts)
        self._concentrated[depth] = run.concentrated_at is not None
        return run

    def _own_run(self, depth: float) -> Task[LatticeRun]:
        if depth == 0:  # it was made to draw the plan, so it costs nothing more
            return self.coarsest
        return (yield from self.run(depth, None))

    def _follow(self, spacing: AdaptedSpacing | PlannedSpacing, depth: float, parts: Parts | None) -> Task[LatticeRun]:
        if self._runs is not None:
            return (yield from self._runs(spacing, depth))
        march = yield from LevelMarch(self.request, self._sampled, spacing, depth, parts, self._work).completed()
        return EvenRun(self.request, self._sampled, march, depth, is_ours=parts is None)


class _OwnParts:
    """The levels of a user's parts.

    Their differences would not show a slow error behind a fast one, nor a wrong limit. So the estimate is the distance
    to a run of the parts that we choose, plus the estimate of that run.
    """

    def __init__(self, plan: _Plan, parts: Parts) -> None:
        self._plan = plan
        self._parts = parts
        self._estimate = UNKNOWN
        self._depth = 0.0
        self._doubts = another_equation(parts.laplacian, parts.equation.s) if plan.request.dim == 1 else []

    def level(self, depth: float) -> Task[Level]:
        """The run at this level, with its estimate."""
        self._depth = depth
        return self._judged(depth)

    def short_step(self) -> Task[Level]:
        """The same with 3/2 of the cells of the last level."""
        return self._judged(self._depth + SHORT_DEPTH)

    def _judged(self, depth: float) -> Task[Level]:
        run = yield from self._plan.run(depth, self._parts)
        ours = self._plan.estimator
        stats = [run.stats]
        gap = ours.gap(run) if depth else 0.0
        while ours.depth + 1 <= depth and ours.estimate > _SHARE_OF_GAP * gap:
            stats.append((yield from ours.level(ours.depth + 1)).stats)
            gap = ours.gap(run)
        before = self._estimate
        self._estimate = min(gap + ours.estimate, UNKNOWN)
        level = run.as_level(self._estimate, self._estimate / before)
        caveat = f"Note that {self._doubts[0]}." if self._doubts else level.caveat
        return attrs.evolve(level, stats=total_stats(stats), caveat=caveat)


def _refuse_runaway(request: Request, sampled: SampledProblem) -> None:
    """The lattice can follow the mass to a vast distance, but not to infinity."""
    try:
        check_runaway(request.equation, sampled.fine, request.duration, Limits(max_steps=_ENDLESS_STEPS))
    except LimitError:
        remedy = "Use one that confines it." if request.steady else "Ask for earlier times, or weaken it."
        raise Singular(f"The potential drives the mass away without bound. {remedy}") from None
