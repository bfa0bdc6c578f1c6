"""The solution, or the steady state, to a stated accuracy."""

import math
import warnings
from collections.abc import Callable
from typing import SupportsFloat

import attrs

from fracpme.accuracy.choice import methods_for
from fracpme.accuracy.driver import Driver
from fracpme.equation import Equation, boundaries_of, may_contract, terms_of
from fracpme.exceptions import ArgumentError, ArgumentTypeError, FracPMEWarning, LimitError
from fracpme.inputs.arguments import Numbers, number, positive
from fracpme.inputs.times import STATE_OVERHEAD, output_times
from fracpme.lattice.domains.admission import admit, require_outlet
from fracpme.methods.method import Method, Unsuitable
from fracpme.methods.monitors import BlowUpError
from fracpme.methods.request import Request, start_time
from fracpme.methods.work import Work
from fracpme.numerics.float_errors import ignores_float_errors
from fracpme.results.given import Initial, as_initial
from fracpme.results.solution import Solution
from fracpme.results.state import State, shape_of, state_of
from fracpme.scheme import Scheme
from fracpme.steady.method import Newton

_MOST_OUTPUTS = 20_000  # at max_work=1
_MOST_WORK_FOR_OUTPUTS = 1e6  # a larger max_work, which may be infinite, allows no more of them
_DEFAULT_TOL_ON_ONE_AXIS = 1e-4
_DEFAULT_TOL = 1e-3

Methods = Callable[[Request, Work], list[Method]]


@ignores_float_errors
def solve(
    problem: Equation | Scheme,
    initial: Initial,
    *,
    times: Numbers,
    tol: SupportsFloat | None = None,
    method: str | None = None,
    max_work: SupportsFloat = 1,
    progress: bool | None = None,
) -> Solution:
    """Solves to a stated accuracy, with no grid to choose.

    It solves at finer and finer resolutions, called levels, until the estimated error is within `tol`. The estimate is
    in `solution.error_estimate`; it is measured and not proved. If `tol` is out of reach, the best result comes back
    with its estimate and a warning. After Ctrl-C, the exception's `.solution` is the finest level that was completed.

    Args:
        problem: An `Equation`, for which the method and its parts are chosen; or a `Scheme`, which is refined as it is.
        initial: Initial data, or a `State` to resume from, which counts as exact.
        times: One output time or several.
        tol: The bound on sup |v - exact v| / ∫|u0|, over all x and every output after the start. Here v(x) is the mass
            below x, on every axis. The default is 1e-4 on the line or with radial symmetry, and else 1e-3. It does not
            bound the pointwise error of u. With a source, the largest ∫|u| of the start and the outputs stands for
            ∫|u0|.
        method: "particles", "spectral", "lattice", or None to let the solver choose.
        max_work: The bound on the work. It is a count, so the result does not depend on the machine. The default, 1,
            is about half a minute. Even with less than 1, the three coarsest levels are made, so that you get a rough
            answer and not an error.
        progress: Whether to show a bar once the call has taken two seconds. By default, it is shown on a terminal and
            in a notebook.
    """
    work = positive("max_work", max_work)
    return answer(checked_request(problem, initial, times, tol, work), _named(method), Work(work, progress))


@ignores_float_errors
def steady_state(
    problem: Equation | Scheme,
    initial: Initial,
    *,
    tol: SupportsFloat | None = None,
    method: str | None = None,
    max_work: SupportsFloat = 1,
    progress: bool | None = None,
) -> Solution:
    """The state that the flow from `initial` settles on, to a stated accuracy.

    The solution has one state, at t = inf, which serves as a reference at any time. The equation needs forces, a source
    or a bounded domain to hold the mass together. If it has none, if a term depends on t, or if the flow does not
    settle, that is an error.
    The state need not be stable: data that is already at rest stays as it is.

    With diffusion, the flow is followed by implicit steps until it is next to a stable state, and Newton's method then
    adds the other digits. That works on the line, a torus and a box, with radial symmetry, and on a torus in the plane.

    Args:
        problem: An `Equation`, or a `Scheme`, which is refined as it is.
        initial: Initial data or a `State`. It fixes the mass, and how the mass divides between separate wells.
        tol: The bound on sup |v - v of the limit| / ∫|u0|. The default is that of `solve`.
        method: A method of `solve`, which then waits for the flow alone; or None to let the solver choose.
        max_work: The bound on the work, as for `solve`.
        progress: Whether to show a progress bar, as for `solve`.
    """
    work = positive("max_work", max_work)
    return settled(steady_request(problem, initial, tol, work), method, Work(work, progress))


