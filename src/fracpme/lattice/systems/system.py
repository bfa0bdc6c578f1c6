"""The semi-discrete equation on one frame: its rate, its Jacobian and its limits on the step."""

from __future__ import annotations

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from fracpme.equation import heaps_at_walls
from fracpme.exceptions import PartError
from fracpme.gradients.base import FARTHEST, GradientDiscretization, within_cap
from fracpme.gradients.muscl import MUSCL
from fracpme.gradients.upwind5 import Upwind5, fifth_order_upwind
from fracpme.inputs.arguments import integer
from fracpme.inputs.contracts import call, checked, returned
from fracpme.lattice.systems.context import Context, has_affine_terms
from fracpme.lattice.systems.frame import Frame
from fracpme.lattice.systems.jacobian import Flux, LinearFlux, derivative, preconditioner
from fracpme.mobilities.base import largest_up_to
from fracpme.mobilities.power import Power
from fracpme.numerics.arrays import SLAB, Array, along, extremes, largest, read_only
from fracpme.registry import label
from fracpme.terms.base import Term

if TYPE_CHECKING:
    from fracpme.system import Operator

NOISE = 1e-15  # of the maximum: a negative value above this comes from the FFT or from underflow
_MOST_OUTFLOW = 1 / 4  # of a full cell: what a step may carry through a face, where the speed has no bound


