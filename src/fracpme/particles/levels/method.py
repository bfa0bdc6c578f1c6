"""Solves by particles at ever finer resolutions, cuts the data further where that helps, and knows when to stop."""

import math
from collections.abc import Iterator

import numpy as np

from fracpme.methods import prices
from fracpme.methods.estimate import UNKNOWN
from fracpme.methods.method import Level, Method, Needless, OutOfReach, Singular, Unsuitable, total_stats
from fracpme.methods.monitors import BlowUpError
from fracpme.methods.request import Request
from fracpme.methods.work import OutOfWork, Task, Work
from fracpme.particles.levels.refinement import Refinement
from fracpme.particles.levels.search import better_cuts
from fracpme.particles.motion.trajectories import Breakdown, Trajectories
from fracpme.particles.outputs import Outputs, difference
from fracpme.particles.pieces.piece import Uniform
from fracpme.particles.problem import particle_problem
from fracpme.particles.start import Resolution
from fracpme.results.solution import Stats
from fracpme.results.state import state_of
from fracpme.terms.base import Term
from fracpme.terms.interaction import InteractionTerm
from fracpme.terms.potential import PotentialTerm

# For m > 2, shocks run through the particles of any data but one box or point mass, and each that they pass costs many
# steps. Other problems take so little work that no rival should load its compiled kernels.
_THROUGH_SHOCKS = 3e5
_AT_ONCE = 1e5

_GROWTH = 2.0  # the least factor by which the work grows from run to run
_SHARE_OF_FIRST_RUN = 1 / 3  # of the work that is left, so that two dearer runs can follow
_STALLED = 30  # a run has stalled once it has cost this many times the one before,
_SPARE_WORK = 1e6  # and this much more
_SHARE_OF_SEARCH = 1 / 3  # of the work that is left, for a search for cuts
_MOST_FAILURES = 3  # of runs in a row
_SAME_TIME = 0.2  # two runs agree on a blow-up if their times differ by less than this share
_NEAR_LASTING = 3  # once the last difference is within this factor of the lasting error, finer runs gain nothing

_FEWEST_CHECKS = 5  # of the outputs, spread evenly, at which two runs are compared
_SHARE_OF_CHECKS = 0.1  # of the cost of a run, which comparing it at more outputs may cost


