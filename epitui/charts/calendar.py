"""Dates along an axis."""

import datetime
import math

from epitui.charts.figures import Axis
from epitui.numerals import LAST_DAY, MONTHS, date_of, day_text


def time_axis(origin: int | None, log: bool = False, low: float | None = None) -> Axis:
    """A log axis has no dates."""
    if origin is None or log:
        return Axis("time", log, low, is_time=True)
    return Axis(f"date (day 0 is {day_text(origin, True)})", low=low, origin=origin)


def date_ticks(origin: int, low: float, high: float, most: int) -> list[tuple[float, str]]:
    """Times with their labels: days, Mondays, or the first of some months."""
    first = math.ceil(origin + low)
    last = math.floor(origin + high)
    if first < 1 or last > LAST_DAY:
        return []
    for step in (1, 2, 7, 14):
        if (last - first) / step <= most:
            days = range(first + (1 - first) % step, last + 1, step)
            return [(day - origin, day_text(day)) for day in days]
    steps = (1, 2, 3, 6, *(12 * years for years in (1, 2, 5, 10, 20, 50, 100, 1000)))
    step = next((each for each in steps if (last - first) / 30.4 / each <= most * 0.8), steps[-1])
    ticks = []
    for count in range(
        date_of(first).year * 12 // step * step, (date_of(last).year + 1) * 12, step
    ):
        year, month = divmod(count, 12)
        if year and first <= (day := datetime.date(year, month + 1, 1).toordinal()) <= last:
            ticks.append((float(day - origin), MONTHS[month] if month else str(year)))
    return ticks
