"""Steps and adapts several species on the same cells. Each has its record, and its matrix in one stack.

The stages are those of a single density. The species take the shortest of their steps and the narrowest of their cells.
Only the loop over the stages is written again here. As a stack of one, a single density would have to compile these
kernels too, and to copy its density into a mixed one at every stage.
"""

import numpy as np

from fracpme.compiled.adaptation import remade, wanted_now
from fracpme.compiled.flux import apply_power, find_carriers, find_velocity
from fracpme.compiled.jit import Coefficients, Indices, Matrix, kernel, subroutine
from fracpme.compiled.layout import DENSITY, MIXED, STIFF_RATE, TRANSPORT_RATE, RunArray, count_of
from fracpme.compiled.refinement import nears_an_end
from fracpme.compiled.stepping import (
    end_stage,
    error_of_step,
    finish_step,
    is_due_to_adapt,
    needs_limits,
    plan_stage,
    update,
)


@subroutine
def _follow_the_first(records: RunArray) -> None:
    """Python sets the clock of the first species only."""
    first = records[0]
    for run in records[1:]:
        run["since"] = first["since"]
        run["until"] = first["until"]
        run["left"] = first["left"]
        run["spread"] = first["spread"]
        run["is_closing"] = first["is_closing"]
        run["is_held"] = first["is_held"]


@subroutine
def _mix(stack: Coefficients, weights: Matrix, i: int) -> None:
    """Sets the row MIXED of species i."""
    mixed = stack[i, MIXED]
    count = count_of(stack[i])
    for cell in range(count):
        mixed[cell] = 0.0
    for j in range(len(stack)):
        weight = weights[i, j]
        density = stack[j, DENSITY]
        for cell in range(count):
            mixed[cell] += weight * density[cell]


@subroutine
def _share_the_step(records: RunArray) -> None:
    usual = np.inf
    has_stalled = False
    for run in records:
        usual = min(usual, run["usual_step"])
        has_stalled = has_stalled or run["has_stalled"]
    for run in records:
        run["tau"] = min(usual, run["left"])
        run["usual_step"] = usual
        run["has_stalled"] = has_stalled


@subroutine
def _finish_stage(records: RunArray, stack: Coefficients) -> None:
    """The rest of a stage, once the mobilities that are no powers are known."""
    stage = records[0]["stage"]
    error = 0.0
    for i in range(len(stack)):
        if records[i]["power"] >= 0:
            apply_power(records[i], stack[i], needs_limits(records[i]))
        plan_stage(records[i], stack[i])
    if stage == 0:
        _share_the_step(records)
    for i in range(len(stack)):
        update(records[i], stack[i])
        if stage == 3:
            error = max(error, error_of_step(records[i], stack[i]))
    for i in range(len(stack)):
        if stage == 3:
            finish_step(records[i], stack[i], error)
        end_stage(records[i], stack[i])


@kernel
def take_joint_stages(
    records: RunArray, stack: Coefficients, tables: Coefficients, starts: Indices, weights: Matrix, most: int
) -> bool:
    """As `take_stages`. Species i has the tables from starts[i] on, and the pressure of Σ_j weights[i, j] u_j."""
    first = records[0]
    are_powers = True
    _follow_the_first(records)
    for run in records:
        are_powers &= run["power"] >= 0
    for _ in range(most):
        for i in range(0 if first["awaits_mobility"] else len(stack)):
            _mix(stack, weights, i)
            find_velocity(records[i], stack[i], tables[starts[i] : starts[i + 1]])
            find_carriers(records[i], stack[i])
        first["awaits_mobility"] = not (are_powers or first["awaits_mobility"])
        if first["awaits_mobility"]:
            return False
        _finish_stage(records, stack)
        if is_due_to_adapt(first):
            return True
        if first["left"] == 0 or first["has_stalled"]:
            break
    return False


@subroutine
def _share_the_rates(stack: Coefficients) -> None:
    """Gives each species the highest rates of any, so that it asks for no cell that would slow another down."""
    for row in (TRANSPORT_RATE, STIFF_RATE):
        for cell in range(count_of(stack[0])):
            highest = 0.0
            for i in range(len(stack)):
                highest = max(highest, stack[i, row, cell])
            for i in range(len(stack)):
                stack[i, row, cell] = highest


@kernel
def adapted_jointly(records: RunArray, stack: Coefficients) -> Coefficients:
    """As `adapted`. Errors are relative to the mass of all species."""
    _follow_the_first(records)
    _share_the_rates(stack)
    wanted = np.full(count_of(stack[0]), np.inf)
    total_mass = 0.0
    is_held = False
    widens = False
    for i in range(len(stack)):
        own = wanted_now(records[i], stack[i])
        for cell in range(len(own)):
            wanted[cell] = min(wanted[cell], own[cell])
        total_mass += records[i]["size"]
        is_held |= records[i]["is_held"]
        widens |= nears_an_end(records[i], stack[i])

    result = stack
    for i in range(len(stack)):
        records[i]["mass"] = max(records[i]["mass"], total_mass)
        records[i]["is_held"] = is_held
        cells = remade(records[i], stack[i], wanted, widens)
        if cells.ctypes.data == stack[i].ctypes.data:  # the cells stay as they are
            continue
        if i == 0:
            result = np.empty((len(stack), cells.shape[0], cells.shape[1]))
        for row in range(cells.shape[0]):
            for cell in range(cells.shape[1]):
                result[i, row, cell] = cells[row, cell]
    return result
