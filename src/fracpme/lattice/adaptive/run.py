"""One run on adaptive cells, at one resolution, with a look at what its cells may have missed."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Self

import numpy as np

from fracpme.compiled import schedule
from fracpme.equation import keeps_jumps, spreading_rate
from fracpme.lattice.adaptive.outputs import FlatCells, OutputMarch
from fracpme.lattice.adaptive.problem import AdaptiveProblem
from fracpme.lattice.adaptive.spread import SpreadRun
from fracpme.lattice.adaptive.together import SpeciesCoupling
from fracpme.lattice.levels.choice import fastest_parts
from fracpme.lattice.levels.narrow import narrow_in_row
from fracpme.lattice.levels.pinning import STUCK, missed_drift
from fracpme.methods import prices
from fracpme.methods.estimate import AT_A_SHOCK, UNKNOWN, smeared_ratio, stiff_ratio
from fracpme.methods.work import Task, Work
from fracpme.mobilities.base import at_zero
from fracpme.results.state import State

_SHARP_FROM = 2.5  # below this m, characteristics hardly run into a front
_SCATTER = 0.8  # the errors of the levels scatter about their trend, since each has cells of its own
_MOST_EVEN_CELLS = 2**14  # on which the data is searched for narrow parts
_MOST_POINTS = 2048  # at which V is read, in the search for a barrier between them
_NARROW = 4  # about the width of such a part, in the widest cells
_MARGIN = 8  # of those cells beyond each end
_PARTS = {"laplacian": {"name": "adaptive"}, "gradient": {"name": "adaptive"}, "stepper": {"name": "ssprk43"}}


class AdaptiveRun(SpreadRun):
    """Marches to every output time, at which the solution is expected to have at least the lengths `spreads`."""

    def __init__(self, problem: AdaptiveProblem, resolution: float, spreads: list[float], work: Work) -> None:
        self._problem = problem
        self._request = problem.request
        self._resolution = resolution
        self._work = work
        self._march = OutputMarch(problem, resolution, spreads, work)

    def completed(self) -> Task[Self]:
        """Makes the run."""
        yield from self._march.outputs()
        return self._measured()

    def completed_with(self, others: Sequence[Self], coupling: SpeciesCoupling) -> Task[list[Self]]:
        """Makes the run together with those of the other species of a mixture."""
        self._march.take_along([other._march for other in others], coupling)
        yield from self._march.outputs()
        return [run._measured() for run in (self, *others)]

    @property
    def masses(self) -> list[float]:
        """∫|u| at the start and at each output."""
        return [self._problem.start.scale, *(output.absolute_mass for output in self._outputs)]

    def _measured(self) -> Self:
        self._outputs = self._march.reached
        self.lengths = [output.length for output in self._outputs]
        self.scale = self._problem.start.scale
        self.stats = self._march.stats
        if self._problem.terms.sources:
            self.scale = max(self.masses)
        h = math.pow(self.lengths[-1], 1 / self._problem.dim) / self._resolution  # of the usual cells
        self.setup = {**_PARTS, "h": h, "cells": "uneven", "resolution": self._resolution}
        return self

    @property
    def states(self) -> Iterator[State]:
        """They are made only if they are asked for, which is for the last level alone."""
        return (output.as_state(t, self._problem) for t, output in zip(self._request.times, self._outputs, strict=True))

    def gap(self, other: Self, outputs: slice) -> float:
        return max(map(FlatCells.gap, self._outputs[outputs], other._outputs[outputs]))

    def trusted_ratio(self, differences: Sequence[float]) -> float:
        """Errors usually fall by 1/4 a level, but only 1/2 is trusted, and less at some fronts.

        One that no characteristics run into keeps some of the smear that it got early on, and at s = 0 all of it, as
        does any light jump. Under a stiff pressure, every front keeps the error of the wide cells that it has crossed.
        """
        equation = self._request.equation
        ratios = [1 / 2]
        has_stiff_fronts = equation.strength and equation.s > 1 / 2 and not at_zero(equation.mobility)
        if has_stiff_fronts:
            ratios.append(stiff_ratio(AT_A_SHOCK, equation.s))
        if equation.strength and 1 < (equation.m or 2) < _SHARP_FROM:
            order = equation.s / self._problem.dim  # as a power of the volume, which the cells divide
            ratios.append(math.pow(2, -(1 + 4 * order) / 3))
        saturates = equation.mobility.zero < math.inf  # a diffusion may then have a front at that height too
        diffuses_with_front = any(saturates or not term.has_tails for term in self._problem.terms.exchanges)
        if keeps_jumps(equation) or diffuses_with_front:
            ratios.append(smeared_ratio(0))
        return max(ratios)

    def plausible_ratio(self) -> float:
        """Two kinds of error often change little from one level to the next, so they get no credit for scatter.

        That of a narrow source depends on where it lies in its cell. And in the heavy tails of a mobility with
        f(0) > 0, the cells of two levels can be nearly as wide.
        """
        equation = self._request.equation
        has_heavy_tails = at_zero(equation.mobility) > 0 and equation.strength != 0
        often_stands_still = bool(self._problem.terms.sources) or has_heavy_tails
        scatter = 1 if often_stands_still else _SCATTER
        return scatter * self.trusted_ratio([])

    def lower_bound(self, coarser: Self, differences: Sequence[float]) -> float:
        return UNKNOWN if self._misses_a_barrier() else 0.0

    def narrow_parts(self) -> list[float]:
        problem = self._problem
        start = self._problem.start
        first = self._march.first
        coarsest = self._march.widest_held
        if not (coarsest and start.scale):
            return []
        low, high = first.edges[[0, -1]]
        if not problem.box:
            low, high = np.subtract(start.support(self._threshold), problem.origin) + np.array([-coarsest, coarsest])
        # The widest cells were in use for only a part of the run, so the search takes half their width.
        count = min(math.ceil(2 * (high - low) / coarsest), _MOST_EVEN_CELLS)
        self._work.spend(prices.on_cells(prices.NARROW_PARTS, count))
        masses = np.diff(first.v(np.linspace(low, high, count + 1)))
        if self._request.equation.periodic:
            masses = np.pad(masses, _MARGIN, "wrap")
        else:
            masses = np.pad(masses, _MARGIN, "symmetric" if problem.box else "constant")
        rate = spreading_rate(self._request.equation, 0, _NARROW * coarsest)  # at which they fade where u is 0
        left = math.exp(-rate * self._request.wait) if rate else 1.0
        return [left * self.share(mass) for mass in narrow_in_row(masses, 1)]

    def bias(self) -> float:
        return self.share(self._problem.start.doubt + self._stuck) + self._march.unsettled

    def caveat(self, estimate: float) -> str | None:
        return STUCK if estimate < UNKNOWN and self.share(self._stuck) > self._request.tol else None

    @property
    def _threshold(self) -> float:
        return schedule.threshold_for(self._resolution, self.scale)

    def _misses_a_barrier(self) -> bool:
        """Whether V has a feature in the way of the mass that need not show on the usual cells."""
        problem = self._problem
        last = self._outputs[-1]
        if self._request.equation.potential is None or not last.absolute_mass:
            return False
        ends = [problem.origin + each.bulk(self._threshold) for each in (self._march.first, last)]
        low, high = problem.positions([np.min(ends), np.max(ends)]).tolist()
        h = math.pow(max(self.lengths), 1 / problem.dim) / self._resolution
        count = min(round((high - low) / h), _MOST_POINTS)
        x = low + (high - low) * (np.arange(count) + 0.5) / count
        return self._request.features.hides_barrier(x, self._request.times[-1], np.abs(last.density).max(), h)

    @cached_property
    def _stuck(self) -> float:
        """The error from bodies of mass that an interaction should have moved, and that the cells hold in place."""
        if len(states := self._march.latest_states()) < 2:
            return 0.0
        before, after = states
        parts = fastest_parts(self._request.equation, 1, signed=True, thin=self._threshold / max(self.lengths))
        return missed_drift(before, after, parts, self._request.duration)
