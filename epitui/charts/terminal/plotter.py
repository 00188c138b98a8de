"""Only this module calls plotext, which draws the curves within a chart's axes.

plotext 6.1 aborts the whole process on a NaN, or on a value far outside its limits. So it is only
ever given finite places between 0 and 1, thinned to the width of the canvas.
"""

import re
import threading
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import plotext

from epitui.arrays import Floats

_COLOUR = re.compile(r"\x1b\[(?:38;5;(\d+)|[\d;]*)m")
_ONE_FIGURE = threading.Lock()  # plotext has one global figure
_EDGE = 1e-4


@dataclass(frozen=True, eq=False)
class Stroke:
    """Places, of which any may be NaN or outside [0, 1]. `ink` comes back with each cell."""

    x: Floats
    y: Floats
    marker: str  # "braille", "hd" (blocks) or a character
    ink: int
    joined: bool = True


def _inside_pieces(x: Floats, y: Floats) -> Iterator[Floats]:
    """The unbroken parts of a line that lie in the unit square, cut at its edges."""
    points = np.column_stack([x, y])
    points[~np.isfinite(points)] = np.nan
    within = (np.abs(points - 0.5) <= 0.5 + 1e-9).all(axis=1)
    if within.all():
        yield points
        return
    starts = points[:-1]
    moves = np.diff(points, axis=0)
    with np.errstate(all="ignore"):
        moves = np.where(moves == 0, 1e-30, moves)
        near = (-1e-9 - starts) / moves
        far = (1 + 1e-9 - starts) / moves
        enter = np.maximum(np.minimum(near, far).max(axis=1), 0)
        leave = np.minimum(np.maximum(near, far).min(axis=1), 1)
    seen = np.flatnonzero(enter <= leave)
    for run in np.split(seen, np.flatnonzero((np.diff(seen) > 1) | (leave[seen[:-1]] < 1)) + 1):
        if len(run):
            first = starts[run[0]] + enter[run[0]] * moves[run[0]]
            yield np.vstack([first, starts[run] + leave[run, None] * moves[run]])
    yield from points[within & ~np.isin(np.arange(len(points)), [seen, seen + 1]), None]


def _thinned(points: Floats, columns: int) -> Floats:
    """Of each stretch within one column, the lowest and the highest point."""
    if len(points) <= columns:
        return points
    stretch = np.cumsum(np.diff((points[:, 0] * columns).astype(int), prepend=-1) != 0)
    order = np.lexsort((points[:, 1], stretch))
    firsts = np.flatnonzero(np.diff(stretch, prepend=-1))
    extremes = order[firsts], order[np.append(firsts[1:], len(order)) - 1]
    return points[np.unique(np.concatenate([*extremes, [0, len(points) - 1]]))]


def _without_straights(points: Floats, rows: int) -> Floats:
    """Level stretches need only their ends; each point costs plotext time."""
    levels = np.floor(points[:, 1] * rows * 4)
    inner = (levels[1:-1] == levels[:-2]) & (levels[1:-1] == levels[2:])
    forward = np.diff(points[:, 0]) >= 0
    keep = np.ones(len(points), bool)
    keep[1:-1] = ~(inner & forward[1:] & forward[:-1])
    return points[keep]


def _prepared(stroke: Stroke, columns: int, rows: int) -> Iterator[Floats]:
    if stroke.joined:
        for piece in _inside_pieces(stroke.x, stroke.y):
            yield _without_straights(_thinned(piece, columns), rows)
        return
    points = np.column_stack([stroke.x, stroke.y])
    points = points[(np.abs(points - 0.5) <= 0.5 + 1e-9).all(axis=1)]
    dots = np.floor(points * [2 * columns, 4 * rows])
    yield points[np.unique(dots, axis=0, return_index=True)[1]]


def plot(strokes: list[Stroke], columns: int, rows: int) -> Iterator[tuple[int, int, str, int]]:
    """The column, row, character and ink of each cell that the strokes cover, later ones on top."""
    if columns < 2 or rows < 2:
        return
    with _ONE_FIGURE:
        plotext.terminal.limit(False, False)
        figure = plotext.figure
        figure.clear()
        figure.plot_size(columns, rows)
        figure.theme("colorless")
        figure.axes(False)
        for stroke in strokes:
            marker = plotext.marker(stroke.marker, plotext.pixel(stroke.ink))
            for points in _prepared(stroke, columns, rows):
                if len(points):
                    x, y = np.clip(points, _EDGE, 1 - _EDGE).T.tolist()
                    figure.draw(figure.signal(x, y, marker=marker).lines(stroke.joined))
        for side in "xy":
            figure.ruler(side).lim(0, 1).ticks([]).alignment(lim="edge")
        drawn = figure.build().string()
    for row, line in enumerate(drawn.splitlines()[:rows]):
        column = 0
        ink = 0
        parts = _COLOUR.split(line)
        for text, colour in zip(parts[::2], [None, *parts[1::2]], strict=True):
            ink = ink if colour is None else int(colour)
            if text.strip():
                yield from ((column + i, row, c, ink) for i, c in enumerate(text) if c != " ")
            column += len(text)
