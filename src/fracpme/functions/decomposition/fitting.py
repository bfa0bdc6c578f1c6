"""Finds the jumps, kinks, poles and gaps of a function on the line, by refining panels until polynomials fit it.

On a smooth function the Chebyshev coefficients of a panel fall geometrically. Around a singular point they fall
slowly, however small the panel is, so the refinement closes in on that point until round-off stops it.
"""

import math
from functools import cache
from typing import final

import numpy as np
from numpy.polynomial import chebyshev

from fracpme.functions.decomposition.singular_points import SuspectPanels, singular_points
from fracpme.functions.panels import CLOSED, Mask, Panels
from fracpme.functions.sampler import Sampler
from fracpme.numerics.arrays import EPS, Array

# A user's function is first scanned at 128 · 1024 points, which shows a feature as narrow as 1e-5 of the support.
_FIRST_PANELS = 128
_SCAN_POINTS = 1024  # of each panel
_SCAN_MARGIN = 8  # the scan sees the whole misfit, which may be several times the last coefficients
_PARTS_AFTER_SCAN = _SCAN_POINTS // 8  # each part has 17 points for 8 of the scan, so it sees what the scan saw
_EDGE_OFFSET = 0.1 * math.sqrt(2)  # of a panel; any irrational share would do

_PARTS = 4  # into which an unfit panel is divided; this closes in on a point in half as many generations as halving
_MOST_UNFIT = 2**14  # with more unfit panels than this in one generation, the refinement stops, to bound its cost
_NARROWEST = 256 * EPS  # of |x|: the points of the parts of a narrower panel would run together

# The tolerance allows for three kinds of round-off. Each factor is a margin, in units of the machine epsilon.
_ROUNDING_OF_VALUES = 64
_ROUNDING_OF_POINTS = 8
_ROUNDING_OF_CANCELLED_TERMS = 4

# The coefficients fall slowly if the last are above this share of the middle ones. At a jump or a kink they fall like
# 1/k or 1/k², which is by less than a factor of 10 from the middle to the end.
_SLOW_DECAY = 1e-3
_MIDDLE_TERMS = slice(6, 9)
# Refinement ends at a singular point only because the error has shrunk to the tolerance. So a panel whose parts all fit
# is suspect if its own error was already near that, and if the slow decay has lasted, as it does not on a smooth peak.
_NEAR_TOLERANCE = 1e4  # a generous margin: dividing by 4 shrinks the error at a kink 4 times, and at |x|³ 64 times
_LASTING_GENERATIONS = 2

# Noise, unlike a singular point, shows on most panels at once.
_LARGEST_NOISE = 1e-6  # relative; about ten times the round-off of float32
_NOISY_SHARE = 0.6  # of the panels: a clear majority
_FEWEST_NOISY = 100  # among fewer panels, a few singular points could make up that share
_NOISE_QUANTILE = 0.9  # the noise is read near the top of the errors, but not at an outlier
_NOISE_MARGIN = 8  # so that the noisiest panels pass too


def first_edges(low: float, high: float, count: int = _FIRST_PANELS) -> Array:
    """Nearly even edges. They avoid round numbers, since a kink that lies on an edge would not be seen."""
    shares = np.concatenate([[0], (np.arange(1, count) + _EDGE_OFFSET) / count])
    return np.append(low + (high - low) * shares, high)


def fit_panels(sample: Sampler, edges: Array, scale: float) -> tuple[Panels, Array]:
    """Panels that fit the function, and the ascending points between the ends where it is not smooth or becomes zero.

    No distance below the rounding of `scale` is resolved. A user's function is first scanned for narrow features.
    """
    panels = Panels.sampled(sample.beside, edges[:-1], edges[1:])
    height = _typical_height(panels)
    done = []
    if not sample.trusted:
        hides_feature = _misfit(panels) > _SCAN_MARGIN * _tolerance(panels, scale, height)
        unfit = hides_feature | _meets_a_gap(panels)
        done = [panels[~unfit]]
        panels = panels[unfit].divided(_PARTS_AFTER_SCAN)
    search = _SingularitySearch(len(panels.low), scale, height)
    fitted = panels.refined(search.to_divide, _PARTS).joined(*done)
    return fitted, singular_points(sample, search.suspects, edges, scale)


