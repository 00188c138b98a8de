"""A cursor reads a chart or a surface that has been drawn."""

from dataclasses import dataclass

import numpy as np

from epitui.charts.figures import Chart, Panels, Series, Surface
from epitui.charts.scales import chart_scales
from epitui.charts.surface_cells import cells_of
from epitui.charts.terminal.frame import Area, Drawn
from epitui.charts.terminal.grid import Grid
from epitui.charts.terminal.lines import draw_chart
from epitui.charts.terminal.panels import draw_panels
from epitui.charts.terminal.surface import cell_text, draw_surface
from epitui.numerals import brief, day_text, with_error

Window = tuple[float, float] | None
_CLOSEST_ZOOM = 1e-6


@dataclass(frozen=True, eq=False)
class Plot:
    """A figure, and where its data went. `read` is the part of it that a cursor moves in."""

    figure: Chart | Surface | Panels
    read: tuple[Chart, Drawn] | tuple[Surface, Area] | None


def draw_plot(grid: Grid, figure: Chart | Surface | Panels, window: Window = None) -> Plot:
    if isinstance(figure, Chart):
        drawn = draw_chart(grid, figure, window)
        return Plot(figure, (figure, drawn) if _readable(figure) else None)
    if isinstance(figure, Surface):
        return Plot(figure, (figure, draw_surface(grid, figure)))
    cells = draw_panels(grid, figure)
    active = figure.figures[figure.active]
    return Plot(figure, (active, cells) if cells and isinstance(active, Surface) else None)


def write_reading(grid: Grid, text: str) -> None:
    """A cursor's reading takes the place of the caption's last row."""
    grid.write(0, grid.height - 1, " " * grid.width)
    grid.write(0, grid.height - 1, text, "strong")


def _nearest(series: Series, x: float) -> int:
    return int(np.argmin(np.nan_to_num(np.abs(series.x - x), nan=np.inf)))


def _readable(chart: Chart) -> list[Series]:
    """Those that the cursor can follow: the active scenario's sweep points, if there are any."""
    usable = [
        series
        for series in chart.series
        if np.isfinite(series.x).any() and series.kind != "outbreak"
    ]
    return [series for series in usable if series.points] or usable


def _value_text(series: Series, x: float) -> str:
    index = _nearest(series, x)
    if series.kind == "scatter" and not (series.points or np.isclose(series.x[index], x)):
        return brief(np.nan)
    if series.kind in ("line", "theory", "faint") and series.x[index] != x:
        return brief(float(np.interp(x, series.x, series.y, left=np.nan)))
    value = series.y[index]
    if series.low is None or series.high is None or series.kind == "bars" or np.isnan(value):
        return brief(value, 4 if series.points else 3)
    if series.kind != "line" and np.isclose(series.high[index] + series.low[index], 2 * value):
        return with_error(value, series.high[index] - value)
    return f"{brief(value)} ({brief(series.low[index])}–{brief(series.high[index])})"


@dataclass
class Cursor:
    """`point` is always the sweep point that is looked at; moves return a new one, or None."""

    x: float | None = None
    followed: int = 0
    window: Window = None

    def _place(self, chart: Chart, point: int) -> tuple[Series, int]:
        readable = _readable(chart)
        for series in readable:
            if point in series.points:
                return series, series.points.index(point)
        series = readable[self.followed % len(readable)]
        if self.x is None:
            return series, int(np.argmax(np.nan_to_num(series.y, nan=-np.inf)))
        return series, _nearest(series, self.x)

    def draw(self, grid: Grid, plot: Plot, point: int) -> None:
        match plot.read:
            case (Surface() as surface, Area() as area):
                text = _draw_on_surface(grid, surface, area, point)
            case (Chart() as chart, Drawn() as drawn):
                text = _draw_on_chart(grid, chart, drawn, *self._place(chart, point))
            case _:
                return
        write_reading(grid, text)

    def move(self, plot: Plot, right: int, down: int, point: int) -> int | None:
        match plot.read:
            case (Surface() as surface, _):
                for row, column in np.argwhere(surface.points == point).tolist():
                    last = np.array(surface.points.shape) - 1
                    return int(
                        surface.points[tuple(np.clip([row - down, column + right], 0, last))]
                    )
            case (Chart() as chart, Drawn() as drawn):
                series, index = self._place(chart, point)
                x = float(series.x[index])
                readable = _readable(chart)
                self.followed = (readable.index(series) + down) % len(readable)
                series = readable[self.followed]
                index = _nearest(series, x) if down else _stepped(series, index, right, drawn)
                return self._go_to(series, index, drawn)
        return None

    def click(self, plot: Plot, x: int, y: int) -> int | None:
        match plot.read:
            case (Surface() as surface, Area() as area):
                along = (x - area.left + 0.5) / area.columns
                down = (y - area.top + 0.5) / area.rows
                if 0 <= along < 1 and 0 < down < 1:
                    columns, rows = cells_of(surface)
                    return int(surface.points[rows.at(1 - down), columns.at(along)])
            case (Chart() as chart, Drawn() as drawn):
                series = _readable(chart)[self.followed % len(_readable(chart))]
                value = drawn.x.value((x - drawn.area.left + 0.5) / drawn.area.columns)
                return self._go_to(series, _nearest(series, value), drawn)
        return None

    def _go_to(self, series: Series, index: int, drawn: Drawn) -> int | None:
        self.x = float(series.x[index])
        place = float(drawn.x.place(self.x))
        if self.window and not 0 <= place <= 1 and place == place:
            shift = place - min(max(place, 0.0), 1.0)
            self.window = drawn.x.value(shift), drawn.x.value(1 + shift)
        return series.points[index] if series.points else None

    def zoom(self, plot: Plot, direction: int, point: int) -> None:
        """0 shows everything again."""
        match plot.read:
            case (Chart() as chart, _) if direction:
                series, index = self._place(chart, point)
                self.window = _zoomed(chart, self.window, float(series.x[index]), direction)
            case _:
                self.window = None


