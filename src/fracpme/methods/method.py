"""The interface between `solve` and the methods that it chooses from."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import Any, ClassVar

import attrs

from fracpme.equation import extensions, terms_by_keyword
from fracpme.methods.request import Request
from fracpme.methods.work import Work
from fracpme.results.solution import Stats
from fracpme.results.state import State
from fracpme.terms.base import Term


@attrs.frozen(eq=False)
class Level:
    """One whole run at one resolution.

    Attributes:
        states: One for each output time. They are read once at most, so they may be made only then.
        estimate: The estimate of the error that `tol` bounds. It is `UNKNOWN` until the method can tell.
        ratio: The factor by which the error is expected to fall with each further level. For cells it is that of a
            halving, although a step may be shorter or longer; the race needs only a rough forecast.
        stats: What the method has done since its previous level, failed attempts included.
        setup: The method's settings as plain data. `setup["scale"]` is the mass that the estimate is relative to.
        caveat: What the user should hear if this is the best level, such as what limits its accuracy and the remedy.
    """

    states: Iterable[State]
    estimate: float
    ratio: float
    stats: Stats
    setup: dict[str, Any]
    caveat: str | None = None


def total_stats(stats: Iterable[Stats]) -> Stats:
    """The sum of several costs."""
    rows = [attrs.astuple(each) for each in (Stats(0, 0, 0), *stats)]
    return Stats(*map(sum, zip(*rows, strict=True)))


class Unsuitable(Exception):
    """A method cannot take the problem at any resolution. The text is a clause that says why."""


class Needless(Unsuitable):
    """Nothing moves, so another method may answer even if the user has asked for this one."""


class OutOfReach(Exception):
    """Ends a method's levels for a reason that the user should hear. Its text says why, and what would help."""


class Singular(OutOfReach):
    """The reason lies in the solution itself, so the user should hear it whichever method gets furthest."""


class Method(ABC):
    """A way to solve one request at ever finer resolutions. The constructor raises `Unsuitable` if it cannot.

    Attributes:
        name: What users call it.
        takes: Which domains it supports, and whether a "strength" and the "parts" of a `Scheme`. It refuses the rest.
        floor: About the least estimate that it can reach. The race reads it as a hint, and does not enforce it.
        least_work: About the work that it needs on an easy problem. It is the race's forecast until the method begins.
        head_start: The work that it expects to be enough. The `least_work` of each rival is raised to this, so that
            the rivals begin only if it takes several times as much.
        needs_no_rival: Whether the methods after it could only take work away from it, on this request.
        has_rivals: Whether other methods race it, so that it may give up where it is merely slow.
    """

    name: ClassVar[str]
    takes: ClassVar[frozenset[str]]
    floor: float = 0.0
    least_work: float = 0.0
    head_start: float = 0.0
    needs_no_rival = False
    has_rivals = False

    def __init__(self, request: Request, work: Work) -> None:
        terms = terms_by_keyword(request.equation)
        for keyword in extensions(request.equation):
            is_taken = all(map(self.takes_term, terms[keyword])) if keyword in terms else keyword in self.takes
            if not is_taken:
                raise Unsuitable(f"the equation has {keyword}=")
        if request.parts and "parts" not in self.takes:
            raise Unsuitable("it is given as a Scheme, whose parts belong to a lattice")
        self.request = request
        self.work = work

    @classmethod
    @abstractmethod
    def takes_term(cls, term: Term) -> bool:
        """Whether it can solve with this term. That follows from what the term is and writes, not its keyword."""

    @abstractmethod
    def levels(self) -> Iterator[Level | None]:
        """Ever finer levels, for as long as the next is likely to fit within the work that is left.

        In between it yields None, often, so that it can be paused while a rival goes on. It may raise `OutOfReach`.
        """
