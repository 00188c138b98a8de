"""Starts the app in a real terminal, and ends the process however the terminal goes away."""

import os
import select
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from types import ModuleType
from typing import Any, NoReturn

from epitui.session.autosave import Setup
from epitui.session.view import View
from epitui.ui.app import EpituiApp
from epitui.ui.driver import TerminalDriver, is_in_background

_SAVING_SECONDS = 5.0


def _skip_plotexts_manual() -> None:
    """plotext typesets it on import, which would hold up the first curve by a fifth of a second."""
    manual: Any = ModuleType("plotext._doc.doc")
    manual.docs = None
    sys.modules.setdefault(manual.__name__, manual)


def _await_hang_up(then: Callable[[], None]) -> None:
    """A terminal can close without a SIGHUP, as under some srun and ssh set-ups."""
    watcher = select.poll()
    watcher.register(sys.stdin.fileno(), select.POLLHUP)
    if any(events & (select.POLLHUP | select.POLLERR) for _, events in watcher.poll()):
        then()


def _leave(status: int) -> NoReturn:
    """At once: Python would wait for a compiler or a kernel on another thread."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError):
            stream.flush()
    os._exit(status)


def launch(
    opened: tuple[Setup, View] | None, threads: int, overrides: dict[str, str], message: str
) -> NoReturn:
    app = EpituiApp(opened, threads, overrides, message, owns_process=True)
    app.driver_class = TerminalDriver

    def save_and_exit() -> None:
        threading.Timer(_SAVING_SECONDS, os._exit, [1]).start()
        try:
            app.workspace.close(by_choice=False)
        finally:
            os._exit(1)

    def on_signal(number: int, _frame: Any) -> None:
        has_terminal = number != signal.SIGHUP and not is_in_background()
        # Not on this thread, which may have been interrupted while it held a lock.
        # Starting a thread that is no daemon would take one too.
        ending = app.terminate if has_terminal else save_and_exit
        threading.Thread(target=ending, daemon=True).start()

    signal.signal(signal.SIGHUP, on_signal)
    signal.signal(signal.SIGTERM, on_signal)
    threading.Thread(target=_await_hang_up, args=(save_and_exit,), daemon=True).start()
    # Workers and the screen take turns at the interpreter; Python's 5 ms would slow both.
    sys.setswitchinterval(0.0005)
    _skip_plotexts_manual()
    try:
        app.run()
    finally:
        app.workspace.close(by_choice=app.return_code == 0)
    _leave(app.return_code or 0)
