"""llvmlite turns lists of nodes into machine code, which the kernels call by its address.

Only numbers and the operations of the tables below reach the IR. No flag lets LLVM reorder or fuse
arithmetic, so every CPU gives the same bits.
"""

import weakref
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import llvmlite.binding as llvm
import numpy as np
from llvmlite import ir

from epitui.arrays import Ints
from epitui.engine.jit.primitives import call_llvm
from epitui.engine.jit.simd import QUAD, WIDTH
from epitui.language.graph import Node

# A pass takes these arrays, then the length of a row in the first three, and a number of places.
GIVEN, RESULT, WORK, SHARED = range(4)
CELL = "cell"  # a node that loads from a cell, or with an operand stores to it
_DOUBLE = ir.DoubleType()
_INDEX = ir.IntType(64)
_LANE = ir.IntType(32)
_SIGNATURE = ir.FunctionType(ir.VoidType(), [*[_DOUBLE.as_pointer()] * 4, _INDEX, _INDEX])
# The time that LLVM takes grows as the square of a block's nodes. To optimise, it joins blocks.
_BLOCK = 200
_MOST_OPTIMISED = 2500


class Cell(NamedTuple):
    array: int
    row: int


class Pass(NamedTuple):
    """A loop over places. A row of SHARED is one vector long, and is used again and again."""

    nodes: tuple[Node, ...]
    period: int = WIDTH  # the lanes of a shared row in use; with 1, there is one place and no loop


def _where(builder: ir.IRBuilder, condition: ir.Value, a: ir.Value, b: ir.Value) -> ir.Value:
    return builder.select(builder.fcmp_ordered(">", condition, condition.type(None)), a, b)


def _finite(builder: ir.IRBuilder, a: ir.Value) -> ir.Value:
    zero = a.type(None)
    return builder.select(builder.fcmp_ordered("==", builder.fsub(a, a), zero), a, zero)


