"""The app keeps long runs by itself, and lists all the runs that it knows."""

import hashlib
import json
import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import count, islice
from pathlib import Path
from typing import TYPE_CHECKING

from epitui.config.schema import Config
from epitui.config.storage import input_paths, map_paths, read_json
from epitui.errors import InputError
from epitui.files import stamps_of, write_error, write_text
from epitui.folders import home_folder
from epitui.store.folder import FolderStatus, RunFolder, delete_folder, is_run_folder
from epitui.store.ownership import CONFIG

if TYPE_CHECKING:
    from epitui.runs.computing import UnitResult
    from epitui.runs.plan import Plan
    from epitui.store.writer import UnitWriter

MOST_BYTES = 200 * 10**6
MOST_RUNS = 20
LONG_SECONDS = 2.0
_TITLE = "title.txt"
_CHECK_SECONDS = 3.0
_MOST_REMEMBERED = 200
_MOST_SCANNED = 2000


def _shelf() -> Path:
    return Path(os.path.realpath(home_folder() / "kept"))


def is_kept(path: Path) -> bool:
    """Whether the app made this folder for itself, and so may remove it."""
    return path.parent == _shelf() and path not in _remembered()


def fingerprint(config: Config) -> str:
    """Differs between configs, and between states of their input files."""
    text = json.dumps([config.to_dict(), stamps_of(map(str, input_paths(config)))])
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def _input_bytes(config: Config) -> int:
    return sum(path.stat().st_size for path in input_paths(config))


def kept_path(config: Config) -> Path:
    return _shelf() / fingerprint(config)


def kept_folders(config: Config, is_fit: bool = False) -> list[RunFolder]:
    """Those of this config and of inputs with this content, whatever the folders are called."""
    wanted = _outline(config, is_fit)
    found = []
    for path in _folders_in(_shelf()):
        if _outline_of(path, stamps_of([str(path / CONFIG)])) == wanted:
            with suppress(InputError):
                folder = RunFolder.open(path)
                folder.check_accepts(config, is_fit)
                found.append(folder)
    return found


def kept_folder(plan: "Plan") -> RunFolder | None:
    """One whose numbers are those that the plan would give."""
    from epitui.store.runs import why_outdated

    for folder in kept_folders(plan.config):
        if not why_outdated(folder, plan, computes=not folder.status().is_complete):
            return folder
    return None


def _outline(config: Config, is_fit: bool) -> str:
    """Without the files' paths. Comparing these first spares an edit the reading of any file."""
    return json.dumps([map_paths(config.to_dict(), lambda _: ""), is_fit])


@lru_cache(maxsize=4 * MOST_RUNS)
def _outline_of(path: Path, stamps: object) -> str:
    try:
        folder = RunFolder.open(path)
    except InputError:
        return ""
    return _outline(folder.config, folder.is_fit)


def _remembered() -> list[Path]:
    try:
        paths = read_json(home_folder() / "saved-runs.json")
    except InputError:
        return []
    return [Path(path) for path in paths if isinstance(path, str)] if type(paths) is list else []


def remember(path: Path) -> None:
    """List a folder of the user's in the Runs tab from now on."""
    paths = [str(each) for each in dict.fromkeys([path, *_remembered()])][:_MOST_REMEMBERED]
    with suppress(OSError, InputError):  # a read-only home only costs the listing
        home_folder().mkdir(parents=True, exist_ok=True)
        write_text(home_folder() / "saved-runs.json", json.dumps(paths, indent=2))


def _folders_in(parent: Path) -> list[Path]:
    try:
        return [path for path in islice(parent.iterdir(), _MOST_SCANNED) if is_run_folder(path)]
    except OSError:
        return []


@dataclass(frozen=True)
class Listed:
    path: Path
    config: Config | None
    status: FolderStatus | None
    problem: str = ""
    title: str = ""  # a kept run's study
    is_fit: bool = False
    has_not_converged: bool = False


def _title(path: Path) -> str:
    try:
        return (
            (path / _TITLE).read_text(encoding="utf-8", errors="replace") if is_kept(path) else ""
        )
    except OSError:
        return ""


def _listed(path: Path) -> Listed:
    try:
        folder = RunFolder.open(path)
        kind = folder.is_fit, folder.has_not_converged
        return Listed(path, folder.config, folder.status(), "", _title(path), *kind)
    except (InputError, OSError) as error:
        return Listed(path, None, None, str(error))


