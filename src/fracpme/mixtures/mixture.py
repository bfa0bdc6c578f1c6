"""Several species that push each other and react."""

import inspect
from collections.abc import Callable, Iterable, Sequence
from typing import Any, SupportsFloat, final

import attrs
from numpy.typing import ArrayLike

from fracpme.accuracy.choice import methods_for
from fracpme.accuracy.solve import answer, checked_request
from fracpme.equation import EXTENSIONS, Equation, boundaries_of, describe
from fracpme.exceptions import ArgumentError, ArgumentTypeError
from fracpme.inputs.arguments import Numbers, positive
from fracpme.lattice.start import placed
from fracpme.methods.method import Method
from fracpme.methods.request import Request
from fracpme.methods.work import Work
from fracpme.mixtures import arguments
from fracpme.mixtures.arguments import Functions, PressureMatrix, equation_of
from fracpme.mixtures.coupling import Coupling
from fracpme.mixtures.fixed import FixedRun, parts_for
from fracpme.mixtures.methods import methods_of
from fracpme.mixtures.model import MixtureModel
from fracpme.mixtures.reaction import as_reaction
from fracpme.numerics.float_errors import ignores_float_errors
from fracpme.registry import plain
from fracpme.results.given import Initial, as_initial, is_array
from fracpme.results.solution import Solution
from fracpme.results.state import State
from fracpme.scheme import Scheme

# The keywords of `Scheme.solve` that a mixture hands on at a fixed h.
_OPTIONS = [
    name
    for name in inspect.signature(Scheme.solve).parameters
    if name not in ("self", "initial", "h", "times", "progress")
]


