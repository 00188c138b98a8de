"""A band about a curve is drawn as a tint of its colour."""

from collections.abc import Sequence

import numpy as np
from rich.style import Style

from epitui.arrays import Floats
from epitui.charts.terminal.frame import Area
from epitui.charts.terminal.grid import Grid

TINT = 0.2


def draw_bands(grid: Grid, area: Area, bands: Sequence[tuple[int, Floats, Floats]]) -> None:
    """Each is a colour, with its lower and upper place at every column. Later ones lie on top.

    A cell has an upper and a lower half. Where bands overlap, their tints mix.
    """
    middles = 1 - (np.arange(2 * area.rows)[:, None] + 0.5) / (2 * area.rows)
    covers = np.zeros((2 * area.rows, area.columns), np.int64)  # a bit for each band
    for bit, (_, lows, highs) in enumerate(bands[:62]):
        covers |= ((lows <= middles) & (middles <= highs)).astype(np.int64) << bit
    colours = {
        cover: _mixed(grid, [colour for bit, (colour, *_) in enumerate(bands) if cover >> bit & 1])
        for cover in np.unique(covers).tolist()
    }
    for row, column in np.argwhere(covers[::2] | covers[1::2]).tolist():
        upper, lower = (colours[cover] for cover in covers[2 * row : 2 * row + 2, column].tolist())
        if upper == lower:
            cell = " ", Style.parse(f"on {upper}")
        elif upper and lower:
            cell = "▀", Style.parse(f"{upper} on {lower}")
        else:
            cell = "▀" if upper else "▄", Style.parse(upper or lower)
        grid.set(area.left + column, area.top + row, *cell)


def _mixed(grid: Grid, colours: list[int]) -> str:
    tints = [grid.look.tint(colour, TINT) for colour in colours]
    if len(tints) < 2 or not grid.look.truecolour:
        return tints[-1] if tints else ""
    parts = zip(*(bytes.fromhex(tint[1:]) for tint in tints), strict=True)
    return "#" + bytes(sum(part) // len(tints) for part in parts).hex()
