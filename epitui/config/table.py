"""A compartment model as data, and the checks that make it one the engines can run."""

import re
from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from epitui import limits
from epitui.config.rates import NAME, Rate, parse_rate
from epitui.config.section import Section, setting
from epitui.errors import InputError, suggest

# Time series have columns of these names beside the compartments'.
_RESERVED_NAMES = ("time", "infected")


def _equally_infectious(value: Any) -> Any:
    if isinstance(value, list) and all(isinstance(name, str) for name in value):
        return dict.fromkeys(value, 1.0)
    return value


class Transition(Section):
    """A move between compartments. One into `infected` from outside it is an infection."""

    source: str = setting(..., "From", "The compartment that people leave.", alias="from")
    target: str = setting(..., "To", "The compartment that they enter.", alias="to")
    rate: str | float = setting(
        ...,
        "Rate",
        "Rate per person: a product such as `(1 - p) * mu`. An infection's is multiplied by the "
        "infectious share of the patch.",
    )

    def __str__(self) -> str:
        return f"{self.source}→{self.target}"


class ModelTable(Section):
    """A compartment model."""

    name: str = setting("custom", "Name", "What the app calls the model.", max_length=40)
    compartments: dict[str, str] = setting(
        ...,
        "Compartments",
        "Each compartment's meaning, by its name. Everybody begins in the first.",
        min_length=2,
        max_length=limits.COMPARTMENTS,
    )
    transitions: list[Transition] = setting(
        ..., "Transitions", "The moves between compartments.", min_length=1, max_length=1000
    )
    infectious: Annotated[
        dict[str, str | float],
        BeforeValidator(
            _equally_infectious, json_schema_input_type=dict[str, str | float] | list[str]
        ),
    ] = setting(
        ..., "Infectious", "Who infects others: a list, or each one's weight.", min_length=1
    )
    infected: list[str] = setting(..., "Infected", "Who counts as infected.", min_length=1)
    travel: list[str] | None = setting(None, "Travel", "Who travels; by default all but the dead.")
    dead: list[str] = setting([], "Dead", "Who counts towards the death ratio.")
    symptomatic: list[str] = setting([], "Symptomatic", "Whom a quarantine watches and isolates.")
    meanings: dict[str, str] = Field(
        {},
        title="Meanings",
        description="What each parameter means, for the app: `short name: explanation`.",
    )

    @property
    def travellers(self) -> list[str]:
        if self.travel is None:
            return [name for name in self.compartments if name not in self.dead]
        return self.travel

    @property
    def infected_label(self) -> str:
        names = [name for name in self.compartments if name in self.infected]
        return "Σ" + "+".join(names) if len(names) <= 4 else "Σ infected"

    @property
    def first_stage(self) -> str:
        """Where the first case starts, unless the config says."""
        return "I" if "I" in self.infected else self.infected[0]

    def is_infection(self, transition: Transition) -> bool:
        return transition.source not in self.infected and transition.target in self.infected

    def rates(self) -> Iterator[Rate]:
        yield from (parse_rate(transition.rate) for transition in self.transitions)
        yield from (parse_rate(weight) for weight in self.infectious.values())

    def parameter_names(self) -> list[str]:
        names = [name for rate in self.rates() for name in rate.names]
        return list(dict.fromkeys([*names, "w"]))


def check_table(table: ModelTable) -> None:
    _check_names(table)
    _check_transitions(table)
    first = next(iter(table.compartments))
    if first in table.infected:
        raise InputError(
            "model.compartments",
            f"everybody begins in the first compartment, but {first} counts as infected. "
            "Put the susceptible first.",
        )
    for role in ("infectious", "symptomatic"):
        for name in getattr(table, role):
            if name not in table.infected:
                raise InputError(
                    f"model.{role}",
                    f"{name} is {role} but does not count as infected. Add it to `infected`.",
                )
    for name in table.dead:
        if name in table.infected or any(move.source == name for move in table.transitions):
            raise InputError(
                "model.dead",
                f"{name} is dead, yet counts as infected or has a transition out of it. "
                "Remove that, or take it out of `dead`.",
            )
    for name in table.meanings:
        if name not in table.parameter_names():
            raise InputError(
                "model.meanings", f"no rate uses '{name}'. {suggest(name, table.parameter_names())}"
            )


def _check_names(table: ModelTable) -> None:
    for name in table.compartments:
        if not re.fullmatch(NAME, name) or len(name) > 16 or name in _RESERVED_NAMES:
            raise InputError(
                "model.compartments",
                f"'{name}' cannot name a compartment. Use up to 16 letters and digits, beginning "
                f"with a letter, other than {' and '.join(_RESERVED_NAMES)}.",
            )
    for role in ("infectious", "infected", "travel", "dead", "symptomatic"):
        names = list(getattr(table, role) or ())
        for name in names:
            _check_compartment(table, f"model.{role}", name, "")
            if names.count(name) > 1:
                raise InputError(f"model.{role}", f"{name} is listed twice. Remove one.")
    for name, weight in table.infectious.items():
        _check_rate(f"model.infectious.{name}", weight, f"the weight of {name}")


def _check_transitions(table: ModelTable) -> None:
    for index, move in enumerate(table.transitions):
        where = f"model.transitions.{index}"
        _check_compartment(table, where, move.source, f"in {move}, ")
        _check_compartment(table, where, move.target, f"in {move}, ")
        _check_rate(where, move.rate, f"the rate of {move}")
        if move.source == move.target:
            raise InputError(where, f"{move} leads nowhere. Give it another `to`, or remove it.")
        if any(str(earlier) == str(move) for earlier in table.transitions[:index]):
            raise InputError(where, f"{move} is listed twice. Keep one, with the summed rate.")
    if not any(map(table.is_infection, table.transitions)):
        raise InputError(
            "model.transitions",
            f"nobody can be infected. Add a transition into {' or '.join(table.infected)} from a "
            "compartment that is not in `infected`.",
        )
    joined = {name for move in table.transitions for name in (move.source, move.target)}
    for name in table.compartments:
        if name not in joined:
            raise InputError(
                "model.compartments",
                f"no transition enters or leaves {name}. Add one, or remove {name}.",
            )


def _check_compartment(table: ModelTable, where: str, name: str, context: str) -> None:
    if name not in table.compartments:
        raise InputError(
            where, f"{context}'{name}' is not a compartment. {suggest(name, table.compartments)}"
        )


def _check_rate(where: str, written: str | float, what: str) -> None:
    try:
        rate = parse_rate(written)
    except ValueError as error:
        raise InputError(where, f"{what}, {error}") from None
    if "w" in rate.names:
        raise InputError(where, f"{what} uses w, which is the travel rate. Choose another name.")
