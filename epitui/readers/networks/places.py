"""Size tables and city tables both have a row for each place, with a size and a position."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from epitui import limits
from epitui.arrays import Floats, Ints, Mask
from epitui.config.population_files import Cities, NetworkFile
from epitui.patches.network import Breakdown
from epitui.readers.networks.nodes import check_degrees
from epitui.readers.tables import keys, names
from epitui.readers.tables.amounts import Role, guess_column, read_amounts, read_columns
from epitui.readers.tables.columns import Columns
from epitui.readers.tables.header import heads_numbers, take_columns
from epitui.readers.tables.numbers import Quantity, is_number
from epitui.readers.tables.row_filters import drop_incomplete, rows_with
from epitui.readers.tables.rows import Table, split_table
from epitui.readers.tables.source import Source, counted, quoted
from epitui.readers.tables.totals import cover, drop_totals, settle_unnamed_totals, total_words

PlaceSettings = NetworkFile | Cities
_UNITS = {"thousand": 1000, "thousands": 1000, "million": 10**6, "millions": 10**6}
_SIZE = Role(
    "size_column",
    "the sizes",
    best_names=names.SIZE[:2],
    names=names.SIZE,
    unlikely_words=names.LABEL,
    wrong_words=names.NOT_SIZE,
)


@dataclass
class Places:
    columns: Columns
    label_columns: list[int]  # those that may hold the labels, the likeliest first
    key: list[int]  # several columns that together make the labels, or none
    positions: Floats | None
    geographic: bool
    breakdown: Breakdown | None = None  # by row
    group_column: int | None = None  # it breaks down the rows that are added up

    def plain_labels(self) -> list[str]:
        """The likeliest labels, as the table has them."""
        if self.key:
            parts = list(map(self.columns.labels, self.key))
            return keys.spelt(parts, keys.key_widths(parts))
        return self.columns.labels(self.label_columns[0])

    def names(self) -> list[str] | None:
        """The likeliest labels, with a region added to those that repeat."""
        if self.key:
            return self.plain_labels()
        if not self.label_columns:
            return None
        columns = self.columns
        (first, *others) = self.label_columns
        labels = columns.labels(first)
        regions = [c for c in names.named(columns.header, names.REGION) if c != first]
        for column in dict.fromkeys(regions + others):
            if len(set(labels)) < len(labels):
                labels = names.made_unique(labels, columns.cells[column], "{}, {}")
        return labels

    def added_up(self, labels: list[str] | None = None) -> "Places":
        """With one row for each label, if the user asks for the sum of those that repeat."""
        columns = self.columns
        if columns.source.options.duplicates != "sum":
            return self
        if not (self.key or self.label_columns):
            setting = columns.source.setting("duplicates")
            raise columns.source.error(f"has no labels by which to add up rows. Unset {setting}.")
        labels = labels or self.plain_labels()
        first_rows: dict[str, int] = {}
        groups = np.array(
            [
                first_rows.setdefault(each, row)
                for row, each in enumerate(compared(columns.source, labels))
            ]
        )
        if self.positions is not None:
            for row in np.flatnonzero((self.positions != self.positions[groups]).any(axis=1))[:1]:
                raise columns.source.error(
                    f"{quoted(labels[row])} has another position on line "
                    f"{columns.lines[groups[row]]}, so the two are not added up. Add a column that "
                    "tells them apart to label_column.",
                    columns.lines[row],
                )
        sums = np.bincount(groups, columns.amounts, len(groups)).astype(float)
        summed = replace(columns, amounts=sums)
        is_first = groups == np.arange(len(groups))
        summed.keep_only(is_first)
        columns.source.facts["summed"] = f"{len(groups):,} rows to {len(first_rows):,}"
        positions = None if self.positions is None else self.positions[is_first]
        breakdown = self._added_breakdown(np.unique(groups, return_inverse=True)[1])
        return replace(self, columns=summed, positions=positions, breakdown=breakdown)

    def _added_breakdown(self, places: Ints) -> Breakdown | None:
        """`places` has each row's place among those that are left."""
        cells = [] if self.group_column is None else self.columns.cells[self.group_column]
        parts = {label: part for part, label in enumerate(dict.fromkeys(cells))}
        if 0 < len(parts) <= limits.GROUPS:
            people = np.zeros((places.max() + 1, len(parts)))
            assert self.columns.amounts is not None
            np.add.at(
                people, (places, np.array([parts[cell] for cell in cells])), self.columns.amounts
            )
            return Breakdown(tuple(parts), people)
        if self.breakdown is None:
            return None
        people = np.zeros((places.max() + 1, len(self.breakdown.labels)))
        np.add.at(people, places, self.breakdown.people)
        return Breakdown(self.breakdown.labels, people)

    def sizes(self) -> Ints:
        """In whole people."""
        source = self.columns.source
        values = self.columns.amounts
        assert values is not None
        _check_range(self.columns)
        source.check_limit(len(values), limits.PATCHES, "rows")
        sizes = np.floor(values + 0.5).astype(np.int64)
        if len(rounded := np.flatnonzero(sizes != values)):
            source.note(
                f"rounded {counted(len(rounded), 'size')} to whole people, such as "
                f"{values[rounded[0]]:.12g} to {sizes[rounded[0]]}."
            )
        if not sizes.any():
            raise source.error(
                "has nobody in it: every size is 0. Check the file, or set size_column."
            )
        return sizes


