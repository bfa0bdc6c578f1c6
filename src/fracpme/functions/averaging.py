"""Cell averages of a function, by adaptive quadrature, or of a law on the line, from its distribution function."""

import math
import warnings
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from fracpme.exceptions import ArgumentError, FracPMEWarning
from fracpme.functions.sampler import Sampler
from fracpme.grid import Grid
from fracpme.inputs.arguments import Bounds
from fracpme.numerics.arrays import Array

# Lobatto's five-point rule on [0, 1], with Simpson's inside it for the error. An open rule would miss a jump near the
# end of a panel; the ends are moved in by a hair, so that a jump or a pole on an edge is not met.
_NODES = np.array([2.0**-40, (1 - math.sqrt(3 / 7)) / 2, 0.5, (1 + math.sqrt(3 / 7)) / 2, 1 - 2.0**-40])
_WEIGHTS = np.array([9, 49, 64, 49, 9]) / 180
_ERROR = _WEIGHTS - np.array([1, 0, 4, 0, 1]) / 6

_CHUNK = 2**17  # points evaluated at once, which bounds the memory
_BUDGET = 2e7  # points spent on refinement, which bounds the time for a function that is rough everywhere
_NARROWEST = 4  # floats across a panel; the five nodes of a narrower one could not differ
_LEAST_MAGNITUDE = 1e-280  # a smaller |x| counts as this, so that halving towards 0 stops short of subnormal widths
_WHOLE_COUNT = 1 - 1e-9  # a count of panels that round-off has carried just past a whole number is not rounded up

# For a user's density, by dimension. Both are coarser where a panel costs more.
_FIRST_PANELS = {1: 2**15, 2: 2**8, 3: 2**5}  # on each axis; they set the narrowest feature that is sure to be seen
_TOLERANCES = {1: 1e-13, 2: 1e-10, 3: 1e-9}
_CLOSER_LOOK = 17  # times as many panels, if the first see no mass at all; the factor only trades time for reach
_PROMISED = 1e-6  # the relative error of the mass past which we speak up
_REFUSED = {1: _PROMISED, 2: 1e-3, 3: 1e-3}  # a curved jump is costly to resolve, so there a little more only warns

_Boxes = tuple[Array, Array, NDArray[np.intp]]  # the lower and upper corners of panels, (d, P), and the cell of each


def function_averages(sample: Sampler, box: Bounds, grid: Grid, panels: int, tolerance: float) -> tuple[Array, float]:
    """The cell averages of a function that is zero outside `box`, and an estimate of the relative error of the mass.

    The box starts as at least `panels` panels an axis, none of which straddles a cell edge. A panel is halved along
    each axis on which its error exceeds `tolerance` times ∫|u|. No axis is preferred, so symmetries are kept.
    """
    low, high, cell = _first_panels(box, grid, panels)
    masses = np.zeros(grid.size)
    settled = 0.0  # ∫|u| over the panels that are done
    spent = 0.0
    doubt = 0.0
    mass_of_parents = 0.0
    while cell.size:
        mass, error = _masses_and_errors(sample, low, high)
        scale = settled + float(np.abs(mass).sum())
        split = error > tolerance * scale
        too_narrow = _is_too_narrow(low, high)
        doubt += float(error[split & too_narrow].sum())
        split &= ~too_narrow
        added_panels = 2 ** split.sum(axis=0) - 1
        spent += float(added_panels.sum()) * len(_NODES) ** grid.dim
        if spent > _BUDGET:
            doubt += abs(float(mass.sum()) - mass_of_parents) if mass_of_parents else float(error.sum())
            split[:] = False
        done = ~split.any(axis=0)
        np.add.at(masses, cell[done], mass[done])
        settled += float(np.abs(mass[done]).sum())
        mass_of_parents = float(mass[~done].sum())
        low, high, cell = _halve((low[:, ~done], high[:, ~done], cell[~done]), split[:, ~done])
    averages = masses.reshape(grid.shape) / grid.cell_volume
    relative_doubt = doubt / settled if settled else 0.0
    return averages, relative_doubt


def density_averages(sample: Sampler, box: Bounds, grid: Grid) -> Array:
    """The cell averages of a user's density, which is zero outside `box`."""
    panels = _FIRST_PANELS[grid.dim]
    tolerance = _TOLERANCES[grid.dim]
    averages, doubt = function_averages(sample, box, grid, panels, tolerance)
    if grid.dim == 1 and not averages.any():  # look closer before calling it zero
        averages, doubt = function_averages(sample, box, grid, _CLOSER_LOOK * panels, tolerance)
    covered = all(a <= low and high <= b for (a, b), (low, high) in zip(grid.bounds, box, strict=True))
    if covered and not averages.any():
        warnings.warn(sample.no_mass(), FracPMEWarning, stacklevel=4)
    remedy = "its integral with Cumulative" if grid.dim == 1 else "its cell averages with Cells"
    message = (
        f"the mass of the density has a relative error of about {doubt:.0e}, because the function is too rough or "
        f"may not be integrable; if it is integrable, give {remedy} instead"
    )
    if doubt > _REFUSED[grid.dim]:
        raise ArgumentError(message)
    if doubt > _PROMISED:
        warnings.warn(message, FracPMEWarning, stacklevel=4)
    return averages


