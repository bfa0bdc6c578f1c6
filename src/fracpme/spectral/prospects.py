"""When a run of the spectral method should leave a problem to its rivals, although it could go on."""

import math

from fracpme.methods.method import OutOfReach
from fracpme.methods.work import Work
from fracpme.mobilities.base import at_zero
from fracpme.numerics.arrays import Array, extremes
from fracpme.spectral.decay import Decay
from fracpme.spectral.system import SpectralSystem

_TELLING_INDEX = 24  # with fewer modes than this, their decay says little about smoothness
# Of max |u|: where u is below the first, the data has a vacuum. Below the second, a solution that sharpens has a front.
_VACUUM = 1e-13
_NEAR_VACUUM = 1e-3
_FEWEST_STEPS = 32  # from which the pace of a run is judged
_STEADY_PACE = 4  # if twice the steps cover less than this many times the time, the steps have stopped growing


def require_no_front(system: SpectralSystem, low: float, high: float) -> None:
    """Drops out if data between `low` and `high` has a free boundary, or changes its sign where f has a kink."""
    reaches_zero = low <= _VACUUM * high and high >= _VACUUM * low
    if _is_degenerate(system) and reaches_zero and low != high:
        raise OutOfReach("The data vanishes where nothing diffuses, so the solution has a front.")


def require_smoothness(system: SpectralSystem, density: Array, decay: Decay, short: list[bool], t: float) -> None:
    """Drops out if the solution, which is short of modes on the marked axes, is on its way to a front or a shock."""
    telling = [axis for axis, top in enumerate(system.modes.highest) if short[axis] and top >= _TELLING_INDEX]
    if not telling:
        return
    has_front = _is_degenerate(system) and abs(density).min() < _NEAR_VACUUM * extremes(density)[1]
    if has_front or not all(map(decay.falls_fast, telling)):
        raise OutOfReach(f"The solution is not smooth at t = {t:.3g}.")


class StepForecast:
    """Drops out of a long run whose steps have stopped growing, as they do under a strong drift."""

    def __init__(self, duration: float, work: Work) -> None:
        self._duration = duration
        self._work = work
        self._halfway = math.nan

    def note(self, steps: int, elapsed: float, price_of_step: float) -> None:
        """Takes note of a step. The pace is judged whenever the number of steps has doubled."""
        is_power_of_two = steps.bit_count() == 1
        if steps < _FEWEST_STEPS or not is_power_of_two:
            return
        halfway = self._halfway
        self._halfway = elapsed
        to_come = (self._duration - elapsed) / (elapsed - halfway) * steps / 2
        has_stopped_growing = elapsed < _STEADY_PACE * halfway
        if has_stopped_growing and to_come * price_of_step > self._work.left:
            raise OutOfReach(f"It would need about {to_come:.0e} more steps; raise max_work.")


def _is_degenerate(system: SpectralSystem) -> bool:
    """Whether a pressure acts, and neither it nor a term spreads mass at once to where there is none."""
    has_tails = at_zero(system.mobility) > 0 or any(term.has_tails for term in system.terms.all)
    return bool(system.equation.strength) and not has_tails
