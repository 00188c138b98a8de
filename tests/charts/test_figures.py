"""The numbers on a chart are the run's."""

import csv
from concurrent.futures import CancelledError

import numpy as np
import pytest

from epitui.charts import maps
from epitui.charts.distributions import distribution_chart
from epitui.charts.figure_files import save_figure
from epitui.charts.figures import RECOVERED, Shown
from epitui.charts.legend_names import scenario_names
from epitui.charts.options import Page
from epitui.charts.response_curve import sweep_figure
from epitui.charts.sweeps import crossing_text
from epitui.charts.terminal.cursor import draw_plot
from epitui.charts.terminal.grid import Grid
from epitui.charts.terminal.look import Look
from epitui.charts.time_course import time_chart
from epitui.charts.viewpoint import abandon_replay
from epitui.config.parsing import parse_config
from epitui.session.view import View
from tests.support import run

SMALL = {"model": "shir", "step": 1, "population": {"patches": 50}, "replicates": 60}
LATTICE = {"model": "lattice", "population": {"side": 31}, "replicates": 200}
SWEEP = {"parameters.beta": [0.4, 0.7, 1.0], "parameters.w": [0.01, 0.1]}


def test_the_time_chart_shows_the_quantiles_of_the_curves():
    results = run(SMALL)
    (series,) = time_chart([Shown(results)], View(major_only=False)).series
    at_20 = [curve[min(20, len(curve) - 1), 1:3].sum() for curve in results.sample(0).curves]
    drawn = [series.low[20], series.y[20], series.high[20]]
    assert drawn == pytest.approx(np.quantile(at_20, [0.05, 0.5, 0.95]))


def test_curves_and_the_surface_hold_the_summary():
    large = {"patches": 10, "mean_size": 100_000}  # so that theory applies
    results = run({**SMALL, "population": large, "sweep": SWEEP})
    expected = np.array([results.summary(point)["attack_ratio"] for point in range(6)]).reshape(
        3, 2
    )
    slow, fast, theory = sweep_figure([Shown(results)], View()).series
    assert (slow.name, fast.name, theory.name) == ("w 0.01", "w 0.1", "theory")
    assert (np.column_stack([slow.y, fast.y]) == expected).all()
    assert fast.high[2] - fast.y[2] == pytest.approx(results.summary(5)["attack_ratio_se"])
    assert theory.y[2] == pytest.approx(0.743, abs=5e-4)
    assert (sweep_figure([Shown(results)], View(surface=True)).values == expected.T).all()


@pytest.mark.parametrize("which", ["size", "duration", "radius"])
@pytest.mark.parametrize("log_bins", [False, True])
def test_a_histogram_counts_every_replicate_once(which, log_bins):
    results = run(LATTICE)
    (bars,) = distribution_chart(
        [Shown(results)], View(distribution=which, log_bins=log_bins)
    ).series
    on_axis = (results.outcomes(0)["radius"] > 0).mean() if which == "radius" and log_bins else 1
    assert bars.y.sum() == pytest.approx(on_axis)


def test_the_last_frame_of_the_lattice_is_its_final_size():
    shown = Shown(run(LATTICE))
    replicate = maps.shown_replicate(shown)
    sites = maps.map_figure(shown, replicate, maps.frame_times(shown, replicate)[-1], "state")
    assert (
        (sites.states == RECOVERED).sum() == shown.results.outcomes(0)["infections"][replicate] > 10
    )


def test_the_map_marks_cities_in_quarantine():
    shown = Shown(run({"model": "sihrd", "method": "ode", "quarantine": {"rule": "sum"}}))
    closed = [
        maps.map_figure(shown, 0, time, "state").closed.sum() for time in maps.frame_times(shown, 0)
    ]
    assert closed[-1] == 0 < max(closed)


def test_runs_are_named_by_what_differs():
    base = {"model": "shir"}
    others = [
        {"model": "sir"},
        {**base, "stop": {"threshold": 1}},
        {**base, "sweep": {"seed": [1, 2]}},
    ]
    names = scenario_names([parse_config(config) for config in (base, *others)])
    assert names[1:] == ["sir, γ 0.25", "threshold 1", "seed swept"]


@pytest.mark.parametrize("suffix", ["csv", "txt", "svg"])
def test_every_kind_of_figure_is_saved_with_its_labels(suffix, tmp_path):
    swept, lattice = Shown(run({**SMALL, "sweep": SWEEP})), Shown(run(LATTICE))
    figures = [
        (sweep_figure([swept], View()), "transmission"),
        (sweep_figure([swept], View(surface=True)), "attack ratio"),
        (distribution_chart([lattice], View()), "share of replicates"),
        (maps.map_figure(lattice, 0, 5, "p_recovery"), "P_{R}" if suffix == "svg" else "P_R"),
        (maps.map_figure(swept, 0, 0, "arrival"), "rrival"),
    ]
    for figure, label in figures:
        save_figure(figure, tmp_path / f"figure.{suffix}")
        assert label in (tmp_path / f"figure.{suffix}").read_text(encoding="utf-8")


