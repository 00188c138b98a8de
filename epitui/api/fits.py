"""`fit` and `load_fit` each give a `Fit`."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from epitui.api.arguments import Table, checked_config, copied, thread_count
from epitui.config.parsing import parse_config
from epitui.config.schema import Config
from epitui.errors import InputError
from epitui.store.folder import RunFolder

if TYPE_CHECKING:
    from epitui.fitting.report import Report


class Fit:
    """A fit's results, from `fit` or `load_fit`. Each table maps column names to arrays."""

    def __init__(
        self, config: Config, report: "Report", notes: list[str], version: str = ""
    ) -> None:
        from epitui.fitting import tables as of_fits

        self._tables = of_fits
        self._config = config
        self._version = version
        self._report = report
        self._notes = notes

    def __repr__(self) -> str:
        report = self._report
        state = report.verdict or "converged"
        return f"<epitui.Fit of {report.config.model_name} by {report.method}: {state}>"

    @property
    def converged(self) -> bool:
        return self._report.is_converged

    @property
    def can_forecast(self) -> bool:
        """False if the parameters are constant, and the residuals show that they changed."""
        return self._report.can_forecast

    @property
    def log_likelihood(self) -> float:
        """Of the best fit, with its constants. A posterior's is at its mode, or best draw."""
        return self._report.log_likelihood

    @property
    def summary(self) -> dict[str, Any]:
        """As in fit.json."""
        return self._tables.summary(self._report)

    @property
    def warnings(self) -> list[str]:
        """What to know before trusting the numbers."""
        unfinished = [] if self._report.is_finished else ["The fit is not finished."]
        return [*unfinished, *(each.with_remedy for each in self._report.warnings), *self._notes]

    @property
    def config(self) -> dict[str, Any]:
        """The config at the best fit, as in fitted.json. A backtest's is as it was given."""
        return parse_config(self._report.fitted_config).to_dict()

    @property
    def estimates(self) -> Table:
        """A row for each estimated key, and one for R0. A backtest has the keys of each fit."""
        return self._table("estimates")

    @property
    def fitted(self) -> Table:
        """A row for each observation and each time of the forecast, with predictive quantiles."""
        return self._table("fitted")

    @property
    def trajectories(self) -> Table:
        """A row for each day of Rt, the new infections, each compartment and what drifts."""
        return self._table("trajectories")

    @property
    def draws(self) -> Table:
        """A row for each chain and draw."""
        return self._table("draws")

    @property
    def profiles(self) -> Table:
        """A row for each point of a profile likelihood. Empty for `mcmc` and `laplace`."""
        return self._table("profiles")

    @property
    def scenarios(self) -> Table:
        """A row for each scenario, over the draws. Empty if the config has none."""
        return self._table("scenarios")

    @property
    def forecasts(self) -> Table:
        """A row for each quantile of each forecast."""
        return self._table("forecasts")

    @property
    def scores(self) -> Table:
        """A row for each forecast whose count is known, beside the baseline's."""
        return self._table("scores")

    @property
    def skill(self) -> Table:
        """Of a backtest: the mean scores for each horizon, place and date."""
        return self._table("skill")

    @property
    def problems(self) -> Table:
        """Of a backtest: a row for each fit that failed, has not converged or is in doubt."""
        return self._table("problems")

    def hub(
        self,
        date: str | None = None,
        *,
        tasks: str | os.PathLike[str] | None = None,
        target: str | None = None,
        place: str | None = None,
    ) -> Table:
        """A round's submission, as `epitui export --table hub` writes it. Raises InputError."""
        from epitui.fitting.hub import Request, submission

        request = Request(date and str(date), Path(tasks) if tasks else None, target, place)
        table, notes = submission(self._report, request)
        for note in notes:
            warnings.warn(note, stacklevel=2)
        return table

    def save_report(self, path: str | os.PathLike[str], *, title: str = "") -> None:
        """Write a report as .html or .md, as `epitui export --report` does."""
        from epitui.charts.options import ChartOptions
        from epitui.report import Origin, save_report

        fit = self._config, self._report, self._notes
        save_report(Path(path), [], ChartOptions(), fit, Origin(version=self._version), title)

    def _table(self, name: str) -> Table:
        return copied(self._tables.TABLES[name](self._report))


def fit(
    config: Mapping[str, object] | str | os.PathLike[str],
    *,
    threads: int | None = None,
    out: str | os.PathLike[str] | None = None,
    network: Any = None,
) -> Fit:
    """Fit a config's model to its `data`. The arguments are those of `run`. Raises InputError."""
    from epitui.fitting import running
    from epitui.fitting.backtest import fitter_for
    from epitui.fitting.setting_up import set_up
    from epitui.fitting.tasks import Journal
    from epitui.store.fits import FolderJournal, begin_fit, earlier_fit, write_fit, write_tables

    count, notes = thread_count(threads)
    with checked_config(config, network) as checked:
        if out is None:
            fitter = fitter_for(set_up(checked, count), Journal(), count)
            running.finish(fitter)
            return Fit(checked, fitter.report, notes + fitter.setup.notes)
        if earlier := earlier_fit(checked, Path(out)):
            write_tables(earlier[0], Path(out))
            return _stored(RunFolder.open(Path(out)), earlier[0].report, notes + earlier[1])
        folder, setup = begin_fit(checked, Path(out), count)
    journal = FolderJournal(folder)
    fitter = fitter_for(setup, journal, count)
    with journal.writing():
        running.finish(fitter)
    write_fit(fitter.report, setup.notes, folder)
    return _stored(folder, fitter.report, [*notes, *setup.notes, *folder.notes, *journal.notes])


def load_fit(folder: str | os.PathLike[str]) -> Fit:
    """Read a fit's folder, finished or not, without changing it. Raises InputError."""
    from epitui.store.fits import read_fit

    opened = RunFolder.open(Path(folder))
    if not opened.is_fit:
        raise InputError(str(folder), "holds a run, and no fit. Read it with epitui.load.")
    standing, notes = read_fit(opened)
    return _stored(opened, standing.report, notes)


def _stored(folder: RunFolder, report: "Report", notes: list[str]) -> Fit:
    return Fit(folder.config, report, notes, folder.versions.get("epitui", ""))
