"""What each tab can show of a run, as one list for the picker, the palette and `v`."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from epitui.charts.distributions import distribution_choices
from epitui.charts.sensitivity import response_labels, shown_response
from epitui.charts.sweeps import output_choices, shown_output
from epitui.charts.time_columns import column_choices, inputs_of
from epitui.engine.protocol import Engine
from epitui.outputs.averted import avertable, averted_column, totals
from epitui.outputs.summary import offered
from epitui.session.view import View

WHOLE_Y: Mapping[str, object] = {"least_people": 0.0, "most_people": None}


class OutputChoice(NamedTuple):
    label: str
    changes: Mapping[str, object]  # to the view
    is_shown: bool
    hint: str = ""
    is_in_round: bool = True  # of `v`, which must stay short


def _over_time(engine: Engine, view: View) -> Iterator[OutputChoice]:
    has_data = bool(engine.config.get("data"))
    has_groups = engine.config.get("groups") is not None
    shown = view.curves, view.column if view.curves == "column" else view.compartment, view.by_group

    def choice(
        label: str, curves: str, name: str | None = None, by_group: bool = False
    ) -> OutputChoice:
        changes = {"curves": curves, "by_group": by_group, "people_level": None, **WHOLE_Y}
        changes |= {"compartment": name}
        changes |= {"column": name, "compartment": None} if curves == "column" else {}
        changes |= {"data": False} if has_data else {}
        is_shown = (curves, name, by_group) == shown and not (has_data and view.data)
        is_detail = curves == "column" and (by_group or name in engine.compartments)
        return OutputChoice(label, changes, is_shown, is_in_round=not is_detail)

    if has_data:
        yield OutputChoice("the data, and the model's", {"data": True}, view.data)
    yield choice(f"the infected, {engine.charts.infected_label}", "infected")
    if has_groups:
        yield choice("the infected, by group", "infected", by_group=True)
    yield choice("every compartment", "compartments")
    columns = column_choices(engine, view.period)
    yield from (choice(label, "column", name) for name, label in columns.items())
    by_group = *engine.counts, *engine.observed, *inputs_of(engine), *engine.compartments
    for name in by_group if has_groups else ():
        yield choice(f"{columns[name]}, by group", "column", name, by_group=True)
    if engine.charts.has_patch_curves:
        yield choice("a panel for each patch", "patches")
        yield from (choice(f"{n} in each patch", "patches", n) for n in engine.compartments)


def _meaning(engine: Engine, output: str) -> str:
    """Of the compartment that it is about."""
    return engine.compartments.get(output.partition("_")[2], "")


def _of_sweep(engine: Engine, view: View) -> Iterator[OutputChoice]:
    shown, _ = shown_output(engine, view)
    for name, label in output_choices(engine).items():
        yield OutputChoice(label, {"output": name}, name == shown, _meaning(engine, name))


def _of_scenarios(engine: Engine, view: View) -> Iterator[OutputChoice]:
    """A column that is chosen again is taken away."""
    for output in offered(engine, engine.outputs):
        is_shown = output.name in view.columns
        others = [name for name in view.columns if name != output.name]
        columns = others if is_shown else [*others, output.name]
        hint = "shown; this takes it away" if is_shown else _meaning(engine, output.name)
        yield OutputChoice(output.title, {"columns": columns}, False, hint)
    for name, counted in avertable(engine.outputs).items():
        hint = "shown" if name == view.averted else ""
        yield OutputChoice(f"{counted} averted", {"averted": name}, False, hint)


def _of_distributions(engine: Engine, view: View) -> Iterator[OutputChoice]:
    for name in distribution_choices(engine):
        stays_log = view.log_chance and name in ("duration", "radius")
        changes = {"distribution": name, "log_bins": None, "log_chance": stays_log}
        yield OutputChoice(name.replace("_", " "), changes, name == view.distribution)


def of_sensitivity(
    engine: Engine, view: View, baseline: Engine | None = None
) -> Iterator[OutputChoice]:
    shown = shown_response(engine, view, baseline)
    averted = {averted_column(each.outcome): name for name, each in totals(engine.outputs).items()}
    for name, label in response_labels(engine, baseline).items():
        # What is averted is chosen once, for the status line and the scenarios' table too.
        changes = {"sensitivity": "", "averted": averted[name]} if name in averted else {}
        is_in_round = averted.get(name, view.averted) == view.averted or name == shown
        yield OutputChoice(label, changes or {"sensitivity": name}, name == shown, "", is_in_round)
    if engine.config.sobol:
        index, title = ("sobol", "Sobol indices") if view.index == "prcc" else ("prcc", "PRCC")
        yield OutputChoice(f"the same, by {title}", {"index": index}, False, is_in_round=False)


def _of_map(engine: Engine, view: View) -> Iterator[OutputChoice]:
    for name in engine.charts.layers or ["state"]:
        yield OutputChoice(name, {"layer": name}, name == view.layer)


# By tab: the list's title, and its choices.
CHOICES: dict[str, tuple[str, Callable[[Engine, View], Iterator[OutputChoice]]]] = {
    "time": ("Plot over time", _over_time),
    "scenarios": ("Compare scenarios by", _of_scenarios),
    "sweep": ("Plot over the sweep", _of_sweep),
    "distributions": ("Distribution of", _of_distributions),
    "sensitivity": ("Rank the uncertain keys for", of_sensitivity),
    "map": ("Colour the map by", _of_map),
}
