"""The semi-discrete equation between walls, for the masses of the cells, with its derivative.

The flux is MUSCL's, and the pressure is an integral over resolvents. Both are of order 2 on cells of any widths.
"""

import math

import numpy as np

from fracpme.equation import Equation
from fracpme.functions.forces import Interaction
from fracpme.functions.interaction_table import InteractionTable
from fracpme.gradients.base import upwind_slope
from fracpme.laplacians.uneven import UnevenPressure
from fracpme.lattice.graded.cells import rises
from fracpme.lattice.graded.mesh import GradedMesh
from fracpme.lattice.uneven.terms import TermSum, UnevenSystem, rate_of, velocity_of
from fracpme.numerics.arrays import Array

_STENCIL = 4  # the cells that the flux at a face reads, if Φ is given
_NUDGE = 2.0**-26  # the share of the local density by which it is changed to find a derivative
_LEAST_DENSITY = 1e-150  # gives the nudge a size where u is 0 everywhere. Its square is still a float.
_LEAST_MASS = 1e-300  # of a cell, in an average that is weighted by the mass, so that zero data has one too
_PRESSURE_ERROR = 0.01  # over the square of the number of cells: the pressure's relative error, far below the cells'
_MOST_AVERAGES = 2**15  # of W


class GradedFlow:
    """The flux at the inner faces of the cells that were last laid, and what a source adds to each cell.

    The cells outside `inside` collect the outflow. They count as empty. In a ball the cells are shells, their
    coordinate is the volume inside, and a flux is that through the whole sphere.

    Attributes:
        signed: Whether the density may be negative.
        width: That of a typical cell, when they were laid.
        has_source: Whether any term changes the mass.
        centers: Those of the cells. They lie off the walls even if a cell has no float inside.
    """

    def __init__(self, equation: Equation, terms: TermSum, signed: bool, inside: slice) -> None:
        self._equation = equation
        self._terms = terms
        self.signed = signed
        self._inside = inside
        self._mobility = equation.mobility
        self._n = equation.pressure_exponent
        self._kernels = [term.convolves_with for term in terms.moving if term.convolves_with]
        self._forces = [term for term in (*terms.fixed, *terms.moving) if not term.convolves_with]
        self._follows_time = any(term.depends_on_time for term in self._forces)
        self.has_source = bool(terms.sources)

    def lay(self, edges: Array, masses: Array, breakpoints: Array) -> None:
        """Moves to the cells between these edges, which hold these masses."""
        dim = self._equation.radial or 1
        self._mesh = GradedMesh(edges, dim, breakpoints)
        self._areas = self._mesh.areas[1:-1]
        self.edges = edges
        self.widths = self._mesh.widths
        (self.centers,) = self._mesh.centers
        thicknesses = self._mesh.thicknesses
        self._field = math.nan, np.zeros(0)  # a time, and the velocity of the forces then
        inside = self._inside
        self._counts = np.zeros(len(masses))
        self._counts[inside] = 1
        pressure = np.zeros((len(edges), len(masses)))
        accuracy = _PRESSURE_ERROR / len(masses) ** 2
        pressure[inside, inside] = UnevenPressure(self._equation.s, thicknesses[inside], dim, accuracy=accuracy).matrix
        self._pressure = self._equation.strength * pressure[1:-1]
        sizes = np.abs(self.held(masses)) + _LEAST_MASS
        self.width = float(sizes @ thicknesses / sizes.sum())
        self._pull = np.sum([self._pull_of(kernel) for kernel in self._kernels], axis=0) if self._kernels else None

    def held(self, masses: Array) -> Array:
        """The masses without the outflow."""
        return masses * self._counts

    def flux(self, masses: Array, t: float) -> Array:
        """The flux."""
        masses = self.held(masses)
        return self._flux(masses / self.widths, self._velocity(masses, t), t)

    def gains(self, masses: Array, t: float) -> Array:
        """The rate at which the source adds mass to each cell."""
        u = self.held(masses) / self.widths
        return self.held(self.widths * rate_of(self._terms.sources, self._system, u, t))

    def derivatives(self, masses: Array, t: float) -> tuple[Array, Array]:
        """Those of the flux by each mass, as a matrix; and that of the gain of each cell by its own mass."""
        masses = self.held(masses)
        u = masses / self.widths
        velocity = self._velocity(masses, t)

        # The masses act on the flux through the velocity, which is known in closed form,
        carried = self._carried(u, velocity)[:, None]
        matrix = carried * self._pressure * (self._n * np.abs(u) ** (self._n - 1) / self.widths)
        if self._pull is not None:
            matrix += carried * self._pull

        # and through the cells next to a face, which takes differences. Cells that share no face are nudged together.
        nudges = _NUDGE * (np.abs(u) + _NUDGE * np.abs(masses).sum() / self.widths.sum() + _LEAST_DENSITY)
        added = nudges * self.widths
        colours = np.arange(len(u)) % _STENCIL == np.arange(_STENCIL)[:, None]
        changes = self._flux(u + self.held(nudges) * colours, velocity, t) - self._flux(u, velocity, t)
        faces = np.arange(len(masses) - 1)
        for offset in range(-1, _STENCIL - 1):
            i = faces[(faces + offset >= 0) & (faces + offset < len(u))]
            matrix[i, i + offset] += changes[(i + offset) % _STENCIL, i] / added[i + offset]
        matrix *= self._counts

        growth = (self.gains(masses + added, t) - self.gains(masses, t)) / added
        return matrix, growth

    def _velocity(self, masses: Array, t: float) -> Array:
        u = masses / self.widths
        velocity = self._pressure @ (u if self._n == 1 else u * np.abs(u) ** (self._n - 1))
        if self._pull is not None:
            velocity += self._pull @ masses
        if self._forces:
            when = t if self._follows_time else 0.0
            if self._field[0] != when:
                at_all_faces = np.broadcast_to(velocity_of(self._forces, self._system, u, t), self.edges.shape)
                self._field = when, at_all_faces[1:-1]
            velocity += self._field[1]
        return np.asarray(velocity)

    @property
    def _system(self) -> UnevenSystem:
        return UnevenSystem(self._mesh, self._mobility, self.signed)

    def _pull_of(self, kernel: Interaction) -> Array:
        """The velocity at each face from a unit mass in each cell, as a matrix, which Newton's method needs.

        Each cell acts as a point mass, through the slope of W smoothed over the width of a typical cell.
        """
        length = np.ptp(self.edges)
        h = max(self.width, length / _MOST_AVERAGES)
        count = math.ceil(length / h) + 1
        slopes = np.diff(InteractionTable(kernel, h).up_to((count,))) / h
        return np.asarray(-np.interp(self.edges[1:-1, None] - self.centers, h * np.arange(0.5 - count, count), slopes))

    def _flux(self, u: Array, velocity: Array, t: float) -> Array:
        """For one density, or for each row of several."""
        flux = self._carried(u, velocity) * velocity
        if self._terms.exchanges:  # a rate that keeps the mass is the inflow of a flux
            rates = [rate_of(self._terms.exchanges, self._system, row, t) for row in np.atleast_2d(u)]
            flux -= np.cumsum(np.reshape(rates, u.shape) * self.widths, axis=-1)[..., :-1]
        return flux

    def _carried(self, u: Array, velocity: Array) -> Array:
        """The mobility upwind of each face, by MUSCL, times the area of the face."""
        rise = rises(u)
        upwind = upwind_slope((u + rise)[..., :-1], (u - rise)[..., 1:], velocity, self.signed)
        return self._mobility(upwind) * self._areas
