"""Axes, legends and colour bars surround the data."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from rich.style import Style

from epitui.arrays import Floats, Ints
from epitui.charts.figures import Mark
from epitui.charts.scales import Scale
from epitui.charts.terminal.grid import Grid, Span, wrapped
from epitui.numerals import brief

Ticks = list[tuple[float, str]]
_WIDEST_TICK = 12
_LOW_CHART = 13


@dataclass(frozen=True)
class Area:
    """The cells within the axes."""

    left: int
    top: int
    columns: int
    rows: int
    holds_axis: bool = False  # the x axis runs through its last row, at 0, and not below it

    @property
    def axis_row(self) -> int:
        return self.top + self.rows - self.holds_axis

    def column(self, place: float) -> int:
        return self.left + min(max(int(place * self.columns), 0), self.columns - 1)

    def row(self, place: float) -> int:
        return self.top + self.rows - 1 - min(max(int(place * self.rows), 0), self.rows - 1)


@dataclass(frozen=True)
class Drawn:
    """Where a chart's data went, for a cursor."""

    area: Area
    x: Scale
    y: Scale
    panels: dict[int, "Drawn"] = field(default_factory=dict)  # by `Series.panel`
    strip: Sequence[Mark] = ()  # the marks that are beneath the chart

    def at_columns(self, x: Floats, y: Floats) -> Floats:
        """A curve's place at the middle of each column; what a log axis lacks lies below it."""
        along = self.x.place(x)
        up = self.y.place(y)
        up = np.where(np.isnan(up) & (y <= 0), -1.0, up)
        known = np.isfinite(along)
        middles = (np.arange(self.area.columns) + 0.5) / self.area.columns
        if not known.any():
            return np.full(len(middles), np.nan)
        return np.interp(middles, along[known], up[known], left=np.nan, right=np.nan)

    @property
    def foot(self) -> float:
        """The place below which nothing is drawn."""
        return 0.5 / self.area.rows if self.area.holds_axis else 0.0


def write_legend(
    grid: Grid,
    title: str,
    entries: Sequence[Sequence[Span]],
    most_rows: int,
    key: Sequence[Span] = (),
) -> int:
    """The title, then the entries; a last `key` only if it needs no row of its own.

    Returns the rows used.
    """
    x = grid.write(0, 0, title, "strong") + 1
    y = 0
    widths = [sum(grid.measure(text) for text, _ in entry) + 2 for entry in entries]
    key_width = sum(grid.measure(text) for text, _ in key) + 2 * bool(key)
    x = max(x, grid.width - sum(widths) - key_width)
    for index, (entry, width) in enumerate(zip(entries, widths, strict=True)):
        left_out = len(entries) - index
        spare = 9 if y == most_rows - 1 and left_out > 1 else 0
        if x + width + spare > grid.width and x > 0:
            if y == most_rows - 1:
                grid.write(x + 1, y, f"+{left_out} more", "dim")
                break
            x = -2
            y = y + 1
        x = grid.write_spans(x + 2, y, entry)
    if x + key_width <= grid.width:
        grid.write_spans(x + 2, y, key)
    return y + 1


