"""Samples a user's function, whether or not it is vectorised."""

import contextlib
import math
import warnings
from abc import ABC
from collections.abc import Callable, Sequence
from typing import Any, final

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fracpme.exceptions import ArgumentError, ArgumentTypeError, FracPMEWarning
from fracpme.functions.agreement import Watch, differ, first_marked, half_by_half, negates_at, one_by_one, probes
from fracpme.functions.signatures import AbstractUserFunction
from fracpme.numerics.arrays import Array

# After this many failures at single points, values that have to be finite are given up. So many are no isolated 0/0.
_MOST_FAILURES = 8
_STEP_ASIDE = 2.0**-30  # of the room beside a pole: far below the distance to the next point of a quadrature

# The limit at a 0/0 is extrapolated from values at 1, 2 and 4 steps on either side.
_STEPS_IN_SPACING = 100  # so that those stay well between the points
_LONE_STEP = 1e-5  # for a single point, which gives no spacing; about the cube root of the machine epsilon
_FURTHER = 16  # a limit that noise hides is looked for again this much further out, still between the points
_DIRECTION = (1, 0.7, 0.4)  # of a step: along no axis or diagonal, on the whole of which a formula may be 0/0
# Halving the distance at least halves the change of a smooth function, but leaves that of a logarithm as it is.
_SHRINKING = 0.6
_NO_CHANGE = 1e-6  # of the value: a smaller change may be the noise of a formula that cancels


