"""One date's forecasts become a submission to a hub, in the hubverse's format.

As in FluSight, a round's date is the end of the first period that is forecast, whose horizon is 0.
A hub without that horizon has its round a period earlier.
"""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from epitui.config.data import as_date
from epitui.errors import InputError, suggest
from epitui.fitting.forecasts import Forecasts, stated_levels
from epitui.fitting.hub_tasks import FLUSIGHT_ROUND, Accepted, HubTarget, ValueLimits, read_targets
from epitui.fitting.report import Report
from epitui.fitting.scoring import Table
from epitui.fitting.tables import stacked
from epitui.numerals import DAYS_IN_A_MONTH
from epitui.readers.cases.place_sizes import code_of
from epitui.readers.tables.dates import date_text
from epitui.readers.tables.source import quoted, some

_DAYS_IN = {"day": 1, "week": 7, "month": DAYS_IN_A_MONTH}
_PLACES, _ENDS = ("location",), ("target_end_date", "target_date")
_DECIMALS = 6  # to which two quantile levels are the same


class Request(NamedTuple):
    """The names are those of the options that errors speak of."""

    date: str | None = None  # the round's; by default, the last
    tasks: Path | None = None
    target: str | None = None
    place: str | None = None  # for a fit that has no places


def _for_file(request: Request, path: Path) -> Request:
    """A hub takes a file's name to begin with its round."""
    if request.date and not as_date(request.date):
        raise InputError("date", f"'{request.date}' is no date. Write it as 2024-02-03.")
    if not as_date(named := path.name[:10]):
        return request
    if request.date not in (None, named):
        raise InputError("date", f"the file's name says {named}. Make the two agree.")
    return request._replace(date=named)


def submission(report: Report, request: Request) -> tuple[Table, list[str]]:
    """With notes on what is left out. Raises InputError."""
    if not (forecasts := report.issued):
        cause = "Set fit.forecast, and fit again." if report.can_forecast else report.caveat
        raise InputError("hub", f"this fit has no forecasts. {cause}")
    if not report.timeline.first_day:
        raise InputError("hub", "the data have no dates. Set data.origin, and fit again.")
    if request.place and forecasts.place[0]:
        raise InputError("place", "this fit has its own places. Leave it out.")
    periods = {rows.name: rows.period for rows in report.timeline.series}
    if request.target and len(periods) > 1:
        raise InputError("target", "there are several series. Give each its target's `name`.")
    offered = read_targets(request.tasks) if request.tasks else None
    notes: list[str] = []
    parts = []
    for series, period in periods.items():
        rows = forecasts.keeping(forecasts.series == series)
        name = request.target or series
        may_guess = len(periods) == 1 and not request.target
        targets = [_unchecked(name)] if offered is None else _named(offered, name, rows, may_guess)
        if targets:
            parts.append(_Part(report, request, targets, rows, period, notes).table())
        else:
            notes.append(f"The hub has no target {quoted(name)}, so that series is left out.")
    if not parts:
        names = dict.fromkeys(each.name for each in offered or ())
        raise InputError(
            "target",
            f"{quoted(name)} is none of the hub's targets by the period. {suggest(name, names)}",
        )
    return stacked(parts), notes


def submission_to(
    path: Path, report: Report, request: Request, if_unchecked: str
) -> tuple[Table, list[str]]:
    """For this file. The last note names the round, and says whether it was checked."""
    table, notes = submission(report, _for_file(request, path))
    date = min(first for column in table.values() if as_date(first := str(column[0])))
    checked = "It suits the hub's tasks." if request.tasks else if_unchecked
    return table, [*notes, f"The round is that of {date}. {checked}"]


def _nearest(date: str, others: Collection[str]) -> str:
    near = sorted(each for each in others if each < date)[-1:]
    return f"The nearest: {' and '.join(near + sorted(x for x in others if x > date)[:1])}."


def _unchecked(name: str) -> HubTarget:
    names = FLUSIGHT_ROUND, "horizon", "target", _ENDS[0], *_PLACES
    columns: dict[str, Accepted] = dict.fromkeys(names, Accepted())
    return HubTarget(
        name, {"target": name}, None, FLUSIGHT_ROUND, columns, Accepted(), ValueLimits()
    )


def _named(
    offered: Sequence[HubTarget], name: str, rows: Forecasts, may_guess: bool
) -> list[HubTarget]:
    """One for each round that has it. A guess is the only one that can hold these values."""
    if may_guess and all(each.name != name for each in offered):
        names = {each.name for each in offered if rows.quantiles.max() <= each.limits.maximum}
        name = names.pop() if len(names) == 1 else name
    return [each for each in offered if each.name == name]


