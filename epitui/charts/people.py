"""People on a network, at a moment of an outbreak."""

from functools import lru_cache

import numpy as np

from epitui.charts.figures import PERSON_STATES, Axis, PatchMap
from epitui.charts.network_layout import layout_of, plane_of
from epitui.engine.replays import PeopleReplay
from epitui.numerals import brief
from epitui.outputs.sample import Floats

_FRAMES = 120
_TAIL_FRAMES = 30


@lru_cache(maxsize=1)
def people_times(replay: PeopleReplay) -> Floats:
    """Most of them while the outbreak spreads, and a few while its last cases recover."""
    is_case = np.isfinite(replay.infected_at)
    busy = np.quantile(replay.infected_at[is_case], 0.99)
    tail = np.linspace(busy, replay.recovered_at[is_case].max(), _TAIL_FRAMES)
    return np.unique(np.append(np.linspace(0, busy, _FRAMES), tail))


def _states(replay: PeopleReplay, time: float, who: int | slice = slice(None)) -> Floats:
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
        values = _states(replay, time)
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
    state = float(_states(replay, time, person))
    text = f"{network.titles[person]}: "
    text += "susceptible" if np.isnan(state) else PERSON_STATES[int(state)]
    if replay.infected_at[person] > time:
        return text
    infector = int(replay.infectors[person])
    if infector >= 0:
        text += f", infected at {brief(replay.infected_at[person])} by {network.titles[infector]}"
    return f"{text}; infects {np.count_nonzero(replay.infectors == person)} in all"
