"""Translates what kernels do most, which is to index, loop and call, into few LLVM instructions.

numba's general translation of each takes from 40 to 100, which LLVM must then read and remove.
Whatever is not handled here is left to numba.
"""

from collections import Counter
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, compiler_machinery, lowering, typed_passes
from numba.core.ir import Assign

_INDEX = ir.IntType(64)
# The fields of numba's arrays, and of its ranges and their iterators.
_SIZE, _ITEM_SIZE, _DATA, _SHAPE, _STRIDES = range(2, 7)
_START, _STOP, _STEP = range(3)
_RANGE = types.range_state64_type


def call_helper(context: Any, builder: Any, helper: Any, arguments: Any) -> Any:
    """`helper` is numba's description of the function."""
    function = context.declare_function(builder.module, helper)
    result = cgutils.alloca_once(builder, function.args[0].type.pointee)
    exception = builder.function.args[1]
    flattened = context.get_arg_packer(helper.argtypes).as_arguments(builder, arguments)
    status = builder.call(function, [result, exception, *flattened])
    with builder.if_then(builder.icmp_signed("!=", status, status.type(0)), likely=False):
        builder.ret(status)
    return context.get_returned_value(builder, helper.restype, builder.load(result))


def _is_plain_access(array: Any, index: Any) -> bool:
    """Whether it is by whole numbers alone, in a contiguous array."""
    places = index if isinstance(index, types.BaseTuple) else [index]
    is_contiguous = isinstance(array, types.Array) and array.layout == "C"
    return is_contiguous and all(isinstance(place, types.Integer) for place in places)


