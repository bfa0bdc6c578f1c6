"""Samples the functions of an equation, for any method: V, W, the diffusion φ and the source g."""

import math
from collections.abc import Callable, Sequence
from typing import Any, final

import numpy as np
from numpy.typing import ArrayLike

from fracpme.exceptions import ArgumentError, ArgumentTypeError
from fracpme.functions.agreement import differ, first_marked, one_by_one
from fracpme.functions.sampler import AbstractSampler
from fracpme.functions.signatures import UserFunction, own_parameter_names
from fracpme.numerics.arrays import Array

_COORDINATES = ("x", "y", "z", "r")
_HEIGHTS = (1.0, 0.37, 1e3, 1e12, 1e100)  # a φ that has its value at 0 at all of these is taken to be constant
_PAST_A_JUMP = 1 + 1e-9  # scales a point off a jump: by far more than round-off, and far less than a cell


@final
class Potential(AbstractSampler):
    """The potential V, called as `potential(*x, t=t)`."""

    def __init__(self, function: Callable[..., Any]) -> None:
        remedy = (
            ". It is read in a margin around the mass too; to keep the mass out of a region, return a large finite "
            "value there, such as 1e6"
        )
        super().__init__(function, "potential", t=0.0, remedy=remedy)
        self.require_dim()


@final
class Source(AbstractSampler):
    """The source g, called as `source(u, *x, t=t)`."""

    _leading = "u"

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function, "source", t=0.0)
        self.require_dim()


@final
class Diffusion(AbstractSampler):
    """The function φ of a diffusion Δφ(u), called as `diffusion(u)`."""

    _leading = "u"

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function, "diffusion")
        if 1 not in UserFunction(function, "diffusion").dims:
            raise ArgumentTypeError("diffusion must be a function of u alone, such as lambda u: u**2")

    def doubt(self) -> str | None:
        """Why the function looks like a coefficient that was meant to multiply Δu, if it does."""
        names = own_parameter_names(self._function)
        at_zero = self._at(0.0)
        has_constant = at_zero != 0 and math.isfinite(at_zero)  # which has no effect, so few would write one into φ
        if has_constant and all(self._at(u) == at_zero for u in _HEIGHTS):
            return (
                "diffusion is the function φ in Δφ(u), so one that is constant gives no diffusion at all; for "
                f"{at_zero:g} Δu, write diffusion={at_zero:g}"
            )
        for name in names:
            gets_u = name == names[0]
            # `lambda x: x**2` is a usual way to write φ, so a first parameter named x is no reason for doubt by itself.
            is_coordinate = name in _COORDINATES and (has_constant or not gets_u)
            if name == "t" or is_coordinate:
                fate = "gets the value of u" if gets_u else "keeps its default"
                read = f"its parameter {name} {fate}"
                return (
                    f"diffusion is the function φ in Δφ(u), a function of u alone, so {read}. If you mean that, write "
                    "it as lambda u: ...; a coefficient that varies in space or time needs a Term of your own"
                )
        return None

    def _at(self, u: float) -> float:
        """φ(u), or NaN if it fails there."""
        with np.errstate(all="ignore"):
            return one_by_one(self._function, [np.array([u])], np.float64).item()


@final
class Interaction(AbstractSampler):
    """The interaction W, called as `interaction(*x)`. Leave out 0 if W may have a pole."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function, "interaction")
        dims_with_time = UserFunction(function, "interaction", timed=True).dims
        needs_time = bool(dims_with_time) and dims_with_time[:1] != self.dims[:1]
        if needs_time:
            raise ArgumentError(
                "interaction cannot depend on the time t; only the potential, the source and your own terms can"
            )
        self.require_dim()

    def doubt(self) -> str | None:
        """Why the function looks as if it were meant to depend on the time, if it does."""
        if "t" in own_parameter_names(self._function)[1:]:
            return "interaction cannot depend on the time, so its parameter t keeps its default; leave t out"
        return None

    def __call__(self, *x: ArrayLike, t: float | None = None) -> Array:
        """W at the displacements. An error says where W is not finite, or not even."""
        points = np.broadcast_arrays(*x)
        values, mirrored = self._both_sides(points)
        uneven = differ(values, mirrored)
        if uneven.any():
            self._require_even_beside([axis[uneven] for axis in points])
        return values + (mirrored - values) / 2

    def _require_even_beside(self, points: Sequence[Array]) -> None:
        """W may be uneven at a jump that is closed on one side and open on the other, which changes no integral."""
        here, opposite = self._both_sides([axis * _PAST_A_JUMP for axis in points])
        i = first_marked(differ(here, opposite))
        if i is not None:
            raise ArgumentError(
                f"interaction must be even, W(-x) = W(x), but it is {here[i]:.6g} at {self._where(points, i)} and "
                f"{opposite[i]:.6g} at the opposite point; for a function of the distance, apply it to abs(x)"
            )

    def _both_sides(self, points: Sequence[Array]) -> tuple[Array, Array]:
        here = super().__call__(*points)
        opposite = super().__call__(*(-x for x in points))
        return here, opposite
