"""A one-node Slurm of our own on loopback, started only if EPITUI_TEST_SLURM=1. It needs root."""

import os
import secrets
import socket
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.cli.helpers import wait_until

_SETTINGS = """\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmUser=root
AuthType=auth/munge
CredType=cred/munge
AuthInfo=socket={folder}/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
MaxArraySize=50
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/slurmd.log
ReturnToService=2
NodeName=node NodeHostname={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000 State=UNKNOWN
PartitionName=debug Nodes=ALL Default=YES State=UP
"""


def _free_ports():
    with socket.socket() as first, socket.socket() as second:
        for each in (first, second):
            each.bind(("127.0.0.1", 0))
        return first.getsockname()[1], second.getsockname()[1]


def _output(*command):
    return subprocess.run(command, capture_output=True, text=True).stdout.strip()


@pytest.fixture(scope="module")
def cluster():
    if os.environ.get("EPITUI_TEST_SLURM") != "1":
        pytest.skip("set EPITUI_TEST_SLURM=1 to start a one-node Slurm")
    with ExitStack() as stack:
        # Not below tmp_path: a socket's path must be short.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-")))
        patch = stack.enter_context(pytest.MonkeyPatch.context())
        for name in list(os.environ):
            if name.startswith(("SLURM_", "SBATCH_")):
                patch.delenv(name)
        patch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
        patch.setenv("PATH", f"{os.environ['PATH']}:/usr/sbin")
        (folder / "slurm.conf").write_text(
            _SETTINGS.format(folder=folder, ports=_free_ports(), host="localhost")
        )
        for name in ("state", "spool"):
            (folder / name).mkdir()
        folder.chmod(0o755)
        (folder / "munge.key").touch(0o600)
        (folder / "munge.key").write_bytes(secrets.token_bytes(128))
        daemons = []

        def serve(*command):
            log = stack.enter_context((folder / f"{command[0]}.out").open("w"))
            daemons.append(subprocess.Popen(command, stdout=log, stderr=log, cwd=folder))
            stack.callback(daemons[-1].wait)
            stack.callback(daemons[-1].terminate)

        def once(condition):
            wait_until(lambda: any(d.poll() is not None for d in daemons) or condition(), 0.2)
            logs = "".join(path.read_text() for path in folder.glob("*.out"))
            assert all(daemon.poll() is None for daemon in daemons), logs

        files = (f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed", "log"))
        serve("munged", "--foreground", f"--socket={folder}/munge.socket", *files)
        once((folder / "munge.socket").exists)
        serve("slurmctld", "-D")
        serve("slurmd", "-D", "-N", "node")
        once(lambda: _output("sinfo", "--noheader", "--format=%T") == "idle")
        yield folder
        _output("scancel", "--partition=debug")
        once(lambda: not _output("squeue", "--noheader"))
