"""A model table with its parameters filled in: the numbers that engines and theory work on."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epitui.arrays import Floats, Ints, Mask
from epitui.config.compartments import CompartmentConfig
from epitui.config.groups import each_of, mean_of, of_group
from epitui.errors import InputError
from epitui.language.formulas import Formulas, Level
from epitui.language.operations import ON_ARRAYS
from epitui.language.stages import compartment_of
from epitui.language.steering import is_on
from epitui.models.inputs import InputCourse, inputs_of
from epitui.models.schedule import Parameters, Phases, Timing, parameters_of, scheduled

ROUNDING = 1e-12  # a rate that is negative by less than this is 0


@dataclass(frozen=True, eq=False)
class Shape:
    """What a table says whatever its parameters. The moves are in the table's order.

    As a source or a target, the number of compartments stands for outside the population.
    """

    formulas: Formulas
    names: tuple[str, ...]
    sources: Ints
    targets: Ints
    is_infection: Mask
    is_flow: Mask
    by_contact: Mask  # its rate is multiplied by the infectious share
    varies: Mask  # it has no constant rate for each person
    counted: Mask  # count × move: the infections, then each name's moves
    infected: Mask
    infectious: Mask
    travels: Mask
    symptomatic: Mask
    dead: Mask
    is_plain: bool  # no rate varies, and nobody leaves the population
    is_plain_by_group: bool  # the same within each group

    @cached_property
    def first_stages(self) -> Ints:
        """Of each compartment as it is written."""
        return np.array(list(map(self.names.index, self.formulas.written.compartments)))

    def folded(self, values: NDArray[Any], axis: int = -1) -> NDArray[Any]:
        """With each compartment's stages added up. Any further items of the axis stay."""
        if not self.formulas.stages:
            return values
        firsts = np.append(self.first_stages, np.arange(len(self.names), values.shape[axis]))
        return np.add.reduceat(values, firsts.astype(int), axis=axis)

    def unfolded(self, people: NDArray[Any]) -> NDArray[Any]:
        """With everybody in a first stage. The last axis is the compartments."""
        if not self.formulas.stages:
            return people
        staged = np.zeros((*people.shape[:-1], len(self.names)))
        staged[..., self.first_stages] = people
        return staged

    def exits(self, infections: bool) -> Mask:
        """Move × compartment: whether it leads out of that. Of the infections, or of the others."""
        leaves = self.sources[:, None] == np.arange(len(self.names))
        return leaves & (self.is_infection == infections)[:, None]


@dataclass(frozen=True, eq=False)
class Compartments(Shape):
    """A phase is an interval of time with constant parameters."""

    shape: Shape  # one object for all the points of a sweep, and so a key for caches
    phase_ends: Floats  # the last is infinite
    parameters: tuple[Mapping[str, Any], ...]  # by phase
    constants: Floats  # phase × node of the formulas; 0 for those that vary
    rates: Floats  # phase × move; 0 for those that vary
    infectiousness: Floats  # phase × compartment; likewise
    # Of w, the layers' weights and what has a value by group: phase × group, or phase × 1.
    values: Mapping[str, Floats]
    inputs: Mapping[str, InputCourse]

    @property
    def travel_rates(self) -> Floats:
        """In each phase, the highest w."""
        return self.values["w"].max(axis=1)

    @cached_property
    def by_group(self) -> "list[Compartments]":
        """The model with each group's own values; or with those of all, once."""
        if not self.formulas.by_group:
            return [self]
        shape = shape_of(self.formulas.without("by_group"))
        starts = [-np.inf, *self.phase_ends[: len(self.parameters) - 1]]
        return [
            _filled(
                shape,
                starts,
                [of_group(each, group) for each in self.parameters],
                ["w"],
                self.inputs,
            )
            for group in range(max(each.shape[1] for each in self.values.values()))
        ]

    def of_group(self, group: int) -> "Compartments":
        return self.by_group[group % len(self.by_group)]

    def exit_rates(self) -> Floats:
        """Phase × compartment: the summed constant rates of the moves that are no infections."""
        return self.rates @ self.exits(infections=False)

    def phase_at(self, times: Any) -> Any:
        return np.searchsorted(self.phase_ends, times, side="right")

    def parameters_at(self, times: Floats, in_force: Floats | None = None) -> Parameters:
        """Time × group. `in_force` is time × triggered change; without it, none is."""
        by_phase = {n: _by_group([each[n] for each in self.parameters]) for n in self.parameters[0]}
        values = {name: np.array(rows)[self.phase_at(times)] for name, rows in by_phase.items()}
        values |= {name: course.at(times) for name, course in self.inputs.items()}
        values |= {name: shares[:, None] for name, shares in self._switches(in_force).items()}
        return with_drivers(self.formulas, values, times)

    def _switches(self, in_force: Floats | None) -> dict[str, Floats]:
        names = (is_on(each.key) for each in self.formulas.steering.triggers)
        columns = () if in_force is None else np.moveaxis(in_force, -1, 0)
        return dict(zip(names, columns, strict=False))

    def evaluate(self, times: Floats, people: Any, in_force: Floats | None = None) -> list[Any]:
        """Every node of the formulas, on the totals. A parameter by group counts with its mean."""
        phase = self.phase_at(times)
        parameters = {
            name: np.array([mean_of(values[name]) for values in self.parameters])[phase]
            for name in self.parameters[0]
        }
        parameters |= {name: course.on_totals(times) for name, course in self.inputs.items()}
        return evaluate(self.formulas, parameters | self._switches(in_force), times, people)


