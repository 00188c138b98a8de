"""The one package that uses numba's private compiler. It only saves time; see `helpers`."""

from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import Any

from numba.core import compiler, registry

from epitui.engine.jit.internals.builtins import BUILTINS, builtin
from epitui.engine.jit.internals.libraries import HelperLibrary, KernelLibrary
from epitui.engine.jit.internals.lowering import LeanLowering, call_helper
from epitui.engine.jit.internals.sharing import shared
from epitui.engine.jit.internals.shortcuts import shortcuts

__all__ = ["KERNEL_OPTIONS", "register", "shared"]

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


class _Compiler(compiler.Compiler):
    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [
            (LeanLowering if step.name() == "native_lowering" else step, description)
            for step, description in pipeline.passes
            if step.name() not in _IDLE_PASSES
        ]
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: Any) -> Any:
        if self.state.library is None:
            self.state.library = KernelLibrary(self.state.targetctx.codegen(), function.__name__)
            self.state.library.enable_object_caching()
            with shortcuts():
                return self.compile_extra(function)
        twin = FunctionType(function.__code__, function.__globals__ | BUILTINS, function.__name__)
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
        library = HelperLibrary(target.codegen(), function.__name__)
        library.attribute = attribute
        library.vectors = vectors
        return _Compiler(
            typing, target, library, kinds, None, _helper_flags(forceinline), {}
        ).compile_extra(function)

    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        helper = translated(*signature.args)
        context.add_linking_libs(helper.library.with_callees())
        return call_helper(context, builder, helper.fndesc, arguments)

    builtin(lambda *kinds: translated(*kinds).signature, call, function)
