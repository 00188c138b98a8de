"""What a report says is true of its run or its fit."""

from pathlib import Path

import numpy as np
import pytest

import epitui
from epitui.charts.figures import Shown
from epitui.charts.options import ChartOptions
from epitui.cli.main import exit_status
from epitui.config.parsing import parse_config
from epitui.report import save_report
from epitui.runs.results import Results
from epitui.store.fits import begin_fit, read_fit
from epitui.store.folder import RunFolder
from epitui.studies.catalogue import load_study
from tests import support
from tests.report.reading import SIR, Page

TESTS = Path(__file__).parents[1]
FOLDERS = sorted(path.parent for path in TESTS.glob("f*/*/*/manifest.json"))
BEDS = SIR | {
    "model": {
        "name": "wards",
        "compartments": {"S": "well", "I": "ill", "H": "in a bed", "R": "recovered"},
        "transitions": [
            {"from": "S", "to": "I", "rate": "beta"},
            {"from": "I", "to": "H", "rate": 0.05, "name": "admissions"},
            {"from": "I", "to": "R", "rate": 0.2},
            {"from": "H", "to": "R", "rate": 0.1},
        ],
        "infectious": ["I"],
        "infected": ["I", "H"],
    },
    "parameters": {"beta": 0.75},
    "scenarios": {
        "as is": {},
        "masks": {"parameters.beta": 0.5},
        "lockdown": {"schedule": [{"parameter": "beta", "start": 5, "end": 30, "factor": 0.4}]},
        "jabs": {
            "events": [{"time": 2, "every": 7, "until": 16, "from": "S", "to": "R", "share": 0.1}]
        },
    },
}


def number(text):
    return float(text.replace(",", ""))


def exported(folder, path):
    assert exit_status(["export", str(folder), "--report", str(path)]) == 0
    return Page(path)


@pytest.mark.parametrize("name", ["r.html", "r.md"])
def test_scenarios_are_compared_by_what_was_chosen(report, drawn, name):
    page = report(BEDS, name, compare=["peak_H"], averted="total_admissions")
    summary = epitui.run(BEDS, threads=1).summary
    own = dict(zip(page.rows[0][1:], page.row("masks"), strict=True))
    assert number(own["peak H"]) == pytest.approx(summary["peak_H"][1], rel=5e-3)
    averted = summary["total_admissions"][0] - summary["total_admissions"][1]
    assert number(own["admissions averted"]) == pytest.approx(averted, rel=1e-3)
    assert "H in a bed" in [figure.y.label for figure in drawn]


def test_with_nothing_chosen_it_has_the_totals_of_named_things(report, drawn):
    totals = report(BEDS).row("admissions in all (people)")
    expected = epitui.run(BEDS, threads=1).summary["total_admissions"]
    assert list(map(number, totals)) == pytest.approx(expected, rel=1e-3)
    assert "admissions a day" in [figure.y.label for figure in drawn]


def test_it_gives_the_model_and_what_each_scenario_changes(report):
    page = report(BEDS)
    assert "dH/dt = 0.05·I − 0.1·H" in page.texts("div")
    assert next(row[1] for row in page.rows if row[0][:1] == "β") == "0.75; 0.5 in “masks”"
    assert ["lockdown", "β × 0.4", "from time 5 to 30"] in page.rows
    when = "at time 2, and then every 7 until 16"
    assert ["jabs", "a share of 0.1 from S to R", when] in page.rows


def test_the_apps_chart_comes_first_without_its_zoom_and_its_config_repeats(tmp_path, drawn):
    results = support.run(BEDS)
    runs = [Shown(part, 0, name, at) for at, (name, part) in enumerate(results.parts.items())]
    options = ChartOptions(curves="column", column="H", hidden=["masks"], until=3)
    save_report(tmp_path / "r.html", runs, options)
    assert drawn[0].y.label == "H in a bed"
    assert [each.name for each in drawn[0].series] == list(BEDS["scenarios"])
    assert drawn[0].series[0].x[-1] > 30
    again = support.run(Page(tmp_path / "r.html").config)
    np.testing.assert_equal(again.summary_table(), results.summary_table())


