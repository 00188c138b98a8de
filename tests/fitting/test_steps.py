"""The step of a fit, and of the data that lie over a run's chart."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import epitui
from epitui.config.dotted import set_values
from epitui.config.parsing import parse_config
from epitui.engine.registry import engine_for
from epitui.fitting.fitter import Fitter
from epitui.fitting.preview import glance
from tests.cli.helpers import epitui as command
from tests.cli.helpers import saved
from tests.fitting.examples import fitter_of, school

DAYS = list(range(1, 13))
GROWING = {
    "model": "sir",
    "method": "rk4",
    "parameters": {"beta": 0.4, "gamma": 0.2},
    "population": {"kind": "single", "size": 10**9},
    "start": {"count": 1000},
    "data": {"table": {"day": DAYS, "n": [500] * 12}, "series": [{"noise": "normal", "sd": 1e-6}]},
}
COUNTS = 2000 * np.diff(np.exp(0.2 * np.arange(13)))


@pytest.mark.parametrize(("stated", "step"), [(0.3, 0.25), (0.375, 1 / 3), (2, 1), (0.5, 0.5)])
def test_a_step_is_shortened_to_divide_the_period(stated, step):
    config = GROWING | {"step": stated}
    result = epitui.fit(config)
    assert result.summary["step"] == result.config["step"] == step
    assert result.fitted["median"] == approx(COUNTS, rel=1e-3)
    seen = glance(engine_for(parse_config(config)))
    assert seen.expected[0][0] == approx(COUNTS, rel=1e-3)
    for told in (" ".join(result.warnings), seen.note):
        assert (f"shortened to {step:.4g}" in told) == (step != stated)


def test_particles_take_the_shortened_step_too():
    config = GROWING | {"method": "euler-multinomial", "step": 0.3, "start": {"count": 10**5}}
    counts = fitter_of(config).target().likelihood.outbreaks(16)[0].mean(axis=0)
    # A day of three steps in place of four would have a quarter fewer.
    assert counts[1:] / counts[:-1] == approx(np.exp(0.2), rel=0.02)


@pytest.mark.parametrize("stated", [None, 0.1])
def test_times_that_no_step_divides_get_a_fine_one(stated):
    times = (np.arange(1, 13) / 3).round(4)
    config = set_values(GROWING, {"data.table.day": times.tolist(), "step": stated})
    table = epitui.fit(config).fitted
    exact = 2000 * (np.exp(0.2 * table["time"]) - np.exp(0.2 * table["since"]))
    assert table["median"] == approx(exact, rel=0.025)


def step_at(config):
    return engine_for(parse_config(config | {"step": None})).step


@pytest.mark.slow
@pytest.mark.parametrize("guess", [0.1, 3])
def test_the_step_follows_the_estimates_and_not_the_first_guess(guess):
    changes = {"parameters": {"beta": 3 * guess, "gamma": guess}, "fit.starts": 3, "fit.draws": 200}
    result = epitui.fit(school(changes, {"method": "euler"}))
    step = result.summary["step"]
    assert step == result.config["step"] and (1 / step) % 1 == 0
    assert step_at(result.config) / 2 <= step <= step_at(result.config)
    exact = epitui.fit(school(changes))
    assert result.estimates["estimate"] == approx(exact.estimates["estimate"], rel=0.02)
    assert "step" not in " ".join(result.warnings)


@pytest.mark.slow
def test_a_fit_that_ends_at_faster_rates_begins_again(monkeypatch):
    monkeypatch.setattr(Fitter, "_first_step", lambda _: 0.25)
    config = school({"method": "monte-carlo", "fit.starts": 2, "fit.draws": 40})
    fitter = fitter_of(set_values(config, {"fit.particles": 100}))
    report = fitter.run()
    assert report.step < 0.05
    names = fitter.state.tasks.journal.entries
    assert {name.partition(": ")[0] for name in names if "chain" in name} >= {
        "step 0.25",
        f"step {report.step:g}",
    }


@pytest.mark.slow
def test_a_scenario_with_faster_rates_takes_a_part_of_the_step():
    scenarios = {"as is": {}, "mild": {"parameters.beta": 0.3}, "fast": {"parameters.gamma": 4}}
    config = epitui.fit(GROWING | {"method": "euler", "scenarios": scenarios}).config
    parts = config["step"] / config["scenarios"]["fast"]["step"]
    assert parts == approx(round(parts)) and parts > 1
    assert "step" not in config["scenarios"]["mild"]


def test_a_released_fit_whose_step_is_now_shortened_is_not_resumed(tmp_path):
    released = Path(__file__).parent / "released" / "particles"
    folder = Path(shutil.copytree(released, tmp_path / "fit"))
    for name in ("config.json", "manifest.json"):
        text = (folder / name).read_text()
        (folder / name).write_text(text.replace('"step": 0.5', '"step": 0.4'))
    assert "0.4 does not divide" in " ".join(epitui.load_fit(folder).warnings)
    (folder / "fit.json").unlink()
    assert "so it is not resumed" in " ".join(epitui.load_fit(folder).warnings)
    outcome = command("fit", folder)
    assert outcome.status == 2 and "so it is not resumed" in outcome.err


def test_a_journal_of_another_likelihood_is_not_resumed(tmp_path, monkeypatch):
    out = tmp_path / "out"
    config = saved(tmp_path, school({"fit.starts": 2}))
    with monkeypatch.context() as patch:
        patch.setattr("epitui.fitting.noise.Noise.log_density", lambda _, n, m, *__: -abs(n - m))
        patch.setattr("epitui.fitting.maximum_likelihood._profile", None)
        assert command("fit", config, "--out", out).status == 1
    outcome = command("fit", out)
    assert outcome.status == 2 and "so it is not resumed" in outcome.err
