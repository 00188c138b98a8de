"""Any terminal, and any sequence of keys."""

import asyncio
import random
import re
import sys
from types import ModuleType

import pytest

from epitui.session.scene import scene_of
from epitui.session.setups import study_setup
from epitui.studies.catalogue import study_names
from epitui.ui import key_queue
from epitui.ui.commands import COMMANDS
from epitui.ui.widgets.tab_row import TabRow
from tests.ui.driving import SMALL, opened

MODELS = [SMALL, {"model": "sihrd", "method": "ode"}, {"model": "lattice", "replicates": 40}]


@pytest.mark.parametrize("config", MODELS, ids=lambda config: config["model"])
@pytest.mark.slow
async def test_ascii_is_seven_bits_in_every_tab_and_dialog(config):
    async with opened(config, overrides={"characters": "ascii"}) as user:
        for keys in ("1", "v", "2", "3", "v", "4", "v", "5", "6", "?", "b", "s", "e", ":", "j"):
            await user.press(keys)
            screen = await user.settle()
            assert screen.isascii(), screen
            panels = "stage", "parameters", "heading"
            assert user.dialog or "?" not in "".join(map(user.words, panels))
            assert not re.search(r"\?[-=]|[-=]\?", screen)  # a border's corner
            await user.press(*["escape"] * (len(user.app.screen_stack) - 1))


async def test_ascii_is_chosen_for_a_latin_1_locale(monkeypatch):
    monkeypatch.setenv("LC_ALL", "de_DE.ISO-8859-1")
    async with opened(SMALL) as user:
        screen = await user.settle()
        assert screen.isascii() and "beta" in screen


async def test_lattice_states_differ_by_character_without_colour(monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    async with opened(MODELS[2]) as user:
        await user.press("3")
        await user.settle()
        await user.press(">", ">")
        await user.settle()
        picture = "".join(user.main.stage.view.grid.text().splitlines()[2:-2])
        assert set(picture) == {" ", "·", "█", "░"}


async def test_preferences_are_remembered():
    async with opened(SMALL) as user:
        await user.press("t")
        await user.set("markers", "block")
    async with opened(SMALL) as user:
        screen = await user.settle()
        assert "▄" in screen and not any("⠁" <= character <= "⣿" for character in screen)


async def test_a_small_terminal_is_told_and_a_panel_can_fill_the_screen():
    async with opened(SMALL, (50, 12)) as user:
        assert "needs 70×20" in await user.settle()
        await user.pilot.resize_terminal(200, 60)
        await user.press("tab", "f")
        screen = await user.settle()
        assert "needs" not in screen and "Parameters" not in screen
        assert user.main.stage.view.grid.width > 190


async def test_the_mouse_chooses_tabs_and_fields():
    async with opened(SMALL) as user:
        screen = (await user.settle()).splitlines()
        await user.pilot.click(offset=(screen[1].index("3 Map"), 1))
        await user.settle()
        await user.pilot.click(
            offset=(5, next(y for y, row in enumerate(screen) if "w travel" in row))
        )
        assert user.workspace.view.tab == "map"
        assert user.main.panel.current.key == "parameters.w"


@pytest.mark.slow
@pytest.mark.parametrize("name", study_names())
async def test_every_study_opens_and_draws(name):
    async with opened(study_setup(name)) as user:
        await user.until(lambda: user.figure)
        assert name in user.screen() and not user.workspace.active.failure


# No slash or dot, so that every file stays in the test's folder; and nothing that submits or quits.
_KEYS = [command.key for command in COMMANDS if command.key not in ("", "q", "j", ".", "b")]
_KEYS += ["up", "down", "left", "right", "enter"] * 8 + ["escape"] * 8 + ["shift+left", "delete"]
_TYPED = ["0", "1", "-1", "0.3", "2", "1e-9", "30", "nan", "", "[b]", "é", "1e400", "ode", "lat"]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
async def test_thousands_of_random_keys_edits_and_resizes(seed, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))  # the palette can reach the Slurm form
    monkeypatch.setattr(key_queue, "PATIENCE_SECONDS", 0.05)
    chance = random.Random(seed)
    async with opened({**MODELS[seed], "replicates": 200}) as user:
        monkeypatch.setattr(user.app, "action_quit", lambda: None)  # and Quit
        seen = set()
        for _ in range(1200):
            luck = chance.random()
            if luck < 0.01:
                await user.pilot.resize_terminal(chance.randint(5, 200), chance.randint(3, 60))
            elif luck < 0.06 and not user.dialog:
                await user.press("enter")
                await user.type(chance.choice(_TYPED))
            elif luck < 0.1:
                await asyncio.sleep(0.02)  # lets the work get somewhere
            elif type(user.dialog).__name__ == "FileModal":
                await user.press("escape")
            else:
                await user.press(chance.choice(_KEYS))
            seen.add(id(user.workspace.active.entry))
            failure = user.workspace.active.failure
            assert failure is None or isinstance(failure, ValueError), repr(failure)
        assert user.app.is_running and len(seen) > 10


@pytest.mark.parametrize("turns", [0, 1, 2, 4, 8, 16, 32])
async def test_the_app_can_end_at_any_moment_of_its_start(turns):
    async with opened(SMALL) as user:
        for _ in range(turns):
            await asyncio.sleep(0.002)
        user.app.exit()
    assert user.app.return_code == 0


LATE_PARTS = {
    "tabs": lambda main: main.query_one(TabRow)._fill(),
    "view": lambda main: main.focus_on(main.stage.views["map"]),
    "editor": lambda main: main.panel.edit(),
}


@pytest.mark.parametrize("part", LATE_PARTS)
async def test_nothing_is_mounted_once_the_app_is_ending(part):
    async with opened(SMALL) as user:
        main = user.app.main
        before = len(main.query("*"))
        user.app.exit()
        if pending := LATE_PARTS[part](main):
            await pending
        assert len(main.query("*")) == before


async def test_the_map_follows_an_edit_while_the_renderer_still_imports_its_module(monkeypatch):
    async with opened(SMALL) as user:
        await user.settle()
        scene = scene_of(user.workspace)
        with monkeypatch.context() as patched:
            patched.setitem(sys.modules, "epitui.charts.maps", ModuleType("half imported"))
            user.main.stage.map.follow(scene)
        assert user.main.stage.map.scene is scene
