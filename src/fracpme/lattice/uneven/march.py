"""Steps a tiling through time, and refits its cells on the way.

For m > 2, characteristics run into a front and carry its error with them, so the error is forgotten after some cells
of travel. A front therefore needs small cells only just before an output, and each halving costs only a few steps.
"""

import math
from collections.abc import Callable

import numpy as np

from fracpme.equation import Equation, diffusivity, interaction_of, terms_of
from fracpme.lattice.magnitudes import check_range
from fracpme.lattice.march.step_rules import SAFETY
from fracpme.lattice.parts import SlopeBound
from fracpme.lattice.uneven.flow import UnevenFlow
from fracpme.lattice.uneven.interaction import EvenInteraction
from fracpme.lattice.uneven.resolution import CellResolution
from fracpme.lattice.uneven.start import tiled_length
from fracpme.lattice.uneven.tiling import Tiling
from fracpme.methods import prices
from fracpme.methods.method import OutOfReach
from fracpme.methods.monitors import Growth
from fracpme.methods.prices import on_cells
from fracpme.mobilities.base import Mobility
from fracpme.numerics.arrays import EPS, Array, largest, smallest
from fracpme.results.solution import Stats
from fracpme.steppers.rkl2 import RKL2

_STEPPER = RKL2()
_STABLE_COURANT = 0.8  # two stages with Koren's limiter are linearly stable up to 0.87
_MOST_CONTRACTION = 64  # beyond which the mass may be collapsing, and even cells, which can tell, take over
_STRETCH = 6  # about the cells over the margin, at the coarsest levels
_CELLS_PER_STEP = 4  # however slow the waves are, a run takes twice its cells over this many steps


