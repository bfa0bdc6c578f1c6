"""The decomposition of a density, or of its integral, that is known only as a function."""

import math
import warnings
from itertools import pairwise
from typing import final

import numpy as np
from numpy.polynomial import chebyshev

from fracpme.exceptions import FracPMEWarning
from fracpme.functions.decomposition.fitting import first_edges, fit_panels
from fracpme.functions.decomposition.segments import MOST_SEGMENTS, Decomposition, Segment, linear, require_few
from fracpme.functions.decomposition.tails import find_bulk, unbounded_edges
from fracpme.functions.panels import Panels, series
from fracpme.functions.poles import EndInterval
from fracpme.functions.sampler import Sampler
from fracpme.numerics.arrays import EPS, Array
from fracpme.numerics.float_errors import ignores_float_errors

_IN_DOUBT = 2e-12  # the share of the mass that stays in doubt, from locating the ends and the quantiles near them
_GRADING = 2.0 ** np.arange(28)


@ignores_float_errors
def density_decomposition(
    sample: Sampler, low: float, high: float, bulk: tuple[float, float] | None = None
) -> Decomposition:
    """The decomposition of a density whose ends may be infinite. Much of its mass lies in `bulk`, if that is given."""
    if bulk or not math.isfinite(high - low):
        bulk = bulk or find_bulk(sample, low, high)
        edges, beyond = unbounded_edges(sample, low, high, bulk)
        return decomposition_from(edges, sample, max(map(abs, bulk)), (low, high), beyond)
    decomposition = decomposition_from(first_edges(low, high), sample, max(abs(low), abs(high)), (low, high))
    if not decomposition.segments:
        warnings.warn(sample.no_mass(), FracPMEWarning, stacklevel=4)
    return decomposition


def decomposition_from(
    edges: Array, sample: Sampler, scale: float, ends: tuple[float, float], doubt: float = 0
) -> Decomposition:
    """The decomposition of a density between its `ends`, from these edges. `doubt` is the mass beyond them."""
    panels, breaks = fit_panels(sample, edges, scale)
    edges = np.append(panels.low, panels.high[-1])
    # With thousands of breaks, the panels alone still give the masses.
    intricate = len(breaks) > MOST_SEGMENTS // 4
    cuts = np.concatenate([edges[:1], [] if intricate else breaks, edges[-1:]])
    rounding = 2**12 * EPS * np.maximum(np.abs(cuts), scale)
    segments = []
    for i, (a, b) in enumerate(pairwise(cuts.tolist())):
        margins = np.minimum(rounding[i : i + 2], (b - a) / 64)
        inner = edges[edges.searchsorted(a + 2 * margins[0]) : edges.searchsorted(b - 2 * margins[1])]
        # Panels that double in width away from an end follow a pole or a front there.
        from_a, from_b = (margin * _GRADING[margin * _GRADING < (b - a) / 4] for margin in margins)
        own = np.unique(np.concatenate([inner, a + from_a, b - from_b]))
        integral = _Integral(Panels.sampled(sample.beside, own[:-1], own[1:]), a, b)
        doubt += integral.doubt
        segments += integral.segment(ends[0] if i == 0 else a, ends[1] if b == cuts[-1] else b)
    return Decomposition(tuple(segments), doubt=doubt, intricate=intricate)


