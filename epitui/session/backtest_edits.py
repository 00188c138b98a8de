"""The edits that turn a fit into a backtest, as far as its data allow them."""

from contextlib import suppress
from typing import Any, NamedTuple

from epitui.config.data import WEEK, as_date
from epitui.config.schema import Changes
from epitui.errors import InputError

_FIRST_SHARE = 1 / 3  # of the rows, from which on it forecasts


class Widening(NamedTuple):
    label: str
    changes: Changes
    field: str  # the one to look at next


def widenings(config: Any) -> list[Widening]:
    """A column that `where` narrows to one value may name the places, or the vintages."""
    where = config.data.where or {}
    found = []
    for name, value in where.items():
        others = {"data.where": {key: rule for key, rule in where.items() if key != name}}
        if as_date(value) and not config.data.as_of:
            changes = others | {"data.as_of": name}
            found.append(Widening(f"from each date in {name}", changes, "data.as_of"))
        elif isinstance(value, str | int) and not config.place_column:
            changes = others | {"fit.each.column": name}
            found.append(Widening(f"for each {name}", changes, "fit.each.sizes"))
    if not config.data.as_of and not isinstance(getattr(config.fit, "until", None), list | dict):
        with suppress(InputError):  # the panel says what is wrong
            found.append(Widening("from many past dates", _past_dates(config), "fit.until"))
    elif config.is_backtest:
        found.append(Widening("choose the dates", {}, "fit.until"))
    if config.is_backtest:
        found.append(Widening("score against revised counts", {}, "fit.truth"))
    return found


def _past_dates(config: Any) -> Changes:
    from epitui.fitting.series import comparison_of

    timeline = comparison_of(config).timeline
    rows = timeline.series[0]
    first = float(rows.times[int(_FIRST_SHARE * rows.fitted)])
    every = max(rows.period, WEEK) if timeline.first_day else rows.period
    return {
        "fit.until": {"from": timeline.when(first) if timeline.first_day else first, "every": every}
    }
