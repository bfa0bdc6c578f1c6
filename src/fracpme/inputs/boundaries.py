"""The keywords that say where an equation is posed."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fracpme.exceptions import ArgumentError
from fracpme.inputs.arguments import Bounds, bounds, integer

_KINDS = ("periodic", "absorbing", "walls", "reflecting")


class Boundaries(NamedTuple):
    """The keywords of `Equation` that have these names. Of the kinds of domain, only walls and absorbing combine."""

    periodic: Bounds | None = None
    walls: Bounds | None = None
    reflecting: Bounds | None = None
    radial: int | None = None
    absorbing: Bounds | None = None

    @property
    def keyword(self) -> str | None:
        """Which kind of domain is set, if one is; the first, if two are."""
        return next((name for name in _KINDS if getattr(self, name)), None)

    @property
    def ends(self) -> Bounds | None:
        """The (low, high) ends of the domain on each axis; None for the whole space."""
        if self.walls and self.absorbing:
            pairs = zip(self.walls, self.absorbing, strict=True)
            return tuple((max(a, low), min(b, high)) for (a, b), (low, high) in pairs)
        return self.periodic or self.walls or self.reflecting or self.absorbing

    @property
    def spans(self) -> Bounds:
        """The ends of those axes that have two finite ones."""
        return tuple((low, high) for low, high in self.ends or () if high - low < math.inf)

    @property
    def is_bounded(self) -> bool:
        """Whether every end is finite."""
        return self.spans == self.ends

    @property
    def is_closed(self) -> bool:
        """Whether no mass can leave or spread without end, so that the solution tends to fill the domain."""
        return self.is_bounded and self.absorbing is None

    @property
    def has_walls(self) -> bool:
        """Whether u ends anywhere: at a wall, at a reflecting or absorbing end, or at the centre r = 0."""
        return bool(self.walls or self.reflecting or self.absorbing or self.radial)

    @property
    def absorbs(self) -> NDArray[np.bool_]:
        """Which of those ends absorb, of shape (axes, 2). The centre of a ball is no boundary."""
        if self.absorbing is None:
            return np.zeros((self.axes or 1, 2), bool)
        return np.isfinite(self.absorbing) & (not self.radial, True)

    @property
    def axes(self) -> int | None:
        """How many coordinates a function of the position takes; None if that is left to the data."""
        if self.radial:
            return 1
        return None if self.ends is None else len(self.ends)


def boundaries(periodic: object, walls: object, reflecting: object, radial: object, absorbing: object) -> Boundaries:
    """Checks what a user gave. Walls or absorbing ends that all lie at infinity are none."""
    keywords = {"periodic": periodic, "walls": walls, "reflecting": reflecting, "absorbing": absorbing}
    given = {name: value for name, value in keywords.items() if value is not None}
    if len(given) > 1 and set(given) != {"walls", "absorbing"}:
        raise ArgumentError(f"{' and '.join(given)} are different kinds of domain; give one of them")
    ends = {name: bounds(name, value, infinite=name != "periodic") for name, value in given.items()}
    if not np.isfinite(ends.get("reflecting", 0)).all():
        raise ArgumentError(
            f"reflecting must have finite ends, not {reflecting!r}; for a half-line, solve on the whole line with "
            "even data, or use walls=, where the pressure is that of the whole space"
        )
    found = Boundaries(**ends, radial=None if radial is None else _dimension(radial))
    if found.radial:
        _require_ball(ends)
    unbounded = (0, math.inf) if found.radial else (-math.inf, math.inf)
    if found.walls and set(found.walls) == {unbounded}:
        found = found._replace(walls=None)
    if found.absorbing and set(found.absorbing) == {unbounded}:
        found = found._replace(absorbing=None)
    if found.walls and found.absorbing:
        _require_separate_sides(found, found.walls, found.absorbing)
    return found


def _require_separate_sides(found: Boundaries, walls: Bounds, absorbing: Bounds) -> None:
    if len(walls) != len(absorbing):
        raise ArgumentError(
            f"walls has {len(walls)} pair(s) (a, b) and absorbing has {len(absorbing)}; give each of them one pair for "
            "every axis, with -np.inf or np.inf on the sides where it has no boundary"
        )
    for axis, side in np.argwhere(np.isfinite(walls) & found.absorbs).tolist():
        raise ArgumentError(
            f"the {'upper' if side else 'lower'} side in {'r' if found.radial else 'xyz'[axis]} is both a wall, at "
            f"{walls[axis][side]:g}, and absorbing, at {absorbing[axis][side]:g}; put "
            f"{'np.inf' if side else '-np.inf'} for that side in one of walls= and absorbing="
        )
    if any(low >= high for low, high in found.ends or ()):
        raise ArgumentError(f"walls={walls} and absorbing={absorbing} leave no room between them; move one of them")


def _dimension(radial: object) -> int:
    if isinstance(radial, bool | np.bool_):
        raise ArgumentError(f"radial must be the dimension of the space, such as radial=2, not {radial!r}")
    dim = integer("radial", radial, -math.inf)
    if dim < 2:
        raise ArgumentError(
            f"radial must be a dimension of at least 2, not {dim}; on the line, leave it out and give even data"
        )
    return dim


def _require_ball(ends: dict[str, Bounds]) -> None:
    if "periodic" in ends:
        raise ArgumentError("radial and periodic exclude each other, since a torus has no radial symmetry; give one")
    for keyword, pairs in ends.items():
        if len(pairs) > 1 or pairs[0][0] != 0:
            raise ArgumentError(
                f"with radial, {keyword} must be (0, R), the ball of radius R; not {', '.join(map(str, pairs))}"
            )
