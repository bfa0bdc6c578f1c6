"""Decides whether particles can take a problem, and puts it in their terms."""

from collections.abc import Iterator

import numpy as np

from fracpme.equation import has_forces, interaction_of, potential_of
from fracpme.methods.method import Level, Method, Needless, Unsuitable
from fracpme.methods.request import Request
from fracpme.methods.work import Work
from fracpme.mobilities.base import power_of
from fracpme.numerics.arrays import Array
from fracpme.particles.levels.search import Search
from fracpme.particles.model import Model
from fracpme.particles.pieces.from_data import Pieces, pieces_of
from fracpme.particles.pieces.from_profile import pieces_of_profile
from fracpme.particles.problem import ParticleProblem
from fracpme.results.shapes.radial import Radial
from fracpme.results.shapes.smooth.shape import Smooth
from fracpme.results.state import State, shape_of

_HEAVIEST_TAIL = 0.05  # with a smaller β, the outer particles leave the range of floating point


class Particles(Method):
    """Points on the line or spheres about a centre, for a power mobility and data of one sign."""

    name = "particles"
    takes = frozenset({"potential", "interaction", "strength", "radial"})

    def __init__(self, request: Request, work: Work) -> None:
        if request.times[-1] == request.start:
            raise Needless("no time passes")
        super().__init__(request, work)
        self._problem = _problem(request)

    def levels(self) -> Iterator[Level | None]:
        return Search(self.request, self._problem, self.work).levels()


def _problem(request: Request) -> ParticleProblem:
    equation, dim = request.equation, request.equation.radial or 1
    m = power_of(equation.mobility)
    if m is None or m < 1:
        raise Unsuitable("the mobility is not a power of u")
    if equation.strength <= 0:
        raise Unsuitable("the pressure does not repel, so nothing keeps particles apart")
    if m == 1 and has_forces(equation):
        raise Unsuitable("at m = 1, a potential or an interaction can change the sign of u")
    if Model(m, equation.s, dim=dim).tail < _HEAVIEST_TAIL:
        raise Unsuitable(f"at m = {m:g} and s = {equation.s:g}, the tails are too heavy for floating point")
    data = _pieces(request, dim)
    if isinstance(data, str):
        raise Unsuitable(data)
    if not data.pieces:
        raise Needless("the data is zero")
    first, last = next(t for t in request.times if t > request.start), request.times[-1]
    model = _model(request, m, data.sign, dim)
    return ParticleProblem(model, data, first - request.start, last - request.start, request.features)


def _pieces(request: Request, dim: int) -> Pieces | str:
    data = shape_of(request.initial) if isinstance(request.initial, State) else request.initial
    shape, its_dim = (data.inner, data.radial) if isinstance(data, Radial) else (data, 1)
    if its_dim != dim:
        return pieces_of(data, dim=dim)
    with np.errstate(all="ignore"):
        return pieces_of_profile(shape.profile) if isinstance(shape, Smooth) else pieces_of(shape)


def _model(request: Request, m: float, sign: float, dim: int) -> Model:
    """The equation for sign · u, with the time counted from the start. Negative mass moves up the potential."""
    equation, potential = request.equation, potential_of(request.equation)

    def felt(x: Array, t: float) -> Array:
        assert potential is not None
        return sign * potential(x if dim == 1 else np.abs(x), t=min(request.start + t, request.times[-1]))

    return Model(
        m,
        equation.s,
        equation.pressure_exponent,
        None if potential is None else felt,
        interaction_of(equation),
        potential is not None and potential.depends_on_time,
        dim,
        equation.strength,
    )
