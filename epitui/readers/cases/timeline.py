"""Tables and charts get the observations as a timeline, free of the case file and the model."""

import datetime
from typing import NamedTuple

from epitui.arrays import Floats
from epitui.readers.tables.dates import date_text


class SeriesRows(NamedTuple):
    """The first `fitted` rows are fitted; a forecast's are NaN in `observed`."""

    name: str
    is_count: bool  # over the time after `since`, and not a level
    times: Floats
    since: Floats
    observed: Floats
    period: float
    fitted: int


class Timeline(NamedTuple):
    series: list[SeriesRows]
    first_day: int | None  # the date of time 0, as `date.toordinal` counts
    until: float  # the time of the last observation that is fitted

    @property
    def origin(self) -> str | None:
        return datetime.date.fromordinal(self.first_day).isoformat() if self.first_day else None

    def when(self, time: float) -> str:
        return time_text(time, self.first_day)


def time_text(time: float, first_day: float | None) -> str:
    return f"time {time:g}" if first_day is None else date_text(first_day + time)
