"""Graded cells: the lattice at a wall or an absorbing end, with cells that shrink towards it, and implicit steps.

At a wall, mass piles up like distance^(s-1), and even cells have only the order s. Cells whose edges lie at the
distances ξ^(2/s), for evenly spaced ξ, restore the order 2. At an absorbing end, on the line or in a ball, even cells
have the order 1, and the edges lie at the distances ξ³. Such tiny cells would allow no explicit step of any use, so the
steps are BDF2, with their errors measured in v. Where mass drains away, errors are measured against the mass that is
left, which keeps the rate of decay accurate.

A level has a resolution N, which is about its number of cells, and its errors fall like 1/N². The cells are laid anew
whenever they no longer fit the solution.

Read `cells.py` first, for where the cells lie. `first_cells.py` lays the data on them, `flow.py` is the equation there,
and `march.py` takes the steps. `run.py` makes one level, and `method.py` says which problems are left to even cells.
"""
