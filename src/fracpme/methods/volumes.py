"""Radial data in the coordinate p, the volume of the ball. There u = dv/dp, as on the line."""

import numpy as np

from fracpme.functions.decomposition.segments import ArrayFunction, Decomposition, Segment
from fracpme.initial.base import InitialData, decomposition_of
from fracpme.initial.radial import Shells
from fracpme.numerics.balls import ball_radius, ball_volume, sphere_area


def volume_decomposition(data: InitialData, dim: int) -> Decomposition:
    """The decomposition in p of data that is radial in this dimension."""
    by_radius = decomposition_of(Shells(data, dim))
    segments = tuple(_in_volume(segment, dim) for segment in by_radius.segments)
    atoms = tuple((ball_volume(dim, r).item(), mass) for r, mass in by_radius.atoms)
    return Decomposition(segments, atoms, by_radius.doubt, by_radius.intricate)


def _in_volume(segment: Segment, dim: int) -> Segment:
    def of_volume(curve: ArrayFunction) -> ArrayFunction:
        return lambda p: curve(np.clip(ball_radius(dim, p), segment.low, segment.high))

    density = of_volume(lambda r: segment.density(r) / (sphere_area(dim) * r ** (dim - 1)))
    low, high = ball_volume(dim, [segment.low, segment.high]).tolist()
    nodes = ball_volume(dim, segment.nodes)
    return Segment(low, high, density, of_volume(segment.below), of_volume(segment.above), nodes, segment.noise)