def test_a_sweep_shows_the_chosen_output(report, drawn):
    config = SIR | {"sweep": {"parameters.beta": [0.1, 0.5, 1.0]}}
    page = report(config, output="peak")
    peaks = epitui.run(config, threads=1).summary["peak"]
    assert drawn[0].y.label.startswith("peak")
    assert number(page.row("0.5")[0]) == pytest.approx(peaks[1], rel=1e-3)
    assert "swept: 0.1, 0.5 and 1" in page.texts("td")
    assert "We swept β transmission over 0.1, 0.5 and 1" in page.methods


def test_a_large_sweep_is_listed_as_a_coarser_grid(report):
    axis = {"from": 0.1, "to": 1.1, "points": 11}
    page = report(SIR | {"sweep": {"parameters.beta": axis, "parameters.gamma": axis}})
    values = ["0.1", "0.3", "0.5", "0.7", "0.9", "1.1"]
    assert [row[:2] for row in page.rows[1:37]] == [[a, b] for a in values for b in values]
    assert any(text.startswith("36 of the 121 points") for text in page.texts("p"))


@pytest.mark.parametrize(
    ("changes", "said", "unsaid"),
    [
        ({"tolerance": 1e-7}, ["tolerance of 1e-07", "1,000 people", "in decline"], ["seed"]),
        ({"stop": {"max_time": 40, "early": False}}, ["ended at time 40."], ["once"]),
        ({"method": "rk4", "step": 0.25, "stop": {"threshold": 0.5}},
         ["order 4, with a step of 0.25.", "fewer than 0.5,"], ["tolerance", "Hairer"]),
        ({"method": "gillespie", "replicates": 7, "seed": 42},
         ["Gillespie's direct", "7 replicates, with seed 42", "nobody was", "from 10 infections"],
         ["step", "Kudo"]),
        ({"method": "euler", "sweep": {"population.size": [100, 200]}},
         ["from the rates at each point", "those at size 200"], ["1,000"]),
        ({"scenarios": {"a": {}, "b": {"method": "euler", "step": 0.5}}},
         ["In “a”, the equations were integrated", "In “b”, the equations were advanced"], []),
    ],
)  # fmt: skip
def test_the_methods_follow_the_config(report, changes, said, unsaid):
    page = report(SIR | changes)
    assert [text for text in said if text not in page.methods] == []
    assert [text for text in unsaid if text in page.methods + page.references] == []


def test_values_by_group_are_named_by_their_groups(report):
    groups = {"sizes": {"young": 600, "old": 400}, "contacts": [[3, 1], [1.5, 2]]}
    page = report(SIR | {"groups": groups, "parameters": {"gamma": [0.5, 0.25]}})
    assert (page.row("γ of young")[0], page.row("γ of old")[0]) == ("0.5", "0.25")
    assert {"young: 600; old: 400", "3, 1 / 1.5, 2"} <= set(page.texts("td"))
    assert page.row("old")[0] == "400"


def test_each_citation_has_its_reference(report):
    page = report({"model": "sihrd", "method": "ode", "population": {"kind": "single"}})
    references = page.texts("li")[-5:]
    assert references[0].startswith(f"epitui {epitui.__version__}")
    assert "SIHRD [2]" in page.methods
    assert references[1].startswith("J. Book")
    assert "next-generation matrix [5]" in page.methods
    assert "van den Driessche" in references[4]


def test_a_studys_public_data_are_credited(report):
    assert "BMJ 1, 578" in report(load_study("school-1978").config.to_dict()).references


def test_a_run_without_results_says_so(tmp_path, drawn):
    results = Results(support.plan(SIR | {"sweep": {"parameters.beta": [0.5, 1]}}))
    save_report(tmp_path / "r.html", [Shown(results)], ChartOptions())
    assert "NOT FINISHED: 0 of 2" in Page(tmp_path / "r.html").texts("li")[0]
    assert not drawn


