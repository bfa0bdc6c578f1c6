"""The march of one level on even cells."""

import math
from collections import deque
from collections.abc import Callable
from typing import Self

import numpy as np

from fracpme.equation import Equation, has_sources, spreading_rate, spreads_freely, terms_of
from fracpme.lattice.levels.chain import MarchChain
from fracpme.lattice.levels.choice import fastest_parts
from fracpme.lattice.levels.pinning import missed_drift, only_shifted
from fracpme.lattice.levels.sampled import SampledProblem
from fracpme.lattice.levels.spacing import COARSEST_CELLS, AdaptedSpacing, PlannedSpacing
from fracpme.lattice.limits import LEAST_TAIL_TOLERANCE, MAX_CELLS, MOST_CHANGE, MOST_TAIL_TOLERANCE, Limits
from fracpme.lattice.parts import Parts
from fracpme.lattice.start import uncounted_mass
from fracpme.methods.drainage import Drainage
from fracpme.methods.monitors import Settling
from fracpme.methods.request import Request
from fracpme.methods.work import Task, Work
from fracpme.results.gaps import largest_gap
from fracpme.results.state import State, shape_of
from fracpme.terms.base import writes

# With N cells across the solution, these errors fall like 1 / N², as that of the lattice does.
_SETTLING_ERROR = 0.1  # over N²: the distance from its limit within which a flow has settled
_TAIL_ERROR = 4  # over N²: the share of the mass that the window may lose
_TAIL_WIDTHS = {1: 32, 2: 4, 3: 3}  # how far level 0 follows tails, in lengths of the solution, by dimension
_THIN_POWER = 1.5  # fast diffusion is regularized below the typical density over N to this power
_LONGEST_STEP = 8  # over N: the share of the time so far that a step may take
_FIRST_DURATION = 1 / 16  # of the time in which the data spreads: when the flow is first looked at for rest
_LEAST_DURATION = 1e-12  # of the time of the start, so that the duration shows in floating point


