"""The density at a particle, from the mean densities between it and its neighbours."""

import math
from functools import cache

import numpy as np

from fracpme.numerics.arrays import Array
from fracpme.particles.labels import Labels
from fracpme.particles.model import Model
from fracpme.results.shapes.smooth.interior import Index

_REACH = 4  # the most neighbours on each side
_OFFSETS = np.array([k for k in range(-_REACH, _REACH + 1) if k])

CENTRED, FROM_LEFT, FROM_RIGHT = range(3)


@cache
def _interpolation() -> Array:
    """The weights that interpolate to the offset 0, by the number of neighbours used on the left and on the right."""
    table = np.zeros((_REACH + 1, _REACH + 1, len(_OFFSETS)))
    for left, right in np.ndindex(_REACH + 1, _REACH + 1):
        used = _OFFSETS[_REACH - left : _REACH + right]
        for place, k in enumerate(used, _REACH - left):
            others = used[used != k]
            table[left, right, place] = np.prod(others / (others - k))
    return table


def _stencil_weights(labels: Labels) -> Array:
    """The weights of the neighbours, of shape (stencils, particles, offsets)."""
    table = _interpolation()
    before = np.minimum(labels.before, _REACH)
    after = np.minimum(labels.after, _REACH)
    both = np.minimum(before, after)
    centred = table[np.maximum(both, after == 0), np.maximum(both, before == 0)]
    left = np.minimum(after + 1, np.maximum(before, 1))  # the neighbours on the side that a stencil leans to
    right = np.minimum(before + 1, np.maximum(after, 1))
    weights = np.array([centred, table[left, left - 1], table[right - 1, right]])
    weights[:, 0] = table[0, 1]
    weights[:, -1] = table[1, 0]
    return weights


def _neighbours(own: Index) -> Index:
    """For a column of all particles, those at each offset. One that does not exist is replaced by an adjacent one."""
    wanted = own + _OFFSETS
    exists = (wanted >= 0) & (wanted < len(own))
    adjacent = np.where(own, own - 1, 1)
    return np.where(exists, wanted, adjacent)


def _masses_to_neighbours(labels: Labels, own: Index) -> Array:
    """For a column of all particles, the mass between each and its neighbour at each offset."""
    in_gaps = labels.between[1:-1].take(own + np.arange(-_REACH, _REACH), mode="clip")
    to_the_left = in_gaps[:, _REACH - 1 :: -1].cumsum(1)[:, ::-1]
    to_the_right = in_gaps[:, _REACH:].cumsum(1)
    return np.hstack([to_the_left, to_the_right])


class Densities:
    """log u at the particles, by interpolating log (mass / distance) between a particle and its neighbours.

    There are three stencils: `CENTRED`, and `FROM_LEFT` and `FROM_RIGHT`, which have one more neighbour on that side.
    All shrink towards the ends of a piece, and only the one neighbour of its outermost particle lies in another piece.
    From outside, the first and the last particle get the density of the tail, the front or the innermost ball.
    """

    def __init__(self, model: Model, labels: Labels) -> None:
        size = len(labels)
        self._own = own = np.arange(size)[:, None]
        self._weights = _stencil_weights(labels)
        self._neighbours = _neighbours(own)
        self._masses = _masses_to_neighbours(labels, own)

        self._has_fronts = model.m > 2
        self._core = labels.nested * labels.between[0]
        if math.isfinite(model.tail):  # u is β times the mass beyond, over the distance from the middle
            tails = [(FROM_RIGHT, -1)] if labels.nested else [(FROM_LEFT, 0), (FROM_RIGHT, -1)]
            for stencil, end in tails:
                self._weights[stencil, end] = np.eye(len(_OFFSETS))[end]
                self._neighbours[end, end] = labels.middle
                self._masses[end, end] = model.tail * labels.between[end]
        if labels.nested:
            self._weights[FROM_LEFT, 0] = 0
        self._pairs = np.minimum(own, self._neighbours) * size + np.maximum(own, self._neighbours)

    def logs(self, distances: Array, anchor: float) -> Array:
        """log u by each stencil, of shape (stencils, particles), from the matrix of distances."""
        logs: Array = np.einsum("sik,ik->si", self._weights, np.log(self._masses / distances.take(self._pairs)))
        if self._has_fronts:
            logs[FROM_LEFT, 0] = logs[FROM_RIGHT, -1] = -np.inf  # a front never retreats: it leaves thin mass behind
        if self._core:
            logs[FROM_LEFT, 0] = np.log(self._core / anchor)
        return logs

    def by_distance(self, stencils: Index | int, distances: Array, out: Array) -> Array:
        """The derivatives of log u at particle i, by its stencil, by its distance to each particle j."""
        weights = self._weights[stencils, self._own[:, 0]]
        out.fill(0)
        np.add.at(out, (self._own, self._neighbours), -weights / distances.take(self._pairs))
        return out
