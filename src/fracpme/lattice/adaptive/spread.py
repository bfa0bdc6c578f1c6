"""What the levels on adaptive cells need of a run. It imports nothing that is compiled."""

from fracpme.methods.run import Run


class SpreadRun(Run):
    """A run on adaptive cells, as the next level needs it.

    Attributes:
        lengths: Those that the solution had at the outputs.
    """

    lengths: list[float]
