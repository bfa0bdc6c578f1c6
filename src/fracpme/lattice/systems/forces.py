"""The semi-discrete equation with terms besides the nonlocal pressure."""

import functools
import math
from collections.abc import Sequence
from numbers import Real
from typing import final

import numpy as np
from numpy.typing import NDArray

from fracpme.exceptions import PartError
from fracpme.gradients.base import upwind_slope
from fracpme.inputs.contracts import call, checked
from fracpme.lattice.systems.context import Context
from fracpme.lattice.systems.frame import Frame
from fracpme.lattice.systems.free import FreeSystem
from fracpme.lattice.systems.jacobian import Flux
from fracpme.lattice.systems.system import DiscreteSystem, inner_faces, largest_size
from fracpme.numerics.arrays import ZERO, Array, along, extremes, largest, smallest
from fracpme.registry import label
from fracpme.terms.base import Term, writes

_MOST_USES = 16  # of one costly limit on the step
_KEPT_FIELDS = 6  # the times at which the forces are kept, since the start and the end of a step come up again
_NOISE_OF_VELOCITY = 1e-9  # of the largest velocity of V, which is a difference of its values


def system_on(context: Context, frame: Frame) -> DiscreteSystem:
    """The semi-discrete equation on these cells."""
    return ForcedSystem(context, frame) if context.terms else FreeSystem(context, frame)


class _Field:
    """The velocity of the forces at one time, given at the `faces` across each axis."""

    def __init__(self, faces: list[Array]) -> None:
        self.faces = faces

    @functools.cached_property
    def has_wall(self) -> bool:
        """Whether V jumps, or nearly: its velocity changes by half of its largest size from one face to the next."""
        for axis, phi in enumerate(self.faces):
            inner = inner_faces(phi, axis)
            if largest(np.abs(np.diff(inner, axis=axis))) > largest(np.abs(inner)) / 2:
                return True
        return False

    @functools.cached_property
    def divergence(self) -> Array | None:
        """On the line, for each inner face, by how much V can speed up the draining of a cell through both faces."""
        rises = np.diff(self.faces[0][1:-1], prepend=self.faces[0][1], append=self.faces[0][-2])
        if largest(rises) <= _NOISE_OF_VELOCITY * largest(np.abs(self.faces[0])):  # V is convex, but for round-off
            return None
        return np.maximum(np.maximum(rises[:-1], rises[1:]), 0)


