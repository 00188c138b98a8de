"""A submission queues the shards that a run lacks, and their merge."""

from __future__ import annotations

import re
import shlex
from dataclasses import dataclass
from pathlib import Path

from epitui.cluster.slurm import commands, script
from epitui.cluster.slurm.options import SlurmOptions
from epitui.cluster.slurm.queue import (
    ENDING,
    JobState,
    Record,
    job_states,
    keep_record,
    newly_queued,
)
from epitui.cluster.slurm.work import FitWork, RunWork, Work
from epitui.config.schema import Config
from epitui.config.storage import absolute
from epitui.errors import InputError
from epitui.files import make_folder, write_text
from epitui.numerals import size_text
from epitui.store.folder import RunFolder, is_run_folder
from epitui.text import printable


@dataclass(frozen=True)
class Submission:
    script: str  # the array's; the merge's if only that is left; empty if nothing is
    message: str
    notes: tuple[str, ...] = ()


def submit(
    config: Config, folder: str | Path, options: SlurmOptions, dry_run: bool = False
) -> Submission:
    """Submit what is neither finished nor queued. Raises InputError. A dry run writes nothing."""
    path = absolute(folder)
    script.array_script(path, options, [0])  # refuses bad options before the slow steps
    earlier = RunFolder.open(path) if is_run_folder(path) else None
    is_fit = earlier.is_fit if earlier else config.get("fit") is not None
    if earlier:
        earlier.check_accepts(config, is_fit)
    if earlier and not is_fit:
        from epitui.store.runs import check_resumable

        check_resumable(earlier, config)
    work = FitWork(config, options) if is_fit else RunWork(config, options)
    notes = [*work.notes, *_check_memory(work, options)]
    if not dry_run:
        commands.require("sbatch")
        _check_array_size(options.jobs)

    # Slurm first: a task that ends between the two looks is then found finished.
    active = _active_jobs(path) if earlier else []
    if earlier:
        _check_same_shares(active, options.jobs, earlier.config.replicates == config.replicates)
    queued = {job.task for job in active}
    unfinished = work.unfinished(earlier)
    shards = [index for index in unfinished if index not in queued]
    ending = _about_ending(active, unfinished)
    notes += ending
    if earlier and not shards:
        if None in queued:
            return Submission("", "Nothing to submit: all that is missing is in the queue.", ending)
        if not active and earlier.has_full_summary():
            doubt = ", but its fit has NOT CONVERGED" if earlier.has_not_converged else ""
            return Submission("", f"Nothing to submit: the run is complete{doubt}.")

    merge = script.merge_script(path, options)
    array = script.array_script(path, options, shards, work.command) if shards else ""
    what = f"{len(shards):,} of {options.jobs:,} shards"
    if dry_run:
        message = f"Dry run: {what} and a merge would be submitted."
        return Submission(array or merge, message, tuple(notes))

    RunFolder.prepare(path, config, is_fit)
    if earlier:
        notes += earlier.notes
        earlier.repair()
    ids = []
    lines = []
    if array:
        ids.append(_sbatch(path, "shards.sh", array, options.jobs, shards, [], notes))
        lines.append(f"Submitted {what} as job {ids[0]}.")
    typed = printable(shlex.quote(str(folder)))
    after = list(dict.fromkeys([*(job.job for job in active), *ids]))
    try:
        ids.append(_sbatch(path, "merge.sh", merge, options.jobs, [], after, notes))
    except InputError as error:
        advice = f"The merge is not submitted; later, submit again or run: epitui merge {typed}"
        is_outage = isinstance(error, commands.SlurmUnavailable)
        kind = commands.SlurmUnavailable if is_outage else commands.SlurmRefusal
        raise kind("", "\n".join([str(error), *lines, advice])) from None
    lines += [f"Submitted the merge as job {ids[-1]}.", f"Follow it with: epitui status {typed}"]
    return Submission(array or merge, "\n".join(lines), tuple(dict.fromkeys(notes)))


