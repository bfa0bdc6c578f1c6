"""The levels of any method that halves its cells, and the estimate of their errors."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, Generic, Protocol, Self, TypeVar

from fracpme.methods.drainage import gap_in_outflow
from fracpme.methods.estimate import ROUND_OFF, falling_ratio, hidden, remainder
from fracpme.methods.method import Level
from fracpme.methods.request import Request
from fracpme.methods.work import Task, Work
from fracpme.results.gaps import largest_gap
from fracpme.results.solution import Stats
from fracpme.results.state import State

SHORT_DEPTH = math.log2(1.5)  # in levels: 3/2 as many cells, which still fit any bounded domain
_FASTEST = 0.28  # between nodes v is linear, so no error falls faster than h², and a front holds it back further
_LEAST_STEP, _MOST_STEP = 0.7, 2.0  # in depth. Closer levels differ too erratically, and wider steps may overshoot.
_AIM = 0.85  # the share of the tolerance, or of the work that is left, that a level is sized for
_SLOWING = 1.15  # the allowance for a rate that is still slowing


class Run(ABC):
    """A run to every output time, and what it knows of its own error. Errors are shares of `scale`.

    Attributes:
        scale: The mass that the tolerance is relative to.
        stats: What the run has cost.
        setup: Its settings, as plain data.
    """

    scale: float
    stats: Stats
    setup: dict[str, Any]

    @property
    @abstractmethod
    def states(self) -> Iterable[State]:
        """One for each output time."""

    @abstractmethod
    def least_ratio(self, differences: Sequence[float]) -> float:
        """The differences to come are never taken to fall by a smaller ratio than this."""

    def luckiest_ratio(self) -> float:
        """A difference that is less than this times the one before is taken to be that small by chance."""
        return _FASTEST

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

    def gap(self, other: Self, outputs: slice) -> float:
        """The largest difference from another run at these outputs, in v or in the outflow."""
        pairs = zip(list(self.states)[outputs], list(other.states)[outputs], strict=True)
        return max(max(largest_gap(a, b), gap_in_outflow(a, b, self.scale)) for a, b in pairs)

    def share(self, mass: float) -> float:
        """A mass as a share of the scale."""
        return mass / self.scale if mass and self.scale else float(bool(mass))

    def caveat(self, estimate: float) -> str | None:
        """As for `Level`."""
        return None

    def as_level(self, estimate: float, ratio: float) -> Level:
        """The run with this estimate."""
        setup = {**self.setup, "scale": self.scale}
        return Level(self.states, estimate, ratio, self.stats, setup, self.caveat(estimate))


R = TypeVar("R", bound=Run)


class Estimator(Generic[R]):
    """Makes the runs that are asked for with `run_at`, and judges each by its distance from the ones before.

    A level's *depth* is the number of times that its cells have been halved. It need not be a whole number.

    Attributes:
        finest: The run of the last level; None before the first.
        estimate: That of its error.
        depth: Its depth.
    """

    def __init__(self, request: Request, run_at: Callable[[float], Task[R]]) -> None:
        self._later = request.later
        self._run_at = run_at
        # For each level but the first: its step in depth, and the difference that a step of 1 would have shown.
        self._steps: list[float] = []
        self._differences: list[float] = []
        self._falling = self._hidden = 1.0  # the part of the estimate that falls with h, and the part that need not
        self.finest: R | None = None
        self.estimate = 1.0
        self.depth = -1.0

    def level(self, depth: float) -> Task[Level]:
        """The next level."""
        coarser = self.finest
        run = yield from self._run_at(depth)
        if coarser is not None:
            self._note_difference(run, depth - self.depth)
        self.finest = run
        self.depth = depth
        if coarser is None or len(self._differences) < 2:
            return run.as_level(1.0, 1.0)

        fastest = run.luckiest_ratio()
        differences = self._per_halving(fastest)
        to_come = remainder(differences, fastest, run.least_ratio(differences))
        self._falling = max(run.unresolved(coarser, differences), _SLOWING * to_come)
        masses, cancel = run.narrow(coarser)
        self._hidden = hidden(masses, differences, fastest, lasting=cancel)
        self.estimate = min(max(self._falling, self._hidden) + run.unseen(), 1.0)
        return run.as_level(self.estimate, falling_ratio(differences, fastest))

    def short_step(self, step: float = SHORT_DEPTH, least_ratio: float = 0.0) -> Task[Level]:
        """A level only `step` deeper than the finest, whose estimate is carried on by the observed rate.

        It leaves no trace, so that the next level is still a full step from the finest.
        """
        assert self.finest is not None
        run = yield from self._run_at(self.depth + step)
        differences = self._per_halving(run.luckiest_ratio())
        ratio = falling_ratio(differences, run.luckiest_ratio())
        carried = after_short_step(self._falling, max(ratio, least_ratio), step)
        apart = self.gap(run) - self.estimate  # the two may lie further apart than their errors would then allow
        falling = max(run.unresolved(self.finest, differences), carried, apart)
        return run.as_level(min(max(falling, self._hidden) + run.unseen(), 1.0), ratio)

    def next_step(self, tol: float) -> float:
        """The step in depth after which the estimate should be within `tol`, or the first of several such steps."""
        assert self.finest is not None
        if not self._differences:
            return 1.0
        fastest = self.finest.luckiest_ratio()
        differences = self._per_halving(fastest)
        is_first = len(differences) == 1
        ratio = fastest if is_first else falling_ratio(differences, fastest)
        believed = max(ratio, self.finest.least_ratio(differences))
        error = _SLOWING * max(self._differences[-1], ROUND_OFF) * believed / (1 - believed)
        if not is_first and self.estimate > 2 * self._falling:  # something else than the differences sets it
            error = self.estimate
        needed = math.log(_AIM * tol / error) / math.log(ratio)
        if needed <= _MOST_STEP:
            return max(needed, _LEAST_STEP)
        # Only the last step is held to the rate that is believed. The ones before it gain what they really do.
        real = _FASTEST if is_first else falling_ratio(self._per_halving(_FASTEST), _FASTEST)
        before_last = (needed - _LEAST_STEP) * math.log(ratio) / math.log(real)
        return max(before_last / math.ceil(before_last / _MOST_STEP), _LEAST_STEP)

    @property
    def last_difference(self) -> float:
        """How far the finest level would lie from one with cells of twice its width."""
        return self._differences[-1]

    def gap(self, run: R) -> float:
        """The largest difference in v between this run and the finest."""
        assert self.finest is not None
        return run.share(run.gap(self.finest, self._later))

    def _note_difference(self, run: R, step: float) -> None:
        """If errors fall by the ratio r a halving, the difference over a step is r^-step - 1 times the finer error."""
        difference = self.gap(run)
        if step != 1:
            ratio = run.least_ratio(self._differences)
            difference *= (1 / ratio - 1) / (math.pow(ratio, -step) - 1)
        self._steps.append(step)
        self._differences.append(difference)

    def _per_halving(self, fastest: float) -> list[float]:
        """The differences as they would be between halvings that end at the finest level, at the observed rates."""
        if set(self._steps) == {1}:
            return self._differences
        measured = [max(each, ROUND_OFF) for each in self._differences]
        if len(measured) > 1:  # it may be that small only by chance
            measured[-1] = max(measured[-1], measured[-2] * math.pow(fastest, self._steps[-1]))
        result = [measured[-1]]
        for k in reversed(range(1, len(measured))):
            result.append(result[-1] * math.pow(measured[k - 1] / measured[k], 1 / self._steps[k]))
        return result[::-1]


def aimed_levels(estimator: Estimator[R], tol: float, work: Work) -> Iterator[Level | None]:
    """Levels whose depths are chosen so that the last one just meets `tol`, for cells that can have any width."""
    depth = 0.0
    step = 1.0
    earlier = 0.0
    while True:
        level, cost = yield from work.metered(estimator.level(depth))
        yield level
        growth = max(math.pow(cost / earlier, 1 / step), 2) if earlier else 2  # of the work, with each halving
        affordable = math.log(max(_AIM * work.left / cost, 1), growth)
        earlier = cost
        step = min(estimator.next_step(tol), affordable)
        if step < _LEAST_STEP:
            return
        depth += step


class LevelMaker(Protocol):
    """What `halving_levels` needs of an `Estimator`."""

    def level(self, depth: float) -> Task[Level]:
        """The next level."""

    def short_step(self) -> Task[Level]:
        """A level between the finest and the next."""


def halving_levels(maker: LevelMaker, tol: float, work: Work) -> Iterator[Level | None]:
    """The levels of the depths 0, 1, 2 and so on, while the next is likely to fit within the work that is left.

    Halving h costs up to 16 times the work, so a short step is taken if that should be enough, or is all that is left.
    """

    earlier = 0.0
    for depth in itertools.count():
        finest, cost = yield from work.metered(maker.level(depth))
        yield finest
        growth = max(cost / earlier, 2) if earlier else 2
        earlier = cost
        hoped = after_short_step(finest.estimate, finest.ratio)
        is_wanted = hoped <= tol or cost * growth > work.left
        if is_wanted and hoped < finest.estimate < 1 and cost * growth**SHORT_DEPTH <= work.left:
            yield (yield from maker.short_step())
        if cost * growth > work.left:
            return


def refinement(depth: float) -> float:
    """How many times the cells of level 0 this level has. After a short step it is exactly 1.5 times a power of two."""
    return round(math.pow(2, depth), 9)


def after_short_step(error: float, ratio: float, step: float = SHORT_DEPTH) -> float:
    """An estimate, carried on to a level that is only `step` deeper."""
    return error * _SLOWING * math.pow(ratio, step)
