"""One run of the spectral method, which chooses its time steps, and adds modes when the solution needs them."""

import math
from typing import NamedTuple, Self

import numpy as np

from fracpme.exceptions import ArgumentError
from fracpme.inputs.times import MAX_OUTPUT_CELLS
from fracpme.lattice.magnitudes import check_range
from fracpme.lattice.uneven.terms import rate_of, stiffness_of
from fracpme.methods import prices
from fracpme.methods.method import OutOfReach
from fracpme.methods.request import Request
from fracpme.methods.work import Task, Work
from fracpme.numerics.arrays import EPS, Array, extremes, largest
from fracpme.numerics.fourier import Amplitudes, Modes
from fracpme.results.shapes.series import Series
from fracpme.results.solution import Stats
from fracpme.results.state import State, state_of
from fracpme.spectral.data import DataSeries
from fracpme.spectral.decay import Decay
from fracpme.spectral.exponential import EVALUATIONS, STEP_ORDER, double_step
from fracpme.spectral.prospects import StepForecast, require_smoothness
from fracpme.spectral.sizes import FEWEST_POINTS, MOST_MODES, with_more_points
from fracpme.spectral.system import SpectralSystem

_STEP_SAFETY = 0.85  # the share of the longest step that is tried next
_LEAST_FACTOR = 0.1  # of the next step over the last
_MOST_FACTOR = 5.0
_MOST_TRIALS = 30  # of one step
_STEP_NOISE = 16 * EPS  # of max |u|: an error or a tail below this is round-off
# The error of a step may be this share of the change in it at most. A drift that is far slower than the linear part
# would else be held back in steps that grow without bound, each with a tiny error.
_SHARE_OF_CHANGE = 0.02
_STEPS_PER_CHECKPOINT = 4  # at which the next level has to stop, to be compared with this one
_OVER_THE_CAP = 1.001  # a density above this many times the zero of the mobility is no error of the method


class Controls(NamedTuple):
    """How accurate a run is to be. Errors are shares of the mean of |u|.

    Attributes:
        step_error: The bound on the root mean square of the difference between a step and two halves of it.
        tail: The bound on `Decay.tail`.
        growth_per_step: The bound on the step times the rate at which a source or an instability changes u.
        longest_step: The bound on the step.
        gives_way: Whether to leave the problem to a rival once the prospects are poor.
    """

    step_error: float
    tail: float
    growth_per_step: float
    longest_step: float
    gives_way: bool


