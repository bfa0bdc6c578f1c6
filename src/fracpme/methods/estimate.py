"""From the differences between successive approximations to the error of the last one."""

import math
from collections.abc import Iterable, Sequence

ROUND_OFF = 1e-14  # of ∫|u0|: differences in v below this are noise
UNKNOWN = 1.0  # the estimate of a level that cannot tell its error yet. It is all of the mass, which no error exceeds.

# Ratios by which an error falls when the cells are halved. Between nodes v is linear, so the best is 1/4, and a front
# holds it back a little.
SECOND_ORDER = 0.28
AT_A_SHOCK = 1 / 2
# Differences that fall more slowly, or even grow, count as falling by this, so that the error is nine differences. They
# then meet a tolerance only if they are far below it, where they are usually the noise of some other control.
SLOWEST = 0.9

# A part of the data that no level resolves is smeared over a few cells or gaps. That puts half of its mass in the wrong
# place, or more beside a shock. From one level to the next the smear narrows, which changes v by about a tenth of that
# mass, or by half as much beside a shock.
_MISPLACED = 0.75
_SHOWN = 0.05
_RESOLVED = 1 / 64  # differences below this share of its mass show that the part has spread, or that levels resolve it

# A sharp jump J in the middle of a cell has the second difference J/2 and the error Jh/4 in v, a factor of 0.5. A
# scheme smears the jump, which lowers the first and raises the second.
_PER_SECOND_DIFFERENCE = 0.7


def remainder(differences: Sequence[float], plausible: float, trusted: float = 0.0) -> float:
    """The sum of the differences that would follow, if they went on falling as they have. It needs at least two.

    If the errors fall by the ratio r from each approximation to the next, the last error is at most r / (1 - r) times
    the last difference. No ratio below `plausible`, the best that the method can keep up, is believed. A slower
    error may still hide behind the present ones, so the differences to come fall by `trusted` at best.
    """
    if len(differences) < 2:
        return UNKNOWN
    if max(differences[-2:]) <= ROUND_OFF:
        return ROUND_OFF
    ratio = max(falling_ratio(differences, plausible), trusted)
    return min(_believed(differences, plausible)[-1] * ratio / (1 - ratio), UNKNOWN)


def hidden(masses: Iterable[float], differences: Sequence[float], plausible: float) -> float:
    """The error that may hide behind the differences, if the data has narrow parts with these masses.

    The error of such a part does not fall until the levels resolve it. But it changes far less between levels than it
    amounts to, so while the rest of the error is as large, the differences fall at the rate of the rest and deceive.
    """
    if len(differences) < 2:
        return UNKNOWN
    last = _believed(differences, plausible)[-1]
    unresolved = (mass for mass in masses if _RESOLVED * mass <= last)
    return _MISPLACED * min(max(unresolved, default=0.0), last / _SHOWN)


def at_jumps(bend: float, differences: Sequence[float]) -> float:
    """The error from a jump or a peak that cells do not resolve, given the most of h times a second difference of u.

    It falls slowly and erratically with h, so one difference can miss it by chance. Two in a row do not: if both are
    small, the jump stays on a node and makes no error.
    """
    return min(_PER_SECOND_DIFFERENCE * bend, max(3 * differences[-1], differences[-2]))


def smeared_ratio(s: float) -> float:
    """The slowest fall of the error, with each halving of h, at a front that no characteristics run into.

    The front is smeared over a width like h^(2/3), and v rises there like the distance to the power 1 + s.
    """
    return math.pow(2, -2 / 3 * (1 + s))


def stiff_ratio(ratio: float, s: float) -> float:
    """The fall from level to level on adaptive cells, of an error that falls by `ratio` when the cells are halved.

    Above s = ½, the stiff pressure lets the widest cells shrink only like the power 1 / 2s of the resolution.
    """
    return math.pow(ratio, 1 / max(2 * s, 1))


def falling_ratio(differences: Sequence[float], plausible: float) -> float:
    """The ratio by which the differences fall: the worse of the last ratio and the mean of the last two."""
    *earlier, last = _believed(differences, plausible)
    return min(max(last / earlier[-1], math.pow(last / earlier[0], 1 / len(earlier))), SLOWEST)


def _believed(differences: Sequence[float], plausible: float) -> list[float]:
    """The last three differences, with the last one raised if it can be that small only by chance."""
    *earlier, last = (max(difference, ROUND_OFF) for difference in differences[-3:])
    return [*earlier, max(last, plausible * earlier[-1])]
