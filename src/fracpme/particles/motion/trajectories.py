"""Follows the particles in time, by backward differentiation formulas with the exact Jacobian.

The unknowns and the clock τ are those of `rates.py`. A step ends wherever V changes abruptly.
"""

import math
from collections.abc import Callable

import attrs
import numpy as np

from fracpme.methods import prices
from fracpme.methods.monitors import Settling
from fracpme.methods.work import Task
from fracpme.numerics.arrays import EPS, Array
from fracpme.numerics.bdf import BDF
from fracpme.particles.motion.blow_up import Collision
from fracpme.particles.motion.rates import Rates
from fracpme.particles.motion.velocity import LineVelocity
from fracpme.particles.outputs import Outputs, difference
from fracpme.particles.problem import ParticleProblem
from fracpme.particles.spheres.velocity import SphereVelocity
from fracpme.particles.start import Resolution, start_of
from fracpme.results.shapes.smooth.profile import positions_from

# V and W are sampled at these points on each panel: the first over the spacing of the labels, plus the second. So a
# finer run also looks at them more closely.
_SAMPLES_PER_LABEL = 24
_EXTRA_SAMPLES = 16

_LOOSEST = 5e-3  # of the tolerances of the logarithms, in all but the coarsest runs
_LOOSEST_PER_SHARE = 20  # in those, it is this many times the least share
_TIGHTEST = 100 * EPS  # of an unknown. It is added to its tolerance, which round-off could not meet otherwise.
_STEPS_PER_REVISION = 10  # the tolerances are revised after this many steps,
_TAU_PER_REVISION = 0.7  # or after this much of τ, in which the time about doubles

_MOST_RESTARTS = 30  # for each stop. A run that needs more has broken down.
_SHORTEST_STEP = 1e-11  # relative to τ. Below it, τ starts from 0 again, so that it has digits to spare.
_LONGEST_STEP = 4.0  # in τ
_STEPS_PER_LABEL = 8  # if V moves, a step in τ is at most the spacing over this, lest it pass over a brief change
_LONGEST_TAU = 600.0  # after which τ starts from 0 again, before exp(τ) overflows

_SETTLED_PER_SHARE = 100  # in least shares, how near to its limit a flow has to come: well above the errors of steps
_RESTLESS = 1e-3  # v changes by more than this in a doubling of t only if the flow itself does not settle
_FAR = 1e6  # mass that has moved by this many times its first width is taken to be leaving


class Breakdown(Exception):
    """The particles cannot be followed any further at this resolution. It never reaches the user."""


