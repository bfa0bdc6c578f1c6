"""The semi-implicit step, for mobilities with an infinite slope at 0."""

import math
from typing import final

import attrs
import numpy as np
from numpy.linalg import LinAlgError
from scipy.linalg.lapack import dgtsv

from fracpme.exceptions import ArgumentError, FracPMEError
from fracpme.gradients.base import GradientDiscretization
from fracpme.gradients.upwind import one_sided
from fracpme.inputs.arguments import require_line
from fracpme.inputs.contracts import call, checked
from fracpme.mobilities.base import Mobility, at_zero
from fracpme.numerics.arrays import Array
from fracpme.numerics.newton import Iterate, newton
from fracpme.registry import label, register
from fracpme.steppers.base import TimeStepper
from fracpme.system import System

_EXPLICIT = 'use an explicit stepper such as "euler", and for 1 < m < 2 also give epsilon, such as epsilon=1e-4'
_TOLERANCE = 1e-3  # on a Newton update, relative in each cell; the error after it is about its square
_MOST_ITERATIONS = 200
_FLOOR = 1e-100  # of the maximum: keeps f(U) / U and f'(U) finite in empty cells


@final
@register("semi-implicit")
@attrs.frozen
class SemiImplicit(TimeStepper):
    """The stepper for fast diffusion, 1 < m < 2, without regularization. It has order 1 and keeps u ≥ 0.

    It takes the velocity Φ at the old time and the upwind mobility at the new time, and solves by Newton's method.
    Mass crosses any number of empty cells in one step, as an infinite speed of propagation requires. A method that
    gives an empty cell no mobility converges to a wrong solution with a finite speed. This one works in one dimension,
    for data of one sign, with the upwind gradient and f(0) = 0.
    """

    positive = True
    round_off = 0

    def validate(self, gradient: GradientDiscretization, mobility: Mobility) -> None:
        probe = np.array([1.0, 3, 4, 8, 7, 2])
        own_flux = type(gradient).flux is not GradientDiscretization.flux
        if own_flux or not np.array_equal(call(gradient, "slopes", probe), one_sided(probe)):
            raise ArgumentError(
                f'the semi-implicit stepper works with gradient="upwind" only; for {label(gradient)}, {_EXPLICIT}'
            )
        if at_zero(mobility) != 0:
            raise ArgumentError(f"the semi-implicit stepper needs f(0) = 0; for {mobility!r}, {_EXPLICIT}")

    def max_step(self, system: System, density: Array, t: float) -> float:
        require_line(system.grid.dim, "the semi-implicit step", _EXPLICIT)
        if system.signed:
            raise ArgumentError(f"the semi-implicit stepper needs data of one sign; for signed data, {_EXPLICIT}")
        if density.max() > system.mobility.crest:
            raise ArgumentError(
                f"the semi-implicit stepper needs a mobility that does not fall, but {system.mobility!r} does above "
                f"u = {system.mobility.crest:.3g}, which the solution reaches; {_EXPLICIT}"
            )
        stiff = system.stiff_step(density, t)
        return min(stiff, system.advective_step(density, t)) if system.mobility.lipschitz else stiff

    def step(self, system: System, density: Array, t: float, tau: float) -> Array:
        f = system.mobility
        peak = float(density.max())
        if peak == 0:
            return density.copy()
        transport = _Transport(system.velocity(density, t) * (tau / system.grid.h))
        try:
            return _transported(f, transport, density, peak)
        except LinAlgError as failure:
            for method in ("__call__", "derivative"):  # the mobility may be what is not finite
                checked(f, method, np.maximum(density, _FLOOR * peak), shape=density.shape, scalar=True)
            raise FracPMEError(
                f"the semi-implicit step of {tau:.3g} from t = {t:g} failed for {f!r}: {failure}; use a shorter tau"
            ) from None


def _transported(f: Mobility, transport: "_Transport", density: Array, peak: float) -> Array:
    """The solution U of U + A f(U) = density."""
    floor = _FLOOR * peak
    ceiling = 2 * peak

    def improve(last: Iterate, is_stale: bool) -> Iterate:
        nonlocal ceiling
        u = last.x
        w = f(u)
        slope = f.derivative(u)
        change = transport.solve(slope, density - u - transport.net_outflow(w))
        new = np.clip(_newton_update(f, u, w, slope, change), floor, ceiling)
        is_settled = bool((np.abs(new - u) <= _TOLERANCE * new + 1e-17 * peak).all())
        if is_settled and new.max() >= ceiling:  # a potential or an interaction can more than double the maximum
            ceiling *= 2
            return Iterate(new)
        return Iterate(new, is_root=is_settled)

    root = newton(improve, Iterate(np.maximum(density, floor)), _MOST_ITERATIONS, least_gain=math.inf)
    if root is None:
        raise LinAlgError("Newton's method did not converge")
    # One linear solve with f(U) / U frozen keeps the mass and the sign exactly, whatever Newton left.
    return transport.solve(f(root) / root, density)


def _newton_update(f: Mobility, u: Array, w: Array, slope: Array, change: Array) -> Array:
    """u after Newton's step: in U for a Lipschitz f, else in w = f(U), since a step in U leaves an empty cell empty.

    The step in w is mapped back through the local power law w ∝ U^p, which is exact for a power mobility.
    """
    if f.lipschitz:
        return u + change
    power = np.maximum(slope * u / w, 1e-6)
    with np.errstate(over="ignore", divide="ignore"):
        return u * np.exp(np.log1p(np.maximum(power * change / u, -1)) / power)


class _Transport:
    """The tridiagonal matrix A that takes the mobilities of the cells to their net outflows in one step."""

    def __init__(self, courant: Array) -> None:
        self._right = np.maximum(courant[1:-1], 0)
        self._left = np.maximum(-courant[1:-1], 0)
        self._right[0] = self._left[-1] = 0  # nothing returns from the ghost layer
        self._out = np.append(self._right, 0) + np.append(0, self._left)

    def net_outflow(self, w: Array) -> Array:
        """A w."""
        return np.diff(self._right * w[:-1] - self._left * w[1:], prepend=0, append=0)

    def solve(self, ratio: Array, right_side: Array) -> Array:
        """The solution z of z + A (ratio z) = right_side."""
        ratio = np.broadcast_to(ratio, right_side.shape)
        diagonal: Array = 1 + self._out * ratio
        # Scaled by its diagonal, a column holds the shares of a cell's content that move on: no pivot is small.
        share = ratio / diagonal
        below = -np.minimum(self._right * share[:-1], 1)
        above = -np.minimum(self._left * share[1:], 1)
        *_, solution, info = dgtsv(below, np.ones(len(share)), above, right_side)
        content: Array = solution
        if info != 0 or not np.isfinite(content).all():
            raise LinAlgError("its tridiagonal system has no finite solution in floating point")
        return content / diagonal
