import numpy as np
import pytest
import scipy.fft
import scipy.signal

from fracpme.numerics.convolution import Convolution


@pytest.mark.parametrize("shape", [(3,), (8,), (45,), (4, 9), (5, 3, 4)])
@pytest.mark.parametrize("overwrites", [True, False])
def test_a_result_is_right_and_outlives_later_calls(shape, overwrites, monkeypatch):
    if not overwrites:  # as another backend of SciPy may not
        monkeypatch.setattr(scipy.fft, "fft", lambda x, n, axis, overwrite_x: np.fft.fft(x, n, axis))
    kernel, *data = np.random.default_rng(shape).normal(size=(3, *shape))
    convolution = Convolution.even(np.pad(kernel, (0, 1)))
    results = [convolution(values, shape) for values in data]
    both_sides = np.pad(kernel, [(n - 1, 0) for n in shape], mode="reflect")
    expected = [scipy.signal.convolve(both_sides, values, "valid", "direct") for values in data]
    np.testing.assert_allclose(results, expected, atol=1e-13)
