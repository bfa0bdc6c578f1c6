"""Finds out what a user's function takes: how many coordinates, and whether the time too.

If a decorator hides the signature, we call the function a few times at x = 0.5 to learn whether it takes t. We warn if
we cannot tell.
"""

import functools
import inspect
import warnings
from abc import ABC
from collections.abc import Callable
from typing import Any, final

import numpy as np

from fracpme.exceptions import ArgumentError, ArgumentTypeError, FracPMEWarning
from fracpme.inputs.arguments import MAX_DIM

_POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
_HIDDEN = list(inspect.signature(lambda *args, **kwargs: None).parameters.values())
_TRIAL_VALUE = 0.5  # of every argument in a call that tests a hidden signature; most functions are defined there


class AbstractUserFunction(ABC):  # noqa: B024 (its subclasses add methods, and need to override none)
    """A function whose parameters are those named in `leading`, one for each axis, and t if it may be `timed`.

    Attributes:
        dims: The numbers of axes that fit. A parameter with a default, as in `lambda x, k=2`, is an axis only if it is
            named y or z, and a method such as `norm.pdf(x, *args, **kwds)` has only the axes that it names. A ufunc has
            an axis for each input, so `np.abs` is refused in the plane.
        depends_on_time: Whether the function has a parameter named t.
    """

    def __init__(self, function: Callable[..., Any], name: str, leading: str = "", *, timed: bool = False) -> None:
        if not callable(function):
            raise ArgumentTypeError(
                f"{name} must be a function, not {type(function).__name__}; for tabulated values, pass an interpolant "
                "such as scipy.interpolate.CubicSpline, or as data Samples(x, u)"
            )
        self._function = function
        self._name = name
        self._leading = leading
        self._timed = timed
        parameters = _parameters(function)
        names = [p.name for p in parameters]
        names_without_time = [each for each in names if each != "t"]
        if leading and leading in names_without_time[1:]:
            raise ArgumentError(f"{name} takes {leading} before the coordinates, as in lambda {leading}, x: ...")

        self.depends_on_time = timed and "t" in names
        self._place: int | None = None  # of t among the arguments, if it is passed by position
        if self.depends_on_time:
            self._place = _place_of_time(parameters, names.index("t"))
            del parameters[names.index("t")]
        elif timed and _has_kind(parameters, inspect.Parameter.VAR_KEYWORD):
            self.depends_on_time = self._hands_time_on()

        named = [p for p in parameters if p.kind in _POSITIONAL]
        has_args = _has_kind(parameters, inspect.Parameter.VAR_POSITIONAL)
        passes_on = has_args and _has_kind(parameters, inspect.Parameter.VAR_KEYWORD)
        is_law = passes_on and bool(named) and inspect.ismethod(function)  # as `norm.pdf` is
        self._hidden = (passes_on and not is_law) or not named
        self.dims = _fitting_dims(parameters, len(leading), gathers_axes=has_args and not is_law)

    def require_dim(self, dim: int | None = None) -> None:
        """Refuses a function that does not take this number of axes, or by default one that takes none at all."""
        letters = self._leading + "xyz"[: dim or 1]
        form = f"lambda {', '.join(letters)}: ..."
        if not self.dims:
            first = "".join(f"{letter} and then " for letter in self._leading)
            raise ArgumentTypeError(
                f"{self._name} must take {first}one positional argument for each axis, as {form} does, and its other "
                "parameters need defaults"
            )
        if dim is None:
            return
        if dim not in self.dims:
            hint = "; a parameter for the time must be named t" if self._timed and dim + 1 in self.dims else ""
            raise ArgumentError(
                f"{self._name} is a function of {self.dims[0]} coordinate(s), but the problem has {dim}; "
                f"write it as {form}{hint}"
            )
        if self._hidden and self._is_ambiguous(dim):
            no_time = " and no time" if self._timed else ""
            warnings.warn(
                f"the signature of {self._name} is hidden, as by a decorator without functools.wraps, so we cannot "
                f"tell whether it takes {dim} coordinate(s){no_time}; write it as {form}",
                FracPMEWarning,
                stacklevel=2,
            )

    def at(self, t: float) -> Callable[..., Any]:
        """The function at the time t, as a function of its other arguments."""
        function = self._function
        place = self._place
        if place is not None:
            return lambda *x: function(*x[:place], t, *x[place:])
        return functools.partial(function, t=t) if self.depends_on_time else function

    def _hands_time_on(self) -> bool:
        """Whether the function behind a decorator takes the keyword t, and not just any keyword."""
        return any(
            self._accepts(count, t=0.0) and not self._accepts(count, no_such_name=0.0)
            for count in range(1, MAX_DIM + 2)
        )

    def _is_ambiguous(self, dim: int) -> bool:
        """Whether a hidden parameter with a default may be a time that stays frozen, or a parameter that is given y."""
        count = len(self._leading) + dim
        may_hide_time = self._timed and not self.depends_on_time
        takes_one_more = may_hide_time and self._accepts(count + 1)
        takes_other_count = takes_one_more or (dim > 1 and self._accepts(count - 1))
        far_too_many = count + 2 * MAX_DIM  # a function that takes these is meant for any number of axes
        return takes_other_count and not self._accepts(far_too_many)

    def _accepts(self, count: int, **keywords: float) -> bool:
        """Whether Python lets a call with such arguments begin. What the function then does is of no concern."""
        try:
            with np.errstate(all="ignore"):
                self._function(*np.full(count, _TRIAL_VALUE), **keywords)
        except Exception as error:
            is_refused = isinstance(error, TypeError) and "argument" in str(error)
            return not is_refused
        return True


