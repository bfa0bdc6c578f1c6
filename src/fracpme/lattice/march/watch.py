"""Looks out for what the terms or the domain can bring about: concentration and rest."""

import math
from typing import Any

import numpy as np

from fracpme.lattice.domains.base import Domain
from fracpme.lattice.domains.ends import beside_a_peak
from fracpme.lattice.systems.point import Point
from fracpme.methods.monitors import BlowUpError, Growth, Monitor
from fracpme.numerics.arrays import EPS, Array, largest
from fracpme.terms.base import Term
from fracpme.terms.injection import InjectionTerm

_BALANCE = 1e-8  # the share by which u may be off the state at which the sources cancel
_NEARBY = 3  # cells, within which a narrow maximum falls
_FALL = 0.2  # to this share of itself
_LEAST_MASS = 0.01  # the share of the mass that a layer of cells at the height of the maximum has to hold
_GROWTH = 1.5  # a narrow maximum that has grown by this factor has been squeezed by the forces
_LINGERING = 10  # and so has one that lasts this many times as long as the pressure needs to spread it
_SPREADING = 0.9  # a maximum that has fallen to this share is still spreading
_FEWEST_STEPS = 128  # between two states that are compared for rest


class Concentration(Monitor[Point]):
    """Tells when mass has fallen into a few cells, or stays in them.

    The maximum of |u| is narrow if u falls far below it within a few cells on both sides, along some axis. A point
    mass that spreads is narrow too. So the maximum must also have grown, or have lasted far longer than the pressure
    alone would take to spread it. A narrow injection should give a narrow peak, which is passed over.
    """

    def __init__(self, domain: Domain, first: Point, scale: float, terms: list[Term]) -> None:
        self._domain = domain
        self._scale = scale
        self._growth = Growth()
        self._injections: list[Term] = [term for term in terms if isinstance(term, InjectionTerm)]
        self._growth.factor(first.peak)
        self._narrow_since: tuple[float, float] | None = None  # the time, and the maximum then

    def _sees(self, t: float, point: Point) -> bool:
        growth = self._growth.factor(point.peak)
        if not self._is_narrow(point):
            self._narrow_since = None
            return False
        if self._narrow_since is None or point.peak < _SPREADING * self._narrow_since[1]:
            self._narrow_since = t, point.peak
        if growth > _GROWTH:
            return True
        lasted = t - self._narrow_since[0]
        return lasted > _LINGERING * point.ready().stiff_step(point.density, t)

    def _is_narrow(self, point: Point) -> bool:
        grid = point.frame.inner
        density = point.frame.weighed(point.density)[point.frame.core]
        index: tuple[Any, ...] = np.unravel_index(np.abs(density).argmax(), grid.shape)
        most_in_a_layer = abs(density[index]) * grid.cell_volume * grid.size / min(grid.shape)
        if most_in_a_layer <= _LEAST_MASS * self._scale:
            return False
        if not self._falls_off(density, index):
            return False
        if not self._injections:
            return True
        rate = point.frame.weighed(point.ready().rate_of(self._injections, point.density, point.t))[point.frame.core]
        return not (rate[index] and self._falls_off(rate, index))

    def _falls_off(self, values: Array, index: tuple[Any, ...]) -> bool:
        for axis, i in enumerate(index):
            line = values[(*index[:axis], slice(None), *index[axis + 1 :])]
            nearby = np.arange(i - _NEARBY, i + _NEARBY + 1)
            shares = beside_a_peak(line, nearby, self._domain) / line[i]
            if max(shares[:_NEARBY].min(), shares[-_NEARBY:].min()) < _FALL:
                return True
        return False


class Rest(Monitor[Point]):
    """Tells when the state has stopped changing: by less than round-off per step, over the last fifth of the steps.

    Further steps could then add nothing but round-off, provided that the equation does not depend on time. But a
    source can be too slow to show in one step, and still add up over a long time. So the sources must balance as well.
    """

    def __init__(self, sources: list[Term]) -> None:
        self._sources = sources
        self._due = 0
        self._earlier: Point | None = None

    def _sees(self, t: float, point: Point) -> bool:
        if point.steps < self._due:
            return False
        earlier = self._earlier
        grid = point.frame.grid
        self._earlier = point
        self._due = point.steps + max(_FEWEST_STEPS, math.ceil(point.steps / 4))
        if earlier is None or earlier.frame.grid != grid:
            return False
        noise = (point.steps - earlier.steps) * EPS * point.peak
        is_still = largest(np.abs(point.density - earlier.density)) <= noise
        loses_nothing = largest(np.abs(point.gone - earlier.gone)) <= noise * grid.cell_volume
        return is_still and loses_nothing and self._sources_balance(point)

    def _sources_balance(self, point: Point) -> bool:
        """Whether their net rate is no more than a tiny change of u would make up for."""
        if not self._sources:
            return True
        system = point.ready()
        integral = point.frame.integral
        rate = system.rate_of(self._sources, point.density, point.t)
        nearby = system.rate_of(self._sources, (1 - _BALANCE) * point.density, point.t)
        response = integral(np.abs(nearby - rate))
        noise = _BALANCE * integral(np.abs(rate))
        return abs(integral(rate)) <= response + noise


def collapse(t: float, h: float) -> BlowUpError:
    """The error for mass that a negative strength has drawn into a few cells."""
    return BlowUpError.at(
        t,
        f"the solution blows up at about t = {t:.6g}, as far as h = {h:g} can tell: attraction has drawn its mass into "
        "a few cells. Ask for earlier times, or give less mass, a weaker strength or more diffusion. If a smaller h "
        "lets the run go on, the peak was only too narrow for these cells",
    )
