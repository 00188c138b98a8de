"""Functions that kernels call by name, and that need no machine code of their own."""

import operator
from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import registry
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.cpython.builtins import do_minmax
from numba.extending import lower_builtin


def builtin(typed: Callable[..., Any], emit: Callable[..., Any], key: Any = None) -> Any:
    """Makes `key`, or a new function, one that kernels can call."""
    key = key or (lambda *_: None)

    def generic(_template: Any, kinds: tuple[Any, ...], _named: Any) -> Any:
        # Otherwise there would be a copy for each constant that a caller passes.
        return typed(*map(types.unliteral, kinds))

    template = type("Template", (AbstractTemplate,), {"key": staticmethod(key), "generic": generic})
    infer_global(key, types.Function(template))
    lower_builtin(key, types.VarArg(types.Any))(emit)
    return key


def _extreme(beats: Any) -> Any:
    return builtin(
        lambda *kinds: registry.cpu_target.typing_context.unify_types(*kinds)(*kinds),
        lambda context, builder, call, values: do_minmax(
            context, builder, call.args, values, beats
        ),
    )


# numba's own are functions, which it compiles to machine code for each set of types.
BUILTINS = {
    "min": _extreme(operator.lt),
    "max": _extreme(operator.gt),
    "int": builtin(
        lambda kind: (kind if isinstance(kind, types.Integer) else types.int64)(kind),
        lambda context, builder, call, values: context.cast(
            builder, values[0], call.args[0], call.return_type
        ),
    ),
}
