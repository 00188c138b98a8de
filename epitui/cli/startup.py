"""The app opens only if this terminal and this process's limits allow it."""

import gc
import os
import sys
from pathlib import Path
from typing import NoReturn

from epitui.errors import InputError
from epitui.runs.address_space import APP, check_address_space
from epitui.runs.resources import default_threads


def open_app(
    target: str | None = None,
    ascii_only: bool = False,
    low_bandwidth: bool = False,
    threads: int | None = None,
) -> NoReturn:
    has_terminal = all(stream and stream.isatty() for stream in (sys.stdin, sys.stdout, sys.stderr))
    if not has_terminal or os.environ.get("TERM") == "dumb":
        raise InputError(
            "",
            "the app needs a terminal, and there is none here. In a script or a batch job, use "
            "`epitui run CONFIG --out DIR`; for the app, `ssh -t` or `srun --pty`.",
        )
    choice = default_threads()
    check_address_space(threads or choice.count, APP)
    gc.disable()  # until the first run has begun
    # Textual's longest wait before it shows a change. The app paces what moves by itself.
    os.environ.setdefault("TEXTUAL_FPS", "240")
    from epitui.ui.launch import launch

    opened = None
    if target:
        from epitui.session.setups import file_setup, named_setup

        opened = file_setup(Path(target)) if os.path.lexists(target) else named_setup(target)
    overrides = {"characters": "ascii"} if ascii_only else {}
    overrides |= {"link": "slow"} if low_bandwidth else {}
    message = "" if threads else choice.note
    launch(opened, threads or choice.count, overrides, message)
