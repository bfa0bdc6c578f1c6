"""Tools for finding out whether a function gives the same values on an array as it does one number at a time."""

from collections.abc import Callable, Sequence
from typing import Any, final

import numpy as np
from numpy.typing import NDArray

from fracpme.numerics.arrays import Array

_SPREAD = np.arange(1, 25) * 0.6180339887498949 % 1  # shares of an array that follow no period of a grid


def probes(values: Array) -> NDArray[np.intp]:
    """The indices at which to compare: a spread, the ends, the extremes, and both sides of some jumps."""
    finite = np.where(np.isfinite(values), values, 0)
    chosen: list[Any] = [(_SPREAD * len(values)).astype(np.intp)]
    chosen.append([0, len(values) - 1, finite.argmin(), finite.argmax()])
    head = values[:: len(values) // 64 + 1]
    if (head[1:] == head[:-1]).any():
        jumps = np.flatnonzero(finite[1:] != finite[:-1])
        jumps = jumps[:: len(jumps) // 8 + 1]
        chosen += [jumps, jumps + 1]
    return np.unique(np.concatenate(chosen))


def one_by_one(function: Callable[..., Any], points: Sequence[Array], kind: Callable[[float], Any]) -> Array:
    """The value at each point alone, given as numbers of this kind. It is NaN where the function fails."""
    values = np.full(len(points[0]), np.nan)
    for i, point in enumerate(zip(*points, strict=True)):
        try:
            value = np.asarray(function(*map(kind, point)))
            values[i] = value.item() if value.dtype.kind != "c" else np.nan
        except Exception:
            continue
    return values


def differ(values: Array, others: Array, single: bool = False) -> NDArray[np.bool_]:
    """Where two finite results differ by more than round-off, which is that of float32 if `single`."""
    finite = np.isfinite(values) & np.isfinite(others)
    sizes = np.where(finite, np.maximum(np.abs(values), np.abs(others)), 0)
    allowed = 1e-6 * sizes.max(initial=0) if single else 2e-9 * sizes + 2e-13 * sizes.max(initial=0)
    return np.asarray(finite & (np.abs(values - others) > allowed))


@final
class Watch:
    """Sees what a function does with its argument, where values at a few points could not tell.

    Attributes:
        vectorizes: Whether an argument has been turned into Python objects, as `np.vectorize` does.
        truncated: Whether results have lost digits, as when `np.vectorize` casts them all to the type of the first.
        negates: Whether `~` has been applied, which means "not" for NumPy's truth values but not for Python's.
    """

    vectorizes = truncated = negates = False

    def watched(self, x: Array | float) -> Array:
        """A copy of x that reports to this object, as do all arrays that are made from it."""
        copy = np.array(x).view(_Watched)
        copy.watch = self
        return copy


@final
class _Watched(np.ndarray[Any, np.dtype[Any]]):
    watch = Watch()

    def __array_finalize__(self, source: Any) -> None:
        if isinstance(source, _Watched):
            self.watch = source.watch
            self.watch.vectorizes |= self.dtype.kind == "O"
            if source.dtype.kind == "O" and self.dtype.kind in "biu":
                exact = np.asarray(source).astype(np.float64)
                self.watch.truncated |= bool((exact != exact.astype(self.dtype)).any())

    def __invert__(self) -> Any:
        self.watch.negates = True
        return np.invert(self)