def known_runs() -> list[Listed]:
    """Those kept, those saved or opened, and those in the working folder; the newest first."""
    here = _folders_in(Path(os.path.realpath(".")))
    paths = dict.fromkeys([*_folders_in(_shelf()), *filter(is_run_folder, _remembered()), *here])
    return sorted(map(_listed, paths), key=lambda run: -run.status.modified if run.status else 0)


def make_room(spared: Path) -> bool:
    """Remove the oldest kept runs until the rest are within bounds. False if that cannot be."""
    runs = [_listed(path) for path in _folders_in(_shelf()) if is_kept(path)]
    runs.sort(key=lambda run: run.status.modified if run.status else 0)
    size = sum(run.status.bytes for run in runs if run.status)
    left = len(runs)
    for run in runs:
        is_in_use = run.path == spared or (run.status and run.status.is_active)
        if (size > MOST_BYTES or left > MOST_RUNS) and not is_in_use:
            with suppress(InputError):
                delete_run(run.path)
            size = size - (run.status.bytes if run.status else 0)
            left = left - 1
    return size <= MOST_BYTES


def delete_run(path: Path) -> None:
    try:
        if is_kept(path):
            (path / _TITLE).unlink(missing_ok=True)
            delete_folder(path)
        else:
            RunFolder.open(path).delete()
    except OSError as error:
        raise write_error(path, error) from error


class Keeper:
    """Writes a run's units: to the user's folder at once, or to a kept one if the run proves long.

    Failing to keep a run does not stop it; `problem` then says why.
    """

    def __init__(
        self,
        config: Config,
        folder: RunFolder | None = None,
        first_point: int = 0,
        title: str = "",
        plan: "Plan | None" = None,
    ) -> None:
        self._plan = plan
        self._first_point = first_point
        self._title = title
        self.config = config
        self.folder = folder
        self.problem = ""
        self._writer: UnitWriter | None = None
        self._waiting: list[UnitResult] = []
        self.age: Callable[[], float] = lambda: 0.0  # the run's, in seconds
        self._next_check = 0.0
        self._is_closed = False
        self._lock = threading.Lock()

    def keep(self, result: "UnitResult") -> None:
        with self._lock:
            if not (self.problem or self._is_closed):
                self._waiting.append(result.moved(self._first_point))
                self._write()

    def retitle(self, title: str) -> None:
        self._title = title
        if (folder := self.folder) and is_kept(folder.path):
            with suppress(InputError):  # it is only a name in a list
                write_text(folder.path / _TITLE, title)

    def forget_folder(self) -> None:
        """It has been deleted."""
        self.folder = None
        self._first_point = 0

    def close(self) -> None:
        """For good: a unit that ends later would open a writer that nobody closes."""
        self._is_closed = True
        self.flush()

    def flush(self) -> None:
        """Put everything so far on disk, if the run is long enough to be kept."""
        with self._lock:
            self._write()
            writer = self._writer
            self._writer = None
            try:
                if writer:
                    writer.close()
            except InputError as error:
                self.problem = f"This run is not being kept: {error}"

    def _has_room(self, path: Path) -> bool:
        if time.monotonic() < self._next_check:
            return True
        self._next_check = time.monotonic() + _CHECK_SECONDS
        return not is_kept(path) or make_room(path)

    def _new_folder(self) -> RunFolder:
        """The usual name may be an outdated run's, or hold what a user left there."""
        usual = kept_path(self.config)
        paths = (usual.with_name(f"{usual.name}-{n}") if n else usual for n in count())
        free = next(path for path in paths if not os.path.lexists(path))
        folder = RunFolder.prepare(free, self.config)
        if self._plan:
            folder.record_basis(self._plan)
        if self._title:
            write_text(folder.path / _TITLE, self._title)
        return folder

    def _write(self) -> None:
        is_long = self.age() >= LONG_SECONDS
        if self.problem or not self._waiting or not (self.folder or is_long):
            return
        try:
            if self.folder or _input_bytes(self.config) < MOST_BYTES:
                self.folder = self.folder or self._new_folder()
                self._writer = self._writer or self.folder.writer()
                for result in self._waiting:
                    self._writer.keep(result)
            if not (self.folder and self._has_room(self.folder.path)):
                self.problem = (
                    f"The app keeps {MOST_BYTES // 10**6} MB of runs, and no more of this one. "
                    "Press e to save it as a run folder."
                )
        except (InputError, OSError) as error:
            self.problem = f"This run is not being kept: {error}"
        self._waiting = []
