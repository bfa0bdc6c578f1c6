"""The equation on a smooth discretization: its rate, the derivative of that, and what the flow keeps."""

import math
from functools import cached_property
from typing import Self, final

import attrs
import numpy as np

from fracpme.equation import Equation, terms_of
from fracpme.functions.panels import Mask
from fracpme.lattice.uneven.terms import TermSum, UnevenSystem, rate_of, stiffness_of
from fracpme.methods import prices
from fracpme.methods.prices import on_cells
from fracpme.methods.work import Work
from fracpme.mobilities.base import at_zero
from fracpme.numerics.arrays import ZERO, Array, largest, smallest
from fracpme.results.state import State, state_of
from fracpme.steady.discretization import Discretization, NotSmooth, Unresolvable
from fracpme.steady.ripples import Attraction, attraction_of
from fracpme.terms.base import MeshTerm

# The share of its scale by which u is changed for a difference of the order 1, and of the order 2. Each
# balances the error of the difference against round-off.
_NUDGES = {1: 2.0**-26, 2: 2.0**-17}
_UNIFORM = 1e-6  # of the mass: a state that changes less, if it is moved by its length, counts as constant on that axis
_UNDERSHOOT = 30  # the negative mass that a state may have, in errors of its discretization
_ALMOST_ZERO = 1e-3  # of the largest density: a lower one may be 0 between the nodes
_DAMPED = 0.5  # a ripple needs no nodes if attraction is below this share of what damps it
_FEW = 100  # so few nodes cost hardly more than fewer would
_SPARE = 0.03  # a coarser discretization is fitted to this share of the error, so that it lasts
_WORTHWHILE = 0.5  # it is taken if it has at most this share of the nodes


