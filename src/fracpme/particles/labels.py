"""Which masses the particles carry. None of this changes during a run.

In a piece of the mass M, the point with the mass M N(ξ) to its left has the label ξ, where N is the normal distribution
function. The particles sit at the labels ξ_i = i δ, so they crowd towards both ends of the piece. Whatever the exponent
of a front or a tail, the position X is a smooth function of ξ. So the trapezoidal rule in ξ is very accurate. Its
weights w_i are proportional to exp(-ξ_i² / 2).
"""

from __future__ import annotations

import math
from functools import cached_property
from itertools import accumulate

import attrs
import numpy as np
from scipy.special import ndtr, ndtri

from fracpme.numerics.arrays import Array, frozen
from fracpme.results.shapes.smooth.interior import Index

_FEWEST_ON_A_SIDE = 2  # of the middle particle of a piece, however light that is


@attrs.frozen(eq=False, slots=False)
class Labels:
    """The labels ξ of the particles of all the pieces, in order.

    Attributes:
        masses: The mass of each piece, without its sign.
        counts: The odd number of particles in each piece.
        spacings: The spacing δ of the labels in each piece.
        nested: Whether the particles are spheres about a centre.
    """

    masses: Array
    counts: tuple[int, ...]
    spacings: Array
    nested: bool = False

    @classmethod
    def reaching(cls, masses: Array, spacings: Array, least_share: float, nested: bool) -> Labels:
        """Labels that go on in each piece until less than `least_share` of the total mass lies beyond them."""
        reach = -ndtri(np.minimum(least_share * masses.sum() / masses, 0.5))
        halves = [max(math.ceil(steps), _FEWEST_ON_A_SIDE) for steps in reach / spacings]
        return cls(masses, tuple(2 * half + 1 for half in halves), frozen(spacings), nested)

    def __len__(self) -> int:
        return sum(self.counts)

    @cached_property
    def by_piece(self) -> list[Array]:
        """The labels of each piece."""
        return [(np.arange(n) - n // 2) * spacing for n, spacing in zip(self.counts, self.spacings, strict=True)]

    @cached_property
    def firsts(self) -> list[int]:
        """The first particle of each piece, and then the number of all."""
        return [0, *accumulate(self.counts)]

    @cached_property
    def before(self) -> Index:
        """For each particle, how many of its piece lie to its left."""
        return np.concatenate([np.arange(count) for count in self.counts])

    @cached_property
    def after(self) -> Index:
        """For each particle, how many of its piece lie to its right."""
        return np.concatenate([np.arange(count)[::-1] for count in self.counts])

    @cached_property
    def weights(self) -> Array:
        """The weights of the trapezoidal rule in ξ, which sum to the mass of each piece."""
        normals = [np.exp(-(labels**2) / 2) for labels in self.by_piece]
        return np.concatenate([mass / w.sum() * w for mass, w in zip(self.masses, normals, strict=True)])

    @cached_property
    def between(self) -> Array:
        """The mass before the first particle, then in each gap, then after the last particle."""
        return self.joined(
            [mass * shares_between(labels) for mass, labels in zip(self.masses, self.by_piece, strict=True)]
        )

    @cached_property
    def shares(self) -> Array:
        """The share of the whole mass in each gap."""
        return np.asarray(self.between[1:-1] / self.masses.sum())

    @cached_property
    def middle_piece(self) -> int:
        """The piece that holds the median of the mass."""
        return int(self.masses.cumsum().searchsorted(self.masses.sum() / 2))

    @cached_property
    def middle(self) -> int:
        """The particle at the label 0 of that piece; of spheres, the innermost."""
        return 0 if self.nested else self.firsts[self.middle_piece] + self.counts[self.middle_piece] // 2

    def joined(self, by_piece: list[Array]) -> Array:
        """Amounts before, between and after the particles of each piece, as one list in which each joint has two."""
        total = np.zeros(len(self) + 1)
        for first, amounts in zip(self.firsts, by_piece, strict=False):
            total[first : first + len(amounts)] += amounts
        return total


def shares_between(labels: Array) -> Array:
    """The shares of a piece's mass before, between and after these ascending labels, even the tiniest in full."""
    ends = np.concatenate([[-np.inf], labels, [np.inf]])
    below = ndtr(ends)
    above = ndtr(-ends)
    return np.asarray(np.where(ends[:-1] < 0, below[1:] - below[:-1], above[:-1] - above[1:]))
