"""Tells a case file from others, and says what was understood of it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from epitui.config.data import Data
from epitui.config.table_reading import conditions_text
from epitui.errors import InputError
from epitui.readers.cases import headings
from epitui.readers.cases.observations import (
    Observations,
    answered,
    counts_or_totals,
    read_observations,
)
from epitui.readers.cases.periods import Observed
from epitui.readers.cases.shapes import columns_of, date_columns
from epitui.readers.tables import names
from epitui.readers.tables.archives import unpacked_size
from epitui.readers.tables.dates import mostly_dates
from epitui.readers.tables.numbers import mostly_numbers
from epitui.readers.tables.questions import Answers, asking_all
from epitui.readers.tables.report import Line, Report, listed
from epitui.readers.tables.source import counted, quoted
from epitui.readers.tables.totals import which_rows
from epitui.settings.messages import validated

_LARGEST_GUESSED = 2**24  # bytes; a larger network would be read twice
_OF_TIMES = ("times", "dates", "weeks", "dated")  # facts of a source


def looks_like_cases(path: str, reading: Mapping[str, Any]) -> bool:
    """`reading` are settings of the file, by their plain names."""
    if unpacked_size(Path(path), reading.get("member")) > _LARGEST_GUESSED:
        return False
    own = {key: value for key, value in reading.items() if key in ("member", "sheet", "encoding")}
    with suppress(InputError):
        columns = columns_of(validated(Data, {"path": path, **own}))
        dated = [column for column, cells in enumerate(columns.cells) if mostly_dates(cells)]
        header = columns.header
        others = [name for column, name in enumerate(header) if column not in dated]
        if names.names_ends(others) or not header:
            return False
        is_of_cases = bool(names.named(header, headings.CASES))
        if dated or date_columns(columns):
            return is_of_cases or not (dated and names.names_places(header))
        if any(names.says(name, names.WEEK) for name in header):
            return is_of_cases or len(header) == 2 or bool(names.named(header, headings.YEAR))
        has_times = bool(names.exactly_named(header, (*names.TIME, "days")))
        has_times |= is_of_cases and bool(names.exactly_named(header, headings.YEAR))
        return has_times and (is_of_cases or len(header) == 2)
    return False


def previewed(data: Data, is_count: bool) -> Observations:
    """Of one series. Nobody has chosen this reading yet, so its lesser doubts are asked too."""

    def read(answers: Answers) -> Observations:
        own = answered(data, answers)
        _ask_which_place(own)
        observations = read_observations(own, [is_count])
        if observations.totals:
            raise counts_or_totals(observations.source, observations.series[0].name, 0)
        return observations

    return asking_all(read)


def _ask_which_place(data: Data) -> None:
    """Of a wide table whose rows would all be added up."""
    if data.where or data.duplicates == "sum":
        return
    columns = columns_of(data)
    dated = date_columns(columns)
    labels = [
        c for c in columns.usable() if c not in dated and not mostly_numbers(columns.cells[c])
    ]
    if dated and labels and len(columns.lines) > 1:
        column = max(labels, key=lambda each: sum(map(bool, columns.cells[each])))
        asked = which_rows(columns, [column], f"has {len(columns.lines):,} rows, which differ")
        raise columns.source.question(
            f"{asked.problem} Or set duplicates to 'sum'.",
            [*asked.choices, columns.source.choice("Add them all up", {"duplicates": "sum"})],
        )


def described(data: Data, observations: Observations, are_counts: Sequence[bool]) -> Report:
    source = observations.source
    facts = dict(source.facts)
    shape = facts.pop("shape", "a row for each time")
    lines = [("Shape", shape)]
    if data.where:
        lines.append(("Rows", conditions_text(data.where)))
    times = [facts.pop("time", "the headings"), *_about_times(facts)]
    lines.append(("Time", "; ".join(times) + ("" if observations.origin else ", as numbers")))
    series = [
        _facts(observations, *each) for each in zip(observations.series, are_counts, strict=True)
    ]
    for own in series:
        lines += _lines(own)
    counts = source.line_log.counts()
    lines += [("Read as", listed(facts))] * bool(facts) + [("Lines", str(counts))]
    origin = observations.origin and observations.origin.isoformat()
    found = {"format": "cases", "shape": shape, "origin": origin, "series": series}
    return Report(lines, found | {"file": source.facts, "lines": asdict(counts)}, source.notes)


def _about_times(facts: dict[str, str]) -> list[str]:
    """Takes them out of the facts."""
    found = {name: facts.pop(name) for name in _OF_TIMES if name in facts}
    return [f"{text} weeks" if name == "weeks" else text for name, text in found.items()]


def _facts(observations: Observations, series: Observed, is_count: bool) -> dict[str, Any]:
    def period(row: int) -> str:
        since, time = series.since[row], series.times[row]
        if observations.origin and is_count and time - since > 1:
            return f"{observations.when(since + 1)}/{observations.when(time)}"
        return observations.when(time)

    return {
        "name": series.name,
        "column": series.heading or None,
        "kind": "totals" if series.is_cumulative else "counts" if is_count else "levels",
        "values": len(series.times),
        "first": period(0),
        "last": period(-1),
        "period": series.period,
        "total": float(series.values.sum()) if is_count else None,
        "most": float(series.values.max()),
        "gaps": series.gaps,
        "negatives": series.negatives,
    }


def _lines(facts: Mapping[str, Any]) -> list[Line]:
    column = (
        f", column {quoted(facts['column'])}"
        if facts["column"] not in (None, facts["name"])
        else ""
    )
    span = f"from {facts['first']} to {facts['last']}"
    kind = {
        "counts": f"counts, mostly at intervals of {facts['period']:.3g}",
        "totals": "running totals, whose increments are the counts",
        "levels": "levels, each at its time",
    }[facts["kind"]]
    total = "" if facts["total"] is None else f"{facts['total']:,.10g} in all, "
    lines = [
        ("Series", f"{facts['name']}{column}: {counted(facts['values'], 'value')} {span}"),
        ("Values", f"{kind}; {total}at most {facts['most']:,.10g}"),
    ]
    if facts["gaps"]:
        lines.append(("Gaps", f"{counted(facts['gaps'], 'time')} without a value"))
    if facts["negatives"]:
        lines.append(("Negative", counted(facts["negatives"], "value")))
    return lines
