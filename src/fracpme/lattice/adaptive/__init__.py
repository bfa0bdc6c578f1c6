"""Adaptive cells: cells of high order that are small only where and while the solution needs them.

They serve on the line, on a torus, between reflecting ends, and as the shells of a radial solution. Their widths differ
by powers of two. They are halved where u is rough, and are smallest at the start and just before an output. A level has
a resolution N, and every error is made to fall like 1/N². Since N can be any number, each level is sized so that it
should just meet the tolerance. Above s = ½ the stiff pressure lets the widest cells shrink only like N^(-1/2s), so the
estimate takes the error of a front to fall no faster than that.

The numerics are in `fracpme.compiled`:

    the values at the faces     order 5, with a limiter that spares smooth extrema    reconstruction.py, flux.py
    the pressure on the line    order 4, as a sum of exponential kernels              exponentials.py
    the pressure on shells      order 2, as an integral over resolvents               resolvents.py
    the time steps              SSPRK(4,3), with its embedded estimate of the error   stepping.py
    the widths                  when and where cells are halved and merged            refinement.py, schedule.py

The terms stay in Python, and `rows.py` evaluates them at every stage. Where the flow is far slower than its waves, the
linearly implicit steps of `slow_phase.py` take over, so a late time costs little and no time is skipped.

Read `march.py` first, which drives the kernels. `first_cells.py` lays the data, `outputs.py` takes a march to each
output, `run.py` makes one level, and `method.py` says which problems are left to even cells.
"""
