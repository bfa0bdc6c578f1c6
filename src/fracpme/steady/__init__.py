"""Steady states by Newton's method, their stability, and their branches.

Newton's method needs a rate without the kinks of a limiter, and few unknowns, since its matrices are dense. On one axis
the unknowns are the nodes of spectral `elements/`. In the plane they are the points of the spectral method. The
Jacobian comes from differences of the rate, so the terms need no derivatives. It is bordered with the mass and the
translations, which would make it singular.

An equation may have many steady states, so the flow chooses one. It is followed by backward differentiation formulas,
until it is within its own accuracy of the state that Newton's method finds. If that state is unstable, the flow is run
again with errors that are small beside its distance from there. The estimate adds the change from a finer
discretization, the change from a less accurate flow, and round-off over the least eigenvalue.

Read `dynamics.py` first, for the rate and its Jacobian, and then `corrector.py`, `flow.py` and `method.py`. Stability
is in `eigenvalues.py` and `spectrum.py`. A branch is followed by pseudo-arclength in `curve.py` and `continuation.py`,
and `events.py` locates its folds and bifurcations.
"""
