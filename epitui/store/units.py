"""Readers list the `units` folder while writers elsewhere add and join files."""

import errno
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from epitui.drafts import clear_litter
from epitui.errors import InputError
from epitui.runs.intervals import Interval, joined, overlaps
from epitui.store import blocks, inputs
from epitui.store.blocks import Block, UnitFile
from epitui.store.ownership import FIT, SLURM, UNITS

T = TypeVar("T")

_MOST_LISTINGS = 5


class UnitStore:
    def __init__(self, path: Path, run: str) -> None:
        self.path = path
        self._run = run
        self.damaged: set[Path] = set()
        self.foreign: set[Path] = set()  # files of another run
        self._heads: dict[Path, UnitFile | None] = {}

    def finished(self) -> list[Interval]:
        """What the files' heads say that they hold."""
        heads = dict(self._each(set(), lambda path: self._heads.get(path) or self._head(path)))
        self._heads = heads
        ours = (head for head in heads.values() if head and head.run == self._run)
        return joined(interval for head in ours for interval in head.intervals)

    def blocks(self, seen: set[Path], within: list[Interval] | None = None) -> Iterator[Block]:
        """The intact blocks of the files that are not in `seen`, which gains them."""

        def read(path: Path) -> list[Block]:
            if within is not None:
                head = self._head(path)
                if head and not any(overlaps(interval, within) for interval in head.intervals):
                    return []
            return self._intact_blocks(path)

        for _, found in self._each(seen, read):
            yield from found

    def repair(self) -> None:
        """Replace each damaged file by its intact blocks, and clear what killed writers left."""
        for path in sorted(self.damaged):
            with suppress(OSError):  # another process was first
                if intact := self._intact_blocks(path):
                    intervals = (each for block in intact for each in blocks.intervals_of(block))
                    blocks.write_file(self.path, self._run, intervals, [b.whole for b in intact])
                if path not in self.foreign:
                    path.unlink()
        self.damaged.clear()
        clear_run_litter(self.path.parent)

    def _head(self, path: Path) -> UnitFile | None:
        head = blocks.read_head(path)
        if head is None:
            self.damaged.add(path)
        return head

    def _intact_blocks(self, path: Path) -> list[Block]:
        found, is_intact = blocks.read_blocks(path)
        if not is_intact:
            self.damaged.add(path)
        if any(block.index["run"] != self._run for block in found):
            self.foreign.add(path)
            return []
        return found

    def _each(self, seen: set[Path], read: Callable[[Path], T]) -> Iterator[tuple[Path, T]]:
        """A file that vanishes has been joined into a newer one, so the folder is listed again."""
        for _ in range(_MOST_LISTINGS):
            listed = self._listing()
            seen &= listed
            if listed == seen:
                return
            for path in sorted(listed - seen):
                try:
                    yield path, read(path)
                except OSError as error:
                    if error.errno not in (errno.ENOENT, errno.ESTALE):
                        raise unreadable(path, error) from error
                seen.add(path)

    def _listing(self) -> set[Path]:
        try:
            paths = list(self.path.iterdir())
        except FileNotFoundError:
            return set()
        except OSError as error:
            raise unreadable(self.path, error) from error
        # macOS leaves "._" files beside those that it copies.
        return {p for p in paths if p.suffix == blocks.SUFFIX and not p.name.startswith(".")}


def clear_run_litter(run: Path) -> None:
    for pattern in (UNITS, FIT, SLURM, f"{inputs.FOLDER}/*"):
        for folder in run.glob(pattern):
            clear_litter(folder)
    clear_litter(run)


def unreadable(path: Path, error: OSError) -> InputError:
    return InputError(str(path), f"cannot be read ({error.strerror}). Check its permissions.")