class SpectralRun:
    """A run to every output time. It also stops at the checkpoints of a coarser run, to be compared with it there.

    Where noise grows, as ahead of a front that invades an unstable state, two runs can end alike and both be wrong.
    They then differ on the way. Checkpoints show that, since they follow the steps, which follow the solution.

    Attributes:
        system: The equation on the present points.
        first_modes: Those that the data was cut down to.
        outputs: One for each output time so far.
        checkpoints: The lowest modes at every few steps, by the time since the start.
        on_the_way: The largest difference in v from the checkpoints of the coarser run, over the volume.
        low, high: The range of u so far.
        tail: The largest tail so far.
        of_steps: The sum of the errors in v of the steps that end at an output, over the mass.
        round_off: What the round-off in the rate could add up to, if a slow drift hid below it.
    """

    def __init__(
        self,
        request: Request,
        system: SpectralSystem,
        data: DataSeries,
        controls: Controls,
        coarser: dict[float, Amplitudes],
        work: Work,
    ) -> None:
        self._request = request
        self._controls = controls
        self._coarser = coarser
        self._work = work
        modes = _holding(data.decay, system.modes, controls.tail)
        self.first_modes = modes
        self.system = self._on(system, modes)
        self._coefficients = data.modes.carried(data.coefficients, modes)
        self._density = self.system.modes.values(self._coefficients)
        self._output_times = [t - request.start for t in request.times]
        self._lowest = modes.with_shape([FEWEST_POINTS] * modes.dim)
        self._size = data.size
        self._elapsed = 0.0
        self._tau = math.nan
        self._steps = self._evaluations = self._rejections = self._retries = 0
        self._forecast = StepForecast(request.duration, work)
        self._failure = "The time steps have become too short, as they do if the solution blows up or a term jumps"

        self.outputs: list[Series] = []
        self.checkpoints: dict[float, Amplitudes] = {}
        self.on_the_way = self.of_steps = self.round_off = 0.0
        self.low = float(self._density.min())
        self.high = float(self._density.max())
        self.tail = max(data.decay.tail(axis, top) for axis, top in enumerate(modes.highest))

    @property
    def states(self) -> list[State]:
        """One for each output time."""
        return list(map(state_of, self._request.times, self.outputs))

    @property
    def stats(self) -> Stats:
        """What the run has cost."""
        return Stats(self._steps, self._evaluations, self._retries, self._rejections)

    def completed(self) -> Task[Self]:
        """Takes the run to its end."""
        outputs = self._output_times
        for stop in sorted({*outputs, *self._coarser}):
            while self._elapsed < stop:
                yield from self._advance(stop)
            if stop in self._coarser:
                gap = gap_in_v(self._lowest, self._lowest_modes() - self._coarser[stop])
                self.on_the_way = max(self.on_the_way, gap)
            while len(self.outputs) < len(outputs) and outputs[len(self.outputs)] == stop:
                self.outputs.append(Series(self.system.modes, self._density))
        return self

    def _advance(self, stop: float) -> Task[None]:
        """Takes one step towards `stop`, again and again until it is accurate enough."""
        linear, longest = self._linear_part()
        for _ in range(_MOST_TRIALS):
            yield
            wanted = min(self._tau, longest)
            left = stop - self._elapsed
            tau = left if left <= wanted else min(wanted, left / 2)
            advances_time = self._elapsed + tau > self._elapsed
            if not advances_time:
                break
            end, density, difference, excess = self._trial(linear, tau)
            factor = _STEP_SAFETY * excess ** (-1 / (STEP_ORDER + 1)) if excess else math.inf
            proposal = tau * min(max(factor, _LEAST_FACTOR), _MOST_FACTOR)
            if excess > 1:
                self._tau = proposal
                self._rejections += 1
            elif self._has_enough_modes(end, density):
                self._tau = max(proposal, wanted) if factor > 1 else proposal  # a step that was cut short says little
                self._elapsed = stop if tau == left else self._elapsed + tau
                self.round_off += EPS * tau * _slowest(linear)
                self._accept(end, density)
                is_at_output = self._elapsed == self._output_times[len(self.outputs)]
                if is_at_output:
                    self.of_steps += gap_in_v(self.system.modes, difference) / (self._size or 1.0) / (2**STEP_ORDER - 1)
                return
            else:
                linear, longest = self._linear_part()
        raise OutOfReach(f"{self._failure}, at t = {self._time(self._elapsed):.3g}.")

    def _linear_part(self) -> tuple[Array, float]:
        """The linear part for the next step, and the longest step that the rest allows."""
        system = self.system
        controls = self._controls
        t = self._time(self._elapsed)
        if max(self.high, -self.low) > _OVER_THE_CAP * system.mobility.zero:
            raise OutOfReach(f"The density passes the zero of the mobility, at t = {t:.3g}.")
        check_range(system.equation, extremes(self._density)[1], min(system.modes.spacings), self._request.duration)
        linear, _ = system.dispersion(self._density, t)
        growth = largest(linear) + stiffness_of(system.terms.sources, system, self._density, t)
        longest = min(controls.growth_per_step / growth if growth else math.inf, controls.longest_step)
        time_left = self._output_times[-1] - self._elapsed
        is_too_dear = time_left * EVALUATIONS * price_of_rate(system) > longest * self._work.left
        if is_too_dear:
            raise OutOfReach(
                f"A source or an instability allows steps of only {longest:.1e} at t = {t:.3g}, which would pass the "
                "bound on work; raise max_work."
            )
        if math.isnan(self._tau):  # the first step changes u by a small share
            speed = extremes(system.rate(self._density, t))[1] / (extremes(self._density)[1] or math.inf)
            self._tau = controls.step_error ** (1 / STEP_ORDER) / speed if speed else math.inf
        return linear, longest

    def _trial(self, linear: Array, tau: float) -> tuple[Amplitudes, Array, Amplitudes, float]:
        """The coefficients and the density after a step, its error, and how many times the allowed error that is."""
        modes = self.system.modes
        start = self._coefficients
        self._evaluations += EVALUATIONS
        readings = sum(transform.new_readings() for transform in self.system.mesh.transforms.values())
        self._work.spend(EVALUATIONS * price_of_rate(self.system) + readings * prices.KERNEL_READING)
        try:
            end, difference = double_step(self._rate, linear, start, self._elapsed, tau)
        except ArgumentError as failure:  # the stages of too long a step may leave the domain of a user's function
            self._failure = f"A term fails: {str(failure).partition(';')[0]}"
            return start, self._density, start, math.inf
        density = modes.values(end)
        size = self._size_with(density)
        error = math.sqrt(modes.power(difference / size).sum())
        change = math.sqrt(modes.power((end - start) / size).sum())
        noise = _STEP_NOISE * max(extremes(density)[1] / size, 1)
        excess = error / (min(self._controls.step_error, _SHARE_OF_CHANGE * change) + noise)
        return end, density, difference, excess if math.isfinite(excess + size) else math.inf

    def _rate(self, coefficients: Amplitudes, elapsed: float) -> Amplitudes:
        system = self.system
        modes = self.system.modes
        t = self._time(elapsed)
        density = modes.values(coefficients)
        rate = system.transport(density, t)
        mean = 0.0
        if system.terms.sources:
            added = rate_of(system.terms.sources, system, density, t)
            rate = rate + added
            mean = float(added.mean())
        result = modes.coefficients(rate)
        result.flat[0] = mean  # the round-off of the transport would add up over a long time
        return result

    def _has_enough_modes(self, end: Amplitudes, density: Array) -> bool:
        """Whether the modes resolve the end of a step. If not, it adds some, and the step has to be taken again."""
        modes = self.system.modes
        size = self._size_with(density)
        decay = Decay.of(modes, end, size)
        tails = decay.tails()
        allowed = max(self._controls.tail, _STEP_NOISE * extremes(density)[1] / size)
        if max(tails) <= allowed:
            self.tail = max(self.tail, *tails)
            return True
        short = [tail > allowed for tail in tails]
        if self._controls.gives_way:
            require_smoothness(self.system, density, decay, short, self._time(self._elapsed))
        self.system = self._on(self.system, with_more_points(modes, short))
        self._retries += 1
        self._coefficients = modes.carried(self._coefficients, self.system.modes)
        self._density = self.system.modes.values(self._coefficients)
        return False

    def _accept(self, end: Amplitudes, density: Array) -> None:
        self._coefficients = end
        self._density = density
        self._size = max(self._size, float(np.abs(density).mean()))
        self.low = min(self.low, float(density.min()))
        self.high = max(self.high, float(density.max()))
        self._steps += 1
        if self._controls.gives_way:
            self._forecast.note(self._steps, self._elapsed, EVALUATIONS * price_of_rate(self.system))
        if self._steps % _STEPS_PER_CHECKPOINT == 0:
            self.checkpoints[self._elapsed] = self._lowest_modes()

    def _on(self, system: SpectralSystem, modes: Modes) -> SpectralSystem:
        if modes.size > MOST_MODES[modes.dim]:
            raise OutOfReach(
                f"The solution needs more than {MOST_MODES[modes.dim]} modes, so it is not smooth, or has a very "
                "narrow feature."
            )
        if modes.size * len(self._request.times) > MAX_OUTPUT_CELLS:
            raise OutOfReach(f"The outputs would hold more than {MAX_OUTPUT_CELLS} values; ask for fewer times.")
        self._work.spend(prices.on_cells(prices.NEW_MODES, modes.size))
        return system.with_shape(modes.shape)

    def _size_with(self, density: Array) -> float:
        """The largest mean of |u| so far; 1 while u has been 0."""
        return max(float(np.abs(density).mean()), self._size) or 1.0

    def _lowest_modes(self) -> Amplitudes:
        return self.system.modes.carried(self._coefficients, self._lowest)

    def _time(self, elapsed: float) -> float:
        """No term is read after the last output, even by round-off."""
        return min(self._request.start + elapsed, self._request.times[-1])


