"""The runs of a mixture on even cells, which serve in any dimension."""

from collections.abc import Sequence
from typing import final

import attrs

from fracpme.equation import Equation
from fracpme.lattice.levels.choice import fastest_parts
from fracpme.lattice.levels.march import LevelMarch
from fracpme.lattice.levels.run import EvenRun, LatticeRun
from fracpme.lattice.levels.sampled import SampledProblem
from fracpme.lattice.levels.spacing import AdaptedSpacing, PlannedSpacing
from fracpme.lattice.parts import Parts
from fracpme.methods.request import Request
from fracpme.methods.work import Task, Work
from fracpme.mixtures.coupling import Coupling
from fracpme.mixtures.runs import MixtureRun
from fracpme.results.state import shape_of
from fracpme.steppers.rkl2 import RKL2


class EvenRuns:
    """Marches all species together, at the spacings of any level."""

    def __init__(self, coupling: Coupling, requests: Sequence[Request], work: Work) -> None:
        self._coupling = coupling
        self._requests = requests
        self._work = work
        self._sampled_species = [SampledProblem(request) for request in requests]
        self._first_mass = sum(shape_of(sampled.fine).absolute_mass for sampled in self._sampled_species)
        self._measure_against(sum(sampled.scale for sampled in self._sampled_species))

    def run(self, spacing: AdaptedSpacing | PlannedSpacing, depth: float) -> Task[LatticeRun]:
        """The run of one level."""
        species = list(zip(self._requests, self._sampled_species, strict=True))
        marches = [LevelMarch(*each, spacing, depth, None, self._work, self._parts) for each in species]
        marches[0].chain.lead([march.chain for march in marches[1:]], self._coupling)
        scale = self._first_mass
        for t in self._requests[0].times:
            yield from marches[0].reach(t)
            for march in marches:
                march.states.append(march.chain.march.latest(t))
            scale = max(scale, sum(shape_of(march.states[-1]).absolute_mass for march in marches))
        for march in marches:
            march.scale = scale
        runs = [EvenRun(*each, march, depth, is_ours=True) for each, march in zip(species, marches, strict=True)]
        run = _EvenMixtureRun(runs, self._requests[0].tol, self._coupling.trusted_ratio)
        if not depth:
            self._measure_against(scale or self._sampled_species[0].scale, run.amplification)
        return run

    def _parts(self, equation: Equation, dim: int, signed: bool, thin: float) -> Parts:
        """Those that the species would have alone, with a stepper that suits all. Signed data gets an explicit one."""
        first, *others = (fastest_parts(each, dim, True, thin).stepper for each in self._coupling.equations)
        stepper = first if all(other == first for other in others) else RKL2()
        return attrs.evolve(fastest_parts(equation, dim, True, thin), stepper=stepper)

    def _measure_against(self, total_mass: float, amplification: float = 1.0) -> None:
        for sampled in self._sampled_species:
            sampled.scale = total_mass
            sampled.amplification = amplification


@final
class _EvenMixtureRun(MixtureRun[LatticeRun], LatticeRun):
    def __init__(self, runs: Sequence[LatticeRun], tol: float, trusted_ratio: float) -> None:
        super().__init__(runs, trusted_ratio)
        self._tol = tol
        self.parts = runs[0].parts
        self.concentrated_at = runs[0].concentrated_at

    @property
    def amplification(self) -> float:
        return max(run.amplification for run in self.runs)

    @property
    def highest_order(self) -> float:
        return min(run.highest_order for run in self.runs)

    def caveat(self, estimate: float) -> str | None:
        if self.concentrated_at is not None and estimate > self._tol:
            return (
                f"By about t = {self.concentrated_at:.3g} a species is held in a few cells of the finest lattice, so "
                "from then on the result is not resolved. Attraction, a narrow well or the other species can squeeze "
                "it, and it may blow up; ask for earlier times, give it more diffusion, or raise max_work."
            )
        return next(filter(None, (run.caveat(estimate) for run in self.runs)), None)
