"""From a case file to a fitted model, by keys alone."""

import csv
import json
import shutil
from pathlib import Path

import pytest
from pytest import approx

import epitui
from epitui.config.parsing import parse_config
from epitui.engine.registry import engine_for
from epitui.session.setups import config_setup, study_setup
from tests.fitting.examples import IN_BED, school
from tests.ui.driving import SMALL, opened

TOTALS = [0, 0, 1, 3, 8, 19, 45, 104, 230, 420, 560, 650, 700, 731, 745, 752]
WIDE = "\n".join(
    [
        "Country," + ",".join(f"3/{day}/20" for day in range(1, 17)),
        "Elbonia," + ",".join(["0"] * 16),
        "Ruritania," + ",".join(map(str, TOTALS)),
    ]
)
ROOMY = 110, 34


async def keys(user, *pressed):
    for key in pressed:
        await user.press(key)
        await user.settle()
    return user.screen()


@pytest.mark.slow
async def test_from_a_wide_file_to_a_lockdown_and_a_forecast():
    Path("cases.csv").write_text(WIDE)
    async with opened(SMALL | {"model": "sir"}, ROOMY) as user:
        await user.press("o")
        await user.type("cases.csv")
        await user.settle()
        await user.type("Rur")
        await user.settle()
        await user.type("Running")
        await user.settle()
        preview = user.words("dialog")
        assert "running totals" in preview and "14 values from 2020-03-03" in preview
        await keys(user, "enter")
        await user.type("50,000")
        screen = await user.settle()
        assert "log-likelihood" in screen and "9 Mar" in screen

        await user.go_to("parameters.beta")
        before = user.words("status").split("attack")[0]
        await keys(user, "right")
        assert user.words("status").split("attack")[0] != before
        await keys(user, "k", "c", "k")
        await user.set("schedule.0.start", "2020-03-10")
        await user.settle()
        await user.set("fit.forecast", "14")
        await keys(user, "F")
        assert user.config.schedule[0].start == 8
        assert "averted: fitted change of β" in user.words("estimates")
        assert "forecast" in user.words("fit") and "NOT" not in user.screen()
        report = user.workspace.fit.report

        await keys(user, "K")
        first, second = (entry.config for entry in user.workspace.entries)
        assert first.parameters == second.parameters and not first.schedule
        assert second.schedule[0].factor == approx(report.values[1], rel=1e-6)
        assert "before your last change" not in user.screen()

        await keys(user, "e", "enter", "escape")
        again = epitui.fit("sir.json")
        assert again.log_likelihood == approx(report.log_likelihood, abs=1e-4)
        await user.set("parameters.gamma", "0.3")
        assert "before your last change" in await user.settle()


@pytest.mark.slow
async def test_every_view_of_a_fit_and_its_export():
    async with opened(school({"fit.method": "mcmc"})) as user:
        await keys(user, "F")
        views = "Rt:", "went through", "Marginals", "Traces", "Pairs", "residual"
        for words in ("95% interval", *views):
            assert words in await keys(user, "v")
        await keys(user, "e", "home", *["right"] * 3, "end", "enter")
        with Path("sir-estimates.csv").open() as file:
            assert next(csv.DictReader(file))["key"] == "parameters.beta"
        await keys(user, "e", "home", "left", "end", "enter")
        assert epitui.load_fit("sir-fit").log_likelihood == user.workspace.fit.report.log_likelihood


@pytest.mark.slow
async def test_a_fit_that_has_not_converged_says_so_and_offers_the_remedy():
    async with opened(school({"fit.method": "mcmc", "fit.draws": 30})) as user:
        assert "NOT CONVERGED" in await keys(user, "F")
        assert "NOT CONVERGED" in await keys(user, "v")
        assert "NOT" not in await keys(user, "!", "enter")
        assert user.config.fit.draws == 20_000


async def test_pause_cancel_and_resume():
    async with opened(
        school({"fit.method": "mcmc", "fit.ess": 900_000, "fit.draws": 10**6})
    ) as user:
        await user.settle()
        await user.press("F")
        await user.until(lambda: user.workspace.fit.state == "running")
        fit = user.workspace.fit
        await user.until(lambda: fit.report.bands)
        assert "paused" in await keys(user, "space") and "NOT FINISHED" in user.screen()
        assert "stopped" in await keys(user, "x")
        done = len(fit.journal.entries)
        await user.press("space")
        await user.until(lambda: len(fit.journal.entries) > done)
        await keys(user, "x")


