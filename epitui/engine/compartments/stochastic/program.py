"""A table's rates and weights as generated code, for the kernels that move whole people.

Each node of the formulas has a register. Python works out the constants. What depends on time
alone is worked out once for all patches, and the rest for one patch or for a vector of them.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from epitui.arrays import Floats, Ints
from epitui.engine.jit import simd
from epitui.engine.jit.codegen import SHARED, Cell, Pass, compiled
from epitui.engine.jit.helpers import inline, routine
from epitui.engine.jit.passes import pass_of
from epitui.engine.jit.primitives import Pointer, advance, call_pass, pointer
from epitui.engine.jit.simd import WIDTH, load, spread, store
from epitui.language.formulas import Formulas, Level
from epitui.models.compartments import Compartments, Shape

_OF_TIME, _OF_PATCH, _OF_VECTOR = range(3)


class Program(NamedTuple):
    code: Ints  # the addresses of the three passes
    constants: Floats  # phase × register
    slots: Ints  # the register of each move's rate, then of each compartment's weight
    shared: Ints  # the registers that vectors need, and that all patches have alike
    grouped: Ints  # the registers of the parameters that have a value by group
    by_group: Floats  # phase × those × group, and then round again for a vector
    signals: Ints  # their registers
    lines: Ints  # the registers of `Steering.lines`; -1 for one that nothing names
    signal_values: Floats  # as `Steering.values`
    clock: int  # the register of t; that of N is the one before
    start: float  # t when the kernel's clock is 0
    registers: Floats
    vectors: Floats  # register × lane
    # Where all births enter one group; see `births`. They have the last of the registers.
    newborn: int
    births: Ints  # birth × (its formula's register, 1 if that is summed over groups)
    born: Floats  # birth × stratum, and then a vector more: the flows

    def with_own_registers(self, signal_values: Floats) -> "Program":
        """For one thread."""
        count = self.constants.shape[1]
        return self._replace(
            constants=self.constants.copy() if len(self.lines) else self.constants,
            registers=np.zeros(count),
            vectors=np.zeros(count * WIDTH),
            born=self.born.copy(),
            signal_values=signal_values,
        )


@lru_cache(maxsize=16)
def program_for(shape: Shape) -> Program:
    """Without its constants."""
    formulas = shape.formulas
    slots = formulas.rates + formulas.weights
    needed = [at for at in formulas.needed_for(slots) if formulas.nodes[at].operands]
    local = {at for at in needed if formulas.levels[at] > Level.TIME}
    timed = {at for at in needed if formulas.levels[at] == Level.TIME}
    read = {*slots, *(operand for at in local for operand in formulas.nodes[at].operands)}
    shared = sorted(at for at in read if formulas.levels[at] <= Level.TIME)
    passes = (
        _pass(formulas, timed, shared, 1),
        *(_pass(formulas, local, slots, lanes) for lanes in (1, WIDTH)),
    )
    unset = np.zeros(0)
    return Program(
        code=compiled(passes),
        constants=unset,
        slots=np.array(slots),
        shared=np.array(shared, np.int64),
        grouped=np.array(_grouped(formulas), np.int64),
        by_group=np.zeros((0, 0, 0)),
        signals=np.array(list(formulas.signals.values()), np.int64),
        lines=np.array([formulas.leaves.get(n, -1) for n in formulas.steering.lines], np.int64),
        signal_values=np.zeros((0, 0)),
        clock=formulas.time,
        start=0.0,
        registers=unset,
        vectors=unset,
        newborn=0,
        births=np.zeros((0, 2), np.int64),
        born=np.zeros((0, 0)),
    )


def _pass(formulas: Formulas, own: set[int], wanted: Iterable[int], lanes: int) -> Pass:
    """It works out its `own` nodes, keeps those that are `wanted`, and loads all others."""
    loads = {at: Cell(SHARED, at) for at in range(len(formulas.nodes)) if at not in own}
    stores = [(Cell(SHARED, at), at) for at in sorted(own.intersection(wanted))]
    return pass_of(formulas, stores, loads, lanes)


def _grouped(formulas: Formulas) -> list[int]:
    parameters = (at for at, node in enumerate(formulas.nodes) if node.operation == "parameter")
    return [at for at in parameters if formulas.levels[at] == Level.GROUP]


def program_of(model: Compartments, start: float) -> Program:
    program = program_for(model.shape)._replace(constants=model.constants, start=start)
    if not len(program.grouped):
        return program
    values = [model.values[str(model.formulas.nodes[at].value)] for at in program.grouped]
    by_group = np.stack(np.broadcast_arrays(*values), axis=1)
    return program._replace(by_group=np.pad(by_group, ((0, 0), (0, 0), (0, WIDTH)), mode="wrap"))


@inline
def _run(program: Program, which: int, registers: Pointer, lanes: int) -> None:
    call_pass(pointer(program.code)[which], registers, registers, registers, registers, 0, lanes)


@routine
def set_time(program: Program, phase: int, time: float) -> None:
    """Works out all that the patches have alike."""
    registers = pointer(program.registers)
    constants = advance(pointer(program.constants), phase * len(program.registers))
    for register in range(len(program.registers)):
        registers[register] = constants[register]
    registers[program.clock] = program.start + time
    _run(program, _OF_TIME, registers, 1)
    for place in range(len(program.shared)):
        register = pointer(program.shared)[place]
        store(pointer(program.vectors), register * WIDTH, spread(registers[register]))


@inline
def _group_values(program: Program, phase: int, place: int, stratum: int) -> Pointer:
    """Of one of the `grouped`, from this stratum's group on."""
    row = program.by_group.shape[2]
    first = (phase * len(program.grouped) + place) * row
    return advance(pointer(program.by_group), first + stratum % (row - WIDTH))


