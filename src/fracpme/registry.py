"""Parts, and the registry that finds them by name."""

import inspect
import math
import re
import threading
import warnings
from abc import ABC
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

import attrs
import numpy as np

from fracpme.exceptions import ArgumentError, ArgumentTypeError, FracPMEWarning

PLUGIN_GROUP = "fracpme.plugins"


class Part(ABC):  # noqa: B024 - each of the five kinds adds its own abstract methods
    """What the five kinds of part share."""

    def describe(self) -> dict[str, Any]:
        """The part as plain data, for `Solution.setup`: its name, and its attrs fields or public attributes."""
        cls = type(self)
        names = [field.name for field in attrs.fields(cls)] if attrs.has(cls) else list(vars(self))
        names = [name for name in names if name[0] != "_" and not isinstance(getattr(cls, name, None), cached_property)]
        parameters = {name: plain(getattr(self, name)) for name in names}
        return {**parameters, "name": name_of(self)}

    def __repr__(self) -> str:
        parameters = ", ".join(f"{key}={value!r}" for key, value in Part.describe(self).items() if key != "name")
        return f"{type(self).__name__}({parameters})"


P = TypeVar("P", bound=Part)
C = TypeVar("C", bound=type[Part])

_classes: dict[type[Part], dict[str, type[Part]]] = {}
_plugins_lock = threading.RLock()
_plugins_read = False


def plain(value: object) -> Any:
    """`value` as JSON can hold it. What it cannot, a function or a large array, is named only."""
    if isinstance(value, Part):
        return plain(value.describe())
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist()) if value.size <= 16 else f"array of shape {value.shape}"
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if value is None or isinstance(value, int | str):
        return value
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    return str(getattr(value, "__qualname__", type(value).__qualname__))


def _kind(cls: object) -> type[Part]:
    if not (isinstance(cls, type) and issubclass(cls, Part)) or cls is Part:
        raise ArgumentTypeError(
            "expected FractionalLaplacian, GradientDiscretization, TimeStepper, Mobility, InitialData "
            f"or a subclass of one, not {cls!r}"
        )
    return next(base for base in cls.__mro__ if Part in base.__bases__)


def canonical(name: object) -> str:
    """The one spelling of a name."""
    key = re.sub(r"[\s_-]+", "-", name.strip().casefold()) if isinstance(name, str) else ""
    if not key:
        raise ArgumentTypeError(f'name must be a nonempty string, as in @register("mine"), not {name!r}')
    return key


def _origin(cls: type) -> str:
    return f"{cls.__module__}.{cls.__qualname__}"


def register(name: str) -> Callable[[C], C]:
    """A class decorator that makes a part available by `name`.

    Case does not matter, nor do spaces, hyphens and underscores differ. Names are unique within a kind of part, but
    defining the same class again, as a notebook does, replaces it.
    """
    key = canonical(name)

    def decorate(cls: C) -> C:
        known = _classes.setdefault(_kind(cls), {})
        if key in known and _origin(known[key]) != _origin(cls):
            raise ArgumentError(f"the name {key!r} is in use by {_origin(known[key])}; choose another")
        known[key] = cls
        return cls

    return decorate


def available(base: type[Part]) -> list[str]:
    """The sorted names of the registered subclasses of `base`, plug-ins included."""
    _read_plugins()
    return sorted(name for name, cls in _classes.get(_kind(base), {}).items() if issubclass(cls, base))


def create(base: Callable[..., P], name: str, /, **parameters: Any) -> P:
    """An instance of the subclass of `base` that is registered as `name`, built from `parameters`."""
    # `base` is typed as a callable because mypy refuses an abstract class for `type[P]`.
    kind = _kind(base)
    names = available(kind)
    if canonical(name) not in names:
        raise ArgumentError(f"there is no {kind.__name__} named {name!r}; choose from {', '.join(names)}")
    part: P = instantiate(_classes[kind][canonical(name)], parameters)
    return part


def instantiate(cls: type[Part], parameters: dict[str, Any]) -> Any:
    """Calls `cls`, with a clear error if it is abstract or takes other parameters."""
    if inspect.isabstract(cls):
        raise ArgumentTypeError(f"{cls.__name__} must define {', '.join(sorted(cls.__abstractmethods__))}")
    try:
        inspect.signature(cls).bind(**parameters)
    except TypeError as error:
        raise ArgumentTypeError(
            f"cannot build {cls.__name__}: {error}; pass an instance, {cls.__name__}(...), with its parameters"
        ) from error
    return cls(**parameters)


def resolve(base: Callable[..., P], value: object, argument: str) -> P:
    """The part that an instance, a class or a registered name stands for."""
    kind = _kind(base)
    if isinstance(value, str):
        return create(base, value)
    part: P = instantiate(value, {}) if isinstance(value, type) and issubclass(value, kind) else value  # type: ignore[assignment]
    if not isinstance(part, kind):
        raise ArgumentTypeError(
            f"{argument} must be an instance or a subclass of {kind.__name__}, or one of the names "
            f"{', '.join(available(kind))}; not {value!r}"
        )
    return part


def name_of(part: Part) -> str:
    """The name under which the part's class is registered, or else the name of that class."""
    cls = type(part)
    return next((name for name, known in _classes.get(_kind(cls), {}).items() if known is cls), cls.__name__)


def label(part: Part) -> str:
    """The part as an error message names it."""
    return f"the {_kind(type(part)).__name__} {type(part).__name__}"


def _read_plugins() -> None:
    global _plugins_read
    with _plugins_lock:
        if _plugins_read:
            return
        _plugins_read = True  # before loading, since a plug-in may itself look a part up
        from importlib.metadata import entry_points

        failures = []
        for entry in entry_points(group=PLUGIN_GROUP):
            try:
                loaded = entry.load()
                if isinstance(loaded, type) and loaded not in _classes.get(_kind(loaded), {}).values():
                    register(entry.name)(loaded)
            except (Exception, SystemExit) as error:
                failures.append(f"the fracpme plug-in {entry.name!r} ({entry.value}) could not be loaded: {error!r}")
        for failure in failures:
            warnings.warn(failure, FracPMEWarning, stacklevel=2)
