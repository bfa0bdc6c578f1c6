"""A progress bar that appears only once a run has gone on for a while."""

import sys
import time
from typing import Any

from fracpme.numerics.terminal import is_watched

DELAY = 2.0  # seconds
# The seconds between updates, on a terminal or in a notebook, and in a log.
_WATCHED_INTERVAL = 0.2
_LOGGED_INTERVAL = 10


class Progress:
    """Shows how far t has come. With `show=None`, only on a terminal or in a notebook; never without tqdm."""

    def __init__(self, start: float, end: float, show: bool | None) -> None:
        self._start = start
        self._end = end
        self._bar = None
        self._watched = is_watched()
        wanted = self._watched if show is None else show
        self._due = time.monotonic() + DELAY if wanted and sys.stderr is not None else float("inf")

    def update(self, t: float) -> None:
        """Called after every step."""
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + (_WATCHED_INTERVAL if self._watched else _LOGGED_INTERVAL)
        if self._bar is None:
            self._bar = self._open(t)
        else:
            self._bar.update(t - self._start - self._bar.n)

    def close(self) -> None:
        """Removes the bar."""
        if self._bar is not None:
            self._bar.close()

    def _open(self, t: float) -> Any:
        try:
            from tqdm.std import tqdm  # the text bar, which needs no widgets in a notebook
        except ImportError:
            self._due = float("inf")
            return None
        layout = "solving {percentage:3.0f}%|{bar}| {remaining} left"
        return tqdm(total=self._end - self._start, initial=t - self._start, leave=False, miniters=0, bar_format=layout)
