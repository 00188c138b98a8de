"""Keys typed ahead, numbers typed without Enter, and the mouse."""

import asyncio
import random

import pytest
from textual import events

from epitui.ui import key_queue
from epitui.ui.widgets.fields import FieldPanel
from tests.ui.driving import SMALL, opened

TINY = {**SMALL, "population": {"patches": 20}, "replicates": 10}
# Not the map, which plays by the clock; nor what draws a seed, or reads the runs on disk.
_KEYS = [*"1246Spcmu[]vazlTsR/", "0", "7", ".", "tab", "end", "home", "escape", "escape"]
_KEYS += ["up", "down", "down", "left", "right", "enter"] * 3


def state_of(user):
    fields = getattr(user.app.screen, "panel", None)
    return (
        [entry.config.to_dict() for entry in user.workspace.entries],
        user.workspace.names(),
        user.workspace.active_index,
        user.workspace.active.point,
        user.workspace.view,
        user.workspace.study,
        type(user.dialog),
        type(user.app.focused),
        fields and (fields.current.key, bool(fields.editing)),
        getattr(user.app.focused, "value", None),
    )


async def ending(keys, at_once):
    async with opened(TINY) as user:
        await user.settle()
        for burst in [keys] if at_once else [[key] for key in keys]:
            user.send(*burst)
            await user.handled()
            await user.settle()
        return state_of(user)


@pytest.fixture(autouse=True)
def endless_patience(monkeypatch):
    monkeypatch.setattr(key_queue, "PATIENCE_SECONDS", 60)  # so that a busy machine changes nothing


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(15))
async def test_a_burst_of_keys_ends_as_the_same_keys_typed_slowly(seed):
    keys = random.Random(seed).choices(_KEYS, k=30)
    assert await ending(keys, at_once=True) == await ending(keys, at_once=False), keys


_ERRANDS = [
    [":", *"gamma", "enter", "right"],
    [":", *"lockdown", "enter", "left"],
    [":", *"kudo-4b", "enter", "]"],
    ["b", "down", "down", "escape"],
    ["3", "space", *"<" * 12, ">", ".", "v"],
    ["5", "/", *"shir", "enter", "escape"],
    ["p", "R", *"mine", "enter"],
    ["u"],
]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
async def test_a_burst_through_the_palette_a_study_the_map_and_the_runs(seed):
    keys = [key for errand in random.Random(seed).sample(_ERRANDS, 5) for key in errand]
    assert await ending(keys, at_once=True) == await ending(keys, at_once=False), keys


@pytest.mark.slow
async def test_a_patch_is_picked_by_keys_typed_ahead():
    keys = ["right", "6", "down", "down", "enter"]
    state = await ending(keys, at_once=True)
    assert state == await ending(keys, at_once=False)
    assert state[0][0]["start"]["patch"] != "random"


@pytest.mark.parametrize(("keys", "value"), [("0.7", 0.7), ("1.5", 1.5), (".4", 0.4), ("20", 20)])
async def test_a_number_typed_on_a_field_is_its_value(keys, value):
    async with opened(TINY) as user:
        await user.type(keys)
        await user.settle()
        assert (user.config.parameters["beta"], user.main.stage.tab) == (value, "time")


async def test_a_pasted_number_is_not_taken_for_keys():
    async with opened(TINY) as user:
        user.app.post_message(events.Paste("2.5\n"))
        await user.press("enter")
        await user.settle()
        assert (user.config.parameters["beta"], user.main.stage.tab) == (2.5, "time")


async def test_a_table_is_searched_and_sorted_by_a_click():
    async with opened(TINY) as user:
        await user.press("6")
        await user.settle()
        sizes = user.workspace.active.results.plan.points[0].engine.population.sizes
        await user.pilot.click(offset=user.place_of("size  "))
        await user.settle()
        assert user.main.stage.view.chosen == str(sizes.argmax())
        await user.press("end")
        assert sizes[int(user.main.stage.view.chosen)] == sizes.min()
        await user.press("/")
        await user.type("17")
        await user.settle()
        assert user.main.stage.view.chosen == "17" and "1 with “17”" in user.screen()


async def test_a_hint_is_clicked():
    async with opened(TINY) as user:
        await user.settle()
        await user.pilot.click(offset=user.place_of("c lockdown"))
        await user.settle()
        assert len(user.config.schedule) == 1


async def test_a_result_is_selected_and_copied():
    async with opened(TINY) as user:
        await user.settle()
        x, y = user.place_of("attack")
        await user.pilot.mouse_down(offset=(x, y))
        await user.pilot.hover(offset=(x + 11, y))
        await user.pilot.mouse_up(offset=(x + 11, y))
        await user.press("ctrl+c")
        assert user.app.clipboard.startswith("attack") and user.app.return_code is None


async def test_a_value_typed_while_its_editor_opens_loses_nothing(monkeypatch):
    edit = FieldPanel.edit

    async def slowly(panel, *typed):
        await asyncio.sleep(0.2)
        await edit(panel, *typed)

    monkeypatch.setattr(FieldPanel, "edit", slowly)
    async with opened(SMALL) as user:
        await user.settle()
        user.send("enter", *"1.1e-1", "enter")
        await user.handled()
        assert user.workspace.edited_config.parameters["beta"] == 0.11


async def test_a_table_does_not_offer_enter_while_that_would_type_the_digits():
    async with opened(SMALL) as user:
        await user.press("6")
        assert "enter start here" in await user.settle()
        await user.press("6")
        assert "enter start here" not in await user.settle()


async def test_the_palette_finds_a_parameter_by_its_help():
    async with opened(SMALL) as user:
        await user.press(":", *"latent")
        assert "parameters.mu" in [item.hint for item in user.dialog.matches]


async def test_the_groups_sizes_may_be_pasted_in_place_of_their_file():
    async with opened({**TINY, "method": "ode", "groups": {"sizes": {"a": 1, "b": 2}}}) as user:
        await user.go_to("groups.sizes")
        user.app.post_message(events.Paste('{"x": 5, "y": 7}'))
        await user.press("enter")
        await user.settle()
        assert user.config.groups.sizes == {"x": 5, "y": 7}
