"""Single machine operations that numba does not offer.

Random bits are held in signed integers throughout, since numba turns a mix of signed and unsigned
into floats; `shift_right`, `multiply_wide` and `is_below` read them as unsigned.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

_I32 = ir.IntType(32)
_I64 = ir.IntType(64)
_I128 = ir.IntType(128)
Pointer = Any  # indexed like an array, without the cost of negative indices


def operation(signature: Any, emit: Callable[..., Any]) -> Any:
    """An intrinsic of fixed types; `emit` takes LLVM's builder and the arguments."""
    typed = signature, lambda context, builder, _, arguments: emit(builder, *arguments)
    # numba counts a function's arguments, so each number of them needs its own.
    by_count = {
        1: lambda context, a: typed,
        2: lambda context, a, b: typed,
        3: lambda context, a, b, c: typed,
        4: lambda context, a, b, c, d: typed,
    }
    return intrinsic(by_count[len(signature.args)])


def _declared(builder: Any, name: str, kind: Any) -> Any:
    return builder.module.globals.get(name) or ir.Function(builder.module, kind, name)


def as_tuple(builder: Any, values: list[Any]) -> Any:
    """Values of one type, as numba holds a tuple of them."""
    packed = ir.ArrayType(values[0].type, len(values))(ir.Undefined)
    for place, value in enumerate(values):
        packed = builder.insert_value(packed, value, place)
    return packed


def call_llvm(builder: Any, name: str, *arguments: Any) -> Any:
    kind = ir.FunctionType(arguments[0].type, [argument.type for argument in arguments])
    return builder.call(_declared(builder, name, kind), arguments)


def _multiply_wide(builder: Any, a: Any, b: Any) -> Any:
    product = builder.mul(builder.zext(a, _I128), builder.zext(b, _I128))
    halves = [builder.lshr(product, _I128(64)), product]
    return as_tuple(builder, [builder.trunc(half, _I64) for half in halves])


def _wrapping(name: str) -> Any:
    """numba's own + and * promise LLVM that they never overflow."""
    return operation(_int(_int, _int), lambda builder, a, b: getattr(builder, name)(a, b))


@intrinsic
def pointer(context: Any, array: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return context.data_model_manager[array].get(builder, arguments[0], "data")

    # numba cannot load a truth value through a pointer.
    return types.CPointer(types.uint8 if array.dtype == types.boolean else array.dtype)(array), emit


@intrinsic
def advance(context: Any, start: Any, count: Any) -> Any:
    """The pointer `count` items further on."""
    return start(start, types.int64), lambda c, builder, _, a: builder.gep(a[0], [a[1]])


@intrinsic
def prefetch(context: Any, start: Any, count: Any) -> Any:
    """Start bringing the item `count` further on into the cache."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        address = builder.bitcast(
            builder.gep(arguments[0], [arguments[1]]), ir.IntType(8).as_pointer()
        )
        hints = [_I32(hint) for hint in (0, 3, 1)]  # to read, to keep, data
        kind = ir.FunctionType(ir.VoidType(), [address.type, *(hint.type for hint in hints)])
        function = _declared(builder, "llvm.prefetch.p0", kind)
        builder.call(function, [address, *hints])
        return context.get_dummy_value()

    return types.none(start, types.int64), emit


@intrinsic
def call_pass(
    context: Any, address: Any, given: Any, result: Any, work: Any, shared: Any, stride: Any, n: Any
) -> Any:
    """Runs generated code on `n` places. See `codegen`."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.VoidType(), [each.type for each in arguments[1:]])
        builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), arguments[1:])
        return context.get_dummy_value()

    return types.none(types.int64, given, result, work, shared, types.int64, types.int64), emit


@intrinsic
def choose(context: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    """A conditional without a branch, for conditions that are as good as random."""
    kind = context.unify_types(types.unliteral(if_true), types.unliteral(if_false))

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        chosen = builder.select(*arguments)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return kind(types.boolean, kind, kind), emit


_int = types.int64
_float = types.float64
wrapping_add = _wrapping("add")
wrapping_multiply = _wrapping("mul")
shift_right = _wrapping("lshr")
multiply_wide = operation(types.UniTuple(_int, 2)(_int, _int), _multiply_wide)  # high, low
is_below = operation(types.boolean(_int, _int), lambda b, x, y: b.icmp_unsigned("<", x, y))
bits_of = operation(_int(_float), lambda builder, x: builder.bitcast(x, _I64))
from_bits = operation(_float(_int), lambda builder, x: builder.bitcast(x, ir.DoubleType()))
floor = operation(_float(_float), lambda builder, x: call_llvm(builder, "llvm.floor.f64", x))
fma = operation(
    _float(_float, _float, _float), lambda builder, *xs: call_llvm(builder, "llvm.fma.f64", *xs)
)
# Reads a flag that another thread sets.
is_set = operation(
    types.boolean(types.CPointer(types.uint8)),
    lambda b, flag: b.icmp_unsigned("!=", b.load_atomic(flag, "monotonic", 1), ir.IntType(8)(0)),
)
# The number itself. Of a counter in nested loops, LLVM would keep copies that crowd the registers.
opaque = operation(
    _int(_int), lambda b, x: b.asm(ir.FunctionType(_I64, [_I64]), "", "=r,0", [x], False)
)
