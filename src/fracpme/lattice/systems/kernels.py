"""The kernels of the nonlocal operator at one h."""

from collections.abc import Callable

import numpy as np

from fracpme.functions.forces import Interaction
from fracpme.functions.interaction_table import InteractionTable
from fracpme.laplacians.sums import tail_sums
from fracpme.lattice.parts import Parts
from fracpme.numerics.arrays import Array

_LEAST_TAILS = 1024  # so many tail sums cost little, and serve all small windows


class Kernels:
    """A quadrature's tail sums at one h, and the averages of W. They are kept, as windows change often.

    Attributes:
        interaction: W, if its convolution is to be added to the pressure.
    """

    def __init__(self, parts: Parts, h: float, interaction: Interaction | None = None, any_sign: bool = False) -> None:
        self.parts = parts
        self.interaction = interaction
        self._h = h
        self._any_sign = any_sign
        self._tails = np.empty(0)
        self._table: InteractionTable | None = None

    def averages(self, tabulate: Callable[[Interaction], InteractionTable], reach: tuple[int, ...]) -> Array:
        """The cell averages of W, from a frame's table, for the offsets from -n to n with the n of each axis."""
        assert self.interaction is not None
        self._table = self._table or tabulate(self.interaction)
        return self._table.up_to(reach)

    def tails(self, n: int) -> Array:
        """a T_1 … a T_n. They are summed from a length that depends on n alone, so their last bits never depend on the
        windows that came before."""
        length = max(n, _LEAST_TAILS)
        if len(self._tails) != length:
            self._tails = self.parts.equation.strength * tail_sums(
                self.parts.laplacian, self.parts.equation.s, self._h, length, any_sign=self._any_sign
            )
        return self._tails[:n]
