"""Where to cut the data further, judged by where a run was roughest.

Labels never move, so a valley, a tear or a steep front that forms during a run lies at a known share of the mass.
A cut there crowds the labels around it.
"""

import numpy as np
from scipy.special import ndtr

from fracpme.numerics.arrays import Array
from fracpme.particles.outputs import Outputs

_WORTH_A_CUT = 0.3  # of the largest fault
_NEAR = 0.2  # an earlier cut is moved if it lies within this share of the piece, or for a valley, of all the mass
_AT_THE_JOINT = 1e-3  # of a piece: a cut this near to a joint is the one that made it, but for light pieces dropped
_VALLEY_REACH = 3  # in gaps: how far from the worst fault a valley may lie, to get the cut instead


def recut(outputs: Outputs, cuts: tuple[float, ...], at_valleys: bool) -> tuple[float, ...]:
    """The cuts for the next run, as shares of the mass, given the outputs of a run with `cuts`.

    Each piece with a large fault, which is a valley or else roughness, gets a cut there. If an earlier cut lies
    close by, it has missed its mark and is moved instead.
    """
    faults = outputs.valleys if at_valleys else outputs.roughness
    labels = outputs.labels
    worst = faults.max(axis=0)
    shares = labels.masses / labels.masses.sum()
    joints = np.append(0, shares.cumsum())
    result = set(cuts)
    for piece, piece_labels in enumerate(labels.by_piece):
        gaps = slice(labels.firsts[piece], labels.firsts[piece + 1] - 1)
        if worst[gaps].max() <= _WORTH_A_CUT * worst.max():
            continue
        label = _label_of_fault(outputs, faults, gaps, piece_labels)
        new = joints[piece] + shares[piece] * ndtr(label)
        nearer_joint = joints[piece + int(label > 0)]
        if at_valleys:
            reach = _NEAR
        elif outputs.problem.model.forced:
            reach = 0  # an earlier cut may lie at the bottom of a valley, where it has to stay
        else:
            reach = _NEAR * shares[piece]
        if abs(new - nearer_joint) < reach:
            result -= {cut for cut in cuts if abs(cut - nearer_joint) < _AT_THE_JOINT * shares[piece]}
        result.add(float(new))
    return tuple(sorted(result))


def _label_of_fault(outputs: Outputs, faults: Array, gaps: slice, piece_labels: Array) -> float:
    """The label at which to cut the piece with these gaps: at its worst fault, at the time when that was worst."""
    own_faults = faults[:, gaps]
    gap = int(own_faults.max(axis=0).argmax())
    time = own_faults[:, gap].argmax()
    place = _bottom_near(outputs.log_densities[time, gaps], gap) + 0.5  # a gap's middle lies between two particles
    return float(np.interp(place, np.arange(len(piece_labels)), piece_labels))


def _bottom_near(log_u: Array, gap: int) -> float:
    """The bottom of a valley within a few gaps of this one, as a fractional number of a gap; or else the gap itself."""
    before = log_u[:-2]
    at = log_u[1:-1]
    after = log_u[2:]
    is_lowest = (at < before) & (at <= after)
    is_near = np.abs(np.arange(1, len(log_u) - 1) - gap) <= _VALLEY_REACH
    valleys = np.flatnonzero(is_lowest & is_near)
    if not valleys.size:
        return gap
    k = valleys[at[valleys].argmin()]
    to_vertex = (before[k] - after[k]) / (before[k] - 2 * at[k] + after[k]) / 2  # of the parabola through the three
    return float(k + 1 + to_vertex)
