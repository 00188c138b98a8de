"""One batch script runs an array of shards, and another merges them."""

import re
import resource
import shlex
import sys
from pathlib import Path

from epitui.cluster.slurm.options import SlurmOptions
from epitui.errors import InputError
from epitui.runs.intervals import joined
from epitui.runs.resources import soft_limit
from epitui.text import printable

FOLDER = "slurm"
# Slurm may send the warning a minute early, which would take too much of a short job.
_WARNING_SECONDS = 60
_SHORTEST_WARNED_MINUTES = 10
# sbatch lets SBATCH_OPTION_NAME overrule a script's --option-name. These variables do so too.
_ALSO_OVERRULED_BY = {
    "time": ("TIMELIMIT",),
    "mem": ("MEM_PER_NODE", "MEM_PER_CPU", "MEM_PER_GPU"),
    "mem-per-cpu": ("MEM_PER_NODE", "MEM_PER_GPU"),
    "output": ("ERROR",),
    "requeue": ("NO_REQUEUE",),
    "no-requeue": ("REQUEUE",),
}
_LONG_NAMES = {
    **{"A": "account", "C": "constraint", "G": "gpus", "J": "job-name", "M": "clusters"},
    **{"e": "error", "o": "output", "p": "partition", "q": "qos", "t": "time"},
}


def index_list(indices: list[int]) -> str:
    """As --array takes them: 0-3,7."""
    runs = joined((0, index, index + 1) for index in indices)
    return ",".join(str(a) if end == a + 1 else f"{a}-{end - 1}" for _, a, end in runs)


def array_script(
    folder: Path, options: SlurmOptions, shards: list[int], command: str = "run"
) -> str:
    tasks = index_list(shards) + (f"%{options.at_once}" if options.at_once else "")
    own = {"array": tasks, "cpus-per-task": str(options.cpus)}
    minutes = options.minutes()
    if minutes is None or minutes >= _SHORTEST_WARNED_MINUTES:
        own["signal"] = f"B:TERM@{_WARNING_SECONDS}"
    return _script(
        folder,
        options,
        own,
        "shard-%A_%a.log",
        "One shard. A requeued or resubmitted task carries on from what it had saved.",
        f'{command} {shlex.quote(str(folder))} --shard "$SLURM_ARRAY_TASK_ID/{options.jobs}"',
    )


def merge_script(folder: Path, options: SlurmOptions) -> str:
    return _script(
        folder,
        options,
        {"cpus-per-task": "1"},
        "merge-%j.log",
        "Submitted with --dependency=afterany, so its log says what a failed shard left out.",
        f"merge {shlex.quote(str(folder))}",
    )


def overruling_variables(script: str) -> list[str]:
    written = re.findall(r"^#SBATCH (?:--([\w-]+)|-(\w))", script, re.MULTILINE)
    variables = ["WAIT", "ARRAY_INX"]
    for option in (long or _LONG_NAMES.get(short, short) for long, short in written):
        variables += [option.upper().replace("-", "_"), *_ALSO_OVERRULED_BY.get(option, ())]
    return [f"SBATCH_{name}" for name in variables]


def _script(
    folder: Path, options: SlurmOptions, own: dict[str, str], log: str, purpose: str, command: str
) -> str:
    if "\\" in str(folder):
        raise InputError(str(folder), "Slurm cannot log to a path with a backslash. Use another.")
    settings = {
        "job-name": "epitui-" + re.sub(r"[^\w.-]+", "_", folder.name, flags=re.ASCII)[:40],
        **own,
        "nodes": "1",
        "ntasks": "1",
        "partition": options.partition,
        "account": options.account,
        "time": options.time,
        "mem": options.memory,
        "chdir": str(folder),
        "output": f"{str(folder / FOLDER).replace('%', '%%')}/{log}",
        "open-mode": "append",
        # Slurm would hand this shell's `ulimit -v` on to the job, whatever memory that was given.
        "propagate": "NONE" if soft_limit(resource.RLIMIT_AS) else "",
    }
    directives = [f"--{name}={_quoted(value)}" for name, value in settings.items() if value]
    directives.append("--requeue")
    directives += [" ".join(map(_quoted, words)) for words in options.further_options()]
    lines = [
        "#!/bin/bash",
        *(f"#SBATCH {directive}" for directive in directives),
        "",
        f"# {purpose}",
        "set -e",
        *options.setup.splitlines(),
        "# exec lets Slurm's signals reach epitui, which saves its work and stops.",
        f"exec {shlex.quote(sys.executable)} -P -m epitui {command}",
    ]
    return "\n".join(lines) + "\n"


def _quoted(value: str) -> str:
    """For an #SBATCH line, where a backslash escapes even inside quotes and nothing expands."""
    if printable(value) != value:
        raise InputError(value, "a batch script cannot hold these characters. Leave them out.")
    if re.fullmatch(r"[\w@%+=:,./-]+", value, re.ASCII):
        return value
    return '"' + value.replace("\\", "\\\\").replace('"', '\\"') + '"'
