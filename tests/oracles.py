"""Expected values that owe nothing to the package, and data that several test files share."""

import math

import numpy as np
from hypothesis import strategies as st
from scipy.special import gammaln

import fracpme as fp

FAST = {"gradient": "muscl", "stepper": "rkl2"}
EXPLICIT = ["euler", "ssprk2", "ssprk3", "rkl2"]
TWO_BUMPS = fp.Bump(1.5) + 2 * fp.Bump(-1.5)


def kernel_constant(s):
    return 4**s * math.gamma(0.5 + s) / (math.sqrt(math.pi) * abs(math.gamma(-s)))


def paper_weights(s, h, n):
    """The formula of the paper's appendix."""
    k = np.arange(1, n + 1)
    return kernel_constant(s) * np.exp(gammaln(k - s) - gammaln(k + 1 + s)) / h ** (2 * s)


def dense_scheme(v, m, s, h, tau, steps):
    """The paper's scheme for V, node by node, with V constant beyond both ends."""
    n = len(v)
    weights = paper_weights(s, h, n)
    beyond = math.gamma(1 + 2 * s) / (2 * math.gamma(1 + s) ** 2) / h ** (2 * s) - weights.sum()
    k = np.arange(1, n + 1)
    for _ in range(steps):
        new = v.copy()
        for i in range(1, n - 1):
            right, left = v[np.minimum(i + k, n - 1)], v[np.maximum(i - k, 0)]
            phi = (v[i] - right) @ weights + (v[i] - left) @ weights + (2 * v[i] - v[0] - v[-1]) * beyond
            slope = (v[i + 1] - v[i]) / h if phi <= 0 else (v[i] - v[i - 1]) / h
            new[i] = v[i] - tau * max(slope, 0) ** (m - 1) * phi
        v = new
    return v


def experiment(number, s):
    return fp.Barenblatt(s, radius=0.5, t0=1) if number == 1 else fp.Barenblatt(s, radius=1, t0=0)


def sampled(data, h=0.1):
    return fp.Scheme(s=0.5).solve(data, h=h, times=0)[0]


def cell_values(low=0.0):
    """Rough data, with gaps or strictly positive."""
    values = st.one_of(st.just(0.0), st.floats(0.001, 2), st.floats(low, 2).map(lambda x: round(x, 3)))
    lists = st.lists(values, min_size=2, max_size=24) | st.lists(st.floats(0.5, 2), min_size=2, max_size=24)
    return lists.filter(any).map(np.array)


ORDERS = st.floats(0.02, 0.98) | st.just(0.5)
EXPONENTS = st.floats(2, 5) | st.just(2.0)
