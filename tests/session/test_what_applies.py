"""Outputs, what is averted, and theory appear where they mean something."""

import numpy as np
import pytest
from pytest import approx

from epitui.charts.figures import Shown
from epitui.charts.options import ChartOptions
from epitui.outputs.averted import avertable
from epitui.outputs.summary import offered
from epitui.session.listings import group_listing, patch_listing, scenario_listing
from epitui.session.readouts import read
from tests.support import plan, run

ONE = {"kind": "single", "size": 2000}
WARD = {
    "model": {
        "compartments": {"S": "", "I": "", "H": "", "R": "", "D": ""},
        "transitions": [
            {"from": "S", "to": "I", "rate": "beta"},
            {"from": "I", "to": "R", "rate": 0.2},
            {"from": "I", "to": "H", "rate": 0.05, "name": "admissions"},
            {"from": "H", "to": "D", "rate": 0.1},
        ],
        "infectious": ["I"],
        "infected": ["I", "H"],
        "dead": ["D"],
    },
    "parameters": {"beta": 0.75},
    "population": ONE,
    "replicates": 100,
    "curves": 0,
}
SCENARIOS = {"as is": {}, "masks": {"parameters.beta": 0.5}}


def engine_of(config):
    return plan(config).points[0].engine


def labels(config):
    engine = engine_of(config)
    return {each.name: each.label for each in offered(engine, engine.outputs)}


def shown(results):
    return [Shown(part, 0, name) for name, part in results.parts.items()]


def cells(listing, row):
    return {column.title: column.text(row) for column in listing.columns}


def readouts(config):
    alone = Shown(run(config))
    return read(alone, alone, [], "size")


def test_outputs_are_offered_where_they_mean_something():
    lone = labels({"model": "sihrd", "method": "ode"})
    assert lone["duration_median"] == "duration"
    assert not [name for name in lone if "major" in name]
    assert "peak_H" in lone and not {"city_days", "peak_S", "peak_D"} & set(lone)
    many = labels({"model": "sihrd", "quarantine": {"rule": "either"}})
    assert many["duration_median"] == "median duration"
    assert {"city_days", "major_fraction", "major_peak"} <= set(many)


def test_one_deterministic_run_has_no_words_or_errors_of_chance():
    alone = Shown(
        run({"model": "sir", "method": "ode", "population": ONE, "sweep": {"r0": [2, 3]}})
    )
    line = " ".join(read(alone, alone, [], "size").estimates)
    assert not [word for word in ("mean", "median", "major", "±") if word in line]
    assert [column.title for column in patch_listing(alone).columns] == ["summary", "value"]


def test_every_total_is_averted_with_its_paired_error():
    results = run(WARD | {"scenarios": SCENARIOS})
    first, second = runs = shown(results)
    table = results.summary_table()
    nouns = avertable(first.engine.outputs)
    assert nouns == {
        "size": "infections",
        "death_ratio": "deaths",
        "total_admissions": "admissions",
    }
    assert list(table).index("averted_deaths") > list(table).index("step")
    for output, outcome in [("death_ratio", "deaths"), ("total_admissions", "total_admissions")]:
        fewer = first.sample().outcomes[outcome] - second.sample().outcomes[outcome]
        error = fewer.std(ddof=1) / 10
        assert table[f"averted_{outcome}"] == approx([0, fewer.mean()])
        assert table[f"averted_{outcome}_se"] == approx([0, error])
        title = f"{nouns[output]} averted"
        text = cells(scenario_listing(runs, ChartOptions(averted=output)), 1)[title]
        assert [float(each) for each in text.split(" ±")] == approx([fewer.mean(), error], abs=0.5)
        line = read(second, first, runs, output).estimates
        assert line[0] == f"{title} {text}" and len("   ".join(line[:2])) <= 78


