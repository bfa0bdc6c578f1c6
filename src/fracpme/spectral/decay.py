"""How the coefficients of a function fall off along each axis, which tells how many modes it needs."""

import math
from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np

from fracpme.numerics.arrays import Array, marginal
from fracpme.numerics.fourier import Amplitudes, Modes

# From one octave of modes to the next, the root mean square falls by 0.71 for a jump, by 0.5 for a front like a square
# root and by 0.35 for a kink. It rises for a peak that the modes do not resolve yet.
_FALLING = 0.6
_FALLING_FAST = 0.3
_OUTER = 0.75  # the tail of a series is the modes above this share of the highest index


class Decay(NamedTuple):
    """For each axis and each index from 0 up, what the modes with that index add to the mean square of a function."""

    powers: tuple[Array, ...]

    @classmethod
    def of(cls, modes: Modes, coefficients: Amplitudes, size: float) -> Self:
        """That of a series, in units of `size`."""
        power = modes.power(coefficients / (size or 1.0))
        sums = (np.bincount(np.abs(index), marginal(power, axis)) for axis, index in enumerate(modes.indices))
        return cls(tuple(each.astype(np.float64) for each in sums))

    @classmethod
    def total(cls, decays: Iterable[Self]) -> Self:
        """That of several functions together, in units of their root mean square."""
        powers = [np.sum(each, axis=0) for each in zip(*(decay.powers for decay in decays), strict=True)]
        return cls(tuple(power / (power.sum() or 1.0) for power in powers))

    def tail(self, axis: int, highest: int) -> float:
        """About the error in v from leaving out the outer modes of a series with this highest index, and all beyond.

        The division by the root of the index makes it so for a point mass, a jump and a kink alike.
        """
        first = math.ceil(_OUTER * highest)
        return math.sqrt(self.powers[axis][first:].sum() / first)

    def left_out(self, axis: int, highest: int) -> float:
        """The root mean square of what a series with this highest index leaves out."""
        return math.sqrt(self.powers[axis][highest + 1 :].sum())

    def index_leaving_out(self, axis: int, most: float) -> int:
        """The least highest index with which a series leaves out no more than this."""
        from_index = np.cumsum(self.powers[axis][::-1])[::-1]
        return int(np.count_nonzero(from_index[1:] > most**2))

    def tails(self) -> list[float]:
        """Those of the series itself."""
        return [self.tail(axis, len(power) - 1) for axis, power in enumerate(self.powers)]

    def falls_fast(self, axis: int) -> bool:
        """Whether the last octave shows a function that is smoother than one with a kink."""
        _, sizes = self._octaves(axis)
        return bool(sizes[-1] <= _FALLING_FAST * sizes[-2])

    def features(self, negligible: float) -> "Reach":
        """How far the modes must reach for the coefficients to fall from there on.

        Two grids that both stop short of that miss the same feature, and agree. Beyond it, what they leave out
        falls. Octaves whose root mean square is `negligible` do not count.
        """
        highest = []
        doubt = 0.0
        is_found = True
        for axis in range(len(self.powers)):
            tops, sizes = self._octaves(axis)
            is_level = sizes > _FALLING * np.append(0, sizes[:-1])
            last = int(tops[is_level & (sizes > negligible)].max(initial=0))
            highest.append(math.ceil(last / _OUTER))
            doubt = max(doubt, sizes[is_level & (tops > last)].max(initial=0))
            is_found &= bool(last < tops[-2])  # the samples blur the last octave, so it cannot show a fall alone
        return Reach(tuple(highest), float(doubt), is_found)

    def _octaves(self, axis: int) -> tuple[Array, Array]:
        """The highest index of each octave, and its root mean square. They ascend, and leave out the mean."""
        power = self.powers[axis]
        last = len(power) - 1
        tops = last >> np.arange(last.bit_length())[::-1]
        return tops.astype(float), np.sqrt(np.add.reduceat(power, np.append(0, tops[:-1]) + 1))


class Reach(NamedTuple):
    """What a function needs of the modes.

    Attributes:
        highest: The index that they must reach on each axis.
        doubt: The relative size of the features that were too small to count.
        is_found: Whether the coefficients fall at all within the samples, as those of a jump do not.
    """

    highest: tuple[int, ...]
    doubt: float
    is_found: bool