class Particles(Method):
    """Points on the line or spheres about a centre, for a power mobility and data of one sign.

    It goes through the resolutions of `refinement.py`. If the errors fall slowly and the solution is rough, it splits
    the data into more pieces, at points that are called cuts, and starts over once.
    """

    name = "particles"
    takes = frozenset({"strength", "radial"})

    def __init__(self, request: Request, work: Work) -> None:
        if not request.duration:
            raise Needless("no time passes")
        super().__init__(request, work)
        self._problem = particle_problem(request)
        pieces = self._problem.data.pieces
        is_one_box = len(pieces) == 1 and isinstance(pieces[0], Uniform)
        if self._problem.model.m > 2 and not is_one_box:
            self.least_work = _THROUGH_SHOCKS
        else:
            self.head_start = _AT_ONCE
        self._estimate = UNKNOWN  # of the last level
        self._cost = 0.0  # of the last run
        self._stats: list[Stats] = []  # of the runs since the last level
        self._blow_ups: list[BlowUpError] = []  # that have ended runs since the last one that succeeded

    @classmethod
    def takes_term(cls, term: Term) -> bool:
        """Particles have no cells to evaluate a term on. They differentiate V and W themselves."""
        return isinstance(term, PotentialTerm | InteractionTerm)

    def levels(self) -> Iterator[Level | None]:
        refinement = Refinement(self.request.tol)
        may_recut = True
        has_started_over = False  # and has yet to beat the level that it had reached before
        while resolution := refinement.next_resolution():
            outputs = yield from self._next_run(refinement, resolution)
            if outputs is None:
                continue

            lasting, remedy = _lasting_error(outputs)
            estimate = min(refinement.estimate + lasting + outputs.missed, UNKNOWN)
            if not has_started_over or estimate < self._estimate:
                has_started_over = False
                self._estimate = estimate
                yield self._level(outputs, resolution, refinement.ratio)

            if refinement.has_estimate:
                gains_nothing = lasting > max(self.request.tol, refinement.differences[-1] / _NEAR_LASTING)
                if gains_nothing:
                    raise OutOfReach(remedy)
                if may_recut and refinement.needs_cuts(outputs):
                    may_recut = False
                    cuts = yield from self._better_cuts()
                    if cuts:
                        refinement = Refinement(self.request.tol, cuts)
                        has_started_over = True
                        continue
            if _GROWTH * refinement.work > self.work.left:
                return
        raise OutOfReach("That is the finest resolution that particles have; accept a larger tol.")

    def _next_run(self, refinement: Refinement, resolution: Resolution) -> Task[Outputs | None]:
        """Makes one run. It returns None if the run fails, and raises if there is no point in another.

        A failed run is followed by a finer one, since coarse particles are what usually breaks down or stalls. For the
        same reason a blow-up of particles proves little: it ends this method only, and the lattice has the last word.
        """
        coarser = refinement.outputs
        if coarser is None:
            allowance = _SHARE_OF_FIRST_RUN * self.work.left
        else:
            allowance = min(self.work.left, _STALLED * refinement.work + _SPARE_WORK)

        outputs = yield from self._run(resolution, allowance)
        if outputs is not None:
            from_coarser = None if coarser is None else self._difference(coarser, outputs)
            refinement.add(outputs, self._cost, from_coarser)
            return outputs

        refinement.failures += 1
        is_last_try = refinement.failures == _MOST_FAILURES
        if self._runs_agree_on_blow_up() or (is_last_try and self._blow_ups):
            raise Singular(str(self._blow_ups[-1]))
        if coarser is None and self._cost > allowance:
            raise OutOfWork
        if is_last_try:
            raise OutOfReach("Finer particles break down on this problem; try method='lattice'.")
        return None

    def _runs_agree_on_blow_up(self) -> bool:
        if len(self._blow_ups) < 2:
            return False
        before, last = (error.t - self.request.start for error in self._blow_ups[-2:])
        return math.isclose(before, last, rel_tol=_SAME_TIME)

    def _better_cuts(self) -> Task[tuple[float, ...]]:
        reserve = (1 - _SHARE_OF_SEARCH) * self.work.left

        def run_if_affordable(resolution: Resolution) -> Task[Outputs | None]:
            if self.work.left - self._cost <= reserve:
                return None
            return (yield from self._run(resolution, self.work.left - reserve))

        return better_cuts(run_if_affordable, self.request.tol)

    def _run(self, resolution: Resolution, allowance: float) -> Task[Outputs | None]:
        """The outputs of a run, or None if it breaks down or needs more work than `allowance`."""

        def spend(units: float) -> None:
            # What is priced beyond the allowance is not done. It uses the allowance up, which tells the caller why.
            units = min(units, allowance - self._cost + 1)
            self._cost += units
            self.work.spend(units)
            if self._cost > allowance:
                raise Breakdown

        request = self.request
        self._cost = 0.0
        run = None
        try:
            run = Trajectories(self._problem, resolution, spend)
            if request.steady:
                outputs = yield from run.settle()
            else:
                outputs = yield from run.advance(np.array(request.times) - request.start)
            self._blow_ups = []
            return outputs
        except (Breakdown, BlowUpError) as failure:
            if isinstance(failure, BlowUpError):
                self._blow_ups.append(failure)
            return None
        except Unsuitable as reason:
            raise OutOfReach(f"{reason}; use method='lattice'.") from None
        finally:
            if run is not None:
                self._stats.append(Stats(run.steps, run.rates.evaluations, run.restarts))

    def _difference(self, coarse: Outputs, fine: Outputs) -> float:
        """The largest difference in v between the last run and a coarser one, as a share of the mass.

        Of many outputs it takes the roughest, and an even sample as large as is cheap beside the run itself.
        """
        later = np.flatnonzero(fine.times > 0)
        count = max(_FEWEST_CHECKS, int(_SHARE_OF_CHECKS * self._cost / prices.PARTICLE_COMPARISON))
        if len(later) > count + 2:
            roughest = [outputs.roughness.max(axis=1).argmax() for outputs in (coarse, fine)]
            evenly = later[np.linspace(0, len(later) - 1, count).astype(np.intp)]
            later = np.union1d(evenly, roughest)
        self.work.spend(prices.PARTICLE_COMPARISON * len(later))
        return max(difference(coarse, fine, index) for index in later.tolist())

    def _level(self, outputs: Outputs, resolution: Resolution, ratio: float) -> Level:
        states = (state_of(t, outputs.shape(index)) for index, t in enumerate(self.request.times))
        setup = {
            "scale": self._problem.mass,
            "particles": len(outputs.labels),
            "pieces": len(outputs.labels.counts),
            "spacing": resolution.spacing,
        }
        stats = total_stats(self._stats)
        self._stats = []
        return Level(states, self._estimate, ratio, stats, setup)


def _lasting_error(outputs: Outputs) -> tuple[float, str]:
    """The error that no finer run would remove, and a sentence on its largest part."""
    doubt = outputs.problem.data.doubt
    kernel = outputs.problem.model.floor
    parts = [
        (doubt, "Sampling the data leaves that much doubt; give it as a built-in kind, or accept a larger tol."),
        (kernel, "The kernel of the spheres is computed no better; accept a larger tol."),
        (outputs.rounding, "The rounding of x allows no better; move the data towards x = 0, or accept a larger tol."),
    ]
    return sum(error for error, _ in parts), max(parts)[1]