class LevelMarch:
    """Marches to every output time. Its h is that of the coarsest run, halved `depth` times.

    Everything that limits the accuracy tightens with the level: h, the step, and the treatment of thin tails.

    Attributes:
        first: The initial data on the first lattice.
        cut: The share of the mass that may lie beyond the grid of `first`.
        states: The outputs, on the cells of the lattice.
        scale: The largest ∫|u| of the start and the outputs.
        unsettled: Where a steady state stands for later outputs, its estimated distance from them.
        chain: The march on the last lattice, with its parts and its cost.
    """

    def __init__(
        self,
        request: Request,
        sampled: SampledProblem,
        spacing: AdaptedSpacing | PlannedSpacing,
        depth: float,
        parts: Parts | None,
        work: Work,
        choose_parts: Callable[[Equation, int, bool, float], Parts] = fastest_parts,
    ) -> None:
        self._choose_parts = choose_parts
        self._request = request
        self._sampled = sampled
        self._spacing = spacing
        self._own_parts = parts
        self._depth = depth
        self._cells = COARSEST_CELLS[request.dim] * 2**depth
        self.first, self.cut = sampled.start(spacing.first, self._limits())
        self.chain = MarchChain(self._parts_at, self.first, self._limits(), work, sampled.scale)
        uncounted = uncounted_mass(request.equation, request.initial, self.first, self.cut)
        self.chain.march.dropped.uncounted = uncounted
        self.unsettled = 0.0
        self._latest = deque[State](maxlen=2)
        self.states: list[State] = []

    def completed(self) -> Task[Self]:
        """Makes the march."""
        request = self._request
        sampled = self._sampled
        if spreads_freely(request.equation):
            for t in request.times:
                self.states.append((yield from self._spacing.reach(self.chain, t)))
        else:
            yield from self._outputs_until_settled()
        self.scale = sampled.scale
        if has_sources(request.equation):
            self.scale = max(shape_of(state).absolute_mass for state in (sampled.fine, *self.states))
        return self

    def _outputs_until_settled(self) -> Task[None]:
        """A step cannot grow near a steady state, so a distant time is reached only by noticing that nothing moves."""
        request = self._request
        may_creep = request.equation.potential is None and request.equation.interaction is not None
        depends_on_time = any(term.depends_on_time for term in terms_of(request.equation))
        has_rates = any(writes(term, "rate") for term in terms_of(request.equation))
        tolerance = max(request.tol, _SETTLING_ERROR / self._cells**2)
        settling = Settling(
            tolerance, self._gap, request.times[-1], has_rates=has_rates, depends_on_time=depends_on_time
        )
        pending = list(reversed(request.times))
        drainage = Drainage()

        def reach(wait: float) -> Task[State | None]:
            """It takes the outputs on the way."""
            while pending and pending[-1] <= request.start + wait:
                output = yield from self.reach(pending.pop())
                self.states.append(output)
            if not pending:
                return None
            state = yield from self.reach(request.start + wait)
            self._latest.append(state)
            drainage.note(state)
            return state

        def only_creeps() -> bool:
            return may_creep and settling.stalled and only_shifted(*self._latest)

        yield from settling.follow(request.start, self._first_duration(), reach, only_creeps)
        if not pending:
            return
        self.unsettled = settling.unsettled
        # Of a flow that creeps, the state before the last is taken, which has crept half as far.
        at_rest = self._latest[0] if settling.time is None else settling.latest
        self.states += [drainage.carried_on(at_rest, t) for t in reversed(pending)]

    def stuck(self) -> float:
        """The error in v of the last output from bodies of mass that should have drifted, and have not."""
        if len(self._latest) < 2:
            return 0.0
        return missed_drift(self._latest[0], self._latest[1], self.chain.parts, self._request.duration)

    def _gap(self, a: State, b: State) -> float:
        return largest_gap(a, b) / (max(shape_of(each).absolute_mass for each in (self._sampled.fine, b)) or 1)

    def _first_duration(self) -> float:
        """Well below the time in which the pressure and diffusion change the data on the scale of the first lattice."""
        equation = self._request.equation
        length = self._spacing.first * self._cells
        height = self._sampled.scale / length**self._request.space_dim
        # Data that is wider than that length is lower. Within too short a time, it would seem to be at rest.
        masses = np.abs(self.first.density)
        if masses.any():
            sizes = masses / self._sampled.domain.geometry.weights(self.first.grid)
            geometric_mean = math.exp(np.average(np.log(sizes[masses > 0]), weights=masses[masses > 0]))
            height = min(height, geometric_mean)
        rate = spreading_rate(equation, height, length)
        return max(_FIRST_DURATION / rate if rate else 1.0, _LEAST_DURATION * self._request.start)

    def reach(self, t: float) -> Task[State]:
        """The state at t, in steps that shrink with h."""
        # Near a steady state the stable step is long, and it would not shrink with h by itself.
        self.chain.longest = _LONGEST_STEP * (t - self._request.start) / self._cells or math.inf
        return (yield from self._spacing.reach(self.chain, t))

    def _parts_at(self, h: float) -> Parts:
        if self._own_parts:
            return self._own_parts
        request = self._request
        density = self._sampled.fine.density
        typical = (self._sampled.scale or 1) / (self._cells * h) ** request.space_dim
        signed = min(density.max(), -density.min()) > 0
        return self._choose_parts(request.equation, request.dim, signed, typical / self._cells**_THIN_POWER)

    def _limits(self) -> Limits:
        dim = self._request.dim
        cells = self._cells
        tolerance = max(self._request.tol / 2, _TAIL_ERROR / cells**2)
        tolerance /= math.sqrt(self._spacing.phases)  # each lattice loses some
        tolerance /= self._sampled.amplification
        tolerance = min(max(tolerance, LEAST_TAIL_TOLERANCE), MOST_TAIL_TOLERANCE)
        tail_cells = (cells * _TAIL_WIDTHS[dim]) ** dim * 2**self._depth
        tail_cells = round(min(tail_cells, MAX_CELLS))
        # The first levels in the plane and in space have so few cells that one bound would give them the same steps,
        # and their differences would not show the error in time.
        most_change = MOST_CHANGE * max(2 ** (dim - 1 - self._depth), 1)
        return Limits(tail_tolerance=tolerance, max_tail_cells=tail_cells, most_change=most_change)
