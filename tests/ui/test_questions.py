"""Files that can be read in several ways."""

from pathlib import Path

import pytest

from tests.ui.driving import SMALL, opened

TRIPS = "from,to,trips,seats\nElm,Fir,4,40\nFir,Oak,5,50\n"


async def open_file(user, name, text):
    Path(name).write_text(text)
    await user.press("o")
    await user.type(name)
    await user.settle()
    return user.words("dialog")


@pytest.mark.slow
async def test_the_preview_offers_the_candidates():
    async with opened(SMALL) as user:
        question = await open_file(user, "trips.csv", TRIPS)
        assert "'trips' 4, 5 'seats' 40, 50" in question
        await user.press("down", "enter")
        await user.settle()
        assert "'seats': 40 to 50" in user.words("dialog")
        await user.press("enter")
        await user.settle()
        assert user.config.population.weight_column == "seats"

        await open_file(user, "ages.csv", "town,young,old\nElm,1,20\nFir,3,40\nOak,5,60\nYew,0,7")
        await user.type("sum")
        await user.settle()
        await user.press("enter")
        await user.settle()
        assert "Press ! to choose" in user.words("parameters")
        await user.press("!")
        await user.type("leave")
        assert "choose how people travel" in await user.settle()
        await user.press("!")
        await user.type("weighted")
        await user.settle()
        assert user.config.population.travel == "weighted"
        assert user.workspace.active.results.plan.points[0].engine.population.total == 129


async def open_reading(user):
    await user.settle()
    await user.go_to("button.reading.population")
    await user.press("enter", "r")


async def read_it_so(user):
    await user.press("home", "enter", "enter")
    await user.settle()


@pytest.mark.slow
async def test_lists_and_conditions_can_be_typed():
    Path("trips.csv").write_text(TRIPS)
    population = {"kind": "file", "path": "trips.csv", "weight_column": ["trips", "seats"]}
    async with opened(SMALL | {"population": population}) as user:
        await open_reading(user)
        await user.set("population.where", "from=Elm")
        await read_it_so(user)
        network = user.workspace.active.results.plan.points[0].engine.population.network
        assert network.weights.tolist() == [44, 44]
        await open_reading(user)
        for key in ("population.where", "population.weight_column"):
            await user.go_to(key)
            await user.press("enter", "enter")  # what is shown means the same when it is entered
        await read_it_so(user)
        assert user.config.population.where == {"from": "Elm"}
        assert user.config.population.weight_column == ["trips", "seats"]


async def test_a_table_that_is_no_clear_network_may_hold_the_sizes():
    Path("trips.csv").write_text("from,to\nElm,Fir\nFir,Oak\n")
    async with opened(SMALL | {"population": {"kind": "file", "path": "trips.csv"}}) as user:
        text = "level,area,part,called,counted\n5,1,1,Elm,30\n5,1,2,Fir,40\n5,2,1,Oak,50\n"
        assert "the sizes of the network's patches" in await open_file(user, "census.csv", text)
        await user.press("enter")
        await user.settle()
        assert user.workspace.edited_config.population.sizes_path.endswith("census.csv")


async def test_every_part_of_a_reading_can_be_changed():
    """The file looks like an edge list, and its first count is not the one that is wanted."""
    text = "a,b,c\n" + "".join(f"{day},{day % 3 + 1},{10 - day}\n" for day in range(1, 7))
    async with opened(SMALL | {"model": "sir"}) as user:
        await open_file(user, "odd.csv", text)
        await user.press("r")
        await user.settle()
        await user.go_to("kind")
        await user.press("left")
        await user.set("data.time", "a")
        await user.go_to("data.series.0.column")
        await user.press("right", "right", "right", "home", "enter")
        await user.settle()
        assert "c: 6 values from time 1 to time 6" in user.words("dialog")
        assert "39 in all" in user.words("dialog")
        assert "r change the reading" in user.words("dialog")  # on a second row
        await user.press("r")
        await user.settle()
        await user.set("data.last", "2")
        await user.press("home", "enter")
        await user.settle()
        assert "17 in all" in user.words("dialog")
        await user.press("p")
        await user.settle()
        assert (user.config.data.series[0].column, user.config.data.last) == ("c", 2)


async def test_the_open_questions_are_in_view_together():
    rows = [f"2020-03-0{day},{town},{9 - day},{day % 2}" for day in range(1, 6) for town in "AB"]
    async with opened(SMALL | {"model": "sir"}) as user:
        words = await open_file(user, "c.csv", "\n".join(["date,town,cases,deaths", *rows]))
        assert "(1 of 2)" in user.screen()
        assert "no clear column" in words and "Then: It has 2 rows for 2020-03-01" in words
        await user.type("None of")
        assert "How to read c.csv" in await user.settle()
