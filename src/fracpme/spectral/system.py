"""The equation collocated at the points of a trigonometric series."""

from collections.abc import Sequence
from functools import cached_property
from typing import Self, final

import numpy as np

from fracpme.equation import Equation, boundaries_of, terms_of
from fracpme.lattice.uneven.terms import TermSum, rate_of, stiffness_of
from fracpme.mobilities.base import at_zero
from fracpme.numerics.arrays import Array, largest, smallest
from fracpme.numerics.fourier import Modes
from fracpme.spectral.mesh import SpectralMesh
from fracpme.terms.base import MeshTerm, writes


def modes_of(equation: Equation, shape: Sequence[int]) -> Modes:
    """The modes with this many points on each axis, in the torus or the reflecting box of an equation."""
    where = boundaries_of(equation)
    assert where.ends is not None, "a method must refuse the whole space"
    return Modes(where.ends, tuple(map(int, shape)), where.periodic is not None)


@final
class SpectralSystem:
    """du/dt = rate(u, t), where u holds the values at the points. It is the `MeshSystem` that the terms are given.

    Attributes:
        equation: What is solved. Its terms must all be of the kind `MeshTerm`.
        terms: Those of the equation, in groups.
        mesh: The points.
        mobility: The mobility f.
        signed: Whether the density may be negative. If not, a source is read at 0 where it is.
    """

    def __init__(self, equation: Equation, terms: TermSum, mesh: SpectralMesh, signed: bool) -> None:
        self.equation = equation
        self.terms = terms
        self.mesh = mesh
        self.signed = signed
        self.mobility = equation.mobility
        self._pressures = [term for term in terms.moving if not writes(term, "velocity")]
        self._velocities = [term for term in terms.moving if writes(term, "velocity")]

    @classmethod
    def of(cls, equation: Equation, shape: Sequence[int], signed: bool = True) -> Self:
        """The system with this many points on each axis. On a torus the numbers should be odd."""
        return cls(equation, TermSum(terms_of(equation)), SpectralMesh(modes_of(equation, shape), {}), signed)

    def with_shape(self, shape: Sequence[int]) -> "SpectralSystem":
        """The same equation on other points. It shares the terms, and what is known of their kernels."""
        mesh = SpectralMesh(self.modes.with_shape(shape), self.mesh.transforms)
        return SpectralSystem(self.equation, self.terms, mesh, self.signed)

    @property
    def modes(self) -> Modes:
        """The points and their series."""
        return self.mesh.modes

    def rate(self, density: Array, t: float) -> Array:
        """du/dt, as a new array."""
        rate = self.transport(density, t)
        if self.terms.sources:
            rate += rate_of(self.terms.sources, self, density, t)
        return rate

    def transport(self, density: Array, t: float) -> Array:
        """The part of du/dt that keeps the mass."""
        rate = np.zeros(density.shape)
        if self.equation.strength or self.terms.fixed or self.terms.moving:
            mobility = self._mobility_at(density)
            rate = self.mesh.inflow([mobility * phi for phi in self.velocities(density, t)])
        if self.terms.exchanges:
            rate += rate_of(self.terms.exchanges, self, density, t)
        return rate

    def velocities(self, density: Array, t: float) -> list[Array]:
        """The components of Φ."""
        pressure = self.nonlocal_pressure(density, self.equation.pressure_exponent)
        for term in self._pressures:
            pressure = pressure + term.pressure(self, density, t)
        velocities = self.mesh.descent(pressure)
        if self.terms.fixed:
            velocities = list(map(np.add, velocities, self._fixed_velocities))
        if self._velocities:
            velocities = list(map(np.add, velocities, self._velocities_of(self._velocities, density, t)))
        return velocities

    def nonlocal_pressure(self, density: Array, n: float) -> Array:
        """a (-Δ)^(-σ) (|u|^(n-1) u). Its mean is 0, unless s = 1."""
        equation = self.equation
        modes = self.modes
        powered = density if n == 1 else np.abs(density) ** (n - 1) * density
        if equation.s == 1 or not equation.strength:
            return equation.strength * powered
        return modes.values(self._riesz * modes.coefficients(powered))

    def dispersion(self, density: Array, t: float) -> tuple[Array, Array]:
        """For each mode, the least and the largest rate at which a ripple on one of the values of this density grows.

        Drift and sources are left out. For a constant density without them, both are the eigenvalues of the equation.
        """
        sizes = np.abs(density)
        n = self.equation.pressure_exponent
        mobility = np.asarray(self.mobility(sizes))
        diffusivity = stiffness_of(self.terms.exchanges, self, density, t) / self.mesh.stiffness
        least = most = np.full(self._riesz.shape, diffusivity)
        parts = [(self.mesh.response(term.convolves_with), mobility) for term in self.terms.all if term.convolves_with]
        if self.equation.strength:
            parts.append((self._riesz, mobility if n == 1 else mobility * n * sizes ** (n - 1)))
        for symbol, factors in parts:
            ends = symbol * smallest(factors), symbol * largest(factors)
            least = least + np.minimum(*ends)
            most = most + np.maximum(*ends)
        return -self.modes.squares * most, -self.modes.squares * least

    def _mobility_at(self, density: Array) -> Array:
        """f(|u|). If u is negative only by error, f goes on without a kink, which would lower the order of a step."""
        values = self.mobility(np.abs(density))
        if self.signed or smallest(density) >= 0:
            return values
        return np.where(density < 0, 2 * self._at_zero - values, values)

    @cached_property
    def _at_zero(self) -> float:
        return at_zero(self.mobility)

    @cached_property
    def _riesz(self) -> Array:
        """The symbol of a (-Δ)^(-σ). It is 0 for the mean, which exerts no force."""
        squares = self.modes.squares
        powers = np.where(squares > 0, squares, 1) ** -self.equation.sigma
        return self.equation.strength * np.where(squares > 0, powers, 0)

    @cached_property
    def _fixed_velocities(self) -> list[Array]:
        return self._velocities_of(self.terms.fixed, np.zeros(self.modes.shape), 0.0)

    def _velocities_of(self, terms: Sequence[MeshTerm], density: Array, t: float) -> list[Array]:
        axes = range(self.modes.dim)
        zero = np.zeros(density.shape)
        return [sum((term.velocity(self, density, t, axis) for term in terms), zero) for axis in axes]
