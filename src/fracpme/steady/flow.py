"""Follows the flow by implicit steps, until Newton's method can tell where it ends.

Newton's method has a say only once the flow is within its own accuracy of a stable steady state. So it adds digits, and
never chooses the state. The wait is short all the same, since the steps grow as the flow slows down.
"""

import math

import numpy as np

from fracpme.initial.base import InitialData
from fracpme.methods import prices
from fracpme.methods.work import Task
from fracpme.numerics.arrays import Array
from fracpme.numerics.bdf import BDF
from fracpme.results.solution import Stats
from fracpme.steady.corrector import SAME_STATE, Root, corrected, gap_between, moved_to, resolved
from fracpme.steady.discretization import Unresolvable
from fracpme.steady.dynamics import Dynamics
from fracpme.steady.eigenvalues import leading, round_off

_MOST_DOUBLINGS = 60  # of the time
_MOST_STEPS = 1000  # between two looks at the state
_LEAST_STEP = 1e-10  # of a step, as a share of the time between two looks
_NEAR = 0.1  # within this distance of an unstable state, the errors of steps shrink with the distance
_ROUGHEST = 0.01  # the error of a step in the tiniest element, as a share of the largest density
_OUTGROWN = 30  # nodes that miss the accuracy by less than this factor are refined without going back
_WAYPOINTS = 0.01  # the change of v from one state that is kept for the next flow to the next
_AT_REST = 1e-11  # data that comes this near to an unstable state stays there: a smaller ripple may be round-off
_LEAST_TOLERANCE = 1e-13  # of a step
_SLOW = 1e4  # times the first look: a flow that still moves then has rates that a rough Jacobian would not show
_FACTORIZATIONS = 0.3  # about their number for each step


