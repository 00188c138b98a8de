"""A process removes its hidden files when it is done, and a later one does if it was killed."""

import hashlib
import itertools
import os
import re
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

DRAFT_SUFFIX = ".tmp"
HEARTBEAT_SUFFIX = ".alive"
LITTER_SECONDS = 3600  # far more than a writer pauses for, or than clocks differ by
_CLEARING_SECONDS = 60  # listing a large folder is slow on Lustre
_NAME = re.compile(r"\.(?P<machine>[0-9a-f]{7})(?P<pid>[0-9a-f]{6})[0-9a-f]{3}\.(tmp|alive)")
_serials = itertools.count(int.from_bytes(os.urandom(2)))
_cleared_at: dict[Path, float] = {}


def passing_name(suffix: str) -> str:
    """A new one, which tells whose it is."""
    return f".{_machine()}{os.getpid():06x}{next(_serials) % 16**3:03x}{suffix}"


def passing_files(folder: Path) -> list[Path]:
    try:
        return [path for path in folder.iterdir() if _NAME.fullmatch(path.name)]
    except OSError:
        return []


def is_orphan(path: Path) -> bool:
    """Whether its process is known to have ended. Only its own machine can tell."""
    name = _NAME.fullmatch(path.name)
    if not name or name["machine"] != _machine():
        return False
    try:
        os.kill(int(name["pid"], 16), 0)
    except OSError as error:
        return isinstance(error, ProcessLookupError)
    return False


def clear_litter(folder: Path) -> None:
    _cleared_at[folder] = time.monotonic()
    for path in passing_files(folder):
        with suppress(OSError):
            if is_orphan(path) or time.time() - path.lstat().st_mtime > LITTER_SECONDS:
                path.unlink()


def new_draft(path: Path) -> Path:
    """Where to write what will become `path`. Now and then, this clears the litter beside it."""
    folder = path.parent.absolute()
    if folder not in _cleared_at or time.monotonic() - _cleared_at[folder] > _CLEARING_SECONDS:
        clear_litter(folder)
    return path.parent / passing_name(DRAFT_SUFFIX)


@cache
def _machine() -> str:
    """Processes that share this see each other's ids. Containers may share only a host's name."""
    marks = [os.uname().nodename]
    with suppress(OSError):
        marks.append(Path("/proc/sys/kernel/random/boot_id").read_text(encoding="ascii"))
        marks.append(str(Path("/proc/self/ns/pid").readlink()))
    return hashlib.sha256(repr(marks).encode()).hexdigest()[:7]