def _active_jobs(folder: Path) -> list[JobState]:
    try:
        return [job for job in job_states(folder) if job.is_active]
    except commands.SlurmUnavailable as error:
        unknown = "This run's jobs may still be queued, so nothing is submitted. Try again later."
        raise commands.SlurmUnavailable("", f"{error}\n{unknown}") from None


def _about_ending(active: list[JobState], unfinished: list[int]) -> tuple[str, ...]:
    tasks = {job.task for job in active if job.state == ENDING and job.task is not None}
    if not (ending := sorted(tasks.intersection(unfinished))):
        return ()
    return (
        f"Shards {script.index_list(ending)} are {ENDING}, and are left out as Slurm may be "
        "requeueing them. If it does not, submit again.",
    )


def _check_memory(work: Work, options: SlurmOptions) -> list[str]:
    asked = options.memory_bytes()
    needed = f"{'about' if work.is_checked else 'at least'} {size_text(work.memory)}"
    if asked and work.memory > asked:
        raise InputError(
            "memory",
            f"a job of this run needs {needed}, and {size_text(asked)} is less. Ask for more.",
        )
    return [] if asked else [f"A job needs {needed} of memory."]


def _check_array_size(jobs: int) -> None:
    largest = commands.largest_array()
    if largest is not None and jobs > largest:
        remedy = "Use fewer jobs, with more CPUs each" if largest else "Use `epitui run --shard`"
        raise InputError(
            "jobs",
            f"this cluster allows {largest:,} tasks in an array (MaxArraySize, max_array_tasks), "
            f"not {jobs:,}. {remedy}.",
        )


def _check_same_shares(active: list[JobState], jobs: int, same_replicates: bool) -> None:
    """Other shares would compute again what the queued tasks are about to."""
    for job in active:
        if job.task is not None and (job.shards != jobs or not same_replicates):
            raise InputError(
                "jobs" if same_replicates else "replicates",
                f"job {job.job} is still at work on this run, in {job.shards:,} shards. Keep to "
                f"its jobs and replicates, wait for it, or cancel it: scancel {job.job}",
            )


def _sbatch(
    folder: Path,
    name: str,
    text: str,
    shards: int,
    tasks: list[int],
    after: list[str],
    notes: list[str],
) -> str:
    """The job's id. sbatch's warnings are added to `notes`."""
    path = folder / script.FOLDER / name
    make_folder(path.parent)
    write_text(path, text)
    dependency = [f"--dependency=afterany:{':'.join(after)}"] if after else []
    answer, warnings = commands.call(
        "sbatch", "--parsable", *dependency, str(path), without=script.overruling_variables(text)
    )
    notes += warnings.splitlines()
    job, cluster = _job_id(folder, answer, notes)
    keep_record(folder, Record(job, cluster, str(folder), shards, tasks))
    return job


def _job_id(folder: Path, answer: str, notes: list[str]) -> tuple[str, str]:
    """With its cluster. Sites wrap sbatch in scripts that print more, numbers too."""
    stated = re.findall(r"^Submitted batch job (\d+)(?: on cluster (\S+))?", answer, re.MULTILINE)
    bare = re.findall(r"^(\d+)(?:;(\S+))?\s*$", answer, re.MULTILINE)
    leading = re.findall(r"^(\d+)(?:;(\S+))?\s", answer, re.MULTILINE)
    likely = stated or bare
    if len(likely) == 1 and len(leading) <= 1:
        return likely[0]
    for job, cluster in dict.fromkeys([*likely, *leading]):
        if newly_queued(folder, job, cluster):
            return job, cluster
    if not (likely or leading):
        raise commands.SlurmUnavailable("", f"sbatch gave no job id; look at `squeue`.\n{answer}")
    job, cluster = (likely or leading)[0]
    notes.append(f"sbatch printed more than a job's id, and {job} is taken for it. Check `squeue`.")
    return job, cluster
