"""Refuses initial data that does not belong in the domain of the equation, and sizes that no method can take."""

import math

import numpy as np

from fracpme.equation import Equation, boundaries_of, injection_of, require_dim
from fracpme.exceptions import ArgumentError, LimitError
from fracpme.grid import Grid, count_cells, covering, moved, padded
from fracpme.initial.base import InitialData, averages_of, leaves_of, outside_of, support_of
from fracpme.inputs.arguments import Bounds
from fracpme.lattice.domains.choice import domain_of
from fracpme.lattice.magnitudes import OTHER_UNITS
from fracpme.numerics.arrays import EPS, Array
from fracpme.results.shapes.base import Shape
from fracpme.results.state import State, shape_of
from fracpme.terms.base import writes

_CELLS = {1: 2**12, 2: 2**7, 3: 2**5}  # across the data, on each axis, to weigh it
_BALANCED = 1e-9  # of ∫|g|: a smaller net injection may be the error of weighing it
_MOST_DIMENSIONS = 340  # beyond which Γ(d / 2), in the kernel of the spheres, is no float
# The lengths that a box may have. Its cells are far smaller, and are divided by their squares.
_LEAST_LENGTH = 1e-140
_MOST_LENGTH = 1e140
_NARROWEST = 1e-200  # data in the whole space, where particles need no such squares

# The shares of the mass that a support may leave out: for the core of the data, for its bulk, and for nearly all.
_CORE = 0.1
_BULK = 1e-2
_NEARLY_ALL = 1e-9
_MOST_BULKS = 16  # nearly all of the data is weighed on cells, unless it is this many times as wide as its bulk
_MANY_PARTS = 1024  # so many parts of the data may pass a wall unweighed, and together stay within the tolerance
# The cells that weigh a point mass span at least this share of its distance from 0, and at least this length.
_LEAST_RELATIVE_WIDTH = 2.0**-30
_LEAST_WIDTH = 1e-80


def admit(equation: Equation, initial: InitialData | State, tolerance: float) -> None:
    """Refuses a problem for `solve` if its data is out of place, or if floating point cannot hold its sizes."""
    if (equation.radial or 1) > _MOST_DIMENSIONS:
        raise LimitError(
            f"radial={equation.radial} is too large: floating point holds the volumes of balls in up to "
            f"{_MOST_DIMENSIONS} dimensions only"
        )
    where = boundaries_of(equation)
    for low, high in where.spans:
        _require_length(f"a side of {where.keyword}={where.ends}", high - low, _LEAST_LENGTH, _MOST_LENGTH)
    require_inside(equation, initial, tolerance)
    data = shape_of(initial) if isinstance(initial, State) else initial
    width = max(high - low for low, high in support_of(data, _CORE))
    if 0 < width < math.inf:
        limits = (_LEAST_LENGTH, _MOST_LENGTH) if where.walls else (_NARROWEST, math.inf)
        _require_length("the width of the data", width, *limits)


def _require_length(what: str, length: float, least: float, most: float) -> None:
    if not least <= length <= most:
        bound = f"below {least:g}" if length < least else f"above {most:g}"
        raise LimitError(f"{what} is {length:.3g}, and floating point cannot resolve a length {bound}; {OTHER_UNITS}")


def require_inside(equation: Equation, initial: InitialData | State, tolerance: float) -> None:
    """Refuses data, or an injection, of another dimension or symmetry, or with over `tolerance` of its mass outside."""
    require_dim(equation, initial.dim)
    data = shape_of(initial) if isinstance(initial, State) else initial
    where = boundaries_of(equation)
    if isinstance(data, Shape) and data.radial != where.radial:
        raise ArgumentError(
            f"the state has radial={data.radial} and the equation radial={where.radial}; resume with the same one, or "
            "pass the state's profile as data, as in Density(state.u, (0, R))"
        )
    _require_within(equation, data, tolerance, "the initial data")
    if (injection := injection_of(equation)) is not None:
        _require_within(equation, injection, tolerance, "the source")


def require_outlet(equation: Equation) -> None:
    """Refuses to look for a steady state if an injection keeps changing the mass, and nothing makes up for it."""
    injection = injection_of(equation)
    has_sinks = any(writes(term, "rate") and not term.keeps_mass for term in equation.terms)
    if injection is None or equation.absorbing or has_sinks:
        return
    _, cells, outside = _weighed(injection, 0.0, None)
    net = float(cells.sum() + outside.sum())
    if abs(net) > _BALANCED * np.abs(cells).sum():
        raise ArgumentError(
            f"the source adds the mass {net:.3g} in each unit of time and none can leave, so there is no steady state; "
            "give the Equation an absorbing= boundary, or follow the flow with fp.solve"
        )


