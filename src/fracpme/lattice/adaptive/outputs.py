"""Takes a march on adaptive cells to each output time, or to rest."""

import math
from collections import deque
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fracpme.equation import spreading_rate
from fracpme.lattice.adaptive.march import AdaptiveMarch
from fracpme.lattice.adaptive.problem import AdaptiveProblem
from fracpme.lattice.adaptive.together import SpeciesCoupling
from fracpme.lattice.domains.choice import domain_of
from fracpme.lattice.levels.pinning import only_shifted
from fracpme.methods.method import total_stats
from fracpme.methods.monitors import Settling
from fracpme.methods.work import Task, Work
from fracpme.numerics.arrays import Array, in_tails, largest
from fracpme.results.shapes.boxed import UnevenBox
from fracpme.results.shapes.radial import Radial
from fracpme.results.shapes.uneven import UnevenCells
from fracpme.results.solution import Stats
from fracpme.results.state import State, shape_of, state_of

_FIRST_CHECK = 1 / 8  # of the time in which the pressure and diffusion change the data


class FlatCells:
    """Cells on which u is constant. Their edges are given as distances from the origin of the problem."""

    def __init__(self, edges: Array, density: Array) -> None:
        self.edges = edges
        self.density = density
        self._masses = density * (edges[1:] - edges[:-1])
        self._below = np.concatenate([[0], self._masses.cumsum()])

    @cached_property
    def absolute_mass(self) -> float:
        """∫|u|."""
        return float(np.abs(self._masses).sum())

    @property
    def length(self) -> float:
        """The width of the box that has the same ∫|u| and the same ∫u²."""
        size = self.absolute_mass
        return size / float(self._masses / size @ self.density) if size else 0.0

    def v(self, x: Array) -> Array:
        """The mass to the left of x."""
        return np.asarray(np.interp(x, self.edges, self._below))

    def gap(self, other: "FlatCells") -> float:
        """The largest difference in v."""
        at_ours = self._below - other.v(self.edges)
        at_theirs = other._below - self.v(other.edges)
        return max(largest(np.abs(at_ours)), largest(np.abs(at_theirs)))

    def bulk(self, faint: float) -> Array:
        """The two edges beyond which lies at most this mass."""
        before, after = in_tails(np.abs(self._masses), faint)
        return np.sort(self.edges[[before, -1 - after]])

    def as_state(self, t: float, problem: AdaptiveProblem) -> State:
        """The state that users get. In the whole space, it has just one empty cell on each side."""
        first = 0
        last = len(self.density)
        if not problem.box and self.absolute_mass:
            filled = np.flatnonzero(self.density)
            first = max(filled[0] - 1, 0) if problem.dim == 1 else 0
            last = min(filled[-1] + 2, last)
        edges = self.edges[first : last + 1]
        borders = problem.origin + edges
        if problem.box:
            borders[-1] = problem.box[1]
        cells = UnevenCells(borders, np.diff(edges), self.density[first:last], problem.start.far)
        if problem.dim > 1:
            return state_of(t, Radial(problem.dim, cells))
        if problem.box:
            return state_of(t, UnevenBox(cells, bool(problem.request.equation.periodic)))
        return state_of(t, cells)


