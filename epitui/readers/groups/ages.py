"""Files label age bands in many ways."""

import math
import re
import unicodedata
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from epitui.numerals import MONTHS

_MONTHS = tuple(map(str.lower, MONTHS))
_MONTH = re.compile(rf"\b({'|'.join(_MONTHS)})[a-z]*\.?")
_DATE = re.compile(r"\d\d(\d\d)-(\d\d)-(\d\d)")
_PREFIX = re.compile(r"(?:(?:pop(?:ulation)?|age[ds]?|[xya])[ _.]*)*")
_YEARS = re.compile(r"[ _.]*(?:years?|yrs?|y)\b(?: old)?")
_AGE = r"(\d{1,3})"
_UNDER = re.compile(rf"(?:<|under|lt|less than)[ _.]*{_AGE}")
_OPEN = re.compile(
    rf"(?:>=?|≥|ge|over)[ _.]*{_AGE}"
    rf"|\[?{_AGE}[ _.,-]*(?:\+|\.|plus|p|inf\W*|(?:and|or|&)[ _.]*(?:over|above|older|more))"
)
_RANGE = re.compile(rf"\[?{_AGE}(?:[ _]*(?:[-–—,_.]|to)[ _]*{_AGE})?[ .)\]]*")
_FLOAT = re.compile(r"\d+[.,]0+|\d\.\d+e\+0[0-2]")  # the latter is NumPy's
_ZERO_FRACTION = re.compile(r"(?<=\d)\.0+(?!\d)")
_OLDEST = 130


class Band(NamedTuple):
    """`last` is as written, so it may be the next band's first; None if only `first` is."""

    first: int
    last: float | None
    excludes_last: bool = False  # beyond doubt, as in 'under 5' and '[0,5)'


def _unmangled(text: str) -> str:
    """A spreadsheet turns 5-9 into 05-Sep and 10-14 into Oct-14, or into those dates."""
    if date := _DATE.fullmatch(text):
        year, month, day = map(int, date.groups())
        is_month_and_year = day == 1 and month >= 10 and year > month
        ends = (month, year) if is_month_and_year else (month, day)
        return f"{min(ends)}-{max(ends)}"
    numbered, count = _MONTH.subn(lambda month: str(_MONTHS.index(month[1]) + 1), text)
    if count and re.fullmatch(r"\d+[- ]\d+", numbered):
        return "-".join(sorted(re.split("[- ]", numbered), key=int))
    return text


def without_fractions(text: str) -> str:
    """5 for 5.0, and [0, 5) for [0.0, 5.0)."""
    if _FLOAT.fullmatch(text) and (age := float(text.replace(",", "."))).is_integer():
        return f"{age:.0f}"
    return _ZERO_FRACTION.sub("", text)


def band_of(label: str) -> Band | None:
    text = unicodedata.normalize("NFKC", label).strip().casefold()
    text = _YEARS.sub("", without_fractions(_unmangled(text)))
    text = text[_PREFIX.match(text).end() :]  # type: ignore[union-attr]
    band = None
    if found := _UNDER.fullmatch(text):
        band = Band(0, int(found[1]), excludes_last=True)
    elif found := _OPEN.fullmatch(text):
        band = Band(int(found[1] or found[2]), math.inf)
    elif found := _RANGE.fullmatch(text):
        last = int(found[2]) if found[2] else None
        band = Band(int(found[1]), last, excludes_last=text.endswith(")"))
    is_sound = band and band.first <= _OLDEST and (band.last is None or band.last >= band.first)
    return band if is_sound else None


def first_ages(labels: Sequence[str]) -> list[int] | None:
    """Where each band begins, if all are ages and none begins twice."""
    firsts = [band.first for band in map(band_of, labels) if band]
    return firsts if len(set(firsts)) == len(labels) > 0 else None


def youngest(labels: Sequence[str]) -> int | None:
    """Its place, if the groups are ages. Bare numbers without a 0 merely number them."""
    ages = first_ages(labels)
    are_bare = all(without_fractions(label.strip()).isdecimal() for label in labels)
    if not ages or (min(ages) > 0 and are_bare):
        return None
    return ages.index(min(ages))


def misfit(labels: Sequence[str]) -> tuple[str, str] | None:
    """Of ages in rising order, two that overlap or leave a gap."""
    for label, following in pairwise(labels):
        band = band_of(label)
        after = band_of(following)
        if band and after and band.last not in (None, after.first - 1, after.first):
            return label, following
    return None


def age_labels(firsts: Sequence[int]) -> list[str]:
    closed = [str(a) if b == a + 1 else f"{a}-{b - 1}" for a, b in pairwise(firsts)]
    return [*closed, f"{firsts[-1]}+"]


def groups_text(labels: Sequence[str]) -> str:
    """Short enough for a message."""
    shown = labels if len(labels) <= 6 else [*labels[:3], "…", labels[-1]]
    return f"{len(labels)} group{'' if len(labels) == 1 else 's'} ({', '.join(shown)})"
