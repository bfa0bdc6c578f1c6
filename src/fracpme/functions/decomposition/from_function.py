"""The decomposition of a density, or of its integral, that is known only as a function.

A first fit finds the points at which the function is not smooth. The line is cut there, and each interval between two
cuts gets panels of its own and becomes a segment.
"""

import math
import warnings
from itertools import pairwise

import numpy as np

from fracpme.exceptions import FracPMEWarning
from fracpme.functions.decomposition.derivative import REAL_CHANGE_OF_V, PanelDerivative
from fracpme.functions.decomposition.fitting import first_edges, fit_panels
from fracpme.functions.decomposition.integral import PanelIntegral
from fracpme.functions.decomposition.segments import (
    LEAST_DOUBT_OF_MASS,
    MOST_FITTED_BREAKS,
    MOST_SEGMENTS,
    ROUNDING_OF_V,
    Decomposition,
    require_few,
)
from fracpme.functions.decomposition.tails import find_bulk, unbounded_edges
from fracpme.functions.panels import Mask, Panels
from fracpme.functions.sampler import Sampler
from fracpme.numerics.arrays import EPS, Array
from fracpme.numerics.float_errors import ignores_float_errors

# For a density.
_MOST_BREAKS = MOST_SEGMENTS // 4  # beyond this the breaks are not listed, and the panels alone give the masses
# The panels stop short of a cut by this share of |x|, so that the rounding of x hardly changes the distance to a pole.
_END_INTERVAL = 2**12 * EPS
_WIDEST_END_INTERVAL = 1 / 64  # of the segment, since `EndInterval` reads the density up to 16 widths from the end
_GRADING = 2.0 ** np.arange(28)  # panels double in width from there, up to about 1e-4 of |x|

# For its integral v.
_CONSTANT_SAMPLES = 2**14  # at which v has to be the same before we warn; a generous number
_HAIR = 8 * EPS  # of |x|: v is read this far from a cut, which is a few times the error in locating a jump
# A jump is as high across a hair as across many. A steep but continuous v rises less across the shorter distance.
_MANY_HAIRS = 256
_ATOM_SHARE = 0.9  # of the rise across many hairs; a v like |x|^p stays below it for p > 0.02
_SEGMENT_PANELS = 32  # to begin with, shared among the segments; they are smooth, so fewer do than in the first fit
_RESOLVED_HAIRS = 2**16  # narrower panels lie at a pole, where v is read directly, so their error does not count
# Margins by which the error of the panels and the noise of v enter the doubt.
_DOUBT_PER_ERROR = 2
_DOUBT_PER_NOISE = 256


@ignores_float_errors
def density_decomposition(
    sample: Sampler, low: float, high: float, bulk: tuple[float, float] | None = None
) -> Decomposition:
    """The decomposition of a density whose ends may be infinite. Much of its mass lies in `bulk`, if that is given."""
    if bulk or not math.isfinite(high - low):
        bulk = bulk or find_bulk(sample, low, high)
        edges, mass_beyond = unbounded_edges(sample, low, high, bulk)
        scale = max(map(abs, bulk))
        return decomposition_from(edges, sample, scale, (low, high), mass_beyond)
    scale = max(abs(low), abs(high))
    decomposition = decomposition_from(first_edges(low, high), sample, scale, (low, high))
    if not decomposition.segments:
        warnings.warn(sample.no_mass(), FracPMEWarning, stacklevel=4)
    return decomposition


def decomposition_from(
    edges: Array, sample: Sampler, scale: float, ends: tuple[float, float], doubt: float = 0
) -> Decomposition:
    """The decomposition of a density between its `ends`, from these edges. `doubt` is the mass beyond them."""
    panels, breaks = fit_panels(sample, edges, scale)
    edges = np.append(panels.low, panels.high[-1])
    intricate = len(breaks) > _MOST_BREAKS
    listed_breaks = np.zeros(0) if intricate else breaks
    cuts = np.concatenate([edges[:1], listed_breaks, edges[-1:]])
    segments = []
    for i, (a, b) in enumerate(pairwise(cuts.tolist())):
        own_edges = _graded_edges(edges, a, b, scale)
        own_panels = Panels.sampled(sample.beside, own_edges[:-1], own_edges[1:])
        integral = PanelIntegral(own_panels, a, b)
        doubt += integral.doubt
        # The outermost segments reach to the ends of the support, which may lie beyond the panels.
        low = ends[0] if i == 0 else a
        high = ends[1] if b == cuts[-1] else b
        segments += integral.segment(low, high)
    return Decomposition(tuple(segments), doubt=doubt, intricate=intricate)


