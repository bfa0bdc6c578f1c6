"""The particles of one run at its output times."""

import math
from functools import cached_property

import attrs
import numpy as np

from fracpme.numerics.arrays import EPS, Array, frozen
from fracpme.particles.labels import Labels
from fracpme.particles.problem import ParticleProblem
from fracpme.results.shapes.base import Shape
from fracpme.results.shapes.radial import Radial
from fracpme.results.shapes.smooth.profile import Profile
from fracpme.results.shapes.smooth.shape import Smooth

_DIFFERENCE = 8  # the order of the difference that measures the roughness
_SPIKE = 70  # the eighth difference of a lone 1
_FEW_PARTICLES = 24  # up to so many, two runs are compared at the fine particles alone
_TEAR = 1.0  # the least second difference of log u at a tear
_FILLED = 1e-2  # the least mean of u within the innermost sphere, over that in the next gap, unless there is a hole
_TAIL_GAP = 1e-2  # an outermost gap above this share of its distance from the middle belongs to a tail


@attrs.frozen(eq=False, slots=False)
class Outputs:
    """The particles at the output times. A profile is made when it is first asked for.

    A profile is smooth between the particles, with u > 0 and an increasing v. Beyond the last particle it is
    extrapolated to a front, or follows the power law of the tail.

    Attributes:
        gaps: One row for each time.
        anchors: The position of the particle `labels.middle` at each time.
        passed: Some times on the way, each with its gaps.
        missed: The error in v, as a share of the mass, from what the run is known to have left out.
    """

    problem: ParticleProblem
    labels: Labels
    times: Array
    gaps: Array = attrs.field(converter=frozen)
    anchors: Array
    passed: list[tuple[float, Array]]
    missed: float
    _profiles: dict[int, Profile] = attrs.field(factory=dict)

    def profile(self, index: int) -> Profile:
        """The solution at one of the times."""
        if index not in self._profiles:
            labels = self.labels
            gaps = self.gaps[index]
            anchor = self.anchors.item(index)
            ends = zip(self._end(index, 0), self._end(index, -1), strict=True)
            masses = frozen(self.problem.data.sign * labels.masses)
            self._profiles[index] = Profile(masses, labels.counts, labels.spacings, gaps, labels.middle, anchor, *ends)
        return self._profiles[index]

    def shape(self, index: int) -> Shape:
        """The profile as a function of x, or of r."""
        smooth = Smooth(self.profile(index))
        return Radial(self.problem.model.dim, smooth) if self.labels.nested else smooth

    @cached_property
    def log_densities(self) -> Array:
        """For each time and gap, the logarithm of the mean density."""
        return np.asarray(np.log(self.labels.between[1:-1] / self.gaps))

    @cached_property
    def valleys(self) -> Array:
        """For each time and gap at the bottom of a valley within a piece, its share of the mass; or else 0.

        The share is scaled down by how well the labels resolve the valley.
        """
        return np.asarray(np.minimum(self._bends / _TEAR, 1) * self.labels.shares)

    @cached_property
    def tears(self) -> Array:
        """Like `valleys`, but only where the support has torn apart. That mass may belong on either side."""
        return np.asarray((self._bends > _TEAR) * self.labels.shares)

    @cached_property
    def roughness(self) -> Array:
        """For each time and gap, about the error in v that the labels make there by not resolving the solution.

        It is the gap's share of the mass times the eighth difference of the logarithms of the gaps, over that of a
        lone 1. It is 0 at the start, and where that difference would cross a joint.
        """
        return np.asarray(self._roughness(self.gaps) * (self.times > 0)[:, None])

    @cached_property
    def inherited_roughness(self) -> float:
        """The largest roughness at the outputs, or that is left in them of the roughness on the way.

        A kink that has since run into a shock, say, has shifted the particles that it passed. That error falls with u.
        And the pressure evens out a ripple faster than it moves the whole, by the ripple's share to the power -2s.
        """
        if not self.passed:
            return float(self.roughness.max())
        times, gaps = map(np.array, zip(*self.passed, strict=True))
        following = self.gaps[self.times[:-1].searchsorted(times)]
        kept = np.minimum(gaps / following, 1) * self.labels.shares ** (2 * self.problem.model.s)
        return float(max(self.roughness.max(), (kept * self._roughness(gaps)).max()))

    @cached_property
    def rounding(self) -> float:
        """The error in v, as a share of the mass, that the rounding of positions causes after the start."""
        gaps = self.gaps[self.times > 0]
        anchors = self.anchors[self.times > 0, None]
        middle = self.labels.middle
        to_the_left = gaps[:, :middle][:, ::-1].cumsum(axis=1)[:, ::-1]
        to_the_right = gaps[:, middle:].cumsum(axis=1)
        offsets = np.hstack([to_the_left, to_the_right])  # of the outer end of each gap from the anchor
        blurred = np.minimum(EPS * (np.abs(anchors) + offsets) / gaps, 1) * self.labels.shares
        return float(blurred.max(initial=0))

    def _roughness(self, gaps: Array) -> Array:
        half = _DIFFERENCE // 2
        labels = self.labels
        within = (labels.before[:-1] >= half) & (labels.after[:-1] > half)
        differences = np.zeros(gaps.shape)
        if within.any():
            differences[:, half:-half] = np.abs(np.diff(np.log(gaps), _DIFFERENCE))
        return np.asarray(differences * (within * self.labels.shares / _SPIKE))

    @cached_property
    def _bends(self) -> Array:
        """The second difference of log u at its minima within the pieces, after the start."""
        before = self.log_densities[:, :-2]
        at = self.log_densities[:, 1:-1]
        after = self.log_densities[:, 2:]
        bends = np.zeros(self.gaps.shape)
        bends[:, 1:-1] = (at <= np.minimum(before, after)) * (before - 2 * at + after)
        return np.asarray(bends * (self.labels.after[:-1] > 0) * (self.times > 0)[:, None])

    def _end(self, index: int, end: int) -> tuple[float, float]:
        """`tails[end]` and `covered[end]` of a profile, where `end` is 0 on the left and -1 on the right."""
        model = self.problem.model
        labels = self.labels
        gaps = self.gaps[index]
        piece = self.problem.data.pieces[end]
        tail = self.problem.data_tails[end]
        covered, far = (piece.high, math.inf) if end else (piece.low, -math.inf)
        if self.times[index]:
            tail = min(tail, model.tail)
            spreads_at_once = math.isfinite(model.tail) or model.m + model.n == 2
            if spreads_at_once:
                covered = far
            # Only under forces can the support shrink. They can even sweep up a tail, which the gaps then show.
            outwards = gaps[labels.middle :] if end else gaps[: labels.middle]
            may_have_shrunk = model.forced and not (covered == far and gaps[end] > _TAIL_GAP * outwards.sum())
            if may_have_shrunk:
                tail = math.inf
                covered = -far
        if labels.nested and not end:  # no tail lies towards the centre, and u either goes on to it or leaves a hole
            is_filled = labels.between[0] / self.anchors[index] > _FILLED * labels.between[1] / gaps[0]
            return math.inf, 0.0 if is_filled else max(covered, 0.0)
        return tail, covered


def difference(coarse: Outputs, fine: Outputs, index: int) -> float:
    """sup |v - v| of two runs at one of their times, as a share of the mass.

    It is taken at the fine particles, where their v needs no interpolation. That is enough for the few particles of a
    smooth piece. Otherwise, the coarse particles and the middles of the fine gaps are looked at too.
    """
    first = coarse.profile(index)
    second = fine.profile(index)
    x = second.positions
    v = fine.labels.between[:-1].cumsum()
    if len(x) > _FEW_PARTICLES:
        further = np.concatenate([first.positions, x[:-1] + second.gaps / 2])
        x = np.concatenate([x, further])
        v = np.concatenate([v, np.abs(second.v(further))])
    coarse_v = np.abs(first.v(x))
    return float(np.abs(coarse_v - v).max() / abs(second.mass))
