"""A sweep says no more than it knows, while it runs and where its cells lie."""

import csv
import itertools

import numpy as np
import pytest

from epitui.charts import sweeps
from epitui.charts.figure_files import save_figure
from epitui.charts.figures import Axis, Shown, Surface
from epitui.charts.options import ChartOptions
from epitui.charts.response_curve import Response, sweep_figure
from epitui.charts.surface_cells import painted
from epitui.charts.surfaces import zero_contour
from epitui.charts.terminal.cursor import Cursor, draw_plot
from epitui.charts.terminal.grid import Grid
from epitui.charts.terminal.look import Look
from epitui.runs.jobs import Job, finish
from epitui.runs.plan import Unit
from epitui.runs.results import Results
from epitui.runs.thresholds import ENOUGH_REPLICATES, threshold_table
from tests.cli.helpers import epitui, saved, succeed
from tests.support import plan, run

SIR = {"model": "sir", "population": {"patches": 5}, "step": 1, "curves": 0}
ODE = {"model": "sir", "population": {"patches": 5}, "method": "ode", "curves": 0}
BETAS = {"parameters.beta": [0.01, 0.05, 0.9]}
GRID = {
    "parameters.beta": {"from": 0.1, "to": 0.9, "points": 9},
    "parameters.gamma": {"from": 0.2, "to": 0.6, "points": 9},
}
PLAIN = Look(colours="none", ascii_only=True)


def partly(config, counts):
    """With so many replicates of each point."""
    units = [Unit(point, 0, count) for point, count in enumerate(counts) if count]
    return finish(Job(Results(plan(config)), units), 1)


def begun(config, units):
    results = Results(plan(config))
    return finish(Job(results, itertools.islice(results.plan.units(), units)), 1)


def figure(results, **options):
    return sweep_figure([Shown(results)], ChartOptions(**options))


def thresholds(results, level=0.05):
    table = threshold_table(results, "attack_ratio", level)
    return table["threshold"][np.array(table["output"]) == "attack_ratio"]


@pytest.mark.parametrize(
    ("replicates", "counts", "is_told"),
    [
        (500, [4, 4, 4], False),
        (500, [500, ENOUGH_REPLICATES - 1, 500], False),
        (500, [500, 0, 500], False),
        (500, [ENOUGH_REPLICATES] * 3, True),
        (40, [40, 39, 40], False),
        (40, [40, 40, 40], True),
    ],
)
def test_a_verdict_waits_for_enough_replicates_at_every_point(replicates, counts, is_told):
    results = partly({**SIR, "replicates": replicates, "sweep": BETAS}, counts)
    chart = figure(results, levels={"attack_ratio": 0.05})
    assert [bool(chart.crossings), bool(chart.marks), "Crosses" in chart.caption] == [is_told] * 3
    assert ("too early" in chart.caption) is not is_told
    assert ("stays below" in figure(results, levels={"attack_ratio": 2}).caption) is is_told
    assert ("Unfinished" in chart.key) is not results.is_complete
    assert np.isfinite(thresholds(results)).tolist() == [is_told]
    assert len(thresholds(results, 2)) == (not is_told)  # no row would mean no crossing


def test_only_the_finished_one_of_two_curves_has_a_threshold():
    sweep = {"parameters.beta": [0.01, 0.1, 0.9], "parameters.gamma": [0.2, 0.3]}
    chart = figure(partly({**ODE, "sweep": sweep}, [1, 1, 1, 0, 1, 1]))
    assert len(chart.crossings) == 1
    assert "for γ 0.2;" in chart.caption
    assert "5 of 6 points so far" in chart.caption


@pytest.mark.parametrize(("wanted", "is_told"), [(20, True), (21, False)])
def test_the_tabs_own_curve_has_no_threshold_from_fewer_replicates_than_the_users(wanted, is_told):
    rough = Response("parameters.beta", run({**SIR, "replicates": 20, "sweep": BETAS}))
    main = Shown(run({**SIR, "replicates": wanted}))
    chart = sweep_figure([main], ChartOptions(levels={"attack_ratio": 0.05}), rough)
    assert bool(chart.crossings) is is_told


@pytest.mark.parametrize("config", [ODE, {**SIR, "replicates": 9}])
def test_a_sweep_begins_with_its_corners_and_halves_its_grid(config):
    order = [divmod(unit.point, 9) for unit in plan({**config, "sweep": GRID}).units()]
    for stride in (8, 4, 2, 1):
        coarse = set(itertools.product(range(0, 9, stride), repeat=2))
        assert set(order[: len(coarse)]) == coarse


