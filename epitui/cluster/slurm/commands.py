"""All of Slurm's commands are called from here."""

import os
import re
import shutil
import subprocess
from collections.abc import Collection

from epitui.errors import InputError
from epitui.text import printable

_PATIENCE_SECONDS = {"sbatch": 120}  # giving up on it leaves a job that may or may not exist
_USUAL_PATIENCE_SECONDS = 30
_OUTAGE = re.compile("unable to contact|timed out|connection refused|zero bytes", re.IGNORECASE)
_JOB_VARIABLES = ("SLURM_", "SLURMD_", "SRUN_", "SQUEUE_", "SACCT_")
_CLUSTER_VARIABLES = ("SLURM_CONF", "SLURM_CONF_SERVER", "SLURM_CLUSTERS")


class SlurmRefusal(InputError):
    """Slurm's own words, on their own lines."""

    def __init__(self, where: str, problem: str) -> None:
        super().__init__(where, problem)
        self.problem = "\n".join(map(printable, problem.expandtabs().splitlines()))


class SlurmUnavailable(SlurmRefusal):
    """A command is missing, does not answer, or fails through no fault of the input."""


def require(command: str) -> None:
    if shutil.which(command) is None:
        raise SlurmUnavailable(
            command,
            "this command was not found, so Slurm is not here or not loaded. Use the cluster's "
            "login node, or `epitui run --shard I/N` with another scheduler.",
        )


def call(command: str, *arguments: str, without: Collection[str] = ()) -> tuple[str, str]:
    """What it printed, and its warnings. It sees no variable of the job that we may be in."""
    require(command)
    patience = _PATIENCE_SECONDS.get(command, _USUAL_PATIENCE_SECONDS)
    environment = {
        name: value
        for name, value in os.environ.items()
        if name in _CLUSTER_VARIABLES or not (name.startswith(_JOB_VARIABLES) or name in without)
    }
    try:
        done = subprocess.run(
            [command, *arguments],
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=patience,
        )
    except subprocess.TimeoutExpired:
        raise SlurmUnavailable(
            command, f"gave no answer in {patience} s. Look at `squeue`, then try again."
        ) from None
    except OSError as error:
        raise SlurmUnavailable(command, f"could not be started ({error.strerror}).") from None
    if done.returncode:
        words = (done.stderr + done.stdout).strip() or f"exit status {done.returncode}"
        if command != "sbatch" or _OUTAGE.search(words):
            raise SlurmUnavailable("", f"{command} failed:\n{words}")
        raise SlurmRefusal("", f"{command} refused:\n{words}")
    return done.stdout, done.stderr


def largest_array() -> int | None:
    """The most tasks that this cluster allows in an array that begins at 0, if it will say."""
    try:
        settings, _ = call("scontrol", "show", "config")
    except InputError:
        return None
    limits = re.findall(r"\b(?:MaxArraySize|max_array_tasks)\s*=\s*(\d+)", settings)
    return min(map(int, limits), default=None)
