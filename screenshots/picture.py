"""Draws a terminal's screen, given as text with colour codes, as a PNG."""

from pathlib import Path

import matplotlib
import pyte
from PIL import Image, ImageDraw, ImageFont

_FONTS = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
_WIDTH, _HEIGHT = 9, 18
_INK = "d0d0d0"
_PAPER = "000000"
_NAMED = {
    "black": "000000", "red": "cd3131", "green": "0dbc79", "brown": "c8b400", "blue": "2472c8",
    "magenta": "bc3fbc", "cyan": "11a8cd", "white": "e5e5e5", "brightblack": "767676",
    "brightblue": "3b8eea",
}  # fmt: skip
_BRAILLE_DOTS = ((0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3))
_BLOCK_ROWS = {"▀": (0, 4)} | {block: (7 - index, 8) for index, block in enumerate("▁▂▃▄▅▆▇█")}


def save_picture(text: str, columns: int, rows: int, path: Path) -> None:
    screen = pyte.Screen(columns, rows)
    pyte.Stream(screen).feed(text.rstrip("\n").replace("\n", "\r\n"))
    fonts = [ImageFont.truetype(_FONTS / f"DejaVuSansMono{end}.ttf", 15) for end in ("", "-Bold")]
    image = Image.new("RGB", (columns * _WIDTH, rows * _HEIGHT))
    draw = ImageDraw.Draw(image)
    cells = []
    for row in range(rows):
        for column in range(columns):
            cell, x, y = screen.buffer[row][column], column * _WIDTH, row * _HEIGHT
            front, back = _colour(cell.fg, _INK), _colour(cell.bg, _PAPER)
            front, back = (back, front) if cell.reverse else (front, back)
            draw.rectangle((x, y, x + _WIDTH - 1, y + _HEIGHT - 1), back)
            cells.append((x, y, cell.data or " ", front, fonts[cell.bold]))
    for cell in cells:
        _draw_character(draw, *cell)
    image.save(path, optimize=True)


def _colour(name: str, default: str) -> str:
    named = _NAMED | {"default": default}
    return "#" + (named.get(name) or named.get(name.removeprefix("bright"), name))


def _draw_character(draw, x, y, character, colour, font) -> None:
    """Terminals draw blocks and braille themselves, to fill the cell."""
    if character in _BLOCK_ROWS:
        top, bottom = (_HEIGHT * eighth // 8 for eighth in _BLOCK_ROWS[character])
        draw.rectangle((x, y + top, x + _WIDTH - 1, y + bottom - 1), colour)
    elif 0x2800 <= ord(character[0]) <= 0x28FF:
        for bit, (across, down) in enumerate(_BRAILLE_DOTS):
            if ord(character) >> bit & 1:
                left, top = x + 1 + 4 * across, y + 1 + round(4.5 * down)
                draw.rectangle((left, top, left + 1, top + 1), colour)
    elif character != " ":
        draw.text((x, y), character, colour, font)
