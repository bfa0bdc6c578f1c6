"""Holds the error estimate of `Mixture.solve` against exact answers, on seeded random mixtures.

It fails if the tolerance is missed in silence, or if an error is above 1.5 times its estimate. Its arguments are the
seed, the number of mixtures in each family, `max_work`, and then words that choose among the families.
"""

import sys
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import exact_answers
import numpy as np
import scipy.linalg
from random_lumps import as_data, log_uniform, random_lumps
from random_problems import Outcome, summary, true_error
from timing import publish

import fracpme as fp


class DrawnMixture(NamedTuple):
    """A mixture with the exact `v(x, t)` of each species; in more dimensions, with its share of an exact solution."""

    mixture: fp.Mixture
    data: Sequence[Any]
    exact: Sequence[Callable | tuple[float, fp.InitialData]]
    places: Sequence[float] = ()


def definite_matrix(rng, count):
    """A matrix whose symmetric part is positive definite, with entries of both signs, and its positive A⁻¹ 1."""
    while True:
        root, skew = rng.normal(size=(2, count, count))
        matrix = root @ root.T / count + 0.1 * np.eye(count) + rng.choice([0, 0.2]) * (skew - skew.T)
        shares = np.linalg.solve(matrix, np.ones(count))
        if shares.min() > 0:
            return matrix * shares.sum(), shares / shares.sum()


def times(share, v):
    return lambda x, t: share * v(x, t)


def proportional(rng):
    """If A c = 1, then u_i = c_i u, where u solves the equation of one species. Here it has light features."""
    matrix, shares = definite_matrix(rng, int(rng.integers(2, 5)))
    lumps = random_lumps(rng, ["point", "box"], signed=False)
    data, v = sum(map(as_data, lumps)), partial(exact_answers.free_convolution, lumps)
    mixture = fp.Mixture([fp.Equation(s=0.5)] * len(shares), pressure=matrix)
    places = [lump.centre for lump in lumps]
    return DrawnMixture(mixture, [c * data for c in shares], [times(c, v) for c in shares], places)


def carried(rng, sharp):
    """If all A_ij = 1, the sum is Barenblatt's solution, and each layer of its mass keeps its composition.

    The first species may turn into the second at a constant rate.
    """
    s, rate = rng.uniform(0.1, 1), rng.choice([0, log_uniform(rng, 0.1, 5)])
    whole, shift = fp.Barenblatt(s, t0=log_uniform(rng, 0.1, 2)).with_mass(1), rng.uniform(-1, 1)
    cut, waves = rng.uniform(0.02, 0.98), rng.uniform(1, 12)

    def first(x, t):
        v = whole.v(x - shift, t=t)
        return np.exp(-rate * t) * (np.minimum(v, cut) if sharp else v / 2 + 0.45 * np.sin(waves * v) / waves)

    def second(x, t):
        return whole.v(x - shift, t=t) - first(x, t)

    reaction = (lambda a, b: (-rate * a, rate * a)) if rate else None
    mixture = fp.Mixture([fp.Equation(s=s)] * 2, pressure=np.ones((2, 2)), reaction=reaction)
    data = [fp.Cumulative(lambda x, v=v: v(x, 0), whole.shifted(shift).support(0)) for v in (first, second)]
    return DrawnMixture(mixture, data, [first, second])


def linear(rng):
    """At m = 1 on the torus or in a box, each wave follows a linear system, with every kind of coupling in it."""
    count, length, is_periodic = int(rng.integers(2, 4)), rng.uniform(1, 6), rng.random() < 0.5
    s, nu, matrix = rng.uniform(0.2, 1, count), rng.choice([0, 0.05], count), definite_matrix(rng, count)[0] / count
    k = np.arange(4) * np.pi / length * (2 if is_periodic else 1)
    kernels = rng.uniform(-0.2, 0.2, (count, count)) * is_periodic / length
    rates = rng.uniform(0, 1, (count, count)) * rng.choice([0, 1]) - rng.choice([0, 1.5]) * np.eye(count)
    amplitudes = np.vstack([np.ones(count), rng.uniform(-0.3, 0.3, (3, count))])

    def v(i, x, t):
        total = 0
        for wave, start in zip(k, amplitudes, strict=True):
            decay = wave ** (2 * s[:, None]) * matrix + np.diag(nu) * wave**2
            decay += (wave == k[1]) * wave**2 * kernels * length / 2
            total += (scipy.linalg.expm(t * (rates - decay)) @ start)[i] * x * np.sinc(wave * x / np.pi)
        return total

    domain = {"periodic" if is_periodic else "reflecting": (0, length)}
    mixture = fp.Mixture(
        [fp.Equation(m=1, s=s[i], diffusion=nu[i], **domain) for i in range(count)],
        pressure=matrix,
        interaction=[[(lambda x, w=w: w * np.cos(k[1] * x)) if w else None for w in row] for row in kernels],
        reaction=(lambda *u: tuple(rates @ np.array(u))) if rates.any() else None,
    )
    exact = [partial(v, i) for i in range(count)]
    return DrawnMixture(mixture, [fp.Cumulative(lambda x, v=v: v(x, 0), (0, length)) for v in exact], exact)