def _comparison(sign: str) -> Callable[..., ir.Value]:
    def emit(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
        compare = builder.fcmp_unordered if sign == "!=" else builder.fcmp_ordered
        return builder.select(compare(sign, a, b), _constant(a.type, 1.0), a.type(None))

    return emit


def _extreme(sign: str) -> Callable[..., ir.Value]:
    """NaN where either is."""

    def emit(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
        if isinstance(b, ir.Constant):  # one instruction, as clamping at 0 is common
            return builder.select(builder.fcmp_ordered(sign, b, a), b, a)
        usual = builder.select(builder.fcmp_ordered(sign, a, b), a, b)
        return builder.select(builder.fcmp_unordered("!=", a, a), a, usual)

    return emit


def _intrinsic(name: str) -> Callable[..., ir.Value]:
    def emit(builder: ir.IRBuilder, a: ir.Value) -> ir.Value:
        return call_llvm(builder, f"llvm.{name}.{'' if a.type == _DOUBLE else f'v{QUAD}'}f64", a)

    return emit


def _from_libm(name: str) -> Callable[..., ir.Value]:
    def emit(builder: ir.IRBuilder, *operands: ir.Value) -> ir.Value:
        if operands[0].type == _DOUBLE:
            return call_llvm(builder, name, *operands)
        function = builder.module.globals.get(f"each_{name}") or _by_lane(builder, name, operands)
        return builder.call(function, operands)

    return emit


def _by_lane(caller: ir.IRBuilder, name: str, operands: Sequence[ir.Value]) -> ir.Function:
    """A lane that equals the one before is not worked out again. Often they all do."""
    kind = operands[0].type
    function = ir.Function(
        caller.module, ir.FunctionType(kind, [kind] * len(operands)), f"each_{name}"
    )
    builder = ir.IRBuilder(function.append_basic_block())
    last = builder.alloca(_DOUBLE)
    result = kind(None)
    before: list[ir.Value] = []
    for lane in range(QUAD):
        own = [builder.extract_element(each, _LANE(lane)) for each in function.args]
        bits = [builder.bitcast(each, _INDEX) for each in own]
        is_new = ir.IntType(1)(not before)
        for now, then in zip(bits, before, strict=False):
            is_new = builder.or_(is_new, builder.icmp_signed("!=", now, then))
        with builder.if_then(is_new):
            builder.store(call_llvm(builder, name, *own), last)
        result = builder.insert_element(result, builder.load(last), _LANE(lane))
        before = bits
    builder.ret(result)
    return function


_EMITTERS: dict[str, Callable[..., ir.Value]] = {
    "+": ir.IRBuilder.fadd,
    "-": ir.IRBuilder.fsub,
    "*": ir.IRBuilder.fmul,
    "/": ir.IRBuilder.fdiv,
    "negate": ir.IRBuilder.fneg,
    "min": _extreme("<"),
    "max": _extreme(">"),
    "abs": _intrinsic("fabs"),
    "floor": _intrinsic("floor"),
    "sqrt": _intrinsic("sqrt"),
    "^": _from_libm("pow"),
    **{name: _from_libm(name) for name in ("exp", "log", "sin", "cos")},
    **{sign: _comparison(sign) for sign in ("<", "<=", ">", ">=", "==", "!=")},
    "where": _where,
    "finite": _finite,
}


def _constant(kind: ir.Type, number: float) -> ir.Constant:
    return kind(number if kind == _DOUBLE else [number] * QUAD)


def _emit(module: ir.Module, name: str, own: Pass) -> None:
    function = ir.Function(module, _SIGNATURE, name)
    *arrays, stride, count = function.args
    entry = function.append_basic_block()
    loop = function.append_basic_block()
    ir.IRBuilder(entry).branch(loop)
    builder = ir.IRBuilder(loop)
    is_scalar = own.period == 1
    kind = _DOUBLE if is_scalar else ir.VectorType(_DOUBLE, QUAD)
    place = _INDEX(0) if is_scalar else builder.phi(_INDEX)
    starts = [builder.gep(array, [place]) for array in arrays[:SHARED]]
    starts.append(builder.gep(arrays[SHARED], [builder.and_(place, _INDEX(own.period - 1))]))

    def address(cell: Cell) -> ir.Value:
        offset = _INDEX(cell.row * (1 if is_scalar else WIDTH))
        if cell.array != SHARED:
            offset = builder.mul(stride, _INDEX(cell.row))
        return builder.bitcast(builder.gep(starts[cell.array], [offset]), kind.as_pointer())

    values: list[ir.Value] = []
    for operation, places, value in own.nodes:
        operands = [values[at] for at in places]
        if len(values) % _BLOCK == _BLOCK - 1:
            builder.branch(function.append_basic_block())
            builder.position_at_end(function.blocks[-1])
        if isinstance(value, Cell) and operands:
            values.append(builder.store(operands[0], address(value), align=8))
        elif isinstance(value, Cell):
            values.append(builder.load(address(value), align=8))
        elif isinstance(value, float):
            values.append(_constant(kind, value))
        else:
            values.append(_EMITTERS[operation](builder, *operands))
    if not is_scalar:
        following = builder.add(place, _INDEX(QUAD))
        place.add_incoming(_INDEX(0), entry)
        place.add_incoming(following, builder.block)
        end = function.append_basic_block()
        builder.cbranch(builder.icmp_signed("<", following, count), loop, end)
        builder.position_at_end(end)
    builder.ret_void()


def module_of(passes: Sequence[Pass]) -> ir.Module:
    module = ir.Module()
    for number, each in enumerate(passes):
        _emit(module, f"pass_{number}", each)
    return module


@cache
def _host() -> llvm.Target:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.Target.from_triple(llvm.get_process_triple())


@lru_cache(maxsize=32)
def compiled(passes: tuple[Pass, ...]) -> Ints:
    """Each pass's address. The code lives for as long as this array does."""
    is_large = sum(len(each.nodes) for each in passes) > _MOST_OPTIMISED
    machine = _host().create_target_machine(
        cpu=llvm.get_host_cpu_name(),
        features=llvm.get_host_cpu_features().flatten(),
        opt=0 if is_large else 1,
        jit=True,
    )
    context = llvm.create_context()  # numba may be using the global one on another thread
    parsed = llvm.parse_assembly(str(module_of(passes)), context)
    engine = llvm.create_mcjit_compiler(parsed, machine)
    engine.finalize_object()
    names = (f"pass_{number}" for number in range(len(passes)))
    addresses = np.array(list(map(engine.get_function_address, names)), np.int64)
    weakref.finalize(addresses, _free, engine, context).atexit = False
    return addresses


def _free(engine: llvm.ExecutionEngine, context: llvm.ContextRef) -> None:
    engine.close()
    context.close()
