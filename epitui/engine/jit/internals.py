"""The one place that uses numba's private compiler. It only saves time; see `helpers`.

numba would optimise each helper and make machine code of it, and again in every caller. Here a
helper is only translated, and LLVM sees it once, within its kernel. numba would also copy a named
tuple of arrays into every call, a hundred numbers at a time. Here it is passed by its address.
"""

import operator
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from types import FunctionType
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import base, cgutils, codegen, compiler, imputils, postproc, registry, transforms
from numba.core.typeconv import Conversion
from numba.core.typing import templates
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.cpython.builtins import do_minmax
from numba.extending import NativeValue, lower_builtin, models, register_model, unbox

_OWN_ARGUMENTS = 2  # numba's calls begin with the addresses for the result and for an exception
# These are for parts of Python that kernels do not use, and for counting references.
_IDLE_PASSES = {
    "with_lifting",
    "inline_closure_likes",
    "rewrite_semantic_constants",
    "Rewrite dynamic raises",
    "make_function_op_code_to_jit_function",
    "inline_inlinables",
    "find_literally",
    "literal_unroll",
    "LiteralPropagation",
    "inline_overloads",
    "nopython_rewrites",
    "nopython_supported_feature_validation",
    "ir_legalization",
    "annotate_types",
}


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


def _builtin(typed: Callable[..., Any], emit: Callable[..., Any], key: Any = None) -> Any:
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
    return _builtin(
        lambda *kinds: registry.cpu_target.typing_context.unify_types(*kinds)(*kinds),
        lambda context, builder, call, values: do_minmax(
            context, builder, call.args, values, beats
        ),
    )


# numba's own are functions, which it compiles to machine code for each set of types.
_BUILTINS = {
    "min": _extreme(operator.lt),
    "max": _extreme(operator.gt),
    "int": _builtin(
        lambda kind: (kind if isinstance(kind, types.Integer) else types.int64)(kind),
        lambda context, builder, call, values: context.cast(
            builder, values[0], call.args[0], call.return_type
        ),
    ),
}


def _advise_on_loops(module: Any, vectors: int) -> None:
    """Of unknown length, most are short: unrolled, they are slower to compile and to run."""
    hints = [module.add_metadata(["llvm.loop.unroll.runtime.disable"])]
    if vectors:
        hints.append(module.add_metadata(["llvm.loop.interleave.count", ir.IntType(32)(vectors)]))
    loop = module.add_metadata(hints)
    loop.operands = (loop, *hints)
    for function in module.functions:
        for block in function.blocks:
            if block.terminator.opname == "br":
                block.terminator.set_metadata("llvm.loop", loop)


class _Unoptimised(codegen.JITCodeLibrary):
    attribute = ""
    vectors = 0

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if function.blocks and "alwaysinline" not in function.attributes:
                self._mark_shared(function)
                if self.attribute:
                    function.attributes.add(self.attribute)
        _advise_on_loops(module, self.vectors)
        super().add_ir_module(module)

    def _mark_shared(self, function: Any) -> None:
        """So that LLVM may keep the fields in registers, as it would copies."""
        for argument in function.args[_OWN_ARGUMENTS:]:
            fields = getattr(argument.type, "pointee", None)
            if isinstance(fields, ir.Aggregate):
                argument.attributes._known = {**argument.attributes._known, "readonly": False}
                argument.add_attribute("readonly")
                argument.add_attribute("noalias")
                argument.attributes.dereferenceable = fields.get_abi_size(self._codegen.target_data)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _OptimisedOnce(_Unoptimised):
    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)

    _finalize_final_module = codegen.JITCodeLibrary._finalize_final_module


def _remembered(method: Callable[..., Any]) -> Callable[..., Any]:
    """For what numba asks thousands of times, with the same few questions."""
    answers: dict[Any, Any] = {}

    def remembered(*arguments: Any) -> Any:
        key = tuple(tuple(each.items()) if type(each) is dict else each for each in arguments)
        try:
            return answers[key]
        except KeyError:
            answers[key] = method(*arguments)
            return answers[key]
        except TypeError:  # it cannot be a key
            return method(*arguments)

    return remembered


def _without_lifetimes(run: Callable[..., None]) -> Callable[..., None]:
    """Only generators and counted references need to know where each variable is alive."""

    def shorter(processor: Any, *arguments: Any, **named: Any) -> None:
        code = processor.func_ir
        if code.func_id.modname.startswith("epitui."):
            code.blocks = transforms.canonicalize_cfg(code.blocks)
            code.generator_info = None
        else:
            run(processor, *arguments, **named)

    return shorter


@contextmanager
def _shortcuts() -> Iterator[None]:
    """They stand only while a kernel holds numba's lock, so that no other code meets them."""
    changes = [
        (types.BaseFunction, "get_call_type", _remembered),
        (base.BaseContext, "get_abi_sizeof", _remembered),
        (base.BaseContext, "refresh", _remembered),
        (base, "_has_loc", _remembered),
        (postproc.PostProcessor, "run", _without_lifetimes),
    ]
    with ExitStack() as undoing:
        for owner, name, change in changes:
            original = vars(owner)[name]
            undoing.callback(setattr, owner, name, original)
            setattr(owner, name, change(original))
        yield


class _Compiler(compiler.Compiler):
    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [each for each in pipeline.passes if each[0].name() not in _IDLE_PASSES]
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: Any) -> Any:
        if self.state.library is None:
            self.state.library = _OptimisedOnce(self.state.targetctx.codegen(), function.__name__)
            self.state.library.enable_object_caching()
            with _shortcuts():
                return self.compile_extra(function)
        twin = FunctionType(function.__code__, function.__globals__ | _BUILTINS, function.__name__)
        twin.__qualname__ = function.__qualname__
        return super().compile_extra(twin)


# Kernels allocate nothing, so numba's reference counting (_nrt) would only cost time.
KERNEL_OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True, "pipeline_class": _Compiler}


class _Flags(compiler.Flags):
    """numba copies and compares its flags for each call that it types. These never change."""

    __hash__ = object.__hash__

    def copy(self) -> "_Flags":
        return self


@cache
def _helper_flags(forceinline: bool) -> Any:
    flags = _Flags()
    flags.no_compile = True
    flags.no_cpython_wrapper = True
    flags.no_cfunc_wrapper = True
    flags.forceinline = forceinline
    flags.error_model = "numpy"
    flags.nrt = False
    return flags


def register(function: Callable[..., Any], attribute: str, vectors: int) -> None:
    """Let kernels call this plain Python function.

    `attribute` is one of LLVM's, or empty. A loop takes `vectors` at once, if that is not 0.
    """
    forceinline = attribute == "alwaysinline"

    @cache
    def translated(*kinds: Any) -> Any:
        typing = registry.cpu_target.typing_context
        target = registry.cpu_target.target_context
        library = _Unoptimised(target.codegen(), function.__name__)
        library.attribute = attribute
        library.vectors = vectors
        return _Compiler(
            typing, target, library, kinds, None, _helper_flags(forceinline), {}
        ).compile_extra(function)

    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        helper = translated(*signature.args)
        context.add_linking_libs([helper.library])
        return context.call_internal(builder, helper.fndesc, signature, arguments)

    _builtin(lambda *kinds: translated(*kinds).signature, call, function)
