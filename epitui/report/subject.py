"""What a report is about: scenarios that were run, a fit, or both."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from epitui.charts.figures import Shown
from epitui.charts.options import ChartOptions
from epitui.config.fit import Estimated
from epitui.config.scenarios import scenario_configs
from epitui.config.schema import Config
from epitui.fitting.report import Report
from epitui.fitting.scenarios import shared_keys
from epitui.report.document import in_words
from epitui.runs.points import cell_of
from epitui.runs.results import outdated_notice
from epitui.session.fit_run import as_one
from epitui.settings.messages import value_text
from epitui.version import __version__

T = TypeVar("T")
_MOST_LISTED = 6


class Fitted(NamedTuple):
    config: Config  # with its scenarios
    report: Report
    notes: Sequence[str]


class Origin(NamedTuple):
    """What a folder, or a call from Python, knows beyond the results."""

    config: Config | None = None  # of the runs, as it was written
    version: str = ""  # of the epitui that computed them
    notes: Sequence[str] = ()


class Scenario(NamedTuple):
    name: str
    config: Any  # at one point of its sweep
    stand_ins: Mapping[str, str]  # by dotted key, what to say in place of the config's value
    groups: Sequence[str] = ()  # their labels, if they are known

    def text(self, key: str, value: object) -> str:
        for outer, stand_in in self.stand_ins.items():
            if f"{key}.".startswith(f"{outer}."):
                return stand_in
        if isinstance(value, dict):
            return "; ".join(f"{name}: {self.text(key, each)}" for name, each in value.items())
        if isinstance(value, list) and any(isinstance(row, list) for row in value):
            return " / ".join(", ".join(map(value_text, row)) for row in value)
        is_large = type(value) in (int, float) and 1e4 <= abs(value) < 1e15  # type: ignore[arg-type]
        return f"{value:,.15g}" if is_large else value_text(cell_of(key, value))


@dataclass(frozen=True)
class Subject:
    runs: Sequence[Shown]
    options: ChartOptions
    fit: Fitted | None
    origin: Origin
    title: str

    @cached_property
    def configs(self) -> dict[str, Config]:
        """By the command that repeats it: run or fit."""
        found = {"fit": self.fit.config} if self.fit else {}
        if self.runs:
            own = [run.results.plan.config for run in self.runs]
            config = self.origin.config or as_one([run.label for run in self.runs], own, 0)
            found["run"] = config.with_best(self.options.best if config.has_choices else None)
        return found

    @cached_property
    def scenarios(self) -> list[Scenario]:
        """Those that were run; without any, those of the fit."""
        if self.runs or not self.fit:
            return list(map(_as_run, self.runs))
        configs = scenario_configs(self.fit.config)
        return [_as_fitted(*each, self.fit.report) for each in configs.items()]

    @cached_property
    def outdated(self) -> str:
        """The notice of a stored run that would now be computed differently."""
        return next(filter(None, (outdated_notice(run.results.plan) for run in self.runs)), "")

    @property
    def software(self) -> str:
        version = self.origin.version or ("" if self.outdated else __version__)
        return f"epitui {version}" if version else "an earlier release of epitui"


def grouped(pairs: Iterable[tuple[str, T]]) -> list[tuple[str, T]]:
    """Each distinct value of the scenarios, after the names that have it; no names if all do."""
    pairs = list(pairs)
    values = [value for _, value in pairs]
    distinct = [value for place, value in enumerate(values) if value not in values[:place]]
    if len(distinct) == 1:
        return [("", distinct[0])]
    return [
        (in_words([f"“{name}”" for name, own in pairs if own == value]), value)
        for value in distinct
    ]


def swept_text(key: str, values: Sequence[object]) -> str:
    """Where a list is cut short, the config has the rest."""
    texts = [value_text(cell_of(key, value)) for value in (*values[:_MOST_LISTED], values[-1])]
    if len(values) > _MOST_LISTED:
        return f"{len(values):,} values from {texts[0]} to {texts[-1]}"
    return in_words(texts[:-1])


def range_text(bounds: Estimated) -> str:
    priors = (
        f"{name}({', '.join(map(value_text, own))})" for name, own in (bounds.prior or {}).items()
    )
    return f"{next(priors, 'uniform')} from {value_text(bounds.min)} to {value_text(bounds.max)}"


def _as_run(run: Shown) -> Scenario:
    axes = run.results.plan.axes
    stand_ins = {}
    for key, value in run.engine.derived_values().items():
        cause = {"step": "chosen from the rates", "r0": "from the parameters"}.get(key, "from R0")
        stand_ins[key] = f"{cause}, at each point" if axes else f"{value:.6g} ({cause})"
        if run.engine.uncertain:
            stand_ins[key] = f"{cause}, in each draw"
    stand_ins |= {key: range_text(bounds) for key, bounds in run.where.config.ranges.items()}
    stand_ins |= {key: f"swept: {swept_text(key, values)}" for key, values in axes.items()}
    return Scenario(run.label, run.where.config, stand_ins, list(run.engine.groups))


def _as_fitted(name: str, config: Config, report: Report) -> Scenario:
    stand_ins = {"step": f"{report.step:g}"} if report.step else {}
    keys = report.space.keys
    if "r0" in keys or config.get("r0") is not None:
        stand_ins["parameters.beta"] = "from R0"
    if "parameters.beta" in keys:
        stand_ins["r0"] = "from the parameters"
    if config.has_place_sizes:
        stand_ins["population.size"] = "each place's own"
    estimated = shared_keys(report.config, config, keys)
    return Scenario(name, config, stand_ins | dict.fromkeys(estimated, "estimated"))
