"""The equations of a mixture, as its methods take them."""

from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from fracpme.equation import Equation, extensions
from fracpme.methods.estimate import smeared_ratio
from fracpme.mixtures.arguments import Functions, PressureMatrix
from fracpme.mixtures.reaction import ReactionTerm
from fracpme.mixtures.stage import Stage

# Below this least eigenvalue of A, scaled to a diagonal of ones, some combination of the species feels little pressure.
_WEAK = 0.25


@attrs.frozen
class MixtureModel:
    """The fields of a `Mixture`, with an equation for each species."""

    species: Sequence[Equation]
    pressure: PressureMatrix
    interaction: Functions
    reaction: Callable[..., Any] | None

    def row(self, i: int) -> list[float]:
        """The factor a_i A_ij of each species in the pressure on species i."""
        return [self.species[i].strength * weight for weight in self.pressure[i]]

    def reaction_terms(self, i: int, stage: Stage) -> list[ReactionTerm]:
        """That of species i, if there is a reaction."""
        return [] if self.reaction is None else [ReactionTerm(stage, i, self.reaction, len(self.species))]

    @property
    def spreads_for_ever(self) -> bool:
        """Whether only the pressure and diffusion act, in the whole space."""
        has_kernels = any(kernel is not None for row in self.interaction for kernel in row)
        are_free = all(set(extensions(equation)) <= {"strength", "diffusion"} for equation in self.species)
        return are_free and not has_kernels and self.reaction is None

    @property
    def trusted_ratio(self) -> float:
        """The errors fall no faster than this from level to level, whatever those of one species would do."""
        return smeared_ratio(0) if self._carries_jumps else 0.0

    @property
    def _carries_jumps(self) -> bool:
        """Whether the flow may carry a jump along without spreading or sharpening it, as where all A_ij are equal."""
        undiffused = [i for i, equation in enumerate(self.species) if equation.diffusion is None]
        if not undiffused:
            return False
        if min(self.row(i)[i] for i in undiffused) <= 0:
            return True
        matrix = np.array([self.row(i) for i in undiffused])[:, undiffused]
        scaled = matrix / np.diag(matrix)[:, None]
        return bool(np.linalg.eigvals(scaled).real.min() < _WEAK)

    @property
    def skew_shares(self) -> list[float]:
        """The share of each row of A that is antisymmetric, and makes ripples oscillate; 0 where they never do."""
        matrix = np.array(self.pressure)
        if len(matrix) == 2 and matrix[0, 1] * matrix[1, 0] >= 0:
            return [0.0, 0.0]
        sizes = np.abs(matrix).sum(axis=1)
        skew = np.abs(matrix - matrix.T).sum(axis=1) / 2
        return [float(part / size) if size else 0.0 for part, size in zip(skew, sizes, strict=True)]
