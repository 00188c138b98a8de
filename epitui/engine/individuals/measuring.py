"""What is read from a finished outbreak, in time proportional to its size."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epitui.arrays import Floats
from epitui.engine.individuals.outputs import TOP
from epitui.engine.individuals.spread import (
    COURSE,
    IMMUNE,
    ONSET,
    PERIOD,
    REACHED,
    UNREACHED,
    Indices,
    Room,
)
from epitui.engine.jit.helpers import routine
from epitui.engine.jit.primitives import Pointer, pointer
from epitui.engine.numerics import sample_row, sort


class Cases(NamedTuple):
    """A thread's arrays. Between outbreaks, `secondary` and `by_secondary` are all 0."""

    infected_at: Floats  # these three are in the order of `Room.reached`
    onsets: Floats
    ends: Floats
    secondary: Indices  # by person
    by_secondary: Indices
    rises: Indices  # by interval of time
    falls: Indices


@routine
def collect(room: Room, cases: Cases) -> tuple[int, float]:
    """Leaves only the cases in `reached`, and clears the states. Returns size and duration."""
    reached = pointer(room.reached)
    courses = pointer(room.courses)
    size = 0
    duration = 0.0
    for place in range(room.counts[REACHED]):
        person = reached[place]
        pointer(room.states)[person] = UNREACHED
        time = pointer(room.infected_at)[person]
        if time != IMMUNE:
            onset = courses[COURSE * person + ONSET]
            end = onset + courses[COURSE * person + PERIOD]
            reached[size] = person
            pointer(cases.infected_at)[size] = time
            pointer(cases.onsets)[size] = onset
            pointer(cases.ends)[size] = end
            duration = max(duration, end)
            size += 1
    return size, duration


@routine
def count_secondary(room: Room, cases: Cases, first_cases: int, size: int, sums: Pointer) -> float:
    """Adds the cases to `sums`, by how many each infected. Returns the top fifth's share."""
    reached = pointer(room.reached)
    secondary = pointer(cases.secondary)
    by_secondary = pointer(cases.by_secondary)
    for place in range(first_cases, size):
        secondary[pointer(room.infectors)[reached[place]]] += 1
    most = 0
    for place in range(size):
        count = secondary[reached[place]]
        secondary[reached[place]] = 0
        by_secondary[count] += 1
        most = max(most, count)
    left = size / TOP
    caused = 0.0
    for count in range(most, -1, -1):
        taken = min(left, by_secondary[count])
        caused += taken * count
        left -= taken
        sums[count] += by_secondary[count]
        by_secondary[count] = 0
    return caused / (size - first_cases) if size > first_cases else math.nan


@routine
def _sort_between(times: Pointer, size: int, per_time: float, first: int, last: int) -> int:
    """Keeps the times of these intervals alone. Returns their number."""
    kept = 0
    for place in range(size):
        time = times[place]
        times[kept] = time
        interval = int(time * per_time)
        kept += (interval >= first) & (interval <= last)
    sort(times, kept)
    return kept


@routine
def find_peak(cases: Cases, size: int, duration: float) -> tuple[int, float]:
    """The most who are infected at once, and when. It spoils the cases' times.

    Counts in short intervals bound the peak, so that only the events near it have to be sorted.
    """
    infected_at = pointer(cases.infected_at)
    ends = pointer(cases.ends)
    rises = pointer(cases.rises)
    falls = pointer(cases.falls)
    intervals = size // 4 + 1
    per_time = intervals / max(duration, 1e-280)
    for interval in range(intervals + 1):
        rises[interval] = 0
        falls[interval] = 0
    for place in range(size):
        rises[int(infected_at[place] * per_time)] += 1
        falls[int(ends[place] * per_time)] += 1
    level = 0
    least = 1
    for interval in range(intervals + 1):
        level += rises[interval] - falls[interval]
        least = max(least, level)
    first = -1
    last = 0
    before = 0
    for interval in range(intervals + 1):
        if level + rises[interval] >= least:
            last = interval
            if first < 0:
                first = interval
                before = level
        level += rises[interval] - falls[interval]
    infections = _sort_between(infected_at, size, per_time, first, last)
    recoveries = _sort_between(ends, size, per_time, first, last)
    peak = 0
    peak_time = 0.0
    ended = 0
    for place in range(infections):
        while ended < recoveries and ends[ended] < infected_at[place]:
            ended += 1
        if before + place + 1 - ended > peak:
            peak = before + place + 1 - ended
            peak_time = infected_at[place]
    return peak, peak_time


@routine
def draw_curve(
    cases: Cases, size: int, duration: float, per_time: float, curve: NDArray[np.int32]
) -> int:
    """How many have been infected, infectious and recovered by each row. Returns the rows."""
    last = min(sample_row(duration * per_time), len(curve) - 1)
    cells = pointer(curve)
    for cell in range(3 * last + 3):
        cells[cell] = 0
    for place in range(size):
        cells[3 * min(sample_row(pointer(cases.infected_at)[place] * per_time), last)] += 1
        cells[3 * min(sample_row(pointer(cases.onsets)[place] * per_time), last) + 1] += 1
        cells[3 * min(sample_row(pointer(cases.ends)[place] * per_time), last) + 2] += 1
    for cell in range(3, 3 * last + 3):
        cells[cell] += cells[cell - 3]
    return last + 1
