"""A decomposition from averages on even cells.

Where the averages are smooth, v is interpolated between the edges. Where they are not, the two sides are extended until
they meet. Any mass that is then left over is a point mass.
"""

from itertools import pairwise
from typing import TypeAlias, final

import numpy as np
from numpy.polynomial.polynomial import polyval

from fracpme.functions.decomposition.segments import (
    MOST_FITTED_BREAKS,
    ROUNDING_OF_V,
    Decomposition,
    Segment,
    linear,
    require_few,
)
from fracpme.numerics.arrays import Array

_Interval: TypeAlias = tuple[float, float]

_STENCIL = 6  # edges through which v is interpolated, by a polynomial of degree 5
_STENCIL_MIDDLE = (_STENCIL - 1) / 2
_TO_POWERS = np.linalg.inv(np.vander(np.arange(_STENCIL) - _STENCIL_MIDDLE, increasing=True))
_CONSTANT_WITHIN = 1e-10  # of their size: the masses of 2^16 equal cells can differ by 1e-11 through round-off alone
_MOST_NODES = 2048  # of a segment, so that later searches of them stay cheap

# A cell is rough if the sixth difference of the averages peaks there, far above its values some way to either side.
_ORDER = 6
_BACKGROUND_DISTANCE = 12  # cells; well clear of the seven differences that one cell enters
_STANDS_OUT = 100  # a generous margin, since the differences of a smooth density change little over that distance
# A sixth difference magnifies round-off up to 64 times. This share of the height, for each cell in |x|, is about 14
# times as much again.
_ROUNDING_OF_DIFFERENCE = 2e-13
_OCCUPIED = 0.01  # of the mean: emptier cells do not count towards the typical height
_ZONE_RADIUS = 2  # cells on either side of the roughest one, which the interpolation leaves out

# The search for the meeting point keeps 2 of 64 parts in each pass. The passes shrink a zone to 1e-12 of its width.
_SEARCH_POINTS = 65
_SEARCH_PASSES = 8
_DENSITY_WEIGHT = 1e-3  # small, so that the densities decide only where v leaves the point open
_LEAST_ATOM = 100  # times the mass of a cell beside the zone; less may be the error of extending the two sides
_ATOM_PASSES = 3  # the place of a point mass and the two sides' share of its zone depend only weakly on each other


def decomposition_of_cells(edges: Array, averages: Array, support: _Interval) -> Decomposition:
    """The decomposition of data with these averages. There must be empty cells on either side of its support."""
    h = (edges[-1] - edges[0]) / len(averages)
    masses = averages * h
    farthest = float(np.abs(edges).max() / (edges[1] - edges[0]))
    zones = _rough_zones(averages, farthest)
    require_few(len(zones), MOST_FITTED_BREAKS)

    starts = [0, *(last for _, last in zones)]
    stops = [*(first for first, _ in zones), len(masses)]
    sides = [_Side(edges[a : b + 1], masses[a:b]) for a, b in zip(starts, stops, strict=True)]

    cuts = []
    atoms = []
    for (a, b), (left, right) in zip(zones, pairwise(sides), strict=True):
        cut, mass = _RoughZone(left, right, edges[a : b + 1], masses[a:b]).meeting(support)
        cuts.append(cut)
        if mass:
            atoms.append((cut, mass))

    segments = []
    for side, (low, high) in zip(sides, pairwise([support[0], *cuts, support[1]]), strict=True):
        if low < high:
            segments += side.segment(low, high)
    return Decomposition(tuple(segments), tuple(atoms))


