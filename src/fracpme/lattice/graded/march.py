"""BDF2 with Newton's method, and with its errors measured in v.

The cells at a wall would allow no explicit step of any use. But they hold little mass, so in v they do not hold up an
implicit step either, even at the moment when a front hits the wall.
"""

import itertools
import math
from collections.abc import Callable

import numpy as np

from fracpme.lattice.graded.cells import GradedAxis
from fracpme.lattice.graded.flow import GradedFlow
from fracpme.lattice.graded.problem import GradedProblem
from fracpme.lattice.graded.step_matrix import StepMatrix
from fracpme.methods import prices
from fracpme.methods.method import OutOfReach
from fracpme.methods.monitors import blown_up_by_source, explosion_by_source
from fracpme.methods.prices import on_cells
from fracpme.methods.work import Work
from fracpme.numerics.arrays import Array, largest
from fracpme.numerics.newton import Iterate, newton
from fracpme.results.solution import Stats

_TOLERANCE = 15.0  # over N³, the error in v of a step at the resolution N. All the steps then make a few times 1/N².
_DISTURBANCE = 10.0  # over N², the change of v that new cells may cause
_DISTURBED_STEPS = 3  # in which that change shows as an error: as many as the estimate of a step's error has states

_AIM = 0.8  # the share of the longest step that is tried next
_GROWTH = 2.0  # of a step over the last; BDF2 is stable up to 2.4
_LEAST_FACTOR = 0.2  # of a step over the last
_LEAST_FIRST_FACTOR = 1e-3  # the same for the first step, which starts from the longest that is allowed
_SHORTEST_STEP = 1e-100  # of the time to the next stop. It only ends a run whose steps fail at any length.
_NO_ERROR = 1e-30  # stands for an error of 0 as a divisor

_MOST_ITERATIONS = 30
_LEAST_GAIN = 4  # an iteration that divides the change by less than this renews the Jacobian
_SAME_STEP = 0.1  # a step that differs by less than this share starts with the matrix of an earlier one
_DRAINED = 0.1  # an iteration leaves a cell at least this share of its mass
_DIVERGED = 10  # an iteration that changes v by this many times the mass has failed
# The change, as a share of the tolerance, at which the iteration ends: if the changes have just halved, and if not.
# Where a front gains one cell an iteration, they are small but do not fall, so the second is far smaller.
_CONVERGED = 0.1
_CONVERGED_WITHOUT_FALL = 1e-5

_THIN = 1e-3  # of the usual density: less than this does not join two bodies of mass
_NEAR = 10 * _THIN  # of the mean distance of the mass from an absorbing end: no gap begins nearer to it
_OCCUPIED = 1e-3  # of the heaviest cell. A barrier of V is in the way if it lies between two cells with this much.


