"""Cuts initial data into the pieces that particles start from."""

import math
from collections import defaultdict
from itertools import pairwise

import attrs
import numpy as np

from fracpme.functions.decomposition.segments import Decomposition, Segment, TooIntricateError
from fracpme.initial.base import InitialData, decomposition_of
from fracpme.methods.method import Unsuitable
from fracpme.methods.volumes import volume_decomposition
from fracpme.numerics.arrays import Array
from fracpme.numerics.float_errors import ignores_float_errors
from fracpme.particles.pieces.cuts import at_shoulders, bottom, valleys
from fracpme.particles.pieces.from_profile import ProfilePiece
from fracpme.particles.pieces.piece import Piece, Uniform
from fracpme.particles.pieces.smooth_piece import SmoothPiece
from fracpme.particles.pieces.span import Span, net
from fracpme.results.shapes.radial import Radial
from fracpme.results.shapes.smooth.shape import Smooth

_MOST_PIECES = 100  # each has particles of its own, and all particles interact in dense matrices
_ROUND_OFF_SHARE = 1e-14  # a share of the mass that may be round-off, and so may be negative or out of reach
_MOST_DOUBT = 1e-3  # of the mass: data that is sampled less accurately is left to cells
_ATOM_FLOATS = 64  # a segment that is narrower than this many floats is taken as a point mass
_BOX_FLOATS = 1e4  # a piece that is narrower than this many has too few for its quantiles, and is taken as uniform
_OVER_NOISE = 1e3  # a piece has to outweigh the noise of its mass this many times, which leaves it three digits
_LEAST_MASS = 1e-250  # of a piece, so that its smallest shares stay well clear of underflow
_BOTH_SIGNS = "the data has both signs"


@attrs.frozen
class Pieces:
    """Data of one sign, cut at its point masses, gaps, jumps, kinks, valleys and shoulders.

    Attributes:
        sign: 1 or -1. The pieces are those of sign · u, so their masses are positive.
        pieces: The pieces from left to right. Zero data has none.
        doubt: A bound on the error of v that sampling the data has left, as a share of the mass.
    """

    sign: float
    pieces: tuple[Piece, ...]
    doubt: float

    @property
    def mass(self) -> float:
        """∫|u|."""
        return math.fsum(piece.mass for piece in self.pieces)


@ignores_float_errors
def pieces_of(data: InitialData, dim: int = 1) -> Pieces:
    """The pieces of the data. It raises `Unsuitable` if particles cannot take it.

    With `dim` above 1 the data is radial, and the pieces lie in the volume of the ball.
    """
    if isinstance(data, Radial) and data.radial == dim:
        data = data.inner
        dim = 1
    if dim == 1 and isinstance(data, Smooth):
        pieces = tuple(ProfilePiece(data.profile, index) for index in range(len(data.profile.counts)))
        return Pieces(math.copysign(1, data.mass), pieces, 0.0)
    if dim == 1 and data.dim != 1:
        raise Unsuitable(f"the data has {data.dim} dimensions")
    try:
        return _cut(decomposition_of(data) if dim == 1 else volume_decomposition(data, dim))
    except TooIntricateError as reason:
        raise Unsuitable(str(reason)) from None


def _cut(decomposition: Decomposition) -> Pieces:
    if decomposition.intricate:
        raise Unsuitable("the data has hundreds of jumps or kinks")
    atoms, segments = _atoms(decomposition)
    spans = _spans(atoms, segments)
    masses = [span.mass() for span in spans]
    sign, total = _sign_and_mass([*masses, *atoms.values()], decomposition)

    pieces: list[Piece] = [Uniform(sign * mass, x, x) for x, mass in atoms.items() if sign * mass > 0]
    for span, mass in zip(spans, masses, strict=True):
        if span.height is None:
            positive = Span([segment.transformed(sign, 0) for segment in span.segments], span.low, span.high)
            pieces += _smooth_pieces(positive, total)
            _require_reachable_tails(positive, total)
        elif sign * mass > 0:
            pieces.append(Uniform(sign * mass, span.low, span.high))
        _require_few_pieces(len(pieces))
    pieces.sort(key=lambda piece: (piece.low, piece.high))

    left_out = abs(total - math.fsum(piece.mass for piece in pieces))
    doubt = (decomposition.doubt + left_out) / total if total else 0.0
    return Pieces(sign, tuple(pieces), doubt)


