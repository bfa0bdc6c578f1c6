"""The runs of a mixture on adaptive cells, which serve on the line."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, final

import numpy as np

from fracpme.equation import with_fields
from fracpme.functions.forces import Interaction
from fracpme.lattice.adaptive.method import Adaptive
from fracpme.lattice.adaptive.spread import SpreadRun
from fracpme.methods.estimate import stiff_ratio
from fracpme.methods.method import OutOfReach, Unsuitable
from fracpme.methods.request import Request
from fracpme.methods.work import Task, Work
from fracpme.mixtures.model import MixtureModel
from fracpme.mixtures.runs import MixtureRun
from fracpme.mixtures.stage import Stage
from fracpme.mobilities.base import at_zero
from fracpme.numerics.arrays import Array
from fracpme.terms.base import MeshSystem, MeshTerm, Term

if TYPE_CHECKING:  # it imports Numba
    from fracpme.lattice.adaptive.problem import AdaptiveProblem


class _CrossInteraction(MeshTerm):
    """Adds W * u_j to the pressure of a species."""

    keeps_mass = keeps_sign = True
    depends_on_time = False
    convolves_with: Interaction

    def __init__(self, stage: Stage, other: int, kernel: Callable[..., Any]) -> None:
        self._stage = stage
        self._other = other
        self.convolves_with = Interaction(kernel)

    def pressure(self, system: MeshSystem, density: Array, t: float) -> Array:
        return system.mesh.convolved(self.convolves_with, self._stage.densities[self._other])


class AdaptiveCoupling:
    """The `SpeciesCoupling` of a mixture, which is what its species see of each other on adaptive cells.

    Attributes:
        equations: For each species, an equation of its own. Its pressure acts on a combination of the species, and its
            strength bounds the rates of all ripples, which is what limits the step.
        trusted_ratio: That of the model, for levels of these cells.
    """

    def __init__(self, model: MixtureModel) -> None:
        self._stage = Stage()
        self._reacts = model.reaction is not None
        self.equations = []
        weights = []
        for i, (equation, skew) in enumerate(zip(model.species, model.skew_shares, strict=True)):
            row = np.array(model.row(i))
            strength = float(np.abs(row).sum()) * (1 + skew)
            weights.append(row / (strength or 1))
            terms: list[Term] = [*equation.terms, *model.reaction_terms(i, self._stage)]
            terms += [_CrossInteraction(self._stage, j, W) for j, W in enumerate(model.interaction[i]) if W is not None]
            self.equations.append(with_fields(equation, strength=strength, terms=tuple(terms)))
        self.weights = np.array(weights)
        stiffest = max(equation.s for equation in model.species)  # all species share its cells
        self.trusted_ratio = stiff_ratio(model.trusted_ratio, stiffest)

    def show(self, densities: Sequence[Array], signed: Sequence[bool]) -> None:
        self._stage.densities = densities
        self._stage.signed = signed
        if self._reacts and len(set(signed)) > 1:  # the mesh of a species reads all of them with its own sign
            raise OutOfReach("Only some of the species that react keep their sign.")


class AdaptiveRuns:
    """Marches all species together, at any resolution. It raises `Unsuitable` if adaptive cells cannot take one."""

    def __init__(self, coupling: AdaptiveCoupling, requests: Sequence[Request], work: Work) -> None:
        for request in requests:
            equation = request.equation
            if at_zero(equation.mobility) > 0 and not (equation.periodic or equation.reflecting):
                raise Unsuitable("the other species drive a flux of it far from the mass")
            Adaptive(request, work)
        if len({request.equation.diffusion is None for request in requests}) > 1:
            raise Unsuitable("the diffusion of one species would keep the cells too wide for the fronts of another")
        self._coupling = coupling
        self._requests = requests
        self._work = work
        self._problems: list[AdaptiveProblem] = []

    def run(self, whole: AdaptiveProblem, resolution: float, spreads: list[float]) -> Task[SpreadRun]:
        """The run of one level."""
        from fracpme.lattice.adaptive.problem import AdaptiveProblem
        from fracpme.lattice.adaptive.run import AdaptiveRun

        self._problems = self._problems or [AdaptiveProblem(request, whole) for request in self._requests]
        if any(problem.start.scale and problem.start.sign < 1 for problem in self._problems):
            raise OutOfReach("The data has negative parts, which may cancel in the sum that places the cells.")
        leader, *others = (AdaptiveRun(problem, resolution, spreads, self._work) for problem in self._problems)
        runs = yield from leader.completed_with(others, self._coupling)
        total_mass = float(np.sum([run.masses for run in runs], axis=0).max())
        for run in runs:
            run.scale = total_mass
        return _AdaptiveMixtureRun(runs, self._coupling.trusted_ratio)


@final
class _AdaptiveMixtureRun(MixtureRun[SpreadRun], SpreadRun):
    def __init__(self, runs: Sequence[SpreadRun], trusted_ratio: float) -> None:
        super().__init__(runs, trusted_ratio)
        self.lengths = np.max([run.lengths for run in runs], axis=0).tolist()

    def plausible_ratio(self) -> float:
        """The error at a jump that is carried along depends on where it lies in its cell, so it is often lucky."""
        return max(super().plausible_ratio(), self._trusted_ratio)
