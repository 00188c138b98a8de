"""A scale maps values to places from 0 to 1, with round ticks. Any data gives a usable one."""

import datetime
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from epitui.arrays import Floats
from epitui.charts.figures import Axis, Chart
from epitui.numerals import LAST_DAY, MONTHS, brief, date_of, day_text

_HUGE = 1e300
_TINY = 1e-300
_MOST_DECADES = 40


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    log: bool = False
    names: tuple[str, ...] = ()
    origin: int | None = None

    def _along(self, values: Floats | float) -> Floats:
        values = np.where(np.isfinite(values), np.clip(values, -_HUGE, _HUGE), np.nan)
        return np.log10(np.where(values > 0, values, np.nan)) if self.log else values

    def place(self, values: Floats | float) -> Floats:
        """NaN for what cannot be drawn; otherwise within ±1e6."""
        low = self._along(self.low)
        high = self._along(self.high)
        with np.errstate(over="ignore"):
            return np.clip((self._along(values) - low) / (high - low), -1e6, 1e6)

    def value(self, place: float) -> float:
        low = self._along(self.low)
        high = self._along(self.high)
        along = float(low + place * (high - low))
        return 10.0 ** min(along, 300) if self.log else along

    def ticks(self, most: int) -> list[tuple[float, str]]:
        """Places with their labels."""
        if self.names:
            return [(float(self.place(i)), name) for i, name in enumerate(self.names)]
        for count in (most, most + 2) if self.origin else ():
            if len(dated := date_ticks(self.origin or 0, self.low, self.high, count)) > 1:
                return [(float(self.place(time)), label) for time, label in dated]
        return self._labelled(self.tick_values(most))

    def tick_values(self, most: int) -> list[float]:
        values = self._log_ticks(most) if self.log else []
        if len(values) < 2:
            step = round_step((self.high - self.low) / max(most, 1))
            first = math.ceil(self.low / step - 1e-9)
            last = math.floor(self.high / step + 1e-9)
            values = [index * step for index in range(first, last + 1)]
        return values

    def on_rows(self, rows: int) -> "tuple[Scale, list[tuple[float, str]]]":
        """A slightly wider scale whose ticks are equally many rows apart, and those ticks."""
        low = float(self._along(self.low))
        high = float(self._along(self.high))
        least = (high - low) * 1.5 / max(rows, 2)
        steps = [round_step(least * factor) for factor in (1, 2, 4)]
        if self.log:  # any whole number of decades is round
            steps = [math.ceil(least * factor) for factor in (1, 1.5, 2, 3)]
        options = []
        for step in steps:
            first = math.floor(low / step + 1e-9)
            apart = math.floor((rows - 1 + 0.4) * step / (high - first * step))
            if apart >= 2 and high >= (first + 1) * step:
                # The data should fill the rows; but more ticks are worth a little room.
                options.append(
                    ((1 + 0.08 * abs(apart - max(rows // 7, 3))) * step / apart, step, first, apart)
                )
        if not options and low == 0 and not self.log and rows > 1:  # few rows: 0 and a round top
            options.append((0.0, round_step(high), 0, rows - 1))
        if not options:
            ticks = self.ticks(max(rows // 2, 2))
            return self, ticks if len(ticks) > 1 else self._labelled([self.low, self.high])
        _, step, first, apart = min(options)
        bottom = step * (first - 0.5 / apart)  # a tick lies in the middle of its row
        ends = [bottom, bottom + rows * step / apart]
        ends += [step * (first + index) for index in range((rows - 1) // apart + 1)]
        low, high, *values = (10.0 ** max(min(end, 305), -305) if self.log else end for end in ends)
        scale = Scale(low, high, self.log)
        return scale, scale._labelled(values)

    def _labelled(self, values: list[float]) -> list[tuple[float, str]]:
        largest = 0.0 if self.log else max(map(abs, values), default=0.0)
        for digits in range(3, 16):
            labels = [_tick_text(value, digits, largest) for value in values]
            if len(set(labels)) == len(labels):
                break
        places = self.place(np.array(values)).tolist()
        return [(p, label) for p, label in zip(places, labels, strict=True) if -1e-6 < p < 1 + 1e-6]

    def _log_ticks(self, most: int) -> list[float]:
        low = math.log10(self.low)
        high = math.log10(self.high)
        rungs = (1, 2, 5) if 3 * (high - low) <= most else (1,)
        stride = max(math.ceil((high - low) / max(most, 1)), 1)
        powers = (p for p in range(math.floor(low), math.ceil(high) + 1) if p % stride == 0)
        values = (rung * 10.0**power for power in powers for rung in rungs)
        return [value for value in values if self.low * 0.999999 <= value <= self.high * 1.000001]


def _tick_text(value: float, digits: int, largest: float) -> str:
    for suffix, size in (("M", 1e6), ("k", 1e3)):
        if value and max(size, 1e4) <= max(abs(value), largest) < 1e9:
            return f"{value / size:.{digits}g}{suffix}"
    return brief(value, max(digits, 5) if 100 <= abs(value) < 1e4 else digits)


def round_step(least: float) -> float:
    """The first of 1, 2, 5, 10… that is at least this."""
    decade = 10.0 ** math.floor(math.log10(least))
    return next(rung * decade for rung in (1, 2, 5, 10) if rung * decade >= least * (1 - 1e-9))


def scale_of(axis: Axis, data: Iterable[Floats | None], rounded: bool = False) -> Scale:
    """A scale that holds the data; `rounded` extends it a little, to round numbers."""
    if axis.names:
        return Scale(-0.5, len(axis.names) - 0.5, names=axis.names)
    wanted = [end for end in (axis.low, axis.high) if end is not None]
    values = np.concatenate([np.ravel(each) for each in data if each is not None] + [wanted])
    floor = -_HUGE if axis.floor is None else axis.floor
    values = np.clip(values[np.isfinite(values)], floor, axis.ceiling or _HUGE)
    if axis.log:
        values = values[values > _TINY]
        low, high = (values.min(), values.max()) if len(values) else (1.0, 10.0)
        low = max(low, high / 10**_MOST_DECADES)
        if high < low * 1.01:
            low = low / 2
            high = high * 2
        if rounded:
            low = 10.0 ** math.floor(math.log10(low) + 1e-9)
            high = round_step(high)
        return Scale(float(low), float(high), log=True)
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    if high - low <= max(1e-9 * abs(high), _TINY):
        margin = abs(high) / 10 if abs(high) > 1e-280 else 1.0
        low = low if low == 0 else low - margin
        high = high + margin
    if rounded:
        step = round_step((high - low) / 12)
        low = math.floor(low / step + 1e-9) * step
        high = math.ceil(high / step - 1e-9) * step
    return Scale(low, high)


def colour_scale(axis: Axis, values: Floats) -> Scale:
    return scale_of(axis, [] if axis.high else [values])


def chart_scales(
    chart: Chart, window: tuple[float, float] | None = None, rounded: bool = True
) -> tuple[Scale, Scale]:
    """`window` zooms the x axis; y then fits what is in view."""
    xs = [each.x for each in chart.series]
    xs += [
        edge
        for s in chart.series
        if s.kind == "bars"
        for edge in (s.low, s.high)
        if edge is not None
    ]
    x_scale = scale_of(chart.x, xs)
    if window and not chart.x.names:
        x_scale = scale_of(Axis("", chart.x.log), [np.array(window)])
    x_scale = replace(x_scale, origin=chart.x.origin)
    ys = []
    for each in chart.series:
        places = x_scale.place(each.x)
        seen = (places >= -1e-9) & (places <= 1 + 1e-9)
        if each.kind != "bars":  # a line runs on to the next value beyond the edge
            seen = np.convolve(seen, [True] * 3)[1:-1] & ~np.isnan(places) if len(seen) else seen
        bounds = () if each.kind == "bars" else (each.low, each.high)
        ys += [values[seen] for values in (each.y, *bounds) if values is not None]
        if each.kind == "bars" and chart.y.log:  # the lowest must have some height
            ys.append(0.7 * each.y[seen])
    return x_scale, scale_of(chart.y, ys, rounded)


def panels_by_size(sizes: Sequence[float], ratio: float) -> list[int]:
    """Each one's panel. The largest of a panel is at most `ratio` times any other but 0."""
    tops: list[float] = []
    for size in sorted(filter(lambda size: size > 0, sizes), reverse=True):
        if not tops or size * ratio < tops[-1]:
            tops.append(size)
    return [max(sum(top >= size for top in tops) - 1, 0) for size in sizes]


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
