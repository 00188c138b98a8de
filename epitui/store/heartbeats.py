"""Writers touch hidden files, by which other processes know that they live."""

import os
import time
from pathlib import Path

from epitui.drafts import HEARTBEAT_SUFFIX, LITTER_SECONDS, is_orphan, passing_files

BEAT_SECONDS = 2.0
_SILENT_SECONDS = 20
_WATCHED_BEATS = 2.5
_LOOKS_A_BEAT = 10
# For each heartbeat that is in doubt: its date, and since when it has been watched.
_watched: dict[Path, tuple[float, float]] = {}


def may_live(heartbeat: Path) -> bool:
    """A date that is not recent may come from another clock, and only its changing shows life.

    Such a heartbeat counts until it has been seen to stand still.
    """
    date = _date(heartbeat)
    if date is None:
        return False
    return _is_recent(date) or _seconds_still(heartbeat, date) < _WATCHED_BEATS * BEAT_SECONDS


def is_beating(folder: Path, patient: bool) -> bool:
    """Whether a writer may live. `patient` waits until that is beyond doubt."""
    first_dates: dict[Path, float] = {}
    while True:
        hearts = (path for path in passing_files(folder) if path.suffix == HEARTBEAT_SUFFIX)
        living = list(filter(may_live, hearts))
        if not (living and patient):
            return bool(living)
        for path in living:
            date = _date(path)
            if date and (_is_recent(date) or first_dates.setdefault(path, date) != date):
                return True
        time.sleep(BEAT_SECONDS / _LOOKS_A_BEAT)


def _date(heartbeat: Path) -> float | None:
    """None if its writer has surely ended."""
    try:
        with heartbeat.open("rb") as file:  # opening makes NFS fetch the time anew
            date = os.fstat(file.fileno()).st_mtime
    except OSError:
        return None
    return None if is_orphan(heartbeat) or time.time() - date > LITTER_SECONDS else date


def _is_recent(date: float) -> bool:
    return -BEAT_SECONDS < time.time() - date < _SILENT_SECONDS


def _seconds_still(path: Path, date: float) -> float:
    if path not in _watched or _watched[path][0] != date:
        _watched[path] = date, time.monotonic()
    return time.monotonic() - _watched[path][1]
