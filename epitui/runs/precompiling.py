"""Gets every engine ready before it is asked for.

The compiler runs in a process of its own. On a thread it would hold the interpreter, and for the
first half minute the app would answer slowly.
"""

import gc
import os
import subprocess
import sys
import threading
from contextlib import suppress

from epitui.engine.jit.cache import writable_cache
from epitui.engine.registry import ENGINES
from epitui.runs.computing import warm_up
from epitui.runs.resources import memory_limit

_FILLED = "filled"  # an empty file in the cache, once that has had every engine
_LOWEST_PRIORITY = 19
_LEAST_MEMORY = 2**30  # bytes; the other process takes a third of that


def warm_every_engine() -> None:
    """What the other process could not leave in the cache is compiled here."""
    cache = writable_cache()
    if cache and not (cache / _FILLED).exists() and memory_limit().bytes >= _LEAST_MEMORY:
        with suppress(OSError), start_compiler() as compiler:
            compiler.wait()
    _warm_here()


def start_compiler() -> subprocess.Popen[bytes]:
    """It ends when its standard input closes, and so never outlives this process."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
    )


def _warm_here() -> None:
    for engine in ENGINES:
        with suppress(Exception):  # a run that needs the engine will show the error
            warm_up(engine)
        # The compiler leaves a million objects behind, and scanning them would stall the screen.
        gc.freeze()


def _end_with_the_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def _fill_cache() -> None:
    threading.Thread(target=_end_with_the_parent, daemon=True).start()
    with suppress(OSError):
        os.nice(_LOWEST_PRIORITY)
    _warm_here()
    if cache := writable_cache():
        (cache / _FILLED).touch()


if __name__ == "__main__":
    _fill_cache()
