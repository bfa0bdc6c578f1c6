"""Finds out what a user's function takes: how many coordinates, and whether the time too."""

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


class AbstractUserFunction(ABC):  # noqa: B024 (its subclasses add methods, and need to override none)
    """A function whose parameters are those named in `leading`, one for each axis, and t if it may be `timed`.

    Attributes:
        dims: The numbers of axes that fit. A parameter with a default, as in `lambda x, k=2`, is an axis only if it is
            named y or z, and a method such as `norm.pdf(x, *args, **kwds)` has only the axes that it names.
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
        if leading and leading in [each for each in names if each != "t"][1:]:
            raise ArgumentError(f"{name} takes {leading} before the coordinates, as in lambda {leading}, x: ...")
        self.depends_on_time = timed and "t" in names
        # The time goes by position where it can, since a ufunc takes no keywords.
        self._place = names.index("t") if self.depends_on_time else None
        if self._place is not None:
            time = parameters.pop(self._place)
            before = parameters[: self._place]
            if time.kind not in _POSITIONAL or any(p.default is not p.empty for p in before):
                self._place = None
        elif timed and any(p.kind is p.VAR_KEYWORD for p in parameters):  # a decorator may hand t on
            self.depends_on_time = any(
                self._accepts(count, t=0.0) and not self._accepts(count, no_such_name=0.0)
                for count in range(1, MAX_DIM + 2)
            )
        named = [p for p in parameters if p.kind in _POSITIONAL]
        least = max(sum(p.default is p.empty for p in named), len(leading) + 1)
        most = min(least, len(named)) + sum(p.name in ("y", "z") for p in named[least:])
        passes_on = {inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD} <= {p.kind for p in parameters}
        is_law = passes_on and named and inspect.ismethod(function)
        self._hidden = (passes_on and not is_law) or not named
        if any(p.kind is p.VAR_POSITIONAL for p in parameters) and not is_law:
            most = len(leading) + MAX_DIM
        if any(p.kind is p.KEYWORD_ONLY and p.default is p.empty for p in parameters):
            most = 0
        self.dims = range(least - len(leading), min(most - len(leading), MAX_DIM) + 1)

    def require_dim(self, dim: int | None = None) -> None:
        """Refuses a function that does not take this number of axes, or by default one that takes none at all."""
        form = f"lambda {', '.join(self._leading + 'xyz'[: dim or 1])}: ..."
        if not self.dims:
            raise ArgumentTypeError(
                f"{self._name} must take {''.join(f'{u} and then ' for u in self._leading)}one positional argument "
                f"for each axis, as {form} does, and its other parameters need defaults"
            )
        if dim is None:
            return
        if dim not in self.dims:
            hint = "; a parameter for the time must be named t" if self._timed and dim + 1 in self.dims else ""
            raise ArgumentError(
                f"{self._name} is a function of {self.dims[0]} coordinate(s), but the problem has {dim}; "
                f"write it as {form}{hint}"
            )
        count = len(self._leading) + dim
        # A hidden parameter with a default may be a time that stays frozen, or a parameter that is given y.
        others = [count + 1] * (self._timed and not self.depends_on_time) + [count - 1] * (dim > 1)
        if self._hidden and any(map(self._accepts, others)) and not self._accepts(count + 2 * MAX_DIM):
            warnings.warn(
                f"the signature of {self._name} is hidden, as by a decorator without functools.wraps, so we cannot "
                f"tell whether it takes {dim} coordinate(s){' and no time' * self._timed}; write it as {form}",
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

    def _accepts(self, count: int, **keywords: float) -> bool:
        """Whether Python lets a call with such arguments begin. What the function then does is of no concern."""
        try:
            with np.errstate(all="ignore"):
                self._function(*np.full(count, 0.5), **keywords)
        except Exception as error:
            return not (isinstance(error, TypeError) and "argument" in str(error))
        return True


@final
class UserFunction(AbstractUserFunction):
    """A function of which only the signature is needed. To read its values on arrays, use a `Sampler`."""


def own_parameter_names(function: Callable[..., Any]) -> list[str]:
    """The names that the user has given to the parameters. Those of a spline or a built-in function say nothing."""
    is_own = inspect.isfunction(function.func if isinstance(function, functools.partial) else function)
    return [parameter.name for parameter in _parameters(function) if is_own or parameter.name == "t"]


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
