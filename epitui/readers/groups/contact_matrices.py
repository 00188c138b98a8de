"""A contact matrix comes from a file or from a config."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from epitui import limits
from epitui.arrays import Floats
from epitui.config.groups import Contacts, Groups
from epitui.errors import InputError
from epitui.readers.groups.ages import band_of, first_ages, groups_text, misfit, without_fractions
from epitui.readers.groups.long_form import (
    has_pairs_of_ages,
    is_long,
    names_contact,
    read_pairs,
)
from epitui.readers.groups.reciprocity import which_way
from epitui.readers.tables.columns import counts_rows
from epitui.readers.tables.file_types import open_source
from epitui.readers.tables.names import GROUP, TOTAL, named
from epitui.readers.tables.numbers import is_number, mostly_numbers, read_numbers, without_value
from epitui.readers.tables.rows import Table, split_table
from epitui.readers.tables.source import Options, Row, Source, counted, quoted


@dataclass(frozen=True, eq=False)
class ContactMatrix:
    """As it is written. Ages are in rising order."""

    where: str  # the file, or the key
    entries: Floats
    labels: Row = ()  # none, if the rows are only numbered
    source: Source | None = None
    is_long: bool = False  # so its columns have said whose contacts a row has
    per_capita: bool = False  # by its heading

    @property
    def name(self) -> str:
        return self.source.path.name if self.source else self.where


def read_contacts(contacts: Contacts, layer: str, settings: Groups) -> ContactMatrix:
    if isinstance(contacts, str):
        return _checked(_from_file(_table_of(contacts, settings), layer, settings))
    where = f"groups.contacts.{layer}".rstrip(".")
    for number, row in enumerate(contacts, 1):
        if len(row) != len(contacts):
            raise InputError(
                where,
                f"row {number} has {counted(len(row), 'value')}, but there are "
                f"{counted(len(contacts), 'row')}. Make the matrix square.",
            )
    return _checked(ContactMatrix(where, np.array(contacts, float)))


def has_ages_on_both_sides(settings: Groups) -> bool:
    table = _table_of(str(settings.contacts), settings)
    if has_pairs_of_ages(table):
        return True
    _trim(table)
    across = _spans(table.rows[0])
    down = _spans(row[0] for row in table.rows[1:])
    return len(across & down) > 1


def _spans(labels: Iterable[str]) -> set[tuple[int, float]]:
    bands = filter(None, map(band_of, labels))
    return {(band.first, band.last) for band in bands if band.last is not None}


def _table_of(path: str, settings: Groups) -> Table:
    return split_table(open_source(path, Options.of(settings, section="groups")))


def _trim(table: Table) -> None:
    """Takes off a title, and a last row and column of totals."""
    source = table.source
    while len(table.rows) > 2 and len(table.rows[0]) < table.width - 1:
        table.skip_title(1)
    if source.options.totals == "keep":
        return
    if len(table.rows) > 2 and table.rows[-1][0].casefold() in TOTAL:
        source.note(f"left out the totals on {source.line_name} {table.lines[-1]}.")
        table.skip(slice(-1, None), "totals")
    if len(table.rows[0]) > 2 and table.rows[0][-1].casefold() in TOTAL:
        source.note("left out the last column, of totals.")
        table.rows = [row[:-1] or row for row in table.rows]  # no row is ever empty
    elif source.options.totals == "drop" and not source.line_log.has_skipped("totals"):
        source.note("no last row or column is called a total, so totals has no effect.")


def _from_file(table: Table, layer: str, settings: Groups) -> ContactMatrix:
    if not is_long(table, settings):
        return _square(table)
    pairs = read_pairs(table, settings, layer)
    matrix = _in_order(table.source, pairs.entries, pairs.people, pairs.contacts)
    return replace(matrix, labels=_named(matrix.labels), is_long=True, per_capita=pairs.per_capita)


def _square(table: Table) -> ContactMatrix:
    source = table.source
    source.has_no_use_for(["where"], "a square matrix")
    _trim(table)
    across: Row = ()
    source.facts["header"] = "none"
    if _has_header(table):
        across = table.take_header()
    size = len(table.rows)
    table.check_has_rows()
    source.check_limit(size, limits.GROUPS, "rows")
    has_row_labels = table.width == size + 1 or not any(is_number(row[0]) for row in table.rows)
    for row, line in zip(table.rows, table.lines, strict=True):
        if len(row) != size + has_row_labels:
            raise source.error(
                f"has {counted(len(row) - has_row_labels, 'value')}, but there are "
                f"{counted(size, 'row')}, and a contact matrix is square. Complete it, or set "
                "header or skip_rows. If a row is one pair of groups, set person_column and "
                "contact_column.",
                line,
            )
    source.line_log.use(table.lines)
    down = tuple(row[0] for row in table.rows) if has_row_labels else ()
    entries = _entries(source, [row[has_row_labels:] for row in table.rows], table.lines)
    if across and len(across) not in (size, size + has_row_labels):
        raise source.error(
            f"has {counted(len(across), 'label')} above {counted(size, 'column')}. Give each one."
        )
    for corner in across[:-size] if source.options.transposed == "auto" else ():
        if names_contact(corner) and named([corner], GROUP):
            raise which_way(source.place(), f"has {quoted(corner)} above the labels of its rows")
    return _in_order(source, entries, _named(down), _named(across[-size:]))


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


def _entries(source: Source, rows: list[Row], lines: list[int]) -> Floats:
    cells = [cell for row in rows for cell in row]
    lines = np.repeat(lines, len(rows)).tolist()
    absent = without_value(source)
    for place, cell in enumerate(cells):
        entry = f"the entry {quoted(cell)} in column {place % len(rows) + 1} of the matrix"
        if cell in absent and source.options.incomplete_rows == "ignore":
            source.note("missing entries are read as 0.")
            cells[place] = "0"
        elif cell in absent:
            raise source.question(
                f"{entry} is missing. Fill it in, or set incomplete_rows to 'ignore' for 0.",
                [source.choice("Read missing entries as 0", {"incomplete_rows": "ignore"})],
                lines[place],
            )
        elif not is_number(cell):
            raise source.error(f"{entry} is not a number. Write 0 for no contacts.", lines[place])
    return read_numbers(source, cells, lines, "entry").reshape(len(rows), -1)


def _named(labels: Row) -> Row:
    """Without those that only count, as do R's V1, V2… and pandas' 0, 1…"""
    digits = [without_fractions(label.lstrip("VXvx.[,").rstrip("],")) for label in labels]
    return () if counts_rows(digits) else labels


def _in_order(source: Source, entries: Floats, down: Row, across: Row) -> ContactMatrix:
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
            f"has rows for {groups_text(down)}, but columns for {groups_text(across)}. "
            "Give both the same labels, each once, or set header."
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
