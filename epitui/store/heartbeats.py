"""The hidden files that writers touch, by which other processes know that they live."""

import os
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

HEARTBEAT_SUFFIX = ".alive"
BEAT_SECONDS = 2.0
SILENT_SECONDS = 20
_WATCHED_BEATS = 2.5
_LOOKS_A_BEAT = 10
# For each heartbeat that is dated in the future: that date, and since when it has been watched.
_watched: dict[Path, tuple[float, float]] = {}


def dates(folder: Path, suffix: str) -> Iterator[tuple[Path, float]]:
    """Of the hidden files that writers name with 16 hexadecimal digits."""
    for path in folder.glob(f".{'[0-9a-f]' * 16}{suffix}"):
        # Opening makes NFS fetch the time anew.
        with suppress(OSError), path.open("rb") as file:
            yield path, os.fstat(file.fileno()).st_mtime


def is_beating(folder: Path, patient: bool) -> bool:
    """A date in the future comes from another clock, and only its changing shows life.

    Such a heartbeat counts until it has been seen to stand still. `patient` waits for that.
    """
    first_dates: dict[Path, float] = {}
    while True:
        is_in_doubt = False
        for path, date in dates(folder, HEARTBEAT_SUFFIX):
            if date < time.time() + BEAT_SECONDS:
                if date > time.time() - SILENT_SECONDS:
                    return True
            elif first_dates.setdefault(path, date) != date:
                return True
            elif _seconds_still(path, date) < _WATCHED_BEATS * BEAT_SECONDS:
                is_in_doubt = True
        if not (is_in_doubt and patient):
            return is_in_doubt
        time.sleep(BEAT_SECONDS / _LOOKS_A_BEAT)


def _seconds_still(path: Path, date: float) -> float:
    if path not in _watched or _watched[path][0] != date:
        _watched[path] = date, time.monotonic()
    return time.monotonic() - _watched[path][1]
