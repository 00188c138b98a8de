"""A person opens case data, and marks what is to be estimated."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from epitui.config.data import INCIDENCE, Data
from epitui.config.dotted import set_values
from epitui.config.drift import DRIFT, FRACTION, path_key
from epitui.config.editing import dotted_values
from epitui.config.estimable import estimable_keys, usual_bounds
from epitui.config.fit import ESTIMATE
from epitui.config.schema import Changes, Config
from epitui.errors import InputError
from epitui.settings.messages import validated

if TYPE_CHECKING:
    from epitui.readers.cases.observations import Observations
    from epitui.readers.cases.periods import Observed

OF = "data.series.0.of"
CUMULATIVE = "data.series.0.cumulative"
_FORECAST_DAYS = 28
_USUAL_SD = 0.1
_USUAL_SPAN = 365


class CasePreview(NamedTuple):
    data: dict[str, Any]  # the section, with what was answered and guessed
    rows: Sequence[tuple[str, str]] = ()
    start: float = 0.0  # the latest at which a run covers all the observations
    total: float = 0.0
    error: InputError | None = None
    counts: "Observed | None" = None


def preview_cases(path: Path, answers: Changes) -> CasePreview:
    """`answers` are keys of `data`."""
    from epitui.readers.cases.observations import observations_of
    from epitui.readers.cases.report import described, previewed

    written = set_values({"data": {"path": str(path), "series": [{}]}}, answers)["data"]
    is_count = answers.get(OF, INCIDENCE) == INCIDENCE
    try:
        data = validated(Data, written, "data")
        observations = previewed(data, is_count)
        written["series"][0]["cumulative"] = observations.series[0].is_cumulative
        quiet = _without_quiet_start(observations)
        if data.first is not None:
            quiet = {} if "first" in quiet else quiet
        written = quiet | {key: value for key, value in written.items() if value is not None}
        data = validated(Data, written, "data")
        observations = observations_of(data, [is_count])
    except InputError as error:
        return CasePreview(written, error=error)
    (series,) = observations.series
    rows = described(data, observations, [is_count]).rows()
    if "first" in quiet:
        rows.append(("Note", "The zeros before the first case are left out; First date sets that."))
    total = series.values.sum() if is_count else series.values.max()
    return CasePreview(
        written, rows, float(series.since[0]), float(total), None, series if is_count else None
    )


def _without_quiet_start(observations: "Observations") -> dict[str, Any]:
    """The settings that begin with the first case, and that fix day 0 just before it."""
    (series,) = observations.series
    row = int((series.values > 0).argmax())
    if observations.origin is None:
        return {"first": float(series.times[row])} if row else {}
    first = {"first": observations.when(series.times[row])} if row else {}
    return {"origin": observations.when(series.since[row]), **first}


def with_cases(config: Config, found: CasePreview, people: float | None) -> dict[str, Any]:
    """With `people`, the model becomes equations for one population of so many."""
    changes: dict[str, object] = {} if "fit" in config.key_order() else {"model": "seir"}
    changes |= {"data": found.data, "start.time": found.start}
    if fit := config.get("fit"):
        changes |= dict.fromkeys(("fit.until", "fit.each", "fit.truth"))
        gone = (key for key in fit.estimate if key.startswith(("data.", f"{DRIFT}data.")))
        changes |= {ESTIMATE + key: None for key in gone}
    for name, drift in (config.get("drift") or {}).items():
        if FRACTION.fullmatch(name):
            changes[DRIFT + name] = None
        elif drift.values:  # that path was of other data
            changes[path_key(name)] = None
    if people is not None:
        changes |= {"population": {"kind": "single", "size": people}, "method": "ode", "sweep": {}}
    return changes


def proposal(config: Config, found: CasePreview, people: float) -> tuple[Changes, str]:
    """What the counts call for before any fit, and a sentence on it."""
    from epitui.fitting import patterns

    if (counts := found.counts) is None or "origin" not in found.data:
        return {}, ""
    period = counts.period
    changes: dict[str, Any] = {}
    reasons = []
    if period == 1 and patterns.has_weekly_pattern(counts.times, counts.values):
        changes["data.series.0.weekdays"] = True
        reasons.append("follow the days of the week, so Weekdays is on")
    span = float(counts.times[-1] - counts.since[0])
    is_constant = not (config.get("drift") or config.get("schedule") or config.get("inputs"))
    if is_constant and patterns.has_changed(counts.values, period, people):
        drift = patterns.usual_drift(config, period, span)
        has_forecast = getattr(config.get("fit"), "forecast", 0)
        changes |= drift | ({} if has_forecast or not drift else {"fit.forecast": _FORECAST_DAYS})
        reasons += ["show that transmission changed, so β drifts"] * bool(drift)
    text = f"The counts {'; and they '.join(reasons)}. F fits; u takes this back."
    return changes, text * bool(changes)


def toggled_drift(config: Any, name: str) -> Changes:
    """The edit that lets this parameter or share drift, or no longer."""
    if name in config.drift:
        marks = (key for key in marked(config) if key.rpartition(".")[0] == DRIFT + name)
        return {DRIFT + name: None} | {ESTIMATE + key: None for key in marks}
    if not config.get("data"):
        limit = config.stop.stated_limit
        return {DRIFT + name: {"sd": _USUAL_SD}, "stop.max_time": limit or _USUAL_SPAN}
    from epitui.fitting import patterns
    from epitui.fitting.series import comparison_of

    comparison = comparison_of(config)
    period = min(track.period for track in comparison.tracks)
    return patterns.usual_drift(config, period, comparison.until - config.start.time, name)


def without_data(config: Config) -> Changes:
    from epitui.populations.inputs import without_cases

    try:
        return without_cases(config)
    except InputError:  # they cannot be read, which may be why they go
        return {"data": None, "fit": None}


def origin_to_keep(config: Config) -> Changes:
    """Dated inputs count from day 0, so new cases must not move it."""
    kept: Any = without_data(config)["data"]
    return {"data.origin": kept["origin"]} if kept else {}


def marked(config: Config) -> list[str]:
    return list(config.get("fit").estimate) if config.get("fit") else []


def with_mark(
    config: Config, key: str, value: object, most: float | None, people: float
) -> dict[str, Any]:
    """The edit that has this key estimated, or no longer."""
    if key in marked(config):
        return {ESTIMATE + key: None}
    if value is None and key.startswith(DRIFT):
        raise InputError("", "A fit estimates this already, as it has no value.")
    if not isinstance(value, int | float):
        raise InputError("", "This has no value yet. Type a first guess, and press k again.")
    changes: dict[str, object] = {ESTIMATE + key: usual_bounds(config, key, value, most, people)}
    rival = {"r0": "parameters.beta", "parameters.beta": "r0"}.get(key)
    return changes | ({ESTIMATE + rival: None} if rival in marked(config) else {})


def ready_to_fit(config: Any, people: float) -> tuple[Changes, str]:
    """The edit that drops the marks of keys that are gone, or makes the usual ones; and why."""
    known = estimable_keys(config)
    gone = [key for key in marked(config) if key not in known]
    changes: dict[str, object] = {ESTIMATE + key: None for key in gone}
    if len(gone) < len(marked(config)):
        return changes, f"No longer estimated, as it is gone: {', '.join(gone)}." if gone else ""
    values = dotted_values(config)
    first = "r0" if config.r0 is not None else f"parameters.{next(iter(config.parameters))}"
    spreads = (key for key in known if key.endswith((".overdispersion", ".sd")))
    noises = (key for key in spreads if key.startswith("data."))
    for key in (first, "start.count", *noises):
        if key in known:
            changes[ESTIMATE + key] = usual_bounds(config, key, values[key], None, people)
    return changes, "Nothing was marked, so the usual fields are estimated. k marks others."


def with_timely_start(config: Any) -> tuple[Changes, str]:
    """The edit that begins the run with the events of the first reports, if it must; and why."""
    from epitui.fitting.series import comparison_of

    if not (config.fit and config.fit.estimates_first_cases) or "start.time" in marked(config):
        return {}, ""
    try:
        comparison = comparison_of(config)
    except InputError:  # the fit will say
        return {}, ""
    start = min(float(track.since[0]) for track in comparison.tracks) - config.data.lead
    is_late = any("start.time" in (each.remedy or ()) for each in comparison.warnings)
    # Knots that no report tells of would only be guessed at.
    knots = [(start - config.start.time) / each.every for each in config.drifting.values()]
    is_early = max(knots, default=0) > 1 and not (config.schedule or config.events)
    when = comparison.timeline.when(start)
    reason = f"The run now begins at {when}, in time for the infections behind the first reports."
    return ({"start.time": start}, reason) if is_late or is_early else ({}, "")


def with_whole_span(config: Any, filled_limit: float | None) -> tuple[Changes, str]:
    """A run that drifts needs a time limit, which is not to come before the forecast's end."""
    from epitui.fitting.series import comparison_of

    with suppress(InputError):  # the fit will say
        horizon = comparison_of(config).horizon
        limit = config.stop.stated_limit
        is_unchosen = limit in (None, filled_limit)
        if config.drifting and limit != horizon and (is_unchosen or limit < horizon):
            return {"stop.max_time": horizon}, ""
    return {}, ""


def other_columns(data: Data) -> list[tuple[str, str]]:
    """Those that may be a further series, each with its first values."""
    from epitui.readers.cases.counts import count_columns
    from epitui.readers.cases.shapes import columns_of, date_columns
    from epitui.readers.tables.source import some

    columns = columns_of(data)
    numeric = [] if date_columns(columns) else count_columns(columns, [])
    return [(columns.spelling(column), some(columns.cells[column])) for column in numeric]
