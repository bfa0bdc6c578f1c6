"""The answer when no time passes: the data itself, on cells that resolve it."""

from fracpme.lattice.levels.sampled import FINE_TAIL, SampledProblem
from fracpme.lattice.limits import Limits
from fracpme.methods.estimate import ROUND_OFF
from fracpme.methods.method import Level
from fracpme.methods.request import Request
from fracpme.results.gaps import largest_gap
from fracpme.results.solution import Stats
from fracpme.results.state import State

# The cells are halved until there are this many, and at most this often.
_MOST_CELLS = 2**18
_MOST_HALVINGS = 6
_LEAST_FALL = 4  # a distance that all those halvings do not divide by this is that of a point mass


def data_as_level(request: Request) -> Level:
    """The estimate is the distance to cells of twice the width, which are halved until it is within the tolerance.

    At a point mass that distance never falls. Such data is shown on the cells of the first look, and counts as exact.
    """
    sampled = SampledProblem(request)
    limits = Limits(tail_tolerance=FINE_TAIL)

    def laid(h: float) -> State:
        return sampled.domain.geometry.presented(sampled.start(h, limits)[0])

    def gap(a: State, b: State) -> float:
        return largest_gap(a, b) / (sampled.scale or 1)

    first = state = sampled.domain.geometry.presented(sampled.fine)
    h = sampled.fine.grid.h
    cells = sampled.fine.grid.size
    gaps = [gap(first, laid(sampled.spacing(2 * h)))]
    while gaps[-1] > request.tol and len(gaps) <= _MOST_HALVINGS and cells < _MOST_CELLS:
        h = h / 2
        cells = cells * 2**request.dim
        coarser = state
        state = laid(h)
        gaps.append(gap(state, coarser))
    if gaps[-1] > max(request.tol, gaps[0] / _LEAST_FALL):
        state = first
        h = sampled.fine.grid.h
        gaps = [0.0]
    return Level([state], max(gaps[-1], ROUND_OFF), 1.0, Stats(0, 0, 0), {"h": h, "scale": sampled.scale})
