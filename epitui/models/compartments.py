"""A model table with its parameters filled in: the numbers that engines and theory work on."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epitui.config.compartments import CompartmentConfig
from epitui.config.groups import each_of, mean_of, of_group, scaled
from epitui.errors import InputError
from epitui.language.formulas import Formulas, Level, formulas_of
from epitui.language.operations import ON_ARRAYS

ROUNDING = 1e-12  # a rate that is negative by less than this is 0


@dataclass(frozen=True, eq=False)
class Shape:
    """What a table says whatever its parameters. The moves are in the table's order.

    As a source or a target, the number of compartments stands for outside the population.
    """

    formulas: Formulas
    names: tuple[str, ...]
    sources: NDArray[np.int64]
    targets: NDArray[np.int64]
    is_infection: NDArray[np.bool_]
    is_flow: NDArray[np.bool_]
    by_contact: NDArray[np.bool_]  # its rate is multiplied by the infectious share
    varies: NDArray[np.bool_]  # it has no constant rate for each person
    counted: NDArray[np.bool_]  # count × move: the infections, then each name's moves
    infected: NDArray[np.bool_]
    infectious: NDArray[np.bool_]
    travels: NDArray[np.bool_]
    symptomatic: NDArray[np.bool_]
    dead: NDArray[np.bool_]
    is_plain: bool  # no rate varies, and nobody leaves the population


@dataclass(frozen=True, eq=False)
class Compartments(Shape):
    """A phase is an interval of time with constant parameters.

    With several `parameter_sets`, the phases of each set follow those of the one before.
    """

    shape: Shape  # one object for all the points of a sweep, and so a key for caches
    parameter_sets: int
    phase_ends: NDArray[np.float64]  # a set's last is infinite
    parameters: tuple[Mapping[str, Any], ...]  # by phase
    constants: NDArray[np.float64]  # phase × node of the formulas; 0 for those that vary
    rates: NDArray[np.float64]  # phase × move; 0 for those that vary
    infectiousness: NDArray[np.float64]  # phase × compartment; likewise
    # Of w, the layers' weights and what has a value by group: phase × group, or phase × 1.
    values: Mapping[str, NDArray[np.float64]]
    by_row: Mapping[str, NDArray[np.float64]] | None = None  # for `evaluate`, in place of its own

    @property
    def travel_rates(self) -> NDArray[np.float64]:
        """In each phase, the highest w."""
        return self.values["w"].max(axis=1)

    @cached_property
    def by_group(self) -> "list[Compartments]":
        """The model with each group's own values; or with those of all, once."""
        if not self.formulas.by_group:
            return [self]
        shape = shape_of(formulas_of(self.formulas.table, self.parameters[0]))
        starts = [-np.inf, *self.phase_ends[: len(self.parameters) - 1]]
        return [
            _filled(shape, starts, [of_group(each, group) for each in self.parameters], ["w"])
            for group in range(max(each.shape[1] for each in self.values.values()))
        ]

    def of_group(self, group: int) -> "Compartments":
        return self.by_group[group % len(self.by_group)]

    def exit_rates(self, infections: bool = False) -> NDArray[np.float64]:
        """Phase × compartment: the summed constant rates of the infections, or of the others."""
        leaves = self.sources[:, None] == np.arange(len(self.names))
        return self.rates @ (leaves & (self.is_infection == infections)[:, None])

    def phase_at(self, times: Any) -> Any:
        return np.searchsorted(self.phase_ends, times, side="right")

    def evaluate(self, times: Any, people: Any, size: Any = None) -> list[Any]:
        """Every node of the formulas. The last axis of `people` is the compartments.

        A parameter by group counts with its mean.
        """
        phase = self.phase_at(times)
        parameters = {
            name: np.array([mean_of(values[name]) for values in self.parameters])[phase]
            for name in self.parameters[0]
        }
        parameters |= {n: v.reshape(np.shape(times)) for n, v in (self.by_row or {}).items()}
        size = people.sum(axis=-1) if size is None else size
        inputs = [*np.moveaxis(people, -1, 0), size, times]
        with np.errstate(all="ignore"):
            return self.formulas.evaluate(parameters, inputs, ON_ARRAYS)


def _phase_starts(config: CompartmentConfig) -> list[float]:
    first = config.start.time
    edges = {time for change in config.schedule for time in (change.start, change.end)}
    later = (edge for edge in edges if edge is not None and first < edge < config.stop.max_time)
    return [first, *sorted(later)]


def _scheduled(config: CompartmentConfig, values: Mapping[str, Any], time: float) -> dict[str, Any]:
    """These parameters, as the schedule has them at this time."""
    changed = dict(values)
    for change in config.schedule:
        if change.holds_at(time) and change.factor is None:
            changed[change.parameter] = change.value
        elif change.holds_at(time):
            changed[change.parameter] = scaled(changed[change.parameter], change.factor)
    return changed


def phases(config: CompartmentConfig) -> list[tuple[float, dict[str, Any]]]:
    """When each phase begins, and its parameters."""
    found: list[tuple[float, dict[str, Any]]] = []
    for time in _phase_starts(config):
        values = _scheduled(config, config.parameters, time)
        if not found or found[-1][1] != values:
            found.append((time, values))
    return found


