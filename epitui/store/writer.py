"""The writer saves finished units every few seconds, in few files."""

import threading
from contextlib import suppress
from pathlib import Path
from typing import Self

from epitui.drafts import HEARTBEAT_SUFFIX, passing_name
from epitui.errors import InputError
from epitui.files import write_error
from epitui.runs.computing import UnitResult
from epitui.runs.intervals import Interval
from epitui.store import blocks, unit_codec
from epitui.store.blocks import UnitFile
from epitui.store.heartbeats import BEAT_SECONDS

SAVE_SECONDS = BEAT_SECONDS
_MOST_WAITING_BYTES = 4 * 2**20
# A new file takes in this writer's latest ones while they are small or not much larger than it.
# Sizes then fall geometrically, so a writer has about five files beside its full ones.
_SMALL_FILE = 64 * 2**10
_GROWTH = 4
_FULL_FILE = 16 * 2**20


class UnitWriter:
    """A failure to write is raised by the next `keep`, which ends the job, or by `close`."""

    def __init__(self, folder: Path, run: str) -> None:
        self._folder = folder
        self._run = run
        self._waiting: list[UnitResult] = []
        self._waiting_bytes = 0
        self._files: list[UnitFile] = []
        self._error: Exception | None = None
        self._lock = threading.Lock()
        self._saving = threading.Lock()
        self._closed = threading.Event()
        self._heartbeat = folder / passing_name(HEARTBEAT_SUFFIX)
        try:
            folder.mkdir(exist_ok=True)
            self._heartbeat.touch()
        except OSError as error:
            raise write_error(folder, error) from error
        self._thread = threading.Thread(
            target=self._save_regularly, name="epitui-writer", daemon=True
        )
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def keep(self, result: UnitResult) -> None:
        with self._lock:
            self._waiting.append(result)
            self._waiting_bytes += sum(a.nbytes for a in unit_codec.arrays_of(result).values())
            is_full = self._waiting_bytes > _MOST_WAITING_BYTES
        if self._error:
            raise self._error
        # Saving on the worker holds it back to the pace of the disk.
        if is_full or self._closed.is_set():
            self.flush()

    def flush(self) -> None:
        with self._saving:
            with self._lock:
                batch = self._waiting
                self._waiting = []
                self._waiting_bytes = 0
            try:
                if batch:
                    self._save(batch)
            except BaseException:
                with self._lock:
                    self._waiting += batch
                raise

    def close(self) -> None:
        """Saves what is waiting. A unit that is kept later is saved at once."""
        self._closed.set()
        try:
            self._thread.join()
            self.flush()
        finally:
            with suppress(OSError):
                self._heartbeat.unlink()

    def _save_regularly(self) -> None:
        while not self._closed.wait(SAVE_SECONDS):
            with suppress(OSError):
                self._heartbeat.touch()
            try:
                self.flush()
            except Exception as error:
                self._error = error
                return

    def _save(self, batch: list[UnitResult]) -> None:
        block = unit_codec.encode(batch, self._run)
        intervals: list[Interval] = [result.unit for result in batch]
        try:
            self._save_with_earlier(block, intervals)
        except (OSError, InputError):
            # The earlier files are gone or damaged, or there is room for the new block only.
            self._files = [blocks.write_file(self._folder, self._run, intervals, [block])]

    def _save_with_earlier(self, block: bytes, intervals: list[Interval]) -> None:
        pieces = [block]
        size = len(block)
        taken = []
        while self._files and self._files[-1].size <= min(
            max(_SMALL_FILE, _GROWTH * size), _FULL_FILE
        ):
            earlier = self._files.pop()
            if blocks.read_head(earlier.path) != earlier:
                raise OSError(f"{earlier.path} has changed")
            pieces.insert(0, earlier.path.read_bytes()[-earlier.size :])
            intervals = earlier.intervals + intervals
            size = size + earlier.size
            taken.append(earlier.path)
        self._files.append(blocks.write_file(self._folder, self._run, intervals, pieces))
        for path in taken:
            with suppress(OSError):
                path.unlink()
