"""The pieces of a profile, from which a run resumes with nothing sampled."""

from typing import final

import numpy as np
from numpy.polynomial import legendre
from scipy.special import ndtr, ndtri

from fracpme.numerics.arrays import Array
from fracpme.particles.pieces.piece import Piece
from fracpme.results.shapes.smooth.profile import Profile

_NODES, _WEIGHTS = legendre.leggauss(8)
_RESOLVED = 1e-5  # a gap below this share of its position has lost too many digits to be taken as a difference


@final
class ProfilePiece(Piece):
    """A part of one piece of a profile: the share `within` of its mass, between the shares `below` and `above`."""

    def __init__(self, profile: Profile, index: int, below: float = 0, within: float = 1, above: float = 0) -> None:
        self._profile = profile
        self._index = index
        self._shares = (below, within, above)
        self.mass = within * abs(float(profile.masses[index]))
        self.low, self.high = self.position(np.array([-np.inf, np.inf])).tolist()

    def position(self, labels: Array) -> Array:
        return self._profile.position(self._index, self._former(labels))

    def gaps(self, labels: Array) -> Array:
        x = np.concatenate([[self.low], self.position(labels), [self.high]])
        # dX = dZ / u, and Gauss's rule in the mass Z integrates that over the gaps that are too small.
        ends = np.concatenate([[-np.inf], labels, [np.inf]])
        sides = np.where(ends[:-1] < 0, 1, -1)
        first, last = ndtr(sides * ends[:-1]), ndtr(sides * ends[1:])
        nodes = sides[:, None] * ndtri((first + last)[:, None] / 2 + (last - first)[:, None] / 2 * _NODES)
        u = np.abs(self._profile.density(self._index, self._former(nodes)))
        integrals = self.mass * np.abs(last - first) * (1 / u @ _WEIGHTS) / 2
        differences = np.diff(x)
        are_resolved = differences >= _RESOLVED * np.abs(x[1:]) + np.spacing(0)
        return np.where(are_resolved, differences, integrals)

    def split(self, share: float) -> tuple[Piece, Piece]:
        below, within, above = self._shares
        left, right = share * within, (1 - share) * within
        return (
            ProfilePiece(self._profile, self._index, below, left, above + right),
            ProfilePiece(self._profile, self._index, below + left, right, above),
        )

    def _former(self, labels: Array) -> Array:
        """The labels that these points have in the profile."""
        below, within, above = self._shares
        to_the_left = below + within * ndtr(labels)
        to_the_right = above + within * ndtr(-labels)
        return np.where(to_the_left < to_the_right, ndtri(to_the_left), -ndtri(to_the_right))
