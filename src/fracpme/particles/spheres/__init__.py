"""Particles for a radial solution: spheres, whose coordinate is the volume p of the ball that each encloses.

Then u = dv/dp, and the pieces, the labels, the time steps and the estimate are those of the line.
"""
