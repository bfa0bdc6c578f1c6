"""Lays the data on adaptive cells that resolve it."""

import math
from collections.abc import Callable

import numpy as np

from fracpme.compiled import adaptation, layout, schedule
from fracpme.compiled.refinement import EXACT_SHARE
from fracpme.lattice.adaptive.problem import AdaptiveProblem
from fracpme.lattice.uneven.laying import masses_with_images, shifts_of_images
from fracpme.methods import prices
from fracpme.methods.method import OutOfReach
from fracpme.numerics.arrays import Array

# The roots are the widest cells, from which all others come by halving. This many fill the first domain.
_OPEN_ROOTS = 16
_BOUNDED_ROOTS = 4.0  # in a box, times the square root of N
_MARGIN = 1.5  # the first domain is at least this many times as wide as the data
_FAINT = 0.01  # the share of the threshold that may lie beyond the first domain. It is put into the outermost cells.
_FAINT_JUMPS = 0.3  # the share of the threshold that may jump beyond it during the run
_LEAST_REACH = 2**10 * EXACT_SHARE  # of the distance from 0, so that the domain has room for many of the least cells
_MOST_REACH = 1e100  # a wider domain would leave too little room in floating point
_MOST_EXPONENT = 700  # of e, just short of overflow
_MOST_PASSES = 40  # of halving the rough cells and reading the data again
_ORDER = 6  # the roughness of a smooth function goes like this power of the width


def first_cells(problem: AdaptiveProblem, run: layout.RunRecord, spend: Callable[[float], None]) -> Array:
    """The matrix of the first cells. It sets the roots and the unit of the run.

    The cells begin as narrow as the nodes of the data's segments ask, and narrowest at its jumps and point masses.
    Those that are still rough are then halved, and the data is read again.
    """
    start = problem.start
    resolution = float(run["resolution"])
    first, last = _choose_roots(problem, run, _support(problem.whole, run))
    unit = float(run["unit"])
    length = max(start.length, float(run["spread"])) or unit
    share = schedule.narrowest_for(resolution, 1.0)

    def narrowest(marks: Array) -> Array:
        """A ball that stands for a point mass makes an error like the square of its radius, so it has to be smaller."""
        scale: Array | float = length
        if problem.dim > 1:
            scale = np.clip(unit * marks, length * share ** (problem.dim / 2 - 1), length)
        return np.maximum(share * scale, EXACT_SHARE * abs(problem.origin)) / unit

    shifts = _shifts(problem, run)
    points, widths = start.features()
    points = (points - problem.origin) / unit
    widths = np.maximum(widths / unit, narrowest(points))
    if len(shifts) > 1:
        points = np.concatenate([points % last + shift for shift in (-last, 0, last)])
        widths = np.tile(widths, 3)
    for _ in range(_MOST_PASSES):
        order = points.argsort()
        marks = adaptation.marks_around(first, last, points[order], widths[order])
        spend(prices.on_cells(prices.DATA_READING, len(marks) * len(shifts)) * max(start.parts, 1))
        h = np.diff(marks)
        masses = masses_with_images(start.masses, problem.origin + unit * marks, shifts)
        cells, roughness = adaptation.laid(run.base, marks, masses / (unit * h))
        is_divisible = h > np.maximum(narrowest(marks[1:]), 2 * EXACT_SHARE * np.abs(marks[1:]))
        rough = np.flatnonzero((roughness > 1) & is_divisible)
        if not len(rough):
            break
        smooth_enough = h[rough] / (2 * roughness[rough] ** (1 / _ORDER))
        least = np.minimum(narrowest(marks[rough]), h[rough] / 2)
        halves = np.maximum(smooth_enough, least)  # the widths that are wanted in the two halves of each rough cell
        points = np.concatenate([points, marks[rough] + h[rough] / 4, marks[rough] + 3 * h[rough] / 4])
        widths = np.concatenate([widths, halves, halves])
    return cells


def laid_between(problem: AdaptiveProblem, run: layout.RunRecord, marks: Array) -> Array:
    """The matrix of the data on the cells with these faces, once `first_cells` has set the unit."""
    shifts = _shifts(problem, run)
    masses = masses_with_images(problem.start.masses, problem.origin + run["unit"] * marks, shifts)
    return adaptation.laid(run.base, marks, masses / (run["unit"] * np.diff(marks)))[0]


def _shifts(problem: AdaptiveProblem, run: layout.RunRecord) -> list[float]:
    """Those of the images of the data on a torus; only 0 on any other domain."""
    box = problem.box if problem.request.equation.periodic else None
    support = _support(problem, run)
    return shifts_of_images(box[0], box[1], support) if box and support else [0.0]


def _support(problem: AdaptiveProblem, run: layout.RunRecord) -> tuple[float, ...]:
    """The ends of the data but for its faint tails; none for zero data."""
    start = problem.start
    faint = _FAINT * schedule.threshold_for(float(run["resolution"]), start.scale) / schedule.amplification(run)
    return start.support(faint) if start.scale else ()


def _choose_roots(problem: AdaptiveProblem, run: layout.RunRecord, support: tuple[float, ...]) -> tuple[float, float]:
    """Sets the roots and the unit, and returns the outermost marks.

    The unit shrinks like the root of N. So no two levels have the same cells anywhere, and cannot make the same error.
    """
    shrinking = math.sqrt(run["resolution"])
    if problem.box:
        run["roots"] = roots = math.ceil(_BOUNDED_ROOTS * shrinking)
        run["unit"] = (problem.box[1] - problem.box[0]) / roots
        return 0.0, float(roots)
    reach = max(abs(end - problem.origin) for end in (*support, *problem.fed))
    reach = max(reach, float(run["spread"]) / 2, _LEAST_REACH * abs(problem.origin)) or 1.0
    reach = max(reach, _reach_of_jumps(problem, run))
    if not reach < _MOST_REACH:
        raise OutOfReach("The tails of the solution are too heavy.")
    first, last = (0, _OPEN_ROOTS) if problem.dim > 1 else (-_OPEN_ROOTS // 2, _OPEN_ROOTS // 2)
    run["roots"] = _OPEN_ROOTS
    run["unit"] = _MARGIN * reach / last * 2 ** (-math.log2(shrinking) % 1)
    return float(first), float(last)


def _reach_of_jumps(problem: AdaptiveProblem, run: layout.RunRecord) -> float:
    """Where f(0) > 0, mass jumps to any distance at once. This is how far it takes more than the threshold, in all.

    The share beyond the distance r is at most about (spread / r)^(2s).
    """
    s = float(run["s"])
    spread = problem.spreads[-1]
    has_jumps = run["moves_empty_cells"] and run["strength"] and s < 1
    if not has_jumps:
        return 0.0
    share = _FAINT_JUMPS * schedule.threshold_for(float(run["resolution"]), 1.0) / (1 - s)
    exponent = -math.log(share) * problem.dim / (2 * s)
    return spread * math.exp(min(exponent, _MOST_EXPONENT))
