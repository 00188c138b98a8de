"""epitui runs epidemic models on networks of patches, on contact networks and on a lattice."""

from typing import TYPE_CHECKING, Any

from epitui.errors import InputError
from epitui.version import __version__

if TYPE_CHECKING:
    from epitui.api import Fit, Result, fit, load, load_fit, run

__all__ = ["Fit", "InputError", "Result", "__version__", "fit", "load", "load_fit", "run"]


def __getattr__(name: str) -> Any:
    # Every command imports this package, and most have no use for NumPy.
    if name not in __all__:
        raise AttributeError(f"module 'epitui' has no attribute {name!r}")
    from importlib import import_module

    return getattr(import_module("epitui.api"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
