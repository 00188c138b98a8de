"""A figure is drawn as PNG, PDF or SVG, sized for a paper. That needs the `plot` extra."""

from __future__ import annotations

import io
import itertools
import re
import textwrap
import warnings
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from epitui.charts.figures import (
    Axis,
    Chart,
    Figure,
    Panels,
    PatchMap,
    Series,
    SiteMap,
    Spots,
    Surface,
)
from epitui.charts.hues import LIGHT_SERIES
from epitui.charts.image_axes import Legend, add_colour_bar, colours_of, label_side
from epitui.charts.map_images import draw_patches, draw_sites
from epitui.charts.options import Page
from epitui.charts.scales import chart_scales
from epitui.charts.surface_cells import cells_of, painted
from epitui.engine.charting import Mark
from epitui.errors import InputError, install_advice
from epitui.files import replacing
from epitui.text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.figure import Figure as Sheet

FORMATS = ("png", "pdf", "svg")
_MOST_DRAWN_CELLS = 2500  # each takes 240 bytes of SVG
_MOST_CHARTS = 9
_LABEL_WIDTH = 0.08  # roughly, as a share of the x axis
_LABEL_ROWS = 4
_STRIP = 0.025  # of the height
_MOST_MARKS = 8
_MARKERS = "os^Dv<>"
_DASHES = ("-", "--", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))
_CONTOURS = {"R0": "#ff5f5f", "R*": "#ffaf00"}
# By a spot's symbol: its marker, its size and its filling.
_SPOTS = {"×": ("X", 6, "#d62728"), "☆": ("*", 10, "w"), "◇": ("D", 6, "w"), "★": ("*", 13, "gold")}
_MOST_LARGE_SPOTS = 100
# Users' labels are text, not TeX; and a journal wants fonts that it can edit.
_STYLE = {
    "text.parse_math": False,
    "text.usetex": False,
    "pdf.fonttype": 42,
    "font.size": 9,
    "svg.hashsalt": "epitui",
}


def write_image(figure: Figure, path: Path, window: tuple[float, float] | None, page: Page) -> None:
    with _drawn(figure, window, page, str(path)) as sheet, replacing(path) as file:
        sheet.savefig(file, format=path.suffix[1:].lower(), dpi=300)


def svg_text(figure: Figure, page: Page | None = None, name: str = "") -> str:
    """An <svg> element that refers to nothing outside it. Give each on a page its own `name`."""
    text = io.StringIO()
    with _drawn(figure, None, page or Page(), "") as sheet:
        sheet.savefig(text, format="svg", dpi=300)
    # Letters are drawn as paths, so without the comments no text of the user's is left to match.
    svg = re.sub(r"(?s)<!--.*?-->|<metadata>.*?</metadata>", "", text.getvalue())
    svg = svg[svg.index("<svg") :]
    # Its style sheet would apply to the whole page.
    svg = re.sub(
        r"(?s)<svg(.*?)<style[^>]*>\*\{(.*?)\}</style>", r'<svg style="\2"\1', svg, count=1
    )
    return re.sub(r'( id="|href="#|url\(#)', rf"\1f{zlib.crc32(name.encode()):08x}-", svg)


@contextmanager
def _drawn(
    figure: Figure, window: tuple[float, float] | None, page: Page, where: str
) -> Iterator[Sheet]:
    """The style holds until the sheet has been saved."""
    try:
        import matplotlib
        from matplotlib.figure import Figure as Sheet
    except ImportError:
        advice = install_advice("matplotlib")
        raise InputError(where, f"images need matplotlib. {advice}") from None
    from epitui.charts.typesetting import set_subscripts, set_ticks

    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.simplefilter("ignore")  # a glyph that the font lacks must not spoil the screen
        is_map = isinstance(figure, PatchMap | SiteMap)  # whose shape leaves room to take up
        sheet = Sheet(figsize=page.inches(), layout="compressed" if is_map else "constrained")
        legend = _draw(sheet, _labelled(figure, page), window)
        _write_legend(sheet, legend, _key(figure) if page.notes else "")
        if page.title:
            sheet.suptitle(_wrapped(page.title, sheet.get_figwidth(), 10), fontsize=10)
        set_ticks(sheet)
        set_subscripts(sheet, list(map(printable, (page.x_label, page.y_label))))
        yield sheet


