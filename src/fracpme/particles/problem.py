"""What all the runs for one problem share: the equation, the pieces of the data, and their scales."""

import math
import sys
from collections.abc import Callable
from functools import cached_property

import attrs
import numpy as np
from scipy.special import log_ndtr

from fracpme.equation import Equation, has_forces, interaction_of, potential_of
from fracpme.exceptions import ArgumentError, LimitError
from fracpme.functions.features import Features
from fracpme.functions.noise import noise_at
from fracpme.methods.method import Needless, Unsuitable
from fracpme.methods.request import Request
from fracpme.mobilities.base import power_of
from fracpme.numerics.arrays import EPS, Array
from fracpme.particles.model import LOG_WIDEST, Model
from fracpme.particles.pieces.from_data import Pieces, pieces_of
from fracpme.particles.pieces.piece import Piece
from fracpme.results.state import State, shape_of

_HEAVIEST_TAIL = 0.05  # with a smaller β, the outer particles leave the range of floating point
_FAR_LABELS = np.array([6.0, 6.5, 7.0])  # at which a tail is read. From 1e-9 to 1e-12 of the mass lies beyond them.
_SAME_EXPONENT = 0.03  # a tail is a power law if its exponents between those labels differ by less than this share
_BULK_LABEL = 1.5  # pulses of V are looked for between the labels ± this, which hold 87% of a piece, and a margin
_QUARTILE_LABELS = np.array([-0.67, 0, 0.67])

_LENGTHS = 4.0 ** np.arange(-30, 60)  # those of the lumps on which the forces are tried, from 1e-18 to 1e35
_OVER_ROUND_OFF = 1e3 * EPS  # a difference that is this share of its terms still has three digits
_ASIDE = 1 / 64  # of a length: V is not read at the very centre, where a 0/0 has no limit amid its noise
_ABOVE_NOISE = 4  # times its noise: enough to discount a lone wrong value, and too little to discount a kink


@attrs.frozen(eq=False, slots=False)
class ParticleProblem:
    """An equation and data for particles.

    Attributes:
        first: The time from the start to the first output after it. It is inf for a steady state.
        last: The time from the start to the last output.
        features: The narrow features of V. It is needed only if V depends on the time.
        start: The time of the data.
    """

    model: Model
    data: Pieces
    first: float
    last: float
    features: Features | None = None
    start: float = 0.0

    @cached_property
    def mass(self) -> float:
        """∫|u|."""
        return self.data.mass

    def width(self, t: float) -> float:
        """About the least width that the solution can have at the time t: that of a point mass."""
        return min(self.model.spread(self.mass, t), self._confined_width)

    @property
    def time_scale(self) -> float:
        """About the time in which a point mass spreads to the width at which V and W hold it."""
        power = self.model.m + self.model.n - 2
        width_factor = math.pow(self._confined_width, power + 2 * self.model.s / self.model.dim)
        return width_factor / math.pow(self.mass, power) / self.model.strength

    @cached_property
    def data_tails(self) -> tuple[float, float]:
        """The β with which the mass of the data beyond x falls like |x|^(-β), on the left and right; or inf."""
        pieces = self.data.pieces
        return _tail_exponent(pieces[0], outwards=-1), _tail_exponent(pieces[-1], outwards=1)

    @cached_property
    def stops(self) -> list[float]:
        """The times at which a step has to end: those of brief changes in V, and the last output.

        A pulse that lasts less than a thousandth of the whole time can be missed.
        """
        if self.features is None or not self.model.moving:
            return [self.last]
        pieces = self.data.pieces
        width = self.width(self.last)
        low = pieces[0].position(np.array([-_BULK_LABEL])).item()
        high = pieces[-1].position(np.array([_BULK_LABEL])).item()
        low, high = self.model.radius([low - width, high + width]).tolist()
        return [*self.features.pulses(low, high), self.last]

    @cached_property
    def _confined_width(self) -> float:
        """The least width at which V and W deform a lump of the whole mass as strongly as its own pressure does."""
        model = self.model
        if not model.forced:
            return math.inf
        heaviest = max(self.data.pieces, key=lambda piece: piece.mass)
        lower_quartile, median, upper_quartile = heaviest.position(_QUARTILE_LABELS).tolist()
        centre = model.radius(median).item()
        shortest = _OVER_ROUND_OFF * abs(centre)
        for length in _LENGTHS[shortest < _LENGTHS]:
            width = model.volume(length)
            is_in_range = abs(np.log(width)) < LOG_WIDEST
            if not is_in_range:
                continue
            push = model.pressure(self.mass / width, length) / length / 4
            try:
                is_held = self._is_squeezed(centre, length, push)
            except ArgumentError:  # the run itself reports this, if the mass ever gets there
                return float(model.volume(length / 4))  # the last length that could be tried
            if is_held:
                return float(model.volume(length / 2))  # between this length and the last
            if width > model.spread(self.mass, self.last):
                return math.inf  # the run ends before the mass has spread so far
        return upper_quartile - lower_quartile or 1.0

    def _is_squeezed(self, centre: float, length: float, push: float) -> bool:
        """Whether the forces on the two sides of a lump differ by more than `push`, and by more than their noise."""
        model = self.model
        if model.potential is not None:
            x = centre + length * (np.array([-1, 0, 1]) + _ASIDE)
            second_difference = np.array([1, -2, 1])
            times = (0, self.last / 3, self.last) if model.moving else (0,)
            for t in times:
                if _stands_out(_frozen_at(model.potential, t), x, second_difference, length, push):
                    return True
        if model.interaction is None:
            return False
        distances = length * np.array([1, 2])
        first_difference = self.mass * np.array([-1, 1])
        return _stands_out(model.interaction, distances, first_difference, length, push)


