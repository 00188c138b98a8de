"""Runs on disk: what the app keeps, saves, follows and deletes."""

import csv
import os
import time

import pytest
from rich.cells import cell_len
from textual import events

import epitui
from epitui.config.parsing import parse_config
from epitui.runs import jobs
from epitui.session import autosave, exports, kept
from epitui.session.run import Entry
from epitui.session.setups import file_setup
from epitui.session.view import View
from epitui.store.folder import RunFolder
from epitui.ui.preferences import Preferences, load_preferences, save_preference
from tests.ui.driving import SMALL, opened


@pytest.fixture
def every_run_is_long(monkeypatch):
    monkeypatch.setattr(kept, "LONG_SECONDS", 0)


async def test_a_long_run_is_kept_and_offered_again(every_run_is_long):
    async with opened({**SMALL, "replicates": 5_000_000}) as user:
        await user.until(lambda: " left" in user.screen())
        await user.press("x")
        await user.settle()
        done = user.workspace.active.results.done
        await user.press("q")
    async with opened() as user:
        await user.until(lambda: "Carry on" in user.screen())
        # The engine gets ready beneath the dialog.
        await user.until(lambda: any(run.job for run in user.workspace.runs))
        await user.press("enter")
        await user.until(lambda: user.workspace.active.job)
        assert user.config.replicates == 5_000_000
        assert user.workspace.active.results.done >= done


@pytest.mark.slow
async def test_going_back_to_a_kept_run_gives_its_numbers_without_its_work(
    every_run_is_long, monkeypatch
):
    async with opened({**SMALL, "step": 1, "replicates": 5000}) as user:
        await user.settle()
        numbers = user.summary()
        await user.press("right")
        await user.settle()
        computed, compute = [], jobs.compute

        def slowly(point, unit, cancelled):
            computed.append(unit.replicates)
            time.sleep(0.05)
            return compute(point, unit, cancelled)

        monkeypatch.setattr(jobs, "compute", slowly)
        await user.press("left")
        assert "5,000/5,000" in await user.settle()
        assert user.summary() == numbers and sum(computed) < 5000


@pytest.mark.slow
async def test_quitting_with_nothing_unfinished_asks_nothing_next_time():
    async with opened(SMALL) as user:
        await user.press("right")
        await user.settle()
        await user.press("q")
    async with opened() as user:
        assert not user.dialog
        await user.press(":")
        await user.type("last session")
        await user.settle()
        assert user.config.parameters["beta"] == 1.1


def leave(seed, is_unfinished=True, app=None):
    """Save as an app does. Each seed is later than the one below it."""
    app = app or autosave.Autosave()
    setup = autosave.Setup((Entry(parse_config(SMALL | {"seed": seed})),))
    app.now(autosave.Saved(setup, View(), is_unfinished))
    os.utime(app.path, (seed, seed))
    return app


def seeds(sessions):
    return [each.saved.setup.entries[0].config.seed for each in sessions]


@pytest.mark.slow
async def test_either_of_two_apps_that_quit_can_be_reopened():
    leave(1, is_unfinished=False)
    leave(2, is_unfinished=False)
    async with opened() as user:
        for seed, keys in [(2, ["enter"]), (1, ["down", "enter"])]:
            await user.press(":")
            await user.type("last session")
            await user.settle()
            await user.press(*keys)
            assert user.config.seed == seed


@pytest.mark.slow
async def test_each_of_two_apps_that_were_cut_off_is_offered_until_it_is_answered():
    leave(1)
    leave(2)
    async with opened() as user:
        assert "Which session" in await user.settle()
        await user.press("down", "enter")
        await user.settle()
        assert user.config.seed == 1
        await user.press("q")
    assert seeds(autosave.unfinished_sessions()) == [2]
    async with opened() as user:
        assert "Carry on" in await user.settle()
        await user.press("escape", "right")
        await user.settle()
        await user.press("q")
    assert not autosave.unfinished_sessions()
    assert 2 in seeds(autosave.saved_sessions())


def test_an_app_that_works_on_after_it_was_declined_is_offered_again():
    first = leave(1)
    second = autosave.Autosave()
    second.answered = [each.stamp for each in autosave.unfinished_sessions()]
    leave(2, is_unfinished=False, app=second)
    assert not autosave.unfinished_sessions()
    leave(3, app=first)
    assert seeds(autosave.unfinished_sessions()) == [3]


def test_saved_sessions_are_bounded_and_a_damaged_one_hides_none(monkeypatch, private_home):
    monkeypatch.setattr(autosave, "MOST_SESSIONS", 3)
    (private_home / "workspace-notes.json").write_text("mine")
    apps = [leave(seed) for seed in range(1, 6)]
    assert seeds(autosave.saved_sessions()) == [5, 4, 3]
    apps[-1].path.write_text("{")
    assert seeds(autosave.unfinished_sessions()) == [4, 3]
    assert (private_home / "workspace-notes.json").exists()


