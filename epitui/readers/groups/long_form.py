"""A contact matrix in long form has a row for each pair of groups."""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations, product, zip_longest
from typing import NamedTuple

import numpy as np

from epitui import limits
from epitui.arrays import Floats
from epitui.config.groups import Groups
from epitui.errors import InputError
from epitui.readers.groups.ages import band_of, first_ages, without_fractions
from epitui.readers.tables import names
from epitui.readers.tables.amounts import Role, guess_column, read_amounts
from epitui.readers.tables.columns import Columns
from epitui.readers.tables.header import heads_numbers, take_columns
from epitui.readers.tables.numbers import is_number, mostly_numbers
from epitui.readers.tables.row_filters import drop_incomplete, rows_with
from epitui.readers.tables.rows import Table
from epitui.readers.tables.source import Row, counted, quoted
from epitui.readers.tables.totals import drop_totals, total_words, which_rows

# 'from' and 'to' are not among them, as they may follow the infection, which runs the other way.
_PERSON = ("person", "participant", "part", "contactor", "respondent", "individual", "ego")
_CONTACT = ("contact", "contactee", "cotactee", "contacted", "cnt", "alter")  # Prem's spelling too
_ENTRY = Role(
    "entry_column",
    "the contacts",
    best_names=("contacts", "meannumberofcontacts", "meancontacts", "contactrate"),
    names=("contacts", "mean", "rate", "value", "capita"),
    unlikely_words=(*names.NOT_WEIGHT, *names.TIME, "wave", "round"),
)


class Pairs(NamedTuple):
    entries: Floats
    people: Row  # the rows' labels
    contacts: Row  # the columns'
    per_capita: bool  # by its heading


def names_contact(heading: str) -> bool:
    return bool(names.named([heading], _CONTACT)) and not _names_person(heading)


def _names_person(heading: str) -> bool:
    return bool(names.named([heading], _PERSON))


def _group(label: str) -> int | str:
    band = band_of(label)
    return band.first if band else label.casefold()


def _twins(cells: Sequence[Sequence[str]]) -> list[tuple[int, int]]:
    """The pairs of columns in which the same groups come again and again."""
    is_tall = len(cells[0]) > len(cells) + 1  # else columns of numbers may be a square matrix's
    groups = {}
    for column, own in enumerate(cells):
        counts = Counter(filter(None, own))
        labels = [label for label, rows in counts.items() if rows > 1]
        if not 0 < len(labels) <= limits.GROUPS:
            continue
        numbers = map(without_fractions, filter(is_number, counts))
        if not mostly_numbers(labels) or (is_tall and all(map(str.isdecimal, numbers))):
            groups[column] = set(map(_group, counts))
    return [
        (one, other)
        for (one, these), (other, those) in combinations(groups.items(), 2)
        if len(these & those) >= max(2, 0.4 * len(these | those))
    ]


def _cells(table: Table) -> list[Row]:
    return list(zip_longest(*table.rows, fillvalue=""))


def is_long(table: Table, settings: Groups) -> bool:
    is_said = settings.person_column or settings.contact_column or settings.entry_column
    is_headed = _is_header(table.rows[0]) and not any(map(band_of, table.rows[0]))
    return bool(is_said or is_headed or (table.width > 2 and _twins(_cells(table))))


def has_pairs_of_ages(table: Table) -> bool:
    """Bare numbers may as well be the ends of links, unless they are headed as ages."""
    cells = _cells(table)

    def has_ages(column: Row) -> bool:
        labels = [label for label in set(column) if band_of(label)]
        is_worded = names.named(column[:1], ("age",)) or not mostly_numbers(labels)
        return bool(is_worded) and 0 in (first_ages(labels) or ())

    return any(has_ages(cells[one]) and has_ages(cells[other]) for one, other in _twins(cells))


def read_pairs(table: Table, settings: Groups, layer: str) -> Pairs:
    source = table.source
    if settings.transposed == "yes":
        raise source.error(
            "has a row for each pair of groups, so it cannot be transposed. Unset transposed, and "
            "name the column of those who have the contacts in person_column."
        )
    chosen = [settings.person_column, settings.contact_column, settings.entry_column]
    columns = take_columns(table, _is_header, heads_numbers, chosen)
    sides = _sides(columns, settings)
    entry = _entry_column(columns, settings, sides)
    source.facts |= {"person": columns.name(sides[0]), "contact": columns.name(sides[1])}
    source.facts["entries"] = columns.name(entry)
    totals = [rows_with(columns.cells[side], total_words(columns.cells[side])) for side in sides]
    drop_totals(columns, totals[0] | totals[1], add_up=True)
    for side in sides:
        columns.cells[side] = _spelt_alike(columns.cells[side])
    _keep_one_matrix(columns, sides, entry, layer)
    people, contacts = (tuple(dict.fromkeys(filter(None, columns.cells[side]))) for side in sides)
    source.check_limit(max(len(people), len(contacts)), limits.GROUPS, "groups")
    drop_incomplete(columns, sides, [(entry, "entry")])
    read_amounts(columns, [entry], "entry")
    assert columns.amounts is not None
    found = dict(zip(_pairs(columns, sides), columns.amounts, strict=True))
    _check_complete(columns, [pair for pair in product(people, contacts) if pair not in found])
    entries = np.array([[found.get((a, b), 0.0) for b in contacts] for a in people])
    return Pairs(entries, people, contacts, "capita" in names.words(columns.name(entry)))