class Trajectories:
    """One run at one resolution. Times are counted from its start. Trial steps may overflow, so ignore float errors.

    `spend` is called now and then with the work done since the last call, in units of about a microsecond. It may
    raise to end the run.

    Attributes:
        start: The particles at the start.
        rates: The equations, which count their evaluations.
        t: The time reached.
        steps: The steps taken.
        restarts: How often the integrator was started afresh.
    """

    def __init__(self, problem: ParticleProblem, resolution: Resolution, spend: Callable[[float], None]) -> None:
        self._problem = problem
        self._resolution = resolution
        self._spend = spend
        self.start = start_of(problem, resolution)
        labels = self.start.labels
        model = problem.model
        self._price_of_rates, self._price_of_jacobian = prices.of_particles(
            len(labels),
            spheres=labels.nested,
            densities=model.m != 2 or model.n != 1,
            potential=bool(model.potential),
            moving=model.moving,
            interaction=bool(model.interaction),
        )
        spend(prices.PIECE * len(labels.counts) + self._price_of_jacobian)  # before any matrix is made
        samples = round(_SAMPLES_PER_LABEL / resolution.spacing) + _EXTRA_SAMPLES
        kind = SphereVelocity if labels.nested else LineVelocity
        self._velocity = kind(model, labels, resolution.order, problem.width(problem.last), samples)
        self.rates = Rates(self._velocity, self.start)
        self._overlooked = 0.0
        self.t = 0.0
        self.steps = 0
        self.restarts = 0
        self._y = np.zeros(len(labels))
        self._tolerances = np.empty(len(labels))
        self._collision = Collision(labels.shares) if model.forced else None
        self._passed: list[tuple[float, Array]] = []
        self._spent = 0.0
        self._last_step = math.inf
        self._densest = 1 / problem.width(problem.first)
        self._stop = 0.0  # the next time at which a step has to end
        self._end = 0.0  # the τ at which the integrator is started afresh: that of the stop, or the longest
        self._revised_at = 0.0  # the τ at which the tolerances were last set
        self._longest_step = resolution.spacing / _STEPS_PER_LABEL if model.moving else _LONGEST_STEP
        self._solver = self._new_solver()

    def advance(self, times: Array) -> Task[Outputs]:
        """The particles at these ascending times, after all earlier ones. It may raise `Breakdown` or `BlowUpError`."""
        found = np.zeros((len(times), len(self._y)))
        done = int(times[0] == 0)
        while done < len(times):
            t = times.item(done)
            self._densest = 1 / self._problem.width(t)
            while self.t < t:
                self._step()
                yield
            reached = int(times.searchsorted(self.t, side="right"))
            found[done:reached] = self._solver.at(self.rates.tau(times[done:reached]))
            done = reached
        self._pay()
        gaps, anchors = self.rates.particles(found)
        passed = self._passed
        self._passed = []
        are_in_order = np.isfinite(gaps.sum() + anchors.sum()) and gaps.min() > 0
        if not are_in_order:
            raise Breakdown
        missed = self.start.dropped + self._overlooked
        return Outputs(self._problem, self.start.labels, times, gaps, anchors, passed, missed)

    def settle(self) -> Task[Outputs]:
        """The particles once the flow has settled. Their distance from the limit counts as missed."""
        tolerance = _SETTLED_PER_SHARE * self._resolution.least_share
        settling: Settling[Outputs] = Settling(tolerance, lambda a, b: difference(a, b, 0))
        first_look = self._problem.time_scale / 4  # before the forces have taken hold
        far = _FAR * max(self._problem.width(math.inf), float(self.start.gaps.sum()))

        def reach(wait: float) -> Task[Outputs]:
            outputs = yield from self.advance(np.array([wait]))
            if wait > first_look:
                self._spend(prices.PARTICLE_COMPARISON)
            return outputs

        def is_restless() -> bool:
            return bool(settling.changes) and settling.changes[-1] > _RESTLESS

        def gives_up() -> bool:
            is_leaving = is_restless() and abs(settling.latest.anchors[0] - self.start.anchor) > far
            return is_leaving or settling.endless

        wait = yield from settling.follow(0.0, first_look, reach, gives_up)
        if settling.time is not None:
            return attrs.evolve(settling.latest, missed=settling.latest.missed + settling.distance)
        if is_restless():
            raise settling.refusal(wait)
        raise Breakdown  # the changes may be the errors of this run

    def _step(self) -> None:
        """Takes one step, or starts the integrator afresh if it is at its end or can take none."""
        solver = self._solver
        end = min(self._end, solver.t + self._longest_step)
        shortest = _SHORTEST_STEP * (solver.t or _SHORTEST_STEP)
        has_stepped = solver.t != self._end and solver.step(end, shortest)
        if not has_stepped:
            self._restart()
            return
        is_at_stop = solver.t == self._end and self._end < _LONGEST_TAU
        t = self._stop if is_at_stop else self.rates.time(solver.t)
        self._last_step = t - self.t
        self.t = t
        self._y = solver.y
        self.steps += 1
        is_revision_due = self.steps % _STEPS_PER_REVISION == 0 or solver.t > self._revised_at + _TAU_PER_REVISION
        if is_revision_due:
            self._revised_at = solver.t
            self._revise_tolerances(solver.last_step)
            if self._problem.model.forced:
                self._overlooked = max(self._overlooked, self._velocity.overlooked())
            self._pay()

    def _restart(self) -> None:
        """Starts the integrator afresh. If that keeps happening, the cause may be a point that V or W refuses."""
        self.restarts += 1
        if self.restarts > _MOST_RESTARTS * len(self._problem.stops):
            raise self.rates.refusals[-1] if self.rates.refusals else Breakdown
        self._solver = self._new_solver()

    def _new_solver(self) -> BDF:
        """An integrator from the present state to the next stop, whose τ starts from 0."""
        problem = self._problem
        self._revised_at = 0.0
        self._stop = next((stop for stop in problem.stops if stop > self.t), problem.last)
        horizon = problem.time_scale if math.isinf(problem.last) else problem.last - self.t
        self.rates.set_clock(self.t, self._stop, self._y, horizon)
        self._end = min(float(self.rates.tau(self._stop)), _LONGEST_TAU)
        self._revise_tolerances(0)
        return BDF(self.rates, self.rates.jacobian, self._y, self._tolerances)

    def _revise_tolerances(self, step: float) -> None:
        """Sets the tolerances so that each unknown may cause the same error in v. It also notes the gaps.

        An error in a gap shifts all the particles beyond it, and the flow does not enlarge a shift. So v is off by
        the shift times the largest u beyond the gap, which cannot exceed that of a point mass at the next output.
        """
        gaps, anchor = self.rates.particles(self._y)
        labels = self.start.labels
        middle = labels.middle
        u = labels.shares / gaps
        if self.t:
            self._passed.append((self.t, gaps))
        self._require_no_blow_up(gaps, anchor)
        # The gaps may grow like exp(τ) before the next revision.
        growth = math.exp(min(_STEPS_PER_REVISION * step, _LONGEST_STEP))
        np.minimum(u, self._densest * growth, out=u)
        for outside_in in u[:middle], u[middle:][::-1]:
            np.maximum.accumulate(outside_in, out=outside_in)
        allowed = self._resolution.least_share
        loosest = max(_LOOSEST, _LOOSEST_PER_SHARE * allowed)
        shift = allowed / max(u[middle - 1], u[middle])
        np.minimum(allowed / (gaps * u), loosest, out=self._tolerances[:-1])
        self._tolerances[-1] = min(shift / anchor, loosest) if labels.nested else shift
        self._tolerances += _TIGHTEST * np.abs(self._y)

    def _require_no_blow_up(self, gaps: Array, anchor: float) -> None:
        if self._collision and self._collision.observe(self.t, (self._last_step, gaps)):
            labels = self.start.labels
            x = self._problem.model.radius(positions_from(gaps, labels.middle, anchor))
            raise self._collision.error(self._problem.start + self.t, "r" if labels.nested else "x", x)

    def _pay(self) -> None:
        total = self._price_of_rates * self.rates.evaluations + self._price_of_jacobian * self.rates.jacobians
        due = total - self._spent
        self._spent = total
        self._spend(due)
