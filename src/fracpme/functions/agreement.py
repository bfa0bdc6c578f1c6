"""Tools for finding out whether a function gives the same values on an array as it does one number at a time."""

import contextlib
from collections.abc import Callable, Sequence
from typing import Any, final

import numpy as np
from numpy.typing import NDArray

from fracpme.numerics.arrays import Array

# Multiples of the golden ratio give shares of an array that follow no period of a grid. With the other probes they make
# a few dozen, each of which costs a call in Python.
_SPREAD = np.arange(1, 25) * 0.6180339887498949 % 1
_PLATEAU_SAMPLES = 64  # a coarse look is enough to see whether the function is constant over long intervals
_MOST_PROBED_JUMPS = 8

# NumPy's and Python's forms of a function may round differently. These are generous margins for that.
_OF_VALUE = 2e-9
_OF_LARGEST = 2e-13  # for a value that is small because terms cancel
_OF_LARGEST_IN_FLOAT32 = 1e-6  # about 8 times its epsilon


def probes(values: Array) -> NDArray[np.intp]:
    """The indices at which to compare: a spread, the ends, the extremes, and both sides of some jumps."""
    finite = np.where(np.isfinite(values), values, 0)
    spread = (_SPREAD * len(values)).astype(np.intp)
    ends = [0, len(values) - 1]
    extremes = [finite.argmin(), finite.argmax()]
    chosen: list[Any] = [spread, ends, extremes]
    coarse = values[:: len(values) // _PLATEAU_SAMPLES + 1]
    has_plateau = (coarse[1:] == coarse[:-1]).any()
    if has_plateau:
        jumps = np.flatnonzero(finite[1:] != finite[:-1])
        jumps = jumps[:: len(jumps) // _MOST_PROBED_JUMPS + 1]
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


def half_by_half(function: Callable[..., Any], points: Sequence[Array]) -> Array:
    """The values from two calls, each with half of the points. They are NaN where a call fails."""
    values = np.full(len(points[0]), np.nan)
    for half in np.array_split(np.arange(len(values)), 2):
        with contextlib.suppress(ValueError, IndexError):
            values[half] = function(*(x[half] for x in points))
    return values


def negates_at(function: Callable[..., Any], points: Sequence[Array], i: int) -> bool:
    """Whether the function applies `~` at the point with this index."""
    watch = Watch()
    one_by_one(function, [x[i : i + 1] for x in points], watch.watched)
    return watch.negates


def first_marked(mask: NDArray[np.bool_]) -> int | None:
    """The index of the first entry that is true, if there is one."""
    indices = np.flatnonzero(mask)
    return int(indices[0]) if indices.size else None


def differ(values: Array, others: Array, single: bool = False) -> NDArray[np.bool_]:
    """Where two finite results differ by more than round-off, which is that of float32 if `single`."""
    finite = np.isfinite(values) & np.isfinite(others)
    sizes = np.where(finite, np.maximum(np.abs(values), np.abs(others)), 0)
    largest = sizes.max(initial=0)
    allowed = _OF_LARGEST_IN_FLOAT32 * largest if single else _OF_VALUE * sizes + _OF_LARGEST * largest
    return np.asarray(finite & (np.abs(values - others) > allowed))


@final
class Watch:
    """Sees what a function does with its argument, where values at a few points could not tell.

    Attributes:
        vectorizes: Whether an argument has been turned into Python objects, as `np.vectorize` does.
        truncated: Whether results have lost digits, as when `np.vectorize` casts them all to the type of the first.
        negates: Whether `~` has been applied, which means "not" for NumPy's truth values but not for Python's.
    """

    vectorizes = False
    truncated = False
    negates = False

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
            is_cast_to_integers = source.dtype.kind == "O" and self.dtype.kind in "biu"
            if is_cast_to_integers:
                exact = np.asarray(source).astype(np.float64)
                self.watch.truncated |= bool((exact != exact.astype(self.dtype)).any())

    def __invert__(self) -> Any:
        self.watch.negates = True
        return np.invert(self)