class OutputMarch:
    """The main run sharpens its fronts for the last output only. For each earlier one, a side run branches off.

    Its own times are counted from the start.

    Attributes:
        first: The data on the first cells.
        reached: The outputs so far.
        unsettled: The estimated distance of a steady state from the limit.
    """

    def __init__(self, problem: AdaptiveProblem, resolution: float, spreads: list[float], work: Work) -> None:
        self._problem = problem
        self._request = problem.request
        self._spreads = spreads
        self._main = AdaptiveMarch(problem, resolution, spreads[self._request.later][0], work)
        self._side_stats: list[Stats] = []
        self.first = FlatCells(*self._main.flattened())
        self.unsettled = 0.0
        self._latest = deque[tuple[float, FlatCells]](maxlen=2)
        self._depends_on_time = any(term.depends_on_time for term in problem.terms.all)
        # Only an interaction can hold a body of mass in place, which a state from halfway through shows.
        self._may_stick = problem.terms.has_interaction and not self._depends_on_time
        self._halfway = self._request.duration / 2 if self._may_stick else math.inf
        self._pulses = self._times_of_pulses()[::-1]
        self.reached: list[FlatCells] = []
        self._others: Sequence[OutputMarch] = ()

    def take_along(self, others: Sequence["OutputMarch"], coupling: SpeciesCoupling) -> None:
        """Leads the other species of a mixture, whose outputs it then makes too."""
        self._others = others
        self._may_stick = False
        self._halfway = math.inf
        self._pulses = sorted({t for march in (self, *others) for t in march._pulses}, reverse=True)
        self._main.take_along([other._main for other in others], coupling)

    @property
    def stats(self) -> Stats:
        """What it has cost, with the side runs."""
        return total_stats([self._main.stats, *self._side_stats])

    @property
    def widest_held(self) -> float:
        """The widest cell that was rough, and that fast waves kept from being halved."""
        return float(self._main.run["widest_held"])

    def latest_states(self) -> list[State]:
        """Two late states that lie far apart in time, if an interaction may hold mass in place; else none.

        They lie on even cells of about the usual width, which is how far such a body can creep.
        """
        if not self._may_stick:
            return []
        problem = self._problem
        run = self._main.run
        h = float(run["length"] / run["resolution"])
        if problem.box:
            side = problem.box[1] - problem.box[0]
            h = side / math.ceil(side / h)
        domain = domain_of(self._request.equation)
        states = list[State]()
        for t, cells in self._latest:
            uneven = cells.as_state(t, problem)
            grid = domain.marked(domain.cells(uneven.grid.bounds, h))
            states.append(State(t, grid, shape_of(uneven).cell_averages(grid)))
        return states

    def outputs(self) -> Task[list[FlatCells]]:
        """The solution at each output time."""
        request = self._request
        outputs = self.reached
        group = (self, *self._others)
        for t, spread in zip(request.times, self._spreads, strict=True):
            if t == request.start:
                now = [each.first for each in group]
            else:
                march = yield from self._reach(t - request.start, spread, is_last=t == request.times[-1])
                now = [FlatCells(*each.flattened()) for each in (march, *march.others)]
            for each, cells in zip(group, now, strict=True):
                each.reached.append(cells)
        if not self.unsettled:
            self._latest.append((request.times[-1], outputs[-1]))
        return outputs

    def _reach(self, output: float, spread: float, is_last: bool) -> Task[AdaptiveMarch]:
        """The march that has arrived at this output."""
        main = self._main
        main.aim(output, spread, closing=is_last)
        while self._pulses and self._pulses[-1] < output:
            yield from main.advance(self._pulses.pop())
        if self._request.steady:
            yield from self._settle()
            yield from main.close()
            return main
        if self._halfway < output and not self._latest:
            yield from main.advance(self._halfway)
            self._latest.append((self._request.start + self._halfway, FlatCells(*main.flattened())))
        if is_last:
            yield from main.advance(output)
            return main

        yield from main.approach()
        side = main.branched()
        side.aim(output, spread, closing=True)
        yield from side.advance(output)
        self._side_stats.append(side.stats)
        return side

    def _times_of_pulses(self) -> list[float]:
        """Those that a step must not jump over."""
        if not self._depends_on_time:
            return []
        ends = self._problem.box or self._problem.origin + self.first.edges[[0, -1]]
        low, high = self._problem.positions(ends).tolist()
        return self._request.features.pulses(low, high, self._main.usual_density)

    def _settle(self) -> Task[None]:
        """Goes on, through times that double, until v has all but stopped changing."""
        main = self._main
        request = self._request

        def gap(first: FlatCells, second: FlatCells) -> float:
            return first.gap(second) / float(main.run["mass"])

        settling = Settling[FlatCells](request.tol, gap, has_rates=bool(self._problem.terms.sources))
        # Without a potential, every shift of a steady state is steady too, and the cells prefer some of them.
        may_creep = self._may_stick and not self._problem.terms.fixed

        def reach(wait: float) -> Task[FlatCells]:
            yield from main.advance(wait)
            cells = FlatCells(*main.flattened())
            self._latest.append((request.start + wait, cells))
            return cells

        def only_creeps() -> bool:
            return may_creep and settling.stalled and only_shifted(*self.latest_states())

        yield from settling.follow(request.start, self._first_check(), reach, only_creeps)
        self.unsettled = settling.unsettled

    def _first_check(self) -> float:
        """A time well below that in which the pressure and diffusion change the data."""
        problem = self._problem
        main = self._main
        length = math.pow(main.run["length"], 1 / problem.dim)
        rate = spreading_rate(self._request.equation, abs(main.usual_density), length) if problem.start.scale else 0.0
        return _FIRST_CHECK / rate if rate else 1.0
