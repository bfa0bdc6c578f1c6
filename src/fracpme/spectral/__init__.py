"""The spectral method, for smooth solutions on a torus or between reflecting ends.

The unknowns are the coefficients of a Fourier series, or of a cosine series between reflecting ends. Products are taken
at evenly spaced points, which the terms see as a `Mesh`. A time step is an exponential Runge-Kutta step of order 4. Its
linear part is the dispersion relation of the equation, with the stiffest coefficients that the present density has. If
the outer quarter of the modes on an axis holds too much, that axis gets more points, and the step is taken again.

Each level has more points on every axis than the one before, and errors that are at least eight times smaller. Its
estimate is the whole difference from that level, at the outputs and at every fourth step of the coarser run, summed
over the modes without cancellation. Two levels could still miss the same feature. So the data, V and the source are
read on a far finer grid, and the modes have to reach the octave from which their coefficients fall for good. Those of a
jump never do. The modes also have to hold every ripple that is unstable.

Read `system.py` first, for the equation at the points, and then `run.py` and `exponential.py` for the steps.
`method.py` makes the levels, and `data.py`, `search.py` and `decay.py` look for what the levels could miss.
"""
