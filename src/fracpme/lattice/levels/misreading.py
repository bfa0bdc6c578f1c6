"""The error from reading a source at the centres of even cells, where its averages over the cells are meant.

Levels that all miss a narrow peak, or that are all in step with a wave, agree with one another. So the source is read
once more, at many points of each cell, and the difference is summed up as it would be in v.
"""

import math
from typing import TypeGuard

import numpy as np
from scipy import ndimage

from fracpme.grid import Grid
from fracpme.lattice.domains.base import Domain
from fracpme.numerics.arrays import Array
from fracpme.results.state import State
from fracpme.terms.base import MeshTerm, Term, writes

SAMPLES = {1: 2**15, 2: 2**19, 3: 2**19}  # of one state, by dimension
_WITHOUT_ARRAYS = 16  # a function that takes one point at a time gets this many times fewer
_INSET = 2.0**-30  # of a cell, so that a jump on a face is read on the right side
_MOST_AT_ONCE = 2**20  # samples, to bound the memory
_NUDGE = 2.0**-10  # the share by which u is lowered, to see how the sources respond


def is_sampled_source(term: Term) -> TypeGuard[MeshTerm]:
    """Whether the term adds a function of the position that can be read anywhere."""
    return isinstance(term, MeshTerm) and writes(term, "rate") and writes(term, "sampled", base=MeshTerm)


def response_time(sources: list[MeshTerm], state: State, domain: Domain, t: float) -> float:
    """The time in which the sources make up for an error in the mass of this state; inf if they do not."""
    grid = state.grid
    weights = domain.geometry.weights(state.grid)
    x = np.ix_(*map(grid.centers, range(grid.dim)))
    u = state.density / weights
    response = sum(term.sampled((1 - _NUDGE) * u, *x, t=t) - term.sampled(u, *x, t=t) for term in sources)
    restoring = float(np.nansum(response * np.sign(u) * weights)) / _NUDGE
    return float(np.abs(state.density).sum()) / restoring if restoring > 0 else math.inf


def misread_rate(term: MeshTerm, state: State, domain: Domain, t: float) -> float:
    """The largest error in dv/dt that the term makes on this state of a march, at the time t."""
    grid = state.grid
    weights = domain.geometry.weights(state.grid)
    samples = SAMPLES[grid.dim] / (1 if term.takes_arrays else _WITHOUT_ARRAYS)
    intervals = max(math.floor(math.pow(samples / grid.size, 1 / grid.dim)) - 1, 2)
    # An odd number of intervals is in step with no wave that fits the cells of the levels, which halve.
    shares = np.linspace(_INSET, 1 - _INSET, intervals + 1 + (intervals % 2 == 0 and intervals > 2))
    u = _towards_neighbours(state.density / weights)
    excess = (_averages(term, u, grid, np.array([0.5]), t) - _averages(term, u, grid, shares, t)) * weights
    for axis in range(grid.dim):
        excess = excess.cumsum(axis)
    return float(np.abs(excess).max()) * grid.cell_volume


def _towards_neighbours(u: Array) -> Array:
    """Halfway to the largest value nearby, since the misread part of a cell would have gone a neighbour's way."""
    highest = ndimage.maximum_filter(u, 3)
    lowest = ndimage.minimum_filter(u, 3)
    return (u + np.where(highest >= -lowest, highest, lowest)) / 2


def _averages(term: MeshTerm, u: Array, grid: Grid, shares: Array, t: float) -> Array:
    """The cell averages of the term's function by the trapezoidal rule, with nodes at these shares of each side."""
    count = len(shares)
    rule = np.ones(count)
    rule[[0, -1]] = 0.5
    rule /= rule.sum()
    nodes = [grid.edges(axis)[:-1, None] + grid.h * shares for axis in range(grid.dim)]
    layers = max(_MOST_AT_ONCE * grid.shape[0] // (grid.size * count**grid.dim), 1)
    slabs = []
    for first in range(0, grid.shape[0], layers):
        rows = slice(first, first + layers)
        density = u[rows]
        for axis in range(grid.dim):
            density = density.repeat(count, axis)
        values = term.sampled(density, *np.ix_(nodes[0][rows].ravel(), *map(np.ravel, nodes[1:])), t=t)
        values = np.where(np.isfinite(values), values, 0)  # the march reports these, if it meets them
        for axis in range(grid.dim):
            values = np.moveaxis(values, axis, -1)
            values = np.moveaxis(values.reshape(*values.shape[:-1], -1, count) @ rule, -1, axis)
        slabs.append(values)
    return np.concatenate(slabs)
