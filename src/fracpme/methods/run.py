"""What the estimate needs to know of one run on even, adaptive or graded cells."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, Self

from fracpme.methods.drainage import gap_in_outflow
from fracpme.methods.estimate import SECOND_ORDER
from fracpme.methods.method import Level
from fracpme.results.gaps import largest_gap
from fracpme.results.solution import Stats
from fracpme.results.state import State


class Run(ABC):
    """A run to every output time, and what it knows of its own error. `estimator.py` has the formula that joins these.

    Errors are shares of `scale`. A *ratio* is the factor by which an error falls when the cells are halved, so a larger
    one is slower and more cautious. `differences` are those between successive levels, up to this one.

    Attributes:
        scale: The mass that the tolerance is relative to.
        stats: What the run has cost.
        setup: Its settings, as plain data.
    """

    scale: float
    stats: Stats
    setup: dict[str, Any]

    @property
    @abstractmethod
    def states(self) -> Iterable[State]:
        """One for each output time."""

    @abstractmethod
    def trusted_ratio(self, differences: Sequence[float]) -> float:
        """The best ratio that is trusted for the levels to come, since a slow error may hide behind a fast one."""

    def plausible_ratio(self) -> float:
        """The best ratio that is believed of the last level. A difference that has fallen further did so by chance."""
        return SECOND_ORDER

    @abstractmethod
    def lower_bound(self, coarser: Self, differences: Sequence[float]) -> float:
        """An error that the run has at least, however well it agrees with the coarser ones. It may be `UNKNOWN`."""

    @abstractmethod
    def narrow_parts(self) -> list[float]:
        """The shares of the mass in parts of the data that the cells may have smeared."""

    @abstractmethod
    def bias(self) -> float:
        """An error that all levels share, so that no difference shows it, such as the tails that are cut."""

    def gap(self, other: Self, outputs: slice) -> float:
        """The largest difference from another run at these outputs, in v or in the outflow."""
        pairs = zip(list(self.states)[outputs], list(other.states)[outputs], strict=True)
        return max(max(largest_gap(a, b), gap_in_outflow(a, b, self.scale)) for a, b in pairs)

    def share(self, mass: float) -> float:
        """A mass as a share of the scale."""
        return mass / self.scale if mass and self.scale else float(bool(mass))

    def caveat(self, estimate: float) -> str | None:
        """As for `Level`."""
        return None

    def as_level(self, estimate: float, ratio: float) -> Level:
        """The run with this estimate."""
        setup = {**self.setup, "scale": self.scale}
        return Level(self.states, estimate, ratio, self.stats, setup, self.caveat(estimate))
