"""From initial data to cells that show all of it."""

import math

import numpy as np
from numpy.typing import NDArray

from fracpme.functions.outlines.outline import Outline, Stretch
from fracpme.initial.base import InitialData, outline_of
from fracpme.lattice.uneven.resolution import SMALLEST_FEATURE, CellResolution
from fracpme.lattice.uneven.tiling import Tiling
from fracpme.methods.estimate import ROUND_OFF
from fracpme.methods.volumes import volume_outline
from fracpme.numerics.arrays import Array, in_tails
from fracpme.results.shapes.radial import Radial
from fracpme.results.state import State, shape_of


class Start:
    """The data as point masses and a continuous v, which is known at any point and resolved by its nodes.

    With `dim` above 1 the data is radial, and the coordinate is the volume of the ball.

    Attributes:
        scale: ∫|u0|.
        sign: 1 or -1 if the data has one sign, and otherwise 0.
        length: See `tiled_length`. It is 0 if there is a point mass.
        far: The mass that lies infinitely far to the left, and to the right.
        doubt: A bound on the error of v that reading the data has left.
        parts: The number of functions that a reading of v has to call.
    """

    def __init__(self, initial: InitialData | State, dim: int = 1) -> None:
        self._dim, self.far = dim, np.zeros(2)
        if isinstance(initial, State):
            outline, self.far = _outline_of_state(initial)
        else:
            outline = outline_of(initial) if dim == 1 else volume_outline(initial, dim)
        self._v, self.doubt, self.parts = outline.below, outline.doubt, len(outline.stretches)
        self._nodes = np.unique(np.concatenate([part.nodes for part in outline.stretches] or [np.zeros(0)]))
        v = self._v(np.append(self._nodes, math.inf))
        self._at_nodes, self._total, masses = v[:-1], v.item(-1), np.diff(v, prepend=0)
        places, atoms = np.reshape(outline.atoms, (-1, 2)).T
        self._places, which = np.unique(places, return_inverse=True)
        self._atoms = np.bincount(which, atoms, len(self._places))
        everything = np.concatenate([masses, self._atoms])
        self.scale = float(np.abs(everything).sum() + np.abs(self.far).sum())
        positive, negative = ((sign * everything).max() > ROUND_OFF * self.scale + self.doubt for sign in (1, -1))
        self.sign = int(positive) - int(negative)
        self._sizes = np.abs(masses)
        widths = np.diff(self._nodes)
        self.length = 0.0 if self._atoms.any() else tiled_length(masses[1:-1] / widths, widths, self.scale)

    def tiling(self, resolution: CellResolution, unit: float, floor: float) -> Tiling:
        """The data on cells that resolve it, but are no narrower than `floor`."""
        low, high = (end / unit for end in self.support(resolution.error / 100))
        low = low if self._dim == 1 else 0
        size = 2.0 ** math.floor(math.log2(max(2 * (high - low) / resolution.cells, floor / unit, 2.0**-44 * abs(low))))
        marks = size * np.arange(math.floor(low / size) - 2.0 * (self._dim == 1), math.ceil(high / size) + 3)
        v = self._v(unit * marks)
        while True:
            masses = self.masses(unit * marks, v)
            tiling = Tiling(unit, marks, masses[1:-1] / (unit * np.diff(marks)), masses[[0, -1]] + self.far, self._dim)
            least = tiling.power_below(np.array(floor))
            finer = tiling.split(resolution.sizes(tiling, least, self._hiding(tiling, v, resolution))).marks
            if len(finer) == len(marks):
                return tiling.with_margin(resolution.margin, resolution.error / 100)
            known = finer.searchsorted(marks)
            new, marks, old, v = np.delete(np.arange(len(finer)), known), finer, v, np.empty(len(finer))
            v[known], v[new] = old, self._v(unit * finer[new])

    def support(self, faint: float) -> tuple[float, float]:
        """An interval that holds all but the mass `faint` on each side, and all of it if that takes little more."""
        ends = self._places.tolist()
        if self._sizes[1:-1].any():
            whole, most = self._all_but(0), self._all_but(faint)
            ends += (whole if np.ptp(whole) <= 2 * np.ptp(most) else most).tolist()
        return min(ends), max(ends)

    def _all_but(self, mass: float) -> Array:
        """The innermost two nodes beyond each of which lies at most this mass."""
        first, last = in_tails(self._sizes, mass)
        return self._nodes.take([first - 1, len(self._nodes) - last], mode="clip")

    def masses(self, edges: Array, v: Array | None = None) -> Array:
        """The mass below the first edge, in each cell, and above the last edge, without `far`. `v` spares a reading.

        The two nearest centres share a point mass, which keeps its first moment.
        """
        masses = np.diff(self._v(edges) if v is None else v, prepend=0, append=self._total)
        if self.sign:  # round-off in v must not cross zero
            masses = self.sign * np.maximum(self.sign * masses, 0)
        place = np.interp(self._places, (edges[:-1] + edges[1:]) / 2, np.arange(1.0, len(edges)))
        cell = place.astype(np.intp)
        masses += np.bincount(cell, self._atoms * (1 - (place - cell)), len(masses))
        masses += np.bincount(cell + 1, self._atoms * (place - cell), len(masses))
        return masses

    def _hiding(self, tiling: Tiling, v: Array, resolution: CellResolution) -> NDArray[np.bool_]:
        """For each cell, whether v strays from its chord, as in a short wave that leaves the averages level."""
        edges = tiling.unit * tiling.marks
        strays = np.abs(np.interp(self._nodes, edges, v) - self._at_nodes) > SMALLEST_FEATURE * resolution.error
        return np.bincount(edges.searchsorted(self._nodes[strays]), minlength=len(edges) + 1)[1:-1] > 0


def tiled_length(density: Array, widths: Array, scale: float) -> float:
    """The width of the box that has the mass `scale` and the same ∫u². A light feature changes it little."""
    return 1 / (float((density / scale) ** 2 @ widths) or 1e-300)


def _outline_of_state(state: State) -> tuple[Outline, Array]:
    """An outline with one stretch, which need not be smooth; and the mass that has escaped."""
    shape = shape_of(state)
    shape = shape.inner if isinstance(shape, Radial) else shape
    curve = shape.curve(4)
    (left, right), nodes = curve.escaped, curve.nodes
    stretch = Stretch(
        nodes.item(0),
        nodes.item(-1),
        shape.u,
        lambda x: curve.v(x) - left,
        lambda x: curve.mass - right - curve.v(x),
        nodes,
    )
    return Outline((stretch,), intricate=True), curve.escaped