def _first_panels(box: Bounds, grid: Grid, panels: int) -> _Boxes:
    lows = []
    highs = []
    cells = []
    for axis, (left, right) in enumerate(box):
        edges = np.clip(grid.edges(axis), left, right)
        widths = np.diff(edges)
        pieces = np.ceil(widths * (panels / (right - left)) * _WHOLE_COUNT).astype(np.intp)
        cell = np.repeat(np.arange(len(pieces)), pieces)
        pieces_before = np.cumsum(pieces) - pieces
        piece = np.arange(len(cell)) - pieces_before[cell]  # the number of each panel within its cell
        low = edges[cell] + widths[cell] * (piece / pieces[cell])
        lows.append(low)
        highs.append(np.append(low[1:], edges[-1])[: len(low)])
        cells.append(cell)
    flat_cells = np.ravel_multi_index(np.ix_(*cells), grid.shape).ravel()
    return _corners(lows), _corners(highs), flat_cells


def _corners(axes: list[Array]) -> Array:
    """Every combination of these coordinates, with a row for each axis."""
    return np.array(np.meshgrid(*axes, indexing="ij")).reshape(len(axes), -1)


def _is_too_narrow(low: Array, high: Array) -> NDArray[np.bool_]:
    """On which axes each panel cannot be halved any more."""
    magnitude = np.maximum(np.abs(low), np.abs(high))
    rounding = np.spacing(np.maximum(magnitude, _LEAST_MAGNITUDE))
    return np.asarray(high - low <= _NARROWEST * rounding)


def _halve(panels: _Boxes, split: NDArray[np.bool_]) -> _Boxes:
    """Halves each panel along the axes that `split` marks. The lower halves stay in place, and the others follow."""
    low, high, cell = panels
    for axis in range(len(low)):
        chosen = np.flatnonzero(split[axis])
        upper_low = low[:, chosen]
        upper_high = high[:, chosen]
        middles = (low[axis, chosen] + high[axis, chosen]) / 2
        upper_low[axis] = middles
        high[axis, chosen] = middles
        low = np.hstack([low, upper_low])
        high = np.hstack([high, upper_high])
        cell = np.append(cell, cell[chosen])
        split = np.hstack([split, split[:, chosen]])
    return low, high, cell


def _masses_and_errors(sample: Sampler, low: Array, high: Array) -> tuple[Array, Array]:
    """The integral over each panel, and the size of its error, with a row for each axis."""
    dim, count = low.shape
    step = _CHUNK // len(_NODES) ** dim
    chunks = (slice(first, first + step) for first in range(0, count, step))
    sums = np.hstack([_integrate(sample, low[:, chunk], high[:, chunk]) for chunk in chunks])
    return sums[0], np.abs(sums[1:])


def _integrate(sample: Sampler, low: Array, high: Array) -> Array:
    """The integral over each panel, and in the further rows its error along each axis."""
    index = np.indices((len(_NODES),) * len(low)).reshape(len(low), -1)
    weights = _WEIGHTS[index].prod(axis=0)
    rules = np.vstack([weights, weights * (_ERROR / _WEIGHTS)[index]]).T
    width = (high - low)[..., None]
    nodes = _NODES[index][:, None]
    points = [low[axis, :, None] + width[axis] * nodes[axis] for axis in range(len(low))]
    values = sample.almost_everywhere(points, lambda bad: (width * np.where(nodes > 0.5, -1, 1))[:, bad])
    return np.asarray((values @ rules * width.prod(axis=0)).T)


def law_masses(edges: Array, below: Callable[[Array], Array], above: Callable[[Array], Array], middle: float) -> Array:
    """The mass below the first edge, in each cell, and above the last edge: len(edges) + 1 values.

    `below(x)` and `above(x)` are the masses on either side of x. Each serves its own side of `middle`, where it is
    small, so that the tails keep their digits.
    """
    split = int(edges.searchsorted(middle))
    lower = below(np.concatenate([edges[:split], [middle]]))
    upper = above(np.concatenate([[middle], edges[split:]]))
    masses = np.zeros(len(edges) + 1)
    masses[: split + 1] = lower
    masses[1 : split + 1] -= lower[:-1]
    masses[split:] += upper - np.concatenate([upper[1:], [0]])
    return np.maximum(masses, 0)
