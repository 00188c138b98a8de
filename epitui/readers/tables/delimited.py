"""Lines of text are split into cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence

from epitui.readers.tables import names
from epitui.readers.tables.cells import trimmed
from epitui.readers.tables.numbers import is_number
from epitui.readers.tables.source import Row, Source

# In order of preference: commas and spaces also turn up inside cells.
DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ","}
SAMPLE_ROWS = 100
TITLE_ROWS = 12
_SPACED_CELL = re.compile(r'"((?:[^"]|"")*)"|(\{.*\})|([#%](?:\s.*)?$)|([^ \t]+)')
_END = "\0"


def usual_width(rows: Sequence[Sequence[str]]) -> int:
    counts = Counter(map(len, rows))
    return max(counts, key=lambda width: (counts[width], width), default=0)


def split_line(text: str, delimiter: str) -> Row:
    if delimiter == "space":
        return split_spaced(text)
    try:
        cells = next(csv.reader([text], delimiter=DELIMITERS[delimiter], skipinitialspace=True))
    except csv.Error:
        return ()
    return trimmed(cells)


def split_spaced(text: str) -> Row:
    """Cells between spaces, kept together by quotes or braces, up to a comment."""
    if text.isascii() and not ('"' in text or "#" in text or "%" in text or "{" in text):
        return tuple(text.split())
    return trimmed(
        in_quotes.replace('""', '"') or in_braces or bare
        for in_quotes, in_braces, comment, bare in _SPACED_CELL.findall(text)
        if not comment
    )


def split_lines(
    source: Source, delimiter: str, texts: list[str], lines: list[int]
) -> tuple[list[Row], list[int]]:
    """The rows, and the line on which each begins."""
    has_quotes = source.options.quotes != "no" and '"' in source.text
    if delimiter == "space":
        plain = source.options.quotes == "no"
        return [tuple(text.split()) if plain else split_spaced(text) for text in texts], lines
    if not has_quotes:
        return [trimmed(text.split(DELIMITERS[delimiter])) for text in texts], lines
    return _QuotedText(source, DELIMITERS[delimiter], texts, lines).split()


class _QuotedText:
    """CSV, in which a quote may also be a stray one that would swallow cells or whole rows."""

    def __init__(self, source: Source, mark: str, texts: list[str], lines: list[int]) -> None:
        self.source = source
        self.mark = mark
        self.texts = texts
        self.lines = lines
        bar = re.escape(mark)
        self._cell = re.compile(rf'(?:^|{bar})(?: *"((?:[^"]|"")*)" *(?={bar}|$)|([^{bar}]*))')
        sample = list(map(self._by_itself, texts[:SAMPLE_ROWS]))
        self.width = usual_width(sample)
        whole = [row for row in sample if len(row) == self.width]
        self.numeric = [
            column
            for column in range(self.width)
            if 2 * sum(is_number(row[column].strip()) for row in whole) > len(whole)
        ]

    def split(self) -> tuple[list[Row], list[int]]:
        rows: list[Row] = []
        first_lines = []
        start = 0
        while start < len(self.texts):
            for cells, end in self._records(start):
                is_stray = self._has_stray_quote(cells, start, end)
                first_lines.append(self.lines[start])
                if is_stray:
                    rows.append(trimmed(self._literally(self.texts[start])))
                    start += 1
                    break
                if cells is None:
                    raise self._unclosed(start)
                rows.append(trimmed(cells))
                if end > start + 1:
                    self.source.line_log.join(self.lines[start:end])
                start = end
        return rows, first_lines

    def _records(self, start: int) -> Iterator[tuple[list[str] | None, int]]:
        """Each with the line after it. A quote that is never closed gives None."""
        count = len(self.texts)
        # Such a quote swallows the end mark, and so gives itself away.
        texts = (self.texts[at] + "\n" if at < count else _END for at in range(start, count + 1))
        reader = csv.reader(texts, delimiter=self.mark, skipinitialspace=True)
        end = start
        try:
            while end < count:
                cells = next(reader)
                end = start + reader.line_num
                yield (cells, end) if end <= count else (None, count)
        except csv.Error:
            yield None, min(start + reader.line_num, count)

    def _by_itself(self, text: str) -> list[str]:
        """The line's cells, where only quotes around a whole cell count."""
        return [inside.replace('""', '"') or bare for inside, bare in self._cell.findall(text)]

    def _literally(self, text: str) -> list[str]:
        cells = self._by_itself(text)
        return cells if len(cells) == self.width else text.split(self.mark)

    def _has_stray_quote(self, cells: list[str] | None, start: int, end: int) -> bool:
        is_plain = cells is not None and end == start + 1
        if is_plain and (self.mark != "\t" or len(cells or ()) >= self.width):
            return False
        if self.source.options.quotes == "yes" or self.width < 2 or '"' not in self.texts[start]:
            return False
        texts = self.texts[start : min(end, start + SAMPLE_ROWS)]
        rows = list(map(self._literally, texts))
        if any(len(row) != self.width for row in rows):
            return False
        line = self.lines[start]
        setting = self.source.setting("quotes")
        has_numbers = bool(self.numeric) and all(
            any(is_number(row[column].strip()) for column in self.numeric) for row in rows
        )
        if cells is None:
            if self.mark != "\t":  # where quotes are the custom, an open one is a mistake
                return False
        elif not has_numbers and len(cells) == self.width and self._is_well_formed(texts):
            self.source.note(
                f"the quote on line {line} makes {end - start} lines one row. If each is a row, "
                f"set {setting} to 'no'."
            )
            return False
        if "stray quotes" not in self.source.facts:
            self.source.facts["stray quotes"] = "as text"
            self.source.note(
                f"a stray quote, as on line {line}, is read as text. If it does open a cell, set "
                f"{setting} to 'yes'."
            )
        return True

    def _is_well_formed(self, texts: list[str]) -> bool:
        try:
            list(csv.reader(texts, delimiter=self.mark, skipinitialspace=True, strict=True))
        except csv.Error:
            return False
        return True

    def _unclosed(self, start: int) -> Exception:
        if '"' not in self.texts[start]:
            problem = "a cell is too long for a table. Is it the right file?"
            return self.source.error(problem, self.lines[start])
        setting = self.source.setting("quotes")
        return self.source.question(
            f"a quote opens here and is not closed. Close it, remove it, or set {setting} to 'no'.",
            [self.source.choice("Read quotes as text", {setting: "no"})],
            self.lines[start],
        )