def test_a_scenario_that_lacks_the_total_has_a_blank():
    common = {"method": "ode", "population": ONE}
    runs = [Shown(run(common | {"model": name}), 0, name) for name in ("sihrd", "sir")]
    options = ChartOptions(averted="death_ratio", columns=["peak_H"])
    row = cells(scenario_listing(runs, options), 1)
    assert (row["deaths averted"], row["peak H"]) == ("", "–")
    assert "averted" not in " ".join(read(runs[1], runs[0], runs, "death_ratio").estimates)


def test_the_groups_avert_what_the_whole_does():
    grouped = WARD | {"groups": {"sizes": {"young": 3, "old": 1}}, "scenarios": SCENARIOS}
    results = run(grouped | {"method": "ode", "replicates": 1})
    first, second = shown(results)
    column = group_listing(second, first, ChartOptions(averted="death_ratio")).columns[-1]
    assert column.title == "deaths averted"
    whole = results.summary_table()["averted_deaths"][1]
    assert column.values == approx([0.75 * whole, 0.25 * whole], rel=1e-2)


def test_a_chosen_peak_comes_first_and_is_that_of_the_major_outbreaks():
    runs = shown(run(WARD | {"scenarios": SCENARIOS}))
    listing = scenario_listing(runs, ChartOptions(columns=["peak_H", "total_admissions", "gone"]))
    chosen = listing.columns[1:3]
    assert [(each.title, each.is_optional) for each in chosen] == [
        ("peak H", False),
        ("admissions", False),
    ]
    outcomes = runs[0].sample().outcomes
    is_major = outcomes["infections"] >= 21
    assert 0 < is_major.mean() < 0.9
    assert chosen[0].values[0] == approx(outcomes["peak_H"][is_major].mean())
    assert "major outbreak" in listing.caption(0)


def test_the_result_line_says_what_it_averages():
    found = readouts({"model": "sir", "population": ONE, "replicates": 100, "curves": 0})
    attack, major = found.estimates[:2]
    assert attack.endswith("mean of all outbreaks") and len(f"{attack}   {major}") <= 78
    assert float(major.split()[-1]) == approx(0.98, abs=0.005)
    assert found.heading[:2] == ["R0 4.00", "theory: final size 0.980"]
    assert len(found.heading) == 3


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"r0": 1.5, "start": {"shares": {"R": 0.25}}}, "patches are too small"),
        ({"parameters": {"w": 0.001}}, "travel too scarce"),
        ({"parameters": {"w": 0}, "method": "ode"}, "cannot reach"),
        ({"r0": 1.1, "population": ONE}, "too few"),
        ({"r0": 1.0, "population": ONE, "method": "ode", "start": {"count": 15}}, "too many"),
    ],
)
def test_theory_predicts_nothing_where_its_assumptions_fail(changes, cause):
    config = {"model": "sir", "curves": 0} | changes
    results = run(config if "method" in changes else config | {"replicates": 20})
    alone = Shown(results)
    theory = alone.engine.theory()
    found = read(alone, alone, [], "size")
    assert not theory.expected and cause in found.theory[-1]
    assert found.heading[0].startswith("R0") and "final size" not in " ".join(found.heading)
    if "population" not in changes:  # it would have been far off
        largest = np.max(alone.sample().outcomes["infections"]) / alone.engine.people
        assert largest < theory.values["final_size"] / 2


@pytest.mark.parametrize(("w", "applies"), [(0.001, False), ([0.3, 0.1], True)])
def test_the_travel_of_groups_counts_too(w, applies):
    grouped = {"model": "sir", "groups": {"sizes": {"a": 1, "b": 2}}, "parameters": {"w": w}}
    theory = engine_of(grouped | {"population": {"kind": "grid", "side": 3}}).theory()
    assert ("attack_ratio_major" in theory.expected) == applies


def test_theory_predicts_nothing_of_a_run_that_is_cut_short():
    config = {"model": "sir", "method": "ode", "population": ONE}
    assert len(readouts(config | {"stop": {"max_time": 1000}}).heading) == 2
    assert readouts(config | {"stop": {"max_time": 5}}).heading == ["R0 4.00"]
