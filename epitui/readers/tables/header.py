"""A table's title and header are found, and its rows become columns."""

from collections.abc import Callable, Sequence

from epitui.readers.tables import names
from epitui.readers.tables.columns import Columns, Selection, counts_rows, parts_of
from epitui.readers.tables.delimited import TITLE_ROWS, split_line
from epitui.readers.tables.numbers import is_number, mostly_numbers
from epitui.readers.tables.row_filters import apply_where
from epitui.readers.tables.rows import Table
from epitui.readers.tables.source import Row, counted, quoted

HeaderTest = Callable[[Row], bool]


def take_columns(
    table: Table,
    is_header: HeaderTest,
    guess: Callable[[Table], bool],
    selections: Sequence[Selection | None],
) -> Columns:
    """The rows that `where` keeps.

    `is_header` knows a header by its names, and `guess` judges a first row with other names.
    `selections` are the columns that the user has chosen.
    """
    source = table.source
    header = _take_header(table, is_header, guess, [*selections, *(source.options.where or ())])
    table.check_has_rows()
    if header and table.width == len(header) + 1 and counts_rows([row[0] for row in table.rows]):
        header = ("", *header)
    width = len(header) or table.width
    _check_rows(table, header, width)
    cells = [[row[c] if c < len(row) else "" for row in table.rows] for c in range(width)]
    source.line_log.use(table.lines)
    is_numbered = header[:1] == ("",) and counts_rows(cells[0])
    columns = Columns(source, header, cells, table.lines, is_numbered)
    apply_where(columns)
    return columns


def _take_header(
    table: Table,
    is_header: HeaderTest,
    guess: Callable[[Table], bool],
    selections: Sequence[Selection | None],
) -> Row:
    source = table.source
    wanted = table.header
    found = None
    if source.has_header or (wanted == "yes" and source.options.skip_rows):
        found = 0
    elif wanted != "no":
        found = find_header(table, is_header)
        found = _row_that_names(table, selections) if found is None else found
    title = _title_rows(table) if found is None else found
    title_line = table.lines[0]
    table.skip_title(title)
    header: Row = ()
    if found is not None or wanted == "yes" or (wanted == "auto" and guess(table)):
        header = table.take_header()
    elif wanted == "auto" and (header := _commented_header(table, is_header)):
        source.facts["header"] = "in a comment"
    else:
        source.facts["header"] = "none"
    if title and not header:
        source.note(f"line {title_line} is skipped as a title: {quoted(source.facts['title'])}.")
    return header


def has_columns(row: Row, selections: Sequence[Selection | None]) -> bool | None:
    """Whether the row has every column that is chosen by name. None if none is."""
    cells = set(map(str.casefold, row))
    numbers = set(map(str, range(1, len(row) + 1)))
    verdict = None
    for selection in filter(None, selections):
        if isinstance(selection, str) and selection.casefold() in cells - numbers:
            verdict = True
            continue
        for part in parts_of(selection):
            ends = [part] if part.casefold() in cells else part.split("..")
            if named := {end.strip().casefold() for end in ends} - numbers:
                if not named <= cells:
                    return False
                verdict = True
    return verdict


def _row_that_names(table: Table, selections: Sequence[Selection | None]) -> int | None:
    for index, row in enumerate(table.rows[:TITLE_ROWS]):
        if len(row) >= table.width - 1 and has_columns(row, selections):
            return index
    return None


def find_header(table: Table, is_header: HeaderTest) -> int | None:
    """The row among the first that names known columns and is as wide as the data."""
    width = table.width
    rows = table.rows[:TITLE_ROWS]
    fits = [
        len(row) >= max(width - 1, min(width, 2))
        and not any(map(is_number, row[:2]))
        and is_header(row)
        for row in rows
    ]
    for index, row in enumerate(rows):
        # A title such as 'Population, by town' stands right above the real header.
        followed = any(fits[index + 1 : index + 2]) and _has_plain_names(rows[index + 1])
        # 'North End,Start Point' is a link if rows of data come before it.
        after_data = any(len(other) == width for other in rows[:index])
        if fits[index] and not followed and (not after_data or _has_plain_names(row)):
            return index
    return None


def _has_plain_names(row: Row) -> bool:
    known = (*names.SOURCE[:4], "target", "to", "destination", *names.SIZE, *names.LABEL)
    return len(names.exactly_named(row, known)) > 1 and not any(map(is_number, row))


def _title_rows(table: Table) -> int:
    width = table.width
    for index, row in enumerate(table.rows[:TITLE_ROWS]):
        if all(is_number(cell) for cell in row if cell):
            return index
        prose = table.delimiter == "space" and len(row) > width and not is_number(row[width - 1])
        if (
            not prose
            and not _is_title_above_header(table, index)
            and (width == 1 or sum(map(bool, row)) > 1)
        ):
            return index
    return 0


def _is_title_above_header(table: Table, index: int) -> bool:
    """'Flows, 2020' is short or set apart, and then come a row of words and a row with numbers."""
    if index + 2 >= len(table.rows):
        return False
    row, header, data = table.rows[index : index + 3]
    set_apart = len(row) < len(header) or table.lines[index + 1] > table.lines[index] + 1
    repeats = any(row[0] in other for other in table.rows[index + 1 : 200])
    worded = len(header) == table.width and not any(map(is_number, header))
    return set_apart and not repeats and worded and any(map(is_number, data[-1:]))


def _commented_header(table: Table, is_header: HeaderTest) -> Row:
    for comment in reversed(table.comments):
        row = split_line(comment.lstrip("#% "), table.delimiter)
        if len(row) == table.width and is_header(row):
            return row
    return ()


def _check_rows(table: Table, header: Row, width: int) -> None:
    source = table.source
    if header and header in table.rows:
        # Files that were joined end to end repeat their header.
        table.keep([row != header for row in table.rows], "repeated header")
        table.check_has_rows()
    # Between spaces an empty cell leaves no trace, so a short row cannot be lined up.
    spaced = table.delimiter == "space"
    if spaced and source.options.incomplete_rows == "ignore":
        table.rows = [row if len(row) >= width else () for row in table.rows]
        spaced = False
    for row, line in zip(table.rows, table.lines, strict=True):
        if len(row) > width or (spaced and len(row) < width):
            remedy = "Remove what is not part of the table"
            if table.delimiter != "cell":
                remedy = (
                    f"Put a cell that holds a {table.delimiter} in quotes, fill in an empty one, "
                    f"or set {source.setting('delimiter')}"
                )
            if line in table.lines[:TITLE_ROWS] or line in table.lines[-TITLE_ROWS:]:
                name = "skip_rows" if line - table.lines[0] < table.lines[-1] - line else ""
                remedy += f". If it is no data, set {source.setting(name or 'skip_last_rows')}"
            raise source.error(
                f"has {counted(len(row), 'cell')} where the {'header' if header else 'usual row'} "
                f"has {width}. {remedy}.",
                line,
            )


def heads_numbers(table: Table) -> bool:
    """Whether the first row has text above a column of numbers."""
    first = table.rows[0]
    below = table.rows[1:200]
    return any(
        cell
        and not is_number(cell)
        and mostly_numbers([row[column] for row in below if column < len(row)])
        for column, cell in enumerate(first)
    )
