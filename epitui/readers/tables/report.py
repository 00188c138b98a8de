"""A report says what was understood of a user's file, for a person or as JSON."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from epitui.readers.tables.source import Source
from epitui.text import printable

Line = tuple[str, str]  # a title, and its text


@dataclass(frozen=True)
class Report:
    lines: Sequence[Line]
    facts: Mapping[str, Any]  # JSON data
    notes: Sequence[str] = ()

    def rows(self) -> list[Line]:
        notes = (("Note", note) for note in self.notes)
        return [(title, printable(text)) for title, text in (*self.lines, *notes)]

    def as_json(self) -> dict[str, Any]:
        return {**self.facts, "notes": list(self.notes)}


def listed(facts: Mapping[str, str]) -> str:
    return "; ".join(f"{name} {value}" for name, value in facts.items())


def how_read(source: Source) -> list[Line]:
    return [("Read as", listed(source.facts)), ("Lines", str(source.line_log.counts()))]
