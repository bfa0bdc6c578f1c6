"""Derivatives of a user's function, from a Chebyshev fit.

Small differences would not do: their noise, divided by the tiny gaps at a front, stalls the time integration.
"""

import math
from collections.abc import Callable
from typing import final

import numpy as np
from scipy.ndimage import maximum_filter1d

from fracpme.exceptions import ArgumentError
from fracpme.functions.noise import LEEWAY, denoised, noise_at
from fracpme.functions.panels import Mask, Panels, series
from fracpme.numerics.arrays import EPS, Array

# The interval of a fit.
# How far a fit reaches beyond its interval, as a share of that. The small ones serve where the function ends nearby.
_MARGINS = (0.25, 1e-2, 1e-4, 1e-7, 0.0)
_SLACK = 8.0  # a fit this many times wider than its interval is made again, since it has lost digits
_LEAST_EXTENT = 1e-6  # of |x|: across a narrower fit, the rounding of x would leave the points under ten digits

# Its refinement. The two limits bound the cost at a jump or a kink, which no panel resolves.
_TERMS = 24  # a panel is halved until the coefficients beyond these are round-off
_ROUNDING_OF_SAMPLES = 8 * EPS  # of the values: a margin for the few operations of a formula and of the transform
_MOST_PANELS = 96
_MOST_HALVINGS = 20

# Narrow features.
_PROBES = 4096  # further samples across the fit; a feature that lies between two of them can go unnoticed
_PROBE_EVERY = 32  # of the fits of a function that changes in time, since it needs one for each evaluation
_MOST_MISSED = 24  # new breaks from the probes, so that most of the panels are left for halving
_SMOOTH_TERMS = 4  # the terms beyond these make up the ripple of a panel
_FEATURE = 20.0  # about the height of a peak, over the ripple of the panels that resolve it

# Jumps and kinks. The three factors are generous margins, since a false kink would make particles refuse the function.
_KINK = 1e-3  # the least jump of the derivative that counts, relative to its largest value
_DOUBT_PER_NOISE = 1e4  # of the values, over their round-off and noise
_DOUBT_PER_DROPPED_TERM = 10  # of the values, over the terms beyond `_TERMS`
_SLOPE_OF_ROUND_OFF = 2e4  # the doubt of the derivative, over the round-off of the values per width of a panel

# The noise of a formula. It is suspected if the coefficients have levelled off instead of falling further.
_LAST_TERMS = 8
_PLATEAU = 1e-2  # they have levelled off if the last ones are above this share of the largest beyond `_TERMS`
_NEARBY = 2.5e-7  # of a panel: noise is measured this close to a sample, and so never beyond the panel
_SLOPE_OF_NOISE = 2 * 3**2 * LEEWAY  # Markov's bound for the cubic that a narrow noisy panel needs at most
_NOISIEST = 1e-9  # of the values: where most samples scatter by more than this, no fit is trusted


