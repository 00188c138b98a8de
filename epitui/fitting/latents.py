"""The lists that a fit estimates: the drifts' paths, and the weekdays' factors.

Their coordinates follow those of the keys, and have Gaussian priors.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from epitui.arrays import Floats
from epitui.config.compartments import CompartmentConfig
from epitui.config.data import WEEK
from epitui.config.drift import DRIFT, FURTHEST, Drift, path_key
from epitui.fitting.series import Comparison, earliest_start
from epitui.models.drift import law_of

_CONTRASTS = linalg.helmert(WEEK)  # orthonormal, and each adds up to 0
_FURTHEST_CONTRAST = 15.0


class Path(NamedTuple):
    """Its knots up to the last fitted observation. A walk's first is 0, and no coordinate."""

    name: str
    drift: Drift
    is_walk: bool
    columns: slice

    def knots(self, values: Floats) -> Floats:
        own = values[:, self.columns]
        return np.hstack([np.zeros((len(own), 1)), own]) if self.is_walk else own

    def log_prior(
        self, values: Floats, varied: Mapping[str, Any]
    ) -> tuple[Floats, dict[Any, Floats]]:
        """By set; and its slopes by the knots, and by the dotted keys of its law."""
        sd, persistence = law_of(self.name, self.drift, varied)
        knots = self.knots(values)
        steps = (knots[:, 1:] - persistence * knots[:, :-1]) / sd
        squares = (steps**2).sum(axis=1, keepdims=True)
        by_knot = np.zeros(knots.shape)
        by_knot[:, 1:] -= steps / sd
        by_knot[:, :-1] += persistence * steps / sd
        by_persistence = (steps * knots[:, :-1]).sum(axis=1, keepdims=True) / sd
        count = steps.shape[1] + (not self.is_walk)
        found = -count * np.log(sd)
        if not self.is_walk:
            left, first = 1 - persistence**2, knots[:, :1] / sd
            squares = squares + left * first**2
            found = found + np.log(left) / 2
            by_knot[:, :1] -= left * first / sd
            by_persistence += persistence * (first**2 - 1 / left)
        slopes = {
            "": by_knot[:, int(self.is_walk) :],
            f"{DRIFT}{self.name}.sd": (squares - count) / sd,
            f"{DRIFT}{self.name}.persistence": by_persistence,
        }
        return (found - squares / 2)[:, 0], slopes

    def add_precision(self, matrices: Floats, varied: Mapping[str, Any]) -> None:
        """That of its prior, in place. Its law's columns have the matrices' first axes."""
        sd, persistence = law_of(self.name, self.drift, varied)
        knots = np.arange(matrices.shape[-1])
        has_both_sides = (knots < knots[-1]) & ((knots > 0) | self.is_walk)
        matrices[..., knots, knots] += (1 + persistence**2 * has_both_sides) / sd**2
        matrices[..., knots[1:], knots[:-1]] -= persistence / sd**2
        matrices[..., knots[:-1], knots[1:]] -= persistence / sd**2


class Week(NamedTuple):
    """Six contrasts of the logs of seven factors."""

    key: str
    columns: slice

    def factors(self, values: Floats) -> Floats:
        powers = np.exp((values[:, self.columns, None] * _CONTRASTS).sum(axis=1))
        return powers / powers.mean(axis=1, keepdims=True)

    def slopes(self, factors: Floats, by_factor: Floats) -> Floats:
        by_log = factors * (by_factor - (by_factor * factors).mean(axis=1, keepdims=True))
        return (by_log[:, None] * _CONTRASTS).sum(axis=2)


@dataclass(frozen=True, eq=False)
class Latents:
    paths: tuple[Path, ...] = ()
    weeks: tuple[Week, ...] = ()

    @cached_property
    def bounds(self) -> Floats:
        """How far each coordinate goes from 0."""
        reaches = [FURTHEST] * len(self.paths) + [_FURTHEST_CONTRAST] * len(self.weeks)
        columns = [each.columns for each in self.paths] + [each.columns for each in self.weeks]
        sizes = [own.stop - own.start for own in columns]
        return np.repeat(np.array(reaches, float), np.array(sizes, np.int64))

    def lists(self, values: Floats) -> dict[str, Floats]:
        """By dotted key, set × item."""
        found = {path_key(path.name): path.knots(values) for path in self.paths}
        return found | {week.key: week.factors(values) for week in self.weeks}


NO_LATENTS = Latents()


def latents_of(config: CompartmentConfig, comparison: Comparison, keys: list[str]) -> Latents:
    """With a stochastic method, the paths are in the particles."""
    end = len(keys)
    paths = []
    for name, drift in () if config.is_stochastic else config.drift.items():
        is_walk = drift.persistence == 1 and f"{DRIFT}{name}.persistence" not in keys
        count = drift.knots_within(comparison.until - earliest_start(config)) - is_walk
        paths.append(Path(name, drift, is_walk, slice(end, end := end + count)))
    weeks = [
        Week(track.weekdays_key, slice(end, end := end + WEEK - 1))
        for track in comparison.tracks
        if track.settings.weekdays is True
    ]
    return Latents(tuple(paths), tuple(weeks))
