"""The app as a job of a real shell: Ctrl-Z, fg, bg, kill, and signals from elsewhere."""

import os
import re
import shlex
import signal
import sys
import time
from contextlib import contextmanager

import pytest

from epitui.session import kept
from tests.cli.helpers import saved
from tests.terminal import APP, Terminal
from tests.ui.driving import LONG_SWEEP, SMALL, done_on

pytestmark = pytest.mark.slow

CTRL_Z = "\x1a"
ENTERS_SCREEN, LEAVES_SCREEN = b"\x1b[?1049h", b"\x1b[?1049l"
# As a cluster's modules and containers start a program: the script stays, as its parent.
SCRIPT = ("bash", "-c", '"$@"; exit', "script", *APP)
# The signal comes at the worst time, while the app holds the lock of Textual's output.
STOPPED_IN_MID_WRITE = """
import queue, runpy, signal
put = queue.Queue._put
def put_and_stop(self, text):
    put(self, text)
    if "died out early" in str(text):
        queue.Queue._put = put
        signal.raise_signal(signal.SIGTSTP)
queue.Queue._put = put_and_stop
runpy.run_module("epitui", run_name="__main__")
"""


@pytest.fixture
def job(tmp_path):
    @contextmanager
    def started(config=SMALL, program=APP, ending=""):
        with Terminal(program=("bash", "--norc", "-i"), PS1="ready> ", HISTFILE="") as shell:
            shell.await_text("ready>")
            path = saved(tmp_path, config, "config.json")
            shell.send(shlex.join([*program, str(path)]) + ending + "\n")
            yield shell

    return started


def await_prompt(shell):
    shell.await_bytes(re.compile(rb"ready>"), seconds=60)


def suspend(shell):
    shell.send(CTRL_Z)
    await_prompt(shell)
    assert b"Stopped" in shell.output


def come_back(shell):
    shell.send("clear; fg\n")
    shell.await_bytes(re.compile(rb"transmission"), seconds=60)
    assert shell.output.count(ENTERS_SCREEN) == shell.output.count(LEAVES_SCREEN) + 1


def quit_in_good_order(shell):
    """One key is enough, and the shell gets back its screen and a terminal that edits lines."""
    shell.send("q")
    await_prompt(shell)
    assert shell.output.count(ENTERS_SCREEN) == shell.output.count(LEAVES_SCREEN)
    shell.send("clear; echo status $? $(stty -a | grep -ow -- '-\\?icanon')\n")
    shell.await_text("status 0 icanon", seconds=30)


@pytest.mark.parametrize("program", [APP, SCRIPT], ids=["directly", "by a script"])
def test_ctrl_z_and_fg(job, program):
    with job(program=program) as shell:
        shell.await_text("died out early")
        for _ in range(2):
            suspend(shell)
            assert shell.output.count(ENTERS_SCREEN) == shell.output.count(LEAVES_SCREEN)
            come_back(shell)
            shell.await_text("died out early", seconds=30)
        quit_in_good_order(shell)


@pytest.mark.parametrize("stop", [signal.SIGTSTP, signal.SIGSTOP], ids=lambda each: each.name)
def test_a_stop_from_elsewhere_and_fg(job, stop):
    with job() as shell:
        shell.await_text("died out early")
        os.killpg(shell.foreground(), stop)
        await_prompt(shell)
        come_back(shell)
        quit_in_good_order(shell)


def test_a_stop_in_the_middle_of_a_frame(job, tmp_path):
    (tmp_path / "stopped.py").write_text(STOPPED_IN_MID_WRITE)
    with job(program=(sys.executable, "stopped.py")) as shell:
        shell.await_text("Stopped")
        come_back(shell)
        quit_in_good_order(shell)


def test_a_sigcont_while_it_runs_changes_nothing(job):
    """Slurm sends one before SIGTERM, and so does what throttles a login node's processes."""
    with job() as shell:
        shell.await_text("died out early")
        os.killpg(shell.foreground(), signal.SIGCONT)
        shell.send("\r0.77\r")
        shell.await_text("R0 3.08", seconds=60)
        assert shell.output.count(ENTERS_SCREEN) == 1
        quit_in_good_order(shell)


def test_started_in_the_background_it_waits_for_fg(job):
    with job(ending=" &") as shell:
        shell.listen(3)
        assert ENTERS_SCREEN not in shell.output
        come_back(shell)
        quit_in_good_order(shell)


def test_after_bg_it_leaves_the_terminal_to_the_shell(job):
    with job(LONG_SWEEP) as shell:
        shell.await_text(" left")
        suspend(shell)
        shell.send("bg\n")
        shell.listen(1)
        shell.send("clear; jobs\n")
        shell.await_text("Running", seconds=30)
        assert shell.output.count(ENTERS_SCREEN) == 1
        come_back(shell)
        quit_in_good_order(shell)


@pytest.mark.parametrize("ending", ["kill %1", "a dropped link"])
def test_ending_it_while_it_is_suspended_loses_no_finished_work(job, ending):
    with job(LONG_SWEEP) as shell:
        shell.await_text(" left")
        shell.listen(kept.LONG_SECONDS + 0.5)
        seen, app = done_on(shell.text()), shell.foreground()
        suspend(shell)
        if ending == "kill %1":
            shell.send("kill %1\n")
        else:
            shell.hang_up()
        deadline = time.monotonic() + 30
        while any(run.status.is_active for run in kept.known_runs()):
            if time.monotonic() > deadline:
                os.killpg(app, signal.SIGKILL)
                pytest.fail("the app did not end")
            time.sleep(0.1)
        (run,) = kept.known_runs()
        assert run.status.done >= seen > 0


def test_without_a_shell_there_is_no_suspending(tmp_path):
    with Terminal(saved(tmp_path, SMALL, "config.json")) as terminal:
        terminal.await_text("died out early")
        terminal.send(CTRL_Z)
        terminal.await_text("no shell to return to")
        terminal.send("q")
        assert terminal.await_exit() == 0
