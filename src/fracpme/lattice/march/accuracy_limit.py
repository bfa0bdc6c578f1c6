"""Keeps the adaptive step accurate where stability alone would allow a long one.

When u spreads freely, Φ is never small, so a stable step is also an accurate one. But Φ is small for a ripple in a
box or near a steady state, and a potential that depends on time may be about to grow. Each bound here is
proportional to h, so that the error in time falls at the stepper's order.
"""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from fracpme.equation import diffusivity, has_forces, heaps_at_walls
from fracpme.exceptions import LimitError
from fracpme.lattice.domains.choice import domain_of
from fracpme.lattice.domains.ends import without_heaps
from fracpme.lattice.march.sinks import can_run_dry
from fracpme.lattice.march.step_rules import SAFETY
from fracpme.lattice.systems.context import Context
from fracpme.lattice.systems.point import Point
from fracpme.mobilities.base import largest_up_to
from fracpme.numerics.arrays import Array, largest

# Where the terms depend on time.
_MOST_GROWTH = 1.25  # of a step over the last one
_SHARE_OF_T = 1 / 8  # the most that a step may be of the time itself, so that a late pulse is seen
_PROBES = (1.0, (3 - math.sqrt(5)) / 2)  # the shares of a step at which the terms are read; no period fits both
_FIRST_PROBES = (*_PROBES, *(1.5**-k for k in range(1, 90)))  # at first, their time scale is unknown
_BRIEF = 2.0**-8  # of the time: a rate is read only at the end of a step that is shorter
_PLAINLY_TOO_LONG = 32**2  # an excess at which a step would be cut into some 32 steps
_LEAST_CUT = 0.7  # the factor by which a step that is too long is shortened, at least
_MOST_CUT = 0.01  # and at most
_MOST_SHIFT = 1 / 32  # of a cell: how far the change of a force within a step may move the mass
_NO_TIME = 2.0**-64  # a time that is shorter than any that matters
_INSTANT = 2.0**-40  # of the time: a step that still advances it in floating point, with digits to spare

# Where the terms have rates.
_NUDGE = 2.0**-10  # the share by which u is changed, to see how they respond
_STEPS_PER_MEASUREMENT = 32  # their frequency is measured again after this many steps,
_CHANGE_PER_MEASUREMENT = 1 / 16  # or once they have changed u by this share

# A ripple counts as at least this share of max |u|.
_FORCED_RIPPLE = 0.05  # if terms can make one from nothing
_FREE_RIPPLE = 1e-13  # otherwise, which is round-off