@pytest.mark.slow
async def test_a_preference_does_not_undo_another_apps():
    async with opened(SMALL) as user:
        save_preference("link", "slow")
        await user.press("t")
        await user.set("theme", "light")
    assert load_preferences() == Preferences(theme="light", link="slow")


@pytest.mark.slow
async def test_kept_runs_are_bounded_and_never_displace_saved_ones(
    every_run_is_long, monkeypatch, tmp_path
):
    monkeypatch.setattr(kept, "MOST_RUNS", 2)
    async with opened(SMALL) as user:
        await user.settle()
        await user.press("e")
        await user.set("kind", "run folder")
        await user.press("end", "enter")
        await user.settle()
        await user.press("escape")
        for _ in range(4):
            await user.press("right")
            await user.settle()
    runs = kept.known_runs()
    assert sorted(run.config.parameters["beta"] for run in runs if kept.is_kept(run.path)) == [
        1.3,
        1.4,
    ]
    direct = epitui.run(SMALL, out=tmp_path / "direct")
    assert (tmp_path / "shir-run/summary.csv").read_bytes() == (
        tmp_path / "direct/summary.csv"
    ).read_bytes()
    assert (epitui.load(tmp_path / "shir-run").patches()["peak"] == direct.patches()["peak"]).all()


@pytest.mark.slow
async def test_a_run_too_large_to_keep_says_so(every_run_is_long, monkeypatch):
    monkeypatch.setattr(kept, "MOST_BYTES", 10)
    async with opened(SMALL, (140, 45)) as user:
        await user.settle()
        assert "no more of this one" in user.words("status")
        assert user.summary()["replicates"] == 40


