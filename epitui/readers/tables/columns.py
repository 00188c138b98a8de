"""`Columns` is a table with its title and header taken off, addressed by column."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress, pairwise

import numpy as np

from epitui.arrays import Floats, Ints, Mask
from epitui.errors import Question, suggest
from epitui.readers.tables.names import TOTAL_OR_ALL
from epitui.readers.tables.numbers import mostly_numbers
from epitui.readers.tables.source import Row, Source, counted, quoted, some

Selection = str | Sequence[str]  # a column, several with commas between, 'A..B', or a list of these
_MOST_NAMED = 6
_MOST_OFFERED = 60


def parts_of(selection: Selection) -> list[str]:
    parts = re.split("[,;]", selection) if isinstance(selection, str) else selection
    return [part.strip() for part in parts]


def counts_rows(cells: Sequence[str]) -> bool:
    return any(all(cell == str(n) for n, cell in enumerate(cells, start)) for start in (0, 1))


@dataclass
class Columns:
    """`amounts` are the rows' weights or sizes, once read, so that a loss can be told by them."""

    source: Source
    header: Row  # empty if there is none
    cells: list[list[str]]
    lines: list[int]
    is_numbered: bool = False  # the first column has no name, and counts the rows
    amounts: Floats | None = None
    amounts_are: str = "weight"

    def name(self, *columns: int, between: str = " + ") -> str:
        named = [
            quoted(self.header[c]) if self.header and self.header[c] else f"column {c + 1}"
            for c in columns
        ]
        return between.join(named if len(named) <= 3 else [named[0], "…", named[-1]])

    def first_lines(self, codes: Ints) -> list[int]:
        """Where each code first stands, from a code for each row."""
        return [self.lines[row] for row in np.unique(codes, return_index=True)[1]]

    def spelling(self, column: int) -> str:
        """What a setting must say to mean this column."""
        name = self.header[column] if self.header else ""
        return name if name and self._matches(name) == [column] else str(column + 1)

    def chosen(self, choice: str, setting: str) -> int:
        """The column that a setting names or numbers."""
        if matches := self._matches(choice):
            return self.only(matches, setting)
        if self.header:
            remedy = suggest(choice, filter(None, self.header))
        else:
            remedy = (
                f"There is no header, so give a number from 1 to {len(self.cells)}, or set "
                f"{self.source.setting('header')} to 'yes'."
            )
        raise self.source.error(f"has no column {quoted(choice)} for {setting}. {remedy}")

    def several(self, selection: Selection, setting: str) -> list[int]:
        if isinstance(selection, str) and self._matches(selection):
            return [self.chosen(selection, setting)]
        found: list[int] = []
        for part in parts_of(selection):
            first, dots, last = part.partition("..")
            if dots and not self._matches(part):
                ends = sorted(self.chosen(end, setting) for end in (first, last))
                found += range(ends[0], ends[1] + 1)
            else:
                found.append(self.chosen(part, setting))
        for column in found:
            if found.count(column) > 1:
                raise self.source.error(f"{setting} names {self.name(column)} twice. Keep one.")
        return found

    def _matches(self, choice: str) -> list[int]:
        folded = choice.strip().casefold()
        return (
            [c for c, name in enumerate(self.header) if choice and name == choice]
            or [c for c, name in enumerate(self.header) if folded and name.casefold() == folded]
            or [c for c in range(len(self.cells)) if folded == str(c + 1)]
        )

    def only(self, candidates: Sequence[int], setting: str, together: str = "") -> int:
        if len(candidates) > 1:
            raise self.which(candidates, setting, "is ambiguous", together)
        return candidates[0]

    def listed(self, candidates: Sequence[int]) -> str:
        shown = [f"{self.name(c)} ({some(self.cells[c])})" for c in candidates[:_MOST_NAMED]]
        rest = len(candidates) - _MOST_NAMED
        return " or ".join(shown) + (f" or {rest:,} more" if rest > 0 else "")

    def which(
        self, candidates: Sequence[int], setting: str, problem: str, together: str = ""
    ) -> Question:
        """Asks which column is meant. With `together`, such as "their sum", it may be all."""
        choices = [
            self.source.choice(self.name(c), {setting: self.spelling(c)}, some(self.cells[c]))
            for c in candidates[:_MOST_OFFERED]
        ]
        remedy = f"Set {setting} to its name or number"
        parts = self._addable(candidates) if together == "their sum" else candidates
        if together and len(parts) > 1:
            spellings = list(map(self.spelling, parts))
            in_a_row = len(parts) > 2 and all(b == a + 1 for a, b in pairwise(parts))
            every = f"{spellings[0]}..{spellings[-1]}" if in_a_row else ",".join(spellings)
            label = f"{together.capitalize()}: {self.name(*parts)}"
            choices.append(self.source.choice(label, {setting: [every] if in_a_row else spellings}))
            remedy += f", or to '{every}' for {together}"
        return self.source.question(
            f"{problem}: {self.listed(candidates)} could be meant. {remedy}.", choices
        )

    def _addable(self, candidates: Sequence[int]) -> list[int]:
        """Those that may be parts of one whole: named, no years or totals, and alike in size."""
        if not self.header or any(
            self.header[c].isdecimal() and len(self.header[c]) == 4 for c in candidates
        ):
            return []
        parts = [c for c in candidates if self.header[c].casefold() not in TOTAL_OR_ALL]
        digits = [max(map(len, self.cells[column][:200])) for column in parts]
        return parts if parts and max(digits) - min(digits) <= 4 else []

    def numeric(self, but: Sequence[int] = ()) -> list[int]:
        return [c for c in self.usable() if c not in but and mostly_numbers(self.cells[c])]

    def usable(self) -> list[int]:
        """Without empty columns, and the nameless row numbers of R and pandas."""
        return [
            column
            for column, cells in enumerate(self.cells)
            if any(cells) and not (column == 0 and self.is_numbered)
        ]

    def labels(self, column: int) -> list[str]:
        cells = self.cells[column]
        if not all(cells):
            raise self.incomplete(f"there is no label in {self.name(column)}", cells.index(""))
        if "\n" in "".join(cells):
            raise self.source.error(
                "a label runs over several lines. Check the quotes.",
                next(line for line, cell in zip(self.lines, cells, strict=True) if "\n" in cell),
            )
        return cells

    def incomplete(self, problem: str, row: int) -> Question:
        setting = self.source.setting("incomplete_rows")
        return self.source.question(
            f"{problem}. Fill it in, remove the row, or set {setting} to 'ignore'.",
            [self.source.choice("Leave out incomplete rows", {setting: "ignore"})],
            self.lines[row],
        )

    def skip(self, rows: Mask, reason: str) -> None:
        self.source.line_log.skip(list(compress(self.lines, rows)), reason)
        self.keep_only(~rows)
        if not self.lines:
            raise self.source.error(f"has no rows left: the last were skipped ({reason}).")

    def keep_only(self, rows: Mask) -> None:
        kept = rows.tolist()
        self.cells = [list(compress(cells, kept)) for cells in self.cells]
        self.lines = list(compress(self.lines, kept))
        if self.amounts is not None:
            self.amounts = self.amounts[rows]

    def leave_out(self, rows: Mask, reason: str, advice: str = "") -> None:
        """Skips rows, and says how many they are and what they amount to."""
        if not rows.any():
            return
        total = 0.0 if self.amounts is None else float(np.nansum(self.amounts[rows]))
        amount = f", with a total {self.amounts_are} of {total:,.12g}" if total else ""
        first = f"{self.source.line_name} {self.lines[int(rows.argmax())]}"
        self.source.note(
            f"left out {counted(int(rows.sum()), 'row')} ({reason}), from {first}{amount}. "
            f"{advice}".strip()
        )
        self.skip(rows, reason)
