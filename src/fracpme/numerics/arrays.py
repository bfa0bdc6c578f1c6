"""The array type, and the few array operations that the hot loops share."""

from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]

EPS = float(np.finfo(np.float64).eps)

# A ufunc converts a Python scalar at every call, which shows at a few hundred cells.
ZERO = np.zeros(())

gauss_rule = cache(np.polynomial.legendre.leggauss)  # the nodes and the weights on (-1, 1), by their number

# Temporaries of this many floats reuse one another's memory, and stay in the cache. Large ones are given back to the
# system after each use, and faulted in again, which can take longer than the arithmetic.
SLAB = 2**14


def frozen(values: Any) -> Array:
    """A read-only float64 copy."""
    copy = np.array(values, dtype=np.float64, order="C")
    copy.setflags(write=False)
    return copy


def read_only(values: Array) -> Array:
    """A read-only view."""
    view = values.view()
    view.setflags(write=False)
    return view


def largest(values: Array) -> float:
    """`values.max()`, NaN included, at a third of the overhead."""
    return values.item(values.argmax())


def smallest(values: Array) -> float:
    """`values.min()`, NaN included, at a third of the overhead."""
    return values.item(values.argmin())


def extremes(values: Array) -> tuple[float, float]:
    """The least value, and the largest size."""
    low = values.item(values.argmin())
    return low, max(values.item(values.argmax()), -low)


def marginal(values: Array, axis: int) -> Array:
    """The sum over every axis but one."""
    return np.asarray(values.sum(axis=tuple(other for other in range(values.ndim) if other != axis)))


def in_tails(sizes: Array, allowed: float) -> tuple[int, int]:
    """How many entries may be left out at the start, and at the end, if their sum on each side is at most `allowed`."""
    first, last = (int(side.cumsum().searchsorted(allowed, "right")) for side in (sizes, sizes[::-1]))
    return first, last


def along(axis: int, index: int | slice) -> tuple[int | slice, ...]:
    """The index that applies `index` to one axis."""
    return (*(slice(None),) * axis, index)
