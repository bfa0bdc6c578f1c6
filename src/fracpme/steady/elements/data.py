"""Initial data, and states, as spectral elements read them."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from fracpme.functions.decomposition.segments import Decomposition, Segment, TooIntricateError
from fracpme.initial.base import InitialData, decomposition_of
from fracpme.initial.radial import Shells
from fracpme.numerics.arrays import Array, in_tails
from fracpme.results.shapes.base import Shape
from fracpme.steady.discretization import SLIGHTLY_NEGATIVE, Unresolvable
from fracpme.steady.elements.basis import gauss_points
from fracpme.steady.elements.mesh import ElementAxis, ElementMesh

_MOST_LAPS = 64  # of a torus, on either side. Mass that lies further out is spread evenly.
_NEAR_THE_MEDIAN = 0.4  # the laps are counted from the point with this share of the mass to its left
_EXTRA_NODES = 4  # of the rule for data, beyond the degree
_ROUNDING = 1e-15  # of the mass, in a value of v
_SAMPLED = 1e-6  # the values of a smooth state at the nodes stand for it, if they have its mass to this share
_MANY_PIECES = 2**10  # so many are so narrow that a short rule serves


class PointMasses(NamedTuple):
    """Masses at points that are close enough together to stand for a density in an integral."""

    x: Array
    masses: Array


class LineData:
    """Data on an axis, as the mass per unit of its coordinate.

    Attributes:
        size: ∫|u|.
        signed: Whether u is negative anywhere.
    """

    def __init__(self, data: InitialData, axis: ElementAxis) -> None:
        try:
            self._decomposition = _decomposition_on(data, axis)
        except TooIntricateError as error:
            raise Unresolvable(str(error)) from error
        self._axis = axis
        self._smooth = data if isinstance(data, Shape) and not data.stepped else None
        x, masses = self._point_masses(np.zeros(0), _EXTRA_NODES)
        order = x.argsort()
        self._x = x[order]
        self._sizes = np.abs(masses[order])
        self.size = float(self._sizes.sum())
        excess = data.absolute_mass - data.mass if isinstance(data, Shape) else self.size - masses.sum()
        self.signed = bool(excess > SLIGHTLY_NEGATIVE * self.size + self._decomposition.doubt)

    def interval(self, share: float) -> tuple[float, float]:
        """One that holds all but this share of the mass on each side; (0, 0) for zero data."""
        if not self.size:
            return 0.0, 0.0
        first, last = in_tails(self._sizes, share * self.size)
        return self._x.item(first), self._x.item(-1 - last)

    def projection(self, mesh: ElementMesh) -> Array:
        """The nearest density in L². Mass beyond the elements goes to their ends, or around the torus."""
        if self._smooth and self.size:  # its values are better than a projection where the volumes are tiny
            values = self._smooth.u(mesh.x)
            lacking = self._smooth.mass - mesh.integral(values)
            if abs(lacking) < _SAMPLED * self.size:
                return values + lacking * np.abs(values) / mesh.integral(np.abs(values))
        if self._axis.periodic:
            return self._projection_on_torus(mesh)
        edges = mesh.edges
        x, masses = self._point_masses(edges, mesh.degree + _EXTRA_NODES)
        return _projected(PointMasses(np.clip(x, edges[0], edges[-1]), masses), mesh)

    def _projection_on_torus(self, mesh: ElementMesh) -> Array:
        edges = mesh.edges
        length = np.ptp(edges)
        outermost_laps = np.floor((np.array(self.interval(0)) - edges[0]) / length)
        middle_lap = math.floor((self.interval(_NEAR_THE_MEDIAN)[0] - edges[0]) / length)
        first, last = np.clip(outermost_laps, middle_lap - _MOST_LAPS, middle_lap + _MOST_LAPS)
        cuts = (edges + length * np.arange(first, last + 1)[:, None]).ravel()
        x, masses = self._point_masses(cuts, mesh.degree + _EXTRA_NODES)
        is_near = (cuts[0] <= x) & (x <= cuts[-1])
        near = PointMasses(edges[0] + (x[is_near] - edges[0]) % length, masses[is_near])
        return _projected(near, mesh) + float(masses[~is_near].sum() / length)

    def _point_masses(self, cuts: Array, count: int) -> PointMasses:
        """The atoms, and Gauss's rule with `count` nodes on pieces that end at the cuts."""
        parts = [_of_segment(segment, cuts, count) for segment in self._decomposition.segments]
        atoms = PointMasses(*np.reshape(self._decomposition.atoms, (-1, 2)).T)
        return PointMasses(*map(np.concatenate, zip(atoms, *parts, strict=True)))


def _decomposition_on(data: InitialData, axis: ElementAxis) -> Decomposition:
    if not isinstance(data, Shape):
        return decomposition_of(data if axis.dim == 1 else Shells(data, axis.dim))
    curve = data.curve(1)
    left, right = curve.escaped
    nodes = curve.nodes
    segment = Segment(
        nodes.item(0),
        nodes.item(-1),
        lambda x: data.u(x) * axis.area(x),
        lambda x: curve.v(x) - left,
        lambda x: curve.mass - right - curve.v(x),
        nodes,
    )
    return Decomposition((segment,), ((segment.low, left), (segment.high, right)))


def _of_segment(segment: Segment, cuts: Array, count: int) -> PointMasses:
    """Each piece gets its exact mass, even if the density has a pole at its end."""
    ends = [end for end in (segment.low, segment.high) if math.isfinite(end)]
    cuts = np.union1d(np.append(segment.nodes, ends), cuts[(segment.low < cuts) & (cuts < segment.high)])
    x, weights = gauss_points(cuts[:-1], cuts[1:], count if len(cuts) < _MANY_PIECES else _EXTRA_NODES)
    masses = weights * np.nan_to_num(segment.density(x.ravel()), posinf=0, neginf=0).reshape(x.shape)
    exact = Decomposition((segment,)).masses(cuts)
    lacking = exact[1:-1] - masses.sum(axis=1)
    lacking[np.abs(lacking) <= _ROUNDING * np.abs(exact).sum()] = 0  # which would swamp the tiny mass near an origin
    masses += lacking[:, None] * weights / np.diff(cuts)[:, None]
    return PointMasses(np.append(x, cuts[[0, -1]]), np.append(masses, exact[[0, -1]]))


def _projected(data: PointMasses, mesh: ElementMesh) -> Array:
    """The density whose integral against each polynomial on each element is that of these masses."""
    edges = mesh.edges
    degree = mesh.degree
    count = len(mesh.widths)
    moments = np.zeros((count, degree))
    for element in edges[1:-1].searchsorted(data.x, "left"), edges[1:-1].searchsorted(data.x, "right"):
        places = 2 * (data.x - edges[element]) / mesh.widths[element] - 1
        shares = legendre.legvander(places, degree - 1).T * (data.masses / 2)  # a mass on an edge goes to both sides
        moments += np.transpose([np.bincount(element, row, count) for row in shares])
    x, weights = gauss_points(edges[:-1], edges[1:], degree + mesh.axis.dim // 2)
    polynomials = legendre.legvander(2 * (x - edges[:-1, None]) / mesh.widths[:, None] - 1, degree - 1)
    gram = np.einsum("eq,eqj,eqk->ejk", weights * mesh.axis.area(x), polynomials, polynomials)
    series = np.linalg.solve(gram, moments[..., None])[..., 0]
    return np.asarray(series @ legendre.legvander(mesh.basis.nodes, degree - 1).T, np.float64).ravel()
