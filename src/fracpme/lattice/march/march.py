"""The march through time: one step after another, on cells that follow the solution."""

import math
from collections.abc import Sequence

import numpy as np

from fracpme.equation import has_forces, spreads_freely
from fracpme.exceptions import ArgumentError
from fracpme.grid import Grid
from fracpme.inputs.arguments import Bounds
from fracpme.lattice.domains.choice import domain_of
from fracpme.lattice.limits import Limits
from fracpme.lattice.magnitudes import check_range
from fracpme.lattice.march import safeguards, sinks
from fracpme.lattice.march.accuracy_limit import AccuracyLimit
from fracpme.lattice.march.dropped import DroppedMass
from fracpme.lattice.march.lockstep import Alone, Lockstep, Tries
from fracpme.lattice.march.step_rules import adaptive_step, fixed_step
from fracpme.lattice.march.stepping import stable_step
from fracpme.lattice.march.watch import Concentration, Rest
from fracpme.lattice.parts import Parts
from fracpme.lattice.systems.context import Context, has_affine_terms
from fracpme.lattice.systems.point import Point
from fracpme.lattice.systems.system import NOISE
from fracpme.methods.monitors import blown_up_by_source, explosion_by_source
from fracpme.numerics.arrays import Array, read_only
from fracpme.results.solution import Stats
from fracpme.results.state import State

_SURGE = 4.0  # a step in which sources raise max |u| by this factor is checked against the limit at its end
_REVIEW_EVERY = 4  # steps: how often the state is looked at, for what changes only slowly
_CHECK_EVERY = 32  # steps: how often the claims of the terms are checked, and the window is tightened
_SLACK = 1 + 1e-9  # a step may be lengthened by this factor, so that round-off leaves no tiny step to an output
_SLACK_OF_FIXED = 1 + 1e-12  # a fixed step counts as stable up to this times the stable one


