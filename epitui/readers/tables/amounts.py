"""A table's weights or sizes are in one column, or in several that are added up."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from epitui.arrays import Floats
from epitui.readers.tables import names
from epitui.readers.tables.columns import Columns
from epitui.readers.tables.numbers import Quantity, read_numbers, without_value
from epitui.readers.tables.row_filters import rows_with
from epitui.readers.tables.totals import total_words


@dataclass(frozen=True)
class Role:
    """What a column is wanted for, and how it is known."""

    setting: str
    plural: str
    best_names: Sequence[str]
    names: Sequence[str]
    unlikely_words: Sequence[str]  # a column with one in its name is never the only candidate
    # These only look as if they had the role: a word in the name, or the whole name.
    wrong_words: Sequence[str] = ()
    wrong_names: Sequence[str] = ()
    last_words: Sequence[str] = ()  # tried when a wrong column was the only candidate


def guess_column(columns: Columns, role: Role, taken: Sequence[int]) -> int | None:
    """The one column that clearly has the role, among those with a header.

    Several that are named for it are a Question. Without such names, a guess gets a note.
    """
    header = columns.header
    free = [column for column in columns.usable() if column not in taken]
    for known in (role.best_names, role.names):
        if exact := [column for column in names.exactly_named(header, known) if column in free]:
            return columns.only(exact, role.setting, together="their sum")
    numeric = columns.numeric(but=taken)
    found = [column for column in names.named(header, role.names) if column in numeric]
    if partly := _without_wrong(columns, role, found):
        return _partly_named(columns, role, partly, numeric)
    likely = [
        c for c in numeric if c not in found and not names.named([header[c]], role.unlikely_words)
    ]
    if len(likely) == 1 and not _without_wrong(columns, role, likely):
        likely = [column for column in names.named(header, role.last_words) if column in numeric]
    if len(likely) != 1:
        return None
    columns.source.note(
        f"{columns.name(likely[0])} is read as {role.plural}. If that is wrong, set {role.setting}."
    )
    return likely[0]


def _partly_named(columns: Columns, role: Role, named: list[int], numeric: list[int]) -> int:
    """'pop_male' may be only a part, beside the other parts or their total."""
    column = columns.only(named, role.setting, together="their sum")
    unlikely = (*role.unlikely_words, *role.wrong_words, *names.NOT_WEIGHT)
    others = [c for c in numeric if c != column and not names.named([columns.header[c]], unlikely)]
    name = columns.name(column)
    if total_words([columns.header[c] for c in others]):
        raise columns.which([*others, column], role.setting, "is ambiguous")
    if others:
        columns.source.note(
            f"{name} is read as {role.plural}, and {columns.listed(others)} is not read. If it is "
            f"only a part, set {role.setting} to the columns to add up."
        )
    return column


def _without_wrong(columns: Columns, role: Role, candidates: list[int]) -> list[int]:
    wrong = {
        column
        for column in candidates
        if names.named([columns.header[column]], role.wrong_words)
        or names.exactly_named([columns.header[column]], role.wrong_names)
    }
    return [column for column in candidates if column not in wrong]


def read_columns(columns: Columns, chosen: Sequence[int], quantity: Quantity) -> Floats:
    """A row of numbers for each column, with NaN where one is missing.

    They are read as one, so that they settle each other's decimal mark.
    """
    cells = [cell for column in chosen for cell in columns.cells[column]]
    lines = columns.lines * len(chosen)
    absent = without_value(columns.source)
    if absent.isdisjoint(cells):
        return read_numbers(columns.source, cells, lines, quantity).reshape(len(chosen), -1)
    present = ~rows_with(cells, absent)
    values = np.full(len(cells), np.nan)
    values[present] = read_numbers(
        columns.source, list(compress(cells, present)), list(compress(lines, present)), quantity
    )
    return values.reshape(len(chosen), -1)


def read_amounts(columns: Columns, chosen: Sequence[int], quantity: Quantity) -> None:
    """Sets the rows' amounts to the sum of these columns."""
    values = read_columns(columns, chosen, quantity)
    if len(chosen) > 1:
        for column, row in np.argwhere(values < 0)[:1]:
            raise columns.source.error(
                f"the {quantity} {values[column, row]:g} in {columns.name(chosen[column])} is "
                "negative. Correct it, or list it as missing.",
                columns.lines[row],
            )
    with np.errstate(over="ignore"):
        columns.amounts = values.sum(axis=0)
    for column, own in zip(chosen, values, strict=True) if len(chosen) > 2 else ():
        if own.any() and np.allclose(own, columns.amounts / 2, rtol=1e-3, atol=0) and len(own) > 1:
            problem = (
                f"{columns.name(column)} is the sum of the other columns that are added up. If it "
                "is their total, everything would count twice: choose it alone, or leave it out."
            )
            if total_words(columns.header[column : column + 1]):
                raise columns.source.error(problem)
            columns.source.note(problem)
    columns.amounts_are = quantity
