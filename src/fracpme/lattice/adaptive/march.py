"""Drives the compiled stages, and adapts the cells between them."""

import copy
import math
from collections.abc import Sequence
from typing import Self

import numpy as np

from fracpme.compiled import adaptation, layout, schedule, stepping
from fracpme.compiled.layout import GHOSTS
from fracpme.equation import spreads_freely
from fracpme.lattice.adaptive.first_cells import first_cells, laid_between
from fracpme.lattice.adaptive.problem import AdaptiveProblem
from fracpme.lattice.adaptive.rows import TermRows
from fracpme.lattice.adaptive.slow_phase import SlowPhase
from fracpme.lattice.adaptive.tables import PressureTables
from fracpme.lattice.adaptive.together import SpeciesCoupling, Stack
from fracpme.lattice.magnitudes import check_range
from fracpme.lattice.parts import SlopeBound
from fracpme.methods import prices
from fracpme.methods.method import OutOfReach
from fracpme.methods.monitors import Growth
from fracpme.methods.work import Task, Work
from fracpme.numerics.arrays import Array, read_only
from fracpme.results.solution import Stats

_STAGES_A_STEP = 4
_STAGES_A_CALL = 64  # the kernel returns sooner, whenever the cells are to be adapted
_MOST_FIRST_ADAPTATIONS = 64  # before the first step. They end sooner, once the cells stay as they are.
_MOST_CELLS = 2**17
_MOST_CONTRACTION = 64  # beyond which the mass may be collapsing, and even cells, which can tell, take over
_CHECKED_AHEAD = 1.25  # the mobility is checked anew when max |u| has grown by this factor
_OVER_THE_CAP = 1 + 1e-9  # a peak above this many times the zero of the mobility is more than round-off
_LEAD = 3.0  # in steps, over those that a closing run takes for a factor e in time
_CLOSING_LEADS = 2.0  # implicit steps end this many leads before an output
_IMPLICIT_COST = 0.4  # times the cells: about what an implicit step costs, in explicit ones
_STEPS_TO_LOOK = 24  # after which the run looks again whether implicit steps may pay
_PATIENCE = 8  # after implicit steps have not paid, explicit ones get this many times their cost
_IMPLICIT_ERROR = 3.0  # the error in v that an implicit step may make, in thresholds
_FOR_EVER = 1e200  # the time to a steady state, for the schedule


