"""Runs the `epitui` command, in this process or in one of its own."""

import csv
import io
import json
import os
import subprocess
import sys
import time
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple

from epitui.cli.main import exit_status

COMMAND = [sys.executable, "-m", "epitui"]
PATIENCE = 180

LATTICE = {"model": "lattice", "population": {"side": 15}, "replicates": 50, "seed": 3}
SWEEP = LATTICE | {"sweep": {"parameters.mu_i": [0.05, 0.2, 0.6]}}
PATCHES = {"model": "shir", "population": {"patches": 20}, "replicates": 50, "step": 0.3}

# The real command, but it saves every 20 ms and rests after each unit. A small run is then saved
# many times, and lasts long enough to be interrupted on any machine.
_SAVING_OFTEN = """
import time
from epitui.store import writer
writer.SAVE_SECONDS, keep = 0.02, writer.UnitWriter.keep
writer.UnitWriter.keep = lambda *arguments: (keep(*arguments), time.sleep(0.05))
from epitui.cli.main import main
main()
"""


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


def epitui(*arguments):
    with (
        redirect_stderr(io.StringIO()) as err,
        redirect_stdout(io.TextIOWrapper(io.BytesIO())) as out,
    ):
        status = exit_status(list(map(str, arguments)))
    out.flush()
    return Outcome(status, out.buffer.getvalue().decode(), err.getvalue())


def succeed(*arguments):
    outcome = epitui(*arguments)
    assert outcome.status == 0, outcome.err
    return outcome


def state(folder):
    return json.loads(succeed("status", folder, "--json").out)["state"]


def start(*arguments, saving_often=False, env=None, **options):
    command = [sys.executable, "-c", _SAVING_OFTEN] if saving_often else COMMAND
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    return subprocess.Popen(
        [*command, *map(str, arguments)],
        env={k: str(v) for k, v in (os.environ | (env or {})).items() if v is not None},
        stdin=subprocess.DEVNULL,
        encoding="utf-8",
        errors="replace",
        **options,
    )


def ended(process):
    try:
        out, err = process.communicate(timeout=PATIENCE)
    finally:
        process.kill()
    return Outcome(process.returncode, out, err)


def wait_until(condition, pause=0.005):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(pause)


def saved(folder, config, name="model.json"):
    (folder / name).write_text(json.dumps(config))
    return folder / name


def tables(folder):
    found = {path.name: path.read_bytes() for path in folder.glob("*.csv")}
    assert "summary.csv" in found
    return found


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def uninterrupted(tmp_path, config):
    """The tables of a plain run on one thread."""
    path = saved(tmp_path, config, "plain.json")
    succeed("run", path, "--out", tmp_path / "plain", "--threads", 1)
    return tables(tmp_path / "plain")
