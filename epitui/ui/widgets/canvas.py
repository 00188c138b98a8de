"""A widget that shows a grid of cells, and repaints only those that change."""

from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter
from typing import Protocol, cast

from rich.segment import Segment
from rich.style import Style
from rich.text import Text
from textual.geometry import Region, Size
from textual.scroll_view import ScrollView
from textual.selection import Selection
from textual.strip import Strip

from epitui.charts.terminal.grid import Cell, Grid
from epitui.charts.terminal.look import Look

_BRIDGED_GAP = 3  # resending this many cells is cheaper than moving the terminal's cursor
_CHARACTER = itemgetter(0)  # of a cell
_STYLE = itemgetter(1)


class HasLook(Protocol):
    look: Look


def _changed_spans(old: list[Cell], new: list[Cell]) -> Iterator[tuple[int, int]]:
    start = end = -1
    for x, (before, after) in enumerate(zip(old, new, strict=True)):
        if before != after:
            if start >= 0 and x - end > _BRIDGED_GAP:
                yield start, end
                start = -1
            start = x if start < 0 else start
            end = x + 1
    if start >= 0:
        yield start, end


class Canvas(ScrollView, can_focus=False, inherit_bindings=False):
    """A subclass gives `draw`, and calls `redraw` when its data changes.

    The grid is what is in view. One that scrolls draws from the row `top`.
    """

    def __init__(self, id: str | None = None) -> None:
        super().__init__(id=id)
        self.grid: Grid | None = None
        self.top = 0
        self._base = Style()
        self._titles = Text(), Text()

    @property
    def look(self) -> Look:
        return cast(HasLook, self.app).look

    def new_grid(self) -> Grid:
        return Grid(*self.scrollable_content_region.size, self.look)

    def draw(self, grid: Grid) -> None:
        raise NotImplementedError

    def redraw(self) -> None:
        grid = self.new_grid()
        if grid.width > 2 and grid.height:
            self.draw(grid)
            self.show(grid)

    def on_resize(self) -> None:
        self.redraw()

    def set_titles(self, title: Text, subtitle: Text) -> None:
        if (title, subtitle) != self._titles:  # setting either sends the whole panel again
            self._titles = title, subtitle
            self.border_title = title
            self.border_subtitle = subtitle

    def scroll_rows(self, rows: int, top: int) -> None:
        """Tells the scrollbar how many rows there are, and which is the first in view."""
        self.top = top
        if self.virtual_size.height != rows:
            self.virtual_size = Size(1, rows)
        self.scroll_target_y = self.scroll_y = top

    def watch_scroll_y(self, old_value: float, new_value: float) -> None:
        if self.show_vertical_scrollbar:
            self.vertical_scrollbar.position = new_value
        if round(new_value) != self.top and round(new_value) == round(self.scroll_target_y):
            self.top = round(new_value)
            self.call_later(self.redraw)

    def watch_show_vertical_scrollbar(self) -> None:
        self.call_later(self.redraw)

    def show(self, grid: Grid) -> None:
        old = self.grid
        self.grid = grid
        if old is None or (old.width, old.height) != (grid.width, grid.height):
            self.refresh()
            return
        regions = []
        for y, (before, after) in enumerate(zip(old.rows, grid.rows, strict=True)):
            if before != after:
                is_wide = "" in map(_CHARACTER, before + after)
                spans = [(0, grid.width)] if is_wide else _changed_spans(before, after)
                regions += [Region(start, y, end - start, 1) for start, end in spans]
        if regions:
            self.refresh(*regions)

    def render_lines(self, crop: Region) -> list[Strip]:
        if self.grid is None:  # Textual renders a new widget once before it sends it `Resize`
            self.redraw()
        self._base = self.rich_style  # too slow to look up for each line
        return super().render_lines(crop)

    def render_line(self, y: int) -> Strip:
        base = self._base
        width = self.size.width
        if self.grid is None or y >= self.grid.height:
            return Strip.blank(width, base)
        segments = [
            Segment("".join(map(_CHARACTER, cells)), base + style)
            for style, cells in groupby(self.grid.rows[y], key=_STYLE)
        ]
        strip = Strip(segments, self.grid.width).adjust_cell_length(width, base)
        return self._selectable(strip, y) if self.ALLOW_SELECT else strip

    def _selectable(self, strip: Strip, y: int) -> Strip:
        if self.text_selection and (span := self.text_selection.get_span(y)):
            end = strip.cell_length if span[1] < 0 else span[1]
            chosen = strip.crop(span[0], end)
            marked = Strip(Segment.apply_style(chosen, post_style=self.look.style("cursor")))
            strip = Strip.join([strip.crop(0, span[0]), marked, strip.crop(end)])
        return strip.apply_offsets(0, y)

    def get_selection(self, selection: Selection) -> tuple[str, str] | None:
        return (selection.extract(self.grid.text()), "\n") if self.grid else None

    def selection_updated(self, selection: Selection | None) -> None:
        self.refresh()
