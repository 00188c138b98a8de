"""Whatever the data, a figure fills its grid and never reaches plotext with what would abort it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rich.cells import cell_len

from epitui.charts.figures import Axis, Chart, Mark, Panels, Series, SiteMap, Surface
from epitui.charts.scales import Scale
from epitui.charts.terminal.bands import TINT, draw_bands
from epitui.charts.terminal.cursor import draw_plot, write_reading
from epitui.charts.terminal.frame import Area, write_caption
from epitui.charts.terminal.grid import Grid
from epitui.charts.terminal.lines import draw_chart
from epitui.charts.terminal.look import Look
from epitui.charts.terminal.plotter import Stroke, plot
from epitui.charts.terminal.sites import draw_sites
from epitui.charts.terminal.surface import draw_surface

PLAIN = Look(colours="none")
numbers = st.one_of(st.floats(), st.sampled_from([0, 1, 1e-320, 1e308, -1e308, np.nan, np.inf]))
looks = st.builds(Look, st.sampled_from(["full", "16", "none"]), st.booleans(), st.booleans())
grids = st.builds(Grid, st.integers(0, 90), st.integers(0, 30), looks)
axes = st.builds(Axis, st.text(max_size=30), st.booleans(), st.sampled_from([None, 0.0]))


@st.composite
def series(draw):
    count = draw(st.integers(0, 12))
    varied = st.lists(numbers, min_size=count, max_size=count)
    values = st.one_of(varied, numbers.map(lambda value: [value] * count)).map(
        lambda v: np.array(v, float)
    )
    kind = draw(st.sampled_from(["line", "points", "scatter", "bars", "theory", "faint"]))
    bounds = draw(st.one_of(st.just((None, None)), st.tuples(values, values)))
    return Series(
        draw(st.text(max_size=20)),
        draw(values),
        draw(values),
        kind,
        draw(st.integers(-1, 9)),
        *bounds,
    )


def assert_whole(grid):
    for row in grid.rows:
        text = "".join(character for character, _ in row)
        assert len(row) == grid.width and "\x1b" not in text
        assert text.isascii() or not grid.look.ascii_only


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@settings(max_examples=400)
@given(
    grids,
    axes,
    axes,
    st.lists(series(), max_size=3),
    numbers,
    st.none() | st.tuples(numbers, numbers),
)
@pytest.mark.slow
def test_any_chart_is_drawn(grid, x, y, curves, mark, window):
    draw_chart(grid, Chart(x, y, tuple(curves), (Mark(mark, "mark"),), "band", "caption"), window)
    assert_whole(grid)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@given(grids, axes, st.lists(numbers, min_size=6, max_size=6))
def test_any_surface_is_drawn(grid, scale, values):
    values, places = np.array(values, float).reshape(2, 3), np.arange(6).reshape(2, 3)
    draw_surface(
        grid,
        Surface(
            Axis("x"), Axis("y"), np.arange(3.0), np.arange(2.0), scale, values, values, places
        ),
    )
    assert_whole(grid)


@given(grids, st.integers(3, 150), st.integers(0, 8), st.floats(0, 0.999))
def test_any_lattice_is_drawn_at_any_zoom(grid, side, zoom, where):
    states = (np.arange(side * side) % 3).astype(np.int8).reshape(side, side)
    draw_sites(grid, SiteMap("title", states), zoom, (int(where * side), side - 1), True)
    assert_whole(grid)


def cells(x, y):
    return {cell[:2] for cell in plot([Stroke(np.array(x), np.array(y), "*", 1)], 10, 10)}


def test_a_line_is_split_at_a_gap_and_cut_at_the_edge():
    level = [0.55] * 5
    assert {x for x, _ in cells([0, 0.25, np.nan, 0.75, 1], level)} == {0, 1, 2, 7, 8, 9}
    assert cells([0.55, 0.55], [0.05, 1e6]) == {(5, row) for row in range(10)}
    assert cells([2, 3], [0.5, 0.5]) == set()


def test_thinning_keeps_a_spike():
    y = np.zeros(10_000)
    y[4567] = 1
    assert (4, 0) in cells(np.linspace(0, 1, 10_000), y)


def test_a_point_lies_beside_its_ticks():
    grid = Grid(60, 20, PLAIN)
    points = Series("", np.array([0.0, 40, 100]), np.array([0.0, 1000, 300]), "scatter")
    draw_chart(grid, Chart(Axis("x"), Axis("y"), (points,)))
    lines = grid.text().splitlines()
    row = next(line for line in lines if line.lstrip().startswith("1000┤"))
    ticks = next(line for line in lines if " 40 " in line)
    assert row.index("●") == ticks.index("40")


@pytest.mark.parametrize("rows", range(6, 50))
def test_ticks_are_equally_many_rows_apart_and_the_data_fits(rows):
    scale, ticks = Scale(0, 9632).on_rows(rows)
    assert len(set(np.diff([int(place * rows) for place, _ in ticks]))) == 1
    assert 0.5 < scale.place(9632.0) <= 1


def test_a_single_case_is_seen_in_a_merged_lattice():
    states = np.zeros((101, 101), np.int8)
    states[70, 20] = 1
    grid = Grid(47, 14, PLAIN)
    draw_sites(grid, SiteMap("title", states))
    assert "".join(grid.text().splitlines()[2:]).count("█") == 1


def test_wide_and_overlong_text_keeps_to_its_cells():
    grid = Grid(7, 1, PLAIN)
    grid.write(0, 0, "東京大阪京都")
    assert grid.text() == "東京大…\n"
    grid.write(1, 0, "x")
    assert grid.text() == " x京大…\n" and cell_len(grid.text().rstrip()) == 7


def test_a_band_is_its_series_tint_and_ends_at_half_cells():
    grid = Grid(2, 4, Look())
    draw_bands(grid, Area(0, 0, 2, 4), [(1, np.array([0.125, np.nan]), np.array([0.625, np.nan]))])
    assert [row[0][0] for row in grid.rows] == [" ", "▄", " ", "▀"]
    assert grid.rows[2][0][1].bgcolor.name == grid.look.tint(1, TINT) != grid.look.tint(0, TINT)
    assert all(row[1] == grid.rows[0][0] for row in grid.rows)


@pytest.mark.parametrize(("look", "has_markers"), [(Look(), False), (PLAIN, True)])
def test_curves_have_markers_only_where_colour_is_lacking(look, has_markers):
    x = np.linspace(0, 1, 50)
    grid = Grid(60, 20, look)
    curves = Series("a", x, x, "line", 0), Series("b", x, x**3, "line", 1)
    draw_chart(grid, Chart(Axis("x"), Axis("y"), curves))
    assert ("■" in grid.text()) == has_markers


@pytest.mark.parametrize(("gap", "is_told"), [(0, True), (0.3, False)])
def test_a_curve_that_another_covers_is_named(gap, is_told):
    x = np.linspace(0, 1, 50)
    curves = Series("upper", x, x), Series("lower", x, x - gap, colour=1)
    grid = Grid(60, 16, Look())
    draw_chart(grid, Chart(Axis("x"), Axis("y"), curves))
    assert ("lower lies under another curve" in grid.text()) == is_told


def test_the_bars_of_a_second_scenario_are_an_outline():
    edges = np.linspace(0, 1, 5)
    bars = [
        Series(name, edges[:-1] + 0.125, np.array(heights), "bars", colour, edges[:-1], edges[1:])
        for colour, (name, heights) in enumerate({"a": [1.0, 0, 0, 0], "b": [0, 0, 1.0, 0]}.items())
    ]
    grid = Grid(60, 20, Look())
    drawn = draw_chart(grid, Chart(Axis("x"), Axis("y", low=0), tuple(bars)))
    middle = grid.rows[drawn.area.top + drawn.area.rows // 2]
    sides = [x for x, (_, style) in enumerate(middle) if style == grid.look.series(1)]
    expected = [drawn.area.column(float(drawn.x.place(edge))) for edge in (0.5, 0.75)]
    assert sides == pytest.approx(expected, abs=1)
    foot = grid.rows[drawn.area.top + drawn.area.rows - 1]
    assert sum(style == grid.look.series(1) for _, style in foot) <= 4


def test_a_covered_curve_is_named_though_its_x_falls():
    x = np.linspace(1, 0, 5)
    curves = (Series(name, x, x, "points", ink, is_exact=True) for ink, name in enumerate("ab"))
    grid = Grid(60, 15, Look())
    draw_chart(grid, Chart(Axis("x"), Axis("y"), tuple(curves)))
    assert "b lies under another curve" in grid.text()


def test_two_curves_in_one_row_of_a_panel_both_show_their_colour():
    x = np.arange(9.0)
    curves = (Series(f"{ink}", x, 0.5 + ink / 100 + 0 * x, "faint", ink) for ink in (0, 1))
    grid = Grid(40, 8, Look())
    draw_chart(grid, Chart(Axis("x"), Axis("y", low=0, high=1), tuple(curves)), panel="")
    styles = [style for row in grid.rows for _, style in row]
    assert min(styles.count(grid.look.series(ink)) for ink in (0, 1)) > 10


@pytest.mark.parametrize("height", [16, 26, 45])
def test_a_surfaces_log_axis_is_ticked_at_its_decades(height):
    ys, values = np.geomspace(0.001, 1, 10), np.ones((10, 1))
    surface = Surface(Axis("x"), Axis("y", True), np.zeros(1), ys, Axis(""), values, values, values)
    grid = Grid(60, height, PLAIN)
    draw_surface(grid, surface)
    ticks = [line.partition("┤")[0].strip() for line in grid.text().splitlines() if "┤" in line]
    assert ticks == ["1", "0.1", "0.01", "0.001"]


def two_surfaces(caption):
    steps, values = np.arange(3.0), np.eye(3)
    one = Surface(Axis("beta"), Axis("w"), steps, steps, Axis("attack"), values, values, values)
    return Panels(("a", "b"), (one, one), caption)


@pytest.mark.parametrize("caption", ["", "400 replicates"])
def test_a_cursors_reading_leaves_surfaces_side_by_side_the_names_of_their_axes(caption):
    grid = Grid(60, 16, PLAIN)
    draw_plot(grid, two_surfaces(caption))
    write_reading(grid, "0.5")
    assert "→ beta   ↑ w" in grid.text()


@given(grids, st.text(max_size=200))
def test_surfaces_side_by_side_fit_any_grid(grid, caption):
    draw_plot(grid, two_surfaces(caption))
    assert_whole(grid)


def test_points_added_about_a_threshold_leave_the_others_their_markers():
    x = np.sort(np.append(np.linspace(0, 1, 21), np.linspace(0.301, 0.34, 16)))
    series = Series("a", x, x, "points"), Series("theory", x, x, "theory")
    grid = Grid(48, 15, PLAIN)
    draw_chart(grid, Chart(Axis("x"), Axis("y"), series))
    assert grid.text().count(PLAIN.marker(0)) > 21


def test_a_caption_is_not_cut_within_a_number():
    for width in range(20, 50):
        grid = Grid(width, 10, PLAIN)
        write_caption(grid, "0.12345 " * 30)
        assert set(grid.text().split()) == {"0.12345", "…"}
