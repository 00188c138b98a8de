"""What a researcher does first, at both of the usual sizes."""

import json

import numpy as np
import pytest

import epitui
from epitui.charts.figures import INFECTIOUS, PatchMap
from tests.ui.driving import SIZES, SMALL, opened


async def test_a_plain_start_opens_on_a_running_model():
    async with opened() as user:
        await user.until(lambda: "died out early" in user.screen())
        await user.settle()  # the heading and the chart arrive apart
        assert all(text in user.screen() for text in ("ΣH+I", "R0 4.00", "median", "5–95%"))


@pytest.mark.slow
@SIZES
async def test_the_jump_in_the_attack_ratio_goes_with_a_safe_threshold(size):
    async with opened(SMALL, size) as user:
        await user.set("method", "ode")
        await user.set("stop.threshold", "1")
        await user.go_to("parameters.beta")
        await user.press("s", "enter")
        await user.settle()
        curve = dict(zip(user.figure.series[0].x, user.figure.series[0].y, strict=True))
        assert curve[0.45] < 0.001 < 0.8 < curve[0.55]
        assert "could still grow" in user.words("status")

        await user.press("!")
        await user.settle()
        simulated, theory = user.figure.series
        assert user.config.stop.threshold == 1e-14
        assert simulated.y[list(simulated.x).index(0.2)] < 0.001
        assert simulated.y == pytest.approx(theory.y, abs=0.03)
        assert "could still grow" not in user.words("status")


@pytest.mark.slow
@SIZES
async def test_monte_carlo_runs_on_an_airport_network(size, shared_networks):
    async with opened(SMALL, size) as user:
        await user.press("o")
        await user.type(str(shared_networks / "US_airports.net"))
        assert "2,980" in await user.settle()
        await user.press("enter")
        assert "US_airports.net" in await user.settle()
        assert user.workspace.active.results.plan.points[0].engine.population.network.patches == 500
        assert user.summary()["attack_ratio_major"] > 0.8


@SIZES
async def test_a_lattice_outbreak_plays_steps_and_zooms(size):
    async with opened(SMALL, size) as user:
        await user.set("model", "lattice")
        await user.press("3")
        await user.until(lambda: "playing" in user.screen() and "step 0 " not in user.screen())
        await user.press(" ", *"<" * 12)
        assert "State at step 0" in await user.settle()
        assert user.figure.states.shape == (101, 101)
        assert np.argwhere(user.figure.states == INFECTIOUS).tolist() == [[50, 50]]
        await user.press(".", ".")
        assert "State at step 2" in await user.settle()
        await user.press(">", ">", "tab", *"++++")
        await user.settle()
        assert (user.figure.states > 0).sum() > 50
        await user.press("right", "up")
        assert "(51, 49)" in await user.settle()
        for layer in ("Time of infection", "P_I, each", "P_R, each"):
            await user.press("v")
            assert layer in await user.settle()


@SIZES
async def test_an_exported_config_gives_the_same_numbers(size, tmp_path):
    async with opened(SMALL, size) as user:
        await user.press("right", "n")
        await user.settle()
        numbers = user.summary()
        await user.press("e", "enter")
        assert "epitui run shir.json" in await user.settle()
        await user.press("escape", "q")
    async with opened({"model": "sir", "replicates": 1}, size) as user:
        await user.press("o")
        await user.type("shir.json")
        await user.settle()
        assert user.config.parameters["beta"] == 1.1
        assert user.summary() == numbers
    assert epitui.run(tmp_path / "shir.json").summary["attack_ratio"][0] == numbers["attack_ratio"]


async def test_export_asks_before_overwriting(tmp_path):
    (tmp_path / "shir.json").write_text("mine")
    async with opened(SMALL) as user:
        await user.press("e", "enter")
        assert "Overwrite it?" in await user.settle()
        await user.press("enter", "escape")
        assert (tmp_path / "shir.json").read_text() == "mine"
        await user.press("enter", "y")
        await user.settle()
        assert json.loads((tmp_path / "shir.json").read_text())["model"] == "shir"


@pytest.mark.slow
@pytest.mark.parametrize("method", ["monte-carlo", "ode"])
async def test_commuting_flows_with_census_sizes_conserve_people(method, shared_networks):
    async with opened({**SMALL, "replicates": 2}) as user:
        await user.press("o")
        await user.type(str(shared_networks / "mobility_2011-2015_statelevel.csv"))
        await user.settle()
        await user.press("enter")
        await user.set(
            "population.sizes_path", str(shared_networks / "geodata_2019_statelevel.csv")
        )
        assert "choose how people travel" in await user.settle()
        await user.press("!")
        await user.type("flows")
        await user.settle()
        assert user.config.population.travel == "flows"
        await user.set("start.count", "50")
        await user.set("method", method)
        await user.settle()
        await user.set("start.patch", "01000 AL")
        await user.settle()
        (curve, *_) = user.workspace.active.results.sample(0).curves
        assert user.config.start.patch == "01000"
        warnings = user.workspace.active.results.plan.config_warnings
        assert any("'11000 DC' first gains" in each.text for each in warnings)
        people = curve[:, : len(user.config.table.compartments)]
        assert people.sum(axis=1) == pytest.approx(324_697_795, rel=1e-12)
        assert user.summary()["attack_ratio"] > 0.95


@pytest.mark.slow
async def test_a_city_table_gives_a_map(shared_networks):
    async with opened({"model": "sihrd", "method": "ode"}, (140, 45)) as user:
        await user.press("o")
        await user.type(str(shared_networks / "us-cities-top-1k.csv"))
        await user.settle()
        await user.press("enter", "3")
        await user.settle()
        assert isinstance(user.figure, PatchMap)
        seattle, miami = (
            user.figure.positions[user.figure.labels.index(n)] for n in ("Seattle", "Miami")
        )
        assert seattle[0] < miami[0] and seattle[1] > miami[1]
