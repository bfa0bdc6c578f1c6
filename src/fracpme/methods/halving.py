"""The levels of any method that halves its cells, and the estimate of their errors."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, Generic, Self, TypeVar

from fracpme.methods.estimate import falling_ratio, hidden, remainder
from fracpme.methods.method import Level
from fracpme.methods.request import Request
from fracpme.methods.work import Work, in_turns
from fracpme.results.gaps import largest_gap
from fracpme.results.solution import Stats
from fracpme.results.state import State

_SHORT_STEP = math.log2(1.5)  # in levels: 3/2 as many cells, which still fit any bounded domain
_FASTEST = 0.28  # between nodes v is linear, so no error falls faster than h², and a front holds it back further
_SLOWING = 1.15  # the allowance for a rate that is still slowing


class Run(ABC):
    """A run to every output time, and what it knows of its own error. Errors are shares of `scale`.

    Attributes:
        states: One for each output time.
        scale: The mass that the tolerance is relative to.
        stats: What the run has cost.
        setup: Its settings, as plain data.
    """

    states: list[State]
    scale: float
    stats: Stats
    setup: dict[str, Any]

    @abstractmethod
    def least_ratio(self, differences: Sequence[float]) -> float:
        """The differences to come are never taken to fall by a smaller ratio than this."""

    @abstractmethod
    def unresolved(self, coarser: Self, differences: Sequence[float]) -> float:
        """An error that the run has at least, however well it agrees with the coarser ones."""

    @abstractmethod
    def narrow(self, coarser: Self) -> tuple[list[float], bool]:
        """The shares of the mass in parts of the data that the cells may have smeared, and whether signs cancel there.

        What a smear cancels is lost for good, and several levels in a row may lose the same amount.
        """

    @abstractmethod
    def unseen(self) -> float:
        """An error that no difference between levels would show, and that adds to the rest."""

    def share(self, mass: float) -> float:
        """A mass as a share of the scale."""
        return mass / self.scale if mass and self.scale else float(bool(mass))

    def obstacle(self, estimate: float) -> str | None:
        """As for `Level`."""
        return None

    def as_level(self, estimate: float, ratio: float) -> Level:
        """The run with this estimate."""
        setup = {**self.setup, "scale": self.scale}
        return Level(self.states, estimate, ratio, self.stats, setup, self.obstacle(estimate))


R = TypeVar("R", bound=Run)


class Estimator(Generic[R]):
    """Makes the runs that are asked for with `run_at`, and judges each by its distance from the ones before.

    Attributes:
        finest: The run of the last whole level; None before the first.
        estimate: That of its error.
        depth: Its level.
    """

    def __init__(self, request: Request, run_at: Callable[[float], R]) -> None:
        self._later, self._run_at = request.later, run_at
        self._differences: list[float] = []
        self._falling = self._hidden = 1.0  # the part of the estimate that falls with h, and the part that need not
        self.finest: R | None = None
        self.estimate, self.depth = 1.0, -1

    def level(self, depth: float) -> Level:
        """The next whole level, or one a short step towards it."""
        coarser, differences, step = self.finest, self._differences, depth - self.depth
        run, estimate, ratio = self._run_at(depth), 1.0, 1.0
        if coarser is not None and step == 1:
            differences.append(self.gap(run))
        if coarser is not None and len(differences) > 1:
            ratio, falling = falling_ratio(differences, _FASTEST), run.unresolved(coarser, differences)
            if step == 1:
                to_come = remainder(differences, _FASTEST, run.least_ratio(differences))
                self._falling = falling = max(falling, _SLOWING * to_come)
                masses, cancel = run.narrow(coarser)
                self._hidden = hidden(masses, differences, _FASTEST, lasting=cancel)
            else:  # The rate is carried on, unless the two runs lie further apart than their errors would then allow.
                falling = max(falling, _after_short_step(self._falling, ratio), self.gap(run) - self.estimate)
            estimate = min(max(falling, self._hidden) + run.unseen(), 1.0)
        if step == 1:
            self.finest, self.estimate, self.depth = run, estimate, self.depth + 1
        return run.as_level(estimate, ratio)

    def gap(self, run: R) -> float:
        """The largest difference in v between this run and the finest."""
        assert self.finest is not None
        return run.share(max(map(largest_gap, run.states[self._later], self.finest.states[self._later])))


def halving_levels(level: Callable[[float], Level], tol: float, work: Work) -> Iterator[Level | None]:
    """`level(0)`, `level(1)` and so on, while the next is likely to fit within the work that is left.

    Halving h costs up to 16 times the work, so a short step is taken if that should be enough, or is all that is left.
    """

    def priced(depth: int) -> tuple[Level, float]:
        before = work.spent
        return level(depth), work.spent - before

    earlier = 0.0
    for depth in itertools.count():
        finest, cost = yield from in_turns(partial(priced, depth))
        yield finest
        growth, earlier = max(cost / earlier, 2) if earlier else 2, cost
        hoped = _after_short_step(finest.estimate, finest.ratio)
        is_wanted = hoped <= tol or cost * growth > work.left
        if is_wanted and hoped < finest.estimate < 1 and cost * growth**_SHORT_STEP <= work.left:
            yield (yield from in_turns(partial(level, depth + _SHORT_STEP)))
        if cost * growth > work.left:
            return


def refinement(depth: float) -> float:
    """How many times the cells of level 0 this level has. After a short step it is exactly 1.5 times a power of two."""
    return round(math.pow(2, depth), 9)


def _after_short_step(error: float, ratio: float) -> float:
    return error * _SLOWING * math.pow(ratio, _SHORT_STEP)
