"""Textual's terminal driver, made safe under job control and in any locale."""

import asyncio
import codecs
import functools
import os
import signal
import sys
import termios
import time
import tty
from contextlib import suppress
from typing import Any

from textual.drivers import linux_driver

from epitui.ui.terminal import terminal_encoding

_WAITING_SECONDS = 0.1


def is_in_background() -> bool:
    """Whether the shell, or another of its jobs, has the terminal."""
    try:
        return os.tcgetpgrp(sys.stdin.fileno()) != os.getpgrp()
    except OSError:  # not the controlling terminal, so there is no job control
        return False


class TerminalDriver(linux_driver.LinuxDriver):
    """Handles SIGTSTP and SIGCONT in the event loop.

    Textual's own handlers write to the terminal from wherever the signal finds the thread.
    In the middle of another write, that is a deadlock.
    """

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        signal.signal(signal.SIGTSTP, signal.SIG_DFL)
        signal.signal(signal.SIGCONT, signal.SIG_DFL)
        _decode_keys_leniently()

    def start_application_mode(self) -> None:
        while is_in_background():  # no signal tells a running job of `fg`
            time.sleep(_WAITING_SECONDS)
        super().start_application_mode()
        loop = asyncio.get_running_loop()
        loop.add_signal_handler(signal.SIGTSTP, self._app.action_suspend_process)
        loop.add_signal_handler(signal.SIGCONT, self._take_terminal_back)

    def stop_application_mode(self) -> None:
        super().stop_application_mode()
        loop = asyncio.get_running_loop()
        loop.remove_signal_handler(signal.SIGTSTP)
        loop.remove_signal_handler(signal.SIGCONT)

    def _take_terminal_back(self) -> None:
        """SIGSTOP comes unannounced. If a shell had the terminal since, it now edits lines."""
        with suppress(termios.error):  # SIGCONT also comes with a hang-up
            if termios.tcgetattr(self.fileno)[tty.LFLAG] & termios.ICANON:
                with self._app.suspend():
                    pass


def _decode_keys_leniently() -> None:
    """Textual reads keys as strict UTF-8, and one Latin-1 letter would end its input thread."""
    try:
        decoder = codecs.getincrementaldecoder(terminal_encoding())
    except LookupError:
        decoder = codecs.getincrementaldecoder("ascii")
    lenient: Any = lambda _name: functools.partial(decoder, errors="replace")  # noqa: E731
    linux_driver.getincrementaldecoder = lenient