@final
class UserFunction(AbstractUserFunction):
    """A function of which only the signature is needed. To read its values on arrays, use a `Sampler`."""


def own_parameter_names(function: Callable[..., Any]) -> list[str]:
    """The names that the user has given to the parameters. Those of a spline or a built-in function say nothing."""
    inner = function.func if isinstance(function, functools.partial) else function
    is_own = inspect.isfunction(inner)
    return [parameter.name for parameter in _parameters(function) if is_own or parameter.name == "t"]


def _place_of_time(parameters: list[inspect.Parameter], index: int) -> int | None:
    """The `index` of t if it can go by position, and else None. Position is preferred, as a ufunc takes no keywords."""
    follows_a_default = any(p.default is not p.empty for p in parameters[:index])
    if follows_a_default or parameters[index].kind not in _POSITIONAL:
        return None
    return index


def _fitting_dims(parameters: list[inspect.Parameter], leading: int, *, gathers_axes: bool) -> range:
    """The numbers of axes that can follow this many leading arguments. The parameters do not include the time."""
    named = [p for p in parameters if p.kind in _POSITIONAL]
    required = sum(p.default is p.empty for p in named)
    least = max(required, leading + 1)
    needs_a_keyword = any(p.kind is p.KEYWORD_ONLY and p.default is p.empty for p in parameters)
    if needs_a_keyword:
        most = 0
    elif gathers_axes:
        most = leading + MAX_DIM
    else:
        optional_axes = sum(p.name in ("y", "z") for p in named[least:])
        most = min(least, len(named)) + optional_axes
    return range(least - leading, min(most - leading, MAX_DIM) + 1)


def _has_kind(parameters: list[inspect.Parameter], kind: object) -> bool:
    return any(p.kind is kind for p in parameters)


def _parameters(function: Callable[..., Any]) -> list[inspect.Parameter]:
    """The parameters that `functools.partial` has not fixed."""
    if isinstance(function, np.ufunc):  # it would take a further coordinate for its output array
        return [inspect.Parameter(f"x{i}", inspect.Parameter.POSITIONAL_ONLY) for i in range(function.nin)]
    if isinstance(function, np.vectorize):
        return _parameters(function.pyfunc)
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return list(_HIDDEN)
    fixed = function.keywords if isinstance(function, functools.partial) else {}
    return [parameter for name, parameter in signature.parameters.items() if name not in fixed]
