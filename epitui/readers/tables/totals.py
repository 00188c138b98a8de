"""Rows that hold the sum of others are known by their name or by their amounts."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epitui.arrays import Floats, Mask
from epitui.config.table_reading import conditions_text
from epitui.errors import Question
from epitui.readers.tables import names
from epitui.readers.tables.columns import Columns
from epitui.readers.tables.numbers import mostly_numbers
from epitui.readers.tables.row_filters import coded, rows_with
from epitui.readers.tables.source import Source, quoted, some

ABOUT = 0.03  # a published total may be rounded, or take in a few who are in none of its parts
EXACTLY = 1e-6
_MOST_CHOICES = 1000
_UNPLACED = 0.15  # of a nation's cases, as many may be of no known region


def total_words(cells: Sequence[str]) -> set[str]:
    """The values among these that speak of a total."""
    return {cell for cell in set(cells) if cell.casefold().rstrip(":") in names.TOTAL_OR_ALL}


def cover(totals: Floats, parts: Floats) -> bool:
    """Whether the totals are at least nearly the sum of the parts."""
    return bool(totals.sum() >= 0.98 * parts.sum() > 0)


def drop_totals(columns: Columns, rows: Mask, add_up: bool) -> None:
    """`rows` are called totals. `add_up` is whether their amounts bear that out."""
    source = columns.source
    setting = source.setting("totals")
    if source.options.totals == "keep" or not rows.any():
        return
    first = f"{source.line_name} {columns.lines[int(rows.argmax())]}"
    if source.options.totals == "drop":
        columns.leave_out(rows, "totals")
    elif not add_up:
        source.note(f"{first} is read as data. If it holds totals, set {setting} to 'drop'.")
    else:
        columns.leave_out(rows, "totals", f"If they are data, set {setting} to 'keep'.")


def leave_out_totals(
    columns: Columns, counts: Floats, times: NDArray[np.intp] | None = None
) -> None:
    """Of rows whose counts are to be added up. `times` numbers each row's."""
    columns.amounts = counts
    columns.amounts_are = "count"
    rows = np.any([rows_with(cells, total_words(cells)) for cells in columns.cells], axis=0)
    if rows.any():
        drop_totals(columns, rows, np.nansum(counts[rows]) >= 0.9 * np.nansum(counts[~rows]) > 0)
    if len(columns.lines) < len(rows) and times is not None:
        times = times[~rows]
    settle_unnamed_totals(columns, times)


class Sum(NamedTuple):
    """The rows that have this value in this column."""

    column: int
    value: str


def unnamed_totals(
    columns: Columns, within: float = ABOUT, times: NDArray[np.intp] | None = None
) -> Iterator[Sum]:
    """Rows that add up to what the more numerous others do.

    With `times`, which numbers each row's, they must at the usual time; so gaps do not hide them.
    """
    amounts = columns.amounts
    are_cases = columns.amounts_are == "count"
    if amounts is None or len(columns.lines) < (3 if are_cases else 4):
        return
    is_known = ~np.isnan(amounts)
    amounts = np.where(is_known, amounts, 0)
    if not 0 < amounts.sum() < np.inf or np.ptp(amounts) == 0:
        return
    times = np.zeros(len(amounts), np.intp) if times is None else times
    everybody = np.bincount(times, amounts)
    for column, cells in enumerate(columns.cells):
        values, groups = coded(cells)
        # A total has a large share even where many of its cells are blank.
        is_large = np.bincount(groups, amounts) > 0.1 * amounts.sum()
        candidates = np.flatnonzero(is_large & (2 * np.bincount(groups) < len(cells)))
        means = np.bincount(groups, amounts)[candidates] / np.bincount(groups, is_known)[candidates]
        for group in candidates[np.argsort(-means, kind="stable")]:
            rows = (groups == group) & is_known
            own = np.bincount(times[rows], amounts[rows], len(everybody))
            rest = everybody - own
            rounding = (np.bincount(times) - 1) / 2 if own.max() > 100 and within > EXACTLY else 0
            parts = np.bincount(times) / np.maximum(np.bincount(times[rows], minlength=len(own)), 1)
            # One of two sexes is about the sum of the other, so a rough match needs more parts.
            unplaced = _UNPLACED * own if are_cases else 0
            excess = np.abs(own - rest - np.clip(own - rest, 0, unplaced))
            matches = (excess <= within * own + rounding) & (parts > (3 if are_cases else 2.5))
            matches |= (np.abs(own - rest) <= EXACTLY * own) & (parts > 2)
            present = int((own > 0).sum())
            is_usual = 2 * present >= min(int((everybody > 0).sum()), 4)
            if is_usual and 2 * matches[own > 0].sum() >= present:
                yield Sum(column, values[group])


