"""The adaptive Chebyshev fit: polynomials that follow a function on the line, panel by panel."""

from collections.abc import Callable
from functools import cache, cached_property
from typing import Self, TypeAlias, final

import attrs
import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from fracpme.numerics.arrays import Array

Reader: TypeAlias = Callable[[Array, Array], Array]  # values at points, given others towards which it may step aside
Mask: TypeAlias = NDArray[np.bool_]

CLOSED = 17  # the points of a panel that is read up to its ends, so that a jump next to one shows

_HAIR = 2.0**-60  # of its width: how far inside a panel is read. It is below round-off, except at an end near 0.
_LAST_TERMS = 3  # that judge the error; one would not do, since every second term of an even or odd function is 0
_FEW_POINTS = 256  # up to about here, few calls to NumPy matter more than few operations


@cache
def _transform(points: int) -> tuple[Array, Array]:
    """Chebyshev points, and the matrix that takes the values there to coefficients. Only `CLOSED` has the ends."""
    if points == CLOSED:
        nodes = -np.cos(np.pi * np.arange(points) / (points - 1))
        to_values = chebyshev.chebvander(nodes, points - 1)
        return nodes, np.asarray(np.linalg.inv(to_values).T)
    odd = 2 * np.arange(points) + 1
    # Reducing the multiples of the angles exactly keeps the matrix good to the last digit.
    multiples = np.outer(odd, np.arange(points)) % (4 * points)
    matrix = 2 / points * np.cos(np.pi / (2 * points) * multiples)
    matrix[:, 0] /= 2
    return np.cos(np.pi / (2 * points) * odd), matrix


@cache
def _differentiation(terms: int) -> Array:
    return np.asarray(chebyshev.chebder(np.eye(terms)).T)


@final
@attrs.define(eq=False, slots=False)
class Panels:
    """The intervals from `low` to `high`, each with a row of the `values` of a function at its Chebyshev points."""

    read: Reader
    low: Array
    high: Array
    values: Array

    @classmethod
    def sampled(cls, read: Reader, low: Array, high: Array, points: int = CLOSED) -> Self:
        """The function on these panels. It is read just inside their ends, where it may jump or be undefined."""
        middle = ((low + high) / 2)[:, None]
        x = middle + ((high - low) / 2)[:, None] * _transform(points)[0]
        if points == CLOSED:
            hair = (high - low) * _HAIR
            x[:, 0] = np.nextafter(low + hair, high)
            x[:, -1] = np.nextafter(high - hair, low)
        return cls(read, low, high, read(x, middle))

    def refined(self, unfit: Callable[["Panels"], Mask], parts: int) -> "Panels":
        """Divides the panels that are `unfit` into equal parts, generation after generation, until none is left."""
        done = []
        panels = self
        while (chosen := unfit(panels)).any():
            done.append(panels[~chosen])
            panels = panels[chosen].divided(parts)
        return panels.joined(*done) if done else panels

    def divided(self, parts: int) -> "Panels":
        """Each panel in equal parts."""
        edges = self.low[:, None] + self.width[:, None] * (np.arange(parts + 1) / parts)
        edges[:, -1] = self.high
        return self.sampled(self.read, edges[:, :-1].ravel(), edges[:, 1:].ravel(), self.values.shape[1])

    def joined(self, *others: "Panels") -> "Panels":
        """These panels and the others, from left to right."""
        groups = (self, *others)
        low = np.concatenate([group.low for group in groups])
        high = np.concatenate([group.high for group in groups])
        values = np.concatenate([group.values for group in groups])
        return Panels(self.read, low, high, values)[np.argsort(low)]

    def __getitem__(self, index: slice | Mask | NDArray[np.intp]) -> "Panels":
        return Panels(self.read, self.low[index], self.high[index], self.values[index])

    @property
    def places(self) -> Array:
        """Where the values lie in each panel, on a scale from -1 to 1."""
        return _transform(self.values.shape[1])[0]

    @property
    def points(self) -> Array:
        """The same as positions, one row for each panel."""
        return ((self.low + self.high) / 2)[:, None] + (self.width / 2)[:, None] * self.places

    def set_values(self, panel: int, values: Array) -> None:
        """Replaces the values of one panel."""
        self.values[panel] = values
        for derived in ("coefficients", "error"):
            vars(self).pop(derived, None)

    @cached_property
    def width(self) -> Array:
        """The width of each panel."""
        return self.high - self.low

    @cached_property
    def coefficients(self) -> Array:
        """The Chebyshev coefficients, one row for each panel."""
        return np.asarray(self.values @ _transform(self.values.shape[1])[1])

    @cached_property
    def error(self) -> Array:
        """How far each polynomial may be from the function, judged by its last coefficients."""
        return np.asarray(np.abs(self.coefficients[:, -_LAST_TERMS:]).max(axis=1))

    def derivative(self, coefficients: Array) -> Array:
        """The coefficients of the derivative of a series on these panels."""
        return np.asarray(coefficients @ _differentiation(coefficients.shape[1]) * (2 / self.width[:, None]))

    def locate(self, x: Array) -> tuple[NDArray[np.intp], Array]:
        """The panel of each point, and the point's place in it on a scale from -1 to 1. The panels must be in order."""
        index = self.low[1:].searchsorted(x, side="right") if len(self.low) > 1 else np.zeros(1, dtype=np.intp)
        z = 2 * (x - self.low[index]) / self.width[index] - 1
        return index, np.minimum(np.maximum(z, -1), 1)

    def nodes(self) -> Array:
        """Four points of each panel, which is enough to show the shape of the function."""
        return np.append(self.low[:, None] + self.width[:, None] * (np.arange(4) / 4), self.high[-1])


def series(coefficients: Array, index: NDArray[np.intp], z: Array) -> Array:
    """The Chebyshev series of the row `index` at z, for each pair of the two."""
    if z.size <= _FEW_POINTS:
        waves = np.cos(np.arccos(z)[..., None] * np.arange(coefficients.shape[1]))
        return np.asarray((waves * coefficients[index]).sum(axis=-1))
    # Clenshaw's recurrence.
    twice = 2 * z
    first = 0.0
    second = 0.0
    for column in coefficients.T[:0:-1]:
        first, second = column[index] + twice * first - second, first
    return np.asarray(coefficients[index, 0] + z * first - second)
