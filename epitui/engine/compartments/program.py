"""A table's expressions as instructions that the kernels interpret, so none compiles for a model.

Each node of the formulas has a register. Python works out the constants. What depends on time
alone is worked out once for all patches, and the rest for one patch or for a vector of them.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epitui.engine.jit import simd
from epitui.engine.jit.helpers import inline, routine
from epitui.engine.jit.primitives import Pointer, advance, floor, pointer
from epitui.engine.jit.simd import WIDTH, load, spread, store
from epitui.language.expressions import COMPARISONS
from epitui.language.formulas import Formulas, Level
from epitui.models.compartments import Compartments, Shape

# fmt: off
_OPERATIONS = (
    "*", "+", "-", "/", "min", "max", *COMPARISONS,
    "negate", "abs", "floor", "sqrt", "^", "exp", "log", "sin", "cos",
)
(
    _MULTIPLY, _ADD, _SUBTRACT, _DIVIDE, _MIN, _MAX, _BELOW, _AT_MOST, _ABOVE, _AT_LEAST, _EQUAL,
    _UNEQUAL, _NEGATE, _ABS, _FLOOR, _SQRT, _POWER, _EXP, _LOG, _SIN, _COS,
) = range(len(_OPERATIONS))
# fmt: on
_FIELDS = 4  # of an instruction: the operation, the result's register, and the operands'


class Program(NamedTuple):
    code: NDArray[np.int64]  # the instructions for time alone, and then the others
    timed: int  # where the first of those end in `code`
    constants: NDArray[np.float64]  # phase × register
    slots: NDArray[np.int64]  # the register of each move's rate, then of each compartment's weight
    shared: NDArray[np.int64]  # the registers that vectors need, and that all patches have alike
    grouped: NDArray[np.int64]  # the registers of the parameters that have a value by group
    by_group: NDArray[np.float64]  # phase × those × group, and then round again for a vector
    clock: int  # the register of t; that of N is the one before
    start: float  # t when the kernel's clock is 0
    registers: NDArray[np.float64]
    vectors: NDArray[np.float64]  # register × lane
    # Where all births enter one group; see `births`. They have the last of the registers.
    newborn: int
    births: NDArray[np.int64]  # birth × (its formula's register, 1 if that is summed over groups)
    born: NDArray[np.float64]  # birth × stratum, and then a vector more: the flows

    def with_own_registers(self) -> "Program":
        """For one thread."""
        count = self.constants.shape[1]
        return self._replace(
            registers=np.zeros(count), vectors=np.zeros(count * WIDTH), born=self.born.copy()
        )


@lru_cache(maxsize=16)
def _instructions(shape: Shape) -> Program:
    formulas = shape.formulas
    slots = formulas.rates + formulas.weights
    needed = [at for at in formulas.needed_for(slots) if formulas.nodes[at].operands]
    timed = [at for at in needed if formulas.levels[at] == Level.TIME]
    local = [at for at in needed if formulas.levels[at] > Level.TIME]
    code = []
    for at in timed + local:
        node = formulas.nodes[at]
        code += [_OPERATIONS.index(node.operation), at, node.operands[0], node.operands[-1]]
    read = {*slots, *(operand for at in local for operand in formulas.nodes[at].operands)}
    shared = sorted(at for at in read if formulas.levels[at] <= Level.TIME)
    unset = np.zeros(0)
    return Program(
        code=np.array(code, np.int64),
        timed=_FIELDS * len(timed),
        constants=unset,
        slots=np.array(slots),
        shared=np.array(shared, np.int64),
        grouped=np.array(_grouped(formulas), np.int64),
        by_group=np.zeros((0, 0, 0)),
        clock=formulas.time,
        start=0.0,
        registers=unset,
        vectors=unset,
        newborn=0,
        births=np.zeros((0, 2), np.int64),
        born=np.zeros((0, 0)),
    )


def _grouped(formulas: Formulas) -> list[int]:
    parameters = (at for at, node in enumerate(formulas.nodes) if node.operation == "parameter")
    return [at for at in parameters if formulas.levels[at] == Level.GROUP]


def program_of(model: Compartments, start: float) -> Program:
    program = _instructions(model.shape)._replace(constants=model.constants, start=start)
    if not len(program.grouped):
        return program
    values = [model.values[str(model.formulas.nodes[at].value)] for at in program.grouped]
    by_group = np.stack(np.broadcast_arrays(*values), axis=1)
    return program._replace(by_group=np.pad(by_group, ((0, 0), (0, 0), (0, WIDTH)), mode="wrap"))


@lru_cache(maxsize=16)
def switches_of(shape: Shape, level: Level = Level.TIME) -> NDArray[np.int64]:
    """The registers that jump at some times, whatever the state; or else at some states."""
    formulas = shape.formulas
    needed = formulas.needed_for(formulas.rates + formulas.weights)
    chosen = (at for at in needed if formulas.levels[at] == level)
    jumps = (*COMPARISONS, "floor")
    return np.array([at for at in chosen if formulas.nodes[at].operation in jumps], np.int64)


@routine
def _less_common(operation: int, a: float, b: float) -> float:
    if operation == _MIN:
        return a if a < b or a != a else b
    if operation == _MAX:
        return a if a > b or a != a else b
    if operation <= _UNEQUAL:
        below = a < b and operation in (_BELOW, _AT_MOST, _UNEQUAL)
        equal = a == b and operation in (_AT_MOST, _AT_LEAST, _EQUAL)
        above = a > b and operation in (_ABOVE, _AT_LEAST, _UNEQUAL)
        return 1.0 if below or equal or above else 0.0
    if operation == _NEGATE:
        return -a
    if operation == _ABS:
        return abs(a)
    if operation == _FLOOR:
        return floor(a)
    if operation == _SQRT:
        return math.sqrt(a)
    if operation == _POWER:
        return a * a if b == 2 else math.pow(a, b)
    if operation == _EXP:
        return math.exp(a)
    if operation == _LOG:
        return math.log(a)
    return math.sin(a) if operation == _SIN else math.cos(a)


@inline
def _run(code: Pointer, at: int, end: int, registers: Pointer) -> None:
    while at < end:
        operation = code[at]
        a = registers[code[at + 2]]
        b = registers[code[at + 3]]
        if operation == _MULTIPLY:
            result = a * b
        elif operation == _ADD:
            result = a + b
        elif operation == _SUBTRACT:
            result = a - b
        elif operation == _DIVIDE:
            result = a / b
        else:
            result = _less_common(operation, a, b)
        registers[code[at + 1]] = result
        at += _FIELDS


@routine
def set_time(program: Program, phase: int, time: float) -> None:
    """Works out all that the patches have alike."""
    registers = pointer(program.registers)
    constants = advance(pointer(program.constants), phase * len(program.registers))
    for register in range(len(program.registers)):
        registers[register] = constants[register]
    registers[program.clock] = program.start + time
    _run(pointer(program.code), 0, program.timed, registers)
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
    size = 0.0
    for compartment in range(program.clock - 1):
        registers[compartment] = people[compartment]
        size += people[compartment]
    registers[program.clock - 1] = size
    _run(pointer(program.code), program.timed, len(program.code), registers)
    for birth in range(len(program.born)):
        registers[len(program.registers) - 1 - birth] = _born(program, birth, stratum)[0]


@inline
def run_for_vector(program: Program, phase: int, first: int, lanes: int) -> None:
    """After `set_time`, with the compartments of the strata from `first` on in `vectors`.

    It sets so many lanes at least.
    """
    code = pointer(program.code)
    vectors = pointer(program.vectors)
    for place in range(len(program.grouped)):
        values = load(_group_values(program, phase, place, first), 0)
        store(vectors, pointer(program.grouped)[place] * WIDTH, values)
    for birth in range(len(program.born)):
        flows = load(_born(program, birth, first), 0)
        store(vectors, (len(program.registers) - 1 - birth) * WIDTH, flows)
    size = spread(0.0)
    for compartment in range(program.clock - 1):
        size = simd.add(size, load(vectors, compartment * WIDTH))
    store(vectors, (program.clock - 1) * WIDTH, size)
    at = program.timed
    while at < len(program.code):
        operation = code[at]
        result = code[at + 1] * WIDTH
        left = code[at + 2] * WIDTH
        right = code[at + 3] * WIDTH
        a = load(vectors, left)
        b = load(vectors, right)
        if operation == _MULTIPLY:
            store(vectors, result, simd.multiply(a, b))
        elif operation == _ADD:
            store(vectors, result, simd.add(a, b))
        elif operation == _SUBTRACT:
            store(vectors, result, simd.subtract(a, b))
        elif operation == _DIVIDE:
            store(vectors, result, simd.divide(a, b))
        elif operation == _MIN:
            store(vectors, result, simd.minimum(a, b))
        elif operation == _MAX:
            store(vectors, result, simd.maximum(a, b))
        else:
            for lane in range(lanes):
                value = _less_common(operation, vectors[left + lane], vectors[right + lane])
                vectors[result + lane] = value
        at += _FIELDS