def _draw_on_chart(grid: Grid, chart: Chart, drawn: Drawn, series: Series, index: int) -> str:
    x = float(series.x[index])
    own = drawn.panels[series.panel]
    along = float(drawn.x.place(x))
    up = float(own.y.place(series.y[index]))
    if -1e-9 <= along <= 1 + 1e-9:
        column = drawn.area.column(along)
        for area in {each.area for each in drawn.panels.values()}:
            for y in range(area.top, area.axis_row):
                if grid.character(column, y) == " ":
                    grid.overprint(column, y, grid.look.text("│"), grid.look.style("dim"))
        if up == up:
            grid.write(column, own.area.row(up), "+", "cursor")
    thin = ("faint", "outbreak")
    others = [each for each in chart.series if each is not series and each.kind not in thin]
    others = [each for each in others if not each.is_member or each.x[0] <= x <= each.x[-1]]
    parts = [
        f"{each.name or chart.y.label}: {_value_text(each, x)}"
        for each in [series, *others]
        if np.isfinite(each.x).any()
    ]
    text = f"{chart.x.label.split()[0]} {cell_text(chart.x, x)} · {parts[0]}"
    if chart.x.origin:
        text = f"{day_text(chart.x.origin + x, True)}, day {brief(x)} · {parts[0]}"
    # A strip has no room for most labels.
    if past := [mark for mark in drawn.strip if mark.x <= x]:
        parts.insert(1, f"{max(past).label} at {brief(max(past).x)}")
    for part in parts[1:]:
        more = "" if part is parts[-1] else "; …"
        if grid.measure(f"{text}; {part}{more}") > grid.width:
            return f"{text}; …"
        text += f"; {part}"
    return text


def _draw_on_surface(grid: Grid, surface: Surface, area: Area, point: int) -> str:
    for row, column in np.argwhere(surface.points == point).tolist():
        columns, rows = cells_of(surface)
        along, up = float(columns.place(column)), float(rows.place(row))
        grid.write(area.column(along), area.row(up), "+", "cursor")
        place = ", ".join(
            f"{axis.label.split()[0]} {cell_text(axis, value)}"
            for axis, value in ((surface.x, surface.xs[column]), (surface.y, surface.ys[row]))
        )
        if surface.pending is not None and surface.pending[row, column]:
            return f"{place}: not computed yet"
        return f"{place}: {with_error(surface.values[row, column], surface.errors[row, column])}"
    return ""


def _stepped(series: Series, index: int, right: int, drawn: Drawn) -> int:
    """The next value that lies in another column; among sweep points, simply the next."""
    places = drawn.x.place(series.x)
    if not series.points and np.isfinite(places[index]):
        far_enough = (places - places[index]) * np.sign(right) >= (
            abs(right) - 0.25
        ) / drawn.area.columns
        beyond = np.flatnonzero(far_enough)
        return int(beyond[0 if right > 0 else -1]) if len(beyond) else index
    return min(max(index + right, 0), len(places) - 1)


def _zoomed(
    chart: Chart, window: tuple[float, float] | None, about: float, direction: int
) -> tuple[float, float] | None:
    whole = chart_scales(chart)[0]
    low, high = whole.place(np.array(window)) if window else (0.0, 1.0)
    width = max((high - low) * 2.0**-direction, _CLOSEST_ZOOM)
    if not width < 0.999:
        return None
    centre = float(np.nan_to_num(whole.place(about)))
    start = min(max(centre - width / 2, 0.0), 1 - width)
    return whole.value(start), whole.value(start + width)
