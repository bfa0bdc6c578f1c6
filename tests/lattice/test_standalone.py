"""Copies of `Scheme.system`, and threads that share one."""

import copy
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import fracpme as fp

CASES = [
    ({}, (16,)),
    ({"periodic": (0, 4), "gradient": "muscl"}, (16,)),
    ({"reflecting": (0, 4), "interaction": np.abs, "diffusion": np.square}, (16,)),
    ({"walls": [(0, 1), (0, 2)]}, (4, 8)),
]


def system_of(keywords, shape):
    return fp.Scheme(s=0.5, **keywords).system(fp.Grid(0.25, [0] * len(shape), shape))


@pytest.mark.parametrize(("keywords", "shape"), CASES)
@pytest.mark.parametrize("copied", [copy.copy, copy.deepcopy, lambda system: pickle.loads(pickle.dumps(system))])
def test_a_copy_has_the_same_rates(keywords, shape, copied):
    system = system_of(keywords, shape)
    earlier, u = np.random.default_rng(0).uniform(size=(2, *shape))
    system.rate(earlier, 0)
    assert np.array_equal(copied(system).rate(u, 0), system.rate(u, 0))


@pytest.mark.parametrize(("name", "keywords"), [("system", {}), ("walled_system", {"walls": (0, 4)})])
def test_a_system_that_a_release_pickled_has_the_right_rates(name, keywords):
    """The file holds `system_of(keywords, (16,))`, as the release with format version 3 pickled it."""
    pytest.importorskip("numpy._core", reason="this NumPy cannot read the arrays that NumPy 2 pickles")
    old, u = pickle.loads(Path(__file__).with_name(f"released_{name}.pickle").read_bytes()), np.arange(16.0)
    assert np.array_equal(old.rate(u, 0), system_of(keywords, (16,)).rate(u, 0))


def test_a_stepper_may_copy_the_system_of_a_run():
    class Copying(fp.TimeStepper):
        def step(self, system, density, t, tau):
            half = density + tau / 2 * system.rate(density, t)
            rate = system.rate(density, t)
            twin = copy.deepcopy(system)
            assert np.array_equal(twin.rate(half, t), system.rate(half, t))
            return density + tau * rate

    assert fp.Scheme(s=0.5, stepper=Copying()).solve(fp.Box(-1, 1), h=0.25, times=0.2).stats.steps > 0


@pytest.mark.parametrize(("keywords", "shape"), CASES)
def test_threads_may_share_a_system_and_its_jacobian(keywords, shape):
    system, states = system_of(keywords, shape), np.random.default_rng(0).uniform(size=(40, *shape))
    jacobian = system.jacobian(states[0], 0)

    def results(u):
        return np.hstack([system.rate(u, 0).ravel(), jacobian @ u.ravel(), system.euler_step(u, 0)])

    expected, interval = list(map(results, states)), sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as threads:
            assert np.array_equal(list(threads.map(results, states)), expected)
    finally:
        sys.setswitchinterval(interval)
