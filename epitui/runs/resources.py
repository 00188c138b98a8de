"""The CPUs and the memory that this process was given. Importing this does not import NumPy."""

import math
import os
import resource
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from epitui.runs.allocation import allocated_cpus, is_outside_allocation, variable

LOGIN_NODE_THREADS = 4
MOST_THREADS = 4096
_BLAS_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


@dataclass(frozen=True)
class ThreadChoice:
    count: int
    note: str = ""  # empty unless the user should be told


class MemoryLimit(NamedTuple):
    bytes: int
    source: str


def default_threads(root: Path = Path("/")) -> ThreadChoice:
    """The least of the CPU affinity, Slurm's CPUs per task and the cgroup's quota."""
    affinity = getattr(os, "sched_getaffinity", None)
    given = len(affinity(0)) if affinity else os.cpu_count() or 1
    count = min(given, variable("SLURM_CPUS_PER_TASK") or given, *_cpu_quotas(root))
    # Without --cpus-per-task, and where Slurm binds no CPUs, only this tells the job's share.
    share = min(count, allocated_cpus() or count)
    if is_outside_allocation():
        few = min(share, LOGIN_NODE_THREADS)
        return ThreadChoice(
            few,
            f"This shell is not on a node of its Slurm job, so epitui uses {few} of this node's "
            f"{given} CPUs. To use the job's, start it with srun, or with srun --pty for the app.",
        )
    in_a_job = not {"SLURM_JOB_ID", "PBS_JOBID", "LSB_JOBID"}.isdisjoint(os.environ)
    if share > LOGIN_NODE_THREADS and not in_a_job and shutil.which("sbatch"):
        return ThreadChoice(
            LOGIN_NODE_THREADS,
            f"This looks like a login node, so epitui uses {LOGIN_NODE_THREADS} of its {count} "
            "CPUs. For more, use srun, `epitui submit` or --threads.",
        )
    return ThreadChoice(share)


def memory_limit(root: Path = Path("/")) -> MemoryLimit:
    """The tightest of the limits on this process's memory."""
    machine = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    found = [MemoryLimit(machine, "this machine")]
    for folder in _cgroups("memory", root):
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):  # high throttles
            found += [MemoryLimit(size, "this cgroup") for size in _numbers(folder / name)]
    per_cpu = variable("SLURM_MEM_PER_CPU") * allocated_cpus()
    if megabytes := variable("SLURM_MEM_PER_NODE") or per_cpu:
        found.append(MemoryLimit(megabytes << 20, "this Slurm job"))
    if address_space := soft_limit(resource.RLIMIT_AS):
        found.append(MemoryLimit(address_space, "this process (ulimit -v)"))
    return min(found)


def soft_limit(kind: int) -> int:
    """0 if there is none."""
    limit = resource.getrlimit(kind)[0]
    return 0 if limit == resource.RLIM_INFINITY else limit


def keep_blas_serial() -> None:
    """BLAS starts a thread for each of the node's cores as NumPy loads, so call this before."""
    os.environ.update(dict.fromkeys(_BLAS_VARIABLES, "1"))


def _text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="surrogateescape")
    except OSError:
        return ""


def _numbers(path: Path) -> list[int]:
    """The positive ones: cgroups write "max" or -1 for no limit."""
    return [int(word) for word in _text(path).split() if word.isdecimal() and int(word) > 0]


def _cpu_quotas(root: Path) -> Iterator[int]:
    for folder in _cgroups("cpu", root):
        version_1 = _numbers(folder / "cpu.cfs_quota_us") + _numbers(folder / "cpu.cfs_period_us")
        match _numbers(folder / "cpu.max") or version_1:
            case [quota, period]:
                yield math.ceil(quota / period)


def _cgroups(controller: str, root: Path) -> Iterator[Path]:
    """This process's cgroup and those above it, whose limits hold too.

    A container sees its own cgroup at the top of the mount, whatever path it is told.
    """
    for line in _text(root / "proc/self/cgroup").splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            mount = root / "sys/fs/cgroup" / (controllers and controller)
            own = PurePosixPath(path.lstrip("/"))
            yield from (mount / group for group in (own, *own.parents))
