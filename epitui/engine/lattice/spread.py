"""Finds when each site is infected, without stepping through time.

A person is infectious for a geometric time, and reaches a neighbour after a geometric delay if that
falls within it. Infection times are then shortest paths, which a bucket queue finds in time
proportional to the outbreak. Only the earlier infected end of a bond ever uses it, so one
exponential draw serves both directions.

The arrays have a border one site wide, and are drawn only within a square that grows with the
outbreak.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epitui.engine.compiling import inline, routine
from epitui.engine.lattice.draws import Density, draw_exponentials, draw_illnesses, draw_patience
from epitui.engine.primitives import Pointer, choose, floor, is_set, pointer
from epitui.engine.streams import hashed

BUCKETS = 512  # then one for later events, and one for pushes that are not wanted
_LATER, _UNWANTED = BUCKETS, BUCKETS + 1
_FIRST_REACH = 4
PADDING = 32  # rows are drawn in whole vectors
DONE, QUEUE_FULL, CANCELLED = range(3)
INFECTION_KEY, RECOVERY_KEY, _ILLNESS_KEY, _RIGHT_KEY, _DOWN_KEY = range(1, 6)


class Rules(NamedTuple):
    side: int
    periodic: bool
    by_infector: bool
    fixed_traits: bool
    infection: Density
    recovery: Density
    bucket_width: float  # a power of two, well below the usual delay


class Sites(NamedTuple):
    rings: NDArray[np.int16]  # the larger of a site's two distances from the centre
    infected_at: NDArray[np.float64]
    spread_at: NDArray[np.float64]  # the infection time that the neighbours last heard of
    illness: NDArray[np.float64]
    patience: NDArray[np.float64]
    right: NDArray[np.float64]  # the bonds' exponential draws
    down: NDArray[np.float64]
    heads: NDArray[np.int32]  # each bucket is a linked list of entries; entry 0 ends it
    entry_sites: NDArray[np.int32]
    entry_links: NDArray[np.int32]
    due: NDArray[np.int32]


@inline
def bounds(side: int, reach: int) -> tuple[int, int]:
    """The rows, and columns, of the square within `reach` of the centre."""
    centre = side // 2 + 1
    return max(centre - reach, 1), min(centre + reach, side) + 1


@routine
def _draw(rules: Rules, sites: Sites, key: int, traits_key: int, first: int, count: int) -> None:
    end = first + (count + PADDING - 1) // PADDING * PADDING
    patience, illness = pointer(sites.patience), pointer(sites.illness)
    draw_patience(rules.infection, hashed(traits_key, INFECTION_KEY), first, end, patience)
    draw_patience(rules.recovery, hashed(traits_key, RECOVERY_KEY), first, end, illness)
    draw_illnesses(hashed(key, _ILLNESS_KEY), first, end, illness)
    draw_exponentials(hashed(key, _RIGHT_KEY), first, end, pointer(sites.right))
    draw_exponentials(hashed(key, _DOWN_KEY), first, end, pointer(sites.down))


@routine
def _widen(rules: Rules, sites: Sites, key: int, traits_key: int, old: int) -> int:
    """Grow the square from reach `old`, or from nothing if that is negative. Returns its reach."""
    side, stride = rules.side, rules.side + 2
    reach = max(3 * old, _FIRST_REACH)
    if 4 * reach > side:
        reach = side
    low, high = bounds(side, reach)
    if reach == side:
        _draw(rules, sites, key, traits_key, stride, side * stride)
    old_low, old_high = bounds(side, old)
    infected_at, spread_at = pointer(sites.infected_at), pointer(sites.spread_at)
    for row in range(low, high):
        if reach < side:
            _draw(rules, sites, key, traits_key, row * stride + low, high - low)
        left, right = (old_low, old_high) if old_low <= row < old_high else (high, high)
        for site in range(row * stride + low, row * stride + left):
            infected_at[site] = spread_at[site] = math.inf
        for site in range(row * stride + right, row * stride + high):
            infected_at[site] = spread_at[site] = math.inf
    return reach


@inline
def _push(sites: Sites, entry: int, site: int, bucket: int) -> None:
    heads = pointer(sites.heads)
    pointer(sites.entry_sites)[entry] = site
    pointer(sites.entry_links)[entry] = heads[bucket]
    heads[bucket] = entry


@inline
def _bucket(time: float, origin: float, per_step: float) -> int:
    position = (time - origin) * per_step
    return int(choose(position < _LATER, position, float(_LATER)))


@inline
def _contact(
    sites: Sites,
    entry: int,
    neighbour: int,
    failures: float,
    time: float,
    illness: float,
    origin: float,
    per_step: float,
) -> int:
    """Infect the neighbour after these failed steps, if that is in time. Returns the next entry."""
    infected_at = pointer(sites.infected_at)
    arrival, known = time + 1 + floor(failures), infected_at[neighbour]
    is_sooner = (failures < illness) & (arrival < known)
    infected_at[neighbour] = choose(is_sooner, arrival, known)
    _push(sites, entry, neighbour, choose(is_sooner, _bucket(arrival, origin, per_step), _UNWANTED))
    return entry + is_sooner


@inline
def _neighbours(rules: Rules, site: int, may_wrap: bool) -> tuple[int, int, int, int]:
    side, stride = rules.side, rules.side + 2
    left, right, up, down = site - 1, site + 1, site - stride, site + stride
    if may_wrap:
        row, column = divmod(site, stride)
        left += side * (column == 1)
        right -= side * (column == side)
        up += side * stride * (row == 1)
        down -= side * stride * (row == side)
    return left, right, up, down


@inline
def _take_due(sites: Sites, bucket: int) -> int:
    """Empty a bucket into `due`, less the sites that a sooner infection has overtaken."""
    infected_at, spread_at = pointer(sites.infected_at), pointer(sites.spread_at)
    due, count = pointer(sites.due), 0
    entry, sites.heads[bucket] = sites.heads[bucket], 0
    while entry != 0:
        site = pointer(sites.entry_sites)[entry]
        due[count] = site
        count += infected_at[site] < spread_at[site]
        spread_at[site] = infected_at[site]
        entry = pointer(sites.entry_links)[entry]
    return count


@routine
def _bring_forward(sites: Sites, per_step: float) -> float:
    """Share out the later events among the buckets. Returns the first bucket's new time."""
    origin, entry = math.inf, sites.heads[_LATER]
    while entry != 0:
        site = sites.entry_sites[entry]
        if sites.infected_at[site] < sites.spread_at[site]:
            origin = min(origin, sites.infected_at[site])
        entry = sites.entry_links[entry]
    entry, sites.heads[_LATER] = sites.heads[_LATER], 0
    while entry != 0:
        site, following = sites.entry_sites[entry], sites.entry_links[entry]
        if sites.infected_at[site] < sites.spread_at[site]:
            _push(sites, entry, site, _bucket(sites.infected_at[site], origin, per_step))
        entry = following
    return origin


