"""The resolutions that particles go through, and the estimate of their errors."""

import math

from fracpme.methods import prices
from fracpme.methods.estimate import UNKNOWN, hidden, remainder
from fracpme.particles.levels.recuts import recut
from fracpme.particles.outputs import Outputs
from fracpme.particles.start import Resolution

# The fields of `Resolution`: the spacing of the particles' mass coordinate, the number of correction terms at the
# singularity, and the share of the mass that may be neglected. They are chosen so that on smooth problems each row has
# about a tenth of the error of the one before.
_RESOLUTIONS = (
    (0.8, 2, 1e-3),
    (0.62, 3, 1e-4),
    (0.5, 3, 5e-6),
    (0.41, 4, 3e-7),
    (0.33, 4, 2e-8),
    (0.26, 5, 1e-9),
    (0.205, 6, 5e-11),
    (0.16, 6, 3e-12),
    (0.125, 6, 2e-13),
    (0.095, 6, 4e-14),
    (0.07, 6, 1e-14),
    (0.05, 6, 3e-15),
    (0.035, 6, 1e-15),
    (0.025, 6, 3e-16),
)
_ERROR_PER_SHARE = 6  # on a smooth problem, the error of a run is about this many times its least share
_RUNS_BEFORE_AN_ESTIMATE = 2
_FINEST_START = 2  # the number of the finest resolution that a first run may have
_SHARE_PER_DIFFERENCE = 1e-4  # a least share below this times the last difference would be wasted
_LEAST_FALL_OF_SHARE = 3  # from run to run, so that the error that it makes shows in the differences

_PLAUSIBLE_RATIO = 0.05  # a difference that is less than this times the one before is taken to be so small by chance
_LEAST_PART = 0.7  # of the last difference that the estimate is, since the errors fall erratically
_LEAST_PART_WITH_JOINTS = 1.5  # where pieces meet, u is not smooth, and the errors may fall only like the spacing²
_PER_ROUGHNESS = 1.5  # the error that the roughness of a run stands for
_FIRST_ORDER = 4  # the differences that remain if the error falls like the spacing, which is by a fifth in each run

_SLOW = 0.25  # differences that fall by less than this factor from run to run point to a fault in the cuts, or a shock
_CLEAR_TEAR = 50  # a tear with fewer least shares than this may be no more than the blur of a joint
_SLOWEST_FORECAST = 0.8  # the fall of the spacing from run to run; no error is expected to fall more slowly
_COST_PER_RUN = 2.5  # the usual factor by which the work grows from run to run
_MANY_RUNS = 2.5  # with fewer runs to go, a search for cuts cannot pay
_RUNS_PRICED = 4  # how far ahead the cost is forecast
_RUNS_PLANNED = 5  # how many resolutions are kept in hand