def compared(source: Source, labels: list[str]) -> list[str]:
    return list(map(keys.unpadded, labels)) if source.options.padding == "ignore" else labels


def place_columns(source: Source, settings: PlaceSettings) -> Columns:
    chosen = [settings.label_column, settings.size_column, settings.x_column, settings.y_column]
    return take_columns(split_table(source), names.names_places, _first_row_is_header, chosen)


def read_places(source: Source, settings: PlaceSettings, patches: Collection[str] = ()) -> Places:
    """`patches` are a network's labels. A row that names one holds no totals."""
    columns = place_columns(source, settings)
    _drop_last_total(columns, patches)
    axes, geographic = _position_columns(columns, settings)
    label = columns.several(settings.label_column, "label_column") if settings.label_column else []
    size = _size_columns(columns, settings, [*axes, *label])
    source.facts["sizes"] = columns.name(*size)
    key = label if len(label) > 1 else []
    if key or not label:
        numeric = columns.numeric()
        free = [column for column in columns.usable() if column not in (*size, *axes, *key)]
        known = [column for column in names.named(columns.header, names.LABEL) if column in free]
        label = list(dict.fromkeys([*known, *sorted(free, key=numeric.__contains__)]))
    read_amounts(columns, size, "size")
    _scale(columns, size, settings.size_unit)
    _drop_other_totals(columns, patches)
    is_summed = source.options.duplicates == "sum" or bool(settings.group_column)
    if is_summed or not patches or getattr(settings, "extra_rows", "") != "ignore":
        settle_unnamed_totals(columns, known=() if is_summed else patches)
    quantity: Quantity = "coordinate" if geographic else "position"
    numbers = [*((column, "size") for column in size), *((column, quantity) for column in axes)]
    # Which column holds the labels is settled only when the table is joined.
    is_strict = source.options.incomplete_rows == "ignore"
    drop_incomplete(columns, key or (label[:1] if is_strict else []), numbers)
    _check_range(columns)
    positions = None
    if axes:
        positions = np.ascontiguousarray(read_columns(columns, axes, quantity).T)
        if geographic:
            check_degrees(source, positions, columns.lines)
        elif not columns.header and settings.coordinates == "auto":
            source.note(
                "x and y are read as on a plane. For degrees, set coordinates to 'geographic'."
            )
        source.facts["positions"] = columns.name(*axes, between=" and ")
    breakdown = None
    if columns.header and 1 < len(size) <= limits.GROUPS:
        people = read_columns(columns, size, "size").T * (settings.size_unit or 1)
        breakdown = Breakdown(tuple(columns.header[column] for column in size), people)
    group = _group_column(columns, settings, size)
    return Places(columns, label, key, positions, geographic, breakdown, group)


def _group_column(columns: Columns, settings: PlaceSettings, size: list[int]) -> int | None:
    if settings.group_column:
        column = columns.chosen(settings.group_column, "group_column")
        columns.source.options = columns.source.options.changed(duplicates="sum")
        return column
    named = [column for column in names.named(columns.header, names.GROUP) if column not in size]
    return named[0] if len(named) == 1 else None


def _first_row_is_header(table: Table) -> bool:
    first = table.rows[0]
    if names.exactly_named(first, names.LABEL) or _are_years(first[1:]):
        return True
    # 'Paris,12O0' is a mistake in a size.
    mistyped = any(cell[:1].isdigit() for cell in first[1:])
    return heads_numbers(table) and not any(map(is_number, first)) and not mistyped


def _are_years(cells: tuple[str, ...]) -> bool:
    are_like_years = all(
        len(cell) == 4 and cell.isdecimal() and "18" < cell < "22" for cell in cells
    )
    return len(cells) > 1 and are_like_years and all(a < b for a, b in pairwise(cells))


def _drop_last_total(columns: Columns, patches: Collection[str]) -> None:
    """Its cells need not be like the others'."""
    if len(columns.lines) <= 2 or columns.source.options.totals == "keep":
        return
    source = columns.source
    for cells in columns.cells:
        if cells[-1].casefold().rstrip(":") not in names.TOTAL:
            continue
        is_alone = cells.count(cells[-1]) == 1
        if is_alone == (cells[-1] in patches):  # a place of that name, or a value like others
            continue
        source.note(f"line {columns.lines[-1]} is skipped as a row of totals.")
        columns.skip(np.arange(len(cells)) == len(cells) - 1, "totals")
        return


