"""What a fit has found so far, as plain data."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from epitui.arrays import Floats
from epitui.config.schema import Config
from epitui.fitting.forecasts import Forecasts
from epitui.fitting.parameter_space import Space, estimated_keys, titles_of
from epitui.fitting.scoring import Table
from epitui.outputs.averted import is_averted
from epitui.outputs.warnings import RunWarning
from epitui.readers.cases.timeline import SeriesRows, Timeline

R0 = "r0"
HAS_CHANGED = "has changed"  # the kind of warning that takes a forecast away
_NO_FORECAST = "NOT A FORECAST"
FAILED, NOT_CONVERGED = "failed", "not converged"  # of one of a backtest's fits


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


class Trajectories(NamedTuple):
    """What the model went through, and will. A count is of the time since the row before."""

    times: Floats = np.zeros(0)
    quantiles: Mapping[str, Floats] = {}  # by name, as in `QUANTILES` × time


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


class Backtest(NamedTuple):
    """What it has beside its forecasts. Its times are as theirs."""

    places: Mapping[str, str]  # each label, with its name if the table of sizes has one
    dates: Floats
    done: int  # of its fits
    estimates: Table  # place, until, key, estimate, lower, upper, converged
    problems: Table  # place, until, problem, cause
    happened: Table  # place, series, time, since, observed

    @property
    def fits(self) -> int:
        return len(self.places) * len(self.dates)

    def count(self, problem: str) -> int:
        return int((self.problems["problem"] == problem).sum())


@dataclass(frozen=True, eq=False)
class Report:
    """A backtest's has no estimates or bands of its own, and the timeline of one of its fits."""

    config: Config  # of the scenario that was observed
    timeline: Timeline
    space: Space
    method: str
    titles: Mapping[str, str]  # of the keys
    is_finished: bool = False
    is_converged: bool = False
    estimates: tuple[Estimate, ...] = ()  # in the space's order, and then the weekdays and R0
    log_likelihood: float = math.nan
    log_likelihood_se: float = 0.0
    particles: int = 0
    step: float | None = None  # of a method that takes steps
    starts: Floats = field(default_factory=lambda: np.zeros(0))  # the height that each reached
    profiles: Mapping[str, Profile] = field(default_factory=dict)
    draws: Mapping[str, Floats] = field(default_factory=dict)  # by key, chain × draw
    draws_log_likelihoods: Floats | None = None
    is_warming_up: bool = False
    divergences: int = 0  # among the draws
    best: Floats | None = None  # the keys' values at a posterior's mode
    lists: Mapping[str, list[float]] = field(default_factory=dict)  # estimated, at the best fit
    trajectories: Trajectories = Trajectories()  # noqa: RUF009
    bands: tuple[Band, ...] = ()
    forecasts: Forecasts | None = None
    scores: Sequence[Mapping[str, Any]] = ()  # of those, by series
    backtest: Backtest | None = None
    stored_tables: Mapping[str, Table] = field(default_factory=dict)  # where only they are left
    infections: Interval | None = None  # up to the last fitted observation, the first cases too
    attack_ratio: Interval | None = None  # likewise
    scenarios: Mapping[str, Mapping[str, Interval]] = field(default_factory=dict)
    warnings: tuple[RunWarning, ...] = ()
    fitted_config: Mapping[str, Any] = field(default_factory=dict)  # unchecked, at `values`

    @property
    def values(self) -> Floats:
        """The best fit. A posterior's means, taken together, may fit worse than any draw."""
        if self.best is not None:
            return self.best
        if self.method == "mcmc" and self.draws_log_likelihoods is not None:
            best = self.draws_log_likelihoods.argmax()
            return np.array([self.draws[key].flat[best] for key in self.space.keys])
        return np.array([each.estimate for each in self.estimates[: len(self.space)]])

    @property
    def aic(self) -> float:
        """NaN with drift, as a path is no number of free values."""
        count = len(self.space) + sum(len(factors) - 1 for factors in self.lists.values())
        return math.nan if self.config.get("drift") else 2 * (count - self.log_likelihood)

    @property
    def is_posterior(self) -> bool:
        return self.method != "likelihood"

    @property
    def can_forecast(self) -> bool:
        """Whether what follows the data may be taken for a forecast."""
        return all(each.kind != HAS_CHANGED for each in self.warnings)

    @property
    def issued(self) -> Forecasts | None:
        """The forecasts, if there are any that may be handed on. A projection is none."""
        rows = self.forecasts
        return rows if rows and len(rows.time) and self.can_forecast else None

    @property
    def verdict(self) -> str:
        """What must stand beside every number and chart of a fit that cannot be relied on."""
        if not self.is_finished:
            return "NOT FINISHED"
        if not self.is_converged:
            return "SOME FITS FAILED" if self.backtest else "NOT CONVERGED"
        return "" if self.can_forecast else _NO_FORECAST

    @property
    def caveat(self) -> str:
        """The verdict as a sentence."""
        if self.verdict == _NO_FORECAST:
            return f"What follows the data is {_NO_FORECAST}."
        if self.backtest and self.is_finished and self.verdict:
            counts = ((self.backtest.count(each), each) for each in (FAILED, NOT_CONVERGED))
            told = ", and ".join(f"{count:,} {what}" for count, what in counts if count)
            return f"Of {self.backtest.fits:,} fits, {told}. The table problems lists them."
        return self.verdict and f"The fit has {self.verdict}. Do not rely on its numbers."

    @property
    def scenario(self) -> str:
        """The name of the one that was fitted, and that is forecast. Empty if it is alone."""
        stated = getattr(self.config.get("fit"), "scenario", None)
        return stated or next(iter(self.scenarios), "")

    @property
    def averted(self) -> list[str]:
        """The outcomes in which some scenario differs from the first; infections in any case."""
        names = (name for name in next(iter(self.scenarios.values()), ()) if is_averted(name))
        return [
            name
            for name in names
            if name == "averted"
            or any(np.nan_to_num(each[name]).any() for each in self.scenarios.values())
        ]


def new_report(config: Config, timeline: Timeline, method: str, **found: Any) -> Report:
    space = Space(estimated_keys(config))
    titles = {key: key for key in space.keys} | titles_of(config)
    titles[R0] = "R0 without the drift" if getattr(config, "drifting", None) else "R0"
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
