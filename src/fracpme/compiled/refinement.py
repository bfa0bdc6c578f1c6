"""Halves the cells where u is rough, merges them where it is smooth, and widens an open domain as the mass spreads."""

import math

import numpy as np

from fracpme.compiled.jit import Matrix, Vector, subroutine
from fracpme.compiled.layout import (
    AREA,
    DENSITY,
    DEPTH,
    FOURTH,
    GHOSTS,
    LEFT_VALUE,
    MARK,
    OPEN,
    PADDED,
    PADDED_WIDTH,
    PERIODIC,
    RIGHT_VALUE,
    ROWS,
    SOURCE,
    STIFF_RATE,
    STIFFNESS,
    THICKNESS,
    THIRD,
    TRANSPORT_RATE,
    RunRecord,
    count_of,
)
from fracpme.compiled.reconstruction import clipped, fill_ghosts, nearer_zero, reconstruct, roughness_in
from fracpme.compiled.schedule import amplification, narrowest_for, roughest, widest_floor, wished_step

WIDTH_SLOPE = 0.4  # how fast the widths may grow with the distance from a narrow cell
EXACT_SHARE = 2.0**-42  # no cell is narrower than this share of its distance from 0, so that its faces stay exact
# How fast a floor falls with the distance from the cell that sets it. Only waves need room ahead of them.
_WAVE_SLOPE = 0.9 * WIDTH_SLOPE
_STIFF_SLOPE = 1.0
_SMOOTHER = 64  # halving a smooth cell lowers its roughness by this factor
# The pressure on shells has only order 2. So a shell holds at most _SHELL_MASS / N of the mass, and the grading is at
# most _SHELL_GRADING / N^_SHELL_POWER.
_SHELL_MASS = 3.0
_SHELL_GRADING = 1.5
_SHELL_POWER = 0.7
_FAINT = 0.3  # the share of the threshold that may lie in the outermost root before the domain doubles
_MERGED, _HALVED = 1.75, 0.75  # the multiples of its width that a cell has to want, to change


@subroutine
def cells_between(run: RunRecord, marks: Vector, density: Vector) -> Matrix:
    """New cells between these faces, with their geometry and these averages."""
    count = len(marks) - 1
    dim = run["dim"]
    unit = run["unit"]
    cells = np.zeros((ROWS, count + 2 * GHOSTS))
    for i in range(count + 1):
        cells[MARK, i] = marks[i]
        cells[AREA, i] = 1.0 if dim == 1 else dim * run["ball"] * math.pow(unit * marks[i] / run["ball"], 1 - 1 / dim)
    thickness = depth = stiffness = -1.0
    run["deepest"] = 0
    for i in range(count):
        width = marks[i + 1] - marks[i]
        if unit * width / cells[AREA, i + 1] != thickness:  # neighbours mostly agree, and powers are slow
            thickness = unit * width / cells[AREA, i + 1]
            depth = 1.0 - math.frexp(width)[1]
            run["deepest"] = max(run["deepest"], int(depth))
            stiffness = math.pow((math.pi if dim == 1 else 2) / thickness, 2 * run["s"])
        cells[PADDED_WIDTH, i + GHOSTS] = width
        cells[DENSITY, i] = density[i]
        cells[THICKNESS, i] = thickness
        cells[DEPTH, i] = depth
        cells[STIFFNESS, i] = stiffness
    fill_ghosts(cells[PADDED_WIDTH], count, run["ends"] == PERIODIC)
    return cells


@subroutine
def _lower_to_envelope(values: Vector, h: Vector, slope: float, periodic: bool) -> None:
    """Lowers a value for each cell, until none grows by more than `slope` times the distance. h is padded."""
    count = len(values)
    for _ in range(2 if periodic else 1):
        for i in range(count - 1):
            values[i + 1] = min(values[i + 1], values[i] + slope / 2 * (h[i + 3] + h[i + 4]))
        for i in range(count - 2, -1, -1):
            values[i] = min(values[i], values[i + 1] + slope / 2 * (h[i + 3] + h[i + 4]))
        if periodic:
            rise = slope / 2 * (h[2] + h[3])
            values[0] = min(values[0], values[count - 1] + rise)
            values[count - 1] = min(values[count - 1], values[0] + rise)


