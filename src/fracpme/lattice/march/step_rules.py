"""The rules for the length of a step."""

import math
from typing import SupportsFloat

import numpy as np

from fracpme.equation import diffusivity, spreads_freely
from fracpme.exceptions import ArgumentError
from fracpme.inputs.arguments import positive, require_line
from fracpme.laplacians.sums import am_bounds, am_constant, am_sums
from fracpme.lattice.parts import Parts, SlopeBound
from fracpme.numerics.arrays import Array
from fracpme.system import System

SAFETY = 0.9  # the adaptive step's share of the stable one
RULES = ("adaptive", "cfl1", "cfl2")


def as_rule(tau: SupportsFloat | str) -> float | str:
    """The name of a rule, or a positive number."""
    if not isinstance(tau, str):
        return positive("tau", tau)
    if tau.strip().casefold() not in RULES:
        raise ArgumentError(f"tau must be a positive number or one of {', '.join(RULES)}, not {tau!r}")
    return tau.strip().casefold()


def adaptive_step(stable: float, system: System, density: Array, t: float, infinite_speed: bool) -> float:
    """A share of the stepper's stable step.

    Where the speed is infinite, or the stepper has no limit, a stable step need not shrink with h, and so need not
    be accurate: there the advective limit holds too.
    """
    if infinite_speed or stable == math.inf:
        stable = min(stable, system.advective_step(density, t))
    return SAFETY * float(stable)


def fixed_step(rule: float | str, parts: Parts, density: Array, h: float) -> float | None:
    """The one step that the rule takes from this initial density; None for the adaptive rule, and for zero data."""
    if not isinstance(rule, str):
        return rule
    if rule == "adaptive":
        return None
    if not spreads_freely(parts.equation):
        raise ArgumentError(
            f'tau="{rule}" is the step of the paper\'s theorem, which does not cover a potential, any other term, '
            'or a domain other than the line; use tau="adaptive" or a number'
        )
    require_line(density.ndim, f'tau="{rule}"', 'use tau="adaptive" or a number')
    sup_v = float(np.abs(np.cumsum(density)).max()) * h
    sup_u = float(np.abs(density).max())
    tau = cfl_step(rule, parts, h, sup_v, sup_u)
    return tau if tau < math.inf else None


def cfl_step(rule: str, parts: Parts, h: float, sup_v: float, sup_u: float) -> float:
    """The paper's CFL1 or CFL2, for M = `sup_v` and L = `sup_u`, times the gradient's `courant`.

    Its m L^(m-1) is f(L) + L Λ(L) for any mobility, which gives the ε-dependent rules, and a pressure exponent adds
    the factor n L^(n-1). Under CFL1, L = 2M / h.
    """
    if not parts.equation.mobility.lipschitz:
        raise ArgumentError(
            f'tau="{rule}" needs a Lipschitz mobility; use tau="adaptive", or for the power mobility give m together '
            "with epsilon, such as epsilon=1e-4"
        )
    if sup_u == 0:
        return math.inf
    s = parts.equation.s
    n = parts.equation.pressure_exponent
    constant = am_constant(parts.laplacian, s, h)
    slope = 2 * sup_v / h if rule == "cfl1" else sup_u
    bound = float(np.max(SlopeBound(parts.equation.mobility, sup_u)(np.array([slope]))))
    growth = diffusivity(parts.equation, slope) + bound * n * slope**n
    if rule == "cfl1":
        rate = constant * growth / h ** (2 * s)
    else:
        if s == 0.5:  # C_s / f, in a form that holds near h = 1 too
            first, second, third = am_sums(parts.laplacian, s, h)
            constant = max(max(first * h, second) * am_bounds(s, h)[2], third)
        # h^max(2s, 1), for h ≤ 1; on a coarser grid h^(2s) is the stricter
        rate = constant * growth * max(1, 2 * sup_v / slope) / min(h ** (2 * s), h ** max(2 * s, 1))
    return float(parts.gradient.courant / rate) if rate else math.inf
