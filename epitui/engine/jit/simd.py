"""SIMD vectors: the values of 16 patches, worked on at once.

LLVM maps a vector onto whatever registers the CPU has. Unlike in a loop that it vectorises by
itself, the order of every sum is fixed, so all CPUs give the same bits.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import models, register_model

from epitui.engine.jit.primitives import as_tuple, call_llvm, operation

WIDTH = 16
Vector = Any
QUAD = 4  # travel works on four compartments of four patches at once
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_I32 = ir.IntType(32)


class _VectorType(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(name=f"Vector{width}")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.DoubleType(), kind.width))


def _address(builder: Any, start: Any, offset: Any) -> Any:
    return builder.bitcast(builder.gep(start, [offset]), _VECTOR.as_pointer())


def _store(builder: Any, start: Any, offset: Any, vector: Any) -> Any:
    builder.store(vector, _address(builder, start, offset), align=8)
    return vector


def _shuffle(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_I32, len(lanes))(lanes))


def _spread(builder: Any, value: Any, width: int = WIDTH) -> Any:
    return _shuffle(builder, builder.insert_element(_VECTOR(None), value, _I32(0)), [0] * width)


def _total(builder: Any, vector: Any) -> Any:
    while (half := vector.type.count // 2) > 0:
        low = list(range(half))
        high = list(range(half, 2 * half))
        vector = builder.fadd(_shuffle(builder, vector, low), _shuffle(builder, vector, high))
    return builder.extract_element(vector, _I32(0))


def _totals_of(builder: Any, vector: Any, span: Any) -> Any:
    end = builder.append_basic_block()
    choice = builder.switch(span, end)
    results = [(vector, builder.block)]
    for width in (2, 4, 8, WIDTH):
        builder.position_at_end(builder.append_basic_block())
        choice.add_case(width, builder.block)
        own = vector
        for half in (half for half in (8, 4, 2, 1) if half < width):
            own = builder.fadd(own, _shuffle(builder, own, [at ^ half for at in range(WIDTH)]))
        results.append((own, builder.block))
        builder.branch(end)
    builder.position_at_end(end)
    result = builder.phi(_VECTOR)
    for own, block in results:
        result.add_incoming(own, block)
    return result


def _within(builder: Any, first: Any, count: Any) -> Any:
    first, count = (_spread(builder, builder.sitofp(x, ir.DoubleType())) for x in (first, count))
    places = builder.fsub(_VECTOR([float(lane) for lane in range(WIDTH)]), first)
    is_after = builder.fcmp_ordered(">=", places, _VECTOR(None))
    return builder.select(is_after, builder.fsub(count, places), _VECTOR(None))


def _transposed(builder: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    def mixed(x: Any, y: Any, lanes: list[int]) -> Any:
        return builder.shuffle_vector(x, y, ir.VectorType(_I32, QUAD)(lanes))

    evens = mixed(a, b, [0, 4, 2, 6]), mixed(c, d, [0, 4, 2, 6])
    odds = mixed(a, b, [1, 5, 3, 7]), mixed(c, d, [1, 5, 3, 7])
    halves = [0, 1, 4, 5], [2, 3, 6, 7]
    return as_tuple(builder, [mixed(*pair, half) for half in halves for pair in (evens, odds)])


def _quad_address(builder: Any, start: Any, offset: Any) -> Any:
    quad = ir.VectorType(ir.DoubleType(), QUAD).as_pointer()
    return builder.bitcast(builder.gep(start, [offset]), quad)


def _load_quad(builder: Any, start: Any, offset: Any) -> Any:
    return builder.load(_quad_address(builder, start, offset), align=8)


def _store_quad(builder: Any, start: Any, offset: Any, quad: Any) -> Any:
    builder.store(quad, _quad_address(builder, start, offset), align=8)
    return quad


def _add_quad(builder: Any, total: Any, start: Any, offset: Any) -> Any:
    return builder.fadd(total, _load_quad(builder, start, offset))


def _add_scaled_quad(builder: Any, total: Any, start: Any, offset: Any, scale: Any) -> Any:
    scales = _spread(builder, scale, QUAD)
    return call_llvm(
        builder, f"llvm.fma.v{QUAD}f64", scales, _load_quad(builder, start, offset), total
    )


def _finite_or_zero(builder: Any, vector: Any) -> Any:
    is_finite = builder.fcmp_ordered("==", builder.fsub(vector, vector), _VECTOR(None))
    return builder.select(is_finite, vector, _VECTOR(None))


def _extreme(builder: Any, comparison: str, a: Any, b: Any) -> Any:
    """NaN where either is."""
    takes_a = builder.or_(
        builder.fcmp_ordered(comparison, a, b), builder.fcmp_unordered("!=", a, a)
    )
    return builder.select(takes_a, a, b)


_vector = _VectorType(WIDTH)
_quad = _VectorType(QUAD)
_place = (types.CPointer(types.float64), types.int64)
_binary = _vector(_vector, _vector)

load = operation(_vector(*_place), lambda b, *place: b.load(_address(b, *place), align=8))
store = operation(_vector(*_place, _vector), _store)
load_quad = operation(_quad(*_place), _load_quad)
store_quad = operation(_quad(*_place, _quad), _store_quad)
multiply_quads = operation(_quad(_quad, _quad), lambda builder, a, b: builder.fmul(a, b))
multiply_add_quads = operation(
    _quad(_quad, _quad, _quad), lambda b, *xs: call_llvm(b, f"llvm.fma.v{QUAD}f64", *xs)
)
transposed = operation(types.UniTuple(_quad, QUAD)(*[_quad] * QUAD), _transposed)
spread_quad = operation(_quad(types.float64), lambda builder, x: _spread(builder, x, QUAD))
add_quad = operation(_quad(_quad, *_place), _add_quad)
add_scaled_quad = operation(_quad(_quad, *_place, types.float64), _add_scaled_quad)
spread = operation(_vector(types.float64), _spread)
total = operation(types.float64(_vector), _total)
# In each lane, the sum of the `span` lanes that it is among. That is a power of two.
totals_of = operation(_vector(_vector, types.int64), _totals_of)
within = operation(_vector(types.int64, types.int64), _within)  # above 0 in so many from the first
add = operation(_binary, lambda builder, a, b: builder.fadd(a, b))
subtract = operation(_binary, lambda builder, a, b: builder.fsub(a, b))
multiply = operation(_binary, lambda builder, a, b: builder.fmul(a, b))
divide = operation(_binary, lambda builder, a, b: builder.fdiv(a, b))
larger = operation(_binary, lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))
smaller = operation(_binary, lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y))
where_positive = operation(  # the second where the first is above 0, else 0
    _binary, lambda b, x, y: b.select(b.fcmp_ordered(">", x, _VECTOR(None)), y, _VECTOR(None))
)
finite_or_zero = operation(_vector(_vector), _finite_or_zero)
select_positive = operation(  # the second where the first is above 0, else the third
    _vector(_vector, _vector, _vector),
    lambda b, x, y, z: b.select(b.fcmp_ordered(">", x, _VECTOR(None)), y, z),
)
minimum = operation(_binary, lambda builder, a, b: _extreme(builder, "<", a, b))
maximum = operation(_binary, lambda builder, a, b: _extreme(builder, ">", a, b))
magnitude = operation(_vector(_vector), lambda b, x: call_llvm(b, f"llvm.fabs.v{WIDTH}f64", x))
multiply_add = operation(
    _vector(_vector, _vector, _vector), lambda b, *xs: call_llvm(b, f"llvm.fma.v{WIDTH}f64", *xs)
)
