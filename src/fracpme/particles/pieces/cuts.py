"""Where to cut smooth data: at the bottom of each valley, and at each shoulder that labels would not resolve."""

import numpy as np

from fracpme.numerics.arrays import Array
from fracpme.particles.labels import shares_between
from fracpme.particles.pieces.smooth_piece import SmoothPiece
from fracpme.particles.pieces.span import Span

_LABELS = np.arange(-22, 23) / 4  # at which a piece is tried. They leave out 2e-8 of its mass on each side.
_SHARES = shares_between(_LABELS)[1:-1]
_DIFFERENCE = 8  # the order of the difference that measures the roughness

_LEAST_DEPTH = 1 + 1e-6  # u has to rise by this factor on both sides of a valley, which round-off cannot fake
_FAINT = 1e-14  # a share of the mass that is not worth a cut
# A density that comes from differences of noisy masses has false valleys and shoulders, with very little mass between
# them. So the mass between two cuts has to exceed these multiples of a noise. They are generous margins, not derived.
_OVER_ROUNDING = 1e4  # for valleys, of the error of a mass that is counted from an end of the span
_VALLEY_OVER_NOISE = 1e9  # for valleys, of the noise of the segments
_SHOULDER_OVER_NOISE = 2e11  # the same for shoulders, which come from second differences and so are noisier

_ZOOMS = 3  # in the search for the bottom of a valley
_ZOOM_POINTS = 65  # so each zoom narrows the interval 32 times

_SMOOTH = 1e-5  # the roughness below which a piece is left whole
_MOST_SHOULDERS = 19  # a piece with more is left whole, since each part would need particles of its own
_WORTHWHILE = 4  # the factor by which cuts at shoulders have to lower the roughness of every part
_FEWEST_NODES = 5  # among which a shoulder is looked for
_LEAST_BEND = 1e-9  # a smaller second difference of log u may be noise
_FLAT = 1e-6  # of the largest curvature. It is added to all, so that a straight part has a finite radius.
_PROMINENCE = 2  # the curvature has to fall by this factor on both sides of a shoulder


def valleys(span: Span, x: Array, density: Array) -> list[tuple[float, float]]:
    """Two points around the bottom of each valley of a span, given its density at the points x."""
    dips = _dips(density, _LEAST_DEPTH)
    if not dips:
        return []
    masses = span.mass_from(0, x[[first for first, _ in dips]])
    whole = span.mass()
    faint = _FAINT * whole + _OVER_ROUNDING * max(span.noise) + _VALLEY_OVER_NOISE * span.noise_of_segments
    kept = []
    passed = 0.0
    for (first, last), mass in zip(dips, masses, strict=True):
        if passed + faint < mass < whole - faint:
            kept.append((x[first - 1], x[last + 1]))
            passed = mass
    return kept


def _dips(values: Array, ratio: float) -> list[tuple[int, int]]:
    """The first and the last index of each lowest run of values with values `ratio` times higher on both sides."""
    changes = np.diff(values)
    moving = np.flatnonzero(changes)
    rising = changes[moving] > 0
    turns = np.flatnonzero(rising[1:] != rising[:-1])
    extremes = list(zip(moving[turns] + 1, moving[turns + 1], strict=True))  # the first and the last index of each
    end = len(values) - 1

    dips = []
    peak = values[0]  # the highest value since the last dip
    lowest = None  # the lowest run since the values fell from that peak, once they have
    for first, last in [*extremes, (end, end)]:
        value = values[first]
        to_undercut = peak / ratio if lowest is None else values[lowest[0]]
        if lowest is not None and value > values[lowest[0]] * ratio:
            dips.append(lowest)
            peak = value
            lowest = None
        elif value < to_undercut:
            lowest = int(first), int(last)
        peak = max(peak, value)
    return dips


def bottom(span: Span, low: float, high: float) -> float:
    """The point between `low` and `high` at which the density is least."""
    for _ in range(_ZOOMS):
        x = np.linspace(low, high, _ZOOM_POINTS)
        values = span.density(x)
        lowest = np.flatnonzero(values == values.min())
        k = min(max(lowest[len(lowest) // 2], 1), len(x) - 2)
        low, high = x[k - 1], x[k + 1]
    # Values alone place a minimum to half the digits. The vertex of a parabola does better.
    before, at, after = values[k - 1 : k + 2]
    bend = before - 2 * at + after
    if not bend > 0:
        return float(x[k])
    return float(x[k] + (high - low) / 4 * np.clip((before - after) / bend, -2, 2))


def at_shoulders(piece: SmoothPiece, total: float) -> list[SmoothPiece]:
    """A piece without valleys, cut at its shoulders. `total` is the mass of all the data.

    A shoulder is where a narrow feature meets a wide one with no valley between them, so that the density levels off.
    """
    roughness = _roughness(piece) * piece.mass
    cuts = _shoulders(piece) if roughness > _SMOOTH * total else []
    if not cuts or len(cuts) > _MOST_SHOULDERS:
        return [piece]
    # Noise can turn one shoulder into several.
    between = np.diff(piece.span.mass_from(0, np.array(cuts)), prepend=-np.inf)
    faint = _SHOULDER_OVER_NOISE * piece.span.noise_of_segments
    cuts = [cut for cut, mass in zip(cuts, between, strict=True) if mass > faint]
    parts = [SmoothPiece(span, span.mass()) for span in piece.span.parts(cuts)]
    # An algebraic tail bends upwards too, but is smoother as it is.
    are_smoother = all(_roughness(part) * part.mass < roughness / _WORTHWHILE for part in parts)
    return parts if are_smoother else [piece]


def _roughness(piece: SmoothPiece) -> float:
    """The largest eighth difference of the logarithms of the gaps, each weighted with the share of its gap."""
    log_gaps = np.log(piece.gaps(_LABELS)[1:-1])
    differences = np.abs(np.diff(log_gaps, _DIFFERENCE))
    half = _DIFFERENCE // 2
    return float((differences * _SHARES[half:-half]).max())


def _shoulders(piece: SmoothPiece) -> list[float]:
    """The points at which log u bends upwards most sharply, other than at the ends."""
    span = piece.span
    low, high = piece.position(_LABELS)[[0, -1]]
    x = span.nodes[(low < span.nodes) & (span.nodes < high)]
    if len(x) < _FEWEST_NODES:
        return []
    to_nearer_end = np.minimum(x - span.low, span.high - x)
    step = np.minimum(np.gradient(x), to_nearer_end) / 2
    stencil = np.concatenate([x - step, x, x + step])
    before, at, after = np.log(span.density(stencil)).reshape(3, -1)
    bend = before - 2 * at + after
    curvature = np.where(bend > _LEAST_BEND, bend / step**2, 0)
    if not curvature.any():
        return []
    radii = 1 / (curvature + _FLAT * curvature.max())
    return [float(x[first]) for first, _ in _dips(radii, _PROMINENCE)]
