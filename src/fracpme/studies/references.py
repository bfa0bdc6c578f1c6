"""Brings what is compared, be it a run or a formula, into the form of a state or of a curve v."""

import contextlib
import math
from collections.abc import Iterator
from typing import SupportsFloat, TypeAlias

import attrs
import numpy as np

from fracpme.exceptions import ArgumentError, ArgumentTypeError, LimitError
from fracpme.functions.outlines.outline import NoOutlineError
from fracpme.grid import Grid, count_cells, hull, padded, torus
from fracpme.initial.base import InitialData, averages_of, outline_of, outside_of, support_of
from fracpme.initial.radial import Shells
from fracpme.initial.solutions.known import KnownSolution, known_solution
from fracpme.inputs.arguments import Bounds, positive, require_line
from fracpme.lattice.domains.choice import domain_under
from fracpme.lattice.domains.whole_space import WholeSpace
from fracpme.lattice.limits import Limits
from fracpme.numerics.balls import ball_volume
from fracpme.results.given import Initial, as_initial
from fracpme.results.shapes.curves import Curve
from fracpme.results.shapes.radial import shells
from fracpme.results.solution import Solution, state_at
from fracpme.results.state import State, shape_of, state_of
from fracpme.studies.radial import InSpace

Reference: TypeAlias = Initial | Solution

MOST_CELLS = 2**23  # onto which a reference is carried, unless the state itself is that large
_OWN_SPACING = "solve with a larger h, or on the line use distance(state, reference, h=...) with a larger h"


def at_time(reference: Reference, t: float | None) -> InitialData | State:
    """A solution's state at t, by default its last; a known solution moved on to t; anything else as it is."""
    if isinstance(reference, Solution):
        return state_at(reference, None if _is_steady(reference) else t)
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


def _is_steady(reference: object) -> bool:
    states = list(reference[:1]) if isinstance(reference, Solution) else [reference]
    return any(isinstance(state, State) and state.t == math.inf for state in states)


def in_domain_of(state: State, other: InitialData | State) -> InitialData | State:
    """The reference, wrapped around the torus if the state lies on one. It refuses another dimension or period."""
    other = _with_symmetry_of(state, other)
    if other.dim != state.dim:
        raise ArgumentError(f"the state is in {state.dim} dimensions and the reference in {other.dim}")
    grid = state.grid
    slack = 1e-9 * grid.h + 1e-14 * np.abs(grid.bounds).max()
    if isinstance(other, State) and other.grid.periodic:
        if not grid.periodic:
            raise ArgumentError("the reference is periodic and the state is not; swap them to compare on the torus")
        if not np.allclose(grid.bounds, other.grid.bounds, rtol=0, atol=slack):
            raise ArgumentError(
                f"the state lies on the torus {grid.bounds} and the reference on {other.grid.bounds}; "
                "solve both with the same periodic="
            )
        return other
    if not grid.periodic:
        return other
    data = shape_of(other) if isinstance(other, State) else other
    box = support_of(data, 1e-16)
    overhang = np.subtract(box, grid.bounds) * [-1, 1]
    if isinstance(other, KnownSolution) and other.has_values and overhang.max() <= slack:
        return other
    h = grid.h / _refinement(max(grid.size, count_cells(support_of(data, 1e-3), grid.h)), grid.dim)
    require_few_cells(count_cells(support_of(data, 1e-3), h), state, _OWN_SPACING)
    return attrs.evolve(domain_under(grid).lay(data, h, Limits(MOST_CELLS, 4 * MOST_CELLS))[0], t=state.t)


def _with_symmetry_of(state: State, other: InitialData | State) -> InitialData | State:
    """Data gathered into shells if the state is radial, or a radial reference spread out in space if it is not."""
    ours = shape_of(state).radial
    if not isinstance(other, State):
        return Shells(other, ours) if ours else other
    theirs = shape_of(other).radial
    if theirs == state.dim:
        return InSpace(shape_of(other), state.dim)
    if ours != theirs:
        remedy = "swap them" if ours == other.dim else "they must be in the same space"
        raise ArgumentError(f"the state is {_space(state)} and the reference {_space(other)}; {remedy}")
    return other


def _space(state: State) -> str:
    radial = shape_of(state).radial
    return f"radial in {radial} dimensions" if radial else f"in {state.dim} dimension(s)"


