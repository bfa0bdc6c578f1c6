"""Solves with ever more modes and ever shorter steps."""

import math
from collections.abc import Iterator

import numpy as np

from fracpme.equation import boundaries_of, terms_of
from fracpme.exceptions import ArgumentError
from fracpme.methods import prices
from fracpme.methods.estimate import ROUND_OFF, UNKNOWN
from fracpme.methods.method import Level, Method, OutOfReach, Unsuitable, total_stats
from fracpme.methods.request import Request
from fracpme.methods.work import Work
from fracpme.numerics.fourier import Modes
from fracpme.results.shapes.series import Series
from fracpme.spectral.data import FIRST_SAMPLES, DataReader, DataSeries
from fracpme.spectral.exponential import EVALUATIONS
from fracpme.spectral.prospects import require_no_front
from fracpme.spectral.run import Controls, SpectralRun, gap_in_v
from fracpme.spectral.search import PULSE_TIMES, Demands, TermSearch
from fracpme.spectral.sizes import FEWEST_POINTS, MOST_MODES, reaching, square_cells, with_more_points
from fracpme.spectral.system import SpectralSystem
from fracpme.terms.base import MeshTerm, Term
from fracpme.terms.injection import InjectionTerm

_LEAST_ESTIMATE = 10 * ROUND_OFF  # for the round-off of the transforms
_NEGLIGIBLE_FEATURE = 0.01  # times tol: a smaller feature of the data or of a term need not be resolved
_COARSEST = Controls(step_error=1e-3, tail=1e-3, growth_per_step=2.0, longest_step=math.inf, gives_way=True)
# From one level to the next, the errors fall by a factor between these. The least makes the difference between two
# levels several times the error of the finer, even for a kink. The most leaves a result to fall back on.
_LEAST_GAIN = 8.0
_MOST_GAIN = 1e3
_GAIN_IN_DATA = 2.0  # with it, the part of the data that only the finer level holds outweighs the part that both lack
_COARSEST_ERROR = 2e-6  # about that of the coarsest run, on a smooth problem
_AIM = 0.3  # times tol: the error of the last level but one, which is the estimate of the last
_TRUSTED = 0.01  # levels that differ by more are not converging yet, and the finer may be just as wrong
_CLEAR_OF_ZERO = 0.1  # of max u: a series that is above this at its points is positive between them too
_SHORTER = 0.7  # the factor on a step that no error sets, which lowers its error fourfold
_LEAST_GROWTH = 1.5  # of the work from one level to the next
# An easy problem takes about these steps in all, at this tol, with these points on an axis. Its steps grow like tol
# to the power of -1 over this order.
_EASY_STEPS = 12
_EASY_TOL = 1e-3
_EASY_POINTS = 21
_EASY_ORDER = 7


class Spectral(Method):
    """Fourier or cosine series, for smooth solutions on a torus or between reflecting ends."""

    name = "spectral"
    takes = frozenset({"periodic", "reflecting", "strength"})
    floor = _LEAST_ESTIMATE

    def __init__(self, request: Request, work: Work) -> None:
        super().__init__(request, work)
        ends = boundaries_of(request.equation).ends
        if ends is None:
            raise Unsuitable("it needs a box, given by periodic= or reflecting=")
        if request.steady or not request.duration:
            raise Unsuitable("it follows a flow for a time that is finite and not 0")
        try:
            cells: float = math.prod(square_cells(ends, FIRST_SAMPLES[request.dim]))
        except ArgumentError:
            cells = math.inf
        if cells > MOST_MODES[request.dim]:
            raise Unsuitable("the sides of the box are not in a ratio of small whole numbers")
        self.least_work = _least_work(request)
        self._negligible = max(_NEGLIGIBLE_FEATURE * request.tol, ROUND_OFF)

    @classmethod
    def takes_term(cls, term: Term) -> bool:
        """An injection is given by its masses in cells, and need have no values at points."""
        return isinstance(term, MeshTerm) and not isinstance(term, InjectionTerm)

    def levels(self) -> Iterator[Level | None]:
        remedy = "" if self.has_rivals else ' Use method="lattice", or leave it out.'
        try:
            yield from self._levels()
        except OutOfReach as error:
            raise OutOfReach(f"The spectral method has stopped. {error}{remedy}") from error
        except ArgumentError as error:
            if not self.has_rivals:
                raise
            # It reads the functions at other points than its rivals do. If the fault is real, they meet it too.
            raise OutOfReach(f"The spectral method has stopped: {str(error).partition(';')[0]}.") from error

    def _levels(self) -> Iterator[Level | None]:
        """The coarsest run is cheap, and shows most solutions that are not smooth. The close searches come after it."""
        request = self.request
        work = self.work
        negligible = self._negligible
        reader = DataReader(request, negligible, work)
        data = reader.first_look()
        system = SpectralSystem.of(request.equation, [FEWEST_POINTS] * request.dim)
        if self.has_rivals:
            require_no_front(system, data.low, data.high)
        search = TermSearch(request, system, negligible, work)
        may_turn = not search.keeps_sign()

        system.signed = may_turn or data.is_signed
        system = system.with_shape(reaching(system.modes, data.reach.highest).shape)
        controls = _COARSEST._replace(gives_way=self.has_rivals)
        coarsest, cost = yield from work.metered(SpectralRun(request, system, data, controls, {}, work).completed())

        data = reader.close_look(data)
        system.signed = may_turn or data.is_signed
        demands = yield from search.demands(coarsest.low, coarsest.high)
        controls = controls._replace(longest_step=demands.longest_step / _SHORTER)  # which the next level tightens
        levels = self._finer_levels(system, data, demands, controls, coarsest, cost)
        del coarsest  # its outputs may be large, and are not needed beyond the next level
        yield from levels

    def _finer_levels(
        self,
        system: SpectralSystem,
        data: DataSeries,
        demands: Demands,
        controls: Controls,
        run: SpectralRun,
        cost: float,
    ) -> Iterator[Level | None]:
        """The levels after the coarsest `run`, which had these controls and cost. Each is judged by the one before.

        The estimate is the whole difference from that run, which is several times the error if that falls by `gain`.
        """
        request = self.request
        work = self.work
        unreported = [run.stats]  # that run is no level, so its cost goes with the first
        earlier_estimate = UNKNOWN
        expected_error = _COARSEST_ERROR
        while controls.step_error > ROUND_OFF and _LEAST_GROWTH * cost < work.left:
            gain = min(max(expected_error / (_AIM * request.tol), _LEAST_GAIN), _MOST_GAIN)
            coarser = run
            controls = _tightened(controls, coarser, gain)
            modes = _finer_modes(coarser, data, demands, self._negligible)
            run = SpectralRun(request, system.with_shape(modes.shape), data, controls, coarser.checkpoints, work)
            _, cost = yield from work.metered(run.completed())

            size = max(data.size, *(float(np.abs(each.values).mean()) for each in run.outputs))
            shown = _error_shown(run, coarser, size)
            left_out = max(data.decay.left_out(axis, top) for axis, top in enumerate(run.first_modes.highest))
            bias = data.reach.doubt + demands.doubt + run.round_off + min(left_out, self._negligible)
            estimate = shown + bias + _LEAST_ESTIMATE if shown + bias < _TRUSTED else UNKNOWN
            ratio = estimate / earlier_estimate if earlier_estimate < UNKNOWN else 1 / _MOST_GAIN
            setup = {"modes": list(run.system.modes.shape), "h": run.outputs[-1].grid.h, "scale": size * modes.volume}
            yield Level(run.states, estimate, ratio, total_stats([run.stats, *unreported]), setup)

            if bias > max(shown, request.tol):
                raise OutOfReach("Its estimate is set by round-off, or by roughness of the data or of a term.")
            unreported = []
            earlier_estimate = estimate
            expected_error = shown / gain
        if controls.step_error <= ROUND_OFF:
            raise OutOfReach("It has reached the limit that round-off sets.")