def guess_delimiter(texts: list[str]) -> str:
    splits = {
        name: [row for text in texts if (row := split_line(text, name))] for name in DELIMITERS
    }
    possible = [
        name for name, rows in splits.items() if 2 * sum(len(row) > 1 for row in rows) > len(rows)
    ]
    for name in possible:
        for row in splits[name][:TITLE_ROWS]:
            is_header = names.names_ends(row[:50]) or names.names_places(row[:50])
            if is_header and len(row) >= usual_width(splits[name]):
                return name
    spaced = [split_spaced(text) for text in texts]
    if possible and not _only_looks_delimited(possible[0], splits[possible[0]], spaced):
        return possible[0]
    # One good row and one bad one are still a delimited table.
    for name, rows in splits.items():
        if not possible and usual_width(rows) > 1 and len(rows) == 2:
            return name
    return "space"


def _only_looks_delimited(name: str, rows: list[Row], spaced: list[Row]) -> bool:
    """True for 'a b 1,5' and for tabs that are mixed with spaces."""
    if name == "comma":
        cells = [cell for row in spaced for cell in row if "," in cell]
        return usual_width(spaced) > 1 and all(map(is_number, cells))
    if name != "tab" or len(set(map(len, spaced))) > 1:
        return False
    all_numbers = all(is_number(cell) for row in spaced for cell in row)
    uneven = len(set(map(len, rows))) > 1 and all(len(row) == 1 or all(row) for row in rows)
    return (all_numbers and all(" " in row[0] for row in rows)) or uneven
