"""A fit's folder has its journal and its results in fit/, and its tables beside that."""

import errno
import json
import secrets
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from epitui.config.parsing import parse_config
from epitui.config.schema import Config
from epitui.config.storage import save_config
from epitui.drafts import HEARTBEAT_SUFFIX
from epitui.errors import InputError
from epitui.files import replacing, write_columns, write_error, write_text
from epitui.fitting import tables
from epitui.fitting.backtest import fitter_for
from epitui.fitting.report import Report, Standing
from epitui.fitting.setting_up import Setup, set_up
from epitui.fitting.tasks import Arrays, Control, Journal, Unfinished
from epitui.store import fit_migration
from epitui.store.fit_results import arrays_in, load_results, report_of, results_path, save_results
from epitui.store.folder import FIT, FIT_SUMMARY, RunFolder, is_run_folder
from epitui.store.heartbeats import BEAT_SECONDS, may_live
from epitui.store.ownership import check_replaceable
from epitui.store.units import unreadable

_LOOK_SECONDS = 0.1


class FolderJournal(Journal):
    """Each file is an npz archive of some tasks. `shard` is this process's number, and how many."""

    def __init__(self, folder: RunFolder, shard: tuple[int, int] = (0, 1)) -> None:
        super().__init__()
        self.damaged: list[Path] = []
        self._folder = folder.path / FIT
        self._run = folder.run
        self._shard = shard
        self._seen = {results_path(folder)}
        self._waiting: list[str] = []
        self._error: Exception | None = None
        self._lock = threading.RLock()
        self.load()

    def load(self) -> None:
        with self._lock:
            for path in sorted(set(self._folder.glob(f"{self._run}-*.npz")) - self._seen):
                try:
                    arrays = arrays_in(path)
                except OSError as error:
                    if error.errno in (errno.ENOENT, errno.ESTALE):
                        continue
                    raise unreadable(path, error) from error
                self._seen.add(path)
                if arrays is None:
                    self.damaged.append(path)
                    continue
                tasks: dict[str, Arrays] = {}
                for key, array in arrays.items():
                    name, _, field = key.rpartition("/")
                    tasks.setdefault(name, {})[field] = array
                self.entries |= tasks | self.entries

    @property
    def notes(self) -> list[str]:
        return [
            f"{FIT}/{p.name} is damaged; what it held counts as not done." for p in self.damaged
        ]

    def put(self, name: str, result: Arrays) -> None:
        with self._lock:
            super().put(name, result)
            self._waiting.append(name)
        if self._error:
            raise self._error

    def flush(self) -> None:
        with self._lock:
            arrays = {f"{n}/{k}": v for n in self._waiting for k, v in self.entries[n].items()}
            if arrays:
                path = self._folder / f"{self._run}-{secrets.token_hex(8)}.npz"
                with replacing(path) as file:
                    np.savez(file, **arrays)  # type: ignore[arg-type]
                self._seen.add(path)
            self._waiting = []

    def _heartbeat(self, shard: int) -> Path:
        return self._folder / f".{self._shard[1]:08x}{shard:08x}{HEARTBEAT_SUFFIX}"

    def is_ours(self, place: int) -> bool:
        return place % self._shard[1] == self._shard[0]

    def wait_for(self, name: str, place: int, control: Control) -> None:
        """A shard that is queued, killed or silent is not waited for: its task is taken over."""
        self.flush()
        heartbeat = self._heartbeat(place % self._shard[1])
        while True:
            is_alive = may_live(heartbeat)
            self.load()
            if name in self.entries or not is_alive:
                return
            control.check()
            time.sleep(_LOOK_SECONDS)

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Saves every few seconds, and at the end."""
        heartbeat = self._heartbeat(self._shard[0])
        has_ended = threading.Event()

        def save_regularly() -> None:
            while not has_ended.wait(BEAT_SECONDS):
                try:
                    with suppress(OSError):
                        heartbeat.touch()
                    self.flush()
                except Exception as error:
                    self._error = error

        try:
            self._folder.mkdir(exist_ok=True)
            heartbeat.touch()
            for path in self.damaged:
                path.unlink(missing_ok=True)
        except OSError as error:
            raise write_error(self._folder, error) from error
        saver = threading.Thread(target=save_regularly, name="epitui-journal", daemon=True)
        saver.start()
        try:
            yield
        finally:
            has_ended.set()
            saver.join()
            try:
                self.flush()
            finally:
                with suppress(OSError):
                    heartbeat.unlink()


def finished_fit(folder: RunFolder) -> tuple[Standing, list[str]] | None:
    """From its stored results, with notes. Neither the journal nor any input is read."""
    notes = []
    is_from_tables = (document := load_results(folder)) is None
    if is_from_tables and results_path(folder).exists():
        notes.append(f"{FIT}/{results_path(folder).name} is damaged, so the tables were read.")
    if not (document := document or fit_migration.migrated(folder)):
        return None
    document = fit_migration.with_scores(document, folder)
    standing = Standing(report_of(document, folder), is_from_tables=is_from_tables)
    return standing, [*document["notes"], *folder.notes, *notes]


def earlier_fit(config: Config, out: Path) -> tuple[Standing, list[str]] | None:
    """If `out` has this fit, finished. Raises InputError if it has another."""
    if not is_run_folder(out):
        return None
    folder = RunFolder.open(out)
    if not (folder.is_fit and config == folder.config):
        folder.check_accepts(config, is_fit=True)
    return finished_fit(folder)


def begin_fit(config: Config, out: Path, threads: int) -> tuple[RunFolder, Setup]:
    """A config that is refused leaves `out` as it was."""
    setup = set_up(config, threads)
    if is_run_folder(out):
        fit_migration.check_resumable(RunFolder.open(out), setup)
    folder = RunFolder.prepare(out, config, is_fit=True)
    return folder, set_up(folder.config, threads)


def read_fit(folder: RunFolder, is_watched: bool = False) -> tuple[Standing, list[str]]:
    """With notes. An unfinished fit is shown up to where it would resume. Nothing is written."""
    if found := finished_fit(folder):
        return found
    folder.check_inputs()
    journal = FolderJournal(folder)
    fitter = fitter_for(set_up(folder.config, 0), journal, 0, is_watched)
    notes = [*fitter.setup.notes, *folder.notes, *journal.notes]
    try:
        fit_migration.check_resumable(folder, fitter.setup)
    except InputError as error:
        notes.append(f"Not to be finished: {error.problem}")
    try:
        fitter.run()
    except Unfinished:
        fitter.add_fitted_config()
    return fitter.standing, notes


def write_tables(standing: Standing, folder: Path) -> None:
    if standing.is_from_tables:
        return
    report = standing.report
    found = {f"{name}.csv": own for name, of in tables.TABLES.items() if (own := of(report))}
    documents = [FIT_SUMMARY] if report.backtest else [FIT_SUMMARY, "fitted.json"]
    check_replaceable(folder / name for name in (*found, *documents))
    for name, table in found.items():
        write_columns(folder / name, table)
    if not report.backtest:
        save_config(parse_config(report.fitted_config), folder / "fitted.json")
    # Last, as this is what marks the fit complete.
    write_text(folder / FIT_SUMMARY, json.dumps(tables.summary(report), indent=2) + "\n")


def write_fit(report: Report, notes: list[str], folder: RunFolder) -> None:
    """Its results, and its tables from those."""
    save_results(report, notes, folder)
    write_tables(read_fit(folder)[0], folder.path)


def export_table(report: Report, name: str, path: Path) -> None:
    table = tables.TABLES[name](report)
    if not table:
        if not report.is_finished:
            raise InputError(name, "the fit is not that far. Choose another, or finish the fit.")
        cause = ", as no count is known for its forecasts" * (name in ("scores", "skill"))
        raise InputError(name, f"this fit has no such table{cause}. Choose another.")
    write_columns(path, table)