class Flow:
    """The flow from some data. The state is looked at whenever the time has doubled.

    If it has outgrown the nodes by then, they are refined, and if need be the flow starts again from the last look.
    Once it has met an unstable steady state, it starts again from the data, and keeps its errors small beside its
    distance from that state. Otherwise long implicit steps could damp or turn the ripple that has to grow.

    Args:
        dynamics, density: The data on the first nodes.
        data: The same, for other nodes.
        accuracy: The error in v to allow, as a share of the mass.
        earlier: A less accurate flow from the same data, if there is one.
    """

    _t: float  # of the last look
    _now: Root  # the state then
    _integrator: BDF

    def __init__(
        self, dynamics: Dynamics, density: Array, data: InitialData, accuracy: float, earlier: "Flow | None"
    ) -> None:
        self._first = Root(dynamics, density, 0.0)
        self._data = data
        self._accuracy = accuracy
        self._saddle: Root | None = earlier._saddle if earlier else None
        self._of_nodes: float = min(accuracy, earlier._of_nodes) if earlier else accuracy  # the accuracy in space
        # By their times: states along the way, those of the earlier flow, and our distance from each of those.
        self._path: dict[float, Root] = {}
        self._earlier_path: dict[float, Root] = earlier._path if earlier else {}
        self._departures: dict[float, float] = {}
        self._first_look = dynamics.smoothing_time(density)
        self._steps = self._evaluations = self._retries = 0
        self._restart(0.0, self._first)

    @property
    def departure(self) -> float:
        """The largest distance from the earlier flow at the same time, once this one has reached its limit."""
        later = (gap_between(state, self._now) for t, state in self._earlier_path.items() if t > self._t)
        return max([*self._departures.values(), *later], default=0.0)

    @property
    def stats(self) -> Stats:
        """What it has cost."""
        return Stats(self._steps, self._evaluations, self._retries)

    def limit(self, accuracy: float) -> Task[Root]:
        """The steady state that the flow settles on, on nodes of this accuracy. Its error is that of the iteration."""
        while self._t < self._first_look * 2**_MOST_DOUBLINGS and self._of_nodes > _LEAST_TOLERANCE:
            change = yield from self._advance()
            if change > math.sqrt(self._accuracy):
                continue
            root = corrected(self._now, self._accuracy, radius=self._accuracy)
            if root is None or root.error > self._accuracy:
                continue
            pairs = leading(root, 1)
            if pairs.is_unstable and not self._stays_at(root):
                continue
            if fine := resolved(root, accuracy, SAME_STATE):
                return fine._replace(error=fine.error + round_off(pairs))
            self._of_nodes /= _OUTGROWN  # finer nodes show that the flow goes on, as through a high barrier
        raise Unresolvable("the flow does not settle")

    def _stays_at(self, saddle: Root) -> bool:
        """Whether the flow ends at this unstable state. If the state is new to it, it starts again."""
        is_known = self._saddle is not None and gap_between(self._saddle, saddle) <= math.sqrt(self._accuracy)
        self._saddle = saddle
        if not is_known:
            self._restart(0.0, self._first)
        return is_known and gap_between(self._now, saddle) <= _AT_REST

    def _advance(self) -> Task[float]:
        """Goes on to the next look, and returns how far v has moved."""
        while True:
            before = self._now
            dynamics = self._now.dynamics
            has_failed = yield from self._integrate(self._t + self._interval)
            after = before._replace(density=self._integrator.y.reshape(before.density.shape))
            dynamics.require_regular(after.density, 1.0)
            finer = dynamics.refined(after.density, self._of_nodes)
            must_go_back = finer and (has_failed or dynamics.refined(after.density, _OUTGROWN * self._of_nodes))
            if finer is None or not must_go_back:
                break
            self._retries += 1
            if not self._t:
                self._first = Root(finer, finer.space.projection(self._data), 0.0)
            self._restart(self._t, moved_to(before, finer) if self._t else self._first)
        if has_failed:
            raise Unresolvable(f"near t = {self._t:.3g} the implicit steps fail")
        dynamics.require_regular(after.density, _OUTGROWN * self._accuracy)
        self._t = self._time
        self._now = after
        if other := finer or dynamics.coarsened(after.density, self._of_nodes):
            self._restart(self._t, moved_to(after, other))
        return gap_between(before, after)

    @property
    def _time(self) -> float:
        """That of the integrator."""
        return self._origin + self._unit * self._integrator.t

    @property
    def _interval(self) -> float:
        return max(self._t, self._first_look)

    def _restart(self, t: float, start: Root) -> None:
        """Makes an integrator whose time counts from t, in units of the next interval."""
        self._t = t
        self._now = start
        self._origin = t
        self._unit = self._interval
        self._path = {time: state for time, state in self._path.items() if time <= t}
        self._departures = {time: distance for time, distance in self._departures.items() if time <= t}
        dynamics = start.dynamics
        shape = start.density.shape
        volumes = start.dynamics.space.volumes.ravel()
        # Without this pull towards the right mass, the longest steps would be singular to round-off.
        pull = dynamics.keeps_mass / self._first_look * dynamics.unit_mass(start.density)
        last = start.density

        def rates(_: float, y: Array) -> Array:
            nonlocal last
            self._evaluations += 1
            last = y.reshape(shape)
            return np.asarray(self._unit * (dynamics.rate(last).ravel() + pull * (dynamics.mass - volumes @ y)))

        def jacobian() -> Array:
            order = 2 if self._t > _SLOW * self._first_look else 1
            return self._unit * (dynamics.jacobian(last, order) - np.outer(pull, volumes))

        self._tolerances = self._tolerance(start.density, None)
        self._integrator = BDF(rates, jacobian, start.density.ravel(), self._tolerances)

    def _integrate(self, end: float) -> Task[bool]:
        """Takes steps until the time `end` is passed, or there have been many. Returns whether they failed."""
        dynamics = self._now.dynamics
        integrator = self._integrator
        saddle = self._saddle and moved_to(self._saddle, dynamics).density
        last = (end - self._origin) / self._unit
        shortest = _LEAST_STEP * (last - integrator.t)
        for _ in range(_MOST_STEPS):
            self._tolerances[:] = self._tolerance(integrator.y.reshape(self._now.density.shape), saddle)
            dynamics.spend(prices.STEADY_STEP)
            dynamics.spend(prices.DENSE_FACTORS, _FACTORIZATIONS)
            began = self._time
            if not integrator.step(2 * last, shortest):
                return True
            self._steps += 1
            self._note_step(began)
            yield
            if integrator.t >= last:
                break
        return False

    def _note_step(self, began: float) -> None:
        """Compares the last step with the earlier flow, and keeps its end for the next flow if it is worth that."""
        shape = self._now.density.shape
        for t in (t for t in self._earlier_path if began < t <= self._time):
            density = self._integrator.at(np.array([(t - self._origin) / self._unit])).reshape(shape)
            self._departures[t] = gap_between(self._earlier_path[t], self._now._replace(density=density))
        state = self._now._replace(density=self._integrator.y.reshape(shape))
        last = self._now
        if self._path and self._path[max(self._path)].dynamics is state.dynamics:
            last = self._path[max(self._path)]
        if self._t and gap_between(last, state) > _WAYPOINTS:
            self._path[self._time] = state

    def _tolerance(self, density: Array, saddle: Array | None) -> Array:
        """The error that a step may make at each node. Together they change v by the accuracy at most."""
        dynamics = self._now.dynamics
        nearness = 1.0 if saddle is None else min(dynamics.distance(saddle, density) / _NEAR, 1.0)
        share = max(self._accuracy * nearness, _LEAST_TOLERANCE)
        errors = share * dynamics.even_shares(density).ravel()
        errors = np.maximum(errors, _LEAST_TOLERANCE * np.abs(density).ravel())
        return np.asarray(np.minimum(errors, _ROUGHEST * dynamics.height(density)))
