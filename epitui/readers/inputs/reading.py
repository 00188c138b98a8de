"""An input's file gives values over time for the model's own patches and groups."""

from dataclasses import asdict, dataclass

import numpy as np

from epitui.arrays import Floats
from epitui.config.inputs import Input, Use
from epitui.config.table_reading import conditions_text
from epitui.errors import Question
from epitui.readers.cases import headings
from epitui.readers.cases.periods import usual_gap
from epitui.readers.cases.report import about_times
from epitui.readers.inputs.periods import AMOUNTS, Periods
from epitui.readers.inputs.shapes import Axes, Grid, read_grid
from epitui.readers.tables import names
from epitui.readers.tables.report import Report, listed
from epitui.readers.tables.source import Source, counted, quoted, some

_MOST_FALLS = 0.05  # of a running total's rises, so many may be corrections
KINDS = {
    "amounts": "amounts, each spread over its row's period",
    "totals": "running totals, whose increments are spread over their periods",
    "levels": "levels, taken literally",
    "percent-change": "changes in percent, so that −40 is 0.6",
}
_ANSWERS = {
    "amounts": "Amounts that are new in each row, such as doses",
    "totals": "Running totals",
    "levels": "Levels or factors, taken as they are",
    "percent-change": "Changes in percent: −40 is 0.6",
}


@dataclass(frozen=True, eq=False)
class Reading:
    source: Source
    settings: Input
    kind: str  # one of KINDS
    has_dates: bool
    edges: Floats  # a row holds from one to the next; dates are as `date.toordinal` counts
    values: Floats  # row × patch × group; an axis that the file lacks has the length 1
    report: Report
    heading: str


def read_input(settings: Input, section: str, axes: Axes, use: Use | None) -> Reading:
    """Raises the first Question that it meets. A preview has no `use`, and asks more."""
    grid = read_grid(settings, section, axes)
    kind = _kind(grid, settings, use)
    are_doses = names.says(f"{grid.heading} {section}", headings.DOSES)
    adds_up = kind in AMOUNTS or bool(not kind and use and use.in_flow and are_doses)
    if not (kind or adds_up or axes.groups.are_own(grid.groups)):
        problem = f"its ages ({some(grid.groups)}) are not the model's {axes.groups}."
        advice = "Amounts are added up or shared, and levels are averaged."
        raise _which_kind(grid, f"{problem} {advice}", "amounts", "levels")
    kind = kind or "levels"
    if kind in AMOUNTS and settings.between == "linear":
        raise grid.source.question(
            f"has {kind}, which a line between the rows would not keep. Set between to 'step', or "
            "values to 'levels'.",
            [grid.source.choice("Spread each evenly over its period", {"between": "step"})],
        )
    edges, values, period = Periods(grid, settings, kind, use.unsigned if use else "").rows()
    values = values.reshape(-1, *grid.values.shape[1:])
    if axes.groups.labels is not None:
        values = _for_the_model(grid, values, settings, axes, adds_up)
    if settings.between == "linear":
        edges = edges[:-1]
    report = _report(grid, settings, kind, edges, values, period)
    return Reading(grid.source, settings, kind, grid.has_dates, edges, values, report, grid.heading)


def _kind(grid: Grid, settings: Input, use: Use | None) -> str:
    """Empty if nothing says."""
    if settings.values != "auto":
        return settings.values
    if use and not use.in_flow:
        return ""
    heading = grid.heading
    if headings.says_cumulative(heading):
        return "totals"
    is_level = names.says(heading, headings.CONDITIONS)
    is_hinted = names.says(heading, (*headings.MAYBE_CUMULATIVE, "vaccinated"))
    may_ask = use is None or (is_hinted and settings.path)
    if may_ask and not is_level and headings.says_cumulative(heading) is None and _rises(grid):
        problem = f"{quoted(heading) if heading else 'it'} seldom or never falls."
        raise _which_kind(grid, problem, "totals", "amounts", "levels")
    are_doses = names.says(heading, headings.DOSES) and not is_level
    is_of_periods = grid.days.any() or names.says(heading, ("weekly", "monthly", "week", "month"))
    is_per_day = names.says(heading, ("daily", "day")) and usual_gap(grid.times) > 1
    if are_doses and not is_per_day and (use is None or is_of_periods):
        return "amounts"
    if use:
        return ""
    is_percent = "%" in heading or names.says(heading, ("percent", "pct", "change"))
    if is_level and not is_percent:
        return "levels"
    likeliest = "percent-change" if is_percent else "levels" if is_per_day else "amounts"
    order = sorted(_ANSWERS, key=lambda each: each != likeliest)
    raise _which_kind(grid, "has values that may mean several things.", *order)


