"""What a series' `of`, `patch` and `group` mean, in the tallies that an engine gives."""

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from epitui.arrays import Floats, Mask
from epitui.config.compartments import CompartmentConfig
from epitui.config.data import INCIDENCE, Series
from epitui.errors import InputError, nearest, suggest
from epitui.language.derivatives import pull_back
from epitui.language.formulas import formulas_of
from epitui.language.graph import Graph, as_term
from epitui.language.operations import ON_ARRAYS, ON_TERMS
from epitui.language.stages import compartment_of, stages_of
from epitui.models.schedule import Varied
from epitui.populations.building import find_patch
from epitui.populations.strata import Strata

_MOVE = re.compile(r"\s*(\w*)\s*(?:->|→)\s*(\w*)\s*")
_NAME = "observed"


Slopes = Mapping[int | str, Floats | float]  # by a tally's column, or by a parameter's dotted key


class Measure(NamedTuple):
    """Both functions take column × set × anything, the time, and the keys that vary by set."""

    is_count: bool  # then it gives how many there have been so far
    read: Callable[[Floats, Any, Varied], Floats]
    slopes: Callable[[Floats, Any, Varied], Slopes] = lambda *_: {}


def sum_of(columns: list[int], is_count: bool) -> Measure:
    def read(tally: Floats, *_: object) -> Floats:
        return tally[columns[0]] if len(columns) == 1 else tally[columns].sum(axis=0)

    return Measure(is_count, read, lambda *_: dict.fromkeys(columns, 1.0))


def measure_of(config: CompartmentConfig, of: str, where: str) -> Measure:
    table = config.formulas.table
    names = list(table.compartments)
    moves = dict(enumerate(table.moves, len(names) + 1))
    of = of.strip()
    if of in config.table.compartments and of not in config.parameters:
        return sum_of(list(map(names.index, stages_of([of], config.stages))), is_count=False)
    if of in table.counted:
        return sum_of([column for column, move in moves.items() if move.name == of], True)
    if of == INCIDENCE and of not in table.define:
        return sum_of([len(names)], is_count=True)
    if not (found := _MOVE.fullmatch(of)):
        return _expression(config, of, where)
    ends = {at: [compartment_of(end or "") for end in move[:2]] for at, move in moves.items()}
    written = {column: "->".join(both) for column, both in ends.items() if both[0] != both[1]}
    if columns := [column for column in written if written[column] == "->".join(found.groups())]:
        return sum_of(columns, is_count=True)
    hint = suggest(of, dict.fromkeys(written.values()))
    raise InputError(where, f"the model has no transition {of}. {hint}")


def share_of(config: CompartmentConfig, level: Measure, where: str) -> Measure:
    """Of the living, for a survey."""
    if level.is_count:
        problem = "a survey finds people in some state. Say who is positive, such as R or I + R."
        raise InputError(where, problem)
    table = config.formulas.table
    columns = [at for at, name in enumerate(table.compartments) if name not in table.dead]
    living = sum_of(columns, is_count=False)

    def read(*seen: Any) -> Floats:
        return level.read(*seen) / living.read(*seen)

    def slopes(*seen: Any) -> Slopes:
        size = living.read(*seen)
        found = {what: slope / size for what, slope in level.slopes(*seen).items()}
        return found | {column: found.get(column, 0) - read(*seen) / size for column in columns}

    return Measure(False, read, slopes)


def _expression(config: CompartmentConfig, of: str, where: str) -> Measure:
    table = config.table
    name = _NAME + "_" * max(map(len, [*table.define, *table.compartments, *config.parameters]))
    extended = type(table).model_validate(
        table.model_dump(by_alias=True) | {"define": {**table.define, name: of}}
    )
    try:
        formulas = formulas_of(extended, config.parameters, stages=config.stages)
    except InputError as error:
        raise InputError(where, error.problem.replace(f"the definition of {name}, ", "")) from None
    needed = formulas.needed_for([formulas.defined[name]])
    nodes = [formulas.nodes[at] for at in needed]
    parameters = [str(node.value) for node in nodes if node.operation == "parameter"]
    for parameter in parameters:
        _check_parameter(config, parameter, where)
    if needed[0] > formulas.size:
        raise InputError(where, f"'{of}' names no compartment. Write one, or {INCIDENCE}.")
    graph = Graph()
    people = [graph.leaf("column", column) for column in range(formulas.size)]
    time = graph.leaf("time", "")
    named = {each: graph.leaf("key", f"parameters.{each}") for each in parameters}
    given = dict(enumerate([*people, sum(people[1:], people[0]), time])) | formulas.given(named)
    given |= {
        at: as_term(graph, n.value)
        for at, n in zip(needed, nodes, strict=True)
        if isinstance(n.value, float)
    }
    value = formulas.values(needed[-1:], given, ON_TERMS)[needed[-1]]
    leaves = [*people, *named.values()]
    slopes = [as_term(graph, each).at for each in pull_back([(value, 1)], leaves)]

    def values(wanted: list[int], tally: Floats, when: Any, varied: Varied) -> list[Floats]:
        inputs = {time.at: when} | {leaf.at: tally[column] for column, leaf in enumerate(people)}
        for each, leaf in named.items():
            inputs[leaf.at] = varied.get(f"parameters.{each}", config.parameters[each])
        return list(map(graph.values(wanted, inputs, ON_ARRAYS).__getitem__, wanted))

    by_what = [*range(len(people)), *(f"parameters.{each}" for each in named)]
    return Measure(
        False,
        lambda *seen: values([value.at], *seen)[0],
        lambda *seen: dict(zip(by_what, values(slopes, *seen), strict=True)),
    )


def _check_parameter(config: CompartmentConfig, name: str, where: str) -> None:
    table = config.table
    if name in (INCIDENCE, *table.counted):
        problem = f"{name} is a count, which cannot be part of an expression. Write it alone."
        raise InputError(where, problem)
    if name in config.inputs:
        problem = f"{name} is an input, which a series cannot name."
        raise InputError(where, f"{problem} Leave it out, or observe a transition.")
    if name not in config.parameters:
        known = [*table.compartments, INCIDENCE, *table.counted, *table.define]
        raise InputError(
            where,
            f"the model has no '{name}'. {nearest(name, known)}Write {INCIDENCE}, a transition "
            f"such as {table.moves[0].source or ''}->{table.moves[0].target or ''}, or an "
            f"expression of {', '.join(table.compartments)}.",
        )
    follows_r0 = config.r0 is not None or (config.fit and "r0" in config.fit.estimate)
    is_scheduled = any(change.parameter == name for change in config.schedule)
    if (
        is_scheduled
        or name in config.drift
        or name in config.by_group
        or (name == "beta" and follows_r0)
    ):
        raise InputError(
            where,
            f"{name} is scheduled, drifts, is by group or is set by R0, so it has no one value "
            "here. Leave it out, or observe a transition.",
        )


def view_of(strata: Strata, series: Series, where: str) -> Mask:
    """By stratum, whether it is observed."""
    network = strata.population.network
    patches = np.full(network.patches, series.patch is None)
    for label in [series.patch] if isinstance(series.patch, str) else series.patch or ():
        patches[find_patch(network, label, f"{where}.patch")] = True
    if series.group is not None and strata.grouping is None:
        raise InputError(f"{where}.group", "the config has no `groups`. Add them, or remove this.")
    view = np.outer(patches, strata.chosen(series.group, f"{where}.group")).ravel()
    if not view.any():
        raise InputError(where, "its list of patches or groups is empty. Name one, or remove it.")
    return view
