"""The choice of method, on made-up methods whose errors and costs are known, and on the real ones."""

import itertools
import math

import attrs
import pytest
from oracles import TWO_BUMPS

import fracpme as fp
from fracpme.accuracy import choice
from fracpme.accuracy.driver import Driver
from fracpme.accuracy.race import Candidate
from fracpme.methods.method import Level, Method
from fracpme.methods.request import Request
from fracpme.methods.work import Work


def made_up(label, first_cost, ratio, growth):
    class MadeUp(Method):
        name, takes, least_work = label, frozenset(), 1e4

        @classmethod
        def takes_term(cls, term):
            return False

        def levels(self):
            for k in itertools.count():
                for _ in range(round(first_cost * growth**k / 100)):
                    self.work.spend(100)
                    yield None
                yield Level([], 1.0 if k < 2 else ratio**k, ratio, fp.Stats(0, 0, 0), {})

    return MadeUp


def race(*kinds):
    request, work = Request(fp.Equation(s=0.5), fp.Dirac(), (1.0,), 1e-5), Work(1)
    driver = Driver(request, work)
    driver.run([kind(request, work) for kind in kinds])
    return driver.solution([]).setup["method"], work.spent


@pytest.mark.parametrize("bad", [made_up("slow", 1e3, 0.7, 3), made_up("stalls", 1e12, 0.1, 2)], ids=lambda m: m.name)
def test_the_better_method_wins_in_either_order_at_a_bounded_extra_cost(bad):
    good = made_up("good", 1e4, 0.1, 2)
    _, alone = race(good)
    for order in (good, bad), (bad, good):
        name, spent = race(*order)
        assert name == "good" and spent < 3 * alone


def test_a_paused_run_goes_on_where_it_was():
    request = Request(fp.Equation(m=3, s=0.5, walls=(-3, 3)), fp.Box(0, 1), (0.3,), 1e-2)
    for kind in choice._METHODS:
        takes_walls = "walls" in kind.takes
        asked = request if takes_walls else attrs.evolve(request, equation=fp.Equation(m=3, s=0.5))
        if kind.name == "spectral":
            asked = attrs.evolve(request, equation=fp.Equation(m=1, s=0.5, periodic=(-3, 3)), initial=fp.Gaussian())
        costs = []
        for turn in 300, math.inf:
            candidate = Candidate(kind(asked, Work(1)), 0)
            while candidate.estimate == 1:
                candidate.advance(turn)
            costs.append((candidate.spent, candidate.estimate))
        assert costs[0] == pytest.approx(costs[1]), kind


def test_a_quick_method_is_never_kept_waiting_for_a_rival():
    quick = made_up("quick", 100, 0.05, 2)
    assert race(quick, made_up("rival", 1e4, 0.1, 2)) == race(quick)


def test_a_method_refuses_a_keyword_that_it_does_not_list():
    with pytest.raises(fp.ArgumentError, match="periodic="):
        fp.solve(fp.Equation(s=0.5, periodic=(0, 1)), fp.Dirac(), times=1, method="particles")


def test_shocks_go_to_the_lattice_and_come_out_right():
    solution = fp.solve(fp.Equation(m=4, s=0.5), TWO_BUMPS, times=1, tol=1e-3)
    assert solution.setup["method"] == "lattice" and {"h", "laplacian", "gradient", "stepper"} <= set(solution.setup)
    right = [0.1762861, 0.7295877, 0.8879876, 0.9447228, 1.2709583]  # by another program, to 3e-7
    assert solution[0].v([-2, -1, 0, 1, 2]) == pytest.approx(right, abs=solution.error_estimate * solution[0].mass)
