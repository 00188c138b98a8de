"""`epitui fit` fits a config's model to its data."""

import math
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from epitui.cli.arguments import config_and_folder, out_option, set_option, threads_option
from epitui.cli.console import aligned, say, tell, typed
from epitui.cli.progress import ProgressDisplay
from epitui.cli.signals import Stopping, stoppable
from epitui.runs.address_space import check_address_space
from epitui.runs.resources import ThreadChoice, default_threads
from epitui.text import printable

if TYPE_CHECKING:
    from epitui.cluster.shards import Shard
    from epitui.config.schema import Config
    from epitui.fitting.report import Progress, Report, Standing
    from epitui.outputs.warnings import RunWarning

NOT_CONVERGED = 3  # the exit status


@click.command()
@click.argument("source", metavar="CONFIG | STUDY")
@out_option
@set_option
@threads_option
@click.option("--shard", metavar="I/N", help="Share the work with N processes, as number I from 0.")
def fit(
    source: str, out: str | None, settings: tuple[str, ...], threads: int | None, shard: str | None
) -> None:
    """Fit a config's model to its data, and forecast.

    Work is saved as it finishes, and the same command resumes. If the fit has not converged, or
    one of a backtest's has failed, the exit status is 3.
    """
    with stoppable("Finished work is saved, and the same command resumes.") as stopping:
        choice = ThreadChoice(threads) if threads else default_threads()
        check_address_space(choice.count)
        config, path = config_and_folder(source, out, settings)
        _fit(config, path, choice, shard, stopping)


def _fit(
    config: "Config", path: Path, threads: ThreadChoice, shard_text: str | None, stopping: Stopping
) -> None:
    from epitui.cluster.shards import Shard
    from epitui.store.fits import earlier_fit

    shard = Shard(0, 1) if shard_text is None else Shard.parse(shard_text)
    told: Collection[RunWarning] = ()
    if earlier := earlier_fit(config, path):
        standing, notes = earlier
        tell("Note", notes)
        say("This fit is finished already.")
    else:
        standing, told = _compute(config, path, threads, shard, stopping)
    if shard_text is None:
        write_fit_results(standing, path, path, told)
    else:
        say(f"Shard {shard} is done. For the tables, run: epitui merge {typed(path)}")
        _exit_unless_converged(standing.report)


def tell_reading(config: "Config") -> list[str]:
    """Says how the config's data were read, and returns the notes on them."""
    from epitui.fitting.series import reading_of, with_data

    report = reading_of(with_data(config))
    say("Data:", *(f"  {line}" for line in aligned(replace(report, notes=()).rows())))
    return list(report.notes)


def _compute(
    config: "Config", path: Path, threads: ThreadChoice, shard: "Shard", stopping: Stopping
) -> tuple["Standing", list["RunWarning"]]:
    """Also returns the warnings that it has given."""
    from epitui.fitting.backtest import fitter_for
    from epitui.fitting.running import finish
    from epitui.store.fit_results import save_results
    from epitui.store.fits import FolderJournal, begin_fit

    folder, setup = begin_fit(config, path, threads.count)
    journal = FolderJournal(folder, (shard.index, shard.count))
    tell_reading(setup.config)
    tell("Note", [*filter(None, [threads.note]), *setup.notes, *folder.notes, *journal.notes])
    tell("Warning", [warning.with_remedy for warning in setup.warnings])
    fitter = fitter_for(setup, journal, threads.count)
    fits = f"{backtest.fits:,} fits" if (backtest := fitter.report.backtest) else "Fit"
    say(
        f"{fits} by {setup.method}: {len(fitter.report.space)} to estimate, "
        f"{len(journal.entries):,} tasks done already; threads: {threads.count}."
    )
    with stopping.deferred(), journal.writing(), ProgressDisplay() as display:

        def report(progress: "Progress") -> None:
            stopping.check()
            display.show_line(progress.text, progress.done, progress.total)

        save_results(finish(fitter, report), setup.notes, folder)
    return fitter.standing, setup.warnings


def write_fit_results(
    standing: "Standing", folder: Path, path: Path, told: Collection["RunWarning"] = ()
) -> None:
    """`told` are the warnings that were given before the fit. Exits if it has not converged."""
    from epitui.fitting.report_text import headlines, score_texts
    from epitui.store.fits import write_tables

    report = standing.report
    write_tables(standing, folder)
    for line in (*aligned(_rows(report)), "; ".join(headlines(report)), *score_texts(report)):
        click.echo(printable(line))
    tell("Warning", [warning.with_remedy for warning in report.warnings if warning not in told])
    verb = "See" if standing.is_from_tables else "Wrote"
    is_there = {
        "fitted": report.bands,
        "trajectories": report.trajectories.quantiles,
        "forecasts": report.issued,
        "scores": report.forecasts and report.scores,
        "skill": report.backtest and report.scores,
    }
    others = "".join(f", {name}.csv" for name, has_it in is_there.items() if has_it)
    say(f"{verb} {typed(path / 'estimates.csv')}{others} and fit.json.")
    _exit_unless_converged(report)


def _exit_unless_converged(report: "Report") -> None:
    if not report.is_converged:
        say(report.caveat)
        raise click.exceptions.Exit(NOT_CONVERGED)


def _rows(report: "Report") -> list[list[str]]:
    from epitui.fitting.report_text import averted_rows, estimate_text, horizon_rows, interval_text
    from epitui.numerals import brief

    if report.backtest:
        return horizon_rows(report)
    rows = [["key", "estimate", "95% interval"]]
    if report.method == "mcmc":
        rows[0] += ["R-hat", "ESS"]
    for row in report.estimates:
        rows.append([row.key, estimate_text(report, row), interval_text(row)])
        if not math.isnan(row.r_hat):
            rows[-1] += [f"{row.r_hat:.3f}", f"{row.ess:,.0f}"]
    for title, scenario, averted in averted_rows(report):
        rows.append([f"{title} by {scenario}", brief(averted.mean), interval_text(averted)])
    return rows if len(rows) > 1 else []
