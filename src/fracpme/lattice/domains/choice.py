"""Finds the domain of an equation, or of a state."""

import attrs

from fracpme.equation import Equation, boundaries_of, heaps_at_walls, require_dim
from fracpme.exceptions import ArgumentError
from fracpme.grid import Grid
from fracpme.inputs.boundaries import Boundaries
from fracpme.lattice.domains.base import Domain
from fracpme.lattice.domains.radial import RadialDomain
from fracpme.lattice.domains.reflecting import Reflecting
from fracpme.lattice.domains.torus import Torus
from fracpme.lattice.domains.walls import Walls
from fracpme.lattice.domains.whole_space import WholeSpace
from fracpme.lattice.systems.frame import Frame


def domain_of(equation: Equation) -> Domain:
    """Where the equation is posed."""
    where = boundaries_of(equation)
    wall_order = equation.s if heaps_at_walls(equation) else 1
    if where.radial:
        if equation.terms:
            raise ArgumentError(
                "your own terms need a lattice of equal cells, so they cannot be used with radial=; write them as "
                "potential=, diffusion= or source=, or solve in the plane or in space"
            )
        return RadialDomain(where, wall_order)
    if where.walls or where.absorbing:
        return Walls(where, wall_order)
    if where.reflecting:
        return Reflecting(where.reflecting)
    if where.periodic:
        return Torus(where.periodic)
    if where != Boundaries():  # so that a new keyword is never taken for the whole space
        raise NotImplementedError(f"no domain is known for {where}")
    return WholeSpace()


def domain_under(grid: Grid) -> Domain:
    """The domain that a state on this grid lies in."""
    return Torus(grid.bounds) if grid.periodic else WholeSpace()


def posed(equation: Equation, grid: Grid) -> Grid:
    """A user's bare cells, as the grid of a state of this equation."""
    return grid if equation.periodic is None else attrs.evolve(grid, periodic=True)


def frame_of(equation: Equation, grid: Grid, margin: int) -> Frame:
    """The frame of a state's grid, with `margin` more layers of cells. It refuses the grid of another domain."""
    require_dim(equation, grid.dim)
    domain = domain_of(equation)
    where = boundaries_of(equation)
    if grid.periodic != bool(equation.periodic) or not domain.fits(grid):
        raise ArgumentError(
            f"the state and the equation are on different domains: the cells fill {'periodic=' * grid.periodic}"
            f"{grid.bounds}, and the equation has {f'{where.keyword}={where.ends}' if where.ends else 'no bounds'}. "
            "The cells must fill a periodic or reflecting box, or lie within walls that are on edges of their lattice"
        )
    return domain.frame(grid, margin)
