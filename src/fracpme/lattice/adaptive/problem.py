"""What all the runs on adaptive cells share: the domain, the data and the terms of one request."""

import math

import numpy as np
from numpy.typing import ArrayLike

from fracpme.compiled import exponentials, layout
from fracpme.equation import boundaries_of, may_contract, terms_of
from fracpme.grid import Grid
from fracpme.initial.base import InitialData
from fracpme.lattice.levels.sampled import SHORTEST
from fracpme.lattice.limits import Limits, length_reached
from fracpme.lattice.source_support import source_box
from fracpme.lattice.uneven.search import BreakpointSearch, times_to_search
from fracpme.lattice.uneven.start import Start
from fracpme.lattice.uneven.terms import TermSum
from fracpme.methods.method import OutOfReach
from fracpme.methods.request import Request
from fracpme.mobilities.base import at_zero, power_of
from fracpme.numerics.arrays import Array
from fracpme.numerics.balls import ball_radius, ball_volume

_BULK = 0.05  # the share of the mass on each side that lies outside the bulk of the data
_FAINT = 1e-8  # the share of the mass in a faint tail
_SEARCH_CELLS = 1024  # across the data, in the search for a source that lies away from it
_LEAST_WIDTH = 1e-9  # of its distance from 0: narrower data counts as this wide, so that those cells stay distinct


