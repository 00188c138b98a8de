"""Spares numba work that it would repeat, or that kernels have no use for."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from numba import types
from numba.core import base, interpreter, postproc, transforms
from numba.core.typing import context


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


def _remembered_for_functions(method: Callable[..., Any]) -> Callable[..., Any]:
    """Not for numbers, since 1, 1.0 and True would be one key."""
    remembered = _remembered(method)
    return lambda typing, value: (remembered if callable(value) else method)(typing, value)


def _skipped(tidy: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Kernels have no `with` statement to tidy up after."""
    return lambda code: code if _is_ours(code) else tidy(code)


def _is_ours(code: Any) -> bool:
    return bool(code.func_id.modname.startswith("epitui."))


def _without_lifetimes(run: Callable[..., None]) -> Callable[..., None]:
    """Only generators and counted references need to know where each variable is alive."""

    def shorter(processor: Any, *arguments: Any, **named: Any) -> None:
        code = processor.func_ir
        if _is_ours(code):
            code.blocks = transforms.canonicalize_cfg(code.blocks)
            code.generator_info = None
        else:
            run(processor, *arguments, **named)

    return shorter


@contextmanager
def shortcuts() -> Iterator[None]:
    """They stand only while a kernel holds numba's lock, so that no other code meets them."""
    changes = [
        (types.BaseFunction, "get_call_type", _remembered),
        (base.BaseContext, "get_abi_sizeof", _remembered),
        (base.BaseContext, "refresh", _remembered),
        (base, "_has_loc", _remembered),
        (context.BaseContext, "resolve_getattr", _remembered),
        (context.BaseContext, "resolve_value_type", _remembered_for_functions),
        (interpreter, "peep_hole_delete_with_exit", _skipped),
        (postproc.PostProcessor, "run", _without_lifetimes),
    ]
    with ExitStack() as undoing:
        for owner, name, change in changes:
            original = vars(owner)[name]
            undoing.callback(setattr, owner, name, original)
            setattr(owner, name, change(original))
        yield
