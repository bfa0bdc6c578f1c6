"""Mixtures to a stated accuracy."""

import importlib
import pickle
from pathlib import Path

import numpy as np
import pytest

import fracpme as fp

HALF = fp.Equation(s=0.5)
WHOLE = fp.Barenblatt(0.5)
BOXES = [fp.Box(-1, 0), fp.Box(0, 0.5, 2)]
REPELLING = fp.Mixture([HALF] * 2, pressure=[[2, 1], [1, 2]])
X = np.linspace(-4, 4, 801)


class Nothing(fp.Term):
    """A term of one's own keeps a mixture on even cells."""

    depends_on_time = depends_on_density = False

    def velocity(self, system, density, t, axis):
        return 0.0


ON_EITHER_CELLS = pytest.mark.parametrize("terms", [(), (Nothing,)], ids=["adaptive", "even"])


@pytest.fixture
def random_mixtures(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "examples/benchmarks")
    return importlib.import_module("random_mixtures")


def test_a_slice_of_the_random_mixtures(random_mixtures):
    families = [family for family in random_mixtures.FAMILIES if "light" not in family and family != "uncoupled"]
    outcomes = [random_mixtures.measure(500, family, 1, max_work=0.001) for family in families]
    assert [each for each in outcomes if each.broken or each.estimate == 1] == []


@ON_EITHER_CELLS
def test_one_species_turns_into_another_and_the_states_resume(terms):
    species = [fp.Equation(s=0.5, terms=terms)] * 2
    mixture = fp.Mixture(species, pressure=np.ones((2, 2)), reaction=lambda a, b: (-a, a))
    first = mixture.solve([WHOLE, 0 * WHOLE], times=iter([0, 0.3, 0.5]), tol=2e-3)
    later = mixture.solve([each[-1] for each in first], times=1, tol=2e-3)
    assert first[1].setup.get("cells") == (None if terms else "uneven")
    for (a, b), allowed in (first, first[0].error_estimate), (later, first[0].error_estimate + later[0].error_estimate):
        assert a.error_estimate == b.error_estimate <= 2e-3
        for t in a.times[a.times > 0]:
            assert np.abs(a.v(X, t=t) - np.exp(-t) * WHOLE.v(X, t=t)).max() <= allowed * WHOLE.mass
            assert np.abs(b.v(X, t=t) + np.expm1(-t) * WHOLE.v(X, t=t)).max() <= allowed * WHOLE.mass


@ON_EITHER_CELLS
def test_uncoupled_species_give_their_own_results(terms):
    keywords = [{"m": 3, "s": 0.3, "potential": lambda x: x**2}, {"s": 0.6, "mobility": fp.Saturating(3)}]
    mixed = fp.Mixture([fp.Equation(**each, terms=terms) for each in keywords]).solve(BOXES, times=0.3, tol=5e-3)
    for ours, each, data in zip(mixed, keywords, BOXES, strict=True):
        own = fp.solve(fp.Equation(**each), data, times=0.3, tol=2e-4)
        assert np.abs(ours.v(X) - own.v(X)).max() / 2 <= ours.error_estimate <= 5e-3
        assert ours[0].mass == pytest.approx(1, abs=1e-12)


def test_each_result_is_an_ordinary_solution(tmp_path):
    a, b = REPELLING.solve(BOXES, times=[0.1, 0.2], tol=1e-2)
    assert (a.setup["mixture"]["index"], b.setup["mixture"]["index"], b.setup["scale"]) == (0, 1, pytest.approx(2))
    assert b.setup["initial"] == fp.solve(HALF, BOXES[1], times=0).setup["initial"]
    assert not {"strength", "terms", "species"} & b.setup.keys()
    b.save(tmp_path / "b.nc")
    for copy in fp.load(tmp_path / "b.nc"), pickle.loads(pickle.dumps(b)):
        assert (copy.setup, copy.v(X).tolist()) == (b.setup, b.v(X).tolist())
    assert len(b.plot().lines) == 2
    assert pickle.loads(pickle.dumps(REPELLING)) == REPELLING


def test_a_quantity_that_needs_the_other_species_is_refused():
    a, _ = REPELLING.solve(BOXES, times=0.1, h=0.25)
    for quantity, given, problem in (fp.velocity, a[0], REPELLING), (fp.energy, a, HALF), (fp.dissipation, a, HALF):
        with pytest.raises(fp.ArgumentError, match="depend on all its species"):
            quantity(given, problem)


def test_no_time_passes():
    a, b = REPELLING.solve(BOXES, times=0)
    assert (a.v(-0.5), b.v(0.25)) == pytest.approx((0.5, 0.5), abs=1e-4)


def test_a_small_max_work_gives_a_rough_answer_and_one_warning_at_the_call():
    with pytest.warns(fp.FracPMEWarning, match="raise max_work") as caught:
        a, b = REPELLING.solve(BOXES, times=0.1, tol=1e-5, max_work=1e-4)
    assert [each.filename for each in caught] == [__file__]
    assert a.warnings == b.warnings and 1e-5 < a.error_estimate < 1e-2


def test_ctrl_c_leaves_the_finest_level_of_each_species():
    calls = []

    def reaction(a, b):
        calls.append(None)
        if len(calls) > 1500:
            raise KeyboardInterrupt
        return 0, 0

    with pytest.raises(KeyboardInterrupt) as caught:
        fp.Mixture([HALF] * 2, reaction=reaction).solve([WHOLE, 2 * WHOLE], times=0.1, tol=1e-5)
    assert [each[0].mass for each in caught.value.solution] == pytest.approx([WHOLE.mass, 2 * WHOLE.mass])


@pytest.mark.filterwarnings("ignore::fracpme.FracPMEWarning")
def test_a_jump_that_is_carried_along_although_the_differences_fall_fast(random_mixtures):
    """If all A_ij = 1, the sum is Barenblatt's solution, and each species keeps its own layer of the mass."""
    whole, cut = fp.Barenblatt(0.8736, t0=0.143).with_mass(1), 0.4108

    def total(x, t):
        return whole.v(x - 0.7358, t=t)

    exact = [lambda x, t: np.minimum(total(x, t), cut), lambda x, t: np.maximum(total(x, t) - cut, 0)]
    data = [fp.Cumulative(lambda x, v=v: v(x, 0), whole.shifted(0.7358).support(0)) for v in exact]
    mixture = fp.Mixture([fp.Equation(s=0.8736)] * 2, pressure=np.ones((2, 2)))
    solutions = mixture.solve(data, times=0.04166, tol=7.6e-4, max_work=0.02)
    error = max(random_mixtures.error_of(solution, v, ()) for solution, v in zip(solutions, exact, strict=True))
    assert error <= solutions[0].error_estimate < 0.01
