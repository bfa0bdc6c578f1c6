"""`check` as a detector: sound parts pass, and with one small error planted they fail, in the row of its cause."""

import attrs
import numpy as np
import pytest
from oracles import paper_weights
from scipy.integrate import quad

import fracpme as fp


def failures(report):
    return {name: check.detail for name, check in report.items() if check.required and not check.ok}


class RungeKutta(fp.TimeStepper):
    def __init__(self, order, a, b, c):
        self.order, self.a, self.b, self.c = order, a, b, c

    def step(self, system, density, t, tau):
        rates = []
        for row, share in zip(self.a, self.c, strict=True):
            rates.append(system.rate(density + tau * sum(map(np.multiply, row, rates)), t + share * tau))
        return density + tau * sum(map(np.multiply, self.b, rates))


HEUN = {"order": 2, "a": [[], [1]], "b": [0.5, 0.5], "c": [0, 1]}
RK4 = {"order": 4, "a": [[], [0.5], [0, 0.5], [0, 0, 1]], "b": [1 / 6, 1 / 3, 1 / 3, 1 / 6], "c": [0, 0.5, 0.5, 1]}


class Forgetful(RungeKutta):
    def step(self, system, density, t, tau):
        return super().step(system, density, 0, tau)


class TwoStep(fp.TimeStepper):
    """U + kept (U - U_before) + τ (now F + then F_before), with the weights as a function of the ratio of steps."""

    order, memory = 2, 1

    def __init__(self, weights, lag=1):
        self.weights, self.lag = weights, lag

    def step(self, system, density, t, tau):
        if not system.history:
            return fp.SSPRK2().step(system, density, t, tau)
        ((earlier, before),) = system.history
        kept, now, then = self.weights(tau / (t - earlier))
        rates = now * system.rate(density, t) + then * system.rate(before, t - self.lag * (t - earlier))
        return density + kept * (density - before) + tau * rates

    def max_step(self, system, density, t):
        return system.euler_step(density, t) / 2


def adams_bashforth(ratio):
    return 0, 1 + ratio / 2, -ratio / 2


class KeepsItsOwnPast(fp.TimeStepper):
    """Adams-Bashforth as it had to be written without `system.history`."""

    order = 2

    def __init__(self, weight):
        self.weight, self._last = weight, None

    def step(self, system, density, t, tau):
        rate, last = system.rate(density, t), self._last
        self._last = (t + tau, tau, rate)
        if last is None or last[0] != t or last[2].shape != rate.shape:
            return fp.SSPRK2().step(system, density, t, tau)
        return density + tau * (rate + tau / last[1] * (self.weight * rate - last[2] / 2))

    max_step = TwoStep.max_step


class BackwardEuler(fp.TimeStepper):
    """Solved by iteration to 1e-12, with errors of that size in the mass and the sign, as a Krylov method leaves."""

    positive = monotone = True

    def step(self, system, density, t, tau):
        u, last = density, np.inf
        while np.abs(u - last).max() > 1e-12 * density.max():
            u, last = density + tau * system.rate(u, t + tau), u
        return u + 5e-13 * density.max() * np.cos(np.arange(len(u))) * (u != 0)

    def max_step(self, system, density, t):
        return system.euler_step(density, t) / 8


class Controlled(fp.TimeStepper):
    """Heun's method, with its error estimated by Euler's."""

    order = 2

    def __init__(self, tolerance):
        self.tolerance = tolerance

    def step(self, system, density, t, tau):
        new = fp.SSPRK2().step(system, density, t, tau)
        error = np.abs(new - fp.Euler().step(system, density, t, tau)).max() / self.tolerance + 1e-10
        return fp.Step(new, accepted=error <= 1, next_tau=tau * min(0.9 / error**0.5, 3))


@pytest.mark.parametrize(
    "stepper",
    [RungeKutta(**HEUN), RungeKutta(**RK4), TwoStep(adams_bashforth), KeepsItsOwnPast(0.5), Controlled(1e-4)],
    ids=["Heun", "RK4", "Adams-Bashforth", "with its own past", "embedded"],
)
def test_a_sound_stepper_passes(stepper):
    assert fp.check(stepper, s=0.5).require().order == pytest.approx(stepper.order, abs=0.2)


