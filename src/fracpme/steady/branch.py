"""A curve of steady states, as a user gets it."""

from __future__ import annotations

import itertools
import pickle
import warnings
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, SupportsFloat, final

import numpy as np
from numpy.typing import NDArray

from fracpme.equation import Equation
from fracpme.exceptions import ArgumentError, ArgumentTypeError, FracPMEWarning, LimitError
from fracpme.inputs.arguments import number
from fracpme.methods.work import DEFAULT_WORK, OutOfWork, Work
from fracpme.numerics.arrays import Array, frozen
from fracpme.numerics.float_errors import ignores_float_errors
from fracpme.results.plots.pictures import axes, line_style
from fracpme.results.state import State, shape_of
from fracpme.results.tables import aligned_lines, html_table
from fracpme.steady.continuation import Entry
from fracpme.steady.corrector import accuracy_for, finished
from fracpme.steady.curve import SteadyCurve
from fracpme.steady.discretization import Unresolvable
from fracpme.steady.start import guess_from

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SAME = 1e-12  # of the largest parameter: two that differ by less are the same
_NEAR_THE_GUESS = 1e-3  # in v: a steady state that lies further from the curve belongs to another


@final
class Branch:
    """A curve of steady states of a family of equations. `branch` returns one. It prints as a table.

    The folds and the bifurcations are among its points, and count as not stable.

    Attributes:
        states: The steady state at each point, in the order along the curve.
        error_estimate: The largest estimate for a point of the error that `tol` bounds. It is measured and not proved.
        warnings: The texts of the warnings that the call gave.
    """

    def __init__(
        self,
        entries: Iterable[Entry],
        family: Callable[[float], Equation],
        ends: tuple[float, float],
        tol: float,
        work: Work,
        notes: Iterable[str],
    ) -> None:
        roots, self._stable, self._kinds = zip(*entries, strict=True)
        self._parameters = tuple(root.parameter for root in roots)
        self._family: Callable[[float], Equation] | None = family
        self._ends = ends
        self._tol = tol
        self._max_work = work.limit / DEFAULT_WORK
        self._size = max(root.dynamics.least_size for root in roots)
        self.states: tuple[State, ...] = tuple(root.dynamics.state(root.density) for root in roots)
        self.error_estimate: float = max(root.error for root in roots)
        self.warnings = tuple(notes)

    @property
    def parameters(self) -> Array:
        """The parameter at each point."""
        return frozen(self._parameters)

    @property
    def stable(self) -> NDArray[np.bool_]:
        """Whether the state at each point is stable, in the sense of `Spectrum`."""
        return np.array(self._stable, bool)

    @property
    def folds(self) -> Array:
        """The parameters at which the curve turns back."""
        return self._of_kind("fold")

    @property
    def bifurcations(self) -> Array:
        """The parameters at which it meets another curve, or at which an oscillation begins to grow."""
        return self._of_kind("bifurcation", "pitchfork")

    @ignores_float_errors
    def at(self, parameter: SupportsFloat, family: Callable[[float], Equation] | None = None) -> list[State]:
        """The states of the branch at a parameter, in the order along the curve. Each is solved to `tol`.

        Args:
            parameter: Its value. If the branch does not reach it, the list is empty.
            family: The function that was given to `branch`. It is needed only if the branch comes from a pickle that
                could not hold that function, as for a lambda.
        """
        value = number("parameter", parameter)
        states = []
        offsets = self.parameters - value
        offsets[np.abs(offsets) <= _SAME * np.abs(self.parameters).max()] = 0
        for i, offset in enumerate(offsets.tolist()):
            if offset == 0:
                states.append(self.states[i])
            elif i + 1 < len(offsets) and np.sign(offset) == -np.sign(offsets[i + 1]):
                states.append(self._between(i, value, family or self._family))
        return states

    def plot(
        self, quantity: Callable[[State], SupportsFloat] | None = None, *, ax: Axes | None = None, **style: Any
    ) -> Axes:
        """Draws the bifurcation diagram, and returns the axes.

        The curve is solid where it is stable and dashed where it is not. Dots mark the folds and the bifurcations.

        Args:
            quantity: A function of a state, such as `fp.maximum`, which is the default.
            ax: The matplotlib axes to draw on. By default a new figure is made.
            **style: Keywords of matplotlib's `plot`.
        """
        if not (quantity is None or callable(quantity)):
            raise ArgumentTypeError(f"quantity must be a function of a state, such as fp.maximum, not {quantity!r}")
        name = "maximum" if quantity is None else getattr(quantity, "__name__", "")
        values = [number("the quantity", (quantity or _peak_of)(state)) for state in self.states]
        ax = axes(ax)
        style = line_style({}, style)
        first = 0
        segments = [before or after for before, after in itertools.pairwise(self._stable)] or self._stable
        for is_stable, run in itertools.groupby(segments):
            points = slice(first, first + len(list(run)) + 1)
            defaults: dict[str, Any] = {"linestyle": "-" if is_stable else "--"}
            (line,) = ax.plot(self._parameters[points], values[points], **(defaults | style))
            first = points.stop - 1
            style = style | {"color": line.get_color(), "label": None}
        special = [i for i, kind in enumerate(self._kinds) if kind]
        ax.plot(self.parameters[special], np.take(values, special), "o", color=style["color"], markersize=4)
        ax.set(xlabel="parameter", ylabel=name if name.isidentifier() else "")
        return ax

    def __len__(self) -> int:
        return len(self.states)

    def __getstate__(self) -> dict[str, Any]:
        try:
            family = pickle.dumps(self._family)
        except Exception:  # a lambda, or whatever else the user's function holds
            family = pickle.dumps(None)
        return vars(self) | {"_family": family}

    def __setstate__(self, state: dict[str, Any]) -> None:
        try:
            family = pickle.loads(state["_family"])
        except Exception:  # the function was defined in another program
            family = None
        vars(self).update(state, _family=family)

    def __repr__(self) -> str:
        return "\n".join([*aligned_lines(self._rows()), *self._notes()])

    def _repr_html_(self) -> str:
        return html_table(self._rows(), [], self._notes())

    def _rows(self) -> list[list[str]]:
        rows = [["parameter", "maximum", "stability"]]
        for parameter, state, is_stable, kind in zip(
            self._parameters, self.states, self._stable, self._kinds, strict=True
        ):
            word: str = kind or ("stable" if is_stable else "unstable")
            if kind == "pitchfork":
                word = "bifurcation"
            rows.append([f"{parameter:#.7g}", f"{_peak_of(state):#.6g}", word])
        return rows

    def _notes(self) -> list[str]:
        return [f"estimated error {self.error_estimate:.1e}", *self.warnings]

    def _of_kind(self, *kinds: str) -> Array:
        return frozen(
            [parameter for parameter, kind in zip(self._parameters, self._kinds, strict=True) if kind in kinds]
        )

    def _between(self, i: int, value: float, family: Callable[[float], Equation] | None) -> State:
        """The state at a parameter between those of the points i and i + 1."""
        if family is None:
            raise ArgumentError(
                "this branch comes from a pickle, which could not hold its family of equations; pass that again, as in "
                "branch.at(value, family)"
            )
        near, far = (i + 1, i) if self._kinds[i + 1] else (i, i + 1)  # the nodes are fitted to a regular point
        try:
            last = guess_from(family(self._parameters[far]), self.states[far], Work(self._max_work), self._size)
            first = last._replace(density=last.dynamics.space.projection(shape_of(self.states[near])))
            curve = SteadyCurve(family, self._ends, accuracy_for(self._tol))
            first = first._replace(parameter=self._parameters[near])
            last = last._replace(parameter=self._parameters[far])
            guess = curve.guess_between(first, last, value)
            root = finished(guess, self._tol, _NEAR_THE_GUESS)
        except OutOfWork:
            raise LimitError(f"the work ran out; raise the max_work of branch above {self._max_work:g}") from None
        except Unresolvable as error:
            raise ArgumentError(f"the state at the parameter {value:g} cannot be found, since {error}") from error
        if root is None:
            raise ArgumentError(
                f"the family has no steady state on this branch at the parameter {value:g}; check that it is the one "
                "that gave the branch"
            )
        if root.error > self._tol:
            message = f"tol = {self._tol:g} was not reached at {value:g}: the estimated error is {root.error:.1e}"
            warnings.warn(message, FracPMEWarning, stacklevel=4)
        return root.dynamics.state(root.density)


def _peak_of(state: State) -> float:
    return shape_of(state).maximum()
