"""Which of a config's changes and events follow an input or the state, and their rules."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress

from epitui import limits
from epitui.config.inputs import Input
from epitui.config.parameters import items_of
from epitui.config.schedule import Change, Event
from epitui.config.schema import Misfit, Unchecked, part_of
from epitui.errors import InputError, suggest
from epitui.language.expressions import ExpressionError, parse_expression
from epitui.language.formulas import BUILT_IN_NAMES, Formulas, Level
from epitui.language.steering import NO_STEERING, Steered, Steering, Trigger, is_on
from epitui.language.table import ModelTable
from epitui.language.table_checks import check_new_name

_TIMING = {"start", "when", "end", "until", "duration", "scope"}


def steering_of(
    inputs: Mapping[str, Input],
    schedule: Sequence[Change],
    events: Sequence[Event],
    layers: Sequence[str],
    drifting: Sequence[str],
) -> Steering:
    changes: list[Steered] = []
    triggers = []
    steered: set[str] = set()
    for index, change in enumerate(schedule):
        key = f"schedule.{index}"
        if change.is_triggered:
            triggers.append(Trigger(key, change.when, change.until, change.scope == "patch"))
        if change.is_triggered or isinstance(change.amount, str) or change.parameter in steered:
            steered.add(change.parameter)
            amount = change.amount
            name = amount if isinstance(amount, str) else f"{key}.{change.amount_key}"
            is_factor = change.factor is not None
            changes.append(Steered(key, change.parameter, is_factor, name, change.is_triggered))
    for index, event in enumerate(events):
        if event.when is not None:
            triggers.append(Trigger(f"events.{index}", event.when, None, event.scope == "patch"))
    if not (inputs or changes or triggers or drifting):
        return NO_STEERING
    linear = tuple(name for name, each in inputs.items() if each.between == "linear")
    steered.update(drifting)
    drivers = ["w"] * ("w" in steered) + [*layers] * (not steered.isdisjoint(layers))
    parts = tuple(changes), tuple(triggers), tuple(drivers), tuple(drifting)
    return Steering(tuple(inputs), linear, *parts)


def names_in_conditions(data: Unchecked) -> Iterator[tuple[tuple[str, int], str]]:
    """Of unchecked config data, each with the path of its change or event."""
    for section in ("schedule", "events"):
        for index, item in items_of(data, section):
            for text in (item.get(key) for key in ("when", "until")):
                with suppress(ExpressionError):
                    steps = parse_expression(text) if isinstance(text, str) else ()
                    yield from (((section, index), s.text) for s in steps if s.kind == "name")


def misfits(table: ModelTable, parameters: Collection[str], data: Unchecked) -> Iterator[Misfit]:
    """`parameters` are the model's own, and the layers' weights."""
    inputs, written = part_of(data, "inputs"), part_of(data, "parameters")
    for name in inputs.keys() & written.keys():
        problem = f"there is an input called {name} too. Remove this, or rename the input."
        yield Misfit(("parameters", name), InputError(f"parameters.{name}", problem))
    known = [*table.compartments, *table.define, *written, *parameters, *inputs, *BUILT_IN_NAMES]
    for path, name in dict.fromkeys(names_in_conditions(data)):
        if name not in known:
            problem = (
                f"its condition names '{name}', which is no compartment, definition, input or "
                f"parameter. {suggest(name, dict.fromkeys(known))} A threshold with a name needs "
                "a value in `parameters`."
            )
            if name in (*table.counted, "incidence"):
                problem = (
                    f"its condition names the count {name}, and can see only the present. Write "
                    "the flow in its place, such as severe * gamma * I."
                )
            yield Misfit(path, InputError("{}.{}".format(*path), problem))
    for index, change in items_of(data, "schedule"):
        if type(time := change.get("until")) in (int, float):
            problem = f"{time} is no condition, such as I < 500. For a time, use `end`."
            yield Misfit(("schedule", index), InputError(f"schedule.{index}.until", problem))
        for key in ("value", "factor"):
            if isinstance(text := change.get(key), str) and text not in inputs:
                hint = suggest(text, inputs) if inputs else "Write a number, or add it to `inputs`."
                error = InputError(f"schedule.{index}.{key}", f"'{text}' is no input. {hint}")
                yield Misfit(("schedule", index), error)


def check_names(
    table: ModelTable, inputs: Collection[str], schedule: Sequence[Change], layers: Sequence[str]
) -> None:
    taken = (*table.define, *table.counted, *layers, *BUILT_IN_NAMES, "w")
    for name in inputs:
        check_new_name(table, f"inputs.{name}", name, taken)
    timings: dict[str, object] = {}
    for index, change in enumerate(schedule):
        if change.name is None:
            continue
        where = f"schedule.{index}.name"
        check_new_name(table, where, change.name, ())
        if (column := f"{change.name}_in_force") in (*table.compartments, *taken):
            raise InputError(where, f"the model has a {column} already. Choose another name.")
        own = change.model_dump(include=_TIMING)
        if timings.setdefault(change.name, own) != own:
            problem = f"an earlier change is called {change.name}, and holds at other times."
            raise InputError(where, f"{problem} Choose another name.")


def check_conditions(formulas: Formulas, method: str, is_stochastic: bool) -> None:
    triggers = formulas.steering.triggers
    if len(triggers) > limits.TRIGGERS:
        problem = f"{len(triggers)} changes and events have conditions, and there is room for"
        raise InputError(triggers[-1].key, f"{problem} {limits.TRIGGERS}. Use fewer.")
    by_patch = {is_on(each.key): each for each in triggers if each.is_by_patch}
    flowing = range(0 if is_stochastic else formulas.time + (method == "ode"))  # people, and t
    for place, trigger in enumerate(triggers):
        own = formulas.conditions[2 * place : 2 * place + 2]
        jumps = formulas.jumps_in(own)
        for at in (at for at in jumps if formulas.nodes[at].operation == "=="):
            if formulas.needed_for(formulas.nodes[at].operands, jumps)[0] in flowing:
                problem = f"its condition has ==, but {method} passes a value without meeting it."
                raise InputError(trigger.key, f"{problem} Use >= or <=.")
        for at in formulas.needed_for(own):
            if formulas.levels[at] == Level.GROUP:
                raise InputError(
                    trigger.key,
                    f"its condition is on all the groups together, but {formulas.nodes[at].value} "
                    "has a value for each. Use a parameter with one value.",
                )
        for other in by_patch.keys() & formulas.signals_in(own) if not trigger.is_by_patch else ():
            raise InputError(
                trigger.key,
                f"its condition is on the totals, but names a parameter that "
                f"{by_patch[other].title} sets in each patch. Give both the same `scope`.",
            )
