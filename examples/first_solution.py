"""Solve, read values, and check the error."""

# --8<-- [start:solve]
import fracpme as fp

scheme = fp.Scheme(m=2, s=0.5)
solution = scheme.solve(fp.Dirac(mass=1), h=2**-9, times=[0.1, 0.5, 1])
print(solution.u(0.25, t=1), solution.v(0.25, t=1))
solution.plot().figure.savefig("point_mass.png")
# --8<-- [end:solve]

# --8<-- [start:state]
state = solution.at(0.5)  # or solution[1]
x, u = state.grid.centers(), state.density  # cell averages
nodes, v = state.grid.edges(), state.cumulative
print(state.mass, solution.stats.steps)

longer = scheme.solve(state, h=2**-9, times=2)  # resumes from t = 0.5

for state in scheme.steps(fp.Dirac(), h=2**-6):  # one step at a time
    if fp.maximum(state) < 1:
        break
# --8<-- [end:state]

# --8<-- [start:fast]
exact = fp.Barenblatt(s=0.75, radius=0.5)
fast = fp.Scheme(m=2, s=0.75, gradient="muscl", stepper="rkl2")
print(fp.compare(fast.solve(exact, h=2**-9, times=1), exact).v_max)
# --8<-- [end:fast]