class _Part:
    """Of one series."""

    def __init__(
        self,
        report: Report,
        request: Request,
        targets: list[HubTarget],
        rows: Forecasts,
        period: float,
        notes: list[str],
    ) -> None:
        self._report, self._request, self._notes = report, request, notes
        self._where = str(request.tasks)
        self._hub = first = targets[0]
        if abs(period - _DAYS_IN.get(first.time_unit or "", period)) > 1e-6:
            problem = f"{quoted(first.name)} is by the {first.time_unit}, and a row here covers"
            raise self._error(f"{problem} {period:.3g} days. Add up days with data.bin.")
        horizons = first.columns.get("horizon", Accepted()).values
        self._shift = int(not horizons or 0 in horizons)
        self._date, self._rows = self._round(rows, 0 if self._shift else period)
        has_date = (t for t in targets if self._date in t.columns[t.round_column].values)
        self._hub = next(has_date, first)
        if request.target is None and first.name != rows.series[0]:
            notes.append(
                f"{quoted(str(rows.series[0]))} is taken as the hub's {quoted(first.name)}."
            )

    def _error(self, problem: str) -> InputError:
        return InputError(self._where, problem)

    def _round(self, rows: Forecasts, earlier: float) -> tuple[str, Forecasts]:
        firsts = rows.keeping(rows.horizon == 1)
        pairs = sorted(set(zip(firsts.until.tolist(), firsts.time.tolist(), strict=True)))
        untils = {date_text(end - earlier): until for until, end in pairs}
        date = self._request.date or max(untils, default="")
        if date not in untils:
            problem = f"no forecast is for the round of {date}. {_nearest(date, untils)}"
            raise InputError("date", problem)
        rows = rows.keeping(rows.until == untils[date])
        backtest = self._report.backtest
        if lacking := [p for p in (backtest.places if backtest else ()) if p not in rows.place]:
            self._notes.append(f"There is no forecast for {some(lacking, 10)} in this round.")
        return date, rows

    def table(self) -> Table:
        hub = self._hub
        accepted = hub.columns.get("horizon", Accepted()).values
        if accepted:
            is_taken = np.isin(self._rows.horizon - self._shift, accepted)
            if not is_taken.any():
                theirs = some(list(map(str, accepted)))
                raise self._error(f"it takes only the horizons {theirs}. Raise fit.forecast.")
            if not is_taken.all():
                self._notes.append(f"The hub takes horizons up to {max(accepted)}, and no others.")
            self._rows = self._rows.keeping(is_taken)
        columns = {name: self._checked(name, self._column(name)) for name in hub.columns}
        levels, values = self._quantiles()
        by_row = {name: np.array(own, object).repeat(len(levels)) for name, own in columns.items()}
        return by_row | {
            "output_type": np.full(values.size, "quantile", object),
            "output_type_id": np.tile(levels, len(values)),
            "value": values.ravel(),
        }

    def _column(self, name: str) -> list[Any]:
        hub, rows = self._hub, self._rows
        accepted = hub.columns[name].values
        if name == "horizon":
            return list((rows.horizon - self._shift).tolist())
        if name in _ENDS:
            return list(map(date_text, rows.time))
        if name in _PLACES and (rows.place[0] or self._request.place):
            theirs = {code_of(str(each)): each for each in accepted}
            ours = (str(each or self._request.place) for each in rows.place.tolist())
            return [each if each in accepted else theirs.get(code_of(each), each) for each in ours]
        fixed = hub.keys | {hub.round_column: self._date}
        if name not in fixed and len(accepted) > 1 and name not in _PLACES:
            raise self._error(f"its tasks differ by {quoted(name)}, which these forecasts lack.")
        if name not in fixed and len(accepted) != 1 and name in _PLACES:
            raise InputError("place", "this fit has no places. Say which it is of.")
        return [fixed.get(name, next(iter(accepted), "NA"))] * len(rows.time)

    def _checked(self, name: str, ours: list[Any]) -> list[Any]:
        theirs = self._hub.columns[name]
        if theirs.values and (
            unknown := [x for x in dict.fromkeys(ours) if x not in theirs.values]
        ):
            if as_date(unknown[0]):
                near = _nearest(unknown[0], list(map(str, theirs.values)))
                raise self._error(f"it takes no {name} {unknown[0]}. {near}")
            remedy = "Leave it out with data.where" if name in _PLACES else "Check the hub"
            known = some(list(map(str, theirs.values)), 4)
            raise self._error(
                f"it takes no {name} {some(list(map(str, unknown)))}, only {known}. {remedy}."
            )
        is_fixed = name == self._hub.round_column or name in self._hub.keys
        if lacking := [str(x) for x in theirs.required or () if x not in ours and not is_fixed]:
            remedy = "Raise fit.forecast" if name == "horizon" else "Add it to the data"
            raise self._error(
                f"it requires the {name} {some(lacking)}, which is lacking. {remedy}."
            )
        return ours

    def _quantiles(self) -> tuple[list[float], np.ndarray]:
        hub = self._hub
        ours = [round(level, _DECIMALS) for level in stated_levels(self._report.config)]
        required, accepted = (
            [round(level, _DECIMALS) for level in levels]
            for levels in (hub.quantiles.required or (), hub.quantiles.values or ours)
        )
        kept = [at for at, level in enumerate(ours) if level in accepted]
        if not (kept and set(required) <= set(ours)):
            wanted = sorted(required or accepted)
            raise self._error(
                f"it takes other quantiles. Set fit.quantiles to {wanted}, and fit again."
            )
        if len(kept) < len(ours):
            self._notes.append(f"The hub takes {len(kept)} of the {len(ours)} quantiles.")
        values = self._rows.quantiles[:, kept]
        if values.max() > hub.limits.maximum or values.min() < hub.limits.minimum:
            raise self._error(
                f"{quoted(hub.name)} is from {hub.limits.minimum:g} to {hub.limits.maximum:g}, and "
                f"these go from {values.min():g} to {values.max():g}. Choose another target."
            )
        return [ours[at] for at in kept], values.round() if hub.limits.type == "integer" else values
