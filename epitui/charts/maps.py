"""A map shows one outbreak in space, at a moment of its playback."""

import math
from concurrent.futures import CancelledError
from dataclasses import replace
from functools import lru_cache

import numpy as np

from epitui.arrays import Floats
from epitui.charts.figures import PERSON_STATES, Axis, PatchMap, Shown, SiteMap
from epitui.charts.network_layout import layout_of, plane_of
from epitui.charts.viewpoint import REPLAY_FLAG
from epitui.engine.protocol import new_flag
from epitui.engine.replays import PatchReplay, PeopleReplay, Replay, SiteReplay
from epitui.numerals import brief
from epitui.outputs.sample import is_major
from epitui.runs import computing
from epitui.runs.points import Point

_MOST_NAMED = 8
_MOST_EVEN_FRAMES = 3000
_TAIL_FRAMES = 40
_PEOPLE_FRAMES = 120
_PEOPLE_TAIL_FRAMES = 30


def shown_replicate(run: Shown, after: int = -1, major_only: bool = True) -> int | None:
    """The next finished replicate, round to the first again; a major outbreak if there is one."""
    sample = run.sample()
    numbers = sample.replicates
    if not len(numbers):
        return None
    major = numbers[is_major(run.engine, sample.outcomes["infections"])]
    candidates = major if major_only and len(major) else numbers
    return int(candidates[np.searchsorted(candidates, after, side="right") % len(candidates)])


_replaying = np.frombuffer(REPLAY_FLAG, np.uint8)


@lru_cache(maxsize=1)
def _replay(point: Point, replicate: int, duration: float) -> Replay:
    computing.warm_up(type(point.engine))
    _replaying[0] = 0
    found = computing.replay(point, replicate, duration, _replaying)
    if _replaying[0]:
        raise CancelledError
    return found


def replay_of(run: Shown, replicate: int) -> Replay:
    return _replay(run.where, replicate, outcome_of(run, replicate)["duration"])


def whole_replay_of(run: Shown, replicate: int) -> Replay:
    batch = run.where.batch(replicate, 1, new_flag())
    return run.engine.whole_replay(batch, outcome_of(run, replicate)["duration"])


def outcome_of(run: Shown, replicate: int) -> dict[str, float]:
    sample = run.sample()
    place = np.searchsorted(sample.replicates, replicate)
    return {name: float(values[place]) for name, values in sample.outcomes.items()}


def frame_times(run: Shown, replicate: int) -> Floats:
    replay = replay_of(run, replicate)
    if isinstance(replay, PeopleReplay):
        return _people_times(replay)
    return _site_times(replay) if isinstance(replay, SiteReplay) else replay.times


def nearest_time(run: Shown, replicate: int, time: float) -> float:
    """That can be drawn: people at any time within the outbreak, patches at their frames."""
    times = frame_times(run, replicate)
    time = min(time, float(times[-1]))
    if not isinstance(replay_of(run, replicate), PatchReplay):
        return time
    return float(times[np.abs(times - time).argmin()])


@lru_cache(maxsize=1)
def _site_times(replay: SiteReplay) -> Floats:
    """Even steps while the outbreak spreads, then ever longer ones while it lingers."""
    onsets = replay.infected_at[np.isfinite(replay.infected_at)]
    ends = replay.recovered_at[np.isfinite(replay.recovered_at)]
    last = max(onsets.max(), ends.max(initial=0))
    busy = max(min(math.ceil(1.1 * np.quantile(onsets, 0.99)) + 20, last), 1)
    even = np.arange(0, busy, math.ceil(busy / _MOST_EVEN_FRAMES), dtype=float)
    return np.unique(np.concatenate([even, np.geomspace(busy, max(last, 1), _TAIL_FRAMES).round()]))


def map_figure(run: Shown, replicate: int, time: float, layer: str) -> SiteMap | PatchMap:
    """`time` is one of `frame_times`."""
    replay = replay_of(run, replicate)
    if isinstance(replay, SiteReplay):
        return _site_map(replay, time, layer)
    outcome = outcome_of(run, replicate)
    if isinstance(replay, PeopleReplay):
        return people_map(replay, time, layer, int(outcome["first_case"]))
    return replace(_patch_map(replay, time, layer), first=int(outcome["first_patch"]))


def _site_map(replay: SiteReplay, time: float, layer: str) -> SiteMap:
    reached = replay.infected_at <= time
    states = reached.view(np.int8) + (replay.recovered_at <= time).view(np.int8)
    if layer == "arrival":
        onsets = replay.infected_at[np.isfinite(replay.infected_at)]
        scale = Axis("time of infection", low=0, high=max(float(np.quantile(onsets, 0.99)), 1))
        values = np.where(reached, replay.infected_at, np.nan)
        return SiteMap(f"Time of infection, by step {brief(time)}", states, values, scale)
    if layer == "state":
        return SiteMap(f"State at step {brief(time)}", states)
    symbol, meaning, values = replay.traits[layer]
    scale = Axis(symbol, low=0, high=float(values.max()) or 1.0)
    return SiteMap(f"{symbol}, {meaning}", states, values, scale, has_time=False)


