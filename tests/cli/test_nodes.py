"""Cluster nodes: shares of CPUs and memory, and homes and caches that cannot be trusted."""

import gzip
import os
import re
import resource
import signal
import subprocess
import sys
import zipfile

import numpy as np
import pytest

from epitui.config.parsing import parse_config
from epitui.config.population_files import NetworkFile
from epitui.engine.jit.kernels import Kernel
from epitui.populations.footprint import expected_bytes
from epitui.runs.machine import machine_notes
from epitui.runs.memory import estimate_memory
from epitui.runs.plan import Plan
from epitui.runs.resources import MemoryLimit, ThreadChoice, default_threads, memory_limit
from tests.cli.helpers import (
    COMMAND,
    LATTICE,
    PATCHES,
    ended,
    saved,
    start,
    succeed,
    tables,
    uninterrupted,
)

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's accounting")


@pytest.fixture
def node(tmp_path, monkeypatch):
    """A 64-CPU node without Slurm. Calling it writes files below its root."""
    for name in list(os.environ):
        if name.startswith(("SLURM_", "PBS_", "LSB_")):
            monkeypatch.delenv(name)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)), raising=False)
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))

    def with_files(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
            (tmp_path / name).chmod(0o755)
        return tmp_path

    return with_files


def test_threads_are_the_least_of_affinity_slurm_and_quota(node, monkeypatch):
    assert default_threads(node({})) == ThreadChoice(64)
    root = node(
        {
            "proc/self/cgroup": "0::/job/step\n",
            "sys/fs/cgroup/job/step/cpu.max": "max 100000\n",
            "sys/fs/cgroup/job/cpu.max": "1150000 100000\n",
        }
    )
    assert default_threads(root).count == 12
    for value, count in (("6", 6), ("100", 12), ("lots", 12), ("0", 12)):
        monkeypatch.setenv("SLURM_CPUS_PER_TASK", value)
        assert default_threads(root).count == count


@pytest.mark.parametrize(("quota", "count"), [("50000", 1), ("300000", 3), ("-1", 64)])
def test_version_1_cgroups_seen_from_a_container(node, quota, count):
    root = node(
        {
            "proc/self/cgroup": "4:memory:/docker/a\n3:cpu,cpuacct:/docker/a\n",
            "sys/fs/cgroup/cpu/cpu.cfs_quota_us": quota,
            "sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000",
            "sys/fs/cgroup/memory/memory.limit_in_bytes": "4096",
        }
    )
    assert default_threads(root).count == count
    assert memory_limit(root) == MemoryLimit(4096, "this cgroup")


def test_a_login_node_gets_few_threads_and_a_job_its_share(node, monkeypatch):
    root = node({"bin/sbatch": ""})
    assert default_threads(root).count == 4
    assert "login node" in default_threads(root).note
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "8")
    monkeypatch.setenv("SLURM_MEM_PER_CPU", "10")
    assert default_threads(root) == ThreadChoice(8)
    assert memory_limit(root) == MemoryLimit(80 << 20, "this Slurm job")


@on_linux
def test_too_little_memory_is_refused_with_the_figures(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))

    config = saved(tmp_path, LATTICE | {"population": {"side": 10_001}})
    status, _, err = ended(start("run", config, "--out", tmp_path / "out", preexec_fn=limit))
    assert status == 2
    assert "GB of memory, and this process (ulimit -v) has 2.0 GB" in err
    assert not (tmp_path / "out").exists()


@on_linux
@pytest.mark.slow
def test_the_estimate_is_near_the_peak(tmp_path):
    config = LATTICE | {"population": {"side": 2001}, "replicates": 3}
    config |= {"parameters": {"mu_i": 0.9, "sigma_i": 0, "mu_r": 0.1, "sigma_r": 0}}
    command = [
        *COMMAND,
        "run",
        saved(tmp_path, config),
        "--out",
        tmp_path / "out",
        "--threads",
        "1",
    ]
    # Through a small parent: a child's peak begins at the size of the process that forked it.
    parent = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    peak = 1024 * int(subprocess.check_output([sys.executable, "-c", parent, *command]))
    assert 0.9 < estimate_memory(Plan(parse_config(config)), 1) / peak < 1.8


