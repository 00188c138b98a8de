"""The config of a compartment model on patches holds all of that family's rules."""

from collections.abc import Collection, Iterator, Mapping
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal, Self, get_args

from pydantic import BeforeValidator, Field, WithJsonSchema

from epitui import limits
from epitui.config import builtin, model_help, schedule_checks, schedule_settings, stages, steering
from epitui.config.data import Data, with_dates_as_times
from epitui.config.drift import FRACTION, Drift, check_knots, drift_settings, unknown_names
from epitui.config.fit import Fit
from epitui.config.groups import CURVES_WITH_GROUPS, Groups, layer_names
from epitui.config.inputs import Input, check_inputs, input_settings
from epitui.config.methods import METHODS
from epitui.config.parameters import (
    check_all_have_values,
    check_layer_names,
    checked_value,
    items_of,
    needing_groups,
    with_likely_cause,
)
from epitui.config.population import (
    USUAL_SIZE,
    BarabasiAlbert,
    Grid,
    RandomLinks,
    ScaleFree,
    Single,
    SmallWorld,
)
from epitui.config.population_files import Cities, NetworkFile, network_outline
from epitui.config.schedule import Change, Event, Every, Quarantine, Start, Stop
from epitui.config.schema import (
    PATCHES,
    Changes,
    Config,
    Misfit,
    Paragraph,
    Unchecked,
    model_setting,
    parameters_setting,
    part_of,
    population_setting,
)
from epitui.config.table_misfits import misfits_of_table, quarantine_rule
from epitui.config.thresholds import thresholds_of
from epitui.errors import InputError, suggest
from epitui.language import table_checks
from epitui.language.formulas import Formulas, formulas_of
from epitui.language.steering import NO_STEERING, Steering, unsteered
from epitui.language.table import ModelTable
from epitui.settings.fields import Setting, section_settings
from epitui.settings.messages import as_object, shown, validated
from epitui.settings.section import Whole, setting, without_nulls

Model = str | ModelTable
PatchPopulation = (
    ScaleFree | BarabasiAlbert | SmallWorld | RandomLinks | Grid | Cities | Single | NetworkFile
)

_ANY_PARAMETERS = {
    "type": "object",
    "additionalProperties": {"type": ["number", "array"], "items": {"type": "number"}},
}