def _spans(atoms: dict[float, float], segments: list[Segment]) -> list[Span]:
    """The intervals between the point masses and the ends of the segments, but for those that no segment covers."""
    lows = [segment.low for segment in segments]
    highs = [segment.high for segment in segments]
    cuts = sorted({*atoms, *lows, *highs})
    # This spares the search below for data that has far too many pieces. They are counted exactly later.
    _require_few_pieces(max(len(atoms), len(cuts) // 4))
    spans = []
    for low, high in pairwise(cuts):
        covering = [segment for segment in segments if segment.low <= low and high <= segment.high]
        if covering:
            spans.append(Span(covering, low, high))
    return spans


def _sign_and_mass(masses: list[float], decomposition: Decomposition) -> tuple[float, float]:
    """The sign and ∫|u| of data whose parts have these masses. It refuses data of both signs, or too much doubt."""
    signed_total = math.fsum(masses)
    sign = math.copysign(1, signed_total)
    total = abs(signed_total)
    lowest = min((sign * mass for mass in masses), default=0)
    if lowest < -_ROUND_OFF_SHARE * total - decomposition.doubt:
        raise Unsuitable(_BOTH_SIGNS)
    if decomposition.doubt > _MOST_DOUBT * total:
        cancels = decomposition.size() > 2 * total
        raise Unsuitable(_BOTH_SIGNS if cancels else "the data is too rough to be sampled accurately")
    return sign, total


def _require_few_pieces(count: int) -> None:
    if count > _MOST_PIECES:
        raise Unsuitable(f"the data has more than {_MOST_PIECES} point masses, jumps, kinks and valleys")


def _atoms(decomposition: Decomposition) -> tuple[dict[float, float], list[Segment]]:
    """The point masses by position, among them any segment as narrow as the rounding of x; and the other segments."""
    masses = defaultdict(list)
    segments = []
    for x, mass in decomposition.atoms:
        masses[x].append(mass)
    for segment in decomposition.segments:
        first = segment.nodes[0].item()
        last = segment.nodes[-1].item()
        if last - first < _ATOM_FLOATS * math.ulp(first):
            masses[(first + last) / 2].append(segment.mass())
        else:
            segments.append(segment)
    totals = {x: net(parts) for x, parts in masses.items()}
    return {x: mass for x, mass in totals.items() if mass}, segments


def _smooth_pieces(span: Span, total: float) -> list[Piece]:
    """The pieces of a span whose density should not be negative. One whose mass is lost in round-off is left out."""
    nodes = _nodes_to_search(span)
    bottoms = [] if nodes is None else _bottoms_of_valleys(span, nodes, total)
    pieces: list[Piece] = []
    for part in span.parts(bottoms):
        mass = part.mass()
        is_lost = mass <= max(_OVER_NOISE * max(part.noise), _LEAST_MASS)
        if is_lost or not part.nodes.size:
            continue
        is_too_narrow = math.isfinite(part.low) and part.high - part.low < _BOX_FLOATS * math.ulp(part.low)
        if is_too_narrow:
            pieces.append(Uniform(mass, part.low, part.high))
        elif nodes is None:
            pieces.append(SmoothPiece(part, mass))
        else:
            pieces += at_shoulders(SmoothPiece(part, mass), total)
    return pieces


def _nodes_to_search(span: Span) -> Array | None:
    """The points at which to look for valleys; None if the span is known to need no cut, or has no room for one."""
    if len(span.segments) == 1 and span.segments[0].plain:
        return None
    nodes = span.graded_nodes()
    return nodes if len(nodes) >= 3 else None


def _bottoms_of_valleys(span: Span, nodes: Array, total: float) -> list[float]:
    """Those that the density at these nodes shows. It refuses a density that is negative there."""
    density = span.density(nodes)
    negative_mass = np.minimum(density, 0) @ np.gradient(nodes)
    if negative_mass < -_ROUND_OFF_SHARE * total:
        raise Unsuitable(_BOTH_SIGNS)
    brackets = valleys(span, nodes, np.maximum(density, 0))
    _require_few_pieces(len(brackets))
    return [bottom(span, low, high) for low, high in brackets]


def _require_reachable_tails(span: Span, total: float) -> None:
    """Refuses a span with more than a negligible mass beyond its outermost nodes."""
    for side, end in enumerate((span.low, span.high)):
        if math.isinf(end) and span.nodes.size:
            beyond = span.mass_from(side, span.nodes[[-side]]).item()
            if beyond > _ROUND_OFF_SHARE * total + span.noise[side]:
                raise Unsuitable("the tails of the data are too heavy for floating point")
