"""Chooses h over time.

The coarsest run finds its own way: it doubles h as the solution spreads, and halves h as it contracts. Every finer run
follows one plan that is drawn from it, with all of its spacings halved once more for each level.
So those differ in nothing but their resolution, as the estimate needs. The coarsest run may have had finer cells early
on than the plan has. It enters only the first difference, which can make the observed ratio worse, but never better
than the run trusts.
"""

import bisect
import math
from collections.abc import Sequence

from fracpme.equation import may_collapse, may_contract, terms_of
from fracpme.lattice.levels.chain import MarchChain
from fracpme.lattice.levels.sampled import SHORTEST, SampledProblem, length_of
from fracpme.lattice.limits import length_reached
from fracpme.lattice.march.march import March
from fracpme.methods.monitors import BlowUpError
from fracpme.methods.request import Request
from fracpme.methods.work import DEFAULT_WORK, OutOfWork, Task, Work
from fracpme.mobilities.base import at_zero
from fracpme.results.state import State

COARSEST_CELLS = {1: 16, 2: 8, 3: 5}  # across the solution's length, by dimension

_TAILS = 1e-3  # of the maximum: the extent of a solution with tails ends below this
_VANISHING = 1e-12  # and that of any other below this
_EARLY_INJECTION = 4  # what enters while the solution is this many times narrower than at the first output is light
_FINER_THAN_DATA = 2  # the most that an injection refines the first cells, which have to cover the data too
_MOST_CONTRACTION = 2.0**20  # a solution that shrinks by more than this has collapsed
_ROUNDING = 1.4  # about √2. A spacing is rounded down to a power of two, so this centres it on what is wanted.
_LEAST_H = 2.0**-36  # of the data's distance from 0, which leaves finer levels room in floating point
# The first cells need not resolve a length that is this many times below that of the first output.
_FORGOTTEN = 32
_FORGOTTEN_UNDER_FORCES = 1024
# The solution's length, over `COARSEST_CELLS` cells, at which h is doubled or halved.
_TOO_WIDE = 1.5
_TOO_NARROW = 0.375
_FEWEST_CELLS = 2.5  # across the solution's length, in any dimension
_REVIEW_EVERY = 4  # steps
_SHARE_OF_WORK = 1 / 4  # for the coarsest run, since an estimate needs two more levels
_WORK_ON_A_PEAK = DEFAULT_WORK / 50  # after this much, the coarsest run stops following mass into ever fewer cells


class Collapse(Exception):
    """The coarsest run would halve h for ever, in ever shorter steps. It never reaches the user.

    Attributes:
        h: A spacing that suited the solution at its widest.
    """

    def __init__(self, h: float) -> None:
        self.h = h