class AdaptiveProblem:
    """Coordinates are positions on the line, or for a radial problem the volumes of balls.

    Attributes:
        request: What is asked for.
        terms: Those of the equation.
        start: The data.
        dim: That of the space.
        box: The ends of a bounded domain; None if the cells follow the mass.
        record: The fields of a run's record that no level changes.
        fed: The ends of the interval in which sources add mass where u = 0; empty if there is none, or in a box.
        origin: The coordinate from which the cells are laid out.
        spreads: For each output, how far the pressure and diffusion alone would have spread the mass.
        breakpoints: Those of the terms.
        whole: For one of several species, the problem of their sum, which places the cells; else this one.
    """

    fed: tuple[float, ...]
    origin: float
    spreads: list[float]

    def __init__(self, request: Request, whole: "AdaptiveProblem | None" = None) -> None:
        equation = request.equation
        where = boundaries_of(request.equation)
        self.request = request
        self.terms = TermSum(terms_of(equation))
        self.dim = equation.radial or 1
        self.start = Start(request.initial, self.dim)
        self.whole = whole or self
        escaped_mass_matters = equation.s == 0 or self.terms.sources or where.ends
        if self.start.far.any() and escaped_mass_matters:
            raise OutOfReach("The data has mass that has escaped.")
        if self.start.scale <= np.abs(self.start.far).sum() and not self.terms.sources:
            raise OutOfReach("The data is zero.")
        self.box = None if where.ends is None else self.coordinates(np.ravel(where.ends)).tolist()
        self.record = self._record()
        self.breakpoints = BreakpointSearch(request, self.terms.all)
        self._injected = Start(equation.source, self.dim).scale if isinstance(equation.source, InitialData) else 0.0
        self.record["duration"] = request.duration
        if whole:
            self.fed = whole.fed
            self.origin = whole.origin
            self.spreads = whole.spreads
            self.record["growth"] = whole.record["growth"]
        else:
            self._place()
            self.record["growth"] = self._growth_of_tails()

    def _place(self) -> None:
        """Sets the attributes `fed`, `origin` and `spreads`."""
        bulk = self.start.support(_BULK * self.start.scale) if self.start.scale else ()
        self.fed = () if self.box else self._source_interval(bulk or (0.0, 0.0))
        if not (self.box or bulk or self.fed):
            raise OutOfReach("The data is zero.")
        if self.box:
            self.origin = self.box[0]
        elif self.dim > 1:
            self.origin = 0.0
        else:
            self.origin = sum(bulk or self.fed) / 2
        self.spreads = [self._spread_after(t - self.request.start) for t in self.request.times]

    def coordinates(self, positions: Array) -> Array:
        """The coordinates of these positions in space."""
        return positions if self.dim == 1 else ball_volume(self.dim, positions)

    def positions(self, coordinates: ArrayLike) -> Array:
        """The positions in space that have these coordinates."""
        return np.asarray(coordinates) if self.dim == 1 else ball_radius(self.dim, coordinates)

    def _source_interval(self, bulk: tuple[float, ...]) -> tuple[float, ...]:
        low, high = bulk if self.dim == 1 else ball_radius(self.dim, [0, bulk[1]]).tolist()
        width = max(high - low or 1.0, _LEAST_WIDTH * abs(low))
        near = Grid.covering(((low, high),), width / _SEARCH_CELLS)
        region = None if self.dim == 1 else ((0.0, math.inf),)
        radial = None if self.dim == 1 else self.dim
        boxes = [
            source_box([term], near, t, Limits(), region, 0, radial)
            for term in self.terms.sources
            for t in times_to_search(self.request, term)
        ]
        ends = [end for box in boxes if box for end in box[0]]
        if not ends:
            return ()
        hull = np.array([min(ends), max(ends)])
        return tuple(self.coordinates(hull).tolist())

    def _growth_of_tails(self) -> float:
        """The largest ∂g/∂u at u = 0 where the data has any mass, or 0 if that is negative."""
        if not (self.terms.sources and self.start.scale) or self.request.steady:
            return 0.0
        low, high = self.box or self.start.support(_FAINT * self.start.scale)
        x = self.positions(low + (high - low) * (np.arange(_SEARCH_CELLS) + 0.5) / _SEARCH_CELLS)
        thin = _FAINT * self.start.scale / (high - low or 1.0)
        rates = [
            (term.sampled(thin, x, t=t) - term.sampled(0.0, x, t=t)) / thin
            for term in self.terms.sources
            for t in times_to_search(self.request, term)
        ]
        return float(np.fmax.reduce(np.ravel(rates), initial=0.0))

    def _spread_after(self, duration: float) -> float:
        """How far the pressure and diffusion spread the mass. Under forces it may go far less."""
        equation = self.request.equation
        least = math.pow(SHORTEST, 1 / self.dim)
        duration = 1.0 if duration == math.inf else duration
        mass = self.start.scale + duration * self._injected
        reached = length_reached(equation, mass, self.dim, duration, least) ** self.dim
        return min(reached, self.box[1] - self.box[0]) if self.box else reached

    def _record(self) -> layout.RunRecord:
        equation = self.request.equation
        mobility = self.request.equation.mobility
        record = np.zeros(1, layout.RECORD)[0]
        record["s"] = equation.s
        record["strength"] = equation.strength
        record["exponent"] = equation.pressure_exponent
        record["bubble"] = exponentials.bubble_integral(equation.s)
        record["is_mixed"] = is_mixed = self.whole is not self
        record["power"] = (power_of(mobility) or 0) - 1  # m - 1, or -1 if the mobility is no power
        record["crest"] = mobility.crest
        record["cap"] = mobility.zero
        record["moves_empty_cells"] = at_zero(mobility) > 0
        record["has_exchange"] = bool(self.terms.exchanges)
        record["has_source"] = bool(self.terms.sources)
        record["may_be_unstable"] = may_contract(equation) or is_mixed
        record["may_creep"] = equation.strength < 0 or self.terms.has_interaction
        if equation.periodic:
            record["ends"] = layout.PERIODIC
        else:
            record["ends"] = layout.REFLECTING if self.box else layout.OPEN
        record["dim"] = self.dim
        record["ball"] = ball_volume(self.dim, 1.0)

        # Where f(0) > 0, any force but the pressure's repulsion can draw mass out of an empty cell.
        is_forced = bool(self.terms.fixed or self.terms.moving or equation.strength < 0 or is_mixed)
        may_turn = record["moves_empty_cells"] and is_forced
        sign_of_data = self.start.sign if self.start.scale else 1
        record["sign"] = 0 if may_turn else sign_of_data
        return record
