"""A discrete distribution, as the list of its point masses."""

import math
from collections.abc import Callable
from typing import final

import attrs
import numpy as np

from fracpme.exceptions import ArgumentError
from fracpme.functions.decomposition.segments import Decomposition, require_few
from fracpme.grid import Grid
from fracpme.initial.laws.law import Law
from fracpme.numerics.arrays import Array

_MOST = 2**20  # point masses on either side of the mode
_LAST_SHARE = 1e-18  # of the mass so far: a block of point masses with less ends the list


@final
@attrs.frozen(eq=False)
class Atoms:
    """Point masses that add up to 1.

    Attributes:
        x: Their ascending positions.
        masses: Their masses.
        unlisted: The mass of those that lie too far out to be listed, below and above.
    """

    x: Array
    masses: Array
    unlisted: tuple[float, float] = (0.0, 0.0)

    def support(self, tolerance: float) -> tuple[float, float]:
        """An interval outside which lies at most this mass."""
        ends = []
        for order, unlisted in zip((1, -1), self.unlisted, strict=True):
            count = int(np.cumsum(self.masses[::order]).searchsorted(tolerance / 2 - unlisted, side="right"))
            reached = float(self.x[::order][min(count, len(self.x) - 1)])
            ends.append(reached if unlisted <= tolerance / 2 else -order * math.inf)
        return ends[0], ends[1]

    def on(self, grid: Grid) -> Array:
        """The mass below the grid, in each cell and above it. The two nearest cell centres share a point mass."""
        ((low, high),) = grid.bounds
        passed = np.array([self.x[0] - low, high - self.x[-1]]) > 2 * grid.h
        if passed @ self.unlisted > 1e-6:
            raise ArgumentError(
                f"distribution has too many point masses to list them all between {low:g} and {high:g}; "
                "use a smaller h, or a continuous law with the same tail"
            )
        places = np.clip((self.x - low) / grid.h + 0.5, 0, grid.size + 1)
        cells = np.minimum(places.astype(np.int64), grid.size)
        masses = np.zeros(grid.size + 2)
        masses += np.bincount(cells, self.masses * (cells + 1 - places), grid.size + 2)
        masses += np.bincount(cells + 1, self.masses * (places - cells), grid.size + 2)
        masses[[0, -1]] += self.unlisted
        return masses

    def beyond(self, grid: Grid) -> Array:
        """The mass below the grid and above it."""
        return self.on(grid)[[0, -1]]

    def decomposition(self) -> Decomposition:
        """The point masses that matter. The others are left in doubt."""
        kept = self.masses > 1e-15
        require_few(int(kept.sum()))
        atoms = tuple(zip(self.x[kept].tolist(), self.masses[kept].tolist(), strict=True))
        return Decomposition(atoms=atoms, doubt=float(self.masses[~kept].sum()) + sum(self.unlisted))


def atoms_of(law: Law) -> Atoms:
    """Lists the point masses outwards from the mode.

    Only the probabilities are used. SciPy's quantiles of a discrete law may be NaN or never return far in a tail.
    """
    parameters = {} if law.family is None else law.parameters()
    shift = float(parameters.pop("loc", 0))
    source = law.source if law.family is None else law.family
    if hasattr(source, "xk"):
        return Atoms(np.asarray(source.xk, dtype=np.float64) + shift, np.asarray(source.pk, dtype=np.float64))

    def probabilities(k: Array) -> Array:
        if law.name == "zipfian":  # SciPy would sum the whole normalising series again for each k
            return float(source.pmf(1, **parameters)) * k ** -float(parameters["a"])
        return np.asarray(source.pmf(k, **parameters), dtype=np.float64)

    low, high = np.round([law.low - shift, law.high - shift]).tolist()
    mode = low if law.name == "zipfian" else _mode(lambda k: source.logpmf(k, **parameters), low, high)
    if not probabilities(np.array([mode])).item() > 0:
        mode = float(np.round(law.source.mean() - shift))
    (left, open_left), (right, open_right) = (
        _outwards(probabilities, start, end, step) for start, end, step in ((mode - 1, low, -1), (mode, high, 1))
    )
    masses = np.concatenate([left[::-1], right])
    missing = 1 - float(masses.sum())
    sides = np.array([open_left, open_right])
    if not (masses >= 0).all() or missing < -1e-6 or (missing > 1e-6 and not sides.any()):
        raise ArgumentError(
            f"the probabilities of distribution add up to {masses.sum():.7g} around its mode, not to 1; "
            "list its point masses with scipy.stats.rv_discrete(values=(positions, probabilities))"
        )
    x = mode - len(left) + np.arange(len(masses)) + shift
    if not sides.any() or missing <= 0:
        return Atoms(x, masses / masses.sum())
    below, above = (missing * sides / sides.sum()).tolist()
    return Atoms(x, masses, (below, above))


def _mode(log_probabilities: Callable[[Array], Array], low: float, high: float) -> float:
    """The most probable whole number, from a search at every scale that is then narrowed down."""
    distances = np.append(0, 2.0 ** np.arange(0, 52, 0.25))
    k = np.round(np.clip(np.clip(0, low, high) + np.concatenate([-distances, distances]), low, high))
    while True:
        k = np.unique(k)
        best = int(np.nan_to_num(log_probabilities(k), nan=-np.inf).argmax())
        first, last = k[max(best - 1, 0)], k[min(best + 1, len(k) - 1)]
        if last - first <= 2:
            return float(k[best])
        k = np.round(np.linspace(first, last, 17))


def _outwards(probabilities: Callable[[Array], Array], start: float, end: float, step: int) -> tuple[Array, bool]:
    """The probabilities from `start` towards `end`, and whether more mass lies beyond them."""
    blocks = [np.zeros(0)]
    count = 0
    total = 0.0
    while count < _MOST:
        size = int(min(max(count, 64), step * (end - start) + 1 - count))
        if size <= 0:
            return np.concatenate(blocks), False
        blocks.append(probabilities(start + step * np.arange(count, count + size, dtype=np.float64)))
        count = count + size
        total = total + float(blocks[-1].sum())
        # A short support is listed whole, since it may hold a second mode.
        if not blocks[-1].sum() > _LAST_SHARE * total and abs(end - start) > _MOST / 16:
            return np.concatenate(blocks), False
    return np.concatenate(blocks), count <= abs(end - start)
