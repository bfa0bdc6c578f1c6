"""Experiment 2: a point mass."""

from common import ORDERS, affordable, ladder, publish

import fracpme as fp

studies = {}
for s in ORDERS:
    scheme, exact = fp.Scheme(m=2, s=s), fp.Barenblatt(s, radius=1, t0=0)
    studies[s, "adaptive"] = fp.convergence(scheme, exact, ladder())
    paper = fp.Dirac(exact.mass, centered=False)
    h = affordable(scheme, paper, "cfl1")
    studies[s, "cfl1"] = fp.convergence(scheme, paper, h, reference=exact, tau="cfl1")
publish("experiment_2", studies, ["v_max", "u_nodes", "second_moment"])
