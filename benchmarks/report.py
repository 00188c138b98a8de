"""The tables of the terminal and of docs/performance.md."""

from collections.abc import Iterable
from pathlib import Path

from benchmarks.measuring import Row

PARTS = (
    "equations",
    "engine",
    "tables",
    "mixing",
    "fitting",
    "surveillance",
    "calibration",
    "forecasts",
    "individuals",
    "people",
    "inputs",
    "uncertain",
    "growth",
    "app",
)
PAGE = Path(__file__).parents[1] / "docs" / "performance.md"


def line(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def heading(part: str, *more: str) -> str:
    names = line(part.capitalize(), "measured", "figure", *more)
    return f"{names}\n|---|---|--:|{'---|' * len(more)}"


def rewritten(page: str, part: str, rows: Iterable[Row], hardware: str) -> str:
    """Each table names its hardware, as the parts may be measured apart."""
    opening = f"<!-- {part} -->"
    closing = f"<!-- /{part} -->"
    before, rest = page.split(opening)
    _, after = rest.split(closing)
    table = [heading(part), *(line(*row.cells) for row in rows)]
    return before + "\n".join([opening, *table, "", hardware, closing]) + after
