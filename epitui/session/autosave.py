"""The workspace is written to disk as it changes, so that a dropped link loses no edit.

Each app writes a file of its own, so apps that share a home need no lock.
"""

import json
import os
import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from epitui.config.parsing import parse_config
from epitui.config.storage import read_json
from epitui.errors import InputError
from epitui.files import newest_first, remove_oldest, write_text
from epitui.folders import home_folder
from epitui.session.run import Entry
from epitui.session.view import View
from epitui.settings.messages import validated

MOST_SESSIONS = 20
_FORMAT = 1
_FILES = r"workspace(-[0-9a-f]{16})?\.json"
_DELAY_SECONDS = 0.3


@dataclass(frozen=True)
class Setup:
    """Everything that undo restores."""

    entries: tuple[Entry, ...]
    active: int = 0
    study: str = ""
    fit_folder: Path | None = None  # to be shown when this is opened
    resumes_fit: bool = False  # compute what that folder lacks


class Saved(NamedTuple):
    setup: Setup
    view: View
    is_unfinished: bool  # cut off, or left with work to do: the next start offers to carry on


class Session(NamedTuple):
    """What some app has saved."""

    saved: Saved
    stamp: str  # changes with each save
    time: float
    host: str


def default_setup() -> Setup:
    return Setup((Entry(parse_config({"model": "shir", "step": 1})),))


def saved_sessions(but_for: Path | None = None) -> list[Session]:
    """Those that can be read, the newest first."""
    return [each for file in _files() if file.path != but_for and (each := _session(file))]


def unfinished_sessions() -> list[Session]:
    """Those to offer: no later session has carried them on, or has started afresh instead."""
    files = list(_files())
    answered = [stamp for file in files for stamp in file.answered]
    waiting = (file for file in files if file.data.get("unfinished") and file.stamp not in answered)
    return list(filter(None, map(_session, waiting)))


class _File(NamedTuple):
    path: Path
    time: float
    data: dict[str, Any]

    @property
    def stamp(self) -> str:
        return f"{self.path.stem} {self.time}"

    @property
    def answered(self) -> list[str]:
        stamps = self.data.get("answered")
        return stamps if isinstance(stamps, list) else []


def _files() -> Iterator[_File]:
    for path, time in newest_first(home_folder(), _FILES):
        with suppress(InputError):
            if isinstance(data := read_json(path), dict):
                yield _File(path, time, data)


def _session(file: _File) -> Session | None:
    data = file.data
    try:
        entries = tuple(
            Entry(
                parse_config(run["config"]),
                str(run["label"]),
                run["folder"] and Path(run["folder"]),
                colour=int(run.get("colour", place)),
                keeps_label=bool(run.get("keeps_label")),
                first_point=int(run.get("first_point", 0)),
            )
            for place, run in enumerate(data["runs"])
        )
        setup = Setup(entries, range(len(entries))[data["active"]], str(data["study"]))
        saved = Saved(setup, validated(View, data["view"]), bool(data["unfinished"]))
    except (ValueError, LookupError, TypeError):
        return None
    return Session(saved, file.stamp, file.time, str(data.get("host", "")))


class Autosave:
    """Writes off the app's thread, as a home on NFS can be slow."""

    def __init__(self) -> None:
        self.problem = ""
        self.path = home_folder() / f"workspace-{os.urandom(8).hex()}.json"
        self.answered: list[str] = []  # the stamps of the sessions that were carried on or declined
        self._latest: Saved | None = None
        self._timer: threading.Timer | None = None
        self._lock = threading.Lock()

    def soon(self, saved: Saved) -> None:
        self._latest = saved
        if self._timer is None:
            self._timer = threading.Timer(_DELAY_SECONDS, self.now)
            self._timer.daemon = True
            self._timer.start()

    def now(self, saved: Saved | None = None) -> None:
        self._latest = saved or self._latest
        self._timer = None
        with self._lock:
            saved = self._latest
            self._latest = None
            if saved is not None:
                self._write(saved)

    def _write(self, saved: Saved) -> None:
        runs = [
            {
                "config": entry.config.to_dict(),
                "label": entry.label,
                "folder": entry.folder and str(entry.folder),
                "colour": entry.colour,
                "keeps_label": entry.keeps_label,
                "first_point": entry.first_point,
            }
            for entry in saved.setup.entries
        ]
        data = {"format": _FORMAT, "runs": runs, "active": saved.setup.active}
        data |= {"study": saved.setup.study, "view": saved.view.model_dump()}
        data |= {"unfinished": saved.is_unfinished, "answered": self.answered}
        data |= {"host": os.uname().nodename}
        try:
            with suppress(OSError):  # the write explains it
                home_folder().mkdir(parents=True, exist_ok=True)
            is_new = not os.path.lexists(self.path)
            write_text(self.path, json.dumps(data, indent=2))
            if is_new:
                remove_oldest(home_folder(), _FILES, MOST_SESSIONS, spared=self.path)
            self.problem = ""
        except InputError as error:
            self.problem = f"Edits are not being saved: {error} Or set EPITUI_HOME."