async def test_one_key_fits_the_usual_fields():
    Path("bed.csv").write_text("day,ill\n" + "".join(f"{d},{n}\n" for d, n in enumerate(IN_BED, 1)))
    async with opened(SMALL | {"model": "sir"}) as user:
        await user.press("d")
        await user.type("bed.csv")
        await user.settle()
        await keys(user, "l", "enter")
        await user.type("763")
        await user.settle()
        await keys(user, "F")
        report = user.workspace.fit.report
        assert report.space.keys == [
            "parameters.beta",
            "start.count",
            "data.series.0.overdispersion",
        ]
        assert report.is_converged and user.config.data.series[0].of == "I"


@pytest.mark.slow
async def test_a_fits_folder_opens():
    expected = epitui.fit(school(), out="kept-fit").log_likelihood
    async with opened(SMALL) as user:
        await user.press("o")
        await user.type("kept-fit")
        await user.until(lambda: user.workspace.fit and user.workspace.fit.state == "done")
        assert f"log-likelihood {expected:.2f}" in await user.settle()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["likelihood", "mcmc", "grouped", "particles"])
async def test_a_released_fit_opens_and_is_saved_without_the_fitter(name, monkeypatch):
    monkeypatch.delattr("epitui.fitting.fitter.Fitter.run")
    shutil.copytree(Path(__file__).parents[1] / "fitting" / "released" / name, "old-fit")
    stored = json.loads(Path("old-fit/fit.json").read_text())
    async with opened(SMALL, ROOMY) as user:
        await user.press("o")
        await user.type("old-fit")
        await user.until(lambda: user.workspace.fit and user.workspace.fit.state == "done")
        screen = await user.settle()
        assert f"log-likelihood {stored['log_likelihood']:.2f}" in screen
        assert ("NOT CONVERGED" in screen) != stored["converged"]
        user.workspace.fit.save_folder(Path("copy").absolute())
    assert Path("copy/draws.csv").read_bytes() == Path("old-fit/draws.csv").read_bytes()


@pytest.mark.slow
async def test_adopting_an_estimated_r0_gives_the_scenarios_one_beta():
    scenarios = {"as is": {}, "isolating": {"parameters.gamma": 1}}
    estimate = {"r0": {"min": 1, "max": 9}, "parameters.gamma": {"min": 0.1, "max": 2}}
    config = parse_config(school({"scenarios": scenarios, "fit.estimate": estimate}))
    async with opened(config_setup(config)) as user:
        await keys(user, "F", "K")
        first, second = (engine_for(each.config).applied for each in user.workspace.entries)
        assert first.parameters["beta"] == approx(1.6894, rel=1e-4)
        assert second.parameters == approx(first.parameters | {"gamma": 1})


@pytest.mark.slow
async def test_a_cancelled_fit_starts_again_and_another_study_drops_it():
    async with opened(school({"fit.method": "mcmc", "fit.ess": 100_000})) as user:
        await user.settle()
        await user.press("F")
        await user.until(lambda: user.workspace.fit.state == "running")
        await user.press("x")
        await user.until(lambda: user.workspace.fit.state == "cancelled")
        await user.press("F")
        await user.until(lambda: user.workspace.fit.state == "running")
        fit = user.workspace.fit
        await user.press(":")
        await user.type("kudo-4b")
        await user.until(lambda: user.workspace.fit is None)
        assert fit.state == "cancelled"


async def test_a_sweep_point_that_begins_after_the_data_says_so():
    async with opened(school() | {"sweep": {"start.time": [50, 60]}}, ROOMY) as user:
        await user.settle()
        readings = user.app.main.readouts
        assert "is before this. Start earlier." in readings.warnings[0]
        assert readings.estimates[0].startswith("attack")


@pytest.mark.slow
async def test_a_small_terminal_shows_the_fitted_r0():
    async with opened(study_setup("eyam-1666")) as user:
        assert "fitted R0 1.72 (1.53 to 2.03)" in await user.settle()
