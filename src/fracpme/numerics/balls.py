"""The measures of balls in any dimension."""

import math

import numpy as np
from numpy.typing import ArrayLike

from fracpme.numerics.arrays import Array


def sphere_area(dim: int) -> float:
    """The area of the unit sphere."""
    return 2 * math.exp(dim / 2 * math.log(math.pi) - math.lgamma(dim / 2))


def ball_volume(dim: int, r: ArrayLike) -> Array:
    """The volume of the ball of radius r; 0 for r < 0."""
    return np.asarray((np.maximum(r, 0) / _unit_radius(dim)) ** dim)


def ball_radius(dim: int, volume: ArrayLike) -> Array:
    """The inverse of `ball_volume`."""
    return np.asarray(_unit_radius(dim) * np.maximum(volume, 0) ** (1 / dim))


def _unit_radius(dim: int) -> float:
    """The radius of the ball of volume 1."""
    return math.exp(math.lgamma(dim / 2 + 1) / dim) / math.sqrt(math.pi)
