"""A table's layout tells whether it is a square matrix, and where its labels are."""

from dataclasses import dataclass

from epitui.readers.tables import names
from epitui.readers.tables.delimited import TITLE_ROWS
from epitui.readers.tables.keys import unpadded
from epitui.readers.tables.numbers import is_number, mostly_numbers
from epitui.readers.tables.rows import Table
from epitui.readers.tables.source import Row, quoted

ZERO = frozenset({"", "0", "0.0", "-", "–"})
NO_DIAGONAL = frozenset({"na", "nan", "n/a", "x"})


@dataclass(frozen=True)
class Layout:
    title_rows: int
    column_labels: bool
    row_labels: bool


def find_layout(table: Table) -> Layout | None:
    """How the table is a matrix, if it can be one."""
    header = table.header
    is_unpadded = table.source.options.padding == "ignore"
    for title in range(min(TITLE_ROWS, len(table.rows) - 1)):
        first = table.rows[title]
        below = table.rows[title + 1 :]
        if header != "no" and _labels_both_ways(first, below, is_unpadded):
            return Layout(title, True, True)
        filled = [cell for cell in first if cell]
        # Most, so that one bad entry is reported as such.
        numbers = 2 * sum(map(is_number, filled)) > len(filled) and (
            is_number(first[0]) or not first[0]
        )
        if len(first) > 1 and mostly_numbers([cell for row in below[:20] for cell in row[1:]]):
            numbered = mostly_numbers([row[0] for row in below[:200]])
            width = max(map(len, below))
            if header != "yes" and numbers and max(width, len(first)) == len(below) + 1:
                return Layout(title, False, False)
            distinct = len(set(first)) == len(first) == width == len(below)
            if header != "no" and numbered and distinct:
                return Layout(title, True, False)
            text_labels = not numbered and all(map(is_number, first[1:]))
            if header != "yes" and text_labels and width == len(below) + 2:
                return Layout(title, False, True)
        if numbers or (len(first) > 1 and all(map(is_number, first[1:])) and len(first) > 2):
            break
    return None


def _labels_both_ways(first: Row, below: list[Row], is_unpadded: bool) -> bool:
    if len(below) > 2 * len(first) or len(first) < 2 or len(below) < 2:
        return False
    spelling = unpadded if is_unpadded else str
    across = set(map(spelling, filter(None, first)))
    down = {spelling(row[0]) for row in below}
    if not mostly_numbers([cell for row in below[:20] for cell in row[1:]]):
        return False
    # An edge list has labels in its second column too, and repeats those of its first.
    second = [row[1] for row in below[:20] if len(row) > 1 and row[1] not in ZERO]
    texts = [cell for cell in second if not is_number(cell) and cell.casefold() not in NO_DIAGONAL]
    if first[0] and (len(down) < len(below) or 2 * len(texts) > len(below[:20])):
        return False
    if first[0] and first[0] in down and all(len(row) == len(first) for row in below[:20]):
        return False  # a corner is no row's label, so this is a row like the others
    if first[0] and all(map(is_number, first)):
        # Numbers as labels, and no empty corner to show it: only R's layout is beyond doubt.
        return across == down and all(len(row) == len(first) + 1 for row in below)
    shared = len({*map(str.casefold, across)} & {*map(str.casefold, down)})
    return (shared >= 2 and 2 * shared > len(down)) or (
        not first[0] and len(first) == len(below) + 1 and not names.names_ends(first)
    )


def keep_one_label_column(table: Table) -> None:
    """Of a code and a name before a matrix's rows, the one that heads its columns too."""
    for title, header in enumerate(table.rows[:TITLE_ROWS]):
        below = table.rows[title + 1 :]
        if not 2 <= len(below) <= len(header) or any(len(row) < 3 for row in below):
            continue
        if mostly_numbers([row[1] for row in below]):
            continue
        for kept, other in ((0, 1), (1, 0)):
            labels = {row[kept] for row in below}
            shared = labels.intersection(header[2:])
            is_text = not any(row[other].casefold() in ZERO | NO_DIAGONAL for row in below[:-1])
            if len(shared) > 1 and 2 * len(shared) > len(below) and is_text:
                table.source.note(f"the column {quoted(header[other])} is not read.")
                for at, row in enumerate(table.rows):
                    if len(row) > 1:
                        label = row[kept] or (row[other] if at > title else "")
                        table.rows[at] = (label, *row[2:])
                return
