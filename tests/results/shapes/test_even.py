"""States on even cells, in the whole space and between walls."""

import numpy as np
import pytest

import fracpme as fp


@pytest.fixture(scope="module", params=["walls", "reflecting"])
def scheme(request):
    return fp.Scheme(s=0.5, **{request.param: (0.1, 1.3)})


@pytest.fixture(scope="module")
def solution(scheme):
    return scheme.solve(fp.Box(0.1, 1.3) + fp.Box(0.7, 1.3), h=0.075, times=[0, 0.1, 0.2])


def test_values_between_and_beyond_the_nodes():
    state = fp.State(0, fp.Grid(0.1, [2], [2]), [1, 3], [[0.5, 0.25]])
    assert state.u([0.1, 0.2, 0.25, 0.3, 0.4, np.inf]).tolist() == [0, 1, 1, 3, 0, 0]
    np.testing.assert_allclose(state.v([-np.inf, 0, 0.35, 9, np.inf]), [0, 0.5, 0.75, 0.9, 1.15])
    assert isinstance(state.u(0.3), float) and isinstance(state.v(0.3), float)
    with pytest.raises(ValueError, match=r"x\[1\] is NaN"):
        state.u([0, np.nan])
    for array in (state.density, state.cumulative, state.escaped):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


def test_u_has_a_value_on_both_walls_and_pictures_end_there(solution):
    assert solution.u([0.09, 0.1, 1.3, 1.31], t=0) == pytest.approx([0, 1, 2, 0])
    x, u = solution.plot().lines[0].get_data()
    assert x[[0, -1]] == pytest.approx([0.1, 1.3]) and u.min() == pytest.approx(1)


def test_xarray_spans_the_box_and_reads_back(scheme, solution):
    u = solution.to_xarray().u
    np.testing.assert_allclose(u.integrate("x"), 1.8, rtol=1e-13)
    np.testing.assert_allclose(u.x[[0, -1]], [0.1, 1.3])
    np.testing.assert_allclose(scheme.solve(u[-1], h=0.075, times=0)[0].density, solution[-1].density, rtol=1e-12)


def test_a_saved_run_keeps_its_walls_and_resumes(scheme, solution, tmp_path):
    solution.save(tmp_path / "run.nc")
    loaded = fp.load(tmp_path / "run.nc")
    assert loaded[-1].grid == solution[-1].grid and loaded.u(1.3) == solution[-1].density[-1]
    ours, theirs = (scheme.solve(run[1], h=0.075, times=0.2)[0] for run in (solution, loaded))
    assert np.array_equal(ours.density, theirs.density) and (np.diff(fp.energy(loaded, scheme)) < 0).all()


def test_runs_at_two_spacings_are_compared(scheme, solution):
    finer = scheme.solve(solution[0], h=0.025, times=0)
    assert fp.compare(solution[0], finer).v_sup < 1e-14
    assert max(fp.compare(solution[0], fp.Box(0.1, 1.3) + fp.Box(0.7, 1.3)).values()) < 1e-13
