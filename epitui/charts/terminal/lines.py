"""A chart is drawn as lines, points or bars."""

import math
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from rich.style import Style

from epitui.arrays import Floats
from epitui.charts.figures import Chart, Mark, Series
from epitui.charts.scales import Scale, chart_scales
from epitui.charts.terminal.bands import TINT, draw_bands
from epitui.charts.terminal.frame import (
    Area,
    axis_rows,
    draw_axes,
    draw_x_ticks,
    write_caption,
    write_legend,
)
from epitui.charts.terminal.grid import Grid, Span
from epitui.charts.terminal.look import Look
from epitui.charts.terminal.plotter import Stroke, plot

_EIGHTHS = " ▁▂▃▄▅▆▇█"
_MARKER_SPACING = 14  # columns between the markers that tell lines apart
_INKS = 100  # those above are the pale ones
_PALE = 0.55
_LEAST_SHOWN = 0.1
_DISTINCT_COLOURS = 7
_POINT_SPACING = 5
_MOST_CROWDING = 0.75  # the share of the columns that may have a marker
_DASH = 2  # columns


@dataclass(frozen=True)
class Drawn:
    """Where a chart's data went, for a cursor."""

    area: Area
    x: Scale
    y: Scale


def draw_chart(
    grid: Grid, chart: Chart, window: tuple[float, float] | None = None, panel: str | None = None
) -> Drawn:
    """A `panel` of several has that title, and leaves its labels and caption to the whole."""
    blank = [list(row) for row in grid.rows]
    drawn, inks = _draw(grid, chart, window, panel)
    if panel is None and (covered := _covered(drawn, chart, inks)):
        grid.rows = blank
        note = f"{', '.join(covered)} {'lies' if len(covered) == 1 else 'lie'} under another curve"
        joint = ". " if chart.caption[:1].isupper() else "; "
        caption = joint.join(filter(None, [note, chart.caption]))
        drawn, _ = _draw(grid, replace(chart, caption=caption), window, panel)
    return drawn


def _covered(drawn: Drawn, chart: Chart, inks: Counter[int]) -> list[str]:
    """The curves within the axes of which next to nothing shows."""
    curves = (series for series in chart.series if series.kind in ("line", "points"))
    return [series.name for series in curves if _is_covered(drawn, series, inks)]


def _is_covered(drawn: Drawn, series: Series, inks: Counter[int]) -> bool:
    order = np.argsort(series.x, kind="stable")  # against a measured value, x may fall
    heights = _at_columns(drawn, series.x[order], series.y[order])
    columns = np.count_nonzero(np.abs(heights - 0.5) <= 0.5)
    return bool(inks[_ink(series)] < _LEAST_SHOWN * columns)


def _ink(series: Series) -> int:
    return series.colour % _INKS + 1 if series.colour >= 0 else 0


