"""Spares numba work that it would repeat, or that kernels have no use for."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from numba import types
from numba.core import base, postproc, transforms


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
def shortcuts() -> Iterator[None]:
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
