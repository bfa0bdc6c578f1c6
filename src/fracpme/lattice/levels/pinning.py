"""Tells the motion of the flow from what comes of the lattice's preference for some positions of a body.

A weak force cannot pull a body that attraction holds together out of such a position. Every level then leaves it stuck
in the same place, and their differences show nothing. And without a potential every shift of a steady state is steady
too, so the discrete solution creeps towards such a position, by up to half a cell. That only adds to the error.
"""

import itertools
import math

import numpy as np
from scipy import ndimage

from fracpme.equation import terms_of
from fracpme.grid import hull, padded, transfer
from fracpme.lattice.domains.choice import domain_of, domain_under
from fracpme.lattice.parts import Parts
from fracpme.lattice.pressure import CellFields
from fracpme.numerics.arrays import Array, along, marginal
from fracpme.results.gaps import largest_gap
from fracpme.results.state import State, shape_of

_THIN = 1e-3  # of the maximum: less than this does not join two bodies
_MOST_BODIES = 8  # only the heaviest are looked at, since each costs a pressure
_SHIFT = 2  # cells. A body that is nearer to its place of rest differs between levels, which the estimate sees.
_LEAST_FORCE = 1e-11  # of the largest velocity, below which a force is round-off
_LEAST_MOBILITY = 1e-300  # keeps a mobility that vanishes from dividing by zero

STUCK = (
    "A weak force should move a separate body of the mass, but the lattice holds the body in place, so the flow is not "
    "at rest and the result lacks this slow drift. Ask for an earlier time, or start with the bodies closer together."
)


def only_shifted(before: State, after: State) -> bool:
    """Whether a shift by less than a cell accounts for most of the change in v."""
    if before.grid.h != after.grid.h:
        return False
    grid = after.grid if domain_under(after.grid).box else padded(hull([before.grid, after.grid]), 1)
    old, new = (transfer(state.density, state.grid, grid) for state in (before, after))
    shifted = old.copy()
    middle = (old + new) / 2
    for axis in range(grid.dim):
        per_cell = (np.roll(middle, 1, axis) - np.roll(middle, -1, axis)) / 2
        cells = _best_multiple(*(marginal(change, axis).cumsum() for change in (per_cell, new - old)))
        shifted += np.clip(cells, -1, 1) * per_cell
    unexplained = largest_gap(State(after.t, grid, shifted, before.escaped), after)
    return unexplained < largest_gap(before, after) / 2


def _best_multiple(unit: Array, target: Array) -> float:
    size = np.abs(unit).max()
    return float((unit / size) @ target / ((unit / size) @ unit)) if size else 0.0


def missed_drift(before: State, after: State, parts: Parts, duration: float) -> float:
    """About the largest error in v that stuck bodies make after `duration`, which may be infinite.

    `before` and `after` are two states of the run, far apart in time.
    """
    if parts.equation.interaction is None or any(term.depends_on_time for term in terms_of(parts.equation)):
        return 0.0
    domain = domain_of(parts.equation)
    grid = domain.marked(domain.cells(padded(after.grid, _SHIFT + 1).bounds, after.grid.h))
    states = [State(after.t, grid, shape_of(state).cell_averages(grid)) for state in (before, after)]
    size = np.abs(states[1].density)
    labels, _ = ndimage.label(size > _THIN * size.max())
    heaviest = np.argsort(-np.bincount(labels.ravel(), size.ravel())[1:])[:_MOST_BODIES] + 1
    most = 0.0
    for label, axis in itertools.product(heaviest, range(grid.dim)):
        body = labels == label
        others = (labels != label) & (labels > 0)
        if grid.walled and body.take([0, -1], axis).any():  # a wall bears the force
            continue
        speed, growth = min(_speed(state, body, others, parts, axis) for state in states)
        height = float(marginal(size * body, axis).max()) * grid.cell_volume / grid.h  # the change in v for each length
        change = marginal((states[1].density - states[0].density) * body, axis).cumsum() * grid.cell_volume
        due_shift = min(speed * (after.t - before.t), _SHIFT * grid.h)
        is_stuck = np.abs(change).max() < due_shift * height / 2
        if speed and is_stuck:
            mass = float(size[body].sum()) * grid.cell_volume
            most = max(most, min(_travel(speed, growth, duration) * height, mass))
    return most


def _speed(state: State, body: Array, others: Array, parts: Parts, axis: int) -> tuple[float, float]:
    """How fast the body should move as a whole, and the rate at which that speed grows with the distance.

    A rigid motion at the speed c has the flux c u = f Φ, so the force ∫ u Φ is c ∫ u² / f. The lattice gives the body a
    false force on itself, so we take only the rest. But a nonlinear, nonlocal pressure has a true one, and then the
    force counts only as far as it shows both with that part and without it.
    """
    u = state.density * body

    def velocity(density: Array) -> Array:
        faces = CellFields(State(state.t, state.grid, density), parts).velocity(axis)
        return np.asarray(faces[along(axis, slice(1, None))] + faces[along(axis, slice(None, -1))]) / 2

    outer = velocity(state.density * others)
    forces = np.array([np.sum(np.roll(u, shift, axis) * outer) for shift in (-_SHIFT, 0, _SHIFT)])
    if (forces * np.sign(forces[1])).min() <= _LEAST_FORCE * np.abs(outer).max() * np.abs(u).sum():
        return 0.0, 0.0
    size = np.abs(u[u != 0])
    force = abs(forces[1])
    if parts.equation.pressure_exponent != 1 and parts.equation.s < 1:
        force = min(force, abs(np.sum(u * velocity(state.density))))
    growth = np.sign(forces[1]) * math.log(forces[2] / forces[0]) / (2 * _SHIFT * state.grid.h)
    friction = np.sum(size**2 / np.maximum(parts.equation.mobility(size), _LEAST_MOBILITY))
    return float(force / friction), float(growth)


def _travel(speed: float, growth: float, duration: float) -> float:
    """The solution of x' = speed exp(2 growth x), since whatever pulls the body may come to meet it."""
    reach = 2 * growth * speed * duration
    if not reach < 1:  # NaN too, for an endless duration
        return math.inf
    return -math.log1p(-reach) / (2 * growth) if growth else speed * duration
