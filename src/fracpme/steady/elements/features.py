"""Where the functions of the terms need elements, whatever the density is there."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from fracpme.functions.breakpoints import breakpoints_of
from fracpme.numerics.arrays import Array
from fracpme.steady.discretization import NotSmooth
from fracpme.steady.elements.mesh import ElementAxis
from fracpme.terms.base import MeshTerm, writes

_FEATURE = 1e-6  # the share of the integral of a function for which a breakpoint counts
_HAIR = 1e-12  # of the length: a function is read this far on either side of what may be a jump
_JUMP = 1e-4  # of the range of a function. A lower jump of V makes an error of about its cube.
_RANGE_POINTS = 64  # at which that range is read
_LEAST_RANGE = 1e-9  # of the largest value. It is added to the range, lest round-off in a constant count as a jump.
_SOURCE_REACH = 1e3  # in lengths of the elements: how far beyond them a source is looked for
_SOURCE_PROBES = 2**13  # on each side
_FAINT = 1e-12  # of the usual density: that of a tail, as a source sees it


def features_of(terms: Sequence[MeshTerm], axis: ElementAxis, low: float, high: float, u: float) -> tuple[Array, Array]:
    """Points between `low` and `high` that lie as densely as the terms need nodes; and the points where they jump."""
    marks = [np.zeros(0)]
    jumps = [np.zeros(0)]
    hair = _HAIR * max(high - low, abs(low), abs(high))
    for term in (term for term in terms if writes(term, "sampled", base=MeshTerm)):
        for density in {0.0, u} if term.depends_on_density else {0.0}:
            function = partial(term.sampled, density, t=0.0)
            points = np.unique(breakpoints_of(function, low, high).above(_FEATURE))
            least = _JUMP * _range_of(function, low, high)
            at_jumps = np.abs(function(points + hair) - function(points - hair)) > least
            at_seam = axis.periodic and np.ptp(function(np.array([low + hair, high - hair]))) > least
            if writes(term, "pressure", "velocity") and (at_seam or at_jumps.any()):
                place = low if at_seam else points[at_jumps][0]
                raise NotSmooth(f"the potential jumps at {place:.6g}, and so does the steady state")
            # The breakpoints that close in on a jump need no nodes, once an edge lies on it.
            marks.append(points if not at_jumps.any() else points[:0])
            jumps.append(points[at_jumps])
    return np.unique(np.concatenate(marks)), np.unique(np.concatenate(jumps))


def source_interval(
    terms: Sequence[MeshTerm], axis: ElementAxis, low: float, high: float, u: float
) -> tuple[float, float]:
    """The hull of the points where a source would make a faint tail grow; (inf, -inf) if there are none."""
    sources = [term for term in terms if writes(term, "rate") and not term.keeps_mass]
    count = _SOURCE_PROBES if sources else 0
    distances = (high - low) * np.expm1(np.linspace(0, np.log(_SOURCE_REACH), count))
    x = np.concatenate([low - distances, np.linspace(low, high, len(distances)), high + distances])
    x = x[(axis.low < x) & (x < axis.high)]
    is_fed = np.zeros(len(x), bool)
    for term in sources:
        is_fed |= term.sampled(_FAINT * u, x, t=0.0) > 0
        is_fed |= (term.sampled(0.0, x, t=0.0) < 0) & (term.sampled(-_FAINT * u, x, t=0.0) < 0)
    return float(x[is_fed].min(initial=np.inf)), float(x[is_fed].max(initial=-np.inf))


def _range_of(function: Callable[[Array], Array], low: float, high: float) -> float:
    values = function(np.linspace(low, high, _RANGE_POINTS + 2)[1:-1])
    finite = values[np.isfinite(values)]
    if not len(finite):
        return 0.0
    return float(np.ptp(finite) + _LEAST_RANGE * np.abs(finite).max())
