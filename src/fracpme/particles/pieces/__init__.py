"""The pieces into which the data is cut, each with its own particles.

The data is cut at its point masses, gaps, jumps, kinks, valleys and shoulders. Its decomposition gives the first four:
the built-in kinds of data know them, and in a user's function they are found by refinement. `cuts.py` finds the rest.
"""
