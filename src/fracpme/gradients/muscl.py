"""Second-order reconstruction with a slope limiter."""

import re
from collections.abc import Callable
from typing import final

import attrs
import numpy as np

from fracpme.arrays import ZERO, Array
from fracpme.exceptions import ArgumentError
from fracpme.gradients.base import GradientDiscretization, with_zeros
from fracpme.registry import register

_QUARTER = np.array(0.25)


def _bounded(change: Array, behind: Array, ahead: Array) -> Array:
    """`change`, kept between 0 and the smaller of the two differences; 0 if their signs differ."""
    np.minimum(change, np.maximum(np.minimum(behind, ahead), ZERO), out=change)
    return np.maximum(change, np.minimum(np.maximum(behind, ahead), ZERO), out=change)


# Each gives the change from a cell's average to its value at a face, from the differences behind and ahead of it.


def _minmod(behind: Array, ahead: Array) -> Array:
    return _bounded(behind.copy(), behind, ahead) / 2


def _van_leer(behind: Array, ahead: Array) -> Array:
    size = np.abs(ahead)
    share = size / np.maximum(np.abs(behind) + size, np.finfo(np.float64).tiny)
    return _bounded(behind * share, behind, ahead)


def _mc(behind: Array, ahead: Array) -> Array:
    return _bounded((behind + ahead) * _QUARTER, behind, ahead)


def _koren(behind: Array, ahead: Array) -> Array:
    return _bounded((behind + 2 * ahead) / 6, behind, ahead)


def _superbee(behind: Array, ahead: Array) -> Array:
    return _bounded(np.where(np.abs(behind) > np.abs(ahead), behind, ahead) / 2, behind, ahead)


_LIMITERS: dict[str, Callable[[Array, Array], Array]] = {
    "minmod": _minmod,
    "van-leer": _van_leer,
    "mc": _mc,
    "koren": _koren,
    "superbee": _superbee,
}


def _limiter_name(value: str) -> str:
    for name in _LIMITERS:
        if name.replace("-", "") == re.sub(r"[\s_-]", "", str(value).casefold()):
            return name
    raise ArgumentError(f"limiter must be one of {', '.join(_LIMITERS)}, not {value!r}")


@final
@register("muscl")
@attrs.frozen
class MUSCL(GradientDiscretization):
    """A limited linear reconstruction in each cell (van Leer). Order 2; it keeps u ≥ 0 but is not monotone.

    Attributes:
        limiter: "minmod", "van-leer", "mc", "koren" or "superbee".
    """

    limiter: str = attrs.field(default="mc", converter=_limiter_name)

    order = 2
    courant = 0.5
    reach = 2

    def slopes(self, density: Array) -> tuple[Array, Array]:
        cells = with_zeros(density, 2)
        differences = cells[..., 1:] - cells[..., :-1]
        behind, ahead = differences[..., :-1], differences[..., 1:]
        limit = _LIMITERS[self.limiter]
        rise = limit(behind, ahead)
        fall = limit(ahead, behind) if limit is _koren else rise  # the others are symmetric
        return cells[..., 1:-2] + rise[..., :-1], cells[..., 2:-1] - fall[..., 1:]
