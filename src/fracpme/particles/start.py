"""Places the particles on the data, at one resolution."""

import math
from collections.abc import Sequence
from itertools import pairwise

import attrs
import numpy as np

from fracpme.numerics.arrays import Array
from fracpme.particles.labels import Labels
from fracpme.particles.pieces.piece import Piece, Uniform
from fracpme.particles.problem import ParticleProblem

_LEAST_DIGITS = 0.75  # of those of the heaviest piece. So every piece is refined from each run to the next.


@attrs.frozen
class Resolution:
    """Everything that a finer run tightens.

    Attributes:
        spacing: The spacing δ of the labels in the heaviest piece.
        order: The number of corrections at the kernel's singularity.
        least_share: The share of the mass that may lie beyond the labels of a piece. It is also the width of a point
            mass relative to its width at the first output, and the error in v that one time step may make.
        cuts: Where the pieces of the data are cut further, as shares of the total mass, in ascending order.
    """

    spacing: float
    order: int
    least_share: float
    cuts: tuple[float, ...] = ()


@attrs.frozen(eq=False)
class FirstParticles:
    """The particles at the start.

    Attributes:
        anchor: The position of the particle `labels.middle`.
        dropped: The share of the mass in pieces so light that it was given to their neighbours.
    """

    labels: Labels
    gaps: Array
    anchor: float
    dropped: float


def start_of(problem: ParticleProblem, resolution: Resolution) -> FirstParticles:
    """The particles for the data of a problem."""
    pieces = _with_boxes(problem.data.pieces, resolution.least_share * problem.width(problem.first))
    pieces = _cut(pieces, [cut * problem.mass for cut in resolution.cuts])
    pieces, masses, dropped = _without_light(pieces, resolution.least_share * problem.mass)
    spacings = _spacings(masses, resolution)
    labels = Labels.reaching(masses, spacings, resolution.least_share, nested=problem.model.dim > 1)

    gaps = labels.joined([piece.gaps(its) for piece, its in zip(pieces, labels.by_piece, strict=True)])
    for (left, right), joint in zip(pairwise(pieces), labels.firsts[1:], strict=False):
        empty_space = right.low - left.high - _half_width(left) - _half_width(right)
        gaps[joint] += max(empty_space, 0)
    if labels.nested:
        hole = max(pieces[0].low - _half_width(pieces[0]), 0)
        anchor = hole + gaps[0]
    else:  # a piece has just placed all its labels, and would have to search again for one alone
        middle = pieces[labels.middle_piece]
        its = labels.by_piece[labels.middle_piece]
        anchor = middle.position(its).item(len(its) // 2) + _half_width(middle)
    return FirstParticles(labels, gaps[1:-1], anchor, dropped)


def _with_boxes(pieces: Sequence[Piece], width: float) -> list[Piece]:
    """The pieces, with a box of this width for each point mass."""
    return [
        attrs.evolve(piece, width=width) if isinstance(piece, Uniform) and not piece.width else piece
        for piece in pieces
    ]


def _without_light(pieces: list[Piece], least_mass: float) -> tuple[list[Piece], Array, float]:
    """The pieces that are heavy enough; their masses, with those of their light neighbours; and the share so moved."""
    masses = np.array([piece.mass for piece in pieces])
    kept = np.flatnonzero(masses >= min(least_mass, masses.max()))
    dropped = 1 - masses[kept].sum() / masses.sum()
    merged = np.add.reduceat(masses, np.append(0, kept[1:]))
    return [pieces[index] for index in kept], merged, float(dropped)


def _half_width(piece: Piece) -> float:
    """How far a widened point mass reaches beyond its point."""
    return piece.width / 2 if isinstance(piece, Uniform) and piece.low == piece.high else 0.0


def _cut(pieces: list[Piece], cuts: Sequence[float]) -> list[Piece]:
    """The pieces, cut where the mass to the left has these values."""
    result = []
    before = 0.0
    for piece in pieces:
        end = before + piece.mass
        for cut in cuts:
            if before < cut < end:
                left, piece = piece.split((cut - before) / (end - before))
                result.append(left)
                before = cut
        result.append(piece)
        before = end
    return result


def _spacings(masses: Array, resolution: Resolution) -> Array:
    """A light piece needs fewer digits of its own, and the digits grow like 1 / δ, so its labels may be wider apart."""
    digits = -math.log(resolution.least_share)
    share_of_digits = 1 + np.log(masses / masses.max()) / digits / 2
    return np.asarray(resolution.spacing / np.maximum(share_of_digits, _LEAST_DIGITS))