def _is_header(row: Row) -> bool:
    return len(row) > 2 and any(map(names_contact, row)) and any(map(_names_person, row))


def _spelt_alike(labels: list[str]) -> list[str]:
    first: dict[object, str] = {}
    spellings = {
        label: first.setdefault(band_of(label) or label.casefold(), label)
        for label in dict.fromkeys(labels)
    }
    return [spellings[label] for label in labels]


def _pairs(columns: Columns, sides: list[int]) -> list[tuple[str, str]]:
    return list(zip(columns.cells[sides[0]], columns.cells[sides[1]], strict=True))


def _one(columns: Columns, settings: Groups, setting: str) -> int | None:
    selection = getattr(settings, setting)
    return columns.only(columns.several(selection, setting), setting) if selection else None


def _sides(columns: Columns, settings: Groups) -> list[int]:
    """The column of the person, and that of the contact."""
    source = columns.source
    person, contact = (_one(columns, settings, f"{side}_column") for side in ("person", "contact"))
    if person is not None and contact is not None:
        if person == contact:
            raise source.error("person_column and contact_column are the same. Change one.")
        return [person, contact]
    ways = [
        [a, b]
        for twins in _twins(columns.cells)
        for a, b in (twins, twins[::-1])
        if person in (None, a) and contact in (None, b)
    ]
    if not ways:
        raise source.error(
            "has no two columns with the same groups. Set person_column and contact_column, or "
            "unset all the columns for a square matrix."
        )
    headings = [columns.name(column) for column in range(len(columns.cells))]
    lean = [_names_person(heading) - names_contact(heading) for heading in headings]
    clearest = max(lean[a] - lean[b] for a, b in ways)
    ways = [[a, b] for a, b in ways if lean[a] - lean[b] == clearest]
    if len(ways) == 1:
        return ways[0]
    choices = [
        source.choice(
            f"One person of {columns.name(a)} meets so many of {columns.name(b)}",
            {"person_column": columns.spelling(a), "contact_column": columns.spelling(b)},
        )
        for a, b in ways
    ]
    either = columns.listed(list(dict.fromkeys(a for a, _ in ways)))
    raise source.question(
        f"does not say whose contacts a row has: those of one person of {either}. Set "
        "person_column to its name or number, and contact_column to that of those who are met.",
        choices,
    )


def _entry_column(columns: Columns, settings: Groups, sides: list[int]) -> int:
    source = columns.source
    if (entry := _one(columns, settings, "entry_column")) is not None:
        if entry in sides:
            raise source.error(f"{columns.name(entry)} holds groups. Change entry_column.")
        return entry
    numeric = columns.numeric(but=sides)
    if not numeric:
        raise source.error(
            "has no column of contacts. If a row is one contact of a survey, work out the mean "
            "for a participant first, as socialmixr does."
        )
    if names.named(columns.header, ("participants", "respondents")):
        problem = "counts participants, so its contacts may be sums. If so, divide them first"
        numeric.sort(key=lambda column: column not in names.named(columns.header, _ENTRY.names))
        raise columns.which(numeric, "entry_column", f"{problem}. As one person's mean")
    if not columns.header and len(numeric) == 1:
        return numeric[0]
    if columns.header and (entry := guess_column(columns, _ENTRY, sides)) is not None:
        return entry
    raise columns.which(numeric, "entry_column", "has no clear contacts")


def _keep_one_matrix(columns: Columns, sides: list[int], entry: int, layer: str) -> None:
    """A table may hold those of many countries or settings. A layer takes the rows of its name."""
    others = [column for column in columns.usable() if column not in (*sides, entry)]
    for column in others if layer else ():
        values = set(columns.cells[column])
        own = {value for value in values if value.casefold() == layer.casefold()}
        if own and own != values:
            columns.skip(~rows_with(columns.cells[column], own), f"not of the layer {layer}")
    counts = Counter(_pairs(columns, sides))
    pair, most = counts.most_common(1)[0]
    if most > 1:
        raise _which_matrix(columns, sides, others, pair, most)


def _which_matrix(
    columns: Columns, sides: list[int], others: list[int], pair: tuple[str, str], rows: int
) -> InputError:
    problem = f"has {rows:,} rows for {quoted(pair[0])} with {quoted(pair[1])}"
    if differing := [column for column in others if 1 < len(set(columns.cells[column])) <= rows]:
        return which_rows(columns, differing, f"{problem}, which differ")
    lines = [n for n, own in zip(columns.lines, _pairs(columns, sides), strict=True) if own == pair]
    return columns.source.error(f"{problem}. Keep one, with one person's mean contacts.", lines[1])


def _check_complete(columns: Columns, absent: list[tuple[str, str]]) -> None:
    if not absent:
        return
    source = columns.source
    person, contact = map(quoted, absent[0])
    problem = f"lacks {counted(len(absent), 'pair')} of groups, such as {person} with {contact}"
    if source.options.incomplete_rows != "ignore":
        raise source.question(
            f"{problem}. Add them, or set incomplete_rows to 'ignore' if they have no contacts.",
            [source.choice("They have no contacts", {"incomplete_rows": "ignore"})],
        )
    source.note(f"{problem}, which are read as 0.")
