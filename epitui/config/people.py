"""This family's config describes a compartment model with one person on each node or site."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import cache
from typing import Annotated, Any, ClassVar, Literal, get_args

from pydantic import Field

from epitui.config import builtin, contact_networks, model_help
from epitui.config.compartments import CompartmentConfig, Model
from epitui.config.contact_networks import PEOPLE, ContactNetwork, Immunise, immunise_setting
from epitui.config.lattice import Lattice
from epitui.config.parameters import items_of
from epitui.config.population import Sites
from epitui.config.population_files import network_outline
from epitui.config.schedule import CENTRE, RANDOM_PATCH
from epitui.config.schema import Method, Misfit, Paragraph, Unchecked, part_of, population_setting
from epitui.config.steering import names_in_conditions
from epitui.errors import InputError
from epitui.language.equations import OF_NEIGHBOURS, flow_diagram
from epitui.language.formulas import Formulas, formulas_of
from epitui.settings.fields import Setting
from epitui.settings.messages import as_object
from epitui.settings.section import setting

_OF_PATCHES = ("tolerance", "r0", "r0_at", "groups", "quarantine", "fit")
_EXACT = (
    "Time is continuous and exact. An infection happens at its rate times the sum, over the "
    "person's neighbours, of the link's weight times the neighbour's infectious weight. Other "
    "rates are for each person."
)
_BY_CONTACT = "The rate at which one infectious neighbour infects, along a link of weight 1."
_WORDS = {
    r"start\.count": ("First cases", "How many people are infected at the start."),
    r"start\.patch": (
        "First case",
        "A person's label, a list of them, `random`, or on a lattice `centre`.",
    ),
    r"events\.\d+\.patch": ("Who", "A person's label, or a list of them; none for anybody."),
    r"events\.\d+\.count": ("Count", "In place of `share`: how many move, if there are so many."),
}


class PeopleConfig(CompartmentConfig):
    """A run of a compartment model on a contact network or a lattice."""

    family: ClassVar = "a model on people"
    nodes: ClassVar = PEOPLE
    models: ClassVar = {}
    methods: ClassVar = {"gillespie": Method(True, _EXACT, ignores=("stop.threshold",))}
    populations: ClassVar = {
        section.model_fields["kind"].default: section
        for section in (*get_args(ContactNetwork), Sites)
    }

    model: Model = CompartmentConfig.model_fields["model"]  # type: ignore[assignment]
    method: Literal["gillespie"] = setting("gillespie", "Method", "It is exact.")
    population: Annotated[ContactNetwork | Sites, Field(discriminator="kind")] = (
        population_setting()  # type: ignore[assignment]
    )
    immunise: Immunise = immunise_setting()

    @classmethod
    @cache
    def key_order(cls) -> tuple[str, ...]:
        keys = [key for key in CompartmentConfig.key_order() if key not in _OF_PATCHES]
        keys.insert(keys.index("start"), "immunise")
        return tuple(keys)

    @classmethod
    def takes(cls, data: Unchecked) -> bool:
        population = part_of(data, "population")
        is_of_people = population.get("kind") == "lattice" or population.get("nodes") == "people"
        return is_of_people and super().takes(data)

    @classmethod
    def misfits(cls, model: Model, data: Unchecked) -> Iterator[Misfit]:
        written, inputs = part_of(data, "parameters"), part_of(data, "inputs")
        if part_of(data, "data").keys() - {"origin"}:
            yield _misfit(("data",), "it cannot be fitted, and takes only an `origin`")
        if "w" in written:
            yield _misfit(("parameters", "w"), "nobody travels, as each node is one person")
        if part_of(data, "start").get("group") is not None:
            yield _misfit(("start", "group"), "there are no groups")
        own = {key: value for key, value in data.items() if key not in _OF_PATCHES}
        yield from super().misfits(model, own)
        yield from contact_networks.population_misfits(cls.family, data)
        population = part_of(data, "population")
        if population.get("kind") == "lattice":
            for key in (Lattice.model_fields.keys() - Sites.model_fields.keys()) & set(population):
                yield _misfit(("population", key), "only the model `lattice` has traits")
        is_linear = "linear" in (part_of(inputs, name).get("between") for name in inputs)
        names_time = "t" in (name for _, name in names_in_conditions(data))
        names_time |= bool(part_of(data, "drift"))
        names_time |= is_linear or formulas_of(builtin.table_of(model), written).names_time
        if data.get("step") is not None and not names_time:
            yield _misfit(("step",), "time is continuous, and no rate names t")
        for section in ("schedule", "events"):
            for index, item in items_of(data, section):
                if item.get("scope") == "patch":
                    yield _misfit((section, index, "scope"), "there are no patches")
        if part_of(data, "stop").get("threshold") is not None:
            yield _misfit(("stop", "threshold"), "people are whole")
        for index, event in items_of(data, "events"):
            if event.get("from") is None:
                problem = "nobody can arrive, as each node has its person. Name a compartment."
                yield Misfit(("events", index), InputError(f"events.{index}.from", problem))

    @classmethod
    def parameter_names(cls, model: Model, written: Collection[str]) -> list[str]:
        return [name for name in super().parameter_names(model, written) if name != "w"]

    @classmethod
    def fill_in(cls, model: Model, data: dict[str, Any]) -> None:
        super().fill_in(model, data)
        data["immunise"] = as_object("immunise", data.get("immunise"))
        data["start"].setdefault("patch", cls.first_place(data["population"]))

    @staticmethod
    def first_place(population: object) -> str:
        return CENTRE if isinstance(population, Sites) else RANDOM_PATCH

    def check(self) -> None:
        super().check()
        _check_rates(self.formulas.without("stages"))
        if self.named_cases and sum(self.start.seeds.values()) not in (1, len(self.named_cases)):
            raise InputError(
                "start.people" if self.start.people else "start.count",
                "start.patch names the first cases, and each node is one person. Use a count of "
                "1, or set start.patch to 'random'.",
            )

    @property
    def named_cases(self) -> list[str]:
        """The labels of the first cases; empty where they are drawn, or are at the centre."""
        patch = self.start.patch
        if isinstance(patch, list):
            return patch
        return [] if patch in (RANDOM_PATCH, self.first_place(self.population)) else [patch]

    def unused(self) -> set[str]:
        unused = contact_networks.unused_keys(self.population.kind, self.immunise, self.sweep)
        scopes = (f"{each.key}.scope" for each in self.steering.triggers)
        return super().unused() | unused | {"parameters.w", *scopes}

    def to_dict(self, whole: bool = False) -> dict[str, Any]:
        data = super().to_dict(whole)
        for key in contact_networks.idle_keys(self.population.kind):
            data["population"].pop(key, None)
        return data

    @property
    def network(self) -> ContactNetwork | Sites:
        return contact_networks.one_to_a_node(self.population)

    @property
    def commutes(self) -> bool:
        return False

    @property
    def outline(self) -> list[str]:
        return [self.model_name, "people", network_outline(self.population)]

    def explanation(self) -> list[Paragraph]:
        table = self.table
        diagram = "".join(f"\n  {line}" for line in flow_diagram(table, False, self.stages))
        held = " Rates that name t are held for a step of τ, at its midpoint." * self.has_steps
        return [
            Paragraph(model_help.legend(table)),
            Paragraph(f"{diagram}\n", keeps_lines=True),
            Paragraph(f"Each node or site is one person, and {OF_NEIGHBOURS} {_EXACT}{held}"),
            *map(Paragraph, model_help.of_additions(self)),
        ]

    def settings(self) -> Iterator[Setting]:
        by_contact = {f"parameters.{move.written}" for move in self.table.moves if move.by_contact}
        for each in map(contact_networks.of_people, super().settings()):
            if each.key in by_contact:
                each = replace(each, meaning=_BY_CONTACT)
            elif each.key.startswith(("start.shares.", "start.people.")):
                each = replace(
                    each, meaning=re.sub("(every|each first) patch", "the people", each.meaning)
                )
            for pattern, (title, meaning) in _WORDS.items():
                if re.fullmatch(pattern, each.key):
                    each = replace(each, title=title, meaning=meaning.replace("`", ""))
            yield each

    def own_settings(self) -> Iterator[Setting]:
        keys = self.key_order()
        yield from (each for each in super().own_settings() if each.key.partition(".")[0] in keys)
        yield from contact_networks.immunise_settings(self.immunise)

    def start_shares(self) -> Collection[str]:
        return [name for name in self.table.compartments if name not in self.table.dead]


def _misfit(path: tuple[str | int, ...], cause: str) -> Misfit:
    where = ".".join(map(str, path))
    return Misfit(path, InputError(where, f"does not apply, as {cause}. Remove it."))


def _check_rates(formulas: Formulas) -> None:
    """A person's rates may depend on their neighbours alone."""
    table = formulas.table
    remedy = "or set population.nodes to patches"
    for move in table.moves:
        if move.source is None:
            raise InputError(
                move.where,
                f"{move} is a flow of births or arrivals, and each node has its person already. "
                f"Use a model without it, {remedy}.",
            )
        if move.is_flow:
            raise InputError(
                move.where,
                f"{move} is a flow, and with one person on each node there are none. Give it a "
                f"`from` and a `rate`, {remedy}.",
            )
    totals: Mapping[int, str] = dict(enumerate(table.compartments))
    if any(move.target is None for move in table.moves):
        totals = {**totals, formulas.size: "N, which changes as people leave"}
    slots = [(move.where, move.what) for move in table.moves]
    slots += [(f"model.infectious.{name}", f"the weight of {name}") for name in table.compartments]
    for (where, what), node in zip(slots, formulas.rates + formulas.weights, strict=True):
        for named in (at for at in formulas.needed_for([node]) if at in totals):
            raise InputError(
                where,
                f"{what} names {totals[named]}, and a person on a node meets only their "
                f"neighbours. Take that out, {remedy}.",
            )
