"""The app's side of the defaults: the paper's step, the time limit, and the scenarios' β."""

import pytest

from tests.defaults.test_r0 import AGES
from tests.ui.driving import opened

ONE = {"population": {"kind": "single", "size": 500}, "replicates": 20}
PAPERS = ONE | {"model": "shir", "step": 1}


async def test_the_opening_run_has_the_papers_step():
    async with opened() as user:
        await user.until(lambda: "the paper's step 1" in user.screen())


@pytest.mark.parametrize(
    "change", [{"model": "sir"}, {"method": "euler"}, {"data": {"table": {"day": [1], "n": [3]}}}]
)
async def test_the_step_is_automatic_once_the_run_is_no_longer_the_papers(change):
    async with opened(PAPERS) as user:
        await user.settle()
        user.app.workspace.edit({"parameters.beta": 0.9})
        assert "the paper's step" in await user.settle()
        user.app.workspace.edit(change)
        await user.settle()
        await user.go_to("step")
        screen = await user.settle()
        assert "the paper's" not in screen
        assert f"{user.summary()['step']:g} (auto)" in screen


async def test_a_model_that_never_ends_gets_one_limit_for_all_scenarios_and_undo_takes_it():
    async with opened(PAPERS) as user:
        await user.settle()
        await user.press("p", "M", "end", "enter", *"R -> S: 0.01", "ctrl+s")
        await user.settle()
        await user.type("alone")
        assert "its Time limit is 365" in await user.settle()
        configs = [entry.config for entry in user.app.workspace.entries]
        assert [(each.stop.stated_limit, each.step) for each in configs] == [(365, 1), (365, None)]
        await user.press("u")
        await user.settle()
        assert (user.config.model, user.config.stop.stated_limit) == ("shir", None)


async def test_closing_the_schools_in_a_scenario_lowers_r0():
    async with opened(AGES) as user:
        await user.settle()
        before = user.summary()
        await user.press("p")
        await user.set("parameters.school", "0")
        screen = await user.settle()
        after = user.summary()
        assert after["size"] < before["size"] and after["r0"] < 1.2
        assert f"R0 {after['r0']:.2f}" in screen
        assert user.app.workspace.names() == ["school 1", "school 0"]
