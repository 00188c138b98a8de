"""What the app saved in a release opens whole. Never make `home-1` or `home-2` again.

Releases 0.1.0 and 0.2.0 wrote them. `home-2` also holds a run folder of the user's, whose parent
is spelled HOME.
"""

import shutil
from pathlib import Path

import pytest

from epitui.session.autosave import unfinished_sessions
from epitui.session.kept import known_runs
from epitui.session.run import Run
from epitui.ui.preferences import Preferences, load_preferences


@pytest.fixture
def home_1(private_home):
    shutil.copytree(Path(__file__).with_name("home-1"), private_home, dirs_exist_ok=True)


@pytest.fixture
def home_2(private_home):
    shutil.copytree(Path(__file__).with_name("home-2"), private_home, dirs_exist_ok=True)
    for path in private_home.glob("*.json"):
        path.write_text(path.read_text().replace("HOME", str(private_home)))


def offered():
    [session] = unfinished_sessions()
    return session.saved


def found_again():
    return [Run(entry, workers=None).prepare(threads=1) for entry in offered().setup.entries]


def test_the_runs_the_view_and_the_preferences(home_1):
    saved = offered()
    entries = saved.setup.entries
    assert [entry.config.model for entry in entries] == ["shir", "lattice", "sihrd"]
    assert (entries[0].label, entries[0].config.schedule[0].value) == ("lockdown", 0.5)
    assert (saved.view.tab, saved.view.distribution) == ("distributions", "duration")
    assert (saved.view.against, saved.view.layer) == ("travellers", "arrival")
    assert saved.is_unfinished
    assert load_preferences() == Preferences(theme="light", markers="block")


def test_the_work_that_was_kept_is_found_again(home_1):
    assert [results.done for results in found_again()] == [4, 0, 1]


def test_scenarios_keep_their_names_colours_and_folders(home_2, private_home):
    saved = offered()
    assert [(e.label, e.keeps_label, e.colour, e.folder) for e in saved.setup.entries] == [
        ("as it is", True, 0, None),
        ("masks", True, 2, None),
        ("", False, 1, private_home / "shir-run"),
    ]
    assert [(e.config.r0, e.config.step) for e in saved.setup.entries[:2]] == [(2.5, 1), (1.5, 1)]
    assert (saved.setup.active, saved.view.tab, saved.is_unfinished) == (1, "distributions", True)
    assert load_preferences() == Preferences(theme="dark", link="slow")


def test_kept_and_saved_runs_are_listed(home_2, private_home):
    listed = {run.path.name: (run.title, run.status.is_complete) for run in known_runs()}
    assert listed == {
        "6c4f0423d55d": ("as it is", True),
        "d8b77adfdd24": ("masks", True),
        "59d3f99b3d22": ("", True),
        "shir-run": ("", True),
    }


def test_scenarios_have_their_results_without_computing(home_2):
    found = found_again()
    assert [results.done for results in found] == [4, 4, 3]
    assert [results.summary(0)["size"] for results in found] == [1851.75, 341.75, 2899 / 3]