def _tail_exponent(piece: Piece, outwards: int) -> float:
    """The β of the tail of a piece to the left (-1) or to the right (1); inf if it has none, or no power law."""
    end = piece.low if outwards < 0 else piece.high
    if not math.isinf(end):
        return math.inf
    x = piece.position(outwards * np.append(0, _FAR_LABELS))
    log_distances = np.log(np.abs(x[1:] - x[0]))  # from the median
    log_shares = log_ndtr(-_FAR_LABELS)
    inner, outer = -np.diff(log_shares) / np.diff(log_distances)
    is_power_law = abs(outer / inner - 1) < _SAME_EXPONENT
    return round(float(outer), 3) if is_power_law else math.inf


def _frozen_at(potential: Callable[[Array, float], Array], t: float) -> Callable[[Array], Array]:
    return lambda x: potential(x, t)


def _stands_out(function: Callable[[Array], Array], x: Array, weights: Array, length: float, push: float) -> bool:
    """Whether a difference of the function over this length exceeds `push`, beyond round-off and a formula's noise."""
    terms = weights * function(x)
    round_off = _OVER_ROUND_OFF * np.abs(terms).sum()
    excess = abs(terms.sum()) - round_off - push * length
    if not excess > 0:
        return False
    noise = _ABOVE_NOISE * np.abs(weights) @ noise_at(function, x, length / 2)
    return bool(excess > noise)


def _unforced_model(equation: Equation) -> Model:
    """The equation without V and W. It raises `Unsuitable` if particles cannot take the equation."""
    m = power_of(equation.mobility)
    if m is None or m < 1:
        raise Unsuitable("the mobility is not a power of u")
    if equation.strength <= 0:
        raise Unsuitable("the pressure does not repel, so nothing keeps particles apart")
    if m == 1 and has_forces(equation):
        raise Unsuitable("at m = 1, a potential or an interaction can change the sign of u")
    model = Model(m, equation.s, equation.pressure_exponent, dim=equation.radial or 1, strength=equation.strength)
    if model.tail < _HEAVIEST_TAIL:
        raise Unsuitable(f"at m = {m:g} and s = {equation.s:g}, the tails are too heavy for floating point")
    return model


def particle_problem(request: Request) -> ParticleProblem:
    """The request for sign · u, with the time counted from the start. It raises `Unsuitable` if it cannot be met."""
    equation = request.equation
    start = request.start
    potential = potential_of(equation)
    model = _unforced_model(equation)
    dim = model.dim
    initial = shape_of(request.initial) if isinstance(request.initial, State) else request.initial
    data = pieces_of(initial, dim)
    if not data.pieces:
        raise Needless("the data is zero")
    if data.mass < sys.float_info.min:
        raise LimitError(
            f"the mass {data.mass:.3g} has lost digits in floating point; choose units in which it is larger"
        )

    def felt(x: Array, t: float) -> Array:
        """Negative mass moves up the potential."""
        assert potential is not None
        return data.sign * potential(x if dim == 1 else np.abs(x), t=min(start + t, request.times[-1]))

    moving = potential is not None and potential.depends_on_time
    model = attrs.evolve(model, potential=potential and felt, moving=moving, interaction=interaction_of(equation))
    return ParticleProblem(model, data, request.wait, request.duration, request.features, start)