@final
@attrs.frozen(eq=False, slots=False)
class Dynamics:
    """du/dt = rate(u), where u holds the values at the nodes. Errors are shares of `size`.

    Attributes:
        signed: Whether the density may be negative.
        mass: ∫u of the data, which the flow keeps unless there is a source.
        least_size: ∫|u| of the data.
    """

    equation: Equation
    terms: TermSum
    space: Discretization
    signed: bool
    mass: float
    least_size: float
    work: Work

    def on(self, space: Discretization) -> Self:
        """The same equation on other nodes."""
        return attrs.evolve(self, space=space)

    def of(self, equation: Equation) -> Self:
        """Another equation on the same nodes."""
        return attrs.evolve(self, equation=equation, terms=TermSum(terms_of(equation)))

    def spend(self, price: tuple[float, ...], times: float = 1) -> None:
        """Counts work whose price is a polynomial in the number of nodes."""
        self.work.spend(times * on_cells(price, self.space.volumes.size))

    def size(self, density: Array) -> float:
        """The larger of ∫|u| and that of the data; 1 if both are 0."""
        return max(self.space.mesh.integral(np.abs(density)), self.least_size) or 1.0

    def height(self, density: Array) -> float:
        """The size of the values of u."""
        mean = self.size(density) / float(self.space.volumes.sum())
        return max(largest(np.abs(density)), mean)

    def even_shares(self, density: Array) -> Array:
        """The values of u that would give every node the same share of the size."""
        return self.size(density) / (density.size * self.space.volumes)

    def unit_mass(self, density: Array) -> Array:
        """A flat density of the mass 1 that lies where this one does, to make up for the mass that round-off takes."""
        sizes = np.abs(density) if density.any() else np.ones(density.shape)
        return sizes.ravel() / self.space.mesh.integral(sizes)

    def distance(self, first: Array, second: Array) -> float:
        """sup |v - v'| between two densities, as a share of the size of the second."""
        return self.space.in_v(first - second) / self.size(second)

    def state(self, density: Array) -> State:
        """The density as a steady state."""
        return state_of(math.inf, self.space.shape(density, self.signed))

    def rate(self, density: Array) -> Array:
        """du/dt, as a new array."""
        self.work.spend(self._price)
        rate = self._transport(density)
        return rate + self._source(density) if self.terms.sources else rate

    def jacobian(self, density: Array, order: int) -> Array:
        """The derivative of the rate by the flattened density, from differences of the order 1 or 2.

        They are one-sided, since u may be next to 0 or to its cap, beyond which the terms need not be smooth.
        """
        scales = np.maximum(np.abs(density), np.minimum(self.even_shares(density), self.height(density)))
        nudges = _NUDGES[order] * scales * np.where(density > self.equation.mobility.zero / 2, -1, 1)
        if self.space.takes_rows:
            self.spend(prices.ELEMENT_JACOBIAN, order)
        self.work.spend(order * density.size * (self._source_price if self.space.takes_rows else self._price))
        slopes = self._differences(density, nudges)
        if order == 2:
            slopes *= 2
            slopes -= self._differences(density, 2 * nudges)
        return slopes.T

    @property
    def keeps_mass(self) -> bool:
        """Whether the equation has no source."""
        return not self.terms.sources

    def translations(self, density: Array) -> Array:
        """The changes of the flattened density that move it to where it is as steady, as rows orthonormal in L²."""
        by_axis = self.space.shifts(density)
        shifts = [shift.ravel() for axis, shift in by_axis.items() if self._is_uniform_along(axis, density)]
        if not shifts:
            return np.zeros((0, density.size))
        volumes = self.space.volumes.ravel()
        roots = np.sqrt(volumes)
        _, sizes, rows = np.linalg.svd(roots * np.array(shifts), full_matrices=False)  # stripes have one, not two
        changes_the_state = sizes * math.sqrt(volumes.sum()) > _UNIFORM * self.size(density)
        return np.asarray(rows[changes_the_state] / roots)

    def smoothing_time(self, density: Array) -> float:
        """About the time in which diffusion smooths the shortest ripple of the nodes, unless other terms act sooner."""
        k = largest(self.space.wavenumbers) / 4
        density = self._clipped(density)
        fluxes = self._fluxes(density) if self._has_velocity else []
        speed = max((largest(np.abs(flux)) for flux in fluxes), default=0.0) / self.height(density)
        reaction = stiffness_of(self.terms.sources, self._system, density, 0.0)
        return 1 / (self._diffusivity(density) * k * k + speed * k + reaction)

    def require_regular(self, density: Array, accuracy: float) -> None:
        """Refuses a density that may have a free boundary, which no smooth function holds."""
        mobility = self.equation.mobility
        lowest = smallest(density)
        highest = largest(density)
        diffuses_linearly = any(term.has_tails for term in self.terms.all)
        has_tails = at_zero(mobility) > 0 or (mobility.lipschitz and diffuses_linearly)
        reaches_zero = max(lowest, -highest) <= _ALMOST_ZERO * max(highest, -lowest)
        if reaches_zero and not has_tails:
            raise NotSmooth("u comes down to 0, where it has a free boundary unless there is linear diffusion")
        negative = self.space.mesh.integral(np.maximum(-density, 0))
        if not self.signed and negative > _UNDERSHOOT * accuracy * self.size(density):
            raise Unresolvable("the density becomes negative")
        if max(highest, -lowest) > mobility.zero * (1 + _UNDERSHOOT * accuracy):
            raise NotSmooth("u reaches the cap of the mobility, where it has a free boundary")
        self._diffusivity(density)  # which refuses a diffusion that runs backwards

    def refined(self, density: Array, accuracy: float) -> Self | None:
        """The same on finer or wider nodes, if this density needs them."""
        self.spend(prices.STEADY_SAMPLING)
        space = self.space.refined(density, accuracy * self.size(density), self.terms.all)
        if space is None:
            are_too_few = self._could_ripple(density)
            if are_too_few.any():
                space = self.space.divided(are_too_few)
        return self.on(space) if space else None

    def coarsened(self, density: Array, accuracy: float) -> Self | None:
        """The same on far fewer nodes, if they are enough for this density."""
        if density.size <= _FEW:
            return None
        space = self.space.coarsened(density, _SPARE * accuracy * self.size(density))
        coarse = self.on(space) if space else None
        while coarse and coarse.space.volumes.size <= _WORTHWHILE * density.size:
            if not (finer := coarse.refined(coarse.carried(density, self), accuracy)):
                return coarse
            coarse = finer
        return None

    def carried(self, density: Array, source: "Dynamics") -> Array:
        """A density of another discretization, at our nodes."""
        return density if source.space is self.space else self.space.resampled(density, source.space)

    def _differences(self, density: Array, nudges: Array) -> Array:
        """The quotients of the differences of the rate, with a row for each value of u that is nudged."""
        nudged = density + nudges
        n = density.size
        rows = np.tile(density.ravel(), (n, 1))
        rows[range(n), range(n)] = nudged.ravel()
        row_by_row = []  # the parts of the rate that take one density at a time
        if self.space.takes_rows:
            rates = self._transport(rows) - self._transport(density)
        else:
            rates = np.zeros((n, n))
            row_by_row.append(self._transport)
        if not self.keeps_mass:
            row_by_row.append(self._source)
        for part in row_by_row:
            base = part(density)
            for row, rate in zip(rows, rates, strict=True):
                rate += (part(row.reshape(density.shape)) - base).ravel()
        rates /= (nudged - density).reshape(n, 1)
        return rates

    def _transport(self, density: Array) -> Array:
        """The part of the rate that keeps the mass."""
        rate = rate_of(self.terms.exchanges, self._system, density, 0.0)
        return rate + self.space.mesh.inflow(self._fluxes(density)) if self._has_velocity else rate

    def _source(self, density: Array) -> Array:
        """A tail of one sign dips below 0 by its error. A sink draws it back, and growth does not act on it."""
        if self.signed or smallest(density) >= 0:
            return rate_of(self.terms.sources, self._system, density, 0.0)
        rate = rate_of(self.terms.sources, self._system, np.abs(density), 0.0)
        at_zero_density = self._source_at_zero
        return np.where(density < 0, np.maximum(2 * at_zero_density - rate, at_zero_density), rate)

    @cached_property
    def _source_at_zero(self) -> Array:
        return rate_of(self.terms.sources, self._system, np.zeros(self.space.volumes.shape), 0.0)

    @cached_property
    def _system(self) -> UnevenSystem:
        return UnevenSystem(self.space.mesh, self.equation.mobility, self.signed)

    @cached_property
    def _has_velocity(self) -> bool:
        return bool(self.equation.strength or self.terms.fixed or self.terms.moving)

    @cached_property
    def _price(self) -> float:
        """That of a rate. The first also sets up the pressure and the interaction."""
        volumes = self.space.volumes
        self.spend(prices.STEADY_SETUP if volumes.ndim == 1 else prices.STEADY_SAMPLING)
        price = prices.ELEMENT_RATE if volumes.ndim == 1 else prices.PLANE_RATE
        return on_cells(price, volumes.size) + self._source_price

    @cached_property
    def _source_price(self) -> float:
        """That of the sources in a rate, and of any term that has to be called for one node after another."""
        zero = np.zeros(self.space.volumes.shape)
        terms = self.terms.exchanges + self.terms.sources
        rate_of(terms, self._system, zero, 0.0)  # after which they know how they have to be called
        slow = sum(not term.takes_arrays for term in terms)
        return len(self.terms.sources) * on_cells(prices.STEADY_SOURCE, zero.size) + slow * zero.size * prices.PER_CALL

    @cached_property
    def _fixed_velocities(self) -> list[Array]:
        zero = np.zeros(self.space.volumes.shape)
        return [self._velocity(self.terms.fixed, zero, axis) for axis in range(zero.ndim)]

    @cached_property
    def _mobility_at_zero(self) -> float:
        return at_zero(self.equation.mobility)

    @cached_property
    def _attractions(self) -> list[Attraction]:
        kernels = [term.convolves_with for term in self.terms.all if term.convolves_with]
        return [attraction_of(kernel, self.space.lengths, self.space.periodic) for kernel in kernels]

    def _velocity(self, terms: list[MeshTerm], density: Array, axis: int) -> Array:
        return sum((term.velocity(self._system, density, 0.0, axis) for term in terms), start=ZERO)

    def _fluxes(self, density: Array) -> list[Array]:
        equation = self.equation
        n = self.equation.pressure_exponent
        velocities = [
            fixed + self._velocity(self.terms.moving, density, axis)
            for axis, fixed in enumerate(self._fixed_velocities)
        ]
        if equation.strength:
            powered = equation.strength * (density if n == 1 else density * np.abs(density) ** (n - 1))
            velocities = list(map(np.add, velocities, self.space.pressure_velocity(powered, equation.s)))
        return self.space.fluxes(self._mobility, density, velocities)

    def _mobility(self, u: Array) -> Array:
        """f(|u|). A tail of one sign dips below 0 by its error, so for that f is continued without a kink."""
        values = self.equation.mobility(np.abs(u))
        return values if self.signed else np.where(u < 0, 2 * self._mobility_at_zero - values, values)

    def _clipped(self, density: Array) -> Array:
        cap = self.equation.mobility.zero
        return np.clip(density, -cap if self.signed else 0, cap)

    def _diffusivity(self, density: Array) -> float:
        """The largest coefficient of local diffusion."""
        return stiffness_of(self.terms.exchanges, self._system, self._clipped(density), 0.0) / self.space.mesh.stiffness

    def _is_uniform_along(self, axis: int, density: Array) -> bool:
        """Whether no term depends on this coordinate."""
        nodes = self.space.mesh.nodes
        for u in 0.0, largest(np.abs(density)) / math.e:
            for term in self.terms.all:
                values = np.broadcast_to(term.sampled(u, *nodes, t=0.0), density.shape)
                if np.ptp(values, axis=axis).any():
                    return False
        return True

    def _could_ripple(self, density: Array) -> Mask:
        """For each node, whether attraction rivals the damping of a ripple that is too short for the nodes there."""
        equation = self.equation
        n = self.equation.pressure_exponent
        could = np.zeros(density.shape, bool)
        u = np.abs(self._clipped(density))[..., None]
        for k, pulls in self._attractions:
            mobility = equation.mobility(u)
            repulsion = max(equation.strength, 0) * n * u ** (n - 1) * k ** (-2 * equation.sigma)
            grows = mobility * pulls > _DAMPED * (self._diffusivity(density) + mobility * repulsion)
            could |= (grows & (k > self.space.wavenumbers[..., None])).any(axis=-1)
        return could
