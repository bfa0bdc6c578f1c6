"""A segment from panels that fit its density: the masses come from integrating their polynomials."""

import math
from typing import final

import numpy as np
from numpy.polynomial import chebyshev

from fracpme.functions.decomposition.segments import LEAST_DOUBT_OF_MASS, Segment, linear
from fracpme.functions.panels import Panels, series
from fracpme.functions.poles import EndInterval
from fracpme.numerics.arrays import EPS, Array

_ERROR_MARGIN = 2  # the error of a panel is only judged by its last coefficients


@final
class PanelIntegral:
    """The mass on either side of a point, for a density that is smooth between `low` and `high`.

    The panels stop just short of both ends, where the density may have a pole. An `EndInterval` covers the rest.

    Attributes:
        doubt: A bound on the error of the masses.
    """

    def __init__(self, panels: Panels, low: float, high: float) -> None:
        self._panels = panels
        self._low = low
        self._high = high
        self._first = EndInterval(panels.read, low, float(panels.low[0]))
        self._last = EndInterval(panels.read, high, float(panels.high[-1]))
        self._primitives = chebyshev.chebint(panels.coefficients, lbnd=-1, axis=1) * panels.width[:, None] / 2
        masses = self._primitives.sum(axis=1)
        self._mass_before = np.cumsum(np.append(0, masses[:-1]))  # of the panels to the left of each
        self._mass_from = np.cumsum(masses[::-1])[::-1]  # of each panel and those to its right
        self._noise = float(EPS * np.abs(masses).max())
        error_of_fit = _ERROR_MARGIN * panels.error @ panels.width
        self.doubt = float(error_of_fit + LEAST_DOUBT_OF_MASS * np.abs(masses).sum())
        self.doubt += self._first.doubt + self._last.doubt

    def segment(self, low: float, high: float) -> list[Segment]:
        """The segment with these ends, or none if the density is zero on it."""
        values = self._panels.values
        if not values.any():
            return []
        height = float(values[0, 0])
        is_constant = (values == height).all()
        if is_constant and math.isfinite(high - low):
            return [linear(low, high, height, height)]
        return [Segment(low, high, self._density, self._below, self._above, self._panels.nodes(), self._noise)]

    def _density(self, x: Array) -> Array:
        just_above_low = np.nextafter(self._low, math.inf)
        just_below_high = np.nextafter(self._high, -math.inf)
        middle = self._panels.low[len(self._panels.low) // 2]
        return self._panels.read(np.clip(x, just_above_low, just_below_high), middle)

    def _below(self, x: Array) -> Array:
        x = np.clip(x, self._low, self._high)
        index, z = self._panels.locate(x)
        within_panel = np.where(z > -1, series(self._primitives, index, z), 0)
        in_panels = self._mass_before[index] + within_panel
        in_first = self._first.mass_to(x)
        in_last = self._last.mass - self._last.mass_to(x)
        return np.asarray(in_panels + in_first + in_last)

    def _above(self, x: Array) -> Array:
        x = np.clip(x, self._low, self._high)
        index, z = self._panels.locate(x)
        in_panels = np.where(z < 1, self._mass_from[index] - series(self._primitives, index, z), 0)
        in_last = self._last.mass_to(x)
        in_first = self._first.mass - self._first.mass_to(x)
        return np.asarray(in_panels + in_last + in_first)
