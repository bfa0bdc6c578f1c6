"""The power of the discrete Laplacian."""

import functools
import math
from typing import final

import attrs
import numpy as np
from scipy.special import ive, rgamma

from fracpme.laplacians.base import FractionalLaplacian
from fracpme.laplacians.kernel import gamma_ratio
from fracpme.numerics.arrays import Array, read_only
from fracpme.registry import register

_LOG_STEP = 0.35  # between the times at which the heat kernel is read
_LONGEST_KEPT = 1024  # a table of the heat kernel for this many offsets takes 1.7 MB


@final
@register("discrete-power")
@attrs.frozen
class DiscretePower(FractionalLaplacian):
    """The power (-Δ_h)^s of the discrete Laplacian, which is the paper's quadrature.

    It has order 2, for 0 ≤ s ≤ 1 and in any dimension. On the line its weights are
    ω_k = c Γ(k-s) / Γ(k+1+s) h^(-2s), with c = 4^s Γ(½+s) / (√π |Γ(-s)|) (Ciaurri, Roncal, Stinga, Torrea and Varona).
    """

    def weights(self, s: float, h: float, n: int) -> Array:
        k = np.arange(1.0, n + 1)
        return 2 * s * _tails(s, k) / (k + s) / math.pow(h, 2 * s)

    def tail(self, s: float, h: float, n: int) -> float:
        return float(_tails(s, np.array([n + 1.0]))[0] / h ** (2 * s))

    def order(self, s: float) -> float:
        return 2

    def potential(self, s: float, h: float, shape: tuple[int, ...]) -> Array:
        # G(k) - G(0) = 1/Γ(σ) ∫ t^σ (Π_j heat(k_j, t) - Π_j heat(0, t)) d(log t), by the trapezoidal rule.
        # Here heat(k, t) = e^(-2t) I_k(2t) is the heat kernel of the lattice, with the modified Bessel function I.
        sigma = 1 - s
        step = _LOG_STEP
        origin = (0,) * len(shape)
        longest = max(shape)
        t = _times(longest)
        if longest <= _LONGEST_KEPT:
            heat = _kept_heat_kernel(1 << (longest - 1).bit_length())[:longest, : len(t)].copy()
        else:
            heat = _heat_kernel(t, longest)
        product = step * rgamma(sigma) * t**sigma
        for n in shape[:-1]:
            product = product[..., None, :] * heat[:n]
        green: Array = product @ heat[: shape[-1]].T
        # Below the first node the heat kernel is δ, and the nodes sum to a geometric series; it is 1 at σ = 0.
        green[origin] += step * rgamma(sigma) * t[0] ** sigma / math.expm1(sigma * step) if sigma else 1
        return (green - green[origin]) * math.pow(h, 2 * sigma)  # type: ignore[no-any-return]


def _tails(s: float, k: Array) -> Array:
    """T_k = T_1 Γ(1+s) Γ(k-s) / (Γ(1-s) Γ(k+s)) at h = 1."""
    first = math.gamma(1 + 2 * s) / (2 * math.gamma(1 + s) ** 2)
    decay = math.gamma(1 + s) * rgamma(1 - s) * gamma_ratio(np.maximum(k, 2), -s, s)
    return first * np.where(k == 1, 1.0, decay)


def _times(n: int) -> Array:
    """The nodes of the integral over t, for offsets below n. Those for a smaller n are the first of them."""
    return np.asarray(np.exp(np.arange(-30, 30 + 2 * math.log(n), _LOG_STEP)))


@functools.cache
def _kept_heat_kernel(n: int) -> Array:
    """It depends on neither s nor h, and a window that follows the mass asks for it again and again."""
    return read_only(_heat_kernel(_times(n), n))


def _heat_kernel(t: Array, n: int) -> Array:
    """e^(-2t) I_k(2t) for k < n, of shape (n, len(t))."""
    k = np.arange(float(n))[:, None]
    x = 2 * t
    heat: Array = np.exp((0.25 - k * k) / (2 * x + (x < 1))) / np.sqrt(2 * np.pi * x)
    exact = (x < 1e8) & (k < 40 + 10 * np.sqrt(x))  # `ive` is NaN past 1e9, and slow where it underflows
    heat[:, x < 1e8] = 0
    heat[exact] = ive(*(np.broadcast_to(values, heat.shape)[exact] for values in (k, x)))
    return heat
