"""Solves at a wall at ever higher resolutions."""

import math
from collections.abc import Iterator

import numpy as np

from fracpme.functions.outlines.outline import NoOutlineError
from fracpme.grid import Grid, padded
from fracpme.initial.base import InitialData, averages_of, support_of
from fracpme.lattice.graded.run import GradedRun
from fracpme.lattice.uneven.start import Start
from fracpme.methods.halving import Estimator, halving_levels, refinement
from fracpme.methods.method import Level, Method, OutOfReach, Unsuitable
from fracpme.methods.request import Request
from fracpme.methods.work import Work
from fracpme.numerics.arrays import largest
from fracpme.results.state import State

_COARSEST = 24
_FINE_CELLS = 2**17


class Graded(Method):
    """Cells that shrink towards a wall, where mass piles up like distance^(s-1) and even cells have the order s."""

    name = "lattice"
    takes = frozenset({"walls", "potential", "interaction", "diffusion", "source", "strength"})
    floor = 1e-8
    opening = 2e5

    def __init__(self, request: Request, work: Work) -> None:
        super().__init__(request, work)
        equation = request.equation
        if equation.walls is None or request.dim > 1 or not request.duration:
            raise Unsuitable("graded cells follow a flow at a wall on the line")
        if equation.strength < 0 or equation.mobility.crest < math.inf:
            raise Unsuitable("graded cells take neither an attractive pressure nor a mobility that falls")
        is_free = equation.potential is None and equation.interaction is None
        if np.isinf(equation.walls).any() and (equation.source is not None or (request.steady and is_free)):
            raise Unsuitable("on a half-line, graded cells take no source, and need a force for a steady state")
        self._start = _outlined(request.initial)
        if not self._start.scale and equation.source is None:
            raise Unsuitable("the data is zero")
        # Even cells have the order s here. They are of use only where u may blow up, which they can tell.
        self.needs_no_rival = equation.interaction is None and equation.source is None

    def levels(self) -> Iterator[Level | None]:
        def run_at(level: float) -> GradedRun:
            scale = estimator.finest.scale if estimator.finest else math.inf
            return GradedRun(self.request, self._start, _COARSEST * refinement(level), scale, self.work)

        estimator = Estimator(self.request, run_at)
        for level in halving_levels(estimator.level, self.request.tol, self.work):
            yield level
            if level and level.obstacle:
                raise OutOfReach(level.obstacle)


def _outlined(initial: InitialData | State) -> Start:
    """Data that is too intricate to outline, such as a long table, is read from its averages on fine cells."""
    try:
        return Start(initial)
    except NoOutlineError as error:
        assert isinstance(initial, InitialData)
        ((low, high),) = support_of(initial, 1e-12)
        if not math.isfinite(high - low):
            raise Unsuitable(str(error)) from error
        grid = padded(Grid.covering(((low, high),), (high - low) / _FINE_CELLS), 1)
        averages = averages_of(initial, grid)
        start = Start(State(0, grid, averages))
        start.doubt += largest(np.abs(np.diff(averages))) * grid.h  # a jump or a point mass, anywhere in its cell
        return start
