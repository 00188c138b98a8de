"""A backtest repeats a fit for many places, and from many dates."""

import re
from typing import Annotated, Any

from pydantic import BeforeValidator

from epitui import limits
from epitui.config.data import as_date, moment_of
from epitui.config.table_reading import TABLE_SETTINGS, TableReading, reading_setting, refusal
from epitui.errors import InputError
from epitui.settings.section import Label, setting

HUB_QUANTILES = [0.01, 0.025, *(step / 20 for step in range(1, 20)), 0.975, 0.99]
_RANGE = re.compile(r"(?:from )?(\S+)(?: to (\S+))?,? every (\S+)")
_RANGE_ADVICE = 'Write a range as {"from": "2024-01-06", "to": "2024-03-30", "every": 7}'


def _moment(value: object) -> object:
    found = moment_of(value)
    if not (as_date(found) or (type(found) in (int, float) and abs(found) < 1e12)):
        raise refusal("Write each as a date, such as 2020-03-31, or as a time")
    return found


def _range(written: dict[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in written.items() if value is not None}
    if not {"from", "every"} <= given.keys() <= {"from", "to", "every"}:
        raise refusal(_RANGE_ADVICE)
    every = _moment(given["every"])
    if not (isinstance(every, int | float) and every > 0):
        raise refusal("Make `every` a number above 0, such as 7")
    return {end: _moment(given[end]) for end in ("from", "to") if end in given} | {"every": every}


def _until(value: object) -> object:
    if isinstance(value, str) and (typed := _RANGE.fullmatch(value.strip())):
        value = dict(zip(("from", "to", "every"), typed.groups(), strict=True))
    elif isinstance(value, str) and "," in value:
        value = [part.strip() for part in value.split(",")]
    if isinstance(value, dict):
        return _range(value)
    if value == []:
        raise refusal("List a date at least, or remove this")
    return list(map(_moment, value)) if isinstance(value, list) else moment_of(value)


def _quantiles(value: object) -> object:
    if value is None:
        return None
    are_shares = isinstance(value, list) and all(type(x) is float and 0 < x < 1 for x in value)
    if not (isinstance(value, list) and are_shares and 0 < len(value) <= limits.QUANTILES):
        raise refusal(f"List up to {limits.QUANTILES} numbers between 0 and 1, as [0.1, 0.5, 0.9]")
    return sorted(set(value))


Until = Annotated[float | str | list[Any] | dict[str, Any] | None, BeforeValidator(_until)]
Quantiles = Annotated[list[float] | None, BeforeValidator(_quantiles)]


class Each(TableReading):
    """One fit for each place. The keys on how a table is read are for the table of sizes."""

    column: Label = setting(
        ..., "For each", "The case file's column that names the places.", min_length=1
    )
    sizes: str | None = setting(
        None,
        "Their sizes",
        "A table with each place's population. Without it, all have the config's.",
        path=True,
        sparse=True,
    )
    size_column: Label | None = reading_setting(
        None, "Size column", "The column of sizes: its name, or its number from 1."
    )
    size_unit: float | None = reading_setting(
        None, "Size unit", "How many people a size of 1 stands for.", gt=0, le=1e9
    )

    def check(self) -> None:
        defaults = {name: type(self).model_fields[name].default for name in sorted(self.unused())}
        for name in (name for name, usual in defaults.items() if getattr(self, name) != usual):
            key = f"fit.each.{name}"
            problem = "this is for the table of sizes, and there is none. Remove it"
            hint = ", and choose places with data.where" * (name == "where")
            raise InputError(key, f"{problem}{hint}.", {key: defaults[name]})

    def unused(self) -> set[str]:
        return set() if self.sizes else {"size_column", "size_unit", *TABLE_SETTINGS}


def without_column(value: object) -> object:
    """Clearing its column removes it."""
    return None if isinstance(value, dict) and value.get("column", "") is None else value
