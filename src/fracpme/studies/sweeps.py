"""Many runs, one after another or on an executor."""

import inspect
import itertools
import warnings
from collections.abc import Iterable
from concurrent.futures import Executor, Future
from typing import Any, final

import attrs
import numpy as np

from fracpme.accuracy.solve import solve
from fracpme.equation import Equation
from fracpme.exceptions import ArgumentError, ArgumentTypeError, FracPMEWarning
from fracpme.initial.base import InitialData
from fracpme.inputs.added_fields import fills_added_fields, repr_without_unset
from fracpme.inputs.arguments import Numbers, number, positive, vector
from fracpme.inputs.times import MAX_OUTPUT_CELLS, given_times
from fracpme.lattice.limits import Limits
from fracpme.results.given import Initial, as_initial
from fracpme.results.solution import Solution
from fracpme.results.state import State
from fracpme.results.tables import in_ascii
from fracpme.scheme import Scheme
from fracpme.studies import workers


@final
@fills_added_fields
@attrs.frozen(eq=False, repr=False)
class Case:
    """One run of a sweep. What does not apply to it is None.

    Attributes:
        scheme: The scheme; None if an equation was solved.
        initial: The initial data.
        h: The width of the cells; None in a sweep over `tol`.
        solution: The solution; None if the run failed.
        error: The exception that ended the run; None if it did not fail.
        equation: The equation that was given, or else that of the scheme.
        tol: The tolerance; None in a sweep over `h`.
    """

    scheme: Scheme | None
    initial: InitialData | State
    h: float | None
    solution: Solution | None = None
    error: BaseException | None = None
    _equation: Equation | None = None
    tol: float | None = None

    @property
    def equation(self) -> Equation | None:
        """The equation that was given, or else that of the scheme."""
        return self._equation if self.scheme is None else self.scheme.equation

    @property
    def ok(self) -> bool:
        """Whether the run reached its last time."""
        return self.error is None

    def __str__(self) -> str:
        accuracy = f"tol = {self.tol:g}" if self.h is None else f"h = {self.h:g}"
        outcome = "" if self.ok else f" failed with {type(self.error).__name__}: {self.error}"
        return in_ascii(f"{self.scheme or self.equation!r} on {self.initial!r} at {accuracy}{outcome}")

    def __repr__(self) -> str:
        return in_ascii(repr_without_unset(self, ("_equation", "tol")).replace(" _equation=", " equation="))


def sweep(
    schemes: Scheme | Equation | Iterable[Scheme | Equation],
    initial: Initial | Iterable[Initial],
    *,
    h: Numbers | None = None,
    tol: Numbers | None = None,
    times: Numbers,
    executor: Executor | None = None,
    **options: Any,
) -> list[Case]:
    """Solves every combination of scheme, initial data and h or tol, and returns the cases in that order.

    The last of the three varies fastest. A case that fails gives a warning with its parameters and keeps its error, and
    the others go on. If the sweep is interrupted, the exception carries the cases so far as `.cases`.

    Args:
        schemes: One scheme or several. With `tol`, equations may stand among them.
        initial: One initial datum or several.
        h: One width of the cells or several, for runs of `Scheme.solve`. Give exactly one of `h` and `tol`.
        tol: One tolerance or several, for runs of `solve`.
        times: The output times of every run.
        executor: Where to run: any `concurrent.futures.Executor`, such as a process pool or Dask's
            `client.get_executor()`. By default the cases run here, one after another.
        **options: Further keywords of `Scheme.solve`, or of `solve` in a sweep over `tol`.
    """
    if (h is None) == (tol is None):
        raise ArgumentError("give exactly one of h and tol: h= to solve on fixed grids, or tol= to ask for an accuracy")
    problems = _several(schemes)
    all_data = [as_initial(data) for data in _several(initial)]
    values = (vector("h", h) if tol is None else vector("tol", tol)).tolist()
    cases = [_case(a, b, c, by_tol=h is None) for a, b, c in itertools.product(problems, all_data, values)]
    limits = Limits(max_output_cells=options.get("max_output_cells", MAX_OUTPUT_CELLS))
    options = {"times": given_times(times, limits.max_output_cells), **options}
    _require_options(options, by_tol=h is None)

    futures: list[Future[Solution]] = []
    done: list[Case] = []
    try:
        if executor is not None:
            workers.require_sendable(executor, [*problems, *all_data, options])
            futures.extend(
                workers.submit(executor, _solution_of, case, {"progress": False, **options}) for case in cases
            )
        for i, case in enumerate(cases):
            try:
                done.append(
                    attrs.evolve(case, solution=workers.result(futures[i]) if futures else _solution_of(case, options))
                )
            except Exception as error:
                done.append(attrs.evolve(case, error=error))
        for note in _notes(done, from_workers=bool(futures)):
            warnings.warn(note, FracPMEWarning, stacklevel=2)
    except (KeyboardInterrupt, SystemExit, FracPMEWarning) as error:
        for future in futures:
            future.cancel()
        vars(error).update(cases=done)
        error.add_note(f"The {len(done)} cases so far are in this exception's .cases.")
        raise
    return done


def _several(values: Any) -> list[Any]:
    one = isinstance(values, str) or (hasattr(values, "__array__") and np.asarray(values).dtype != object)
    return list(values) if isinstance(values, Iterable) and not one else [values]


def _case(problem: object, data: InitialData | State, value: float, by_tol: bool) -> Case:
    if not isinstance(problem, Scheme | Equation):
        raise ArgumentTypeError(f"each of schemes must be a Scheme or an Equation, not {type(problem).__name__}")
    if by_tol:
        scheme, equation = (problem, None) if isinstance(problem, Scheme) else (None, problem)
        return Case(scheme, data, None, equation=equation, tol=number("tol", value, 0, 1, strict=True))
    if isinstance(problem, Equation):
        raise ArgumentTypeError("an Equation has no grid; give tol= in place of h=, or pass Scheme(equation)")
    return Case(problem, data, positive("h", value))


def _require_options(options: dict[str, Any], by_tol: bool) -> None:
    try:
        if by_tol:
            inspect.signature(solve).bind(None, None, **options)
        else:
            inspect.signature(Scheme.solve).bind(None, None, h=1, **options)
    except TypeError as error:
        raise ArgumentTypeError(f"the options go to {'solve' if by_tol else 'Scheme.solve'}, which {error}") from None


def _solution_of(case: Case, options: dict[str, Any]) -> Solution:
    problem: Any = case.scheme or case.equation
    if case.h is None:
        return solve(problem, case.initial, tol=case.tol, **options)
    return Scheme.solve(problem, case.initial, h=case.h, **options)


def _notes(cases: list[Case], from_workers: bool) -> Iterable[str]:
    """The failures, and the warnings of runs on workers, which do not reach us by themselves."""
    for case in cases:
        if not case.ok:
            yield str(case)
        elif from_workers and case.solution is not None:
            yield from (f"{case}: {note}" for note in case.solution.warnings)