@final
class Interpolant:
    """A function of x and t, fitted over the interval that was last given to `cover`.

    Args:
        function: Its values at an array of points and a time.
        length: The least width of a fit.
        samples: The points of a panel. They outnumber its coefficients, so that narrow features show, and thousands of
            further samples look for the rest.
        moving: Whether it depends on the time.
        lowest: The point below which it is not read.
        size: The magnitude of the terms whose round-off it carries, if that exceeds its values.

    Attributes:
        kinks: The points at which the function or its derivative jumps, or near which it is noisy.
        features: The middle, the width and about the height of what each panel that came from halving has resolved.
    """

    def __init__(
        self,
        function: Callable[[Array, float], Array],
        length: float,
        samples: int,
        *,
        moving: bool = False,
        lowest: float = -math.inf,
        size: float = 0.0,
    ) -> None:
        self._function = function
        self._length = length
        self._samples = samples
        self._moving = moving
        self._lowest = lowest
        self._size = size
        self._ends = (math.nan, math.nan)
        self._t = 0.0
        self._fits = 0
        self._noises: dict[tuple[float, float], float] = {}  # by its ends: what is typical of a panel that was denoised

    def cover(self, low: float, middle: float, high: float, t: float = 0.0) -> None:
        """Fits the function anew if it has to. The panels widen from `middle`, to keep far values from the bulk."""
        if not math.isfinite(high - low):
            raise FloatingPointError
        extent = max(high - low, self._length, _LEAST_EXTENT * abs(middle))
        first, last = self._ends
        is_covered = first <= low and high <= last
        is_tight = last - first < _SLACK * extent
        is_current = t == self._t or not self._moving
        if is_covered and is_tight and is_current:
            return
        self._ends = (math.nan, math.nan)
        self._t = t
        inner = self._widening_breaks(middle, extent)
        inner = inner[(low < inner) & (inner < high)]
        for margin in _MARGINS:
            first = max(low - margin * extent, self._lowest)
            last = high + margin * extent
            try:
                self._fit(np.array([first, *inner, last]))
                break
            except ArgumentError:
                if not margin:
                    raise
        self._ends = (first, last)
        self._fits += 1

    def slope(self, x: Array) -> Array:
        """The first derivative."""
        return series(self._slopes, *self._panels.locate(x))

    def curvature(self, x: Array) -> Array:
        """The second derivative."""
        return series(self._panels.derivative(self._slopes), *self._panels.locate(x))

    def _widening_breaks(self, middle: float, extent: float) -> Array:
        """Points on both sides of `middle`, each `_SLACK` times as far from it as the last, within `extent`."""
        widenings = math.log(extent / self._length, _SLACK)
        distances = self._length * _SLACK ** np.arange(1, max(widenings, 1))
        return np.concatenate([middle - distances[::-1], middle + distances])

    def _fit(self, breaks: Array) -> None:
        self._refine(breaks)
        is_probe_due = not self._moving or self._fits % _PROBE_EVERY == 0
        if is_probe_due:
            missed = self._missed()
            if missed.size:
                breaks = np.union1d(breaks, missed[:_MOST_MISSED])
                self._refine(breaks)
            self.features = self._resolved_features(breaks)
        self._slopes = self._panels.derivative(self._values)
        self.kinks = self._found_kinks()

    def _resolved_features(self, breaks: Array) -> tuple[Array, Array, Array]:
        panels = self._panels
        middles = (panels.low + panels.high) / 2
        is_given = np.isin(panels.low, breaks) & np.isin(panels.high, breaks)
        ripples = self._sizes[:, _SMOOTH_TERMS:].sum(axis=1)
        return middles, panels.width, _FEATURE * ripples * ~is_given

    def _found_kinks(self) -> list[float]:
        if len(self._slopes) <= 1:
            return []
        # Narrow panels have lost digits of the derivative, so a jump must stand out from those too.
        lost = (_SLOPE_OF_ROUND_OFF * self._round_off + _SLOPE_OF_NOISE * self._noise()) / self._panels.width
        steepest = np.abs(_at_ends(self._slopes)).max()
        slope_doubts = _KINK / 2 * steepest + lost
        is_kink = _jumps(self._slopes, slope_doubts)
        is_jump = _jumps(self._values, self._doubts())
        kinks: list[float] = self._panels.low[1:][is_kink | is_jump].tolist()
        return kinks

    def _now(self, x: Array) -> Array:
        return self._function(x, self._t)

    def _refine(self, breaks: Array) -> None:
        self._noises.clear()
        first = Panels.sampled(lambda x, _: self._now(x), breaks[:-1], breaks[1:], self._samples)
        counts = [len(breaks) - 1]  # the first panels, and those that each generation adds
        size = self._size

        def is_rough(panels: Panels) -> Mask:
            nonlocal size
            # The second term is what the rounding of the points does to the values.
            reach = np.abs(panels.low + panels.high) / panels.width
            magnitudes = np.abs(panels.values).max(axis=1) + np.ptp(panels.values, axis=1) * reach
            if panels is first:
                size = max(size, float(magnitudes.min()))
            self._round_off = _ROUNDING_OF_SAMPLES * np.maximum(magnitudes, size)
            rough = self._has_high_terms(panels)
            if rough.any() and self._denoise(panels, rough):
                rough = self._has_high_terms(panels)
            counts.append(int(rough.sum()))
            halvings = len(counts) - 1
            is_affordable = sum(counts) <= _MOST_PANELS and halvings <= _MOST_HALVINGS
            return np.asarray(rough & is_affordable)

        self._panels = first.refined(is_rough, 2)
        if self._panels is not first:
            is_rough(self._panels)  # notes the round-off and the sizes for all panels, not just the last generation
        is_needed = self._sizes[:, :_TERMS].any(axis=0)
        degree = int(np.flatnonzero(is_needed).max(initial=2))  # at least 2, for the curvature
        self._values = self._panels.coefficients[:, : degree + 1]

    def _has_high_terms(self, panels: Panels) -> Mask:
        """Which panels have terms beyond `_TERMS`. It notes the sizes of the terms that are more than round-off."""
        self._sizes = np.abs(panels.coefficients)
        self._sizes *= self._sizes > self._round_off[:, None]
        return np.asarray(self._sizes[:, _TERMS:].any(axis=1))

    def _denoise(self, panels: Panels, rough: Mask) -> bool:
        """Gives smooth values to the panels that are rough only by the formula's noise, and says whether any were."""
        high_terms = np.abs(panels.coefficients[:, _TERMS:])
        has_levelled_off = high_terms[:, -_LAST_TERMS:].max(axis=1) > _PLATEAU * high_terms.max(axis=1)
        indices = np.flatnonzero(rough & has_levelled_off)
        has_changed = False
        measured = noise_at(self._now, panels.points[indices], _NEARBY * panels.width[indices, None])
        for i, noise in zip(indices.tolist(), measured, strict=True):
            values = panels.values[i]
            round_off = self._round_off.item(i)
            typical = float(np.median(noise))
            if noise.max() <= round_off:
                continue
            is_too_noisy = typical > _NOISIEST * np.median(np.abs(values))
            if is_too_noisy:
                continue
            # The scatter at one sample may be small by chance, so that of its neighbours counts too.
            allowed = maximum_filter1d(noise, 3) + round_off / LEEWAY
            smooth = denoised(panels.places, values, allowed, _TERMS)
            if smooth is not None:
                panels.set_values(i, smooth)
                self._noises[panels.low.item(i), panels.high.item(i)] = typical
                has_changed = True
        return has_changed

    def _noise(self) -> Array:
        """That of the formula on each panel; 0 where it is no more than round-off."""
        ends = zip(self._panels.low.tolist(), self._panels.high.tolist(), strict=True)
        return np.array([self._noises.get(each, 0.0) for each in ends])

    def _doubts(self) -> Array:
        """How far the values on each panel may be off."""
        noise = self._round_off + self._noise()
        dropped = self._sizes[:, _TERMS:].sum(axis=1)
        return np.asarray(_DOUBT_PER_NOISE * noise + _DOUBT_PER_DROPPED_TERM * dropped)

    def _missed(self) -> Array:
        """The ends of the intervals on which thousands of further samples show a feature that the panels lack."""
        x = np.linspace(self._panels.low[0], self._panels.high[-1], _PROBES + 2)
        probes = x[1:-1]
        index, z = self._panels.locate(probes)
        misfit = np.abs(self._now(probes) - series(self._values, index, z))
        excess = misfit - self._doubts()[index]
        suspects = np.flatnonzero(excess > 0)
        if suspects.size:
            excess[suspects] -= LEEWAY * noise_at(self._now, probes[suspects], _NEARBY * (x[-1] - x[0]))
        is_off = np.pad(excess > 0, 1)
        starts = x[:-1][is_off[1:] & ~is_off[:-1]]
        stops = x[1:][is_off[:-1] & ~is_off[1:]]
        return np.union1d(starts, stops)


def _at_ends(coefficients: Array) -> Array:
    """The values of Chebyshev series, one in each row, at -1 and at 1."""
    signs = (-1.0) ** np.arange(coefficients.shape[1])
    return np.array([coefficients @ signs, coefficients.sum(axis=1)])


def _jumps(coefficients: Array, doubts: Array) -> Mask:
    """Whether the series of neighbouring panels differ by more than their doubts where they meet."""
    at_left, at_right = _at_ends(coefficients)
    return np.asarray(np.abs(at_left[1:] - at_right[:-1]) > doubts[1:] + doubts[:-1])
