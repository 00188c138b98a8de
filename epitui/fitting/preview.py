"""A config's own values beside its data, quickly enough to follow an arrow key."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from epitui.arrays import Floats
from epitui.config.schema import Config
from epitui.engine.protocol import new_flag
from epitui.fitting.likelihood import Likelihood
from epitui.fitting.series import Comparison, comparison_of, with_data
from epitui.fitting.steps import shortening, step_for

_SECONDS = 0.15  # by the rough costs
_MOST_SECONDS = 2.0
_PARTICLES = 20, 200  # the fewest that are worth a try, and the most


@dataclass(frozen=True, eq=False)
class Glance:
    comparison: Comparison
    expected: list[Floats]  # for each track, outbreak × row; none if that would take too long
    log_likelihood: float = math.nan
    particles: int = 0
    note: str = ""


def check_data(config: Config) -> None:
    """Raises InputError if its data do not suit its model."""
    comparison_of(with_data(config))


def glance(engine: Any) -> Glance:
    """Of a run's engine, which it is remembered by. To mypy, a protocol is not hashable."""
    return _glance(engine)


@lru_cache(maxsize=16)
def _glance(engine: Any) -> Glance:
    config = with_data(engine.config)
    comparison = comparison_of(config)
    step = step_for(config, comparison)
    likelihood = Likelihood(config, comparison, (), step, new_flag())
    return replace(_at_own_values(likelihood), note=shortening(config, step))


def _at_own_values(likelihood: Likelihood) -> Glance:
    comparison = likelihood.comparison
    seconds = likelihood.simulation.seconds
    if seconds > _MOST_SECONDS:
        return Glance(comparison, [])
    count = int(min(max(_SECONDS / seconds, 1), _PARTICLES[1]))
    outbreaks = zip(comparison.tracks, likelihood.outbreaks(count), strict=True)
    expected = [track.settings.fraction * people for track, people in outbreaks]
    values = np.zeros((1, 0))
    if not likelihood.config.is_stochastic:
        return Glance(comparison, expected, float(likelihood.exact(values)[0]))
    if count < _PARTICLES[0]:
        return Glance(comparison, expected)
    found = likelihood.estimated(values, np.ones(1, np.int64), count)
    return Glance(comparison, expected, float(found[0]), count)
