"""Solves at a wall at ever higher resolutions."""

import math
import sys
from collections.abc import Iterator

import numpy as np

from fracpme.equation import boundaries_of, terms_of
from fracpme.functions.decomposition.segments import TooIntricateError
from fracpme.grid import Grid, padded
from fracpme.initial.base import InitialData, averages_of, support_of
from fracpme.lattice.graded.problem import GradedProblem
from fracpme.lattice.graded.run import GradedRun
from fracpme.lattice.uneven.search import BreakpointSearch
from fracpme.lattice.uneven.start import Start
from fracpme.lattice.uneven.terms import TermSum
from fracpme.methods.estimator import Estimator, refinement
from fracpme.methods.method import Level, Method, OutOfReach, Unsuitable
from fracpme.methods.request import Request
from fracpme.methods.schedules import halving_levels
from fracpme.methods.work import Task, Work
from fracpme.mobilities.base import at_zero
from fracpme.numerics.arrays import largest
from fracpme.results.state import State
from fracpme.terms.base import MeshTerm, Term, writes
from fracpme.terms.injection import InjectionTerm

_COARSEST = 24  # the resolution N of the first level
_FINE_CELLS = 2**17  # on which data is averaged that is too intricate to decompose
_FAINT_TAIL = 1e-12  # the share of such data that may lie beyond those cells: far below the floor of the method
_HEAD_START = 1e6  # about the work of four digits at an absorbing end
_MOST_DIMENSIONS = 10  # beyond which the least cell, at 1e-40 of the volume, is too wide to stand for a point mass


class Graded(Method):
    """Cells that shrink towards a wall, where mass piles up like distance^(s-1) and even cells have the order s.

    They also shrink towards an absorbing end, where even cells have the order 1.

    They leave to even cells a negative strength, a mobility that falls, a user's term, a function as the source on a
    half-line, and a body of mass under W that touches no wall.
    """

    name = "lattice"
    takes = frozenset({"walls", "absorbing", "radial", "strength"})
    floor = 1e-8  # its errors fall like 1 / N², and its dense matrices rule out N = 1e4
    least_work = 2e5  # about that of its first three levels

    def __init__(self, request: Request, work: Work) -> None:
        super().__init__(request, work)
        equation = request.equation
        terms = TermSum(terms_of(equation))
        _require_suitable(request, terms)
        start = _decomposed(request.initial, request.space_dim)
        try:
            injection = Start(equation.source, request.space_dim) if isinstance(equation.source, InitialData) else None
        except TooIntricateError as error:
            raise Unsuitable(f"as its source, {error}") from error
        self._problem = GradedProblem(request, start, injection, terms, BreakpointSearch(request, terms.all))
        has_mass = start.scale or _has_source_function(terms) or (injection and injection.scale)
        if not has_mass:
            raise Unsuitable("the data is zero")

        # Even cells have the order s at a wall, and 1 at an absorbing end. They are of use where u may blow up, which
        # they can tell. Without a wall, their explicit steps also follow a sharp front more cheaply.
        has_reaction = any(term.depends_on_density for term in terms.sources)
        may_blow_up = terms.has_interaction or has_reaction
        jumps_far = at_zero(equation.mobility) > 0 and equation.strength > 0 and equation.s > 0
        is_smooth = jumps_far or any(term.has_tails for term in terms.exchanges)
        is_better = bool(equation.walls) or request.steady or is_smooth
        self.needs_no_rival = is_better and not may_blow_up
        if is_better and equation.absorbing:
            self.head_start = _HEAD_START

    @classmethod
    def takes_term(cls, term: Term) -> bool:
        """Newton's method needs the derivative of a velocity by the density, which is known for a convolution only."""
        follows_density = writes(term, "pressure", "velocity") and term.depends_on_density
        return isinstance(term, MeshTerm) and (term.convolves_with is not None or not follows_density)

    def levels(self) -> Iterator[Level | None]:
        def run_at(depth: float) -> Task[GradedRun]:
            scale = estimator.finest.scale if estimator.finest else 0.0
            return GradedRun(self._problem, _COARSEST * refinement(depth), scale, self.work).completed()

        estimator = Estimator(self.request, run_at)
        for level in halving_levels(estimator, self.request.tol, self.work):
            yield level
            if level and level.caveat:  # its only one is the resolution of floating point, which no finer level cures
                raise OutOfReach(level.caveat)


def _require_suitable(request: Request, terms: TermSum) -> None:
    """Refuses a domain or an equation that graded cells do not take."""
    equation = request.equation
    ends = boundaries_of(equation).ends
    has_one_axis = bool(equation.absorbing) if equation.radial else request.dim == 1
    if ends is None or not has_one_axis or not request.duration:
        raise Unsuitable("graded cells follow a flow between ends on the line, or in an absorbing ball")
    if request.space_dim > _MOST_DIMENSIONS:
        raise Unsuitable(f"its shells work for radial up to {_MOST_DIMENSIONS}")
    if equation.strength < 0 or equation.mobility.crest < math.inf:
        raise Unsuitable("graded cells take neither an attractive pressure nor a mobility that falls")
    is_half_line = np.isinf(ends).any()
    never_settles = request.steady and not (terms.fixed or terms.moving)
    if is_half_line and (_has_source_function(terms) or never_settles):
        raise Unsuitable("on a half-line, graded cells cannot find a source, and need a force for a steady state")


def _has_source_function(terms: TermSum) -> bool:
    """Whether a source is a function, which unlike an injection does not say where it acts."""
    return not all(isinstance(term, InjectionTerm) for term in terms.sources)


def _decomposed(initial: InitialData | State, dim: int) -> Start:
    """Data that is too intricate to decompose, such as a long table, is read from its averages on fine cells."""
    try:
        return Start(initial, dim)
    except TooIntricateError as error:
        assert isinstance(initial, InitialData)
        low, high = support_of(initial, _FAINT_TAIL)[0]
        if dim > 1 or not math.isfinite(high - low):
            raise Unsuitable(str(error)) from error
        grid = padded(Grid.covering(((low, high),), (high - low) / _FINE_CELLS), 1)
        averages = averages_of(initial, grid)
        if largest(np.abs(averages)) * grid.h < sys.float_info.min:
            raise Unsuitable(str(error)) from error
        start = Start(State(0, grid, averages))
        start.doubt += largest(np.abs(np.diff(averages))) * grid.h  # a jump or a point mass, anywhere in its cell
        return start
