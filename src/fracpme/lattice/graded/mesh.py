"""Graded cells, as terms see them."""

from collections.abc import Iterable
from typing import final

import numpy as np

from fracpme.laplacians.uneven import measures
from fracpme.lattice.uneven.interaction import EvenInteraction
from fracpme.lattice.uneven.mesh import UnevenMesh
from fracpme.numerics.arrays import Array, smallest


@final
class GradedMesh(UnevenMesh):
    """A `Mesh` of order 2. The terms read u on it without a limiter, whose kinks would hinder Newton's method.

    Attributes:
        thicknesses: The extents of the cells in space. On the line they are the widths.
        areas: Those of the faces.
    """

    def __init__(self, edges: Array, dim: int, breakpoints: Array) -> None:
        super().__init__(edges, np.diff(edges), dim, breakpoints, EvenInteraction())
        self.thicknesses = np.diff(self.faces(0)[0])
        self.areas = measures(self.thicknesses, dim)[1]
        self._distances = (self.thicknesses[:-1] + self.thicknesses[1:]) / 2

    @property
    def stiffness(self) -> float:
        return 2 / smallest(self.thicknesses) ** 2

    def at_nodes(self, density: Array) -> Array:
        return density[self._quadrature.cells]

    def below(self, density: Array, x: Array) -> Array:
        return np.asarray(np.interp(x, self.edges, np.append(0, np.cumsum(density * self.widths))))

    def descent(self, values: Array) -> list[Array]:
        slopes = np.zeros(len(values) + 1)
        slopes[1:-1] = (values[:-1] - values[1:]) / self._distances
        return [slopes]

    def inflow(self, fluxes: Iterable[Array]) -> Array:
        (flux,) = fluxes
        return -np.diff(flux * self.areas) / self.widths
