"""Solves on ever finer uneven cells."""

import math
from collections.abc import Iterator

import numpy as np

from fracpme.equation import has_forces
from fracpme.exceptions import LimitError
from fracpme.functions.outlines.outline import NoOutlineError
from fracpme.lattice.levels.first_look import SHORTEST
from fracpme.lattice.limits import length_reached
from fracpme.lattice.uneven.resolution import SMALLEST_FEATURE
from fracpme.lattice.uneven.run import UnevenRun
from fracpme.lattice.uneven.start import Start
from fracpme.methods import prices
from fracpme.methods.halving import Estimator, halving_levels, refinement
from fracpme.methods.method import Level, Method, OutOfReach, Unsuitable
from fracpme.methods.request import Request
from fracpme.methods.work import OutOfWork, Work
from fracpme.mobilities.base import at_zero

_FEWEST_CELLS = 16
# Levels with 1 + 2 + 4 times those cells take about three steps for each cell, and as much work for refits.
_THREE_LEVELS = 7 * _FEWEST_CELLS * 3 * 2 * (prices.UNEVEN_STEP[0] + 2 * prices.UNEVEN_EVALUATION[0])


class Uneven(Method):
    """Cells that are small only where, and while, the solution needs them."""

    name = "lattice"
    takes = frozenset({"potential", "interaction", "radial"})
    floor = 1e-8

    def __init__(self, request: Request, work: Work) -> None:
        super().__init__(request, work)
        mobility = request.equation.mobility
        if (request.dim > 1 and not request.equation.radial) or request.steady or not request.duration:
            raise Unsuitable("uneven cells follow a flow on the line or a radial one, for a finite time")
        if not mobility.lipschitz or at_zero(mobility) > 0 or mobility.crest < math.inf:
            raise Unsuitable("uneven cells need a mobility that rises from 0, with a finite slope")
        # Aim at the fewest cells that can meet the tolerance, if the work may allow them. A rival that needs less than
        # those will cost should not be held up.
        doublings = math.log2(1.1 * math.sqrt(SMALLEST_FEATURE / request.tol) / _FEWEST_CELLS)
        within_reach = doublings > 2 and _THREE_LEVELS * 4 ** (doublings - 2) < work.limit
        self._first_cells = _FEWEST_CELLS * 2 ** (doublings % 1 + (doublings >= 3) if within_reach else 0)
        self.opening = _THREE_LEVELS * 2 ** (doublings - 2 if within_reach else 0)

    def levels(self) -> Iterator[Level | None]:
        try:
            yield from self._levels()
        except (NoOutlineError, LimitError) as error:
            raise OutOfReach(f"Uneven cells cannot take this problem: {str(error).partition(';')[0]}.") from error

    def _levels(self) -> Iterator[Level | None]:
        request, work, dim = self.request, self.work, self.request.equation.radial or 1
        start = Start(request.initial, dim)
        if start.scale <= np.abs(start.far).sum():
            raise OutOfReach("The data is zero.")
        # How far the pressure alone spreads the mass. Under forces it may go far less, which the first level shows.
        durations, least = (t - request.start for t in request.times), math.pow(SHORTEST, 1 / dim)
        reached = [length_reached(request.equation, start.scale, dim, each, least) ** dim for each in durations]
        forced = has_forces(request.equation)

        def run_at(level: float) -> UnevenRun:
            # An estimate needs two finer levels. And a long flow under forces is for even cells, which see it settle.
            end = math.inf if level else work.spent + work.left / (64 if forced else 7)

            def spend(units: float) -> None:
                work.spend(units)
                if work.spent > end:
                    raise OutOfWork

            seen = estimator.finest.lengths if estimator.finest else [length / 1024 for length in reached]
            spreads = list(map(min, reached, seen)) if forced else reached
            return UnevenRun(request, start, self._first_cells * refinement(level), spreads, spend)

        estimator = Estimator(request, run_at)
        return halving_levels(estimator.level, request.tol, work)