@final
@attrs.frozen(init=False)
class Mixture:
    """Species u_1, …, u_k that are coupled through their pressure, interactions and a reaction.

    ∂_t u_i = div(f_i(u_i) grad(a_i Σ_j A_ij (-Δ)^(-σ_i) u_j + V_i + Σ_j W_ij * u_j)) + Δφ_i(u_i) + g_i + R_i

    Args:
        species: An `Equation` for each species, with its own mobility, s, strength, potential, interaction, diffusion,
            source and terms. All have the same domain: the whole space, a torus or a box. For a run at a fixed h, a
            species may be a `Scheme`.
        pressure: The matrix A, whose row i is multiplied by the strength a_i of that species. By default it is the
            identity. If its symmetric part has a negative eigenvalue, the species need diffusion.
        interaction: The matrix of the kernels W_ij, each an even function of the displacement or None. W_ij is what
            species i feels of species j, and W_ii is added to that species' own interaction.
        reaction: A function of the k densities that returns their k rates, such as `lambda a, b: (-a * b, a * b)`.
            It need not be vectorised. In an unbounded domain it must be 0 where all densities are.
    """

    species: tuple[Equation | Scheme, ...]
    pressure: PressureMatrix
    interaction: Functions
    reaction: Callable[..., Any] | None

    @ignores_float_errors
    def __init__(
        self,
        species: Iterable[Equation | Scheme],
        *,
        pressure: ArrayLike | None = None,
        interaction: Iterable[Iterable[Callable[..., Any] | None]] | None = None,
        reaction: Callable[..., Any] | None = None,
    ) -> None:
        members = arguments.as_species(species)
        count = len(members)
        first = equation_of(members[0])
        self.__attrs_init__(
            members,
            arguments.as_pressure(pressure, count),
            arguments.as_interactions(interaction, count, boundaries_of(first).axes),
            as_reaction(reaction, count, boundaries_of(first).is_bounded),
        )
        arguments.require_well_posed(self._equations, self.pressure)

    @ignores_float_errors
    def solve(
        self,
        initial: Iterable[Initial | ArrayLike],
        *,
        times: Numbers,
        tol: SupportsFloat | None = None,
        h: SupportsFloat | None = None,
        max_work: SupportsFloat | None = None,
        progress: bool | None = None,
        **options: Any,
    ) -> list[Solution]:
        """Solves to a stated accuracy, or at a fixed h, and returns a `Solution` for each species.

        With `tol` it works as `fp.solve` does, and every solution has the same `error_estimate`, which is
        measured and not proved. With `h` it works as `Scheme.solve` does. After Ctrl-C or a failure, the exception's
        `.solution` is a list with what each species has reached, and at a fixed h its `.state` is a list too.

        Args:
            initial: The initial data of each species, or their states at one time to resume from. With `h`, an entry
                may be an array of cell averages.
            times: One output time or several.
            tol: The bound on sup |v_i - exact v_i| over the total mass Σ_j ∫|u_j|, for every species and every output
                after the start. The default is 1e-4 on the line and 1e-3 in more dimensions. If the total mass changes,
                its largest value at the start and the outputs counts.
            h: The width of a cell, for a single run without an estimate. Give either tol or h.
            max_work: The bound on the work for `tol`. The default, 1, is about half a minute.
            progress: Whether to show a bar once the call has taken two seconds. By default, it is shown on a terminal
                and in a notebook.
            **options: With `h`, any other keyword of `Scheme.solve`, such as `tau`, `window` or `max_steps`.
        """
        data = arguments.one_for_each(initial, len(self.species))
        _require_one_mode(h, {"tol": tol, "max_work": max_work}, options)
        if h is not None:
            return self._at_fixed_h(data, times, h, progress, options)
        return self._to_tolerance(data, times, tol, positive("max_work", 1 if max_work is None else max_work), progress)

    @property
    def _equations(self) -> list[Equation]:
        return [equation_of(each) for each in self.species]

    @property
    def _is_one_equation(self) -> bool:
        return self.pressure == ((1.0,),) and self.interaction == ((None,),) and self.reaction is None

    @property
    def _model(self) -> MixtureModel:
        return MixtureModel(self._equations, self.pressure, self.interaction, self.reaction)

    def _at_fixed_h(
        self, initial: Sequence[Any], times: Numbers, h: SupportsFloat, progress: bool | None, options: dict[str, Any]
    ) -> list[Solution]:
        ends = boundaries_of(self._equations[0]).ends
        data = [
            placed(each, positive("h", h), ends) if is_array(each) else as_initial(each, f"initial[{i}]")
            for i, each in enumerate(initial)
        ]
        arguments.require_one_start(data)
        coupling = None if self._is_one_equation else Coupling(self._model)
        run = FixedRun(parts_for(self.species), coupling, data, h, **options)
        try:
            run.runs[0].solve(times, progress, stacklevel=6)
        except BaseException as error:
            vars(error).update(solution=self._described(run.solutions), state=[each.state for each in run.runs])
            raise
        return self._described(run.solutions)

    def _to_tolerance(
        self, initial: Sequence[Any], times: Numbers, tol: SupportsFloat | None, max_work: float, progress: bool | None
    ) -> list[Solution]:
        for i, each in enumerate(self.species):
            if isinstance(each, Scheme):
                raise ArgumentTypeError(
                    f"species[{i}] is a Scheme, whose parts need a fixed h; give h=, or use its .equation instead"
                )
        data = [as_initial(each, f"initial[{i}]") for i, each in enumerate(initial)]
        arguments.require_one_start(data)
        requests = []
        for equation, start in zip(self._equations, data, strict=True):
            requests.append(checked_request(equation, start, times, tol, max_work))
            times = requests[0].times  # a generator would serve once only
        if not requests[0].duration:
            return self._described([_at_start(request, max_work) for request in requests], data)

        def methods(first: Request, work: Work) -> list[Method]:  # after a blow-up, it is asked for the earlier times
            return methods_of(self._model, [attrs.evolve(each, times=first.times) for each in requests], work)

        try:
            solution = answer(requests[0], methods, Work(max_work, progress), stacklevel=5)
        except BaseException as error:
            if isinstance(partial := vars(error).get("solution"), Solution):
                vars(error).update(solution=self._described(_split(partial, len(data)), data))
            raise
        return self._described(_split(solution, len(data)), data)

    def _described(self, solutions: Sequence[Solution], data: Sequence[Any] = ()) -> list[Solution]:
        """The solutions with a setup that describes the species as it was given, and its place in the mixture."""
        described = []
        for i, (solution, equation) in enumerate(zip(solutions, self._equations, strict=True)):
            setup = {name: value for name, value in solution.setup.items() if name not in EXTENSIONS}
            setup.update(describe(equation))
            if data:
                setup["initial"] = {"name": "state", "t": data[i].t} if isinstance(data[i], State) else plain(data[i])
            if not self._is_one_equation:
                setup["mixture"] = {"index": i, **self._as_plain_data()}
            described.append(Solution(solution, solution.stats, setup, solution.warnings, solution.error_estimate))
        return described

    def _as_plain_data(self) -> dict[str, Any]:
        coupling = {name: plain(getattr(self, name)) for name in ("pressure", "interaction", "reaction")}
        return {"species": [describe(equation) for equation in self._equations], **coupling}


def _require_one_mode(h: object, for_tolerance: dict[str, object], options: dict[str, Any]) -> None:
    """Refuses a keyword that would have no effect."""
    for name in options:
        if name not in _OPTIONS:
            raise ArgumentTypeError(f"Mixture.solve has no keyword {name}; with h=, it takes {', '.join(_OPTIONS)}")
        if h is None:
            raise ArgumentError(f"{name} is for a run at a fixed h; give h= too, or leave {name} out")
    for name, value in for_tolerance.items():
        if h is not None and value is not None:
            raise ArgumentError(f"give either h, for a single run, or {name}, to have h chosen; not both")


def _at_start(request: Request, max_work: float) -> Solution:
    """The data of one species, for a call in which no time passes."""
    return answer(request, lambda each, work: methods_for(each, "lattice", work), Work(max_work), stacklevel=6)


def _split(solution: Solution, count: int) -> list[Solution]:
    """The solution of each species, from one that lists the outputs of one species after another."""
    setup = solution.setup
    length = len(solution) // count
    parts = setup.pop("species", [{}] * count)
    return [
        Solution(
            solution[i * length : (i + 1) * length],
            solution.stats,
            {**setup, **parts[i]},
            solution.warnings,
            solution.error_estimate,
        )
        for i in range(count)
    ]
