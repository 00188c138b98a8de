import gc
import os
import sys
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# One compile cache for all tests and their subprocesses, away from the user's own.
os.environ.setdefault(
    "EPITUI_CACHE_DIR", str(Path(tempfile.gettempdir()) / f"epitui-test-cache-{os.getuid()}")
)


def pytest_collection_finish():
    """Modules and compiled kernels leave millions of live objects, which every scan would visit."""
    gc.freeze()
    gc.set_threshold(50_000, 20, 20)


@pytest.fixture(autouse=True, scope="session")
def quick_compiling():
    """A kernel that numba's private classes cannot compile still runs, after ten times as long."""
    yield
    if helpers := sys.modules.get("epitui.engine.jit.helpers"):
        assert helpers._uses_internals == helpers.numba_is_tried()


@pytest.fixture(autouse=True)
def private_home(tmp_path_factory, monkeypatch):
    """No test sees or changes the user's preferences and kept runs."""
    home = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("EPITUI_HOME", str(home))
    return home


@pytest.fixture(autouse=True)
def plain_terminal(tmp_path, monkeypatch):
    """What a test exports lands in its own folder, whatever terminal started it."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LC_ALL", "C.UTF-8")
    monkeypatch.setenv("TERM", "xterm-256color")
    for name in ("NO_COLOR", "COLORFGBG"):
        monkeypatch.delenv(name, raising=False)


def _shared(name):
    if not (SHARED / name).is_dir():
        pytest.skip(f"the public files of shared/{name} are not beside this checkout")
    return SHARED / name


@pytest.fixture
def shared_networks():
    return _shared("networks")


@pytest.fixture
def shared_cases():
    return _shared("cases")


@pytest.fixture
def shared_ages():
    return _shared("ages")


@pytest.fixture
def shared_forecasts():
    return _shared("forecasts")
