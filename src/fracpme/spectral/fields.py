"""The pressure, the velocity, the energy and the dissipation of a series, with the digits that it has."""

import numpy as np

from fracpme.equation import Equation, terms_of
from fracpme.numerics.arrays import EPS, Array
from fracpme.results.shapes.series import Series
from fracpme.spectral.decay import Decay
from fracpme.spectral.system import SpectralSystem, modes_of
from fracpme.terms.base import MeshTerm

_RESOLVED = 1e-10  # a pressure whose tail is a larger share of it has a kink, around which its series would ring


class SeriesFields:
    """The fields of a series, from its values at the centres of its state's cells.

    Attributes:
        noise: About the error of u, as the tail of the series shows it.
    """

    def __init__(self, series: Series, t: float, equation: Equation) -> None:
        self._system = SpectralSystem.of(equation, series.grid.shape)
        self._t = t
        self._grid = series.grid
        self._density = series.modes.resampled(series.values, self._system.modes)
        peak = float(np.abs(series.values).max())
        tails = Decay.of(series.modes, series.modes.coefficients(series.values), peak).tails()
        self.noise = peak * max(*tails, EPS)

    @staticmethod
    def applies(series: Series, equation: Equation) -> bool:
        """Whether the series lies in the box of the equation, and all the terms can be read at its points."""
        if not (equation.periodic or equation.reflecting) or equation.radial:
            return False
        has_mesh_terms = all(isinstance(term, MeshTerm) for term in terms_of(equation))
        return has_mesh_terms and modes_of(equation, series.modes.shape) == series.modes

    @property
    def is_smooth(self) -> bool:
        """Whether the series of the pressure converges. If not, cells give its derivative and its integrals better."""
        modes = self._system.modes
        pressure = self.pressure()
        decay = Decay.of(modes, modes.coefficients(pressure), np.abs(pressure).max())
        return max(decay.tails()) <= _RESOLVED

    def pressure(self) -> Array:
        """P plus the pressure of each term, at the centres of the cells."""
        system = self._system
        density = self._density
        own = system.nonlocal_pressure(density, system.equation.pressure_exponent)
        return sum((term.pressure(system, density, self._t) for term in system.terms.all), own)

    def velocity(self, axis: int) -> Array:
        """Φ at the faces across `axis`, the outermost ones included."""
        modes = self._system.modes
        grid = self._grid
        places = [grid.edges(each) if each == axis else grid.centers(each) for each in range(grid.dim)]
        return -Series(modes, self.pressure()).on_product(places, slope_along=axis)

    def energy(self) -> float:
        """½ ∫ u P, with the pressure exponent 1, plus the energy of each term."""
        system = self._system
        density = self._density
        own = system.mesh.integral(density * system.nonlocal_pressure(density, 1)) / 2
        return own + sum(term.energy(system, density, self._t) for term in system.terms.all)

    def flow(self) -> tuple[Array, list[Array], SpectralSystem]:
        """u and the components of Φ at the centres of the cells, and the system that has those points."""
        return self._density, self._system.velocities(self._density, self._t), self._system
