"""A model of one's own, from within the app."""

import json

import pytest
from pytest import approx

import epitui
from epitui.config.gallery import gallery_config
from tests.ui.driving import SIZES, SMALL, opened

TOWN = {"model": "seir", "method": "ode", "population": {"kind": "single", "size": 10_000}}
LINES = [
    "S -> V: 0.002",
    "I -> H: flow min(0.1 * I, max(beds - H, 0)) as admissions",
    "H -> R: 0.1",
    "beds = 50",
]


async def write(user, *lines):
    await user.press("M")  # it opens on a fresh line
    for line in lines:
        await user.press(*line, "enter")


@pytest.mark.slow
@SIZES
async def test_vaccination_and_beds_with_their_daily_admissions(size, tmp_path):
    async with opened(TOWN, size) as user:
        await user.settle()
        await write(user, *LINES)
        await user.until(lambda: "R0 1.67" in user.screen())
        await user.press("tab", "enter", "1", "y", *"admis", "enter")
        screen = await user.settle()
        assert "admissions a day" in screen and "beds" in screen
        summary = user.summary()
        assert 40 < summary["peak_H"] <= 50
        assert user.figure.series[0].y.sum() == approx(summary["total_admissions"], rel=1e-3)
        await user.press("w")
        assert "admissions a week" in await user.settle()
        await user.press("e", "enter")
        await user.settle()
    (path,) = tmp_path.glob("*.json")
    assert path.name == "seir-edited.json"
    assert json.loads(path.read_text())["model"]["transitions"][4]["name"] == "admissions"
    assert epitui.run(path).summary["total_admissions"] == summary["total_admissions"]


@pytest.mark.parametrize(("keys", "sharing"), [([], 2), (["down"], 1)])
async def test_an_edit_of_the_model_is_offered_to_every_scenario(keys, sharing):
    async with opened(TOWN) as user:
        await user.settle()
        await user.press("c")
        await user.settle()
        await write(user, "S -> R: nu", "nu = 0.002")
        await user.press("tab", "enter")
        assert "every scenario" in await user.settle()
        await user.press(*keys, "enter")
        await user.settle()
        configs = [entry.config for entry in user.workspace.entries]
        assert [each.parameters.get("nu") for each in configs].count(0.002) == sharing
        assert [len(each.schedule) for each in configs] == [0, 1]
        await user.press("u")
        assert [entry.config.model for entry in user.workspace.entries] == ["seir", "seir"]


async def test_a_mistake_is_not_applied_and_the_text_is_not_lost():
    async with opened(TOWN) as user:
        await user.settle()
        await write(user, "R -> S: gama")
        await user.press("ctrl+s")
        assert "Did you mean 'gamma'" in await user.settle()
        assert user.dialog.area.cursor_location == (3, 8)
        await user.press("escape", "M")
        assert user.config.model == "seir" and "R -> S: gama" in user.dialog.text


async def test_r0_and_beta_follow_each_other():
    async with opened(SMALL) as user:
        await user.settle()
        await user.set("r0", "3/2")
        assert "0.375" in await user.settle() and user.summary()["r0"] == 1.5
        await user.press("right")
        await user.settle()
        assert user.config.r0 > 1.5
        await user.set("parameters.beta", "1/2")
        assert "R0 2.00" in await user.settle() and user.config.r0 is None


async def test_the_gallery_is_in_the_model_picker():
    async with opened(SMALL) as user:
        await user.settle()
        await user.press("home", "enter", *"strains", "enter")
        assert "Ten cases of a strain" in await user.settle()
        assert user.config == gallery_config("two-strains")


async def test_an_event_makes_a_scenario_whose_numbers_are_never_cut():
    async with opened(gallery_config("measles").to_dict()) as user:
        await user.settle()
        await user.press("E", "S")
        await user.settle()
        first, second = (run.results.summary(0)["size"] for run in user.workspace.shown)
        assert f"{first - second:,.0f}" in user.words("stage")
        await user.press("C")
        await user.settle()
        assert not user.config.events


@pytest.mark.slow
async def test_any_method_can_be_compared_straight_after_another_key():
    async with opened(SMALL | {"step": 1}) as user:
        await user.settle()
        user.send("right", "m", *"gill", "enter")
        await user.handled()
        assert "another process" in await user.settle()
        assert [run.config.method for run in user.workspace.shown] == ["monte-carlo", "gillespie"]