def require_few_cells(count: float, state: State, remedy: str) -> None:
    """Refuses to carry a reference onto more cells of the state's lattice than memory is likely to hold."""
    if count > max(MOST_CELLS, 4 * state.grid.size):
        raise LimitError(
            f"the reference would take about {count:.3g} cells of the state's width h = {state.grid.h:g}, "
            f"and the limit is {MOST_CELLS}; {remedy}"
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


def windows(state: State, box: Bounds, remedy: str, margin: int = 0) -> list[Grid]:
    """Disjoint grids on the state's lattice that cover both it and the box: one, or two if they are far apart."""
    own = state.grid
    if own.periodic:
        return [own]
    require_few_cells(count_cells(box, own.h), state, remedy)
    other = padded(Grid.covering(box, own.h), margin)
    both = hull([own, other])
    apart = any(b <= c or d <= a for (a, b), (c, d) in zip(own.bounds, other.bounds, strict=True))
    if apart and both.size > max(2**18, 4 * (own.size + other.size)):
        return [own, other]
    require_few_cells(both.size - own.size, state, remedy)
    return [both]


def sampled_like(data: InitialData, state: State, finely: bool = False) -> State:
    """The data on the state's lattice, or on a finer one, over the state's grid and the data's own support.

    Of tails beyond that grid only the mass is kept, as it is in the state.
    """
    h, box = state.grid.h, support_of(data, 1e-16)
    if count_cells(box, h) > 8 * state.grid.size and box != support_of(data, 1e-3):
        box = support_of(data, 0.5)
    grid = windows(state, box, _OWN_SPACING, margin=1)[-1]
    if finely:
        k = _refinement(max(state.grid.size, grid.size / (32 if grid.dim == 1 else 1)), grid.dim)
        finer = Grid(h / k, [k * first for first in grid.start], [k * n for n in grid.shape], offset=grid._offset)
        grid = torus(grid.bounds, h / k) if grid.periodic else finer
    if isinstance(data, Shells):
        radii = np.union1d(0, np.maximum(grid.edges(), 0))
        volumes, masses = np.diff(ball_volume(data.d, radii)), data.masses(radii)
        return state_of(state.t, shells(data.d, radii, volumes, masses[1:-1] / volumes, masses[-1]))
    return State(state.t, grid, averages_of(data, grid), outside_of(data, grid))


def _refinement(cells: float, dim: int) -> int:
    """Into how many parts each side of a cell is divided, to see what happens between the nodes."""
    if dim == 1:
        return min(max(int(2**17 // cells), 1), 16)
    return 2 if cells * 2**dim <= 2**19 else 1


def exact_curve(data: InitialData, sampled: State) -> Curve:
    """The v of data on the line, between the nodes of its sampled state too, unless the data is too rough for that."""
    curve = shape_of(sampled).curve()
    if isinstance(data, KnownSolution):
        return Curve(curve.nodes, data.v, False, float(data.v(np.inf)), curve.size, curve.window)
    with contextlib.suppress(NoOutlineError):
        outline = outline_of(data)
        if not outline.atoms and outline.doubt <= 1e-6 * curve.size:
            return attrs.evolve(curve, v=outline.below, linear=False, escaped=np.zeros(2))
    return curve


def curve_against(state: State, other: InitialData | State) -> Curve:
    """The v of a reference on the line, accurate enough to measure the distance of the state from it."""
    if isinstance(other, State):
        return shape_of(other).curve()
    sampled = sampled_like(other, state, finely=True)
    return shape_of(sampled).curve() if shape_of(state).lattice else exact_curve(other, sampled)


def pair_of_curves(a: Reference, b: Reference, h: SupportsFloat | None) -> tuple[Curve, Curve]:
    """Both arguments of a symmetric comparison on the line."""
    if _priority(b) > _priority(a):
        a, b = b, a
    first = at_time(a, None)
    t = first.t if isinstance(first, State) and not _is_steady(first) else None
    second = at_time(b, t)
    for each in (first,) if isinstance(first, State) and shape_of(first).radial else (first, second):
        require_line(each.dim, "the distance", "use compare(a, b).u_l1")
    if not isinstance(first, State):
        boxes = [support_of(data, 1e-3) for data in (first, second) if isinstance(data, InitialData)]
        h = (float(np.ptp(np.concatenate(boxes))) or 1.0) / 2**14 if h is None else h
        first = _sampled(first, h)
    if isinstance(second, State) and second.grid.periodic and not first.grid.periodic:
        first, second = second, first
    second = in_domain_of(first, second)
    if h is not None and not isinstance(second, State):
        second = _sampled(second, h)
    return shape_of(first).curve(), curve_against(first, second)


def _priority(reference: Reference) -> int:
    """The argument of the higher priority sets the time of the comparison."""
    if not isinstance(reference, State | Solution):
        return 0
    return 1 if _is_steady(reference) else 2 if isinstance(reference, Solution) else 3


def _sampled(data: InitialData, h: SupportsFloat) -> State:
    spacing = positive("h", h)
    try:
        return WholeSpace().lay(data, spacing, Limits())[0]
    except LimitError as error:
        raise LimitError(f"h = {spacing:g} needs too many cells to sample {data!r}; give a larger h=") from error
