"""Samples the functions of an equation, for any method: V, W, the diffusion φ and the source g."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fracpme.exceptions import ArgumentError, ArgumentTypeError
from fracpme.functions.agreement import differ
from fracpme.functions.sampler import Sampler
from fracpme.functions.signatures import UserFunction
from fracpme.numerics.arrays import Array


class Potential(Sampler):
    """The potential V, called as `potential(*x, t=t)`."""

    def __init__(self, function: Callable[..., Any]) -> None:
        remedy = (
            ". It is read in a margin around the mass too; to keep the mass out of a region, return a large finite "
            "value there, such as 1e6"
        )
        super().__init__(function, "potential", t=0.0, remedy=remedy)
        self.require_dim()


class Source(Sampler):
    """The source g, called as `source(u, *x, t=t)`."""

    _leading = "u"

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function, "source", t=0.0)
        self.require_dim()


class Diffusion(Sampler):
    """The function φ of a diffusion Δφ(u), called as `diffusion(u)`."""

    _leading = "u"

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function, "diffusion")
        if 1 not in UserFunction(function, "diffusion").dims:
            raise ArgumentTypeError("diffusion must be a function of u alone, such as lambda u: u**2")


class Interaction(Sampler):
    """The interaction W, called as `interaction(*x)`. Leave out 0 if W may have a pole."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function, "interaction")
        if UserFunction(function, "interaction", timed=True).dims[:1] not in (self.dims[:1], range(0)):
            raise ArgumentError("interaction cannot depend on the time t; only the potential can")
        self.require_dim()

    def __call__(self, *x: ArrayLike, t: float | None = None) -> Array:
        """W at the displacements. An error says where W is not finite, or not even."""
        points = np.broadcast_arrays(*x)
        values, mirrored = self._both_sides(points)
        uneven = differ(values, mirrored)
        if uneven.any():
            # A jump may be closed on one side and open on the other, which changes no integral.
            points = tuple(axis[uneven] for axis in points)
            here, opposite = self._both_sides([axis * (1 + 1e-9) for axis in points])
            for i in np.flatnonzero(differ(here, opposite))[:1]:
                raise ArgumentError(
                    f"interaction must be even, W(-x) = W(x), but it is {here[i]:.6g} at {self._where(points, i)} and "
                    f"{opposite[i]:.6g} at the opposite point; for a function of the distance, apply it to abs(x)"
                )
        return values + (mirrored - values) / 2

    def _both_sides(self, points: Sequence[Array]) -> tuple[Array, Array]:
        return super().__call__(*points), super().__call__(*(-x for x in points))