def _key(figure: Figure) -> str:
    if not isinstance(figure, Panels):
        return str(getattr(figure, "key", ""))
    count = len(figure.figures)
    is_cut = count > _MOST_CHARTS and isinstance(figure.figures[0], Chart)
    return "; ".join(filter(None, [figure.caption, f"{_MOST_CHARTS} of {count} panels" * is_cut]))


def _wrapped(text: str, inches: float, points: int) -> str:
    """matplotlib's own wrapping fails on a user's dollar signs, whatever the style says."""
    return textwrap.fill(printable(text), max(int(inches * 128 / points), 8))


def _write_legend(sheet: Sheet, legend: Legend, key: str) -> None:
    width = sheet.get_figwidth()
    key = _wrapped(key, width, 8)
    if not legend:
        if key:
            sheet.supxlabel(key, fontsize=8)
        return
    columns = max(int(width / (0.55 + 0.062 * max(map(len, legend)))), 1)
    sheet.legend(
        list(legend.values()),
        list(legend),
        loc="outside lower center",
        ncols=min(columns, len(legend)),
        title=key,
        title_fontsize=8,
        frameon=False,
        fontsize=8,
    )


def _labelled(figure: Any, page: Page) -> Any:
    if isinstance(figure, Panels):
        return replace(figure, figures=tuple(_labelled(each, page) for each in figure.figures))
    if isinstance(figure, PatchMap | SiteMap):
        title = figure.title.partition(";")[0]
        if isinstance(figure, PatchMap) or figure.has_time:
            title = f"{title} {page.time_unit}".strip()
        axes = page.x_label or figure.axes[0], page.y_label or figure.axes[1]
        return replace(figure, title=title, axes=axes)

    def named(axis: Axis, label: str) -> Axis:
        label = label or (f"infected ({axis.label})" if axis.label[:1] == "Σ" else axis.label)
        return replace(
            axis, label=f"{label} ({page.time_unit})" if axis.is_time and page.time_unit else label
        )

    if isinstance(figure, Chart) and not page.notes:
        marks = tuple(mark._replace(label="") for mark in figure.marks)
        figure = replace(figure, marks=marks, notice="")
    if isinstance(figure, Chart):
        figure = replace(figure, panels=tuple(named(y, page.y_label) for y in figure.panels))
    return replace(figure, x=named(figure.x, page.x_label), y=named(figure.y, page.y_label))


def _draw(sheet: Sheet, figure: Figure, window: tuple[float, float] | None) -> Legend:
    if isinstance(figure, Panels):
        return _draw_panels(sheet, figure)
    if isinstance(figure, Chart):
        return _draw_stack(sheet, figure, window)
    axes = sheet.subplots()
    match figure:
        case Surface():
            mesh, legend = _draw_surface(axes, figure)
            add_colour_bar(axes, mesh, figure.output)
            return legend
        case SiteMap():
            return draw_sites(axes, figure)
        case PatchMap():
            return draw_patches(axes, figure)


