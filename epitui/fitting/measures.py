"""What a series' `of`, `patch` and `group` mean, in the tallies that an engine gives."""

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epitui.config.compartments import CompartmentConfig
from epitui.config.data import INCIDENCE, Series
from epitui.errors import InputError, nearest, suggest
from epitui.language.formulas import formulas_of
from epitui.language.operations import ON_ARRAYS
from epitui.outputs.sample import Floats
from epitui.populations.building import find_patch
from epitui.populations.strata import Strata

_MOVE = re.compile(r"\s*(\w*)\s*(?:->|→)\s*(\w*)\s*")
_NAME = "observed"


class Measure(NamedTuple):
    """`read` takes column × set × anything, the time, and the parameters that vary by set."""

    is_count: bool  # then it gives how many there have been so far
    read: Callable[[Floats, Any, Mapping[str, Floats]], Floats]


def sum_of(columns: list[int], is_count: bool) -> Measure:
    if len(columns) == 1:
        return Measure(is_count, lambda tally, *_: tally[columns[0]])
    return Measure(is_count, lambda tally, *_: tally[columns].sum(axis=0))


def measure_of(config: CompartmentConfig, of: str, where: str) -> Measure:
    table = config.table
    names = list(table.compartments)
    moves = dict(enumerate(table.moves, len(names) + 1))
    of = of.strip()
    if of in names and of not in config.parameters:
        return sum_of([names.index(of)], is_count=False)
    if of in table.counted:
        return sum_of([column for column, move in moves.items() if move.name == of], True)
    if of == INCIDENCE and of not in table.define:
        return sum_of([len(names)], is_count=True)
    if not (found := _MOVE.fullmatch(of)):
        return _expression(config, of, where)
    written = {column: f"{m.source or ''}->{m.target or ''}" for column, m in moves.items()}
    if columns := [column for column in moves if written[column] == "->".join(found.groups())]:
        return sum_of(columns, is_count=True)
    hint = suggest(of, dict.fromkeys(written.values()))
    raise InputError(where, f"the model has no transition {of}. {hint}")


def _expression(config: CompartmentConfig, of: str, where: str) -> Measure:
    table = config.table
    name = _NAME + "_" * max(map(len, [*table.define, *table.compartments, *config.parameters]))
    extended = type(table).model_validate(
        table.model_dump(by_alias=True) | {"define": {**table.define, name: of}}
    )
    try:
        formulas = formulas_of(extended, config.parameters)
    except InputError as error:
        raise InputError(where, error.problem.replace(f"the definition of {name}, ", "")) from None
    needed = formulas.needed_for([formulas.defined[name]])
    nodes = [formulas.nodes[at] for at in needed]
    for parameter in (str(node.value) for node in nodes if node.operation == "parameter"):
        _check_parameter(config, parameter, where)
    if needed[0] > formulas.size:
        raise InputError(where, f"'{of}' names no compartment. Write one, or {INCIDENCE}.")
    compartments = len(table.compartments)
    fixed = {n: 0.0 if isinstance(v, list) else v for n, v in config.parameters.items()}

    def read(tally: Floats, time: Any, varied: Mapping[str, Floats]) -> Floats:
        people = tally[:compartments]
        values: dict[int, Any] = dict(enumerate([*people, people.sum(axis=0), time]))
        for at, node in zip(needed, nodes, strict=True):
            if node.operands:
                values[at] = ON_ARRAYS[node.operation](*(values[each] for each in node.operands))
            elif node.operation == "parameter":
                values[at] = varied.get(f"parameters.{node.value}", fixed[str(node.value)])
            elif node.operation == "number":
                values[at] = node.value
        return values[needed[-1]]

    return Measure(False, read)


def _check_parameter(config: CompartmentConfig, name: str, where: str) -> None:
    table = config.table
    if name in (INCIDENCE, *table.counted):
        problem = f"{name} is a count, which cannot be part of an expression. Write it alone."
        raise InputError(where, problem)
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
    if is_scheduled or name in config.by_group or (name == "beta" and follows_r0):
        raise InputError(
            where,
            f"{name} is scheduled, by group or set by R0, so it has no one value here. Leave it "
            "out, or observe a transition.",
        )


def view_of(strata: Strata, series: Series, where: str) -> NDArray[np.bool_]:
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
