"""Experiment 3: two bumps at m = 4, against a fine run."""

from common import FINEST, ORDERS, affordable, ladder, publish

import fracpme as fp

bumps = fp.Bump(1.5) + 2 * fp.Bump(-1.5)
studies = {}
for s in ORDERS:
    scheme = fp.Scheme(m=4, s=s)
    fast = fp.Scheme(m=4, s=s, gradient="muscl", stepper="rkl2")
    fine = fast.solve(bumps, h=2.0**-FINEST, times=1)
    studies[s, "adaptive"] = fp.convergence(scheme, bumps, ladder(), reference=fine)
    h = affordable(scheme, bumps, "cfl2", finest=FINEST - 2)
    studies[s, "cfl2"] = fp.convergence(scheme, bumps, h, reference=fine, tau="cfl2")
publish("experiment_3", studies, ["v_max", "u_l1"])