def write_caption(grid: Grid, caption: str) -> int:
    """At the bottom. Returns the rows used: at least one, which a cursor's reading takes over."""
    lines = wrapped(grid.look.text(caption), grid.width)
    rows = max(min(len(lines), max(grid.height // 5, 2)), 1)
    if len(lines) > rows:  # half a number would mislead
        lines[rows - 1 :] = [wrapped(lines[rows - 1], grid.width - 4)[0] + " …"]
    for y, line in enumerate(lines, grid.height - rows):
        grid.write(0, y, line, "dim")
    return rows


def axis_rows(x_label: str, rows: int) -> int:
    """The axis and its ticks; and its label, which in a low chart stands in the axis instead."""
    return 3 if x_label and rows > _LOW_CHART else 2


def tick_margin(grid: Grid, y_ticks: Ticks) -> int:
    return min(max((grid.measure(label) for _, label in y_ticks), default=0), _WIDEST_TICK)


def draw_axes(grid: Grid, top: int, bottom: int, x_label: str, y_ticks: Ticks) -> Area:
    """Uses the rows from `top` up to `bottom`, the last `axis_rows` of them for the x axis."""
    margin = tick_margin(grid, y_ticks)
    below = axis_rows(x_label, bottom - top)
    area = Area(margin + 1, top, max(grid.width - margin - 2, 1), max(bottom - top - below, 1))
    draw_frame(grid, area, y_ticks)
    if below == 3:
        write_x_label(grid, area, area.axis_row + 2, x_label)
    elif x_label:
        grid.write_right(grid.width, area.axis_row, f" {x_label}")
    return area


def draw_frame(grid: Grid, area: Area, y_ticks: Ticks) -> None:
    """Both axes, and the ticks of y."""
    margin = area.left - 1
    line = grid.look.style("dim")
    upright, tee, corner, level = "|++-" if grid.look.ascii_only else "│┤└─"
    for y in range(area.top, area.top + area.rows):
        grid.set(margin, y, upright, line)
    for place, label in y_ticks:
        y = area.row(place)
        if grid.character(margin, y) == upright:
            grid.write(max(margin - grid.measure(label), 0), y, label, "dim", room=margin)
            grid.set(margin, y, tee, line)
    grid.write(margin, area.axis_row, corner + level * area.columns, line)


def write_x_label(grid: Grid, area: Area, y: int, label: str) -> None:
    grid.write(area.left + max(area.columns - grid.measure(label), 0) // 2, y, label)


def draw_x_ticks(grid: Grid, area: Area, ticks: Ticks) -> None:
    y = area.axis_row
    free = 0
    for place, label in ticks:
        column = area.column(place)
        width = grid.measure(label)
        start = min(max(column - (width - 1) // 2, 0), grid.width - width)
        if start >= free:
            if grid.character(column, y) == grid.look.text("─"):
                grid.write(column, y, "┬", "dim")
            free = grid.write(start, y + 1, label, "dim") + 1


def levels_of(grid: Grid, scale: Scale, values: Floats) -> Ints:
    """Each value's place in `Look.ramp`, or −1."""
    count = len(grid.look.ramp)
    places = np.where(np.isfinite(values), np.nan_to_num(scale.place(values), nan=0.0), np.nan)
    return np.nan_to_num(np.clip(places * count, 0, count - 1), nan=-1).astype(np.int64)


def colour_bar(ramp: Sequence[tuple[str, str]], scale: Scale) -> list[Span]:
    swatches: list[Span] = [(character, Style.parse(colour)) for character, colour in ramp]
    return [(f"{brief(scale.low, 2)} ", "dim"), *swatches, (f" {brief(scale.high, 2)}", "dim")]


def draw_pixels(grid: Grid, area: Area, levels: Ints, palette: Sequence[tuple[str, str]]) -> None:
    """`levels` has two rows for each row of cells if the look has pixels, else one."""
    if grid.look.has_pixels:
        count = len(palette)
        levels = levels % count
        lower = np.vstack([levels[1::2], levels[-1:]])[: (len(levels) + 1) // 2]
        levels = levels[::2] * count + lower
        cells = {
            code: _two_pixels(palette[code // count][1], palette[code % count][1])
            for code in np.unique(levels).tolist()
        }
    else:
        cells = {i: (palette[i][0], Style.parse(palette[i][1])) for i in np.unique(levels).tolist()}
    for y, row in enumerate(levels[:, : max(grid.width - area.left, 0)].tolist(), area.top):
        if y < grid.height and area.left >= 0:
            grid.rows[y][area.left : area.left + len(row)] = [cells[code] for code in row]


def _two_pixels(upper: str, lower: str) -> tuple[str, Style]:
    # A plain space costs the link a third of a block's bytes.
    if upper == lower:
        return " ", Style.parse(f"on {upper}")
    return "▀", Style.parse(f"{upper} on {lower}")
