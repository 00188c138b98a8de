"""A file becomes rows of cells that remember their lines, without comments and footnotes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

from epitui import limits
from epitui.readers.tables.delimited import (
    DELIMITERS,
    SAMPLE_ROWS,
    TITLE_ROWS,
    guess_delimiter,
    split_line,
    split_lines,
    usual_width,
)
from epitui.readers.tables.line_log import LineLog
from epitui.readers.tables.numbers import is_number, without_value
from epitui.readers.tables.numpy_files import array_rows
from epitui.readers.tables.source import Row, Source, counted, quoted

_EXCEL_HINT = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
_CREDIT = re.compile(r"(data )?(source|note|footnote|quelle|fuente|fonte)s? ?:|©", re.IGNORECASE)
_PROSE_WORDS = 6
_MOST_FOOTNOTES = 100


@dataclass
class Table:
    """Rows without their empty last cells, and the comments above the first of them."""

    source: Source
    rows: list[Row]
    lines: list[int]
    comments: list[str]
    delimiter: str  # "cell" for a sheet or an array

    @property
    def width(self) -> int:
        return usual_width(self.rows[:SAMPLE_ROWS])

    @property
    def header(self) -> str:
        """Whether the first row names the columns: auto, yes or no."""
        return "yes" if self.source.has_header else self.source.options.header

    def skip(self, rows: slice, reason: str) -> None:
        self.source.line_log.skip(self.lines[rows], reason)
        del self.rows[rows], self.lines[rows]

    def keep(self, kept: Sequence[object], reason: str) -> None:
        if not all(kept):
            skipped = [line for line, stays in zip(self.lines, kept, strict=True) if not stays]
            self.source.line_log.skip(skipped, reason)
            self.lines = list(compress(self.lines, kept))
            self.rows = list(compress(self.rows, kept))

    def skip_title(self, rows: int) -> None:
        if rows:
            self.source.facts["title"] = " ".join(filter(None, self.rows[0]))[:60]
            self.skip(slice(rows), "title")

    def take_header(self) -> Row:
        header = self.rows[0]
        self.source.facts["header"] = f"{self.source.line_name} {self.lines[0]}"
        self.skip(slice(1), "header")
        return header

    def check_has_rows(self) -> None:
        if not self.rows:
            raise self.source.error("has a header but no rows below it. Is it the right file?")


def split_table(source: Source) -> Table:
    table = _text_table(source) if source.text else _grid_table(source)
    if not table.rows:
        names = [source.setting(n) for n in ("skip_rows", "skip_last_rows")]
        if source.options.skip_rows or source.options.skip_last_rows:
            raise source.error(f"has no rows left. Lower {' or '.join(names)}.")
        raise source.error("holds only comments and blank rows. Is it the right file?")
    while not any(row[0] for row in table.rows):
        table.rows = [row[1:] for row in table.rows]
    _skip_footnotes(table)
    _skip_count_line(table)
    return table


def _unskipped(source: Source, filled: list[bool]) -> list[int]:
    """The lines that are neither blank nor among those that the user skips."""
    options = source.options
    source.line_log.skip([line for line, full in enumerate(filled, 1) if not full], "blank")
    top = min(options.skip_rows, len(filled))
    source.line_log.skip(range(1, top + 1), source.setting("skip_rows"))
    lines = list(compress(range(top + 1, len(filled) + 1), filled[top:]))
    end = max(len(lines) - options.skip_last_rows, 0)
    source.line_log.skip(lines[end:], source.setting("skip_last_rows"))
    source.check_limit(end, limits.LINKS + TITLE_ROWS, "rows")
    return lines[:end]


def _grid_table(source: Source) -> Table:
    grid = array_rows(source) if source.grid is None else source.grid
    source.line_log = LineLog(len(grid))
    if source.has_header:
        source.has_no_use_for(["skip_rows", "header"], "a table with named columns")
    lines = _unskipped(source, list(map(bool, grid)))
    return Table(source, [grid[line - 1] for line in lines], lines, [], "cell")


def _text_table(source: Source) -> Table:
    every_text = source.text_lines()
    texts: list[str] = []
    lines: list[int] = []
    comments: dict[int, str] = {}
    for line in _unskipped(source, [bool(text.strip()) for text in every_text]):
        text = every_text[line - 1]
        if text.lstrip()[0] in "#%" or text.startswith("```"):
            comments[line] = text.strip()
        else:
            texts.append(text)
            lines.append(line)
    source.line_log.skip(list(comments), "comment")
    delimiter: str = source.options.delimiter
    if texts and (hint := _EXCEL_HINT.fullmatch(texts[0])):
        source.line_log.skip(lines[:1], "names the delimiter")
        del texts[0], lines[0]
        if delimiter == "auto":
            delimiter = {mark: name for name, mark in DELIMITERS.items()}.get(hint[1], "auto")
    if delimiter == "auto":
        sample = [text for text in texts[:SAMPLE_ROWS] if not _CREDIT.match(text)]
        delimiter = guess_delimiter(sample)
    source.facts["delimiter"] = delimiter
    table = Table(source, *split_lines(source, delimiter, texts, lines), [], delimiter)
    table.keep(table.rows, "blank")
    if table.rows:
        table.comments = [text for line, text in comments.items() if line < table.lines[0]]
        _note_commented_rows(table, comments)
    return table


def _note_commented_rows(table: Table, comments: dict[int, str]) -> None:
    width = table.width
    rows = [
        (line, text)
        for line, text in comments.items()
        if line > table.lines[0]
        and text[1:2].strip(" \t`")
        and len(split_line(text, table.delimiter)) == width
    ]
    if rows:
        line, text = rows[0]
        table.source.note(
            f"skipped {counted(len(rows), 'comment')} with the shape of a row, such as "
            f"{quoted(text)} on line {line}. Put a label that starts with # or % in quotes."
        )


def _skip_footnotes(table: Table) -> None:
    """Text in the first cell alone, below the data, that reads as prose or stands apart."""
    if table.width < 2 and not any(len(row) > 1 for row in table.rows[:2]):
        return
    rows = table.rows
    absent = without_value(table.source)
    first = None
    for at in range(len(rows) - 1, max(len(rows) - _MOST_FOOTNOTES, 1), -1):
        row = rows[at]
        is_credit = _CREDIT.match(" ".join(row)) and not any(map(is_number, row[2:3]))
        if not is_credit and (not absent.issuperset(row[1:]) or is_number(row[0])):
            break
        gaps = [table.lines[each] - table.lines[each - 1] for each in (at, at - 1)]
        is_apart = gaps[0] > gaps[1] or (len(row) > 2 and row[0] in absent)
        if is_credit or is_apart or len(row[0].split()) >= _PROSE_WORDS:
            first = at
    if first is None:
        return
    # A matrix's last row may hold its label and no more.
    labels = {cell for row in rows[: min(first, TITLE_ROWS)] for cell in row} - absent
    if not labels.isdisjoint(row[0] for row in rows[first:]):
        return
    texts = [" ".join(cell for cell in row if cell not in absent) for row in rows[first:]]
    if any(texts):
        table.source.note(
            f"skipped {counted(len(texts), 'row')} below the data as footnotes, from "
            f"{table.source.line_name} {table.lines[first]}: {quoted(next(filter(None, texts)))}."
        )
        table.skip(slice(first, None), "footnote")


def _skip_count_line(table: Table) -> None:
    """Many programs begin a list with how many nodes and links follow."""
    first = table.rows[0]
    below = table.rows[1:]
    if table.header == "yes" or len(below) < 2 or not all(map(str.isdecimal, first)):
        return
    width = len(below[0])
    if width < 2 or any(len(row) != width for row in below):
        return
    labels = {cell for row in below for cell in row[:2]}
    counts = (str(len(labels)), str(len(below)))
    said = f"{table.source.line_name} {table.lines[0]}"
    if len(first) == width:
        is_count = first == counts and first[1] not in labels and len(below) > 3
    else:
        is_header = set(first) == {row[0] for row in below}
        is_count = not is_header and not set(counts).isdisjoint(first)
    if is_count:
        table.source.note(
            f"{said} is skipped, as it counts what follows: {quoted(' '.join(first))}."
        )
        table.skip(slice(1), "counts what follows")
