"""The velocity of an interaction W on uneven cells, by way of even ones and their FFT."""

import math

import numpy as np

from fracpme.functions.forces import Interaction
from fracpme.functions.interaction_table import InteractionTable, repulsion
from fracpme.lattice.uneven.mesh import UnevenMesh
from fracpme.methods.method import OutOfReach
from fracpme.numerics.arrays import Array
from fracpme.numerics.convolution import Convolution, fast_size

_MOST_CELLS = 2**18


class EvenInteraction:
    """Lays the mass on even cells of width h, and interpolates -(W * u)' linearly between their edges.

    Attributes:
        count: The number of those cells.
        repulsion: What W adds to the stiffness.
    """

    def __init__(self, kernel: Interaction, h: float) -> None:
        self.h, self._table = h, InteractionTable(kernel, h)
        self.count, self.repulsion = 0, 0.0

    def cover(self, mesh: UnevenMesh) -> None:
        """Prepares for calls on this mesh."""
        self._mesh, first = mesh, math.floor(mesh.left / self.h)
        needed = math.ceil(mesh.edges.item(-1) / self.h) - first
        if needed > _MOST_CELLS:
            raise OutOfReach("The interaction acts on lengths of very different sizes.")
        if not needed < self.count < 2 * needed + 16:
            self.count = fast_size(needed + needed // 4 + 1)
            averages = self._table.up_to((self.count,))
            self._convolution = Convolution.odd(-np.diff(averages[self.count :]) / self.h)
            self.repulsion = repulsion(averages, self.h)
        self._edges = self.h * (first + np.arange(needed + 1.0))

    def __call__(self, density: Array) -> Array:
        """The velocity at the faces of the mesh."""
        below = np.concatenate([[0], (density * self._mesh.widths).cumsum()])
        below = np.interp(self._edges, self._mesh.edges, below)
        return np.interp(self._mesh.edges, self._edges, self._convolution(below[1:] - below[:-1], below.shape))