def _finer_modes(coarser: SpectralRun, data: DataSeries, demands: Demands, negligible: float) -> Modes:
    """The modes that the next level starts with: more on every axis, and enough for the data and the terms.

    They also leave out less of the data than the coarser run did. Where its spectrum has gaps, more modes alone need
    not, and two levels that drop the same wave would agree. A negligible part may stay out, and counts as bias.
    """
    highest = []
    for axis, before in enumerate(coarser.first_modes.highest):
        allowed = max(data.decay.left_out(axis, before) / _GAIN_IN_DATA, negligible)
        for_gain = data.decay.index_leaving_out(axis, allowed)
        highest.append(max(for_gain, data.reach.highest[axis], demands.highest[axis]))
    modes = coarser.system.modes
    return reaching(with_more_points(modes, [True] * modes.dim), highest)


def _least_work(request: Request) -> float:
    """About the work for an easy problem with these terms."""
    steps = _EASY_STEPS * math.pow(max(_EASY_TOL / request.tol, 1), 1 / _EASY_ORDER)
    work = steps * EVALUATIONS * prices.on_cells(prices.SERIES_RATE[request.dim], _EASY_POINTS**request.dim)
    for term in terms_of(request.equation):
        work += PULSE_TIMES * prices.SERIES_TERM[0] if term.depends_on_time else 0
        work += prices.KERNEL_SETUP[request.dim] if term.convolves_with else 0
    return work


def _tightened(controls: Controls, run: SpectralRun, gain: float) -> Controls:
    """The controls of the next level. Every error that this run really had must fall, or the two would share it."""
    return controls._replace(
        step_error=controls.step_error / gain,
        tail=max(min(controls.tail / gain, run.tail / _LEAST_GAIN), ROUND_OFF),
        growth_per_step=_SHORTER * controls.growth_per_step,
        longest_step=_SHORTER * controls.longest_step,
    )


def _error_shown(run: SpectralRun, coarser: SpectralRun, size: float) -> float:
    """The error of a run as far as it shows: against a coarser run, within its steps, and as negative values.

    Both runs take the same steps if the outputs are close together, so the errors of the steps to them count too.
    """
    apart = max(run.on_the_way, *map(_gap, run.outputs, coarser.outputs)) / (size or 1.0)
    negative = 0.0 if run.system.signed else max(map(_negative_share, run.outputs))
    return max(apart, run.of_steps, negative)


def _gap(fine: Series, coarse: Series) -> float:
    modes = fine.modes.with_shape(fine.modes.shape)
    return gap_in_v(modes, modes.coefficients(fine.values - coarse.modes.resampled(coarse.values, modes)))


def _negative_share(output: Series) -> float:
    """The most by which u is negative, as a share of its maximum.

    An error may vanish at the points. With twice as many, any mode shows at least 1 / √2 of its size on each axis.
    """
    low = float(output.values.min())
    high = float(output.values.max())
    if low >= _CLEAR_OF_ZERO * high:
        return 0.0
    modes = output.modes.with_shape(output.modes.shape)
    closer = modes.resampled(output.values, modes.with_shape([2 * n for n in modes.shape]))
    undershoot = max(-math.sqrt(2**modes.dim) * float(closer.min()), 0.0)
    return min(undershoot / max(high, -low), 1.0)
