"""W * u for uneven cells, by way of even ones and their FFT."""

import math

import numpy as np
from numpy.typing import NDArray

from fracpme.functions.forces import Interaction
from fracpme.functions.interaction_table import InteractionTable, repulsion
from fracpme.methods.method import OutOfReach
from fracpme.numerics.arrays import Array
from fracpme.numerics.convolution import Convolution

_MOST_CELLS = 2**18
_FEWEST_CELLS = 4
_SPARE = 3  # the even cells are kept until there are this many times more than are needed. New ones have up to twice.
# The masses, the averages of W and the quadratic spline together average over a cell five times. Each time adds h²/24
# times the second derivative, which this takes away again.
_SHARPENING = 5 / 24


class EvenInteraction:
    """Convolves masses on even cells, and interpolates the result so that its slope is continuous.

    Args:
        periodic: Whether the cells fill a torus, on which W is read at the nearest image.

    Attributes:
        widest: The even cells are no wider than this. A march sets it as the solution changes.
        count: How many there were at the last call.
        repulsion: What W has added to the stiffness of the pressure on them.
    """

    def __init__(self, periodic: bool = False) -> None:
        self._periodic = periodic
        self.widest = math.inf
        self.count = 0
        self.repulsion = 0.0
        self._edges = np.zeros(2)
        self._convolutions: dict[Interaction, Convolution] = {}
        self._stencil: tuple[Array, NDArray[np.intp], Array] | None = None  # for the last points

    def edges(self, low: float, high: float) -> Array:
        """Those of the even cells from `low` to `high`, on which the next call takes its masses."""
        needed = max((high - low) / self.widest, _FEWEST_CELLS)
        if needed > _MOST_CELLS:
            raise OutOfReach("The interaction acts on lengths of very different sizes.")
        has_same_ends = (low, high) == (self._edges[0], self._edges[-1])
        if not (has_same_ends and needed <= self.count < _SPARE * needed):
            self.count = 2 ** math.ceil(math.log2(needed + 2)) - 2  # with a cell beyond each end, a power of 2
            self._edges = np.linspace(low, high, self.count + 1)
            self._convolutions = {}
            self._stencil = None
            self.repulsion = 0.0
        return self._edges

    def __call__(self, kernel: Interaction, masses: Array, x: Array) -> Array:
        """W * u at the points x."""
        if kernel not in self._convolutions:
            self._convolutions[kernel] = self._convolution(kernel)
        padded = np.zeros(self.count + 2)
        padded[1:-1] = masses
        values = self._convolutions[kernel](padded, padded.shape)
        if self._stencil is None or self._stencil[0] is not x:
            self._stencil = (x, *self._quadratic_spline(x))
        _, cells, weights = self._stencil
        return np.asarray((values[cells] * weights).sum(axis=0))

    def _convolution(self, kernel: Interaction) -> Convolution:
        length = self._edges.item(-1) - self._edges.item(0)
        h = length / self.count

        def as_felt(x: Array) -> Array:
            return kernel(x - length * np.round(x / length) if self._periodic else x)

        averages = InteractionTable(as_felt, h).up_to((self.count + 3,))
        table = averages[1:-1] - _SHARPENING * np.diff(averages, 2)
        self.repulsion += repulsion(table, h)
        return Convolution.centred(table)

    def _quadratic_spline(self, x: Array) -> tuple[NDArray[np.intp], Array]:
        """For each point, the three nearest of the padded cells, and their weights."""
        place = (x - self._edges[0]) * (self.count / np.ptp(self._edges))
        cell = np.clip(place.astype(np.intp), 0, self.count - 1)
        y = place - cell
        weights = np.array([(1 - y) ** 2 / 2, 0.5 + y * (1 - y), y**2 / 2])
        return cell + np.arange(3)[:, None], weights