def test_a_folders_own_copies_are_read(tmp_path, drawn):
    cases = tmp_path / "cases.csv"
    cases.write_text("day,cases\n1,4\n2,9\n3,2\n")
    first = epitui.run(SIR | {"data": {"path": str(cases)}}, threads=1, out=tmp_path / "run")
    cases.unlink()
    page = exported(tmp_path / "run", tmp_path / "r.html")
    assert "15 in all" in page.row("Values")[0]
    assert page.config["data"]["path"].startswith("run/inputs/")
    np.testing.assert_equal(epitui.run(page.config, threads=1).summary, first.summary)


def test_a_file_that_is_gone_is_said_to_be(tmp_path, drawn):
    cases = tmp_path / "pyramid.csv"
    cases.write_text("age,population\n0-19,100\n20+,300\n")
    result = epitui.run(SIR | {"groups": {"sizes": str(cases)}}, threads=1)
    cases.unlink()
    result.save_report(tmp_path / "r.html")
    page = Page(tmp_path / "r.html")
    assert any(text.startswith("It cannot be read now") for text in page.texts("p"))
    assert "gone" in page.row("pyramid.csv")[0]


def test_a_fit_gives_its_estimates_priors_and_verdict(tmp_path, drawn):
    folder = TESTS / "fitting" / "released" / "mcmc"
    fit = epitui.load_fit(folder)
    fit.save_report(tmp_path / "r.html")
    page = Page(tmp_path / "r.html")
    assert "NOT CONVERGED" in page.texts("li")[0]
    assert number(page.row("β")[0]) == pytest.approx(fit.estimates["estimate"][0], rel=5e-3)
    assert page.row("β transmission")[0] == "estimated"
    for text in ("normal (mean 0.6, sd 0.3)", "4 chains of 60", "negative binomial", "failed"):
        assert text in page.methods
    assert f"was {fit.estimates['r_hat'].max():.3f}" in page.methods
    assert page.references.startswith("epitui 0.2.0")
    assert parse_config(page.config) == RunFolder.open(folder).config


@pytest.mark.slow
def test_a_fit_that_has_not_begun_shows_its_data(tmp_path, drawn):
    data = {"table": {"day": [1, 2, 3], "cases": [2, 5, 9]}}
    fit = {"estimate": {"r0": {"min": 1, "max": 9}, "population.size": {"min": 50, "max": 5000}}}
    begin_fit(parse_config(SIR | {"data": data, "fit": fit}), tmp_path / "fit", 1)
    page = exported(tmp_path / "fit", tmp_path / "r.html")
    assert "NOT FINISHED" in page.texts("li")[0]
    assert "not finished" in page.methods
    assert "1,000" not in " ".join(page.texts("p", "td"))
    assert page.row("β transmission")[0] == "from R0"
    assert list(drawn[0].series[0].y) == [2, 5, 9]


def test_the_app_may_hand_over_a_fit_with_its_runs(tmp_path, drawn):
    folder = RunFolder.open(TESTS / "fitting" / "released" / "likelihood")
    standing, notes = read_fit(folder)
    runs = [Shown(support.run(folder.config.to_dict()))]
    save_report(tmp_path / "r.html", runs, ChartOptions(), (folder.config, standing.report, notes))
    page = Page(tmp_path / "r.html")
    assert {"Fit", "Runs at the stated values"} <= set(page.texts("h2"))
    assert "profile likelihood" in page.methods
    assert "We simulated" in page.methods


@pytest.mark.slow
@pytest.mark.parametrize("folder", FOLDERS, ids=lambda path: f"{path.parent.name}-{path.name}")
def test_every_released_folder_has_a_report(tmp_path, folder):
    page = exported(folder, tmp_path / "r.html")
    opened = RunFolder.open(folder)
    assert page.texts("figure")
    assert parse_config(page.config) == opened.config
    assert f"epitui {opened.versions['epitui']} [1]" in page.methods
    alarms = " ".join(page.texts("ul"))
    assert ("The run is NOT FINISHED" in alarms) == (folder.name == "unfinished")
    if not opened.is_fit:
        is_outdated = "compute this run differently" in " ".join(epitui.load(folder).warnings)
        assert ("compute this run differently" in alarms) == is_outdated
        is_the_same = not is_outdated and folder.name != "unfinished"
        assert any("gives the same numbers" in text for text in page.texts("p")) == is_the_same