class AccuracyLimit:
    """The bounds on the steps of one run, which starts from `first`. `most_change` is as in `Limits`."""

    def __init__(self, context: Context, first: Point, most_change: float) -> None:
        self._most_change = most_change
        self._context = context
        self._equation = context.parts.equation
        self._domain = domain_of(self._equation)
        self._heaps_at_walls = heaps_at_walls(self._equation)
        self._has_forces = has_forces(self._equation)
        self._fills_domain = self._domain.where.is_closed
        self._mean = self._mean_of(first)
        self._grid_of_mean = first.frame.inner
        self._width = math.inf  # of the bulk of the mass
        self._longest = math.inf  # of a step
        self._scale = 0.0  # the ∫|u| against which changes are measured
        self._frequency = 0.0  # of the rates of the terms
        self._measured_at = 0.0  # the time of that measurement
        self._searched = 0.0  # for how long after the start the terms have been read

    def revise(self, here: Point, scale: float) -> None:
        """Sets the bound that comes from the state. It changes slowly, so every few steps will do."""
        context = self._context
        grid = here.frame.inner
        self._scale = scale
        if self._fills_domain and (not context.keeps_mass or grid != self._grid_of_mean):
            self._mean = self._mean_of(here)
            self._grid_of_mean = grid
        height = self._height(here)
        self._width = self._width_of_bulk(here, height)

        speed = self._spreading_speed(height) if self._has_forces else 0.0
        if self._fills_domain and here.peak:
            speed = max(speed, self._ripple_speed(here))
        self._longest = SAFETY * context.parts.courant * grid.h / speed if speed else math.inf

        if context.rates and self._is_frequency_stale(here):
            self._frequency = self._measured_frequency(here)
            self._measured_at = here.t
        if self._frequency:
            for_rates = max(self._allowed_change(here) / self._frequency, _instant(here))
            self._longest = min(self._longest, for_rates)

    def bounded(self, here: Point, tau: float) -> float:
        """The longest step to try in place of `tau`."""
        if here.last_tau is not None and self._depends_on_time(here):
            tau = min(tau, _MOST_GROWTH * here.last_tau, _SHARE_OF_T * here.t)
        return min(tau, self._longest)

    def at_first(self, here: Point, tau: float, until: float) -> float:
        """A bound on the first step, which no step before it limits. It looks ever further ahead, up to `until`."""
        if self._context.rates and not self._scale and self._context.depends_on_time:
            return min(tau, _instant(here))  # nothing tells yet what is a long time, or much mass
        self._searched = self._searched or min(tau, 1) * _NO_TIME
        while self._depends_on_time(here) and self._searched < min(tau, until - here.t):
            excesses = self._excesses(here, self._searched, shares=(1,))
            if any(excess > _PLAINLY_TOO_LONG for excess in excesses):
                return self._searched
            self._searched *= 4
        return tau

    def shortened(self, here: Point, tau: float) -> float:
        """The step to take in place of `tau`. The terms are read within `tau` only, as they may end with the run."""
        if self._depends_on_time(here):
            tau = self._resolving_terms(here, tau)
        if self._has_forces and here.t + tau == here.t:
            raise LimitError(
                f"at t = {here.t:.15g} the step has shrunk to {tau:.3g}, which no longer advances the time in floating "
                "point; the forces may be unbounded there, so end the run earlier"
            )
        return tau

    def _depends_on_time(self, here: Point) -> bool:
        """Whether a term depends on time, and has something to act on."""
        can_act = here.peak or self._context.moves_empty_cells or self._context.rates
        return self._context.depends_on_time and bool(can_act)

    def _mean_of(self, point: Point) -> float:
        return self._domain.geometry.mean(point.density[point.frame.core], point.frame.inner)

    def _height(self, here: Point) -> float:
        """max |u|, without the heaps at walls."""
        if not self._heaps_at_walls:
            return here.peak
        size = np.abs(here.density[here.frame.core])
        return largest(without_heaps(size, here.frame.inner, self._domain))

    def _width_of_bulk(self, here: Point, height: float) -> float:
        """That of a body with this height and the present mass, between one cell and all."""
        grid = here.frame.inner
        whole = max(grid.shape) * grid.h
        mass = self._scale if self._context.keeps_mass else here.frame.integral(np.abs(here.density))
        if not (mass and height):
            return whole
        width = self._domain.geometry.width_of(mass / height, grid)
        return max(min(width, whole), grid.h)

    def _spreading_speed(self, height: float) -> float:
        """About the speed at which the bulk would spread freely, which the forces may just cancel."""
        length = self._width / math.tau
        return diffusivity(self._equation, height) * math.pow(length, 1 - 2 * self._equation.s) / 2

    def _ripple_speed(self, here: Point) -> float:
        """|v_t| / |u - mean|: the speed at which the departure from the mean changes, however small that is."""
        context = self._context
        highest = largest(here.density) if context.signed else here.peak
        makes_ripples = context.forces or context.replacement or not context.keeps_mass
        least = _FORCED_RIPPLE if makes_ripples else _FREE_RIPPLE
        amplitude = max(highest - self._mean, self._mean - here.low, least * here.peak)
        mobility = np.asarray(largest_up_to(self._equation.mobility, np.array([here.peak]))).item()
        velocity = here.ready().fastest(here.density, here.t)
        return float(mobility * (velocity / amplitude))

    def _allowed_change(self, here: Point) -> float:
        """The share by which the rates of the terms may change u in a step."""
        return min(2 * here.frame.inner.h / self._width, self._most_change)

    def _is_frequency_stale(self, here: Point) -> bool:
        if here.steps % _STEPS_PER_MEASUREMENT == 0:
            return True
        change = (here.t - self._measured_at) * self._frequency
        return not 0 < change < _CHANGE_PER_MEASUREMENT

    def _measured_frequency(self, here: Point) -> float:
        """The inverse of the time in which the rates of the terms change u, or respond to a change of it."""
        terms = self._context.rates
        system = here.ready()
        u = here.density

        def norm(values: Array) -> float:
            return here.frame.integral(np.abs(values))

        rate = system.rate_of(terms, u, here.t)
        mass = norm(u)
        if not (mass or self._scale):
            return math.inf if rate.any() else 0.0
        frequency = norm(rate) / max(mass, self._scale)
        for change in self._changes_to_try(here) if mass else ():
            nudged_rate = system.rate_of(terms, u - _NUDGE * change, here.t)
            response = norm(nudged_rate - rate) / _NUDGE
            frequency = max(frequency, response / (norm(change) + _NUDGE**2 * mass))
        return frequency

    def _changes_to_try(self, here: Point) -> list[Array]:
        """A change of the size of u, and in a box one of its departure from the mean, however small that is.

        The second would refill cells that a sink has emptied, where it is steep at no cost in accuracy.
        """
        u = here.density
        if not self._fills_domain:
            return [u]
        has_empty_cells = here.low <= _NUDGE * self._mean
        if has_empty_cells and can_run_dry(self._context.sources, here):
            return [u]
        return [u, u - self._mean]

    def _resolving_terms(self, here: Point, tau: float) -> float:
        """A step within which the terms change little enough."""
        while tau < math.inf:
            if self._context.rates and tau <= _instant(here):
                break
            is_long_first_step = here.last_tau is None and tau > _SHARE_OF_T * here.t
            excesses = self._excesses(here, tau, _FIRST_PROBES if is_long_first_step else _PROBES)
            excess = next((each for each in excesses if each > 1), None)
            if excess is None:
                break
            factor = SAFETY / math.sqrt(excess)  # an excess goes with the square of the step
            tau *= min(max(factor, _MOST_CUT), _LEAST_CUT)
        return tau

    def _excesses(self, here: Point, tau: float, shares: Iterable[float]) -> Iterator[float]:
        """What the change of the terms by each share of a step would do, over what is allowed.

        A force may move the mass by a small share of a cell, and a rate may change it by a small share of itself.
        """
        h = here.frame.inner.h
        u = here.density
        system = here.ready()
        speed_per_force = self._speed_per_force(here)
        allowed_shift = h * min(h / self._width / 4, _MOST_SHIFT)
        terms = [term for term in self._context.rates if term.depends_on_time]
        if terms:
            present_rate = system.rate_of(terms, u, here.t)
            mass = max(self._scale, here.frame.integral(np.abs(u)))
        for share in shares:
            later = here.t + share * tau
            if speed_per_force:
                yield speed_per_force * system.change_of_force(u, here.t, later) * tau / allowed_shift
            is_within_brief_step = share < 1 and tau < _BRIEF * here.t
            if not terms or is_within_brief_step:
                continue
            change = here.frame.integral(np.abs(system.rate_of(terms, u, later) - present_rate))
            if change:
                yield change * tau / (self._allowed_change(here) ** 2 * mass) if mass else math.inf

    def _speed_per_force(self, here: Point) -> float:
        """The larger of f(u) / u and f'(u) at the maximum; 0 if there is no force or no mass."""
        if not (here.peak and self._context.forces):
            return 0.0
        f = self._equation.mobility
        peak = np.array([here.peak])
        of_mass = np.max(largest_up_to(f, peak)) / here.peak
        of_waves = np.max(np.abs(f.derivative(peak)))
        return float(max(of_mass, of_waves))


def _instant(here: Point) -> float:
    """A step so short that a source which starts from nothing may take it whatever it does."""
    return max(_NO_TIME, _INSTANT * here.t)
