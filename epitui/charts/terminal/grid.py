"""A grid is a rectangle of character cells to draw on."""

from collections.abc import Iterable
from itertools import repeat

from rich.cells import cell_len, chop_cells, get_character_cell_size
from rich.style import Style

from epitui.charts.terminal.look import Look

Cell = tuple[str, Style | None]  # the right half of a wide character is ""
Span = tuple[str, Style | str | None]  # text with a style, or the name of one in `Look`
BLANK: Cell = (" ", None)


class Grid:
    def __init__(self, width: int, height: int, look: Look) -> None:
        self.width = max(width, 0)
        self.height = max(height, 0)
        self.look = look
        self.rows = [[BLANK] * self.width for _ in range(self.height)]

    def set(self, x: int, y: int, character: str, style: Style | None = None) -> None:
        if 0 <= x < self.width and 0 <= y < self.height:
            row = self.rows[y]
            # Half of a wide character cannot stay.
            if row[x][0] == "" and character:
                row[x - 1] = BLANK
            if x + 1 < self.width and row[x + 1][0] == "":
                row[x + 1] = BLANK
            row[x] = character, style

    def overprint(self, x: int, y: int, character: str, style: Style) -> None:
        """As `set`, but the cell keeps its background."""
        if self.character(x, y) is not None:
            covered, under = self.rows[y][x]
            if covered == "█" and under:
                under = Style(bgcolor=under.color)
            self.set(x, y, character, under + style if under and under.bgcolor else style)

    def character(self, x: int, y: int) -> str | None:
        return self.rows[y][x][0] if 0 <= x < self.width and 0 <= y < self.height else None

    def measure(self, text: str) -> int:
        return cell_len(self.look.text(text))

    def write(
        self, x: int, y: int, text: str, style: Style | str | None = None, room: int | None = None
    ) -> int:
        """Text that does not fit ends in an ellipsis. Returns the column after it."""
        style = self.look.style(style) if isinstance(style, str) else style
        end = self.width if room is None else min(x + room, self.width)
        text = self.look.text(text)
        if x < 0 or x >= end or not 0 <= y < self.height:
            return x
        if cell_len(text) > end - x:
            kept = chop_cells(text, end - x - 1)[0] if end - x > 2 else ""
            text = kept + ("~" if self.look.ascii_only else "…")
        if text and text.isascii():  # only its ends can cut a wide character in half
            self.set(x, y, " ")
            self.set(x + len(text) - 1, y, " ")
            self.rows[y][x : x + len(text)] = zip(text, repeat(style))
            return x + len(text)
        start = x
        for character in text:
            size = get_character_cell_size(character)
            if size == 0 and x > start:
                base = x - 1 if self.rows[y][x - 1][0] else x - 2
                self.rows[y][base] = self.rows[y][base][0] + character, style
            elif size and x + size <= end:
                for part in range(size):
                    self.set(x + part, y, "" if part else character, style)
                x += size
        return x

    def write_spans(self, x: int, y: int, spans: Iterable[Span]) -> int:
        for text, style in spans:
            x = self.write(x, y, text, style)
        return x

    def write_right(self, end: int, y: int, text: str, style: Style | str | None = None) -> None:
        self.write(max(end - self.measure(text), 0), y, text, style)

    def write_centred(self, text: str, style: Style | str | None = "dim") -> None:
        lines = wrapped(self.look.text(text), max(self.width - 4, 1))
        for y, line in enumerate(lines, max((self.height - len(lines)) // 2, 0)):
            self.write((self.width - cell_len(line)) // 2, y, line, style)

    def paste(self, other: "Grid", x: int = 0, y: int = 0) -> None:
        """Copy a grid that fits beside `x`."""
        for row in range(min(other.height, self.height - y)):
            self.rows[y + row][x : x + other.width] = other.rows[row][: self.width - x]

    def text(self) -> str:
        return "".join("".join(cell[0] for cell in row).rstrip() + "\n" for row in self.rows)


def wrapped(text: str, width: int) -> list[str]:
    """Lines of at most `width` cells, broken at spaces where they can be."""
    lines: list[str] = []
    for word in text.split(" "):
        if lines and cell_len(lines[-1]) + 1 + cell_len(word) <= width:
            lines[-1] += " " + word
        else:
            lines += chop_cells(word, max(width, 2))
    return lines
