"""A segment from panels that fit its integral v: the density comes from differentiating their polynomials."""

from typing import final

import numpy as np

from fracpme.functions.decomposition.segments import Segment
from fracpme.functions.panels import Panels, series
from fracpme.functions.sampler import Sampler
from fracpme.numerics.arrays import Array
from fracpme.numerics.float_errors import ignores_float_errors

REAL_CHANGE_OF_V = 4  # a change of v is real if it is this many times the noise, which each of the two values carries

# An error in the values becomes about this many times as large in the slope: Markov's 16² for the degree 16.
_MARKOV_FACTOR = 256
_POLE_WIDTH = 1e-9  # of the segment: panels become this narrow only at a pole, where the polynomials do not follow v
_POLE_STEP = 1 / 1024  # of the room there: the error of a central difference is then about a millionth


@final
class PanelDerivative:
    """The density between `ends`, where v is smooth and goes from the first of the `limits` to the second."""

    def __init__(
        self, sample: Sampler, panels: Panels, ends: tuple[float, float], limits: tuple[float, float], noise: float
    ) -> None:
        self._sample = sample
        self._panels = panels
        self._low, self._high = ends
        self._at_low, self._at_high = limits
        self._noise = noise
        self._slopes = panels.derivative(panels.coefficients)
        self._slope_errors = _MARKOV_FACTOR * (noise + panels.error) / panels.width
        self._sign = _sign_of_slope(panels, noise)
        # Next to an atom v is read a hair inside, since the jump is located only to round-off.
        is_continuous = sample(np.array(ends)) == limits
        self._readable = np.where(is_continuous, ends, [panels.low[0], panels.high[-1]])

    def segment(self) -> Segment:
        """The segment with this density."""
        nodes = self._panels.nodes()
        return Segment(self._low, self._high, self._density, self._below, self._above, nodes, self._noise)

    @ignores_float_errors
    def _v(self, x: Array) -> Array:
        values = self._sample(np.clip(x, *self._readable))
        values = np.where(x >= self._high, self._at_high, values)
        return np.where(x <= self._low, self._at_low, values)

    def _below(self, x: Array) -> Array:
        return self._v(x) - self._at_low

    def _above(self, x: Array) -> Array:
        return self._at_high - self._v(x)

    def _density(self, x: Array) -> Array:
        index, z = self._panels.locate(x)
        values = series(self._slopes, index, z)
        values[np.abs(values) <= self._slope_errors[index]] = 0
        at_a_pole = self._panels.width[index] < _POLE_WIDTH * (self._high - self._low)
        if at_a_pole.any():
            values[at_a_pole] = self._central_difference(x[at_a_pole], self._panels.width[index[at_a_pole]])
        return np.where(self._sign * values < 0, 0, values)

    def _central_difference(self, x: Array, widths: Array) -> Array:
        """The slope of v itself, over a step far below the `widths` of the panels and the distance to an end."""
        to_an_end = np.minimum(x - self._low, self._high - x)
        step = _POLE_STEP * np.minimum(to_an_end, widths)
        right = x + step
        left = x - step
        return np.nan_to_num((self._v(right) - self._v(left)) / (right - left))


def _sign_of_slope(panels: Panels, noise: float) -> int:
    """1 if the values never fall by more than their noise, -1 if they never rise, and else 0."""
    rises = np.diff(panels.values.ravel())
    if rises.min() >= -REAL_CHANGE_OF_V * noise:
        return 1
    if rises.max() <= REAL_CHANGE_OF_V * noise:
        return -1
    return 0
