"""Data whose future is known, so that it can serve as a reference at any time."""

import copy
from abc import abstractmethod
from typing import ClassVar, Self, SupportsFloat, final

import attrs
from numpy.typing import ArrayLike

from fracpme.initial.base import InitialData, Sum, Summand, leaves_of
from fracpme.inputs.arguments import coordinates, number, require_line
from fracpme.numerics.arrays import Array
from fracpme.numerics.float_errors import ignores_float_errors


class KnownSolution(InitialData):
    """A solution that is known at every time t ≥ 0. As initial data, it is its state at t = 0."""

    _clock: ClassVar[str]  # the name of the field that holds the solution's own time at t = 0

    @ignores_float_errors
    def u(self, *x: ArrayLike, t: SupportsFloat = 0) -> Array:
        """The density u(x, t).

        Args:
            x: The points, as one number or array for each axis. The arrays are broadcast together.
            t: The time, at least 0.
        """
        return self._u(x, number("t", t, 0))[()]

    @ignores_float_errors
    def v(self, x: ArrayLike, *, t: SupportsFloat = 0) -> Array:
        """The integral v(x, t) of u from -∞ to x. It exists in one dimension only.

        Args:
            x: A point, or an array of points.
            t: The time, at least 0.
        """
        require_line(self.dim, "v", "use u")
        return self._v(coordinates((x,), 1)[0], number("t", t, 0))[()]

    def at(self, t: SupportsFloat) -> Self:
        """The solution at a later time, as initial data whose own clock starts again at 0.

        Args:
            t: That time, at least 0.
        """
        delay = number("t", t, 0)
        if delay == 0:
            return self
        later = copy.copy(self)
        object.__setattr__(later, self._clock, getattr(self, self._clock) + delay)
        return later

    @property
    @abstractmethod
    def has_values(self) -> bool:
        """Whether `u` can be evaluated at t = 0. It cannot if the solution starts as a point mass."""

    @property
    def unshifted(self) -> InitialData:
        """The solution before it was shifted."""
        return leaves_of(self)[0][1]

    @abstractmethod
    def _u(self, x: tuple[ArrayLike, ...], t: float) -> Array:
        """u at a valid time. The points are as the user gave them."""

    @abstractmethod
    def _v(self, x: Array, t: float) -> Array:
        """v at valid points and a valid time."""


def known_solution(data: InitialData) -> KnownSolution | None:
    """The solution that starts from the data, if it is known.

    A shift of a solution is a solution. A multiple or a sum is not, since the equation is nonlinear.
    """
    (weight, leaf, shift), *others = leaves_of(data)
    if others or weight != 1 or not isinstance(leaf, KnownSolution):
        return None
    return _Shifted(leaf, shift) if any(shift) else leaf


@final
@attrs.frozen(repr=False)
class _Shifted(Sum, KnownSolution):
    """solution(x - shift, t)."""

    solution: KnownSolution
    shift: tuple[float, ...]

    @property
    def terms(self) -> tuple[Summand, ...]:
        return ((1.0, self.solution, self.shift),)

    @property
    def has_values(self) -> bool:
        return self.solution.has_values

    def at(self, t: SupportsFloat) -> "_Shifted":
        return _Shifted(self.solution.at(t), self.shift)

    def _u(self, x: tuple[ArrayLike, ...], t: float) -> Array:
        points = coordinates(x, self.dim)
        return self.solution.u(*(axis - dx for axis, dx in zip(points, self.shift, strict=True)), t=t)

    def _v(self, x: Array, t: float) -> Array:
        return self.solution.v(x - self.shift[0], t=t)
