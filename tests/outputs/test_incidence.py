"""Rows at chosen times, with the counts between them."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import epitui
from epitui.charts.time_columns import column_values
from tests.engine.textbook import sir_with_births
from tests.support import curves_of, plan, run

SIR = sir_with_births(1000, {"I": 10}, 70, {"beta": 0.5, "gamma": 0.2, "mu": 0})
SIR["model"]["transitions"][1]["name"] = "recoveries"
SIR["model"]["define"] = {"share": "I / N"}


@pytest.mark.parametrize("method", ["monte-carlo", "euler-multinomial", "gillespie", "ode", "rk4"])
@pytest.mark.parametrize("times", [{"every": 7}, [0, 3, 4, 50]])
def test_counts_are_what_the_compartments_lose_and_gain(method, times):
    result = epitui.run(SIR | {"method": method, "times": times, "replicates": 1})
    curves = result.curves()
    assert curves["time"].tolist() == (times if isinstance(times, list) else [*range(0, 71, 7)])
    assert curves["incidence"] == approx(-np.diff(curves["S"], prepend=990), abs=1e-9)
    assert curves["recoveries"] == approx(np.diff(curves["R"], prepend=0), abs=1e-9)
    assert curves["share"] == approx(curves["I"] / 1000)
    assert result.series()["incidence_mean"] == approx(curves["incidence"])
    assert result.summary["total_recoveries"] == approx(result.summary["final_R"])


def test_weeks_are_the_sums_of_their_days():
    curves = curves_of(run(SIR | {"times": {"every": 1}}))
    daily, weekly = (column_values(curves, "incidence", 0, period)[1] for period in (1, 7))
    assert daily.reshape(10, 7).sum(axis=1) == approx(weekly[0])


def test_the_lattice_counts_all_but_its_first_case():
    result = epitui.run({"model": "lattice", "population": {"side": 15}, "replicates": 20})
    curves = result.curves()
    counted = np.bincount(curves["replicate"], curves["incidence"])
    assert (counted + 1 == result.outcomes()["size"]).all() and counted.max() > 50


def test_a_folder_from_before_incidence_says_that_it_has_none():
    result = epitui.load(Path(__file__).parents[1] / "folder" / "format-1" / "network")
    assert np.isnan(result.summary["final_S"]).all()
    assert any("earlier release" in text for text in result.warnings)


def test_an_exact_run_of_hours_says_so_first_and_names_the_quicker_method():
    written = {"model": "shir", "method": "gillespie"}
    assert not plan(written).config_warnings
    (warning,) = plan(written | {"population": {"mean_size": 1e6}}).config_warnings
    assert "euler-multinomial" in str(warning.remedy)