@inline
def _born(program: Program, birth: int, stratum: int) -> Pointer:
    return advance(pointer(program.born), birth * program.born.shape[1] + stratum)


@inline
def run_for_patch(program: Program, phase: int, stratum: int, people: Pointer) -> None:
    """After `set_time`. `people` are by compartment; the results are in `registers`."""
    registers = pointer(program.registers)
    for place in range(len(program.grouped)):
        values = _group_values(program, phase, place, stratum)
        registers[pointer(program.grouped)[place]] = values[0]
    for place in range(len(program.signals)):
        registers[pointer(program.signals)[place]] = program.signal_values[place, stratum]
    size = 0.0
    for compartment in range(program.clock - 1):
        registers[compartment] = people[compartment]
        size += people[compartment]
    registers[program.clock - 1] = size
    _run(program, _OF_PATCH, registers, 1)
    for birth in range(len(program.born)):
        registers[len(program.registers) - 1 - birth] = _born(program, birth, stratum)[0]


@inline
def run_for_vector(program: Program, phase: int, first: int, lanes: int) -> None:
    """After `set_time`, with the compartments of the strata from `first` on in `vectors`.

    It sets so many lanes at least.
    """
    vectors = pointer(program.vectors)
    for place in range(len(program.grouped)):
        values = load(_group_values(program, phase, place, first), 0)
        store(vectors, pointer(program.grouped)[place] * WIDTH, values)
    for place in range(len(program.signals)):
        values = load(
            pointer(program.signal_values), place * program.signal_values.shape[1] + first
        )
        store(vectors, pointer(program.signals)[place] * WIDTH, values)
    for birth in range(len(program.born)):
        flows = load(_born(program, birth, first), 0)
        store(vectors, (len(program.registers) - 1 - birth) * WIDTH, flows)
    size = spread(0.0)
    for compartment in range(program.clock - 1):
        size = simd.add(size, load(vectors, compartment * WIDTH))
    store(vectors, (program.clock - 1) * WIDTH, size)
    _run(program, _OF_VECTOR, vectors, lanes)
