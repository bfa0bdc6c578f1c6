"""The estimate of the error of a run on the lattice."""

import math

import numpy as np

from fracpme.equation import heaps_at_walls, spreading_rate, spreads_freely
from fracpme.grid import occupied
from fracpme.lattice.domains.base import Domain
from fracpme.lattice.levels.first_look import Survey, marginal
from fracpme.lattice.levels.narrow import narrow_masses
from fracpme.lattice.levels.run import LevelRun
from fracpme.methods.estimate import falling_ratio, hidden, remainder, smeared_ratio
from fracpme.methods.request import Request
from fracpme.mobilities.base import power_of
from fracpme.results.gaps import largest_gap
from fracpme.results.state import State, shape_of

# Between nodes v is linear, so no error falls faster than h², and a front holds it back further.
_FASTEST = 0.28
_SAFETY = 1.15  # for a rate that is still slowing
# A sharp jump J in the middle of a cell has the second difference J/2 and the error Jh/4 in v, a factor of 0.5. The
# scheme smears the jump, which lowers the first and raises the second.
_PER_SECOND_DIFFERENCE = 0.7


class Estimator:
    """Takes the runs of successive levels, each with half the h of the one before.

    Attributes:
        run: The finest so far.
        estimate: The estimate of its error, relative to ∫|u0|.
    """

    def __init__(self, request: Request, survey: Survey, coarsest: LevelRun) -> None:
        self._request, self._survey = request, survey
        self._later = request.later
        self._differences: list[float] = []
        self._bulk = 1.0  # the part of the estimate that falls with h
        self._hidden = 1.0  # the part that need not
        self.run, self.estimate, self._scale = coarsest, 1.0, coarsest.scale

    def add(self, run: LevelRun) -> None:
        """Takes the run of the next level."""
        self._scale = run.scale
        self._differences.append(self.gap(run, self.run))
        self._hidden = hidden(self._narrow(run), self._differences, _FASTEST, lasting=self._cancels(run))
        self._bulk = max(_SAFETY * remainder(self._differences, _FASTEST), self._unresolved(run), self._unseen(run))
        if len(self._differences) == 2 and run.first.grid.dim == 1:
            # A single ratio may not yet show a slow front behind the bulk. On one axis, a further level is cheap.
            slowest = smeared_ratio(self._request.equation.s)
            self._bulk = max(self._bulk, self._differences[-1] * slowest / (1 - slowest))
        if self._bulk < 1 and self._misses_a_barrier(run.first, run.states[-1]):
            self._bulk = 1.0
        self.run, self.estimate = (
            run,
            self._total(self._bulk, run),
        )

    @property
    def ratio(self) -> float:
        """The factor by which the error has lately fallen with each halving of h; 1 if that is unknown."""
        return falling_ratio(self._differences, _FASTEST) if len(self._differences) > 1 else 1.0

    def gain(self, halvings: float) -> float:
        """By what factor the error is expected to fall if h is halved this many times more."""
        return _SAFETY * math.pow(self.ratio, halvings)

    def between(self, run: LevelRun, halvings: float) -> float:
        """The estimate for a run whose h lies between that of the finest level and the next.

        It carries the observed rate a little further. A run that lies further from the finest level than their two
        errors allow shows that the rate is wrong.
        """
        contradiction = self.gap(run, self.run) - self.estimate
        return self._total(max(self._bulk * self.gain(halvings), self._unresolved(run), contradiction), run)

    def gap(self, a: LevelRun, b: LevelRun) -> float:
        """The largest difference in v between two runs, relative to ∫|u0|."""
        pairs = zip(a.shown[self._later], b.shown[self._later], strict=True)
        return self._relative(max((largest_gap(*pair) for pair in pairs), default=0.0))

    def _total(self, bulk: float, run: LevelRun) -> float:
        supply, coarsest = self._survey.supply, max((state.grid for state in run.states), key=lambda grid: grid.h)
        unfed = supply.missed(coarsest) * min(self._relative(supply.mass), 1)
        return min(
            max(bulk, self._hidden, unfed) + self._lost(run) + self._misplaced(run) + run.unsettled + run.stuck, 1.0
        )

    def _misses_a_barrier(self, first: State, last: State) -> bool:
        """Whether, on the line, V has a feature in the way of the mass that shows at no centre of a cell of `last`."""
        if self._request.equation.potential is None or last.grid.dim > 1:
            return False
        ends = [occupied(s.density, s.grid, 1e-3 * np.abs(s.density).max()).bounds[0] for s in (first, last)]
        domain, h = self._survey.domain, last.grid.h
        x = domain.cells(((np.min(ends), np.max(ends)),), h).centers()
        return self._request.features.hides_barrier(
            x, last.t, np.abs(last.density / domain.weights(last.grid)).max(), h
        )

    def _cancels(self, run: LevelRun) -> bool:
        """Whether the two signs meet within a first cell, as they do if finer cells keep more of ∫|u0|."""
        finer, coarser = (shape_of(each.first).absolute_mass for each in (run, self.run))
        return bool(run.first.density.min() < 0 < run.first.density.max()) and finer > (1 + 1e-9) * coarser

    def _narrow(self, run: LevelRun) -> list[float]:
        """The share of the mass in each narrow part of the data, less what is smoothed away even where u is 0."""
        request, state = self._request, next(iter(run.states[self._later]), run.first)
        rate = spreading_rate(request.equation, 0, 2 * state.grid.h)
        left = math.exp(-rate * (state.t - request.start)) if rate else 1.0
        return [left * self._relative(mass) for mass in narrow_masses(run.first, self._survey.domain)]

    def _relative(self, mass: float) -> float:
        return mass / self._scale if mass and self._scale else float(bool(mass))

    def _unresolved(self, run: LevelRun) -> float:
        """The error from a jump or a peak that the cells do not resolve.

        It falls slowly and erratically with h, so one difference can miss it by chance. Two in a row do not: if both
        are small, the jump stays on a node and makes no error.
        """
        roughness = max(
            (_second_difference(state, self._survey.domain) for state in run.states[self._later]), default=0.0
        )
        shown = max([3 * self._differences[-1], *self._differences[-2:-1]])
        return min(_PER_SECOND_DIFFERENCE * self._relative(roughness), shown)

    def _unseen(self, run: LevelRun) -> float:
        """The error of sampling the data, if it is not what changed from the last level, as for a very short wave."""
        if run.first.grid.h <= self._survey.fine.grid.h or not self._survey.width:
            return 0.0
        defect = largest_gap(run.first, self._survey.fine) - np.abs(run.first.escaped).sum()
        return self._relative(defect) if defect > 8 * largest_gap(run.first, self.run.first) else 0.0

    def _misplaced(self, run: LevelRun) -> float:
        """The error from cells that do not fit the walls. Where mass piles up, v varies like the distance to the s."""
        equation = self._request.equation
        order = equation.s if heaps_at_walls(equation) else 1
        return self._relative(max(self._survey.domain.misplaced(state, order) for state in run.states))

    def _lost(self, run: LevelRun) -> float:
        """The error from the tails beyond the window: v is level there, though it should still change by that mass."""
        equation = self._request.equation
        # At m = 1 and s = 0, u decays where it lies. Its mass goes straight to infinity, and v is rightly level.
        decays = equation.s == 0 and power_of(equation.mobility) == 1 and spreads_freely(equation)
        lost = np.abs((run.first if decays and self._request.dim == 1 else run.states[-1]).escaped)
        if isinstance(self._request.initial, State):  # what had left before counts as exact
            lost = np.maximum(lost - np.abs(self._request.initial.escaped), 0)
        uncounted = 0.0 if run.first.escaped.any() else run.cut
        return self._relative(float(lost.max() if len(lost) == 1 else lost.sum())) + uncounted


def _second_difference(state: State, domain: Domain) -> float:
    """h times the largest second difference of u, summed over the other axes. Where u is smooth it is of order h³."""
    most = 0.0
    for axis in range(state.grid.dim):
        u = domain.continued(marginal(state.density, axis), 2, state.grid, axis)
        most = max(most, float(np.abs(np.diff(u, 2)).max()))
    return most * state.grid.cell_volume
