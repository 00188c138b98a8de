"""Whether a person is immune in a replicate, found without drawing everybody.

Each person waits an exponential time at their own rate, and the first so many are immunised. The
last of those waits lies in a narrow band. Only a person within it makes the kernel draw them all.
"""

import math
from typing import NamedTuple

from epitui.arrays import Floats
from epitui.engine.jit.helpers import inline, routine
from epitui.engine.jit.primitives import Pointer, pointer
from epitui.engine.numerics import log, sort
from epitui.engine.random.streams import hashed, to_uniform


class Race(NamedTuple):
    winners: int
    waits: Floats  # each person's mean: 0 for those who are sure to be chosen, inf for never
    earliest: float  # the band
    latest: float


@inline
def _wait(race: Race, key: int, person: int) -> float:
    return -log(to_uniform(hashed(key, person))) * pointer(race.waits)[person]


@routine
def _last_wait(race: Race, key: int, scratch: Pointer) -> float:
    for person in range(len(race.waits)):
        scratch[person] = _wait(race, key, person)
    sooner = 0
    within = 0
    for person in range(len(race.waits)):
        wait = scratch[person]
        scratch[within] = wait
        sooner += wait <= race.earliest
        within += (wait > race.earliest) & (wait < race.latest)
    if not sooner < race.winners <= sooner + within:
        return race.earliest if sooner >= race.winners else race.latest
    sort(scratch, within)
    return scratch[race.winners - sooner - 1]


@inline
def is_immune(race: Race, key: int, person: int, last_wait: Pointer, scratch: Pointer) -> bool:
    """`last_wait` holds NaN until the replicate has needed it."""
    wait = _wait(race, key, person)
    if wait <= race.earliest or wait >= race.latest:
        return wait <= race.earliest
    if math.isnan(last_wait[0]):
        last_wait[0] = _last_wait(race, key, scratch)
    return wait <= last_wait[0]
