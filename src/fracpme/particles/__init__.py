"""The particle method, on the line and for radial solutions.

A lattice follows a front, a heavy tail or long growth only to about first order. Particles that carry fixed masses
follow all three. They share no numerics with the lattice, so each method checks the other. The point X that has a given
mass to its left moves with

    X_t = u^(m-2) (Φ - V' - W' * u),    Φ(x) = a C p.v.∫ sign(x - y) |x - y|^(-2s) u(y)^n dy,

where a is the strength and C is a constant that depends on s.

The data is cut into pieces on which it is smooth. In each piece the particles crowd towards both ends, in such a way
that the trapezoidal rule gives Φ to a high order. That leaves ordinary differential equations for the gaps between the
particles. Ever finer runs of them are compared, for an estimate of the error.

Read `labels.py` first, for which masses the particles carry, and then `motion/velocity.py`. `pieces/` cuts the data,
`start.py` places the particles on it, `motion/` moves them, and `outputs.py` makes profiles of them. `levels/` is the
method as `solve` sees it, and `spheres/` has the pressure of radial solutions.
"""