def _holding(decay: Decay, modes: Modes, tail: float) -> Modes:
    """These modes, with more points on any axis on which they would leave a function with a larger tail."""
    while any(short := [decay.tail(axis, top) > tail for axis, top in enumerate(modes.highest)]):
        modes = with_more_points(modes, short)
    return modes


def gap_in_v(modes: Modes, coefficients: Amplitudes) -> float:
    """A bound on sup |v| over the volume, for a series: the sum of the bounds for its modes."""
    integrals = (1 / np.maximum(math.pi * np.abs(index), 1) for index in modes.indices)
    bounds = modes.multiplicity * np.abs(coefficients) * math.prod(np.ix_(*integrals))
    return float(bounds.sum())


def price_of_rate(system: SpectralSystem) -> float:
    """The work of one evaluation, with its share of a step."""
    modes = system.modes
    terms = system.terms
    changing = [*terms.moving, *terms.exchanges, *terms.sources]
    price = prices.on_cells(prices.SERIES_RATE[modes.dim], modes.size)
    for term in changing:
        points = modes.size * (2**modes.dim if term.convolves_with and not modes.periodic else 1)
        price += prices.on_cells(prices.SERIES_TERM, points) + (not term.takes_arrays) * prices.PER_CALL * points
    return price


def _slowest(linear: Array) -> float:
    """The largest size of the linear part among the longest waves of the axes."""
    longest_waves = map(tuple, np.eye(linear.ndim, dtype=int))
    return max(abs(float(linear[index])) for index in longest_waves)
