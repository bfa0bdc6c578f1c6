"""The sum of an equation's terms on uneven cells, sorted by what each term writes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fracpme.mesh import Mesh
from fracpme.mobilities.base import Mobility
from fracpme.numerics.arrays import Array
from fracpme.terms.base import MeshSystem, MeshTerm, Term, writes


class UnevenSystem(NamedTuple):
    """The `MeshSystem` of uneven cells."""

    mesh: Mesh
    mobility: Mobility
    signed: bool


class TermSum:
    """Terms in groups. A term may be in two of them, if it writes both a velocity and a rate.

    Attributes:
        all: Every one.
        fixed: Those with a velocity that depends on the position alone.
        moving: Those with any other velocity.
        exchanges: Those with a rate that keeps the mass, as diffusion does.
        sources: Those with any other rate.
    """

    def __init__(self, terms: Sequence[Term]) -> None:
        self.all = [term for term in terms if isinstance(term, MeshTerm)]
        assert len(self.all) == len(terms), "a method must refuse the terms that need a grid"
        forces = [term for term in self.all if writes(term, "pressure", "velocity")]
        self.moving = [term for term in forces if term.depends_on_time or term.depends_on_density]
        self.fixed = [term for term in forces if not (term.depends_on_time or term.depends_on_density)]
        rates = [term for term in self.all if writes(term, "rate")]
        self.exchanges = [term for term in rates if term.keeps_mass]
        self.sources = [term for term in rates if not term.keeps_mass]

    @property
    def has_interaction(self) -> bool:
        """Whether any of them convolves u with a kernel W."""
        return any(term.convolves_with for term in self.all)


def velocity_of(terms: Sequence[MeshTerm], system: MeshSystem, density: Array, t: float) -> Array | float:
    """What these terms add to Φ at the faces."""
    total: Array | float = 0.0
    for term in terms:
        total = total + term.velocity(system, density, t, 0)
    return total


def rate_of(terms: Sequence[MeshTerm], system: MeshSystem, density: Array, t: float) -> Array:
    """What these terms add to dU/dt."""
    if not terms:
        return np.zeros(density.shape)
    total = terms[0].rate(system, density, t)
    for term in terms[1:]:
        total = total + term.rate(system, density, t)
    return total


def stiffness_of(terms: Sequence[MeshTerm], system: MeshSystem, density: Array, t: float) -> float:
    """The inverse of the step of forward Euler that these terms allow together."""
    return math.fsum(1 / term.max_step(system, density, t) for term in terms)
