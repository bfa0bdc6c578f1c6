"""Turns the species into equations with terms that see each other, and takes their steps together."""

import math
from collections.abc import Sequence

from fracpme.equation import Equation, diffusivity, with_fields
from fracpme.functions.forces import Interaction
from fracpme.lattice.march.stepping import arrival, checked_step
from fracpme.lattice.systems.point import Point
from fracpme.mixtures.joint_system import JointSystem
from fracpme.mixtures.model import MixtureModel
from fracpme.mixtures.pressure import MixedPressure, summands_of
from fracpme.mixtures.stage import Stage
from fracpme.mobilities.base import at_zero
from fracpme.numerics.arrays import extremes
from fracpme.steppers.base import TimeStepper

_MOST_TURN = 0.5  # in radians a step. A stabilised stepper is stable only in a strip along the real axis.


class Coupling:
    """The `Lockstep` of a mixture on even cells. It keeps the state of a run, so it serves one call at a time.

    Attributes:
        equations: For each species, an equation of its own in which terms stand for the others. Its strength is the
            size of its row of the pressure, which is what the estimates of lengths and times need.
        trusted_ratio: That of the model.
    """

    def __init__(self, model: MixtureModel) -> None:
        self._stage = Stage()
        self._skew = model.skew_shares
        # A reaction hands the tails of one species on to the others.
        infinite_speed = model.reaction is not None and any(map(has_heavy_tails, model.species))
        self.trusted_ratio = model.trusted_ratio
        self.equations = []
        for i, equation in enumerate(model.species):
            kernels = [[] if each is None else [Interaction(each)] for each in model.interaction[i]]
            kernels[i] += [] if equation.interaction is None else [Interaction(equation.interaction)]
            pressure = MixedPressure(self._stage, i, summands_of(model.row(i), kernels), infinite_speed)
            terms = *equation.terms, pressure, *model.reaction_terms(i, self._stage)
            self.equations.append(with_fields(equation, strength=sum(map(abs, model.row(i))), terms=terms))

    def begin(self, points: Sequence[Point]) -> None:
        self._stage.begin(points)

    def longest(self, points: Sequence[Point]) -> float:
        """A pressure that is not symmetric makes ripples oscillate as they decay. This resolves the fastest of them."""
        if not any(self._skew):
            return math.inf
        frequency = 0.0
        for point, equation, share in zip(points, self.equations, self._skew, strict=True):
            if share and equation.strength:
                largest_symbol = math.pow(4 * point.frame.grid.dim / point.frame.grid.h**2, equation.s)
                frequency = max(frequency, share * diffusivity(equation, point.peak) * largest_symbol)
        return _MOST_TURN / frequency if frequency else math.inf

    def attempt(self, stepper: TimeStepper, points: Sequence[Point], tau: float) -> list[Point] | float:
        joint = JointSystem(self._stage, points)
        step = checked_step(stepper, joint, tau)
        if isinstance(step, float):
            return step
        densities = joint.split(step.density)
        return [
            arrival(point, tau, step._replace(density=density, extremes=extremes(density)))
            for point, density in zip(points, densities, strict=True)
        ]


def has_heavy_tails(equation: Equation) -> bool:
    """Whether the pressure gives compact data tails at once."""
    return not equation.mobility.lipschitz or at_zero(equation.mobility) > 0