def test_a_charts_data_reads_back(tmp_path):
    chart = time_chart([Shown(run(SMALL))], View(curves="compartments"))
    save_figure(chart, tmp_path / "chart.csv")
    with (tmp_path / "chart.csv").open(encoding="utf-8") as file:
        latent = [
            float(row["people"]) for row in csv.DictReader(file) if row["series"] == "H latent"
        ]
    assert latent[: len(chart.series[1].y)] == chart.series[1].y.tolist()


def test_contours_lie_at_the_thresholds():
    sweep = {
        "parameters.beta": {"from": 0.1, "to": 0.8, "points": 8},
        "parameters.gamma": [0.25, 0.55],
    }
    config = {
        **SMALL,
        "model": "sir",
        "method": "ode",
        "replicates": 1,
        "stop": {"threshold": 1e-9},
    }
    surface = sweep_figure([Shown(run({**config, "sweep": sweep}))], View(surface=True))
    contours = {contour.name: contour.pieces.reshape(-1, 2) for contour in surface.contours}
    x, y = contours["R0 = 1"].T  # in cells
    on_rows = y % 1 == 0
    assert 0.1 + 0.1 * x[on_rows] == pytest.approx(0.25 + 0.3 * y[on_rows])  # β = γ
    assert set(y[on_rows]) == {0, 1}
    simulated = next(iter(contours.values()))
    assert set(np.floor(simulated[simulated[:, 1] == 0, 0])) == {1}  # β from 0.2 to 0.3


def test_patch_curves_get_a_panel_for_each_patch_from_the_first_reached_to_the_last():
    results = run({"model": "sihrd", "method": "ode", "start": {"patch": "7"}})
    panels = time_chart([Shown(results)], View(curves="patches"))
    assert panels.titles[0] == "patch 7 (1 of 35)"
    assert {len(chart.series) for chart in panels.figures} == {5}
    for size, fitting in [((47, 15), 4), ((100, 36), 6)]:
        grid = Grid(*size, Look())
        draw_plot(grid, panels, None)
        for words in (panels.titles[0], panels.titles[-1], f"{fitting} of 35 panels", "D dead"):
            assert words in grid.text()


def test_a_scenario_with_another_model_still_names_its_intervention():
    ban = [{"parameter": "w", "start": 30, "end": 60, "value": 0}]
    configs = [parse_config({"model": "shir"}), parse_config({"model": "sir", "schedule": ban})]
    assert scenario_names(configs)[1] == "sir, γ 0.25, no travel, days 30–60"


def with_changes(*changes):
    schedules = ([{"start": 5, "parameter": name, "value": 0} for name in each] for each in changes)
    runs = (run({**SMALL, "replicates": 2, "schedule": schedule}) for schedule in schedules)
    return [Shown(results, 0, f"s{place}", place) for place, results in enumerate(runs)]


def test_each_scenarios_changes_are_marked_in_its_colour_while_it_is_seen():
    runs = with_changes([], ["beta"], ["w"])
    assert time_chart(runs, View()).marks == ((5, "β 0", 1), (5, "w 0", 2))
    assert time_chart(runs, View(hidden=["s1"])).marks == ((5, "w 0", 2),)
    assert time_chart(runs, View(alone="s0")).marks == ()
    assert time_chart(with_changes(["w"], ["w"]), View()).marks == ((5, "w 0", -1),)


@pytest.mark.parametrize("notes", [True, False])
def test_an_image_explains_its_threshold_unless_it_is_to_have_no_notes(notes, tmp_path):
    swept = run({**SMALL, "sweep": {"parameters.beta": [0, 0.1, 1]}})
    chart = sweep_figure([Shown(swept)], View())
    save_figure(chart, tmp_path / "a.svg", page=Page(notes=notes, size="30x10cm"))
    text = (tmp_path / "a.svg").read_text(encoding="utf-8")
    told = ["one standard error", crossing_text(chart.crossings[0]), chart.marks[0].label]
    assert [each in text for each in told] == [notes] * 3


def test_an_abandoned_replay_is_cancelled_and_the_next_is_not(monkeypatch):
    shown = Shown(run(LATTICE))
    replay = maps.computing.replay
    with monkeypatch.context() as patched, pytest.raises(CancelledError):
        patched.setattr(maps.computing, "replay", lambda *given: abandon_replay() or replay(*given))
        maps.replay_of(shown, 0)
    infected = np.isfinite(maps.replay_of(shown, 0).infected_at).sum()
    assert infected == maps.outcome_of(shown, 0)["infections"]


@pytest.mark.parametrize(("layer", "has_unit"), [("state", True), ("p_recovery", False)])
def test_a_maps_title_has_the_unit_of_time_only_after_a_time(layer, has_unit, tmp_path):
    figure = maps.map_figure(Shown(run(LATTICE)), 0, 5, layer)
    save_figure(figure, tmp_path / "a.svg", page=Page(time_unit="days"))
    assert (f"{figure.title} days" in (tmp_path / "a.svg").read_text(encoding="utf-8")) is has_unit
