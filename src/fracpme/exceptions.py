"""The errors and the warning of the package."""

from typing import Any


class FracPMEError(Exception):
    """The base of every error that fracpme raises.

    Attributes:
        solution: If the error ended `Scheme.solve`, a `Solution` with the outputs reached so far; else None.
        state: If the error ended `Scheme.solve`, the last `State`, from which a run can resume; else None.
    """

    solution: Any = None
    state: Any = None


class ArgumentError(FracPMEError, ValueError):
    """An argument has a value that cannot be used."""


class ArgumentTypeError(FracPMEError, TypeError, ValueError):
    """An argument is of a kind that cannot be used."""


class LimitError(ArgumentError):
    """A run needs more cells or steps than its limits allow."""


class PartError(FracPMEError, ValueError):
    """A part broke the contract of its base class."""


class VerificationError(FracPMEError):
    """`Report.require` found a check that does not hold."""


class StorageError(FracPMEError):
    """A solution could not be saved or loaded."""


class MissingExtraError(FracPMEError, ImportError):
    """An optional dependency is not installed."""


class FracPMEWarning(UserWarning):
    """A result is usable but needs a second look, or a plug-in could not be loaded."""
