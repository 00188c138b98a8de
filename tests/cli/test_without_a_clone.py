"""What an installed epitui offers by itself, and the README's first step."""

import os
import subprocess
import sys
from pathlib import Path

from tests.cli.helpers import LATTICE, epitui, rows, saved, succeed

MAKE_VENV = Path(__file__).parents[2] / "make_venv.py"


def test_the_examples_can_be_had():
    command = ["network", "examples/network/routes.csv"]
    assert "run: epitui examples" in epitui(*command).err
    assert "run: epitui examples" in epitui("run", "examples/lockdown.json", "--out", "out").err
    succeed("examples")
    assert "19 arcs" in succeed(*command).out
    Path("examples/lockdown.json").write_text("mine")
    assert "Kept examples/lockdown.json" in succeed("examples").err
    assert Path("examples/lockdown.json").read_text() == "mine"


def test_a_study_runs_by_its_name():
    succeed("run", "book-3", "--out", "one", "--set", "replicates=2", "--set", "sweep={}")
    assert rows(Path("one/summary.csv"))[0]["replicates"] == "2"
    succeed("run", "kudo-1", "--out", "two", "--set", "replicates=2", "--set", "sweep={}")
    assert [row["scenario"] for row in rows(Path("two/summary.csv"))] == ["SHIR", "SIR"]
    assert "Did you mean 'book-3'?" in epitui("run", "book3", "--out", "none").err


def test_the_advice_for_images_works_from_any_folder(tmp_path, monkeypatch):
    succeed("run", saved(tmp_path, LATTICE), "--out", "out")
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    err = epitui("export", "out", "--chart", "time", "--out", "a.pdf").err
    assert f"{sys.executable} -m pip install matplotlib" in err


def test_an_old_python_is_told_how_to_get_a_newer_one(tmp_path):
    (tmp_path / "old").write_text("#!/bin/sh\nexit 1\n")
    (tmp_path / "old").chmod(0o755)
    as_old = f"import runpy, sys; sys.executable = {str(tmp_path / 'old')!r}; "
    command = [
        sys.executable,
        "-c",
        f"{as_old}runpy.run_path(sys.argv[1], {{}}, '__main__')",
        MAKE_VENV,
    ]
    done = subprocess.run(command, env=os.environ | {"PATH": ""}, capture_output=True, text=True)
    assert done.returncode == 1
    assert "needs Python 3.11 or later" in done.stderr
    assert "module avail python" in done.stderr
    assert not Path(".venv").exists()