class ImplicitMarch:
    """One run from the masses between these edges. Its own times are counted from the start.

    Attributes:
        flow: The equation on the present cells.
        elapsed: The time reached.
        masses: Those of the cells at that time. The pocket at an absorbing end holds the outflow since the start.
        scale: The largest ∫|u| so far.
        expected: Errors are relative to this mass while the scale is below it, as a run from zero data needs.
        misses_a_feature: Whether V or the source has had a feature that fell between the centres of the cells.
    """

    def __init__(
        self, problem: GradedProblem, axis: GradedAxis, edges: Array, masses: Array, signed: bool, work: Work
    ) -> None:
        request = problem.request
        self._breakpoints = problem.breakpoints
        self.flow = GradedFlow(request.equation, problem.terms, signed, axis.inside)
        self._features = request.features
        self._axis = axis
        self._start = request.start
        self._spend = work.spend
        self.misses_a_feature = False
        self.elapsed = 0.0
        self.masses = masses
        self.scale = float(np.abs(masses).sum())
        # Up to two earlier states, each with how long ago it was. A step may be too short to change `elapsed`.
        self._earlier: list[tuple[float, Array]] = []
        self._next = math.inf  # the step to try next
        self._disturbed = 0  # the steps to come in which new cells may still show as an error
        self.expected = 0.0
        self._steps = self._evaluations = self._retries = 0
        self._tol = request.tol
        self._explosion = explosion_by_source()
        self._lay(edges)

    @property
    def stats(self) -> Stats:
        """What the run has cost."""
        return Stats(self._steps, self._evaluations, self._retries)

    @property
    def usual(self) -> float:
        """The density of a typical cell."""
        return _usual_density(self.flow.held(self.masses), self.flow.widths)

    def step(self, end: float, longest: float, resolution: Callable[[float], float]) -> None:
        """Takes one step that does not pass the time `end`, and is as accurate as the resolution at its time asks."""
        if self._earlier:
            self._refit(resolution(self.elapsed))
        order = len(self._earlier) + 1
        least_factor = _LEAST_FACTOR if self._earlier else _LEAST_FIRST_FACTOR
        while (wanted := min(self._next, longest)) > _SHORTEST_STEP * end:
            tau, t = self._step_towards(end, wanted)
            tolerance = _TOLERANCE / resolution(t) ** 3
            masses, error = self._tried(tau, self._start + t, tolerance)
            # On new cells the pressure sets u right at once. That shows as an error, however short the step.
            is_from_new_cells = self._disturbed and error * tolerance <= _DISTURBANCE / resolution(t) ** 2
            if is_from_new_cells:
                error = min(error, _AIM**order)
            factor = _AIM / (error + _NO_ERROR) ** (1 / order)
            self._next = tau * min(max(factor, least_factor), _GROWTH)
            if error <= 1:
                self._accept(masses, tau, t)
                return
            self._retries += 1
        raise OutOfReach(f"At t = {self._start + self.elapsed:.6g} the implicit steps fail, however short they are.")

    def at(self, t: float) -> Array:
        """The masses at a time within the last step."""
        return self._kept(self._extrapolated(t - self.elapsed, self._earlier))

    def at_walls(self) -> float:
        """The error in v, as a share of the mass, from cells at a wall that cannot be made any narrower."""
        if not self._axis.power:  # the mass does lie on the wall
            return 0.0
        is_narrowest = (self.flow.edges[[1, -2]] == self._axis.nearest) & self._axis.is_wall
        outermost = np.abs(self.flow.held(self.masses)[[0, -1]])
        unresolved = outermost.max(where=is_narrowest, initial=0)
        return float(unresolved / 2 / (self.scale or 1))

    def has_free_body(self) -> bool:
        """Whether some of the mass is separated from every end by a gap."""
        sizes = np.abs(self.flow.held(self.masses))
        x = self.flow.centers
        filled = sizes / self.flow.widths >= _THIN * self.usual
        for end in itertools.compress((self._axis.low, self._axis.high), self._axis.absorbs):
            distances = np.abs(x - end)  # u falls to 0 there, but no faster than the distance
            filled |= distances * sizes.sum() <= _NEAR * (distances @ sizes)
        joined_to_left = np.logical_and.accumulate(filled)
        joined_to_right = np.logical_and.accumulate(filled[::-1])[::-1]
        return bool((filled & ~joined_to_left & ~joined_to_right).any())

    def _step_towards(self, end: float, wanted: float) -> tuple[float, float]:
        """The length of the next step, and the time after it. Two equal steps are better than a last tiny one."""
        left = end - self.elapsed
        if wanted >= left:
            return left, end
        tau = min(wanted, left / 2)
        return tau, self.elapsed + tau

    def _accept(self, masses: Array, tau: float, t: float) -> None:
        """Moves on to the end of a step, and raises if a source is blowing the solution up."""
        kept = [(0.0, self.masses), *self._earlier[:1]]
        self._earlier = [(ago + tau, old) for ago, old in kept]
        self.elapsed = t
        self.masses = masses
        self._steps += 1
        self._disturbed = max(self._disturbed - 1, 0)
        sizes = np.abs(self.flow.held(masses))
        self.scale = max(self.scale, float(sizes.sum()))
        if self.flow.has_source and self._explosion.observe(t, (tau / t, self.usual)):
            raise blown_up_by_source(self._start + t, largest(sizes / self.flow.widths))

    def _refit(self, resolution: float) -> None:
        edges = self.flow.edges
        shares = self.masses / self._size
        if not self._axis.fits(edges, shares, resolution):
            new = self._axis.regraded(edges, shares, resolution)
            self._spend(on_cells(prices.REGRADING, len(new)))
            self._earlier = [(ago, self._axis.moved(edges, masses, new)) for ago, masses in self._earlier]
            self.masses = self._axis.moved(edges, self.masses, new)
            self._disturbed = _DISTURBED_STEPS
            self._lay(new)

    def _lay(self, edges: Array) -> None:
        self._matrix: StepMatrix | None = None
        usual = _usual_density(self.masses[self._axis.inside], np.diff(edges)[self._axis.inside])
        self.flow.lay(edges, self.masses, self._breakpoints.within(edges[0], edges[-1], usual, len(edges)))
        self._look_for_features()

    def _look_for_features(self) -> None:
        """Notes whether a barrier of V in the way of the mass, or a peak of the source, falls between the centres."""
        x = np.unique(self.flow.centers)
        t = self._start + self.elapsed
        u = self.usual
        sizes = np.abs(self.flow.held(self.masses))
        occupied = self.flow.centers[sizes >= _OCCUPIED * sizes.max()]
        within_the_mass = x[(occupied[0] <= x) & (x <= occupied[-1])]
        in_the_way = self._features.hides_barrier(within_the_mass, t, u, self.flow.width)
        self.misses_a_feature |= in_the_way or self._features.hides_peak(x, t, u)

    def _tried(self, tau: float, t: float, tolerance: float) -> tuple[Array, float]:
        """The masses after a step to t, and its error as a share of the tolerance; inf if Newton's method fails."""
        flow = self.flow
        masses = self.masses
        ago, before = self._earlier[0] if self._earlier else (math.inf, masses)
        # BDF2 with unequal steps is: new = known + weight · tau · rate(new). The first step is backward Euler.
        ratio = tau / ago
        known = masses + ratio**2 / (1 + 2 * ratio) * (masses - before)
        weight = (1 + ratio) / (1 + 2 * ratio)
        if flow.has_source and not flow.signed:
            flow.signed = bool((flow.gains(0 * masses, t) < 0).any())
        guess = self._towards(masses, self._extrapolated(tau, self._earlier[:1]))
        admissible = self._kept(known)
        new = self._solved(admissible, weight * tau, t, guess, tolerance)
        if new is None:
            return masses, math.inf
        span = tau + (self._earlier[-1][0] if self._earlier else 0)
        predicted = self._extrapolated(tau, self._earlier)
        truncation_error = _in_v(flow.held(new - predicted)) * weight * tau / span
        clipping_error = _in_v(flow.held(admissible - known))
        return self._kept(new), max(truncation_error, clipping_error) / (tolerance * self._size)

    def _extrapolated(self, tau: float, earlier: list[tuple[float, Array]]) -> Array:
        """The polynomial through the present state and these, a time tau from now."""
        result = self.masses
        for ago, masses in earlier:
            others = math.prod((tau + other) / (other - ago) for other, _ in earlier if other != ago)
            result = result + tau / ago * others * (self.masses - masses)
        return result

    @property
    def _size(self) -> float:
        """The mass that errors are relative to. An error decays as the mass drains away, but only as fast as it."""
        size = self.scale
        if any(self._axis.absorbs):
            size = max(float(np.abs(self.flow.held(self.masses)).sum()), self._tol * self.scale)
        return max(size, self.expected) or 1.0

    def _towards(self, masses: Array, proposed: Array) -> Array:
        """The proposed masses, but for data of one sign, none that falls too far below the present one."""
        return proposed if self.flow.signed else np.maximum(proposed, _DRAINED * masses)

    def _kept(self, masses: Array) -> Array:
        """The masses without those that have overshot zero, and with the same sum."""
        if self.flow.signed or masses.min() >= 0:
            return masses
        positive = np.maximum(masses, 0)
        return np.asarray(positive * (max(masses.sum(), 0) / (positive.sum() or 1)))

    def _solved(self, known: Array, tau: float, t: float, masses: Array, tolerance: float) -> Array | None:
        """The solution of masses = known + tau · rate, by Newton's method from a guess; None if that fails."""
        flow = self.flow
        count = len(masses)
        matrix = self._matrix
        self._matrix = None
        if matrix is not None and not abs(tau - matrix.tau) <= _SAME_STEP * tau:
            matrix = None

        def improve(last: Iterate, is_stale: bool) -> Iterate | None:
            nonlocal matrix
            masses = last.x
            is_first = last.size == math.inf
            self._evaluations += 1
            self._spend(on_cells(prices.NEWTON_ITERATION, count))
            if matrix is None or (is_stale and not is_first):
                self._spend(on_cells(prices.NEWTON_JACOBIAN, count))
                matrix = StepMatrix(flow, masses, tau, t)
                if matrix.is_singular:
                    return None
            change = matrix.solve(masses - known - tau * flow.gains(masses, t), tau * flow.flux(masses, t))
            size = _in_v(flow.held(change)) / self._size
            if not size < _DIVERGED:
                return None
            has_halved = not is_first and size <= last.size / 2
            if size <= tolerance * (_CONVERGED if has_halved else _CONVERGED_WITHOUT_FALL):
                self._matrix = matrix
                return Iterate(masses - change, is_root=True)
            return Iterate(self._towards(masses, masses - change), size)

        return newton(improve, Iterate(masses), _MOST_ITERATIONS, _LEAST_GAIN)


def _usual_density(masses: Array, widths: Array) -> float:
    sizes = np.abs(masses)
    return float(sizes @ sizes / (sizes @ widths or 1))


def _in_v(masses: Array) -> float:
    """The largest change of v that this change of the masses makes."""
    return largest(np.abs(masses.cumsum()))
