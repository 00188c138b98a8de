"""A finished fit opens from its results. Those in released/ are never made again."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import epitui as api
from epitui.charts.fit_charts import fit_choices
from epitui.cli.export import FIT_TABLES
from epitui.fitting import fitter
from epitui.fitting.mcmc import metropolis, nuts
from epitui.readers.cases import observations
from epitui.store.fit_results import load_results, results_path
from epitui.store.fits import read_fit
from epitui.store.folder import RunFolder
from tests.cli.helpers import epitui, rows, saved, state, succeed
from tests.fitting.examples import IN_BED, NOISY, school

RELEASED = Path(__file__).parent / "released"
NAMES = ("likelihood", "mcmc", "grouped", "particles")


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def report_in(folder):
    return read_fit(RunFolder.open(folder))[0].report


@pytest.fixture(scope="module")
def todays(tmp_path_factory):
    folder = tmp_path_factory.mktemp("today")
    lines = (f"2020-03-{day:02},{count}" for day, count in enumerate(IN_BED, 1))
    (folder / "ill.csv").write_text("\n".join(["date,=ill", *lines]))
    scenarios = {"as is": {}, "-half": {"start.shares.R": 0.5}}
    changes = {"data.path": "ill.csv", "fit.until": 11, "fit.forecast": 4, "scenarios": scenarios}
    config = saved(folder, school(NOISY, changes, {"fit.starts": 3}))
    return api.fit(config, out=folder / "out", threads=1), folder / "out"


@pytest.fixture
def copy_of(request, tmp_path, monkeypatch):
    """After which nothing can be fitted, and no case file read."""

    def copy(name):
        source = request.getfixturevalue("todays")[1] if name == "today" else RELEASED / name
        monkeypatch.delattr(fitter.Fitter, "run")
        monkeypatch.delattr(observations, "_observations")
        for sampler in (metropolis, nuts):
            monkeypatch.setattr(sampler, "_BLOCK_SECONDS", 1e-3)
        return Path(shutil.copytree(source, tmp_path / "fit"))

    return copy


@pytest.mark.parametrize("loses", ["nothing", "journal", "fit/"])
@pytest.mark.parametrize("name", [*NAMES, "today"])
def test_it_opens_whole_and_unchanged(name, loses, copy_of, tmp_path):
    folder = copy_of(name)
    journal = set(folder.glob("fit/*.npz")) - {results_path(RunFolder.open(folder))}
    for path in journal if loses == "journal" else ():
        path.unlink()
    if loses == "fit/":
        shutil.rmtree(folder / "fit")
    before = contents(folder)
    stored = json.loads((folder / "fit.json").read_text())
    result = api.load_fit(folder)
    assert stored.items() <= result.summary.items()
    fitted = json.loads((folder / "fitted.json").read_text())
    assert result.config["parameters"] == fitted["parameters"]
    for table in set(FIT_TABLES) - {"hub"}:
        outcome = epitui("export", folder, "--table", table, "--out", tmp_path / f"{table}.csv")
        if (folder / f"{table}.csv").exists():
            assert rows(tmp_path / f"{table}.csv") == rows(folder / f"{table}.csv")
        else:
            assert "has no such table" in outcome.err
    assert state(folder) == "complete"
    for command in ("merge", "fit"):
        outcome = epitui(command, folder)
        assert outcome.status == (0 if stored["converged"] else 3), outcome.err
        assert f"log-likelihood {stored['log_likelihood']:.2f}" in outcome.out
    assert contents(folder) == before


@pytest.mark.parametrize("name", [*NAMES, "today"])
def test_its_charts_need_no_input(name, copy_of, tmp_path):
    folder = copy_of(name)
    shutil.rmtree(folder / "inputs", ignore_errors=True)
    charts = fit_choices(report_in(folder))
    assert {"fit", "traces", "residuals"} <= set(charts)
    for chart in charts:
        succeed("export", folder, "--chart", chart, "--out", tmp_path / f"{chart}.csv")
        assert len(rows(tmp_path / f"{chart}.csv")) > 1


def test_results_without_scores_have_those_of_their_summary(copy_of, monkeypatch):
    folder = copy_of("today")
    document = load_results(RunFolder.open(folder))
    earlier = {key: own for key, own in document.items() if key not in ("scores", "forecasts")}
    monkeypatch.setattr("epitui.store.fits.load_results", lambda _: earlier)
    assert api.load_fit(folder).summary["scores"] == document["scores"] != []


def test_what_is_read_is_what_was_found(todays):
    result, folder = todays
    found, read = result._report, report_in(folder)
    assert read.warnings == found.warnings and any(each.remedy for each in read.warnings)
    np.testing.assert_equal(read.bands, found.bands)
    np.testing.assert_equal(read.estimates, found.estimates)
    assert api.load_fit(folder).config == result.config


def test_a_released_fits_residuals_are_about_its_estimates():
    result = api.load_fit(RELEASED / "likelihood")
    course = api.run(result.config | {"times": list(range(1, 15))}).series()["I_mean"]
    (band,) = report_in(RELEASED / "likelihood").bands
    assert band.residuals == approx((IN_BED - course) / np.sqrt(course), abs=1e-3)


@pytest.mark.parametrize(
    ("name", "differences"),
    [
        ("likelihood", ["though its bands have not"]),
        ("mcmc", ["the posterior's means"]),
        ("grouped", []),
        ("particles", ["the posterior's means", "scenarios ran from the start"]),
    ],
)
def test_a_released_fit_says_what_would_differ_today(name, differences):
    told = [text for text in api.load_fit(RELEASED / name).warnings if "earlier release" in text]
    assert len(told) == bool(differences)
    assert all(words in told[0] for words in differences)


def test_a_released_fit_keeps_its_day_0():
    result = api.load_fit(RELEASED / "mcmc")
    again = api.fit(result.config).fitted
    assert again["time"].tolist() == result.fitted["time"][:5].tolist()
    assert again["date"].tolist() == result.fitted["date"][:5].tolist()


@pytest.mark.slow
def test_a_released_fit_that_was_cut_short_goes_on_from_its_journal(tmp_path, monkeypatch):
    """Its search is kept. Its sampler is gone, so the draws are made anew."""
    monkeypatch.delattr("epitui.fitting.optimising.maximise")
    folder = Path(shutil.copytree(RELEASED / "mcmc", tmp_path / "fit"))
    (folder / "fit.json").unlink()
    assert state(folder) == "stopped"
    result = api.fit(folder / "config.json", out=folder)
    before, after = api.load_fit(RELEASED / "mcmc").estimates, result.estimates
    errors = (
        (after["upper"] - after["lower"]) / 3.92 * (1 / before["ess"] + 1 / after["ess"]) ** 0.5
    )
    assert (abs(after["estimate"] - before["estimate"]) < 4 * errors).all()
    assert result.log_likelihood == approx(result.draws["log_likelihood"].max())


def test_damaged_results_give_way_to_the_tables(copy_of):
    folder = copy_of("today")
    path = results_path(RunFolder.open(folder))
    path.write_bytes(path.read_bytes()[:-100])
    result = api.load_fit(folder)
    assert result.converged and "is damaged, so the tables were read" in result.warnings[-1]


def test_deleting_it_takes_its_results_too(copy_of):
    folder = copy_of("today")
    RunFolder.open(folder).delete()
    assert not folder.exists()


def test_a_lost_table_is_written_again(copy_of):
    folder = copy_of("today")
    before = contents(folder)
    (folder / "estimates.csv").unlink()
    succeed("merge", folder)
    assert contents(folder) == before