def with_drivers(formulas: Formulas, values: Parameters, times: Floats) -> Parameters:
    """Time × group, with w and the layers' weights as they are steered at those times."""
    known = formulas.given(values) | {formulas.time: times[:, None]}
    nodes = formulas.values(formulas.drivers.values(), known, ON_ARRAYS)
    return {**values, **{name: nodes[at] for name, at in formulas.drivers.items()}}


@np.errstate(all="ignore")
def evaluate(
    formulas: Formulas, parameters: Parameters, times: Any, people: Any, size: Any = None
) -> list[Any]:
    """Every node. The last axis of `people` is the compartments."""
    size = people.sum(axis=-1) if size is None else size
    return formulas.evaluate(parameters, [*np.moveaxis(people, -1, 0), size, times], ON_ARRAYS)


def phases(config: CompartmentConfig) -> list[tuple[float, dict[str, Any]]]:
    """When each phase begins, and its `scheduled` parameters as a config would have them."""
    if not (config.schedule or config.drifting or config.formulas.signals):
        return [(config.start.time, dict(config.parameters))]
    timing = Timing(config, {})
    values = scheduled(config, parameters_of(config, {}), {}, timing)

    def value(name: str, phase: int) -> float | list[float]:
        rows = values[name][0]
        by_group: list[float] = rows[phase % len(rows)].tolist()
        is_one = len(set(by_group)) == 1 and not isinstance(config.parameters.get(name), list)
        return by_group[0] if is_one else by_group

    return [
        (
            float(timing.starts[0, phase]),
            {name: value(name, phase) for name in values},
        )
        for phase in np.flatnonzero(Phases(timing, values).is_new[0]).tolist()
    ]


@lru_cache(maxsize=16)
def shape_of(formulas: Formulas) -> Shape:
    table = formulas.table
    names = tuple(table.compartments)
    places = [*names, None]
    moves = table.moves

    def among(chosen: Collection[str]) -> Mask:
        return np.array([name in chosen for name in names])

    is_infection = np.array([move.is_infection for move in moves])
    is_flow = np.array([move.is_flow for move in moves])
    by_contact = is_infection & ~is_flow
    is_variable = np.array(formulas.levels) > Level.CONSTANT
    varies = is_flow | is_variable[formulas.rates]
    varies |= by_contact & is_variable[formulas.weights].any()
    is_closed = not is_flow.any() and all(move.target for move in moves)
    slots = formulas.rates + formulas.weights * bool(by_contact.any())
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
        is_plain=is_closed and not varies.any(),
        is_plain_by_group=is_closed and formulas.variable.isdisjoint(slots),
    )


def describe_value(formulas: Formulas, slot: int) -> tuple[str, str]:
    """The key and the words for a move's rate or, past the moves, for a compartment's weight."""
    moves = formulas.table.moves
    if slot < len(moves):
        return moves[slot].where, moves[slot].what
    name = compartment_of(list(formulas.table.compartments)[slot - len(moves)])
    return f"model.infectious.{name}", f"the weight of {name}"


def bad_value(formulas: Formulas, slot: int, value: float, when: str) -> InputError:
    where, what = describe_value(formulas, slot)
    remedy = "Keep it at 0 or more, if need be with max(0, …)."
    if not np.isfinite(value):
        remedy = "Look for a division by 0, or for the log or root of what is not positive."
    return InputError(where, f"{what} is {value:.4g} {when}. {remedy}")


def _filled_in(shape: Shape, starts: Sequence[float], constants: Floats) -> dict[str, Any]:
    formulas = shape.formulas
    values = constants[:, formulas.rates + formulas.weights]
    if not 0 <= values.min() <= values.max() < np.inf:
        for phase, slot in np.argwhere(~np.isfinite(values) | (values < -ROUNDING)):
            when = f"from time {starts[phase]:g} on" if phase else "with these parameters"
            raise bad_value(formulas, slot, values[phase, slot], when)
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
    inputs: Mapping[str, InputCourse],
) -> Compartments:
    """`kept` are the names for `values`."""
    constants = np.array([shape.formulas.evaluate(values) for values in by_phase])
    return Compartments(
        **{each.name: getattr(shape, each.name) for each in fields(Shape)},
        **_filled_in(shape, starts, constants),
        shape=shape,
        phase_ends=np.array([*starts[1:], np.inf]),
        parameters=tuple(by_phase),
        values={n: np.array(_by_group([each[n] for each in by_phase]), float) for n in kept},
        inputs=inputs,
    )


def compartments_of(config: CompartmentConfig) -> Compartments:
    """With the config's own `beta`; `r0` has no say."""
    starts, by_phase = zip(*phases(config), strict=True)
    formulas = config.formulas
    kept = [n for n in ("w", *config.layers, *sorted(formulas.by_group)) if n in by_phase[0]]
    return _filled(shape_of(formulas), starts, by_phase, kept, inputs_of(config))
