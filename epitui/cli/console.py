"""Messages go to standard error, which may be a terminal that has hung up."""

import os
import shlex
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from epitui.text import printable


def say(*lines: str, end: str = "\n") -> None:
    """Losing the terminal or the log must not lose the run."""
    if sys.stderr is None:
        return
    try:
        sys.stderr.write("".join(line + end for line in lines))
        sys.stderr.flush()
    except OSError:
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())


def tell(kind: str, texts: list[str]) -> None:
    say(*(f"{kind}: {printable(text)}" for text in texts))


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [
        max(len(row[at]) for row in rows if at < len(row)) for at in range(len(rows and rows[0]))
    ]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def typed(path: str | Path) -> str:
    """A path as it would be typed in a shell."""
    return printable(shlex.quote(str(path)))
