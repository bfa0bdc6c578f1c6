"""The parts of a scheme, as the engine takes them."""

from typing import Any

import attrs
import numpy as np

from fracpme.equation import Equation, describe
from fracpme.exceptions import PartError
from fracpme.gradients.base import GradientDiscretization
from fracpme.gradients.upwind5 import Upwind5
from fracpme.inputs.arguments import integer, number
from fracpme.inputs.contracts import checked
from fracpme.laplacians.base import FractionalLaplacian
from fracpme.lattice.magnitudes import mobility_at
from fracpme.mobilities.base import Mobility
from fracpme.numerics.arrays import Array
from fracpme.registry import label, plain
from fracpme.steppers.base import TimeStepper
from fracpme.steppers.ssprk43 import SSPRK43

# The shares of the peak at which a mobility is read: 0, powers of two for its behaviour there, and even steps up to 1.
_HEIGHTS = np.concatenate([[0], 2.0 ** np.arange(-60, -7), np.arange(1, 129) / 128])
_NOISE_OF_MOBILITY = 1e-12  # of the largest value of f or of f': a smaller change is round-off


@attrs.frozen
class Parts:
    """An equation and its discretization."""

    equation: Equation
    laplacian: FractionalLaplacian
    gradient: GradientDiscretization
    stepper: TimeStepper

    @property
    def courant(self) -> float:
        """The share of a cell that a wave may cross in a step."""
        limits = self.stepper.advective if type(self.stepper) is SSPRK43 else None
        return self.gradient.courant * (limits or 1)

    @property
    def advance(self) -> int:
        """The cells by which a front may advance in a step. A value that is too low only costs repeated steps."""
        if type(self.gradient) is Upwind5:  # it passes no mass on from a cell that a front has only just entered
            return 2
        return int(self.gradient.reach * self.stepper.depth)

    def describe(self) -> dict[str, Any]:
        """The equation and the parts as plain data, for `Solution.setup`."""
        parts = {name: plain(getattr(self, name)) for name in ("laplacian", "gradient", "stepper")}
        return {**describe(self.equation), **parts}

    def solving(self, **changes: Any) -> "Parts":
        """The same discretization, of the equation with those fields changed."""
        return attrs.evolve(self, equation=attrs.evolve(self.equation, **changes))


def require_valid_claims(gradient: GradientDiscretization, stepper: TimeStepper) -> None:
    """Refuses a claim, such as `order` or `courant`, that is not a usable number."""
    for part, claims in ((gradient, ("order", "courant", "reach")), (stepper, ("order", "depth", "round_off"))):
        for claim in claims:
            number(f"{claim} of {label(part)}", getattr(part, claim), 0, strict=claim == "courant")
    integer(f"memory of {label(stepper)}", stepper.memory, 0)


class SlopeBound:
    """Λ(u) ≥ |f'| on [0, u], for u up to `peak`: f' itself where that grows, else the maximum.

    It refuses a mobility that is negative on that range, or turns other than at its crest: the flux would be wrong.

    Attributes:
        constant: Λ, if it is the same for every u.
    """

    def __init__(self, mobility: Mobility, peak: float) -> None:
        u = min(peak, mobility.zero) * _HEIGHTS
        f = mobility_at(mobility, u)
        rising = u[1:] <= mobility.crest
        falling = u[:-1] >= mobility.crest
        noise = _NOISE_OF_MOBILITY * np.abs(f).max()
        changes = np.diff(f)
        turns = (rising & (changes < -noise)) | (falling & (changes > noise))
        wrong = np.append(f[0] < 0, turns | (f[1:] < -noise))
        if wrong.any():
            raise PartError(
                f"{label(mobility)} is negative or turns at u = {u[wrong][0]:.3g}, and the solution reaches "
                f"{peak:.3g}; up to there the flux needs a mobility that is nonnegative, and that rises and then at "
                "most falls, as its derivative says"
            )
        self._mobility = mobility
        self.constant: float | None = np.inf
        if mobility.lipschitz:
            slopes = np.abs(checked(mobility, "derivative", u, shape=u.shape, scalar=True))
            never_falls = (np.diff(slopes) >= -_NOISE_OF_MOBILITY * slopes.max()).all()
            grows = rising[-1] and slopes[-1] > slopes[0] and never_falls
            self.constant = None if grows else float(slopes.max())

    def __call__(self, u: Array) -> Array | float:
        return self._mobility.derivative(u) if self.constant is None else self.constant
