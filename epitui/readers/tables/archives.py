"""Gzip and zip archives are unpacked."""

import gzip
import io
import lzma
import re
import struct
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path
from typing import IO

from epitui import limits
from epitui.errors import InputError
from epitui.numerals import size_text
from epitui.readers.tables.parts import chosen_part
from epitui.readers.tables.source import Source

GZIP = b"\x1f\x8b"
ZIP = (b"PK\x03\x04", b"PK\x05\x06")
# zipfile raises RuntimeError for a password, and its subclass for an unknown compression.
DAMAGE = (
    OSError,
    EOFError,
    ValueError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    RuntimeError,
)
_LITTER = re.compile(r"(^|/)(__MACOSX/|\.[^/]*$|$)")
_PAPERS = re.compile(
    r"(^|/)(readme|licen[cs]e|citation|copying)[^/]*$|\.(pdf|md|html?|docx?|png|jpg)$",
    re.IGNORECASE,
)


def gunzip(source: Source, data: bytes) -> bytes:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            unpacked = _read_within_limit(source, file)  # type: ignore[arg-type]
    except (OSError, EOFError, zlib.error) as error:
        raise source.error(f"is a damaged gzip file ({error}). Get a new copy.") from None
    source.facts["compression"] = "gzip"
    return unpacked


def open_zip(source: Source, data: bytes) -> zipfile.ZipFile:
    try:
        return zipfile.ZipFile(io.BytesIO(data))
    except DAMAGE:
        raise source.error("is a damaged zip archive or spreadsheet. Get a new copy.") from None


def unzip(source: Source, archive: zipfile.ZipFile) -> bytes:
    """The member that holds the data."""
    names = [name for name in archive.namelist() if not _LITTER.search(name)]
    likely = [name for name in names if not _PAPERS.search(name)]
    name = chosen_part(
        source, "member", names, likely, lambda name: size_text(archive.getinfo(name).file_size)
    )
    if archive.getinfo(name).flag_bits & 1:
        raise source.error("is locked with a password. Unzip it first.")
    try:
        with archive.open(name) as file:
            return _read_within_limit(source, file)
    except InputError:
        raise
    except DAMAGE as error:
        raise source.error(f"cannot be unpacked ({error}). Unzip it, or get a new copy.") from None


def check_unpacked_size(source: Source, size: int) -> None:
    if size > limits.INPUT_BYTES:
        raise source.error(
            f"unpacks to more than the limit of {limits.INPUT_BYTES >> 20} MB. "
            "Is it the right file?"
        )


def _read_within_limit(source: Source, file: IO[bytes]) -> bytes:
    unpacked = io.BytesIO()
    while chunk := file.read(2**20):
        unpacked.write(chunk)
        check_unpacked_size(source, unpacked.tell())
    return unpacked.getvalue()


def unpacked_size(path: Path, member: str | None = None) -> int:
    """The bytes that reading will unpack, told without unpacking. 0 if it cannot be read."""
    with suppress(*DAMAGE, struct.error):
        size = path.stat().st_size
        if not path.is_file():  # a pipe can be read only once
            return size
        with path.open("rb") as file:
            start = file.read(4)
            if start.startswith(GZIP):
                file.seek(-4, io.SEEK_END)
                # The trailer counts the last of several joined streams only.
                return max(size, min(struct.unpack("<I", file.read(4))[0], limits.INPUT_BYTES))
            if start.startswith(ZIP):
                members = zipfile.ZipFile(file).infolist()
                named = [each for each in members if member and each.filename.endswith(member)]
                return min(max(each.file_size for each in named or members), limits.INPUT_BYTES)
        return size
    return 0
