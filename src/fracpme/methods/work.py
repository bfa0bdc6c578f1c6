"""The bound on the work of one call.

Work is counted and never timed, so that a call gives the same result on any machine. Each method prices what it does
from its sizes and counts. One unit is about a microsecond on the machine of the benchmarks.
"""

from collections.abc import Generator
from typing import TypeAlias, TypeVar

from fracpme.methods.progress import Progress

DEFAULT_WORK = 30e6  # the units that max_work=1 allows
_NEARLY_DONE = 0.99  # the bar stops here, since the forecast of the work may fall short

T = TypeVar("T")

# A computation that can be paused. It yields wherever a rival may be given a turn, and returns its result.
Task: TypeAlias = Generator[None, None, T]


class OutOfWork(Exception):
    """Abandons the level in progress. It never reaches the user."""


class Work:
    """Counts the work of all levels and methods, and shows it as one progress bar.

    Attributes:
        limit: The units allowed.
        spent: The units used so far.
        overdraft: Whether up to `DEFAULT_WORK` may be spent even under a lower limit. That holds until there is an
            estimate, or should be one, so that a small limit gives a rough answer and not an error.
    """

    def __init__(self, max_work: float, progress: bool | None = False) -> None:
        self.limit = max_work * DEFAULT_WORK
        self.spent = 0.0
        self.overdraft = True
        self._expected = self.limit
        self._shown = 0.0
        self._bar = Progress(0, 1, progress)

    @property
    def left(self) -> float:
        """The units that may still be spent."""
        return (max(self.limit, DEFAULT_WORK) if self.overdraft else self.limit) - self.spent

    def spend(self, units: float) -> None:
        """Counts work, and raises `OutOfWork` if it passes the limit."""
        self.spent += units
        if self.left < 0:
            raise OutOfWork
        self._shown = max(self._shown, min(self.spent / self._expected, _NEARLY_DONE))
        self._bar.update(self._shown)

    def metered(self, task: Task[T]) -> Task[tuple[T, float]]:
        """The result of a task and its own work, without what rivals spend while it is paused."""
        cost = 0.0
        while True:
            before = self.spent
            try:
                next(task)
            except StopIteration as end:
                return end.value, cost + self.spent - before
            cost += self.spent - before
            yield

    def expect(self, units: float) -> None:
        """Tells the progress bar how much more work the call is likely to need."""
        self._expected = min(self.spent + units, self.limit)

    def close(self) -> None:
        """Removes the progress bar."""
        self._bar.close()
