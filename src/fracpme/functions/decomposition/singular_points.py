"""Locates the jumps, kinks and poles of a function to round-off, given narrow intervals that may hold them."""

from typing import TypeAlias

import numpy as np

from fracpme.functions.sampler import Sampler
from fracpme.numerics.arrays import EPS, Array

SuspectPanels: TypeAlias = list[tuple[float, float]]  # the ends of panels that may hold a singular point

# One singular point can leave several suspects. They are merged if the gap between them is below this many of their
# widths, or below this share of |x|. Both are generous margins.
_MERGED_WITHIN_WIDTHS = 4
_MERGED_WITHIN_ROUNDING = 2**16 * EPS

# An interval is cut into 128 parts, of which two are kept. Two such passes shrink it a few thousand times.
_ZOOM_POINTS = 129
_ZOOM_PASSES = 2
_ZOOM_MARGIN = 1 / 32  # of the interval, on each side, since a second difference cannot be centred on an end
# A singular point raises only the few second differences next to it. The largest one therefore counts if it is this
# many times the one of this rank, which shows the round-off.
_STANDS_OUT = 8
_BACKGROUND_RANK = 16

_SLACK = 2 * EPS  # of |x|: the rounding of the ends must not shut out the point itself
_FLOAT_DIGITS = 17  # significant digits that identify any float


def singular_points(sample: Sampler, suspects: SuspectPanels, edges: Array, scale: float) -> Array:
    """One point for each run of suspect panels that lie close together, unless the run is at an end of the `edges`."""
    inner_runs = _merged(sorted(suspects), edges, scale)[1:-1]
    if not inner_runs:
        return np.zeros(0)
    low, high = np.array(inner_runs).T
    for _ in range(_ZOOM_PASSES):
        low, high = _closed_in(sample, low, high)
    slack = _SLACK * np.maximum(np.abs(low), scale)
    intervals = zip((low - slack).tolist(), (high + slack).tolist(), strict=True)
    points = np.unique([_simplest(a, b) for a, b in intervals])
    # Where the function is noisy, an interval can widen over its neighbour or over an end.
    is_inside = (edges[0] < points) & (points < edges[-1])
    return np.asarray(points[is_inside])


def _merged(suspects: SuspectPanels, edges: Array, scale: float) -> SuspectPanels:
    """The runs of ascending suspects. The first run holds the first edge, and the last run holds the last."""
    runs = [(edges[0], edges[0])]
    for low, high in [*suspects, (edges[-1], edges[-1])]:
        run_low, run_high = runs[-1]
        width = max(high - low, run_high - run_low)
        rounding = _MERGED_WITHIN_ROUNDING * max(abs(low), scale)
        if low - run_high < max(_MERGED_WITHIN_WIDTHS * width, rounding):
            runs[-1] = (run_low, high)
        else:
            runs.append((low, high))
    return runs


def _closed_in(sample: Sampler, low: Array, high: Array) -> tuple[Array, Array]:
    """Shrinks each interval around the largest second difference in it, if that stands out from the round-off."""
    margin = _ZOOM_MARGIN * (high - low)
    x = np.linspace(low - margin, high + margin, _ZOOM_POINTS, axis=1)
    bends = np.abs(np.diff(sample.beside(x, high[:, None]), 2))
    background = np.sort(bends, axis=1)[:, -_BACKGROUND_RANK]
    rows = np.arange(len(x))
    peaks = bends.argmax(axis=1)
    is_clear = bends[rows, peaks] > _STANDS_OUT * background
    return np.where(is_clear, x[rows, peaks], low), np.where(is_clear, x[rows, peaks + 2], high)


def _simplest(low: float, high: float) -> float:
    """The number with the fewest decimals in an interval. A kink that is within round-off of 0.3 is at 0.3."""
    if low <= 0 <= high:
        return 0.0
    middle = (low + high) / 2
    roundings = (float(f"{middle:.{decimals}e}") for decimals in range(_FLOAT_DIGITS))
    return next(x for x in roundings if low <= x <= high)
