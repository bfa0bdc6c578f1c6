"""A run from the user's arguments to its states."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any, SupportsFloat

import numpy as np
from numpy.typing import ArrayLike

from fracpme._version import __version__
from fracpme.equation import has_forces, may_collapse
from fracpme.exceptions import FracPMEWarning, LimitError
from fracpme.grid import cells_across
from fracpme.inputs.arguments import Numbers, bounds, positive
from fracpme.inputs.times import check_outputs, output_times
from fracpme.laplacians.caveats import caveats
from fracpme.lattice.domains.admission import require_inside
from fracpme.lattice.domains.choice import domain_of
from fracpme.lattice.limits import FLUX_WITHOUT_MASS, MOST_TAIL_TOLERANCE, Limits, cells_reached, check_runaway
from fracpme.lattice.magnitudes import check_range
from fracpme.lattice.march.lockstep import Lockstep
from fracpme.lattice.march.march import March
from fracpme.lattice.march.step_rules import as_rule
from fracpme.lattice.march.watch import collapse
from fracpme.lattice.parts import Parts
from fracpme.lattice.start import first_state, placed, uncounted_mass
from fracpme.methods.progress import Progress
from fracpme.numerics.float_errors import ignores_float_errors
from fracpme.registry import plain
from fracpme.results.given import as_initial, is_array
from fracpme.results.solution import Solution
from fracpme.results.state import State
from fracpme.steppers.base import TimeStepper

_MANY_OUTPUTS = 256  # from which their memory is forecast from the spreading of the solution,
_SAMPLED_OUTPUTS = 8  # at this many of them
_NOTEWORTHY = 1e-3  # the share of the mass whose escape always warns


class SchemeRun:
    """Checks the arguments and samples the data, so that what can be refused is refused before the first step."""

    @ignores_float_errors
    def __init__(
        self,
        parts: Parts,
        initial: object,
        h: SupportsFloat,
        tau: SupportsFloat | str,
        window: ArrayLike | None,
        limits: Limits,
    ) -> None:
        h = positive("h", h)
        rule = as_rule(tau)
        domain = domain_of(parts.equation)
        data = placed(initial, h, domain.ends) if is_array(initial) else as_initial(initial)
        box = None if window is None else bounds("window", window, infinite=True)
        if domain.where.has_walls and domain.where.spans:  # a torus checks its periods when the data is laid
            cells_across(domain.where.spans, h, "distances between the ends")
        require_inside(parts.equation, data, limits.tail_tolerance)
        start, self._cut = first_state(parts.equation, data, h, limits, box)
        # What left in an earlier run was reported then.
        self._gone = start.escaped if isinstance(data, State) else np.zeros(start.escaped.shape)
        self._march = March(parts, start, rule, box, limits)
        self._march.dropped.uncounted = uncounted_mass(parts.equation, data, start, self._cut)
        self._parts = parts
        self._limits = limits
        self._box = box
        self._mass = abs(start.mass)
        self._warned: list[str] = []
        self._states: list[State] = []
        self._others: Sequence[SchemeRun] = ()
        self._forced = has_forces(parts.equation)
        self._concentrated = False
        self._setup: dict[str, Any] = {
            **parts.describe(),
            "initial": {"name": "state", "t": data.t} if isinstance(data, State) else plain(data),
            "h": h,
            "tau": rule,
            "window": plain(box),
            **vars(limits),
            "scale": self._march.scale,
            "version": __version__,
        }

    def lead(self, others: Sequence["SchemeRun"], lockstep: Lockstep) -> None:
        """Makes `solve` take these runs along. Each measures what it loses against the mass of them all."""
        self._others = others
        marches = [run._march for run in (self, *others)]
        total_mass = sum(march.scale for march in marches)
        for march in marches:
            march.scale = total_mass
        self._march.lead(marches[1:], lockstep)

    @property
    def solution(self) -> Solution:
        """The outputs so far."""
        return Solution(self._states, self._march.stats, self._setup, self._warned)

    @property
    def state(self) -> State:
        """The state after the last step."""
        return self._march.output()

    def solve(self, times: Numbers, progress: bool | None, stacklevel: int = 5) -> Solution:
        """The states at `times`. Whatever interrupts it carries the states so far."""
        march = self._march
        outputs = output_times(times, self._march.t, self._limits.max_output_cells)
        runs = self, *self._others
        for run in runs:
            run._check_size(outputs)
            run._warn(caveats(run._parts.laplacian, run._parts.equation.s, march.grid.h), stacklevel)
        bar = Progress(march.t, outputs[-1], progress)
        states = self._states
        stored = 0
        max_steps = self._limits.max_steps
        try:
            for t in outputs:
                while not march.covers(t):
                    if march.steps >= max_steps:
                        raise self._out_of_steps(outputs[-1])
                    march.advance()
                    if self._forced:
                        march.check_stiffness(outputs[-1], max_steps)
                        self._warn(self._concentration(), stacklevel)
                    bar.update(march.t)
                for run, state in zip(runs, march.outputs(t), strict=True):
                    run._states.append(state)
                    run._setup["scale"] = max(run._setup["scale"], run._march.scale)
                    stored += state.density.size
                check_outputs(len(states), stored, self._limits.max_output_cells)
            for run in runs:
                run._warn(run._losses(run._states[-1]), stacklevel)
        except BaseException as error:
            vars(error).update(solution=self.solution, state=self.state)
            if march.steps:
                error.add_note(
                    f"The {len(states)} outputs so far are in this exception's .solution, and the state at "
                    f"t = {march.t:g} is in its .state (at a prompt, the exception is sys.last_value)."
                )
            raise
        finally:
            bar.close()
        return self.solution

    def steps(self) -> Iterator[State]:
        """The state after each step, without end."""
        self._warn(caveats(self._parts.laplacian, self._parts.equation.s, self._march.grid.h), 3)
        losses: list[str] = []
        while True:
            state = self._next_state()
            self._warn(self._concentration(), 3)
            if not losses:
                losses = self._losses(state)
                self._warn(losses, 3)
            yield state

    @ignores_float_errors
    def _next_state(self) -> State:
        self._march.advance()
        return self._march.output()

    def _warn(self, notes: list[str], stacklevel: int) -> None:
        for note in notes:
            self._warned.append(note)
            warnings.warn(note, FracPMEWarning, stacklevel=stacklevel)

    def _check_size(self, outputs: list[float]) -> None:
        """Refuses a run that is known to exceed a limit."""
        march = self._march
        limits = self._limits
        equation = self._parts.equation
        grid = march.grid
        duration = outputs[-1] - march.t
        tau = march.fixed
        check_range(equation, march.peak, grid.h, duration)
        if self._box is None:
            cells = cells_reached(equation, self._mass, grid.dim, grid.h, duration, limits.max_cells)
            limits.check_cells(cells, grid.h, f"after a time {duration:g}, the solution", window_helps=True)
            if self._forced:
                check_runaway(equation, march.output(), duration, limits)
        if tau is not None and duration / tau > limits.max_steps + 1:
            raise LimitError(
                f"tau={self._setup['tau']!r} needs {duration / tau:.3g} steps of {tau:.3g}, more than max_steps = "
                f'{limits.max_steps}; use tau="adaptive", or raise max_steps'
            )
        if len(outputs) > 1:
            sizes = [float(march.output().density.size)]
            if self._box is None and len(outputs) >= _MANY_OUTPUTS:
                elapsed = np.array(outputs[:: len(outputs) // _SAMPLED_OUTPUTS][:_SAMPLED_OUTPUTS]) - march.t
                sizes = [cells_reached(equation, self._mass, grid.dim, grid.h, t, sizes[0]) for t in elapsed.tolist()]
            check_outputs(len(outputs), len(outputs) * sum(sizes) / len(sizes), limits.max_output_cells, at_least=False)

    def _out_of_steps(self, end: float) -> LimitError:
        has_euler_limit = type(self._parts.stepper).max_step is TimeStepper.max_step
        stiff = self._parts.equation.s > 0.5 and has_euler_limit
        return LimitError(
            f"max_steps = {self._march.steps} steps reached only t = {self._march.t:g} of {end:g}; raise max_steps, "
            "or use a larger h" + (' or stepper="rkl2"' if stiff else "")
        )

    def _concentration(self) -> list[str]:
        """The warning, as soon as there is cause and only once: the steps that follow may be very short."""
        t = self._march.concentrated_at
        h = self._march.grid.h
        if t is None or self._concentrated:
            return []
        if may_collapse(self._parts.equation, self._march.grid.dim, self._march.peak):
            raise collapse(t, h)
        self._concentrated = True
        return [
            f"by t = {t:.6g} the mass has concentrated into a few cells of width h = {h:g}, so from then on the result "
            "is not resolved. Attraction can make the solution blow up in finite time, and a wall or a narrow well in "
            "the potential can look the same. Solve again with a smaller h: if this warning stays, at about the same "
            "time, the solution does concentrate"
        ]

    def _losses(self, state: State) -> list[str]:
        """What the user must hear about mass that has left."""
        t = state.t
        scale = self._march.scale
        limits = self._limits
        if scale == 0:
            return []
        escaped = float(np.abs(state.escaped - self._gone).sum()) / scale
        tails = self._cut + self._march.spilled / scale
        notes = []
        if tails > limits.tail_tolerance:
            if self._march.drains_empty_cells:
                crossed = f"by t = {t:g}, {tails:.1e} times the mass has crossed the edge of the window"
                return [f"{crossed}, more than tail_tolerance. {FLUX_WITHOUT_MASS}"]
            limit = "max_tail_cells" if limits.tail_cells < limits.max_cells else "both max_tail_cells and max_cells"
            accept = ", or accept it with a larger tail_tolerance" if tails < MOST_TAIL_TOLERANCE else ""
            notes.append(
                f"by t = {t:g}, up to {tails:.1e} of the mass lies in tails beyond the window, more than "
                f"tail_tolerance = {limits.tail_tolerance:g}, since the window may follow them for {limits.tail_cells} "
                f"cells only; raise {limit}{accept}"
            )
        if (gained := self._march.dropped.gained / scale) > max(_NOTEWORTHY, limits.tail_tolerance):
            notes.append(
                f"by t = {t:g}, the source may have made the tails beyond the window grow by {min(gained, 1):.0e} of "
                "the mass or more, which the result lacks; lower tail_tolerance, or ask for an earlier time"
            )
        left = f"by t = {t:g}, {escaped:.1e} of the mass has left the window (see State.escaped)"
        if self._box is not None and escaped - tails > _NOTEWORTHY:
            notes.append(
                f"{left}. The pressure is nonlocal, so the result inside the window is affected too, and not only near "
                "its edge; widen window=, or leave it out"
            )
        elif escaped > _NOTEWORTHY and not notes:
            notes.append(f"{left}; tail_tolerance allows that, so lower it to keep more")
        return notes
