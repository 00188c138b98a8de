"""`epitui status` says how far a run is."""

import json
import time
from collections import defaultdict
from typing import TYPE_CHECKING

import click

from epitui.cli.console import aligned, tell, typed
from epitui.errors import InputError
from epitui.numerals import size_text, time_span
from epitui.text import printable

if TYPE_CHECKING:
    from epitui.cluster.slurm.queue import JobState

_ADVICE = {
    "complete": "",
    "running": "",
    "queued": "",
    "unknown": "; its jobs may still be queued or running, so ask again later",
    "unmerged": "; for its summary: epitui merge {0}",
    "stopped": "; to resume, repeat the submission, or: epitui {1} {0}",
}


@click.command()
@click.argument("path", metavar="DIR")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def status(path: str, as_json: bool) -> None:
    """Say how far a run is, and its jobs' states."""
    from epitui.cluster.slurm.queue import ENDING, job_states
    from epitui.store.folder import RunFolder, replicates_by_point
    from epitui.store.units import clear_run_litter

    folder = RunFolder.open(path)
    clear_run_litter(folder.path)  # a finished run has no later writer to do it
    jobs = []
    knows_jobs = True
    try:
        jobs = job_states(folder.path)
    except InputError as error:
        tell("Note", [f"the jobs' states are not known. {error}"])
        knows_jobs = False
    found = folder.status(patient=True)
    tell("Note", folder.notes)
    stage = ""
    is_complete = found.is_complete
    if folder.is_fit:
        from epitui.store.fits import read_fit

        fitter = read_fit(folder)[0]
        is_complete = fitter.report.is_finished
        stage = (fitter.report.verdict or "converged") if is_complete else fitter.progress.text
    if is_complete:
        state = "complete" if folder.has_full_summary() else "unmerged"
    elif found.is_active or any(job.state in ("RUNNING", ENDING) for job in jobs):
        state = "running"
    elif not knows_jobs:
        state = "unknown"
    else:
        state = "queued" if any(job.is_active for job in jobs) else "stopped"

    if as_json:
        listed = [{"job": job.job, "task": job.task, "state": job.state} for job in jobs]
        counts: dict[str, int | str] = {
            "done": found.done,
            "total": found.total,
            "bytes": found.bytes,
        }
        counts |= {"fit": stage} if stage else {}
        click.echo(json.dumps({"state": state, **counts, "jobs": listed}, indent=2))
        return
    config = folder.config
    share = 100 * found.done // found.total
    amounts = [
        ("Points", f"{len(replicates_by_point(config)):,}"),
        ("Done", f"{found.done:,} of {found.total:,} replicates ({share}%)"),
    ]
    if folder.is_fit:
        amounts = [("Fit", stage)]
    rows = [
        ("Model", f"{config.model_name}, {config.method}"),
        *([("Scenarios", ", ".join(config.scenarios))] if config.scenarios else []),
        *amounts,
        ("State", state + _ADVICE[state].format(typed(path), "fit" if folder.is_fit else "run")),
        ("Written", f"{size_text(found.bytes)}, {time_span(time.time() - found.modified)} ago"),
        *_job_rows(jobs),
    ]
    for line in aligned(rows):
        click.echo(printable(line))


def _job_rows(jobs: list["JobState"]) -> list[tuple[str, str]]:
    from epitui.cluster.slurm.script import index_list

    grouped: dict[tuple[str, str], list[int]] = defaultdict(list)
    for job in jobs:
        tasks = grouped[job.job, job.state + (f" ({job.reason})" if job.reason else "")]
        tasks += [] if job.task is None else [job.task]
    return [
        (f"Job {job}", f"{f'shards {index_list(tasks)}' if tasks else 'merge'}: {state}")
        for (job, state), tasks in grouped.items()
    ]
