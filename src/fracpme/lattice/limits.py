"""The limits of a run, and the refusals that come from them."""

import math

import numpy as np

from fracpme.equation import Equation, diffusivity, extensions, potential_of, spreading_rate, spreads_freely
from fracpme.exceptions import LimitError
from fracpme.functions.features import escape_time
from fracpme.grid import occupied
from fracpme.inputs.arguments import integer, number
from fracpme.inputs.times import MAX_OUTPUT_CELLS
from fracpme.results.state import State

MAX_STEPS = 10**7
MAX_CELLS = 2**23
TAIL_TOLERANCE = 1e-4
MAX_TAIL_CELLS = 2**17
MOST_CHANGE = 1 / 8  # the share by which the rates of terms may change u in a step, however coarse the cells are

# The share of `tail_tolerance` to which tails like a Gaussian's are followed. That takes some 40% more cells an axis.
LIGHT_TAILS = 1e-4

FLUX_WITHOUT_MASS = (
    "With f(0) > 0, as for m = 1, a potential or an interaction drives a flux even where u = 0, and no window holds it "
    "unless they level off far away; use m > 1, or periodic="
)

LEAST_TAIL_TOLERANCE = 1e-15  # round-off
MOST_TAIL_TOLERANCE = 0.1

_LONGEST = 1e99  # the search for a length ends here, so that its cube is still a float
_MOST_SPREAD = 1e50  # and so is the number of cells, if the length has grown by no more than this factor
_STRIDES = 1024, 4, 1.3, 1.05  # the factors by which that search advances, each in its turn
_FRONT = 0.01  # of the maximum: the height that counts as the front. A thinner tail may fade before it gets far.
_WAYPOINTS = 2048  # at which V is read along the way of a front


class Limits:
    """The keywords of `Scheme.solve` that bound its work, and `most_change`, which only the levels set."""

    def __init__(
        self,
        max_steps: float = MAX_STEPS,
        max_cells: float = MAX_CELLS,
        tail_tolerance: float = TAIL_TOLERANCE,
        max_tail_cells: float = MAX_TAIL_CELLS,
        max_output_cells: float = MAX_OUTPUT_CELLS,
        most_change: float = MOST_CHANGE,
    ) -> None:
        self.most_change = most_change
        self.max_steps = integer("max_steps", max_steps)
        self.max_cells = integer("max_cells", max_cells)
        self.tail_tolerance = number("tail_tolerance", tail_tolerance, LEAST_TAIL_TOLERANCE, MOST_TAIL_TOLERANCE)
        self.max_tail_cells = integer("max_tail_cells", max_tail_cells)
        self.max_output_cells = integer("max_output_cells", max_output_cells)

    @property
    def tail_cells(self) -> int:
        """The cells up to which a window follows tails."""
        return min(self.max_tail_cells, self.max_cells)

    def check_cells(self, count: float, h: float, what: str, *, window_helps: bool = False) -> None:
        """Refuses too many cells. A narrower `window=` helps only where the data has already been sampled."""
        if count > self.max_cells:
            window = ", bound the run with a narrower window=," if window_helps else ""
            raise LimitError(
                f"{what} needs about {count:.3g} cells at h = {h:g}, more than max_cells = {self.max_cells}; "
                f"use a larger h{window} or raise max_cells"
            )


def cells_reached(equation: Equation, mass: float, dim: int, h: float, duration: float, least: float) -> float:
    """About how many cells a mass covers after this time, if that is known to be more than `least`; else `least`.

    With forces or in a box it need not spread at all.
    """
    start = h * math.pow(least, 1 / dim)
    length = length_reached(equation, mass, dim, duration, start) if spreads_freely(equation) else start
    return least * min(length / start, _MOST_SPREAD) ** dim


def length_reached(equation: Equation, mass: float, dim: int, duration: float, least: float) -> float:
    """About how far the pressure and diffusion spread a mass in this time, if that is more than `least`; else `least`.

    By the equation's scaling, a mass M has spread over a length L, at least, when t times the `spreading_rate`
    at the height M / L^d is 1.
    """

    def reaches(length: float) -> bool:
        try:
            rate = spreading_rate(equation, mass / math.pow(length, dim), length)
        except OverflowError:
            return True
        return not duration * rate <= 1  # NaN stands for an overflow too

    jumps_to_infinity = equation.s == 0 and diffusivity(equation, 0) > 0
    if mass == 0 or jumps_to_infinity or not reaches(least):
        return least
    length = least
    for factor in _STRIDES:
        while length < _LONGEST and reaches(length * factor):
            length *= factor
    return length * _STRIDES[-1]


def check_runaway(equation: Equation, start: State, duration: float, limits: Limits) -> None:
    """Refuses a run whose front has to cross more cells than the run may take steps.

    This is known on the line, for f(u) = u, data of one sign and a fixed V alone: the pressure then pushes each front
    outwards, so the front moves at least at the speed -V'. It crosses at most one cell in an explicit step.
    """
    potential = potential_of(equation)
    grid = start.grid
    u = start.density
    if potential is None or potential.depends_on_time or extensions(equation) != ["potential"] or equation.m != 2:
        return
    if grid.dim > 1 or u.min() * u.max() < 0 or not u.any():
        return
    distances = grid.h * np.geomspace(1, limits.max_steps + 1, _WAYPOINTS)
    bulk = occupied(u, grid, _FRONT * np.abs(u).max())
    for outwards, front in zip((-1, 1), bulk.bounds[0], strict=True):
        time = escape_time(potential, front, outwards * distances, np.sign(u.sum()))
        if time < duration / 2:
            raise LimitError(
                f"the potential drives the mass away: by t = {start.t + time:.3g} it has crossed more cells than "
                f"max_steps = {limits.max_steps}; end the run well before that, or bound it with window="
            )
