"""A backtest's tasks each fit some places at one date. One that fails does not stop the rest."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from epitui.errors import InputError
from epitui.fitting import forecasts, warnings
from epitui.fitting.backtest_plan import BacktestPlan, Case, without_folders
from epitui.fitting.fitter import Fitter
from epitui.fitting.forecasts import Forecasts
from epitui.fitting.report import FAILED, HAS_CHANGED, NOT_CONVERGED, Backtest, Report
from epitui.fitting.scoring import Table, overall
from epitui.fitting.setting_up import Setup, set_up_with
from epitui.fitting.side_by_side import Fitted, SideBySide, likeness, no_curvature
from epitui.fitting.tasks import Arrays, Journal
from epitui.outputs.warnings import RunWarning
from epitui.readers.tables.source import counted, quoted

_PLACES_IN_A_TASK = 64
_SHOWING_SHARE = 0.05  # of the time goes to those who watch
_MOST_NAMED = 10
_COLUMNS: dict[str, dict[str, type]] = {
    "estimates": {"place": str, "until": float, "key": str}
    | dict.fromkeys(("estimate", "lower", "upper"), float)
    | {"converged": int},
    "problems": {"place": str, "until": float, "problem": str, "cause": str},
}


def fitter_for(setup: Setup, journal: Journal, threads: int, is_watched: bool = False) -> Fitter:
    return (Backtester if setup.plan else Fitter)(setup, journal, threads, is_watched)


class Backtester(Fitter):
    """It follows `Fitter`."""

    def __init__(self, setup: Setup, journal: Journal, threads: int, is_watched: bool) -> None:
        super().__init__(setup, journal, threads)
        assert setup.plan is not None
        self._plan = plan = setup.plan
        config = setup.config
        has_own_step = config.has_steps and config.step is None  # which follows the estimates
        has_keys = bool(self.state.keys or config.drift)
        self._is_side_by_side = setup.method == "laplace" and has_keys and not has_own_step
        size = _PLACES_IN_A_TASK if self._is_side_by_side else 1
        places = range(len(plan.places))
        self._tasks = {
            f"from {date:.9f}, place {first} on": (date, places[first : first + size])
            for date in plan.dates.tolist()
            for first in places[::size]
        }
        self._levels = forecasts.levels_of(config)
        self._happened = _happened(plan)
        self._next_showing = 0.0 if is_watched else np.inf
        self._show()

    def add_fitted_config(self) -> None:
        """It has no one best fit."""

    def run(self) -> Report:
        state, plan = self.state, self._plan
        names = list(self._tasks)
        state.say("fitting", 0, len(plan.places) * len(plan.dates))
        try:
            state.tasks.each(names, lambda at: self._task(*self._tasks[names[at]]), self._done)
        finally:
            backtest = self._show()
            state.say("fitting", backtest.done, backtest.fits)
        if backtest.count(FAILED) == backtest.fits:
            raise InputError("", f"every fit failed. {backtest.problems['cause'][-1]}")
        state.warn(warnings.of_truth(self.report))
        is_converged = not (backtest.count(FAILED) or backtest.count(NOT_CONVERGED))
        state.update(is_finished=True, is_converged=is_converged)
        state.say("done")
        return self.report

    def _done(self, result: Arrays) -> None:
        progress = self.state.progress
        self.state.say(progress.stage, progress.done + int(result["fits"]), progress.total)
        if (began := time.monotonic()) >= self._next_showing:
            self._show()
            self._next_showing = began + (time.monotonic() - began) / _SHOWING_SHARE

    def _show(self) -> Backtest:
        """All that the journal has, in the order of the places and then of the dates."""
        plan = self._plan
        results = [own for own in map(self.state.tasks.finished, self._tasks) if own]
        tables = {name: _table(plan, name, results) for name in _COLUMNS}
        backtest = Backtest(
            places={label: plan.sizes.names.get(label, "") for label in plan.places},
            dates=plan.dates + (plan.zero or 0),
            done=sum(int(each["fits"]) for each in results),
            happened=self._happened,
            **tables,
        )
        parts = [
            Forecasts(*map(own.__getitem__, Forecasts._fields)) for own in results if "time" in own
        ]
        whole = forecasts.joined(parts) if parts else None
        whole = whole and whole.keeping(_by_place(plan, whole.place))
        self.state.update(
            backtest=backtest,
            forecasts=whole,
            scores=overall(whole, self._levels) if whole else (),
            warnings=(*_warnings(plan, backtest), *self.setup.warnings),
            fitted_config=self.setup.config.to_dict(),
        )
        return backtest

    def _task(self, date: float, places: Sequence[int]) -> dict[str, Any]:
        plan = self._plan
        rows: dict[str, list[tuple[Any, ...]]] = {name: [] for name in _COLUMNS}
        parts = []
        for place, case, fitted in self._fitted(date, places):
            whose = plan.places[place], date + (plan.zero or 0)
            if isinstance(fitted, InputError):
                rows["problems"].append((*whose, FAILED, without_folders(fitted)))
                continue
            assert case is not None
            problems = list(_problems_of(case, fitted))
            rows["problems"] += [(*whose, *each) for each in problems]
            is_converged = all(problem != NOT_CONVERGED for problem, _ in problems)
            by_key = zip(self.state.keys, fitted.estimates.tolist(), strict=True)
            rows["estimates"] += [(*whose, key, *own, is_converged) for key, own in by_key]
            timeline = case.comparison.timeline
            own = timeline, fitted.quantiles, self._levels, case.until, case.place
            parts.append(
                forecasts.against(forecasts.forecasts_of(*own), timeline, plan.truths[case.place])
            )
        found: dict[str, Any] = {
            f"{name} {column}": np.array([row[at] for row in rows[name]], kind)
            for name, columns in _COLUMNS.items()
            for at, (column, kind) in enumerate(columns.items())
        }
        return found | {"fits": len(places)} | (forecasts.joined(parts)._asdict() if parts else {})

    def _fitted(
        self, date: float, places: Sequence[int]
    ) -> Iterator[tuple[int, Case | None, Fitted | InputError]]:
        alike: dict[object, dict[int, Case]] = defaultdict(dict)
        for place in places:
            self.control.check()
            try:
                case = self._plan.case(place, date)
                alike[likeness(case)][place] = case
            except InputError as error:
                yield place, None, error
        for by_place in alike.values():
            cases = list(by_place.values())
            try:
                if self._is_side_by_side:
                    found = list(SideBySide(self._plan, cases[0], self.control).fit(cases))
                else:
                    found = list(map(self._alone, cases))
            except InputError as error:
                found = [error] * len(cases)
            except np.linalg.LinAlgError:
                found = [no_curvature()] * len(cases)
            yield from zip(by_place, cases, found, strict=True)

    def _alone(self, case: Case) -> Fitted:
        setup = set_up_with(case.config, case.comparison.observations)
        report = Fitter(setup, Journal(), 1, control=self.control).run()
        if report.forecasts is None:
            raise InputError("fit", " ".join(each.text for each in report.warnings[:1]))
        whole = report.forecasts
        quantiles = [
            _of_later_rows(whole, rows.name, len(rows.times) - rows.fitted)
            for rows in report.timeline.series
        ]
        estimates = np.array([row[1:4] for row in report.estimates[: len(report.space)]])
        return Fitted(quantiles, estimates.reshape(-1, 3), list(report.warnings))


def _problems_of(case: Case, fitted: Fitted) -> Iterator[tuple[str, str]]:
    """A single fit's lesser warnings would come by the thousand."""
    faults = [each for each in fitted.warnings if each.kind in warnings.FAILURES]
    yield from ((NOT_CONVERGED, each.text) for each in faults[:1])
    changes = (each for each in fitted.warnings if each.kind == HAS_CHANGED)
    yield from (("warning", each.text) for each in (*changes, *case.comparison.warnings))


