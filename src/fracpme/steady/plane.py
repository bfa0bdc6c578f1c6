"""Trigonometric series in a rectangle, as a discretization for Newton's method."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import final

import numpy as np

from fracpme.functions.panels import Mask
from fracpme.initial.base import InitialData
from fracpme.lattice.domains.reflecting import Reflecting
from fracpme.lattice.domains.torus import Torus
from fracpme.lattice.limits import Limits
from fracpme.numerics.arrays import Array, largest, marginal
from fracpme.numerics.fourier import Modes
from fracpme.results.shapes.base import Shape
from fracpme.results.shapes.series import Series
from fracpme.spectral.mesh import SpectralMesh
from fracpme.spectral.sizes import square_cells
from fracpme.steady.discretization import SLIGHTLY_NEGATIVE, Discretization, Unresolvable
from fracpme.terms.base import MeshTerm, writes

FIRST_POINTS = 13  # on an axis
_GROWTH = 1.3  # of the points on an axis. The work of a dense matrix grows like its sixth power.
_MOST_NODES = 4300  # about 65 on each axis, since the matrices are dense
_TAIL = 0.8  # the modes above this share of the highest index show the error
_SAMPLES = 129  # the points on an axis at which the functions of the terms are read
_HIDDEN = 0.05  # the share of such a function's range that may fall between the nodes
_LEAST_FEATURE = 1e-9  # of its largest value. That much is always allowed, lest round-off count as a feature.
_KERNEL_SLACK = 10  # the doubt of the coefficients of W may be this many times the error that is allowed
_DATA_CELLS = 128  # on an axis
_FAINT_TAIL = 1e-14  # the share of the data that may be left out when it is laid on them: about round-off


@final
class Plane(Discretization):
    """The values at the points of a series, on a torus or between reflecting ends."""

    mesh: SpectralMesh

    def __init__(self, mesh: SpectralMesh) -> None:
        modes = mesh.modes
        if modes.size > _MOST_NODES:
            raise Unresolvable(f"it needs more than {_MOST_NODES} unknowns")
        self.mesh = mesh
        self.lengths = modes.lengths
        self.periodic = modes.periodic
        self.volumes = np.full(modes.shape, modes.volume / modes.size)
        self._highest = [_TAIL * float(k.max()) for k in modes.wavenumbers]
        self.wavenumbers = np.full(modes.shape, min(self._highest))

    def fluxes(self, mobility: Callable[[Array], Array], density: Array, velocities: list[Array]) -> list[Array]:
        values = mobility(density)
        return [values * velocity for velocity in velocities]

    def pressure_velocity(self, values: Array, s: float) -> list[Array]:
        modes = self.mesh.modes
        return self.mesh.descent(modes.values(self._squares ** (s - 1) * modes.coefficients(values - values.mean())))

    def shifts(self, density: Array) -> dict[int, Array]:
        axes = range(density.ndim if self.periodic else 0)
        return {axis: self.lengths[axis] * self.mesh.modes.derivative(density, axis) for axis in axes}

    def in_v(self, change: Array) -> float:
        return largest(np.abs((change * self.volumes).cumsum(axis=0).cumsum(axis=1)))

    def projection(self, data: InitialData) -> Array:
        series = read_in_plane(data, self.mesh.modes)[0]
        return series.modes.resampled(series.values, self.mesh.modes)

    def resampled(self, density: Array, source: "Plane") -> Array:
        return source.mesh.modes.resampled(density, self.mesh.modes)

    def refined(self, density: Array, error: float, terms: Sequence[MeshTerm]) -> "Plane | None":
        for kernel in (term.convolves_with for term in terms if term.convolves_with):
            doubt = self.mesh.transform(kernel).doubt() * self.mesh.integral(np.abs(density))
            if doubt > _KERNEL_SLACK * error:
                raise Unresolvable("the interaction is too rough to be integrated that accurately in the plane")
        are_rough = np.greater(self._tails(density), error) | self._hides_a_feature(terms, largest(np.abs(density)) / 2)
        return self._grown(are_rough.tolist()) if are_rough.any() else None

    def divided(self, nodes: Mask) -> "Plane":
        return self._grown([each < _GROWTH * min(self._highest) for each in self._highest])

    def finer(self) -> "Plane":
        return self._grown([True, True])

    def shape(self, density: Array, signed: bool) -> Shape:
        return Series(self.mesh.modes, density)

    @cached_property
    def _squares(self) -> Array:
        """|k|², with any value but 0 for the mean, which exerts no force."""
        squares = self.mesh.modes.squares
        return np.where(squares > 0, squares, squares.max())

    def _grown(self, axes: Sequence[bool]) -> "Plane":
        modes = self.mesh.modes
        shape = [math.ceil(_GROWTH * n) | 1 if grows else n for n, grows in zip(modes.shape, axes, strict=True)]
        return Plane(SpectralMesh(modes.with_shape(shape), self.mesh.transforms))

    def _tails(self, density: Array) -> list[float]:
        """For each axis, the size in v of its highest modes."""
        modes = self.mesh.modes
        power = modes.power(modes.coefficients(density))
        sizes = []
        for axis, (k, highest) in enumerate(zip(modes.wavenumbers, self._highest, strict=True)):
            height = math.sqrt(marginal(power, axis)[np.abs(k) > highest].sum())
            sizes.append(height * modes.volume / (highest * self.lengths[axis]))
        return sizes

    def _hides_a_feature(self, terms: Sequence[MeshTerm], u: float) -> bool:
        """Whether a potential or a source has a peak or a jump that the modes cannot follow."""
        modes = self.mesh.modes
        fine = Modes(modes.ends, (_SAMPLES,) * modes.dim, self.periodic)
        for term in (term for term in terms if writes(term, "sampled", base=MeshTerm)):
            values = np.broadcast_to(term.sampled(u, *fine.points, t=0.0), fine.shape)
            smoothed = modes.resampled(fine.resampled(values, modes), fine)
            allowed = _HIDDEN * np.ptp(values) + _LEAST_FEATURE * largest(np.abs(values))
            if largest(np.abs(values - smoothed)) > allowed:
                return True
        return False


def read_in_plane(data: InitialData, box: Modes) -> tuple[Series, float, bool]:
    """The data as a long series in the box of these modes, its ∫|u|, and whether it is negative anywhere.

    Unlike the spectral method, it takes rough data too. That is smooth by the time that it matters.
    """
    if isinstance(data, Series) and (data.ends, data.modes.periodic) == (box.ends, box.periodic):
        return data, data.absolute_mass, data.mass < (1 - SLIGHTLY_NEGATIVE) * data.absolute_mass
    cells = box.with_shape(square_cells(box.ends, _DATA_CELLS))
    domain = Torus(box.ends) if box.periodic else Reflecting(box.ends)
    averages = domain.lay(data, cells.spacings[0], Limits(tail_tolerance=_FAINT_TAIL))[0].density
    if averages.shape != cells.shape:
        raise Unresolvable("the lattice on which the data is read does not fit the sides of the box")
    size = float(np.abs(averages).mean()) * box.volume
    series = Series(cells, cells.values(cells.coefficients(averages) / cells.averaging()))
    return series, size, series.mass < (1 - SLIGHTLY_NEGATIVE) * size
