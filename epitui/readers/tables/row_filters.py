"""Rows are left out if `where` excludes them, or if they are incomplete."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epitui.arrays import Mask
from epitui.errors import nearest
from epitui.readers.tables import names
from epitui.readers.tables.columns import Columns
from epitui.readers.tables.numbers import plain_number, without_value
from epitui.readers.tables.source import quoted, some


def rows_with(cells: Sequence[str], values: Collection[str]) -> Mask:
    return np.fromiter(map(values.__contains__, cells), bool, len(cells))


def coded(cells: Sequence[str]) -> tuple[list[str], NDArray[np.intp]]:
    """The different values in the order in which they come, and each cell's place among them."""
    places = {value: place for place, value in enumerate(dict.fromkeys(cells))}
    return list(places), np.fromiter(map(places.__getitem__, cells), np.intp, len(cells))


def apply_where(columns: Columns) -> None:
    source = columns.source
    setting = source.setting("where")
    for name, condition in (source.options.where or {}).items():
        column = columns.chosen(name, setting)
        cells = columns.cells[column]
        rules = condition if isinstance(condition, dict) else {"is": condition}
        values = set(cells)
        for rule, wanted in rules.items():
            values = _passing(columns, column, values, rule, wanted)
        if not values:
            hint = nearest(condition, set(cells)) if isinstance(condition, str) else ""
            raise source.error(
                f"no row is left by {setting} for {columns.name(column)}, which holds "
                f"{some(cells, 8) or 'nothing'}. {hint}Correct the condition."
            )
        columns.skip(~rows_with(cells, values), f"{setting} {columns.name(column)}")


def _passing(
    columns: Columns, column: int, values: set[str], rule: str, wanted: object
) -> set[str]:
    if rule in ("min", "max"):
        return set(filter(_bound(columns, column, rule, str(wanted)), values))
    meant = {_meaning(str(each)): each for each in (wanted if type(wanted) is list else [wanted])}
    found = set(map(_meaning, set(columns.cells[column])))
    for absent in [str(meant[each]) for each in meant if each not in found][:1]:
        setting = columns.source.setting("where")
        columns.source.note(
            f"no row has {quoted(absent)} in {columns.name(column)}. Check {setting}."
        )
    return {value for value in values if (_meaning(value) in meant) == (rule == "is")}


def _meaning(cell: str) -> float | str:
    """050 is 50, and letter case does not count."""
    number = plain_number(cell)
    return cell.strip().casefold() if number is None or abs(number) >= 2**53 else number


def _bound(columns: Columns, column: int, rule: str, bound: str) -> Callable[[str], bool]:
    source = columns.source
    absent = without_value(source)
    limit: Any = plain_number(bound)

    def holds(cell: str) -> bool:
        if cell in absent:
            return False
        # A day as the upper bound includes its hours.
        value: Any = names.iso_date(cell) if limit is None else plain_number(cell)
        if value is None:
            kind = "a date such as 2020-03-31" if limit is None else "a plain number"
            raise source.error(
                f"{quoted(cell)} in {columns.name(column)} is not {kind}, so "
                f"{source.setting('where')} cannot compare it with {bound}. List its values.",
                columns.lines[columns.cells[column].index(cell)],
            )
        other = bound if limit is None else limit
        return bool(value >= other if rule == "min" else value <= other)

    return holds


def drop_incomplete(
    columns: Columns, labels: Sequence[int], numbers: Sequence[tuple[int, str]]
) -> None:
    """Leaves out, on request, the rows that lack a label or a number; else they are an error.

    `numbers` pairs each column with what it holds. NA is a label unless `missing` lists it.
    """
    source = columns.source
    no_label = {"", *(source.options.missing or ())}
    no_number = without_value(source)
    lacking = np.zeros(len(columns.lines), bool)
    for column, quantity in (*((column, "label") for column in labels), *numbers):
        cells = columns.cells[column]
        absent = no_label if quantity == "label" else no_number
        if absent.isdisjoint(cells):
            continue
        rows = rows_with(cells, absent)
        lacking |= rows
        if source.options.incomplete_rows != "ignore":
            row = int(rows.argmax())
            problem = f"the {quantity} is missing in {columns.name(column)}"
            if quantity == "label":
                problem = f"there is no label in {columns.name(column)}"
            elif cells[row] in (source.options.missing or ()):
                problem = f"the {quantity} {quoted(cells[row])} is listed as missing"
            elif cells[row]:
                problem = f"the {quantity} {quoted(cells[row])} is not a number"
            raise columns.incomplete(problem, row)
    columns.leave_out(lacking, "incomplete")