def _drop_other_totals(columns: Columns, patches: Collection[str]) -> None:
    """Totals stand for a place, or for all the places or ages of a group."""
    rows = np.zeros(len(columns.lines), bool)
    for cells in columns.cells:
        if words := {word for word in total_words(cells) if word not in patches}:
            marked = rows_with(cells, words)
            if len(set(cells)) == len(cells) or _head_groups(columns, marked):
                rows |= marked
    if rows.any():
        assert columns.amounts is not None
        sizes = np.nan_to_num(columns.amounts)
        drop_totals(columns, rows, add_up=cover(sizes[rows], sizes[~rows]))


def _head_groups(columns: Columns, marked: Mask) -> bool:
    """Whether some column puts each of these rows with others, and they outweigh those."""
    assert columns.amounts is not None
    sizes = np.nan_to_num(columns.amounts)
    for cells in columns.cells:
        groups = np.unique(cells, return_inverse=True)[1]
        totals = np.bincount(groups, sizes * marked)
        parts = np.bincount(groups, sizes * ~marked)
        times = totals[parts > 0] / parts[parts > 0]
        # With totals by age and by sex, a place is counted three times over.
        if len(times) and (times > 0.98).all() and np.allclose(times, np.rint(times), atol=0.02):
            return True
    return columns.source.options.totals == "drop" and not marked.all()


def _position_columns(columns: Columns, settings: PlaceSettings) -> tuple[list[int], bool]:
    if settings.coordinates == "none":
        return [], False
    header = columns.header
    axes = []
    for choice, setting, degrees, plane in (
        (settings.x_column, "x_column", names.LONGITUDE, names.X),
        (settings.y_column, "y_column", names.LATITUDE, names.Y),
    ):
        known = [names.named(header, degrees), names.named(header, plane)]
        if settings.coordinates == "plane":
            known.reverse()
        if choice:
            axes.append(columns.chosen(choice, setting))
        elif any(known):
            axes.append(columns.only(known[0] or known[1], setting))
    if len(axes) == 1:
        raise columns.source.error(
            f"has the coordinate {columns.name(axes[0])} but not the other. "
            "Set x_column and y_column, or set coordinates to 'none'."
        )
    if settings.coordinates != "auto":
        return axes, bool(axes) and settings.coordinates == "geographic"
    in_degrees = {*names.named(header, names.LONGITUDE), *names.named(header, names.LATITUDE)}
    return axes, bool(axes) and in_degrees.issuperset(axes)


def _size_columns(columns: Columns, settings: PlaceSettings, taken: list[int]) -> list[int]:
    if settings.size_column:
        return columns.several(settings.size_column, "size_column")
    if columns.header and (guess := guess_column(columns, _SIZE, taken)) is not None:
        return [guess]
    numeric = columns.numeric(but=taken)
    numeric = [c for c in numeric if c not in names.named(columns.header, names.LABEL)]
    is_unlike = set(numeric) & set(names.named(columns.header, names.NOT_SIZE))
    if len(columns.cells) == 2 and len(numeric) == 2:
        numeric = numeric[1:]
    if not numeric:
        raise columns.source.error(
            "has no column of sizes. Call one 'population', or set size_column or "
            f"{columns.source.setting('delimiter')}."
        )
    if len(numeric) > 1 or is_unlike:
        raise columns.which(numeric, "size_column", "has no clear sizes", together="their sum")
    if columns.header:
        columns.source.note(
            f"{columns.name(*numeric)} is read as the sizes. If that is wrong, set size_column."
        )
    return numeric


def _scale(columns: Columns, size: list[int], unit: float | None) -> None:
    source = columns.source
    assert columns.amounts is not None
    if unit is not None:
        columns.amounts = columns.amounts * unit
        source.facts["sizes"] += f" × {unit:,.12g}"
        return
    words = names.words(columns.header[size[0]]) if columns.header else []
    for word in _UNITS.keys() & words:
        raise source.question(
            f"{columns.name(*size)} seems to count in {word}. Set size_unit to "
            f"{_UNITS[word]}, or to 1 if it counts people.",
            [
                source.choice(
                    f"A size of 1 is {_UNITS[word]:,} people", {"size_unit": _UNITS[word]}
                ),
                source.choice("A size of 1 is one person", {"size_unit": 1}),
            ],
        )


def _check_range(columns: Columns) -> None:
    values = columns.amounts
    assert values is not None
    for row in np.flatnonzero((values < 0) | (values > limits.PATCH_SIZE))[:1]:
        raise columns.source.error(
            f"the size {values[row]:,.15g} is out of range. Give from 0 to "
            f"{limits.PATCH_SIZE:,} people, or list it in {columns.source.setting('missing')}.",
            columns.lines[row],
        )


def check_distinct(columns: Columns, labels: list[str]) -> None:
    source = columns.source
    lines: dict[str, int] = {}
    for label, code, line in zip(labels, compared(source, labels), columns.lines, strict=True):
        if lines.setdefault(code, line) != line:
            setting = source.setting("duplicates")
            raise source.question(
                f"{quoted(label)} repeats line {lines[code]}. Set {setting} to 'sum' to add such "
                f"rows up, {source.setting('where')} to keep some, or label_column.",
                [source.choice("Add up the rows of each place", {setting: "sum"})],
                line,
            )