@lru_cache(maxsize=2)
def _prevalence(replay: PatchReplay) -> tuple[Floats, Floats, float]:
    """The infected share by time and patch, each patch's arrival time, and the share's top."""
    infected = replay.people[:, replay.infected].sum(axis=1)
    shares = infected / np.maximum(replay.people.sum(axis=1), 1e-30)
    has_case = infected >= 0.999
    arrivals = np.where(has_case.any(axis=0), replay.times[has_case.argmax(axis=0)], np.nan)
    return shares, arrivals, float(np.quantile(shares.max(axis=0), 0.95)) or float(shares.max())


def _patch_map(replay: PatchReplay, time: float, layer: str) -> PatchMap:
    network = replay.population.network
    frame = min(int(np.searchsorted(replay.times, time)), len(replay.times) - 1)
    labels, positions, links, remark = layout_of(network)
    shares, arrivals, top = _prevalence(replay)
    if layer == "arrival":
        values = np.where(arrivals <= time, arrivals, np.nan)
        scale = Axis("arrival time", low=0, high=float(np.nanmax(arrivals, initial=1.0)))
        title = f"Arrival, by time {brief(time)}"
    else:
        has_case = replay.people[frame, replay.infected].sum(axis=0) >= 0.999
        values = np.where(has_case | (shares[frame] > 1e-3 * top), shares[frame], np.nan)
        scale = Axis("infected share", low=0, high=top)
        title = f"Prevalence at time {brief(time)}"
    largest = np.argsort(-replay.population.sizes, kind="stable")[:_MOST_NAMED].tolist()
    has_names = network.positions is not None or not labels[0].isdecimal()
    return PatchMap(
        title + remark,
        labels,
        positions,
        links,
        values,
        replay.closed[frame],
        scale,
        *plane_of(network),
        stretches=network.positions is None,
        largest=tuple(largest if has_names else ()),
    )


@lru_cache(maxsize=1)
def _people_times(replay: PeopleReplay) -> Floats:
    """Most of them while the outbreak spreads, and a few while its last cases recover."""
    is_case = np.isfinite(replay.infected_at)
    busy = np.quantile(replay.infected_at[is_case], 0.99)
    tail = np.linspace(busy, replay.recovered_at[is_case].max(), _PEOPLE_TAIL_FRAMES)
    return np.unique(np.append(np.linspace(0, busy, _PEOPLE_FRAMES), tail))


def _person_states(replay: PeopleReplay, time: float, who: int | slice = slice(None)) -> Floats:
    holds = {
        "immunised": replay.is_immune[who],
        "recovered": replay.recovered_at[who] <= time,
        "infectious": replay.infectious_at[who] <= time,
        "exposed": replay.infected_at[who] <= time,
    }
    return np.select(list(holds.values()), list(map(PERSON_STATES.index, holds)), np.nan)


def people_map(replay: PeopleReplay, time: float, layer: str, first: int) -> PatchMap:
    network = replay.network
    labels, positions, links, remark = layout_of(network, of_people=True)
    is_reached = replay.infected_at <= time
    if not remark:  # the network's own links would hide those that the infection took
        cases = np.flatnonzero(is_reached & (replay.infectors >= 0))
        cases = cases[np.argsort(-replay.infected_at[cases])]
        links = replay.infectors[cases], cases
        remark = "; lines: infections"
    if layer == "arrival":
        values = np.where(is_reached, replay.infected_at, np.nan)
        last = replay.infected_at[np.isfinite(replay.infected_at)].max()
        scale = Axis("time of infection", low=0, high=float(last) or 1.0)
        title = f"Time of infection, by time {brief(time)}"
    else:
        values = _person_states(replay, time)
        scale = Axis("state", names=PERSON_STATES)
        title = f"State at time {brief(time)}"
    return PatchMap(
        title + remark,
        labels,
        positions,
        links,
        values,
        np.zeros(network.patches, bool),
        scale,
        *plane_of(network),
        stretches=network.positions is None,
        first=first,
        node="person",
    )


def person_text(replay: PeopleReplay, person: int, time: float) -> str:
    network = replay.network
    state = float(_person_states(replay, time, person))
    text = f"{network.titles[person]}: "
    text += "susceptible" if np.isnan(state) else PERSON_STATES[int(state)]
    if replay.infected_at[person] > time:
        return text
    infector = int(replay.infectors[person])
    if infector >= 0:
        text += f", infected at {brief(replay.infected_at[person])} by {network.titles[infector]}"
    return f"{text}; infects {np.count_nonzero(replay.infectors == person)} in all"
