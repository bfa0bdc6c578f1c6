"""What each piece of work costs, in units of about a microsecond. These are timings of the code, not of a problem."""

import math

# Even cells. An evaluation of the rate has a fixed part, and a part for each cell by dimension.
EVALUATION = 30.0
STEP = 25.0
RESTART = 800.0
PER_CELL = {1: 0.045, 2: 0.09, 3: 0.15}
IMPLICIT = 12.0  # a semi-implicit step, in evaluations
READING, PER_CALL = 100.0, 0.35  # of a potential that depends on time; and for each cell, if it is not vectorised

# Uneven and graded cells: reading one part of the data, and an output. The rest are the coefficients of polynomials
# in the number of cells, from the constant up.
DATA_PART = 300.0
UNEVEN_OUTPUT = 450.0
DATA_READING = (120, 0.2)
ADAPTIVE_OUTPUT = (40, 0.04)
NEW_MESH = 25.0
NARROW_PARTS = (250, 0.3)
# A stage on adaptive cells, and each cell or shell in it; and what a stage costs more if Python has to drive it.
ADAPTIVE_STAGE = 1.2
ADAPTIVE_UPDATE = 0.035
SHELL_UPDATE = 0.09
PYTHON_STAGE = 2.0
IMPLICIT_EVALUATION = 15.0
FACTORIZATIONS = (500, 0, 0.1, 2e-4)
TERM_READING = (10, 0.015)
TERM_CALLS = (10, 0.35)
EVEN_INTERACTION = (30, 0.03)
REGRADING = (1500, 45, 0.1)
NEWTON_ITERATION = (170, 0, 0.002)
NEWTON_JACOBIAN = (450, 0, 0.02, 2.5e-5)

# The spectral method, as polynomials in the number of points. An evaluation of the rate with its share of a step, by
# dimension; what each term adds to it; reading a function and judging its series; and changing the number of modes.
SERIES_RATE = {1: (60, 0.06), 2: (110, 0.075), 3: (150, 0.1)}
SERIES_TERM = (25, 0.025)
SERIES_READING = (400, 0.05)
NEW_MODES = (400, 0.1)
# A value of W or of a mode, for the coefficients of W; and by dimension, the least that those take with their check.
KERNEL_READING = 0.03
KERNEL_SETUP = {1: 5e3, 2: 3e4, 3: 4e5}

# Steady states, as polynomials in the number of unknowns: a rate on elements and in the plane, setting up the pressure
# and W, a step of the flow without its rates, a factorization, a solution with it, and the eigenvalues.
ELEMENT_RATE = (60, 0.05, 4e-4)
PLANE_RATE = (110, 0.12)
STEADY_SOURCE = (25, 0.02)
ELEMENT_JACOBIAN = (250, 0, 0.1, 8e-5)
STEADY_SETUP = (1500, 40, 0.1)
STEADY_SAMPLING = (1500, 5)
STEADY_STEP = (40, 0.05, 1e-3)
DENSE_FACTORS = (20, 0, 0.01, 2e-5)
DENSE_SOLVE = (0, 0.2, 3e-4)
DENSE_EIGENVALUES = (300, 0, 0.3, 8e-4)

# Particles.
PARTICLE_COMPARISON = 400.0  # of two runs at one time
CUTS = 4e6  # a search for better cuts, and the runs with them
PIECE = 600.0  # placing its particles


def on_cells(coefficients: tuple[float, ...], cells: int) -> float:
    """A price that is a polynomial in the number of cells."""
    return sum(coefficient * math.pow(cells, power) for power, coefficient in enumerate(coefficients))


def of_particles(
    size: int, *, spheres: bool, densities: bool, potential: bool, moving: bool, interaction: bool
) -> tuple[float, float]:
    """The work of one evaluation with its share of a step, and of one Jacobian with its factorizations."""
    evaluation = 22 + 0.005 * size**2 + densities * (16 + 0.05 * size)
    evaluation += spheres * (35 + 0.02 * size**2)
    evaluation += potential * (200 if moving else 30) + interaction * (30 + 0.02 * size**2)
    return evaluation, 2 * evaluation + 0.01 * size**2 + 2e-5 * size**3
