"""The `inputs` section names values that change over time, as a file or a table gives them."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, Literal, NamedTuple

from epitui import limits
from epitui.config.data import Data, InlineTable
from epitui.config.schedule import Change
from epitui.config.schema import Config
from epitui.config.table_reading import (
    TABLE_SETTINGS,
    ColumnList,
    Ignore,
    Repeats,
    TableReading,
    reading_setting,
)
from epitui.errors import InputError
from epitui.language.expressions import parse_expression, takes_one
from epitui.language.table import ModelTable
from epitui.settings.fields import Setting, section_settings
from epitui.settings.section import Whole, setting


def _as_for_cases(name: str) -> Any:
    return copy.copy(Data.model_fields[name])


class Input(TableReading):
    """A value over time. Its name may stand in any expression, and for a change's amount."""

    path: str | None = setting(None, "File", "A table of its values.", path=True, sparse=True)
    table: InlineTable = _as_for_cases("table")
    column: ColumnList = setting(
        None,
        "Column",
        "The column of its values, or a list with one for each group or patch. It may be left out "
        "where that is plain.",
        sparse=True,
    )
    values: Literal["auto", "levels", "amounts", "totals", "percent-change"] = setting(
        "auto",
        "Values are",
        "Levels are taken literally. Amounts are spread over their row's period, and so are the "
        "increments of running totals. A percent change of −40 is 0.6. Auto is literal, unless "
        "the heading of a flow's input says otherwise.",
        sparse=True,
    )
    share: Literal["auto", "each", "size", "oldest-first"] = setting(
        "auto",
        "Shared out",
        "Among groups or patches that the file does not tell apart: each has the whole value, or "
        "they share it by size, or the oldest have it first. Auto is each, but asks about a "
        "file's amounts.",
        sparse=True,
    )
    uptake: float = setting(
        1.0,
        "Uptake",
        "With `oldest-first`, the share of a group's size that it gets before the next one's turn.",
        nudge=0.05,
        sparse=True,
        ge=0,
        le=1,
    )
    between: Literal["step", "linear"] = setting(
        "step", "Between rows", "A value holds until the next row, or leads to it in a line."
    )
    outside: Literal["hold", "zero", "yearly"] | None = setting(
        None,
        "Outside rows",
        "What holds before the first row and after the last. With `yearly`, dated rows come again "
        "in every year. It is asked for if a run goes there.",
        sparse=True,
    )
    by: ColumnList = reading_setting(
        None, "Label columns", "The columns that name each row's group and patch."
    )
    time: ColumnList = _as_for_cases("time")
    dates: Literal["auto", "day-first", "month-first"] = _as_for_cases("dates")
    time_format: str = _as_for_cases("time_format")
    weeks: Literal["auto", "iso", "mmwr"] = _as_for_cases("weeks")
    year: Whole | None = _as_for_cases("year")
    season_start: Whole | None = _as_for_cases("season_start")
    dated: Literal["auto", "start", "end"] = reading_setting(
        "auto",
        "Dated by",
        "Which end of its period a row's time is. Auto is the start, unless the heading says end "
        "or the values are running totals.",
    )
    period: float | None = reading_setting(
        None,
        "Period",
        "The usual time between rows, for which the last holds; by default, the commonest.",
        unit="units of time",
        nudge="ladder",
        ge=1e-9,
        le=1e12,
    )
    absent: Literal["auto", "hold", "line", "zero"] = reading_setting(
        "auto",
        "Gaps",
        "For an empty cell, or a time that regular rows leave out: the value before, a line "
        "between its neighbours, or zero. Auto asks.",
    )
    negatives: Literal["auto", "merge", "zero"] = reading_setting(
        "auto",
        "Negative values",
        "They are taken back from the amounts before, or are zero. Auto asks, unless the model "
        "can use them, as it can a temperature.",
    )
    duplicates: Repeats = _as_for_cases("duplicates")
    unsorted: Literal["auto", "sort"] = reading_setting(
        "auto", "Unsorted rows", "Times that neither rise nor fall: an error (auto), or sorted."
    )
    extra_labels: Ignore = reading_setting(
        "auto", "Unknown labels", "Those that are no group or patch: an error (auto), or left out."
    )
    missing_labels: Literal["auto", "zero", "one"] = reading_setting(
        "auto", "Without rows", "The value of a group or a patch that the file lacks. Auto asks."
    )

    def unused(self) -> set[str]:
        unused = {"table"} if self.path else {"table", "path", *TABLE_SETTINGS} - {"where"}
        return unused if self.share == "oldest-first" else unused | {"uptake"}