@final
class _Integral:
    """The mass on either side of a point, for a density that is smooth between `low` and `high`."""

    def __init__(self, panels: Panels, low: float, high: float) -> None:
        self._panels = panels
        self._low = low
        self._high = high
        self._ends = (
            EndInterval(panels.read, low, float(panels.low[0])),
            EndInterval(panels.read, high, float(panels.high[-1])),
        )
        self._primitives = chebyshev.chebint(panels.coefficients, lbnd=-1, axis=1) * panels.width[:, None] / 2
        masses = self._primitives.sum(axis=1)
        self._before = np.cumsum(np.append(0, masses[:-1]))
        self._from = np.cumsum(masses[::-1])[::-1]
        self._noise = float(EPS * np.abs(masses).max())
        self.doubt = float(2 * panels.error @ panels.width + _IN_DOUBT * np.abs(masses).sum())
        self.doubt += sum(end.doubt for end in self._ends)

    def segment(self, low: float, high: float) -> list[Segment]:
        """The segment with these ends, or none if the density is zero on it."""
        values = self._panels.values
        if not values.any():
            return []
        if (values == values[0, 0]).all() and math.isfinite(high - low):
            return [linear(low, high, float(values[0, 0]), float(values[0, 0]))]
        return [Segment(low, high, self._density, self._below, self._above, self._panels.nodes(), self._noise)]

    def _density(self, x: Array) -> Array:
        inside = np.clip(x, np.nextafter(self._low, math.inf), np.nextafter(self._high, -math.inf))
        return self._panels.read(inside, self._panels.low[len(self._before) // 2])

    def _below(self, x: Array) -> Array:
        x = np.clip(x, self._low, self._high)
        index, z = self._panels.locate(x)
        within = np.where(z > -1, series(self._primitives, index, z), 0)
        first, last = self._ends
        return np.asarray(self._before[index] + within + first.mass_to(x) + (last.mass - last.mass_to(x)))

    def _above(self, x: Array) -> Array:
        x = np.clip(x, self._low, self._high)
        index, z = self._panels.locate(x)
        within = np.where(z < 1, self._from[index] - series(self._primitives, index, z), 0)
        first, last = self._ends
        return np.asarray(within + last.mass_to(x) + (first.mass - first.mass_to(x)))


def limits_of(sample: Sampler, low: float, high: float) -> Array:
    """The values of an integral v on the two sides of (low, high), where it is constant."""
    # A jump at an end shows only just outside it, if the function is defined there.
    beyond = sample.unchecked(np.nextafter([low, high], [-np.inf, np.inf]))
    limits = np.where(np.isfinite(beyond), beyond, sample([low, high]))
    if not np.ptp(limits) and not np.ptp(sample(np.linspace(low, high, 2**14))):
        warnings.warn("function is constant wherever it was sampled, so the data is zero", FracPMEWarning, 4)
    return limits


@ignores_float_errors
def cumulative_decomposition(sample: Sampler, low: float, high: float) -> Decomposition:
    """The decomposition of the derivative of v, which is constant on either side of (low, high)."""
    scale = max(abs(low), abs(high))
    whole, breaks = fit_panels(sample, first_edges(low, high), scale)
    require_few(len(breaks), 200)
    cuts = np.concatenate([[low], breaks, [high]])
    hair = 8 * EPS * scale
    noise = 4 * EPS * float(np.abs(whole.values).max())
    # v just left and just right of each cut, and a little further out.
    near, far = (sample(np.clip(np.r_[cuts - d, cuts + d], low, high)).reshape(2, -1) for d in (hair, 256 * hair))
    near[0, 0], near[1, -1] = far[0, 0], far[1, -1] = limits_of(sample, low, high)
    jumps = near[1] - near[0]
    is_atom = (np.abs(jumps) > 0.9 * np.abs(far[1] - far[0])) & (np.abs(jumps) > 4 * noise)
    left, right = np.where(is_atom, near, sample(cuts))
    segments = []
    doubt = 0.0
    for (a, b), first, last in zip(pairwise(cuts.tolist()), right[:-1], left[1:], strict=True):
        edges = first_edges(a + hair, b - hair, max(round(32 * (b - a) / (high - low)), 2))
        panels = fit_panels(sample, edges, scale)[0]
        doubt = max(doubt, float(panels.error[panels.width > 2**16 * hair].max(initial=0)))
        moving = np.flatnonzero(np.ptp(panels.values, axis=1))
        if np.ptp(panels.values) > noise and moving.size:
            panels = panels[moving[0] : moving[-1] + 1]  # where v is constant there is no support
            start = a if panels.low[0] == edges[0] else float(panels.low[0])
            stop = b if panels.high[-1] == edges[-1] else float(panels.high[-1])
            segments.append(_differentiated(sample, panels, (start, stop), (float(first), float(last)), noise))
    atoms = tuple(zip(cuts[is_atom].tolist(), jumps[is_atom].tolist(), strict=True))
    return Decomposition(tuple(segments), atoms, 2 * doubt + 256 * noise + _IN_DOUBT * float(np.ptp(whole.values)))


def _differentiated(
    sample: Sampler, panels: Panels, ends: tuple[float, float], limits: tuple[float, float], noise: float
) -> Segment:
    """The segment between `ends` on which v is smooth, and rises between the two `limits`."""
    slopes = panels.derivative(panels.coefficients)
    rises = np.diff(panels.values.ravel())
    sign = 1 if rises.min() >= -4 * noise else -1 if rises.max() <= 4 * noise else 0
    blur = 256 * (noise + panels.error) / panels.width

    # Next to an atom v is read a hair inside, since the jump is located only to round-off.
    inside = np.where(sample(np.array(ends)) == limits, ends, [panels.low[0], panels.high[-1]])

    @ignores_float_errors
    def v(x: Array) -> Array:
        return np.where(x <= ends[0], limits[0], np.where(x >= ends[1], limits[1], sample(np.clip(x, *inside))))

    def density(x: Array) -> Array:
        index, z = panels.locate(x)
        values = series(slopes, index, z)
        values[np.abs(values) <= blur[index]] = 0
        at_a_pole = panels.width[index] < 1e-9 * (ends[1] - ends[0])  # where the polynomials no longer follow v
        if at_a_pole.any():
            y = x[at_a_pole]
            step = np.minimum(np.minimum(y - ends[0], ends[1] - y), panels.width[index[at_a_pole]]) / 1024
            values[at_a_pole] = np.nan_to_num((v(y + step) - v(y - step)) / ((y + step) - (y - step)))
        return np.where(sign * values < 0, 0, values)

    return Segment(*ends, density, lambda x: v(x) - limits[0], lambda x: limits[1] - v(x), panels.nodes(), noise)