class AdaptedSpacing:
    """Keeps the solution's length near `COARSEST_CELLS` cells, and records how. It halves h no further than `finest`.

    Attributes:
        history: The time at which each h was taken up, and that h.
    """

    phases = 4  # a guess at the number of lattices, which it cannot know

    def __init__(self, request: Request, sampled: SampledProblem, work: Work, finest: float = 0.0) -> None:
        self._most_work = _SHARE_OF_WORK * work.left
        equation = request.equation
        self._sampled = sampled
        self._cells = COARSEST_CELLS[request.dim]
        self._request = request
        self._finest = finest if may_contract(equation) else math.inf
        has_tails = not equation.mobility.lipschitz or at_zero(equation.mobility) > 0
        has_tails = has_tails or sampled.sources.fine is not None or any(term.has_tails for term in terms_of(equation))
        # An attracting pressure can draw a peak out of a wide body. The cells then follow the peak while it lasts.
        self._attracts = equation.strength < 0
        self._narrow_peak = math.inf
        self._faint = _TAILS if has_tails else _VANISHING
        h = max(_ROUNDING * self._first_length() / self._cells, _LEAST_H * sampled.farthest)
        self.history = [(request.start, sampled.spacing(h))]

    def _first_length(self) -> float:
        """The length that the first lattice has to resolve: the least of those of the data and the sources."""
        fine = self._sampled.fine
        sources = self._sampled.sources
        length = self._length_of_data()
        if sources.fine:
            length = min(length or math.inf, self._length_of(sources.fine))
        if sources.injected:
            length = min(length or math.inf, self._length_of_injection(sources.injected, length))
        if self._sampled.domain.box:
            length = max(length, *(self._length_of(each) for each in (fine, sources.fine, sources.injected) if each))
        return length or fine.grid.h * self._cells

    def _length_of_data(self) -> float:
        """What happens at lengths far below that of the first output is forgotten by then, so they do not count."""
        request = self._request
        sampled = self._sampled
        fine = sampled.fine
        # Beside a point mass all other data is faint, and yet the cells have to cover it.
        faint = _VANISHING if sampled.has_point_mass else self._faint
        length = length_of(fine.density, fine.grid, faint, sampled.domain) if sampled.width else 0.0
        is_forced = may_contract(request.equation)
        if not fine.mass or (length and is_forced):
            return length
        least = self._as_in_space(SHORTEST)
        reach = length_reached(request.equation, abs(fine.mass), request.space_dim, self._wait, length or least)
        if reach <= least:
            return length
        return max(length, reach / self._as_in_space(_FORGOTTEN_UNDER_FORCES if is_forced else _FORGOTTEN))

    def _length_of_injection(self, injected: State, of_data: float) -> float:
        own = 0.0 if self._sampled.sources.is_at_a_point else self._length_of(injected)
        early_reach = self._reach_of_injection(self._wait) / _EARLY_INJECTION
        return max(own, early_reach, of_data / _FINER_THAN_DATA) or self._length_of(injected)

    @property
    def _wait(self) -> float:
        """The time up to the first output; a unit of time for a steady state."""
        return 1.0 if self._request.steady else self._request.wait

    def _as_in_space(self, ratio: float) -> float:
        """Above three dimensions, the ratio of lengths that gives the ratio of volumes which this one has in space."""
        return math.pow(ratio, min(3 / self._request.space_dim, 1))

    def _reach_of_injection(self, duration: float) -> float:
        """How far the pressure and diffusion spread what is injected in this time; 0 if they do not."""
        request = self._request
        least = self._as_in_space(SHORTEST)
        mass = self._sampled.sources.injection_rate * duration
        reach = length_reached(request.equation, mass, request.space_dim, duration, least)
        return min([reach, *(high - low for low, high in self._sampled.domain.where.spans)]) if reach > least else 0.0

    def _length_of(self, cells: State | March) -> float:
        return length_of(cells.density, cells.grid, self._faint, self._sampled.domain)

    @property
    def first(self) -> float:
        """The first h."""
        return self.history[0][1]

    @property
    def _widest(self) -> float:
        return max(h for _, h in self.history)

    def reach(self, chain: MarchChain, t: float) -> Task[State]:
        """The state at t, with h changed on the way as the solution asks."""
        while chain.step_towards(t):
            march = chain.march
            if chain.cost > self._most_work:
                is_collapsing = march.peak > self._narrow_peak and self._widest > 2 * march.grid.h
                if is_collapsing and _can_blow_up(self._request, march):
                    raise _blow_up(march.t)
                raise OutOfWork
            if march.steps % _REVIEW_EVERY == 0 and (h := self._wanted(march, chain.cost)) != march.grid.h:
                self.history.append((march.t, h))
                chain.restart(march.output(), h)
            yield
        return (yield from chain.reach(t))

    def _wanted(self, march: March, cost: float) -> float:
        """The h to go on with: the present one, twice that or half."""
        h = march.grid.h
        length = self._length_of(march)
        widest = self._widest
        if not may_contract(self._request.equation):  # the peak on a narrow source never spreads, but the mass does
            length = max(length, self._reach_of_injection(march.t - self._request.start))
        is_wide = length > _TOO_WIDE * self._cells * h
        if is_wide and march.peak < self._narrow_peak / 2:
            return self._sampled.spacing(2 * h)

        has_had_time_to_spread = march.steps >= 2 * self._cells  # a point mass is narrow too
        is_narrow = has_had_time_to_spread and 0 < length < max(_TOO_NARROW * self._cells, _FEWEST_CELLS) * h
        is_concentrated = march.concentrated_at is not None
        if self._attracts and is_concentrated:
            is_narrow = True
            self._narrow_peak = march.peak
        if h <= self._finest:
            return h

        is_stalled = is_concentrated and h < widest / 4 and cost > _WORK_ON_A_PEAK
        has_collapsed = is_narrow and h * _MOST_CONTRACTION <= widest
        if is_stalled or has_collapsed:
            raise _blow_up(march.t) if _can_blow_up(self._request, march) else Collapse(widest)
        return h / 2 if is_narrow else h

    def plan(self, times: Sequence[float]) -> list[tuple[float, float]]:
        """The time at which the finer runs take up each h, and that h at the coarsest run's resolution.

        An error made while the solution is narrow fades as it spreads. So until the solution has the width of an output
        to come, h is only the geometric mean of what that output and the present state would ask for.
        """
        switches, spacings = zip(*self.history, strict=True)
        needed = [spacings[max(bisect.bisect_left(switches, t) - 1, 0)] for t in times]
        for i in reversed(range(len(times) - 1)):
            needed[i] = min(needed[i : i + 2])
        phases: list[tuple[float, float]] = []
        for t in sorted({*switches, *times[:-1]}):
            now = spacings[bisect.bisect_right(switches, t) - 1]
            later = needed[bisect.bisect_right(times, t, hi=len(times) - 1)]
            doublings = round(math.log2(later / now))
            h = now if now >= later else later / 2 ** (doublings // 2)
            if not phases or h != phases[-1][1]:
                phases.append((t, h))
        return phases


class PlannedSpacing:
    """Follows the coarsest run's plan at a finer resolution."""

    def __init__(self, phases: Sequence[tuple[float, float]], refinement: float, request: Request) -> None:
        self.phases = len(phases)
        self._request = request
        (_, self.first), *self._later = [(t, h / refinement) for t, h in phases]

    def reach(self, chain: MarchChain, t: float) -> Task[State]:
        """The state at t, with h changed on the way as planned."""
        while self._later and self._later[0][0] < t:
            switch, h = self._later.pop(0)
            chain.restart((yield from self._reach(chain, switch)), h)
        return (yield from self._reach(chain, t))

    def _reach(self, chain: MarchChain, t: float) -> Task[State]:
        while chain.step_towards(t):
            march = chain.march
            is_due = march.concentrated_at is not None and march.steps % _REVIEW_EVERY == 0
            if is_due and _can_blow_up(self._request, march):
                raise _blow_up(march.t)  # which the coarsest run was too coarse to see
            yield
        return (yield from chain.reach(t))


def _can_blow_up(request: Request, march: March) -> bool:
    """Whether mass in a few cells may be a blow-up. If not, the cells are merely too coarse."""
    return may_collapse(request.equation, request.space_dim, march.peak)


def _blow_up(t: float) -> BlowUpError:
    return BlowUpError.at(
        t,
        f"the solution blows up at about t = {t:.2g}: on the finest cells that were tried, attraction draws its "
        "mass into a few of them. Ask for earlier times, or give less mass, a weaker strength or more diffusion",
    )
