"""A model table is a compartment model as data."""

from collections.abc import Collection, Iterable
from functools import cached_property
from typing import Annotated, ClassVar, NamedTuple

from pydantic import BeforeValidator, Field

from epitui import limits
from epitui.settings.section import SparseSection, setting

# The keys of a table that list compartments.
ROLES = ("infected", "infectious", "susceptible", "travel", "dead", "symptomatic")


def _equally_infectious(value: object) -> object:
    if isinstance(value, list) and all(isinstance(name, str) for name in value):
        return dict.fromkeys(value, 1.0)
    return value


def _reached(
    starts: Iterable[str | None], arrows: Collection[tuple[str | None, str | None]]
) -> set[str | None]:
    reached = set(starts)
    while more := {end for start, end in arrows if start in reached} - reached:
        reached |= more
    return reached


class Transition(SparseSection):
    """A move between compartments. One into `infected` from outside it is an infection."""

    is_always_sparse: ClassVar = True

    source: str | list[str] | None = setting(
        None,
        "From",
        "The compartment that people leave, or a list. Without it, they are born or imported.",
        alias="from",
        sparse=True,
    )
    target: str | None = setting(
        None,
        "To",
        "The compartment that they enter. Without it, they leave the population.",
        alias="to",
        sparse=True,
    )
    rate: str | float | None = setting(
        None,
        "Rate",
        "The rate for each person, as an expression. An infection's is multiplied by the "
        "infectious share of the patch.",
        sparse=True,
    )
    flow: str | float | None = setting(
        None,
        "Flow",
        "In place of `rate`: the people who move in a unit of time, in one patch, taken literally.",
        sparse=True,
    )
    name: str | None = setting(
        None, "Name", "Counts those who move, as an output of this name.", sparse=True
    )

    @property
    def sources(self) -> list[str]:
        return [self.source] if isinstance(self.source, str) else self.source or []

    def __str__(self) -> str:
        return f"{','.join(self.sources)}→{self.target or ''}"


class Move(NamedTuple):
    """A transition out of one of its sources. None stands for outside the population."""

    source: str | None
    target: str | None
    written: str | float
    is_flow: bool
    is_infection: bool
    name: str | None
    transition: int

    def __str__(self) -> str:
        return f"{self.source or ''}→{self.target or ''}"

    @property
    def by_contact(self) -> bool:
        """Whether its rate is multiplied by the infectious share."""
        return self.is_infection and not self.is_flow

    @property
    def is_birth(self) -> bool:
        return self.source is None and not self.is_infection

    @property
    def where(self) -> str:
        return f"model.transitions.{self.transition}"

    @property
    def what(self) -> str:
        named = f" ({self.name})" if self.name else ""
        return f"the {'flow' if self.is_flow else 'rate'} of {self}{named}"


