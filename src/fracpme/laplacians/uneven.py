"""The velocity Φ = -∂(-Δ)^(s-1) u on a row of cells of any widths: intervals of the line, or spherical shells.

The paper's quadrature is a power of the three-point Laplacian Δ_h, which has a meaning on any cells. Balakrishnan's
formula gives that power as

    Φ = (sin πs / π) ∫ λ^(s-1) q(λ) dλ,    where q = -z' and (λ - Δ_h) z = U.

For each λ, the cells form a ladder of resistors. Cell j is fed by its mass and leaks through the conductance λ times
its volume, and the resistance R of a face is the distance between the centres beside it, over its area. Seen from a
face, all the cells on one side act as one source J with one conductance Y, which a sweep from that end finds. The
sweeps add only positive terms, so cells whose widths differ by a factor of 1e19 lose no digits.
"""

import math
from functools import cached_property

import numpy as np
from scipy.linalg.blas import dtbsv
from scipy.special import kve

from fracpme.numerics.arrays import EPS, Array
from fracpme.numerics.balls import sphere_area

_BLOCK = 16  # cells. A loss is cut off at 1 / EPS, so the product of those of a block stays below 1e251
_CELL_BEFORE_FACE = np.tri(_BLOCK, k=-1, dtype=bool)


def measures(widths: Array, dim: int = 1) -> tuple[Array, Array]:
    """The volumes of n cells and the areas of their n + 1 faces. For dim > 1 they are shells about the origin."""
    if dim == 1:
        return widths, np.ones(len(widths) + 1)
    radii = np.append(0, np.cumsum(widths))
    powers = sum(radii[1:] ** k * radii[:-1] ** (dim - 1 - k) for k in range(dim))  # b^d - a^d, over b - a
    return sphere_area(dim) / dim * widths * powers, sphere_area(dim) * radii ** (dim - 1)


class UnevenPressure:
    """The linear map from the averages of u on n cells to Φ at their n + 1 faces.

    Args:
        s: The order, from 0 to 1.
        widths: The widths of the cells, from left to right, or from the centre outwards.
        dim: 1 for the line. Otherwise the cells are shells in this dimension, and the first is a ball.
        reflecting: For each end, whether the Laplacian has Neumann's condition there. If not, the space beyond the
            end is empty, and the pressure is that of the whole space. The centre of a ball always reflects.
        accuracy: The relative error to allow in the integral over λ. The cost grows with its logarithm.

    Attributes:
        volumes: Those of the cells.
        areas: Those of the faces.
        stiffness: At each face, how much area · Φ falls for each unit of mass that crosses it. On even cells of the
            line it is Σω. Forward Euler is stable while the step times the mobility times this is below 1.
    """

    def __init__(
        self,
        s: float,
        widths: Array,
        dim: int = 1,
        reflecting: tuple[bool, bool] = (False, False),
        accuracy: float = 1e-6,
    ) -> None:
        self.volumes, self.areas = measures(widths, dim)
        length = float(widths.sum())
        h = widths / length  # in this unit, no power of a length overflows
        volumes, areas = measures(h, dim)
        if dim > 1:
            areas[0] = areas[1]  # any area will do, since nothing crosses the centre
        resistances = (np.append(h, 0) + np.append(0, h)) / (2 * areas)
        nodes, weights = _quadrature(s, float(h.min()), accuracy)

        # Y at each face, for the sweep from each end and for each node.
        ends = np.zeros((2, len(nodes)))
        for end, closed in enumerate((reflecting[0] or dim > 1, reflecting[1])):
            ends[end] = 0 if closed else areas[-1] * _decay_outside(np.sqrt(nodes), dim)
        leaks, steps = _both_ways(volumes) * nodes, _both_ways(resistances).repeat(len(nodes), axis=2)
        conductances = _conductances(ends, leaks, np.broadcast_to(1.0, leaks.shape), steps[:-1])
        left, right, resistance = conductances[:, 0], conductances[::-1, 1], steps[:, 0]

        # The flow through a face is (J Y' - J' Y) / (R Y Y' + Y + Y'), where a prime marks the side on its right.
        from_left, from_right = 1 + resistance * left, 1 + resistance * right
        scale = weights / (from_left * right + left)
        rightward, leftward = right * scale, left * scale
        unit = length ** (1 - dim - 2 * s) / areas
        self._sweeps = _Sweeps((rightward, leftward), (from_left, from_right), unit, self.volumes)
        self.stiffness: Array = (rightward + leftward).sum(axis=1) * unit * self.areas

    def __call__(self, density: Array) -> Array:
        """Φ at the faces, as a new array. It is 0 at an end that reflects."""
        return self._sweeps(density)

    @cached_property
    def matrix(self) -> Array:
        """The map as an array of shape (n + 1, n), for a Jacobian."""
        return np.transpose([self(cell) for cell in np.eye(len(self.volumes))])


