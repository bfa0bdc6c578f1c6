"""From an equation and its data to a first discretization."""

import math

import attrs
import numpy as np

from fracpme.equation import Equation, boundaries_of, extensions, terms_by_keyword, terms_of
from fracpme.initial.base import InitialData
from fracpme.lattice.uneven.terms import TermSum, UnevenSystem, rate_of
from fracpme.methods.work import Work
from fracpme.mobilities.base import at_zero
from fracpme.numerics.arrays import Array, smallest
from fracpme.numerics.fourier import Modes
from fracpme.results.state import State, shape_of
from fracpme.spectral.mesh import SpectralMesh
from fracpme.steady.corrector import Root, moved_to
from fracpme.steady.discretization import Discretization, Unresolvable
from fracpme.steady.dynamics import Dynamics
from fracpme.steady.elements.adaptive import MOST_RADIAL, Elements
from fracpme.steady.elements.data import LineData
from fracpme.steady.elements.mesh import ElementAxis
from fracpme.steady.plane import FIRST_POINTS, Plane, read_in_plane
from fracpme.terms.base import MeshTerm, Term, writes

STEADY_KEYWORDS = frozenset({"strength", "periodic", "walls", "reflecting", "radial"})  # that it takes, besides terms
_GUESS = 1e-5  # the accuracy to which a state is read
_GUESS_HALVINGS = 12  # the most halvings of the nodes for that
_ROUGHLY = 1e-2  # an accuracy that the state itself has by then
_MOST_FITTED = 900  # the nodes in the plane that data alone may ask for


def is_steady_term(term: Term) -> bool:
    """Whether Newton's method can take this term.

    The nodes, and the translations that are free, follow from what it samples. So a force or a source has to show that.
    """
    if not isinstance(term, MeshTerm) or term.depends_on_time:
        return False
    is_diffusion = term.keeps_mass and not writes(term, "pressure", "velocity")
    return is_diffusion or term.convolves_with is not None or writes(term, "sampled", base=MeshTerm)


def require_supported(equation: Equation, dim: int) -> None:
    """Refuses a problem that no discretization here takes."""
    where = boundaries_of(equation)
    terms = terms_by_keyword(equation)
    for keyword in extensions(equation):
        if keyword in terms and any(term.depends_on_time for term in terms[keyword]):
            raise Unresolvable(f"{keyword}= depends on the time t")
        is_taken = all(map(is_steady_term, terms[keyword])) if keyword in terms else keyword in STEADY_KEYWORDS
        if not is_taken:
            raise Unresolvable(f"Newton's method does not take this {keyword}=")
    if where.radial and where.radial > MOST_RADIAL:
        raise Unresolvable(f"radial is above {MOST_RADIAL}")
    has_one_axis = where.radial or dim == 1
    is_rectangle = dim == 2 and (where.periodic or where.reflecting)
    if not (has_one_axis or is_rectangle):
        raise Unresolvable("with several axes it needs periodic= or reflecting= in the plane, or else radial=")


def discretized(
    equation: Equation, initial: InitialData | State, accuracy: float, halvings: int, work: Work
) -> tuple[Dynamics, Array]:
    """The equation on nodes that hold the data to this accuracy, as far as so many halvings do; and the data there."""
    where = boundaries_of(equation)
    data = shape_of(initial) if isinstance(initial, State) else initial
    space: Discretization
    if where.radial or data.dim == 1:
        ((low, high),) = where.ends or ((0.0 if where.radial else -math.inf, math.inf),)
        is_open = not (where.periodic or where.reflecting)
        axis = ElementAxis(low, high, bool(where.periodic), is_open, where.radial or 1)
        line = LineData(data, axis)
        space = Elements.for_data(axis, line, accuracy, halvings)
        density = line.projection(space.mesh)
        size = line.size
        signed = line.signed
    else:
        assert where.ends is not None
        modes = Modes(where.ends, (FIRST_POINTS,) * 2, bool(where.periodic))
        series, size, signed = read_in_plane(data, modes)
        space = _plane_for(series, modes, accuracy * size, halvings)
        density = space.projection(series)
    terms = TermSum(terms_of(equation))
    signed = signed or _crosses_zero(equation, terms, space)
    return Dynamics(equation, terms, space, signed, space.mesh.integral(density), size, work), density


def guess_from(equation: Equation, state: InitialData | State, work: Work, least_size: float = 0.0) -> Root:
    """A state that should be nearly steady, as a guess for Newton's method.

    Errors are relative to its own ∫|u|, or to `least_size` if that is more.
    """
    dynamics, density = discretized(equation, state, _GUESS, _GUESS_HALVINGS, work)
    guess = Root(attrs.evolve(dynamics, least_size=max(dynamics.least_size, least_size)), density, 1.0)
    dynamics.require_regular(density, 1.0)
    while finer := guess.dynamics.refined(guess.density, _ROUGHLY):  # for the features of the terms
        guess = moved_to(guess, finer)
    return guess


def _plane_for(data: InitialData, first: Modes, error: float, refinements: int) -> Plane:
    """Points that hold the data with this error in v, as far as so many refinements of the first ones can."""
    plane = Plane(SpectralMesh(first, {}))
    for _ in range(refinements):
        finer = plane.refined(plane.projection(data), error, [])
        if finer is None or finer.volumes.size > _MOST_FITTED:
            break
        plane = finer
    return plane


def _crosses_zero(equation: Equation, terms: TermSum, space: Discretization) -> bool:
    """Whether a sink or a force goes on acting where u = 0."""
    system = UnevenSystem(space.mesh, equation.mobility, False)
    zero = np.zeros(space.volumes.shape)
    is_driven = at_zero(equation.mobility) > 0 and bool(terms.fixed or terms.moving)
    return is_driven or smallest(rate_of(terms.sources, system, zero, 0.0)) < 0
