"""A kernel's clock, which counts from the start of the run, and what is due on it."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epitui.config.compartments import CompartmentConfig
from epitui.config.schedule import Event
from epitui.outputs.sample import Floats
from epitui.patches.network import Network
from epitui.populations.building import find_patch
from epitui.populations.strata import Strata

BY_COUNT = -1.0  # in place of a share


def rounded(times: Any) -> Any:
    """So that 0.1 + 0.2 is the 0.3 that a user would type, and happens with it."""
    sizes = np.abs(np.where(np.isfinite(times), times, 0.0))
    scale = 10.0 ** np.maximum(12 - np.ceil(np.log10(np.maximum(sizes, 1e-3))), 0)
    return np.round(times * scale) / scale


def elapsed(config: CompartmentConfig, times: Any) -> Any:
    start = config.start.time
    return rounded(times - start) if start else times


@lru_cache(maxsize=8)
def even_times(start: float, interval: float, count: int) -> Floats:
    return rounded(start + interval * np.arange(count))


class Events(NamedTuple):
    """As a source or a target, the number of compartments stands for outside."""

    times: Floats  # of each occurrence, in order, and then an infinite one
    which: NDArray[np.int64]  # each occurrence's event
    moves: NDArray[np.int64]  # event × (source, target, 1 if that is an infection)
    amounts: Floats  # event × (share or BY_COUNT, count)
    first_patches: NDArray[np.int64]  # where each event's begin in `patches`; none stands for all
    patches: NDArray[np.int64]
    groups: NDArray[np.bool_]  # event × group


def events_of(config: CompartmentConfig, strata: Strata) -> Events:
    table = config.table
    span = config.start.time, config.stop.max_time
    return _events(tuple(config.events), span, (*table.compartments,), (*table.infected,), strata)


@lru_cache(maxsize=8)
def _events(
    events: tuple[Event, ...],
    span: tuple[float, float],
    names: tuple[str, ...],
    infected: tuple[str, ...],
    strata: Strata,
) -> Events:
    network = strata.population.network
    groups = [strata.chosen(each.group, f"events.{at}.group") for at, each in enumerate(events)]
    repeats = [each.repeats_within(*span) for each in events]
    by_event = [
        each.time + np.arange(ks.start, ks.stop) * (each.every or 0.0)
        for each, ks in zip(events, repeats, strict=True)
    ]
    times = np.maximum(rounded(np.concatenate([*by_event, []]) - span[0]), 0)
    order = np.argsort(times, kind="stable")
    places = [*names, None]
    moves = [
        (
            places.index(each.source),
            places.index(each.target),
            each.target in infected and each.source not in infected,
        )
        for each in events
    ]
    amounts = [(BY_COUNT if each.share is None else each.share, each.count or 0) for each in events]
    patches = [_patches(each, f"events.{at}.patch", network) for at, each in enumerate(events)]
    return Events(
        times=np.append(times[order], np.inf),
        which=np.repeat(np.arange(len(events)), np.array(list(map(len, by_event)), int))[order],
        moves=np.array(moves, np.int64).reshape(-1, 3),
        amounts=np.array(amounts, float).reshape(-1, 2),
        first_patches=np.cumsum([0, *map(len, patches)]),
        patches=np.array([patch for listed in patches for patch in listed], np.int64),
        groups=np.array(groups, bool).reshape(-1, strata.groups),
    )


def _patches(event: Event, where: str, network: Network) -> Sequence[int]:
    labels = [event.patch] if isinstance(event.patch, str) else event.patch or []
    return [find_patch(network, label, where) for label in labels]
