"""One run on graded cells, at one resolution."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Self

import numpy as np

from fracpme.lattice.graded.cells import masses_between
from fracpme.lattice.graded.first_cells import first_graded_cells
from fracpme.lattice.graded.march import ImplicitMarch
from fracpme.lattice.graded.problem import GradedProblem
from fracpme.lattice.levels.narrow import narrow_in_row
from fracpme.lattice.uneven.search import times_to_search
from fracpme.methods import prices
from fracpme.methods.drainage import Drainage
from fracpme.methods.estimate import UNKNOWN, smeared_ratio
from fracpme.methods.method import OutOfReach
from fracpme.methods.monitors import Settling
from fracpme.methods.run import Run
from fracpme.methods.work import Task, Work
from fracpme.mobilities.base import at_zero
from fracpme.numerics.arrays import Array, largest
from fracpme.results.gaps import largest_gap
from fracpme.results.shapes.radial import Radial
from fracpme.results.shapes.uneven import UnevenCells
from fracpme.results.state import State, state_of, with_time

_SEED = 1e-6  # of what the sources add: the mass that errors are relative to at first, if nothing else is known
_FEWEST_STEPS = 16  # in a run to a finite time, so that no step is long beside the run
_PARTS_OF_A_CELL = 4  # in a state, so that the slope of u in the cell shows in v

# Over N², the error that a run is taken to have at least. What has drained wrongly is never forgotten.
_LEAST = 0.25
_LEAST_DRAINED = 1.0

# The flow forgets most of an early error, so the resolution rises to that of the level only as an output nears. It
# starts from this times its root, which still lets every error fall from level to level.
_ON_THE_WAY = 5.0
_RISE = 0.25  # from there, it grows like this power of the time


class GradedRun(Run):
    """Marches to every output time, or to rest. Zero data has no scale, and takes the `expected` one, if any."""

    def __init__(self, problem: GradedProblem, resolution: float, expected: float, work: Work) -> None:
        self._problem = problem
        self._request = problem.request
        self._start = problem.start
        self._resolution = resolution
        self._work = work
        self._rough = min(_ON_THE_WAY * math.sqrt(resolution), resolution)
        self._axis, edges, masses = first_graded_cells(problem, self._rough, work)
        self._march = ImplicitMarch(problem, self._axis, edges, masses, _may_be_negative(problem), work)
        if not problem.start.scale:
            self._march.expected = expected or _SEED * self._mass_from_sources()
        self._unsettled = 0.0  # the distance of a steady state from the limit
        self._at_walls = 0.0  # the largest error from cells at a wall that cannot be made narrower
        self._first = self._march.flow.widths[self._axis.inside], masses[self._axis.inside]
        self.setup = {"cells": "graded", "resolution": round(resolution)}

    def completed(self) -> Task[Self]:
        """Makes the run."""
        if self._request.steady:
            steady = yield from self._settled()
            self._states = [steady]
        else:
            self._states = yield from self._outputs()
        self.scale = self._march.scale
        self.stats = self._march.stats
        return self

    @property
    def states(self) -> list[State]:
        return self._states

    def trusted_ratio(self, differences: Sequence[float]) -> float:
        # Errors fall by 1/4 a level where u is smooth, but unevenly, since each level has cells of its own.
        if self._request.steady:
            return 1 / 2
        # The outflow keeps the errors that were made on the way, where the resolution grows only like its root. These
        # can stand still for a level, so a single fall proves little.
        if self._request.equation.absorbing and len(differences) < 3:
            return math.sqrt(1 / 2)
        return max(1 / 2, smeared_ratio(self._request.equation.s))

    def lower_bound(self, coarser: Self, differences: Sequence[float]) -> float:
        if self._march.misses_a_feature:
            return UNKNOWN
        least = _LEAST_DRAINED if self._request.equation.absorbing else _LEAST
        return least / self._resolution**2

    def narrow_parts(self) -> list[float]:
        widths, masses = self._first
        return [self.share(mass) for mass in narrow_in_row(masses / widths, widths)]

    def bias(self) -> float:
        return self.share(self._start.doubt) + self._unsettled + self._at_walls

    def caveat(self, estimate: float) -> str | None:
        if self._at_walls <= max(self._request.tol, estimate / 2):
            return None
        return (
            f"The share {self._at_walls:.0e} of the mass lies closer to a wall than floating point can resolve. "
            "A wall at 0 is resolved best."
        )

    def _mass_from_sources(self) -> float:
        """About the mass that the sources add where u = 0 during the run, or for a steady state in a unit of time."""
        request = self._request
        march = self._march
        times = times_to_search(request, *self._problem.terms.sources)
        rates = [np.abs(march.flow.gains(march.masses, t)).sum() for t in times]
        duration = 1.0 if request.steady else request.duration
        return duration * float(max(rates))

    def _outputs(self) -> Task[list[State]]:
        request = self._request
        march = self._march
        states = []
        low, high = march.flow.centers[[0, -1]]
        stops = [*request.features.pulses(low, high, march.usual), request.duration]
        longest = request.duration / _FEWEST_STEPS
        for t in request.times:
            state = yield from self._reached(t - request.start, stops, longest, self._rough, self._resolution)
            self._at_walls = max(self._at_walls, march.at_walls())
            states.append(with_time(state, t))
        return states

    def _settled(self) -> Task[State]:
        """Marches through times that double until v stops changing: first on rough cells, then on the level's own."""
        march = self._march
        has_sources = bool(self._problem.terms.sources)
        drainage = Drainage()

        def gap(first: State, second: State) -> float:
            return largest_gap(first, second) / (march.scale or 1)

        def reach(resolution: float, wait: float) -> Task[State]:
            state = yield from self._reached(wait, [wait], math.inf, resolution, resolution)
            drainage.note(state)
            return state

        wait = self._time_scale()
        for resolution in self._rough, self._resolution:
            settling = Settling[State](self._request.tol, gap, has_rates=has_sources)
            wait = yield from settling.follow(self._request.start, wait, partial(reach, resolution))
        self._unsettled = settling.distance
        self._at_walls = march.at_walls()
        return drainage.carried_on(settling.latest, math.inf)

    def _time_scale(self) -> float:
        """The time in which the first fluxes and sources would move all the mass."""
        march = self._march
        fastest_flux = largest(np.abs(march.flow.flux(march.masses, 0.0)))
        from_sources = np.abs(march.flow.gains(march.masses, 0.0)).sum()
        rate = fastest_flux + from_sources
        return (march.scale or 1) / (rate or 1)

    def _reached(self, t: float, stops: list[float], longest: float, first: float, last: float) -> Task[State]:
        """The state after the time t, with a resolution that rises from `first` to `last` on the way."""
        march = self._march

        def resolution_at(time: float) -> float:
            return max(last * math.pow(min(time / t, 1), _RISE), first)

        while march.elapsed < t:
            next_stop = next(stop for stop in stops if stop > march.elapsed)
            march.step(next_stop, longest, resolution_at)
            yield
        self._work.spend(prices.UNEVEN_OUTPUT)
        if t and self._problem.terms.has_interaction and march.has_free_body():
            # Cells can hold such a body in place against a weak force, at every level alike. Even cells check for that.
            raise OutOfReach("Under an interaction, graded cells cannot follow a body of mass that touches no wall.")
        return self._state(t, march.at(t))

    def _state(self, t: float, masses: Array) -> State:
        """The state that users get. Its cells reach the ends of the domain, over the pockets for the outflow."""
        axis = self._axis
        dim = self._request.space_dim
        edges = self._march.flow.edges[axis.inside].copy()
        edges[[0, -1]] = self._march.flow.edges[[0, -1]]
        cells = _subdivided(edges, masses[axis.inside])
        shape = cells if dim == 1 else Radial(dim, cells)

        initial = self._request.initial
        earlier_outflow = initial.outflow if isinstance(initial, State) else np.zeros((1, 2))
        outflow = np.where(axis.absorbs, masses[[0, -1]], 0)
        return state_of(t, shape, earlier_outflow + outflow)


def _may_be_negative(problem: GradedProblem) -> bool:
    """Whether the data is negative anywhere, or the mobility lets mass be drawn out of an empty cell."""
    start = problem.start
    has_negative_data = start.sign < 1 and start.scale > 0
    return has_negative_data or at_zero(problem.request.equation.mobility) > 0


def _subdivided(edges: Array, masses: Array) -> UnevenCells:
    """The cells, each cut into equal parts as far as floating point tells those apart."""
    offsets = np.diff(edges)[:, None] * np.arange(_PARTS_OF_A_CELL) / _PARTS_OF_A_CELL
    finer = np.unique(np.append(edges[:-1, None] + offsets, edges[-1]))
    widths = np.diff(finer)
    return UnevenCells(finer, widths, masses_between(edges, masses, finer) / widths)
