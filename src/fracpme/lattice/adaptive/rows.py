"""Evaluates the terms, which stay in Python, into the rows that the compiled stages read."""

import copy
from collections.abc import Sequence
from typing import Self

import numpy as np

from fracpme.compiled import layout, stepping
from fracpme.compiled.layout import GHOSTS, RunRecord
from fracpme.lattice.adaptive.problem import AdaptiveProblem
from fracpme.lattice.uneven.interaction import EvenInteraction
from fracpme.lattice.uneven.search import times_to_search
from fracpme.lattice.uneven.terms import UnevenSystem, rate_of, stiffness_of, velocity_of
from fracpme.methods import prices
from fracpme.methods.method import OutOfReach
from fracpme.methods.work import Work
from fracpme.numerics.arrays import Array, read_only
from fracpme.terms.base import MeshTerm

_EVEN_CELLS = 2.0  # times N, the even cells for W across the solution
_SEED = 1e-6  # of what the sources add: the mass that errors are relative to, until there is that much


class TermRows:
    """The terms of one run. They are evaluated at every stage, since frozen for a step they would have order 1.

    Attributes:
        vary: Whether any term depends on the density or on the time.
        price: The work of evaluating those.
    """

    def __init__(self, problem: AdaptiveProblem, run: RunRecord, work: Work) -> None:
        self._problem = problem
        self._terms = problem.terms
        self._run = run
        self._work = work
        self._start = problem.request.start
        self._end = problem.request.times[-1]
        self._is_periodic = bool(problem.request.equation.periodic)
        self._interaction = EvenInteraction(self._is_periodic)
        self._sources_vary = any(term.depends_on_time or term.depends_on_density for term in self._terms.sources)
        varying_sources = self._terms.sources if self._sources_vary else []
        self._varying = [*self._terms.moving, *self._terms.exchanges, *varying_sources]
        self._reacting = [term for term in self._terms.all if term not in self._terms.exchanges]
        self._has_even_diffusivity = False
        self.vary = bool(self._varying)
        self.price = 0.0

    def for_run(self, run: RunRecord, cells: Array) -> Self:
        """The same terms for a copy of the run and its cells."""
        other = copy.copy(self)
        other._run = run
        other.lay(cells)
        return other

    def lay(self, cells: Array) -> None:
        """Moves to these cells, and evaluates on them the velocity and the sources that never change."""
        from fracpme.lattice.adaptive.mesh import AdaptiveMesh  # only a run with terms compiles its kernels

        problem = self._problem
        run = self._run
        count = cells.shape[1] - 2 * GHOSTS
        self._stage_time = run.base["stage_time"]  # quicker to read than the field
        self._cells = cells
        self._density = read_only(cells[layout.DENSITY, :count])
        self._drift = cells[layout.DRIFT, : count + 1]
        self._diffusivity = cells[layout.DIFFUSIVITY, :count]
        self._exchange = cells[layout.EXCHANGE, :count]
        self._source = cells[layout.SOURCE, :count]

        resolution = float(run["resolution"])
        unit = float(run["unit"])
        low, high = (problem.origin + unit * cells.item(layout.MARK, face) for face in (0, count))
        breakpoints = problem.breakpoints.within(low, high, layout.usual_density(run), resolution)
        self._interaction.widest = (float(run["length"]) or high - low) / (_EVEN_CELLS * resolution)
        mesh = AdaptiveMesh(run, cells, problem.origin, breakpoints, self._interaction)
        self._system = UnevenSystem(mesh, problem.request.equation.mobility, bool(run["sign"] < 1))

        self._fixed_drift = velocity_of(self._terms.fixed, self._system, self._density, self._time)
        self._set_drift(self._fixed_drift)
        if self._terms.sources and not self._sources_vary:
            self._source[:] = rate_of(self._terms.sources, self._system, self._density, self._time)
            self._work.spend(prices.on_cells(prices.DATA_READING, count))
            if (run["sign"] * self._source < 0).any():
                run["sign"] = 0
                self._system = self._system._replace(signed=True)
        nodes = 2 * (count + len(breakpoints))
        self._work.spend(prices.NEW_MESH + self._price_of(self._terms.fixed, nodes))
        self.price = self._price_of(self._varying, nodes)

    def evaluate(self) -> None:
        """Fills the rows for the stage that comes next."""
        terms = self._terms
        system = self._system
        density = self._density
        t = self._time
        if terms.moving:
            self._set_drift(self._fixed_drift + velocity_of(terms.moving, system, density, t))
            self._run["repulsion"] = self._interaction.repulsion
        if terms.exchanges:
            self._exchange[:] = rate_of(terms.exchanges, system, density, t)
            if not self._has_even_diffusivity and stepping.may_need_limits(self._run):
                self._set_diffusivity()
        if self._sources_vary:
            self._source[:] = rate_of(terms.sources, system, density, t)
            if self._run["sign"] and self._drains_empty_cells(t):
                self._run["sign"] = 0
                self._system = system._replace(signed=True)
                self._source[:] = rate_of(terms.sources, self._system, density, t)

    def limit_steps(self) -> None:
        """Asks the terms for their limits. That of a rate which keeps the mass is read from its diffusivity."""
        system = self._system
        density = self._density
        t = self._time
        self._run["reaction"] = stiffness_of(self._reacting, system, density, t)
        stiffness_of(self._terms.exchanges, system, density, t)  # which refuses a diffusion that runs backwards
        self._set_diffusivity()

    def seed_mass(self) -> None:
        """Gives errors a scale, and the first step a length, in a run that may start from nothing."""
        run = self._run
        request = self._problem.request
        sources = self._terms.sources
        duration = 1.0 if request.steady else request.duration
        rates = (rate_of(sources, self._system, self._density, t) for t in times_to_search(request, *sources))
        largest_rate = max(self._system.mesh.integral(np.abs(rate)) for rate in rates)
        run["mass"] = run["mass"] or _SEED * duration * largest_rate
        if not run["mass"]:
            raise OutOfReach("The data is zero.")
        run["accurate_step"] = min(duration, request.wait) / run["resolution"] ** 2

    def change_of_v(self) -> Array:
        """What the rates that were last evaluated add to dv/dt, at the right face of each cell."""
        widths = self._run["unit"] * self._cells[layout.PADDED_WIDTH, GHOSTS:-GHOSTS]
        exchanged = np.cumsum(self._exchange * widths)
        exchanged[-1] = 0  # over a long time, its round-off would add up to some mass
        return np.asarray(exchanged + np.cumsum(self._source * widths))

    @property
    def _time(self) -> float:
        """That of the next stage. Round-off must not carry it past the end, where a term need not be defined."""
        return min(self._start + float(self._stage_time.item()), self._end)

    def _set_diffusivity(self) -> None:
        """One that differs from cell to cell moves with a front, so it is renewed for every step."""
        total = sum([term.diffusivity(self._system, self._density, self._time) for term in self._terms.exchanges])
        self._diffusivity[:] = total
        self._has_even_diffusivity = not isinstance(total, np.ndarray)

    def _set_drift(self, velocity: Array | float) -> None:
        self._drift[:] = velocity
        if self._is_periodic:  # the first face and the last are one, even if a term's velocity is not periodic
            self._drift[-1] = self._drift[0]

    def _drains_empty_cells(self, t: float) -> bool:
        """Whether the sources make u change its sign. If they stop at u = 0, the kernel lets them only empty a cell."""
        if not stepping.may_empty_a_cell(self._run.base, self._cells):
            return False
        at_zero = rate_of(self._terms.sources, self._system, np.zeros(len(self._density)), t)
        return bool((self._run["sign"] * at_zero < 0).any())

    def _price_of(self, terms: Sequence[MeshTerm], nodes: int) -> float:
        total = 0.0
        for term in terms:
            total += prices.on_cells(prices.TERM_READING if term.takes_arrays else prices.TERM_CALLS, nodes)
            if term.convolves_with:
                total += prices.on_cells(prices.EVEN_INTERACTION, self._interaction.count)
        return total
