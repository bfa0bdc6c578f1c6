"""The error estimate of even, adaptive and graded cells, from the differences between levels.

It is Richardson's argument, made cautious. Let d be the largest difference in v from the level before. If errors fall
by the ratio r with each halving of the cells, the finest level has the error d r / (1 - r). The estimate is

    max(1.15 d r / (1 - r), lower bound, what narrow parts of the data may hide) + bias.

Here r is the observed ratio, but no better than the run trusts. That takes two differences, and so three levels. The
other three terms cover errors that the levels share; `Run` describes them.

A level's *depth* is the number of times that the cells of the first level have been halved: the logarithm to base 2 of
its refinement. It need not be a whole number.

An example. Levels of the depths 0, 1 and 3 differ by 8e-3 and 2.4e-3, and the run trusts the ratio 1/2 and finds 0.4
plausible. The last step was two halvings, so at that trusted ratio a single one would have shown 2.4e-3 / 3 = 8e-4.
Against 8e-3 two halvings earlier, that is an observed ratio of 0.32. It is not plausible, so the difference counts as
8e-3 · 0.4² = 1.28e-3. With r = 1/2, the first term is 1.15 · 1.28e-3.
"""

import math
from collections.abc import Callable
from typing import Generic, TypeVar

from fracpme.methods.estimate import ROUND_OFF, SECOND_ORDER, UNKNOWN, falling_ratio, hidden, remainder
from fracpme.methods.method import Level
from fracpme.methods.request import Request
from fracpme.methods.run import Run
from fracpme.methods.work import Task

SHORT_DEPTH = math.log2(1.5)  # 3/2 as many cells, which still fit any bounded domain
_SLOWING = 1.15  # a margin for a rate that is still slowing
_MOSTLY_OTHER = 2  # an estimate that is this many times its falling part is not set by the differences
_DIGITS_OF_REFINEMENT = 9  # so that it is exactly 1.5 times a power of two after a short step

R = TypeVar("R", bound=Run)


class Estimator(Generic[R]):
    """Makes the run of any depth with `run_at`, and judges each by its distance from the ones before.

    Attributes:
        finest: The run of the last level; None before the first.
        estimate: The estimate of its error.
        depth: Its depth.
    """

    def __init__(self, request: Request, run_at: Callable[[float], Task[R]]) -> None:
        self._later = request.later
        self._run_at = run_at
        # For each level but the first: its step in depth, and the difference that a step of 1 would have shown.
        self._steps: list[float] = []
        self._differences: list[float] = []
        self._falling = UNKNOWN  # the larger of the first two terms of the estimate, which fall with h
        self._hidden = UNKNOWN  # the third, which need not
        self.finest: R | None = None
        self.estimate = UNKNOWN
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
            return run.as_level(UNKNOWN, ratio=1.0)

        plausible = run.plausible_ratio()
        differences = self._per_halving(plausible)
        extrapolated = _SLOWING * remainder(differences, plausible, run.trusted_ratio(differences))
        self._falling = max(run.lower_bound(coarser, differences), extrapolated)
        self._hidden = hidden(run.narrow_parts(), differences, plausible)
        self.estimate = self._total(run, self._falling)
        return run.as_level(self.estimate, falling_ratio(differences, plausible))

    def short_step(self, step: float = SHORT_DEPTH, trusted_ratio: float = 0.0) -> Task[Level]:
        """A level only `step` deeper than the finest. Its difference would be erratic, so it inherits the estimate.

        That estimate already allows for the trusted ratio, so over the short step it falls by the observed one. A
        caller that takes short steps of many sizes bounds that by `trusted_ratio`.

        It leaves no trace, so that the next level is still a full step from the finest.
        """
        assert self.finest is not None
        run = yield from self._run_at(self.depth + step)
        plausible = run.plausible_ratio()
        differences = self._per_halving(plausible)
        ratio = falling_ratio(differences, plausible)
        inherited = after_short_step(self._falling, max(ratio, trusted_ratio), step)
        falling = max(run.lower_bound(self.finest, differences), inherited)
        return run.as_level(self._total(run, falling), ratio)

    @property
    def has_difference(self) -> bool:
        """Whether there have been two levels."""
        return bool(self._differences)

    @property
    def last_difference(self) -> float:
        """How far the finest level would lie from one with cells of twice its width."""
        return self._differences[-1]

    def forecast(self) -> tuple[float, float]:
        """About the estimate of the finest level, and the ratio at which the estimates to come should fall.

        It needs only two levels. With so few, it hopes for the best ratio that is plausible.
        """
        assert self.finest is not None
        plausible = self.finest.plausible_ratio()
        differences = self._per_halving(plausible)
        has_estimate = len(differences) > 1
        ratio = falling_ratio(differences, plausible) if has_estimate else plausible
        if has_estimate and self.estimate > _MOSTLY_OTHER * self._falling:
            return self.estimate, ratio
        trusted = max(ratio, self.finest.trusted_ratio(differences))
        return _SLOWING * max(self.last_difference, ROUND_OFF) * trusted / (1 - trusted), ratio

    @property
    def observed_ratio(self) -> float:
        """The ratio at which the differences have fallen, without the run's caution; second order until it is known."""
        if len(self._differences) < 2:
            return SECOND_ORDER
        return falling_ratio(self._per_halving(SECOND_ORDER), SECOND_ORDER)

    def gap(self, run: R) -> float:
        """The largest difference in v between this run and the finest."""
        assert self.finest is not None
        return run.share(run.gap(self.finest, self._later))

    def _total(self, run: R, falling: float) -> float:
        return min(max(falling, self._hidden) + run.bias(), UNKNOWN)

    def _note_difference(self, run: R, step: float) -> None:
        """If errors fall by the ratio r a halving, the difference over a step is r^-step - 1 times the finer error."""
        difference = self.gap(run)
        if step != 1:
            ratio = run.trusted_ratio(self._differences)
            difference *= (1 / ratio - 1) / (math.pow(ratio, -step) - 1)
        self._steps.append(step)
        self._differences.append(difference)

    def _per_halving(self, plausible: float) -> list[float]:
        """The differences as they would be between levels that are whole halvings apart, and end at the finest.

        Over the step from level k - 1 to level k, they have fallen by the ratio (d_k / d_(k-1))^(1 / step) a halving.
        The result ends in the last difference, and has those ratios.
        """
        if set(self._steps) == {1}:
            return self._differences
        measured = [max(each, ROUND_OFF) for each in self._differences]
        if len(measured) > 1:  # the last may be that small only by chance
            measured[-1] = max(measured[-1], measured[-2] * math.pow(plausible, self._steps[-1]))
        backwards = [measured[-1]]
        for k in reversed(range(1, len(measured))):
            rise = math.pow(measured[k - 1] / measured[k], 1 / self._steps[k])
            backwards.append(backwards[-1] * rise)
        return backwards[::-1]


def refinement(depth: float) -> float:
    """How many times the cells of the first level a level of this depth has, along an axis."""
    return round(math.pow(2, depth), _DIGITS_OF_REFINEMENT)


def after_short_step(error: float, ratio: float, step: float = SHORT_DEPTH) -> float:
    """An estimate, carried on to a level that is only `step` deeper."""
    return error * _SLOWING * math.pow(ratio, step)
