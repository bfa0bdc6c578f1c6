"""The term of a source."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fracpme.functions.forces import Source
from fracpme.mesh import Mesh
from fracpme.numerics.arrays import Array, extremes, smallest
from fracpme.terms.base import MeshSystem, MeshTerm

_NUDGE = 2.0**-20  # the share of max |u| by which u is changed to find ∂g/∂u
_NEARLY_EMPTY = 2.0**-10  # of max |u|
_SUBLINEAR = 1.9  # a sink that grows by less than this factor when u doubles falls more slowly than u


def is_sublinear_sink(rate: Callable[[Array], Array], low: Array) -> NDArray[np.bool_]:
    """Where a rate is a sink that ends at u = 0, but at the densities `low` falls more slowly than u, as -√u does."""
    at_zero, once, twice = (rate(factor * low).copy() for factor in (0, 1, 2))
    return np.asarray((at_zero == 0) & (once < 0) & (twice > _SUBLINEAR * once))


class SourceTerm(MeshTerm):
    """Adds g(u, x, t), read at the nodes of the mesh, which on even cells are their centres. It has no energy."""

    costly_limit = True

    def __init__(self, function: Callable[..., Any]) -> None:
        self._source = Source(function)
        self.depends_on_time = self._source.depends_on_time
        self._points: tuple[Mesh | None, list[Array]] = None, []  # the last mesh, and its nodes in full

    def rate(self, system: MeshSystem, density: Array, t: float) -> Array:
        rate = np.zeros(density.shape)
        rate[system.mesh.core] = system.mesh.averaged(self._at(system.mesh, self._inside(system, density), t))
        return rate

    def max_step(self, system: MeshSystem, density: Array, t: float) -> float:
        """1 / max |∂g/∂u|. The nudge is towards 0 where it can be, since g may end at the largest u."""
        u = self._inside(system, density)
        low, peak = extremes(u)
        nudge = _NUDGE * peak
        change = self._at(system.mesh, np.abs(u - nudge) if low >= 0 else u - nudge, t)
        change -= self._at(system.mesh, u, t)
        steepest = np.abs(change).argmax()
        if not system.signed and change.flat[steepest] and u.flat[steepest] <= _NEARLY_EMPTY * peak:
            change[self._running_dry(system.mesh, u, peak, t)] = 0
        most = extremes(change)[1]
        return nudge / most if most else math.inf

    def _running_dry(self, mesh: Mesh, u: Array, peak: float, t: float) -> NDArray[np.bool_]:
        """The nearly empty cells that g empties in a finite time. They stop at 0, however steep g is there."""
        low = np.clip(u, _NUDGE * peak, _NEARLY_EMPTY * peak)
        return np.asarray(is_sublinear_sink(lambda u: self._at(mesh, u, t), low) & (u <= _NEARLY_EMPTY * peak))

    def feed(self, x: tuple[Array, ...], t: float) -> Array:
        values = self._source.unchecked(np.zeros(x[0].shape), *x, t=t)
        return np.where(np.isfinite(values), values, 0)  # far out, a formula may give 0 · inf

    def sampled(self, u: Array | float, *x: Array, t: float) -> Array:
        return self._source.unchecked(u, *x, t=t)

    def require_dim(self, dim: int) -> None:
        self._source.require_dim(dim)

    @staticmethod
    def _inside(system: MeshSystem, density: Array) -> Array:
        """u at the nodes. A stage of a step may dip below 0, where g need not be defined if the solution never does."""
        u = system.mesh.at_nodes(density)[system.mesh.core]
        return u if system.signed or smallest(u) >= 0 else np.maximum(u, 0)

    def _at(self, mesh: Mesh, u: Array, t: float) -> Array:
        if self._points[0] is not mesh:
            self._points = mesh, [np.broadcast_to(x, u.shape).copy() for x in mesh.nodes]
        values = self._source(u, *self._points[1], t=t)
        self.takes_arrays = self._source.vectorised
        return values
