"""The part of the right-hand side that the program works out, and the checks on its values."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epitui.engine.compartments import records as out
from epitui.engine.compartments.mixing import Mixing
from epitui.engine.compartments.ode.system import Flows, effects_of, force_on
from epitui.engine.compartments.problem import CONTACT, FLOW, Problem, report
from epitui.engine.compartments.program import Program, run_for_vector, set_time, switches_of
from epitui.engine.jit import simd
from epitui.engine.jit.helpers import inline, routine
from epitui.engine.jit.primitives import Pointer, pointer
from epitui.engine.jit.simd import WIDTH, load, spread, store
from epitui.language.formulas import Level
from epitui.models.compartments import ROUNDING, Shape

# How closely a derivative's values are looked at.
UNCHECKED, FINITE, VALID = range(3)
_LOOKS_PER_TIME = 4  # for a jump in what depends on time alone
_FIRST_LANES = np.arange(2 * WIDTH) < WIDTH


class Varying(NamedTuple):
    moves: NDArray[np.int64]
    ends: NDArray[np.int64]  # of each one's effects
    offsets: NDArray[np.int64]  # where an effect's row is in a block
    signs: NDArray[np.float64]
    checked: NDArray[np.int64]  # of each value that varies: its slot, and its compartment or N
    timed: NDArray[np.int64]  # the slots that depend on time alone
    switches: NDArray[np.int64]
    first_lanes: NDArray[np.float64]  # from item WIDTH − n on, a vector that has 1 in n lanes
    slack: float  # the share by which the solver's error may take a value below 0
    # Each run has its own of these.
    largest: NDArray[np.float64]  # by slot, so far
    settings: NDArray[np.float64]  # of the switches
    fault: NDArray[np.float64]

    def for_run(self, fault: NDArray[np.float64]) -> "Varying":
        return self._replace(
            largest=self.largest.copy(), settings=self.settings.copy(), fault=fault
        )


@lru_cache(maxsize=8)
def varying_of(shape: Shape, counts_moves: bool, slack: float) -> Varying:
    formulas = shape.formulas
    moves = np.flatnonzero(shape.varies)
    effects = effects_of(shape, counts_moves)[:, moves].T
    places, rows = np.nonzero(effects)
    levels = np.array(formulas.levels)[formulas.rates + formulas.weights]
    whom = np.append(shape.sources, np.arange(len(shape.names)))
    slots = np.flatnonzero((levels > Level.TIME) | np.pad(shape.varies, (0, len(shape.names))))
    switches = switches_of(shape)
    return Varying(
        moves=moves,
        ends=np.bincount(places, minlength=len(moves)).cumsum(),
        offsets=rows * WIDTH,
        signs=effects[places, rows],
        checked=np.column_stack([slots, whom[slots]]).ravel(),
        timed=np.flatnonzero(levels == Level.TIME),
        switches=switches,
        first_lanes=_FIRST_LANES.astype(float),
        slack=slack,
        largest=np.zeros(len(levels)),
        settings=np.zeros(len(switches)),
        fault=np.zeros(0),
    )


@inline
def set_stage_time(program: Program, varying: Varying, phase: int, time: float) -> None:
    set_time(program, phase, time)
    for slot in varying.timed:
        value = program.registers[program.slots[slot]]
        if not -ROUNDING <= value < math.inf:
            report(varying.fault, out.BAD_VALUE, slot, time, value)


@inline
def _check(
    problem: Problem,
    program: Program,
    varying: Varying,
    people: Pointer,
    lanes: int,
    time: float,
    rigour: int,
) -> None:
    vectors = pointer(program.vectors)
    outside = len(problem.infected)
    for place in range(0, len(varying.checked), 2):
        slot = varying.checked[place]
        whom = varying.checked[place + 1]
        values = program.slots[slot] * WIDTH
        largest = varying.largest[slot]
        for lane in range(lanes):
            value = vectors[values + lane]
            if vectors[whom * WIDTH + lane] > 0 or (whom == outside and math.isfinite(value)):
                least = -varying.slack * largest - ROUNDING if rigour == VALID else -math.inf
                if not least < value < math.inf:
                    report(varying.fault, out.BAD_VALUE, slot, time, value)
                largest = max(largest, value)
            elif rigour == VALID and whom != outside and slot < len(problem.sources):
                overdraft = -people[whom * WIDTH + lane]
                is_deep = overdraft > varying.slack * vectors[outside * WIDTH + lane]
                # Only a flow, or a fixed step that is too long, can take more than there is.
                is_flow = problem.kinds[slot] >= FLOW
                if is_deep and ((is_flow and value > 0) or problem.step > 0):
                    report(varying.fault, out.OVERDRAWN, slot, time, value)
        if rigour == VALID:
            varying.largest[slot] = largest


@inline
def add_varying(
    problem: Problem,
    program: Program,
    flows: Flows,
    varying: Varying,
    mixing: Mixing | None,
    phase: int,
    block: int,
    people: Pointer,
    change: Pointer,
    time: float,
    rigour: int,
) -> None:
    """Adds the moves without a constant rate to a block's `change`."""
    vectors = pointer(program.vectors)
    slots = pointer(program.slots)
    outside = len(problem.infected)
    lanes = min(WIDTH, problem.strata - block * WIDTH)
    zero = spread(0.0)
    # A stage within a step may dip below zero, where a root or a power has no value.
    for compartment in range(outside):
        store(vectors, compartment * WIDTH, simd.larger(load(people, compartment * WIDTH), zero))
    run_for_vector(program, phase, block * WIDTH, lanes)
    if rigour != UNCHECKED:
        _check(problem, program, varying, people, lanes, time, rigour)
    infectious = zero
    for term in range(len(flows.terms.infectious)):
        compartment = pointer(flows.terms.infectious)[term]
        present = load(vectors, compartment * WIDTH)
        if pointer(problem.symptomatic)[compartment]:
            present = simd.multiply(present, load(pointer(flows.is_open), block * WIDTH))
        weight = load(vectors, slots[len(problem.sources) + compartment] * WIDTH)
        infectious = simd.add(
            infectious, simd.where_positive(present, simd.multiply(weight, present))
        )
    force = simd.divide(infectious, load(vectors, outside * WIDTH))
    is_a_patch = load(pointer(varying.first_lanes), WIDTH - lanes)
    effect = 0
    for place in range(len(varying.moves)):
        move = pointer(varying.moves)[place]
        kind = pointer(problem.kinds)[move]
        flow = load(vectors, slots[move] * WIDTH)
        present = load(vectors, pointer(problem.sources)[move] * WIDTH)  # N, for those from outside
        if kind < FLOW:
            if mixing is not None:
                force = force_on(problem, mixing, pointer(problem.sources)[move], block)
            flow = simd.multiply(flow, present)
            flow = simd.where_positive(
                present, simd.multiply(flow, force) if kind == CONTACT else flow
            )
        else:  # where there is nobody, a share of them is nothing
            flow = simd.select_positive(present, flow, simd.finite_or_zero(flow))
            flow = simd.where_positive(is_a_patch, flow)
        while effect < pointer(varying.ends)[place]:
            at = pointer(varying.offsets)[effect]
            sign = spread(pointer(varying.signs)[effect])
            store(change, at, simd.multiply_add(sign, flow, load(change, at)))
            effect += 1


@inline
def _has_switched(program: Program, varying: Varying, phase: int, time: float) -> bool:
    set_time(program, phase, time)
    has_switched = False
    for place in range(len(varying.switches)):
        has_switched |= program.registers[varying.switches[place]] != varying.settings[place]
    return has_switched


@routine
def next_switch(
    program: Program, varying: Varying, phase: int, time: float, end: float
) -> tuple[float, float]:
    """The times just before and after the first jump up to `end`; infinite if there is none.

    A step that ends there keeps its order of accuracy, and passes over no school holiday.
    """
    set_time(program, phase, time)
    for place in range(len(varying.switches)):
        varying.settings[place] = program.registers[varying.switches[place]]
    looks = int((end - time) * _LOOKS_PER_TIME) + _LOOKS_PER_TIME
    before = time
    for look in range(1, looks + 1):
        after = time + (end - time) * look / looks
        if _has_switched(program, varying, phase, after):
            while after - before > 1e-14 * max(after, 1e-3):
                middle = (before + after) / 2
                if _has_switched(program, varying, phase, middle):
                    after = middle
                else:
                    before = middle
            return before, after
        before = after
    return math.inf, math.inf