def _require_within(equation: Equation, data: InitialData, tolerance: float, what: str) -> None:
    where = boundaries_of(equation)
    if where.ends is None or where.periodic:
        return
    data = domain_of(equation).geometry.read(data)
    found = {}
    size = 0.0
    parts = [weight * leaf.shifted(shift) for weight, leaf, shift in leaves_of(data) if weight]
    for axis, side in np.argwhere(np.isfinite(where.ends)).tolist():
        wall = where.ends[axis][side]
        if where.absorbs[axis, side]:
            _require_none_on(parts, axis, wall, what)
        # Cells share a point mass on the wall between its two sides, so only what reaches further is weighed.
        reaching = [part for part in parts if _passes(support_of(part, tolerance / _MANY_PARTS), axis, side, wall)]
        if (reaching or isinstance(data, Shape)) and (side or not where.radial):
            name = f"{'above' if side else 'below'} {'r' if where.radial else 'xyz'[axis]} = {wall:g}"
            found[name] = _beyond(sum(reaching[1:], reaching[0]) if reaching else data, axis, side, wall, where.radial)
            size = size or _beyond(data, axis, None, wall, where.radial)
    if (total := sum(found.values())) > tolerance * size:
        each = ", ".join(f"{mass:.3g} {name}" for name, mass in found.items() if mass > tolerance * total)
        boundary = "the boundary" if where.absorbing else "the walls"
        raise ArgumentError(
            f"{what} has mass beyond {boundary}: {each}"
            + (f", or {total:.3g} in all" if data.dim == 1 and ", " in each else "")
            + f". Move {boundary} out, or cut the data off there, as in Density(function, {_support(where.ends)})"
        )


def _require_none_on(parts: list[InitialData], axis: int, end: float, what: str) -> None:
    """An absorbing boundary belongs to the outside, where u = 0."""
    mass = 0.0
    for part in parts:
        distance = np.abs(np.subtract(support_of(part, _CORE)[axis], end)).max()
        if distance <= 4 * EPS * abs(end):
            mass += _beyond(part, axis, None, end, None)
    if mass:
        raise ArgumentError(
            f"{what} has a point mass of {mass:.3g} on the absorbing boundary at {end:g}, where u = 0; move it inside"
        )


def _passes(support: Bounds, axis: int, side: int, wall: float) -> bool:
    return (support[axis][side] - wall) * (1 if side else -1) > 4 * EPS * abs(wall)


def _beyond(data: InitialData, axis: int, side: int | None, wall: float, radial: int | None) -> float:
    """∫|u| on one side of a wall, or on both if `side` is None."""
    grid, cells, outside = _weighed(data, wall, radial)
    masses = np.abs(cells)
    tails = np.abs(outside)
    if side is None:
        return float(masses.sum() + tails.sum())
    past = np.flatnonzero((grid.centers(axis) > wall) == side)
    return float(masses.take(past, axis).sum() + tails[axis, side])


def _weighed(data: InitialData, wall: float, radial: int | None) -> tuple[Grid, Array, Array]:
    """Cells over the data that have an edge at the wall, their masses, and the masses beyond them."""
    box = support_of(data, _NEARLY_ALL)
    bulk = support_of(data, _BULK)
    bulk_width = max(np.ptp(bulk, axis=1)) or 1.0
    if count_cells(box, bulk_width) > _MOST_BULKS**data.dim:
        box = bulk  # heavy tails are left to `outside`
    width = max(*np.ptp(box, axis=1), _LEAST_RELATIVE_WIDTH * np.abs(box).max(), _LEAST_WIDTH)
    h = width / _CELLS[data.dim]
    lattice = moved(Grid(h, [0] * data.dim, [1] * data.dim), (wall % h,) * data.dim)
    grid = padded(covering(lattice, box), 1)
    if radial and isinstance(data, Shape):
        cells = data.masses([grid.edges()])
    else:
        cells = averages_of(data, grid) * grid.cell_volume
    return grid, cells, outside_of(data, grid)


def _support(ends: Bounds) -> str:
    return str(ends[0] if len(ends) == 1 else list(ends)).replace("inf", "np.inf")
