"""The step at which a method with fixed steps agrees with continuous time.

Each bound is a first-order error of the steps, at the state in which the run starts.
docs/models.md derives them.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache

import numpy as np

from epitui.arrays import Floats
from epitui.config.compartments import CompartmentConfig
from epitui.config.schedule import Every
from epitui.engine.compartments.binding import Bound
from epitui.engine.compartments.initial_state import patch_sizes
from epitui.models.compartments import Shape, evaluate
from epitui.models.inputs import inputs_of
from epitui.models.schedule import Parameters, extremes_of

_WITHIN_LIMIT = 0.5  # of the longest step that can run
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


def most_times_probed(config: CompartmentConfig) -> int:
    knots = sum(each.knots_within(config.drifting_span) for each in config.drifting.values())
    return 1 + 2 * len(config.schedule) + knots + _TIMES_PROBED * config.formulas.names_time


def steps_of(bound: Bound, fastest: Floats, spans: Sequence[float]) -> Floats:
    """By set. `fastest` limits a step that can run at all. Each step divides the spans."""
    longest = _WITHIN_LIMIT / np.maximum(fastest, _WITHIN_LIMIT)
    for parameters in extremes_of(bound.config, bound.phases.parameters):
        longest = np.minimum(longest, _accurate(bound, parameters))
    binding = bound.binding
    configs: Iterable[CompartmentConfig] = [bound.config]
    if binding.varies_times or binding.varies_events:
        configs = map(bound.config_of, range(bound.count))
    given = tuple(spans)
    wishes = [((1, *given, *own), (1, *given), given, own) for own in map(_own_spans, configs)]
    each_longest = np.broadcast_to(longest, bound.count).tolist()
    return np.array(list(map(dividing, each_longest, itertools.cycle(wishes))))


def _accurate(bound: Bound, parameters: Parameters) -> Floats:
    """By set, the longest such step. The arrays here are set × time × group."""
    shape, method = bound.shape, bound.config.method
    own, infecting = _jacobians(bound, parameters, _times_probed(bound))
    exits = -np.diagonal(own, axis1=-2, axis2=-1)
    fastest_exit = exits.max(axis=-1)
    growth = _growth_rates(own + infecting, shape)
    fewest = 1 / _LONGEST_TIMED if shape.formulas.flows_with_time else 1.0
    if ageing := bound.strata.ageing:
        fastest_exit = fastest_exit + ageing.rates.max()
    # A trigger waits for the next step, which is an error of first order.
    if method == "gillespie" or (method == "rk4" and not shape.formulas.conditions):
        fastest = np.maximum(fastest_exit, growth).max(axis=(1, 2))
        return 1 / np.maximum(fastest / _HIGHER_ORDER, fewest)
    totals = bound.initial_state.totals
    first_cases = totals[:, shape.infected].sum(axis=1)
    foldings = np.log(totals.sum(axis=1) / np.where(first_cases > 0, first_cases, 1))
    growing = np.minimum(_ERROR, _SHIFT / np.maximum(foldings, 1))
    errors = np.where(growth > 0, growing[:, None, None], _ERROR)
    needed = np.maximum(fastest_exit / (2 * _ERROR), growth / (2 * errors))
    steps_in_a_unit = needed.max(axis=1, keepdims=True, initial=fewest)
    if method == "euler-multinomial" and shape.infected.any():
        # Its stays are half a step too long, which raises R.
        slower = own * (1 - exits / (2 * steps_in_a_unit[..., None]))[..., None, :]
        bias = np.abs(_growth_rates(slower + infecting, shape) - growth)
        ending = np.abs(_growth_rates(own, shape))
        allowed = errors * np.maximum(np.abs(growth), _NEAR_THRESHOLD * ending)
        excess = bias / np.where(allowed > 0, allowed, np.inf)
        steps_in_a_unit *= excess.max(axis=1, keepdims=True, initial=1)
    return 1 / steps_in_a_unit.max(axis=(1, 2))


def _times_probed(bound: Bound) -> Floats:
    """Set × time."""
    start = bound.starts[:, None]
    times = np.where(bound.timing.lasts, bound.timing.starts, start)
    if not bound.shape.formulas.names_time:
        return times
    span = np.minimum(bound.config.stop.max_time - start, _SPAN_PROBED)
    golden = (5**0.5 - 1) / 2  # in step with no season
    later = start + span * (golden * np.arange(1, _TIMES_PROBED) % 1)
    return np.hstack([times, np.broadcast_to(later, (len(times), later.shape[1]))])


def _jacobians(bound: Bound, parameters: Parameters, times: Floats) -> tuple[Floats, Floats]:
    """Set × time × group × changed × added: what one more person does in the largest patch.

    The first is by the moves that are no infections, and the second by the infections.
    """
    shape = bound.shape
    formulas = shape.formulas
    count = len(shape.names)
    phases = (bound.timing.ends[:, None] <= times[:, :, None]).sum(axis=2, keepdims=True)

    def at_times(values: Floats) -> Floats:
        """From set × phase × group, and with an axis for the added person."""
        return np.take_along_axis(values, phases * (values.shape[1] > 1), axis=1)[..., None]

    sizes = patch_sizes(bound.strata)
    totals = bound.initial_state.totals[:, None, None, None]
    patch = totals * sizes.most / bound.strata.population.total
    size = patch.sum(axis=-1)
    person = np.minimum(1.0, 1e-3 * size)[..., None]
    people = patch * ~shape.infected + person * np.eye(count + 1, count)
    given = {name: at_times(parameters[name]) for name in formulas.leaves}
    values = evaluate(formulas, given, times[:, :, None, None], people, size)
    contacts: Floats | float = 1.0
    if sizes.mixture:
        matrices = np.array(sizes.mixture.contacts(parameters), ndmin=4)
        contacts = at_times(np.abs(np.linalg.eigvals(matrices)).max(axis=-1, keepdims=True))
    flows = []
    with np.errstate(all="ignore"):
        infectious = sum(values[at] * people[..., c] for c, at in enumerate(formulas.weights))
        for move, source in enumerate(shape.sources):
            flow = values[formulas.rates[move]]
            flow = flow if shape.is_flow[move] else flow * people[..., source]
            flows.append(flow * (contacts * infectious / size) if shape.by_contact[move] else flow)
        by_move = np.stack(np.broadcast_arrays(people[..., 0], *flows)[1:], axis=-2)
        slopes = (by_move[..., :-1] - by_move[..., -1:]) / person
    slopes[~np.isfinite(slopes)] = 0  # the run itself says which rate that is
    places = np.arange(count)[:, None]
    changes = 1.0 * (shape.targets == places) - (shape.sources == places)
    return (changes * ~shape.is_infection) @ slopes, (changes * shape.is_infection) @ slopes


def _growth_rates(jacobians: Floats, shape: Shape) -> Floats:
    if not shape.infected.any():
        return np.zeros(jacobians.shape[:-2])
    among_infected = jacobians[..., shape.infected, :][..., shape.infected]
    return np.linalg.eigvals(among_infected).real.max(axis=-1)


def _own_spans(config: CompartmentConfig) -> tuple[float, ...]:
    """The lengths of time after which something is due."""
    times = [time for change in config.schedule for time in (change.begins, change.ends)]
    times += [event.first_time for event in config.all_events]
    spans = [event.every for event in config.all_events]
    spans += [drift.every for drift in config.drifting.values()]
    spans += [*(change.duration for change in config.schedule), *input_spans(config)]
    if isinstance(config.times, Every):
        spans.append(config.times.every)
    elif config.times:
        times += config.times
    spans += [time - config.start.time for time in times if time < math.inf]
    return tuple(span for span in spans if span and span > 0)


def input_spans(config: CompartmentConfig) -> list[float]:
    """From the start to the inputs' first rows, and from row to row."""
    spans: set[float] = set()
    for each in inputs_of(config).values():
        starts = each.series.starts
        within = starts[(starts > config.start.time) & (starts < config.stop.max_time)]
        spans.update(np.diff(within, prepend=config.start.time).round(9).tolist())
    return sorted(spans)


def dividing(longest: float, wishes: Iterable[Sequence[float]]) -> float:
    """A round step that divides the first of these sets of spans which one of its order can."""
    longest = float(f"{longest:.5g}")  # the last digits of an eigenvalue differ between machines
    units = (_common_unit(tuple(spans)) for spans in wishes)
    unit = next((each for each in units if float(each) * _FINER_TO_DIVIDE >= longest), Fraction(1))
    steps = (unit.numerator / (unit.denominator * n) for n in _round_divisors())
    return next(step for step in steps if step <= longest)


@lru_cache(maxsize=64)
def _common_unit(spans: tuple[float, ...]) -> Fraction:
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
