"""Files are read and written whole, with errors that a user can act on."""

import csv
import errno
import io
import os
import re
import stat
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from epitui.drafts import new_draft
from epitui.errors import InputError
from epitui.text import csv_text

if TYPE_CHECKING:
    from charset_normalizer import CharsetMatch

_ENCODINGS = [f"utf_{form}" for form in ("8", "16", "16_le", "16_be", "32", "32_le", "32_be")]
_MOST_MESS = 2  # the library's default suits prose, and refuses tables that are full of signs


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        if path.is_dir():
            raise InputError(str(path), "this is a folder. Name a file.")
        with path.open("rb") as file:
            status = os.fstat(file.fileno())
            known_size = status.st_size if stat.S_ISREG(status.st_mode) else limit
            data = file.read(known_size + 1) if known_size <= limit else None
    except FileNotFoundError:
        raise InputError(str(path), "there is no such file. Check the path.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            str(path), f"cannot be read ({reason}). Check the path and its permissions."
        ) from None
    if data is None or len(data) > limit:
        raise InputError(
            str(path), f"is larger than the limit of {limit >> 20} MB. Is it the right file?"
        )
    return data


def decoded(data: bytes) -> "CharsetMatch | None":
    """The text and its encoding; None unless the data is Unicode or Windows-1252."""
    from charset_normalizer import from_bytes

    matches = from_bytes(
        data,
        cp_isolation=[*_ENCODINGS, "cp1252"],
        threshold=_MOST_MESS,
        preemptive_behaviour=False,  # editors leave an old declaration of the encoding behind
    )
    fitting = (each for match in matches for each in (match, *match.submatch))
    # The library ranks by likeness to prose, and would read '≥65' in UTF-8 as 'â‰¥65'.
    return max(fitting, key=lambda m: (m.encoding == "utf_8", m.encoding == "cp1252"), default=None)


def write_error(path: Path, error: OSError) -> InputError:
    full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    remedy = "Free some space and try again." if full else "Choose a place that you may write to."
    return InputError(str(path), f"cannot be written ({error.strerror or error}). {remedy}")


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise write_error(path, error) from error


def _copy_permissions(earlier: Path, descriptor: int) -> None:
    """As far as this user and this file system allow."""
    try:
        status = earlier.stat()
    except OSError:
        return
    for owner in ((-1, status.st_gid), (status.st_uid, -1)):
        with suppress(OSError):
            os.fchown(descriptor, *owner)
    with suppress(OSError):
        os.fchmod(descriptor, stat.S_IMODE(status.st_mode))


@contextmanager
def _draft_of(path: Path) -> Iterator[Path]:
    draft = new_draft(path)
    try:
        yield draft
    except OSError as error:
        raise write_error(path, error) from error
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """Write a file that appears whole or not at all, also to other nodes on NFS or Lustre."""
    with _draft_of(path) as draft:
        with draft.open("xb") as file:
            _copy_permissions(path, file.fileno())
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as file:
        file.write(text.encode("utf-8"))


def write_once(path: Path, text: str) -> None:
    """Of several processes, the first one wins. A hard link is atomic on NFS too."""
    with _draft_of(path) as draft:
        try:
            write_text(draft, text)
        except InputError as error:
            raise InputError(str(path), error.problem) from error.__cause__
        try:
            os.link(draft, path)
        except OSError:
            if not path.exists():  # a file system without hard links
                draft.replace(path)


def _cell(value: object) -> str:
    if isinstance(value, str):
        return csv_text(value)
    if value is None or value != value:
        return ""
    if isinstance(value, float):
        # "Inf" is the spelling that both R and pandas read.
        return f"{value:.15g}".replace("inf", "Inf")
    return str(value)


def write_rows(path: Path, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    """Write a CSV file. A missing number is an empty cell."""
    with replacing(path) as file:
        text = io.TextIOWrapper(file, encoding="utf-8", newline="")
        try:
            writer = csv.writer(text, lineterminator="\n")
            writer.writerow(map(csv_text, header))
            writer.writerows(map(_cell, row) for row in rows)
        finally:
            text.detach()


def write_columns(path: Path, columns: Mapping[str, Any]) -> None:
    write_rows(path, list(columns), zip(*columns.values(), strict=True))


def newest_first(folder: Path, pattern: str) -> list[tuple[Path, float]]:
    """The files whose whole names match, with their times. Other processes may be removing some."""
    found = []
    with suppress(OSError):
        for path in folder.iterdir():
            if re.fullmatch(pattern, path.name):
                with suppress(OSError):
                    found.append((path, path.stat().st_mtime))
    return sorted(found, key=lambda each: -each[1])


def remove_oldest(folder: Path, pattern: str, most: int, spared: Path) -> None:
    """Keep so many of the files whose whole names match, `spared` among them."""
    others = [path for path, _ in newest_first(folder, pattern) if path != spared]
    for path in others[most - 1 :]:
        with suppress(OSError):
            path.unlink()


def stamps_of(paths: Iterable[str]) -> tuple[tuple[int, int], ...]:
    """Each file's time and size, to tell when it has changed. Its reader explains a missing one."""
    stamps = []
    for path in paths:
        with suppress(OSError, ValueError):
            status = Path(path).stat()
            stamps.append((status.st_mtime_ns, status.st_size))
    return tuple(stamps)
