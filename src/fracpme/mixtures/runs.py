"""The runs of all species at one level, as one run."""

from collections.abc import Iterator, Sequence
from typing import Generic, Self, TypeVar

from fracpme.methods.run import Run
from fracpme.results.state import State

R = TypeVar("R", bound=Run)


class MixtureRun(Run, Generic[R]):
    """Its error is that of the worst species, as a share of the total mass, which is the `scale` of each run.

    Its states are the outputs of the first species, then those of the second, and so on. `trusted_ratio` is that
    of the model.
    """

    def __init__(self, runs: Sequence[R], trusted_ratio: float) -> None:
        self._trusted_ratio = trusted_ratio
        self.runs = runs
        self.scale = runs[0].scale
        self.stats = runs[0].stats
        self.setup = {"species": [run.setup for run in runs]}

    @property
    def states(self) -> Iterator[State]:
        return (state for run in self.runs for state in run.states)

    def gap(self, other: Self, outputs: slice) -> float:
        return max(own.gap(theirs, outputs) for own, theirs in self._paired(other))

    def trusted_ratio(self, differences: Sequence[float]) -> float:
        return max(self._trusted_ratio, *(run.trusted_ratio(differences) for run in self.runs))

    def plausible_ratio(self) -> float:
        return max(run.plausible_ratio() for run in self.runs)

    def lower_bound(self, coarser: Self, differences: Sequence[float]) -> float:
        return max(own.lower_bound(theirs, differences) for own, theirs in self._paired(coarser))

    def narrow_parts(self) -> list[float]:
        return [mass for run in self.runs for mass in run.narrow_parts()]

    def bias(self) -> float:
        """The sum over the species, since each moves the others."""
        return sum(run.bias() for run in self.runs)

    def _paired(self, other: Self) -> Iterator[tuple[R, R]]:
        return zip(self.runs, other.runs, strict=True)
