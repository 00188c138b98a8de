"""Shards split a run among processes that do not talk to each other."""

import math
import re
from dataclasses import dataclass
from typing import NamedTuple

from epitui.config.scenarios import scenario_configs
from epitui.config.schema import Config
from epitui.config.sweep import sweep_axes, sweep_points
from epitui.errors import InputError
from epitui.runs.plan import Unit
from epitui.runs.point_order import spread_out

MOST_SHARDS = 1_000_000


@dataclass(frozen=True)
class Shard:
    index: int
    count: int

    @classmethod
    def parse(cls, text: str) -> "Shard":
        found = re.fullmatch(r"\s*([0-9]{1,9})\s*/\s*([0-9]{1,9})\s*", text)
        if not found:
            raise InputError("--shard", f"'{text}' is not I/N. Write 0/4 for the first of four.")
        index, count = map(int, found.groups())
        if not 1 <= count <= MOST_SHARDS:
            raise InputError("--shard", f"there cannot be {count:,}. Use 1 to {MOST_SHARDS:,}.")
        if index >= count:
            raise InputError(
                "--shard", f"I counts from 0, so there is no shard {index}. Use 0 to {count - 1}."
            )
        return cls(index, count)

    def __str__(self) -> str:
        return f"{self.index}/{self.count}"


class Outline(NamedTuple):
    """A sweep point, without its engine and its network."""

    number: int
    config: Config  # the point's own, but perhaps for the values of its parameters


def outlines(config: Config) -> list[Outline]:
    configs: list[Config] = []
    for own in scenario_configs(config).values():
        if all(key.startswith("parameters.") for key in own.sweep):  # the long sweeps are these
            configs += [own] * math.prod(map(len, sweep_axes(own).values()))
        else:
            configs += [point for _, point in sweep_points(own)]
    return [Outline(*each) for each in enumerate(configs)]


class Sharing:
    """Every shard gets an equal interval of every point, as points differ in cost.

    Replicates that do not divide evenly are dealt round, in an order that mixes the sweep.
    """

    def __init__(self, config: Config, shards: int) -> None:
        self._shards = shards
        self._deals: list[tuple[int, int, int]] = []
        dealt = 0
        every = outlines(config)
        mixed = [every[number] for number in spread_out(len(every))]
        for number, own in sorted(mixed, key=lambda point: point.config.method):
            self._deals.append((number, own.replicates, dealt))
            dealt += own.replicates

    def share(self, index: int) -> list[Unit]:
        intervals = []
        for point, replicates, dealt in self._deals:
            turn = (index - dealt) % self._shards
            each, left_over = divmod(replicates, self._shards)
            first = turn * each + min(turn, left_over)
            intervals.append(Unit(point, first, first + each + (turn < left_over)))
        return [interval for interval in intervals if interval.replicates]
