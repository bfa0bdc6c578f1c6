"""The parts that `solve` picks for an equation on the lattice."""

from functools import cached_property
from typing import final

import attrs
import numpy as np

from fracpme.equation import Equation, terms_of, with_fields
from fracpme.gradients.muscl import MUSCL
from fracpme.gradients.upwind import Upwind
from fracpme.gradients.upwind5 import Upwind5
from fracpme.laplacians.discrete_power import DiscretePower
from fracpme.lattice.parts import Parts
from fracpme.mobilities.base import Mobility, power_of
from fracpme.numerics.arrays import Array
from fracpme.steppers.rkl2 import RKL2
from fracpme.steppers.semi_implicit import SemiImplicit
from fracpme.steppers.ssprk43 import SSPRK43
from fracpme.terms.base import writes

_STIFF_ORDER = 0.7  # above this s, the stages that RKL2 can add to a step save more than the long steps of SSPRK43
# In a step of SSPRK43 with Upwind5. That is the Courant number 4/3; up to 1.75 is stable, but smears a steep front.
_ADVECTIVE_LIMITS = 4


def fastest_parts(equation: Equation, dim: int, signed: bool, thin: float) -> Parts:
    """MUSCL with RKL2; but in the plane and in space, Upwind5 if m ≥ 2, and with it SSPRK43 unless the flow is stiff.

    Upwind5 steepens a front, which is right only for a convex mobility.

    Fast diffusion allows no explicit step. There the semi-implicit step serves data of one sign on the line, and
    elsewhere the mobility is straightened below the density `thin`, which has to fall with h.
    """
    f = equation.mobility
    m = power_of(equation.mobility)
    only_transport = not any(writes(term, "rate") for term in terms_of(equation))
    if dim > 1 and m is not None and m >= 2:
        is_stiff = equation.s > _STIFF_ORDER or not only_transport
        stepper = RKL2() if is_stiff else SSPRK43(_ADVECTIVE_LIMITS)
        return Parts(equation, DiscretePower(), Upwind5(), stepper)
    if not f.lipschitz:
        is_on_line = dim == 1 and not equation.radial
        if is_on_line and not signed and f(np.zeros(1)) == 0 and only_transport:
            return Parts(equation, DiscretePower(), Upwind(), SemiImplicit())
        equation = with_fields(equation, mobility=Straightened(f, thin))
    gradient = Upwind() if m == 1 else MUSCL()  # at m = 1 the flux does not depend on the reconstruction
    return Parts(equation, DiscretePower(), gradient, RKL2())


@final
@attrs.frozen
class Straightened(Mobility):
    """A mobility that follows its chord from 0 to `below`. That makes it Lipschitz, and leaves the bulk as it is."""

    mobility: Mobility
    below: float

    @cached_property
    def _chord(self) -> tuple[float, float]:
        """Its value at 0, and its slope."""
        low, high = self.mobility(np.array([0, self.below])).tolist()
        return low, (high - low) / self.below

    def __call__(self, u: Array) -> Array:
        low, slope = self._chord
        return np.where(u < self.below, low + slope * u, self.mobility(np.maximum(u, self.below)))

    def derivative(self, u: Array) -> Array:
        return np.where(u < self.below, self._chord[1], self.mobility.derivative(np.maximum(u, self.below)))
