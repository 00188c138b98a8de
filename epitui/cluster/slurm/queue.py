"""A run folder records the jobs that were submitted for it, and Slurm tells their states."""

import json
import time
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from epitui.cluster.slurm.commands import SlurmRefusal, call
from epitui.cluster.slurm.script import FOLDER
from epitui.errors import InputError
from epitui.files import write_text

FORGOTTEN = "ENDED"  # Slurm forgets a job within minutes, unless it keeps accounts
ENDING = "COMPLETING"  # a requeued task passes through this too, on its way back to the queue
_OVER = (
    *("BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED", "NODE_FAIL"),
    *("OUT_OF_MEMORY", "PREEMPTED", "REVOKED", "TIMEOUT", FORGOTTEN),
)

_States = dict[tuple[str, int | None], tuple[str, str]]


@dataclass(frozen=True)
class Record:
    job: str
    cluster: str  # empty unless sbatch named one
    folder: str
    shards: int
    tasks: list[int]  # none for the merge


@dataclass(frozen=True)
class JobState:
    job: str
    task: int | None  # None for the merge
    shards: int
    state: str
    reason: str  # why it is pending

    @property
    def is_active(self) -> bool:
        return self.state not in _OVER


def keep_record(folder: Path, record: Record) -> None:
    name = f"job-{time.time_ns()}.json"
    write_text(folder / FOLDER / name, json.dumps(asdict(record)) + "\n")


def job_states(folder: Path) -> list[JobState]:
    """Oldest first. Slurm is asked only if something was submitted for this very folder."""
    records = _records(folder)
    states: _States = {}
    for cluster in {record.cluster for record in records}:
        jobs = [record.job for record in records if record.cluster == cluster]
        which = _which(jobs, cluster)
        states |= _queued(which, folder)
        if any((r.job, task) not in states for r in records for task in _tasks(r)):
            states = _accounted(which) | states
    return [
        JobState(r.job, task, r.shards, *states.get((r.job, task), (FORGOTTEN, "")))
        for r in records
        for task in _tasks(r)
    ]


def newly_queued(folder: Path, job: str, cluster: str) -> bool:
    """Whether Slurm has this job for this folder, and it is none that was submitted before."""
    if job in (record.job for record in _records(folder)):
        return False
    try:
        return any(found == job for found, _ in _queued(_which([job], cluster), folder))
    except SlurmRefusal:
        return False


def _which(jobs: list[str], cluster: str) -> list[str]:
    return [f"--jobs={','.join(jobs)}", *([f"--clusters={cluster}"] if cluster else [])]


def _tasks(record: Record) -> list[int | None]:
    return [*record.tasks] or [None]


def _records(folder: Path) -> list[Record]:
    records = []
    for path in sorted((folder / FOLDER).glob("job-*.json")):
        with suppress(OSError, ValueError, TypeError):
            records.append(Record(**json.loads(path.read_text(encoding="utf-8"))))
    # The jobs of a folder that has since been moved or copied do not write here.
    return [record for record in records if record.folder == str(folder)]


def _key(name: str) -> tuple[str, int | None]:
    job, _, task = name.strip().partition("_")
    return job, int(task) if task.isdecimal() else None


def _queued(which: list[str], folder: Path) -> _States:
    try:
        listing, _ = call(
            "squeue", "--noheader", "--array", "--states=all", "--format=%i|%T|%r|%Z", *which
        )
    except SlurmRefusal as refusal:
        if "Invalid job id" not in refusal.problem:
            raise
        return {}
    rows = (line.split("|", 3) for line in listing.splitlines() if line.count("|") >= 3)
    # Ids are used again in time; the working folder tells our jobs from others'.
    return {
        _key(name): (state, reason if state == "PENDING" and reason != "None" else "")
        for name, state, reason, where in rows
        if where == str(folder)
    }


def _accounted(which: list[str]) -> _States:
    """How jobs ended. Many clusters keep no accounts."""
    try:
        listing, _ = call(
            "sacct", "--noheader", "--allocations", "--parsable2", "--format=JobID,State", *which
        )
    except InputError:
        return {}
    rows = (line.replace("|", " ").split() for line in listing.splitlines())
    return {_key(row[0]): (row[1], "") for row in rows if len(row) > 1 and row[1] in _OVER}
