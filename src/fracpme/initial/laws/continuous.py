"""A continuous distribution, read from its distribution function where that is sound, and else from its density.

The distribution function is sound if SciPy has a quick formula for it, and if it rises from 0 to 1.
`examples/benchmarks/distributions.py` checks the mass and the quartiles of every law that SciPy lists.
"""

import math
from functools import cached_property
from typing import final

import attrs
import numpy as np

from fracpme.exceptions import ArgumentError
from fracpme.functions.averaging import law_masses
from fracpme.functions.decomposition.from_function import density_decomposition
from fracpme.functions.decomposition.segments import Decomposition, TooIntricateError
from fracpme.functions.decomposition.tails import find_bulk
from fracpme.functions.sampler import Sampler
from fracpme.grid import Grid
from fracpme.initial.laws.law import Law
from fracpme.numerics.arrays import Array


@final
class Continuous:
    """A law of unit mass. It also serves for a discrete law with millions of point masses."""

    def __init__(self, law: Law) -> None:
        self._law = law
        self._by_cdf = law.has_quick_cdf()

    def support(self, tolerance: float) -> tuple[float, float]:
        """An interval outside which lies at most this mass."""
        law = self._law
        if not self._by_cdf:
            return self._integrated.support(tolerance)
        low = law.quantile(tolerance / 2)
        high = law.quantile(tolerance / 2, upper=True)
        if (math.isnan(low) or math.isnan(high)) and self._has_sound_density():
            return self._integrated.support(tolerance)
        low, high = low if low > law.low else law.low, high if high < law.high else law.high  # NaN too
        if tolerance < 1e-12 or law.discrete:  # a search this far out may fail, and the tail is then taken to be heavy
            return (low, high) if low <= self._median <= high else (law.low, law.high)
        beyond = law.below(np.array([low])).item() + law.above(np.array([high])).item()
        sound = math.isfinite(high - low) and beyond <= 1.5 * tolerance
        return (low, high) if sound or not self._has_sound_density() else self._integrated.support(tolerance)

    def on(self, grid: Grid) -> Array:
        """The mass below the grid, in each cell, and above it."""
        return self._masses(grid.edges())

    def beyond(self, grid: Grid) -> Array:
        """The mass below the grid and above it."""
        return self._masses(np.array(grid.bounds[0]))[[0, -1]]

    def _masses(self, edges: Array) -> Array:
        if self._by_cdf:
            # Cells of negative mass come back as 0, so a function that is not monotone shows in the sum.
            masses = law_masses(edges, self._law.below, self._law.above, self._median)
            if abs(masses.sum() - 1) <= 1e-9:
                return masses
        return np.maximum(self._integrated.masses(edges), 0)

    def decomposition(self) -> Decomposition:
        """The segments on which the density is smooth."""
        if self._law.discrete:
            raise TooIntricateError("the data has millions of point masses")
        try:
            return self._integrated
        except ArgumentError as error:
            raise TooIntricateError("the density of the distribution cannot be integrated accurately") from error

    @cached_property
    def _median(self) -> float:
        return self._law.quantile(0.5)

    def _has_sound_density(self) -> bool:
        try:
            return bool(self._integrated.segments)
        except ArgumentError:
            return False

    @cached_property
    def _integrated(self) -> Decomposition:
        """The integral of the density, scaled to 1 if it is that within its accuracy."""
        law = self._law
        total = math.nan
        if hasattr(law.source, "components"):  # a narrow component could be missed in the sum
            parts = zip(law.source.components, law.source.weights.tolist(), strict=True)
            return Decomposition.sum(Continuous(Law(part))._integrated.transformed(weight, 0) for part, weight in parts)
        if hasattr(law.source, "pdf") and not law.discrete:
            sample = Sampler(law.density, "the density of distribution", trusted=True)
            bulk = (law.quantile(0.05), law.quantile(0.95)) if self._by_cdf else (math.nan, math.nan)
            if not -math.inf < bulk[0] < bulk[1] < math.inf:
                bulk = find_bulk(sample, law.low, law.high)
            decomposition = density_decomposition(sample, law.low, law.high, bulk)
            total = decomposition.below(np.array([math.inf])).item()
            if abs(total - 1) + decomposition.doubt <= 1e-6:
                return attrs.evolve(decomposition, doubt=decomposition.doubt + abs(total - 1)).transformed(1 / total, 0)
        raise ArgumentError(
            f"distribution has no formula for a cdf that rises from 0 to 1, and its density has the mass {total:.7g}; "
            "check its parameters, or give the density on an interval with Density(distribution.pdf, (low, high))"
        )