@lru_cache(maxsize=16)
def shape_of(formulas: Formulas) -> Shape:
    table = formulas.table
    names = tuple(table.compartments)
    places = [*names, None]
    moves = table.moves

    def among(chosen: Collection[str]) -> NDArray[np.bool_]:
        return np.array([name in chosen for name in names])

    is_infection = np.array([move.is_infection for move in moves])
    is_flow = np.array([move.is_flow for move in moves])
    by_contact = is_infection & ~is_flow
    is_variable = np.array(formulas.levels) > Level.CONSTANT
    varies = is_flow | is_variable[formulas.rates]
    varies |= by_contact & is_variable[formulas.weights].any()
    named = [[move.name == name for move in moves] for name in table.counted]
    return Shape(
        formulas=formulas,
        names=names,
        sources=np.array([places.index(move.source) for move in moves]),
        targets=np.array([places.index(move.target) for move in moves]),
        is_infection=is_infection,
        is_flow=is_flow,
        by_contact=by_contact,
        varies=varies,
        counted=np.array([is_infection.tolist(), *named]),
        infected=among(table.infected),
        infectious=among(table.infectious),
        travels=among(table.travellers),
        symptomatic=among(table.symptomatic),
        dead=among(table.dead),
        is_plain=not varies.any() and all(move.target for move in moves),
    )


def describe_value(formulas: Formulas, slot: int) -> tuple[str, str]:
    """The key and the words for a move's rate or, past the moves, for a compartment's weight."""
    moves = formulas.table.moves
    if slot < len(moves):
        return moves[slot].where, moves[slot].what
    name = list(formulas.table.compartments)[slot - len(moves)]
    return f"model.infectious.{name}", f"the weight of {name}"


def bad_value(formulas: Formulas, slot: int, value: float, when: str) -> InputError:
    where, what = describe_value(formulas, slot)
    remedy = "Keep it at 0 or more, if need be with max(0, …)."
    if not np.isfinite(value):
        remedy = "Look for a division by 0, or for the log or root of what is not positive."
    return InputError(where, f"{what} is {value:.4g} {when}. {remedy}")


def _filled_in(
    shape: Shape, starts: Sequence[float], constants: NDArray[np.float64]
) -> dict[str, Any]:
    formulas = shape.formulas
    values = constants[:, formulas.rates + formulas.weights]
    if not 0 <= values.min() <= values.max() < np.inf:
        for row, slot in np.argwhere(~np.isfinite(values) | (values < -ROUNDING)):
            phase = row % len(starts)
            when = f"from time {starts[phase]:g} on" if phase else "with these parameters"
            raise bad_value(formulas, slot, values[row, slot], when)
        values = np.maximum(values, 0)
    moves = len(formulas.rates)
    return {
        "constants": constants,
        "rates": np.ascontiguousarray(values[:, :moves] * ~shape.varies),
        "infectiousness": np.ascontiguousarray(values[:, moves:]),
    }


def _by_group(values: Sequence[Any]) -> list[Sequence[Any]]:
    """Phase × group, of one parameter; or phase × 1."""
    rows = list(map(each_of, values))
    width = max(map(len, rows))
    return [[*row] * (width // len(row)) for row in rows]


def _filled(
    shape: Shape,
    starts: Sequence[float],
    by_phase: Sequence[Mapping[str, Any]],
    kept: Sequence[str],
) -> Compartments:
    """`kept` are the names for `values`."""
    constants = np.array([shape.formulas.evaluate(values) for values in by_phase])
    return Compartments(
        **vars(shape),
        **_filled_in(shape, starts, constants),
        shape=shape,
        parameter_sets=1,
        phase_ends=np.array([*starts[1:], np.inf]),
        parameters=tuple(by_phase),
        values={n: np.array(_by_group([each[n] for each in by_phase]), float) for n in kept},
    )


def compartments_of(config: CompartmentConfig) -> Compartments:
    """With the config's own `beta`; `reproduction.with_r0_applied` comes first."""
    starts, by_phase = zip(*phases(config), strict=True)
    kept = ["w", *config.layers, *config.by_group]
    return _filled(shape_of(config.formulas), starts, by_phase, kept)


def with_parameter_sets(
    config: CompartmentConfig, sets: Mapping[str, NDArray[np.float64]], count: int
) -> Compartments:
    """The model for `count` sets of parameters at once. Each of `sets` has a value for each."""
    for extreme in (np.min, np.max):  # the values between are valid if these are
        config.with_parameters({name: float(extreme(values)) for name, values in sets.items()})
    model = compartments_of(config)
    starts = _phase_starts(config)
    by_phase = [_scheduled(config, {**config.parameters, **sets}, time) for time in starts]

    def stacked(rows: Sequence[Sequence[Any]]) -> NDArray[np.float64]:
        """From phase × column, each a number or one for each set, to (set, phase) × column."""
        whole = np.array([[np.broadcast_to(cell, count) for cell in row] for row in rows], float)
        return np.ascontiguousarray(whole.transpose(2, 0, 1).reshape(count * len(rows), -1))

    with np.errstate(all="ignore"):
        constants = stacked([model.formulas.evaluate(each, (), ON_ARRAYS) for each in by_phase])
    return replace(
        model,
        **_filled_in(model.shape, starts, constants),
        parameter_sets=count,
        phase_ends=np.tile([*starts[1:], np.inf], count),
        values={
            name: stacked(_by_group([each[name] for each in by_phase])) for name in model.values
        },
    )


def some_sets(model: Compartments, chosen: NDArray[np.int64]) -> Compartments:
    """The model for only these of its sets of parameters."""
    count = len(model.phase_ends) // model.parameter_sets
    rows = (count * chosen[:, None] + np.arange(count)).ravel()
    return replace(
        model,
        parameter_sets=len(chosen),
        phase_ends=model.phase_ends[rows],
        constants=model.constants[rows],
        rates=model.rates[rows],
        infectiousness=model.infectiousness[rows],
        values={name: values[rows] for name, values in model.values.items()},
    )
