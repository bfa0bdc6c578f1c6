"""The Fourier coefficients of an interaction W.

W * u is as smooth as u, even if W has a kink or a pole. So the coefficients are integrated by Gauss's rule, on panels
that shrink towards 0, and not taken from the values of W at the points.
"""

import math
from collections.abc import Sequence

import numpy as np

from fracpme.functions.breakpoints import breakpoints_of
from fracpme.functions.forces import Interaction
from fracpme.numerics.arrays import Array, gauss_rule
from fracpme.numerics.fourier import Modes

_NODES = 16  # in a panel
_WAVES = 3  # in a panel, which that rule integrates to about 1e-13
_SHRINKING = 6  # from each panel to the next one towards 0, for which it integrates a power to about 1e-12
# By dimension: the panels that shrink, and the highest index for which the coefficients are computed at the least.
_GRADED = {1: 60, 2: 6, 3: 2}
_LEAST_INDEX = {1: 64, 2: 48, 3: 16}
_NEGLIGIBLE_CUT = 1e-9  # the share of ∫|W| below which a breakpoint on the line is not worth a panel
_CHECKED_INDEX = 4  # up to which a second rule checks the first
_DEEPER = 1.25  # that rule has this many times the panels that shrink, so that a strong pole shows as a difference
_BLOCK = 2**18  # the number of values of W, or of modes, that are computed at once


class KernelTransform:
    """∫ W(x) exp(-ikx) dx over the period that is centred on 0. The coefficients are kept from one grid to the next."""

    def __init__(self, kernel: Interaction, periods: Sequence[float]) -> None:
        self._kernel = kernel
        self._periods = tuple(periods)
        self._dim = len(periods)
        self._highest = (0,) * self._dim
        self._table = np.zeros(0)
        self._cuts = np.zeros(0)
        if self._dim == 1:
            self._cuts = breakpoints_of(kernel.unchecked, 0, self._periods[0] / 2).above(_NEGLIGIBLE_CUT)
        self._readings = 0

    def symbol(self, torus: Modes) -> Array:
        """The symbol of u → W * u on a torus of these periods."""
        least = _LEAST_INDEX[self._dim]
        needed = [n // 2 for n in torus.shape]
        if not self._table.size or np.greater(needed, self._highest).any():
            self._highest = tuple(least if index <= least else 3 * index // 2 for index in needed)
            self._table = self._integrated(self._highest, self._highest, _GRADED[self._dim])
        return self._table[np.ix_(*torus.indices)]

    def new_readings(self) -> int:
        """How many values of W and of modes it has computed since it was last asked. That is its work."""
        readings = self._readings
        self._readings = 0
        return readings

    def doubt(self) -> float:
        """The relative difference between two rules. It is large if W is rough away from 0, or its pole is strong."""
        checked = (_CHECKED_INDEX,) * self._dim
        ours = self.symbol(_torus_up_to(checked))
        one_more_panel = [index + 2 * _WAVES for index in self._highest]
        finer = self._integrated(checked, one_more_panel, math.ceil(_DEEPER * _GRADED[self._dim]))
        size = np.abs(self._table).max()  # W may have none of the modes that are checked
        if not size:
            return float(finer.any())
        return float(np.abs(ours - finer).max() / size)

    def _integrated(self, highest: Sequence[int], resolved: Sequence[int], graded: int) -> Array:
        """The coefficients up to the indices `highest`, in the layout of `rfftn`, by a rule for the indices `resolved`.

        W is even, so half of the last axis is enough.
        """
        rules = [
            self._half_rule(period / 2, index, graded) for period, index in zip(self._periods, resolved, strict=True)
        ]
        rules[:-1] = [(np.append(-x, x), np.tile(weights, 2)) for x, weights in rules[:-1]]
        first, *others = (x for x, _ in rules)
        points = math.prod(len(x) for x, _ in rules)
        slabs = np.array_split(first, math.ceil(points / _BLOCK))
        sums = np.concatenate([self._kernel(*np.ix_(slab, *others)) for slab in slabs])
        self._readings += 2 * sums.size
        indices = _torus_up_to(highest).indices
        for (x, weights), period, index in zip(rules, self._periods, indices, strict=True):
            blocks = np.array_split(-2j * math.pi / period * index, len(index) * len(x) // _BLOCK + 1)
            parts = [np.tensordot(sums, weights * np.exp(np.multiply.outer(k, x)), (0, 1)) for k in blocks]
            sums = np.concatenate(parts, axis=-1)
            self._readings += len(index) * len(x)
        return np.asarray(2 * sums.real)

    def _half_rule(self, length: float, index: int, graded: int) -> tuple[Array, Array]:
        """Nodes and weights on (0, length), for W times a mode that has `index` periods in twice that length."""
        even = np.linspace(0, length, math.ceil(index / (2 * _WAVES)) + 1)
        shrinking = even[1] * float(_SHRINKING) ** -np.arange(1, graded + 1)
        edges = np.unique(np.concatenate([even, shrinking, self._cuts]))
        nodes, weights = gauss_rule(_NODES)
        halves = np.diff(edges)[:, None] / 2
        return (edges[:-1, None] + halves * (1 + nodes)).ravel(), (halves * weights).ravel()


def _torus_up_to(highest: Sequence[int]) -> Modes:
    return Modes(((0, 1),) * len(highest), tuple(2 * index + 1 for index in highest), periodic=True)
