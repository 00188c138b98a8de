"""People call their columns by these names, and expect labels in a natural order."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence

# Each is in order of preference.
ORIGIN = ("origin", "ori", "orig", "home", "residence")
SOURCE = ("source", "from", "src", *ORIGIN, "start", "sender", "tail", "departure")
TARGET = (
    *("target", "to", "dst", "tgt", "destination", "dest", "des", "work", "workplace"),
    *("end", "receiver", "head", "arrival", "sink"),
)
WEIGHT = (
    *("weight", "weights", "flow", "flows", "amount", "value", "count", "trips", "passengers"),
    *("commuters", "travellers", "travelers", "volume", "traffic", "flux", "seats", "w", "n"),
)
NOT_WEIGHT = (
    *("id", "key", "index", "year", "date", "time", "timestamp", "label", "type", "code"),
    *("distance", "dist", "length", "km", "miles", "cost", "duration", "lat", "lon", "x", "y"),
)
MOVEMENT = ("movement", "movements", "mobility", "migration", "visits", "journeys", "contacts")
TIME = ("t", "time", "timestamp", "date", "day", "hour", "week", "month", "period", "step")
WEEK = (
    *("week", "weeks", "wk", "epiweek", "isoweek", "yearweek", "kw", "woche", "kalenderwoche"),
    *("meldewoche", "semaine", "semana"),
)
NOT_SIZE = (
    *("density", "km", "sq", "rate", "percent", "pct", "share", "fraction", "proportion"),
    *("ratio", "growth", "change", "rank"),
)
SIZE = ("population", "pop", "size", "inhabitants", "residents", "people", "persons", "n")
LABEL = (
    *("label", "name", "city", "town", "patch", "place", "node", "id", "subpop", "geoid"),
    *("municipality", "county", "region", "state", "country", "code"),
)
GROUP = ("age", "ages", "group", "agegroup", "agegrp", "band")
REGION = ("state", "province", "region", "county", "admin", "country")
TOTAL = ("total", "totals", "sum", "grand total")
TOTAL_OR_ALL = (*TOTAL, "all", "all ages", "subtotal")
LONGITUDE = ("longitude", "lon", "lng", "long")
LATITUDE = ("latitude", "lat")
X = ("x", "easting")
Y = ("y", "northing")

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+|\d+")
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_DIGITS = re.compile(r"([0-9]+)")


def words(name: str) -> list[str]:
    """'FromNodeId', 'from_node_id' and 'FROM NODE ID' have the same words."""
    return [word.casefold() for word in _WORD.findall(unicodedata.normalize("NFKC", name))]


def says(name: str, known: Collection[str]) -> bool:
    """Whether a heading has one of these words."""
    return not set(words(name)).isdisjoint(known)


def exactly_named(header: Sequence[str], names: Sequence[str]) -> list[int]:
    """The columns that bear one of the names, the most preferred first."""
    plain = ["".join(words(cell)) for cell in header]
    return [column for name in names for column, cell in enumerate(plain) if cell == name]


def named(header: Sequence[str], names: Sequence[str]) -> list[int]:
    """The columns that bear one of the names or, failing that, contain one as a word."""
    long_names = {name for name in names if name not in ("n", "w")}
    return exactly_named(header, names) or [
        column for column, cell in enumerate(header) if long_names.intersection(words(cell))
    ]


def names_ends(row: Sequence[str]) -> bool:
    sources = set(named(row, SOURCE))
    targets = set(named(row, TARGET))
    return bool(sources - targets and targets - sources)


def names_places(row: Sequence[str]) -> bool:
    return bool(
        named(row, SIZE[:-1])
        or (exactly_named(row, LABEL) and exactly_named(row, SIZE))
        or (exactly_named(row, LONGITUDE + X) and exactly_named(row, LATITUDE + Y))
    )


def iso_date(cell: str) -> str | None:
    """The day with which the cell begins, if it is written as in 2020-03-31."""
    found = _ISO_DATE.match(cell)
    return found[0] if found else None


def natural_key(label: str) -> str:
    """Sorts 'p2' before 'p10'. A string, as a million of them sort much faster than tuples."""
    parts = _DIGITS.split(label.casefold())
    for index in range(1, len(parts), 2):
        digits = parts[index].lstrip("0")
        parts[index] = f"\1{len(digits):06}{digits}"
    return "".join(parts) + "\0" + label


def made_unique(labels: Sequence[str], tags: Sequence[str], form: str) -> list[str]:
    """Repeated labels get their tags; a blank one becomes its tag."""
    counts = Counter(labels)
    return [
        tag if not label else form.format(label, tag) if counts[label] > 1 and tag else label
        for label, tag in zip(labels, tags, strict=True)
    ]
