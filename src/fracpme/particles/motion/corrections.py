"""Corrections of the trapezoidal rule for the kernel sign(x) |x|^(-2s), after Navot's extension of Euler-Maclaurin.

They cancel the error that the rule makes at the singularity. The Euler-Maclaurin formula, which I. Navot extended to
such integrands, is at https://dlmf.nist.gov/2.10.
"""

from functools import lru_cache

import numpy as np
from scipy.special import zeta

from fracpme.laplacians.kernel import tail
from fracpme.numerics.arrays import Array
from fracpme.particles.labels import Labels


def kernel_constant(s: float) -> float:
    """The C in (-Δ)^s v = C p.v.∫ sign(x - y) |x - y|^(-2s) v'(y) dy.

    It is 4^s Γ(½ + s) / (2 √π Γ(1 - s)), and so 0 at s = 1.
    """
    return float(tail(s, 1))


@lru_cache(maxsize=256)
def corrections(s: float, order: int, constant: float) -> Array:
    """What the kernel's constant gains for particles that are 1 … `order` labels apart.

    The gains are k^(2s) e_k, where Σ e_k k^j = -constant ζ(2s - j) for j = 1, 3, …, 2 order - 1. At s = 1 the pole of ζ
    cancels the zero of `kernel_constant`, and what remains is a difference formula for -v''.
    """
    powers = np.arange(1, 2 * order, 2)
    k = np.arange(1.0, order + 1)
    moments = np.where(powers == 1, 0.5, 0) if s == 1 else -constant * zeta(2.0 * s - powers)
    return np.asarray(k ** (2 * s) * np.linalg.solve(k ** powers[:, None], moments))


def pair_corrections(labels: Labels, s: float, order: int, constant: float) -> Array:
    """The gains for each pair of particles i < j, as an upper triangular matrix.

    The order falls towards the ends of a piece, and is 1 across a joint. Otherwise, unequal pieces break down when
    they meet.
    """
    table = np.zeros((order + 1, order + 1))  # by the order, then by the distance in labels
    for p in range(1, order + 1):
        table[p, 1 : p + 1] = corrections(s, p, constant)
    size = len(labels)
    left, apart = np.nonzero(np.arange(size)[:, None] + np.arange(order + 1) < size)
    # Across a joint, `after` of the left particle is less than the distance.
    depth = np.maximum(np.minimum(labels.before[left], labels.after[left] - apart), 0)
    gains = np.zeros((size, size))
    gains[left, left + apart] = table[np.minimum(1 + depth, order), apart]
    return gains
