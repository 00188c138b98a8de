"""One outbreak in full detail, in the shapes that a map can show."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epitui.arrays import Floats, Ints, Mask
from epitui.patches.network import Network, Population

MAP_LAYERS = ("state", "arrival")  # every replay has these


class SiteTrait(NamedTuple):
    symbol: str
    meaning: str
    values: Floats


@dataclass(frozen=True, eq=False)
class SiteReplay:
    """One person on each site of a square. Whoever is never infected has infinite times."""

    infected_at: Floats
    recovered_at: Floats
    traits: Mapping[str, SiteTrait]  # by the name of the layer that shows each


@dataclass(frozen=True, eq=False)
class PatchReplay:
    population: Population
    times: Floats
    people: NDArray[np.float32]  # time × compartment × patch
    closed: Mask  # time × patch
    infected: Mask  # by compartment


@dataclass(frozen=True, eq=False)
class PeopleReplay:
    """One person on each node of a network. Whoever is never infected has infinite times."""

    network: Network
    infected_at: Floats
    infectious_at: Floats
    recovered_at: Floats
    infectors: Ints  # −1 for a first case, and for whoever is never infected
    is_immune: Mask
    infectiousness: Floats
    susceptibility: Floats


Replay = SiteReplay | PatchReplay | PeopleReplay
