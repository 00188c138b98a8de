"""The lattice is drawn as a heatmap: whole, by merging sites, or zoomed in to single people."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rich.style import Style

from epitui.arrays import Ints
from epitui.charts.figures import INFECTIOUS, RECOVERED, SUSCEPTIBLE, SiteMap
from epitui.charts.scales import colour_scale
from epitui.charts.terminal.frame import (
    Area,
    colour_bar,
    draw_pixels,
    levels_of,
    write_legend,
)
from epitui.charts.terminal.grid import Grid, Span

STATE_NAMES = ("susceptible", "infectious", "recovered")
_LARGEST_SITE = 4  # pixels across


@dataclass(frozen=True)
class Magnified:
    """How a drawing came out."""

    sites_per_column: float
    is_closest: bool


def _edges(side: int, pixels: int, per_pixel: float, centre: int) -> Ints:
    """The first site of each pixel, then the end of the last."""
    count = max(min(pixels, round(side / per_pixel)), 1)
    span = min(int(np.ceil(count * per_pixel - 1e-9)), side)
    first = min(max(centre - span // 2, 0), side - span)
    starts = np.minimum(first + (np.arange(count) * per_pixel + 1e-9).astype(np.int64), side - 1)
    return np.append(starts, first + span)


def _block_sums(values: NDArray[Any], rows: Ints, columns: Ints) -> Any:
    """Pixels that share a site each get its value, as that is what reduceat does."""
    kind = float if values.dtype.kind == "f" else np.int32
    across = np.add.reduceat(values, columns[:-1] - columns[0], axis=1, dtype=kind)
    return np.add.reduceat(across, rows[:-1] - rows[0], axis=0)


def _merged_states(states: NDArray[np.int8], rows: Ints, columns: Ints) -> Ints:
    """A front stays visible however thin, while a few lingering cases do not hide the recovered."""
    susceptible, infectious, recovered = (
        _block_sums(states == state, rows, columns)
        for state in (SUSCEPTIBLE, INFECTIOUS, RECOVERED)
    )
    is_front = (infectious > 0) & (3 * infectious >= recovered)
    is_spent = (recovered > 0) & (3 * recovered >= susceptible)
    return np.where(is_front, INFECTIOUS, np.where(is_spent, RECOVERED, SUSCEPTIBLE))


def draw_sites(
    grid: Grid,
    sites: SiteMap,
    zoom: int = 0,
    cursor: tuple[int, int] | None = None,
    marked: bool = False,
) -> Magnified:
    """Each `zoom` doubles the size of a site. The view is centred on the cursor, an (x, y)."""
    look = grid.look
    side = len(sites.states)
    entries: list[list[Span]] = [
        [(character, Style.parse(colour)), (f" {name}", None)]
        for (character, colour), name in zip(look.states, STATE_NAMES, strict=True)
    ]
    if sites.values is not None:
        scale = colour_scale(sites.scale, sites.values)
        entries = [colour_bar(look.ramp, scale)]
    # On a fixed row count, so that the map keeps its size while the title's time grows.
    top = 2 if grid.width < 72 else 1
    write_legend(grid, sites.title.ljust(grid.width) if top == 2 else sites.title, entries, top)
    room = max(grid.width, 1), max(2 * (grid.height - top), 2)
    per_pixel = side / min(room)
    if zoom or per_pixel < 1:
        per_pixel = max(2.0 ** (np.ceil(np.log2(per_pixel)) - zoom), 1 / _LARGEST_SITE)
    x, y = cursor or (side // 2, side // 2)
    tall = 1 if look.has_pixels else 2
    columns = _edges(side, room[0], per_pixel, x)
    rows = _edges(side, room[1] // tall, tall * per_pixel, y)
    view = np.s_[rows[0] : rows[-1], columns[0] : columns[-1]]
    area = Area((grid.width - len(columns) + 1) // 2, top, len(columns) - 1, grid.height - top)
    if sites.values is None:
        draw_pixels(grid, area, _merged_states(sites.states[view], rows, columns), look.states)
    else:
        known = np.isfinite(sites.values[view])
        counts = _block_sums(known, rows, columns)
        sums = _block_sums(np.where(known, sites.values[view], 0.0), rows, columns)
        means = np.divide(sums, counts, out=np.full(sums.shape, np.nan), where=counts > 0)
        draw_pixels(grid, area, levels_of(grid, scale, means), [*look.ramp, look.nothing])
    if marked:
        column = area.left + _pixel_of(columns, x)
        row = top + _pixel_of(rows, y) * tall // 2
        grid.write(column, row, "SIR"[sites.states[y, x]], "cursor")
    return Magnified(per_pixel, per_pixel <= 1 / _LARGEST_SITE)


def _pixel_of(edges: Ints, site: int) -> int:
    first, end = np.searchsorted(edges[:-1], [site, site + 1])
    return max(int(first + end - 1) // 2, 0)
