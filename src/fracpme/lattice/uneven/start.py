"""From initial data to cells that show all of it."""

import math
import sys

import numpy as np

from fracpme.functions.decomposition.segments import Decomposition, Segment, TooIntricateError
from fracpme.initial.base import InitialData, decomposition_of
from fracpme.lattice.uneven.laying import shared_atoms
from fracpme.methods.estimate import ROUND_OFF
from fracpme.methods.volumes import volume_decomposition
from fracpme.numerics.arrays import Array, in_tails
from fracpme.results.shapes.radial import Radial
from fracpme.results.state import State, shape_of

# Where v is read between two nodes in the search for a sliver of the other sign, which mostly lies beside a jump.
_NEAR_A_NODE = 0.25 ** np.arange(2, 10)
_BETWEEN_NODES = np.unique([*_NEAR_A_NODE, *np.linspace(0, 1, 8, endpoint=False), *(1 - _NEAR_A_NODE)])
_UNDERFLOW = 1e-300  # stands for an ∫u² of 0 as a divisor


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
        self.far = np.zeros(2)
        if isinstance(initial, State):
            decomposition, self.far = _decomposition_of_state(initial)
        else:
            decomposition = decomposition_of(initial) if dim == 1 else volume_decomposition(initial, dim)
        self._v = decomposition.below
        self.doubt = decomposition.doubt
        self.parts = len(decomposition.segments)
        self._segments = decomposition.segments
        self._nodes = np.unique(np.concatenate([part.nodes for part in decomposition.segments] or [np.zeros(0)]))
        v = self._v(np.append(self._nodes, math.inf))
        self._total = v.item(-1)
        masses = np.diff(v, prepend=0)
        places, atoms = np.reshape(decomposition.atoms, (-1, 2)).T
        self._places, which = np.unique(places, return_inverse=True)
        self._atoms = np.asarray(np.bincount(which, atoms, len(self._places)), np.float64)
        everything = np.concatenate([masses, self._atoms])
        self.scale = float(np.abs(everything).sum() + np.abs(self.far).sum())
        if not (self.scale == 0 or sys.float_info.min < self.scale < math.inf):
            raise TooIntricateError("the mass of the data is beyond the range of floating point")
        self.sign = self._sign_of(everything)
        self._sizes = np.abs(masses)
        self.length = 0.0
        if self.scale and not self._atoms.any():
            widths = np.diff(self._nodes)
            self.length = tiled_length(masses[1:-1] / widths, widths, self.scale)

    def _sign_of(self, masses: Array) -> int:
        """That of the data, given the masses between its nodes. These can hide a sliver where segments cancel."""
        signs = {part.mass() < 0 for part in self._segments}
        if len(signs) > 1:
            points = self._nodes[:-1, None] + np.diff(self._nodes)[:, None] * _BETWEEN_NODES
            masses = np.append(masses, np.diff(self._v(points.ravel())))
        noise = ROUND_OFF * self.scale + self.doubt
        return int(masses.max() > noise) - int(masses.min() < -noise)

    def features(self) -> tuple[Array, Array]:
        """Points, and the width of the cells that would show the data at each. It is 0 where the data may jump."""
        spacings = [np.diff(part.nodes) for part in self._segments]
        middles = [part.nodes[:-1] + each / 2 for part, each in zip(self._segments, spacings, strict=True)]
        ends = [end for part in self._segments for end in (part.low, part.high) if math.isfinite(end)]
        sharp = np.append(ends, self._places)
        return np.concatenate([sharp, *middles]), np.concatenate([np.zeros(len(sharp)), *spacings])

    def support(self, faint: float) -> tuple[float, float]:
        """An interval that holds all but the mass `faint` on each side, and all of it if that takes little more."""
        ends = self._places.tolist()
        if self._sizes[1:-1].any():
            whole = self._all_but(0)
            most = self._all_but(faint)
            has_short_tails = np.ptp(whole) <= 2 * np.ptp(most)
            ends += (whole if has_short_tails else most).tolist()
        return min(ends), max(ends)

    def _all_but(self, mass: float) -> Array:
        """The innermost two nodes beyond each of which lies at most this mass."""
        first, last = in_tails(self._sizes, mass)
        return self._nodes.take([first - 1, len(self._nodes) - last], mode="clip")

    def masses(self, edges: Array) -> Array:
        """The mass below the first edge, in each cell, and above the last edge, without `far`.

        The two nearest centres share a point mass, which keeps its first moment. If the data was taken to have one
        sign, any mass of the other is left out, and counts in `doubt`.
        """
        masses = np.diff(self._v(edges), prepend=0, append=self._total)
        if self.sign:  # round-off in v must not cross zero
            one_signed = self.sign * np.maximum(self.sign * masses, 0)
            self.doubt = max(self.doubt, abs(float((one_signed - masses).sum())))
            masses = one_signed
        return masses + shared_atoms(self._places, self._atoms, edges)


def tiled_length(density: Array, widths: Array, scale: float) -> float:
    """The width of the box that has the mass `scale` and the same ∫u². A light feature changes it little."""
    return 1 / (float((density / scale) ** 2 @ widths) or _UNDERFLOW)


def _decomposition_of_state(state: State) -> tuple[Decomposition, Array]:
    """A decomposition with one segment, which need not be smooth; and the mass that has escaped."""
    shape = shape_of(state)
    shape = shape.inner if isinstance(shape, Radial) else shape
    curve = shape.curve(4)
    left, right = curve.escaped
    nodes = curve.nodes
    segment = Segment(
        nodes.item(0),
        nodes.item(-1),
        shape.u,
        lambda x: curve.v(x) - left,
        lambda x: curve.mass - right - curve.v(x),
        nodes,
    )
    return Decomposition((segment,), intricate=True), curve.escaped
