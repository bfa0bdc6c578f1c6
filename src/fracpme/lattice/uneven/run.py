"""One run on uneven cells, at one resolution, with a look at what its cells may have missed."""

import math
from collections.abc import Callable, Sequence
from typing import Self

import numpy as np

from fracpme.gradients.muscl import MUSCL
from fracpme.laplacians.discrete_power import DiscretePower
from fracpme.lattice.levels.choice import fastest_parts
from fracpme.lattice.levels.narrow import narrow_in_row
from fracpme.lattice.levels.pinning import missed_drift
from fracpme.lattice.uneven.march import UnevenMarch
from fracpme.lattice.uneven.resolution import SMALLEST_FEATURE, CellResolution
from fracpme.lattice.uneven.start import Start
from fracpme.lattice.uneven.tiling import Tiling
from fracpme.methods import prices
from fracpme.methods.estimate import smeared_ratio
from fracpme.methods.halving import Run
from fracpme.methods.request import Request
from fracpme.registry import plain
from fracpme.results.shapes.radial import Radial
from fracpme.results.shapes.uneven import UnevenCells
from fracpme.results.state import State, state_of
from fracpme.steppers.rkl2 import RKL2

_MOST_EVEN_CELLS = 2**14  # on which the data is searched for narrow parts
_SHARP_FROM = 2.5  # below this m, characteristics hardly run into a front
_PARTS = {"laplacian": plain(DiscretePower()), "gradient": plain(MUSCL("koren")), "stepper": plain(RKL2())}


class UnevenRun(Run):
    """Marches to every output time, at which the solution is expected to have at least the lengths `spreads`.

    Attributes:
        lengths: Those that the solution had.
    """

    def __init__(
        self, request: Request, start: Start, cells: float, spreads: list[float], spend: Callable[[float], None]
    ) -> None:
        self._request, self._start = request, start
        spend(prices.DATA_PART * (start.parts + 5))
        self._resolution = resolution = CellResolution(cells, start.scale)
        length = max(start.length, spreads[request.later][0])
        self._first = start.tiling(resolution, length / cells, resolution.width_after(0, length))
        self._march = march = UnevenMarch(request.equation, resolution, self._first, request.start, start.sign, spend)
        self._halfway, self._midway = request.start + request.duration / 2, self._first
        pulses = request.features.pulses(*self._first.mesh.places[[0, -1]])  # which a step must not jump over
        stops = sorted([self._halfway, *(request.start + t for t in pulses)], reverse=True)
        self.states, self.lengths = [], list[float]()
        for t, spread in zip(request.times, spreads, strict=True):
            while stops and stops[-1] < t:
                march.reach(stop := stops.pop(), t, spread)
                self._midway = march.tiling if stop == self._halfway else self._midway
            march.reach(t, t, spread)
            spend(prices.UNEVEN_OUTPUT)
            self.states.append(self._state(t, march.tiling))
            self.lengths.append(march.length)
        self.scale, self.stats = start.scale, march.stats
        h = math.pow(march.length, 1 / self._first.dim) / cells  # of the usual cells, away from fronts
        self.setup = {**_PARTS, "h": h, "cells": "uneven", "resolution": cells}

    def least_ratio(self, differences: Sequence[float]) -> float:
        # Fronts and changes of sign disturb the pressure by errors of order 1, which may hide behind those of order 2.
        equation = self._request.equation
        return max(1 / 2, smeared_ratio(equation.s) if (equation.m or 2) < _SHARP_FROM else 0)

    def unresolved(self, coarser: Self, differences: Sequence[float]) -> float:
        last, cells = self._march.tiling, self._resolution.cells
        ends = [each.mesh.centers[0][[0, -1]] for each in (self._first, last)]
        h = max(self.lengths) ** (1 / last.dim) / cells  # a barrier need not show on the usual cells
        x = np.linspace(np.min(ends), np.max(ends), min(round(np.ptp(ends) / h), 2048))
        misses = self._request.features.hides_barrier(x, self._request.times[-1], np.abs(last.density).max(), h)
        return 1.0 if misses else self.share(SMALLEST_FEATURE * self._resolution.error)

    def narrow(self, coarser: Self) -> tuple[list[float], bool]:
        start, first = self._start, self._first
        kept = float(np.abs(first.density) @ first.mesh.widths + np.abs(first.escaped).sum())
        # The widest cells were in use for only a part of the run.
        cut = self._resolution.for_output(first)
        edges, v = cut.mesh.edges, np.append(0, np.cumsum(cut.density * cut.mesh.widths))
        count = min(math.ceil(2 * np.ptp(edges) / (self._march.coarsest or math.inf)), _MOST_EVEN_CELLS) + 1
        masses = narrow_in_row(np.pad(np.diff(np.interp(np.linspace(edges[0], edges[-1], count + 1), edges, v)), 8), 1)
        cancels = not start.sign and kept < start.scale - start.doubt - self._resolution.error / 100
        return list(map(self.share, masses)), cancels

    def unseen(self) -> float:
        request, escaped = self._request, float(np.abs(self._march.tiling.escaped - self._start.far).max())
        parts = fastest_parts(request.equation, 1, signed=True, thin=0)
        stuck = missed_drift(self._state(self._halfway, self._midway), self.states[-1], parts, request.duration)
        return self.share(self._start.doubt + escaped + stuck)

    def _state(self, t: float, tiling: Tiling) -> State:
        cut = self._resolution.for_output(tiling)
        shape = UnevenCells(cut.unit * cut.marks, cut.mesh.widths, cut.density, cut.escaped)
        return state_of(t, shape if cut.dim == 1 else Radial(cut.dim, shape))
