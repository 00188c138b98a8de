"""The methods of a run, as a paper would give them."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from epitui.charts.figures import Shown
from epitui.charts.legend_names import key_symbol, key_title, settings_text
from epitui.config.model_help import of_additions
from epitui.config.schedule import RANDOM_PATCH, USUAL_THRESHOLD
from epitui.config.schema import PATCHES, Config
from epitui.engine.protocol import Engine
from epitui.outputs.sample import least_major
from epitui.readers.tables.source import counted
from epitui.report.document import in_words, sentences
from epitui.report.references import References
from epitui.report.subject import Subject, grouped, range_text, swept_text
from epitui.settings.messages import number_text, value_text
from epitui.version import __version__

_NETWORKS = {
    "scale-free": "a scale-free network",
    "barabasi-albert": "a Barabási–Albert network",
    "small-world": "a Watts–Strogatz network",
    "random": "an Erdős–Rényi network",
    "grid": "a square grid",
    "cities": "a network of roads",
}
_PAPERS = {
    "shir": ("mizuno", "kudo"),
    "shir-mobile": ("mizuno", "kudo"),
    "sihrd": ("book",),
    "lattice": ("capala",),
}
_STEPS = {
    "monte-carlo": "Whole people were simulated in discrete time, {step}; in a step, each "
    "infectious contact and each other transition occurred with probability rate × step",
    "euler-multinomial": "Whole people were simulated by the Euler–multinomial method, {step}",
    "rk4": "The equations were integrated by the classical Runge–Kutta method of order 4, {step}",
    "euler": "The equations were advanced by Euler's method, {step}",
}


def run_methods(subject: Subject, references: References) -> str:
    """What differs between scenarios is said of each."""

    def said(sentence: Callable[[Shown], str]) -> list[str]:
        return [
            f"In {names}, {text[0].lower()}{text[1:]}" if names else text
            for names, text in grouped((run.label, sentence(run)) for run in subject.runs)
            if text
        ]

    runs = subject.runs
    compared = ""
    if len(runs) > 1:
        first, *others = (f"“{run.label}”" for run in runs)
        compared = f"We compared {in_words(others)} with {first}"
        if any(run.engine.is_drawn for run in runs):
            compared += " draw by draw"
        elif all(run.engine.is_stochastic for run in runs):
            compared += ", pairing their replicates for the standard error of a difference"
    return sentences(
        *said(lambda run: f"We simulated {model_text(run.where.config, run.engine, references)}"),
        *_additions(subject.runs),
        *said(lambda run: _timed_contacts(run.engine)),
        *said(lambda run: _start(run.engine)),
        *said(lambda run: _changes(run.where.config)),
        *said(lambda run: _quarantine(run.where.config)),
        *said(lambda run: _method(run, references)),
        *said(lambda run: _end(run.engine)),
        *said(_replicates),
        *said(_ranges),
        *said(lambda run: _sensitivity(run.where.config, references)),
        *said(lambda run: _major(run.engine)),
        *said(_sweep),
        *said(lambda run: _reproduction(run, references)),
        compared,
        f"The computations used {references.software}",
    )


def _additions(runs: Sequence[Shown]) -> list[str]:
    """Each is said once. They begin with names, whose case must stay."""
    own = {run.label: list(of_additions(run.where.config)) for run in runs}
    found = []
    for text in dict.fromkeys(text for texts in own.values() for text in texts):
        having = [f"“{label}”" for label, texts in own.items() if text in texts]
        found.append(text if len(having) == len(own) else f"{text[:-1]} (in {in_words(having)})")
    return found


def model_title(config: Config) -> str:
    """A built-in compartment model is named by its compartments' letters."""
    letters, dash, rest = config.model_name.partition("-")
    is_built_in = isinstance(config.model, str) and hasattr(config, "table")
    return letters.upper() + dash + rest if is_built_in else config.model_name


def model_text(config: Any, engine: Engine | None, references: References) -> str:
    """The model and its population. The engine is missing if a stored fit's files are."""
    population = config.population
    papers = _PAPERS.get(config.model, ()) if isinstance(config.model, str) else ()
    if config.model == "sir" and population.kind != "single":
        papers = ("kudo",)
    cited = f" {references.cite(*papers)}" if papers else ""
    name = model_title(config) if isinstance(config.model, str) else f"“{config.model_name}”"
    if _is_table_on_people(config):
        people = f"{number_text(engine.people)} people" if engine else "people"
        where = _network(population, references) + _immunised(config.immunise, references)
        return f"the compartment model {name} among {people}, on {where}"
    if population.kind == "lattice":
        side = population.side
        neighbours = f"{population.neighbours} neighbours and " * (population.neighbours != 4)
        return (
            f"an SIR model of people who differ{cited}, on a square lattice of {side} × {side} "
            f"sites with {neighbours}{population.boundary} boundaries"
        ) + "".join(f". {detail}" for detail in config.details)
    people = f" of {number_text(engine.people)} people" if engine else ""
    if config.nodes is not PATCHES:
        immunised = _immunised(config.immunise, references)
        network = _network(population, references)
        return f"transmission between individuals on {network}{people}{immunised}"
    where = f"one well-mixed population{people}"
    if population.kind != "single":
        patches = engine.population.network.patches if engine and engine.population else None
        rule = getattr(population, "travel_rule", population.travel)
        where = (
            f"a population{people}, in {counted(patches, 'patch') if patches else 'patches'} on "
            f"{_network(population, references)}, with travel by the rule “{rule}”"
        )
    if config.groups:
        where = where.replace("well-mixed ", "")
        groups = counted(len(engine.groups), "group") if engine else "groups"
        where += f", divided into {groups}" + " with a contact matrix" * bool(config.groups.layers)
    return f"the compartment model {name}{cited} in {where}"


