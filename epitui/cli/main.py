"""The `epitui` command sets up its process, and turns errors into an exit status."""

import errno
import io
import os
import sys

from epitui.cli.console import say
from epitui.errors import InputError
from epitui.runs.resources import keep_blas_serial
from epitui.text import printable

# These reach the user as an InputError, but no other input would have helped.
_NOT_THE_INPUT = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)


def _run(arguments: list[str]) -> int:
    if not arguments:  # nothing to parse, and importing click would delay the first frame
        from epitui.cli.startup import open_app

        open_app()
    from epitui.cli.commands import run_command

    return run_command(arguments)


def exit_status(arguments: list[str]) -> int:
    """Run a command: 0 done, 2 bad input, 1 anything else."""
    try:
        return _run(arguments)
    except InputError as error:
        say(f"Error: {error}")
        return 1 if getattr(error.__cause__, "errno", None) in _NOT_THE_INPUT else 2
    except KeyboardInterrupt:
        say("Interrupted.")
    except MemoryError:
        say("Error: out of memory. Use fewer threads or a smaller run, or ask for more memory.")
    except Exception as error:
        if os.environ.get("EPITUI_DEBUG"):
            raise
        say(printable(f"Error: {type(error).__name__}: {error}"))
        say("Set EPITUI_DEBUG=1 to see where this arose.")
    return 1


def main() -> None:
    keep_blas_serial()
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")  # looking for them is slow on NFS
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # β and → in a Latin-1 locale
    sys.exit(exit_status(sys.argv[1:]))