class AdaptiveMarch:
    """One run at one resolution. Its times are counted from the start.

    Attributes:
        run: Its record, which the kernels read and change.
        others: The marches that it leads, which are those of the other species of a mixture.
    """

    def __init__(self, problem: AdaptiveProblem, resolution: float, spread: float, work: Work) -> None:
        self._problem = problem
        self._work = work
        self._tables = PressureTables()
        self._contraction = Growth()
        self._checked_up_to = 0.0
        self._paid_evaluations = self._paid_updates = 0
        self._implicit_step = 0.0
        self._next_trial = math.inf if spreads_freely(problem.request.equation) else 0.0

        self.run = run = problem.record.base.copy()[0]
        run["resolution"] = resolution
        run["mass"] = problem.whole.start.scale
        run["accurate_step"] = math.inf
        self._phase: SlowPhase | None = None
        self._output = math.nan
        self.others: Sequence[Self] = ()
        self._stack: Stack | None = None
        self.aim(problem.request.wait, spread, closing=False)
        self._cells = first_cells(problem, run, work.spend)
        self._rows = TermRows(problem, run, work) if problem.terms.all else None
        self._is_power = bool(run["power"] >= 0)
        self._is_all_compiled = self._is_power and not (self._rows and self._rows.vary)
        if not run["is_mixed"]:
            self._begin()

    def take_along(self, others: Sequence[Self], coupling: SpeciesCoupling) -> None:
        """Begins together with the other species, on cells that resolve them all. Their steps are never implicit."""
        self.others = others
        self._next_trial = math.inf
        own_marks = [march._cells[layout.MARK, : 1 - 2 * GHOSTS] for march in self._group]
        marks = np.unique(np.concatenate(own_marks))
        for march in self._group:
            march._cells = laid_between(march._problem, march.run, marks)
        self._gather(coupling)
        self._begin()

    def _gather(self, coupling: SpeciesCoupling) -> None:
        """Moves the records and the matrices of all species into a new stack."""
        group = self._group
        self._stack = stack = Stack(coupling, [march.run for march in group], [march._cells for march in group])
        for march, run, cells in zip(group, stack.runs, stack.matrices, strict=True):
            march.run = run
            march._cells = cells
            march._rows = march._rows and march._rows.for_run(run, cells)

    def _begin(self) -> None:
        """Makes the first cells ready for a step."""
        group = self._group
        with_sources = [march._rows for march in group if march._rows and march.run["has_source"]]
        for march in group:
            march._use_cells()
        self._show_each_other()
        for rows in with_sources:
            rows.seed_mass()
        for _ in range(_MOST_FIRST_ADAPTATIONS):  # mostly to merge the cells that the data did not need
            before = self._cells
            for rows in with_sources:
                rows.evaluate()
            self._adapt()
            if self._cells is before:
                break

    @property
    def elapsed(self) -> float:
        """The time that it has reached."""
        return float(self.run["since"])

    @property
    def usual_density(self) -> float:
        """The mass over the length of the solution."""
        return layout.usual_density(self.run)

    @property
    def stats(self) -> Stats:
        """What it has cost."""
        return Stats(int(self.run["steps"]), int(self.run["evaluations"]), int(self.run["rejections"]))

    @property
    def lead(self) -> float:
        """How long before an output a run has to begin to sharpen its fronts."""
        return _LEAD * schedule.closing_steps(self.run) * float(self.run["usual_step"])

    def branched(self) -> Self:
        """A march that goes on from here by itself, and counts its own steps."""
        side = copy.copy(self)
        side.run = self.run.base.copy()[0]
        side._cells = self._cells.copy()
        for count in ("steps", "evaluations", "rejections", "updates", "adapted_at"):
            side.run[count] = 0
        side._paid_evaluations = side._paid_updates = 0
        side._next_trial = math.inf
        side._phase = None
        side.run["is_slow"] = False
        side._contraction = copy.copy(self._contraction)
        side._rows = self._rows and self._rows.for_run(side.run, side._cells)
        side.others = [march.branched() for march in self.others]
        if self._stack is not None:
            side._gather(self._stack.coupling)
        return side

    def aim(self, output: float, spread: float, *, closing: bool) -> None:
        """Names the time of the next output, and the length that the solution will have at least by then."""
        run = self.run
        if output != self._output:  # else `until` has more digits than the difference
            run["until"] = min(output, _FOR_EVER) - run["since"]
        run["spread"] = spread
        run["is_closing"] = run["is_held"] = closing
        self._output = output

    def advance(self, t: float) -> Task[None]:
        """Goes on to the time t, which is the output or lies before it."""
        run = self.run
        is_output = t == self._output
        run["left"] = run["until"] if is_output else t - run["since"]
        while run["left"] > 0:
            self._go_on(keeping=_CLOSING_LEADS * self.lead if is_output else 0.0)
            yield
        run["since"] = run["stage_time"] = t

    def approach(self) -> Task[None]:
        """Goes on until the output is within the `lead`, from where a side run can sharpen its fronts."""
        run = self.run
        while run["until"] > self.lead:
            run["left"] = max(run["until"] - self.lead / 2, run["until"] / 2)
            self._go_on(keeping=0.0)
            yield

    def close(self) -> Task[None]:
        """Sharpens the fronts of a state at rest."""
        run = self.run
        run["until"] = run["left"] = _CLOSING_LEADS * self.lead
        run["is_closing"] = run["is_held"] = True
        while run["left"] > 0:
            self._go_on(keeping=math.inf)
            yield

    def flattened(self) -> tuple[Array, Array]:
        """Cells on which u may be taken as constant: the distances of their edges from the origin, and the averages."""
        marks, density = adaptation.flattened(self.run.base, self._cells)
        self._work.spend(prices.on_cells(prices.ADAPTIVE_OUTPUT, len(density)))
        return self.run["unit"] * marks, density

    @property
    def _group(self) -> list[Self]:
        return [self, *self.others]

    def _show_each_other(self) -> None:
        if self._stack is not None:
            self._stack.use_tables([march._table for march in self._group])
            self._stack.show()

    def _go_on(self, keeping: float) -> None:
        """Takes a few explicit steps; or if it should pay, an implicit one that stops `keeping` short of the pause."""
        run = self.run
        if run["is_slow"] and run["left"] > keeping:
            self._take_implicit_step(keeping)
            return
        run["is_slow"] = False
        self._phase = None  # its Jacobian would be stale after explicit steps
        if self._take_stages():
            self._adapt()
        self._pay()
        if run["steps"] >= self._next_trial:
            self._next_trial = run["steps"] + _STEPS_TO_LOOK
            self._implicit_step = self._worth * float(run["usual_step"])
            longest_allowed = min(schedule.wished_step(run), (run["left"] - keeping) / 2)
            run["is_slow"] = self._implicit_step < longest_allowed

    @property
    def _worth(self) -> float:
        """The explicit steps that an implicit one has to save."""
        return _IMPLICIT_COST * int(self._cells.shape[1])

    def _take_implicit_step(self, keeping: float) -> None:
        run = self.run
        cells = self._cells
        widths = run["unit"] * cells[layout.PADDED_WIDTH, GHOSTS:-GHOSTS]
        self._phase = self._phase or SlowPhase(self._change_of_v, widths)
        self._work.spend(prices.on_cells(prices.FACTORIZATIONS, len(widths)))
        longest = min(self._implicit_step, (run["since"] + run["until"]) / schedule.fewest_steps(run))
        tau = min(longest, run["left"] - keeping)
        density = cells[layout.DENSITY, : len(widths)].copy()
        new, proposed = self._phase.step(density, run["since"], tau, _IMPLICIT_ERROR * run["threshold"])
        if new is None or tau == longest:  # a step that was cut short says little about a whole one
            self._implicit_step = proposed

        if new is None:
            run["rejections"] += 1
            self._change_of_v(density, run["since"])
        else:
            left = run["left"] - tau if tau < run["left"] - keeping else keeping
            run["until"] = (run["until"] - run["left"]) + left
            run["since"] += tau
            run["left"] = left
            run["steps"] += 1
            self._change_of_v(new, run["since"])  # which leaves it in the cells, and renews their floors
            self._adapt()
        has_stopped_paying = self._implicit_step < self._worth * run["usual_step"] / 2
        if has_stopped_paying:
            run["is_slow"] = False
            self._next_trial = run["steps"] + _PATIENCE * self._worth

    def _change_of_v(self, density: Array, elapsed: float) -> Array:
        """dv/dt at the right face of each cell."""
        run = self.run
        cells = self._cells
        cells[layout.DENSITY, : -2 * GHOSTS] = density
        run["stage_time"] = elapsed
        run["only_evaluates"] = True
        try:
            self._take_stage()
        finally:
            run["only_evaluates"] = False
        run["evaluations"] += 1
        run["updates"] += len(density)
        self._pay()
        self._work.spend(prices.IMPLICIT_EVALUATION)
        flux = cells[layout.FLUX, : 1 - 2 * GHOSTS]
        change = flux[0] - flux[1:]
        return np.asarray(change + self._rows.change_of_v() if self._rows else change)

    def _take_stages(self) -> bool:
        """Takes one step or more, up to the pause at most. Returns whether the cells are then to be adapted."""
        if self._stack is not None:
            is_due = self._take_joint_stages(self._stack)
        elif self._is_all_compiled:
            is_due = stepping.take_stages(self.run.base, self._cells, self._table, _STAGES_A_CALL)
        else:
            for _ in range(_STAGES_A_STEP):
                is_due = self._take_stage()
        if self.run["has_stalled"]:
            t = self._problem.request.start + self.elapsed
            raise OutOfReach(f"At t = {t:.6g} the steps become too short to advance the time.")
        return is_due

    def _take_joint_stages(self, stack: Stack) -> bool:
        group = self._group
        self._show_each_other()
        if all(march._is_all_compiled for march in group):
            return stack.take_stages(_STAGES_A_CALL)
        varying = [march._rows for march in group if march._rows and march._rows.vary]
        own_mobility = [march for march in group if not march._is_power]
        for _ in range(_STAGES_A_STEP):
            for rows in varying:
                rows.evaluate()
            if own_mobility:
                stack.take_stages(1)
            for march in own_mobility:
                march._evaluate_mobility()
            is_due = stack.take_stages(1)
        return is_due

    def _take_stage(self) -> bool:
        record = self.run.base
        cells = self._cells
        if self._rows:
            self._rows.evaluate()
        if not self._is_power:
            stepping.take_stages(record, cells, self._table, 1)
            self._evaluate_mobility()
        return stepping.take_stages(record, cells, self._table, 1)

    def _evaluate_mobility(self) -> None:
        mobility = self._problem.request.equation.mobility
        faces = self._cells[:, : 1 - 2 * GHOSTS]
        arguments = read_only(faces[layout.UPSTREAM : layout.LARGER + 1])
        faces[layout.F_UPSTREAM : layout.F_LARGER + 1] = mobility(arguments)
        if stepping.may_need_limits(self.run):
            faces[layout.SLOPE_LARGER] = mobility.derivative(arguments[-1])

    def _adapt(self) -> None:
        run = self.run
        group = self._group
        if self._stack is not None:
            self._stack.adapt()
        matrices = self._stack.matrices if self._stack else [adaptation.adapted(run.base, self._cells)]
        for march, cells in zip(group, matrices, strict=True):
            if cells is not march._cells:
                march._cells = cells
                march._use_cells()
        self._show_each_other()
        for march in group:
            if march.run["peak"] > march._checked_up_to:
                march._check_heights()
            if march._rows:
                march._rows.limit_steps()
        if run["may_be_unstable"]:
            height = sum(march.run["size"] / run["mass"] / march.run["length"] for march in group)
            if self._contraction.factor(height) > _MOST_CONTRACTION:
                raise OutOfReach("The mass concentrates.")

    def _use_cells(self) -> None:
        if self._cells.shape[1] > _MOST_CELLS:
            raise OutOfReach(f"The solution needs more than {_MOST_CELLS} cells.")
        self._phase = None
        self._table = self._tables.for_cells(self.run, self._cells)
        if self._rows:
            self._rows.lay(self._cells)

    def _check_heights(self) -> None:
        """Refuses a density at which the mobility is not valid, or a step would overflow."""
        equation = self._problem.request.equation
        peak = float(self.run["peak"])
        if peak > equation.mobility.zero * _OVER_THE_CAP:
            raise OutOfReach("The density passes the cap of the mobility.")
        check_range(equation, peak, math.pow(self.run["unit"], 1 / self._problem.dim))
        if not self._is_power:
            SlopeBound(equation.mobility, peak)
        self._checked_up_to = min(_CHECKED_AHEAD * peak, equation.mobility.zero)

    def _pay(self) -> None:
        evaluations = int(self.run["evaluations"])
        updates = int(self.run["updates"])
        stage = prices.ADAPTIVE_STAGE
        if not self._is_all_compiled:
            stage += prices.PYTHON_STAGE + (self._rows.price if self._rows else 0)
        update = prices.ADAPTIVE_UPDATE if self._problem.dim == 1 else prices.SHELL_UPDATE
        units = stage * (evaluations - self._paid_evaluations) + update * (updates - self._paid_updates)
        self._paid_evaluations = evaluations
        self._paid_updates = updates
        self._work.spend(units)
        for march in self.others:
            march._pay()
