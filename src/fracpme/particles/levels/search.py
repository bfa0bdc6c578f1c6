"""Searches, by coarse runs, for cuts of the data that make the solution smooth between them.

Each run shows where the last cuts have missed. Where the support tears in two, about ten find the mass at the tear.
"""

from collections.abc import Callable
from typing import NamedTuple

from fracpme.methods.work import Task
from fracpme.particles.levels.recuts import recut
from fracpme.particles.outputs import Outputs
from fracpme.particles.start import Resolution

_MOST_ATTEMPTS = 24

# The resolution of the coarse runs. Their least share is the tolerance over the last number, within the two bounds.
_SPACING = 0.35
_ORDER = 4
_TIGHTEST_SHARE = 1e-9
_LOOSEST_SHARE = 1e-6
_TOL_PER_LEAST_SHARE = 30

# What a coarse run may keep, as a multiple of the tolerance and at least. Finer runs remove roughness, but no tear.
_TEAR_PER_TOL = 1 / 3
_HARMLESS_TEAR = 1e-8
_ROUGHNESS_PER_TOL = 8
_HARMLESS_ROUGHNESS = 1e-5

_PATIENCE = 4  # the search ends if this many attempts
_PROGRESS = 0.7  # have not lowered the fault by this factor
_WORTHWHILE = 3  # the factor by which cuts have to lower the fault, to be worth starting over for
_VALLEY_PER_ROUGHNESS = 0.01  # a shallower valley may be mere roughness
_VALLEY_PER_SHARE = 30  # in least shares: a shallower valley may be noise


class _Attempt(NamedTuple):
    """A set of cuts, and its worst fault as a multiple of what is harmless."""

    fault: float
    cuts: tuple[float, ...]


def better_cuts(run: Callable[[Resolution], Task[Outputs | None]], tol: float) -> Task[tuple[float, ...]]:
    """Cuts that make coarse runs much smoother, or none. `run` gives None if a run fails, or would cost too much."""
    least_share = min(max(tol / _TOL_PER_LEAST_SHARE, _TIGHTEST_SHARE), _LOOSEST_SHARE)
    attempts: list[_Attempt] = []
    cuts: tuple[float, ...] = ()
    while len(attempts) < _MOST_ATTEMPTS:
        outputs = yield from run(Resolution(_SPACING, _ORDER, least_share, cuts))
        if outputs is None:
            break
        tear = float(outputs.tears.max()) / max(_TEAR_PER_TOL * tol, _HARMLESS_TEAR)
        roughness = float(outputs.roughness.max()) / max(_ROUGHNESS_PER_TOL * tol, _HARMLESS_ROUGHNESS)
        attempts.append(_Attempt(max(tear, roughness), cuts))
        is_smooth_enough = attempts[-1].fault < 1
        if is_smooth_enough or _has_stalled(attempts):
            break
        # Only forces make valleys. Those come first, since a cut that just misses one leaves much roughness.
        at_valleys = outputs.problem.model.forced and (tear > 1 or _has_valley(outputs, least_share))
        cuts = recut(outputs, cuts, at_valleys=at_valleys)

    if not attempts:
        return ()
    best = min(attempts)
    without_cuts = attempts[0]
    return best.cuts if best.fault < without_cuts.fault / _WORTHWHILE else ()


def _has_stalled(attempts: list[_Attempt]) -> bool:
    earlier = attempts[:-_PATIENCE]
    recent = attempts[-_PATIENCE:]
    return bool(earlier) and min(recent).fault > _PROGRESS * min(earlier).fault


def _has_valley(outputs: Outputs, least_share: float) -> bool:
    shallowest = max(_VALLEY_PER_ROUGHNESS * outputs.roughness.max(), _VALLEY_PER_SHARE * least_share)
    return bool(outputs.valleys.max() > shallowest)
