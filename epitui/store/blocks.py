"""A unit file has a head block, then blocks of units, each under its own checksum.

A block is a marker, the sizes of its index and its body, their CRC-32, the index (JSON) and the
body; both are compressed with zlib. Damage costs only the blocks that it touches, and files are
joined by copying their blocks. docs/run-folders.md describes the format. No NumPy is imported.
"""

import json
import os
import secrets
import struct
import time
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from epitui.errors import InputError
from epitui.files import replacing
from epitui.runs.intervals import Interval, joined

FORMAT = 1
SUFFIX = ".units"
_MARKER = b"\x89epitui\n"
_FRAME = struct.Struct("<8sQQI")


@dataclass(frozen=True)
class Block:
    index: dict[str, Any]
    body: memoryview  # still compressed
    whole: memoryview


@dataclass(frozen=True)
class UnitFile:
    """What a file's head says."""

    path: Path
    run: str
    intervals: list[Interval]
    size: int  # of the blocks after the head


def check_format(found: object, path: Path) -> None:
    if isinstance(found, int) and found > FORMAT:
        raise InputError(
            str(path),
            f"is of format {found}, and this epitui reads up to {FORMAT}. Upgrade epitui.",
        )


def block_bytes(index: dict[str, Any], body: bytes = b"") -> bytes:
    packed = zlib.compress(json.dumps({"format": FORMAT, **index}, separators=(",", ":")).encode())
    body = zlib.compress(body, 1)
    checksum = zlib.crc32(body, zlib.crc32(packed))
    return _FRAME.pack(_MARKER, len(packed), len(body), checksum) + packed + body


def write_file(
    folder: Path, run: str, intervals: Iterable[Sequence[int]], blocks: Sequence[bytes | memoryview]
) -> UnitFile:
    """Under a name that no other process or node will choose."""
    path = folder / f"{int(time.time()):x}-{secrets.token_hex(6)}{SUFFIX}"
    head = UnitFile(path, run, joined(intervals), sum(map(len, blocks)))
    with replacing(path) as file:
        file.write(block_bytes({"run": run, "stretches": head.intervals, "size": head.size}))
        file.writelines(blocks)
    return head


def read_head(path: Path) -> UnitFile | None:
    """None if the head is damaged or the file is not of the size that it says."""
    with path.open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        data = file.read(_FRAME.size)
        if len(data) == _FRAME.size:
            data += file.read(min(sum(_FRAME.unpack(data)[1:3]), size))
    head = _block_at(data, 0, path)
    if head is None or head.index.get("size") != size - len(data):
        return None
    return UnitFile(path, head.index["run"], joined(head.index["stretches"]), head.index["size"])


def read_blocks(path: Path) -> tuple[list[Block], bool]:
    """The intact blocks of units, and whether the whole file is intact."""
    data = path.read_bytes()
    found = []
    start = data.find(_MARKER)
    while start >= 0:
        if block := _block_at(data, start, path):
            found.append(block)
        start = data.find(_MARKER, start + (len(block.whole) if block else 1))
    blocks = [block for block in found if "units" in block.index]
    is_intact = (
        bool(found)
        and sum(len(block.whole) for block in found) == len(data)
        and found[0].index.get("size") == sum(len(block.whole) for block in blocks)
    )
    return blocks, is_intact


def intervals_of(block: Block) -> list[Interval]:
    return [(unit["point"], unit["first"], unit["end"]) for unit in block.index["units"]]


def _block_at(data: bytes, start: int, path: Path) -> Block | None:
    if len(data) - start < _FRAME.size:
        return None
    marker, index_size, body_size, checksum = _FRAME.unpack_from(data, start)
    size = _FRAME.size + index_size + body_size
    if marker != _MARKER or start + size > len(data):
        return None
    whole = memoryview(data)[start : start + size]
    if zlib.crc32(whole[_FRAME.size :]) != checksum:
        return None
    try:
        index = json.loads(zlib.decompress(whole[_FRAME.size :][:index_size]))
    except (zlib.error, ValueError):  # zeroed sizes and a zeroed checksum agree
        return None
    check_format(index["format"], path)
    return Block(index, whole[_FRAME.size + index_size :], whole)