@routine
def spread(
    rules: Rules, sites: Sites, key: int, traits_key: int, width: float, cancelled: Pointer
) -> tuple[int, int]:
    """Fills `infected_at` within a square. Returns how it went, and the square's reach.

    A bucket wider than one step may hold a site and its infector; the site then spreads again from
    its corrected time. The answer is the same for any width.
    """
    centre = (rules.side // 2 + 1) * (rules.side + 3)
    edge = (rules.side - 1) // 2 if rules.periodic else rules.side
    rings, due, patience = pointer(sites.rings), pointer(sites.due), pointer(sites.patience)
    rightward, downward = pointer(sites.right), pointer(sites.down)
    for bucket in range(len(sites.heads)):
        sites.heads[bucket] = 0
    reach = _widen(rules, sites, key, traits_key, -1)
    sites.infected_at[centre] = 0.0
    _push(sites, 1, centre, 0)
    entry, origin, per_step = 2, 0.0, 1 / width
    while origin < math.inf:
        for bucket in range(BUCKETS):
            while sites.heads[bucket] != 0:
                count = _take_due(sites, bucket)
                if is_set(cancelled):
                    return CANCELLED, reach
                if entry + 4 * count >= len(sites.entry_sites):
                    return QUEUE_FULL, reach
                for place in range(count):
                    site = due[place]
                    if rings[site] >= reach:
                        reach = _widen(rules, sites, key, traits_key, reach)
                    left, right, up, down = _neighbours(rules, site, rings[site] >= edge)
                    time, illness = pointer(sites.infected_at)[site], pointer(sites.illness)[site]
                    for neighbour, bond in (
                        (left, rightward[left]),
                        (right, rightward[site]),
                        (up, downward[up]),
                        (down, downward[site]),
                    ):
                        failures = bond * patience[site if rules.by_infector else neighbour]
                        entry = _contact(
                            sites, entry, neighbour, failures, time, illness, origin, per_step
                        )
        origin = _bring_forward(sites, per_step)
    return DONE, reach
