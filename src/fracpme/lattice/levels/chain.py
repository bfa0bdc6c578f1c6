"""A march whose h changes as the solution spreads or contracts."""

import math
from collections.abc import Callable, Sequence

from fracpme.lattice.domains.choice import domain_of
from fracpme.lattice.limits import Limits
from fracpme.lattice.march.lockstep import Lockstep
from fracpme.lattice.march.march import March
from fracpme.lattice.parts import Parts
from fracpme.lattice.start import first_state
from fracpme.methods import prices
from fracpme.methods.method import total_stats
from fracpme.methods.work import Task, Work
from fracpme.results.solution import Stats
from fracpme.results.state import State

_STEPS_TO_TELL = 32  # after which a new march would have seen a concentration again
# In evaluations of the rate: the cost of an output, and that of the rest of a step.
_OUTPUT = 8
_BOOKKEEPING = 0.5


class MarchChain:
    """A chain of marches, each on its own lattice, that reports its work as it goes.

    Merging pairs of cells keeps V at the remaining nodes exactly, and splitting them keeps v everywhere.

    Attributes:
        march: The present one.
        parts: Those of that march, as `parts_at` gives them for its h.
        longest: A limit on every step.
        cost: Its own work so far.
    """

    def __init__(
        self, parts_at: Callable[[float], Parts], start: State, limits: Limits, work: Work, scale: float
    ) -> None:
        self._parts_at = parts_at
        self._limits = limits
        self._work = work
        self._scale = scale
        self.cost = 0.0
        self._finished = Stats(0, 0, 0)
        self.longest = math.inf
        self._concentrated_at: float | None = None
        self._others: Sequence[MarchChain] = ()
        self._lockstep: Lockstep | None = None
        self._begin(start)

    def lead(self, others: Sequence["MarchChain"], lockstep: Lockstep) -> None:
        """Takes these along, on the same lattices and in the same steps."""
        self._others = others
        self._lockstep = lockstep
        self.march.lead([other.march for other in others], lockstep)

    @property
    def stats(self) -> Stats:
        """The cost so far, on all lattices."""
        return total_stats([self._finished, self.march.stats])

    @property
    def concentrated_at(self) -> float | None:
        """Since when the forces have held mass in a few cells; None if they do not, or a finer h has resolved it."""
        if self.march.concentrated_at is None:
            return self._concentrated_at if self.march.steps < _STEPS_TO_TELL else None
        return self.march.concentrated_at if self._concentrated_at is None else self._concentrated_at

    def restart(self, state: State, h: float) -> None:
        """Goes on from `state` on the lattice of h."""
        self._finished = self.stats
        self._concentrated_at = self.concentrated_at
        equation = self.parts.equation
        before = self.march.dropped
        self._begin(first_state(equation, domain_of(equation).geometry.presented(state), h, self._limits)[0])
        self.march.dropped.uncounted = before.uncounted
        self.march.dropped.gained = before.gained
        for other in self._others:
            other.restart(other.march.latest(state.t), h)
        if self._lockstep is not None:
            self.lead(self._others, self._lockstep)

    def step_towards(self, t: float) -> bool:
        """Takes a step unless it would pass t, and says whether it did."""
        self.march.longest = self.longest
        if self.march.covers(t):
            return False
        self.march.advance()
        self.march.check_stiffness(t, self._work.limit / prices.STEP)
        self._pay()
        return True

    def reach(self, t: float) -> Task[State]:
        """The state at t."""
        while self.step_towards(t):
            yield
        state = self.march.output(t)
        self._pay(outputs=1)
        return state

    def _begin(self, start: State) -> None:
        self.parts = parts = self._parts_at(start.grid.h)
        self.march = March(parts, start, "adaptive", None, self._limits)
        self.march.scale = max(self.march.scale, self._scale)
        self._paid = self._paid_readings = 0
        self._weight = 1.0 if parts.equation.mobility.lipschitz else prices.IMPLICIT
        sweeps = parts.equation.radial and parts.equation.strength  # a shell then takes as long as a cell in space
        self._per_cell = prices.PER_CELL[3 if sweeps else start.grid.dim]
        self._spend(prices.RESTART + 4 * self._per_cell * self.march.grid.size)

    def _spend(self, units: float) -> None:
        self.cost += units
        self._work.spend(units)

    def _pay(self, outputs: int = 0) -> None:
        grid = self.march.grid
        evaluations = self.march.stats.evaluations
        each = prices.EVALUATION + (self._per_cell + prices.PER_CALL * self.march.pointwise_rates) * grid.size
        readings, vectorised = self.march.readings
        reading = prices.READING + (prices.PER_CELL[1] if vectorised else prices.PER_CALL) * grid.size
        as_evaluations = self._weight * (evaluations - self._paid) + _OUTPUT * outputs + _BOOKKEEPING
        units = prices.STEP + each * as_evaluations
        self._spend(units + reading * (readings - self._paid_readings))
        self._paid = evaluations
        self._paid_readings = readings
        for other in self._others:
            other._pay(outputs)