def _is_table_on_people(config: Config) -> bool:
    return config.nodes is not PATCHES and hasattr(config, "table")


def _immunised(immunise: Any, references: References) -> str:
    if not immunise.share:
        return ""
    cited = f" {references.cite('brandes')}" if immunise.rule == "betweenness" else ""
    return f", with {100 * immunise.share:g}% immunised by the rule “{immunise.rule}”{cited}"


def _network(population: Any, references: References) -> str:
    if population.kind == "lattice":
        moved = f", {100 * population.long_links:g}% of whose bonds were moved at random"
        return (
            f"a lattice of {population.side} × {population.side} sites with "
            f"{population.neighbours} neighbours and {population.boundary} boundaries"
        ) + moved * bool(population.long_links)
    if population.kind == "file":
        contents = f"{population.contacts} contacts" if population.contacts else "network"
        return f"the {contents} in {Path(population.path).name}"
    text = _NETWORKS[population.kind]
    if population.kind == "barabasi-albert":
        text += f" {references.cite('barabasi')}"
    if path := getattr(population, "path", None):
        return f"{text} between the cities in {Path(path).name}"
    return text + (f" (drawn with seed {population.seed})" if hasattr(population, "seed") else "")


def _start_on_people(config: Any, people: Sequence[int]) -> str:
    by_name = list(zip(config.table.compartments, people, strict=False))[1:]
    placed = in_words([f"{number_text(int(count))} in {name}" for name, count in by_name if count])
    text = f"The run began at time {config.start.time:g}"
    if not placed:
        return text
    if config.start.patch == RANDOM_PATCH:
        return f"{text} with {placed}, drawn at random"
    where = f"were {in_words(config.named_cases)}" if config.named_cases else "were at the centre"
    others = ", and the others were drawn at random" * bool(config.start.shares)
    return f"{text} with {placed}; the first cases {where}{others}"


def _start(engine: Any) -> str:
    config = engine.config
    if (start := config.get("start")) is None:
        return "Each outbreak began with one case at the centre"
    if not hasattr(config, "table"):
        cases = in_words(start.labels) or f"{counted(start.count, 'case')} drawn at random"
        return f"Each outbreak began with {cases}"
    if _is_table_on_people(config):
        return _start_on_people(config, engine.model.folded(engine.first_people))
    seeds = in_words([f"{number_text(count)} in {name}" for name, count in start.seeds.items()])
    text = f"The run began at time {start.time:g} with {seeds}"
    if start.group is not None:
        text += f", of the group {value_text(start.group)}"
    if isinstance(start.patch, list):
        text += f", in each of the patches {in_words(start.patch)}"
    elif not config.has_no_use_for("start.patch"):
        text += ", in a random patch" if start.patch == "random" else f", in patch {start.patch}"
    shares = [f"{100 * share:g}% of the people in {name}" for name, share in start.shares.items()]
    return text + (f", and with {in_words(shares)}" if shares else "")


def _changes(config: Config) -> str:
    kinds = {"schedule": "scheduled change", "events": "event"}
    listed = [
        counted(len(items), kind) for key, kind in kinds.items() if (items := config.get(key))
    ]
    return f"The run had {in_words(listed)}, as the table of interventions says" * bool(listed)


def _timed_contacts(engine: Any) -> str:
    if engine.config.nodes is PATCHES or not (timeline := engine.network.timeline):
        return ""
    again = f"began again every {timeline.period:g}" if timeline.period < math.inf else "ran once"
    length = timeline.ends[0] - timeline.starts[0]
    record = f"their record of {timeline.ends[-1]:.3g}"
    return f"Each contact lasted {length:.3g} units of time, and {record} {again}"


def _quarantine(config: Config) -> str:
    quarantine = config.get("quarantine")
    if quarantine is None or quarantine.rule == "none":
        return ""
    return (
        f"Once a day, a patch was put in quarantine by the rule “{quarantine.rule}” with threshold "
        f"{quarantine.threshold:g}; that stopped its travel, and infection by those with symptoms"
    )