class CompartmentConfig(Config):
    """One run of epitui. Only `model` is required."""

    family: ClassVar = "patch models"
    models: ClassVar = builtin.descriptions()
    methods: ClassVar = METHODS
    populations: ClassVar = {
        section.model_fields["kind"].default: section for section in get_args(PatchPopulation)
    }

    model: Model = model_setting()
    method: Literal[tuple(METHODS)] = setting(  # type: ignore[valid-type]
        "monte-carlo",
        "Method",
        "Stochastic, with whole people (monte-carlo, gillespie, euler-multinomial), or "
        "deterministic, with an adaptive step (ode) or a fixed one (rk4, euler).",
    )
    step: float | None = setting(
        None,
        "τ step",
        "The time step of the methods that have one; by default it is chosen from the rates. For "
        "so long, gillespie holds rates that name t.",
        unit="units of time",
        nudge="ladder",
        ge=1e-9,
        le=1e9,
    )
    tolerance: float = setting(
        1e-6,
        "Tolerance",
        "Relative error allowed in one step of `ode`.",
        nudge="decade",
        ge=1e-13,
        le=1e-3,
    )
    parameters: Annotated[dict[str, Any], WithJsonSchema(_ANY_PARAMETERS)] = parameters_setting()
    stages: dict[str, Whole] = setting(
        {},
        "Stages",
        "By compartment, in how many stages it is passed. Its stay is then Erlang distributed, "
        "with the same mean.",
        sparse=True,
    )
    r0: float | None = setting(
        None,
        "R0",
        "The basic reproduction number. It sets `beta` to match, and scenarios keep that `beta`.",
        nudge="rate",
        sparse=True,
        ge=0,
        le=1e6,
    )
    r0_at: dict[str, Any] | Literal["each"] | None = setting(
        None,
        "R0 holds at",
        "The values, by dotted key, at which `r0` holds where they are not this config's own. A "
        "scenario has its base's there. With `each`, it holds in every scenario and sweep point.",
        sparse=True,
    )
    population: Annotated[PatchPopulation, Field(discriminator="kind")] = population_setting()
    groups: Groups | None = setting(
        None, "Groups", "Kinds of people, such as ages, and who meets whom.", sparse=True
    )
    inputs: dict[str, Input] = setting(
        {}, "Inputs", "By name, values over time, such as doses or mobility.", sparse=True
    )
    drift: Annotated[dict[str, Drift], BeforeValidator(without_nulls)] = setting(
        {},
        "Drift",
        "How each of these wanders: a parameter or a contact layer by its name, or a series' "
        "share as `data.series.0.fraction`.",
        sparse=True,
    )
    start: Start = setting(None, "Start", "Who is where when the run begins.")
    stop: Stop = setting(None, "Stop", "When a run ends.")
    quarantine: Quarantine = setting(None, "Quarantine", "For models with symptomatic people.")
    schedule: list[Change] = setting(
        [], "Schedule", "Changes of parameters over time.", max_length=limits.SCHEDULE_CHANGES
    )
    events: list[Event] = setting(
        [], "Events", "People who move at set times.", sparse=True, max_length=limits.EVENTS
    )
    times: Every | list[float] | None = setting(
        None, "Times", "The times of the rows of `series` and `curves`.", sparse=True
    )

    data: Data | None = setting(None, "Data", "Observations, such as case counts.", sparse=True)
    fit: Fit | None = setting(None, "Fit", "What `epitui fit` estimates, and how.", sparse=True)

    @classmethod
    def takes(cls, data: Unchecked) -> bool:
        model = data.get("model")
        return isinstance(model, Mapping | ModelTable) or model in builtin.NAMES

    @classmethod
    def kinds(cls) -> tuple[str, ...]:
        return (*CompartmentConfig.populations, "lattice")

    @classmethod
    def parse_model(cls, model: object) -> Model:
        if isinstance(model, str):
            return str(model)
        table = validated(ModelTable, model, "model")
        table_checks.check_table(table)
        return table

    @classmethod
    def misfits(cls, model: Model, data: Unchecked) -> Iterator[Misfit]:
        table = builtin.table_of(model)
        written = part_of(data, "parameters")
        thresholds = {name for _, name in steering.names_in_conditions(data)} & written.keys()
        for path, error in super().misfits(model, data):
            if path[-1] not in thresholds:
                yield Misfit(path, with_likely_cause(error, table, written))
        yield from misfits_of_table(table, data)
        if data.get("groups") is None:
            yield from needing_groups(data)
        names = cls.parameter_names(model, written)
        check_layer_names(table, names, data)
        names += layer_names(data)
        yield from steering.misfits(table, names, data)
        names = [name for name in (*names, *thresholds) if name not in part_of(data, "inputs")]
        if data.get("r0") is not None and "beta" not in names:
            problem = "this sets the parameter beta, and the model has none. Name one beta."
            yield Misfit(("r0",), InputError("r0", problem))
        cases = part_of(data, "data")
        series = cases.get("series", [{}]) if cases.get("path") or cases.get("table") else []
        drifting = [name for name, own in part_of(data, "drift").items() if own is not None]
        for name, error in unknown_names(
            drifting, names, len(series) if isinstance(series, list) else 0
        ):
            yield Misfit(("drift", name), error)
        for index, change in items_of(data, "schedule"):
            own = change.get("parameter")
            if isinstance(own, str) and own not in names:
                problem = f"the model has no parameter {shown(own)}. {suggest(own, names)}"
                error = InputError(f"schedule.{index}.parameter", problem)
                yield Misfit(("schedule", index), error)

    @classmethod
    def parameter_names(cls, model: Model, written: Collection[str]) -> list[str]:
        if isinstance(model, ModelTable) or model in builtin.GALLERY:
            return [*formulas_of(builtin.table_of(model), written).parameters, "w"]
        return list(builtin.default_parameters(model))

    @classmethod
    def parse_parameters(cls, model: Model, written: Unchecked) -> dict[str, Any]:
        values = {**builtin.default_parameters(model), **written}
        formulas = formulas_of(builtin.table_of(model), written)
        return {
            name: checked_value(formulas, name, values[name], f"parameters.{name}")
            for name in (*cls.parameter_names(model, written), *written)  # the layers' last
            if name in values
        }

    @classmethod
    def implied_parameters(cls, data: Mapping[str, Any]) -> dict[str, float]:
        is_swept = "r0" in part_of(data, "sweep") or part_of(data, "uncertain").get("r0")
        has_default = "beta" in builtin.default_parameters(data["model"])
        is_implied = not has_default and (is_swept or data.get("r0") is not None)
        implied = dict.fromkeys(layer_names(data), 1.0)
        if is_implied and "beta" in cls.parameter_names(data["model"], part_of(data, "parameters")):
            implied["beta"] = 1.0
        if part_of(data, "population").get("travel") == "commuting":
            implied["w"] = 1.0
        return implied

    @classmethod
    def default_kind(cls, model: Model) -> str:
        """The population that the model's paper uses."""
        return "cities" if model == "sihrd" else "scale-free"

    @classmethod
    def fill_in(cls, model: Model, data: dict[str, Any]) -> None:
        origin = part_of(data, "data").get("origin")
        for key in list(filter(data.get, ("start", "schedule", "events", "fit"))):
            data[key] = with_dates_as_times(data[key], origin, key)
        for key in ("start", "stop", "quarantine"):
            data[key] = as_object(key, data.get(key))
        for name in part_of(data, "inputs"):  # it stands in place of a default
            data["parameters"].pop(name, None)
        data["stages"] = {
            n: k for n, k in as_object("stages", data.get("stages")).items() if k not in (1, None)
        }
        table = builtin.table_of(model)
        data["start"] = schedule_checks.usual_first_cases(table) | data["start"]
        if isinstance(times := data.get("times"), Mapping):
            data["times"] = validated(Every, times, "times")
        elif times is not None and not _is_list_of_numbers(times):
            raise InputError(
                "times", f'{shown(times)} will not do. Write {{"every": 7}}, or a list of times.'
            )
        data["quarantine"]["rule"] = quarantine_rule(data["quarantine"])
        for key, section in (("data", Data), ("fit", Fit)):
            if data.get(key) is not None:
                data[key] = validated(section, data[key], key)
        if data.get("data") and data.get("fit") and data["fit"].estimates_first_cases:
            # The outbreak is then under way, and the first reports are of earlier events.
            data["start"] = {"time": 0.0 - data["data"].lead} | data["start"]
        if data.get("groups") is not None:
            data["groups"] = validated(Groups, data["groups"], "groups")
            data.setdefault("curves", CURVES_WITH_GROUPS)
        elif data["population"] == Single():
            data["population"] = Single(size=USUAL_SIZE)

    def check(self) -> None:
        steering.check_names(self.table, self.inputs, self.schedule, self.layers)
        for index, change in enumerate(self.schedule):
            schedule_checks.check_change(change, f"schedule.{index}")
        stages.check_count(self.table, self.stages)
        formulas = self.formulas.without("stages")
        check_all_have_values(formulas, self.parameters)
        table_checks.check_formulas(formulas)
        steering.check_conditions(formulas, self.method, self.is_stochastic)
        moved = [name for event in self.events for name in (event.source, event.target)]
        table_checks.check_all_are_used(formulas, [*self.start.shares, *self.start.people, *moved])
        schedule_checks.check_start(self.start, self.stop, next(iter(self.table.compartments)))
        schedule_checks.check_first_cases(self.start, self.table)
        self._check_beta()
        for index, change in enumerate(self.schedule):
            if not isinstance(change.value, str | None):
                checked_value(formulas, change.parameter, change.value, f"schedule.{index}.value")
        for (key, values), (other, others) in pairwise(self.lists.items()):
            if len(values) != len(others):
                raise InputError(
                    other,
                    f"this has {len(others)} values, and {key} has {len(values)}. Give both one "
                    "for each group.",
                )
        for index, event in enumerate(self.events):
            schedule_checks.check_event(event, f"events.{index}")
        schedule_checks.check_occurrences(self.all_events, self.start, self.stop)
        schedule_checks.check_times(self.times, self.start, self.stop)
        if self.is_stochastic:
            schedule_checks.check_whole_people(
                self.start, self.events, self.population, self.method
            )
        check_inputs(self)
        for name, drift in self.drifting.items():
            check_knots(name, drift, self.drifting_span)
        if self.data is not None:
            self.data.check()
        if self.fit:
            self.fit.check()

    def _check_beta(self) -> None:
        beta = self.parameters.get("beta")
        usual = builtin.default_parameters(self.model).get("beta", 1.0)
        if self.r0 is not None and not isinstance(beta, list) and beta != usual:
            problem = f"{beta:g} would have no effect, as r0 sets beta. Remove one of the two."
            raise InputError("parameters.beta", problem)

    def with_parameters(self, changes: Changes) -> Self:
        changed = super().with_parameters(changes)
        if any(isinstance(value, list) for value in changes.values()):
            for misfit in needing_groups({"parameters": {} if self.groups else changes}):
                raise misfit.error
            changed.check()
        is_displaced = "beta" in changes and self.r0 is not None
        return changed.model_copy(update={"r0": None, "r0_at": None}) if is_displaced else changed

    def unused(self) -> set[str]:
        unused = super().unused()
        if not self.table.symptomatic:
            unused.add("quarantine")
        if not self.table.has_births:
            unused.add("groups.births")
        if isinstance(self.population, Single):
            unused |= {"parameters.w", "start.patch"}
            unused |= {f"{e.key}.scope" for e in self.steering.triggers if not e.is_by_patch}
        if self.groups is None:
            unused |= {"start.group", *(f"events.{at}.group" for at in range(len(self.events)))}
        narrowings = {"patch": isinstance(self.population, Single), "group": not self.groups}
        for at, series in enumerate(self.data.series if self.data else ()):
            idle = (n for n, is_idle in narrowings.items() if is_idle and not getattr(series, n))
            unused |= {f"data.series.{at}.{name}" for name in idle}
        if not self.has_steps:
            unused.add("step")
        return unused

    def to_dict(self, whole: bool = False) -> dict[str, Any]:
        data = super().to_dict(whole)
        if not self.table.symptomatic:
            data.pop("quarantine", None)
        if self.data and self.data.lead and self.fit and self.fit.estimates_first_cases:
            data["start"]["time"] = self.start.time  # or 0 would be read as the earlier default
        if self.data is not None and not self.data:
            data["data"] = {"origin": self.data.origin}
        return data

    @property
    def formulas(self) -> Formulas:
        by_group = self.by_group
        if (own := self.steering).changes or own.drivers:
            by_group += [*self.lists, *map(unsteered, by_group)]
        return formulas_of(self.table, self.parameters, by_group, own, self.stages)

    @property
    def steering(self) -> Steering:
        if not (self.inputs or self.schedule or self.events or self.drift):
            return NO_STEERING
        return steering.steering_of(
            self.inputs, self.schedule, self.events, self.layers, list(self.drifting)
        )

    @property
    def drifting(self) -> dict[str, Drift]:
        """The drifts that move the model, and not its reports."""
        return {name: own for name, own in self.drift.items() if not FRACTION.fullmatch(name)}

    @property
    def drifting_span(self) -> float:
        """The time that knots must cover. A run that drifts is refused without a limit."""
        limit = self.stop.stated_limit
        return 0.0 if limit is None else limit - self.start.time

    @property
    def is_drawn(self) -> bool:
        return super().is_drawn or any(each.is_drawn for each in self.drifting.values())

    @property
    def needs_mcmc(self) -> bool:
        """Whether there is anything to estimate, by a likelihood that is known only with noise."""
        series = self.data.series if self.data else ()
        has_lists = self.drift or any(each.weekdays is True for each in series)
        return self.is_stochastic and bool(has_lists or (self.fit and self.fit.estimate))

    @property
    def place_column(self) -> str | None:
        return self.fit.each.column if self.fit and self.fit.each else None

    @property
    def is_backtest(self) -> bool:
        fit = self.fit or Fit()
        has_dates = isinstance(fit.until, list | dict) or (self.data and self.data.as_of)
        return bool(fit.each or has_dates)

    @property
    def fit_method(self) -> str:
        usual = "laplace" if self.drift else "likelihood"
        return (self.fit or Fit()).method or ("mcmc" if self.needs_mcmc else usual)

    @property
    def lists(self) -> dict[str, list[float]]:
        """By dotted key, the values that are given for each group."""
        if self.groups is None:
            return {}
        values = {f"parameters.{name}": value for name, value in self.parameters.items()}
        for index, change in enumerate(self.schedule):
            values[f"schedule.{index}.value"] = change.value
            values[f"schedule.{index}.factor"] = change.factor
        return {key: value for key, value in values.items() if isinstance(value, list)}

    @property
    def by_group(self) -> list[str]:
        """The parameters that have a value for each group, at some time."""
        places = (key.split(".")[:2] for key in self.lists)
        return [
            self.schedule[int(place)].parameter if section == "schedule" else place
            for section, place in places
        ]

    @property
    def ages_yearly(self) -> bool:
        return bool(self.groups and self.groups.ageing and self.groups.ageing_yearly)

    @property
    def all_events(self) -> list[Event]:
        """With that of yearly ageing."""
        year = self.groups.ageing if self.groups and self.ages_yearly else None
        return [*self.events, Event.new_year(year)] if year else self.events

    @property
    def layers(self) -> list[str]:
        """Those that have a weight."""
        return list(filter(None, self.groups.layers)) if self.groups else []

    @property
    def commutes(self) -> bool:
        return self.population.travel == "commuting"

    @property
    def time_away(self) -> float:
        return getattr(self.population, "time_away", 0.0)

    @property
    def is_mixed(self) -> bool:
        """Whether people infect others than those of their own patch and group."""
        return self.groups is not None or self.commutes

    @property
    def has_steps(self) -> bool:
        return self.method != "ode" and (
            self.method != "gillespie" or self.formulas.flows_with_time
        )

    @property
    def time_step(self) -> float:
        """Of a config whose engine has chosen it, or that states it."""
        assert self.step is not None
        return self.step

    @property
    def has_papers_step(self) -> bool:
        """Whether it runs a model of Kudo and Mizuno in their discrete time."""
        is_theirs = self.model in builtin.KUDO_AND_MIZUNO and not self.data
        return is_theirs and (self.method, self.step) in builtin.PAPERS_STEPS

    @property
    def notice(self) -> str:
        return self.table.notice

    @property
    def table(self) -> ModelTable:
        return builtin.table_of(self.model)

    @property
    def model_name(self) -> str:
        return self.model if isinstance(self.model, str) else self.model.name

    @property
    def outline(self) -> list[str]:
        where = network_outline(self.population)
        if self.has_place_sizes:
            where = f"for each {self.place_column}"
        method = self.method + (f", the paper's step {self.step:g}" if self.has_papers_step else "")
        return [self.model_name, method, where + (", in groups" if self.groups else "")]

    def explanation(self) -> list[Paragraph]:
        method = self.methods[self.method]
        with_travel = "parameters.w" not in self.unused()
        paragraphs = model_help.explanation(self, method, with_travel and not self.commutes)
        return paragraphs + model_help.of_mixing(self.groups is not None, self.commutes)

    def own_settings(self) -> Iterator[Setting]:
        is_divided = self.nodes is PATCHES and (self.groups or self.population.kind != "single")
        settings = [*self._model_settings(), *input_settings(self.inputs, bool(is_divided))]
        settings += drift_settings(self.drift, bool(self.data))
        settings += self.data.settings() if self.data is not None else ()
        yield from settings
        if self.data or self.fit:
            titles = {each.key: model_help.short_title(each) for each in settings}
            yield from (self.fit or Fit()).settings(titles, self.fit_method, self.is_stochastic)

    def _model_settings(self) -> Iterator[Setting]:
        if "beta" in self.parameters and self.table.infected:
            yield self._setting("r0", "Model")
        thresholds = thresholds_of(self)
        formulas = self.formulas.without("stages")
        for name, value in self.parameters.items():
            if name not in thresholds:
                yield from model_help.parameter_settings(formulas, name, value)
        yield from self.groups.settings() if self.groups else ()
        yield from section_settings(self.quarantine, "quarantine", "Model")
        yield from schedule_settings.of_schedule(self, thresholds)
        yield from schedule_settings.of_events(self, thresholds)
        yield from stages.settings(self.table, self.stages)
        yield from schedule_settings.of_start_and_stop(
            self.start, self.stop, self.times, self.table, self.start_shares()
        )

    def start_shares(self) -> Collection[str]:
        """The compartments whose share at the start is offered."""
        table = self.table
        return [name for name in table.compartments if name not in (*table.infected, *table.dead)]

    @classmethod
    def parameter_schema(cls, model: str) -> dict[str, Any]:
        meanings = {"w": "travel: how fast people move between patches"}
        meanings |= builtin.table_of(model).meanings
        rate = {"type": "number", "minimum": 0, "maximum": limits.RATE}
        rates = {
            name: rate | {"default": default, "description": meanings.get(name, name)}
            for name, default in builtin.default_parameters(model).items()
        }
        return {"type": "object", "properties": rates, "additionalProperties": False}


def _is_list_of_numbers(value: object) -> bool:
    return isinstance(value, list) and all(type(each) in (int, float) for each in value)