class DiscreteSystem(ABC):
    """The `System` that steppers get. `system_on` makes a `FreeSystem` or, if there are terms, a `ForcedSystem`.

    Attributes:
        strict: Whether to check all that the parts return. It is slow, so the march sets it only for the first step
            and to find the part behind a failure.
        round_off: The share of the maximum up to which a negative value is noise. Where f(0) > 0, empty cells feel the
            FFT's noise in Φ, which grows with the window.
        rate_was_used: Whether a stepper has asked for a rate that holds those of terms.
    """

    rate_was_used = False

    def __init__(self, context: Context, frame: Frame) -> None:
        self.mesh = frame
        self.grid = frame.grid
        self.signed = context.signed
        self.strict = False
        self.mobility = context.parts.equation.mobility
        self._slope_bound = context.slope_bound
        self.round_off = NOISE * (self.grid.size if context.moves_empty_cells else 1)
        self._context = context
        self._gradient = context.parts.gradient
        self._dim = self.grid.dim
        self._operator = context.operator_on(frame)
        self._by_slabs = self._dim > 1 and self.grid.size > SLAB and type(self._gradient) is MUSCL
        self._is_compiled = type(self._gradient) is Upwind5 and self.mobility.crest == math.inf
        # A heap outgrows the data. The bound on the slope of a power holds at any height all the same.
        self._follows_peak = heaps_at_walls(context.parts.equation) and type(self.mobility) is not Power
        self.history: Sequence[tuple[float, Array]] = ()
        self._start: Array | None = None
        self._loaded: Array | None = None
        self._start_t = 0.0
        self._start_peak = 0.0
        self._drift = 0.0  # the Φ of the mass that has escaped
        self._of_start: dict[object, Any] = {}

    def begin(self, density: Array, t: float, peak: float, escaped: Array) -> None:
        """Names the read-only state that a step starts from. The step's plan and its first stage share work on it."""
        if density is not self._start or t != self._start_t:
            self._start = density
            self._start_t = t
            self._start_peak = peak
            self._of_start = {}
            if self._follows_peak:
                self._slope_bound = self._context.slope_bound_up_to(peak)
            linear = self._context.parts.equation.pressure_exponent == 1
            imbalance = escaped.item(0) - escaped.item(1)
            self._drift = imbalance * self._operator.far if imbalance and linear else 0.0

    def rate(self, density: Array, t: float) -> Array:
        if self._is_compiled:
            fluxes = [functools.partial(self._compiled_flux, axis) for axis in range(self._dim)]
            return self._rate(density, t, fluxes)
        flux = self._flux_by_slabs if self._by_slabs else self._flux
        return self._rate(density, t, [flux] * self._dim)

    def jacobian(self, density: Array, t: float) -> Operator:
        context = self._context
        equation = self._context.parts.equation
        if context.reach > FARTHEST:
            return derivative(lambda u: self.rate(u, t), density, affine=False)
        n = equation.pressure_exponent
        reach = context.reach
        cap = self.mobility.zero
        speed = self._peak(density) ** n * self._operator.diagonal * self.grid.h
        fluxes = []
        for axis, phi in enumerate(self._faces(density, t)):
            cells = self._operator.cells.swapaxes(axis, -1)
            fluxes.append(LinearFlux(self._flux, cells, phi.swapaxes(axis, -1), reach, speed, cap))
        affine = n == 1 and not equation.terms and has_affine_terms(equation)
        return derivative(lambda u: self._rate(u, t, fluxes), density, affine=affine)

    def preconditioner(self, density: Array, t: float, tau: float) -> Operator:
        return preconditioner(lambda u: self.rate(u, t), density, self.mesh.core, tau)

    def velocity(self, density: Array, t: float, axis: int = 0) -> Array:
        if axis:
            axis = integer("axis", axis, 0, self._dim - 1)
        return read_only(self._faces(density, t)[axis])

    def stiff_step(self, density: Array, t: float) -> float:
        peak = self._peak(density)
        operator = self._operator
        n = self._context.parts.equation.pressure_exponent
        f = np.asarray(largest_up_to(self.mobility, np.array([peak]))).item()
        rate = f * n * peak ** (n - 1) * operator.diagonal + f * operator.repulsion
        return _inverse(rate + self._rate_of_terms(density, t))

    def advective_step(self, density: Array, t: float) -> float:
        speed = self._known_speed(density, t) / self._gradient.courant if self.mobility.lipschitz else 0.0
        if self._context.infinite_speed and (peak := self._peak(density)):
            speed = max(speed, self._largest_flux(density, t) / (_MOST_OUTFLOW * peak))
        return _inverse(speed / self.grid.h)

    def euler_step(self, density: Array, t: float) -> float:
        known: dict[object, float] = self._known(density, t)
        if "step" not in known:
            known["step"] = self._euler_step(density, t)
        return known["step"]

    @abstractmethod
    def fastest(self, density: Array, t: float) -> float:
        """max |Φ|."""

    @abstractmethod
    def rate_of(self, terms: list[Term], density: Array, t: float) -> Array:
        """What these terms add to dU/dt."""

    @abstractmethod
    def change_of_force(self, density: Array, t: float, later: float) -> float:
        """The most that the velocity of V changes between two times, at any face that carries this density."""

    def _rate(self, density: Array, t: float, fluxes: Sequence[Flux]) -> Array:
        """The rate, with these fluxes across the axes."""
        faces = self._faces(density, t)
        cells = self._operator.cells
        if self._dim == 1:
            return self.mesh.inflow([fluxes[0](cells, faces[0])])
        turned = (fluxes[axis](cells.swapaxes(axis, -1), phi.swapaxes(axis, -1)) for axis, phi in enumerate(faces))
        return self.mesh.inflow(flux.swapaxes(axis, -1) for axis, flux in enumerate(turned))

    def _euler_step(self, density: Array, t: float) -> float:
        share = self._gradient.courant * self.grid.h
        if self._dim > 1:
            return _inverse(1 / self.stiff_step(density, t) + self._known_speed(density, t) / share)
        # On the line V is monotone node by node, so the two terms need be summed only at the same node.
        phi = self._faces(density, t)[0]
        n = self._context.parts.equation.pressure_exponent
        nearby = self._neighbours(0)
        rates = self._line_speeds(phi, nearby, t)
        rates *= self._slope_bound(nearby) / share
        stiffness = self._operator.diagonal * n * self._peak(density) ** (n - 1) + self._operator.repulsion
        rates += largest_up_to(self.mobility, nearby) * stiffness
        return _inverse(largest(rates) + self._rate_of_terms(density, t))

    def _largest_flux(self, density: Array, t: float) -> float:
        """A bound on f(U) |Φ|, summed over the axes."""
        total = 0.0
        for axis, phi in enumerate(self._faces(density, t)):
            mobility = largest_up_to(self.mobility, self._neighbours(axis))
            total += largest(mobility * np.abs(inner_faces(phi, axis)))
        return total

    @abstractmethod
    def _rate_of_terms(self, density: Array, t: float) -> float:
        """The sum of the inverses of the terms' own limits on the step."""

    @abstractmethod
    def _line_speeds(self, phi: Array, nearby: Array, t: float) -> Array:
        """|Φ| at the inner faces of the line, as a new array."""

    @abstractmethod
    def _evaluate(self, t: float) -> list[Array]:
        """Φ of the loaded density."""

    def _load(self, density: Array) -> None:
        if density is not self._loaded:
            self._operator.load(density)
            self._loaded = density if density is self._start else None  # any other array may change

    def _faces(self, density: Array, t: float) -> list[Array]:
        """Loads the density, and returns its Φ."""
        self._load(density)
        known: dict[object, list[Array]] = self._known(density, t)
        if "faces" not in known:
            self._context.evaluations += 1
            known["faces"] = self._evaluate(t)
        return known["faces"]

    def _known(self, density: Array, t: float) -> dict[object, Any]:
        """What has been computed of this state. It is kept only for the start, since any other array may change."""
        return self._of_start if density is self._start and t == self._start_t else {}

    def _peak(self, density: Array) -> float:
        return self._start_peak if density is self._start else largest(np.abs(density))

    def _neighbours(self, axis: int) -> Array:
        """R: the larger |U| of the two cells at each inner face, for the loaded density."""
        size = np.abs(self._operator.cells) if self.signed else self._operator.cells
        if axis == 0:
            return np.maximum(size[:-1], size[1:])
        return np.maximum(size[along(axis, slice(-1))], size[along(axis, slice(1, None))])

    def _known_speed(self, density: Array, t: float) -> float:
        known: dict[object, float] = self._known(density, t)
        if "speed" not in known:
            known["speed"] = self._speed(density, t)
        return known["speed"]

    @abstractmethod
    def _speed(self, density: Array, t: float) -> float:
        """max Λ|Φ|, summed over the axes."""

    def _flux_by_slabs(self, cells: Array, phi: Array) -> Array:
        """The same flux, a few lines at a time."""
        flux = np.empty_like(phi)
        axis = int(np.argmax(phi.strides[:-1]))
        count = math.ceil(phi.shape[axis] / math.ceil(phi.size / SLAB))
        for first in range(0, phi.shape[axis], count):
            lines = along(axis, slice(first, first + count))
            flux[lines] = self._flux(cells[lines], phi[lines])
        return flux

    def _flux(self, cells: Array, phi: Array) -> Array:
        gradient = self._gradient
        cap = self.mobility.zero
        backward, forward = _checked_slopes(gradient, cells, phi.shape) if self.strict else gradient.slopes(cells)
        if cap < math.inf:
            backward, forward = within_cap(cells, backward, forward, cap)
        if not self.strict:
            return gradient.flux(self, backward, forward, phi)
        self._check_mobility(np.abs(backward))
        return checked(gradient, "flux", self, backward, forward, phi, shape=phi.shape)

    def _compiled_flux(self, axis: int, cells: Array, phi: Array) -> Array:
        """The same flux for "upwind5". It turns the last axis back to `axis`, so as to run through memory in order."""
        velocity = phi.swapaxes(axis, -1)
        flux = fifth_order_upwind(cells.swapaxes(axis, -1), velocity, axis, self.signed)
        if self.strict:
            self._check_mobility(flux)
        np.multiply(self.mobility(flux), velocity, out=flux)
        return flux.swapaxes(axis, -1)

    def _check_mobility(self, u: Array) -> None:
        for method in ("__call__", "derivative") if self.mobility.lipschitz else ("__call__",):
            checked(self.mobility, method, u, shape=u.shape, scalar=True)


def _checked_slopes(gradient: GradientDiscretization, cells: Array, shape: tuple[int, ...]) -> Iterable[Array]:
    slopes = call(gradient, "slopes", cells)
    if not hasattr(slopes, "__len__") or len(slopes) != 2:
        raise PartError(f"slopes() of {label(gradient)} must return the pair (backward, forward)")
    return (returned(gradient, "slopes", side, shape) for side in slopes)


def inner_faces(phi: Array, axis: int) -> Array:
    """The values at all faces across `axis` but the two outermost."""
    return phi[along(axis, slice(1, -1))]


def largest_size(arrays: Iterable[Array]) -> float:
    """The maximum of |x| over all of them."""
    return max(extremes(each)[1] for each in arrays)


def _inverse(rate: float) -> float:
    return math.inf if rate == 0 else 1 / rate
