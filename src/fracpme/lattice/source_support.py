"""Finds where, in the whole space, terms put mass that is not near any other."""

import functools
from collections.abc import Iterable, Sequence

import numpy as np

from fracpme.grid import Grid, count_cells
from fracpme.inputs.arguments import Bounds
from fracpme.inputs.contracts import checked
from fracpme.lattice.domains.base import extent
from fracpme.lattice.limits import LIGHT_TAILS, Limits
from fracpme.numerics.arrays import Array, frozen, in_tails, marginal
from fracpme.terms.base import Term, writes
from fracpme.terms.injection import InjectionTerm

# By dimension: the points on each side of the cells in use, in a quick and in a thorough look. Their spacing starts
# at h and grows evenly in the logarithm, by e to this power in all.
_POINTS = {1: (256, 2**14), 2: (32, 256), 3: (10, 32)}
_E_FOLDS = {1: 16, 2: 10, 3: 8}
_THOROUGH = {0, *(4**k for k in range(16))}  # the turns in which the look is thorough
_GOLDEN = 0.6180339887498949  # the points move on by this share of their spacing in each turn, so that none repeats


def source_terms(terms: Iterable[Term]) -> list[Term]:
    """Those that may put mass where there is none."""
    return [term for term in terms if isinstance(term, InjectionTerm) or writes(term, "feed")]


def source_box(
    terms: Sequence[Term],
    grid: Grid,
    t: float,
    limits: Limits,
    region: Bounds | None,
    turn: int,
    radial: int | None = None,
) -> Bounds | None:
    """The box that holds what the terms add at the time t where u = 0, but for its tails; None if they add nothing.

    An injection knows its support. Any other term is searched, as `_searched_box` describes.
    """
    boxes = [extent(term.data, grid.h, limits, None)[0] for term in terms if isinstance(term, InjectionTerm)]
    searched = [term for term in terms if writes(term, "feed")]
    if searched and (found := _searched_box(searched, grid, t, limits, region, turn, radial)):
        boxes.append(found)
    if not boxes:
        return None
    corners = np.clip(boxes, *np.transpose(region)[..., None]) if region else np.array(boxes)
    lows = corners.min(axis=(0, 2)).tolist()
    highs = corners.max(axis=(0, 2)).tolist()
    return tuple(zip(lows, highs, strict=True))


def _searched_box(
    terms: list[Term], grid: Grid, t: float, limits: Limits, region: Bounds | None, turn: int, radial: int | None
) -> Bounds | None:
    """The same from the values of `feed` at points around the grid.

    They reach about 1e10 cells on the line, 1e5 in the plane and 1e4 in space, ever more sparsely.
    The look is thorough in the turns 0, 1, 4, 16 and so on, and each turn looks at other points. What is narrow for
    its distance from `grid` may be found late, or never. Nothing is read outside `region`. With `radial`,
    the one axis is the radius in that many dimensions.
    """
    count = _POINTS[grid.dim][turn in _THOROUGH]
    edges = [_edges(grid, axis, count, region[axis] if region else None) for axis in range(grid.dim)]
    if min(map(len, edges)) < 2:
        return None
    share = (0.5 + turn * _GOLDEN) % 1
    points = tuple(np.meshgrid(*(each[:-1] + share * (each[1:] - each[:-1]) for each in edges), indexing="ij"))
    masses = sum(np.abs(checked(term, "feed", points, t, shape=points[0].shape)) for term in terms)
    if not np.any(masses):
        return None
    for widths in np.ix_(*map(np.diff, edges)):
        masses = masses * widths
    if radial:
        masses = masses * (points[0] / points[0][np.argmax(masses)]) ** (radial - 1)
    box = _holding(np.asarray(masses), edges, LIGHT_TAILS * limits.tail_tolerance)
    if count_cells(box, grid.h) > max(limits.tail_cells, 2 * grid.size):
        return _holding(np.asarray(masses), edges, limits.tail_tolerance / 2)
    return box


@functools.lru_cache(maxsize=12)
def _edges(grid: Grid, axis: int, count: int, region: tuple[float, float] | None) -> Array:
    low, high = grid.bounds[axis]
    rate = _E_FOLDS[grid.dim] / count
    distances = grid.h * np.expm1(rate * np.arange(1, count + 1)) / np.expm1(rate)
    inside = np.linspace(low, high, min(grid.shape[axis], count) + 1)
    edges = np.concatenate([low - distances[::-1], inside, high + distances])
    return frozen(np.unique(np.clip(edges, *region)) if region else edges)


def _holding(masses: Array, edges: list[Array], share: float) -> Bounds:
    """The least box that leaves out at most this share of the masses."""
    box = []
    for axis, each in enumerate(edges):
        below, above = in_tails(marginal(masses, axis), share * masses.sum() / (2 * masses.ndim))
        box.append((float(each[below]), float(each[-1 - above])))
    return tuple(box)