class _Sweeps:
    """Sums the sources J of all nodes into Φ. Going right, J_(i+1) = mass_i + J_i / (1 + R_i Y_i), and likewise left.

    A sweep cell by cell is slow, so the cells are taken in blocks. One small matrix gives what a block's masses add to
    Φ within it and to J at its two ends. J then sweeps from block to block, and a second matrix spreads it within each.

    Args:
        shares: The weights of J and of J' in area · Φ, each of shape (faces, nodes).
        losses: 1 + RY and 1 + RY', likewise.
        unit: The factor that gives Φ, at each face.
        volumes: Those of the cells.
    """

    def __init__(self, shares: tuple[Array, Array], losses: tuple[Array, Array], unit: Array, volumes: Array) -> None:
        faces, count = shares[0].shape
        blocks = -(-faces // _BLOCK)

        def in_blocks(values: Array, fill: float) -> Array:
            padded = np.full((blocks * _BLOCK, *values.shape[1:]), fill)
            padded[: len(values)] = values
            return padded.reshape(blocks, _BLOCK, -1)

        # On its way from the left end of a block to face i, J is divided by before[i]; from the right, by after[i].
        loss, loss_back = (in_blocks(np.minimum(each, 1 / EPS), 1.0) for each in losses)
        before, after = np.ones((2, _BLOCK + 1, blocks, count))
        for i in range(_BLOCK):
            np.multiply(before[i], loss[:, i], out=before[i + 1])
            np.multiply(after[-1 - i], loss_back[:, -1 - i], out=after[-2 - i])
        self._spread = np.empty((blocks, _BLOCK, 2 * count))
        rightward, leftward = self._spread[..., :count], self._spread[..., count:]
        np.divide(in_blocks(shares[0], 0.0), before[:-1].swapaxes(0, 1), out=rightward)
        np.divide(in_blocks(-shares[1], 0.0), after[1:].swapaxes(0, 1), out=leftward)
        within = np.where(
            _CELL_BEFORE_FACE, rightward @ before[1:].transpose(1, 2, 0), leftward @ after[1:].transpose(1, 2, 0)
        )
        self._gather = np.concatenate(
            [(before[1:] / before[-1]).swapaxes(0, 1), (after[1:] / after[0]).swapaxes(0, 1), within.swapaxes(1, 2)], 2
        )
        self._unit, self._volumes = unit, volumes

        # All the sweeps from block to block, one after another, are one bidiagonal system.
        self._band = np.zeros((2, 2 * count * blocks), order="F")
        passed = self._band[1].reshape(2, count, blocks)
        passed[0, :, :-1], passed[1, :, :-1] = -1 / before[-1, 1:].T, -1 / after[0, -2::-1].T

        # The arrays that every call uses, and the copies between them. Slicing them anew would take half of its time.
        self._masses, self._gathered = np.zeros((blocks, 1, _BLOCK)), np.empty((blocks, 1, 2 * count + _BLOCK))
        self._entering, self._flow = np.zeros((blocks, 2 * count, 1)), np.empty((blocks, _BLOCK, 1))
        sources, gathered, entering = np.empty((2, count, blocks)), self._gathered[:, 0].T, self._entering[..., 0].T
        self._sources, self._within = sources.reshape(-1), gathered[2 * count :].T[..., None]
        self._leaving = (sources[0], gathered[:count]), (sources[1], gathered[count : 2 * count, ::-1])
        self._arriving = (entering[:count, 1:], sources[0, :, :-1]), (entering[count:, -2::-1], sources[1, :, :-1])
        self._in_cells, self._at_faces = self._masses.reshape(-1)[: faces - 1], self._flow.reshape(-1)[:faces]

    def __call__(self, density: Array) -> Array:
        np.multiply(density, self._volumes, self._in_cells)
        np.matmul(self._masses, self._gather, self._gathered)
        for target, values in self._leaving:
            target[...] = values
        dtbsv(1, self._band, self._sources, lower=1, diag=1, overwrite_x=1)
        for target, values in self._arriving:
            target[...] = values
        np.matmul(self._spread, self._entering, self._flow)
        self._flow += self._within
        return self._at_faces * self._unit


def _both_ways(values: Array) -> Array:
    """The values in the order of each of the two sweeps, with the shape (n, 2, 1)."""
    return np.stack([values, values[::-1]], axis=1)[..., None]


def _decay_outside(root: Array, dim: int) -> Array:
    """-z'/z at the radius 1, for the solution of Δz = root² z that vanishes at infinity."""
    if dim == 1:
        return root
    near = np.minimum(root, 1e8)  # kve fails further out, where the ratio is 1 + (dim - 1) / (2 root)
    order = dim % 2 / 2
    decay = near * kve(order + 1, near) / kve(order, near) + (root - near)
    for lower in np.arange(order + 1, dim / 2 - 0.5):  # Bessel's recurrence, since K itself would overflow
        decay = 2 * lower + root**2 / decay
    return np.asarray(decay)


def _conductances(start: Array, a: Array, b: Array, r: Array) -> Array:
    """The sequence Y_0 = start, Y_(j+1) = a_j + b_j Y_j / (1 + r_j Y_j), along the first axis.

    Two steps make one step of the same form, so every other term follows from a sequence half as long.
    """
    result = np.empty((len(a) + 1, *start.shape))
    if len(a) < 2:
        result[0] = start
    else:
        first, second = slice(0, len(a) - 1, 2), slice(1, None, 2)
        damping = 1 / (1 + r[second] * a[first])
        early, late = b[first] * damping, b[second] * damping
        result[::2] = _conductances(start, a[second] + late * a[first], early * late, r[first] + early * r[second])
    known = result[:-1:2]
    result[1::2] = a[::2] + b[::2] * known / (1 + r[::2] * known)
    return result


def _quadrature(s: float, narrowest: float, accuracy: float) -> tuple[Array, Array]:
    """The nodes λ and their weights, for cells of total length 1.

    It is the trapezoidal rule in log λ, whose error is a few times exp(-2π² / step). Below the first node q is nearly
    linear in √λ, and above the last λq is nearly linear in 1/λ. So one node stands for each of those two geometric
    series, with the same sum and the same mean. At s = 0 and s = 1, one series is all that is left.
    """
    if s < EPS or s == 1:
        node = (EPS * narrowest) ** -2 if s == 1 else EPS**2
        return np.array([node]), np.array([node**s])
    sine = math.sin(math.pi * min(s, 1 - s))
    step = 2 * math.pi**2 / math.log(8 / accuracy)
    lowest = math.log(20 * accuracy) / (1 + s)
    highest = math.log(4 / narrowest**2) - math.log(accuracy) / (3 - s)
    nodes = np.exp(np.arange(lowest, highest + step, step))
    weights = sine / math.pi * step * nodes**s

    def series(power: float) -> float:
        return -1 / math.expm1(-power * step)

    nodes[0] *= (series(s + 0.5) / series(s)) ** 2
    weights[0] *= series(s)
    nodes[-1] *= series(1 - s) / series(2 - s)
    weights[-1] *= series(1 - s) ** 2 / series(2 - s)
    return nodes, weights
