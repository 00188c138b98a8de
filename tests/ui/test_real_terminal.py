"""The app as a process, in a pseudo-terminal."""

import os
import re
import signal
import subprocess
import sys

import pytest

from epitui.session import kept
from tests.cli.helpers import saved
from tests.terminal import APP, Terminal
from tests.ui.driving import LONG_SWEEP, SMALL, done_on


@pytest.fixture
def config(tmp_path):
    return lambda data: saved(tmp_path, data, "config.json")


@pytest.mark.parametrize("ending", ["hang-up", "hang-up without a signal", "SIGTERM"])
@pytest.mark.slow
def test_losing_the_terminal_in_mid_sweep_loses_no_finished_work(ending, config):
    with Terminal(config(LONG_SWEEP), controlling=ending == "hang-up") as terminal:
        terminal.await_text(" left")
        terminal.listen(kept.LONG_SECONDS + 0.5)
        seen = done_on(terminal.text())
        if ending == "SIGTERM":
            terminal.process.send_signal(signal.SIGTERM)
        else:
            terminal.hang_up()
        assert terminal.await_exit() == 1
    (run,) = kept.known_runs()
    assert run.status.done >= seen > 0 and not run.status.is_active
    with Terminal() as terminal:
        terminal.await_text("Carry on")
        terminal.send("\r")
        assert done_on(terminal.await_text("/4,000,000")) >= seen


@pytest.mark.slow
def test_an_edit_survives_kill_9(config, private_home):
    with Terminal(config(SMALL)) as terminal:
        terminal.await_text("Parameters")
        terminal.send("\r0.77\r")  # typed ahead, in one burst
        terminal.await_text("R0 3.08")
        while not any(private_home.glob("workspace-*.json")):
            terminal.listen(0.05)
    with Terminal() as terminal:
        terminal.await_text("Carry on")
        terminal.send("\r")
        assert "0.77" in terminal.await_text("R0 3.08")


def test_quitting_in_mid_run_restores_the_terminal(config):
    with Terminal(config(LONG_SWEEP)) as terminal:
        terminal.await_text(" left")
        terminal.send("q")
        assert terminal.await_exit() == 0
        assert b"\x1b[?1049l" in terminal.output and b"Traceback" not in terminal.output


@pytest.mark.slow
def test_nothing_is_sent_of_a_run_beneath_a_dialog(config):
    with Terminal(config(LONG_SWEEP)) as terminal:
        terminal.await_text(" left")
        terminal.send("?")
        terminal.await_text("dS/dt")
        assert any(terminal.listen(0.7) == 0 for _ in range(10))
        terminal.send("q")
        before = done_on(terminal.await_text("/4,000,000"))
        terminal.listen(1)
        assert done_on(terminal.text()) > before


@pytest.mark.slow
def test_a_latin_1_terminal_of_16_colours_gets_only_what_it_can_show(config):
    with Terminal(config(SMALL), TERM="screen", LC_ALL="en_US.ISO-8859-1") as terminal:
        terminal.await_text("died out early")
        terminal.send(b"\xe9?")  # é, which is not UTF-8
        terminal.await_text("dS/dt")
        assert terminal.output.isascii() and not re.search(rb"[34]8;[25];", terminal.output)


@pytest.mark.slow
def test_no_color_sends_no_colour_but_still_marks_the_chosen_row(config):
    with Terminal(config(SMALL), NO_COLOR="1") as terminal:
        terminal.await_text("died out early")
        codes = {
            code
            for each in re.findall(rb"\x1b\[([\d;]*)m", terminal.output)
            for code in each.split(b";")
        }
        assert b"7" in codes
        assert codes <= {b"", b"0", b"1", b"2", b"4", b"7", b"39", b"49"}


def test_the_first_frame_needs_no_numpy():
    check = (
        "import sys, epitui.cli.main, epitui.cli.startup, epitui.ui.launch;"
        "sys.exit(bool({'numpy', 'click'} & set(sys.modules)))"
    )
    assert subprocess.run([APP[0], "-c", check]).returncode == 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [([], "use `epitui run"), (["kudo-4"], "Did you mean 'kudo-4"), (["no.json"], "no such file")],
)
def test_without_a_terminal_or_a_target_it_says_what_to_do(arguments, words):
    finished = subprocess.run([*APP, *arguments], capture_output=True, text=True)
    assert finished.returncode == 2 and words in finished.stderr


@pytest.mark.parametrize(
    ("locale", "is_ascii"),
    [
        ({"LANG": "C"}, True),
        pytest.param({"LANG": "xx_XX.ISO-8859-1"}, True, marks=pytest.mark.slow),
        pytest.param({"LANG": "xx_XX"}, True, marks=pytest.mark.slow),
        pytest.param({"LANG": "C.UTF-8", "LC_CTYPE": "POSIX"}, True, marks=pytest.mark.slow),
        ({"LANG": "xx_XX.UTF-8"}, False),
        pytest.param({"LANG": "C", "LC_CTYPE": "C.UTF-8"}, False, marks=pytest.mark.slow),
        pytest.param({}, False, marks=pytest.mark.slow),
    ],
)
def test_the_locale_as_the_user_set_it(locale, is_ascii):
    others = {k: v for k, v in os.environ.items() if not k.startswith(("LC_", "LANG"))}
    code = "from epitui.ui.terminal import speaks_utf8; raise SystemExit(speaks_utf8())"
    done = subprocess.run([sys.executable, "-c", code], env=others | locale, capture_output=True)
    assert (done.returncode, done.stderr) == (not is_ascii, b"")


@pytest.mark.slow
def test_an_enter_that_is_typed_before_the_first_frame_counts(config):
    with Terminal(config(SMALL)) as terminal:
        terminal.send(":lockdown\r")
        terminal.await_text("2/2", seconds=60)