def _draw(
    grid: Grid, chart: Chart, window: tuple[float, float] | None, panel: str | None
) -> tuple[Drawn, Counter[int]]:
    """Also returns how many cells show each ink."""
    x_scale, y_scale = chart_scales(chart, window, rounded=False)
    x_label = ""
    top = 1
    caption_rows = 0
    if panel is None:
        x_label = chart.x.label + " (log)" * chart.x.log
        title = chart.y.label + " (log)" * chart.y.log
        top = write_legend(grid, title, legend_of(grid.look, chart), 4, _band_key(grid.look, chart))
        caption_rows = write_caption(grid, chart.caption)
    else:
        grid.write(0, 0, panel, "strong", grid.width - 1)
    bottom = grid.height - caption_rows
    y_scale, y_ticks = y_scale.on_rows(bottom - top - axis_rows(x_label, bottom - top))
    area = draw_axes(grid, top, bottom, x_label, y_ticks)
    draw_x_ticks(grid, area, x_scale.ticks(min(max(area.columns // 7, 2), 11)))
    drawn = Drawn(area, x_scale, y_scale)
    bands = [each for each in chart.series if each.kind == "line" and _has_band(each)]
    if grid.look.has_tints:
        edges = [(each.colour, *_band_edges(drawn, each)) for each in reversed(bands)]
        draw_bands(grid, area, edges)
    _draw_marks(grid, drawn, chart)
    if chart.series and chart.series[0].kind == "bars":
        _draw_bars(grid, drawn, chart.series[0])
    # The active scenario comes first, and so is drawn last; thin lines lie under everything.
    ordered = sorted(chart.series, key=lambda series: series.kind in ("theory", "outbreak"))[::-1]
    strokes = [stroke for s in ordered for stroke in _strokes(grid.look, drawn, chart, s)]
    strokes.sort(key=lambda stroke: stroke.marker in grid.look.markers_in_order)  # those on top
    inks = Counter[int]()
    for column, row, character, ink in plot(strokes, area.columns, area.rows):
        inks[ink] += 1
        style = grid.look.series((ink - 1) % _INKS if ink else -1)
        if ink > _INKS and grid.look.colours == "full":
            style = Style(color=grid.look.tint((ink - 1) % _INKS, _PALE))
        grid.overprint(area.left + column, area.top + row, character, style)
    for series in chart.series if panel is not None else ():
        if series.kind in ("line", "faint") and _is_covered(drawn, series, inks):
            _show_through(grid, area, _strokes(grid.look, drawn, chart, series)[-1:], series.colour)
    _label_marks(grid, drawn, chart)
    return drawn, inks


def _show_through(grid: Grid, area: Area, strokes: list[Stroke], colour: int) -> None:
    """A cell has one colour, and a panel no caption. So two curves in one row take turns."""
    for column, row, character, _ in plot(strokes, area.columns, area.rows):
        if column // _DASH % 2:
            grid.overprint(area.left + column, area.top + row, character, grid.look.series(colour))


def _has_band(series: Series) -> bool:
    return series.low is not None and series.high is not None and series.kind != "bars"


def _needs_markers(look: Look, chart: Chart) -> bool:
    """On lines, which otherwise differ by their colours."""
    colours = {series.colour for series in chart.series if series.kind != "theory"}
    return len(colours) > (1 if look.lacks_colour else _DISTINCT_COLOURS)


def legend_of(look: Look, chart: Chart) -> list[list[Span]]:
    entries: dict[str, list[Span]] = {}
    for series in sorted(chart.series, key=lambda each: (each.kind == "theory", each.colour)):
        sample = look.marker(series.colour)
        name = series.legend_name
        is_line = series.kind in ("line", "faint", "bars") or (
            series.kind == "points" and series.is_exact
        )
        if series.kind == "theory":
            sample = "''" if look.ascii_only else "··"
            name = name.partition(",")[0] if name.startswith("theory") else series.family
        elif series.kind == "dots":
            sample = ".." if look.ascii_only else "··"
        elif series.kind == "bars" and series is chart.series[0]:
            sample = "█"
        elif is_line and not _needs_markers(look, chart):
            sample = "**" if look.ascii_only else "━━"
        style = look.series(-1 if series.kind == "theory" and series.belongs_to else series.colour)
        if name and series.kind != "outbreak":
            entries.setdefault(name, [(sample, style), (f" {name}", None)])
    return list(entries.values())


def _band_key(look: Look, chart: Chart) -> list[Span]:
    for series in filter(_has_band, chart.series if chart.band else ()):
        if series.kind != "line":
            return [(f"bars {chart.band}", "dim")]
        if look.has_tints:
            return [("  ", Style(bgcolor=look.tint(series.colour, TINT))), (f" {chart.band}", None)]
        return [
            (".." if look.ascii_only else "··", look.series(series.colour)),
            (f" {chart.band}", None),
        ]
    return []


def _at_columns(drawn: Drawn, x: Floats, y: Floats) -> Floats:
    """A curve's place at the middle of each column; what a log axis lacks lies below it."""
    along = drawn.x.place(x)
    up = drawn.y.place(y)
    up = np.where(np.isnan(up) & (y <= 0), -1.0, up)
    known = np.isfinite(along)
    middles = (np.arange(drawn.area.columns) + 0.5) / drawn.area.columns
    if not known.any():
        return np.full(len(middles), np.nan)
    return np.interp(middles, along[known], up[known], left=np.nan, right=np.nan)


def _band_edges(drawn: Drawn, series: Series) -> tuple[Floats, Floats]:
    """At each column; NaN where the band is no wider than its line."""
    assert series.low is not None and series.high is not None
    lows, highs = (_at_columns(drawn, series.x, edge) for edge in (series.low, series.high))
    informs = highs - lows > 0.4 / drawn.area.rows
    return np.where(informs, lows, np.nan), np.where(informs, highs, np.nan)


def _draw_bars(grid: Grid, drawn: Drawn, series: Series) -> None:
    if series.low is None or series.high is None:
        return
    area = drawn.area
    style = grid.look.series(series.colour)
    eighths = np.zeros(area.columns, dtype=int)
    places = drawn.x.place(series.low), drawn.x.place(series.high), drawn.y.place(series.y)
    for left, right, height, value in zip(*places, series.y, strict=True):
        if right > 0 and left < 1 and value > 0 and height == height:
            first = min(max(round(left * area.columns), 0), area.columns - 1)
            covered = eighths[first : max(round(min(right, 1) * area.columns), first + 1)]
            covered[:] = np.maximum(covered, max(round(min(height, 1) * area.rows * 8), 1))
    for column, filled in enumerate(eighths.tolist(), area.left):
        for level in range(0, filled, 8):
            y = area.top + area.rows - 1 - level // 8
            grid.write(column, y, _EIGHTHS[min(filled - level, 8)], style)


def _visible_marks(drawn: Drawn, chart: Chart) -> list[tuple[int, Mark]]:
    places = ((float(drawn.x.place(mark.x)), mark) for mark in chart.marks)
    return [(drawn.area.column(place), mark) for place, mark in places if 0 <= place <= 1]


def _draw_marks(grid: Grid, drawn: Drawn, chart: Chart) -> None:
    if chart.level and chart.level.label and 0 <= (up := float(drawn.y.place(chart.level.x))) <= 1:
        y = drawn.area.row(up)
        grid.write(drawn.area.left, y, "┄" * drawn.area.columns, "dim")
        grid.write_right(grid.width - 1, y, f" {chart.level.label}", "warning")
    for column, _ in _visible_marks(drawn, chart):
        for y in range(drawn.area.top, drawn.area.top + drawn.area.rows):
            grid.overprint(column, y, grid.look.text("┊"), grid.look.style("dim"))


def _label_marks(grid: Grid, drawn: Drawn, chart: Chart) -> None:
    """Beside its line, as high as it can go and covering as little as it can."""
    area = drawn.area
    taken = set[tuple[int, int]]()
    for column, (_, label, colour) in _visible_marks(drawn, chart):
        if colour >= 0 and grid.look.lacks_colour:
            label = f"{grid.look.marker(colour)} {label}"
        width = grid.measure(label)
        spots = [
            [(x + offset, y) for offset in range(width)]
            for y in range(area.top, area.top + area.rows)
            for x in (column + 1, column - width)
            if area.left <= x <= grid.width - width
        ]
        spots = [spot for spot in spots if spot and taken.isdisjoint(spot)]
        if spots:
            spot = min(
                spots,
                key=lambda cells: sum(grid.character(*c) not in (" ", ".") for c in cells),
            )
            taken.update(spot)
            grid.write(*spot[0], label, grid.look.series(colour) if colour >= 0 else None)


def _strokes(look: Look, drawn: Drawn, chart: Chart, series: Series) -> list[Stroke]:
    ink = _ink(series)
    columns = drawn.area.columns
    fine = "braille" if look.markers == "braille" else "hd"
    if look.ascii_only:
        line = look.marker(series.colour) if _needs_markers(look, chart) else "*"
        fine = line if series.kind in ("line", "faint") else "."
    x = drawn.x.place(series.x)
    y = drawn.y.place(series.y)
    marker = look.marker(series.colour)
    if series.kind == "outbreak":
        return [Stroke(x, y, fine, ink + _INKS)]
    if series.kind == "dots":
        return [Stroke(x, y, fine, ink, joined=False)]
    if series.kind == "theory" and chart.x.names:
        return [Stroke(x + side / columns, y, look.text("·"), ink, False) for side in (-1, 1)]
    if series.kind == "theory":
        middles = (np.arange(columns) + 0.5) / columns
        dots = _at_columns(drawn, series.x, series.y)
        return [Stroke(middles, dots, "'" if look.ascii_only else fine, ink, joined=False)]
    if series.kind == "scatter" or (series.kind == "points" and chart.x.names):
        return [*_error_bars(look, drawn, series, ink), Stroke(x, y, marker, ink, joined=False)]
    if series.kind == "points":
        known = np.isfinite(y)
        if series.is_exact and not _needs_markers(look, chart):
            line = "*" if look.ascii_only else fine
            return [Stroke(x[known], y[known], line, ink), *_error_bars(look, drawn, series, ink)]
        # A marker fills its cell, so a crowd of them would hide the curve's shape.
        crowding = len(np.unique((x[(x >= 0) & (x <= 1)] * columns).astype(int))) / columns
        curves = sum(each.kind == "points" for each in chart.series)
        stride = 1 if crowding * curves <= _MOST_CROWDING else math.ceil(crowding * _POINT_SPACING)
        marked = slice(series.colour % stride if len(x) > stride else 0, None, stride)
        return [
            Stroke(x[known], y[known], fine, ink),
            *_error_bars(look, drawn, series, ink),
            Stroke(x[marked], y[marked], marker, ink, joined=False),
        ]
    if series.kind == "bars":
        if series is chart.series[0] or series.low is None or series.high is None:
            return []  # those are filled
        sides = drawn.x.place(np.column_stack([series.low, series.high]).ravel())
        outline = Stroke(*_stairs(sides, np.where(series.y > 0, y, 0)), fine, ink)
        tops = Stroke(x, np.where(series.y > 0, y, np.nan), marker, ink, joined=False)
        return [outline, tops] if _needs_markers(look, chart) else [outline]
    stride = max(len(x) // columns, 1) if series.kind == "faint" else 1
    strokes = [Stroke(x[::stride], y[::stride], fine, ink)]
    if _has_band(series) and not look.has_tints:
        middles = (np.arange(columns) + 0.5) / columns
        dot = "." if look.ascii_only else fine
        edges = _band_edges(drawn, series)
        if look.colours == "full" and not look.ascii_only:
            strokes[:0] = [Stroke(middles, edge, dot, ink + _INKS) for edge in edges]
        else:  # with no paler ink, only sparser dots tell an edge from its line
            strokes[:0] = [Stroke(middles[::2], e[::2], dot, ink, joined=False) for e in edges]
    # One curve of a faint family carries the markers.
    leader = next(each for each in chart.series if each.colour == series.colour)
    if _needs_markers(look, chart) and (series.kind == "line" or series is leader):
        spots = np.arange((3 + 3 * series.colour) % _MARKER_SPACING, columns, _MARKER_SPACING)
        heights = _at_columns(drawn, series.x, series.y)[spots]
        strokes.append(Stroke((spots + 0.5) / columns, heights, marker, ink, joined=False))
    return strokes


def _stairs(sides: Floats, heights: Floats) -> tuple[Floats, Floats]:
    """Two `sides` for each bar. Empty ones leave a gap, as a line there would cover low bars."""
    levels = np.repeat(heights, 2)
    beside = np.pad(levels, 1)
    levels[(beside[:-2] == 0) & (beside[2:] == 0)] = np.nan
    middles = np.where(heights == 0, np.nan, heights)
    places = np.arange(1, len(levels), 2)
    return np.insert(sides, places, sides[::2]), np.insert(levels, places, middles)


def _error_bars(look: Look, drawn: Drawn, series: Series, ink: int) -> list[Stroke]:
    """Only those that reach beyond their point's own cell."""
    if series.low is None or series.high is None:
        return []
    x = drawn.x.place(series.x)
    high = drawn.y.place(series.high)
    low = np.where(
        series.low <= 0, np.fmin(drawn.y.place(series.low), 0), drawn.y.place(series.low)
    )
    chosen = np.flatnonzero((high - low) * drawn.area.rows > 0.8)[: 2 * drawn.area.columns]
    bar = "|" if look.ascii_only else "│"
    return [Stroke(x[[i, i]], np.array([low[i], high[i]]), bar, ink) for i in chosen]
