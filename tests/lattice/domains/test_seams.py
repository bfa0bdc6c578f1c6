"""Tables of one period on a torus."""

import numpy as np
import pytest
import xarray as xr

import fracpme as fp

TURN = (0, 2 * np.pi)


def mass_on_torus(data, dim=1):
    return fp.Scheme(s=0.5, periodic=[TURN] * dim).solve(data, h=TURN[1] / 32, times=0)[0].mass


@pytest.mark.parametrize("endpoint", [True, False])
@pytest.mark.parametrize("warp", [0, 0.3])
def test_the_ends_of_one_period_count_once(endpoint, warp):
    x = np.linspace(*TURN, 33, endpoint=endpoint)
    x += warp * np.sin(x)
    line = xr.DataArray(1 + np.cos(x) / 2, {"x": x})
    accuracy = 1e-3 if warp else 1e-12
    assert mass_on_torus(line) == pytest.approx(2 * np.pi, rel=accuracy)
    assert mass_on_torus(line * line.rename(x="y"), 2) == pytest.approx(4 * np.pi**2, rel=2 * accuracy)


def test_a_table_that_does_not_fit_the_period_warns_and_the_remedy_works():
    x = np.linspace(*TURN, 33)
    u = 1 + np.cos(x) / 2
    with pytest.warns(fp.FracPMEWarning, match="repeat the first value"):
        mass_on_torus(2 * fp.Samples(x[:-1], u[:-1]))
    with pytest.warns(fp.FracPMEWarning, match="leave out the last"):
        mass_on_torus(u)
    assert [mass_on_torus(fp.Samples(x, u)), mass_on_torus(u[:-1])] == pytest.approx([2 * np.pi] * 2)
