"""One run on even cells, with the errors in it that a difference from another run could miss."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Self

import attrs
import numpy as np

from fracpme.equation import Equation, heaps_at_walls, keeps_jumps, spreading_rate, spreads_freely, terms_of
from fracpme.gradients.upwind5 import Upwind5
from fracpme.grid import occupied
from fracpme.laplacians.caveats import caveats
from fracpme.lattice.domains.base import Domain
from fracpme.lattice.domains.ends import with_cells_beyond
from fracpme.lattice.levels.fit import awkward_sides, error_of_misfit
from fracpme.lattice.levels.halves import continued_along, on_half_cells
from fracpme.lattice.levels.march import LevelMarch
from fracpme.lattice.levels.misreading import is_sampled_source, misread_rate, response_time
from fracpme.lattice.levels.narrow import SMEAR, narrow_masses
from fracpme.lattice.levels.pinning import STUCK
from fracpme.lattice.levels.sampled import SampledProblem
from fracpme.lattice.parts import Parts
from fracpme.methods.estimate import ROUND_OFF, UNKNOWN, at_jumps, smeared_ratio
from fracpme.methods.method import Level
from fracpme.methods.request import Request
from fracpme.methods.run import Run
from fracpme.mobilities.base import power_of
from fracpme.numerics.arrays import marginal
from fracpme.registry import plain
from fracpme.results.gaps import largest_gap
from fracpme.results.state import State
from fracpme.terms.base import MeshTerm

_MAIN_CAUSE = 0.2  # the share of the estimate from which a warning names a cause
_LOOKS = 0.3, 0.8  # the shares of the run at which a source that depends on time is read once more

_TAILS_GROW = (
    "The source makes faint tails grow, further out than the cells can follow them, so the result may lack much mass. "
    "Ask for an earlier time, or pose the problem in a box with reflecting=."
)
_ROUGH_SOURCE = (
    "The source has a jump, a peak or a wave in x that the cells do not resolve. Smooth it over a longer distance, "
    "use a smaller domain, or raise max_work."
)

# In the plane and in space, the highest order that is believed is 1 at a jump, and rises with the Hölder exponent of u
# over the pressure exponent, as measured on round and straight fronts. Coarse levels often show more, but not for long.
_ORDER_PER_EXPONENT = 4 / 3
_HIGHEST_ORDER = 1.75
_JUMP_CELLS = 3  # the most over which a scheme spreads a jump. Two sharp jumps may lie closer than that.
_SHARING_CELLS = 2  # between which a point mass is divided
_SHARP_JUMP = 0.7  # the error that Upwind5 leaves at a jump, on half cells, over that of MUSCL on whole ones
_LITTLE = 0.15  # of an estimate. That is some 40% of the error, which twice as many whole cells in space would remove.
_BULK = 1e-3  # of the maximum: a barrier is in the way of the mass if it lies where u is above this
_UNEXPLAINED = 8  # an error of sampling counts if it is this many times the change from the last level
_SHARP_SMEAR = 5  # the cells over which Upwind5 smears whatever is narrower


class LatticeRun(Run):
    """A run on even cells, as the plan of the levels needs it.

    Attributes:
        parts: The discretization of its last lattice.
        concentrated_at: When the forces were first seen to hold mass in a few cells, if they were.
    """

    parts: Parts
    concentrated_at: float | None

    @property
    @abstractmethod
    def amplification(self) -> float:
        """The factor by which sources have made the mass beyond the cells grow."""

    @property
    @abstractmethod
    def highest_order(self) -> float:
        """In the plane and in space, the highest order in h at which the errors to come are believed to fall."""


class EvenRun(LatticeRun):
    """What the march of this level has given.

    In the plane and in space, a run of the parts that we choose gives its states on cells of half its own width, and is
    compared on those. `setup["h"]` stays the width of the cells that it computed on.
    """

    def __init__(
        self, request: Request, sampled: SampledProblem, march: LevelMarch, depth: float, is_ours: bool
    ) -> None:
        self._request = request
        self._sampled = sampled
        self._march = march
        self._first = march.first
        self._states = self._whole = list(map(sampled.domain.geometry.presented, march.states))
        self.scale = march.scale
        self._is_sharp = is_ours and type(march.chain.parts.gradient) is Upwind5
        if is_ours and request.dim > 1:
            self._states = [on_half_cells(state, sampled.domain) for state in self._whole]
        self.stats = march.chain.stats
        self.parts = march.chain.parts
        parts = {name: plain(getattr(self.parts, name)) for name in ("laplacian", "gradient", "stepper")}
        self.setup = {**parts, "h": march.states[-1].grid.h}
        self._is_judged = depth >= 2  # an estimate needs three levels
        # The coarsest run halves h only after the solution has become too narrow for it.
        self.concentrated_at = march.chain.concentrated_at if depth else None

    @property
    def states(self) -> list[State]:
        return self._states

    def trusted_ratio(self, differences: Sequence[float]) -> float:
        if self._first.dim > 1:
            return math.pow(2, -self.highest_order)
        equation = self._request.equation
        if keeps_jumps(equation):  # a light one can hide behind the bulk for any number of levels
            return smeared_ratio(0)
        # One fast fall may be that of the bulk, with a slow front behind it. On one axis, a further level is cheap.
        before = differences[-2] / max(differences[-3], ROUND_OFF) if len(differences) > 2 else 1.0
        return min(smeared_ratio(equation.s), before)

    def lower_bound(self, coarser: Self, differences: Sequence[float]) -> float:
        states = self._march.states
        if self._misses_a_barrier(states[-1]):
            return UNKNOWN
        bend = max(_second_difference(state, self._sampled.domain) for state in states[self._request.later])
        if self._is_sharp:
            bend *= _SHARP_JUMP
        of_jumps = at_jumps(self.share(bend), differences)
        return max(of_jumps, self._of_sampling(coarser), self._misread, self._of_narrow_parts())

    def narrow_parts(self) -> list[float]:
        request = self._request
        state = self._march.states[request.later][0]
        rate = spreading_rate(request.equation, 0, 2 * state.grid.h)  # at which they are smoothed away where u is 0
        left = math.exp(-rate * request.wait) if rate else 1.0
        return [left * self.share(mass) for mass in self._narrow_masses]

    def bias(self) -> float:
        march = self._march
        misplaced = max(error_of_misfit(state, self._sampled.domain) for state in march.states)
        return self._lost() + self._gained + self.share(misplaced) + march.unsettled + self._stuck

    def caveat(self, estimate: float) -> str | None:
        request = self._request
        if estimate > request.tol and self._gained > _MAIN_CAUSE * estimate:
            return _TAILS_GROW
        if estimate > request.tol and self._is_judged and self._misread > _MAIN_CAUSE * estimate:
            return _ROUGH_SOURCE
        if self.concentrated_at is not None and estimate > request.tol:
            return _why_concentrated(request, self.concentrated_at)
        if self._stuck > request.tol:
            return STUCK
        sides = awkward_sides(self._march.states[-1], self._sampled.domain) if estimate > request.tol else None
        if sides:
            return f"{sides} Give sides in a ratio of small whole numbers, raise max_work, or accept a larger tol."
        doubts = caveats(self.parts.laplacian, request.equation.s, self.setup["h"])
        return f"Note that {doubts[0]}." if doubts else None

    @property
    def amplification(self) -> float:
        dropped = self._march.chain.march.dropped
        before = dropped.uncounted + float(np.abs(self._march.states[-1].escaped).sum())
        return 1 + dropped.gained / before if before else 1.0

    @cached_property
    def _narrow_masses(self) -> list[float]:
        """Those of the parts of the data that the first cells smear."""
        width = _SHARP_SMEAR if self._is_sharp else SMEAR
        return narrow_masses(self._first, self._sampled.domain, width)

    def _of_narrow_parts(self) -> float:
        """On one axis, the error that lasts if nothing smooths u, and the data has parts that are narrower than cells.

        The mass of such a part is moved to the cells that share it, and the flow then keeps that shift for good.
        """
        if self._first.dim > 1 or not keeps_jumps(self._request.equation):
            return 0.0
        heaviest = max(self._narrow_masses, default=0.0)
        later = self._march.states[self._request.later]
        in_a_cell = max(float(np.abs(state.density).max()) * state.grid.h for state in later)
        return self.share(min(heaviest / 2, _SHARING_CELLS * in_a_cell))

    @property
    def _gained(self) -> float:
        return self.share(self._march.chain.march.dropped.gained)

    @cached_property
    def _misread(self) -> float:
        """The error from reading the sources at the centres of the cells."""
        request = self._request
        states = self._march.states
        sources = self._sampled.sources
        unfed = sources.missed(max((state.grid for state in states), key=lambda grid: grid.h))
        rate = sum(self._misread_rate(term) for term in terms_of(request.equation) if is_sampled_source(term))
        return max(unfed * min(self.share(sources.mass), 1), self.share(rate * self._memory) if rate else 0.0)

    def _misread_rate(self, term: MeshTerm) -> float:
        """The most of it at the first state and the last. A term that depends on time is read within the run."""
        request = self._request
        last = self._march.states[-1]
        early, late = (request.start + share * request.duration if term.depends_on_time else 0.0 for share in _LOOKS)
        looks = [(last, late)] if request.steady else [(self._first, early), (last, late)]
        return max(misread_rate(term, state, self._sampled.domain, t) for state, t in looks)

    @cached_property
    def _memory(self) -> float:
        """For how long an error in the sources' rate adds up."""
        request = self._request
        last = self._march.states[-1]
        domain = self._sampled.domain
        sources = [term for term in terms_of(request.equation) if is_sampled_source(term)]
        return min(request.duration, response_time(sources, last, domain, 0.0 if request.steady else last.t))

    def as_level(self, estimate: float, ratio: float) -> Level:
        """In space, half cells take eight times the memory. So whole cells serve if they add little to the error."""
        level = super().as_level(estimate, ratio)
        later = self._request.later
        if self._first.dim < 3 or self._states is self._whole or estimate == UNKNOWN:
            return level
        added = self.share(max(map(largest_gap, self._whole[later], self._states[later])))
        if added > _LITTLE * estimate or estimate <= self._request.tol < estimate + added:
            return level
        return attrs.evolve(level, states=self._whole, estimate=min(estimate + added, UNKNOWN))

    @cached_property
    def highest_order(self) -> float:
        states = self._march.states[self._request.later]
        exponent = min(_holder_exponent(state, self._sampled.domain) for state in states)
        return min(1 + _ORDER_PER_EXPONENT * exponent / self._request.equation.pressure_exponent, _HIGHEST_ORDER)

    @cached_property
    def _stuck(self) -> float:
        return self.share(self._march.stuck())

    def _misses_a_barrier(self, last: State) -> bool:
        """Whether, on the line, V has a feature in the way of the mass that shows at no centre of a cell of `last`."""
        if self._request.equation.potential is None or last.dim > 1:
            return False
        ends = [occupied(s.density, s.grid, _BULK * np.abs(s.density).max()).bounds[0] for s in (self._first, last)]
        domain = self._sampled.domain
        h = last.grid.h
        x = domain.cells(((np.min(ends), np.max(ends)),), h).centers()
        peak = np.abs(last.density / domain.geometry.weights(last.grid)).max()
        return self._request.features.hides_barrier(x, last.t, peak, h)

    def _of_sampling(self, coarser: Self) -> float:
        """The error of sampling the data, if it is not what changed from the last level, as for a very short wave."""
        first = self._first
        fine = self._sampled.fine
        if first.grid.h <= fine.grid.h or not self._sampled.width:
            return 0.0
        defect = largest_gap(first, fine) - np.abs(first.escaped).sum()
        return self.share(defect) if defect > _UNEXPLAINED * largest_gap(first, coarser._first) else 0.0

    def _lost(self) -> float:
        """The error from the tails beyond the window: v is level there, though it should still change by that mass."""
        request = self._request
        equation = self._request.equation
        # At m = 1 and s = 0, u decays where it lies. Its mass goes straight to infinity, and v is rightly level.
        decays = equation.s == 0 and power_of(equation.mobility) == 1 and spreads_freely(equation)
        state = self._first if decays and request.dim == 1 else self._march.states[-1]
        lost = np.abs(state.escaped)
        if isinstance(request.initial, State):  # what had left before counts as exact
            lost = np.maximum(lost - np.abs(request.initial.escaped), 0)
        uncounted = 0.0 if self._first.escaped.any() else self._march.cut
        error = lost.max() if request.dim == 1 else lost.sum()  # on the line, each tail spoils v on its own side only
        return self.share(float(error)) + uncounted


