"""Progress goes to standard error, as a bar on a terminal and as plain lines in a log."""

import os
import sys
import time
from contextlib import suppress
from typing import TYPE_CHECKING, Self

from epitui.cli.console import say
from epitui.numerals import time_span

if TYPE_CHECKING:
    from epitui.runs.jobs import Progress

_COMPILING = "Loading the kernels (the first run on a kind of CPU compiles them)"
_FIRST_LINE_SECONDS = 2.0
_LONGEST_SILENCE = 60.0
_WIDEST_BAR = 40


def progress_text(progress: "Progress") -> str:
    if progress.state == "compiling":
        return _COMPILING
    text = f"{progress.done:,}/{progress.total:,} ({100 * progress.done // progress.total}%)"
    if progress.seconds_left is None:
        return text
    rate = f"{progress.rate:,.0f}" if progress.rate >= 10 else f"{progress.rate:.2g}"
    return f"{text}  {rate}/s  {time_span(progress.seconds_left)} left"


class ProgressDisplay:
    def __init__(self) -> None:
        is_terminal = sys.stderr is not None and sys.stderr.isatty()
        self._draws_bar = is_terminal and os.environ.get("TERM") != "dumb"
        self._shown = ""
        self._silence = _FIRST_LINE_SECONDS
        self._last_line = time.monotonic()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._shown:
            say("\r\x1b[K", end="")

    def show(self, progress: "Progress") -> None:
        total = 0 if progress.state == "compiling" else progress.total
        self.show_line(progress_text(progress), progress.done, total)

    def show_line(self, line: str, done: int, total: int) -> None:
        """Without a `total` there is no bar."""
        if self._draws_bar:
            self._draw(line, done, total)
        elif time.monotonic() - self._last_line >= self._silence:
            say(line)
            self._last_line = time.monotonic()
            self._silence = min(2 * self._silence, _LONGEST_SILENCE)

    def _draw(self, line: str, done: int, total: int) -> None:
        columns = 80
        with suppress(OSError):
            columns = os.get_terminal_size(sys.stderr.fileno()).columns or columns
        width = min(columns // 3, _WIDEST_BAR)
        if total:
            full, empty = "━─" if sys.stderr.encoding.lower().startswith("utf") else "#-"
            filled = width * done // total
            line = f"{full * filled}{empty * (width - filled)} {line}"
        if line != self._shown:
            self._shown = line
            say(f"\r{line[: columns - 1]}\x1b[K", end="")
