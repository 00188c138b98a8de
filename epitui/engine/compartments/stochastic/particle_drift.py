"""In a particle filter, each particle drifts along a path of its own."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from epitui.arrays import Floats, Ints
from epitui.engine.random.normals import normals_of
from epitui.models.drift import continued, path_at

_ROUNDING = 1e-9  # of the time between knots


class Law(NamedTuple):
    """Of one drift."""

    every: float
    sd: float
    persistence: float


class ParticlePaths:
    """Of one set of values. A knot is drawn only when the one before it is reached."""

    def __init__(self, laws: Mapping[str, Law], start: float, seed: int, stream: int) -> None:
        self.paths: dict[str, Floats] = {}  # particle × the knots so far
        self._laws = laws
        self._start = start
        self._key = seed, stream
        self._time = start

    def take(self, parents: Ints) -> None:
        none = np.zeros((len(parents), 0))
        self.paths = {n: self.paths[n][parents] if self.paths else none for n in self._laws}

    def legs(self, until: float, drifting: Sequence[str]) -> Iterator[tuple[float, Floats]]:
        """The end of each time in which every x is a line; and those lines, for the `drifting`."""
        while True:
            lasts = {name: self._reach(name) for name in self._laws}
            knots = (self._knot(name, last + 1) for name, last in lasts.items())
            self._time = end = min(until, *knots)
            lines = [each for name in drifting for each in self._line(name, lasts[name])]
            yield end, np.ascontiguousarray(np.transpose(lines))
            if end == until:
                return

    def at(self, name: str, time: float) -> Floats:
        """x by particle, at a time that has been reached."""
        place = (time - self._start) / self._laws[name].every
        return path_at(self.paths[name], np.array([place]))[:, 0]

    def _knot(self, name: str, number: int) -> float:
        return self._start + number * self._laws[name].every

    def _reach(self, name: str) -> int:
        """Returns the last knot that has passed, and draws the next."""
        every, sd, persistence = self._laws[name]
        last = math.floor((self._time - self._start) / every + _ROUNDING)
        seed, stream = self._key
        for knot in range(self.paths[name].shape[1], last + 2):
            normals = normals_of(seed, (stream, name), knot, 1, len(self.paths[name])).T
            self.paths[name] = continued(self.paths[name], normals, sd, persistence)
        return last

    def _line(self, name: str, last: int) -> tuple[Floats, Floats]:
        before, after = self.paths[name][:, last : last + 2].T
        slope = (after - before) / self._laws[name].every
        return before - slope * self._knot(name, last), slope
