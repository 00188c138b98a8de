"""python -m docs.generate: rewrites the parts of the manual that come from the code."""

import inspect
import re
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

from pydantic.fields import FieldInfo

from epitui import limits
from epitui.config import builtin, families, schedule
from epitui.config.backtest import Each
from epitui.config.best import Best
from epitui.config.data import Data, Delay, Series
from epitui.config.drift import Drift
from epitui.config.fit import Estimated, Fit
from epitui.config.groups import Groups
from epitui.config.individuals import FirstCases, Immunise, IndividualParameters
from epitui.config.inputs import Input
from epitui.config.lattice import LatticeParameters
from epitui.config.parsing import parse_config
from epitui.config.schema import Range
from epitui.config.table_reading import TableReading
from epitui.engine.compartments.change_outputs import outputs_of_change
from epitui.engine.compartments.outputs import (
    final_of,
    peak_of,
    peak_of_defined,
    peak_of_transition,
    total_of,
)
from epitui.engine.registry import engine_for
from epitui.language.table import ModelTable, Transition
from epitui.settings.fields import declared
from epitui.settings.messages import number_text, shown
from epitui.settings.section import Section
from epitui.ui.commands import COMMANDS, MOVING_KEYS

FOLDER = Path(__file__).parent
_SECTIONS = {
    "`parameters` of the lattice": LatticeParameters,
    "`parameters` of `individuals`": IndividualParameters,
    **{f"`population` of kind `{kind}`": each for kind, each in families.all_populations().items()},
    "`groups`": Groups,
    "An input in `inputs`": Input,
    "A drift in `drift`": Drift,
    "`start`": schedule.Start,
    "`start` of `individuals`": FirstCases,
    "`immunise`": Immunise,
    "`stop`": schedule.Stop,
    "`quarantine`": schedule.Quarantine,
    "A change in `schedule`": schedule.Change,
    "An event in `events`": schedule.Event,
    "`data`": Data,
    "A series in `data.series`": Series,
    "A series' `delay` or `backfill`": Delay,
    "`fit`": Fit,
    "A key in `fit.estimate`": Estimated,
    "`fit.each`": Each,
    "Reading a file, in `population`, `groups` and `data`": TableReading,
    "A range in `sweep`": Range,
    "`best`": Best,
    "A table as `model`": ModelTable,
    "A transition of a table": Transition,
}


def _key_row(name: str, info: FieldInfo, default: str) -> str:
    setting = declared(name, info, None)
    span = "" if name == "version" else setting.range_text
    values = "; ".join(filter(None, [span, setting.unit]))
    meaning = (info.description or "").replace("|", "\\|")
    return f"| `{info.alias or name}` | {default} | {values} | {meaning} |"


def _default(info: FieldInfo) -> str:
    if isinstance(info.default, list) and info.default:
        return "`[{}]`"
    return "required" if info.is_required() else f"`{shown(info.default)}`"


def _heading(title: str, section: type[Section]) -> Iterator[str]:
    yield f"### {title}\n\n{(section.__doc__ or '').splitlines()[0]}\n"
    yield "| key | default | values | meaning |\n|---|---|---|---|"


def _top_level() -> Iterator[str]:
    yield from _heading("Top level", families.FAMILIES[0])
    for key in families.all_keys():
        info = next(each.model_fields[key] for each in families.FAMILIES if key in each.key_order())
        is_section = info.default is None
        yield _key_row(key, info, "" if is_section else _default(info))
    yield ""


