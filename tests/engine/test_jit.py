"""A numba whose private classes have changed costs time, and nothing else."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import epitui
from tests.cli.helpers import LATTICE, ended, saved, start
from tests.pinned.test_pinned import PINNED, assert_pinned

# Each hides or breaks something that only epitui's `internals` reaches for in this way.
BREAKAGES = {
    "untried": "from epitui.engine.jit import versions; versions.NEWEST_TRIED = '0.60'",
    "on import": "sys.modules['epitui.engine.jit.internals'] = None",
    "on registering": "from epitui.engine.jit import internals; internals.builtin = None",
    "on compiling": "from epitui.engine.jit import internals; internals._Flags = None",
    "in an option": "from epitui.engine.jit import internals; internals.KERNEL_OPTIONS['gone'] = 1",
}
A_KERNEL = """
from epitui.engine.random.alias_tables import binomial_table
from epitui.engine.jit import helpers
print(*binomial_table(0.3)[::97], helpers._uses_internals)
"""
PINNED_RUNS = """
from epitui.cli.main import exit_status
from epitui.engine.jit import helpers
for config, out in zip(sys.argv[1::2], sys.argv[2::2]):
    assert exit_status(["run", config, "--out", out]) == 0
assert not helpers._uses_internals
"""


def python(code, cache, *arguments):
    command = [sys.executable, "-c", f"import sys\n{code}", *arguments]
    environment = os.environ | {"EPITUI_CACHE_DIR": str(cache)}
    return subprocess.check_output(command, env=environment, text=True).split()


@pytest.fixture(scope="module")
def usual(tmp_path_factory):
    return python(A_KERNEL, tmp_path_factory.mktemp("cache"))


def test_this_numba_takes_the_quick_way(usual):
    assert usual[-1] == "True"


@pytest.mark.parametrize("breakage", BREAKAGES)
@pytest.mark.slow
def test_a_kernel_falls_back_to_the_public_compiler(breakage, usual, tmp_path):
    *table, uses_internals = python(BREAKAGES[breakage] + A_KERNEL, tmp_path)
    assert (table, uses_internals) == (usual[:-1], "False")


@pytest.mark.slow
def test_the_public_compiler_gives_the_pinned_results(tmp_path):
    arguments = [path for case in PINNED for path in (case / "config.json", tmp_path / case.name)]
    python(BREAKAGES["on compiling"] + PINNED_RUNS, tmp_path / "cache", *arguments)
    for case in PINNED:
        assert_pinned(case, tmp_path / case.name)


def test_one_package_alone_uses_numbas_private_one():
    sources = Path(epitui.__file__).parent.rglob("*.py")
    users = {path.parent.name for path in sources if b"numba.core" in path.read_bytes()}
    assert users == {"internals"}


@pytest.mark.slow
def test_without_the_compiler_it_says_why(tmp_path):
    run = ["run", saved(tmp_path, LATTICE), "--out", tmp_path / "out"]
    status, _, err = ended(start(*run, env={"NUMBA_DISABLE_JIT": 1}))
    assert status == 2
    assert "Error: NUMBA_DISABLE_JIT: this variable is set" in err and "Unset it." in err


@pytest.mark.slow
def test_compiling_leaves_numba_as_it_was(tmp_path):
    code = (
        "import numba; from numba.core import base, postproc\n"
        "owners = numba.types.BaseFunction, base.BaseContext, postproc.PostProcessor\n"
        "state = lambda: [base._has_loc, *(dict(vars(each)) for each in owners)]\n"
        f"before = state()\n{A_KERNEL}\nprint(state() == before)"
    )
    assert python(code, tmp_path)[-2:] == ["True", "True"]
