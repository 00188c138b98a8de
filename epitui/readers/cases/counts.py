"""One column of a case file holds the counts, and the rows of one time may be added up."""

import re
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from epitui.arrays import Floats
from epitui.config.data import ROWS, Data, Series
from epitui.errors import Choice, Question
from epitui.readers.cases import headings
from epitui.readers.cases.timeline import time_text
from epitui.readers.tables import names
from epitui.readers.tables.columns import Columns
from epitui.readers.tables.dates import mostly_dates
from epitui.readers.tables.numbers import without_value
from epitui.readers.tables.source import Source, counted
from epitui.readers.tables.totals import which_rows

_LIKE_A_COUNT = re.compile(r"[<>≤≥~+−-]? ?[\d.,]")  # small counts are often hidden, as <5


def count_columns(columns: Columns, times: list[int]) -> list[int]:
    """Those that could hold counts, the likeliest first."""
    absent = without_value(columns.source)
    found = []
    for column in (column for column in range(len(columns.cells)) if column not in times):
        heading = columns.header[column] if columns.header else ""
        sample = list(islice((cell for cell in columns.cells[column] if cell not in absent), 200))
        is_numeric = 2 * sum(bool(_LIKE_A_COUNT.match(cell)) for cell in sample) > len(sample)
        is_of_cases = names.says(heading, headings.CASES)
        is_other = headings.cannot_count(heading) or (column == 0 and columns.is_numbered)
        if (is_numeric or (is_of_cases and not sample)) and not (is_other or mostly_dates(sample)):
            hints = (*headings.CASES, *headings.NEW), headings.NEW, headings.AMOUNT
            ranks = (not names.says(heading, each) for each in hints)
            found.append((headings.says_rate(heading), *ranks, column))
    return [column for *_, column in sorted(found)]


def value_column(
    columns: Columns, series: Series, index: int, times: list[int], is_count: bool
) -> int | None:
    """None if the rows are counted."""
    source = columns.source
    setting = f"series.{index}.column"
    if series.column == ROWS and ROWS not in columns.header:
        return None
    if series.column:
        return columns.chosen(series.column, setting)
    found = count_columns(columns, times)
    if len(found) > 1:
        question = columns.which(found, setting, "has no clear column of cases")
        remedy = f" For a line list, set it to '{ROWS}'."
        choices = [*question.choices, _line_list(source, index)]
        raise Question(question.where, question.problem + remedy, choices)
    if found and any(columns.cells[found[0]]):
        if is_count:
            _check_that_it_counts(columns, found[0], index)
        return found[0]
    # Where every line ends in a comma, that may have been read as a decimal mark.
    is_joined = any("," in columns.header[c] for c in names.named(columns.header, headings.CASES))
    cells = columns.cells[times[0]]
    if (
        found
        or is_joined
        or (len(columns.usable()) == len(times) and len(set(cells)) == len(cells))
    ):
        problem = f"has no column of counts. Add one, or set {setting} to '{ROWS}' for a line list."
        raise source.question(problem, [_line_list(source, index)])
    return None


def _check_that_it_counts(columns: Columns, column: int, index: int) -> None:
    """Of the only column that could."""
    source = columns.source
    heading = columns.header[column] if columns.header else ""
    name, setting = columns.name(column), f"series.{index}.column"
    taking = source.choice(f"{name} has new cases", {setting: columns.spelling(column)})
    remedy = f"To read it as new cases, set {setting} to its name."
    if names.says(heading, headings.LEVEL):
        of = f"series.{index}.of"
        problem = f"{name} sounds like a level. If it is one, set {of} to 'I' or the like."
        level = source.choice("It is the number who are ill", {of: "I"})
        raise source.question(f"{problem} {remedy}", [level, taking])
    if headings.says_rate(heading):
        problem = f"{name} sounds like a rate or a mean, which varies less than counts. Use those."
        raise source.question(f"{problem} {remedy}", [taking])
    personal = set(names.named(columns.header, headings.PERSON)) - {column}
    is_of_people = any(len(set(columns.cells[each])) > 1 for each in personal)
    if is_of_people and not names.says(heading, headings.AMOUNT):
        problem = f"may have a row for each case. For a line list, set {setting} to '{ROWS}'."
        remedy = f"If {name} has counts, set it to that."
        raise source.question(f"{problem} {remedy}", [_line_list(source, index), taking])


def _line_list(source: Source, index: int) -> Choice:
    return source.choice("A line list: count the rows", {f"series.{index}.column": ROWS})


def repeated(
    columns: Columns, data: Data, index: int, taken: list[int], rows: list[int], when: str
) -> Question:
    """`rows` are those of one time. `taken` are the columns of the times and the counts."""
    source = columns.source
    problem = f"has {counted(len(rows), 'row')} for {when}"
    choices = [source.choice("Add up the rows of each time", {"duplicates": "sum"})]
    remedy = "set duplicates to 'sum'"
    if data.series[index].column is None:
        choices.append(_line_list(source, index))
        remedy += f". For a line list, set series.{index}.column to '{ROWS}'"
    differing = [
        column
        for column in columns.usable()
        if column not in taken and len({columns.cells[column][row] for row in rows}) > 1
    ]
    if not differing:
        return source.question(f"{problem}. Keep one, or {remedy}.", choices)
    asked = which_rows(columns, differing, f"{problem}, which differ")
    return source.question(f"{asked.problem} Or {remedy}.", [*asked.choices, *choices])


def summed(
    source: Source,
    data: Data,
    parts: Floats,
    places: NDArray[np.intp],
    times: Floats,
    has_dates: bool,
) -> Floats:
    """For each time, of the `parts` that have its place. A blank part is as an absent one."""
    is_known = ~np.isnan(parts)
    sums = np.bincount(places[is_known], parts[is_known], len(times)).astype(float)
    known = np.bincount(places[is_known], minlength=len(times))
    is_short = (known > 0) & (known < known.max())
    if is_short.any():
        first = time_text(times[is_short.argmax()], 0 if has_dates else None)
        told = (
            f"a part of the sum is blank or has no row at {int(is_short.sum()):,} of "
            f"{counted(len(times), 'time')}, first at {first}"
        )
        if data.absent == "auto" and 2 * is_short.sum() > len(times):
            raise source.question(
                f"{told}. Set absent to 'zero' if it had no cases, or to 'missing'.",
                [
                    source.choice("It had no cases", {"absent": "zero"}),
                    source.choice("Those times are missing", {"absent": "missing"}),
                ],
            )
        if data.absent in ("zero", "next"):
            source.note(f"{told}; it counts as 0.")
        else:
            source.note(f"{told}; those are missing. If it had no cases, set absent to 'zero'.")
            sums[is_short] = np.nan
    sums[known == 0] = np.nan
    return sums
