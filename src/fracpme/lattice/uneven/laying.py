"""Lays a measure on a row of cells of any widths."""

import math
from collections.abc import Callable

import numpy as np

from fracpme.functions.decomposition.segments import Decomposition, Segment
from fracpme.methods.method import OutOfReach
from fracpme.numerics.arrays import Array

_MOST_IMAGES = 256  # of the data around a torus
_PARTS = 8  # into which each gap between the nodes of a segment is divided, for its moments
_ONE_SIGN = 0.999  # the least share of ∫|u| that is the mass, in a segment of one sign with noise


def shared_atoms(places: Array, atoms: Array, edges: Array) -> Array:
    """Point masses as masses below the first edge, in each cell, and above the last edge.

    The two nearest centres share each, which keeps its first moment.
    """
    place = np.interp(places, (edges[:-1] + edges[1:]) / 2, np.arange(1.0, len(edges)))
    cell = place.astype(np.intp)
    count = len(edges) + 1
    to_the_left = np.bincount(cell, atoms * (1 - (place - cell)), count)
    to_the_right = np.bincount(cell + 1, atoms * (place - cell), count)
    return np.asarray(to_the_left + to_the_right, np.float64)


def masses_keeping_moments(data: Decomposition, edges: Array) -> Array:
    """The masses of a measure, as in `shared_atoms`. A segment that is narrower than its cell counts as a point mass.

    Its cell average would move it by up to half a cell, and two levels may by chance move it alike.
    """
    points = list(data.atoms)
    resolved = []
    for segment in data.segments:
        center, width = _center_and_width(segment)
        cell = int(np.clip(edges.searchsorted(center), 1, len(edges) - 1))
        if width < edges[cell] - edges[cell - 1]:
            points.append((center, segment.mass()))
        else:
            resolved.append(segment)
    places, atoms = np.reshape(points, (-1, 2)).T
    return Decomposition(tuple(resolved)).masses(edges) + shared_atoms(places, atoms, edges)


def _center_and_width(segment: Segment) -> tuple[float, float]:
    """Those of the box with the same mean and variance. The width is infinite unless the segment has one sign."""
    x = np.linspace(segment.nodes[:-1], segment.nodes[1:], _PARTS, endpoint=False).T.ravel()
    x = np.append(x, segment.nodes[-1])
    masses = np.diff(segment.below(x))
    total = masses.sum()
    if not abs(total) > _ONE_SIGN * np.abs(masses).sum():
        return 0.0, math.inf
    middles = (x[:-1] + x[1:]) / 2
    center = float(middles @ masses / total)
    variance = float((middles - center) ** 2 @ masses / total)
    return center, math.sqrt(12 * abs(variance))


def shifts_of_images(low: float, high: float, support: tuple[float, ...]) -> list[float]:
    """The multiples of the period by which the torus from `low` to `high` is moved to cover this support."""
    period = high - low
    if not support[1] - support[0] < _MOST_IMAGES * period:
        raise OutOfReach("The data goes around the torus too often.")
    first, last = (math.floor((end - low) / period) for end in support)
    return [period * k for k in range(first - 1, last + 2)]


def masses_with_images(masses_of: Callable[[Array], Array], edges: Array, shifts: list[float]) -> Array:
    """The mass in each cell and its images. The outermost cells take what lies beyond.

    `masses_of` gives the masses below, between and above any edges.
    """
    everywhere = np.concatenate([*(edges[:-1] + shift for shift in shifts), edges[-1:] + shifts[-1]])
    masses = masses_of(everywhere)
    masses[1] += masses[0]
    masses[-2] += masses[-1]
    return np.asarray(masses[1:-1].reshape(len(shifts), -1).sum(axis=0))
