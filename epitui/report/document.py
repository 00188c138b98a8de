"""A document is plain data. All of its strings are text, which each renderer escapes."""

from collections.abc import Sequence
from typing import Literal, NamedTuple


class Heading(NamedTuple):
    text: str
    level: int = 2


class Text(NamedTuple):
    text: str


class Items(NamedTuple):
    texts: Sequence[str]
    kind: Literal["plain", "warnings", "references"] = "plain"


class Code(NamedTuple):
    lines: Sequence[str]
    kind: Literal["diagram", "equations", "json", "sh"]


class Table(NamedTuple):
    """Without a header, each row is a title and its text."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    has_numbers: bool = False  # in all columns but the first


class Picture(NamedTuple):
    svg: str
    caption: str
    is_small: bool = False


Block = Heading | Text | Items | Code | Table | Picture


def section(title: str, blocks: Sequence[Block], level: int = 2) -> list[Block]:
    """Nothing, if it would be empty."""
    return [Heading(title, level), *blocks] if blocks else []


def sentences(*parts: str) -> str:
    return " ".join(part.rstrip(".") + "." for part in parts if part)


def capitalised(text: str) -> str:
    """A Greek letter would become another symbol."""
    return text[:1].upper() + text[1:] if text[:1].isascii() else text


def in_words(items: Sequence[str]) -> str:
    """a, b and c."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
