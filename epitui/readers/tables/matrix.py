"""Square matrices are read with or without labels."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from epitui import limits
from epitui.arrays import Floats, Ints
from epitui.readers.tables.keys import unpadded
from epitui.readers.tables.line_log import LineLog
from epitui.readers.tables.matrix_layout import NO_DIAGONAL, ZERO, Layout
from epitui.readers.tables.numbers import (
    is_number,
    missing_words,
    mostly_numbers,
    read_numbers,
    rough_reader,
)
from epitui.readers.tables.rows import Table
from epitui.readers.tables.source import Row, Source, counted, quoted
from epitui.readers.tables.totals import total_words


@dataclass(frozen=True)
class Matrix:
    """The entries that are not 0. `rows` and `columns` count along `labels`."""

    labels: Row  # in the order of the rows; numbers from 1 if the file has none
    is_labelled: bool
    rows: Ints
    columns: Ints
    values: Floats
    lines: Ints
    corner: str = ""  # what stands above the rows' labels
    heading: str = ""  # and above the columns'

    def transposed(self) -> Self:
        return replace(self, rows=self.columns, columns=self.rows)


def read_matrix(table: Table, layout: Layout | None) -> Matrix:
    source = table.source
    source.has_no_use_for(["where"], "a matrix")
    layout = layout or _likeliest_layout(table)
    above = table.rows[layout.title_rows - 1] if layout.title_rows else ()
    heading = " ".join(above).strip() if above and not above[0] else ""
    table.skip_title(layout.title_rows)
    across: Row = ()
    header_line = table.lines[0]
    source.facts["header"] = "none"
    if layout.column_labels:
        across = table.take_header()
    table.check_has_rows()
    if not layout.row_labels and across and all(map(is_number, across)):
        source.note(f"line {header_line} is read as labels. If it is not, a column is missing.")
    source.line_log.use(table.lines)
    down: Row = ()
    corner = ""
    if layout.row_labels:
        across = _spelt_as_rows(table, across)
        if across and across[0] not in (row[0] for row in table.rows):
            corner = across[0]
            across = across[1:]
        across = _drop_totals(table, across)
        down = tuple(row[0] for row in table.rows)
        table.rows = [row[1:] for row in table.rows]
        _check_labels(source, down, table.lines)
    elif len(across) == len(table.rows):  # the header names the rows too
        table.rows = [(label, *row) for label, row in zip(across, table.rows, strict=True)]
        across = _drop_totals(table, across)
        table.rows = [row[1:] for row in table.rows]
    if across:
        _check_labels(source, across, [header_line] * len(across))
    if across and down:
        _check_same_labels(source, across, down, header_line, table.lines)
    labels = down or across or _numbers(len(table.rows))
    _check_square(table, len(labels))
    is_labelled = layout.row_labels or layout.column_labels
    return Matrix(labels, is_labelled, *_entries(table, labels, across or labels), corner, heading)


def array_matrix(source: Source) -> Matrix:
    """Of a source that holds a square array of numbers."""
    from scipy.sparse import coo_array

    unused = ["where", "skip_rows", "skip_last_rows", "header", "decimal", "missing", "totals"]
    source.has_no_use_for(unused, "a matrix of numbers")
    size = source.array.shape[0]
    source.check_limit(size, limits.PATCHES, "rows")
    entries = coo_array(source.array.astype(np.float64))
    entries.sum_duplicates()
    rows = entries.row.astype(np.int64)
    columns = entries.col.astype(np.int64)
    is_absent = np.isnan(entries.data)
    if source.options.incomplete_rows != "ignore":
        is_absent &= rows == columns
    for entry in np.flatnonzero(~np.isfinite(entries.data) & ~is_absent)[:1]:
        raise source.error(
            f"column {columns[entry] + 1} holds {entries.data[entry]}. Make it a finite number, "
            f"or set {source.setting('incomplete_rows')} to 'ignore' to read NaN as 0.",
            rows[entry] + 1,
        )
    _note_absent(source, (rows[is_absent & (rows != columns)] + 1).tolist())
    source.line_log = LineLog(size)
    source.line_log.use(np.arange(1, size + 1))
    kept = (entries.data != 0) & ~is_absent
    values = entries.data[kept]
    return Matrix(_numbers(size), False, rows[kept], columns[kept], values, rows[kept] + 1)


def _numbers(count: int) -> Row:
    return tuple(str(number + 1) for number in range(count))


def _likeliest_layout(table: Table) -> Layout:
    headed = table.header == "yes" or not all(map(is_number, table.rows[0][1:]))
    labelled = not mostly_numbers([row[0] for row in table.rows[1:]])
    return Layout(0, headed and table.header != "no", labelled)


def _spelt_as_rows(table: Table, across: Row) -> Row:
    def plain(label: str) -> str:
        return (unpadded(label) if table.source.options.padding == "ignore" else label).casefold()

    down = {row[0] for row in table.rows}
    spellings = {plain(label): label for label in down}
    return tuple(label if label in down else spellings.get(plain(label), label) for label in across)


def _drop_totals(table: Table, across: Row) -> Row:
    """Takes a first or last row and column of totals off the table, and off these labels."""
    source = table.source
    down = [row[0] for row in table.rows]
    words = total_words([down[0], down[-1], *across[:1], *across[-1:]])
    if not words and across and _ends_in_margins(table):
        words = {down[-1], across[-1]}
    if not words and source.options.totals == "drop":
        source.note("no row or column holds totals, so totals has no effect.")
    if not words or source.options.totals == "keep":
        return across
    label = quoted(min(words))
    setting = source.setting("totals")
    # If it is square as it stands, the word may be a place.
    is_square = words <= set(down) and words <= set(across or down)
    is_in_doubt = source.options.totals == "auto" and is_square
    if is_in_doubt and not all(_tops_its_columns(table, down.index(word)) for word in words):
        source.note(f"{label} is read as a patch. If it holds totals, set {setting} to 'drop'.")
        return across
    kept = [True, *(label not in words for label in across or down)]
    table.keep([label not in words for label in down], "totals")
    table.rows = [
        tuple(cell for at, cell in enumerate(row) if at >= len(kept) or kept[at])
        for row in table.rows
    ]
    source.note(f"{label} is left out as totals. If it is data, set {setting} to 'keep'.")
    return tuple(label for label in across if label not in words)


def _ends_in_margins(table: Table) -> bool:
    """Whether the last row and column are the sums of the others, whatever they are called."""
    rows = table.rows
    if len(rows) < 4 or any(len(row) != len(rows) + 1 for row in rows):
        return False
    rough = _rough_reader(table)
    if not math.isclose(2 * rough(rows[0][-1]), sum(map(rough, rows[0][1:])), rel_tol=1e-6):
        return False
    values = np.array([list(map(rough, row[1:])) for row in rows])
    return bool(values.any()) and all(
        np.allclose(each[:-1].sum(axis=0), each[-1], rtol=1e-6) for each in (values, values.T)
    )


def _tops_its_columns(table: Table, total: int) -> bool:
    """Whether no entry exceeds the one in this row."""
    rows = [row[1:] for row in table.rows]
    rough = _rough_reader(table)
    return all(
        rough(row[column]) <= rough(top)
        for column, top in enumerate(rows[total])
        for at, row in enumerate(rows)
        if column < len(row) and at != column and is_number(top)
    )


def _rough_reader(table: Table) -> Callable[[str], float]:
    sample = [*table.rows[:20], table.rows[-1]]
    return rough_reader(table.source, (cell for row in sample for cell in row[1:]))


def _entries(table: Table, down: Row, across: Row) -> tuple[Ints, Ints, Floats, Ints]:
    source = table.source
    index = {label: at for at, label in enumerate(down)}
    places = [index[label] for label in across]
    absent = missing_words(source) if source.options.incomplete_rows == "ignore" else ()
    rows = []
    columns = []
    cells = []
    absent_lines = []
    for at, row in enumerate(table.rows):
        for column, cell in zip(places, row, strict=False):
            if cell in ZERO or (column == at and cell.casefold() in NO_DIAGONAL):
                continue
            if cell in absent:
                absent_lines.append(table.lines[at])
                continue
            rows.append(at)
            columns.append(column)
            cells.append(cell)
    _note_gaps(source, table.rows, table.lines)
    _note_absent(source, absent_lines)
    lines = [table.lines[row] for row in rows]
    for cell in sorted(set(missing_words(source)).intersection(cells))[:1]:
        setting = source.setting("incomplete_rows")
        raise source.question(
            f"the weight {quoted(cell)} is not a number. Fill it in, or set {setting} to 'ignore' "
            "to read it as 0.",
            [source.choice("Read missing entries as 0", {setting: "ignore"})],
            lines[cells.index(cell)],
        )
    values = read_numbers(source, cells, lines, "weight")
    kept = np.flatnonzero(values)
    where = np.array([rows, columns, lines], np.int64)[:, kept]
    return where[0], where[1], values[kept], where[2]


def _note_absent(source: Source, lines: list[int]) -> None:
    if lines:
        source.note(
            f"read {counted(len(lines), 'missing value')} as 0, from {source.line_name} {lines[0]}."
        )


def _note_gaps(source: Source, rows: list[Row], lines: list[int]) -> None:
    """Where zeros are written out, an empty cell may be a missing value."""
    if not any("0" in row for row in rows):
        return
    for patch, (row, line) in enumerate(zip(rows, lines, strict=True)):
        if row.count("") + len(rows) - len(row) > (row[patch : patch + 1] in ((), ("",))):
            source.note(f"empty cells, as on line {line}, are read as 0.")
            return


def _check_labels(source: Source, labels: Row, lines: list[int]) -> None:
    seen = set()
    for label, line in zip(labels, lines, strict=True):
        if not label:
            raise source.error("a label of the matrix is missing. Fill it in.", line)
        if label in seen:
            raise source.error(f"the label {quoted(label)} repeats. Rename one.", line)
        seen.add(label)


def _check_same_labels(
    source: Source, across: Row, down: Row, header_line: int, lines: list[int]
) -> None:
    remedy = "Give the rows and the columns the same labels."
    if set(map(unpadded, across)) == set(map(unpadded, down)):
        remedy = "The labels differ in their leading zeros: set padding to 'ignore'."
    columns = set(across)
    rows = set(down)
    for label, line in zip(down, lines, strict=True):
        if label not in columns:
            raise source.error(f"the row {quoted(label)} has no column. {remedy}", line)
    for label in across:
        if label not in rows:
            raise source.error(f"the column {quoted(label)} has no row. {remedy}", header_line)


def _check_square(table: Table, columns: int) -> None:
    rows = table.rows
    texts = table.source.text.split("\n")
    for row, line in zip(rows, table.lines, strict=True):
        # Empty last cells are zeros, but only if their delimiters are there.
        ends_empty = table.delimiter == "cell" or (
            table.delimiter != "space" and texts[line - 1].rstrip(' "')[-1:] in ",;|\t"
        )
        if len(row) > columns or (len(row) < columns and not ends_empty) or len(rows) != columns:
            raise table.source.error(
                f"has {counted(len(row), 'value')}, but the matrix has {counted(len(rows), 'row')} "
                "and must be square. Complete it, or set format or header.",
                line,
            )
