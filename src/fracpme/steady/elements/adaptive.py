"""Spectral elements that are divided where the state needs it, and on the line reach as far as its tails do."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import final

import numpy as np
from numpy.polynomial import legendre

from fracpme.functions.panels import Mask
from fracpme.initial.base import InitialData
from fracpme.numerics.arrays import Array, in_tails, largest
from fracpme.results.shapes.base import Shape
from fracpme.results.shapes.polynomials import Polynomials
from fracpme.results.shapes.radial import Radial
from fracpme.steady.discretization import Discretization, Unresolvable
from fracpme.steady.elements.data import LineData
from fracpme.steady.elements.features import features_of, source_interval
from fracpme.steady.elements.mesh import ElementAxis, ElementMesh
from fracpme.steady.elements.pressure import ElementPressure
from fracpme.terms.base import MeshTerm

_DEGREE = 10  # of the first elements
_FINER = 4  # what a finer discretization adds to the degree
_MOST_DEGREE = 26  # which allows four finer ones
MOST_RADIAL = _DEGREE  # of a radial problem. Beyond it, Gauss's rule would not give the mass of an element.
_ROOTS = 4  # the elements that an interval starts with
_MOST_NODES = 1500  # the matrices are dense
_MOST_FITTED = _MOST_NODES / 8  # with more nodes, none are added for the sake of the data, so the flow has room left
_NARROWEST = 1e-10  # of the largest coordinate: the width of an element whose nodes still have four digits
_LEAST_COORDINATE = 1e-3  # of the length: nearer to 0, an element may be no narrower than at this distance
_ON_AN_EDGE = 10 * _NARROWEST  # of the largest coordinate: a jump this near to an edge gets none of its own
_AT_A_WALL = 0.25  # the share of an element that is cut off next to a wall, where u is not smooth
_ROOM = 0.5  # what an open end gains if u reaches it, as a share of the length
_MARGIN = 0.125  # what it gains in a finer discretization
_DROWNED = 10  # u counts as noise up to this many times its estimated error
_TAIL = 0.03  # the share of the error that a tail may make. An end that holds it back pushes on for all time.
_BULK = 0.01  # the share of the data on each side that the first elements need not cover evenly


@final
class Elements(Discretization):
    """Elements of one degree between these edges."""

    mesh: ElementMesh
    takes_rows = True

    def __init__(self, axis: ElementAxis, edges: Array, degree: int) -> None:
        if (len(edges) - 1) * degree > _MOST_NODES or degree > _MOST_DEGREE:
            raise Unresolvable(f"it needs more than {_MOST_NODES} unknowns, or a degree above {_MOST_DEGREE}")
        coordinates = np.maximum(np.abs(edges[1:]), _LEAST_COORDINATE * np.ptp(edges))
        are_too_narrow = np.diff(edges) < _NARROWEST * coordinates
        if are_too_narrow.any():
            raise Unresolvable(f"the density is singular near {edges[are_too_narrow.argmax()]:.6g}")
        self.mesh = ElementMesh(axis, edges, degree)
        self.volumes = self.mesh.volumes
        self.lengths = (float(np.ptp(edges)),)
        self.periodic = axis.periodic
        self.wavenumbers = np.repeat(degree / self.mesh.widths, degree)  # 2π nodes to a wave

    @classmethod
    def for_data(cls, axis: ElementAxis, data: LineData, accuracy: float, halvings: int) -> "Elements":
        """Elements that hold the data to this share of its mass, as far as so many halvings of them can."""
        low, high = data.interval(_BULK)
        length = high - low or abs(high) or 1.0  # a point mass has no length, so the flow has to find one
        low = axis.low if math.isfinite(axis.low) else min(low - length / 2, axis.high - length)
        high = axis.high if math.isfinite(axis.high) else max(high + length / 2, axis.low + length)
        elements = cls(axis, np.linspace(low, high, _ROOTS + 1), _DEGREE)
        first, last = data.interval(accuracy * _BULK)
        while wider := elements._widened(first < elements.mesh.edges[0], last > elements.mesh.edges[-1], _ROOM):
            elements = wider
        return elements._fitted(data.projection, accuracy * data.size, halvings)

    def fluxes(self, mobility: Callable[[Array], Array], density: Array, velocities: list[Array]) -> list[Array]:
        return [self.mesh.upwind_flux(mobility, density, *velocities)]

    def pressure_velocity(self, values: Array, s: float) -> list[Array]:
        return self.mesh.descent(values) if s == 1 else [values @ self._pressure.matrix(s).T]

    def shifts(self, density: Array) -> dict[int, Array]:
        mesh = self.mesh
        if not (mesh.axis.periodic or all(self._open_ends)):
            return {}
        slopes = legendre.legval(mesh.basis.nodes, legendre.legder(mesh.series(density).T))
        return {0: (slopes * (2 * np.ptp(mesh.edges) / mesh.widths)[:, None]).ravel()}

    def in_v(self, change: Array) -> float:
        return largest(np.abs(np.cumsum(change * self.volumes)))

    def projection(self, data: InitialData) -> Array:
        return LineData(data, self.mesh.axis).projection(self.mesh)

    def resampled(self, density: Array, source: "Elements") -> Array:
        return Polynomials(source.mesh.edges, source.mesh.series(density)).u(self.mesh.x)

    def refined(self, density: Array, error: float, terms: Sequence[MeshTerm]) -> "Elements | None":
        mesh = self.mesh
        low, high = mesh.edges[[0, -1]].tolist()
        are_rough = self._rough(density, error)
        if any(self._open_ends):
            first, last = source_interval(terms, mesh.axis, low, high, self._usual(density))
            # What reaches an end may be the error of rough elements further in, and then they come first.
            noise = _DROWNED * self._misses(density)[1:-1].max(where=are_rough[1:-1], initial=0)
            is_reached = self._is_dense(density, error) & (np.abs(density) > noise)
            if wider := self._widened(is_reached[0] or first < low, is_reached[-1] or last > high, _ROOM):
                return wider
        marks, jumps = features_of(terms, mesh.axis, low, high, self._usual(density))
        to_nearest_edge = np.abs(jumps[:, None] - mesh.edges).min(axis=1)
        new_jumps = jumps[to_nearest_edge > _ON_AN_EDGE * max(high, -low)]
        if len(new_jumps):
            return Elements(mesh.axis, np.union1d(mesh.edges, new_jumps), mesh.degree)
        marks_within = np.diff(marks.searchsorted(mesh.edges))
        are_rough |= marks_within > 2 * mesh.degree
        return self._divided(are_rough) if are_rough.any() else None

    def divided(self, nodes: Mask) -> "Elements":
        return self._divided(np.asarray(nodes.reshape(-1, self.mesh.degree).any(axis=1)))

    def coarsened(self, density: Array, error: float) -> "Elements | None":
        mesh = self.mesh
        is_dense = self._is_dense(density, error)
        if not is_dense.any():
            return None
        first, last = in_tails(is_dense.astype(np.float64), 0)
        body = np.concatenate([mesh.edges[:1], mesh.x, mesh.edges[-1:]])[[first, -1 - last]]
        low, high = np.where(self._open_ends, body, mesh.edges[[0, -1]])
        coarse = Elements(mesh.axis, np.linspace(low, high, _ROOTS + 1), _DEGREE)
        while len(coarse.volumes) < len(self.volumes):
            there_and_back = self.resampled(coarse.resampled(density, self), coarse)
            misses = np.abs(there_and_back - density) * self.volumes / mesh.degree
            missed = np.bincount(coarse.mesh.edges[1:-1].searchsorted(mesh.x), misses, len(coarse.mesh.widths))
            if (missed <= error).all():
                return coarse
            coarse = coarse._divided(missed > error)
        return None

    def finer(self) -> "Elements":
        return self._finer

    def shape(self, density: Array, signed: bool) -> Shape:
        mesh = self.mesh
        axis = self.mesh.axis
        has_walls = not any(self._open_ends) and axis.dim == 1
        line = Polynomials(mesh.edges, mesh.series(density), axis.dim, has_walls, axis.periodic, signed)
        return line if axis.dim == 1 else Radial(axis.dim, line)

    @cached_property
    def _finer(self) -> "Elements":
        """It is kept, since a branch asks for it at every point."""
        mesh = (self._widened(True, True, _MARGIN) or self).mesh
        return Elements(mesh.axis, mesh.edges, mesh.degree + _FINER)

    @cached_property
    def _pressure(self) -> ElementPressure:
        return ElementPressure(self.mesh)

    @property
    def _open_ends(self) -> tuple[bool, bool]:
        """Whether the domain goes on beyond each end of the elements."""
        return math.isinf(self.mesh.axis.low), math.isinf(self.mesh.axis.high)

    def _usual(self, density: Array) -> float:
        return largest(np.abs(density)) / 2

    def _is_dense(self, density: Array, error: float) -> Mask:
        """For each node, whether a tail of its height and of the volume of all elements would matter."""
        return np.asarray(np.abs(density) * self.volumes.sum() > _TAIL * error)

    def _misses(self, density: Array) -> Array:
        """For each element, about the error of u: the next two coefficients, if they fall as the last four do."""
        sizes = np.abs(self.mesh.series(density))
        last = sizes[:, -2:].sum(axis=1)
        before = sizes[:, -4:-2].sum(axis=1)
        return np.asarray(last * np.divide(last, before, out=np.ones(len(last)), where=last < before))

    def _rough(self, density: Array, error: float) -> Mask:
        """For each element, whether it makes a larger error in v.

        Where u falls below its own error, that error does not fall with it, but fills the empty space beyond.
        """
        degree = self.mesh.degree
        misses = self._misses(density)
        volumes = self.volumes.reshape(-1, degree).sum(axis=1)
        is_swamped = _DROWNED * misses > np.abs(density).reshape(-1, degree).min(axis=1)
        return np.asarray(misses * np.where(is_swamped, volumes.sum(), volumes / degree) > error)

    def _divided(self, chosen: Mask) -> "Elements":
        mesh = self.mesh
        shares = np.full(len(chosen), 0.5)
        if mesh.axis.is_open and not self._open_ends[0] and mesh.axis.dim == 1:
            shares[0] = _AT_A_WALL
        if mesh.axis.is_open and not self._open_ends[1]:
            shares[-1] = 1 - _AT_A_WALL
        cuts = (mesh.edges[:-1] + shares * mesh.widths)[chosen]
        return Elements(mesh.axis, np.sort(np.append(mesh.edges, cuts)), mesh.degree)

    def _widened(self, below: bool, above: bool, share: float) -> "Elements | None":
        """With one more element at the chosen ends, if the domain goes on there; None if it goes on at neither."""
        edges = self.mesh.edges
        further_out = edges[[0, -1]] + share * np.ptp(edges) * np.array([-1, 1])
        new = further_out[np.logical_and((below, above), self._open_ends)]
        return Elements(self.mesh.axis, np.union1d(edges, new), self.mesh.degree) if len(new) else None

    def _fitted(self, projection: Callable[[ElementMesh], Array], error: float, halvings: int) -> "Elements":
        elements = self
        for _ in range(halvings):
            are_rough = elements._rough(projection(elements.mesh), error)
            if not are_rough.any() or len(elements.volumes) > _MOST_FITTED:
                break
            elements = elements._divided(are_rough)
        return elements
