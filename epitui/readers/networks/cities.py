"""A table of cities has their sizes and positions."""

from dataclasses import dataclass

from epitui.arrays import Floats, Ints
from epitui.config.population_files import Cities
from epitui.errors import InputError
from epitui.patches.network import Breakdown
from epitui.readers.networks.places import Places, check_distinct, read_places
from epitui.readers.tables import names
from epitui.readers.tables.file_types import open_source
from epitui.readers.tables.source import Options, counted, quoted


@dataclass(frozen=True, eq=False)
class CityTable:
    """Cities in the order of their labels. `positions` is x, y or longitude, latitude."""

    labels: tuple[str, ...]
    sizes: Ints
    positions: Floats
    geographic: bool
    notes: tuple[str, ...] = ()
    breakdown: Breakdown | None = None


def read_cities(settings: Cities) -> CityTable:
    if not settings.path:
        raise InputError("population.path", "no city table is named. Give its path.")
    source = open_source(settings.path, Options.of(settings))
    return as_cities(read_places(source, settings).added_up())


def as_cities(places: Places) -> CityTable:
    source = places.columns.source
    sizes = places.sizes()
    if places.positions is None:
        raise source.error(
            "has no positions. Call two columns 'lat' and 'lon', or 'x' and 'y', or set x_column "
            "and y_column."
        )
    if len(sizes) < 2:
        raise source.error("has one city, but a road needs two. Add more.")
    _check_apart(places, places.positions)
    labels = _city_labels(places, places.positions)
    order = sorted(range(len(labels)), key=lambda row: names.natural_key(labels[row]))
    return CityTable(
        tuple(labels[row] for row in order),
        sizes[order],
        places.positions[order],
        places.geographic,
        tuple(source.notes),
        places.breakdown and places.breakdown.of(order),
    )


def _city_labels(places: Places, positions: Floats) -> list[str]:
    columns = places.columns
    labels = places.names()
    if labels is None:
        columns.source.note("has no names, so the cities are numbered by row.")
        return [str(row + 1) for row in range(len(positions))]
    labels = names.made_unique(labels, [f"{x:.9g}, {y:.9g}" for x, y in positions], "{} ({})")
    check_distinct(columns, labels)
    plain = places.plain_labels()
    if longer := [new for new, old in zip(labels, plain, strict=True) if new != old]:
        columns.source.note(
            f"{counted(len(longer), 'label')} lengthened as names repeat, such as "
            f"{quoted(min(longer))}."
        )
    return labels


def _check_apart(places: Places, positions: Floats) -> None:
    """Roads and gravity divide by the distance."""
    source = places.columns.source
    rows: dict[tuple[float, float], int] = {}
    for row, (x, y) in enumerate(positions.tolist()):
        if (other := rows.setdefault((x, y), row)) != row:
            has_labels = places.key or places.label_columns
            labels = places.plain_labels() if has_labels else list(map(str, range(1, row + 2)))
            problem = (
                f"{quoted(labels[row])} is at the same position as {quoted(labels[other])} on "
                f"line {places.columns.lines[other]}."
            )
            line = places.columns.lines[row]
            if labels[row] != labels[other]:
                raise source.error(f"{problem} Merge them, or move one.", line)
            raise source.question(
                f"{problem} Set duplicates to 'sum' to add such rows up, or where to keep some.",
                [source.choice("Add up the rows of each city", {"duplicates": "sum"})],
                line,
            )