def uncoupled(rng):
    """Species of different m, s, masses and widths, which share only their cells and steps."""
    lumps = random_lumps(rng, ["point", "box", "gaussian"], signed=True)
    m, shift = rng.uniform(2, 4), rng.uniform(-2, 2)
    other = fp.Barenblatt(rng.uniform(0.1, 1), t0=log_uniform(rng, 0.01, 1)).with_mass(log_uniform(rng, 0.01, 3))
    mixture = fp.Mixture([fp.Equation(m=m, s=0), fp.Equation(s=other.s)])
    exact = [partial(exact_answers.hopf_lax, lumps, m), lambda x, t: other.v(x - shift, t=t)]
    data = [sum(map(as_data, lumps)), other.shifted(shift)]
    return DrawnMixture(mixture, data, exact, [lump.centre for lump in lumps])


def trapped(rng):
    """Proportional species in a well κ x² / 2, which is a potential for some and comes of attraction for the others."""
    matrix, shares = definite_matrix(rng, 2)
    s, kappa, by_attraction = rng.uniform(0.2, 1), log_uniform(rng, 0.3, 5), rng.random(2) < 0.5
    free, a = fp.Barenblatt(s, t0=0).with_mass(1), 1 + 2 * s
    age = log_uniform(rng, 0.01, 1)

    def well(x):
        return kappa * x**2 / 2

    def v(x, t):
        return free.v(x, t=age * np.exp(-a * kappa * t) - np.expm1(-a * kappa * t) / (a * kappa))

    mixture = fp.Mixture(
        [fp.Equation(s=s, potential=None if attracted else well) for attracted in by_attraction],
        pressure=matrix,
        interaction=[[well if attracted else None] * 2 for attracted in by_attraction],
    )
    return DrawnMixture(mixture, [c * free.at(age) for c in shares], [times(c, v) for c in shares])


def in_the_plane(rng):
    """Proportional species again, from Barenblatt's solution."""
    matrix, shares = definite_matrix(rng, int(rng.integers(2, 4)))
    s, age = rng.uniform(0.1, 1), log_uniform(rng, 0.1, 2)
    total = fp.Barenblatt(s, dim=2, t0=age).shifted(rng.uniform(-1, 1, 2))
    mixture = fp.Mixture([fp.Equation(s=s)] * len(shares), pressure=matrix)
    return DrawnMixture(mixture, [c * total for c in shares], [(c, total) for c in shares])


FAMILIES = {
    "proportional, with light features": proportional,
    "carried along, mixed": partial(carried, sharp=False),
    "carried along, apart": partial(carried, sharp=True),
    "linear, on the torus and in a box": linear,
    "uncoupled": uncoupled,
    "in a well": trapped,
    "in the plane": in_the_plane,
}


def error_of(solution, exact, places):
    """That of one species, as a share of the total mass."""
    setup = solution.setup
    if solution[-1].dim > 1:
        (share, total), state = exact, solution[-1]
        return share * fp.compare(fp.State(state.t, state.grid, state.density / share), total).v_sup
    (ends,) = setup.get("reflecting") or setup.get("periodic") or [(-np.inf, np.inf)]
    return true_error(solution[-1], exact, places, ends) / setup["scale"]


def measure(seed, family, number, max_work):
    rng = np.random.default_rng([seed, number, *family.encode()])
    mixture, data, exact, places = FAMILIES[family](rng)
    t, tol = log_uniform(rng, 0.01, 3), log_uniform(rng, 3e-5, 1e-2)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fp.FracPMEWarning)  # they stay in solution.warnings
        solutions = mixture.solve(data, times=t, tol=tol, max_work=max_work, progress=False)
    error = max(error_of(*each, places) for each in zip(solutions, exact, strict=True))
    first = solutions[0]
    work = first.setup["levels"][-1]["work"]
    return Outcome(family, number, "lattice", tol, first.error_estimate, error, bool(first.warnings), work)


def main(seed=812, count=12, max_work=0.02, *words):
    families = [family for family in FAMILIES if not words or any(word in family for word in words)]
    groups = {
        family: [measure(int(seed), family, number, float(max_work)) for number in range(int(count))]
        for family in families
    }
    outcomes = [each for group in groups.values() for each in group]
    header = ["family", "mixtures", "error / estimate, worst", "error / estimate, median", "missed tol silently"]
    publish("random_mixtures", [*header, "warned"], [summary(*group) for group in {**groups, "all": outcomes}.items()])
    if broken := [each for each in outcomes if each.broken]:
        sys.exit("the estimate broke its promise on:\n" + "\n".join(map(str, broken)))


if __name__ == "__main__":
    main(*sys.argv[1:])
