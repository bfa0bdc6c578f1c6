"""The leading eigenvalues of the equation, linearised at a steady state."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fracpme.methods import prices
from fracpme.methods.estimate import ROUND_OFF
from fracpme.methods.prices import on_cells
from fracpme.numerics.arrays import Array
from fracpme.steady.corrector import Bordered, Root
from fracpme.steady.discretization import Unresolvable
from fracpme.steady.dynamics import Dynamics

_DROWNED = 1e-10  # of the largest eigenvalue of the inverse. Smaller ones are round-off, or belong to the border.
_MARGINAL = 1e-8  # of the typical rate: a smaller eigenvalue may be 0
_WIDE_NODES = 0.25  # this quantile of the diagonal of the Jacobian stands for the wide elements, not the tiny ones
_MORE = 2  # the eigenvalues that are found beyond those that are asked for, to complete a pair or to tell an order
_FEW_NODES = 350  # in the plane, up to so many nodes all eigenvalues are found
_BLOCK = 8  # the further vectors in each block of Arnoldi's method
_CONVERGED = 1e-9  # the relative residual of an eigenvalue of the inverse
_BLOCKS_PER_CHECK = 3  # of the residuals, which takes a dense eigenvalue problem

Complex: TypeAlias = NDArray[np.complex128]


class Eigenpairs(NamedTuple):
    """Eigenvalues in the falling order of their real parts. Those of the mass and the translations are left out.

    Attributes:
        vectors: A row for each, if they were asked for.
        translations: As `Dynamics.translations`.
        typical: About the rate of the longest waves, which is the scale of the round-off in the values.
    """

    values: Complex
    vectors: Complex
    translations: Array
    typical: float

    @property
    def is_unstable(self) -> bool:
        """Whether a perturbation grows, beyond doubt from round-off."""
        return bool(self.values[0].real > _MARGINAL * self.typical)


def round_off(pairs: Eigenpairs) -> float:
    """The error of a state from round-off: that over the least eigenvalue, or at a pitchfork its cube root."""
    slowest = float(np.abs(pairs.values).min()) / pairs.typical
    return ROUND_OFF / max(slowest, math.pow(ROUND_OFF, 2 / 3))


def leading(root: Root, count: int, *, with_vectors: bool = False, jacobian: Array | None = None) -> Eigenpairs:
    """At least the first `count` eigenvalues, as far as the nodes have so many."""
    dynamics = root.dynamics
    density = root.density
    jacobian = dynamics.jacobian(density, order=2) if jacobian is None else jacobian
    translations = dynamics.translations(density)
    rate_of_short_waves = float(np.quantile(np.abs(jacobian.diagonal()), _WIDE_NODES))
    typical = rate_of_short_waves / max(density.shape) ** 2
    # They come from the inverse of J - shift. In J itself, the round-off of tiny elements would swamp them.
    is_dense = density.ndim == 1 or density.size <= _FEW_NODES
    shift = typical if is_dense else typical * max(density.shape)
    inverse = Bordered(root, jacobian, translations, shift=shift)
    if is_dense:
        values, vectors = _falling(dynamics, inverse.solve(np.eye(density.size)), shift, with_vectors)
    else:
        values, vectors = _by_arnoldi(dynamics, inverse, shift, count + _MORE)
    vectors = vectors[: count + _MORE if with_vectors else 0]
    if with_vectors:  # so far they are eigenvectors only up to a translation
        excess = vectors @ jacobian.T - values[: len(vectors), None] * vectors
        along = excess @ (translations * dynamics.space.volumes.ravel()).T
        divisors = np.where(np.abs(values) > _DROWNED * typical, values, np.inf)[: len(vectors), None]
        vectors = vectors + along / divisors @ translations
    return Eigenpairs(values, vectors, translations, typical)


def _falling(dynamics: Dynamics, inverse: Array, shift: float, with_vectors: bool) -> tuple[Complex, Complex]:
    """The eigenvalues of J, given the inverse of J - shift; and a row for each, its vector if that is asked for."""
    if not np.isfinite(inverse).all():
        raise Unresolvable("the linearised equation is singular")
    dynamics.work.spend((1 + with_vectors) * on_cells(prices.DENSE_EIGENVALUES, len(inverse)))
    inverted, vectors = np.linalg.eig(inverse) if with_vectors else (np.linalg.eigvals(inverse), inverse)
    (kept,) = np.nonzero(np.abs(inverted) > _DROWNED * np.abs(inverted).max())
    values = (shift + 1 / inverted[kept]).astype(np.complex128)
    order = np.lexsort((-values.imag, -values.real))
    return values[order], vectors.T[kept[order]].astype(np.complex128)


def _by_arnoldi(dynamics: Dynamics, inverse: Bordered, shift: float, count: int) -> tuple[Complex, Complex]:
    """The first `count`, by Arnoldi's method in blocks.

    SciPy's `eigs` works with single vectors, and so misses copies of the multiple eigenvalues that a square has.
    """
    n = dynamics.space.volumes.size
    width = count + _BLOCK
    basis = images = np.zeros((n, 0))
    block = np.random.default_rng(0).standard_normal((n, width))
    while basis.shape[1] + _BLOCKS_PER_CHECK * width < n / 2:
        for _ in range(_BLOCKS_PER_CHECK):
            dynamics.spend(prices.DENSE_SOLVE, width)
            for _ in range(2):  # once would leave the round-off of what cancels
                block = np.linalg.qr(block - basis @ (basis.T @ block))[0].astype(np.float64)
            basis = np.hstack([basis, block])
            block = inverse.solve(block)
            images = np.hstack([images, block])
        values, small = _falling(dynamics, basis.T @ images, shift, with_vectors=True)
        values = values[:count]
        small = small[:count]  # the vectors, in the coordinates of the basis
        vectors = small @ basis.T
        residuals = (values[:, None] - shift) * (small @ images.T) - vectors
        if np.linalg.norm(residuals, axis=1).max() <= _CONVERGED:
            return values, vectors
    return _falling(dynamics, inverse.solve(np.eye(n)), shift, with_vectors=True)