class _Lower(lowering.Lower):
    def init(self) -> None:
        super().init()
        # What is set once, before any branch, needs no place in memory either.
        blocks = self.func_ir.blocks
        assigned = Counter(
            each.target.name for block in blocks.values() for each in block.find_insts(Assign)
        )
        first = (each.target.name for each in blocks[self.firstblk].find_insts(Assign))
        self._singly_assigned_vars |= {name for name in first if assigned[name] == 1}

    def debug_print(self, _message: str) -> None:
        pass

    def storevar(self, value: Any, name: str, argidx: int | None = None) -> None:
        if name in self._singly_assigned_vars:
            self._blk_local_varmap[name] = value
        else:
            self.builder.store(value, self.getvar(name))

    def lower_expr(self, kind: Any, expression: Any) -> Any:
        operation = expression.op
        if operation in ("pair_first", "pair_second"):
            pair = self.loadvar(expression.value.name)
            return self.builder.extract_value(pair, int(operation == "pair_second"))
        if operation == "getiter" and self.typeof(expression.value.name) == _RANGE:
            return self._begin_loop(kind, self.loadvar(expression.value.name))
        if operation == "iternext" and self.typeof(expression.value.name) == _RANGE.iterator_type:
            return self._next_in_loop(kind, self.loadvar(expression.value.name))
        return super().lower_expr(kind, expression)

    def lower_call(self, kind: Any, expression: Any) -> Any:
        function = getattr(self.typeof(expression.func.name), "typing_key", None)
        arguments = expression.args
        if function is range and kind == _RANGE:
            given = [self._cast_var(each, types.int64) for each in arguments]
            bounds = [_INDEX(0), *given] if len(given) == 1 else given
            return self._filled(kind, dict(enumerate([*bounds, _INDEX(1)][:3])))
        if function is len and isinstance(self.typeof(arguments[0].name), types.Array):
            length = self.builder.extract_value(self.loadvar(arguments[0].name), [_SHAPE, 0])
            return self.context.cast(self.builder, length, types.intp, kind)
        return super().lower_call(kind, expression)

    def lower_getitem(self, kind: Any, expression: Any, array: Any, index: Any, call: Any) -> Any:
        if not _is_plain_access(self.typeof(array.name), call.args[1]):
            return super().lower_getitem(kind, expression, array, index, call)
        builder = self.builder
        address, depth = self._address(array, index)
        if isinstance(call.return_type, types.Array):
            item = self._view(call.return_type, self.loadvar(array.name), address, depth)
        elif isinstance(call.return_type, types.Record):
            item = address
        elif call.return_type == types.boolean:
            item = cgutils.is_not_null(builder, builder.load(address))
        else:
            item = builder.load(address)
        return self.context.cast(builder, item, call.return_type, kind)

    def lower_setitem(self, array: Any, index: Any, value: Any, call: Any) -> Any:
        kind = self.typeof(array.name)
        is_plain = _is_plain_access(kind, call.args[1]) and not isinstance(kind.dtype, types.Record)
        if not is_plain or len(self._places(index)) < kind.ndim:
            return super().lower_setitem(array, index, value, call)
        address, _ = self._address(array, index)
        item = self._cast_var(value, kind.dtype)
        if kind.dtype == types.boolean:
            item = self.builder.zext(item, address.type.pointee)
        return self.builder.store(item, address)

    def _filled(self, kind: Any, fields: dict[Any, Any]) -> Any:
        """A value of this type. Its other fields are 0."""
        value = self.context.get_value_type(kind)(None)
        for place, field in fields.items():
            value = self.builder.insert_value(value, field, place)
        return value

    def _begin_loop(self, kind: Any, bounds: Any) -> Any:
        builder = self.builder
        counter = cgutils.alloca_once(builder, _INDEX)
        builder.store(builder.extract_value(bounds, _START), counter)
        kept = {place: builder.extract_value(bounds, place) for place in (_STOP, _STEP)}
        return self._filled(kind, {_START: counter, **kept})

    def _next_in_loop(self, kind: Any, iterator: Any) -> Any:
        builder = self.builder
        counter, stop, step = (builder.extract_value(iterator, at) for at in (_START, _STOP, _STEP))
        value = builder.load(counter)
        goes_on = builder.select(
            builder.icmp_signed(">", step, _INDEX(0)),
            builder.icmp_signed("<", value, stop),
            builder.icmp_signed(">", value, stop),
        )
        with builder.if_then(goes_on):  # as numba does; LLVM makes slower loops of a plain store
            builder.store(builder.add(value, step, flags=["nsw"]), counter)
        return self._filled(kind, {0: value, 1: goes_on})

    def _places(self, index: Any) -> list[Any]:
        """The type of the index along each axis."""
        kind = self.typeof(index.name)
        return list(kind) if isinstance(kind, types.BaseTuple) else [kind]

    def _address(self, array: Any, index: Any) -> tuple[Any, int]:
        """Of an item, or of a row's first. Also the number of axes that the index uses up."""
        builder = self.builder
        fields = self.loadvar(array.name)
        given = self.loadvar(index.name)
        kinds = self._places(index)
        offset = None
        for axis in range(self.typeof(array.name).ndim):
            length = builder.extract_value(fields, [_SHAPE, axis])
            if offset is not None:
                offset = builder.mul(offset, length)
            if axis < len(kinds):
                is_tuple = not isinstance(given.type, ir.IntType)
                place = builder.extract_value(given, axis) if is_tuple else given
                place = self.context.cast(builder, place, kinds[axis], types.intp)
                is_from_end = builder.icmp_signed("<", place, _INDEX(0))
                place = builder.select(is_from_end, builder.add(place, length), place)
                offset = place if offset is None else builder.add(offset, place)
        return builder.gep(builder.extract_value(fields, _DATA), [offset]), len(kinds)

    def _view(self, kind: Any, array: Any, address: Any, depth: int) -> Any:
        builder = self.builder
        fields: dict[Any, Any] = {
            (field, axis): builder.extract_value(array, [field, depth + axis])
            for field in (_SHAPE, _STRIDES)
            for axis in range(kind.ndim)
        }
        size = fields[_SHAPE, 0]
        for axis in range(1, kind.ndim):
            size = builder.mul(size, fields[_SHAPE, axis])
        item_size = builder.extract_value(array, _ITEM_SIZE)
        return self._filled(kind, {_SIZE: size, _ITEM_SIZE: item_size, _DATA: address, **fields})


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class LeanLowering(typed_passes.NativeLowering):
    _name = "epitui_lowering"

    @property
    def lowering_class(self) -> Any:
        return _Lower