@final
class ForcedSystem(DiscreteSystem):
    """Adds the velocity of the forces to Φ, and the rates of the other terms to dU/dt.

    Its limits on the step allow max |u| to grow. They also leave out the faces between empty cells, where a force may
    be steep but carry nothing.
    """

    def __init__(self, context: Context, frame: Frame) -> None:
        super().__init__(context, frame)
        self._follows_peak = True
        self._fields: dict[float, _Field] = {}
        self._follows_time = any(term.depends_on_time for term in context.forces)
        self._follows_density = any(term.depends_on_density for term in context.forces)
        self._limiting = [term for term in context.terms if writes(term, "max_step")]
        self._may_turn = not all(term.keeps_sign for term in context.rates)
        self._recent: dict[int, tuple[float, tuple[float, ...]]] = {}  # by term: its inverse limit, and when it served

    def begin(self, density: Array, t: float, peak: float, escaped: Array) -> None:
        if density is not self._start:
            self.signed = self._context.signed or (self._may_turn and smallest(density) < 0)
        super().begin(density, t, peak, escaped)

    def fastest(self, density: Array, t: float) -> float:
        return largest_size(self._carrying(self._faces(density, t), t))

    def change_of_force(self, density: Array, t: float, later: float) -> float:
        if not self._follows_time:
            return 0.0
        self._faces(density, t)
        pairs = zip(self._field(later).faces, self._field(t).faces, strict=True)
        return largest_size(self._near_mass([after - before for after, before in pairs]))

    def _rate(self, density: Array, t: float, fluxes: Sequence[Flux]) -> Array:
        rate = super()._rate(density, t, fluxes)
        self.rate_was_used = True
        for term in self._context.rates:
            rate += self._rate_of(term, density, t, self.strict)
        return rate

    def rate_of(self, terms: list[Term], density: Array, t: float) -> Array:
        self._load(density)
        return functools.reduce(np.add, (self._rate_of(term, density, t, strict=True) for term in terms))

    def _rate_of(self, term: Term, density: Array, t: float, strict: bool) -> Array:
        """The rate of a term for the loaded density."""
        known: dict[object, Array] = self._known(density, t)
        if id(term) in known:
            return known[id(term)]
        arguments = self, self._operator.cells, self._context.within_run(t)
        own = checked(term, "rate", *arguments, shape=self.grid.shape) if strict else term.rate(*arguments)
        rate = np.array(own)  # the term may return its argument, or a buffer that it will use again
        self.mesh.refresh(rate)
        if strict:
            known[id(term)] = rate
        return rate

    def _rate_of_terms(self, density: Array, t: float) -> float:
        if density is not self._start:
            return sum(self._limit_of(term, density, t) for term in self._limiting)
        known: dict[object, float] = self._known(density, t)
        if "limit" not in known:
            known["limit"] = sum(self._recent_limit(i, density, t) for i in range(len(self._limiting)))
        return known["limit"]

    def _recent_limit(self, i: int, density: Array, t: float) -> float:
        """The inverse limit of a term. A costly one serves several steps, while it is far from binding them."""
        term = self._limiting[i]
        rate, times = self._recent.get(i, (math.inf, (t,)))
        times = times if t == times[-1] else (*times, t)
        is_far_from_binding = 0 <= (t - times[0]) * rate < 1 / _MOST_USES
        may_reuse = term.costly_limit and len(times) <= _MOST_USES and is_far_from_binding
        if not may_reuse:
            rate = self._limit_of(term, density, t)
            times = (t,)
        if self._context.until == math.inf:  # a side step must leave no trace
            self._recent[i] = rate, times
        return rate

    def _limit_of(self, term: Term, density: Array, t: float) -> float:
        self._load(density)
        step = call(term, "max_step", self, self._operator.cells, self._context.within_run(t))
        if not (isinstance(step, Real) and float(step) > 0):
            raise PartError(f"max_step() of {label(term)} returned {step!r}; it must be a number above 0")
        return 1 / float(step)

    def _load(self, density: Array) -> None:
        if self._follows_density and density is not self._loaded:
            self._fields.clear()
        super()._load(density)

    def _field(self, t: float) -> _Field:
        """The velocity of the forces on the loaded density."""
        context = self._context
        key = context.within_run(t) if self._follows_time else 0.0
        if key not in self._fields:
            each = (self._velocity_of(term, key) for term in context.forces)
            self._fields[key] = _Field([context.sign * sum(faces[1:], faces[0]) for faces in zip(*each, strict=True)])
            context.readings += self._follows_time
            if len(self._fields) > _KEPT_FIELDS:
                del self._fields[next(iter(self._fields))]
        return self._fields[key]

    def _velocity_of(self, term: Term, t: float) -> list[Array]:
        cells = self._operator.cells
        if not writes(term, "velocity"):  # one pressure serves all axes
            return self.mesh.descent(checked(term, "pressure", self, cells, t, shape=cells.shape))
        shapes = np.add(cells.shape, np.eye(cells.ndim, dtype=int)).tolist()
        return [
            self.mesh.closed(checked(term, "velocity", self, cells, t, axis, shape=tuple(shape), scalar=True), axis)
            for axis, shape in enumerate(shapes)
        ]

    def _evaluate(self, t: float) -> list[Array]:
        faces = self._operator.faces(self._drift)
        if self._context.forces:
            for axis, external in enumerate(self._field(t).faces):
                faces[axis] += external
        return faces

    def _line_speeds(self, phi: Array, nearby: Array, t: float) -> Array:
        speeds: Array = np.abs(phi[1:-1])
        field = self._field(t) if self._context.forces else None
        if field is not None and field.divergence is not None:
            speeds += field.divergence
        if self._context.moves_empty_cells:
            return speeds
        if field is not None and field.has_wall:
            speeds *= self._fed(phi, 0)
        else:
            np.copyto(speeds, ZERO, where=nearby == ZERO)
        return speeds

    def _speed(self, density: Array, t: float) -> float:
        total = 0.0
        constant = self._slope_bound.constant
        for axis, speeds in enumerate(self._carrying(self._faces(density, t), t)):
            if constant is None:
                speeds *= self._slope_bound(self._neighbours(axis))
            both_sides = np.diff(speeds, axis=axis)  # a cell may be fed or drained through both faces
            total += max(extremes(speeds)[1], extremes(both_sides)[1])
        return total if constant is None else total * constant

    def _carrying(self, faces: list[Array], t: float) -> list[Array]:
        """New arrays of Φ at the inner faces, with 0 where it carries nothing.

        Mass that rests against a wall of V has a huge Φ at its edge, but from an empty cell. Elsewhere it is not worth
        the time to ask which side is upwind.
        """
        if self._context.forces and not self._context.moves_empty_cells and self._field(t).has_wall:
            return [inner_faces(phi, axis) * self._fed(phi, axis) for axis, phi in enumerate(faces)]
        return self._near_mass(faces)

    def _fed(self, phi: Array, axis: int) -> NDArray[np.bool_]:
        """At which inner faces the upwind cell holds mass."""
        before, after = (self._operator.cells[along(axis, side)] for side in (slice(-1), slice(1, None)))
        return upwind_slope(before, after, inner_faces(phi, axis), self.signed) > 0

    def _near_mass(self, faces: list[Array]) -> list[Array]:
        """New arrays of the values at the inner faces, with 0 where the loaded density has no flux whatever Φ is."""
        if self._context.moves_empty_cells:
            return [inner_faces(phi, axis).copy() for axis, phi in enumerate(faces)]
        filled = self._operator.cells != 0
        result = []
        for axis, phi in enumerate(faces):
            touches_mass = filled[along(axis, slice(-1))] | filled[along(axis, slice(1, None))]
            result.append(inner_faces(phi, axis) * touches_mass)
        return result
