"""What the systems of one run share."""

import functools
import math
from abc import abstractmethod

from fracpme.equation import Equation, terms_of
from fracpme.gradients.base import measured_reach
from fracpme.lattice.magnitudes import check_range
from fracpme.lattice.parts import Parts, SlopeBound
from fracpme.lattice.systems.frame import Frame, NonlocalOperator
from fracpme.lattice.systems.kernels import Kernels
from fracpme.mobilities.base import at_zero
from fracpme.terms.base import Term, writes

_ERROR_OF_TIME = 1e-12  # the relative round-off of a time that is a sum of many steps
_BOUNDS_PER_DOUBLING = 32  # of the peak, at which the slope of the mobility is bounded anew


class OperatorTerm(Term):
    """A term that takes the place of the nonlocal operator, as the pressure of all species of a mixture does.

    Attributes:
        infinite_speed: Whether the density is to be followed as if it grew heavy tails at once.
    """

    infinite_speed = False

    @abstractmethod
    def operator(self, kernels: Kernels, frame: Frame, sign: float) -> NonlocalOperator:
        """The operator on these cells, in place of the frame's own for these kernels, in a march of `sign` times u."""


def has_affine_terms(equation: Equation) -> bool:
    """Whether all terms are fixed forces or convolutions. Then -u solves the equation with the fixed ones reversed."""
    return all(map(_is_affine, terms_of(equation)))


def _is_affine(term: Term) -> bool:
    is_convolution = bool(term.convolves_with) or isinstance(term, OperatorTerm)
    is_fixed_force = not (term.depends_on_density or writes(term, "rate"))
    return is_convolution or is_fixed_force


class Context:
    """The parts and the terms of a run, what follows from them, and the count of evaluations.

    Attributes:
        forces: The terms whose velocity is added to Φ. A convolution is not among them, but in `kernels`.
        replacement: The term that takes the place of the nonlocal operator, if there is one.
        rates: The terms whose rate is added to dU/dt.
        sources: Those of them that may change the mass.
        keeps_mass: Whether there are none.
        until: The time of the output that the march is about to reach. No term is read after it.
        moves_empty_cells: Whether f(0) > 0.
        drains_empty_cells: Whether a force acts besides, so that u may turn negative.
        infinite_speed: Whether compact data grows tails at once: f(u) / u is unbounded as u → 0.
        sign: -1 if the march computes -u, on which a potential acts as -V; else 1.
        readings: How often forces that depend on time have been read on all cells.
    """

    def __init__(
        self, parts: Parts, h: float, peak: float, signed: bool, *, sign: float = 1, any_sign: bool = False
    ) -> None:
        self.parts = parts
        self.sign = sign
        self.terms = terms_of(parts.equation)
        self.forces = [term for term in self.terms if writes(term, "pressure", "velocity") and not term.convolves_with]
        self.replacement = next((term for term in self.terms if isinstance(term, OperatorTerm)), None)
        self.rates = [term for term in self.terms if writes(term, "rate")]
        self.sources = [term for term in self.rates if not term.keeps_mass]
        self.keeps_mass = not self.sources
        self.depends_on_time = any(term.depends_on_time for term in self.terms)
        self.until = math.inf
        kernel = next((term.convolves_with for term in self.terms if term.convolves_with), None)
        self.kernels = Kernels(parts, h, kernel, any_sign=any_sign)
        self.slope_bound = SlopeBound(parts.equation.mobility, peak)
        self.moves_empty_cells = at_zero(parts.equation.mobility) > 0
        is_pushed = bool(self.forces or kernel or self.replacement or parts.equation.strength < 0)
        self.drains_empty_cells = self.moves_empty_cells and is_pushed
        self.signed = signed or self.drains_empty_cells
        self.infinite_speed = self.moves_empty_cells or not parts.equation.mobility.lipschitz
        self.infinite_speed |= self.replacement is not None and self.replacement.infinite_speed
        self.evaluations = self.readings = 0
        self._h = h
        self._first_peak = peak
        self._later_bounds: dict[int, SlopeBound] = {}

    @functools.cached_property
    def reach(self) -> int:
        """The cells on each side of a face that the gradient reads, even if it claims fewer."""
        return max(math.ceil(self.parts.gradient.reach), measured_reach(self.parts.gradient), 1)

    def operator_on(self, frame: Frame) -> NonlocalOperator:
        """The nonlocal operator on these cells."""
        if self.replacement is None:
            return frame.operator(self.kernels)
        return self.replacement.operator(self.kernels, frame, self.sign)

    def within_run(self, t: float) -> float:
        """The time at which to read the terms: t, unless the round-off of a sum has carried it past `until`."""
        return self.until if self.until < t <= self.until * (1 + _ERROR_OF_TIME) else t

    def slope_bound_up_to(self, peak: float) -> SlopeBound:
        """The bound on f' for a maximum of |u| that may have grown. It depends on that alone, not on the history."""
        if peak <= self._first_peak:
            return self.slope_bound
        level = math.ceil(_BOUNDS_PER_DOUBLING * math.log2(peak))
        if level not in self._later_bounds:
            check_range(self.parts.equation, peak, self._h)
            self._later_bounds[level] = SlopeBound(self.parts.equation.mobility, 2 ** (level / _BOUNDS_PER_DOUBLING))
        return self._later_bounds[level]
