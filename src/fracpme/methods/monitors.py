"""Monitors watch the states of a run, and tell when it has settled, blown up or run away."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Generic, Self, TypeVar

from fracpme.exceptions import ArgumentError
from fracpme.methods.estimate import ROUND_OFF
from fracpme.methods.work import Task

_MOST_DOUBLINGS = 80  # of the time, after which a flow is taken not to settle
_FALLING = 0.9  # changes fall if each is less than this times the one before
_DRIFTING = 1.5  # a change that is more than this times the one before is a drift, whose changes double
_STALLED = 0.5  # and one that is more than this times it has hardly fallen
_FASTEST_FALL = 0.5  # the changes to come are never taken to fall by a smaller ratio
_FAINT_CHANGE = 1e-5  # of the tolerance: changes below this count as noise, unless they grow
_NOISE_RANGE = 4.0  # changes that have fallen by less than this factor in two doublings have stopped falling
# An algebraic approach has a steady ratio, and no tiny one. An exponential one squares its ratio with each doubling.
_LEAST_ALGEBRAIC_RATIO = 0.1
_STEADY_RATIO = 0.6, 2.0  # the range of the last ratio over the one before
# The shares of the tolerance that the distance from the limit, or a drift, may take.
_ALGEBRAIC_SHARE = 1 / 4
_EXPONENTIAL_SHARE = 1 / 1000
_DRIFT_SHARE = 1 / 4

# Near a blow-up by a source, the step is a share of the time that is left, and max |u| is a negative power of that. A
# stiff source has short steps too, but no growth. The steps are given as shares of the time so far.
_CALM_STEP = 1e-5
_EXPLOSIVE_STEP = 1e-9
_EXPLOSIVE_GROWTH = 1e3

S = TypeVar("S")


class BlowUpError(ArgumentError):
    """The solution ends at about the time `t`, before an output that was asked for."""

    t = math.nan

    @classmethod
    def at(cls, t: float, message: str) -> Self:
        """The error with this time."""
        error = cls(message)
        error.t = t
        return error


class Monitor(ABC, Generic[S]):
    """Looks out for one event, in states of whatever form a method has.

    Attributes:
        time: When the event was first seen; None until then.
    """

    time: float | None = None

    def observe(self, t: float, state: S) -> bool:
        """Takes note of the state at t, and says whether the event has been seen by now."""
        if self.time is None and self._sees(t, state):
            self.time = t
        return self.time is not None

    @abstractmethod
    def _sees(self, t: float, state: S) -> bool:
        """Whether this state shows the event, given the earlier ones."""


class Growth:
    """Follows a size, such as the peak of u or its extent. Every sign of blow-up is that one has grown."""

    def __init__(self) -> None:
        self._least = math.inf

    def factor(self, size: float) -> float:
        """Takes note of the size, and returns how many times its least positive value so far it is."""
        self._least = min(self._least, size or math.inf)
        return size / self._least


class Explosion(Monitor[tuple[float, float]]):
    """Given the last step as a share of the time so far, and a size, tells when that size becomes infinite.

    It has then grown by `factor` since the share was last above `calm`, while the share has fallen below `short`.
    """

    def __init__(self, calm: float, short: float, factor: float) -> None:
        self._calm = calm
        self._short = short
        self._factor = factor
        self._calm_size = math.inf

    def _sees(self, t: float, state: tuple[float, float]) -> bool:
        share, size = state
        if share > self._calm:
            self._calm_size = size or math.inf
        return share < self._short and size > self._factor * self._calm_size


def explosion_by_source() -> Explosion:
    """The monitor for a density that a source may drive to infinity."""
    return Explosion(_CALM_STEP, _EXPLOSIVE_STEP, _EXPLOSIVE_GROWTH)


def blown_up_by_source(t: float, peak: float) -> BlowUpError:
    """The error for what that monitor has seen."""
    return BlowUpError.at(
        t,
        f"the solution blows up at about t = {t:.6g}: max |u| has reached {peak:.3g}, in ever shorter steps. Ask for "
        "earlier times, or give a source that grows more slowly with u",
    )


class Settling(Monitor[S]):
    """Watches how far v moves between times whose distance from the start doubles. `gap` measures that.

    Near a steady state these changes fall: very fast if the approach is exponential, and by a fixed ratio if it is
    algebraic, as where thin mass drains away for m > 2. A slow drift shows as changes that grow instead.

    But a drift may still lie hidden beneath the changes, so what is left of them has to be harmless up to the time
    `end`. That is asked of an algebraic approach, or of a steady state, only if the equation `has_rates`, such as a
    source or diffusion. It would take very long, and without them the flow has no slow leak to hide.

    A flow under terms that `depends_on_time` never counts as settled.

    Attributes:
        changes: sup |v(2t) - v(t)| / ∫|u0| for each doubling so far.
    """

    def __init__(
        self,
        tolerance: float,
        gap: Callable[[S, S], float],
        end: float = math.inf,
        *,
        has_rates: bool = False,
        depends_on_time: bool = False,
    ) -> None:
        self._depends_on_time = depends_on_time
        self._tolerance = tolerance
        self._gap = gap
        self._end = end
        self._has_rates = has_rates
        self._latest: S | None = None
        self._t = 0.0  # of the latest state
        self._interval = 0.0  # since the one before
        self.changes: list[float] = []

    def follow(
        self,
        start: float,
        wait: float,
        reach: Callable[[float], Task[S | None]],
        gives_up: Callable[[], bool] = lambda: False,
    ) -> Task[float]:
        """Follows a flow through times that double, until it has settled.

        Particles and all cells wait in this loop. `steady/flow.py` does not wait for rest: it stops as soon as Newton's
        method finds a stable state nearby. And `Rest` tells a march at a fixed h, step by step, that only round-off
        is left.

        It returns the last time since the start. If a steady state is asked for and none comes, that is an error.

        Args:
            start: The time of the initial data.
            wait: The first time since then at which to look.
            reach: Marches on to a time since the start. It gives the state there, or None if the run is over first.
            gives_up: Asked after each state that has not settled, whether to stop all the same.
        """
        while True:
            state = yield from reach(wait)
            if state is None or self.observe(start + wait, state) or gives_up():
                return wait
            if self.endless and self._end == math.inf:
                raise self.refusal(start + wait)
            wait *= 2

    def _sees(self, t: float, state: S) -> bool:
        if self._depends_on_time:
            return False
        if self._latest is not None:
            self.changes.append(self._gap(self._latest, state))
        self._latest = state
        self._interval = t - self._t
        self._t = t
        return self._settled

    @property
    def latest(self) -> S:
        """The last state that it has seen."""
        assert self._latest is not None
        return self._latest

    @property
    def endless(self) -> bool:
        """Whether the flow has been followed for so long that it is taken not to settle."""
        return len(self.changes) >= _MOST_DOUBLINGS

    @property
    def distance(self) -> float:
        """The estimated distance from the last state to the limit; 1 while the changes do not fall."""
        if len(self.changes) < 3:
            return 1.0
        first, second, last = self.changes[-3:]
        is_tiny = max(second, last) <= max(_FAINT_CHANGE * self._tolerance, ROUND_OFF)
        if is_tiny and last <= _DRIFTING * second + ROUND_OFF:
            return max(second, last, ROUND_OFF)
        if not (second < _FALLING * first and last < _FALLING * second):
            return 1.0
        ratio = max(last / second, _FASTEST_FALL)
        return last * ratio / (1 - ratio)

    @property
    def unsettled(self) -> float:
        """What the wait leaves in doubt: the distance from the limit, or the last change if it was given up."""
        return self.changes[-1] if self.time is None else self.distance

    @property
    def _settled(self) -> bool:
        """Whether the last state may stand for the limit.

        Unless the approach is plainly algebraic, it is followed far below the tolerance. That is cheap, and uncovers a
        slow drift or a growing instability.
        """
        if self.distance == 1:
            return False
        share = _ALGEBRAIC_SHARE if self._is_algebraic else _EXPONENTIAL_SHARE
        is_near_limit = self.distance <= max(share * self._tolerance, ROUND_OFF)
        return is_near_limit and self._hides_no_drift

    @property
    def _is_algebraic(self) -> bool:
        first, second, last = (max(change, ROUND_OFF) for change in self.changes[-3:])
        earlier = second / first
        ratio = last / second
        low, high = _STEADY_RATIO
        return ratio >= _LEAST_ALGEBRAIC_RATIO and low * earlier < ratio < high * earlier

    @property
    def _hides_no_drift(self) -> bool:
        if self._is_noise:
            return True
        if self._end == math.inf:
            return self._is_algebraic or not self._has_rates
        if self._is_algebraic and not self._has_rates:
            return True
        return self._drift <= _DRIFT_SHARE * self._tolerance

    @property
    def _drift(self) -> float:
        """How far v would move up to the end, if it kept its last rate."""
        return self.changes[-1] * (self._end - self._t) / self._interval

    @property
    def _is_noise(self) -> bool:
        """Whether the changes have stopped falling, and do not grow as those of a drift would."""
        first, second, last = self.changes[-3:]
        return last <= ROUND_OFF or (max(first, second) < _NOISE_RANGE * last and last < _DRIFTING * second)

    @property
    def stalled(self) -> bool:
        """Whether the last change was hardly smaller than the one before."""
        return len(self.changes) >= 3 and self.changes[-1] > _STALLED * self.changes[-2]

    def refusal(self, t: float) -> ArgumentError:
        """The error for a flow that still moves at time t."""
        return ArgumentError(
            f"the flow does not settle: by t = {t:.3g}, v still changes by {self.changes[-1]:.1e} of the mass each "
            "time that t doubles. Check that the potential confines the mass, or use fp.solve to watch the flow."
        )
