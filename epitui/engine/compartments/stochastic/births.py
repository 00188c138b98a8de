"""Births that all enter one group of their patch, as those of ages do.

A flow is worked out once, on the patch's totals. One that names both people and a parameter by
group, as with fertility by age, is worked out in each group and summed. The program then hands the
result to the newborn's stratum and 0 to the others, so the kernels move them like any other flow.
"""

import math

import numpy as np

from epitui.engine.compartments.stochastic.program import Program, run_for_patch
from epitui.engine.jit.helpers import routine
from epitui.engine.jit.primitives import Pointer, pointer
from epitui.engine.jit.simd import WIDTH
from epitui.models.compartments import Compartments
from epitui.populations.strata import Strata


def with_births(program: Program, model: Compartments, strata: Strata) -> Program:
    formulas = model.formulas
    moves = [at for at, move in enumerate(formulas.table.moves) if move.is_birth]
    if not moves or strata.grouping is None or strata.grouping.newborn is None:
        return program
    constants = np.pad(program.constants, ((0, 0), (0, len(moves))))
    slots = program.slots.copy()
    slots[moves] = constants.shape[1] - 1 - np.arange(len(moves))
    flows = [formulas.rates[move] for move in moves]
    return program._replace(
        constants=constants,
        slots=slots,
        newborn=strata.grouping.newborn,
        births=np.array([(flow, formulas.is_summed(flow)) for flow in flows], np.int64),
        born=np.zeros((len(moves), strata.sizes.size + WIDTH)),
    )


@routine
def find_births(
    program: Program,
    phase: int,
    first: int,
    groups: int,
    people: Pointer,
    compartment_stride: int,
    stratum_stride: int,
) -> None:
    """After `set_time`, for the patch whose strata begin at `first`. `people` are of all strata."""
    registers = pointer(program.registers)
    size = program.clock - 1
    newborn = first + program.newborn
    for compartment in range(size):
        registers[compartment] = 0.0
        for stratum in range(first, first + groups):
            own = people[compartment * compartment_stride + stratum * stratum_stride]
            registers[compartment] += own
    run_for_patch(program, phase, newborn, registers)
    is_any_summed = False
    for birth in range(len(program.born)):
        is_summed = program.births[birth, 1] != 0
        program.born[birth, newborn] = 0.0 if is_summed else registers[program.births[birth, 0]]
        is_any_summed |= is_summed
    for stratum in range(first, first + groups if is_any_summed else first):
        for compartment in range(size):
            own = people[compartment * compartment_stride + stratum * stratum_stride]
            registers[compartment] = own
        run_for_patch(program, phase, stratum, registers)
        for birth in range(len(program.born)):
            flow = registers[program.births[birth, 0]]
            # In an empty group, a share of nobody is nothing.
            if program.births[birth, 1] and (registers[size] > 0 or math.isfinite(flow)):
                program.born[birth, newborn] += flow
