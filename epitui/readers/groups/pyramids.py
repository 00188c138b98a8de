"""A table of the groups' sizes has a row for each group, or a column for each."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from epitui import limits
from epitui.arrays import Floats
from epitui.config.groups import Groups
from epitui.errors import InputError, Question
from epitui.readers.groups.ages import band_of, first_ages, misfit
from epitui.readers.tables import names
from epitui.readers.tables.amounts import Role, guess_column, read_amounts, read_columns
from epitui.readers.tables.columns import Columns
from epitui.readers.tables.file_types import open_source
from epitui.readers.tables.header import take_columns
from epitui.readers.tables.numbers import is_number
from epitui.readers.tables.row_filters import coded, drop_incomplete, rows_with
from epitui.readers.tables.rows import Table, split_table
from epitui.readers.tables.source import Options, Row, Source, counted, quoted
from epitui.readers.tables.totals import (
    cover,
    drop_totals,
    or_their_sum,
    settle_unnamed_totals,
    total_words,
    which_rows,
)

_LEAST_AGE_COLUMNS = 3
_SIZE = Role(
    "size_column",
    "the sizes",
    best_names=("population", "total", "value"),
    names=(*names.SIZE, "count", "share"),
    unlikely_words=(*names.GROUP, "year"),
)


@dataclass(frozen=True, eq=False)
class Pyramid:
    where: str  # the file, or the key
    labels: Row
    people: Floats  # patch × group; one row, if it holds for every patch
    source: Source | None = None

    @property
    def name(self) -> str:
        return self.source.path.name if self.source else self.where

    @property
    def ages(self) -> list[int] | None:
        """Where each band begins, if the groups are ages."""
        ages = first_ages(self.labels)
        return ages if ages and ages == sorted(ages) else None

    def in_order(self) -> "Pyramid":
        """Ages rise, and must meet."""
        if not (ages := first_ages(self.labels)):
            return self
        order = np.argsort(ages)
        labels = tuple(self.labels[place] for place in order)
        if pair := misfit(labels):
            raise InputError(
                self.where,
                f"the ages {quoted(pair[0])} and {quoted(pair[1])} overlap, or leave a gap. Keep "
                "one set of bands that meet.",
            )
        return Pyramid(self.where, labels, self.people[:, order], self.source)


def read_pyramid(settings: Groups, known: Collection[str]) -> Pyramid:
    """`known` are the groups that have contacts, and so are no totals."""
    if isinstance(settings.sizes, dict):
        people = np.array([list(settings.sizes.values())], float)
        return Pyramid("groups.sizes", tuple(settings.sizes), people)
    columns = _columns(settings)
    source = columns.source
    ages = age_columns(columns.header)
    is_wide = len(ages) >= _LEAST_AGE_COLUMNS and not (
        settings.label_column or settings.size_column
    )
    labels, people = (
        _from_columns(columns, ages) if is_wide else _from_rows(columns, settings, known)
    )
    source.check_limit(len(labels), limits.GROUPS, "groups")
    if not people.any():
        raise source.error("has nobody in it: every size is 0. Check the file, or set size_column.")
    if settings.size_unit:
        source.facts["sizes"] += f" × {settings.size_unit:,.12g}"
    return Pyramid(
        source.place(), labels, people[None] * (settings.size_unit or 1), source
    ).in_order()


def _columns(settings: Groups) -> Columns:
    source = open_source(str(settings.sizes), Options.of(settings, "sizes_", "groups"))
    chosen = [settings.label_column, settings.size_column]
    return take_columns(split_table(source), _is_header, _first_row_is_header, chosen)


def has_ages(settings: Groups) -> bool:
    """Whether the file is clearly of ages. Bare numbers may as well be the codes of places."""
    columns = _columns(settings)
    by_age = names.named(columns.header, ("age", "ages"))
    across = [columns.header[column] for column in age_columns(columns.header)]
    for place, labels in enumerate([across, *columns.cells], -1):
        labels = [label for label in labels if not total_words([label])]
        ages = first_ages(labels) or []
        is_worded = place in by_age or not all(map(is_number, labels))
        if len(ages) >= _LEAST_AGE_COLUMNS and 0 in ages and is_worded:
            return True
    return False


def age_columns(header: Row) -> list[int]:
    return [column for column, name in enumerate(header) if band_of(name)]


def _is_header(row: Row) -> bool:
    is_named = names.exactly_named(row, names.GROUP) or names.names_places(row)
    return bool(is_named) or len(age_columns(row)) >= _LEAST_AGE_COLUMNS


def _first_row_is_header(table: Table) -> bool:
    first = table.rows[0]
    ages = first_ages([first[column] for column in age_columns(first)]) or []
    is_wide = len(ages) >= _LEAST_AGE_COLUMNS and ages[0] == 0 and ages == sorted(ages)
    return is_wide or not (band_of(first[0]) or any(map(is_number, first)))


def _check_amounts(columns: Columns, chosen: list[int]) -> Floats:
    """Column × row."""
    drop_incomplete(columns, [], [(column, "size") for column in chosen])
    values = read_columns(columns, chosen, "size")
    for column, row in np.argwhere((values < 0) | (values > limits.PATCH_SIZE))[:1]:
        raise columns.source.error(
            f"the size {values[column, row]:g} in {columns.name(chosen[column])} is out of range. "
            f"Give from 0 to {limits.PATCH_SIZE:,} people.",
            columns.lines[row],
        )
    columns.source.facts["sizes"] = columns.name(*chosen)
    return values


def _from_columns(columns: Columns, ages: list[int]) -> tuple[Row, Floats]:
    source = columns.source
    labels = tuple(columns.header[column] for column in ages)
    if not first_ages(labels):
        raise source.error("has two columns that begin at the same age. Keep one of them.")
    if len(columns.lines) > 1 and source.options.duplicates != "sum":
        raise _which_row(columns, [c for c in columns.usable() if c not in ages])
    if len(columns.lines) > 1:
        _drop_totals(columns, ages)
        settle_unnamed_totals(columns)
    source.facts["groups"] = "a column for each"
    return labels, _check_amounts(columns, ages).sum(axis=1)


def _which_row(columns: Columns, others: list[int]) -> Question:
    source = columns.source
    problem = f"has {counted(len(columns.lines), 'row')} of sizes"
    asked = source.question(f"{problem}. Keep one for each group.", [])
    if differing := [column for column in others if len(set(columns.cells[column])) > 1]:
        asked = which_rows(columns, differing, f"{problem}, which differ")
    return or_their_sum(source, asked)


def _drop_totals(columns: Columns, sizes: list[int]) -> None:
    read_amounts(columns, sizes, "size")
    assert columns.amounts is not None
    rows = np.any([rows_with(cells, total_words(cells)) for cells in columns.cells], axis=0)
    amounts = np.nan_to_num(columns.amounts)
    drop_totals(columns, rows, add_up=cover(amounts[rows], amounts[~rows]))


def _label_column(columns: Columns, settings: Groups, taken: list[int]) -> int:
    if settings.label_column:
        return columns.only(columns.several(settings.label_column, "label_column"), "label_column")
    free = [column for column in range(len(columns.cells)) if column not in taken]
    known = [column for column in names.named(columns.header, names.GROUP) if column in free]
    worded = [c for c in known or free if not all(map(is_number, columns.cells[c]))]
    aged = [
        c for c in worded if 2 * sum(map(bool, map(band_of, columns.cells[c]))) > len(columns.lines)
    ]
    return columns.only(aged or known or worded or free[:1], "label_column")


def _from_rows(columns: Columns, settings: Groups, known: Collection[str]) -> tuple[Row, Floats]:
    source = columns.source
    if len(columns.cells) < 2:
        raise source.error(
            "has one column. Give a column of the groups' labels and one of their sizes, or set "
            f"{source.setting('delimiter')}."
        )
    sizes = columns.several(settings.size_column, "size_column") if settings.size_column else []
    label = _label_column(columns, settings, sizes)
    if not sizes and columns.header and len(columns.cells) > 2:
        guess = guess_column(columns, _SIZE, [label])
        sizes = [] if guess is None else [guess]
    if not sizes:
        sizes = columns.numeric(but=[label])
        if not sizes:
            raise source.error("has no column of sizes. Call one 'population', or set size_column.")
        if len(sizes) > 1:
            raise columns.which(sizes, "size_column", "has no clear sizes", together="their sum")
    _drop_totals(columns, sizes)
    drop_incomplete(columns, [label], [])
    has_repeats = len(set(columns.cells[label])) < len(columns.lines)
    if has_repeats and source.options.duplicates != "sum":
        raise _repeated(columns, label, sizes)
    if not first_ages(columns.cells[label]):  # a total of ages would overlap the others
        settle_unnamed_totals(columns, known=() if has_repeats else known)
    people = _check_amounts(columns, sizes).sum(axis=0)
    source.facts["groups"] = columns.name(label)
    labels, places = coded(columns.labels(label))
    return tuple(labels), np.bincount(places, people).astype(float)


def _repeated(columns: Columns, label: int, sizes: list[int]) -> InputError:
    """Such as a table of many countries, or of two sexes."""
    groups = len(set(columns.cells[label]))
    others = [
        column
        for column in columns.usable()
        if column not in (label, *sizes)
        and len(set(columns.cells[column])) * groups <= len(columns.lines)
    ]
    return _which_row(columns, others)
