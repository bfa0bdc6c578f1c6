"""Derivatives of a user's function, from a Chebyshev fit.

Small differences would not do: their noise, divided by the tiny gaps at a front, stalls the time integration.
"""

import contextlib
import math
from collections.abc import Callable

import numpy as np

from fracpme.exceptions import ArgumentError
from fracpme.functions.panels import Mask, Panels, series
from fracpme.numerics.arrays import EPS, Array

_TERMS = 24  # a panel is halved until the coefficients beyond these are round-off
_MOST_PANELS = 96
_MOST_HALVINGS = 20
_KINK = 1e-3  # the least jump of the derivative that counts, relative to its largest value
_PROBES = 4096
_MOST_MISSED = 24
_SMOOTH_TERMS = 4  # the terms beyond these make up the ripple of a panel
_FEATURE = 20.0  # about the height of a peak, over the ripple of the panels that resolve it
# How far a fit reaches beyond its interval, as a share of that. The small ones serve where the function ends nearby.
_MARGINS = (0.25, 1e-2, 1e-4, 1e-7, 0.0)
_SLACK = 8.0  # a fit this many times wider than its interval is made again, since it has lost digits
_PROBE_EVERY = 32  # of the fits of a function that changes in time, since it needs one for each evaluation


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
        self._function, self._length, self._samples = function, length, samples
        self._moving, self._lowest, self._size = moving, lowest, size
        self._ends, self._t, self._fits = (math.nan, math.nan), 0.0, 0

    def cover(self, low: float, middle: float, high: float, t: float = 0.0) -> None:
        """Fits the function anew if it has to. The panels widen from `middle`, to keep far values from the bulk."""
        if not math.isfinite(high - low):
            raise FloatingPointError
        extent, (first, last) = max(high - low, self._length, 1e-6 * abs(middle)), self._ends
        if first <= low and high <= last and last - first < _SLACK * extent and (t == self._t or not self._moving):
            return
        self._ends, self._t = (math.nan, math.nan), t
        distances = self._length * _SLACK ** np.arange(1, max(math.log(extent / self._length, _SLACK), 1))
        inner = np.concatenate([middle - distances[::-1], middle + distances])
        inner = inner[(low < inner) & (inner < high)]
        for margin in _MARGINS:
            ends = max(low - margin * extent, self._lowest), high + margin * extent
            with contextlib.suppress(ArgumentError) if margin else contextlib.nullcontext():
                self._fit(np.array([ends[0], *inner, ends[1]]))
                break
        self._ends, self._fits = ends, self._fits + 1

    def slope(self, x: Array) -> Array:
        """The first derivative."""
        return series(self._slopes, *self._panels.locate(x))

    def curvature(self, x: Array) -> Array:
        """The second derivative."""
        return series(self._panels.derivative(self._slopes), *self._panels.locate(x))

    def _fit(self, breaks: Array) -> None:
        self._refine(breaks)
        if not (self._moving and self._fits % _PROBE_EVERY):
            if (missed := self._missed()).size:
                self._refine(breaks := np.union1d(breaks, missed[:_MOST_MISSED]))
            panels = self._panels
            is_given = np.isin(panels.low, breaks) & np.isin(panels.high, breaks)
            heights = _FEATURE * self._sizes[:, _SMOOTH_TERMS:].sum(axis=1) * ~is_given
            self.features = (panels.low + panels.high) / 2, panels.width, heights
        self._slopes = self._panels.derivative(self._values)
        self.kinks: list[float] = []
        if len(self._slopes) > 1:
            # Narrow panels have lost digits of the derivative, so a jump must stand out from those too.
            doubts = _KINK / 2 * np.abs(_at_ends(self._slopes)).max() + 2e4 * self._round_off / self._panels.width
            jumps = _jumps(self._slopes, doubts) | _jumps(self._values, self._doubts())
            self.kinks = self._panels.low[1:][jumps].tolist()

    def _refine(self, breaks: Array) -> None:
        first = Panels.sampled(lambda x, _: self._function(x, self._t), breaks[:-1], breaks[1:], self._samples)
        counts, size = [len(breaks) - 1], self._size

        def is_rough(panels: Panels) -> Mask:
            nonlocal size
            # The second term is what the rounding of the points does to the values.
            reach = np.abs(panels.low + panels.high) / panels.width
            magnitudes = np.abs(panels.values).max(axis=1) + np.ptp(panels.values, axis=1) * reach
            if panels is first:
                size = max(size, float(magnitudes.min()))
            self._round_off, self._sizes = 8 * EPS * np.maximum(magnitudes, size), np.abs(panels.coefficients)
            self._sizes *= self._sizes > self._round_off[:, None]
            rough = self._sizes[:, _TERMS:].any(axis=1)
            counts.append(int(rough.sum()))
            return np.asarray(rough & (sum(counts) <= _MOST_PANELS and len(counts) <= _MOST_HALVINGS + 1))

        self._panels = first.refined(is_rough, 2)
        if self._panels is not first:
            is_rough(self._panels)
        terms = int(np.flatnonzero(self._sizes[:, :_TERMS].any(axis=0)).max(initial=2))
        self._values = self._panels.coefficients[:, : terms + 1]

    def _doubts(self) -> Array:
        """How far the values on each panel may be off."""
        return np.asarray(1e4 * self._round_off + 10 * self._sizes[:, _TERMS:].sum(axis=1))

    def _missed(self) -> Array:
        """The ends of the stretches on which thousands of further samples show a feature that the panels lack."""
        x = np.linspace(self._panels.low[0], self._panels.high[-1], _PROBES + 2)
        index, z = self._panels.locate(x[1:-1])
        misfit = np.abs(self._function(x[1:-1], self._t) - series(self._values, index, z))
        is_off = np.pad(misfit > self._doubts()[index], 1)
        return np.union1d(x[:-1][is_off[1:] & ~is_off[:-1]], x[1:][is_off[:-1] & ~is_off[1:]])


def _at_ends(coefficients: Array) -> Array:
    """The values of Chebyshev series, one in each row, at -1 and at 1."""
    return np.array([coefficients @ (-1.0) ** np.arange(coefficients.shape[1]), coefficients.sum(axis=1)])


def _jumps(coefficients: Array, doubts: Array) -> Mask:
    """Whether the series of neighbouring panels differ by more than their doubts where they meet."""
    at_left, at_right = _at_ends(coefficients)
    return np.asarray(np.abs(at_left[1:] - at_right[:-1]) > doubts[1:] + doubts[:-1])
