"""The semi-discrete equation between walls, for the masses of the cells, with its derivative."""

import math

import numpy as np

from fracpme.equation import Equation, interaction_of, potential_of
from fracpme.functions.forces import Source
from fracpme.functions.interaction_table import InteractionTable
from fracpme.gradients.base import upwind_slope
from fracpme.laplacians.uneven import UnevenPressure
from fracpme.lattice.graded.cells import rises
from fracpme.numerics.arrays import Array
from fracpme.terms.diffusion import DiffusionTerm

_STENCIL = 4  # the cells that the flux at a face reads, if Φ is given
_NUDGE = 2.0**-26  # the share of the local density by which it is changed to find a derivative
_MOST_AVERAGES = 2**15  # of W


class GradedFlow:
    """The flux at the inner faces of the cells that were last laid, and what a source adds to each cell.

    Attributes:
        signed: Whether the density may be negative.
        width: That of a typical cell, when they were laid.
        centers: Those of the cells. They lie off the walls even if a cell has no float inside.
    """

    def __init__(self, equation: Equation, signed: bool) -> None:
        self._equation, self.signed = equation, signed
        self._mobility, self._n = equation.mobility, equation.pressure_exponent
        self._potential, self._interaction = potential_of(equation), interaction_of(equation)
        self.source = None if equation.source is None else Source(equation.source)
        self._diffusion = None if equation.diffusion is None else DiffusionTerm(equation.diffusion)

    def lay(self, edges: Array, masses: Array) -> None:
        """Moves to the cells between these edges, which hold these masses."""
        self.edges, self.widths, self._field = edges, np.diff(edges), (math.nan, np.zeros(0))
        self.centers = np.clip(edges[:-1] + self.widths / 2, *np.nextafter(edges[[0, -1]], edges[[-1, 0]]))
        self._distances = (self.widths[:-1] + self.widths[1:]) / 2
        pressure = UnevenPressure(self._equation.s, self.widths, accuracy=0.01 / len(masses) ** 2)
        self._pressure, self._pull = self._equation.strength * pressure.matrix[1:-1], None
        sizes = np.abs(masses) + 1e-300
        self.width = float(sizes @ self.widths / sizes.sum())
        if self._interaction is not None:
            # Each cell acts as a point mass, through the slope of W smoothed over the width of a typical cell.
            h = max(self.width, np.ptp(edges) / _MOST_AVERAGES)
            count = math.ceil(np.ptp(edges) / h) + 1
            slopes = np.diff(InteractionTable(self._interaction, h).up_to((count,))) / h
            self._pull = -np.interp(edges[1:-1, None] - self.centers, h * np.arange(0.5 - count, count), slopes)

    def flux(self, masses: Array, t: float) -> Array:
        """The flux."""
        return self._flux(masses / self.widths, self._velocity(masses, t))

    def gains(self, masses: Array, t: float) -> Array:
        """The rate at which the source adds mass to each cell."""
        if self.source is None:
            return np.zeros(len(masses))
        u = masses / self.widths
        return self.widths * self.source(u if self.signed else np.maximum(u, 0), self.centers, t=t)

    def derivatives(self, masses: Array, t: float) -> tuple[Array, Array]:
        """Those of the flux by each mass, as a matrix; and that of the gain of each cell by its own mass."""
        u, velocity, faces = masses / self.widths, self._velocity(masses, t), np.arange(len(masses) - 1)
        carried = self._carried(u, velocity)[:, None]
        matrix = carried * self._pressure * (self._n * np.abs(u) ** (self._n - 1) / self.widths)
        if self._pull is not None:
            matrix += carried * self._pull
        # Cells that share no face are nudged together.
        nudges = _NUDGE * (np.abs(u) + _NUDGE * np.abs(masses).sum() / self.widths.sum() + 1e-150)
        colours = np.arange(len(u)) % _STENCIL == np.arange(_STENCIL)[:, None]
        changes = self._flux(u + nudges * colours, velocity) - self._flux(u, velocity)
        for offset in range(-1, _STENCIL - 1):
            i = faces[(faces + offset >= 0) & (faces + offset < len(u))]
            matrix[i, i + offset] += changes[(i + offset) % _STENCIL, i] / (nudges * self.widths)[i + offset]
        step = nudges * self.widths
        return matrix, (self.gains(masses + step, t) - self.gains(masses, t)) / step

    def _velocity(self, masses: Array, t: float) -> Array:
        u = masses / self.widths
        velocity = self._pressure @ (u if self._n == 1 else u * np.abs(u) ** (self._n - 1))
        if self._pull is not None:
            velocity += self._pull @ masses
        if self._potential is not None:
            if self._field[0] != (when := t * self._potential.depends_on_time):
                self._field = when, -np.diff(self._potential(self.centers, t=t)) / self._distances
            velocity += self._field[1]
        return np.asarray(velocity)

    def _flux(self, u: Array, velocity: Array) -> Array:
        flux = self._carried(u, velocity) * velocity
        return flux if self._diffusion is None else flux - np.diff(self._diffusion.phi(u)) / self._distances

    def _carried(self, u: Array, velocity: Array) -> Array:
        """The mobility upwind of each face, by MUSCL."""
        rise = rises(u)
        return self._mobility(upwind_slope((u + rise)[..., :-1], (u - rise)[..., 1:], velocity, self.signed))
