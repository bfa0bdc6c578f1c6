"""Searches the terms of an equation for what coarse levels would all miss alike, and so not show in their differences.

That is a narrow feature of V or of a source, a brief pulse in time, a rough W, or short ripples that are unstable.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from fracpme.functions.panels import Mask
from fracpme.lattice.uneven.search import times_to_search
from fracpme.methods import prices
from fracpme.methods.estimate import ROUND_OFF
from fracpme.methods.method import OutOfReach
from fracpme.methods.request import Request
from fracpme.methods.work import Task, Work
from fracpme.mobilities.base import at_zero
from fracpme.numerics.arrays import Array, extremes, marginal
from fracpme.numerics.fourier import Modes
from fracpme.spectral.decay import Decay
from fracpme.spectral.sizes import MOST_MODES, square_cells
from fracpme.spectral.system import SpectralSystem
from fracpme.terms.base import MeshTerm, writes

# The points on each axis, by dimension, at which the terms are searched in space, and those that serve for the rest.
_CLOSE_POINTS = {1: 2**13, 2: 512, 3: 64}
_FEW_POINTS = {1: 63, 2: 21, 3: 9}
PULSE_TIMES = 1600  # Chebyshev points, which lie less than a thousandth of the run apart
_STEP_PER_DEGREE = 8  # a step may last this many durations over the degree in time, and still read every pulse
_HARMLESS_GROWTH = 100  # the factor by which a ripple that the modes leave out might have grown
_GOLDEN = (math.sqrt(5) - 1) / 2


class Demands(NamedTuple):
    """What the terms need of every run.

    Attributes:
        highest: The index that the modes must reach on each axis.
        longest_step: The bound on the time step.
        doubt: The error that may come from what was too small to count.
    """

    highest: tuple[int, ...]
    longest_step: float
    doubt: float


class TermSearch:
    """The search for one request. Features that are below `negligible` times their function do not count."""

    def __init__(self, request: Request, system: SpectralSystem, negligible: float, work: Work) -> None:
        self._request = request
        self._negligible = negligible
        self._work = work
        self._coarse = system.with_shape([_FEW_POINTS[request.dim]] * request.dim)
        self._terms = [term for term in system.terms.all if writes(term, "sampled", base=MeshTerm)]

    def keeps_sign(self) -> bool:
        """Whether u ≥ 0 stays so. It does unless a force or a sink acts where u = 0."""
        system = self._coarse
        terms = self._coarse.terms
        is_forced = terms.fixed or terms.moving or system.equation.strength < 0
        if at_zero(system.mobility) > 0 and is_forced:
            return False
        points = tuple(np.broadcast_arrays(*system.modes.points))
        feeds = (term.feed(points, t) for term in terms.sources for t in times_to_search(self._request, term))
        return all(feed.min() >= 0 for feed in feeds)

    def demands(self, low: float, high: float) -> Task[Demands]:
        """Those for a solution that stays between `low` and `high`. It raises `OutOfReach` if a term is not smooth."""
        highest = self._unstable_indices(low, high)
        longest_step = math.inf
        doubt = self._doubt_of_kernels()
        heights = [high, low + _GOLDEN * (high - low), low]
        for term in self._terms:
            decay, size = yield from self._decay_of(term, heights if term.depends_on_density else [0.0])
            # Over a long run, a source may add far more than the solution holds, so that a faint feature of it counts.
            turnover = size * self._request.duration / (max(high, -low) or math.inf) if writes(term, "rate") else 0.0
            weight = max(turnover, 1.0)
            negligible = max(self._negligible / weight, ROUND_OFF)
            reach = decay.features(negligible)
            if not reach.is_found:
                raise OutOfReach(
                    "The potential or the source is not smooth: it has a jump or a very narrow peak, or on a torus its "
                    "ends do not match."
                )
            highest = tuple(map(max, highest, reach.highest))
            doubt = doubt + weight * reach.doubt
            if term.depends_on_time:
                for_this_term = yield from self._longest_step(term, heights[1], negligible)
                longest_step = min(longest_step, for_this_term)
        return Demands(highest, longest_step, doubt)

    def _decay_of(self, term: MeshTerm, heights: list[float]) -> Task[tuple[Decay, float]]:
        """That of a term's function at these densities and at several times together, and its largest size."""
        modes = self._coarse.modes
        system = self._coarse.with_shape(square_cells(modes.ends, _CLOSE_POINTS[modes.dim]))
        times = times_to_search(self._request, term)
        decays = []
        unit = size = 0.0
        looks = zip(itertools.cycle(heights), itertools.cycle(times))
        for u, t in itertools.islice(looks, max(len(heights), len(times))):
            yield
            values = self._values(term, system, u, t, prices.SERIES_READING)
            size = max(size, extremes(values)[1])
            unit = unit or size
            decays.append(Decay.of(system.modes, system.modes.coefficients(values), unit))
        return Decay.total(decays), size

    def _longest_step(self, term: MeshTerm, u: float, negligible: float) -> Task[float]:
        """It follows from the degree of the polynomial in time that a weighted sum of the term's values needs."""
        request = self._request
        system = self._coarse
        angles = Modes(((0, math.pi),), (PULSE_TIMES,), periodic=False)
        weights = np.cos(_GOLDEN * np.arange(system.modes.size) ** 2)  # which follow no pattern that a term could have
        sums = np.empty(PULSE_TIMES)
        for i, share in enumerate(np.sin(angles.points[0] / 2) ** 2):
            t = request.start + request.duration * float(share)
            sums[i] = weights @ self._values(term, system, u, t, prices.SERIES_TERM).ravel()
            yield
        sizes = np.abs(angles.coefficients(sums))
        degree = np.flatnonzero(sizes > negligible * sizes.max()).max(initial=0)
        return _STEP_PER_DEGREE * request.duration / int(degree) if degree else math.inf

    def _values(self, term: MeshTerm, system: SpectralSystem, u: float, t: float, price: tuple[float, ...]) -> Array:
        """The function that a term reads, for a density that is u everywhere. A constant pressure exerts no force."""
        density = np.full(system.modes.shape, u)
        is_rate = writes(term, "rate")
        values = term.rate(system, density, t) if is_rate else term.pressure(system, density, t)
        price_of_calls = 0 if term.takes_arrays else prices.PER_CALL * density.size
        self._work.spend(prices.on_cells(price, density.size) + price_of_calls)
        return values if is_rate else values - values.mean()

    def _doubt_of_kernels(self) -> float:
        doubt = 0.0
        for term in self._coarse.terms.all:
            if term.convolves_with:
                doubt += self._coarse.mesh.transform(term.convolves_with).doubt()
        if doubt > self._request.tol:
            raise OutOfReach("The interaction is too rough away from 0, or its pole is too strong, for this tol.")
        return doubt

    def _unstable_indices(self, low: float, high: float) -> tuple[int, ...]:
        """The highest index on each axis at which a ripple could grow by much, however small it starts."""
        system = self._coarse
        request = self._request
        while system.modes.size <= MOST_MODES[request.dim]:
            modes = system.modes
            every_height = np.linspace(low, high, modes.size).reshape(modes.shape)
            _, fastest = system.dispersion(every_height, request.start)
            highest = _highest_indices(modes, fastest * request.duration > math.log(_HARMLESS_GROWTH))
            if np.less(highest, modes.highest).all():
                return highest
            system = system.with_shape([2 * n + 1 for n in modes.shape])
        raise OutOfReach("Ripples of every length may grow, so no number of modes can be trusted.")


def _highest_indices(modes: Modes, chosen: Mask) -> tuple[int, ...]:
    """For each axis, the highest index that any of the chosen modes has; 0 if there are none."""
    counts = chosen.astype(np.float64)
    highest = []
    for axis, indices in enumerate(modes.indices):
        occurring = indices[marginal(counts, axis) > 0]
        highest.append(int(np.abs(occurring).max(initial=0)))
    return tuple(highest)