@on_linux
def test_blas_starts_no_threads():
    code = (
        "import atexit, os, epitui.cli.main as m;"
        "atexit.register(lambda: print(len(os.listdir('/proc/self/task'))));"
        "atexit.register(__import__, 'numpy');"
        "m.main()"
    )
    many = os.environ | {"OPENBLAS_NUM_THREADS": "8"}
    printed = subprocess.check_output([sys.executable, "-c", code, "--version"], env=many)
    assert printed.split()[-1] == b"1"


@pytest.mark.slow
def test_processes_on_a_cold_cache_without_a_home(tmp_path):
    expected, config = uninterrupted(tmp_path, LATTICE), saved(tmp_path, LATTICE)
    # No folder can be made below a file, even by root.
    homeless = {"HOME": config / "home", "EPITUI_HOME": None, "EPITUI_CACHE_DIR": None}
    homeless |= {"XDG_CACHE_HOME": None, "XDG_STATE_HOME": None, "TMPDIR": tmp_path}
    run = ["run", config, "--out", tmp_path / "out", "--shard"]
    stopped, *shards = [start(*run, f"{index}/2", env=homeless) for index in (0, 0, 1)]
    next(line for line in stopped.stderr if line.startswith("Loading the kernels"))
    stopped.send_signal(signal.SIGTERM)
    status, _, err = ended(stopped)
    assert (status, err.splitlines()[-1]) == (1, "Stopped by SIGTERM.")
    assert [ended(shard).status for shard in shards] == [0, 0]
    succeed("merge", tmp_path / "out")
    assert tables(tmp_path / "out") == expected
    assert list((tmp_path / f"epitui-{os.getuid()}").rglob("*.nbc"))


def _doubled(number):
    return 2 * number


def is_loaded_from_the_cache():
    kernel = Kernel(_doubled)
    assert kernel(21) == 42
    return bool(kernel._compiled.stats.cache_hits)


@pytest.mark.parametrize("pattern", ["*.nbc", "*.nbi"])
@pytest.mark.parametrize(
    "damage", [lambda data: data[:50], lambda data: data[:300] + b"\xff" * 40 + data[340:]]
)
def test_a_corrupt_cache_is_compiled_again(tmp_path, monkeypatch, pattern, damage):
    monkeypatch.setenv("EPITUI_CACHE_DIR", str(tmp_path))
    assert [is_loaded_from_the_cache() for _ in range(2)] == [False, True]
    [entry] = tmp_path.rglob(pattern)
    entry.write_bytes(damage(entry.read_bytes()))
    assert [is_loaded_from_the_cache() for _ in range(2)] == [False, True]


def test_with_nowhere_to_write_kernels_still_run(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("EPITUI_CACHE_DIR", str(tmp_path / "file" / "cache"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "file"))
    assert [is_loaded_from_the_cache() for _ in range(2)] == [False, False]


@pytest.mark.parametrize(
    ("host", "count", "is_outside"),
    [("gpu1", 2, False), ("node09.hpc", 16, False), ("node15", 6, False), ("login1", 2, True)],
)
def test_under_salloc(node, monkeypatch, host, count, is_outside):
    root = node({"bin/sbatch": ""})
    monkeypatch.setattr("socket.gethostname", lambda: host)
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    monkeypatch.setenv("SLURM_JOB_NODELIST", "gpu1,node[08-09,15]")
    monkeypatch.setenv("SLURM_JOB_CPUS_PER_NODE", "2,16(x2),6")
    assert (default_threads(root).count, "srun" in default_threads(root).note) == (
        count,
        is_outside,
    )
    monkeypatch.setenv("SLURM_JOB_CPUS_PER_NODE", "32(x4)")
    assert default_threads(root).count == (4 if is_outside else 32)


def test_a_cgroup_that_throttles(node):
    files = {"proc/self/cgroup": "0::/job\n", "sys/fs/cgroup/job/memory.max": "max\n"}
    root = node(files | {"sys/fs/cgroup/job/memory.high": "8192\n"})
    assert memory_limit(root) == MemoryLimit(8192, "this cgroup")


@pytest.mark.parametrize("key", ["path", "sizes_path"])
def test_packed_files_count_with_their_unpacked_size(tmp_path, key):
    text = b"a,b\n" * 10**5
    (tmp_path / "plain").write_bytes(text)
    (tmp_path / "gzip").write_bytes(gzip.compress(text))
    with zipfile.ZipFile(tmp_path / "zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", text)
    needs = {
        expected_bytes(NetworkFile(**{"path": "absent", key: str(tmp_path / name)}))[1]
        for name in ("plain", "gzip", "zip")
    }
    assert len(needs) == 1
    assert needs.pop() > len(text)


def run_within_address_space(tmp_path, config, kilobytes, **options):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (kilobytes << 10, kilobytes << 10))

    arguments = ["run", saved(tmp_path, config), "--out", tmp_path / "out", "--threads", 8]
    return ended(start(*arguments, preexec_fn=limit, **options))


