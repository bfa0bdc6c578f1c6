"""How one sphere pushes another, in d dimensions.

A unit mass on the sphere of radius ρ makes the volume within the radius r grow at the rate r^(-2s) k. With F = 2F1,
a = d/2 + s, c = 4^s Γ(a) / (Γ(d/2) Γ(1 - s)), and z the smaller of ρ²/r² and r²/ρ²,

    k = c F(a, s; d/2; z) for ρ < r,        k = -(2s/d) c z^a F(a, s + 1; d/2 + 1; z) for ρ > r.

Near ρ = r, with y = 1 - ρ²/r² and the line's constant C, this is C S + k_0 F(a, s; 1 + 2s; y), whose singular part is

    S = sign(y) |y/2|^(-2s) F(-s, d/2 - s; 1 - 2s; y).

S and k_0 have poles at s = ½, which cancel. So the table holds (1 - 2s) S, and near s = ½ it is interpolated in s.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.polynomial.chebyshev import chebpts1
from scipy.special import gamma, hyp2f1, poch, rgamma

from fracpme.numerics.arrays import Array
from fracpme.particles.motion.corrections import kernel_constant
from fracpme.results.shapes.smooth.interior import Index

WHOLE, SINGULAR, LEADING = range(3)  # k, then (1 - 2s) S, and that without its F, which makes it monotone

_LOW = -120  # the least q of the table. Spheres that are closer count as having collided.
_HIGH = 50  # the largest, whose values serve beyond it
_WIDTH = 0.5  # of its panels
_NEAR_THE_POLE = 1e-6  # within this distance of s = ½, the table is interpolated in s
_LARGEST_LOG_RATIO = 25  # of two volumes. S is needed for close neighbours only, and would overflow for the others.
_LARGEST_S = 1 - 1e-12  # in the F of S, whose third parameter would be a pole at s = 1
_NODES = (1 + chebpts1(9)) / 2  # they fit exp(-2q), the steepest of the functions, to 1e-11


class SphereKernel:
    """A table of k and S, as polynomials in q = log((p_outer - p_inner) / p_inner) on panels of equal width."""

    def __init__(self, dim: int, s: float) -> None:
        q = np.arange(_LOW, _HIGH, _WIDTH) + _WIDTH * _NODES[:, None]
        values = across_the_pole(lambda s: _functions(dim, s, q), s, _NEAR_THE_POLE)
        self._panels = q.shape[1]
        by_node = values.transpose(2, 1, 0, 3).reshape(len(_NODES), -1)
        self._values = np.linalg.solve(np.vander(_NODES - 0.5), by_node).reshape(len(_NODES), 2, -1)
        self._slopes = self._values[:-1] * np.arange(len(_NODES) - 1, 0, -1)[:, None, None] / _WIDTH

    def __call__(self, kinds: Index, q: Array, *, slope: bool = False) -> Array:
        """The function of each kind at q, or its derivative: in one row on the outer sphere, in one on the inner."""
        if not q.min() > _LOW:
            raise FloatingPointError
        fraction, panel = np.modf((np.minimum(q, _HIGH - _WIDTH) - _LOW) / _WIDTH)
        fraction -= 0.5
        table = self._slopes if slope else self._values
        index = kinds * self._panels + panel.astype(np.intp)
        result: Array = table[0].take(index, 1)
        for coefficients in table[1:]:
            result *= fraction
            result += coefficients.take(index, 1)
        return result


sphere_kernel = lru_cache(maxsize=16)(SphereKernel)  # so a table is made once for each d and s


def across_the_pole(function: Callable[[float], Array], s: float, reach: float) -> Array:
    """A function in which two poles at s = ½ cancel. Within `reach` of that, a straight line loses fewer digits."""
    if abs(s - 0.5) >= reach:
        return function(s)
    below = function(0.5 - reach)
    above = function(0.5 + reach)
    return (below + above) / 2 + (above - below) * ((s - 0.5) / (2 * reach))


def smooth_part(dim: int, s: float) -> float:
    """k_0, the value of the smooth part of k at the sphere itself."""
    return float(poch(dim / 2, s) * poch(dim / 2 - s, s) * rgamma(1 - s) * gamma(0.5 - s) / (2 * math.sqrt(math.pi)))


def _functions(dim: int, s: float, q: Array) -> Array:
    """The values at q, by kind and then by the sphere that is pushed."""
    half = dim / 2
    a = dim / 2 + s
    log_ratio = np.logaddexp(0, q)
    c = 4**s * poch(half, s) * rgamma(1 - s)
    y = -np.expm1(np.multiply.outer([-1, 1], np.minimum(log_ratio, _LARGEST_LOG_RATIO) / half))
    short_of_1 = min(s, _LARGEST_S)
    leading = np.sign(y) * np.abs(y / 2) ** (-2 * s)
    singular = leading * hyp2f1(-short_of_1, half - s, 1 - 2 * short_of_1, y)
    whole = np.empty(y.shape)
    near = q < 0
    z = np.exp(-log_ratio[q >= 0] / half)
    whole[:, near] = kernel_constant(s) * singular[:, near] + smooth_part(dim, s) * hyp2f1(a, s, 1 + 2 * s, y[:, near])
    whole[:, ~near] = c * hyp2f1(a, s, half, z), -s / half * c * z**a * hyp2f1(a, s + 1, half + 1, z)
    return np.array([whole, (1 - 2 * s) * singular, (1 - 2 * s) * leading])


def push_within_a_ball(dim: int, s: float, z: Array) -> Array:
    """The integral of k over a ball of unit volume and density, at the radius √z of the ball's."""
    c = 4**s * poch(dim / 2, s) * rgamma(1 - s)
    return np.asarray(c * z ** (dim / 2 + s) * hyp2f1(dim / 2 + s, s, dim / 2 + 1, z))
