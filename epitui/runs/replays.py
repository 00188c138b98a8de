"""One replicate run again in full detail, for playback. Its stream makes it the same outbreak."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from epitui.engine.outcomes import Batch
from epitui.runs.computing import new_records, simulator
from epitui.runs.plan import Point

_MOST_FRAMES = 400
_FRAME_NUMBERS = 25_000_000


@dataclass(frozen=True, eq=False)
class LatticeReplay:
    """Each array is side × side. Whoever is never infected has infinite times."""

    infected_at: NDArray[np.float64]
    recovered_at: NDArray[np.float64]
    p_infection: NDArray[np.float64]
    p_recovery: NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class PatchReplay:
    times: NDArray[np.float64]
    people: NDArray[np.float32]  # time × compartment × patch
    closed: NDArray[np.bool_]  # time × patch


def replay_lattice(point: Point, replicate: int, cancelled: NDArray[np.uint8]) -> LatticeReplay:
    batch = Batch(point.config.seed, point.number, replicate, 1, cancelled)
    return LatticeReplay(*simulator(point).run(batch, 0, whole=True).whole[:, 1:-1, 1:-1])


def replay_patches(
    point: Point, replicate: int, duration: float, cancelled: NDArray[np.uint8]
) -> PatchReplay:
    """The frames are those of the point's sample times that fall within `duration`, thinned."""
    assert point.population is not None
    numbers = point.population.network.patches * (len(point.compartments) + 1)
    frames = min(_MOST_FRAMES, max(_FRAME_NUMBERS // numbers, 3))
    times = point.sample_times[point.sample_times < duration]
    times = times[:: max(-(-len(times) // frames), 1)].copy()
    records = new_records(point, 1, 1, times, with_frames=True)
    simulator(point).run(Batch(point.config.seed, point.number, replicate, 1, cancelled), records)
    shown = records.frames[: records.lengths[0]]
    return PatchReplay(np.append(times, duration)[: len(shown)], shown[:, :-1], shown[:, -1] > 0)