def settle_unnamed_totals(
    columns: Columns, times: NDArray[np.intp] | None = None, known: Collection[str] = ()
) -> None:
    """Asks about them. A row that has one of the `known` labels is data."""
    if _is_settled(columns):
        return
    source = columns.source
    for found in unnamed_totals(columns, ABOUT, times):
        row = columns.cells[found.column].index(found.value)
        if not any(cells[row] in known for cells in columns.cells):
            keeping = source.choice("They are data", {source.setting("totals"): "keep"})
            where = {**(source.options.where or {})}
            where[columns.spelling(found.column)] = _without(columns, found)
            label = f"Leave out the totals: {columns.spelling(found.column)} {found.value}"
            leaving = source.choice(label, {source.setting("where"): where})
            remedy = f" If not, set {source.setting('totals')} to 'keep'."
            raise source.question(
                _told(columns, found) + remedy, [leaving, keeping], columns.lines[row]
            )


def note_unnamed_totals(columns: Columns) -> None:
    """For links, of which chance often gives one place half."""
    if not _is_settled(columns):
        for found in unnamed_totals(columns, EXACTLY):
            columns.source.note(_told(columns, found))
            return


def _is_settled(columns: Columns) -> bool:
    source = columns.source
    if source.options.totals == "keep" or source.line_log.has_skipped("totals"):
        return True
    if source.options.totals == "drop":
        setting = source.setting("totals")
        source.note(f"no row is called a total, so {setting} has no effect. Try where.")
    return False


def _without(columns: Columns, found: Sum) -> dict[str, object]:
    """The column's condition, with this value left out too."""
    before = (columns.source.options.where or {}).get(columns.spelling(found.column), {})
    rules = dict(before) if isinstance(before, dict) else {"is": before}
    earlier = rules.get("not", [])
    others = earlier if isinstance(earlier, list) else [earlier]
    return rules | {"not": [*others, found.value] if others else found.value}


def _told(columns: Columns, found: Sum) -> str:
    rest = conditions_text({columns.spelling(found.column): _without(columns, found)})
    return (
        f"the rows with {quoted(found.value)} in {columns.name(found.column)} add up to all the "
        f"others, or nearly. If they are totals, set {columns.source.setting('where')} to "
        f"'{rest}'."
    )


def which_rows(columns: Columns, differing: list[int], problem: str) -> Question:
    """Asks for a value of one of the columns that tell several tables in one file apart."""
    source = columns.source
    where = source.setting("where")
    column = min(differing, key=lambda each: mostly_numbers(columns.cells[each]))
    name = columns.spelling(column)
    values = list(dict.fromkeys(filter(None, columns.cells[column])))
    values.sort(key=lambda value: not total_words([value]))
    choices = [
        source.choice(value, {where: {**(source.options.where or {}), name: value}})
        for value in values[:_MOST_CHOICES]
    ]
    short = name if name.isidentifier() else column + 1
    return source.question(
        f"{problem} in {columns.name(column)} ({some(columns.cells[column])}). "
        f"Choose with {where}, as in {quoted(f'{short}={values[0]}')}.",
        choices,
    )


def or_their_sum(source: Source, asked: Question) -> Question:
    """Also offers to add up the rows among which `asked` chooses."""
    duplicates = source.setting("duplicates")
    return source.question(
        f"{asked.problem} Or set {duplicates} to 'sum'.",
        [*asked.choices, source.choice("Add them all up", {duplicates: "sum"})],
    )