class March:
    """One run. `advance` takes a step, and `output` gives the state at a time that the next step would pass.

    To reach that time, `output` takes a side step: an extra, shorter step that the march itself does not keep.
    A march may `lead` others, as the species of a mixture need: its steps and side steps then move them all.

    Attributes:
        dropped: What the sources have done to the mass beyond the cells.
        drains_empty_cells: Whether a force drives a flux even where u = 0.
        fixed: The length of every step; None under the adaptive rule.
        longest: A cap on the adaptive steps that are planned from now on.
        scale: ∫|u| at the start, or the most that it has been if terms make mass. Raising it to the size that errors
            are measured against spares the short steps in which a source builds up mass from nothing.
        steps: The steps taken, without the side steps.
        settled: Whether the state no longer changes but by round-off. It then serves as the output at any later time.
    """

    def __init__(self, parts: Parts, start: State, rule: float | str, window: Bounds | None, limits: Limits) -> None:
        equation = parts.equation
        grid = start.grid
        self._domain = domain_of(parts.equation)
        weights = self._domain.geometry.weights(grid)
        density = safeguards.below_cap(equation.mobility, start.density / weights, grid.h)
        peak = float(np.abs(density).max())
        low = float(start.density.min())
        high = float(start.density.max())
        check_range(equation, peak, grid.h)
        self._stepper = parts.stepper
        self._parts = parts
        self._first_t = start.t
        self._first_outflow = start.outflow
        self._free = spreads_freely(equation)
        self._forced = has_forces(equation)
        # The equation is odd in u and V together, so data that is nowhere positive marches as its mirror image.
        negative = high <= NOISE * -low and low < 0
        self._sign = -1.0 if negative and has_affine_terms(equation) else 1.0
        mixed = min(high, -low) > NOISE * max(high, -low) or (negative and self._sign > 0)
        self._context = Context(parts, grid.h, peak, mixed or not parts.gradient.positive, sign=self._sign)
        density = self._sign * density if mixed else np.maximum(self._sign * density, 0)
        self.drains_empty_cells = self._context.drains_empty_cells
        self.fixed = fixed_step(rule, parts, density, grid.h)
        self.longest = math.inf
        self.scale = float(np.abs(density * weights).sum() * grid.cell_volume + np.abs(start.escaped).sum())
        self.steps = self._side_steps = self._retries = self._rejections = 0

        self._edge = self._domain.edge(self._context, grid, self.scale, window, limits)
        self._here = self._latest = self._edge.first(start.t, grid, density, self._sign * start.escaped)
        self._here.system.strict = True
        self._bound_on_peak = math.inf if self._forced else peak
        self._accuracy_limit = None
        if self.fixed is None and not self._free:
            self._accuracy_limit = AccuracyLimit(self._context, self._here, limits.most_change)
        self._concentration = Concentration(self._domain, self._here, self.scale, self._context.sources)
        self._rest = Rest(self._context.sources)
        self._stiffness = sinks.Stiffness(self._context.sources, self._here)
        self.dropped = DroppedMass(self._context, grid.dim)
        self._explosion = explosion_by_source()
        self.settled = False
        self._others: Sequence[March] = ()
        self._lockstep: Lockstep = Alone()
        if self._context.replacement is None:  # else its terms cannot be read until it has joined the others
            safeguards.check_mass(self._context.rates, self._here)

    def lead(self, others: Sequence["March"], lockstep: Lockstep) -> None:
        """Takes along marches that start at the same time on the same lattice. They share the cells and the steps."""
        self._others = others
        self._lockstep = lockstep
        self._stand_at([march._here for march in self._group])
        for march in self._group:
            march._here.system.strict = True
            safeguards.check_mass(march._context.rates, march._here)

    @property
    def t(self) -> float:
        """The time after the last step."""
        return self._here.t

    @property
    def grid(self) -> Grid:
        """The cells that hold the solution at present, with the empty margin of the window."""
        return self._here.frame.inner

    @property
    def density(self) -> Array:
        """The present density on `grid`, as an output would hold it; read-only. With others, the sum of their sizes."""
        values = self._here.frame.weighed(self._here.density)[self._here.frame.core]
        if self._others:
            return read_only(sum((np.abs(march.density) for march in self._others), np.abs(values)))
        return values if self._sign > 0 else read_only(0.0 - values)

    @property
    def peak(self) -> float:
        """The present max |u|."""
        return self._here.peak

    @property
    def stats(self) -> Stats:
        """The cost so far."""
        return Stats(self.steps + self._side_steps, self._context.evaluations, self._retries, self._rejections)

    @property
    def readings(self) -> tuple[int, bool]:
        """How often terms that depend on time have been read on all cells, and whether they take arrays."""
        return self._context.readings, all(term.takes_arrays for term in self._context.terms)

    @property
    def pointwise_rates(self) -> int:
        """How many of the terms with a rate call their function once for each cell."""
        return sum(not term.takes_arrays for term in self._context.rates)

    @property
    def spilled(self) -> float:
        """The part of ∫|u| that has left through sides on which the window may grow, by the latest step or output."""
        return self._latest.spilled

    @property
    def concentrated_at(self) -> float | None:
        """The time at which the forces were first seen to hold mass in a few cells; None if they have not."""
        times = [march._concentration.time for march in self._group]
        return min((t for t in times if t is not None), default=None)

    def covers(self, t: float) -> bool:
        """Whether the next step may reach t. While it does not, `advance` reads no term at t or later."""
        if t <= self.t or self.settled:
            return True
        return t - self.t <= self._longest_for_all(self._points, t) * _SLACK

    def check_stiffness(self, end: float, most_steps: float) -> None:
        """Raises as soon as it is plain that a source holds the steps too short to reach `end` in this many."""
        for march in self._group:
            march._stiffness.check(march._here, end, most_steps)

    def advance(self) -> None:
        """Takes the next step."""
        group = self._group
        points = self._points
        tau = self._shortened_for_all(points, self._longest_for_all(points, math.inf))
        points = self._step(points, tau if tau < math.inf else 1.0)  # zero data limits no step
        for march, there in zip(group, points, strict=True):
            march.steps += 1
            if self.fixed is not None:
                there.t = self._first_t + march.steps * tau  # a running sum would drift
        if not self._free:
            points = [march._reviewed(there) for march, there in zip(group, points, strict=True)]
        self._stand_at(points)
        if self._others and not all(march.settled for march in group):  # one may disturb another's rest
            for march in group:
                march.settled = False
                march._rest.time = None

    def output(self, t: float | None = None) -> State:
        """The state at a time that `covers` accepts; by default the present one."""
        group = self._group
        points = self._points
        for march in group:
            march._context.until = math.inf if t is None else t
        while t is not None and points[0].t < t and not self.settled:
            start = points[0].t
            tau = self._longest_for_all(points, t)
            rest = t - start
            if rest <= tau * _SLACK:
                tau = rest
            points = self._step(points, self._shortened_for_all(points, tau))
            self._side_steps += 1
            if points[0].t == start + rest:
                break
        for march, point in zip(group, points, strict=True):
            march._latest = point
            march._context.until = math.inf
        return self.latest(t)

    def outputs(self, t: float) -> list[State]:
        """The same, followed by the states of the marches that it leads."""
        return [self.output(t), *(march.latest(t) for march in self._others)]

    def latest(self, t: float | None = None) -> State:
        """The state that the latest step or output has reached, which was for the time t. A leader may have made it."""
        point = self._latest
        grid, density = self._edge.shown(point)
        density = density * self._domain.geometry.weights(grid)
        grid = self._domain.marked(grid)
        # Adding 0 turns -0.0 into 0.0.
        density = self._sign * density + 0.0
        escaped = self._sign * point.escaped + 0.0
        outflow = self._first_outflow + self._sign * point.outflow
        return State(point.t if t is None else t, grid, density, escaped, outflow)

    @property
    def _group(self) -> list["March"]:
        return [self, *self._others]

    @property
    def _points(self) -> list[Point]:
        return [march._here for march in self._group]

    def _stand_at(self, points: list[Point]) -> None:
        for march, point in zip(self._group, self._together(points), strict=True):
            march._here = march._latest = point

    def _together(self, points: list[Point]) -> list[Point]:
        """The points on the same cells, with systems that see each other."""
        if self._others and any(point.frame.grid != points[0].frame.grid for point in points):
            frames = [point.frame for point in points]
            points = [march._edge.widened(point, frames) for march, point in zip(self._group, points, strict=True)]
        self._lockstep.begin(points)
        return points

    def _longest_for_all(self, points: list[Point], until: float) -> float:
        self._lockstep.begin(points)
        tau = self._lockstep.longest(points) if self.fixed is None else math.inf
        for march, point in zip(self._group, points, strict=True):
            tau = min(tau, march._longest(point, until))
        return tau

    def _shortened_for_all(self, points: list[Point], tau: float) -> float:
        for march, point in zip(self._group, points, strict=True):
            tau = march._shortened(point, tau)
        return tau

    def _longest(self, here: Point, until: float) -> float:
        """The longest step from this point. Where that passes `until`, it may be overstated."""
        tau = here.tau or self._plan(here)
        if self._accuracy_limit is not None and here.last_tau is None:
            return self._accuracy_limit.at_first(here, tau, until)
        return tau

    def _plan(self, here: Point) -> float:
        """Chooses the longest step from this point, with no look at later times."""
        stable = stable_step(self._stepper, here)
        if self.fixed is None:
            tau = adaptive_step(stable, here.system, here.density, here.t, self._context.infinite_speed)
            tau = min(tau, self.longest, here.proposed)
            if self._accuracy_limit is not None:
                if here is self._here and self.steps % _REVIEW_EVERY == 0:  # a side step must leave no trace
                    self._accuracy_limit.revise(here, self.scale)
                tau = self._accuracy_limit.bounded(here, tau)
            here.tau = tau
        elif self.fixed <= stable * _SLACK_OF_FIXED:
            here.tau = self.fixed
        else:
            raise ArgumentError(
                f"tau = {self.fixed:.6g} is longer than the stable step, {stable:.6g} at t = {here.t:g}; "
                'use a shorter tau, or tau="adaptive"'
            )
        return here.tau

    def _shortened(self, here: Point, tau: float) -> float:
        """The step, shortened if the terms change too much within it."""
        return tau if self._accuracy_limit is None else self._accuracy_limit.shortened(here, tau)

    def _reviewed(self, there: Point) -> Point:
        """What follows a step unless u spreads freely. Most of it is due only now and then, so that it costs little."""
        self.dropped.follow(there, there.t - self._here.t)
        if self.steps % _REVIEW_EVERY:
            return there
        context = self._context
        if not context.keeps_mass:
            sinks.extinguish(there, self.scale, there.t - self._first_t)
            self.scale = max(self.scale, there.frame.integral(np.abs(there.density)))
            share = (there.last_tau or math.inf) / (there.t - self._first_t)
            if self._explosion.observe(there.t, (share, there.peak)):
                raise blown_up_by_source(there.t, there.peak)
        if self._forced:
            self._concentration.observe(there.t, there)
        if self._forced and self.steps % _CHECK_EVERY == 0 and not context.moves_empty_cells:
            safeguards.check_mass(context.rates, there)
            if context.keeps_mass and all(term.keeps_sign for term in context.rates):
                safeguards.check_total(self._parts, there, self.scale)
            there = self._edge.tightened(safeguards.without_remnants(there))
        if self.fixed is None and not self._context.depends_on_time:
            self.settled = self._rest.observe(there.t, there)
        return there

    def _in_range(self, here: Point, there: Point) -> bool:
        """Whether a step has left u in the range that the equation keeps, once round-off is cut off."""
        least = -math.inf if here.system.signed else 0.0
        cap = self._parts.equation.mobility.zero
        if there.low >= least and there.peak <= cap:
            return True
        if safeguards.clear_round_off(there, least, self._stepper.round_off):
            return True
        if there.peak > cap:
            return False
        if safeguards.turns_negative(self._context.rates, here, there):
            return True
        return bool(self._context.sources) and sinks.empty_overdrawn_cells(self._context.sources, here, there)

    def _stable_after_surge(self, here: Point, there: Point) -> float:
        """The stable step at the heights that sources have led to, which u could not tell while it was far lower."""
        if self._context.keeps_mass or there.peak <= _SURGE * here.peak:
            return math.inf
        system = here.ready()
        density = np.abs(there.density)
        sources = self._context.sources
        if self.fixed is None:
            return min(term.max_step(system, density, here.t) for term in sources)
        if self.fixed > self._stepper.max_step(system, density, here.t):
            sinks.refuse_stiff_step(sources, here, self.fixed)
        return math.inf

    def _step(self, points: list[Point], tau: float) -> list[Point]:
        """One accepted step of all. It is taken again on more cells if they were too few, and shorter if it must be."""
        group = self._group
        is_kept = points[0] is self._here  # and no side step
        tries = Tries(tau, tau)
        while True:
            ends = self._lockstep.attempt(self._stepper, points, tries.tau)
            if not isinstance(ends, list):
                for march, here in zip(group, points, strict=True):
                    march._refuse_stiff_fixed_step(here, tries.tau)
                tries.tau = ends  # which is the step that the stepper proposes in place of the one that it rejects
                tries.rejections += 1
                self._rejections += 1
                safeguards.allow_rejection(self._stepper, points[0].t, ends, tries.rejections, fixed=bool(self.fixed))
            elif (again := self._repeated_from(points, ends, tries)) is None:
                break
            else:
                points = again
            self._retries += 1
        steps = zip(group, points, ends, strict=True)
        return self._together([march._accepted(here, there, tries, is_kept) for march, here, there in steps])

    def _repeated_from(self, points: list[Point], ends: list[Point], tries: Tries) -> list[Point] | None:
        """The points from which to take a step again, at the length left in `tries`; None if all marches accept it."""
        for i, march in enumerate(self._group):
            here = points[i]
            there = ends[i]
            tau = tries.tau
            if march._context.rates and not here.system.rate_was_used:
                raise safeguards.ignores_terms(march._parts)
            if tau > (stable := march._stable_after_surge(here, there)):
                tries.tau = tries.planned = stable / _SURGE
                return points
            if (roomier := march._edge.finish(here, there, tau)) is not None:
                points = self._together([*points[:i], roomier, *points[i + 1 :]])
                if not march._context.keeps_mass:  # the new cells may hold a source that has just begun
                    tries.tau = tries.planned = march._shortened(points[i], tau)
                return points
            if not march._in_range(here, there):
                march._refuse_stiff_fixed_step(here, tau)
                safeguards.allow_halving(march._parts, here, there, tries.halvings, fixed=self.fixed is not None)
                tries.tau = tau / 2
                tries.halvings += 1
                return points
        return None

    def _refuse_stiff_fixed_step(self, here: Point, tau: float) -> None:
        if self.fixed is not None:
            sinks.refuse_stiff_step(self._context.sources, here, tau)

    def _accepted(self, here: Point, there: Point, tries: Tries, is_kept: bool) -> Point:
        """The end of a step that stands, made ready for the next one."""
        if there.peak > safeguards.UNSTABLE_GROWTH * self._bound_on_peak:
            raise safeguards.instability(self._parts, here.t, "max |u|", self._bound_on_peak, there.peak)
        there.density.setflags(write=False)
        there.system.strict = False
        there.last_tau = tries.planned
        there.proposed *= 2**tries.halvings  # which were not the stepper's choice
        if self._stepper.memory:
            there.past = here.remembered(self._stepper.memory) if is_kept else here.past
        self.dropped.apply_sinks(here, there)
        return self._edge.follow(there) if there.near_edge else there
