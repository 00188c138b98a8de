"""A fit's results in words, for the terminal and the app."""

import math

from epitui.config.data import TIME_KEYS
from epitui.fitting.report import Estimate, Interval, Report
from epitui.fitting.tables import rows_of, skill
from epitui.numerals import brief, day_text
from epitui.outputs.averted import is_averted
from epitui.outputs.curves import R_EFF
from epitui.readers.tables.source import counted


def digits_for(row: Estimate | Interval, value: float) -> int:
    """Enough to tell the ends of its interval apart."""
    width = row.upper - row.lower
    if not (0 < width < math.inf and value):
        return 4
    return min(max(math.floor(math.log10(abs(value) / width)) + 3, 3), 8)


def estimate_text(report: Report, row: Estimate | Interval) -> str:
    """A time has its date beside it."""
    value = row.estimate if isinstance(row, Estimate) else row.mean
    text = brief(value, digits_for(row, value))
    origin = _first_day(report, row)
    return f"{text} ({day_text(origin + value)})" if origin else text


def _first_day(report: Report, row: Estimate | Interval) -> float | None:
    """If the row is of a time, and the data have dates."""
    is_time = isinstance(row, Estimate) and TIME_KEYS.fullmatch(row.key)
    return report.timeline.first_day if is_time else None


def interval_text(row: Estimate | Interval, dated: Report | None = None) -> str:
    """An end at which the profile is still open is marked as going on.

    With the report, a time's ends are dates.
    """
    if math.isnan(row.lower):
        return ""
    opens = getattr(row, "is_open", (False, False))
    lower, upper = (brief(end, digits_for(row, end)) for end in (row.lower, row.upper))
    if origin := dated and _first_day(dated, row):
        lower, upper = day_text(origin + row.lower), day_text(origin + row.upper)
    return f"{'≤' if opens[0] else ''}{lower} to {'≥' if opens[1] else ''}{upper}"


def outcome_title(name: str) -> str:
    """Of a column of the scenarios."""
    if not is_averted(name):
        return name.replace("_", " ")
    what = name.removeprefix("averted").removeprefix("_total").lstrip("_") or "infections"
    return f"{what.replace('_', ' ')} averted"


def averted_rows(report: Report) -> list[tuple[str, str, Interval]]:
    """What each scenario after the first has less of: its title, the scenario, and how much."""
    return [
        (outcome_title(name), scenario, outcomes[name])
        for name in report.averted
        for scenario, outcomes in list(report.scenarios.items())[1:]
        if not math.isnan(outcomes[name].mean) or name == "averted"
    ]


def averted_span(report: Report) -> str:
    """Empty if the scenarios run until the outbreak is over."""
    limit = report.fitted_config.get("stop", {}).get("max_time")
    return "" if limit is None else f" up to {report.timeline.when(limit)}"


def _last_rt(report: Report) -> list[str]:
    """At the last fitted observation, if the model drifts."""
    times, by_name = report.trajectories
    if not (R_EFF in by_name and report.config.get("drift")):
        return []
    until = report.timeline.until
    lower, _, median, _, upper = by_name[R_EFF][:, abs(times - until).argmin()]
    return [f"Rt {median:.2f} ({lower:.2f} to {upper:.2f}) at {report.timeline.when(until)}"]


def headlines(report: Report, has_rt: bool = True) -> list[str]:
    """The most important first."""
    found = [report.verdict] if report.verdict else []
    if backtest := report.backtest:
        first = next((each for each in report.scores if each["baseline_wis"] > 0), None)
        found += [f"score {first['relative']:.2f} of the baseline's"] if first else []
        found += [f"95% bands held {first['coverage_95']:.0%}"] if first else []
        places, dates = counted(len(backtest.places), "place"), counted(len(backtest.dates), "date")
        return [*found, f"{places} at {dates}"]
    found += _last_rt(report) if has_rt else []
    if not math.isnan(report.log_likelihood):
        error = f" ±{report.log_likelihood_se:.2f}" if report.log_likelihood_se > 0 else ""
        found.append(f"log-likelihood {report.log_likelihood:,.2f}{error}")
        found += [] if math.isnan(report.aic) else [f"AIC {report.aic:,.1f}"]
    if report.infections and report.attack_ratio:
        share = brief(100 * report.attack_ratio.mean)
        when = report.timeline.when(report.timeline.until)
        found.append(f"{brief(report.infections.mean)} infected by {when} ({share}%)")
    if report.particles:
        found.append(f"{report.particles:,} particles")
    if report.step:
        found.append(f"step {report.step:g}")
    return found


def reproduction_text(report: Report) -> list[str]:
    """Rt, or else R0 if there is one."""
    found = (row for row in report.estimates if row.key == "r0" and math.isfinite(row.estimate))
    return _last_rt(report) or [
        f"fitted R0 {estimate_text(report, row)} ({interval_text(row)})".removesuffix(" ()")
        for row in found
    ]


def score_texts(report: Report) -> list[str]:
    return [
        f"Held out, {each['series']}: {each['coverage_95']:.0%} of {each['observations']:,} within "
        f"the 95% band; score {brief(each['wis'])}, against {brief(each['baseline_wis'] or 0)} for "
        "the baseline (lower is better)."
        for each in report.scores
    ]


def horizon_rows(report: Report) -> list[list[str]]:
    """A backtest's mean scores, with their headings."""
    rows = []
    for own in rows_of(skill(report)):
        if own["by"] == "horizon":
            whose = f", {own['series']}" * (len(report.scores) > 1)
            numbers = brief(own["wis"]), brief(own["baseline_wis"]), f"{own['relative']:.2f}"
            held = (f"{own[f'coverage_{band}']:.0%}" for band in (50, 95))
            rows.append([f"{own['value']}{whose}", *numbers, *held])
    header = ["horizon", "score", "baseline", "relative", "50% held", "95% held"]
    return [header, *rows] if rows else []
