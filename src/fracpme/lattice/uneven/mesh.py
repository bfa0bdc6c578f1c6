"""A row of cells of any widths on the line, and the limited reconstruction of u on them."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from fracpme.numerics.arrays import ZERO, Array
from fracpme.numerics.balls import ball_radius


class UnevenMesh:
    """The `Mesh` of the cells with these widths, from the edge `left`. Nothing crosses its two ends.

    With `dim` above 1 they are spherical shells. Their coordinate is then the volume of the ball, in which u is the
    derivative of v as it is on the line, and a velocity is the volume that crosses a face in a unit of time.

    Attributes:
        distances: For each face, the distance between the middles beside it. An end cell is mirrored.
    """

    core = (slice(None),)

    def __init__(self, left: float, widths: Array, dim: int = 1) -> None:
        self.left, self.widths, self.dim = left, widths, dim
        self._mirrored = np.concatenate([widths[:1], widths, widths[-1:]])
        self.distances = (self._mirrored[:-1] + self._mirrored[1:]) / 2

    @cached_property
    def edges(self) -> Array:
        """The n + 1 edges of the n cells."""
        return np.asarray(self.left + np.concatenate([[0], self.widths.cumsum()]))

    @cached_property
    def places(self) -> Array:
        """The edges in space: for shells, their radii."""
        return self.edges if self.dim == 1 else ball_radius(self.dim, self.edges)

    @cached_property
    def thicknesses(self) -> Array:
        """The widths in space."""
        return self.widths if self.dim == 1 else np.diff(self.places)

    @cached_property
    def centers(self) -> tuple[Array, ...]:
        """The centres of the cells, in space."""
        return (self.places[:-1] + self.thicknesses / 2,)

    @cached_property
    def narrower(self) -> Array:
        """For each face, the width of the narrower cell beside it."""
        return np.asarray(np.minimum(self._mirrored[:-1], self._mirrored[1:]))

    def around(self, values: Array) -> Array:
        """The values themselves, since there are no auxiliary cells."""
        return values

    def descent(self, values: Array) -> list[Array]:
        """Minus the gradient in space at the faces, and 0 at the ends."""
        slope = np.zeros(len(values) + 1)
        slope[1:-1] = 2 * (values[:-1] - values[1:]) / (self.thicknesses[:-1] + self.thicknesses[1:])
        return [slope]

    def inflow(self, fluxes: Iterable[Array]) -> Array:
        """Minus the divergence of the flux."""
        (flux,) = fluxes
        return (flux[:-1] - flux[1:]) / self.widths

    def integral(self, values: Array) -> float:
        """The integral of these cell averages."""
        return float(values @ self.widths)

    def jumps(self, density: Array) -> Array:
        """How much the density rises across each face. It is 0 beyond the ends, and level at the centre of a ball."""
        cells = np.zeros(len(density) + 2)
        cells[1:-1] = density
        if self.dim > 1:
            cells[0] = cells[1]
        return cells[1:] - cells[:-1]

    def rise_and_fall(self, density: Array) -> Array:
        """How far u rises from each cell's average to its right face, and falls to its left face, as two rows.

        This is Koren's limiter: the parabola with the averages of three cells, bounded by the smaller of their two
        differences, and level at an extremum.
        """
        jumps = self.jumps(density)
        left, right = jumps[:-1], jumps[1:]
        of_left, of_right = self._parabola
        change = of_left * left
        change += of_right * right
        np.minimum(change, np.maximum(np.minimum(left, right), ZERO), out=change)
        return np.maximum(change, np.minimum(np.maximum(left, right), ZERO), out=change)

    @cached_property
    def _parabola(self) -> tuple[Array, Array]:
        """The weights of the left and of the right difference, in the rise and in the fall."""
        before, own, after = self._mirrored[:-2], self.widths, self._mirrored[2:]
        left, right = before + own, own + after
        share = own / (left + after)
        return np.array([after, right]) * (share / left), np.array([left, before]) * (share / right)
