"""Numbers and dates are written short enough to read at a glance."""

import datetime
import math
from collections.abc import Sequence

# Not the locale's, whose letters a terminal may lack.
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
DAYS_IN_A_MONTH = 365.25 / 12
LAST_DAY = datetime.date.max.toordinal()
EPOCH = datetime.date(1970, 1, 1).toordinal()  # of Unix, and of NumPy


def brief(value: float, digits: int = 3) -> str:
    if math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if 10 ** (digits - 1) <= abs(value) < 1e9:
        return f"{value:,.0f}"
    return f"{value:.{digits}g}".replace("e-0", "e-").replace("e+0", "e").replace("e+", "e")


def with_error(value: float, error: float) -> str:
    """The value to the second digit of its error."""
    if not (0 < error < math.inf and math.isfinite(value)):
        return brief(value, 4)
    decimals = max(1 - math.floor(math.log10(error)), 0)
    if decimals > 6:
        return brief(value, 6)
    return f"{value:,.{decimals}f} ±{error:,.{decimals}f}"


def with_interval(value: float, low: float, high: float) -> str:
    """All three to the second digit of the interval's width."""
    decimals = max(1 - math.floor(math.log10(high - low or 1)), 0)
    return f"{value:,.{decimals}f} ({low:,.{decimals}f}–{high:,.{decimals}f})".replace(
        "–-", " to -"
    )


def with_draws(value: float, error: float, ends: Sequence[float], lead: str = "") -> str:
    """With its interval over the draws of uncertain keys, if that says anything; else its error."""
    low, high = ends
    if not 0 < high - low < math.inf or (low, high) == (0, 1):
        return with_error(value, error)
    if high - low < 1e-6:
        return brief(value)
    return with_interval(value, low, high).replace("(", f"({lead}")


def time_span(seconds: float) -> str:
    if seconds < 1:
        return "<1 s"
    for unit, length in (("d", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{seconds:.0f} s"


def size_text(size: float) -> str:
    for unit, scale in (("TB", 2**40), ("GB", 2**30), ("MB", 2**20)):
        if size >= scale:
            return f"{size / scale:,.{1 if size < 100 * scale else 0}f} {unit}"
    return f"{size / 1024:,.0f} kB"


def date_of(day: float) -> datetime.date:
    """`day` is as `date.toordinal` counts."""
    return datetime.date.fromordinal(min(max(round(day), 1), LAST_DAY))


def day_text(day: float, with_year: bool = False) -> str:
    date = date_of(day)
    return f"{date.day} {MONTHS[date.month - 1]}" + (f" {date.year}" if with_year else "")
