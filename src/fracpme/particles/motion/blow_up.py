"""Tells when V or W ends the solution in a finite time."""

import math

from fracpme.methods.monitors import BlowUpError, Explosion, Growth, Monitor
from fracpme.numerics.arrays import Array

_BULK = 1e-3  # gaps with a smaller share of the mass do not count for the peak
_CALM_STEP = 1e-3  # relative to t: a longer step shows that nothing explodes yet
_SHORT_STEP = 1e-6  # relative to t: a shorter one shows that the time has all but stopped
_GROWTH = 300.0  # the factor by which the peak or the extent has to grow as well


class Collision(Monitor[tuple[float, Array]]):
    """Given the last time step and the gaps, looks for steps that shrink to nothing while u or the extent explodes.

    Strong confinement alone also raises the peak, but it does so in steps that are not short beside t.
    """

    def __init__(self, shares: Array) -> None:
        self._shares = shares * (shares > min(_BULK, shares.max() / 2))
        self._peak = Growth()
        self._extent = Explosion(_CALM_STEP, _SHORT_STEP, _GROWTH)

    def _sees(self, t: float, state: tuple[float, Array]) -> bool:
        step, gaps = state
        u = self._shares / gaps
        relative_step = step / t if t else math.inf
        has_peaked = self._peak.factor(float(u.max())) > _GROWTH
        self._gap = int(u.argmax()) if has_peaked else None
        escapes = self._extent.observe(t, (relative_step, float(gaps.sum())))
        collides = has_peaked and relative_step < _SHORT_STEP
        return escapes or collides

    def error(self, t: float, axis: str, positions: Array) -> BlowUpError:
        """What it has seen at the time t, in words."""
        if self._gap is None:
            return BlowUpError.at(t, f"The forces drive mass to infinity by about t = {t:.3g}. Ask for earlier times.")
        return BlowUpError.at(
            t,
            f"The mass concentrates: particles collide near {axis} = {positions[self._gap]:.3g} at about t = {t:.3g}, "
            "where the attraction overcomes the pressure and u becomes infinite. Ask for earlier times, or weaken the "
            "attraction.",
        )
