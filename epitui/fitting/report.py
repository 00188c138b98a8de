"""What a fit has found so far, as plain data."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from epitui.arrays import Floats
from epitui.config.schema import Config
from epitui.fitting.parameter_space import Space, titles_of
from epitui.outputs.warnings import RunWarning
from epitui.readers.cases.timeline import SeriesRows, Timeline

R0 = "r0"
QUANTILES = {"q025": 0.025, "q25": 0.25, "median": 0.5, "q75": 0.75, "q975": 0.975}


class Estimate(NamedTuple):
    """Where a profile stays open, that end of the interval is the key's bound."""

    key: str
    estimate: float
    lower: float = math.nan
    upper: float = math.nan
    r_hat: float = math.nan
    ess: float = math.nan
    is_open: tuple[bool, bool] = False, False


class Profile(NamedTuple):
    values: Floats
    drops: Floats  # how far the log-likelihood is below its maximum


class Band(NamedTuple):
    """What is predicted of a series' observations."""

    rows: SeriesRows
    quantiles: Floats  # as in `QUANTILES` × row
    residuals: Floats  # Pearson's, of the fitted rows; none if they were not stored


class Interval(NamedTuple):
    mean: float
    lower: float
    upper: float

    @classmethod
    def of(cls, draws: Floats) -> "Interval":
        known = draws[np.isfinite(draws)]
        if not len(known):
            return cls(math.nan, math.nan, math.nan)
        return cls(float(known.mean()), *np.quantile(known, [0.025, 0.975]).tolist())


@dataclass(frozen=True, eq=False)
class Report:
    config: Config  # of the scenario that was observed
    timeline: Timeline
    space: Space
    method: str
    titles: Mapping[str, str]  # of the keys
    is_finished: bool = False
    is_converged: bool = False
    estimates: tuple[Estimate, ...] = ()  # in the space's order, and then R0
    log_likelihood: float = math.nan
    log_likelihood_se: float = 0.0
    particles: int = 0
    step: float | None = None  # of a method that takes steps
    starts: Floats = field(default_factory=lambda: np.zeros(0))  # the height that each reached
    profiles: Mapping[str, Profile] = field(default_factory=dict)
    draws: Mapping[str, Floats] = field(default_factory=dict)  # by key, chain × draw
    draws_log_likelihoods: Floats | None = None
    is_warming_up: bool = False
    bands: tuple[Band, ...] = ()
    infections: Interval | None = None  # up to the last fitted observation, the first cases too
    attack_ratio: Interval | None = None  # likewise
    scenarios: Mapping[str, Mapping[str, Interval]] = field(default_factory=dict)
    warnings: tuple[RunWarning, ...] = ()
    fitted_config: Mapping[str, Any] = field(default_factory=dict)  # unchecked, at `values`

    @property
    def values(self) -> Floats:
        """The best fit. A posterior's means, taken together, may fit worse than any draw."""
        if self.method == "mcmc" and self.draws_log_likelihoods is not None:
            best = self.draws_log_likelihoods.argmax()
            return np.array([self.draws[key].flat[best] for key in self.space.keys])
        return np.array([each.estimate for each in self.estimates[: len(self.space)]])

    @property
    def aic(self) -> float:
        return 2 * len(self.space) - 2 * self.log_likelihood

    @property
    def verdict(self) -> str:
        """What must stand beside every number and chart of a fit that cannot be relied on."""
        if not self.is_finished:
            return "NOT FINISHED"
        return "" if self.is_converged else "NOT CONVERGED"


def new_report(config: Config, timeline: Timeline, method: str, **found: Any) -> Report:
    space = Space(fit.estimate if (fit := config.get("fit")) else {})
    titles = {key: key for key in space.keys} | titles_of(config) | {R0: "R0"}
    return Report(config, timeline, space, method, titles, **found)


class Progress(NamedTuple):
    stage: str
    done: int = 0
    total: int = 0  # of the stage; sampling raises it until the chains have converged

    @property
    def text(self) -> str:
        return f"{self.stage} {self.done:,}/{self.total:,}" if self.total else self.stage


class Standing(NamedTuple):
    """How far a fit is, and what it has found."""

    report: Report
    progress: Progress = Progress("done")
    is_from_tables: bool = False  # which are then its only record