@pytest.mark.parametrize(
    ("stepper", "cause"),
    [
        (RungeKutta(**HEUN | {"c": [0, 0.99]}), "stages' times"),
        (RungeKutta(**HEUN | {"c": [0, 1.01]}), "stages' times"),
        (RungeKutta(**RK4 | {"c": [0, 0.49, 0.51, 1]}), "stages' times"),
        (Forgetful(**HEUN), "stages' times"),
        (TwoStep(adams_bashforth, lag=0), "stages' times"),
        (RungeKutta(**HEUN | {"b": [0.49, 0.51]}), "the stepper in τ"),
        (RungeKutta(**HEUN | {"b": [0.51, 0.49]}), "the stepper in τ"),
        (RungeKutta(**RK4 | {"a": [[], [0.5], [0.5, 0], [0, 0, 1]]}), "the stepper in τ"),
        (RungeKutta(**RK4 | {"b": [0.1667, 0.3333, 0.3333, 0.1667]}), "the stepper in τ"),
        (TwoStep(lambda ratio: (0, 1 + ratio / 2, -0.499 * ratio)), "the stepper in τ"),
        (KeepsItsOwnPast(0.51), "the stepper in τ"),
        (TwoStep(lambda ratio: (1 / 3, 4 / 3, -2 / 3)), "steps that grow"),  # right for even steps only
    ],
)
def test_a_planted_error_lowers_the_order_of_a_stepper(stepper, cause):
    assert cause in failures(fp.check(stepper, s=0.5))["stepper"]


def test_heun_with_both_stages_at_t_has_order_one_in_verify_too():
    report = fp.Scheme(s=0.5, stepper=RungeKutta(**HEUN | {"c": [0, 0]})).verify()
    assert list(failures(report)) == ["stepper"] and report["stepper"].measured == pytest.approx(1, abs=0.1)


def test_a_main_formula_that_loses_mass_fails():
    class Leaky(TwoStep):
        def step(self, system, density, t, tau):
            return super().step(system, density, t, tau) * (1 - 1e-9 * len(system.history))

    assert "the steps that follow" in failures(fp.check(Leaky(adams_bashforth), s=0.5))["mass"]


def test_a_stepper_that_accepts_nothing_is_named():
    with pytest.raises(fp.PartError, match="Controlled rejects every step"):
        fp.check(Controlled(np.nan), s=0.5)


@pytest.mark.parametrize("tau", ["adaptive", 0.005])
def test_an_iterative_solve_runs(tau):
    solution = fp.Scheme(s=0.5, stepper=BackwardEuler).solve(fp.Barenblatt(0.5), h=2**-4, times=0.2, tau=tau)
    assert solution.stats.steps <= 40 and solution[-1].density.min() >= 0
    assert fp.compare(solution, fp.Barenblatt(0.5)).v_max < 5e-3


def test_an_iterative_solve_passes():
    assert fp.Scheme(s=0.5, stepper=BackwardEuler).verify().require()["stepper"].measured == pytest.approx(1, abs=0.1)


def test_a_stepper_that_claims_no_round_off_is_held_to_that():
    class Noisy(fp.Euler):
        def step(self, system, density, t, tau):
            return super().step(system, density, t, tau) * (1 + 1e-12)

    assert "mass" in failures(fp.check(Noisy, s=0.5))


def test_a_subclass_of_a_frozen_part_is_told_what_to_do_and_that_works():
    class Labelled(fp.Upwind):
        def __init__(self, note):
            self.note = note

    @attrs.frozen
    class Declared(fp.Upwind):
        note: str

    with pytest.raises(fp.PartError, match=r"subclass GradientDiscretization.*@attrs.frozen"):
        Labelled("mine")
    solution = fp.Scheme(s=0.5, gradient=Declared("mine")).solve(fp.Dirac(), h=0.5, times=0.1)
    assert solution.setup["gradient"]["note"] == "mine"


