"""The step at which a method with fixed steps agrees with continuous time.

Each bound is a first-order error of the steps, at the state in which the run starts.
docs/models.md derives them.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from epitui.arrays import Floats
from epitui.config.compartments import CompartmentConfig
from epitui.config.schedule import Every
from epitui.models.compartments import Compartments

_ERROR = 0.02  # in the growth rate, and in the length of a stay
# An error in the growth rate moves the peak by as many e-foldings times that, and a quarter of the
# people fall ill in one e-folding there. So a lockdown on a fixed day meets another epidemic.
_SHIFT = 4 * _ERROR
_NEAR_THRESHOLD = 0.1  # within this of 1, R is held instead of the growth rate, which vanishes
_HIGHER_ORDER = 0.25  # times the fastest rate, for errors of second order or more
_LONGEST_TIMED = 0.1  # where a rate names t, which may change it faster than any rate is
_TIMES_PROBED = 64
_SPAN_PROBED = 1000.0
_FINER_TO_DIVIDE = 20
_DIVISORS = (1, 2, 4, 5, 8)  # times powers of ten, so that a step has few decimals


class Outbreak(NamedTuple):
    """What the step depends on, beyond the rates."""

    patch: Floats  # by compartment, the people of the largest patch at the start
    contacts: Floats  # by phase, the largest eigenvalue of the contact matrix
    foldings: float  # ln(people / first cases)


def longest_accurate(config: CompartmentConfig, model: Compartments, outbreak: Outbreak) -> float:
    """`model` is that of one group."""
    times = _times_probed(config, model)
    own, infecting = _jacobians(model, times, outbreak)
    exits = -np.diagonal(own, axis1=1, axis2=2)
    growth = _growth_rates(own + infecting, model)
    longest = _LONGEST_TIMED if model.formulas.names_time else 1.0
    if config.method in ("rk4", "gillespie"):
        return 1 / max(max(exits.max(), growth.max()) / _HIGHER_ORDER, 1 / longest)
    errors = np.where(growth > 0, min(_ERROR, _SHIFT / max(outbreak.foldings, 1)), _ERROR)
    steps_in_a_unit = max(1 / longest, exits.max() / (2 * _ERROR), (growth / (2 * errors)).max())
    if config.method == "euler-multinomial" and model.infected.any():
        # Its stays are half a step too long, which raises R.
        slower = own * (1 - exits[:, None] / (2 * steps_in_a_unit))
        bias = np.abs(_growth_rates(slower + infecting, model) - growth)
        ending = np.abs(_growth_rates(own, model))
        allowed = errors * np.maximum(np.abs(growth), _NEAR_THRESHOLD * ending)
        steps_in_a_unit *= np.max(bias[allowed > 0] / allowed[allowed > 0], initial=1)
    return float(1 / steps_in_a_unit)


def _times_probed(config: CompartmentConfig, model: Compartments) -> Floats:
    start = config.start.time
    times = np.append(start, model.phase_ends[:-1])
    if not model.formulas.names_time:
        return times
    span = min(config.stop.max_time - start, _SPAN_PROBED)
    golden = (5**0.5 - 1) / 2  # in step with no season
    return np.append(times, start + span * (golden * np.arange(1, _TIMES_PROBED) % 1))


def _jacobians(model: Compartments, times: Floats, outbreak: Outbreak) -> tuple[Floats, Floats]:
    """Time × changed × added: what one more person does by the other moves, and by infections."""
    count = len(model.names)
    size = outbreak.patch.sum()
    person = min(1.0, 1e-3 * size)
    people = outbreak.patch * ~model.infected + person * np.eye(count + 1, count)
    people = np.broadcast_to(people, (len(times), *people.shape))
    values = model.evaluate(times[:, None], people, size)
    formulas = model.formulas
    contacts = outbreak.contacts[model.phase_at(times)][:, None]
    flows = np.empty((len(times), len(model.sources), count + 1))
    with np.errstate(all="ignore"):
        infectious = sum(values[at] * people[..., c] for c, at in enumerate(formulas.weights))
        for move, source in enumerate(model.sources):
            flows[:, move] = values[formulas.rates[move]]
            if not model.is_flow[move]:
                flows[:, move] *= people[..., source]
            if model.by_contact[move]:
                flows[:, move] *= contacts * infectious / size
        slopes = (flows[..., :-1] - flows[..., -1:]) / person
    slopes[~np.isfinite(slopes)] = 0  # the run itself says which rate that is
    places = np.arange(count)[:, None]
    changes = 1.0 * (model.targets == places) - (model.sources == places)
    return (changes * ~model.is_infection) @ slopes, (changes * model.is_infection) @ slopes


def _growth_rates(jacobians: Floats, model: Compartments) -> Floats:
    if not model.infected.any():
        return np.zeros(len(jacobians))
    return np.linalg.eigvals(jacobians[:, model.infected][..., model.infected]).real.max(axis=1)


def own_spans(config: CompartmentConfig) -> list[float]:
    """The lengths of time after which something is due."""
    times = [time for change in config.schedule for time in (change.start, change.end)]
    times += [event.time for event in config.events]
    spans = [event.every for event in config.events]
    if isinstance(config.times, Every):
        spans.append(config.times.every)
    elif config.times:
        times += config.times
    spans += [time - config.start.time for time in times if time is not None]
    return [span for span in spans if span and span > 0]


def dividing(longest: float, wishes: Iterable[Sequence[float]]) -> float:
    """A round step that divides the first of these sets of spans which one of its order can."""
    longest = float(f"{longest:.5g}")  # the last digits of an eigenvalue differ between machines
    units = (_common_unit(spans) for spans in wishes)
    unit = next((each for each in units if each * _FINER_TO_DIVIDE >= longest), Fraction(1))
    return next(float(unit / n) for n in _round_divisors() if float(unit / n) <= longest)


def _common_unit(spans: Sequence[float]) -> Fraction:
    """0 if they have none."""
    if not spans:
        return Fraction(0)
    shortest = Fraction(min(spans)).limit_denominator(10**9)
    parts = 1
    for span in set(spans):
        ratio = (Fraction(span) / shortest).limit_denominator(10**4)
        if not math.isclose(ratio * shortest, span, rel_tol=1e-9):
            return Fraction(0)
        parts = math.lcm(parts, ratio.denominator)
    return shortest / parts


def _round_divisors() -> Iterator[int]:
    return (divisor * 10**power for power in itertools.count() for divisor in _DIVISORS)


def row_spacing(step: float, longest: float) -> float:
    """A whole number of steps, and a whole number of them in a unit of time if there can be."""
    in_a_unit = round(1 / step)
    for rows in itertools.takewhile(lambda rows: rows < in_a_unit, _round_divisors()):
        if 1 / rows <= longest and in_a_unit % rows == 0:
            return step * (in_a_unit // rows)
    return step