def _second_difference(state: State, domain: Domain) -> float:
    """h times the largest second difference of u, summed over the other axes. Where u is smooth it is of order h³."""
    most = 0.0
    for axis in range(state.grid.dim):
        u = with_cells_beyond(marginal(state.density, axis), 2, state.grid, axis, domain)
        most = max(most, float(np.abs(np.diff(u, 2)).max()))
    return most * state.grid.cell_volume


def _holder_exponent(state: State, domain: Domain) -> float:
    """The power of the distance with which the largest change of u grows: 0 at a jump, s at a front, 1 if smooth."""
    distances = range(1, _JUMP_CELLS + 1)
    changes = dict.fromkeys([*distances, *(2 * cells for cells in distances)], 0.0)
    for axis in range(state.dim):
        u = continued_along(state.density, axis, 2 * _JUMP_CELLS, state.grid, domain).swapaxes(0, axis)
        for cells, most in changes.items():
            changes[cells] = max(most, float(np.abs(u[cells:] - u[:-cells]).max()))
    growth = min(changes[2 * cells] / changes[cells] if changes[cells] else 2 for cells in distances)
    return math.log2(max(growth, 1))


def sticks_to_walls(equation: Equation) -> bool:
    """Whether the mass that reaches a wall becomes a point mass on it."""
    return heaps_at_walls(equation) and equation.s == 0 and equation.diffusion is None


def _why_concentrated(request: Request, t: float) -> str:
    if sticks_to_walls(request.equation):
        cause = "At s = 0 the mass that reaches a wall becomes a point mass on it; use s > 0, or add diffusion."
    elif request.equation.strength < 0:  # a blow-up would have ended the run
        cause = "Diffusion stops the attraction only at a smaller width; raise max_work, or give more diffusion."
    elif request.equation.interaction is None and request.equation.potential is None:
        cause = "The source or a term is too narrow for the cells; widen it, use a smaller domain, or raise max_work."
    elif request.equation.interaction is None:
        cause = "The potential has a wall, a cusp or a very narrow well there; smooth it over a longer distance."
    else:
        remedy = "weaken it" if request.steady else "ask for earlier times, or weaken it"
        cause = f"Attraction can make the solution blow up in finite time; {remedy}."
    return (
        f"By about t = {t:.3g} the mass concentrates into a few cells of the finest lattice, so from then on the "
        f"result is not resolved. {cause}"
    )