def test_the_order_follows_the_values_and_scenarios_keep_pace():
    scenarios = {"a": {}, "b": {"parameters.gamma": 0.3}}
    config = {**ODE, "sweep": {"parameters.beta": [0.3, 0.5, 0.1, 0.2, 0.4]}}
    order = [unit.point for unit in plan({**config, "scenarios": scenarios}).units()]
    assert (set(order[:4]), order[4:6], sorted(order)) == ({1, 2, 6, 7}, [0, 5], [*range(10)])


def test_an_unfinished_heatmap_has_no_holes_and_only_the_contour_of_theory(tmp_path):
    surface = figure(begun({**ODE, "sweep": GRID}, 9))
    assert [contour.name for contour in surface.contours if contour.name[0] != "R"] == []
    assert "R0 = 1" in [contour.name for contour in surface.contours]
    assert painted(surface)[3, 7] == surface.values[4, 8]
    grid = Grid(60, 20, PLAIN)
    plot = draw_plot(grid, surface)
    area = plot.read[1]
    cells = itertools.product(range(area.columns), range(area.rows))
    assert all(grid.character(area.left + x, area.top + y) != " " for x, y in cells)
    Cursor().draw(grid, plot, 1)
    assert grid.text().rstrip().endswith("not computed yet")
    save_figure(surface, tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert sum(bool(row["attack ratio"]) for row in rows) == 9
    assert not any(row["standard error"] for row in rows)


def test_a_cell_that_has_no_value_borrows_none():
    surface = figure(begun({**ODE, "sweep": GRID}, 9), output="attack_ratio_major")
    assert np.isnan(painted(surface)[-1, 0])
    assert painted(surface)[0, -1] > 0.9


def test_a_contour_ends_at_the_last_swept_values():
    rows, columns = np.indices((3, 5))
    ends = zero_contour(columns - rows - 1.5).reshape(-1, 2)
    assert (ends[:, 0] == ends[:, 1] + 1.5).all()
    assert (ends[:, 1].min(), ends[:, 1].max()) == (0, 2)
    assert not len(zero_contour(np.array([[-1.0, 1.0]])))


@pytest.mark.parametrize(("xs", "log"), [([1, 2, 6], False), ([10, 100, 1e6], True)])
def test_uneven_cells_reach_halfway_to_their_neighbours(xs, log):
    values, points = np.array([[0, 0.5, 1]]), np.arange(3)[None]
    surface = Surface(
        Axis("x", log), Axis("y"), np.array(xs, float), np.ones(1), Axis(""), values, values, points
    )
    grid = Grid(78, 12, PLAIN)
    plot = draw_plot(grid, surface)
    area = plot.read[1]
    xs = range(area.left, area.left + area.columns)
    # The edges are 0.5, 1.5, 4 and 8.
    expected = [0] * 10 + [1] * 25 + [2] * 40
    assert [".+@".index(grid.character(x, area.top)) for x in xs] == expected
    assert [Cursor().click(plot, x, area.top) for x in xs] == expected
    Cursor().draw(grid, plot, 2)
    assert "+" in [grid.character(x, area.row(0.5)) for x in xs[54:56]]  # at 6


def test_an_output_that_is_not_offered_is_shown_when_it_is_named(monkeypatch):
    engine = plan(ODE).points[0].engine
    monkeypatch.setattr(sweeps, "offered", lambda _, outputs: outputs[:0])
    assert sweeps.shown_output(engine, ChartOptions(output="peak_time"))[0] == "peak_time"


def test_equations_have_no_error_bars():
    rough = Response("parameters.beta", run({**ODE, "sweep": BETAS}))
    chart = sweep_figure([Shown(run(ODE))], ChartOptions(), rough)
    assert [each.high for each in chart.series] == [None] * len(chart.series)


def test_the_command_says_why_an_unfinished_folder_has_no_threshold(tmp_path):
    folder = tmp_path / "out"
    config = saved(tmp_path, {**SIR, "replicates": 8, "sweep": BETAS})
    export = ["export", folder, "--table", "thresholds", "--level", "0.05", "--out"]
    for shard, is_told in ((0, False), (1, True)):
        succeed("run", config, "--out", folder, "--shard", f"{shard}/2")
        told = epitui(*export, tmp_path / f"{shard}.csv")
        assert ("left empty" in "".join(map(str, told))) is not is_told
        with (tmp_path / f"{shard}.csv").open(encoding="utf-8") as file:
            assert bool(next(csv.DictReader(file))["threshold"]) is is_told


def test_heatmaps_side_by_side_name_the_one_that_is_unfinished():
    config = {**ODE, "sweep": GRID}
    runs = [Shown(run(config), 0, "a", 0), Shown(begun(config, 4), 0, "b", 1)]
    assert sweep_figure(runs, ChartOptions()).caption == "Unfinished: 4 of 81 points so far for b"
