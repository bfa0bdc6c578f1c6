"""The finite-volume method. The files here and in `systems/`, `march/`, `domains/` and `levels/` are for even cells.

In terms of the cell averages U, the paper's step is a finite-volume scheme with the flux f(U) Φ, where U is taken
upwind and Φ is minus the slope of the pressure. Only the cells where U ≠ 0 contribute to Φ, so one zero-padded FFT
convolution gives it in the whole space. In the plane and in space, the gradient works along each axis in turn.

`systems/` has this semi-discrete equation, `domains/` its cells and their edge, and `march/` the time steps. `run.py`
is one march at a user's h, and `levels/` makes ever finer ones for `solve`. `adaptive/` and `graded/` are two more
methods of `solve`, on cells of uneven widths, and `uneven/` has what they share.
"""
