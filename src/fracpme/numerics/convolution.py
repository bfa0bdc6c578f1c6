"""Convolution on the whole lattice, by one zero-padded real FFT pair."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
import scipy.fft
import scipy.fftpack
from numpy.typing import NDArray

from fracpme.numerics.arrays import Array, along


def fast_size(n: int) -> int:
    """The least size from n up that is quick to convolve."""
    return int(scipy.fft.next_fast_len(n, real=True) or n)


class Convolution:
    """Convolves arrays of a fixed shape with a fixed kernel. Padding to twice their sizes avoids wrap-around."""

    def __init__(self, spectrum: NDArray[Any]) -> None:
        self._spectrum = spectrum

    @classmethod
    def odd(cls, kernel: Array) -> Self:
        """y_i = Σ_{k≥1} kernel[k-1] (x_{i-k} - x_{i+k-1}): from up to len(kernel) cells to their edges."""
        return cls(scipy.fft.rfft(np.concatenate([-kernel[:1], kernel, -kernel[:0:-1]])))

    @classmethod
    def even(cls, kernel: Array) -> Self:
        """y_i = Σ_j kernel[|i - j|] x_j, with |·| taken on each axis, for offsets within the kernel's shape."""
        spectrum = np.asarray(scipy.fft.dctn(kernel, type=1))
        for axis in range(kernel.ndim - 1):
            spectrum = np.concatenate([spectrum, spectrum[along(axis, slice(-2, 0, -1))]], axis=axis)
        return cls(spectrum)

    @classmethod
    def centred(cls, kernel: Array) -> Self:
        """y_i = Σ_j kernel[i - j] x_j, for a kernel that holds the offsets from -n to n and is even as a whole."""
        return cls(scipy.fft.rfftn(np.fft.ifftshift(kernel[(slice(-1),) * kernel.ndim])).real)

    def __add__(self, other: Self) -> Self:
        """The convolution with the sum of two kernels of the same size, at the cost of one."""
        return type(self)(self._spectrum + other._spectrum)

    def __call__(self, values: Array, shape: tuple[int, ...]) -> Array:
        """The first `shape` entries of the convolution.

        It works in place in one block. Several large temporaries would be given back to the system after each call,
        and faulted in again at the next. Only `fftpack` transforms real data in place. It packs the spectrum as r0, r1,
        i1, r2, i2 …, so with one more entry at each end, and r0 moved to the first, a row holds the complex spectrum.
        """
        spectrum = np.zeros(self._spectrum.shape, np.complex128)
        lines = [spectrum]  # along each axis, those that hold values at first, and that are asked for in the end
        for axis in range(len(shape) - 1):
            lines.append(lines[-1][along(axis, slice(shape[axis]))])
        rows = lines.pop().view(np.float64)
        packed, columns = rows[..., 1:-1], rows.T
        packed[..., : values.shape[-1]] = values
        _in_place(scipy.fftpack.rfft, packed, -1)
        columns[0], columns[1] = columns[1], 0
        for axis in reversed(range(len(lines))):
            _in_place(scipy.fft.fft, lines[axis], axis)
        spectrum *= self._spectrum
        for axis in range(len(lines)):
            _in_place(scipy.fft.ifft, lines[axis], axis)
        columns[1] = columns[0]
        return np.array(scipy.fftpack.irfft(packed, overwrite_x=True)[..., : shape[-1]])


def _in_place(transform: Callable[..., NDArray[Any]], values: NDArray[Any], axis: int) -> None:
    result = transform(values, None, axis, overwrite_x=True)
    if not np.may_share_memory(result, values):  # another backend of SciPy may decline to overwrite
        values[...] = result
