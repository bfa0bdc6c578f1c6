"""Brings what is compared, be it a run or a formula, into the form of a shape or of a curve v."""

import contextlib
import math
from collections.abc import Iterator
from typing import TypeAlias

import attrs
import numpy as np

from fracpme.exceptions import ArgumentError, ArgumentTypeError, LimitError
from fracpme.functions.decomposition.segments import TooIntricateError
from fracpme.grid import Grid, count_cells, covering, hull, padded
from fracpme.initial.base import InitialData, averages_of, decomposition_of, outside_of, support_of
from fracpme.initial.radial import Shells
from fracpme.initial.solutions.known import KnownSolution, known_solution
from fracpme.inputs.arguments import Bounds
from fracpme.inputs.times import same_time
from fracpme.lattice.domains.choice import domain_under
from fracpme.lattice.limits import Limits
from fracpme.numerics.balls import ball_volume
from fracpme.results.given import Initial, as_initial, is_array
from fracpme.results.shapes.base import Shape
from fracpme.results.shapes.curves import Curve
from fracpme.results.shapes.even import even_cells, reach_beyond
from fracpme.results.shapes.radial import shells
from fracpme.results.solution import Solution, state_at
from fracpme.results.state import State, shape_of

Reference: TypeAlias = Initial | Solution

_MOST_CARRIED = 2**23  # the cells onto which a reference is carried, unless the state itself is that large
_OWN_SPACING = "solve with a larger h, or on the line use distance(state, reference, h=...) with a larger h"


def at_time(reference: Reference, t: float | None) -> InitialData | State:
    """A solution's state at t, by default its last; a known solution moved on to t; anything else as it is."""
    if isinstance(reference, Solution):
        return state_at(reference, None if is_steady(reference) else t)
    if callable(reference) and not isinstance(reference, InitialData | type) and not hasattr(reference, "cdf"):
        raise ArgumentTypeError(
            "reference is a function; pass Formula(function, support), where the function is u(x, t), or u(x) if it "
            "does not change in time, and support = (low, high) is where it is not zero"
        )
    found = as_initial(reference, "reference")
    known = None if isinstance(found, State) else known_solution(found)
    if known is None:
        return found
    return known.at(t) if t and t < math.inf else known


def is_steady(reference: object) -> bool:
    """Whether the reference is a steady state, or a solution that holds one."""
    states = list(reference[:1]) if isinstance(reference, Solution) else [reference]
    return any(isinstance(state, State) and state.t == math.inf for state in states)


def reference_at(reference: Reference, t: float) -> InitialData | State:
    """The reference at the time t. It refuses one that is not known then."""
    if 0 < t < math.inf and (is_array(reference) or hasattr(reference, "cdf")):
        raise ArgumentTypeError(
            f"reference is {'an array' if is_array(reference) else 'a distribution'}, which has no time; give cell "
            f"averages as State({t!r}, grid, values), or a density as Formula(function, support)"
        )
    other = at_time(reference, t)
    if isinstance(other, State):
        if other.t < math.inf and not same_time(other.t, t):
            remedy = "swap them" if t == math.inf else "add that time to times=, or use distance(state, reference)"
            raise ArgumentError(
                f"the state is at t = {t:.13g} and the reference at t = {other.t:.13g}, and they must agree; {remedy}"
            )
    elif not isinstance(other, KnownSolution) and 0 < t < math.inf:
        raise ArgumentError(
            f"{other!r} is known only at t = 0, and the state is at t = {t:g}; as the reference, give the solution "
            "that solve() computes from this data, or a Formula(u, support) if you know it in closed form"
        )
    return other


def in_space_of(ours: Shape, reference: InitialData | State) -> InitialData:
    """The reference as data in the space of our shape. It refuses one that has no meaning there.

    If that space is a box, a reference from the whole space is laid on it as initial data would be.
    """
    if isinstance(reference, State):
        theirs = shape_of(reference)
        if (data := theirs.carried_to(ours)) is None:
            remedy = "swap them" if ours.carried_to(theirs) else "solve both on the same domain"
            raise ArgumentError(f"the state is {ours.space} and the reference {theirs.space}; {remedy}")
    else:
        data = Shells(reference, ours.radial) if ours.radial else reference
    if data.dim != ours.dim:
        raise ArgumentError(f"the state is in {ours.dim} dimensions and the reference in {data.dim}")
    grid = ours.grid
    domain = domain_under(ours.grid)
    if domain.box is None or (isinstance(data, Shape) and domain_under(data.grid).box):
        return data
    if isinstance(data, KnownSolution) and data.has_values and reach_beyond(support_of(data, 1e-16), grid).max() <= 0:
        return data
    h = grid.h / _subdivisions(max(grid.size, count_cells(support_of(data, 1e-3), grid.h)), grid.dim)
    _require_few_cells(count_cells(support_of(data, 1e-3), h), grid, _OWN_SPACING)
    return shape_of(domain.lay(data, h, Limits(_MOST_CARRIED, 4 * _MOST_CARRIED))[0])