class AbstractSampler(AbstractUserFunction, ABC):
    """Calls a function with one array for each of its arguments. The arrays are broadcast together.

    The function is called point by point if it cannot take arrays, or if its values on arrays are not those that it
    gives for single numbers. The two are compared at a few dozen points, at the first call and then ever more rarely.
    `~` means "not", as in NumPy. If Python's and NumPy's numbers differ otherwise, as in `(x > 0) + (x > 1)`, we warn,
    name the point and use Python's.

    A `ValueError`, a division by zero or an overflow at a point counts as a value that is not finite. If that leads to
    an error of ours, as a `TypeError` always does, the function's own is chained to it. Other exceptions pass through.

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
        self.vectorised = True
        if isinstance(function, np.vectorize) and not (function.otypes or function.signature):
            # The function inside is far quicker on single numbers, and is not truncated.
            self._function = function.pyfunc
            self.vectorised = False
        self._watch: Watch | None = None
        self._kind: Callable[[float], Any] = float  # of the single numbers that the function gets
        self._calls = 0
        self._most_checked = 0  # the most points of any call that has been checked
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
            least_step = 2 * np.abs(np.spacing(x))
            steps = np.maximum(_STEP_ASIDE * np.abs(offsets), least_step)
            x += np.copysign(steps, offsets)
            values[bad] = self._values(list(x), _MOST_FAILURES)
            self._require_finite(list(x), values[bad])
        return values

    def beside(self, x: Array, towards: Array) -> Array:
        """`almost_everywhere` on the line, where there is room `towards` these points."""
        return self.almost_everywhere([x], lambda bad: (towards - x)[bad])

    def _require_finite(self, points: Sequence[Array], values: Array) -> None:
        """Says where the first value is not finite, with the function's own exception if it raises one there."""
        i = first_marked(~np.isfinite(values))
        if i is None:
            return
        what = f"is {values[i]}"
        cause = None
        try:
            with np.errstate(all="ignore"), contextlib.suppress(TypeError, AttributeError, IndexError):
                self.at(self._t)(*(self._kind(x[i]) for x in points))
        except (ArithmeticError, ValueError) as error:
            cause = error
            if "math domain" not in str(error):
                what = f"raises {error!r}"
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
                # If single numbers fail too, the arrays were not at fault and are tried again next time.
                self.vectorised = not np.isfinite(values).all()
                return values
            self.vectorised = raw is not None
            if raw is None:
                raw = self._on_numbers(points, most_failures)
            return self._checked(points, raw, most_failures)

    def _on_arrays(self, points: Sequence[Array]) -> Any:
        """The result of one call with whole arrays, or None if it cannot be believed."""
        function = self.at(self._t)
        if self._watch is None:
            self._watch = self._first_watch(function, points)
            self._kind = np.float64 if self._watch.negates else float
        watch = self._watch
        arguments = [watch.watched(x) if watch.vectorizes else x.copy() for x in points]
        raw = np.asanyarray(function(*arguments))
        if raw.ndim == 0 and points[0].size > 1:
            # A constant ignores its arguments, and a norm does not.
            is_constant = raw == function(*(object() for _ in points))
            if is_constant:
                raw = np.full(points[0].shape, raw)
        is_credible = raw.shape == points[0].shape and not watch.truncated
        return raw if is_credible else None

    def _first_watch(self, function: Callable[..., Any], points: Sequence[Array]) -> Watch:
        """What the function does with arrays of two points. Our own functions are not tried."""
        watch = Watch()
        if not self.trusted:
            with contextlib.suppress(Exception):  # it may not take arrays, or not of this class
                function(*(watch.watched(x[:2]) for x in points))
        return watch

    def _on_numbers(self, points: Sequence[Array], most_failures: float) -> list[Any]:
        function = self.at(self._t)
        values = [math.nan] * len(points[0])
        failures = 0
        axes = [x.tolist() if self._kind is float else x for x in points]
        for i, point in enumerate(zip(*axes, strict=True)):
            try:
                values[i] = function(*point)
            except (ZeroDivisionError, OverflowError):
                values[i] = math.inf
            except ValueError:  # such as math's "domain error", which NumPy calls NaN
                failures += 1
                if failures > most_failures:
                    break
            except TypeError as error:
                raise ArgumentTypeError(f"{self._name} raises {error!r} at {self._where(points, i)}") from error
        return values

    def _checked(self, points: Sequence[Array], results: Any, most_failures: float) -> Array:
        """The results as real numbers. From time to time they are compared with the function's other forms."""
        values = self._real(results, points)
        if not self.trusted and self._is_check_due(values.size):
            chosen = probes(values)
            chosen_points = [x[chosen] for x in points]
            whole = isinstance(results, np.ndarray)
            single = np.asarray(results).dtype == np.float32
            if not self._agrees(chosen_points, values[chosen], whole, single):
                self.vectorised = False
                values = self._real(self._on_numbers(points, most_failures), points)
            self._most_checked = max(self._most_checked, values.size)
        self._calls += 1
        return values

    def _is_check_due(self, size: int) -> bool:
        """The calls number 1, 2, 4, 8, … are checked, and any with over twice the points of those checked so far."""
        is_power_of_two = (self._calls + 1).bit_count() == 1
        return is_power_of_two or size > 2 * self._most_checked

    def _agrees(self, points: Sequence[Array], values: Array, whole: bool, single: bool) -> bool:
        """Whether these values, which come from `whole` arrays or from single numbers, are the ones that are meant.

        `single` says that they have the precision of float32.
        """
        function = self.at(self._t)
        others = one_by_one(function, points, self._kind if whole else np.float64)
        if whole and np.isnan(others).all():  # without a scalar form, a value must at least not depend on the others
            others = half_by_half(function, points)
            self._require_same(points, values, others, single)
        if not differ(values, others, single).any():
            return True

        numpys = one_by_one(function, points, np.float64)
        numpys_again = one_by_one(function, points, np.float64)
        self._require_same(points, numpys, numpys_again, single)
        pythons = numpys if self._kind is np.float64 else one_by_one(function, points, float)
        i = first_marked(differ(numpys, pythons, single))
        if i is not None:
            if negates_at(function, points, i):
                self._kind = np.float64
                return not differ(values, numpys, single).any()
            self._warn_of_two_values(self._where(points, i), pythons[i], numpys[i])
        return not whole

    def _warn_of_two_values(self, where: str, pythons: float, numpys: float) -> None:
        if self._warned:
            return
        self._warned = True
        warnings.warn(
            f"{self._name} is {pythons:.6g} at {where} for Python's numbers, but {numpys:.6g} for NumPy's, and the "
            "first is used; if it adds conditions, as in (x > 0) + (x > 1), multiply each by 1.0 to count them, or "
            "join them with |",
            FracPMEWarning,
            stacklevel=3,
        )

    def _require_same(self, points: Sequence[Array], values: Array, again: Array, single: bool) -> None:
        i = first_marked(differ(values, again, single))
        if i is not None:
            raise ArgumentError(
                f"{self._name} gives {values[i]} and then {again[i]} at {self._where(points, i)}, so it is "
                "random or depends on the other points of the array; draw any random numbers once, outside it, and "
                "compute each value from its own point, without reductions such as x.max()"
            )

    def _fill_limits(self, points: Sequence[Array], values: Array, stretch: float) -> None:
        """Fills in the values that are not finite but have a limit in space, as sin(x)/x has at 0."""
        bad = ~np.isfinite(values)
        has_coordinates = len(points) > len(self._leading)
        fails_everywhere = bad.all() and bad.size > _MOST_FAILURES
        if not has_coordinates or not bad.any() or fails_everywhere:
            return
        step = self._step_for_limits(points) * stretch
        x = np.array([axis[bad] for axis in points])

        def on_both_sides(steps: int) -> Array:
            return np.array([self._values(list(x + side * steps * step), _MOST_FAILURES) for side in (-1, 1)])

        near = on_both_sides(1)
        middle = on_both_sides(2)
        far = on_both_sides(4)
        with np.errstate(all="ignore"):
            inner_change = np.abs(middle - near).sum(axis=0)
            outer_change = np.abs(far - middle).sum(axis=0)
            has_limit = inner_change <= _SHRINKING * outer_change + _NO_CHANGE * np.abs(near[0])
            limits = (4 * near - middle).mean(axis=0) / 3  # Richardson's extrapolation
            values[bad] = np.where(has_limit, limits, values[bad])

    def _step_for_limits(self, points: Sequence[Array]) -> Array:
        """A short step in space, as a column with a row for each argument."""
        coordinates = points[len(self._leading) :]
        extent = max(np.ptp(x) for x in coordinates)
        spacing = extent / len(points[0]) ** (1 / len(coordinates))
        length = spacing / _STEPS_IN_SPACING or _LONE_STEP
        direction = [0.0] * len(self._leading) + list(_DIRECTION[: len(coordinates)])
        return np.asarray(np.array(direction)[:, None] * length)

    def _real(self, results: Any, points: Sequence[Array]) -> Array:
        try:
            raw = np.asanyarray(results)
            if raw.dtype.kind == "O" and any(value is None for value in raw.flat):
                raise TypeError("it returns None")
            values = np.array(raw.real, dtype=np.float64).reshape(points[0].shape)
        except (TypeError, ValueError) as error:
            raise ArgumentTypeError(f"{self._name} must return one real number for each point: {error}") from error
        if raw.dtype.kind == "c":
            raise self._not_real("complex", points, raw.imag != 0)
        if np.ma.is_masked(raw):
            raise self._not_real("masked", points, np.ma.getmaskarray(raw))
        return values

    def _not_real(self, what: str, points: Sequence[Array], bad: NDArray[np.bool_]) -> ArgumentError:
        where = self._where(points, bad.argmax())
        return ArgumentError(f"{self._name} is {what} at {where}; it must be finite and real there")

    def _where(self, points: Sequence[Array], i: Any) -> str:
        places = [f"{name} = {x[i]:.12g}" for name, x in zip(self._leading + "xyz", points, strict=False)]
        if self.depends_on_time:
            places.append(f"t = {self._t:.12g}")
        return ", ".join(places)


@final
class Sampler(AbstractSampler):
    """Samples a function of the coordinates, such as a density. Those of an equation have samplers in `forces.py`."""


def _flat(x: Sequence[ArrayLike]) -> tuple[list[Array], tuple[int, ...]]:
    arrays = [np.asarray(values, dtype=np.float64) for values in x]
    if any(array.shape != arrays[0].shape for array in arrays):
        arrays = list(np.broadcast_arrays(*arrays))
    return [array.ravel() for array in arrays], arrays[0].shape
