"""Experiment 4: comparison fails for u, and holds for v."""

import matplotlib.pyplot as plt
import numpy as np
from common import OUTPUT, SMALL

import fracpme as fp

scheme, h = fp.Scheme(m=2, s=0.5), 2**-6 if SMALL else 2**-9
profile = fp.Barenblatt(0.5, radius=0.5, t0=1)
one = profile.shifted(1)
two = one + 2 * profile.shifted(-1)
tau = next(scheme.steps(two, h=h, tau="cfl2")).t  # the same steps for both
lower, upper = (scheme.solve(u, h=h, times=[0, 1, 3], tau=tau) for u in (one, two))

figure, axes = plt.subplots(2, 3, figsize=(11, 5.5), sharey="row", layout="constrained")
lines, x = ["| t | $\\max (u_1 - u_2)$ | $\\max (v_1 - v_2)$ |", "|--:|--:|--:|"], np.arange(-3, 3, h)
for column, a, b in zip(axes.T, lower, upper, strict=True):
    for ax, quantity in zip(column, "uv", strict=True):
        ax.plot(x, getattr(b, quantity)(x), "C3", label=f"${quantity}_2$")
        ax.plot(x, getattr(a, quantity)(x), "C0:", linewidth=2, label=f"${quantity}_1$")
        ax.set(title=f"t = {a.t:g}", xlabel="x")
        ax.legend(loc="upper left")
    lines.append(f"| {a.t:g} | {(a.u(x) - b.u(x)).max():.2g} | {(a.v(x) - b.v(x)).max():.2g} |")

OUTPUT.mkdir(parents=True, exist_ok=True)
figure.savefig(OUTPUT / "experiment_4.png")
(OUTPUT / "experiment_4.md").write_text("\n".join(lines) + "\n")
print("experiment_4", *lines, sep="\n")
