import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fracpme as fp


@given(st.floats(1.01, 3), st.floats(-12, 0), st.floats(-30, 6))
def test_regularized_keeps_its_digits(m, log_epsilon, log_u):
    epsilon, u = 10**log_epsilon, 10**log_u
    with mp.workdps(60):
        expected = (mp.mpf(u) + epsilon) ** (m - 1) - mp.mpf(epsilon) ** (m - 1)
    assert fp.Regularized(m, epsilon)(np.array([u]))[0] == pytest.approx(float(expected), rel=1e-12, abs=0)


@pytest.mark.parametrize(("m", "lipschitz"), [(1, True), (1.5, False), (2, True), (3, True), (4, True)])
def test_power(m, lipschitz):
    u = np.array([0.5, 3])
    np.testing.assert_allclose(fp.Power(m)(u), u ** (m - 1.0))
    assert fp.Power(m).lipschitz is lipschitz
