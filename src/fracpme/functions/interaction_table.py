"""The interaction W on the lattice: its averages over the cells centred at the displacements k h."""

import itertools
import math
from collections.abc import Callable
from typing import final

import numpy as np

from fracpme.exceptions import ArgumentError
from fracpme.functions.poles import towards_pole
from fracpme.numerics.arrays import Array

_CHUNK = 2**15  # cells averaged at once
_MOST_HALVINGS = {1: 14, 2: 4, 3: 2}  # of a cube in which W is rough, by dimension: each costs 2^d times as much
_FACE = 0.5 - 2.0**-30  # of the width: W is read just inside a face, so that a jump on it counts for neither side
# A cube is rough if the rule corrects the central value by more than these shares of the range of W on it and of its
# size. For a smooth W the first ratio falls with the width. The second share is a margin for round-off.
_ROUGH_OF_RANGE = 0.01
_ROUGH_OF_SIZE = 1e-13
_LEAST_SHELLS = 10  # around 0: they reach down to a thousandth of h, or of 1 if that is less


@final
class InteractionTable:
    """The cell averages of W. They are kept, since windows change often, and each depends on its own cell alone."""

    def __init__(self, interaction: Callable[..., Array], h: float) -> None:
        self._interaction = interaction
        self._h = h
        self._known: Array | None = None

    def up_to(self, reach: tuple[int, ...]) -> Array:
        """The averages for k from -n to n on each axis, where `reach` holds the n of each axis."""
        if self._known is None:
            self._known = np.full((1,) * len(reach), self._at_origin(len(reach)))
        missing = [max(n - size // 2, 0) for n, size in zip(reach, self._known.shape, strict=True)]
        if any(missing):
            self._known = self._completed(np.pad(self._known, [(n, n) for n in missing], constant_values=np.nan))
        middle = [size // 2 for size in self._known.shape]
        return self._known[tuple(slice(k - n, k + n + 1) for k, n in zip(middle, reach, strict=True))]

    def _completed(self, table: Array) -> Array:
        """Replaces the NaN entries. W is even, so the second half of the flat table is the first one reversed."""
        flat = table.reshape(-1)
        middle = np.array(table.shape) // 2
        unknown = np.flatnonzero(np.isnan(flat[: flat.size // 2]))
        for first in range(0, len(unknown), _CHUNK):
            cells = unknown[first : first + _CHUNK]
            centres = (np.transpose(np.unravel_index(cells, table.shape)) - middle) * self._h
            averages = self._on_cubes(centres, np.full(len(cells), self._h))
            flat[cells] = averages
            flat[-1 - cells] = averages
        return table

    def _on_cubes(self, centres: Array, widths: Array, halvings: int = 0) -> Array:
        """The averages over cubes, by the rule of degree 3 on the centre and the faces; Simpson's on the line.

        A cube is halved where the rule differs much from the central value: at a jump, a kink or near a pole. This
        costs 2d + 1 values, where the rule for data takes 5^d.
        """
        dim = centres.shape[1]
        faces = _FACE * np.eye(dim)
        nodes = np.vstack([np.zeros(dim), faces, -faces])
        points = centres + nodes[:, None] * widths[:, None]
        values = self._interaction(*np.moveaxis(points, -1, 0))
        correction = (values[1:] - values[0]).sum(axis=0) / 6
        averages: Array = values[0] + correction
        allowed = _ROUGH_OF_RANGE * np.ptp(values, axis=0) + _ROUGH_OF_SIZE * np.abs(values[0])
        rough = np.abs(correction) > allowed
        if rough.any() and halvings < _MOST_HALVINGS[dim]:
            corners = np.array(list(itertools.product((-0.25, 0.25), repeat=dim)))
            parts = (centres[rough] + corners[:, None] * widths[rough, None]).reshape(-1, dim)
            finer = self._on_cubes(parts, np.tile(widths[rough] / 2, len(corners)), halvings + 1)
            averages[rough] = sum(finer.reshape(len(corners), -1)) / len(corners)
        return averages

    def _at_origin(self, dim: int) -> float:
        """The average over the cell at 0, which may hold a pole or a peak far narrower than h."""
        h = self._h
        # A shell is a cube of 4^d parts without the inner 2^d. These are the centres of its parts, for the width 1.
        cubes = np.array(list(itertools.product((-3 / 8, -1 / 8, 1 / 8, 3 / 8), repeat=dim)))
        cubes = cubes[np.abs(cubes).max(axis=1) > 1 / 4]

        def shells(first: int, count: int) -> Array:
            sizes = 0.5 ** np.arange(first, first + count)
            centres = (h * sizes[:, None, None] * cubes).reshape(-1, dim)
            averages = self._on_cubes(centres, np.repeat(h * sizes / 4, len(cubes)))
            return np.asarray(averages.reshape(count, -1).sum(axis=1) * (sizes / 4) ** dim)

        # A wide cell must not hide what W does at distances near 1.
        halvings_to_one = max(math.ceil(math.log2(h)), 0)
        average = towards_pole(shells, _LEAST_SHELLS + halvings_to_one)
        if math.isinf(average):
            raise ArgumentError(
                f"interaction is not integrable at 0: it grows at least like |x|^-{dim}; use a weaker pole, or "
                "smooth it over a small distance"
            )
        return average


def repulsion(table: Array, h: float) -> float:
    """h^d Σ max(-Δ_h W, 0) over the inner entries of a table. In the limit on the step, it adds to Σω."""
    curvature = sum(_inner_second_difference(table, axis) for axis in range(table.ndim))
    return float(-np.minimum(curvature, 0).sum() * h ** (table.ndim - 2))


def _inner_second_difference(table: Array, axis: int) -> Array:
    """The second difference along one axis, at the entries that are inner ones on every axis."""
    inner = [slice(1, -1)] * table.ndim
    inner[axis] = slice(None)
    return np.diff(table, 2, axis)[tuple(inner)]