@subroutine
def growth_in(run: RunRecord, cells: Matrix, i: int, most: float) -> float:
    """The factor by which an error in a cell may grow: up to `most`, until the cell is as high as the solution."""
    u = cells[PADDED]
    height = max(abs(u[i + 2]), max(abs(u[i + 3]), abs(u[i + 4])))
    return float(most if most * height <= run["peak"] else max(run["peak"] / height, 1.0))


@subroutine
def _roughness_to_come(run: RunRecord, cells: Matrix) -> Vector:
    """That of u and of the mass that the source is about to add, once tails have grown. It leaves u reconstructed."""
    count = count_of(cells)
    result = np.zeros(count_of(cells))
    inflow = 0.0
    for i in range(count):
        inflow += abs(cells[SOURCE, i]) * cells[PADDED_WIDTH, i + GHOSTS] * run["unit"]
    # It adds up for some steps, or until it has doubled the mass, or until it balances itself.
    lasting = 1 / max(run["resolution"] / (run["since"] + run["until"]), max(inflow / run["mass"], run["reaction"]))
    for row, weight in ((SOURCE, lasting), (DENSITY, 1.0)):
        if row == DENSITY or run["has_source"]:
            reconstruct(cells, cells[row], run["ends"] == PERIODIC)
            for i in range(count):
                result[i] += weight * roughness_in(cells, i)
    most = amplification(run)
    for i in range(count if most > 1 else 0):
        result[i] *= growth_in(run, cells, i, most)
    return result


@subroutine
def _floors(run: RunRecord, cells: Matrix, grading: float) -> tuple[Vector, Vector]:
    """For each cell, about the width at which it or a cell nearby would just allow the wished step.

    It returns the floors, and the part of each that comes from transport.
    """
    count = count_of(cells)
    h = cells[PADDED_WIDTH]
    periodic = run["ends"] == PERIODIC
    wish = wished_step(run)
    widest = widest_floor(run) / run["unit"]
    of_waves, of_stiffness = np.empty(count), np.empty(count)  # negated, since their envelopes are from above
    for i in range(count):
        of_waves[i] = -min(wish * cells[TRANSPORT_RATE, i] * h[i + GHOSTS] / 2, widest)
        of_stiffness[i] = -min(wish * cells[STIFF_RATE, i] * h[i + GHOSTS] / 2, widest)
    _lower_to_envelope(of_waves, h, _WAVE_SLOPE * grading / WIDTH_SLOPE, periodic)
    _lower_to_envelope(of_stiffness, h, _STIFF_SLOPE, periodic)
    for i in range(count):
        of_waves[i], of_stiffness[i] = -of_waves[i], min(-of_waves[i] - of_stiffness[i], widest)
    return of_stiffness, of_waves


@subroutine
def wanted_widths(run: RunRecord, cells: Matrix) -> Vector:
    """What the roughness asks for, but no less than the floor; and then graded. It leaves u reconstructed."""
    count = count_of(cells)
    h = cells[PADDED_WIDTH]
    periodic = run["ends"] == PERIODIC
    unit = run["unit"]
    too_rough = roughest(run) / unit
    narrowest = narrowest_for(run["resolution"], run["length"]) / unit
    grading = (
        WIDTH_SLOPE if run["dim"] == 1 else min(WIDTH_SLOPE, _SHELL_GRADING / math.pow(run["resolution"], _SHELL_POWER))
    )
    roughnesses = _roughness_to_come(run, cells)
    wanted, of_waves = _floors(run, cells, grading)

    run["is_held"] = False
    for i in range(count):
        width = h[i + GHOSTS]
        floor = wanted[i]
        may_be_halved = max(narrowest, EXACT_SHARE * abs(cells[MARK, i])) < _HALVED * width
        if roughnesses[i] > too_rough and may_be_halved:
            wanted[i] = max(width / 2, floor)
            run["is_held"] = True
            run["widest_held"] = max(run["widest_held"], unit * min(width, of_waves[i]))
        else:
            wanted[i] = max(width if roughnesses[i] > too_rough / _SMOOTHER else 4 * width, floor)

    if run["dim"] > 1:
        # The pressure acts across empty shells too, with an error of the square of their width over the distance.
        lengths = np.empty(count)
        for i in range(count):
            lengths[i] = min(run["mass"] / unit / abs(cells[DENSITY, i]), run["roots"])
        _lower_to_envelope(lengths, h, 1.0, periodic)
        for i in range(count):
            wanted[i] = min(wanted[i], lengths[i] * _SHELL_MASS / run["resolution"])
    _lower_to_envelope(wanted, h, grading, periodic)
    return wanted