@on_linux
@pytest.mark.parametrize("kilobytes", [150_000, 600_000])
def test_too_little_address_space_is_refused_before_anything_fails_to_load(tmp_path, kilobytes):
    status, _, err = run_within_address_space(tmp_path, LATTICE, kilobytes)
    assert (status, "of address space" in err) == (2, True)


@on_linux
@pytest.mark.slow
@pytest.mark.parametrize("config", [LATTICE, {"model": "sihrd", "method": "ode"}, PATCHES])
def test_the_address_space_that_is_asked_for_is_enough_to_compile(tmp_path, config):
    kilobytes = 100_000
    for _ in range(3):  # the second refusal also counts the run's own data
        cold = {"EPITUI_CACHE_DIR": tmp_path / "cache"}
        status, _, err = run_within_address_space(tmp_path, config, kilobytes, env=cold)
        if status != 2:
            break
        kilobytes = int(re.search(r"Raise it to (\d+)", err)[1])
    assert status == 0, err


def test_a_refused_cache_folder_is_told(tmp_path, monkeypatch):
    plan = Plan(parse_config(PATCHES))
    monkeypatch.setenv("EPITUI_CACHE_DIR", str(tmp_path))
    assert machine_notes(plan) == []
    monkeypatch.setattr(os, "getuid", lambda: tmp_path.stat().st_uid + 1)
    assert "belongs to another user" in machine_notes(plan)[0]
    monkeypatch.undo()
    config = saved(tmp_path, LATTICE)
    succeed("run", config, "--out", tmp_path / "first")  # so that nothing is compiled below
    monkeypatch.setenv("EPITUI_CACHE_DIR", str(config / "cache"))
    assert (
        "is not used: it cannot be written" in succeed("run", config, "--out", tmp_path / "o").err
    )


@pytest.mark.parametrize(
    ("config", "is_slowed"),
    [(LATTICE, True), (PATCHES | {"method": "ode"}, True), (PATCHES, False)],
)
def test_a_cpu_without_fma_is_told(monkeypatch, config, is_slowed):
    plan = Plan(parse_config(config))
    monkeypatch.setattr("platform.machine", lambda: "x86_64")
    monkeypatch.setattr("epitui.runs.machine._cpu_flags", lambda: ["sse2", "fma"])
    assert machine_notes(plan) == []
    monkeypatch.setattr("epitui.runs.machine._cpu_flags", lambda: ["sse2", "avx"])
    assert ("FMA" in "".join(machine_notes(plan))) == is_slowed


_GEOGRAPHY = """
import hashlib, sys
from epitui.config.parsing import parse_config
from epitui.populations.building import population_of
from epitui.patches.travel import travel_of
for population in ({"kind": "cities", "path": sys.argv[1]}, {"kind": "small-world"}):
    built = population_of(parse_config({"model": "sir", "population": population}).population)
    print(hashlib.sha256(travel_of(built, "gravity").arc_rates.tobytes()).hexdigest())
"""


@pytest.mark.slow
def test_travel_rates_have_the_same_digits_on_another_cpu(tmp_path):
    found = np.show_config("dicts")["SIMD Extensions"].get("found")
    if not found:
        pytest.skip("NumPy has only one set of routines on this CPU")
    places = np.random.default_rng(1).uniform([1e5, -60, -180], [9e6, 70, 180], (300, 3))
    np.savetxt(tmp_path / "c.csv", places, "%.4f", ",", header="size,lat,lon", comments="")
    older = {"NPY_DISABLE_CPU_FEATURES": " ".join(found), "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-FMA"}
    command = [sys.executable, "-c", _GEOGRAPHY, tmp_path / "c.csv"]
    assert subprocess.check_output(command) == subprocess.check_output(
        command, env=os.environ | older
    )


def test_an_untried_numba_is_told(monkeypatch):
    plan = Plan(parse_config(PATCHES))
    assert machine_notes(plan) == []
    monkeypatch.setattr("epitui.runs.machine.numba_is_tried", lambda: False)
    assert "install numba 0." in "".join(machine_notes(plan))
