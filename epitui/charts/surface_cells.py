"""Where a surface's cells lie, and what colours them, in the terminal and in images alike."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations

import numpy as np

from epitui.arrays import Floats, Ints
from epitui.charts.figures import Surface
from epitui.charts.scales import Scale

_NEIGHBOURS: list[tuple[tuple[slice, ...], ...]] = [
    *permutations([np.s_[:, 1:], np.s_[:, :-1]]),
    *permutations([np.s_[1:, :], np.s_[:-1, :]]),
]


@dataclass(frozen=True, eq=False)
class Cells:
    """Along one axis. Each reaches halfway to its neighbours' values, which rise."""

    centres: Floats
    log: bool

    @cached_property
    def edges(self) -> Floats:
        along = np.log10(self.centres) if self.log else self.centres
        gaps = np.diff(along)
        wide = gaps[gaps > 0] if gaps.any() else np.ones(1)  # a value may be swept twice
        edges = np.r_[along[0] - wide[0] / 2, along[:-1] + gaps / 2, along[-1] + wide[-1] / 2]
        return np.asarray(10**edges if self.log else edges)

    @cached_property
    def scale(self) -> Scale:
        return Scale(float(self.edges[0]), float(self.edges[-1]), self.log)

    @property
    def swept(self) -> Scale:
        """From the first value to the last."""
        return Scale(float(self.centres[0]), float(self.centres[-1]), self.log)

    def are_ticks(self, most: int) -> bool:
        """Whether the values are round enough, and far enough apart, to be the ticks themselves."""
        gaps = np.diff(self.scale.place(self.centres))
        is_spaced = len(self.centres) <= most and bool((gaps * most > 0.75).all())
        return is_spaced and all(math.isclose(float(f"{v:.2g}"), v) for v in self.centres)

    def value(self, cells: Floats | float) -> Floats:
        """At places that count cells, as a contour's do."""
        along = np.log10(self.centres) if self.log else self.centres
        between = np.interp(cells, np.arange(len(along)), along)
        return np.asarray(10**between if self.log else between)

    def place(self, cells: Floats | float) -> Floats:
        """Likewise, from 0 to 1 along the axis."""
        return np.nan_to_num(self.scale.place(self.value(cells)), nan=0.5)

    def at(self, places: Floats | float) -> Ints:
        """The cells that hold these places."""
        return np.asarray(np.searchsorted(self.scale.place(self.edges[1:-1]), places, "right"))


def cells_of(surface: Surface) -> tuple[Cells, Cells]:
    """Its columns and its rows."""
    return Cells(surface.xs, surface.x.log), Cells(surface.ys, surface.y.log)


def painted(surface: Surface) -> Floats:
    """The values, where a cell that is not computed yet borrows that of the nearest one that is."""
    if surface.pending is None or surface.pending.all():
        return surface.values
    # Not SciPy's distance transform, whose import would hold up the first picture by 0.2 s.
    values, empty = surface.values.copy(), surface.pending.copy()
    while empty.any():
        for to, of in _NEIGHBOURS:
            reached = empty[to] & ~empty[of]
            values[to][reached] = values[of][reached]
            empty[to][reached] = False
    return values