class CentralFlux(fp.GradientDiscretization):
    order, positive = 2, False

    def __init__(self, left=0.5, right=0.5):
        self.left, self.right = left, right

    def slopes(self, density):
        return fp.Upwind().slopes(density)

    def flux(self, system, backward, forward, velocity):
        return velocity * (self.left * system.mobility(abs(backward)) + self.right * system.mobility(abs(forward)))


class Minmod(fp.GradientDiscretization):
    order, courant, reach = 2, 0.5, 2

    def __init__(self, rise=0.5, fall=0.5):
        self.rise, self.fall = rise, fall

    def slopes(self, density):
        cells = np.pad(density, [(0, 0)] * (density.ndim - 1) + [(2, 2)])
        a, b, u = np.diff(cells)[..., :-1], np.diff(cells)[..., 1:], cells[..., 1:-1]
        slope = np.where(abs(a) < abs(b), a, b) * (a * b > 0)
        return (u + self.rise * slope)[..., :-1], (u - self.fall * slope)[..., 1:]


@pytest.mark.parametrize("gradient", [CentralFlux(), Minmod()])
def test_a_sound_gradient_passes(gradient):
    assert fp.check(gradient, s=0.5).require().order == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize(
    "gradient", [CentralFlux(0.51, 0.49), CentralFlux(0.5, 0.501), Minmod(rise=0.49), Minmod(fall=-0.5)]
)
def test_a_planted_error_lowers_the_order_of_a_gradient(gradient):
    assert "gradient" in failures(fp.check(gradient, s=0.5))


class Weights(fp.FractionalLaplacian):
    def weights(self, s, h, n):
        return paper_weights(s, h, n)


class Tempered(fp.FractionalLaplacian):
    def weights(self, s, h, n):
        return paper_weights(s, h, n) * np.exp(-h * np.arange(1, n + 1))


class TemperedWithTail(Tempered):
    def tail(self, s, h, n):
        return self.weights(s, h, n + round(40 / h))[n:].sum()


@pytest.mark.parametrize(("factor", "shift"), [(1, 0), (1.001, 0), (1, 1), (0, 0)])
def test_a_tail_passes_only_if_it_is_right(factor, shift):
    class Tailed(Weights):
        def tail(self, s, h, n):
            return factor * fp.DiscretePower().tail(s, h, n + shift)

    assert ("tail" in failures(fp.check(Tailed, s=0.5))) == ((factor, shift) != (1, 0))


def test_the_default_tail_of_a_tempered_kernel_fails_and_ones_own_passes():
    # At s = ½ the kernel is 1 / (π y²), and the default continues it from y = 1 without the tempering.
    right = quad(lambda y: np.exp(-y) / (np.pi * y**2), 1, np.inf)[0]
    report = fp.check(Tempered, s=0.5)
    assert report["tail"].measured == pytest.approx(Tempered().tail(0.5, 2**-12, 4096) / right - 1, rel=1e-2)
    assert {"tail", "A_c"} <= failures(report).keys() and fp.check(TemperedWithTail, s=0.5)["tail"].ok


@pytest.mark.parametrize("h", [2**-3, 2**-11])
def test_a_run_warns_of_that_tail_and_the_remedy_works(h):
    with pytest.warns(fp.FracPMEWarning, match="Tempered do not decay like.*write your own tail"):
        fp.Scheme(s=0.5, laplacian=Tempered).solve(fp.Box(0, 0.25), h=h, times=1e-3)
    for laplacian in (TemperedWithTail, Weights):
        assert not fp.Scheme(s=0.5, laplacian=laplacian).solve(fp.Box(0, 0.25), h=h, times=1e-3).warnings


def test_a_derivative_that_hides_the_fall_of_a_mobility_is_found():
    class Unsigned(fp.Mobility):
        def __call__(self, u):
            return u * (1 - u)

        def derivative(self, u):
            return abs(1 - 2 * u)

    assert fp.check(Unsigned())["derivative"].status == "fail"
    with pytest.raises(fp.PartError, match=r"Unsigned is negative or turns at u = 0\.5"):
        fp.Scheme(s=0.5, mobility=Unsigned()).verify()
