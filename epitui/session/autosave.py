"""The workspace on disk, written as it changes, so that a dropped link loses no edit."""

import json
import threading
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from epitui.config.messages import validated
from epitui.config.parsing import parse_config
from epitui.config.storage import read_json
from epitui.errors import InputError
from epitui.files import write_text
from epitui.folders import home_folder
from epitui.session.run import Entry
from epitui.session.view import View

_FORMAT = 1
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


def default_setup() -> Setup:
    return Setup((Entry(parse_config({"model": "shir"})),))


def _path() -> Path:
    return home_folder() / "workspace.json"


def load_saved() -> Saved | None:
    """None if there is none, or none that can be read."""
    try:
        data = read_json(_path())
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
        return Saved(setup, validated(View, data["view"]), bool(data["unfinished"]))
    except (ValueError, LookupError, TypeError):
        return None


class Autosave:
    """Writes off the app's thread, as a home on NFS can be slow."""

    def __init__(self) -> None:
        self.problem = ""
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
        try:
            with suppress(OSError):  # the write explains it
                home_folder().mkdir(parents=True, exist_ok=True)
            write_text(_path(), json.dumps(data | {"unfinished": saved.is_unfinished}, indent=2))
            self.problem = ""
        except InputError as error:
            self.problem = f"Edits are not being saved: {error} Or set EPITUI_HOME."
