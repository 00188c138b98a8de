"""An implicit stage, by Newton's method with a dense matrix for each set."""

from typing import NamedTuple

from epitui.arrays import Floats, Ints
from epitui.engine.compartments.ode import rows
from epitui.engine.compartments.ode.state import (
    MASK,
    SQUARES,
    STEP,
    Stages,
    copy,
    lane_row,
    set_lanes,
    term,
)
from epitui.engine.compartments.ode.sums import squares, weigh
from epitui.engine.compartments.ode.system import System, run
from epitui.engine.compartments.ode.tableaus import CHANGE, KNOWN, UNMOVED
from epitui.engine.jit import simd
from epitui.engine.jit.helpers import compact, inline, routine
from epitui.engine.jit.primitives import Pointer, advance, pointer
from epitui.engine.jit.simd import WIDTH, load, spread, store

MOST_ITERATIONS = 8  # a stage that takes them all has failed
_NUDGE = 1.5e-8


class Matrices(NamedTuple):
    """I − hγJ for each member, as its LU factors. Without unknowns, no step is implicit."""

    unknowns: Ints  # where each is in a state, for the first member
    factors: Floats
    pivots: Ints
    column: Floats  # room for one, or for a number by member
    settled: float  # the summed squares of a change that ends Newton's method


@routine
def _subtract(target: Pointer, multiple: float, source: Pointer, first: int, end: int) -> None:
    for at in range(first, end):
        target[at] -= multiple * source[at]


@compact
def _decompose(matrix: Pointer, pivots: Pointer, size: int) -> None:
    """By columns, which are contiguous."""
    for step in range(size):
        column = advance(matrix, step * size)
        pivot = step
        for row in range(step + 1, size):
            pivot = row if abs(column[row]) > abs(column[pivot]) else pivot
        pivots[step] = pivot
        for first in range(step * size, size * size, size):
            matrix[first + step], matrix[first + pivot] = (
                matrix[first + pivot],
                matrix[first + step],
            )
        column[step] = 1 / column[step]
        for row in range(step + 1, size):
            column[row] *= column[step]
        for first in range((step + 1) * size, size * size, size):
            if matrix[first + step] != 0:
                _subtract(advance(matrix, first), matrix[first + step], column, step + 1, size)


@compact
def solve(system: System, matrices: Matrices, member: int, values: Pointer) -> None:
    """In place, in the compartments' rows."""
    size = len(matrices.unknowns)
    own = advance(values, member * system.places.span)
    matrix = pointer(matrices.factors[member])
    pivots = pointer(matrices.pivots[member])
    unknowns = pointer(matrices.unknowns)
    x = pointer(matrices.column)
    for row in range(size):
        x[row] = own[unknowns[row]]
    for step in range(size):
        x[step], x[pivots[step]] = x[pivots[step]], x[step]
        _subtract(x, x[step], advance(matrix, step * size), step + 1, size)
    for step in range(size - 1, -1, -1):
        x[step] *= matrix[step * size + step]
        _subtract(x, x[step], advance(matrix, step * size), 0, step)
        own[unknowns[step]] = x[step]


@compact
def factor(
    system: System,
    stages: Stages,
    matrices: Matrices,
    function: int,
    point: Pointer,
    diagonal: float,
) -> None:
    """For the sets that must. The Jacobian is by differences, which `weights` scale."""
    size = len(matrices.unknowns)
    span = system.places.span
    unknowns = pointer(matrices.unknowns)
    unmoved = term(stages, UNMOVED)
    moved = term(stages, CHANGE)
    is_any = False
    for member in range(len(stages.runs)):
        stages.runs[member].must_factor &= stages.runs[member].is_active
        is_any |= stages.runs[member].must_factor
    if not is_any:
        return
    run(system, function, point, unmoved)
    for unknown in range(size):
        for member in range(len(stages.runs)):
            at = member * span + unknowns[unknown]
            matrices.column[member] = point[at]
            point[at] += _NUDGE / stages.weights[at]
        run(system, function, point, moved)
        for member in range(len(stages.runs)):
            first = member * span
            nudge = point[first + unknowns[unknown]] - matrices.column[member]
            point[first + unknowns[unknown]] = matrices.column[member]
            if stages.runs[member].must_factor:
                column = pointer(matrices.factors[member, unknown])
                step = diagonal * stages.runs[member].step
                for row in range(size):
                    at = first + unknowns[row]
                    column[row] = step * ((unmoved[at] - moved[at]) / nudge)
                column[unknown] += 1
    for member in range(len(stages.runs)):
        own = stages.runs[member]
        if own.must_factor:
            _decompose(pointer(matrices.factors[member]), pointer(matrices.pivots[member]), size)
            own.factored_step = own.step
            own.must_factor = False


@inline
def _set_trial(system: System, stages: Stages, slope: Pointer, diagonal: float) -> None:
    step = simd.multiply(spread(diagonal), load(lane_row(stages, STEP), 0))
    for at in range(0, system.rows * system.places.stride, WIDTH):
        known = load(term(stages, KNOWN), at)
        store(pointer(stages.trial), at, simd.multiply_add(step, load(slope, at), known))


@routine
def solve_stage(
    system: System, stages: Stages, matrices: Matrices, stage: int, diagonal: float
) -> None:
    """Finds the slope k = f(known + hγk), from the one before. It leaves that state in `trial`."""
    slope = term(stages, stage)
    change = term(stages, CHANGE)
    length = system.rows * system.places.stride
    copy(term(stages, stage - 1), slope, length)
    for member in range(len(stages.runs)):
        own = stages.runs[member]
        own.is_solving = own.is_active and own.iterations < MOST_ITERATIONS
    for iteration in range(1, MOST_ITERATIONS + 2):
        _set_trial(system, stages, slope, diagonal)
        weigh(system, stages, pointer(stages.trial))
        store(lane_row(stages, SQUARES), 0, squares(system, stages, change))
        is_any = False
        for member in range(len(stages.runs)):
            own = stages.runs[member]
            size = stages.lanes[SQUARES, member * system.places.span]
            own.is_solving &= iteration == 1 or not size < matrices.settled
            own.is_solving &= iteration <= MOST_ITERATIONS
            own.iterations = max(own.iterations, iteration * own.is_solving)
            set_lanes(system, lane_row(stages, MASK), member, 1.0 if own.is_solving else 0.0)
            is_any |= own.is_solving
        if not is_any:
            return
        run(system, rows.SLOPES, pointer(stages.trial), change)
        for at in range(0, length, WIDTH):
            store(change, at, simd.subtract(load(change, at), load(slope, at)))
        for member in range(len(stages.runs)):
            if stages.runs[member].is_solving:
                solve(system, matrices, member, change)
        for at in range(0, length, WIDTH):
            own_change = simd.where_positive(load(lane_row(stages, MASK), 0), load(change, at))
            store(slope, at, simd.add(load(slope, at), own_change))
