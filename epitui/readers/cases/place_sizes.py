"""A table of sizes is joined to the places of a case file."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from epitui.config.backtest import Each
from epitui.config.population_files import NetworkFile
from epitui.readers.networks.places import read_places
from epitui.readers.tables.file_types import open_source
from epitui.readers.tables.keys import unpadded
from epitui.readers.tables.source import Options, quoted, some


class PlaceSizes(NamedTuple):
    """By the case file's labels, as far as the table has them."""

    people: Mapping[str, int] = {}
    names: Mapping[str, str] = {}
    notes: Sequence[str] = ()


def code_of(label: str) -> str:
    """A spreadsheet drops the leading zeros of a code."""
    return unpadded(label.strip()).casefold()


def read_sizes(each: Each, labels: Sequence[str]) -> PlaceSizes:
    source = open_source(str(each.sizes), Options.of(each, section="fit.each"))
    settings = NetworkFile.model_construct(
        size_column=each.size_column,
        size_unit=each.size_unit,
        coordinates="none",
        extra_rows="ignore",
    )
    places = read_places(source, settings, labels)
    columns, sizes = places.columns, places.sizes().tolist()
    wanted = {code_of(label): label for label in labels}
    options = [columns.cells[column] for column in places.label_columns]
    cells = max(options, key=lambda own: len(wanted.keys() & map(code_of, own)), default=[])
    rows: dict[str, int] = {}
    for row, cell in enumerate(cells):
        if (label := wanted.get(code_of(cell))) and rows.setdefault(label, row) != row:
            problem = f"{quoted(cell)} repeats line {columns.lines[rows[label]]}."
            raise source.error(f"{problem} Keep one, or set fit.each.where.", columns.lines[row])
    if not rows:
        raise source.error(
            f"names none of the places, which are {some(labels)}. Set fit.each.sizes to a table "
            "with a column of those, and one of their populations."
        )
    worded = [own for own in options if all(any(map(str.isalpha, own[r])) for r in rows.values())]
    distinct = [own for own in worded if len({own[row] for row in rows.values()}) == len(rows)]
    names = max(distinct, key=lambda own: sum(map(len, own)), default=cells)
    are_codes = all(len(label) < 4 or label.isdecimal() for label in labels)
    return PlaceSizes(
        {label: sizes[row] for label, row in rows.items()},
        {label: names[row] for label, row in rows.items() if are_codes and names is not cells},
        source.notes,
    )
