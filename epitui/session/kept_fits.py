"""A fit is saved in the user's folder, or in a kept one if it proves long."""

import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path

from epitui.config.schema import Config
from epitui.errors import InputError
from epitui.fitting.report import Report, Standing
from epitui.fitting.setting_up import Setup
from epitui.fitting.tasks import Arrays, Journal
from epitui.session import kept
from epitui.store.fits import FolderJournal, finished_fit, write_fit
from epitui.store.folder import RunFolder, is_run_folder


def _path_of(config: Config, folder: Path | None) -> Path:
    if folder:
        return folder
    shelved = kept.kept_path(config)
    earlier = (each.path for each in kept.kept_folders(config, is_fit=True))
    return next(earlier, shelved.with_name(f"{shelved.name}-fit"))


def kept_fit(config: Config, folder: Path | None) -> tuple[Standing, list[str]] | None:
    """If it is finished: with its notes."""
    with suppress(InputError):  # it is then computed, and `KeptJournal` says what is wrong
        return finished_fit(RunFolder.open(_path_of(config, folder)))
    return None


class KeptJournal(Journal):
    """Failing to keep a fit does not stop it; `problem` then says why.

    It is written to until `stack` closes.
    """

    def __init__(
        self, config: Config, folder: Path | None, earlier: Journal | None, stack: ExitStack
    ) -> None:
        super().__init__()
        self.problem = ""
        self.entries = dict(earlier.entries) if earlier else {}
        self._config = config
        self._path = _path_of(config, folder)
        self._stack = stack
        self._on_disk: FolderJournal | None = None
        self._keeps_from = time.monotonic() + kept.LONG_SECONDS
        self._lock = threading.Lock()
        if is_run_folder(self._path):
            self._keeps_from = 0.0
            self._keep()

    def put(self, name: str, result: Arrays) -> None:
        with self._lock:
            super().put(name, result)
            self._keep()

    def _keep(self) -> None:
        if self.problem or time.monotonic() < self._keeps_from:
            return
        try:
            if self._on_disk is None:
                self._on_disk = FolderJournal(RunFolder.prepare(self._path, self._config, True))
                self._stack.enter_context(self._on_disk.writing())
                self.entries |= self._on_disk.entries
                kept.make_room(self._path)
            for name in self.entries.keys() - self._on_disk.entries.keys():
                self._on_disk.put(name, self.entries[name])
        except (InputError, OSError) as error:
            self.problem = f"This fit is not being kept: {error}"

    def conclude(self, report: Report, setup: Setup) -> None:
        if self._on_disk and not self.problem:
            try:
                self._on_disk.flush()
                write_fit(report, setup.notes, RunFolder.open(self._path))
            except InputError as error:
                self.problem = f"This fit's tables were not written: {error}"


def copy_fit(
    config: Config, report: Report, notes: list[str], source: Journal | Path, path: Path
) -> None:
    """An unfinished one needs its journal, which may be in the folder `source`."""
    folder = RunFolder.prepare(path, config, is_fit=True)
    if report.is_finished:
        write_fit(report, notes, folder)
    else:
        tasks = FolderJournal(RunFolder.open(source)) if isinstance(source, Path) else source
        journal = FolderJournal(folder)
        with journal.writing():
            for name, result in dict(tasks.entries).items():
                if name not in journal.entries:
                    journal.put(name, result)
    kept.remember(folder.path)