def _rises(grid: Grid) -> bool:
    steps = np.diff(grid.values, axis=0)
    rises, falls = (steps > 0).sum(), (steps < 0).sum()
    return bool(len(grid.times) > 3 and rises > 1 and falls < _MOST_FALLS * rises)


def _which_kind(grid: Grid, problem: str, *kinds: str) -> Question:
    choices = [grid.source.choice(_ANSWERS[kind], {"values": kind}) for kind in kinds]
    return grid.source.question(
        f"{problem} Set values to {' or '.join(map(quoted, kinds))}.", choices
    )


def _for_the_model(
    grid: Grid, values: Floats, settings: Input, axes: Axes, adds_up: bool
) -> Floats:
    source = grid.source
    given = (~np.isnan(grid.values).all(axis=0)).astype(float)
    if grid.groups:
        people = axes.groups.people(grid.groups, source)
        shares = people / people.sum(axis=1, keepdims=True) if adds_up else people
        values, given = values @ shares, given @ shares
        if not adds_up:
            values /= np.where(given > 0, given, 1)
        if not axes.groups.are_own(grid.groups):
            how = "added up, or shared by size" if adds_up else "averaged by size"
            source.note(f"its ages ({some(grid.groups)}) are {how}, for the {axes.groups}.")
    if grid.patches:
        places = np.full(len(axes.patches.labels or ()), -1)
        places[[axes.patches.places[label] for label in grid.patches]] = range(len(grid.patches))
        values, given = values[:, places], given[places] * (places >= 0)[:, None]
    if given.all():
        return values
    patch, group = np.argwhere(given == 0)[0]
    lacking = [
        f"the {axis.noun} {quoted((axis.labels or ())[at])}"
        for axis, at, labels in zip(axes, (patch, group), (grid.patches, grid.groups), strict=True)
        if labels
    ]
    more = f", nor for {(given == 0).sum() - 1:,} more" if (given == 0).sum() > 1 else ""
    problem = f"has no value for {' and '.join(lacking)} of the model{more}"
    if settings.missing_labels == "auto":
        answers = {"They get 0": "zero"} | ({} if adds_up else {"They get 1, as a factor": "one"})
        raise source.question(
            f"{problem}. Add them, or set missing_labels to "
            f"{' or '.join(map(quoted, answers.values()))}.",
            [source.choice(label, {"missing_labels": each}) for label, each in answers.items()],
        )
    source.note(f"{problem}; taken as {settings.missing_labels}.")
    return np.where(given > 0, values, float(settings.missing_labels == "one"))


def _report(
    grid: Grid, settings: Input, kind: str, edges: Floats, values: Floats, period: float
) -> Report:
    source = grid.source
    facts = dict(source.facts)
    shape = facts.pop("shape")
    is_day = grid.has_dates and settings.between == "step"
    first, last = grid.when(edges[0]), grid.when(edges[-1] - is_day)
    span = f"{counted(len(values), 'row')} from {first} to {last}, "
    span += f"the last for {period:.3g}" if settings.period else f"mostly {period:.3g} apart"
    lines = [("Shape", shape)]
    lines += [("Rows", conditions_text(settings.where))] if settings.where else []
    lines.append(("Time", "; ".join([span, *about_times(facts)])))
    for title, labels in (("Patches", grid.patches), ("Groups", grid.groups)):
        lines += [(title, f"{len(labels):,}: {some(labels, 6)}")] if labels else []
    total = float(np.diff(edges) @ values.sum(axis=(1, 2))) if kind in AMOUNTS else None
    extent = f"from {values.min():,.6g} to {values.max():,.6g}"
    if total is not None:
        extent = f"{total:,.10g} in all, {extent} in a unit of time"
    counts = source.line_log.counts()
    lines.append(("Values", f"{KINDS[kind]}; {extent}"))
    lines += [("Read as", listed(facts))] * bool(facts) + [("Lines", str(counts))]
    found = {"format": "input", "shape": shape, "values": kind, "rows": len(values), "total": total}
    found |= {"first": first, "last": last, "period": period}
    found |= {"least": float(values.min()), "most": float(values.max())}
    found |= {"patches": len(grid.patches), "groups": list(grid.groups)}
    return Report(lines, found | {"file": source.facts, "lines": asdict(counts)}, source.notes)
