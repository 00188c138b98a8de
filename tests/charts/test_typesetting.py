"""An image's symbols have subscripts, its ticks one style, and a user's text is left alone."""

import html
import re
from dataclasses import replace

import numpy as np
import pytest

from epitui.charts.figure_files import save_figure
from epitui.charts.figures import Axis, Chart, Panels, Series, Surface
from epitui.charts.options import Page
from epitui.charts.scales import chart_scales
from epitui.charts.typesetting import tick_labels
from epitui.engine.charting import Mark

R0 = r"$\mathregular{R_{0}}$"
NAMES = ["a_b", "P_I", "high R0", "_hidden", r"$\frac$", "$5 or $6", "\\", r"\$", "x^{", r"\R0 2"]


def texts(figure, path, **page):
    """An SVG file has each as a comment."""
    save_figure(figure, path / "a.svg", page=Page(**page))
    found = re.findall("<!-- (.*?) -->", (path / "a.svg").read_text(encoding="utf-8"))
    return list(map(html.unescape, found))


def line(name="", x=(0, 1), y=(0, 1)):
    return Series(name, np.array(x, float), np.array(y, float))


@pytest.mark.parametrize(
    ("values", "is_log", "labels"),
    [
        ([0, 5e5, 1e6], False, "0 500,000 1,000,000"),
        ([-0.1, 0, 0.05, 3 * 0.05], False, "−0.10 0 0.05 0.15"),
        ([1000.001, 1000.002], False, "1,000.001 1,000.002"),
        ([0, 5e6, 1e7], False, "0 0.5×10⁷ 1.0×10⁷"),
        ([0.001, 0.5, 1e4], True, "0.001 0.5 10,000"),
        ([1e-6, 2e-3, 1], True, "10⁻⁶ 2×10⁻³ 10⁰"),
    ],
)
def test_the_ticks_of_an_axis_are_written_alike(values, is_log, labels):
    assert tick_labels(values, False, is_log) == labels.split()


@pytest.mark.slow
def test_log_axes_and_colour_bars_take_powers_of_ten_together(tmp_path):
    def labels(least):
        values, xs = np.array([[least, 1.0]]), np.array([1.0, 1e4])
        axes = Axis("", True), Axis("", names=("a",))
        surface = Surface(*axes, xs, np.zeros(1), Axis("", True), values, values, values)
        return set(texts(surface, tmp_path)) - {"a"}

    assert labels(1e-3) == {"1", "10,000", "0.001", "0.01", "0.1"}
    powers = labels(1e-6)
    assert {"10⁴", "10⁻⁶"} < powers
    assert all(re.fullmatch("10[⁻⁰¹²³⁴-⁹]+", each) for each in powers)


@pytest.mark.slow
def test_an_axis_within_one_decade_has_ticks_and_none_has_an_offset(tmp_path):
    chart = Chart(Axis("", True), Axis(""), (line(x=(30, 40), y=(1e6, 1e6 + 6)),))
    assert {"30", "40", "1,000,000", "1,000,006"} < set(texts(chart, tmp_path))


@pytest.mark.slow
def test_symbols_have_subscripts(tmp_path):
    chart = Chart(Axis("μ_I infection"), Axis("R_eff"), (line("R0 2"), line("σ_R = 0, $1")))
    assert set(texts(chart, tmp_path)) > {
        r"$\mathregular{μ_{I}}$ infection",
        r"$\mathregular{R_{eff}}$",
        f"{R0} 2",
        r"$\mathregular{σ_{R}}$ = 0, \$1",
    }


@pytest.mark.slow
def test_a_users_text_stays_as_it_is(tmp_path, caplog):
    names = [*NAMES, "R0 2 東京"]
    chart = Chart(Axis("R0"), Axis("R0"), tuple(map(line, names)), (Mark(0.5, r"$\b$"),))
    typed = {"title": r"R0 $\frac$", "x_label": "R0 of a_b"}
    assert set(texts(chart, tmp_path, **typed)) > {*names, *typed.values(), r"$\b$", R0}
    assert not caplog.records


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["png", "pdf"])
def test_no_text_beside_a_symbol_breaks_an_image(kind, tmp_path):
    series = [line(f"{name} R0 2{name}") for name in NAMES] + [line(f"{n}R_eff") for n in NAMES]
    chart = Chart(Axis(""), Axis(""), tuple(series), key=" R0 ".join(NAMES * 3))
    save_figure(chart, tmp_path / f"a.{kind}", page=Page(title=" ".join(NAMES * 3)))
    assert kind.upper().encode() in (tmp_path / f"a.{kind}").read_bytes()[:4]


@pytest.mark.slow
def test_a_heatmap_without_a_legend_still_says_what_it_must(tmp_path):
    xs, values = np.arange(2.0), np.eye(2)
    surface = Surface(Axis(""), Axis(""), xs, xs, Axis(""), values, values, values, key="At w 0.1")
    assert "At w 0.1" in texts(surface, tmp_path)


@pytest.mark.slow
def test_a_curve_without_a_point_yet_takes_no_room(tmp_path):
    def picture(*others):
        chart = Chart(Axis("x"), Axis("y"), (replace(line("a"), kind="points"), *others))
        save_figure(chart, tmp_path / "a.png")
        return (tmp_path / "a.png").read_bytes()

    assert picture(replace(line(y=(np.nan, np.nan)), kind="points")) == picture()


def test_the_lowest_bar_on_a_log_axis_has_some_height():
    x = np.arange(2.0)
    bars = Series("", x, np.array([0.99, 0.01]), "bars", 0, x - 0.5, x + 0.5)
    assert chart_scales(Chart(Axis(""), Axis("", True), (bars,)))[1].place(0.01) > 0.05


@pytest.mark.slow
def test_a_short_axis_still_has_two_round_ticks(tmp_path):
    chart = Chart(Axis(""), Axis("", names=("a",)), (line(x=(0.41641, 0.75487), y=(0, 0)),))
    assert {"0.5", "0.7"} < set(texts(chart, tmp_path, size="4x4cm"))


@pytest.mark.slow
def test_panels_say_what_their_axes_do_not_and_how_many_are_left_out(tmp_path):
    charts = (Chart(Axis("a"), Axis("b"), (line(),)),) * 10
    panels = Panels(("+0.50: b over a",) * 10, charts, "Pairs", are_alike=False)
    assert {"+0.50", "Pairs; 9 of 10 panels"} < set(texts(panels, tmp_path))
