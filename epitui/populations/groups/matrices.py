"""A contact matrix, from a file or from a config."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from epitui import limits
from epitui.config.groups import Contacts, Groups
from epitui.errors import InputError
from epitui.populations.groups.ages import band_of, first_ages, misfit, told
from epitui.tables.columns import counts_rows
from epitui.tables.names import TOTAL
from epitui.tables.numbers import is_number, missing_words, mostly_numbers, read_numbers
from epitui.tables.opening import open_source
from epitui.tables.options import Options
from epitui.tables.rows import Table, split_table
from epitui.tables.source import Row, Source, counted, quoted


@dataclass(frozen=True, eq=False)
class ContactMatrix:
    """As it is written. Ages are in rising order."""

    where: str  # the file, or the key
    entries: NDArray[np.float64]
    labels: Row = ()  # none, if the rows are only numbered
    source: Source | None = None

    @property
    def name(self) -> str:
        return self.source.path.name if self.source else self.where


def read_contacts(contacts: Contacts, where: str, settings: Groups) -> ContactMatrix:
    """`where` is its key."""
    if isinstance(contacts, str):
        return _from_file(open_source(contacts, Options.of(settings, section="groups")))
    for number, row in enumerate(contacts, 1):
        if len(row) != len(contacts):
            raise InputError(
                where,
                f"row {number} has {counted(len(row), 'value')}, but there are "
                f"{counted(len(contacts), 'row')}. Make the matrix square.",
            )
    return _checked(ContactMatrix(where, np.array(contacts, float)))


def has_ages_on_both_sides(settings: Groups) -> bool:
    table = _table_of(open_source(str(settings.contacts), Options.of(settings, section="groups")))
    across = _spans(table.rows[0])
    down = _spans(row[0] for row in table.rows[1:])
    return len(across & down) > 1


def _spans(labels: Iterable[str]) -> set[tuple[int, float]]:
    bands = filter(None, map(band_of, labels))
    return {(band.first, band.last) for band in bands if band.last is not None}


def _table_of(source: Source) -> Table:
    """Without a title, or a last row and column of totals."""
    table = split_table(source)
    while len(table.rows) > 2 and len(table.rows[0]) < table.width - 1:
        table.skip_title(1)
    if len(table.rows) > 2 and table.rows[-1][0].casefold() in TOTAL:
        source.note(f"left out the totals on {source.line_name} {table.lines[-1]}.")
        table.skip(slice(-1, None), "totals")
    if len(table.rows[0]) > 2 and table.rows[0][-1].casefold() in TOTAL:
        source.note("left out the last column, of totals.")
        table.rows = [row[:-1] or row for row in table.rows]  # no row is ever empty
    return table


def _from_file(source: Source) -> ContactMatrix:
    table = _table_of(source)
    across: Row = ()
    source.facts["header"] = "none"
    if _has_header(table):
        across = table.rows[0]
        source.facts["header"] = f"{source.line_name} {table.lines[0]}"
        table.skip(slice(1), "header")
    size = len(table.rows)
    if not size:
        raise source.error("has a header but no rows below it. Is it the right file?")
    source.check_limit(size, limits.GROUPS, "rows")
    has_row_labels = table.width == size + 1 or not any(is_number(row[0]) for row in table.rows)
    for row, line in zip(table.rows, table.lines, strict=True):
        if len(row) != size + has_row_labels:
            raise source.error(
                f"has {counted(len(row) - has_row_labels, 'value')}, but there are "
                f"{counted(size, 'row')}, and a contact matrix is square. Complete it, or set "
                "header or skip_rows.",
                line,
            )
    source.ledger.use(table.lines)
    down = tuple(row[0] for row in table.rows) if has_row_labels else ()
    entries = _entries(source, [row[has_row_labels:] for row in table.rows], table.lines)
    if across and len(across) not in (size, size + has_row_labels):
        raise source.error(
            f"has {counted(len(across), 'label')} above {counted(size, 'column')}. Give each one."
        )
    return _checked(_in_order(source, entries, _named(down), _named(across[-size:])))


def _has_header(table: Table) -> bool:
    if table.header != "auto":
        return table.header == "yes"
    first = table.rows[0]
    rows = len(table.rows)
    if rows == table.width + 1:  # unless it is a row of numbers, with a column missing
        return not mostly_numbers(first) or bool(first_ages(first) and not misfit(first))
    if rows > 2 and not any(map(is_number, first)):
        return True
    return rows == table.width > 1 and (len(first) < rows or not is_number(first[0]))


def _entries(source: Source, rows: list[Row], lines: list[int]) -> NDArray[np.float64]:
    cells = [cell for row in rows for cell in row]
    lines = np.repeat(lines, len(rows)).tolist()
    for place, cell in enumerate(cells):
        if not is_number(cell):
            what = "is missing" if cell in ("", *missing_words(source)) else "is not a number"
            raise source.error(
                f"the entry {quoted(cell)} in column {place % len(rows) + 1} of the matrix {what}. "
                "Write a number, or 0 for no contacts.",
                lines[place],
            )
    return read_numbers(source, cells, lines, "entry").reshape(len(rows), -1)


def _named(labels: Row) -> Row:
    """Without those that only count, as do R's V1, V2… and pandas' 0, 1…"""
    digits = [label.lstrip("VXvx.[,").rstrip("],") for label in labels]
    return () if counts_rows(digits) else labels


def _in_order(
    source: Source, entries: NDArray[np.float64], down: Row, across: Row
) -> ContactMatrix:
    """With the columns in the order of the rows."""
    if not (down or across):
        return ContactMatrix(source.place(), entries, (), source)
    down = down or across
    across = across or down
    ages = first_ages(down)
    rows: list[object] = [*(ages or map(str.casefold, down))]
    columns: list[object] = [*((ages and first_ages(across)) or map(str.casefold, across))]
    if set(rows) != set(columns) or len(set(rows)) < len(rows) or not all(down):
        raise source.error(
            f"has rows for {told(down)}, but columns for {told(across)}. Give both the same "
            "labels, each once, or set header."
        )
    order: list[int] = np.argsort(ages).tolist() if ages else list(range(len(down)))
    entries = entries[np.ix_(order, [columns.index(rows[row]) for row in order])]
    return ContactMatrix(source.place(), entries, tuple(down[row] for row in order), source)


def _checked(matrix: ContactMatrix) -> ContactMatrix:
    labels = list(map(quoted, matrix.labels)) or range(1, len(matrix.entries) + 1)
    for row, column in np.argwhere((matrix.entries < 0) | (matrix.entries > limits.RATE))[:1]:
        entry = matrix.entries[row, column]
        raise InputError(
            matrix.where,
            f"row {labels[row]} has {entry:g} contacts in column {labels[column]}, which is "
            f"{'negative' if entry < 0 else 'too many'}. Correct it.",
        )
    return matrix
