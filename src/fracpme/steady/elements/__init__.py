"""Spectral elements on one axis: the line, a torus, a box or the radius.

They have the degree 10 or more, are halved where their coefficients fall too slowly, and reach as far as the tails. The
pressure on them is a power of their Laplacian, with the exact condition of the whole space at their ends.
"""
