"""The reaction between the species."""

import contextlib
import inspect
import math
from collections.abc import Callable, Sequence
from typing import Any, final

import numpy as np

from fracpme.exceptions import ArgumentError, ArgumentTypeError
from fracpme.functions.sampler import AbstractSampler
from fracpme.functions.signatures import own_parameter_names
from fracpme.mixtures.stage import Stage
from fracpme.numerics.arrays import Array, extremes
from fracpme.terms.base import MeshSystem, MeshTerm

_NUDGE = 2.0**-20  # the share of the largest density by which one is changed to find a derivative of the reaction
_TRIAL = 0.5  # the density of every species in the first call of a reaction, which counts its results


def as_reaction(given: Callable[..., Any] | None, count: int, is_bounded: bool) -> Callable[..., Any] | None:
    """The reaction, if it takes and returns a value for each species."""
    if given is None:
        return None
    if not (callable(given) and _takes(given, count)) or "t" in own_parameter_names(given)[count:]:
        raise ArgumentTypeError(
            f"reaction must be a function of the {count} densities alone, such as lambda a, b: (-a * b, a * b) for "
            "two species; what depends on x or t belongs in the source= of a species"
        )
    for density in (_TRIAL, np.full(count + 1, _TRIAL)):
        try:
            with np.errstate(all="ignore"):
                rates = given(*[density] * count)
        except Exception:  # it may be made for arrays alone, or for other densities; a run would tell
            continue
        _one_for_each_species(rates, count)
        break
    for species in range(0 if is_bounded else count):
        if (rate := _Rate(given, species, count)(*np.zeros((count, 1))).item()) != 0:
            raise ArgumentError(
                f"the reaction gives species[{species}] the rate {rate:g} where all species are 0, which would put "
                "infinite mass into an unbounded domain; use periodic= or reflecting=, or a source= that depends on x"
            )
    return given


def _takes(function: Callable[..., Any], count: int) -> bool:
    """Whether the function takes this many arguments, as far as its signature tells."""
    try:
        with contextlib.suppress(ValueError):
            inspect.signature(function).bind(*range(count))
    except TypeError:
        return False
    return True


def _one_for_each_species(rates: Any, count: int) -> Sequence[Any]:
    """What a reaction has returned, as a sequence. That of a single species may return its rate bare."""
    is_several = isinstance(rates, list | tuple) or (np.ndim(rates) > 0 and (count > 1 or np.shape(rates)[0] == 1))
    rates = rates if is_several else [rates]
    if len(rates) != count:
        raise ArgumentError(
            f"reaction must return {count} values, a rate for each species, but it returns {len(rates)}; give 0 for a "
            "species that does not react"
        )
    return list(rates)


@final
class _Rate(AbstractSampler):
    """The rate of one species, called with the densities of all."""

    def __init__(self, reaction: Callable[..., Any], species: int, count: int) -> None:
        def rate(*densities: Any) -> Any:
            value = _one_for_each_species(reaction(*densities), count)[species]
            is_constant = isinstance(value, int | float) and isinstance(densities[0], np.ndarray)
            return np.full(densities[0].shape, value) if is_constant else value

        self._leading = "u" * count
        super().__init__(rate, f"the reaction of species[{species}]")

    def _where(self, points: Sequence[Array], i: Any) -> str:
        return f"the densities ({', '.join(f'{u[i]:.12g}' for u in points)})"


class ReactionTerm(MeshTerm):
    """Adds R_i(u_1, …, u_k) to the rate of the species i."""

    depends_on_time = False
    costly_limit = True

    def __init__(self, stage: Stage, species: int, reaction: Callable[..., Any], count: int) -> None:
        self._stage = stage
        self._species = species
        self._rate = _Rate(reaction, species, count)
        self._count = count

    def rate(self, system: MeshSystem, density: Array, t: float) -> Array:
        rate = np.zeros(density.shape)
        rate[system.mesh.core] = system.mesh.averaged(self._rate(*self._inside(system, density)))
        self.takes_arrays = self._rate.vectorised
        return rate

    def max_step(self, system: MeshSystem, density: Array, t: float) -> float:
        """1 / max Σ_j |∂R_i/∂u_j|. Each nudge is towards 0 where it can be, since R may end at the largest u."""
        densities = self._inside(system, density)
        nudge = _NUDGE * max(extremes(u)[1] for u in densities)
        rate = self._rate(*densities)
        changes = np.zeros(densities[0].shape)
        for j, u in enumerate(densities):
            nudged = np.where(u < 0, u + nudge, np.abs(u - nudge))
            changes += np.abs(self._rate(*densities[:j], nudged, *densities[j + 1 :]) - rate)
        most = extremes(changes)[1]
        return nudge / most if most else math.inf

    def sampled(self, u: Array | float, *x: Array, t: float) -> Array:
        """The rate where the other species are absent, as they are in a faint tail."""
        densities = [u if j == self._species else 0.0 for j in range(self._count)]
        return np.zeros(np.broadcast(u, *x).shape) + self._rate.unchecked(*densities)

    def describe(self) -> dict[str, Any]:
        return {"name": "the reaction of a mixture"}

    def _inside(self, system: MeshSystem, density: Array) -> list[Array]:
        """The densities at the nodes. A stage may dip below 0, where R need not be defined if u never does."""
        densities = (system.mesh.at_nodes(u)[system.mesh.core] for u in self._stage.around(self._species, density))
        return [u if signed else np.maximum(u, 0) for u, signed in zip(densities, self._stage.signed, strict=True)]