@final
class _SingularitySearch:
    """Judges one generation of panels after another, and notes where the refinement has closed in on a point.

    Attributes:
        suspects: The panels that may hold a singular point or the end of a gap.
    """

    def __init__(self, count: int, scale: float, height: float) -> None:
        self.suspects: SuspectPanels = []
        self._scale = scale
        self._height = height
        self._noise = 0.0
        self._slow_generations = np.zeros(count, dtype=np.intp)  # in a row, among the ancestors of each panel
        self._parents: Panels | None = None
        self._is_parent_suspect = np.zeros(0, dtype=bool)

    def to_divide(self, panels: Panels) -> Mask:
        """Which panels to divide. The next call must get the parts of just those."""
        middle_terms = np.abs(panels.coefficients[:, _MIDDLE_TERMS]).max(axis=1)
        is_slow = panels.error > _SLOW_DECAY * middle_terms
        self._noise = max(self._noise, _shared_noise(panels, is_slow, self._height))
        tolerance = _tolerance(panels, self._scale, self._height, self._noise)
        meets_a_gap = _meets_a_gap(panels)
        is_divisible = panels.width > _NARROWEST * _magnitude(panels, self._scale)
        unfit = ((panels.error > tolerance) | meets_a_gap) & is_divisible
        self._note_suspect_parents(unfit)

        slow_generations = np.where(is_slow, self._slow_generations + 1, 0)
        stays_slow = slow_generations >= _LASTING_GENERATIONS
        nearly_fits = panels.error < _NEAR_TOLERANCE * tolerance
        is_suspect = meets_a_gap | (stays_slow & nearly_fits)
        self._parents = panels[unfit]
        self._is_parent_suspect = is_suspect[unfit]
        self._slow_generations = np.repeat(slow_generations[unfit], _PARTS)

        is_affordable = unfit.sum() <= _MOST_UNFIT
        return np.asarray(unfit & is_affordable)

    def _note_suspect_parents(self, unfit: Mask) -> None:
        """Keeps the suspects among the parents at which the refinement ends, since none of their parts is unfit."""
        if self._parents is None:
            return
        has_unfit_part = unfit.reshape(-1, _PARTS).any(axis=1)
        ended = self._parents[self._is_parent_suspect & ~has_unfit_part]
        self.suspects.extend(zip(ended.low.tolist(), ended.high.tolist(), strict=True))


def _typical_height(panels: Panels) -> float:
    """The mean of |u|, weighted by the mass. The ends of the panels are left out, since a pole may lie there."""
    heights = np.abs(panels.values[:, 1:-1]).mean(axis=1)
    masses = heights * panels.width
    if not masses.any():
        return 0.0
    return float(heights @ (masses / masses.sum()))


def _magnitude(panels: Panels, scale: float) -> Array:
    """The size of x on each panel, as far as its rounding is concerned."""
    return np.asarray(np.maximum(np.abs(panels.low), scale))


def _tolerance(panels: Panels, scale: float, height: float, noise: float = 0.0) -> Array:
    """The error to allow: round-off in the values, in x, and in terms of the typical `height` that may cancel."""
    magnitude = _magnitude(panels, scale)
    slopes = np.ptp(panels.values, axis=1) / panels.width
    largest = np.abs(panels.values).max(axis=1)
    floor = height * (scale / magnitude) ** 2  # it falls in a tail, so that its integral is finite
    from_values = _ROUNDING_OF_VALUES * largest
    from_points = _ROUNDING_OF_POINTS * magnitude * slopes
    from_cancelling = _ROUNDING_OF_CANCELLED_TERMS * floor
    round_off = EPS * (from_values + from_points + from_cancelling)
    return np.asarray(round_off + noise * np.maximum(largest, floor))


def _meets_a_gap(panels: Panels) -> Mask:
    """Whether the function is zero at two neighbouring points of a panel, but not at all of them."""
    is_zero = panels.values == 0
    has_gap = (is_zero[:, 1:] & is_zero[:, :-1]).any(axis=1)
    return np.asarray(has_gap & ~is_zero.all(axis=1))


def _shared_noise(panels: Panels, is_slow: Mask, height: float) -> float:
    """The relative size of a small noise that most panels share, as from float32. Refining would not remove it."""
    sizes = np.maximum(np.abs(panels.values).max(axis=1), height)
    errors = panels.error / sizes
    is_noisy = is_slow & (errors > _ROUNDING_OF_VALUES * EPS) & (errors < _LARGEST_NOISE)
    if is_noisy.sum() <= max(_NOISY_SHARE * len(errors), _FEWEST_NOISY):
        return 0.0
    return _NOISE_MARGIN * float(np.quantile(errors[is_noisy], _NOISE_QUANTILE))


@cache
def _scan_basis() -> tuple[Array, Array]:
    """The points of the scan, as shares of a panel, and the Chebyshev polynomials there."""
    shares = (np.arange(_SCAN_POINTS) + 0.5) / _SCAN_POINTS
    return shares, chebyshev.chebvander(2 * shares - 1, CLOSED - 1).T


def _misfit(panels: Panels) -> Array:
    """The largest distance between each polynomial and the function."""
    shares, basis = _scan_basis()
    x = panels.low[:, None] + panels.width[:, None] * shares
    distances = panels.read(x, panels.low[:, None])
    distances -= panels.coefficients @ basis
    np.abs(distances, out=distances)
    return np.asarray(distances.max(axis=1))