def _draw_stack(sheet: Sheet, chart: Chart, window: tuple[float, float] | None) -> Legend:
    """Its panels above each other, and beneath them a strip, if the marks are many."""
    span = chart_scales(chart, window)[0]
    lined, strip = chart.marks_within(span.low, span.high, _MOST_MARKS)
    parts = chart.stacked(len(chart.panels))
    heights = [1 / len(parts)] * len(parts) + [0.05] * bool(strip)
    column = sheet.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    legend: Legend = {}
    for axes, part in zip(column, parts, strict=False):
        marks = lined if part is parts[0] else [mark._replace(label="") for mark in lined]
        own = (span.low, span.high) if chart.panels else window
        legend |= _draw_chart(axes, replace(part, marks=tuple(marks)), own)
        axes.set_ylabel(
            textwrap.fill(axes.get_ylabel(), 60 if len(parts) == 1 else 40 // len(parts))
        )
    if strip:
        places, _, colours = zip(*strip, strict=True)
        column[-1].vlines(places, 0, 1, colors=list(map(_colour, colours)), lw=0.7)
        column[-1].set(xlabel=column[0].get_xlabel(), yticks=[], ylim=(0, 1))
        column[-1].set_ylabel(
            f"{len(strip):,} changes", rotation=0, ha="right", va="center", size=7
        )
        column[-1].spines[["top", "left", "right"]].set_visible(False)
    for axes in column[:-1]:
        axes.set_xlabel("")
    sheet.align_ylabels(column[: len(parts)])
    if chart.notice:
        notice = _wrapped(chart.notice, 0.85 * sheet.get_figwidth(), 8)
        column[0].set_title(notice, fontsize=8, pad=6 + 8 * bool(lined))
    return legend


def _draw_panels(sheet: Sheet, panels: Panels) -> Legend:
    first = panels.figures[0]
    shown = panels.spread(len(panels.figures) if isinstance(first, Surface) else _MOST_CHARTS)
    count = len(shown)
    columns = min(count, 2 if count == 4 or first.x.origin else 3)  # dates need room
    cells = sheet.subplots(-(-count // columns), columns, squeeze=False, sharey=panels.are_alike)
    legend: Legend = {}
    for axes, index in zip(cells.flat, shown, strict=False):
        title = panels.titles[index]
        figure = panels.figures[index]
        if isinstance(figure, Surface):
            mesh, contours = _draw_surface(axes, figure)
            legend |= contours
        else:
            legend |= _draw_chart(axes, figure, None)
        if panels.are_alike:
            axes.set(xlabel="", ylabel="")
            axes.set_title(printable(title), fontsize=8)
        elif ": " in title:  # the rest of it names the axes, which have their labels here
            axes.set_title(printable(title.partition(": ")[0]), fontsize=8)
    for axes in cells.flat[count:]:
        axes.set_axis_off()
    if not panels.are_alike:
        return {}
    if isinstance(first, Surface):
        label_side(sheet.colorbar(mesh, ax=cells).ax.yaxis, first.output)
    # The legend goes below, where a label for the whole would be too.
    for axes in cells.flat[max(count - columns, 0) : count]:
        axes.set_xlabel(printable(first.x.label))
    sheet.supylabel(printable(first.y.label), fontsize=9)
    return legend


def _draw_series(axes: Axes, series: Series, chart: Chart, may_overflow: bool) -> Any:
    colour = _colour(series.colour)
    dashes = _DASHES[series.colour % len(_DASHES)]
    if series.kind == "bars" and series.low is not None and series.high is not None:
        edges = np.append(series.low, series.high[-1])
        is_first = series is chart.series[0]
        return axes.stairs(series.y, edges, color=colour, fill=is_first, alpha=1 - 0.4 * is_first)
    if series.kind in ("points", "scatter"):
        known = np.isfinite(series.y)  # the line passes over points that are yet to come
        errors = None
        if series.low is not None and series.high is not None:
            errors = np.maximum([series.y - series.low, series.high - series.y], 0)[:, known]
        is_smooth = series.is_exact and series.kind == "points" and not chart.x.names
        marker = "" if is_smooth else _MARKERS[max(series.colour, 0) % len(_MARKERS)]
        line = "-" if series.kind == "points" and not chart.x.names else ""
        line = dashes if is_smooth else line  # type: ignore[assignment]
        return axes.errorbar(
            series.x[known],
            series.y[known],
            errors,
            color=colour,
            marker=marker,
            ms=3,
            lw=0.9,
            ls=line,
            capsize=2,
            # A point on the axis is drawn whole. Without one, the layout would make room at 0, 0.
            clip_on=may_overflow or not known.any(),
        )
    if series.kind == "dots":
        return axes.plot(series.x, series.y, color=colour, ls="", marker=".", ms=1.5)[0]
    if series.kind == "theory" and chart.x.names:
        return axes.plot(series.x, series.y, color=colour, ls="", marker="_", ms=14)[0]
    if series.low is not None and series.high is not None:
        axes.fill_between(
            series.x, series.low, series.high, color=colour, alpha=0.18, lw=0, label=chart.band
        )
    alike = sum(each.colour == series.colour for each in chart.series)
    is_thin = series.kind == "outbreak" or (series.kind == "faint" and alike > 1)
    width = 0.4 if is_thin else 1.4
    style = ":" if series.kind == "theory" else "-" if is_thin else dashes
    return axes.plot(series.x, series.y, color=colour, lw=width, ls=style)[0]


def _draw_chart(axes: Axes, chart: Chart, window: tuple[float, float] | None) -> Legend:
    x_scale, y_scale = chart_scales(chart, window)
    axes.set_xscale("log" if x_scale.log else "linear")
    axes.set_yscale("log" if y_scale.log else "linear")
    legend: Legend = {}
    may_overflow = bool(window or chart.y.ceiling) or chart.y.log
    for series in sorted(chart.series, key=lambda each: (each.kind == "theory", each.colour)):
        artist = _draw_series(axes, series, chart, may_overflow)
        name = series.legend_name
        if series.kind == "theory" and name.endswith(f", {series.belongs_to}"):
            # Its colour says whose it is, so that all share an entry.
            name = name.removesuffix(f", {series.belongs_to}")
            artist = axes.plot(
                [], [], color="0.25", ls=artist.get_ls(), marker=artist.get_marker()
            )[0]
        if series.kind != "outbreak":
            legend.setdefault(printable(name), artist)
    if chart.level:
        line = axes.axhline(chart.level.x, color="0.5", lw=0.7, ls="--")
        legend[printable(chart.level.label)] = line
    handles, names = axes.get_legend_handles_labels()
    legend |= dict(zip(names[:1], handles[:1], strict=True))
    legend |= _draw_spots(axes, chart.spots, may_overflow)
    legend |= _draw_periods(axes, chart)
    legend.pop("", None)
    _draw_marks(axes, [mark for mark in chart.marks if x_scale.low <= mark.x <= x_scale.high])
    axes.set(xlim=(x_scale.low, x_scale.high), ylim=(y_scale.low, y_scale.high))
    axes.spines[["top", "right"]].set_visible(False)
    label_side(axes.xaxis, chart.x)
    label_side(axes.yaxis, chart.y)
    if chart.x.origin:
        places, labels = zip(*x_scale.ticks(7), strict=True)
        axes.set_xticks(list(map(x_scale.value, places)), labels)
    return legend


def _draw_periods(axes: Axes, chart: Chart) -> Legend:
    """One is shaded. Several would mix, so each is a strip along the top."""
    is_alone = len(chart.periods) == 1
    hatches = dict(zip(chart.period_colours, itertools.cycle(["", "/////", "....."])))

    def bars(row: int, name: str, colour: int, spans: Sequence[tuple[float, float]]) -> Any:
        return axes.broken_barh(
            [(start, end - start) for start, end in spans],
            (0, 1) if is_alone else (1 - _STRIP * (row + 1), 0.8 * _STRIP),
            transform=axes.get_xaxis_transform(),
            facecolor=_colour(-1 if is_alone else colour),
            alpha=0.12 if is_alone else 0.7,
            hatch=hatches[name],
            lw=0,
            zorder=0,
        )

    for row, each in enumerate(chart.periods):
        bars(row, *each)
    return {printable(n): bars(0, n, colour, ()) for n, colour in chart.period_colours.items()}


def _draw_spots(axes: Axes, spots: Sequence[Spots], may_overflow: bool = False) -> Legend:
    legend: Legend = {}
    for each in spots:
        marker, size, filling = _SPOTS[each.symbol]
        scale = min(_MOST_LARGE_SPOTS / len(each.x), 1) ** 0.5
        style = {"ms": size * scale, "mfc": filling, "mec": "k", "mew": 0.4 * scale, "zorder": 4}
        (line,) = axes.plot(each.x, each.y, marker, clip_on=may_overflow, **style)
        line.set(rasterized=len(each.x) > _MOST_DRAWN_CELLS, in_layout=False)
        legend[printable(each.name)] = line
    return legend


def _draw_marks(axes: Axes, marks: list[Mark]) -> None:
    """The labels stand above the axes, and where they would collide, above each other."""
    span = np.ptp(axes.dataLim.intervalx)
    placed: list[tuple[float, int]] = []
    for mark in marks:
        axes.axvline(mark.x, color="0.5", lw=0.7, ls="--")
        taken = {row for x, row in placed if abs(x - mark.x) < _LABEL_WIDTH * span}
        row = min(set(range(len(taken) + 1)) - taken)
        placed.append((mark.x, row))
        if mark.label and row < _LABEL_ROWS:
            axes.annotate(
                printable(mark.label),
                (mark.x, 1),
                xycoords=("data", "axes fraction"),
                xytext=(0, 1 + 8 * row),
                textcoords="offset points",
                ha="center",
                va="bottom",
                fontsize=7,
                color=_colour(mark.colour),
            )


def _colour(number: int) -> str:
    return "0.25" if number < 0 else LIGHT_SERIES[number % len(LIGHT_SERIES)]


def _draw_surface(axes: Axes, surface: Surface) -> tuple[ScalarMappable, Legend]:
    from matplotlib.patheffects import withStroke
    from matplotlib.ticker import FixedLocator

    columns, rows = cells_of(surface)
    values = np.ma.masked_invalid(painted(surface))
    colours = colours_of(surface.output, surface.values)
    # Edges of the cells' own colour hide the seams that PDF viewers show.
    mesh = axes.pcolormesh(columns.edges, rows.edges, values, edgecolors="face", lw=0.2, **colours)
    mesh.set_rasterized(values.size > _MOST_DRAWN_CELLS)
    axes.set_xscale("log" if surface.x.log else "linear")
    axes.set_yscale("log" if surface.y.log else "linear")
    label_side(axes.xaxis, surface.x)
    label_side(axes.yaxis, surface.y)
    for side, axis, cells in ((axes.xaxis, surface.x, columns), (axes.yaxis, surface.y, rows)):
        if not axis.names:
            side.set_major_locator(FixedLocator(cells.centres.tolist()))
    legend: Legend = {}
    if surface.pending is not None:
        row, column = np.nonzero(~surface.pending)
        places = surface.xs[column], surface.ys[row]
        (computed,) = axes.plot(*places, "o", ms=2, mfc="w", mec="k", mew=0.3)
        legend["computed; other cells copy the nearest"] = computed
    for contour in surface.contours:
        along, up = contour.path
        is_theory = contour.name[:2] in _CONTOURS
        name = contour.name if is_theory else f"{surface.output.label} {contour.name}"
        (legend[printable(name)],) = axes.plot(
            columns.value(along),
            rows.value(up),
            color=_CONTOURS.get(contour.name[:2], "#ffffff"),
            lw=1.1,
            solid_capstyle="round",
            path_effects=[withStroke(linewidth=2, foreground="0.2")],  # to show on any colour
        )
    return mesh, legend | _draw_spots(axes, surface.spots)
