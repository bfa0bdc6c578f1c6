"""Profiles built from the exact quantiles of known laws, against those laws."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as some
from scipy import stats
from scipy.special import ndtr

from fracpme.results.shapes.smooth.profile import Profile

LABELS = 0.2 * np.arange(-30, 31)


def quantiles(law):
    return np.where(LABELS < 0, law.ppf(ndtr(LABELS)), law.isf(ndtr(-LABELS)))


def profile_of(laws, masses, **ends):
    x = np.concatenate([quantiles(law) for law in laws])
    counts, spacings = (len(LABELS),) * len(laws), np.full(len(laws), 0.2)
    return Profile(np.array(masses, dtype=float), counts, spacings, np.diff(x), 30, x[30], **ends)


@pytest.mark.parametrize("mass", [3.0, -1e-12])
def test_a_semicircle_is_recovered_between_the_particles_and_up_to_its_fronts(mass):
    law = stats.beta(1.5, 1.5, loc=-1, scale=2)
    profile, x = profile_of([law], [mass]), np.linspace(-1.2, 1.2, 2001)
    with np.errstate(all="raise"):
        u, v, above = profile.u(x), profile.v(x), profile.above(x)
    assert np.abs(v / mass - law.cdf(x)).max() < 1e-10
    assert np.abs(above / mass - law.sf(x)).max() < 1e-10
    assert np.abs(u / mass - law.pdf(x))[np.abs(x) < 0.99].max() < 1e-8
    assert profile.support == pytest.approx((-1, 1), abs=1e-8)  # a hundredth of the way from the last particle
    shares = np.linspace(0, 1, 101)
    assert profile.quantile(shares) == pytest.approx(law.ppf(shares), abs=1e-8)
    assert profile.u(2).shape == () and profile.u(2) == 0
    assert profile.v([-np.inf, np.inf]).tolist() == [0, mass]


def test_a_power_law_goes_on_beyond_the_last_particle():
    law = stats.t(3)
    profile = profile_of([law], [1], tails=(3, 3), covered=(-np.inf, np.inf))
    x = np.geomspace(1, 1e12, 50)
    assert profile.support == (-np.inf, np.inf)
    assert profile.u(-x) == pytest.approx(law.pdf(x), rel=1e-3, abs=0)
    assert profile.above(x) == pytest.approx(law.sf(x), rel=1e-3, abs=0)
    assert profile.u(np.inf) == 0 and profile.quantile(1) == np.inf


def test_pieces_that_touch_leave_no_hole_and_pieces_apart_do():
    profile = profile_of([stats.uniform(-1, 1), stats.uniform(0, 2), stats.uniform(3, 1)], [1, 2, 5])
    assert profile.limits == pytest.approx(np.array([[-1, 0], [0, 2], [3, 4]]), abs=1e-9)
    x = [-0.5, -1e-10, profile.limits[0, 1], 1e-10, 2.5, 3.5]
    assert profile.u(x) == pytest.approx([1, 1, 1, 1, 0, 5], rel=1e-5)
    assert profile.v(x) == pytest.approx([0.5, 1, 1, 1, 3, 5.5], abs=1e-9)
    assert profile.density(1, [-7.0, 0.0]) == pytest.approx([1, 1], rel=1e-5)
    assert profile.density(1, 7.0) == pytest.approx(1, rel=0.05)  # a free front is extrapolated


def test_arrays_and_pickles_restore_every_bit_and_damaged_arrays_are_refused():
    profile, x = profile_of([stats.norm()], [2], covered=(-np.inf, np.inf)), np.linspace(-9, 9, 99)
    for copy in Profile.from_arrays(profile.to_arrays()), pickle.loads(pickle.dumps(profile)):
        assert np.array_equal(copy.u(x), profile.u(x))
    for damage in {"gaps": profile.gaps[1:]}, {"gaps": -profile.gaps}:
        with pytest.raises(ValueError, match="profile"):
            Profile.from_arrays(profile.to_arrays() | damage)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(some.lists(some.floats(-6, 6), min_size=17, max_size=17))
def test_v_increases_and_passes_through_the_particles_however_rough_the_gaps(logs):
    profile = Profile(np.array([1.0, 2.0]), (9, 9), np.array([0.7, 0.5]), np.exp(logs), 4, 0.0)
    x = np.sort(np.append(profile.positions, np.linspace(*profile.support, 500)))
    assert np.diff(profile.v(x)).min() > -1e-9 and profile.u(x).min() >= 0
    expected = np.append(ndtr(profile.labels(0)), 1 + 2 * ndtr(profile.labels(1)))
    assert profile.v(profile.positions) == pytest.approx(expected, abs=1e-7)
