"""The leading eigenvalues and modes of a steady state, to a stated accuracy."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, final

import attrs
import numpy as np
from numpy.typing import NDArray

from fracpme.numerics.arrays import Array
from fracpme.results.plots.pictures import axes, line_style
from fracpme.results.state import State, state_of
from fracpme.results.tables import aligned_lines, html_table
from fracpme.steady.corrector import SAME_STATE, Root, ever_finer, moved_to, resolved
from fracpme.steady.discretization import Unresolvable
from fracpme.steady.dynamics import Dynamics
from fracpme.steady.eigenvalues import Eigenpairs, leading

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ALLOWANCE = 3  # the error of an eigenvalue is taken as this many times its change from coarser nodes
_DIFFERENCES = 1e-7  # of the scale of the eigenvalues: what the differences in the Jacobian may do to them
_SCALE_FROM = 4  # at least so many eigenvalues set that scale, since the first may all be near 0
_MOST_REFINEMENTS = 12  # for the sake of the modes. In a continuous spectrum they would spread for ever.


def _unwritable(values: Any) -> NDArray[Any]:
    copy = np.array(values)
    copy.setflags(write=False)
    return copy


@final
@attrs.frozen(eq=False, repr=False)
class Spectrum:
    """The leading eigenvalues of an equation that is linearised at a steady state. `stability` returns one.

    A perturbation along `modes[k]` grows like exp(`values[k]` t). It prints as a table.

    Attributes:
        values: The eigenvalues with the largest real parts, in falling order, and each as often as it occurs. The array
            is real, unless an eigenvalue is not. If the equation keeps the mass, so do the perturbations.
        modes: For each value a `State`, scaled so that max |u| = 1. For a pair of complex values, they are the real
            and the imaginary part of the mode of the first.
        error_estimate: The estimate of the largest absolute error of a value. It is measured and not proved.
        stable: Whether every real part is below 0 by more than the estimate. The eigenvalues of translations, which
            are listed as exactly 0, do not count.
        translations: The number of directions in which the state can move without ceasing to be steady.
    """

    values: NDArray[Any] = attrs.field(converter=_unwritable)
    modes: tuple[State, ...]
    error_estimate: float
    stable: bool
    translations: int

    def plot(self, *, ax: Axes | None = None, **style: Any) -> Axes:
        """Draws the eigenvalues in the complex plane, and returns the axes. To draw a mode, use `modes[k].plot()`.

        Args:
            ax: The matplotlib axes to draw on. By default a new figure is made.
            **style: Keywords of matplotlib's `plot`.
        """
        ax = axes(ax)
        ax.axvline(0, color="0.7", linewidth=0.8)
        ax.plot(self.values.real, self.values.imag, **line_style({"linestyle": "none", "marker": "o"}, style))
        ax.set(xlabel="Re λ", ylabel="Im λ")
        return ax

    def __reduce__(self) -> tuple[Any, ...]:
        return Spectrum, attrs.astuple(self, recurse=False)  # so that the values are read-only again

    def __repr__(self) -> str:
        lines = [line.rstrip() for line in aligned_lines(self._rows())]
        return "\n".join([*lines, self._verdict()])

    def _repr_html_(self) -> str:
        return html_table(self._rows(), [], [self._verdict()])

    def _rows(self) -> list[list[str]]:
        shifts = np.flatnonzero(self.values == 0)[: self.translations]
        rows = ([str(k), f"{value:.6g}", "translation" * (k in shifts)] for k, value in enumerate(self.values.tolist()))
        return [["mode", "eigenvalue", ""], *rows]

    def _verdict(self) -> str:
        if self.stable:
            verdict = "stable"
        elif self.values[0].real > self.error_estimate:
            verdict = "unstable"
        else:
            verdict = "marginal"
        return f"{verdict}, estimated error {self.error_estimate:.1e}"


def spectra(root: Root, count: int, accuracy: float) -> Iterator[tuple[Spectrum, float]]:
    """Ever better spectra of a steady state, each with the scale of its eigenvalues.

    Args:
        accuracy: That in v to which the modes are resolved at first. The state has been already.
    """
    wanted = max(count, _SCALE_FROM)
    root, coarse, are_resolved = with_resolved_modes(root, wanted, accuracy)
    for finer in ever_finer(root, accuracy):
        fine = leading(finer, wanted, with_vectors=True)
        scale = float(np.abs(fine.values[:wanted]).max())
        error = _ALLOWANCE * _change(coarse, fine, count) + _DIFFERENCES * scale
        yield _spectrum(finer.dynamics, fine, count, error), scale
        if not are_resolved:
            raise Unresolvable("a mode is not smooth, or spreads ever further as in a continuous spectrum")
        coarse = fine


def with_resolved_modes(root: Root, count: int, accuracy: float) -> tuple[Root, Eigenpairs, bool]:
    """The steady state on nodes that hold its first modes too; its eigenvalues there; and whether that succeeded."""
    for _ in range(_MOST_REFINEMENTS):
        pairs = leading(root, count, with_vectors=True)
        dynamics = root.dynamics
        finer = dynamics
        for mode in _real_modes(pairs)[:count].reshape(-1, *root.density.shape):
            scaled = finer.carried(mode, dynamics) * (dynamics.size(root.density) / dynamics.space.in_v(np.abs(mode)))
            space = finer.space.refined(scaled, accuracy * dynamics.size(root.density), [])
            finer = finer.on(space) if space else finer
        if finer is dynamics:
            return root, pairs, True
        if not (moved := resolved(moved_to(root, finer), accuracy, SAME_STATE)):
            break
        root = moved
    return root, leading(root, count), False


def _change(coarse: Eigenpairs, fine: Eigenpairs, count: int) -> float:
    """How far the first values have moved. Two with nearly the same real part may have changed places."""
    if len(coarse.values) < count or len(coarse.translations) != len(fine.translations):
        return math.inf
    count = max(count - len(fine.translations), 1) if fine.values[0].real < 0 else count
    to_nearest = np.abs(fine.values[:count, None] - coarse.values).min(axis=1)
    of_real_parts = np.abs(fine.values[:count].real - coarse.values[:count].real)
    return float(np.maximum(to_nearest, of_real_parts).max())


def _real_modes(pairs: Eigenpairs) -> Array:
    is_second = pairs.values[: len(pairs.vectors), None].imag < 0
    return np.where(is_second, -pairs.vectors.imag, pairs.vectors.real)


def _spectrum(dynamics: Dynamics, pairs: Eigenpairs, count: int, error: float) -> Spectrum:
    modes = np.vstack([pairs.translations, _real_modes(pairs)])
    values = np.append(np.zeros(len(pairs.translations)), pairs.values[: len(pairs.vectors)])
    order = np.argsort(-values.real, kind="stable")[:count]
    values = np.where(np.abs(values.imag) > error, values, values.real)[order]
    states = tuple(_as_state(dynamics, mode.reshape(dynamics.space.volumes.shape)) for mode in modes[order])
    is_stable = bool(pairs.values[0].real < -error)
    return Spectrum(values if values.imag.any() else values.real, states, error, is_stable, len(pairs.translations))


def _as_state(dynamics: Dynamics, mode: Array) -> State:
    height = math.copysign(dynamics.space.shape(mode, True).maximum(), mode.flat[np.abs(mode).argmax()])
    return state_of(math.inf, dynamics.space.shape(mode / height, True))
