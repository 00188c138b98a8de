"""A gamma delay makes each report a weighted sum of the model's tallies at earlier times."""

import math

import numpy as np
from scipy import sparse, special

from epitui.arrays import Floats
from epitui.config.data import Delay

_LEFT_OUT = 1e-8  # the share of the delays that are longer than the reach
_MOST_CELLS_IN_A_PERIOD = 32
_MOST_CELLS_IN_REACH = 400


def _law(delay: Delay) -> tuple[float, float]:
    """Its shape and its scale."""
    return (delay.mean / delay.spread) ** 2, delay.spread**2 / delay.mean


def share_within(delay: Delay, times: Floats) -> Floats:
    shape, scale = _law(delay)
    return special.gammainc(shape, np.maximum(times, 0) / scale)


def reach_of(delay: Delay) -> float:
    shape, scale = _law(delay)
    return float(scale * special.gammainccinv(shape, _LEFT_OUT))


def grid_for(delay: Delay, edges: Floats, start: float, period: float) -> Floats:
    """The times at which the model is seen: the rows' `edges`, and enough before each."""
    reach = reach_of(delay)
    cell = max(min(delay.mean / 4, 1), period / _MOST_CELLS_IN_A_PERIOD)
    cell = max(cell, reach / _MOST_CELLS_IN_REACH)
    edges = np.unique(np.append(start, edges[edges > start]))
    gaps = np.diff(edges)
    cells = np.ceil(gaps / cell - 1e-9)
    needed = np.minimum(cells, np.ceil(reach * cells / gaps) + 2).astype(np.int64)
    backwards = np.arange(needed.sum()) - np.repeat(needed.cumsum() - needed, needed)
    within = np.repeat(edges[1:], needed) - backwards * np.repeat(gaps / cells, needed)
    return np.union1d(edges, within[backwards > 0].round(9))


def _integrals(delay: Delay, lags: Floats) -> tuple[Floats, Floats]:
    """Of the distribution function from 0 to each lag, once and twice."""
    shape, scale = _law(delay)
    own, places = np.unique(lags, return_inverse=True)
    first, second, third = (special.gammainc(shape + more, own / scale) for more in range(3))
    once = own * first - delay.mean * second
    twice = own * (once - delay.mean * second) + delay.mean * (delay.mean + scale) * third
    return once[places], twice[places] / 2


def reported_by(delay: Delay, grid: Floats, times: Floats) -> sparse.csr_array:
    """Time × grid: how a tally gives ∫ F(t − s) dC(s), with its first value.

    Within a cell, the events' rate is a line. Its slope comes from the cell before, so that no
    report needs a later time. The first cell has the second's, once that is over.
    """
    size = len(grid)
    ends = grid.searchsorted(times)
    firsts = np.minimum(np.maximum(grid.searchsorted(times - reach_of(delay)) - 1, 0), ends)
    counts = ends - firsts
    rows = np.repeat(np.arange(len(times)), counts)
    cells = np.arange(len(rows)) - np.repeat(counts.cumsum() - ends, counts)
    widths = np.diff(grid)
    (far, twice_far), (near, twice_near) = (
        _integrals(delay, times[rows] - grid[cells + side]) for side in (0, 1)
    )

    def by_cell(weights: Floats) -> sparse.csr_array:
        return sparse.csr_array((weights, (rows, cells)), shape=(len(times), size - 1))

    rates = sparse.diags_array([-1 / widths, 1 / widths], offsets=[0, 1], shape=(size - 1, size))
    apart = 2 / (widths[1:] + widths[:-1])
    moments = twice_far - twice_near - widths[cells] / 2 * (far + near)
    weights = by_cell(far - near)
    if len(apart):
        rises = sparse.diags_array([-apart, apart], offsets=[0, 1], shape=(size - 2, size - 1))
        own_rises = picking(np.maximum(np.arange(size - 1) - 1, 0), size - 2) @ rises
        weights += by_cell(moments * (ends[rows] > 1)) @ own_rises
    return picking(firsts, size) + weights @ rates


def picking(places: np.ndarray, size: int) -> sparse.csr_array:
    """Each row takes one place."""
    rows = len(places)
    return sparse.csr_array((np.ones(rows), places, np.arange(rows + 1)), shape=(rows, size))


def weights_needed(delay: Delay, rows: int, period: float) -> float:
    return rows * min(rows, math.ceil(reach_of(delay) / period))
