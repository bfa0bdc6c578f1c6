"""The numbers of points that the spectral method uses."""

import math
from collections.abc import Sequence

from fracpme.grid import largest_spacing
from fracpme.inputs.arguments import Bounds
from fracpme.numerics.fourier import Modes

FEWEST_POINTS = 9  # on an axis
MOST_MODES = {1: 4500, 2: 600_000, 3: 2_500_000}  # in all, by dimension. A step holds about 30 arrays of this size.
_GROWTH = 1.25  # the least factor from one number of points to the next
_SMALL_PRIMES = 3 * 5 * 7  # a number that divides a power of this has no other factors
_FEWEST_SAMPLES = 32  # across the shortest side of a box


def next_count(count: int) -> int:
    """The next number of points on an axis. It is odd, and its factors are small, so that transforms are quick."""
    candidate = math.ceil(_GROWTH * count) | 1
    while math.gcd(candidate, _SMALL_PRIMES ** candidate.bit_length()) != candidate:
        candidate += 2
    return candidate


def reaching(modes: Modes, highest: Sequence[int]) -> Modes:
    """These modes, with more points on any axis on which they do not reach the index `highest`."""
    while any(short := [ours < wanted for ours, wanted in zip(modes.highest, highest, strict=True)]):
        modes = with_more_points(modes, short)
    return modes


def with_more_points(modes: Modes, axes: Sequence[bool]) -> Modes:
    """The modes with the next number of points on the axes that are marked."""
    return modes.with_shape([next_count(n) if wanted else n for n, wanted in zip(modes.shape, axes, strict=True)])


def square_cells(ends: Bounds, per_axis: int) -> list[int]:
    """The numbers of square cells that fill a box, with about `per_axis` to the power d in all."""
    lengths = [high - low for low, high in ends]
    unit = largest_spacing(ends)
    mean_side = math.prod(length ** (1 / len(ends)) for length in lengths)
    h = min(mean_side / per_axis, min(lengths) / _FEWEST_SAMPLES)
    parts = max(round(unit / h), 1)
    return [parts * round(length / unit) for length in lengths]
