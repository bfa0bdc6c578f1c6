"""Radial data in the coordinate p, the volume of the ball. There u = dv/dp, as on the line."""

import numpy as np

from fracpme.functions.outlines.outline import ArrayFunction, Outline, Stretch
from fracpme.initial.base import InitialData, outline_of
from fracpme.initial.radial import Shells
from fracpme.numerics.balls import ball_radius, ball_volume, sphere_area


def volume_outline(data: InitialData, dim: int) -> Outline:
    """The outline in p of data that is radial in this dimension."""
    by_radius = outline_of(Shells(data, dim))
    return Outline(
        tuple(_in_volume(stretch, dim) for stretch in by_radius.stretches),
        tuple((ball_volume(dim, r).item(), mass) for r, mass in by_radius.atoms),
        by_radius.doubt,
        by_radius.intricate,
    )


def _in_volume(stretch: Stretch, dim: int) -> Stretch:
    def of_volume(curve: ArrayFunction) -> ArrayFunction:
        return lambda p: curve(np.clip(ball_radius(dim, p), stretch.low, stretch.high))

    density = of_volume(lambda r: stretch.density(r) / (sphere_area(dim) * r ** (dim - 1)))
    low, high = ball_volume(dim, [stretch.low, stretch.high]).tolist()
    nodes = ball_volume(dim, stretch.nodes)
    return Stretch(low, high, density, of_volume(stretch.below), of_volume(stretch.above), nodes, stretch.noise)