def input_settings(inputs: Mapping[str, Input], is_divided: bool) -> Iterator[Setting]:
    """`is_divided` tells whether there are groups or patches."""
    for name, own in inputs.items():
        for each in section_settings(own, f"inputs.{name}", f"Input {name}"):
            if is_divided or not each.key.endswith(".share"):
                yield replace(each, unset="auto")


def check_inputs(config: Config) -> None:
    inputs: Mapping[str, Input] = config.get("inputs")
    if len(inputs) > limits.INPUTS:
        problem = f"there are {len(inputs):,}, over the limit of {limits.INPUTS:,}. Use fewer."
        raise InputError("inputs", problem)
    estimated = getattr(config.get("fit"), "estimate", ())
    varied = {*config.sweep, *estimated, *(config.get("uncertain") or ())}
    if config.has_place_sizes:
        varied.add("population.size")
    for name, own in inputs.items():
        key = f"inputs.{name}"
        if (own.path is None) == (own.table is None):
            raise InputError(f"{key}.path", "an input needs a `path` or a `table`. Give it one.")
        if own.share == "oldest-first" and "population.size" in varied:
            problem = "the turns are worked out beforehand, from one population.size."
            raise InputError(f"{key}.share", f"{problem} Vary that in scenarios, or use 'size'.")


class Use(NamedTuple):
    """How a model uses an input."""

    in_flow: bool
    unsigned: str  # what it would make negative, if anything


def use_of(name: str, table: ModelTable, schedule: Sequence[Change]) -> Use:
    in_flows, factors = _uses(table.identity)
    changes = [each for each in schedule if name in (each.value, each.factor)]
    in_flow = name in in_flows or any(c.parameter in in_flows for c in changes if c.value == name)
    return Use(in_flow, changes[0].parameter if changes else factors.get(name, ""))


@lru_cache(maxsize=32)
def _uses(identity: str) -> tuple[set[str], dict[str, str]]:
    """The names in a table's flows; and the rate or the flow of which each is a plain factor."""
    table = ModelTable.model_validate_json(identity)
    defined: dict[str, tuple[set[str], set[str] | None]] = {}

    def parts(written: str | float) -> tuple[set[str], set[str] | None]:
        """Its names, and those whose sign is its own; None if something else may turn that."""
        named: set[str] = set()
        stack: list[set[str] | None] = []
        for step in parse_expression(str(written)):
            if step.kind == "name" and step.text in table.define:
                if step.text not in defined:
                    defined[step.text] = parts(table.define[step.text])
                named |= defined[step.text][0]
                stack.append(defined[step.text][1])
            elif step.kind in ("name", "number"):
                named.add(step.text)
                stack.append({step.text})
            elif takes_one(step.text):
                stack[-1] = None
            else:
                stack[-2:] = [_factors(step.text, *stack[-2:])]
        return named, stack[0]

    found = [(move, *parts(move.written)) for move in table.moves]
    in_flows = {name for move, named, _ in found if move.is_flow for name in named}
    return in_flows, {name: move.what for move, _, factors in found for name in factors or ()}


def _factors(operation: str, left: set[str] | None, right: set[str] | None) -> set[str] | None:
    if operation == "min":
        return (left or set()) | (right or set()) or None
    if left is None or right is None:
        return None
    return {"*": left ^ right, "/": left ^ right, "+": set[str]()}.get(operation)