def steady_request(problem: object, initial: object, tol: SupportsFloat | None, max_work: float) -> Request:
    """The checked arguments of a call that needs a steady state."""
    request = checked_request(problem, initial, (), tol, max_work, steady=True)
    if not may_contract(request.equation) and not boundaries_of(request.equation).is_bounded:
        raise ArgumentError(
            "nothing confines this flow, so it spreads for ever and has no steady state; give the Equation a "
            "potential=, an interaction= or a bounded domain, or follow it to a long time with fp.solve"
        )
    require_outlet(request.equation)
    if any(term.depends_on_time for term in terms_of(request.equation)):
        raise ArgumentError(
            "the potential or the source has a parameter t, or a term of your own does not set depends_on_time = "
            "False. A flow under changing terms has no steady state; leave t out, or follow the flow with fp.solve"
        )
    return request


def settled(request: Request, method: str | None, work: Work) -> Solution:
    """The steady state by Newton's method where that serves, and else by waiting for the flow."""

    def by_others(tol: float) -> Solution:
        rough = attrs.evolve(request, tol=tol)
        driver = Driver(rough, work)
        driver.run(methods_for(rough, None, work))
        return driver.solution(driver.notes())

    try:
        newton = None if method is not None else Newton(request, work, by_others)
    except Unsuitable:
        newton = None
    return answer(request, _named(method), work, newton, stacklevel=5)


def checked_request(
    problem: object, initial: object, times: Numbers, tol: SupportsFloat | None, max_work: float, steady: bool = False
) -> Request:
    """The arguments of a call, checked."""
    if not isinstance(problem, Equation | Scheme):
        raise ArgumentTypeError(
            f"problem must be an Equation, such as Equation(m=2, s=0.5), or a Scheme, not {problem!r}"
        )
    equation = problem if isinstance(problem, Equation) else problem.equation
    data = as_initial(initial)
    if isinstance(data, State) and data.t == math.inf:  # a steady state has no age
        data = state_of(0, shape_of(data))
    default = _DEFAULT_TOL_ON_ONE_AXIS if data.dim == 1 or equation.radial else _DEFAULT_TOL
    tol = number("tol", default if tol is None else tol, 0, 1, strict=True)
    admit(equation, data, tol)
    outputs = [math.inf] if steady else _outputs(times, start_time(data), max_work)
    parts = None if isinstance(problem, Equation) else (problem.laplacian, problem.gradient, problem.stepper)
    return Request(equation, data, tuple(outputs), tol, parts)


def _outputs(times: Numbers, start: float, max_work: float) -> list[float]:
    most = int(_MOST_OUTPUTS * min(max(max_work, 1), _MOST_WORK_FOR_OUTPUTS))
    try:
        outputs = output_times(times, start, most * STATE_OVERHEAD)
    except LimitError:
        raise LimitError(
            f"times holds more than {most} outputs, which is the most that max_work = {max_work:g} allows, since "
            "every level computes each of them; ask for fewer times, or raise max_work"
        ) from None
    return sorted({max(t, start) for t in outputs})


def _named(method: str | None) -> Methods:
    return lambda request, work: methods_for(request, method, work)


def answer(
    request: Request, methods: Methods, work: Work, newton: Newton | None = None, stacklevel: int = 4
) -> Solution:
    """The best level of any method, with a warning if it misses the tolerance.

    For a steady state, Newton's method goes first and alone. An exception carries what has been computed. After a
    blow-up no level is complete, so the outputs before it are solved for anew.
    """
    driver = Driver(request, work)
    try:
        if newton:
            driver.run([newton])
        is_answered = newton is not None and (driver.estimate <= request.tol or newton.is_at_round_off)
        if not is_answered:
            driver.run(methods(request, work))
        notes = driver.notes()
        for note in notes:
            warnings.warn(note, FracPMEWarning, stacklevel=stacklevel)
    except BlowUpError as error:
        error.solution = Driver(request, work).solution([])
        earlier = tuple(t for t in request.times if t < min(error.t, request.times[-1]))
        if earlier:
            try:
                error.solution = answer(attrs.evolve(request, times=earlier), methods, work, stacklevel=stacklevel + 1)
            except ArgumentError as again:
                error.solution = again.solution
            error.add_note("The earlier outputs are in this exception's .solution.")
        raise
    except BaseException as error:
        solution = driver.solution([])
        vars(error).update(solution=solution)
        if solution:
            error.add_note(
                f"The finest completed level, with the error estimate {solution.error_estimate:.1e}, is in this "
                "exception's .solution (at a prompt, the exception is sys.last_value)."
            )
        raise
    finally:
        work.close()
    return driver.solution(notes)
