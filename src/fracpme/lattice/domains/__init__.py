"""The domains that a march on even cells runs on. Read `base.py` first, and then `reflecting.py` as an example.

A new one takes a keyword in `inputs/boundaries.py`, a subclass of `Domain`, and a line in `choice.py`. `ends.py` says
what lies beyond each kind of end, and `geometry.py` has the volumes of cells. The documentation's page on the
architecture has the whole recipe.
"""
