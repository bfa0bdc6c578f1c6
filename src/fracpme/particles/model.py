"""The equation, as particles see it."""

import math
from collections.abc import Callable

import attrs
import numpy as np
from numpy.typing import ArrayLike

from fracpme.numerics.arrays import Array
from fracpme.numerics.balls import ball_radius, ball_volume

LOG_WIDEST = 250.0  # so that the square of a length stays in range
_SPHERES_FLOOR = 5e-11  # the errors stop falling at up to 3e-11, near s = ½


@attrs.frozen
class Model:
    """u_t = (u^(m-1) (a (-Δ)^(s-1) u^n + V + W * u)_x)_x for u ≥ 0.

    Attributes:
        potential: V at an array of points and a time, or None. For negative data it is minus the user's.
        interaction: W at an array of distances, or None.
        moving: Whether V depends on the time.
        dim: 1 on the line. Otherwise the solution is radial in this dimension, V is a function of the radius, and the
            coordinate of the particles is the volume of the ball. Their widths and tails are meant in that coordinate.
        strength: The factor a, which is positive.
    """

    m: float
    s: float
    n: float = 1.0
    potential: Callable[[Array, float], Array] | None = None
    interaction: Callable[[Array], Array] | None = None
    moving: bool = False
    dim: int = 1
    strength: float = 1.0

    @property
    def forced(self) -> bool:
        """Whether there is a potential or an interaction."""
        return self.potential is not None or self.interaction is not None

    @property
    def may_creep(self) -> bool:
        """Whether W may hold a body together whose particles, by the error of their forces, push it as a whole."""
        return self.interaction is not None and self.n != 1 and self.s < 1

    @property
    def tail(self) -> float:
        """The β with which the mass beyond x falls like |x|^(-β) when the data was compact, or inf.

        For m < 2 and s < 1, the tail on the line is u ~ |x|^(-(1+2s)/(2-m)).
        """
        return (1 + 2 * self.s / self.dim) / (2 - self.m) - 1 if self.m < 2 and self.s < 1 else math.inf

    @property
    def floor(self) -> float:
        """The error in v that computing the kernel may leave."""
        return 0.0 if self.dim == 1 else _SPHERES_FLOOR

    def spread(self, mass: float, t: float) -> float:
        """About the width that a point mass has at the time t, without V and W."""
        power = self.m + self.n - 2
        logarithm = (power * math.log(mass) + math.log(self.strength * t)) / (power + 2 * self.s / self.dim)
        return math.exp(min(max(logarithm, -LOG_WIDEST), LOG_WIDEST))

    def pressure(self, u: float, length: float) -> float:
        """About the pressure in a lump of this density and this length."""
        return float(self.strength * np.power(u, self.n) * length ** (2 - 2 * self.s))

    def radius(self, coordinate: ArrayLike) -> Array:
        """The x or r at which a particle with this coordinate lies."""
        return np.asarray(coordinate) if self.dim == 1 else ball_radius(self.dim, coordinate)

    def volume(self, length: float) -> float:
        """The width of a lump of this length or radius."""
        return length if self.dim == 1 else ball_volume(self.dim, length).item()
