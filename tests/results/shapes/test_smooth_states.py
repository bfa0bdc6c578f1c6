import copy
import math
import pickle

import attrs
import numpy as np
import pytest
from profiles import smooth_state
from scipy import stats

import fracpme as fp
from fracpme.results.gaps import largest_gap
from fracpme.results.state import shape_of, with_time

SEMICIRCLE, CAUCHY = stats.semicircular(), stats.cauchy()
X = np.linspace(-0.99, 0.99, 23)


@pytest.mark.parametrize("mass", [2, -1e-12])
@pytest.mark.parametrize(("law", "tails"), [(SEMICIRCLE, math.inf), (CAUCHY, 1)])
def test_values_and_cells_come_from_the_profile(law, tails, mass):
    state = smooth_state(law, masses=[mass], tails=(tails, tails))
    np.testing.assert_allclose(state.v(X) / mass, law.cdf(X), atol=1e-10)
    np.testing.assert_allclose(state.u(X) / mass, law.pdf(X), atol=1e-8)
    assert isinstance(state.u(0), float) and isinstance(state.v(0), float)
    edges = state.grid.edges()
    assert 512 <= state.grid.size <= 1026 and not state.density.flags.writeable
    np.testing.assert_allclose(state.density * state.grid.h / mass, np.diff(law.cdf(edges)), atol=1e-10)
    np.testing.assert_allclose(state.escaped[0] / mass, [law.cdf(edges[0]), law.sf(edges[-1])], atol=1e-10)
    assert attrs.evolve(state).mass == pytest.approx(mass, rel=1e-14, abs=0)


def test_copies_keep_the_profile_and_states_built_from_the_fields_do_not():
    state = smooth_state(SEMICIRCLE)
    for same in (pickle.loads(pickle.dumps(state)), copy.deepcopy(state), with_time(state, math.inf)):
        assert same.u(X).tobytes() == state.u(X).tobytes() and shape_of(same).lattice is None
    for cells in (attrs.evolve(state, t=2), fp.State(*attrs.astuple(state, recurse=False))):
        assert cells.u(0.5) == cells.u(0.5001) and shape_of(cells).lattice == state.grid
    with pytest.raises(AttributeError):
        state.t = 1


def test_the_gap_between_profiles_and_cells():
    state, moved = smooth_state(SEMICIRCLE), smooth_state(stats.semicircular(1e-7), step=0.13)
    assert largest_gap(state, moved) == pytest.approx(1e-7 * 2 / math.pi, rel=0.01)
    cells, x = fp.State(0, fp.Grid(0.25, [-4], [8]), np.diff(SEMICIRCLE.cdf(np.arange(-4, 5) / 4)) * 4), X / 5 - 0.8
    assert largest_gap(cells, state) == pytest.approx(np.abs(cells.v(x) - SEMICIRCLE.cdf(x)).max(), rel=0.02)


def test_a_profile_shape_of_has_its_tails():
    data, grid = shape_of(smooth_state(CAUCHY, tails=(1, 1))), fp.Grid(100, [0], [3])
    np.testing.assert_allclose(data.cell_averages(grid) * 100, np.diff(CAUCHY.cdf(grid.edges())), rtol=1e-6)
    np.testing.assert_allclose(data.outside(grid), [[0.5, CAUCHY.sf(300)]], rtol=1e-6)
    for tolerance in (1e-3, 1e-16):
        np.testing.assert_allclose(data.support(tolerance), np.array([-1, 1]) / np.tan(np.pi * tolerance / 2), rtol=0.2)


def test_u_is_smooth_where_two_masses_have_merged():
    equation, data = fp.Equation(s=0.75), fp.Dirac(at=-0.5) + fp.Dirac(at=0.5)
    state = fp.solve(equation, data, times=2, tol=1e-5, method="particles")[0]
    cells = fp.Scheme(equation, gradient="muscl", stepper="rkl2").solve(data, h=2**-5, times=2)[0]
    x = np.concatenate([[0], np.geomspace(1e-10, 1e-2, 50), -np.geomspace(1e-10, 1e-2, 50)])
    np.testing.assert_allclose(state.u(x), cells.u(0), rtol=1e-3)


def test_resuming_from_a_saved_profile_keeps_its_accuracy(tmp_path):
    equation, exact = fp.Equation(s=0.25), fp.Barenblatt(0.25, t0=0)
    fp.solve(equation, exact, times=1, tol=1e-9).save(tmp_path / "run.nc")
    assert fp.compare(fp.solve(equation, fp.load(tmp_path / "run.nc")[-1], times=2, tol=1e-9), exact).v_sup < 1e-9
