"""A reading says how the files that a config names are understood, under its own settings."""

from typing import Any

from epitui.config.population_files import Cities, NetworkFile
from epitui.config.schema import PATCHES, Config

Rows = list[tuple[str, str]]  # each a title and its text
SECTIONS = ("population", "groups", "data", "inputs")


def reading_of(config: Config, section: str) -> Rows:
    """Of one of the `SECTIONS`, or inputs.NAME; empty without a file. Raises InputError."""
    if section.startswith("inputs"):
        return _of_inputs(config, section.partition(".")[2])
    if section == "fit.each":
        return _of_sizes(config)
    return {"population": _of_population, "groups": _of_groups, "data": _of_data}[section](config)


def of_individuals(rows: Rows) -> Rows:
    """Where each node is one person, sizes and travel do not apply."""
    return [
        ("People" if title == "Patches" else title, text)
        for title, text in rows
        if title not in ("People", "Travel") and not text.startswith("A run refuses it")
    ]


def _of_population(config: Any) -> Rows:
    from epitui.readers.networks.report import describe, describe_places
    from epitui.readers.tables.file_types import open_source
    from epitui.readers.tables.questions import asking_all
    from epitui.readers.tables.source import Options
    from epitui.session.edits import edited

    def read(supposed: Any) -> Rows:
        changed: Any = edited(config, supposed) if supposed else config
        settings = changed.population if config.nodes is PATCHES else changed.network
        if isinstance(settings, NetworkFile):
            return describe(settings).rows()
        places = describe_places(open_source(settings.path, Options.of(settings)), settings)
        return [row for row in places.rows() if row[0] != "Links"]

    if not (isinstance(config.population, NetworkFile | Cities) and config.population.path):
        return []
    rows = asking_all(read)
    return rows if config.nodes is PATCHES else of_individuals(rows)


def _of_groups(config: Any) -> Rows:
    from epitui.populations.building import population_of
    from epitui.readers.groups.report import describe_groups

    if not (config.get("groups") and config.groups.paths):
        return []
    is_read = isinstance(config.population, NetworkFile | Cities)
    breakdown = population_of(config.population).breakdown if is_read else None
    return describe_groups(config.groups, breakdown).rows()


def _of_inputs(config: Config, name: str) -> Rows:
    from epitui.populations.inputs import timed_inputs

    inputs = (each for each in timed_inputs(config) if name in ("", each.name))
    return [row for each in inputs for row in [("Input", each.name), *each.report().rows()]]


def _of_data(config: Any) -> Rows:
    from epitui.fitting import series

    return series.reading_of(config).rows() if config.get("data") and config.data.path else []


def _of_sizes(config: Any) -> Rows:
    from epitui.fitting.backtest_plan import BacktestPlan
    from epitui.readers.tables.source import some

    plan = BacktestPlan(config)
    people = plan.sizes.people
    sizes = [f"{place}: {size:,}" for place, size in list(people.items())[:3]]
    rows = [("Places", f"{len(people):,} of {len(plan.places):,} have a size")]
    rows.append(("People", f"{sum(people.values()):,} in all; {'; '.join(sizes)}"))
    if lacking := [place for place in plan.places if place not in people]:
        rows.append(("Without one", some(lacking, 10)))
    return rows + [("Note", note) for note in plan.sizes.notes]
