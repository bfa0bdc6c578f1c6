"""From initial data to the first state."""

import math

import numpy as np
from numpy.typing import ArrayLike

from fracpme.equation import Equation, boundaries_of, has_sources, require_dim
from fracpme.exceptions import ArgumentError
from fracpme.initial.base import InitialData, support_of
from fracpme.initial.labelled import from_array
from fracpme.initial.tabulated import Cells
from fracpme.inputs.arguments import Bounds
from fracpme.inputs.coordinates import has_coordinates
from fracpme.lattice.domains.choice import domain_of
from fracpme.lattice.limits import Limits
from fracpme.lattice.magnitudes import check_spacing
from fracpme.results.state import State, shape_of

_FAINTEST = 1e-16  # the share of the mass in the tails that are cut from data, however light those are
_FAINT = 1e-12  # data has tails if it takes a smaller box to leave out this share


def placed(values: ArrayLike, h: float, ends: Bounds | None) -> InitialData:
    """An array of cell averages as data, in a domain with these ends. Without coordinates, it lies against one."""
    if not ends or has_coordinates(values):
        return from_array(values, h)
    if len(ends) not in (Cells(values, h).dim, np.ndim(values)):  # one column is data on the line, or a strip
        return from_array(values, h)
    counts = np.shape(values) if np.ndim(values) == len(ends) else [np.size(values)]
    corner = [_first_edge(low, high, h * count) for (low, high), count in zip(ends, counts, strict=True)]
    return Cells(values, h, corner)


def _first_edge(low: float, high: float, length: float) -> float:
    if low > -math.inf:
        return low
    if high < math.inf:
        return high - length
    return -length / 2


def first_state(
    equation: Equation, initial: InitialData | State, h: float, limits: Limits, window: Bounds | None = None
) -> tuple[State, float]:
    """The state that a march of this equation starts from, and the share of the mass in the tails that it misses.

    A state keeps its time and its mass, on whatever lattice it was.
    """
    check_spacing(h)
    domain = domain_of(equation)
    dim = initial.dim
    require_dim(equation, dim)
    if window is not None and domain.box is not None:
        raise ArgumentError(
            f"window= cannot be used with {boundaries_of(equation).keyword}=, which no mass leaves; leave it out"
        )
    if window is not None and len(window) != dim:
        raise ArgumentError(f"window must have a (low, high) pair for each of the {dim} axes, not {len(window)}")
    if not isinstance(initial, State):
        return domain.lay(initial, h, limits, window)
    if initial.t == math.inf:
        raise ArgumentError("a run cannot resume at t = inf, from a steady state; pass attrs.evolve(state, t=0)")
    if (grid := shape_of(initial).lattice) is not None and grid.h == h and domain.holds(initial):
        return initial, 0.0
    cells, cut = domain.lay(shape_of(initial), h, limits)
    return State(initial.t, cells.grid, cells.density, cells.escaped, initial.outflow), cut


def uncounted_mass(equation: Equation, initial: InitialData | State, first: State, cut: float) -> float:
    """A bound on the mass of the data that is neither on the cells of `first` nor in its `escaped`.

    It is 0 in a box, and wherever nothing could make that mass grow.
    """
    if boundaries_of(equation).is_bounded or not has_sources(equation):
        return 0.0
    if first.escaped.any() or isinstance(initial, State):
        return 0.0
    has_tails = support_of(initial, _FAINTEST) != support_of(initial, _FAINT)
    return max(cut, _FAINTEST * has_tails) * shape_of(first).absolute_mass
