"""An input's dated rows may come again in every year, as school terms and the climate do."""

import datetime
from dataclasses import replace
from functools import lru_cache

import numpy as np

from epitui import limits
from epitui.numerals import EPOCH, LAST_DAY
from epitui.readers.inputs.periods import AMOUNTS
from epitui.readers.inputs.reading import Reading
from epitui.readers.tables.dates import date_text


def year_of(day: float) -> int:
    return datetime.date.fromordinal(int(min(max(day, 1), LAST_DAY))).year


@lru_cache(maxsize=32)
def in_every_year(reading: Reading, first_year: int, last_year: int) -> Reading:
    """A year's last row leads to the next year's first. 29 February is otherwise 1 March."""
    source = reading.source
    starts = reading.edges[: len(reading.values)]
    if not reading.has_dates or reading.kind in AMOUNTS:
        cause = f"has {reading.kind}" if reading.has_dates else "has no dates"
        raise source.error(f"{cause}, and only dated levels can come yearly. Change outside.")
    days = (starts - EPOCH).astype(np.int64).astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    shifts = np.arange(first_year - 2, last_year + 2) - year_of(starts[0])
    source.check_limit(len(shifts) * reading.values.size, limits.INPUT_VALUES, "values in the run")
    edges = ((months + 12 * shifts[:, None]) + (days - months)).astype(float).ravel() + EPOCH
    if (np.diff(edges) < 0).any() or starts[-1] - starts[0] > 365:
        span = f"from {date_text(starts[0])} to {date_text(starts[-1])}"
        raise source.error(f"goes {span}, so it cannot come yearly. Keep one year of it.")
    is_own = np.append(np.diff(edges) > 0, True)
    values = np.tile(reading.values, (len(shifts), 1, 1))[is_own]
    last = [] if reading.settings.between == "linear" else [edges[-1] + 1]
    return replace(reading, edges=np.append(edges[is_own], last), values=values)