def config_reference() -> Iterator[str]:
    yield "### `parameters` of the built-in models\n\n| model | defaults |\n|---|---|"
    for model in builtin.descriptions():
        defaults = builtin.default_parameters(model).items()
        yield f"| `{model}` | {', '.join(f'`{name}` {value:g}' for name, value in defaults)} |"
    yield ""
    yield from _top_level()
    for title, section in _SECTIONS.items():
        yield from _heading(title, section)
        for name, info in section.model_fields.items():
            if name != "kind" and name in inspect.get_annotations(section):
                yield _key_row(name, info, _default(info))
        yield ""
    yield "## Limits\n\n| what | at most |\n|---|--:|"
    counts = {
        "The lattice's side": limits.LATTICE_SIDE,
        "Patches": limits.PATCHES,
        "Links": limits.LINKS,
        "People in a patch": limits.PATCH_SIZE,
        "Sweep points": limits.SWEEP_POINTS,
        "Scenarios": limits.SCENARIOS,
        "Replicates at a point": limits.REPLICATES,
        "Compartments": limits.COMPARTMENTS,
        "Compartments with their stages": limits.STAGES,
        "Groups": limits.GROUPS,
        "Equations in a patch: those stages × groups": limits.EQUATIONS,
        "Times × patches × compartments in `patch_series`": limits.PATCH_SERIES,
        "Layers of contacts": limits.LAYERS,
        "Transitions": limits.TRANSITIONS,
        "Definitions": limits.DEFINITIONS,
        "Characters in an expression": limits.EXPRESSION_LENGTH,
        "Depth of brackets, or of definitions": limits.EXPRESSION_DEPTH,
        "Operations in a table": limits.OPERATIONS,
        "Scheduled changes": limits.SCHEDULE_CHANGES,
        "Events": limits.EVENTS,
        "Changes and events with a condition": limits.TRIGGERS,
        "Events, with their repeats": limits.OCCURRENCES,
        "Rows of `times`": limits.ROWS,
        "Series of observations": limits.SERIES,
        "Observations": limits.OBSERVATIONS,
        "Inputs": limits.INPUTS,
        "Times × patches × groups of an input": limits.INPUT_VALUES,
        "Knots of a drift": limits.KNOTS,
        "Uncertain keys": limits.UNCERTAIN,
        "Keys that a fit estimates": limits.ESTIMATES,
        "Fits of a backtest: places × dates": limits.FITS,
        "Quantiles of a forecast": limits.QUANTILES,
        "A config file, in MB": limits.CONFIG_BYTES >> 20,
        "An input file, unpacked, in MB": limits.INPUT_BYTES >> 20,
    }
    yield from (f"| {what} | {number_text(count)} |" for what, count in counts.items())


def summary_reference() -> Iterator[str]:
    yield "| column | meaning |\n|---|---|"
    yield "| `replicates` | How many are finished. |"
    meanings = {}
    endemic = {"model": "sis", "population": {"kind": "lattice"}, "stop": {"max_time": 1}}
    for config in (*({"model": model} for model in families.model_names()), endemic):
        outputs = engine_for(parse_config(config)).outputs
        meanings |= {output.name: output.meaning for output in outputs}
    for name in [name for name in meanings if re.fullmatch("(final|peak)_[A-Z]", name)]:
        del meanings[name]
    meanings |= {
        each.name: each.meaning for each in (final_of("X"), peak_of("X"), total_of("NAME"))
    }
    for peak, name in ((peak_of_transition, "NAME"), (peak_of_defined, "DEFINED")):
        meanings[f"peak_{name}"] = peak(name, f"peak_{name}").meaning
    meanings |= {each.name: each.meaning for each in outputs_of_change("NAME", is_triggered=True)}
    yield from (f"| `{name}` | {meaning} |" for name, meaning in meanings.items())


def key_reference() -> Iterator[str]:
    yield "| key | does |\n|---|---|"
    yield from (f"| `{key}` | {meaning} |" for key, meaning in MOVING_KEYS)
    for group, commands in groupby(COMMANDS, lambda command: command.group):
        yield f"| **{group}** | |"
        for command in commands:
            key = f"`{command.key}`" if command.key else "palette"
            yield f"| {key} | {command.description} |"


def pages() -> dict[Path, str]:
    """Each page as it should be."""
    found = {}
    references = {
        "commands.md": summary_reference(),
        "config.md": config_reference(),
        "keys.md": key_reference(),
    }
    for name, lines in references.items():
        before, _, after = re.split(
            "<!-- /?generated -->", (FOLDER / name).read_text(encoding="utf-8")
        )
        body = "\n".join(["<!-- generated -->", *lines, "<!-- /generated -->"])
        found[FOLDER / name] = before + body + after
    return found


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
