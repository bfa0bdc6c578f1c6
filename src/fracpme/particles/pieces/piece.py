"""A piece of the data: an interval whose particles share one set of labels."""

from abc import ABC, abstractmethod
from typing import final

import attrs
import numpy as np
from scipy.special import ndtr

from fracpme.numerics.arrays import Array
from fracpme.particles.labels import shares_between


class Piece(ABC):
    """A positive mass between `low` and `high`. The ends are equal for a point mass, and may be infinite.

    The particle with the label ξ has the share N(ξ) of the mass to its left, N being the normal distribution function.
    """

    mass: float
    low: float
    high: float

    @abstractmethod
    def position(self, labels: Array) -> Array:
        """Where the particles with these labels lie."""

    @abstractmethod
    def gaps(self, labels: Array) -> Array:
        """The distances from `low` to the first particle, between the particles, and from the last one to `high`.

        The labels ascend. A gap keeps its relative precision even if it is smaller than the rounding of a position.
        """

    @abstractmethod
    def split(self, share: float) -> tuple["Piece", "Piece"]:
        """Two pieces, of which the left one has this share of the mass."""


@final
@attrs.frozen
class Uniform(Piece):
    """A piece of constant density, or a point mass if its width is 0.

    The width can be given apart from the ends, since it may be smaller than their rounding.
    """

    mass: float
    low: float
    high: float
    width: float = attrs.field(default=attrs.Factory(lambda self: self.high - self.low, takes_self=True))

    def position(self, labels: Array) -> Array:
        distances = self.width * ndtr(-np.abs(labels))
        return np.where(labels < 0, self.low + distances, self.high - distances)

    def gaps(self, labels: Array) -> Array:
        return self.width * shares_between(labels)

    def split(self, share: float) -> tuple[Piece, Piece]:
        cut = min(self.low + share * self.width, self.high)
        return (
            Uniform(share * self.mass, self.low, cut, share * self.width),
            Uniform((1 - share) * self.mass, cut, self.high, (1 - share) * self.width),
        )
