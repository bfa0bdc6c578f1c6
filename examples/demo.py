"""The paper's scheme evolves a point mass, and is held against the exact solution."""

from pathlib import Path

import matplotlib.pyplot as plt

import fracpme as fp

exact = fp.Barenblatt(s=0.5, radius=1, t0=0)  # at t = 0, a point mass
solution = fp.Scheme(m=2, s=0.5).solve(fp.Dirac(exact.mass), h=2**-9, times=[0.1, 0.3, 1])
print(solution)
for state in solution:
    errors = fp.compare(state, exact)
    print(f"t = {state.t:<4} error of v: {errors.v_max:.1e}   L1 error of u: {errors.u_l1:.1e}")

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
solution.plot("u", ax=left, exact=exact)
solution.plot("v", ax=right, exact=exact)
Path("build").mkdir(exist_ok=True)
figure.savefig("build/demo.png")
print("The plot is in build/demo.png")
plt.show()
