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

# The cusp of W.
_HALVINGS = (100, 50, 25)  # of the distance; fewer are tried if a formula fails at tiny distances that no run needs
_LEAST_RISE = 1e-8  # of W: a smaller change has lost half of its digits, and gives no reliable power
_STEADY = 1e-4  # how little the measured power may change from one halving of r to the next
_SMOOTH_POWER = 1.99  # a smooth W has the power 2, which is measured with a small error
_ROUND_DECIMALS = 3  # of a round power; with more, every power would be within `_STEADY` of a round one

# The end of a density.
_END_DISTANCES = np.array([1.0, 4.0, 16.0])  # in widths of the end interval; three values give two powers to compare
_LEAST_POWER = 1e-3  # of the mass near an end; at 0 the pole is not integrable, and the mass grows like 1 / power
_END_MARGIN = 4  # on the difference between the masses that the two powers give

# An integral towards a pole.
_DIVERGENT_RATIO = 0.9999  # of successive shells; it is 1 for a pole that just fails to be integrable
_SETTLED = 1e-6  # of the integral: shells are added until the last one changes the sum by less
_SHELLS_AT_ONCE = 4
_MOST_FURTHER_SHELLS = 60  # these reach 1e-18 times closer to the pole
_NEGLIGIBLE_SHELL = 1e-9  # of the integral: shells that stop shrinking at this size hold round-off, not a pole


def _powers(distances: Array, sizes: Array) -> Array:
    """The power of the distance that leads from each size to the next."""
    log_sizes = np.log(np.abs(sizes))
    log_distances = np.log(np.abs(distances))
    return np.asarray(np.diff(log_sizes) / np.diff(log_distances))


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
    for halvings in _HALVINGS:
        r = length * 0.5 ** np.arange(halvings)
        try:
            values = interaction(r)
            noise = noise_at(interaction, r, r / 2)
        except ArgumentError:
            continue
        return _fitted_cusp(r, values, noise)
    return None


def _fitted_cusp(r: Array, values: Array, noise: Array) -> Cusp | None:
    """The cusp at the least of the distances r at which W rises by a steady power. Each r is half of the last."""
    rises = values[:-1] - values[1:]
    is_unreliable = np.abs(rises) <= _LEAST_RISE * np.abs(values[1:]) + LEEWAY * noise[1:]
    rises[is_unreliable] = np.nan
    keeps_sign = rises[:-1] / rises[1:] > 0
    powers = np.where(keeps_sign, _powers(r[:-1], rises), np.nan)
    changes = np.abs(np.diff(powers))
    steady = np.flatnonzero((changes[:-1] < _STEADY) & (changes[1:] < _STEADY))
    if not steady.size:
        return None
    k = steady[-1]
    if powers[k] > _SMOOTH_POWER:
        return None
    # The usual powers are round numbers, and a power that is slightly off would leave a remainder that is rough.
    rounded = round(powers[k], _ROUND_DECIMALS)
    is_round = abs(rounded - powers[k]) < _STEADY
    power = float(rounded if is_round else powers[k])
    unit = Cusp(1, power)(r[k : k + 2])
    return Cusp(float(rises[k] / (unit[0] - unit[1])), power)


@final
class EndInterval:
    """The last sliver before an end, too thin for panels. There the density is taken to be a power of the distance."""

    def __init__(self, read: Reader, end: float, edge: float) -> None:
        self._end = end
        self._width = abs(edge - end)
        x = end + (edge - end) * _END_DISTANCES
        values = read(x, x + (edge - end))
        powers = 1 + _powers(x - end, values)  # of the mass, which is the integral of the density
        if not np.isfinite(powers).all():
            powers = np.ones(2)
        power, other_power = powers.tolist()
        if min(power, other_power) < _LEAST_POWER:  # noise, or else a pole that is not integrable
            power = 1.0
            other_power = _LEAST_POWER
        self._power = power
        size = float(values[0]) * self._width
        self.mass: float = size / power
        self.doubt: float = _END_MARGIN * abs(self.mass - size / other_power) / min(power, 1)

    def mass_to(self, x: Array) -> Array:
        """The mass of the sliver between the end and x."""
        return np.asarray(self.mass * np.minimum(np.abs(x - self._end) / self._width, 1) ** self._power)


def towards_pole(shells: Callable[[int, int], Array], least: int) -> float:
    """The integral over nested shells, each half as wide as the last; inf if it diverges.

    `shells(first, count)` gives the integrals over successive shells. Under a power law, those that remain form a
    geometric series. Going further in than needed, beyond the `least` shells, would only meet round-off.
    """
    terms = shells(0, least)
    while not _has_settled(terms) and len(terms) < least + _MOST_FURTHER_SHELLS:
        terms = np.append(terms, shells(len(terms), _SHELLS_AT_ONCE))
    total = _with_remainder(terms)
    is_round_off = math.isinf(total) and abs(terms[-1]) <= _NEGLIGIBLE_SHELL * np.abs(terms).sum()
    return float(terms.sum()) if is_round_off else total


def _has_settled(terms: Array) -> bool:
    change = _with_remainder(terms) - _with_remainder(terms[:-1])
    return bool(abs(change) < _SETTLED * np.abs(terms).sum())


def _with_remainder(terms: Array) -> float:
    """The sum of the terms, and of the geometric series that continues the last two; inf if that diverges."""
    ratio = max(terms[-1] / terms[-2], 0) if terms[-2] else 0.0
    if ratio < _DIVERGENT_RATIO:
        return float(terms.sum() + terms[-1] * ratio / (1 - ratio))
    return math.inf
