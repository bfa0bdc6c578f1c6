"""Chooses the axis of a run, and lays the data on graded cells that resolve it."""

import math

import numpy as np

from fracpme.equation import boundaries_of
from fracpme.lattice.graded.cells import GradedAxis
from fracpme.lattice.graded.problem import GradedProblem
from fracpme.lattice.levels.sampled import SHORTEST
from fracpme.lattice.limits import length_reached
from fracpme.lattice.uneven.start import Start
from fracpme.methods import prices
from fracpme.methods.work import Work
from fracpme.numerics.arrays import Array
from fracpme.numerics.balls import ball_radius, ball_volume, sphere_area

_FAINT = 0.01  # over N², the share of the mass in a tail that the first cells need not cover: far below a run's error
_THINNEST = 10.0  # over N², the thickness of the first cells at a jump or a point mass, as a share of the length
_MOST_LAYINGS = 12  # of the data, each on the cells that the last one asks for


def first_graded_cells(problem: GradedProblem, resolution: float, work: Work) -> tuple[GradedAxis, Array, Array]:
    """The axis, the edges of the first cells, and the masses of the data in them.

    The cells begin evenly spaced in the coordinate y, and are regraded until they fit the data. A point mass gets a
    width that is forgotten by the first output.
    """
    start = problem.start
    dim = problem.request.space_dim
    ends = _ends_of_domain(problem)
    support = _support(problem, ends, resolution)
    absorbs = tuple(boundaries_of(problem.request.equation).absorbs[0].tolist())
    length = _typical_length(problem, ends, support)
    axis = GradedAxis(ends.item(0), ends.item(1), length, _power_at_walls(problem), absorbs)

    edges = _evenly_spaced(axis, support, round(resolution))
    masses = _masses_of_data(start, axis, edges, work)
    if not start.scale:
        return axis, edges, masses
    for _ in range(_MOST_LAYINGS):
        narrowest = _volumes_of_layers(edges[:-1], length, _THINNEST / resolution**2, dim)
        edges = axis.regraded(edges, masses / start.scale, resolution, narrowest)
        masses = _masses_of_data(start, axis, edges, work)
        if axis.fits(edges, masses / start.scale, resolution):
            break
    return axis, edges, masses


def _ends_of_domain(problem: GradedProblem) -> Array:
    """The two ends, of which one may be infinite. In a ball they are volumes."""
    dim = problem.request.space_dim
    ends = np.ravel(boundaries_of(problem.request.equation).ends or ())
    return ends if dim == 1 else ball_volume(dim, ends)


def _support(problem: GradedProblem, ends: Array, resolution: float) -> Array:
    """The interval that holds the data and the injection but for their faint tails; the domain if both are zero."""
    measures = [each for each in (problem.start, problem.injection) if each and each.scale]
    if not measures:
        return ends
    supports = [each.support(_FAINT * each.scale / resolution**2) for each in measures]
    return np.asarray(np.clip([np.min(supports), np.max(supports)], *ends))


def _typical_length(problem: GradedProblem, ends: Array, support: Array) -> float:
    """The least of the spread of the mass, its extent from the nearer end and the domain; 1 if all are infinite."""
    extent = min(float(np.abs(support - end).max()) for end in ends)
    length = min(_spread(problem), extent or math.inf, np.ptp(ends))
    return float(np.nan_to_num(length, posinf=1))


def _spread(problem: GradedProblem) -> float:
    """About the width to which a point mass spreads by the first output; inf where that sets no length."""
    request = problem.request
    injection = problem.injection
    dim = request.space_dim
    injected = request.wait * injection.scale if injection else 0
    mass = problem.start.scale + injected
    is_driven = request.equation.strength or injection
    if request.steady or not is_driven or not mass:
        return math.inf
    least = math.pow(SHORTEST, 1 / dim)
    return length_reached(request.equation, mass, dim, request.wait, least) ** dim


def _power_at_walls(problem: GradedProblem) -> float:
    """The mass within a distance of a wall is expected to go like this power of the distance."""
    equation = problem.request.equation
    if problem.terms.exchanges or problem.request.space_dim > 1:
        return 1  # diffusion keeps u bounded, and the centre of a ball gathers no heap
    if not equation.strength:
        return 0  # no pressure keeps the mass off the wall itself
    return 1 + (equation.s - 1) / equation.pressure_exponent  # u^n goes like distance^(s-1)


def _evenly_spaced(axis: GradedAxis, support: Array, count: int) -> Array:
    """Edges that are evenly spaced in y, and reach 1 beyond the support, which is first kept well off the walls."""
    clearance = axis.length / 4
    low, high = np.sort(axis.y(np.clip(support, axis.low + clearance, axis.high - clearance)))
    return axis.edges(np.linspace(low - 1, high + 1, count))


def _masses_of_data(start: Start, axis: GradedAxis, edges: Array, work: Work) -> Array:
    """The mass in each cell. The outermost cells take what lies beyond them, and the pockets for outflow stay empty."""
    work.spend(prices.DATA_PART * (start.parts + 2))
    inner = edges[axis.inside]
    masses = np.zeros(len(edges) - 1)
    masses[axis.inside] = np.add.reduceat(start.masses(inner), [0, *range(2, len(inner))])
    return masses


def _volumes_of_layers(starts: Array, length: float, share: float, dim: int) -> Array:
    """About the widths of cells that begin at these coordinates, and are this share of the length thick in space."""
    if dim == 1:
        return np.full(len(starts), share * length)
    thickness = share * ball_radius(dim, length)
    return np.asarray(thickness * sphere_area(dim) * (ball_radius(dim, starts) + thickness) ** (dim - 1))
