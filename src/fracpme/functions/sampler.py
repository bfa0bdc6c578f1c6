"""Samples a user's function, whether or not it is vectorised."""

import contextlib
import math
import warnings
from abc import ABC
from collections.abc import Callable, Sequence
from typing import Any, final

import numpy as np
from numpy.typing import ArrayLike

from fracpme.exceptions import ArgumentError, ArgumentTypeError, FracPMEWarning
from fracpme.functions.agreement import Watch, differ, one_by_one, probes
from fracpme.functions.signatures import AbstractUserFunction
from fracpme.numerics.arrays import Array

_MOST_FAILURES = 8  # of single points, after which values that have to be finite are given up
_FURTHER = 16  # a limit that noise hides is looked for again this much further out, still between the points


class AbstractSampler(AbstractUserFunction, ABC):
    """Calls a function with one array for each of its arguments. The arrays are broadcast together.

    The function is called point by point if it cannot take arrays, or if its values on arrays are not those that it
    gives for single numbers. That is checked at the first call, and then ever more rarely.

    Args:
        function: The user's function.
        name: What the messages call it.
        t: The time at which to read it by default; None if it cannot depend on the time.
        trusted: Whether the function is our own, and needs no check and no search for narrow features.
        remedy: What a message adds if the function has no finite value, or no mass.

    Attributes:
        vectorised: Whether the function has taken whole arrays so far.
    """

    _leading = ""  # a letter for each argument before the coordinates

    def __init__(
        self,
        function: Callable[..., Any],
        name: str = "function",
        *,
        t: float | None = None,
        trusted: bool = False,
        remedy: str = "",
    ) -> None:
        super().__init__(function, name, self._leading, timed=t is not None)
        self._t = t or 0.0
        self.trusted = trusted
        self._remedy = remedy
        self.vectorised = not isinstance(function, np.vectorize) or bool(function.otypes or function.signature)
        if not self.vectorised:  # the function inside is far quicker on single numbers, and is not truncated
            self._function = function.pyfunc  # type: ignore[attr-defined]
        self._watch: Watch | None = None
        self._kind: Callable[[float], Any] = float  # of the single numbers that the function gets
        self._calls = self._most_checked = 0
        self._warned = False

    def __call__(self, *x: ArrayLike, t: float | None = None) -> Array:
        """The values at the time t. A 0/0 gets its limit, and an error says where else a value is not finite."""
        self._t = self._t if t is None else t
        points, shape = _flat(x)
        values = self._values(points, _MOST_FAILURES)
        if not np.isfinite(values).all():
            self._fill_limits(points, values, 1)
            self._fill_limits(points, values, _FURTHER)
            self._require_finite(points, values)
        return values.reshape(shape)

    def unchecked(self, *x: ArrayLike, t: float | None = None) -> Array:
        """The values, with NaN and infinities where the function is not defined."""
        self._t = self._t if t is None else t
        points, shape = _flat(x)
        return self._values(points, math.inf).reshape(shape)

    def almost_everywhere(self, points: Sequence[Array], room: Callable[[Any], Array]) -> Array:
        """The values for an integral. A pole or a 0/0 holds no mass, so there we step a little aside.

        `room(bad)` gives, for each axis, the signed distances that are free next to the points of this mask.
        """
        values = self.unchecked(*points)
        bad = ~np.isfinite(values)
        if bad.any():
            x = np.array([axis[bad] for axis in points])
            offsets = room(bad)
            x += np.copysign(np.maximum(np.abs(offsets) * 2.0**-30, 2 * np.abs(np.spacing(x))), offsets)
            values[bad] = self._values(list(x), _MOST_FAILURES)
            self._require_finite(list(x), values[bad])
        return values

    def beside(self, x: Array, towards: Array) -> Array:
        """`almost_everywhere` on the line, where there is room `towards` these points."""
        return self.almost_everywhere([x], lambda bad: (towards - x)[bad])

    def _require_finite(self, points: Sequence[Array], values: Array) -> None:
        """Says where the first value is not finite, with the function's own exception if it raises one there."""
        for i in np.flatnonzero(~np.isfinite(values))[:1]:
            what = f"is {values[i]}"
            cause = None
            try:
                with np.errstate(all="ignore"), contextlib.suppress(TypeError, AttributeError, IndexError):
                    self.at(self._t)(*(self._kind(x[i]) for x in points))
            except (ArithmeticError, ValueError) as error:
                what = what if "math domain" in str(error) else f"raises {error!r}"
                cause = error
            raise ArgumentError(
                f"{self._name} {what} at {self._where(points, i)}; it must be finite there{self._remedy}"
            ) from cause

    def no_mass(self) -> str:
        """The message for data that has been zero at every point."""
        return (
            f"{self._name} is zero wherever it was sampled; if it has mass, give a bounded support that fits it closely"
            + self._remedy
        )

    def _values(self, points: Sequence[Array], most_failures: float) -> Array:
        if not points[0].size:
            return np.zeros(0)
        with np.errstate(all="ignore"):
            try:
                raw = self._on_arrays(points) if self.vectorised else None
            except MemoryError:
                raise
            except Exception:  # if the fault is not in the use of arrays, the calls with single numbers raise it again
                values = self._checked(points, self._on_numbers(points, most_failures), most_failures)
                self.vectorised = not np.isfinite(values).all()
                return values
            self.vectorised = raw is not None
            return self._checked(points, self._on_numbers(points, most_failures) if raw is None else raw, most_failures)

    def _on_arrays(self, points: Sequence[Array]) -> Any:
        """The result of one call with whole arrays, or None if it cannot be believed."""
        function = self.at(self._t)
        if self._watch is None:
            self._watch = Watch()
            with contextlib.suppress(Exception):  # it may not take arrays, or not of this class
                self.trusted or function(*(self._watch.watched(x[:2]) for x in points))
            self._kind = np.float64 if self._watch.negates else float
        raw = np.asanyarray(function(*(self._watch.watched(x) if self._watch.vectorizes else x.copy() for x in points)))
        if raw.ndim == 0 and points[0].size > 1:  # a constant ignores its arguments, and a norm does not
            raw = np.full(points[0].shape, raw) if raw == function(*(object() for _ in points)) else raw
        return raw if raw.shape == points[0].shape and not self._watch.truncated else None

    def _on_numbers(self, points: Sequence[Array], most_failures: float) -> list[Any]:
        function = self.at(self._t)
        values = [math.nan] * len(points[0])
        failures = 0
        for i, point in enumerate(zip(*(x.tolist() if self._kind is float else x for x in points), strict=True)):
            try:
                values[i] = function(*point)
            except (ZeroDivisionError, OverflowError):
                values[i] = math.inf
            except ValueError:  # such as math's "domain error", which NumPy calls NaN
                if (failures := failures + 1) > most_failures:
                    break
            except TypeError as error:
                raise ArgumentTypeError(f"{self._name} raises {error!r} at {self._where(points, i)}") from error
        return values

    def _checked(self, points: Sequence[Array], results: Any, most_failures: float) -> Array:
        """The results as real numbers. From time to time they are compared with the function's other forms."""
        values = self._real(results, points)
        if not self.trusted and ((self._calls + 1).bit_count() == 1 or values.size > 2 * self._most_checked):
            chosen = probes(values)
            whole = isinstance(results, np.ndarray)
            if not self._agrees([x[chosen] for x in points], values[chosen], whole, np.asarray(results).dtype == "f4"):
                self.vectorised = False
                values = self._real(self._on_numbers(points, most_failures), points)
            self._most_checked = max(self._most_checked, values.size)
        self._calls += 1
        return values

    def _agrees(self, points: Sequence[Array], values: Array, whole: bool, single: bool) -> bool:
        """Whether these values, which come from `whole` arrays or from single numbers, are the ones that are meant."""
        function = self.at(self._t)
        kind = self._kind
        others = one_by_one(function, points, kind if whole else np.float64)
        if whole and np.isnan(others).all():  # without a scalar form, a value must at least not depend on the others
            for half in np.array_split(np.arange(len(values)), 2):
                with contextlib.suppress(ValueError, IndexError):
                    others[half] = function(*(x[half] for x in points))
            self._require_same(points, values, others, single)
        if not differ(values, others, single).any():
            return True
        watch = Watch()
        numpys = one_by_one(function, points, np.float64)
        self._require_same(points, numpys, one_by_one(function, points, np.float64), single)
        pythons = numpys if kind is np.float64 else one_by_one(function, points, float)
        for i in np.flatnonzero(differ(numpys, pythons, single))[:1]:
            one_by_one(function, [x[i : i + 1] for x in points], watch.watched)
            if watch.negates:
                self._kind = np.float64
                return not differ(values, numpys, single).any()
            if not self._warned:
                self._warned = True
                warnings.warn(
                    f"{self._name} is {pythons[i]:.6g} at {self._where(points, i)} for Python's numbers, but "
                    f"{numpys[i]:.6g} for NumPy's, and the first is used; if it adds conditions, as in "
                    "(x > 0) + (x > 1), multiply each by 1.0 to count them, or join them with |",
                    FracPMEWarning,
                    stacklevel=2,
                )
        return not whole

    def _require_same(self, points: Sequence[Array], values: Array, again: Array, single: bool) -> None:
        for i in np.flatnonzero(differ(values, again, single))[:1]:
            raise ArgumentError(
                f"{self._name} gives {values[i]} and then {again[i]} at {self._where(points, i)}, so it is "
                "random or depends on the other points of the array; draw any random numbers once, outside it, and "
                "compute each value from its own point, without reductions such as x.max()"
            )

    def _fill_limits(self, points: Sequence[Array], values: Array, stretch: float) -> None:
        """Fills in the values that are not finite but have a limit in space, as sin(x)/x has at 0."""
        bad = ~np.isfinite(values)
        first = len(self._leading)
        if first == len(points) or not bad.any() or (bad.all() and bad.size > _MOST_FAILURES):
            return
        spacing = max(np.ptp(x) for x in points[first:]) / len(values) ** (1 / (len(points) - first))
        step = np.array([0] * first + [1, 0.7, 0.4])[: len(points), None] * (spacing / 100 or 1e-5) * stretch
        x = np.array([axis[bad] for axis in points])
        f = np.array([[self._values(list(x + side * k * step), _MOST_FAILURES) for side in (-1, 1)] for k in (1, 2, 4)])
        with np.errstate(all="ignore"):
            near, far = np.abs(np.diff(f, axis=0)).sum(axis=1)  # near a pole the changes do not shrink
            has_limit = near <= 0.6 * far + 1e-6 * np.abs(f[0, 0])
            values[bad] = np.where(has_limit, (4 * f[0] - f[1]).mean(axis=0) / 3, values[bad])

    def _real(self, results: Any, points: Sequence[Array]) -> Array:
        try:
            raw = np.asanyarray(results)
            if raw.dtype.kind == "O" and any(value is None for value in raw.flat):
                raise TypeError("it returns None")
            values = np.array(raw.real, dtype=np.float64).reshape(points[0].shape)
        except (TypeError, ValueError) as error:
            raise ArgumentTypeError(f"{self._name} must return one real number for each point: {error}") from error
        if raw.dtype.kind == "c" or np.ma.is_masked(raw):
            what, bad = ("complex", raw.imag != 0) if raw.dtype.kind == "c" else ("masked", np.ma.getmaskarray(raw))
            raise ArgumentError(
                f"{self._name} is {what} at {self._where(points, bad.argmax())}; it must be finite and real there"
            )
        return values

    def _where(self, points: Sequence[Array], i: Any) -> str:
        places = [f"{name} = {x[i]:.12g}" for name, x in zip(self._leading + "xyz", points, strict=False)]
        return ", ".join(places + [f"t = {self._t:.12g}"] * self.depends_on_time)


@final
class Sampler(AbstractSampler):
    """Samples a function of the coordinates, such as a density. Those of an equation have samplers in `forces.py`."""


def _flat(x: Sequence[ArrayLike]) -> tuple[list[Array], tuple[int, ...]]:
    arrays = [np.asarray(values, dtype=np.float64) for values in x]
    if any(array.shape != arrays[0].shape for array in arrays):
        arrays = list(np.broadcast_arrays(*arrays))
    return [array.ravel() for array in arrays], arrays[0].shape