class ModelTable(SparseSection):
    """A compartment model."""

    is_always_sparse: ClassVar = True

    name: str = setting("custom", "Name", "What the app calls the model.", max_length=40)
    compartments: dict[str, str] = setting(
        ...,
        "Compartments",
        "Each compartment's meaning, by its name. Everybody begins in the first.",
        min_length=1,
        max_length=limits.COMPARTMENTS,
    )
    define: dict[str, str | float] = setting(
        {},
        "Definitions",
        "Names for expressions. One that uses compartments is also an output.",
        sparse=True,
        max_length=limits.DEFINITIONS,
    )
    transitions: list[Transition] = setting(
        ...,
        "Transitions",
        "The moves between compartments.",
        min_length=1,
        max_length=limits.TRANSITIONS,
    )
    infectious: Annotated[
        dict[str, str | float],
        BeforeValidator(
            _equally_infectious, json_schema_input_type=dict[str, str | float] | list[str]
        ),
    ] = setting(
        {}, "Infectious", "Who infects others: a list, or each one's weight, as an expression."
    )
    infected: list[str] = setting([], "Infected", "Who counts as infected.")
    susceptible: list[str] = setting(
        [],
        "Susceptible",
        "Who counts for R0, where the uninfected can be in another compartment than the first and "
        "be infected there. R0 is taken at the steady state of those that are listed.",
        sparse=True,
    )
    travel: list[str] | None = setting(None, "Travel", "Who travels; by default all but the dead.")
    dead: list[str] = setting([], "Dead", "Who counts towards the death ratio.")
    symptomatic: list[str] = setting([], "Symptomatic", "Whom a quarantine watches and isolates.")
    meanings: dict[str, str] = Field(
        {},
        title="Meanings",
        description="What each parameter means, for the app: `short name: explanation`.",
    )
    notice: str = setting(
        "",
        "Notice",
        "A few lines that the app shows above the charts.",
        sparse=True,
        max_length=600,
    )

    @property
    def travellers(self) -> list[str]:
        if self.travel is None:
            return [name for name in self.compartments if name not in self.dead]
        return self.travel

    @property
    def infected_label(self) -> str:
        names = [name for name in self.compartments if name in self.infected]
        return "Σ" + "+".join(names) if 0 < len(names) <= 4 else "Σ infected"

    @property
    def first_stage(self) -> str:
        """Where the first case starts, unless the config says."""
        return "I" if "I" in self.infected else next(iter(self.infected or self.compartments))

    def is_infection(self, source: str | None, target: str | None) -> bool:
        return source not in self.infected and target in self.infected

    @cached_property
    def moves(self) -> list[Move]:
        moves = []
        for index, each in enumerate(self.transitions):
            is_flow = each.flow is not None
            written = next((text for text in (each.flow, each.rate) if text is not None), 0.0)
            sources: list[str | None] = [*each.sources] or [None]
            for source in sources:
                infects = self.is_infection(source, each.target)
                moves.append(Move(source, each.target, written, is_flow, infects, each.name, index))
        return moves

    @cached_property
    def kinds(self) -> list[list[str]]:
        """The uninfected compartments, in the sets that transitions join: hosts, mosquitoes."""
        links = [(move.source, move.target) for move in self.moves if move.source and move.target]
        links += [(end, start) for start, end in links]
        left = [name for name in self.compartments if name not in self.infected]
        kinds = []
        while left:
            joined = _reached(left[:1], links)
            kinds.append([name for name in left if name in joined])
            left = [name for name in left if name not in joined]
        return kinds

    @cached_property
    def others_at_risk(self) -> list[str]:
        """Those that can be infected, but the first of each kind and those who have had it.

        They may be adults, a risk group or the vaccinated, so only `susceptible` can tell R0.
        """
        firsts = [None, *(kind[0] for kind in self.kinds)]
        arrows = [(move.source, move.target) for move in self.moves]
        harmless = [(move.source, move.target) for move in self.moves if not move.is_infection]
        have_had_it = _reached(firsts, arrows) - _reached(firsts, harmless)
        at_risk = {move.source for move in self.moves if move.is_infection}
        return [name for name in self.compartments if name in at_risk - {*firsts, *have_had_it}]

    @property
    def needs_susceptible(self) -> bool:
        """Whether it has no R0 without that list."""
        return bool(self.others_at_risk)

    @property
    def lacks_susceptible(self) -> bool:
        return self.needs_susceptible and not self.susceptible

    @property
    def counts_first_alone(self) -> bool:
        """Whether R0 has each kind of host wholly in its first compartment."""
        if not self.susceptible:
            return not self.needs_susceptible
        return self.susceptible == list(self.compartments)[:1]

    @property
    def has_births(self) -> bool:
        return any(move.is_birth for move in self.moves)

    @property
    def counted(self) -> list[str]:
        """The transitions' names."""
        return list(dict.fromkeys(each.name for each in self.transitions if each.name))

    @cached_property
    def identity(self) -> str:
        """A key for caches. Equality will not do, as the order of the compartments matters."""
        return self.model_dump_json(by_alias=True)
