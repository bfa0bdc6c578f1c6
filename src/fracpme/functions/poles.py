"""Next to a pole, a cusp or a front, a function is taken to be a power of the distance. This finds the power."""

import math
from collections.abc import Callable
from typing import final

import attrs
import numpy as np

from fracpme.exceptions import ArgumentError
from fracpme.functions.noise import LEEWAY, noise_at
from fracpme.functions.panels import Reader
from fracpme.numerics.arrays import Array

_STEADY = 1e-4  # how little the measured power may change from one halving of r to the next


def _powers(distances: Array, sizes: Array) -> Array:
    """The power of the distance that leads from each size to the next."""
    return np.asarray(np.diff(np.log(np.abs(sizes))) / np.diff(np.log(np.abs(distances))))


@final
@attrs.frozen
class Cusp:
    """The term of W whose derivative is strength · r^(power - 1), with a power below 2. The power 0 is a logarithm."""

    strength: float
    power: float

    def __call__(self, r: Array) -> Array:
        return self.strength * (r**self.power / self.power if self.power else np.log(r))


def cusp_of(interaction: Callable[[Array], Array], length: float) -> Cusp | None:
    """The leading term of W at distances far below `length`, unless W is smooth there or follows no power."""
    for halvings in (100, 50, 25):
        r = length * 0.5 ** np.arange(halvings)
        try:
            values = interaction(r)
            noise = noise_at(interaction, r, r / 2)
        except ArgumentError:  # a formula may fail at tiny distances that no run needs
            continue
        rises = values[:-1] - values[1:]
        rises[np.abs(rises) <= 1e-8 * np.abs(values[1:]) + LEEWAY * noise[1:]] = np.nan
        powers = np.where(rises[:-1] / rises[1:] > 0, _powers(r[:-1], rises), np.nan)
        changes = np.abs(np.diff(powers))
        steady = np.flatnonzero((changes[:-1] < _STEADY) & (changes[1:] < _STEADY))
        if not steady.size or powers[steady[-1]] > 1.99:
            return None
        k = steady[-1]
        # The usual powers are round numbers, and a power that is slightly off would leave a remainder that is rough.
        power = float(round(powers[k], 3) if abs(round(powers[k], 3) - powers[k]) < _STEADY else powers[k])
        unit = Cusp(1, power)(r[k : k + 2])
        return Cusp(float(rises[k] / (unit[0] - unit[1])), power)
    return None


@final
class EndInterval:
    """The last sliver before an end, too thin for panels. There the density is taken to be a power of the distance."""

    def __init__(self, read: Reader, end: float, edge: float) -> None:
        self._end = end
        self._width = abs(edge - end)
        x = end + (edge - end) * np.array([1.0, 4.0, 16.0])
        values = read(x, x + (edge - end))
        powers = 1 + _powers(x - end, values)
        self._power, other = map(float, powers if np.isfinite(powers).all() else np.ones(2))
        size = float(values[0]) * self._width
        if min(self._power, other) < 1e-3:  # noise, or else a pole that is not integrable
            self._power = 1.0
            other = 1e-3
        self.mass = size / self._power
        self.doubt = 4 * abs(self.mass - size / other) / min(self._power, 1)

    def mass_to(self, x: Array) -> Array:
        """The mass of the sliver between the end and x."""
        return np.asarray(self.mass * np.minimum(np.abs(x - self._end) / self._width, 1) ** self._power)


def towards_pole(shells: Callable[[int, int], Array], least: int) -> float:
    """The integral over nested shells, each half as wide as the last; inf if it diverges.

    `shells(first, count)` gives the integrals over successive shells. Under a power law, those that remain form a
    geometric series. Going further in than needed, beyond the `least` shells, would only meet round-off.
    """

    def total(terms: Array) -> float:
        ratio = max(terms[-1] / terms[-2], 0) if terms[-2] else 0.0
        return float(terms.sum() + terms[-1] * ratio / (1 - ratio)) if ratio < 0.9999 else math.inf

    terms = shells(0, least)
    while not abs(total(terms) - total(terms[:-1])) < 1e-6 * np.abs(terms).sum() and len(terms) < least + 60:
        terms = np.append(terms, shells(len(terms), 4))
    is_round_off = math.isinf(total(terms)) and abs(terms[-1]) <= 1e-9 * np.abs(terms).sum()
    return float(terms.sum()) if is_round_off else total(terms)
