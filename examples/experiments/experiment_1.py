"""Experiment 1: a bounded Barenblatt profile."""

from common import ORDERS, affordable, ladder, publish

import fracpme as fp

studies = {}
for s in ORDERS:
    scheme, exact = fp.Scheme(m=2, s=s), fp.Barenblatt(s, radius=0.5, t0=1)
    studies[s, "adaptive"] = fp.convergence(scheme, exact, ladder())
    h = affordable(scheme, exact, "cfl2")
    studies[s, "cfl2"] = fp.convergence(scheme, exact, h, tau="cfl2")
publish("experiment_1", studies, ["v_max", "u_nodes", "second_moment"])
