"""The particles of one run at its output times."""

import math
from functools import cached_property

import numpy as np

from fracpme.numerics.arrays import EPS, Array
from fracpme.particles.labels import Labels
from fracpme.particles.problem import ParticleProblem
from fracpme.results.shapes.base import Shape
from fracpme.results.shapes.radial import Radial
from fracpme.results.shapes.smooth.profile import Profile
from fracpme.results.shapes.smooth.shape import Smooth

_DIFFERENCE = 8
_SPIKE = 70  # the eighth difference of a lone 1
_FEW_PARTICLES = 24
_TEAR = 1.0  # the least second difference of log u at a tear
_FILLED = 1e-2  # the least mean of u within the innermost sphere, over that in the next gap, unless there is a hole
_TAIL_GAP = 1e-2  # an outermost gap above this share of its distance from the middle belongs to a tail


class Outputs:
    """The gaps and the position of the middle particle at each time. A profile is made when it is first asked for.

    `passed` holds the gaps at some times on the way, each with the number of the next output.
    """

    def __init__(
        self,
        problem: ParticleProblem,
        labels: Labels,
        times: Array,
        gaps: Array,
        anchors: Array,
        passed: list[tuple[int, Array]],
    ) -> None:
        self.problem, self.labels, self.times, self._gaps, self._passed = problem, labels, times, gaps, passed
        self._anchors: list[float] = anchors.tolist()
        self._masses = problem.data.sign * labels.masses
        self._profiles: dict[int, Profile] = {}
        for shared in gaps, self._masses, labels.spacings:
            shared.setflags(write=False)

    def profile(self, index: int) -> Profile:
        """The solution at one of the times."""
        if index not in self._profiles:
            labels, gaps = self.labels, self._gaps[index]
            if self.problem.model.forced or not self.times[index]:
                tails, covered = self._ends(gaps, float(self.times[index]))
            else:
                tails, covered = self._free_ends
            if labels.nested:  # no tail lies towards the centre, and u either goes on to it or leaves a hole
                is_filled = labels.between[0] / self._anchors[index] > _FILLED * labels.between[1] / gaps[0]
                tails, covered = (math.inf, tails[1]), (0.0 if is_filled else max(covered[0], 0.0), covered[1])
            self._profiles[index] = Profile(
                self._masses, labels.counts, labels.spacings, gaps, labels.middle, self._anchors[index], tails, covered
            )
        return self._profiles[index]

    def shape(self, index: int) -> Shape:
        """The profile as a function of x, or of r."""
        smooth = Smooth(self.profile(index))
        return Radial(self.problem.model.dim, smooth) if self.labels.nested else smooth

    @cached_property
    def log_densities(self) -> Array:
        """For each time and gap, the logarithm of the mean density."""
        return np.asarray(np.log(self.labels.between[1:-1] / self._gaps))

    @cached_property
    def valleys(self) -> Array:
        """For each time and gap at the bottom of a valley within a piece, its share of the mass; or else 0.

        The share is scaled down by how well the labels resolve the valley.
        """
        return np.asarray(np.minimum(self._bends / _TEAR, 1) * self._shares)

    @cached_property
    def tears(self) -> Array:
        """Like `valleys`, but only where the support has torn apart. That mass may belong on either side."""
        return np.asarray((self._bends > _TEAR) * self._shares)

    @cached_property
    def roughness(self) -> Array:
        """For each time and gap, about the error in v that the labels make there by not resolving the solution.

        It is the gap's share of the mass times the eighth difference of the logarithms of the gaps. It is 0 at the
        start, and where that difference would cross a joint.
        """
        return np.asarray(self._roughness(self._gaps) * (self.times > 0)[:, None])

    @cached_property
    def inherited(self) -> float:
        """About the error in v that roughness on the way to an output has left in it.

        A kink that has since run into a shock, say, has shifted the particles that it passed. That error falls with u.
        And the pressure evens out a ripple faster than it moves the whole, by the ripple's share to the power -2s.
        """
        if not self._passed:
            return 0.0
        following, gaps = map(np.array, zip(*self._passed, strict=True))
        kept = np.minimum(gaps / self._gaps[following], 1) * self._shares ** (2 * self.problem.model.s)
        return float((kept * self._roughness(gaps)).max())

    @property
    def rounding(self) -> float:
        """The error in v, as a share of the mass, that the rounding of positions causes after the start."""
        gaps, anchors = self._gaps[self.times > 0], np.array(self._anchors)[self.times > 0, None]
        middle = self.labels.middle
        offsets = np.hstack([gaps[:, :middle][:, ::-1].cumsum(axis=1)[:, ::-1], gaps[:, middle:].cumsum(axis=1)])
        blurred = np.minimum(EPS * (np.abs(anchors) + offsets) / gaps, 1) * self._shares
        return float(blurred.max(initial=0))

    def _roughness(self, gaps: Array) -> Array:
        half, labels = _DIFFERENCE // 2, self.labels
        within = (labels.before[:-1] >= half) & (labels.after[:-1] > half)
        differences = np.zeros(gaps.shape)
        if within.any():
            differences[:, half:-half] = np.abs(np.diff(np.log(gaps), _DIFFERENCE))
        return np.asarray(differences * (within * self._shares / _SPIKE))

    @cached_property
    def _shares(self) -> Array:
        return self.labels.between[1:-1] / self.problem.mass

    @cached_property
    def _bends(self) -> Array:
        """The second difference of log u at its minima within the pieces, after the start."""
        before, at, after = self.log_densities[:, :-2], self.log_densities[:, 1:-1], self.log_densities[:, 2:]
        bends = np.zeros(self._gaps.shape)
        bends[:, 1:-1] = (at <= np.minimum(before, after)) * (before - 2 * at + after)
        return np.asarray(bends * (self.labels.after[:-1] > 0) * (self.times > 0)[:, None])

    @cached_property
    def _free_ends(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """`tails` and `covered` of a profile without V and W. The support never shrinks then."""
        model, (left, right), pieces = self.problem.model, self.problem.data_tails, self.problem.data.pieces
        unbounded = math.isfinite(model.tail) or model.m + model.n == 2
        covered = (-math.inf, math.inf) if unbounded else (pieces[0].low, pieces[-1].high)
        return (min(left, model.tail), min(right, model.tail)), covered

    def _ends(self, gaps: Array, t: float) -> tuple[tuple[float, float], tuple[float, float]]:
        """`tails` and `covered` at the start, or under forces. These can sweep up a tail, which the gaps then show."""
        if not t:
            pieces = self.problem.data.pieces
            return self.problem.data_tails, (pieces[0].low, pieces[-1].high)
        (tails, covered), middle = self._free_ends, self.labels.middle
        left = covered[0] == -math.inf and gaps[0] > _TAIL_GAP * gaps[:middle].sum()
        right = covered[1] == math.inf and gaps[-1] > _TAIL_GAP * gaps[middle:].sum()
        return (
            (tails[0] if left else math.inf, tails[1] if right else math.inf),
            (-math.inf if left else math.inf, math.inf if right else -math.inf),
        )


def difference(coarse: Outputs, fine: Outputs, index: int) -> float:
    """sup |v - v| of two runs at one of their times, as a share of the mass.

    It is taken at the fine particles, where their v needs no interpolation. That is enough for the few particles of a
    smooth piece. Otherwise, the coarse particles and the middles of the fine gaps are looked at too.
    """
    first, second = coarse.profile(index), fine.profile(index)
    x, v = second.positions, fine.labels.between[:-1].cumsum()
    if len(x) > _FEW_PARTICLES:
        further = np.concatenate([first.positions, x[:-1] + second.gaps / 2])
        x, v = np.concatenate([x, further]), np.concatenate([v, np.abs(second.v(further))])
    return float(np.abs(np.abs(first.v(x)) - v).max() / abs(second.mass))
