"""The error of a state against a reference."""

import math
from typing import final

import attrs
import numpy as np

from fracpme.exceptions import ArgumentTypeError
from fracpme.grid import Grid
from fracpme.initial.radial import Shells
from fracpme.initial.solutions.known import KnownSolution
from fracpme.inputs.added_fields import fills_added_fields
from fracpme.numerics.arrays import Array
from fracpme.numerics.float_errors import ignores_float_errors
from fracpme.results.gaps import gap_in_space
from fracpme.results.record import Record
from fracpme.results.shapes.curves import largest_difference
from fracpme.results.solution import Solution, state_at
from fracpme.results.state import State, shape_of
from fracpme.studies.distances import area_between, d0
from fracpme.studies.references import (
    Reference,
    curve_against,
    exact_curve,
    in_space_of,
    reference_at,
    sampled_like,
    windows,
    within_memory,
)


@final
@fills_added_fields
@attrs.frozen
class Errors(Record):
    """The errors that `compare` measures. Read one as `errors.v_sup` or `errors["v_sup"]`.

    U and V are the values of the state, and u and v those of the reference. The sums run over the lattice of the state,
    and a relative error is divided by the same sum of the reference. In d > 1, only `u_l1`, `second_moment` and `v_sup`
    exist, and the others are None. For a radial state, v is the mass in the ball, and the sums run over shells.

    Attributes:
        v_max: The paper's E_v, max |V - v| over the edges of the cells, relative.
        u_l1: The L¹ error of the cell averages, relative.
        u_nodes: The paper's E_u = Σ |U(x_i) - u(x_i)|, relative. It compares the average over a cell with the value at
            the cell's edge, so it is of first order at best.
        second_moment: The paper's E_u^w = |Σ (U(x_i) - u(x_i)) x_i²|, relative, without the stray factor h that is
            printed there. In d > 1 it is taken of the cell averages.
        d0: The paper's distance d_0; see `distance`.
        wasserstein: The Wasserstein-1 distance ∫ |V - v|, over the two grids. It is infinite if the masses differ.
        v_sup: sup |V - v| over all x, which is the error that `tol` bounds in `solve`. In d > 1, v(x) is the mass below
            x on every axis. It is divided by ∫|u0| if a `Solution` is compared, and by ∫|u| if a `State` is.
    """

    v_max: float | None
    u_l1: float
    u_nodes: float | None
    second_moment: float
    d0: float | None
    wasserstein: float | None
    v_sup: float | None = None


@ignores_float_errors
@within_memory()
def compare(state: State | Solution, reference: Reference) -> Errors:
    """The errors of a state against a reference. The two may lie on any grids, or hold smooth profiles.

    Escaped mass counts as infinitely far away for `v_sup` and `d0`. The other errors are taken over the cells.

    Args:
        state: What is measured: a state, or a solution, of which the last state is taken.
        reference: What it is measured against. This is an exact solution (which may be shifted), a `Formula`, a
            solution that holds the same time, a state at that time, or a steady state, which serves at any time.
            Initial data serves at t = 0, and as the expected value of a steady state. A radial solution serves for a
            run in the plane or in space.
    """
    if not isinstance(state, State | Solution):
        raise ArgumentTypeError(f"state must be a State or a Solution, not {type(state).__name__}")
    last = state_at(state, None) if isinstance(state, Solution) else state
    ours = shape_of(last)
    other = in_space_of(ours, reference_at(reference, last.t))
    cells = sampled_like(other, ours.grid)
    scale = _initial_size(state) or ours.absolute_mass or cells.absolute_mass

    grids = windows(ours.grid, cells.grid.bounds, "swap the two runs, so that they are compared on the coarser lattice")
    mine, theirs = (np.concatenate([shape.cell_averages(grid).ravel() for grid in grids]) for shape in (ours, cells))
    power = (ours.radial or 1) - 1  # a sphere's area goes with this power of r
    u_l1 = _l1_error(mine, theirs, np.concatenate([ours.volumes([grid.edges()]) for grid in grids]) if power else 1)
    if ours.dim > 1:
        squares = np.concatenate([_squares(grid).ravel() for grid in grids])
        gap = gap_in_space(ours, sampled_like(other, ours.grid, finely=True))
        return Errors(None, u_l1, None, _moment_error(mine, theirs, squares), None, None, _relative(gap, scale))

    x = np.concatenate([grid.edges() for grid in grids])
    v = (other if isinstance(other, KnownSolution) else cells).v(x)
    v_max = _relative(np.abs(ours.v(x) - v).max(), max(np.abs(v).max(), abs(cells.mass)))
    if ours.ends:  # no cell begins where the space ends
        x = x[x != ours.ends[0][1]]
    known = other.data if isinstance(other, Shells) else other
    u = known.u(x, *[0] * (known.dim - 1)) if isinstance(known, KnownSolution) and known.has_values else cells.u(x)
    curve = ours.curve()
    fine = curve_against(ours, other)
    exact = exact_curve(other, cells) if isinstance(other, KnownSolution) else fine
    return Errors(
        v_max=v_max,
        u_l1=u_l1,
        u_nodes=_l1_error(ours.u(x), u, x**power),
        second_moment=_moment_error(ours.u(x), u, x ** (2 + power)),
        d0=d0(curve, fine),
        wasserstein=area_between(curve, fine),
        v_sup=_relative(largest_difference(curve, exact, zooms=3), scale),
    )


def _initial_size(run: State | Solution) -> float | None:
    """∫|u0|, if it is known."""
    if isinstance(run, State):
        return None
    recorded = run.setup.get("scale")
    if isinstance(recorded, int | float):
        return abs(recorded)
    return shape_of(run[0]).absolute_mass if run[0].t == 0 else None


def _squares(grid: Grid) -> Array:
    return np.asarray(sum(x * x for x in np.ix_(*(grid.centers(axis) for axis in range(grid.dim)))))


def _l1_error(ours: Array, theirs: Array, weights: Array | float) -> float:
    return _relative(np.sum(np.abs(ours - theirs) * weights), np.sum(np.abs(theirs) * weights))


def _moment_error(ours: Array, theirs: Array, squares: Array) -> float:
    return _relative(abs(np.sum((ours - theirs) * squares)), np.sum(np.abs(theirs) * squares))


def _relative(error: float, size: float) -> float:
    return float(error / size) if size else math.inf if error else 0.0
