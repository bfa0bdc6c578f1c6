"""W * u at the nodes of spectral elements, as a matrix.

W may have a kink or a pole at 0, and jumps or kinks anywhere. So the integral for each node is cut into pieces on which
both W and u are polynomials to round-off.
"""

import numpy as np
from numpy.polynomial import legendre

from fracpme.functions.forces import Interaction
from fracpme.functions.interaction_table import InteractionTable
from fracpme.functions.panels import CLOSED, Mask, Panels, series
from fracpme.numerics.arrays import Array
from fracpme.steady.discretization import Unresolvable
from fracpme.steady.elements.basis import basis_of, gauss_points

_UNFIT = 1e-13  # the share of ∫|W| that a polynomial may miss on one panel
_NARROWEST = 2.0**-50  # of the greatest distance. Within it u counts as constant, and only the mean of W matters.
_PROBES = 2**11  # the distances at which the panels are checked
_FEATURE = 1e-10  # the share of ∫|W| that they may miss around one of those
_MOST_LOOKS = 32  # at those distances. Each can find one narrow peak.
_MOST_PANELS = 400
_BLOCK = 2**13  # the number of pieces that are integrated at once


def convolution_matrix(kernel: Interaction, edges: Array, degree: int, periodic: bool) -> Array:
    """The matrix from u to W * u, both at the nodes. On a torus, W is read at the nearest image."""
    length = edges[-1] - edges[0]
    reach = length / 2 if periodic else length
    distances = _panel_ends(kernel, reach)
    has_pole = distances[1] <= _NARROWEST * reach
    core = distances[1] if has_pole else 0.0

    x = gauss_points(edges[:-1], edges[1:], degree)[0].ravel()
    images = np.concatenate([edges[:-1] - length, edges[:-1], edges + length]) if periodic else edges
    blocks = np.array_split(x, len(x) * (len(edges) + 2 * len(distances)) // _BLOCK + 1)
    moments = np.concatenate([_moments(kernel, block, images, distances, core, degree) for block in blocks])
    folded = moments.reshape(len(x), -1, len(edges) - 1, degree).sum(axis=1)
    matrix = (folded @ basis_of(degree).to_series).reshape(len(x), len(x))
    if has_pole:
        matrix += 2 * core * InteractionTable(kernel, 2 * core).up_to((0,)).item() * np.eye(len(x))
    return np.asarray(matrix)


def _panel_ends(kernel: Interaction, reach: float) -> Array:
    """Distances from 0 to `reach`, between each two of which W is a polynomial."""
    probes = reach * (np.arange(_PROBES) + 1 / 3) / _PROBES
    values = kernel(probes)
    size = float(np.abs(values).mean() * reach)
    ends = np.array([0, reach])
    for _ in range(_MOST_LOOKS):
        panels = _fitted(kernel, ends, size)
        misses = np.abs(series(panels.coefficients, *panels.locate(probes)) - values) * (reach / _PROBES)
        if misses.max() <= _FEATURE * size:
            return np.append(0, panels.high)
        ends = np.union1d(ends, probes[misses.argmax()])  # a narrow peak, which the panels have passed over
    raise Unresolvable("the interaction has too many narrow peaks")


def _fitted(kernel: Interaction, ends: Array, size: float) -> Panels:
    """The panels between these ends, halved until W, whose integral has about this size, is a polynomial on each."""
    count = 0

    def is_unfit(panels: Panels) -> Mask:
        nonlocal count
        unfit: Mask = (panels.error * panels.width > _UNFIT * size) & (panels.width > _NARROWEST * ends[-1])
        count += int(unfit.sum())
        if count > _MOST_PANELS:
            raise Unresolvable("the interaction has too many jumps or kinks, or is noisy")
        return unfit

    return Panels.sampled(lambda r, _: kernel(r), ends[:-1], ends[1:]).refined(is_unfit, 2)


def _moments(kernel: Interaction, x: Array, edges: Array, distances: Array, core: float, degree: int) -> Array:
    """For each point, element and Legendre polynomial P, the integral of W(y - x) P(y) where |y - x| is above `core`.

    It works with the displacements y - x, which keep their digits next to a pole.
    """
    to_edges = edges - x[:, None]
    both_ways = np.broadcast_to(np.append(-distances[:0:-1], distances), (len(x), 2 * len(distances) - 1))
    cuts = np.concatenate([to_edges, both_ways], axis=1)
    order = cuts.argsort(axis=1)
    cuts = np.take_along_axis(cuts, order, axis=1)
    elements = np.cumsum(order < len(edges), axis=1)[:, :-1] - 1
    lows, highs = cuts[:, :-1], cuts[:, 1:]
    apart = np.abs(lows + highs) / 2
    is_in_an_element = (elements >= 0) & (elements < len(edges) - 1)
    is_in_reach = (core < apart) & (apart < distances[-1])
    counts = is_in_an_element & is_in_reach & (lows < highs)

    rows = np.nonzero(counts)[0]
    elements = elements[counts]
    displacements, weights = gauss_points(lows[counts], highs[counts], (degree + CLOSED - 1) // 2)
    places = 2 * (displacements - to_edges[rows, elements][:, None]) / np.diff(edges)[elements][:, None] - 1
    pieces = np.einsum("pq,pqk->pk", weights * kernel(displacements), legendre.legvander(places, degree - 1))
    moments = np.zeros((len(x), len(edges) - 1, degree))
    np.add.at(moments, (rows, elements), pieces)
    return moments
