"""The loop of Newton's method. Its callers say how to solve for a correction, and when they are content.

Two implicit integrators do not use it. `numerics/bdf.py` keeps its Jacobian, and the contraction that it last measured,
from one time step to the next, so that most steps need one iteration and no test. `lattice/adaptive/slow_phase.py` is
linearly implicit, and does not iterate at all. `particles/pieces/smooth_piece.py` solves many scalar equations at once,
each within its own bracket.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from fracpme.numerics.arrays import Array


class Iterate(NamedTuple):
    """An approximation `x` of a root, with the size of its residual or of its last correction, if that is known."""

    x: Array
    size: float = math.inf
    is_root: bool = False


def newton(
    improve: Callable[[Iterate, bool], Iterate | None], first: Iterate, most_iterations: int, least_gain: float
) -> Array | None:
    """The root that the iteration reaches from `first`; None if it fails.

    Args:
        improve: Gives the next iterate, or None if there is no hope. It is told whether to renew its Jacobian.
        first: The guess.
        most_iterations: The most calls of `improve`.
        least_gain: The Jacobian is kept while each iteration divides the size by at least this. With inf it never is.
    """
    iterate = first
    is_stale = True
    for _ in range(most_iterations):
        if iterate.is_root:
            break
        improved = improve(iterate, is_stale)
        if improved is None:
            return None
        is_stale = not improved.size <= iterate.size / least_gain
        iterate = improved
    return iterate.x if iterate.is_root else None