class UnevenMarch:
    """One run at one resolution, from a tiling at the time `start`, whose data has this `sign`.

    Attributes:
        tiling: The solution at the time that was last reached.
        coarsest: The widest that the cells of the fastest wave have had to be.
    """

    def __init__(
        self,
        equation: Equation,
        resolution: CellResolution,
        tiling: Tiling,
        start: float,
        sign: int,
        spend: Callable[[float], None],
    ) -> None:
        self._equation, self._resolution, self._spend = equation, resolution, spend
        self._start, self._sign = start, sign
        self._terms, self._kernel = terms_of(equation), interaction_of(equation)
        self._moving = sum(term.depends_on_time for term in self._terms)
        self._interaction: EvenInteraction | None = None
        self._elapsed = self._last_output = self._bounded_up_to = 0.0
        self._travel = 0.0  # of the fastest wave
        self._steps = self._evaluations = self._retries = self._refitted_at = 0
        self._contraction = Growth()
        self.tiling, self.coarsest = tiling, 0.0

    @property
    def stats(self) -> Stats:
        """What the run has cost."""
        return Stats(self._steps, self._evaluations, self._retries)

    @property
    def length(self) -> float:
        """That of the solution."""
        return tiled_length(self.tiling.density, self.tiling.mesh.widths, self._resolution.mass)

    def reach(self, t: float, output: float, spread: float) -> None:
        """Goes on to the time t. The next output is due at `output`, when the solution's length will be `spread`."""
        stop, end, cells = t - self._start, output - self._start, self._resolution.cells
        density = self.tiling.density
        while self._elapsed < stop:
            if self._refit_is_due(end):
                density = self._refit(self.tiling.holding(density), end, spread)
            pace = _CELLS_PER_STEP * math.sqrt(end * self._elapsed + (end / cells) ** 2) / cells
            density = self._step(density, min(pace, self._longest), stop)
        self.tiling = self.tiling.holding(density)
        if t == output:
            self._last_output = end

    def _refit_is_due(self, end: float) -> bool:
        """Whether the mass, at half a cell a step, may have crossed the margin, or the floor asks for other cells.

        Every level must follow the floor alike, or two might agree by chance. But it may waver, so a rise has to wait.
        """
        margins = (self._steps - self._refitted_at) / 2 / self._resolution.margin
        if not self._steps or margins >= 1:
            return True
        floor = self._floor(end)
        return floor < self._binding_floor or (floor > self._binding_floor > 0 and margins >= 1 / 4)

    def _refit(self, tiling: Tiling, end: float, spread: float) -> Array:
        resolution, self.tiling = self._resolution, tiling
        self._length = max(self.length, spread)
        if self._terms and self._contraction.factor(1 / self.length) > _MOST_CONTRACTION:
            raise OutOfReach("The mass concentrates.")
        if not self._steps:
            self._use(tiling)
        floor = self._floor(end)
        waves = np.copysign(self._speeds(), self._flow.start_velocity)
        self.tiling = resolution.refitted(tiling, resolution.floors(waves, floor))
        self._spend(on_cells(prices.REFIT, len(tiling.density)))
        if self.tiling is not tiling:
            self._use(self.tiling)
        self._binding_floor = floor if smallest(self.tiling.mesh.widths) <= floor * tiling.unit else 0.0
        self._refitted_at, self._longest = self._steps, self._longest_under_forces()
        self.coarsest = max(self.coarsest, floor * tiling.unit)
        return self.tiling.density

    def _speeds(self) -> Array:
        """Those of the waves that carry enough mass to matter."""
        return np.asarray(self._flow.speeds * (self._flow.nearby > self._resolution.error / self._length))

    def _floor(self, end: float) -> float:
        """The size of the finest cells that the fastest wave may have now."""
        resolution = self._resolution
        # The margin grows more slowly than the level, so it must not set the width for a whole stretch between outputs.
        time = min((end - self._elapsed) / resolution.margin, (end - self._last_output) * _STRETCH / resolution.cells)
        width = min(resolution.width_after(self._travel, self._length), self._fastest * time)
        return math.ldexp(0.5, math.frexp(math.sqrt(2) * width / self.tiling.unit)[1]) if width else 0.0

    def _longest_under_forces(self) -> float:
        """The time in which free spreading would cross a cell. The forces may just cancel it, and hide that speed."""
        rate = diffusivity(self._equation, self._resolution.mass / self._length) if self._terms else 0.0
        length = math.pow(self._length, 1 / self.tiling.dim)
        speed = rate * math.pow(length / math.tau, 1 - 2 * self._equation.s) / 2
        return length / self._resolution.cells / speed if speed else math.inf

    def _step(self, density: Array, longest: float, stop: float) -> Array:
        flow, t = self._flow, self._start + self._elapsed
        tau = min(SAFETY * _STEPPER.max_step(flow.system, density, t), longest, stop - self._elapsed)
        while (new := self._accepted(_STEPPER.step(flow.system, density, t, tau))) is None:
            self._retries, tau = self._retries + 1, tau / 2
            self._pay()
        if not self._elapsed + tau > self._elapsed:
            raise OutOfReach(f"At t = {t:.6g} the steps become too short to advance the time.")
        self._travel += tau * self._fastest
        self._elapsed = stop if tau == stop - self._elapsed else self._elapsed + tau
        self._steps += 1
        self._begin(new)
        return new

    def _accepted(self, density: Array) -> Array | None:
        """The density after a step, unless that was unstable or has changed the sign by more than round-off."""
        low, high = smallest(density), largest(density)
        if not max(high, -low) <= 2 * self._peak:
            return None
        if min(self._sign * low, self._sign * high) < 0:
            wrong = np.maximum(-self._sign * density, 0)
            rounded = self._flow.mesh.integral(wrong) <= EPS * self._resolution.mass
            return density + self._sign * wrong if rounded else None
        return density

    def _begin(self, density: Array) -> None:
        self._flow.begin(density, self._start + self._elapsed, self._slope_bound)
        self._peak, self._fastest = largest(self._flow.nearby), largest(self._speeds())
        self._pay()

    def _use(self, tiling: Tiling) -> None:
        equation, resolution, mesh = self._equation, self._resolution, tiling.mesh
        self._spend(on_cells(prices.NEW_MESH, len(mesh.widths)))
        peak = largest(np.abs(tiling.density))
        if not self._bounded_up_to / 4 < peak <= self._bounded_up_to:
            check_range(equation, peak, smallest(mesh.widths))
            self._slope_bound, self._bounded_up_to = SlopeBound(equation.mobility, peak), peak
            self._courant = _courant(equation.mobility, self._slope_bound, peak)
        if self._kernel is not None:
            h = self._length / resolution.cells / 2
            if self._interaction is None or not h / 2 < self._interaction.h < 2 * h:
                self._interaction = EvenInteraction(self._kernel, tiling.unit * 2 ** round(math.log2(h / tiling.unit)))
        potentials = [term for term in self._terms if not term.convolves_with]
        # Only on the line at s = 0 does the pressure of a mass reach infinitely far.
        reaches = equation.s == 0 and equation.pressure_exponent == tiling.dim == 1
        drift = reaches * (tiling.escaped.item(0) - tiling.escaped.item(1)) / 2
        accuracy, signed = min(resolution.cells**-2, 1e-3), self._sign != 1
        self._flow = UnevenFlow(equation, mesh, signed, accuracy, self._courant, potentials, self._interaction, drift)
        self._begin(tiling.density)

    def _pay(self) -> None:
        flow = self._flow
        cells, count, flow.evaluations = len(flow.mesh.widths), flow.evaluations, 0
        each = on_cells(prices.UNEVEN_EVALUATION, cells) + self._moving * on_cells(prices.UNEVEN_READING, cells)
        if self._interaction is not None:
            each += on_cells(prices.UNEVEN_INTERACTION, self._interaction.count)
        self._evaluations += count
        self._spend(on_cells(prices.UNEVEN_STEP, cells) + count * each)


def _courant(mobility: Mobility, slope_bound: SlopeBound, peak: float) -> float:
    """The share of a cell that a wave may cross in a step. The mass, which is slower for m > 2, may cross half."""
    u = np.array([peak])
    waves, mass = np.max(slope_bound(u)) * peak, np.max(mobility(u))
    return _STABLE_COURANT if waves >= 2 * _STABLE_COURANT * mass else float(waves / mass / 2)
