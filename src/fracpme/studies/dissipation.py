"""The dissipation ∫ |J|² / f(u), where J = f(u) Φ - grad φ(u) is the flux of mass, for each kind of state."""

import math
from collections.abc import Callable

import numpy as np

from fracpme.equation import Equation, heaps_at_walls, may_contract
from fracpme.exceptions import ArgumentError
from fracpme.gradients.base import GradientDiscretization, slopes_of, upwind_mobility, within_cap
from fracpme.gradients.muscl import MUSCL
from fracpme.inputs.contracts import checked
from fracpme.lattice.domains.choice import domain_of
from fracpme.mobilities.base import at_zero
from fracpme.numerics.arrays import Array
from fracpme.results.shapes.base import Shape
from fracpme.results.shapes.cell_pressure import CellPressure
from fracpme.results.state import State, shape_of
from fracpme.scheme import Scheme
from fracpme.spectral.fields import SeriesFields
from fracpme.studies.fields import ShapeFields, fields_of
from fracpme.terms.diffusion import DiffusionTerm
from fracpme.terms.entropy import entropy

_HEAP = 1 / 32  # the thickness of the layer at a wall, as a share of the width of the bulk


def dissipation_of(state: State, scheme: Scheme | Equation) -> float:
    """`dissipation`, for one state."""
    fields = fields_of(state, scheme)
    shape = shape_of(state)
    equation = scheme if isinstance(scheme, Equation) else scheme.equation
    if isinstance(fields, SeriesFields):
        _require_gradient_flow(equation, shape)
        return _on_series(fields, equation)
    if isinstance(fields, ShapeFields):
        _require_gradient_flow(equation, shape)
        pressure = shape.riesz(equation, 1)
        if shape.has_cells and isinstance(pressure, CellPressure):
            return _on_uneven_cells(shape, pressure, fields, equation)
        return _on_profile(shape, fields, equation)
    velocities = [fields.velocity(axis) for axis in range(state.dim)]  # first, since it refuses another domain
    _require_gradient_flow(equation, shape)
    if isinstance(scheme, Scheme):
        return _on_even_cells(state, scheme, scheme.gradient, velocities)
    return _on_even_cells(state, Scheme(equation), MUSCL(), velocities)


def _require_gradient_flow(equation: Equation, shape: Shape) -> None:
    """Refuses an equation that does not dissipate the energy in this form, or does so where the state has no cells."""
    remedy = "to see how the energy changes, take differences of energy(solution, equation)"
    if equation.pressure_exponent != 1 and equation.strength:
        raise ArgumentError(f"the equation is a gradient flow of its energy only if pressure_exponent = 1; {remedy}")
    if equation.absorbing:
        raise ArgumentError(f"with absorbing=, energy also leaves with the outflow; {remedy}")
    fills_a_box = domain_of(equation).box is not None
    acts_on_empty_space = may_contract(equation) or (equation.strength and equation.s < 1)
    if at_zero(equation.mobility) > 0 and acts_on_empty_space and not fills_a_box:
        raise ArgumentError(
            "the mobility is not 0 at u = 0, as at m = 1, so energy is also dissipated far from the mass, where the "
            f"state has no values; solve with periodic= or reflecting=, or, {remedy}"
        )
    if equation.diffusion is None or (fills_a_box and shape.density.all()):
        return
    if entropy(DiffusionTerm(equation.diffusion).phi, equation.mobility, np.zeros(1)).item() == math.inf:
        raise ArgumentError(
            "with this diffusion and mobility, as with a constant diffusion at m >= 3, the energy is infinite where "
            "u = 0; it has a dissipation only for u > 0 on a periodic or reflecting box"
        )


def _on_even_cells(state: State, scheme: Scheme, gradient: GradientDiscretization, velocities: list[Array]) -> float:
    """The sum over the faces, with the flux of this gradient."""
    equation = scheme.equation
    system = scheme.system(state.grid)
    density = state.density
    depth = math.ceil(gradient.reach)
    faces = np.s_[..., depth : -depth or None]
    diffused = None if equation.diffusion is None else system.mesh.descent(_phi(equation)(density))
    total = 0.0
    for axis, phi in enumerate(velocities):
        velocity = phi.swapaxes(axis, -1)
        cells = _continued(density.swapaxes(axis, -1), depth, equation)
        backward, forward = slopes_of(gradient, cells)
        if equation.mobility.zero < math.inf:
            backward, forward = within_cap(cells, backward, forward, equation.mobility.zero)
        carried = checked(gradient, "flux", system, backward[faces], forward[faces], velocity, shape=velocity.shape)
        if diffused is None:
            values = carried * velocity
        else:
            beside = _continued(density.swapaxes(axis, -1), 1, equation)
            mobility = _mean_mobility(beside[..., :-1], beside[..., 1:], equation)
            values = _dissipated(carried + diffused[axis].swapaxes(axis, -1), mobility)
        total += float(values[..., 1:].sum() if equation.periodic else values.sum())  # a torus has one seam
    return total * state.grid.cell_volume


def _continued(density: Array, depth: int, equation: Equation) -> Array:
    """The density with the cells that follow it at both ends of the last axis."""
    widths = [(0, 0)] * (density.ndim - 1) + [(depth, depth)]
    return np.pad(density, widths, "wrap" if equation.periodic else "symmetric" if equation.reflecting else "constant")