@subroutine
def _tilt(run: RunRecord, cells: Matrix, i: int) -> float:
    """How much the average on the right half of a cell exceeds the whole one: by the quartic for v, limited."""
    u = cells[PADDED]
    h = cells[PADDED_WIDTH, i + GHOSTS]
    third = cells[THIRD]
    fourth = cells[FOURTH]
    before = u[i + 2]
    own = u[i + 3]
    after = u[i + 4]
    tilt = (cells[LEFT_VALUE, i + 1] - cells[RIGHT_VALUE, i]) / 4 - h * h * h * (fourth[i + 1] + fourth[i + 2]) / 16
    slack = h * h * abs(nearer_zero(third[i + 1], nearer_zero(third[i + 2], third[i + 3])))
    bound = nearer_zero(after - own, own - before) / 2
    tilt = clipped(tilt, min(bound, 0.0) - slack, max(bound, 0.0) + slack)
    room = max(run["cap"] - abs(own), 0.0)
    if min(before, min(own, after)) >= 0 or max(before, max(own, after)) <= 0:
        room = min(room, abs(own))
    return clipped(tilt, -room, room)


@subroutine
def refined(run: RunRecord, cells: Matrix, wanted: Vector) -> tuple[Vector, Vector]:
    """The marks and the averages of the cells, halved or merged once towards the `wanted_widths`."""
    count = count_of(cells)
    marks = cells[MARK]
    density = cells[DENSITY]
    new_marks = np.empty(2 * count + 1)
    new_density = np.empty(2 * count)
    i = made = 0
    while i < count:
        width = marks[i + 1] - marks[i]
        new_marks[made] = marks[i]
        pairs = marks[i] / (2 * width)
        has_sibling = width < 1 and pairs == math.floor(pairs) and marks[i + 2] - marks[i + 1] == width
        if has_sibling and not run["is_slow"] and min(wanted[i], wanted[i + 1]) > _MERGED * width:
            new_density[made] = (density[i] + density[i + 1]) / 2
            made = made + 1
            i = i + 2
        elif wanted[i] < _HALVED * width:
            tilt = _tilt(run, cells, i)
            new_marks[made + 1] = marks[i] + width / 2
            new_density[made] = density[i] - tilt
            new_density[made + 1] = density[i] + tilt
            made = made + 2
            i = i + 1
        else:
            new_density[made] = density[i]
            made = made + 1
            i = i + 1
    new_marks[made] = marks[count]
    return new_marks[: made + 1], new_density[:made]


@subroutine
def nears_an_end(run: RunRecord, cells: Matrix) -> bool:
    """Whether mass that matters has reached the outermost roots of an open domain."""
    if run["ends"] != OPEN:
        return False
    count = count_of(cells)
    marks = cells[MARK]
    mass = 0.0
    for i in range(count):
        if marks[i] >= marks[count] - 1 or (marks[i] < marks[0] + 1 and run["dim"] == 1):
            mass += abs(cells[DENSITY, i]) * cells[PADDED_WIDTH, i + GHOSTS]
    return bool(mass * run["unit"] > _FAINT * run["threshold"])


@subroutine
def doubled(run: RunRecord, marks: Vector, density: Vector) -> tuple[Vector, Vector]:
    """The same cells within a domain of twice the size, which has as many roots. It doubles the unit of the run."""
    count = len(density)
    roots = run["roots"]
    before = roots // 4 if run["dim"] == 1 else 0
    new_marks = np.empty(count + 1 + roots // 2)
    new_density = np.empty(count + roots // 2)
    for i in range(len(new_marks)):
        old = min(max(i - before, 0), count)
        new_marks[i] = marks[old] / 2 + (i - before - old)
    for i in range(len(new_density)):
        new_density[i] = density[i - before] if before <= i < before + count else 0.0
    run["unit"] *= 2
    return new_marks, new_density