def _require_few_cells(count: float, own: Grid, remedy: str) -> None:
    """Refuses to carry a reference onto more cells of the state's lattice than memory is likely to hold."""
    if count > max(_MOST_CARRIED, 4 * own.size):
        raise LimitError(
            f"the reference would take about {count:.3g} cells of the state's width h = {own.h:g}, "
            f"and the limit is {_MOST_CARRIED}; {remedy}"
        )


@contextlib.contextmanager
def within_memory() -> Iterator[None]:
    """Turns a lack of memory into an error with a remedy, since the limit on cells cannot know the machine."""
    try:
        yield
    except MemoryError as error:
        raise LimitError(
            "there is not enough memory to compare on so many cells; use states with a larger h, or on the line "
            "sample data coarsely with distance(state, reference, h=...)"
        ) from error


def windows(own: Grid, box: Bounds, remedy: str, margin: int = 0) -> list[Grid]:
    """Disjoint grids on a state's lattice that cover its own grid and the box: one, or two if they are far apart."""
    if domain_under(own).box:
        return [own]
    _require_few_cells(count_cells(box, own.h), own, remedy)
    other = padded(covering(own, box), margin)
    both = hull([own, other])
    apart = any(b <= c or d <= a for (a, b), (c, d) in zip(own.bounds, other.bounds, strict=True))
    if apart and both.size > max(2**18, 4 * (own.size + other.size)):
        return [own, other]
    _require_few_cells(both.size - own.size, own, remedy)
    return [both]


def sampled_like(data: InitialData, own: Grid, finely: bool = False) -> Shape:
    """The data on a state's lattice, or on a finer one, over its own grid and the data's support. A shape is kept.

    Of a heavy tail beyond that grid only the mass is kept, as it is in the state. So too of any tail that would take
    very many cells. Such a tail is followed only as far as the state's cells or the quartiles of the data reach.
    """
    if isinstance(data, Shape):
        return data
    box = support_of(data, 1e-16)
    if (cells := count_cells(box, own.h)) > 8 * own.size:
        body = support_of(data, 1e-3)
        is_heavy = cells > 8**own.dim * count_cells(body, own.h)
        if box != body and (is_heavy or cells > _MOST_CARRIED / 8):
            box = support_of(data, 0.5)
    grid = windows(own, box, _OWN_SPACING, margin=1)[-1]
    if finely:
        k = _subdivisions(max(own.size, grid.size / (32 if grid.dim == 1 else 1)), grid.dim)
        grid = Grid(own.h / k, [k * first for first in grid.start], [k * n for n in grid.shape], offset=grid._offset)
    if isinstance(data, Shells):
        radii = np.union1d(0, np.maximum(grid.edges(), 0))
        volumes = np.diff(ball_volume(data.d, radii))
        masses = data.masses(radii)
        return shells(data.d, radii, volumes, masses[1:-1] / volumes, masses[-1])
    return even_cells(grid, averages_of(data, grid), outside_of(data, grid))


def _subdivisions(cells: float, dim: int) -> int:
    """Into how many parts each side of a cell is divided, to see what happens between the nodes."""
    if dim == 1:
        return min(max(int(2**17 // cells), 1), 16)
    return 2 if cells * 2**dim <= 2**19 else 1


def exact_curve(data: InitialData, sampled: Shape) -> Curve:
    """The v of data on the line, between the nodes of its sample too, unless the data is too rough for that."""
    curve = sampled.curve()
    if isinstance(data, KnownSolution):
        return Curve(curve.nodes, data.v, False, float(data.v(np.inf)), curve.size, curve.window)
    with contextlib.suppress(TooIntricateError):
        decomposition = decomposition_of(data)
        if not decomposition.atoms and decomposition.doubt <= 1e-6 * curve.size:
            return attrs.evolve(curve, v=decomposition.below, linear=False, escaped=np.zeros(2))
    return curve


def curve_against(ours: Shape, data: InitialData) -> Curve:
    """The v of a reference on the line, accurate enough to measure the distance of our shape from it."""
    sampled = sampled_like(data, ours.grid, finely=True)
    return sampled.curve() if ours.lattice or sampled is data else exact_curve(data, sampled)