def _method(run: Shown, references: References) -> str:
    config = run.where.config
    step = f"with a step of {config.get('step') or 0:g}"
    if chosen := run.engine.derived_values().get("step"):
        step = f"with a step of {chosen:g}, chosen from the rates"
        if run.engine.is_drawn:
            step = "with a step that was chosen from the rates in each draw"
        elif run.results.plan.axes:
            step = "with a step that was chosen from the rates at each point"
    return method_text(config, step, config.get("tolerance"), references)


def method_text(config: Any, step: str, tolerance: float, references: References) -> str:
    held = f"; rates that depend on time were held constant between updates, {step}"
    if _is_table_on_people(config):
        return (
            "People were simulated in continuous time by Gillespie's direct method, with attempts "
            f"to infect that may fail {references.cite('gillespie', 'cota')}"
        ) + held * config.has_steps
    if config.population.kind == "lattice":
        return "Time advanced in discrete steps"
    if config.nodes is not PATCHES:
        return f"Outbreaks were simulated exactly, in continuous time {references.cite('kenah')}"
    if config.method == "ode":
        method = f"adaptive Runge–Kutta method of order 8 {references.cite('hairer')}"
        if __version__ in references.software:  # earlier releases had no other
            method += f", or where they were stiff by an implicit one {references.cite('kennedy')}"
        return (
            f"The equations were integrated by Dormand and Prince's {method}, to a relative "
            f"tolerance of {tolerance:g}"
        )
    if config.method == "gillespie":
        return (
            "Whole people were simulated in continuous time by Gillespie's direct method "
            f"{references.cite('gillespie')}{held if config.has_steps else ''}"
        )
    return _STEPS[config.method].format(step=step)


def _end(engine: Any) -> str:
    config = engine.config
    if (stop := config.get("stop")) is None:
        return "Each outbreak was followed to its end"
    limit = f"time {number_text(stop.max_time)}"
    if (earliest := config.start.time + engine.earliest_stop) >= stop.max_time:
        return f"The run ended at {limit}"
    if config.is_stochastic:
        rule = "nobody was infected"
    elif stop.threshold is None:
        rule = f"the infected were in decline and fewer than {USUAL_THRESHOLD:g}"
    else:
        rule = f"the infected were fewer than {stop.threshold:g}"
    not_before = f", but not before time {earliest:g}" if engine.earliest_stop else ""
    return f"The run ended once {rule}{not_before}, and at the latest at {limit}"


def _replicates(run: Shown) -> str:
    config: Config = run.where.config
    results = run.results
    is_drawn = getattr(config.get("start"), "patch", "") == "random"
    if config.is_stochastic or config.replicates > 1:
        each = " at each point" if results.plan.axes else ""
        count = f"{counted(config.replicates, 'replicate')}{each}, with seed {config.seed}"
        if results.is_complete:
            return f"We ran {count}"
        return f"We planned {count}; {results.done:,}{' in all' * bool(each)} are done"
    if is_drawn and not config.has_no_use_for("start.patch"):
        return f"The first patch was drawn with seed {config.seed}"
    return ""


def _ranges(run: Shown) -> str:
    config = run.where.config
    if not config.ranges:
        return ""
    drawn = [f"{key_symbol(config, key)} ({range_text(own)})" for key, own in config.ranges.items()]
    return (
        f"Each replicate drew {in_words(drawn)}, independently, from a scrambled Sobol sequence; "
        "a single value that is given for one of these is its median"
    )


def _sensitivity(config: Config, references: References) -> str:
    if not config.uncertain:
        return ""
    text = (
        "An output's interval holds the middle 95% of the replicates. We ranked the uncertain "
        "values by their partial rank correlation coefficients (PRCC), with 95% intervals by "
        "Fisher's z"
    )
    if config.sobol:
        text += (
            f", and by first-order and total Sobol indices {references.cite('saltelli')}, with "
            "95% intervals by the delta method; the runs that those needed enter no other result"
        )
    return text


def _major(engine: Engine) -> str:
    if not (engine.is_stochastic and engine.infected.any()):
        return ""
    least = math.ceil(least_major(engine))
    return f"An outbreak counted as major from {counted(least, 'infection')} beyond its first cases"


def _sweep(run: Shown) -> str:
    plan = run.results.plan
    if not plan.axes:
        return ""
    config = run.where.config
    keys = [f"{key_title(config, k)} over {swept_text(k, v)}" for k, v in plan.axes.items()]
    text = f"We swept {', and '.join(keys)}"
    text += f", in all {len(plan.points):,} combinations" * (len(keys) > 1)
    if not all(key.startswith(("parameters.", "r0")) for key in plan.axes):
        at = settings_text(config, run.where.values.items())
        text += f". The values above are those at {at}"
    return text


def _reproduction(run: Shown, references: References) -> str:
    if not (
        hasattr(run.where.config, "table") and math.isfinite(getattr(run.engine, "r0", math.nan))
    ):
        return ""
    return f"R0 is that of the next-generation matrix {references.cite('driessche')}"