@pytest.mark.slow
async def test_an_unwritable_home_costs_only_the_keeping(every_run_is_long, monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setenv("EPITUI_HOME", str(tmp_path / "file" / "home"))
    async with opened(SMALL, (140, 45)) as user:
        await user.press("right")
        await user.settle()
        assert "not being kept" in user.words("status")
        assert user.summary()["replicates"] == 40


@pytest.mark.slow
async def test_a_folder_is_followed_while_another_process_writes_it(tmp_path):
    RunFolder.prepare(tmp_path / "run", parse_config(SMALL))
    async with opened(file_setup(tmp_path / "run")) as user:
        assert "0/40" in await user.settle()
        finished = epitui.run(SMALL, out=tmp_path / "run")
        await user.until(lambda: "40/40" in user.screen())
        assert user.workspace.active.job is None
        assert user.summary()["attack_ratio"] == finished.summary["attack_ratio"][0]


async def test_the_runs_tab_resumes_and_deletes_but_spares_other_files(tmp_path):
    RunFolder.prepare(tmp_path / "run", parse_config({**SMALL, "seed": 9}))
    (tmp_path / "run/notes.txt").write_text("mine")
    async with opened(SMALL) as user:
        await user.press("5")
        assert "stopped 0%" in await user.settle()
        await user.press(" ")
        await user.settle()
        assert user.config.seed == 9 and (tmp_path / "run/summary.csv").exists()
        await user.press("5")
        await user.until(lambda: " done " in user.words("stage"))
        await user.press("d", "y")
        await user.settle()
    assert [path.name for path in (tmp_path / "run").iterdir()] == ["notes.txt"]


@pytest.mark.parametrize(
    ("kind", "name", "beginning"),
    [
        ("chart's data", "shir-chart.csv", b"series,time,"),
        ("as text", "shir-chart.txt", "ΣH+I".encode()),
        ("png", "shir.png", b"\x89PNG"),
        ("pdf", "shir.pdf", b"%PDF"),
        ("summary", "shir-summary.csv", b"replicates,attack_ratio,"),
    ],
)
@pytest.mark.slow
async def test_each_export_says_where_it_went(kind, name, beginning, tmp_path):
    async with opened(SMALL, (140, 45)) as user:
        await user.settle()
        await user.press("e")
        await user.set("kind", kind)
        await user.press("end", "enter")
        await user.settle()
        assert str(tmp_path / name) in user.toasts()
    assert (tmp_path / name).read_bytes().startswith(beginning)


async def test_labels_stay_text_on_screen_and_in_files(tmp_path):
    (tmp_path / "links.csv").write_text(
        "from,to\n[red]x,=1+1\n=1+1,e\x1b[2Jvil\ne\x1b[2Jvil,東京\n"
    )
    config = {**SMALL, "population": {"kind": "file", "path": str(tmp_path / "links.csv")}}
    async with opened(config) as user:
        await user.press("6")
        screen = await user.settle()
        assert all(label in screen for label in ("[red]x", "=1+1", r"e\x1b[2Jvil", "東京"))
        assert "\x1b" not in screen
        for size in [(80, 24), (81, 24), (82, 24)]:  # a dialog's border must survive beside them
            await user.pilot.resize_terminal(*size)
            await user.press("t")
            rows = (await user.settle()).splitlines()
            assert {cell_len(row) for row in rows} == {size[0]}
            await user.press("escape")
        await user.press("e", "enter")
        await user.settle()
    with (tmp_path / "shir-patches.csv").open(encoding="utf-8") as file:
        labels = {row["patch"] for row in csv.DictReader(file)}
    assert labels == {"[red]x", "'=1+1", r"e\x1b[2Jvil", "東京"}


async def test_the_patch_table_sorts_by_any_column():
    async with opened(SMALL) as user:
        await user.press("6")
        await user.settle()
        await user.press("right", "right", "right")
        assert "size↓" in await user.settle()
        sizes = user.workspace.active.results.plan.points[0].engine.population.sizes
        assert user.main.stage.view.chosen == str(sizes.argmax())


@pytest.mark.slow
async def test_the_slurm_form_shows_its_script_and_explains_a_missing_sbatch(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    async with opened(SMALL, (140, 45)) as user:
        await user.press("j")
        await user.set("partition", "short")
        await user.set("time", "soon")
        assert "is no time" in user.words("dialog")
        await user.go_to("button.script")
        await user.press("enter")
        assert "--partition=short" in await user.settle()
        await user.press("escape", "down", "enter")
        await user.settle()
        assert "That did not work" in user.screen() and "sbatch" in user.words("dialog")
        await user.press("escape")
        await user.settle()
        assert "Submitting again runs only what is missing." in user.words("dialog")


def test_the_configs_of_commands_keep_to_their_bound(monkeypatch):
    monkeypatch.setattr(exports, "_MOST_COMMAND_CONFIGS", 3)
    paths = [exports.shelve_config(parse_config({**SMALL, "seed": seed})) for seed in range(5)]
    assert paths[-1].exists() and sum(path.exists() for path in paths) == 3


@pytest.mark.slow
async def test_a_map_that_is_not_shown_is_not_exported(tmp_path):
    async with opened(SMALL) as user:
        await user.settle()
        await user.press("3", "f", "e")
        await user.set("kind", "chart as text")
        await user.press("end", "enter")
        assert "The map is not on the screen" in await user.settle()
    assert not list(tmp_path.glob("*.txt"))


@pytest.mark.slow
async def test_an_export_spares_inputs_and_configs_but_replaces_its_own(tmp_path):
    mine = {"links.csv": "from,to\na,b\n", "mine.json": '{"model": "sir"}'}
    for name, text in mine.items():
        (tmp_path / name).write_text(text)
    config = {**SMALL, "population": {"kind": "file", "path": str(tmp_path / "links.csv")}}
    async with opened(config, (140, 45)) as user:
        await user.settle()
        await user.press("e", "enter")
        await user.settle()
        await user.press("escape", "e", "enter")
        assert "Overwrite it?" in await user.settle()
        await user.press("escape")
        await user.set("name", "mine.json")
        await user.press("enter")
        assert "is a config" in user.words("dialog")
        await user.set("kind", "summary")
        await user.set("name", "links.csv")
        await user.press("enter")
        assert "is an input" in user.words("dialog")
        await user.set("name", "table.xlsx")
        assert "not as .xlsx" in user.words("dialog")
    assert {name: (tmp_path / name).read_text() for name in mine} == mine


@pytest.mark.slow
async def test_no_text_box_sends_an_escape_code():
    table = {
        "name": "a\x1b[5mb",
        "compartments": {"S": "well\x9b2J", "I": "ill"},
        "transitions": [{"from": "S", "to": "I", "rate": 0.5}],
        "infected": ["I"],
        "infectious": ["I"],
    }
    config = {"model": table, "method": "ode", "stop": {"max_time": 10}}
    async with opened(config, (140, 45)) as user:
        await user.settle()
        await user.press("M")
        screen = await user.settle()
        assert r"name: a\x1b[5mb" in screen and r"S is well\x9b2J" in screen
        for keys in ([], ["escape", "o"]):
            await user.press(*keys)
            await user.settle()
            user.app.post_message(events.Paste("pasted\x1b[2J"))
            await user.until(lambda: "pasted" in user.screen())
            assert "\x1b" not in user.screen()
