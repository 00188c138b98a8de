"""A backtest by keys alone."""

from pathlib import Path

import epitui
from epitui.session.form import READING
from epitui.session.setups import file_setup
from tests.backtests.examples import DATES, FLU, final_rows, flu, usual, where, written
from tests.backtests.test_hub import ROUND, optional, tasks
from tests.cli.helpers import rows, succeed
from tests.ui.driving import opened
from tests.ui.test_fitting import keys


def by_skill():
    own = where(usual().skill, by="place")
    return [place for _, place in sorted(zip(own["relative"], own["value"], strict=True))]


async def test_the_places_are_sorted_by_skill_and_each_has_its_fan():
    best, second, *_ = expected = by_skill()
    async with opened(flu()) as user:
        screen = await keys(user, "F")
        assert sorted(expected, key=screen.index) == expected and "4 places at 3 dates" in screen
        assert f"{second}: reported a week" in await keys(user, "down", "enter")
        fans = [each for each in user.figure.series if each.low is not None]
        ours = where(usual().forecasts, place=second, quantile=0.975)["value"]
        assert [value for each in fans for value in each.high] == list(ours)
        assert best in await keys(user, "v")
        assert "Score, by horizon" in await keys(user, "v")


async def test_a_folder_opens_with_its_table_below_the_fan():
    epitui.fit(flu(), out="out", threads=1)
    async with opened(file_setup(Path("out")), (120, 40)) as user:
        await user.settle()
        best, second, *_ = by_skill()
        assert f"{best}: reported a week" in user.screen() and "baseline" in user.screen()
        assert f"{second}: reported a week" in await keys(user, "tab", "tab", "down")
        await keys(user, "enter", "shift+right", "shift+right", "shift+right")
        (readout,) = (line for line in user.screen().splitlines() if "wk inc flu hosp: " in line)
        assert "forecast: from 18 Jan" in readout and "from 23 Nov" not in readout


async def open_hub_export(user):
    await keys(user, "F", "e", "home", "enter")
    await user.type("for a hub")
    return await user.settle()


async def save(user):
    return await keys(user, "end", "enter")


async def test_a_round_is_checked_against_the_hubs_tasks_as_on_the_command_line():
    epitui.fit(flu(), out="out", threads=1)
    async with opened(flu(), (120, 40)) as user:
        assert "Place " not in await open_hub_export(user)
        await user.set("name", "round.csv")
        await user.set("date", ROUND)
        await user.set("tasks", tasks({"task_ids.horizon.required": [4]}))
        await save(user)
        assert "requires the horizon 4" in user.dialog.panel.list.sheet.problem
        assert not Path("round.csv").exists()

        tasks({"task_ids.horizon": optional([0, 1])})
        screen = await save(user)
        assert "takes horizons up to 1" in screen and "It suits the hub's tasks" in screen
    options = "--table", "hub", "--tasks", "tasks.json", "--date", ROUND
    succeed("export", "out", *options, "--out", "typed.csv")
    assert Path("round.csv").read_bytes() == Path("typed.csv").read_bytes()


async def test_a_single_fit_is_told_its_place_and_target_for_a_hub():
    one = {"fit.each": None, "fit.until": None, "data.as_of": None, "data.time": "date"}
    async with opened(flu(one, {"data.where": {"location": "North", "as_of": DATES[1]}})) as user:
        await open_hub_export(user)
        await user.set("name", "round.csv")
        await save(user)
        assert "place" in user.dialog.panel.list.sheet.bad_keys
        await user.set("place", "06")
        await user.set("target", "inc hosp")
        assert "No tasks.json was given" in await save(user)
    found = {(row["location"], row["target"]) for row in rows(Path("round.csv"))}
    assert found == {("06", "inc hosp")}


async def test_the_data_menu_widens_one_places_fit_to_all():
    path = written(Path("final.csv").resolve(), final_rows())
    one = {"fit.each": None, "fit.until": None, "data.as_of": None, "data.path": path}
    async with opened(flu(one, {"data.where": {"location": "North"}}), (120, 40)) as user:
        for choice in ("many past", "each location"):
            await keys(user, "d")
            await user.type(choice)
            await user.settle()
        await user.type(FLU["fit"]["each"]["sizes"])
        await user.set("fit.until", "2030-12-21, 2031-01-18")
        await user.go_to(READING + "fit.each")
        assert "4 of 4 have a size" in await keys(user, "enter")
        assert "4 places at 2 dates" in await keys(user, "escape", "F")