def _on_uneven_cells(shape: Shape, pressure: CellPressure, fields: ShapeFields, equation: Equation) -> float:
    """The sum over the faces. There u is interpolated, and limited as MUSCL would, so that an empty cell gives none.

    `MUSCL` itself needs cells of one width.
    """
    borders, widths, averages, areas, force = pressure.faces()
    cells = np.pad(averages, 1)
    sizes = np.pad(widths, 1, "edge")
    before, after = cells[:-1], cells[1:]
    distances = (sizes[:-1] + sizes[1:]) / 2
    between = before + (after - before) * sizes[:-1] / (2 * distances)
    backward, forward = (np.clip(between, -2 * np.abs(side), 2 * np.abs(side)) for side in (before, after))
    if equation.mobility.zero < math.inf:
        backward, forward = within_cap(averages, backward, forward, equation.mobility.zero)
    velocity = equation.strength * force + fields.further_velocity(borders)
    mobility = upwind_mobility(equation.mobility, backward, forward, velocity, signed=True)
    flux = mobility * velocity
    if equation.diffusion is not None:
        flux -= np.diff(np.pad(_phi(equation)(averages), 1)) / distances
        mobility = _mean_mobility(before, after, equation)

    volumes = areas * distances
    counted = np.ones(len(borders), dtype=bool)
    counted[[0, -1]] = fields.is_open(borders[[0, -1]] + widths[[0, -1]] * [-1, 1])  # if another cell would fit
    total = 0.0
    for wall in _heaped_walls(equation):
        layer = counted & (np.abs(borders - wall) < _HEAP * np.ptp(shape.bulk()))
        total += _in_layer(flux[layer], mobility[layer], volumes[layer])
        counted &= ~layer
    return total + float(volumes[counted] @ _dissipated(flux, mobility)[counted])


def _heaped_walls(equation: Equation) -> tuple[float, ...]:
    """The walls against which the pressure heaps up mass. Some may be infinitely far away."""
    if equation.walls is None or not heaps_at_walls(equation):
        return ()
    return equation.walls[0][1:] if equation.radial else equation.walls[0]


def _in_layer(flux: Array, mobility: Array, volumes: Array) -> float:
    """The dissipation in a thin layer at a wall, as if one flux crossed all of it: (∫ J / f)² / ∫ 1 / f.

    At the distance d from the wall, u grows like d^(s-1), and Φ is what is left of forces of the size d^(-s). So any
    relative error in those forces makes ∫ f Φ² diverge. It leaves ∫ Φ, the drop of the pressure, finite.
    """
    if not (len(mobility) and mobility.all()):
        return 0.0
    resistances = volumes / mobility
    return float((resistances @ flux) ** 2 / resistances.sum())


def _on_series(fields: SeriesFields, equation: Equation) -> float:
    """The sum over the points. Where u is no larger than its error, J² / f would be noise over noise."""
    density, velocities, system = fields.flow()
    mobility = equation.mobility(np.abs(density))
    fluxes = [mobility * phi for phi in velocities]
    if equation.diffusion is not None:
        fluxes = list(map(np.add, fluxes, system.mesh.descent(_phi(equation)(density))))
    mobility = np.where(np.abs(density) > fields.noise, mobility, equation.mobility(np.full(1, fields.noise)))
    return sum(system.mesh.integral(_dissipated(flux, mobility)) for flux in fluxes)


def _on_profile(shape: Shape, fields: ShapeFields, equation: Equation) -> float:
    """The integral by the shape's own rule, with its tails."""

    def per_mass(x: Array) -> Array:
        u = shape.u(x)
        mobility = equation.mobility(np.abs(u))
        flux = mobility * fields.velocity_at(x)
        if equation.diffusion is not None:
            before = shape.u(x - fields.step)
            after = shape.u(x + fields.step)
            phi = _phi(equation)
            flux = flux - (phi(after) - phi(before)) / (2 * fields.step)
            mobility = _mean_mobility(before, after, equation)
        return np.where(u == 0, 0, _dissipated(flux, mobility) / u)

    def bridged(x: Array) -> Array:
        values = per_mass(x)
        for ends in shape.joints:
            inside = (x > ends[0]) & (x < ends[1])
            values[inside] = np.interp(x[inside], ends, per_mass(ends))
        return values

    return shape.integral(bridged, per_gap=4)


def _dissipated(flux: Array, mobility: Array) -> Array:
    """J² / f, which is 0 where nothing can flow."""
    return np.where(mobility > 0, flux * (flux / mobility), 0)


def _mean_mobility(before: Array, after: Array, equation: Equation) -> Array:
    """f between two values of u. Diffusion flows into empty space, where the upwind f may be 0."""
    return equation.mobility((np.abs(before) + np.abs(after)) / 2)


def _phi(equation: Equation) -> Callable[[Array], Array]:
    """The φ of the diffusion. Unless the cells fill a box, it is made to vanish in the empty space around them."""
    assert equation.diffusion is not None
    phi = DiffusionTerm(equation.diffusion).phi
    outside = 0 if domain_of(equation).box else phi(np.zeros(1))
    return lambda u: phi(u) - outside
