"""Runs lattice replicates, and gives one outbreak whole for playback."""

import math
import threading
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epitui.arrays import Floats, Ints
from epitui.config.lattice import LatticeConfig
from epitui.engine.jit.helpers import inline, routine
from epitui.engine.jit.kernels import Kernel
from epitui.engine.jit.primitives import pointer
from epitui.engine.lattice import measuring
from epitui.engine.lattice import spread as spreading
from epitui.engine.lattice.buckets import new_queue
from epitui.engine.lattice.densities import LANES, Density, density_of, draw_traits
from epitui.engine.lattice.measuring import Passages, Tallies
from epitui.engine.lattice.outputs import timed_sizes
from epitui.engine.lattice.spread import LISTED, PADDING, Rules, Sites, bounds, spread
from epitui.engine.protocol import Batch
from epitui.engine.random.streams import hashed, replicate_key
from epitui.engine.row_times import LATTICE_HORIZON, sample_times
from epitui.models.traits import traits_of

SIZE, RADIUS, DURATION, PEAK, PEAK_TIME = range(5)
_KEPT_ROOM_SITES = 300_000  # a thread keeps its arrays between units up to this size


class LatticeRecords(NamedTuple):
    outcomes: Floats  # replicate × column
    curves: NDArray[np.int32]  # kept replicate × time × (S, I, R)
    lengths: Ints
    passages: Passages
    whole: Floats  # the first replicate's infection, recovery, P_I, P_R by site


@lru_cache(maxsize=2)
def _rings(side: int) -> NDArray[np.int16]:
    distances = np.abs(np.arange(side + 2) - (side // 2 + 1)).astype(np.int16)
    return np.maximum.outer(distances, distances).ravel()


_rooms = threading.local()


def _room(side: int) -> tuple[Sites, Tallies]:
    """But for `rings`, memory is only touched, and so only taken, about the outbreak."""
    if getattr(_rooms, "side", None) == side:
        return _rooms.arrays
    people = side * side
    length = (side + 2) ** 2 + PADDING
    # Zeros, so that nothing infects the border.
    infected_at, illness, patience = np.zeros((3, length))
    due, contacts, picks = np.zeros((3, LISTED), np.int64)
    queue = new_queue(3 * people)  # with one-step buckets each bond is pushed once at most
    bins = max(people // 4 + 66, len(sample_times(1.0, LATTICE_HORIZON)) + 2)
    arrays = (
        Sites(
            _rings(side),
            infected_at,
            illness,
            patience,
            queue,
            due,
            contacts,
            picks,
            np.zeros(LISTED),
        ),
        # The search's arrays have served by the time that these are filled.
        Tallies(
            onsets=patience,
            ends=illness,
            infections=np.empty(bins, np.int32),
            recoveries=np.empty(bins, np.int32),
            first_by_radius=np.empty(side + 1),
            bins=queue.pool,
        ),
    )
    if people <= _KEPT_ROOM_SITES:
        _rooms.side = side
        _rooms.arrays = arrays
    return arrays


class Lattice:
    def __init__(self, config: LatticeConfig) -> None:
        settings = config.population
        infection, recovery = traits_of(config.parameters)
        usual_delay = 1 / max(infection.mean() + recovery.mean(), 1e-300)
        self._rules = Rules(
            settings.side,
            settings.boundary == "periodic",
            settings.infection == "infector",
            settings.traits == "fixed",
            density_of(infection),
            density_of(recovery),
            2.0 ** max(math.floor(math.log2(usual_delay / 2)), 0),
        )

    def run(self, batch: Batch, kept: int, whole: bool = False) -> LatticeRecords:
        """The first `kept` replicates keep their curves."""
        side = self._rules.side
        sizes = timed_sizes(side * side)
        records = LatticeRecords(
            np.zeros((batch.replicates, 5)),
            np.empty((kept, len(sample_times(1.0, LATTICE_HORIZON)), 3), np.int32),
            np.zeros(kept, np.int64),
            Passages(sizes, np.zeros((2, len(sizes))), np.zeros((2, side // 2 * 2 + 1))),
            np.full((4, side + 2, side + 2) if whole else (0, 0, 0), np.inf),
        )
        _run_batch(self._rules, *_room(side), batch, records)
        return records


@routine
def _copy_traits(density: Density, key: int, sites: Sites, traits: Floats) -> None:
    drawn = pointer(sites.drawn)
    for first in range(0, traits.size, LANES):
        for lane in range(LANES):
            sites.due[lane] = first + lane
            drawn[lane] = density.mode
        if len(density.cells):
            draw_traits(density, key, pointer(sites.due), LANES, drawn, pointer(sites.picks))
        for lane in range(min(LANES, traits.size - first)):
            pointer(traits)[first + lane] = drawn[lane]


@inline
def _copy_whole(rules: Rules, sites: Sites, reach: int, traits_key: int, whole: Floats) -> None:
    stride = rules.side + 2
    low, high = bounds(rules.side, reach)
    for row in range(low, high):
        for column in range(low, high):
            time = sites.infected_at[row * stride + column]
            whole[0, row, column] = time
            whole[1, row, column] = time + sites.illness[row * stride + column]
    _copy_traits(rules.infection, hashed(traits_key, spreading.INFECTION_KEY), sites, whole[2])
    _copy_traits(rules.recovery, hashed(traits_key, spreading.RECOVERY_KEY), sites, whole[3])


@Kernel
def _run_batch(
    rules: Rules, sites: Sites, tallies: Tallies, batch: Batch, records: LatticeRecords
) -> None:
    for index in range(batch.replicates):
        key = replicate_key(batch.seed, batch.point, batch.first + index)
        traits_key = hashed(batch.seed, 2) if rules.fixed_traits else key
        status = spreading.QUEUE_FULL
        width = rules.bucket_width
        while status == spreading.QUEUE_FULL:
            status, reach = spread(rules, sites, key, traits_key, width, pointer(batch.cancelled))
            width = max(width / 16, 1.0)
        if status == spreading.CANCELLED:
            return
        if index == 0 and len(records.whole):
            _copy_whole(rules, sites, reach, traits_key, records.whole)
        outcome = records.outcomes[index]
        size, radius = measuring.collect(rules, sites, reach, tallies, records.passages)
        outcome[RADIUS] = radius
        outcome[SIZE] = size
        outcome[DURATION] = measuring.latest(pointer(tallies.ends), size)
        if index < len(records.curves):
            records.lengths[index] = measuring.draw_curve(
                rules.side**2, size, outcome[DURATION], tallies, records.curves[index]
            )
        outcome[PEAK], outcome[PEAK_TIME] = measuring.time_course(size, tallies, records.passages)
