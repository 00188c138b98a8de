"""Formats that are not text have typed values, which become the text of cells."""

import datetime
import re
import unicodedata
from collections.abc import Iterable

from epitui.readers.tables.source import Row

_LIKE_THOUSANDS = re.compile(r"-?\d{1,3}\.\d{3}")


def cell_text(value: object) -> str:
    if value is None or value != value:
        return ""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e16 else _fraction(value)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    if isinstance(value, bool):
        value = int(value)
    return unicodedata.normalize("NFC", str(value)).strip()


def _fraction(value: float) -> str:
    """With a fourth decimal, 1.234 cannot be taken for a thousand and more."""
    text = repr(value)
    return text + "0" if _LIKE_THOUSANDS.fullmatch(text) else text


def trimmed(cells: Iterable[str]) -> Row:
    """Without spaces around the cells, or empty cells at the end."""
    row = tuple(map(str.strip, cells))
    if row and row[-1]:
        return row
    end = len(row)
    while end and not row[end - 1]:
        end -= 1
    return row[:end]


def row_of(values: Iterable[object]) -> Row:
    return trimmed(map(cell_text, values))
