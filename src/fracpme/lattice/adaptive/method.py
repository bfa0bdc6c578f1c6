"""Solves on ever finer adaptive cells."""

import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from fracpme.equation import has_forces, terms_of
from fracpme.exceptions import ArgumentError
from fracpme.functions.decomposition.segments import TooIntricateError
from fracpme.lattice.adaptive.spread import SpreadRun
from fracpme.methods import prices
from fracpme.methods.estimator import Estimator, refinement
from fracpme.methods.method import Level, Method, OutOfReach, Unsuitable
from fracpme.methods.request import Request
from fracpme.methods.schedules import aimed_levels
from fracpme.methods.work import Task, Work
from fracpme.mobilities.base import at_zero
from fracpme.terms.base import MeshTerm, Term, writes

if TYPE_CHECKING:
    from fracpme.lattice.adaptive.problem import AdaptiveProblem

# The first N is this over the root of tol, so that the third level meets tol on an easy problem.
_FIRST = 0.055
_COARSEST = 5.0  # the least first N
_COARSEST_ON_SHELLS = 10.0  # with less, a single shell may hold a third of the mass
_FINEST_FIRST = 48.0  # the largest first N
_STAGES = 8  # about the fewest stages of time steps that a run takes, for each unit of N
_CELLS = 80  # about those of an easy problem
_FLOOR_ON_SHELLS = 1e-6  # their pressure is of order 2, like that of even cells
_MOST_DIMENSIONS = 50  # beyond which the volumes of shells soon leave floating point
_LEAST_SPREAD = 1 / 1024  # under forces, the share of its free spread that a solution is first taken to reach


SpreadRunMaker = Callable[["AdaptiveProblem", float, list[float]], Task[SpreadRun]]  # from N and the spreads


class Adaptive(Method):
    """Cells of high order that are small only where, and while, the solution needs them.

    They leave to even cells an interaction or a potential at m = 1 in the whole space, and radial diffusion.

    `runs` makes each run, if the request stands for the sum of several species.
    """

    name = "lattice"
    takes = frozenset({"periodic", "reflecting", "radial", "strength"})
    floor = 1e-10  # its errors fall like 1 / N², and N = 1e5 is beyond any usual bound on work

    def __init__(self, request: Request, work: Work, runs: SpreadRunMaker | None = None) -> None:
        super().__init__(request, work)
        self._runs = runs
        equation = request.equation
        _require_suitable(request)
        if equation.radial:
            self.floor = _FLOOR_ON_SHELLS
        coarsest = _COARSEST_ON_SHELLS if equation.radial else _COARSEST
        resolution = max(_FIRST / math.sqrt(request.tol), coarsest)
        self._first = min(resolution, _FINEST_FIRST)
        # A tol that asks for more than `_FINEST_FIRST` takes more levels, so the work follows the N that it asks for.
        price_of_stage = prices.ADAPTIVE_STAGE + _CELLS * prices.ADAPTIVE_UPDATE
        self.least_work = (1 + 2 + 4) * resolution * _STAGES * price_of_stage  # of three levels

    @classmethod
    def takes_term(cls, term: Term) -> bool:
        return isinstance(term, MeshTerm)

    def levels(self) -> Iterator[Level | None]:
        try:
            yield from self._levels()
        except (TooIntricateError, ArgumentError) as error:
            # Its domain is wider than that of even cells. If the fault is real, they meet it too and report it.
            raise OutOfReach(f"Adaptive cells cannot take this problem: {str(error).partition(';')[0]}.") from error

    def _levels(self) -> Iterator[Level | None]:
        # These import Numba, and compile or load the kernels.
        from fracpme.lattice.adaptive.problem import AdaptiveProblem
        from fracpme.lattice.adaptive.run import AdaptiveRun

        request = self.request
        work = self.work
        problem = AdaptiveProblem(request)

        def run_at(depth: float) -> Task[SpreadRun]:
            spreads = problem.spreads
            is_forced = has_forces(request.equation) or self._runs is not None
            if is_forced and estimator.finest:  # the last level has shown how far the mass spreads
                spreads = list(map(min, spreads, estimator.finest.lengths))
            elif is_forced:
                spreads = [_LEAST_SPREAD * length for length in spreads]
            resolution = self._first * refinement(depth)
            if self._runs is not None:
                return self._runs(problem, resolution, spreads)
            return AdaptiveRun(problem, resolution, spreads, work).completed()

        estimator = Estimator(request, run_at)
        return aimed_levels(estimator, request.tol, work)


def _require_suitable(request: Request) -> None:
    """Refuses a domain or an equation that adaptive cells do not take."""
    equation = request.equation
    has_one_axis = request.dim == 1 or equation.radial
    if not has_one_axis or not request.duration:
        raise Unsuitable("adaptive cells follow a flow on the line, or a radial one")
    terms = terms_of(equation)
    is_unbounded = not (equation.periodic or equation.reflecting)
    if at_zero(equation.mobility) > 0 and is_unbounded:
        is_forced = any(writes(term, "pressure", "velocity") for term in terms)
        has_endless_pressure = equation.s == 0 and equation.strength
        if is_forced or has_endless_pressure:
            raise Unsuitable("the flux does not fall off far from the mass, so no domain of adaptive cells holds it")
    if request.space_dim > _MOST_DIMENSIONS:
        raise Unsuitable(f"its shells work for radial up to {_MOST_DIMENSIONS}")
    has_diffusion = any(writes(term, "rate") and term.keeps_mass for term in terms)
    if equation.radial and has_diffusion:
        raise Unsuitable("its shells are thin near the centre, which makes diffusion too stiff")
