"""Curves, bars and maps are drawn so that they cannot mislead."""

import csv
from dataclasses import replace

import numpy as np
import pytest

import epitui
from epitui.charts import distributions, maps
from epitui.charts.figure_files import save_figure
from epitui.charts.figures import FORECAST, Axis, Chart, Mark, PatchMap, Series, Shown
from epitui.charts.fit_charts import fit_figure
from epitui.charts.options import ChartOptions
from epitui.charts.scales import Scale, chart_scales, panels_by_size
from epitui.charts.terminal import strokes
from epitui.charts.terminal.bands import TINT
from epitui.charts.terminal.cursor import Cursor, draw_plot
from epitui.charts.terminal.grid import Grid
from epitui.charts.terminal.lines import draw_chart
from epitui.charts.terminal.look import Look
from epitui.charts.terminal.patches import draw_patches
from epitui.charts.time_course import time_chart
from tests.fitting.examples import school
from tests.support import run

LOOKS = [
    Look(),
    Look(truecolour=False),
    Look("16", markers="block"),
    Look("none"),
    Look("none", ascii_only=True),
]
TIMES = np.linspace(0, 100, 201)
TIME = Axis("time", is_time=True)
PEOPLE = Axis("people", low=0, floor=0)
TOWN = {"model": "sir", "method": "ode", "population": {"kind": "single", "size": 5000}}
TWO_SERIES = TOWN | {
    "data": {
        "table": {
            "day": [5, 10, 15, 20, 25],
            "ill": [20, 300, 900, 400, 80],
            "severe": [0, 2, 9, 5, 1],
        },
        "series": [
            {"column": "ill", "of": "I"},
            {"column": "severe", "of": "I", "fraction": 0.01},
        ],
    }
}


def wave(name="", peak=50, colour=0):
    y = 1000 * np.exp(-(((TIMES - peak) / 18) ** 2))
    return Series(name, TIMES, y, "line", colour)


def drawn(chart, look=LOOKS[0], size=(50, 17), window=None):
    grid = Grid(*size, look)
    return grid, draw_chart(grid, chart, window)


def cells_in(grid, style):
    return {
        (x, y): character
        for y, row in enumerate(grid.rows[1:], 1)
        for x, (character, own) in enumerate(row)
        if own and own.color == style.color
    }


