"""Named tuples of arrays, passed by their address.

numba would copy one into every call, a hundred numbers at a time.
"""

from typing import Any

from numba import types
from numba.core import cgutils, imputils
from numba.core.typeconv import Conversion
from numba.core.typing import templates
from numba.extending import NativeValue, models, register_model, unbox


class _Shared(types.Type):
    """A named tuple that a kernel was given, by its address. Nothing writes to it."""

    def __init__(self, fields: Any) -> None:
        self.fields = fields
        super().__init__(f"shared {fields}")

    @property
    def key(self) -> Any:
        return self.fields  # the name would not tell apart two classes of one name

    @property
    def mangling_args(self) -> Any:
        return "shared", (self._code,)

    def can_convert_from(self, _context: Any, other: Any) -> Any:
        return Conversion.safe if other == self.fields else None


def shared(kind: Any) -> Any:
    """The type as which a kernel takes an argument of this type."""
    return _Shared(kind) if isinstance(kind, types.BaseNamedTuple) else kind


@register_model(_Shared)
class _SharedModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, manager.lookup(kind.fields).get_value_type().as_pointer())


@templates.infer_getattr
class _Fields(templates.AttributeTemplate):
    key = _Shared

    def generic_resolve(self, kind: Any, name: str) -> Any:
        return shared(kind.fields[kind.fields.fields.index(name)])


@imputils.lower_getattr_generic(_Shared)
def _field(_context: Any, builder: Any, kind: Any, value: Any, name: str) -> Any:
    index = kind.fields.fields.index(name)
    address = cgutils.gep_inbounds(builder, value, 0, index)
    is_nested = isinstance(kind.fields[index], types.BaseNamedTuple)
    return address if is_nested else builder.load(address)


@unbox(_Shared)
def _unbox(kind: Any, given: Any, c: Any) -> Any:
    def fill(kind: Any, given: Any, address: Any) -> None:
        if isinstance(kind, types.BaseNamedTuple):
            for index, field in enumerate(kind):
                place = cgutils.gep_inbounds(c.builder, address, 0, index)
                fill(field, c.pyapi.tuple_getitem(given, index), place)
        elif isinstance(kind, types.Array):
            c.pyapi.numba_array_adaptor(given, c.builder.bitcast(address, c.pyapi.voidptr))
        else:
            c.builder.store(c.unbox(kind, given).value, address)

    address = cgutils.alloca_once(c.builder, c.context.get_value_type(kind.fields))
    fill(kind.fields, given, address)
    return NativeValue(address, is_error=c.pyapi.c_api_error())
