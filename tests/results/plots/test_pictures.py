import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
from profiles import smooth_state, solution_of
from scipy import stats

import fracpme as fp

EXACT = fp.Barenblatt(0.5, t0=0)


@pytest.fixture(scope="module")
def solution():
    return fp.Scheme(s=0.5).solve(EXACT, h=2**-5, times=np.linspace(0, 1, 11))


@pytest.mark.parametrize("quantity", ["u", "v"])
def test_profiles(solution, quantity):
    ax = plt.subplots()[1]
    assert solution[-1].plot(quantity, ax=ax, exact=EXACT, color="red") is ax
    (x, ours), (fine, theirs) = (line.get_data() for line in ax.lines[:2])
    np.testing.assert_allclose(ours, getattr(solution, quantity)(x))
    np.testing.assert_allclose(theirs, getattr(EXACT, quantity)(fine, t=1))
    assert len(solution.plot(quantity).lines) == 11
    assert solution.plot_spacetime(quantity).collections[0].get_array().shape[0] == 11


def test_animation(solution, tmp_path):
    from PIL import Image

    solution[::5].animate(exact=EXACT).save(tmp_path / "run.gif", writer="pillow", dpi=30)
    with Image.open(tmp_path / "run.gif") as image:
        assert image.n_frames == 3


@pytest.mark.parametrize("dim", [2, 3])
def test_pictures_in_more_dimensions(dim):
    solution = fp.Scheme(s=0.5).solve(fp.Box((0, 0, 0)[:dim], (4, 1, 1)[:dim]), h=0.25, times=[0, 0.01])
    image = solution[0].plot().images[0]
    assert (image.get_array() == 1).sum(axis=1).max() == 16 and image.origin == "lower"
    assert solution[0].plot("radial").lines[0].get_ydata()[0] == 1
    assert "<script" in solution.animate(ax=plt.subplots(dpi=20)[1]).to_jshtml()
    if dim == 3:
        assert solution[0].plot(x=2).get_xlabel() == "y"


def test_a_missing_extra_is_named(solution, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(ImportError, match=r"fracpme\[plot\]"):
        solution.plot()
    with pytest.raises(fp.FracPMEError, match=r"fracpme\[xarray\]"):
        solution.to_xarray()


@pytest.mark.parametrize("style", [{"ds": "default"}, {"c": "red", "lw": 3, "ls": ":"}, {"ms": 8, "label": "mine"}])
def test_matplotlib_aliases(solution, style):
    study, ax = fp.convergence(fp.Scheme(s=0.5), EXACT, h=[0.5, 0.25]), plt.subplots(dpi=20)[1]
    solution[:2].animate(ax=ax, **style).to_jshtml()
    for each in (ax, solution.plot(**style), study.plot(**style)):
        assert {name: getattr(each.lines[0], f"get_{name}")() for name in style} == style


def test_a_shifted_solution_is_drawn_and_other_data_is_refused(solution):
    x, u = solution[-1].plot(exact=EXACT.shifted(0.1)).lines[1].get_data()
    np.testing.assert_allclose(u, EXACT.u(x - 0.1, t=1))
    with pytest.raises(TypeError, match="or a Formula"):
        solution.plot(exact=fp.Box(0, 1))


def test_pictures_of_a_run_that_grows_a_millionfold():
    states = [fp.State(100.0**k, fp.Grid(10.0**k, [-8], [16]), np.full(16, 0.1**k)) for k in range(7)]
    solution = fp.Solution(states, fp.Stats(0, 0, 0), {})
    ax = solution.plot()
    assert (ax.get_xscale(), ax.get_yscale()) == ("symlog", "log")
    assert [line.get_ydata().max() for line in ax.lines] == [0.1**k for k in range(7)]
    ax = solution.plot_spacetime()
    np.testing.assert_allclose(ax.collections[0].get_array().max(axis=1), 0.1 ** np.arange(7), rtol=1e-6)
    assert ax.get_yscale() == "log"
    ax = plt.subplots()[1]
    animation = solution[::6].animate(ax=ax)
    first = ax.get_xlim()[1]
    animation.to_jshtml()
    assert ax.get_xlim()[1] == pytest.approx(1e6 * first)


def test_signed_data_that_grows_gets_scales_of_both_signs():
    dipole = np.repeat([1.0, -1.0], 8)
    solution = solution_of(*(fp.State(100.0**k, fp.Grid(10.0**k, [-8], [16]), dipole / 10**k) for k in range(4)))
    ax = solution.plot()
    assert (ax.get_yscale(), ax.get_ylim()) == ("symlog", (-3, 3))
    assert solution.plot_spacetime().collections[0].get_clim() == pytest.approx((-1, 1))
    assert solution.plot_spacetime(vmax=0.5).collections[0].get_clim() == pytest.approx((-1, 0.5))


def test_a_point_mass_does_not_flatten_the_later_curve():
    point, later = fp.State(0, fp.Grid(0.01, [0], [1]), [100]), fp.State(1, fp.Grid(0.01, [0], [100]), np.ones(100))
    assert 1 < solution_of(point, later).plot().get_ylim()[1] < 2


def test_the_exact_solution_is_drawn_on_a_slice_through_space():
    exact = fp.Formula(lambda x, y, z: np.maximum(1 - x * x - (y - 1) ** 2 - z * z, 0), [(-1, 1), (0, 2), (-1, 1)])
    state = fp.State(0, fp.Grid(0.125, [-8, 0, -8], [16] * 3), np.ones([16] * 3))
    contours = state.plot(exact=exact, x=0.5).collections[0]
    level, (y, z) = contours.levels[2], contours.get_paths()[2].vertices.T
    np.testing.assert_allclose(0.75 - (y - 1) ** 2 - z * z, level, atol=0.01)


def test_a_picture_shows_the_whole_torus():
    solution = fp.Scheme(s=0.5, periodic=(0.1, 8.1)).solve(fp.Box(4, 4.5), h=0.125, times=0)
    assert solution.plot().lines[0].get_xdata()[[0, -1]] == pytest.approx([0.1, 8.1])


def test_a_smooth_steady_state_is_drawn_as_a_curve():
    ax = smooth_state(stats.semicircular(), t=np.inf).plot(exact=fp.Barenblatt(0.5))
    x, u = ax.lines[0].get_data()
    assert ax.lines[0].get_drawstyle() == "default" and ax.lines[0].get_label() == "steady state"
    np.testing.assert_allclose(u, stats.semicircular.pdf(x), atol=1e-4)
