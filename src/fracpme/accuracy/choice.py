"""The methods, and which of them may take a request."""

from fracpme.exceptions import ArgumentError
from fracpme.lattice.adaptive.method import Adaptive
from fracpme.lattice.graded.method import Graded
from fracpme.lattice.levels.method import Lattice
from fracpme.methods.method import Method, Needless, Unsuitable
from fracpme.methods.request import Request
from fracpme.methods.work import Work
from fracpme.particles.levels.method import Particles
from fracpme.spectral.method import Spectral

# From the most special to the most general. Of two that need equal work, the first goes first. To users, the last three
# are all the method "lattice": cells that are graded towards a wall, adaptive cells, and even cells.
_METHODS: tuple[type[Method], ...] = (Particles, Spectral, Graded, Adaptive, Lattice)


def methods_for(request: Request, name: object, work: Work) -> list[Method]:
    """The methods that take the request. With a name, only those that have it."""
    name = _as_name(name)
    found: list[Method] = []
    reasons: dict[str, Unsuitable] = {}  # of the methods that share a name, the most general one's refusal is kept
    wanted = [kind for kind in _METHODS if name in (None, kind.name)]
    for kind in wanted:
        try:
            found.append(kind(request, work))
        except Unsuitable as error:
            reasons[kind.name] = error
        if found and found[-1].needs_no_rival:
            break
    for method in found:
        method.has_rivals = len(found) > 1
    if found:
        return found
    if name is None:
        each = "; ".join(f"for {called}, {reason}" for called, reason in reasons.items())
        raise ArgumentError(f"no method can take this problem: {each}")
    reason = reasons[name]
    if isinstance(reason, Needless):
        return methods_for(request, None, work)
    other = Particles.name if name == Lattice.name else Lattice.name
    raise ArgumentError(f'{name} cannot take this problem: {reason}; use method="{other}", or leave it out')


def _as_name(method: object) -> str | None:
    names = list(dict.fromkeys(kind.name for kind in _METHODS))
    name = method.strip().casefold() if isinstance(method, str) else method
    if name is None or (isinstance(name, str) and name in names):
        return name
    listed = ", ".join(f'"{each}"' for each in names)
    raise ArgumentError(f"method must be {listed}, or None to let the solver choose; not {method!r}")
