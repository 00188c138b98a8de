"""The app's other engines are compiled in a second process."""

import os
import subprocess
import sys

import pytest

from epitui.engine.registry import ENGINES
from epitui.runs import precompiling

WARM_WITHOUT_A_COMPILER = """
from epitui.engine.jit import internals
from epitui.engine.registry import ENGINES
from epitui.runs.computing import is_warm
from epitui.runs.precompiling import warm_every_engine
import sys
internals._Compiler.compile_extra = lambda *_: sys.exit("it compiled here")
warm_every_engine()
print(all(map(is_warm, ENGINES)))
"""


@pytest.mark.slow
def test_the_app_only_loads_what_the_other_process_compiled(tmp_path):
    (tmp_path / "numpy.py").write_text("raise SystemExit")  # a user's file is not imported
    environment = os.environ | {"EPITUI_CACHE_DIR": str(tmp_path / "cache")}
    command = [sys.executable, "-P", "-c", WARM_WITHOUT_A_COMPILER]
    assert subprocess.check_output(command, env=environment, text=True) == "True\n"
    assert len(list(tmp_path.glob("cache/*/filled"))) == 1


def test_the_other_process_ends_with_its_parent(tmp_path, monkeypatch):
    monkeypatch.setenv("EPITUI_CACHE_DIR", str(tmp_path))
    with precompiling.start_compiler() as compiler:
        compiler.stdin.close()
        assert compiler.wait() == 1
    assert not list(tmp_path.glob("*/filled"))


def test_without_another_process_they_are_compiled_here(tmp_path, monkeypatch):
    warmed = []
    monkeypatch.setenv("EPITUI_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(sys, "executable", str(tmp_path / "no python"))
    monkeypatch.setattr(precompiling, "warm_up", warmed.append)
    monkeypatch.setattr(precompiling.gc, "freeze", lambda: None)
    precompiling.warm_every_engine()
    assert warmed == ENGINES