class Refinement:
    """Ever finer runs with the same cuts, except that a cut at a tear moves to where each run finds the tear.

    Attributes:
        cuts: The shares of the mass at which the data is cut, besides its own breakpoints.
        differences: The differences in v between successive runs.
        outputs: Those of the last run that succeeded, if any.
        work: What that run cost.
        failures: How many runs have failed since then.
    """

    def __init__(self, tol: float, cuts: tuple[float, ...] = ()) -> None:
        self._tol = tol
        self._next = _FINEST_START if cuts else _first_resolution(tol)
        self._least_share = math.inf  # that of the last run
        self.cuts = cuts
        self.differences: list[float] = []
        self.outputs: Outputs | None = None
        self.work = 0.0
        self.failures = 0

    def add(self, outputs: Outputs, work: float, difference: float | None) -> None:
        """Takes note of a run that succeeded, and of its difference from the one before, if there was one."""
        self.outputs = outputs
        self.work = work
        self.failures = 0
        if difference is not None:
            self.differences.append(difference)
        has_missed_a_tear = self.cuts and outputs.tears.max() > _CLEAR_TEAR * self._least_share
        if has_missed_a_tear:
            moved = recut(outputs, self.cuts, at_valleys=True)
            if len(moved) == len(self.cuts):
                self.cuts = moved

    def next_resolution(self) -> Resolution | None:
        """The next finer resolution, or None after the last."""
        if self._next == len(_RESOLUTIONS):
            return None
        spacing, order, least_share = _RESOLUTIONS[self._next]
        if self.differences:
            # Where the errors fall slowly, time steps and outer particles far more accurate than the rest are wasted.
            least_share = max(least_share, _SHARE_PER_DIFFERENCE * self.differences[-1])
            least_share = min(least_share, self._least_share / _LEAST_FALL_OF_SHARE)
        self._next += 1
        self._least_share = least_share
        return Resolution(spacing, order, least_share, self.cuts)

    @property
    def has_estimate(self) -> bool:
        """Whether there have been three runs, and so two differences."""
        return len(self.differences) >= 2

    @property
    def estimate(self) -> float:
        """The error of the last run, as far as the differences show it; `UNKNOWN` until there are two.

        It is the largest of three: the sum of the differences that would follow if they went on falling as they have,
        their scatter, and what two runs may both have missed.
        """
        if self.outputs is None or not self.has_estimate:
            return UNKNOWN
        to_come = remainder(self.differences, _PLAUSIBLE_RATIO)
        return max(to_come, self._scatter(self.outputs), self._unresolved(self.outputs))

    def _scatter(self, outputs: Outputs) -> float:
        """The least error that the last difference stands for, since the errors do not fall steadily."""
        before, last = self.differences[-2:]
        # The speed of a creep is erratic from run to run, so two runs may share it by chance, but hardly three.
        least_believed = before if outputs.problem.model.may_creep else _PLAUSIBLE_RATIO * before
        is_one_piece = len(outputs.labels.masses) == 1
        return (_LEAST_PART if is_one_piece else _LEAST_PART_WITH_JOINTS) * max(last, least_believed)

    def _unresolved(self, outputs: Outputs) -> float:
        """The error of a feature that two runs both miss, so that they agree better than either does with the solution.

        The roughness shows such a feature within a piece, even if it has since gone, and a light piece may be one.
        Either sign alone may be a false alarm, so it only rules out a fast fall. Together they are believed in full.
        """
        masses = outputs.labels.masses
        rough = _PER_ROUGHNESS * outputs.inherited_roughness
        light = hidden((masses / masses.sum()).tolist(), self.differences, _PLAUSIBLE_RATIO)
        by_either = min(max(rough, light), _FIRST_ORDER * self.differences[-1])
        by_both = min(rough, light)
        return max(by_either, by_both)

    @property
    def ratio(self) -> float:
        """The factor by which the differences have lately fallen from one run to the next; 0 if that is unknown."""
        recent = self.differences[-3:]
        if len(recent) < 2 or not recent[0]:
            return 0.0
        return math.pow(recent[-1] / recent[0], 1 / (len(recent) - 1))

    def needs_cuts(self, outputs: Outputs) -> bool:
        """Whether to look for cuts after this run. More pieces are dear, so slow runs go on while they are cheap."""
        is_slow = self.ratio > _SLOW
        is_rough = outputs.roughness.max() >= self.differences[-1] / 2
        if not (is_slow and is_rough):
            return False
        runs_to_go = math.log(self._tol / self.estimate) / math.log(min(self.ratio, _SLOWEST_FORECAST))
        if runs_to_go < _MANY_RUNS:
            return False
        is_torn = bool(outputs.tears.max() > self._tol)
        is_dear = self.work * _COST_PER_RUN ** min(runs_to_go, _RUNS_PRICED) > prices.CUTS
        is_last_chance = len(_RESOLUTIONS) - self._next < min(runs_to_go, _RUNS_PLANNED)
        return is_torn or is_dear or is_last_chance


def _first_resolution(tol: float) -> int:
    """The number of the resolution to start with, so that the first run with an estimate may meet the tolerance."""
    too_coarse = sum(_ERROR_PER_SHARE * least_share >= tol for _, _, least_share in _RESOLUTIONS)
    return min(max(too_coarse - _RUNS_BEFORE_AN_ESTIMATE, 0), _FINEST_START)