def _rough_zones(averages: Array, farthest: float) -> list[tuple[int, int]]:
    """The first and the last edge of each group of cells in which the density jumps, kinks or ends.

    `farthest` is the largest |x| in cells, which sets the round-off of an average.
    """
    padded = np.pad(averages, _BACKGROUND_DISTANCE + _ORDER // 2)
    differences = np.abs(np.diff(padded, _ORDER))

    def shifted(cells: int) -> Array:
        """The difference that is centred this many cells to the right of each cell."""
        first = _BACKGROUND_DISTANCE + cells
        return differences[first : first + len(averages)]

    here = shifted(0)
    background = np.minimum(shifted(-_BACKGROUND_DISTANCE), shifted(_BACKGROUND_DISTANCE))
    is_real = here > _ROUNDING_OF_DIFFERENCE * farthest * _median_height(averages)
    stands_out = here > _STANDS_OUT * background
    is_peak = here >= np.maximum(shifted(-1), shifted(1))
    rough = np.flatnonzero(is_real & stands_out & is_peak)
    if not rough.size:
        return []

    # Each side needs a whole stencil, so rough cells that lie close together make one zone, and none touches an end.
    group_starts = np.flatnonzero(np.diff(rough) > 2 * _STENCIL) + 1
    zones = []
    for group in np.split(rough, group_starts):
        peak = int(group[here[group].argmax()])
        first = max(peak - _ZONE_RADIUS, _STENCIL - 1)
        last = min(peak + _ZONE_RADIUS + 1, len(averages) - _STENCIL + 1)
        zones.append((first, last))
    return zones


def _median_height(averages: Array) -> float:
    """The median of |u| over the cells that are not nearly empty."""
    heights = np.abs(averages)
    if not heights.any():
        return 0.0
    return float(np.median(heights[heights > _OCCUPIED * heights.mean()]))


def v_of_masses(masses: Array) -> Array:
    """v at the edges of cells with these masses. The sum is taken in extended precision, where there is any."""
    return np.append(0, np.cumsum(masses, dtype=np.longdouble)).astype(np.float64)


@final
class _Side:
    """Interpolates v between consecutive edges where it is smooth, and extends it a little beyond them."""

    def __init__(self, edges: Array, masses: Array) -> None:
        self._edges = edges
        self._h = (edges[-1] - edges[0]) / len(masses)
        self._masses = masses
        self._v_at_edges = v_of_masses(masses)
        self.mass = float(self._v_at_edges[-1])
        self._sign = _common_sign(masses)

    def v(self, x: Array) -> Array:
        """The mass between the first edge and x."""
        mass_before, coefficients, z = self._polynomial(x)
        return np.asarray(mass_before + polyval(z, coefficients, tensor=False))

    def density(self, x: Array) -> Array:
        """The derivative of `v`, but never of a sign that the cells do not have."""
        _, coefficients, z = self._polynomial(x)
        of_derivative = coefficients[1:] * np.arange(1, _STENCIL)[:, None]
        slopes = polyval(z, of_derivative, tensor=False)
        return np.where(slopes * self._sign < 0, 0, slopes / self._h)

    def segment(self, low: float, high: float) -> list[Segment]:
        """The segment between these ends, or none if the cells are empty."""
        if not self._masses.any():
            return []
        is_constant = np.ptp(self._masses) <= _CONSTANT_WITHIN * abs(self._masses[0])
        if is_constant:
            height = self.mass / float(np.ptp(self._edges))
            return [linear(low, high, height, height)]
        v_at_low, v_at_high = self.v(np.array([low, high])).tolist()
        stride = len(self._edges) // _MOST_NODES + 1
        segment = Segment(
            low,
            high,
            self.density,
            below=lambda x: self.v(x) - v_at_low,
            above=lambda x: v_at_high - self.v(x),
            nodes=self._edges[::stride],
            noise=ROUNDING_OF_V * float(np.abs(self._v_at_edges).max()),
        )
        return [segment]

    def _polynomial(self, x: Array) -> tuple[Array, Array, Array]:
        """For each point: v at the first edge of its stencil, the polynomial that adds to that, and its argument.

        The argument is the distance from the middle of the stencil, in cells.
        """
        places = (x - self._edges[0]) / self._h
        centred = np.floor(places) - (_STENCIL // 2 - 1)
        first = np.clip(centred, 0, len(self._edges) - _STENCIL).astype(np.int64)
        cells = first[:, None] + np.arange(_STENCIL - 1)
        rises = np.cumsum(self._masses[cells], axis=1)
        coefficients = _TO_POWERS[:, 1:] @ rises.T
        return self._v_at_edges[first], coefficients, places - first - _STENCIL_MIDDLE


def _common_sign(masses: Array) -> int:
    """1 if no mass is negative, -1 if none is positive, and else 0."""
    if masses.min() >= 0:
        return 1
    if masses.max() <= 0:
        return -1
    return 0


@final
class _RoughZone:
    """The few cells between two smooth sides."""

    def __init__(self, left: _Side, right: _Side, edges: Array, masses: Array) -> None:
        self._left = left
        self._right = right
        self._edges = edges
        self._masses = masses
        self._h = edges[1] - edges[0]

    def meeting(self, support: _Interval) -> tuple[float, float]:
        """The point at which the two sides meet, and the point mass that lies there."""
        ends_in_zone = [end for end in support if self._edges[0] <= end <= self._edges[-1]]
        cut = ends_in_zone[0] if ends_in_zone else self._best_match()
        left_height = abs(self._left.density(self._edges[:1]).item())
        right_height = abs(self._right.density(self._edges[-1:]).item())
        cell_mass = self._h * max(left_height, right_height)
        if abs(self._left_over(np.array([cut])).item()) <= _LEAST_ATOM * cell_mass:
            return cut, 0.0
        if not ends_in_zone:
            for _ in range(_ATOM_PASSES):
                cut = self._centre_of_excess(cut)
        return cut, self._left_over(np.array([cut])).item()

    def _left_over(self, x: Array) -> Array:
        """The mass of the zone that the two sides do not explain if they meet at x."""
        from_left = self._left.v(x) - self._left.mass
        from_right = -self._right.v(x)
        return np.asarray(self._masses.sum() - from_left - from_right)

    def _best_match(self) -> float:
        """Where the two sides agree best. At a jump, v is continuous at one point only. At a kink, u is so too."""
        low = self._edges[0]
        high = self._edges[-1]
        for _ in range(_SEARCH_PASSES):
            x = np.linspace(low, high, _SEARCH_POINTS)
            jump_of_density = np.abs(self._left.density(x) - self._right.density(x))
            mismatch = np.abs(self._left_over(x)) + _DENSITY_WEIGHT * self._h * jump_of_density
            best = int(mismatch.argmin())
            low = x[max(best - 1, 0)]
            high = x[min(best + 1, _SEARCH_POINTS - 1)]
        return float(x[best])

    def _centre_of_excess(self, cut: float) -> float:
        """The centre of the mass that is left over if the two sides meet at `cut`."""
        edges = self._edges
        from_left = np.diff(self._left.v(np.minimum(edges, cut)))
        from_right = np.diff(self._right.v(np.maximum(edges, cut)))
        excess = self._masses - from_left - from_right
        centre = excess @ (edges[:-1] + self._h / 2) / excess.sum()
        return float(np.clip(centre, edges[0], edges[-1]))