def _of_later_rows(whole: Forecasts, series: str, count: int) -> np.ndarray:
    """A series that ends before the others has rows that are neither fitted nor forecast."""
    own = whole.quantiles[whole.series == series].T
    return np.pad(own, ((0, 0), (count - own.shape[1], 0)))


def _by_place(plan: BacktestPlan, labels: np.ndarray) -> np.ndarray:
    ranks = {label: rank for rank, label in enumerate(plan.places)}
    return np.argsort([ranks[label] for label in labels.tolist()], kind="stable").astype(int)


def _table(plan: BacktestPlan, name: str, results: Sequence[Arrays]) -> Table:
    table = {
        column: np.concatenate([np.zeros(0, kind), *(own[f"{name} {column}"] for own in results)])
        for column, kind in _COLUMNS[name].items()
    }
    order = _by_place(plan, table["place"])
    return {column: own[order] for column, own in table.items()}


def _happened(plan: BacktestPlan) -> Table:
    """From where the fits begin to where the forecasts end."""
    horizon = plan.longest.comparison.horizon - plan.longest.until
    end = plan.dates[-1] + (plan.zero or 0) + horizon
    names = [track.name for track in plan.longest.comparison.tracks]
    parts: list[tuple[Any, ...]] = [(np.zeros(0, str),) * 2 + (np.zeros(0),) * 3]
    for place, truth in plan.truths.items():
        for name, series in zip(names, truth.series if truth else (), strict=False):
            zero = (truth and truth.first_day) or 0
            own = series.keeping(series.times + zero <= end)
            labels = (np.full(len(own.times), label) for label in (place, name))
            parts.append((*labels, own.times + zero, own.since + zero, own.values))
    columns = map(np.concatenate, zip(*parts, strict=True))
    return dict(zip(("place", "series", "time", "since", "observed"), columns, strict=True))


def _warnings(plan: BacktestPlan, backtest: Backtest) -> Iterator[RunWarning]:
    """One for each place and problem, with the cause at its last date."""
    found = defaultdict(list)
    for place, until, problem, cause in zip(*backtest.problems.values(), strict=True):
        found[str(problem), str(place)].append((until, cause))
    ordered = sorted(found, key=lambda each: (each[0] != FAILED, each[0] != NOT_CONVERGED))
    for problem, place in ordered[:_MOST_NAMED]:
        until, cause = found[problem, place][-1]
        when = plan.when(until - (plan.zero or 0))
        if (count := len(found[problem, place])) > 1:
            when = f"{counted(count, 'date')}, the last {when}"
        verb = {FAILED: "failed", NOT_CONVERGED: "has not converged"}.get(problem, "is in doubt")
        whose = f"The fit of {quoted(place)}" if place else "The fit"
        yield RunWarning(f"{problem} {place}", f"{whose} {verb} at {when}. {cause}")
    if more := len(ordered[_MOST_NAMED:]):
        yield RunWarning("more problems", f"The table problems has {more:,} more such places.")