def rows_of(figure, folder):
    save_figure(figure, folder / "chart.csv")
    with (folder / "chart.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_a_power_law_of_whole_numbers_is_straight(monkeypatch):
    sizes = np.arange(1, 201)
    counts = np.round(3e5 * sizes**-1.5).astype(int)
    monkeypatch.setattr(distributions, "_values", lambda *_: np.repeat(sizes, counts).astype(float))
    shown = Shown(run({"model": "lattice", "population": {"side": 5}, "replicates": 2}))
    options = ChartOptions(distribution="size", log_bins=True, log_chance=True)
    (bars,) = distributions.distribution_chart([shown], options).series
    assert bars.x[:3].tolist() == [1, 2, 3]
    assert ((bars.low < bars.x) & (bars.x < bars.high)).all()
    # The last bin reaches beyond the largest size; rounding the counts leaves up to 0.5%.
    assert bars.y[:-1] == pytest.approx(3e5 / counts.sum() * bars.x[:-1] ** -1.5, rel=0.005)


@pytest.mark.parametrize("count", [1, 3, 5, 6, 90])
@pytest.mark.parametrize("label", ["β ×0.5", "a label that is as long as the chart is wide"])
def test_no_label_of_a_change_covers_the_curve(count, label):
    marks = tuple(Mark(x, label) for x in np.linspace(30, 70, count))
    grid, place = drawn(Chart(TIME, PEOPLE, (wave(),), marks))
    curve = cells_in(grid, grid.look.series(0))
    alone = Grid(grid.width, grid.height, grid.look)
    stroke = strokes.strokes_of(grid.look, place, Chart(TIME, PEOPLE, (wave(),)), wave())
    assert curve == {
        (x, y): c for x, y, c, *_ in strokes.inked_cells(alone.look, place.area, stroke)
    }
    assert bool(place.strip) == (count > 5 or len(label) > 10)


def test_many_changes_are_a_strip_that_the_cursor_reads_and_a_zoom_labels():
    marks = (*(Mark(day, f"β {day}") for day in range(10, 90)), Mark(95, FORECAST))
    chart = Chart(TIME, PEOPLE, (wave(),), marks)
    grid = Grid(50, 17, Look())
    plot = draw_plot(grid, chart)
    Cursor(x=40.5).draw(grid, plot, 0)
    lines = grid.text().splitlines()
    assert "80 changes" in lines[0] and "β 40 at 40" in lines[-1]
    assert lines[plot.read[1].area.axis_row + 2].count("▲") > 30
    assert FORECAST in grid.text()
    zoomed = drawn(chart, window=(10.5, 13.5))[0].text()
    assert "β 12" in zoomed and "▲" not in zoomed


def test_sizes_share_a_panel_only_with_their_like():
    assert panels_by_size([9, 1000, 300, 0, 20, 1], 4) == [1, 0, 0, 2, 1, 2]


@pytest.mark.parametrize("log", [False, True])
def test_a_small_series_of_data_fills_its_own_panel(log):
    chart = time_chart([Shown(run(TWO_SERIES))], ChartOptions(log_people=log))
    grid = Grid(60, 22, Look())
    plot = draw_plot(grid, chart)
    upper, lower = plot.read[1].panels.values()
    assert upper.area.axis_row < lower.area.top and upper.area.left == lower.area.left
    assert lower.y.place(9.0) - lower.y.place(1.0) > 0.25 and lower.y.log == log
    cursor = Cursor(x=15)
    cursor.move(plot, 0, 1, 0)
    cursor.draw(grid, plot, 0)
    at = cells_in(grid, grid.look.style("cursor"))
    assert list(at) == [
        (lower.area.column(lower.x.place(15.0)), lower.area.row(lower.y.place(9.0)))
    ]
    assert cursor.window is None
    cursor.zoom(plot, 1, 0)
    zoomed = drawn(chart, window=cursor.window)[1].panels.values()
    assert [(each.x.low, each.x.high) for each in zoomed] == [(10, 20)] * 2


def test_a_series_that_is_hidden_takes_its_panel_with_it():
    chart = time_chart([Shown(run(TWO_SERIES))], ChartOptions(hidden=["ill"]))
    (only,) = drawn(chart)[1].panels.values()
    assert only.area.rows > 10 and only.y.high < 40


def test_a_compartment_that_would_lie_flat_has_a_panel():
    shown = [Shown(run(TOWN | {"r0": 1.3}))]
    chart = time_chart(shown, ChartOptions(curves="compartments"))
    assert [each.panel for each in chart.series] == [0, 1, 0]
    assert not time_chart(shown, ChartOptions(curves="compartments", log_people=True)).panels


@pytest.mark.parametrize("look", LOOKS)
def test_panels_fit_any_height(look):
    series = tuple(replace(wave(f"{n}"), panel=n) for n in range(3))
    marks = tuple(Mark(x, "β") for x in range(99))
    chart = Chart(TIME, PEOPLE, series, marks, panels=(PEOPLE,) * 3, notice="Mind the step.")
    for height in range(24):
        grid, place = drawn(chart, look, (30, height))
        assert [len(row) for row in grid.rows] == [30] * height
        assert set(place.panels) == {0, 1, 2}


@pytest.mark.parametrize(("height", "tints"), [(17, 1), (40, 3)])
def test_a_low_chart_has_only_the_first_of_three_bands(height, tints):
    waves = (wave(name, 30 + 20 * n, n) for n, name in enumerate("abc"))
    series = tuple(replace(each, low=each.y / 2, high=each.y * 1.5) for each in waves)
    chart = Chart(TIME, PEOPLE, series, band="5–95%", has_rival_bands=True)
    grid, _ = drawn(chart, size=(50, height))
    behind = {
        style.bgcolor.name for row in grid.rows for _, style in row if style and style.bgcolor
    }
    assert len(behind & {grid.look.tint(n, TINT) for n in range(3)}) == tints
    assert (len(behind) == 1) == ("5–95% of a" in grid.text()) == (tints == 1)


def test_a_curve_is_twice_as_thick_in_the_same_cells(monkeypatch):
    chart = Chart(TIME, PEOPLE, (wave(),))
    bold = cells_in(drawn(chart)[0], Look().series(0))
    monkeypatch.setattr(strokes, "_thickened", str)
    thin = cells_in(drawn(chart)[0], Look().series(0))
    dots = [sum((ord(c) & 255).bit_count() for c in cells.values()) for cells in (bold, thin)]
    assert bold.keys() == thin.keys() and dots[0] > 1.7 * dots[1]


def test_outbreaks_that_all_die_out_are_said_to_and_show_their_mean():
    config = TOWN | {"method": "monte-carlo", "replicates": 80}
    results = run(config | {"r0": 0.4})
    chart = time_chart([Shown(results)], ChartOptions(curves="column"))
    sizes = results.outcomes(0)["infections"]
    assert (
        f"All 80 outbreaks died out early; the largest infected {sizes.max():.0f}." == chart.notice
    )
    assert "All 80 outbreaks died out" in drawn(chart)[0].text()
    (mean,) = chart.whole().series
    assert mean.high is None and 0 < mean.y.sum() <= sizes.mean()
    assert not time_chart([Shown(run(config | {"r0": 3}))], ChartOptions()).notice


@pytest.mark.parametrize("look", LOOKS)
@pytest.mark.parametrize("window", [None, (0, 8)])
@pytest.mark.parametrize("height", [0, 1])
def test_a_count_starts_at_the_axis(look, window, height):
    y = height * wave().y
    series = Series("", TIMES, y - 1e-7, "line", 0, y - 300, y + height * 300)
    chart = Chart(TIME, PEOPLE, (series,))
    grid, place = drawn(chart, look, window=window)
    assert grid.text().splitlines()[place.area.axis_row].lstrip()[:2] in ("0└", "0+")
    assert chart_scales(chart, window)[1].low == 0


def test_a_rare_outcome_is_not_drawn_as_a_common_one():
    edges = np.arange(3.0)
    bars = Series("", edges[1:] - 0.5, np.array([0.999, 0.001]), "bars", 0, edges[:-1], edges[1:])
    grid, place = drawn(Chart(Axis("size"), Axis("share", low=0), (bars,)))
    cells = cells_in(grid, grid.look.series(0))
    assert [c for (x, _), c in cells.items() if x == place.area.column(0.75)] == ["━"]


def test_the_csv_of_patch_curves_has_every_patch_and_time(tmp_path, monkeypatch):
    monkeypatch.setattr("epitui.engine.compartments.engine._MOST_FRAMES", 20)
    shown = Shown(run({"model": "sir", "method": "ode", "population": {"patches": 45}}))
    times = shown.engine.sample_times
    rows_before_the_end = (times < shown.summary()["duration_median"]).sum()
    assert len(maps.frame_times(shown, 0)) < rows_before_the_end
    for compartment, curves in ((None, 3 * 45), ("I", 45)):
        figure = time_chart([shown], ChartOptions(curves="patches", compartment=compartment))
        rows = rows_of(figure, tmp_path)
        assert len({row["series"] for row in rows}) == curves
        assert len(rows) == curves * (rows_before_the_end + 1)


@pytest.mark.parametrize("options", [{}, {"until": 3}])
def test_the_csv_of_a_time_chart_runs_to_the_end(options, tmp_path):
    results = run(TOWN)
    rows = rows_of(time_chart([Shown(results)], ChartOptions(**options)), tmp_path)
    assert float(rows[-1]["time"]) == pytest.approx(results.outcomes(0)["duration"][0])


@pytest.mark.parametrize("look", LOOKS)
def test_every_case_on_a_crowded_map_has_the_symbol_of_the_legend(look):
    positions = np.random.default_rng(1).random((900, 2))
    values = np.full(900, np.nan)
    values[0] = 0.01
    links = np.arange(899), np.arange(1, 900)
    scale = Axis("share", low=0, high=1)
    grid = Grid(50, 17, look)
    draw_patches(grid, PatchMap("", [""] * 900, positions, links, values, values > 1, scale))
    legend = [cell for cell in grid.rows[0] if cell[0] != " "]
    assert sum(row.count(legend[1]) for row in grid.rows[1:]) == 1


@pytest.mark.slow
def test_a_fit_of_unlike_series_has_panels_and_no_negative_axis():
    noise = {"noise": "normal", "sd": 40}
    series = [each | noise for each in TWO_SERIES["data"]["series"]]
    data = TWO_SERIES["data"] | {"series": series}
    estimate = {"parameters.beta": {"min": 0.1, "max": 3}}
    result = epitui.fit(TWO_SERIES | {"data": data, "fit": {"estimate": estimate}}, threads=1)
    parts = fit_figure(result._report, ChartOptions()).stacked(2)
    assert all(part.series[-1].low.min() < 0 for part in parts)
    assert [chart_scales(part)[1].low for part in parts] == [0, 0]


@pytest.mark.slow
def test_the_csv_of_a_fit_has_every_draw(tmp_path):
    report = epitui.fit(school({"fit.method": "mcmc"}), threads=1)._report
    draws = report.draws["parameters.beta"].size
    rows = {
        name: rows_of(fit_figure(report, ChartOptions(fit=name)), tmp_path)
        for name in ("traces", "pairs", "marginals")
    }
    assert len(rows["traces"]) == len(report.draws) * draws
    assert len(rows["pairs"]) == draws > 600
    assert sum(float(row["y"]) for row in rows["marginals"]) == pytest.approx(len(report.draws))


@pytest.mark.slow
def test_an_image_has_the_panels_the_strip_and_the_notice(tmp_path):
    series = wave("cases"), replace(wave("deaths"), panel=1)
    marks = tuple(Mark(x, "β 0.1") for x in range(30))
    panels = Axis("many"), Axis("few")
    chart = Chart(TIME, PEOPLE, series, marks, panels=panels, notice="Mind the step.")
    save_figure(chart, tmp_path / "chart.svg")
    text = (tmp_path / "chart.svg").read_text(encoding="utf-8")
    assert all(words in text for words in ("many", "few", "30 changes", "Mind the step."))
    assert "β 0.1" not in text


@pytest.mark.parametrize("rows", [2, 3, 4, 5])
@pytest.mark.parametrize("high", [0.13, 1, 47.7, 4.78e6])
def test_a_low_panel_has_0_on_its_axis_and_room_for_its_curve(rows, high):
    scale, ticks = Scale(0, high).on_rows(rows)
    assert ticks[0] == (pytest.approx(0.5 / rows), "0") and len(ticks) > 1
    assert scale.place(float(high)) <= 1


def test_a_levels_label_keeps_clear_of_the_curve():
    rising = Series("", TIMES, TIMES)
    grid, _ = drawn(Chart(TIME, PEOPLE, (rising,), level=Mark(92, "capacity")))
    assert "capacity" in grid.text()
    plain, _ = drawn(Chart(TIME, PEOPLE, (rising,)))
    assert cells_in(grid, grid.look.series(0)) == cells_in(plain, grid.look.series(0))