def _graded_edges(edges: Array, low: float, high: float, scale: float) -> Array:
    """The edges between two cuts, and more whose distance from a cut doubles. Those follow a pole or a front there."""
    width = high - low
    margins = _END_INTERVAL * np.maximum(np.abs([low, high]), scale)
    margins = np.minimum(margins, _WIDEST_END_INTERVAL * width)
    first = edges.searchsorted(low + 2 * margins[0])
    last = edges.searchsorted(high - 2 * margins[1])
    from_low = margins[0] * _GRADING
    from_high = margins[1] * _GRADING
    near_low = low + from_low[from_low < width / 4]
    near_high = high - from_high[from_high < width / 4]
    return np.unique(np.concatenate([edges[first:last], near_low, near_high]))


def limits_of(sample: Sampler, low: float, high: float) -> Array:
    """The values of an integral v on the two sides of (low, high), where it is constant."""
    # A jump at an end shows only just outside it, if the function is defined there.
    outside = sample.unchecked(np.nextafter([low, high], [-np.inf, np.inf]))
    limits = np.where(np.isfinite(outside), outside, sample([low, high]))
    if not np.ptp(limits):
        values = sample(np.linspace(low, high, _CONSTANT_SAMPLES))
        if not np.ptp(values):
            message = "function is constant wherever it was sampled, so the data is zero"
            warnings.warn(message, FracPMEWarning, stacklevel=4)
    return limits


@ignores_float_errors
def cumulative_decomposition(sample: Sampler, low: float, high: float) -> Decomposition:
    """The decomposition of the derivative of v, which is constant on either side of (low, high)."""
    scale = max(abs(low), abs(high))
    whole, breaks = fit_panels(sample, first_edges(low, high), scale)
    require_few(len(breaks), MOST_FITTED_BREAKS)
    cuts = np.concatenate([[low], breaks, [high]])
    hair = _HAIR * scale
    noise = ROUNDING_OF_V * float(np.abs(whole.values).max())

    near = _on_both_sides(sample, cuts, hair)
    far = _on_both_sides(sample, cuts, _MANY_HAIRS * hair)
    before, after = limits_of(sample, low, high)
    for sides in (near, far):
        sides[0, 0] = before
        sides[1, -1] = after
    jumps = near[1] - near[0]
    is_atom = _is_atom(jumps, far[1] - far[0], noise)
    atoms = tuple(zip(cuts[is_atom].tolist(), jumps[is_atom].tolist(), strict=True))
    v_left, v_right = np.where(is_atom, near, sample(cuts)).tolist()

    segments = []
    error = 0.0
    for i, (a, b) in enumerate(pairwise(cuts.tolist())):
        count = max(round(_SEGMENT_PANELS * (b - a) / (high - low)), 2)
        edges = first_edges(a + hair, b - hair, count)
        panels, _ = fit_panels(sample, edges, scale)
        is_resolved = panels.width > _RESOLVED_HAIRS * hair
        error = max(error, float(panels.error[is_resolved].max(initial=0)))
        support = _where_v_changes(panels, noise)
        if support is None:
            continue
        start = a if support.low[0] == edges[0] else float(support.low[0])
        stop = b if support.high[-1] == edges[-1] else float(support.high[-1])
        derivative = PanelDerivative(sample, support, (start, stop), (v_right[i], v_left[i + 1]), noise)
        segments.append(derivative.segment())

    mass = float(np.ptp(whole.values))
    doubt = _DOUBT_PER_ERROR * error + _DOUBT_PER_NOISE * noise + LEAST_DOUBT_OF_MASS * mass
    return Decomposition(tuple(segments), atoms, doubt)


def _on_both_sides(sample: Sampler, cuts: Array, distance: float) -> Array:
    """v at this distance to the left of each cut, and in a second row to the right, but not beyond the outer cuts."""
    x = np.concatenate([cuts - distance, cuts + distance])
    return sample(np.clip(x, cuts[0], cuts[-1])).reshape(2, -1)


def _is_atom(jumps: Array, wider_rises: Array, noise: float) -> Mask:
    """Whether each rise of v across a hair is a point mass, given the rise across many hairs."""
    is_abrupt = np.abs(jumps) > _ATOM_SHARE * np.abs(wider_rises)
    is_real = np.abs(jumps) > REAL_CHANGE_OF_V * noise
    return np.asarray(is_abrupt & is_real)


def _where_v_changes(panels: Panels, noise: float) -> Panels | None:
    """The panels from the first on which v changes to the last; or None if it is constant. Only these hold mass."""
    changing = np.flatnonzero(np.ptp(panels.values, axis=1))
    if changing.size and np.ptp(panels.values) > noise:
        return panels[changing[0] : changing[-1] + 1]
    return None
