"""Each built-in compartment model has a table and default values. So has each of the gallery."""

import json
from functools import cache
from pathlib import Path
from typing import Any

from epitui.language.table import ModelTable


def _moves(*moves: tuple[str, str, str]) -> list[dict[str, str]]:
    return [{"from": source, "to": target, "rate": rate} for source, target, rate in moves]


_TRANSMISSION = "transmission: infections by one infectious person among susceptibles"
_SHIR: dict[str, Any] = {
    "compartments": {"S": "susceptible", "H": "latent", "I": "seriously ill", "R": "recovered"},
    "transitions": _moves(("S", "H", "beta"), ("H", "I", "mu"), ("I", "R", "gamma")),
    "infectious": ["H", "I"],
    "infected": ["H", "I"],
    "travel": ["S", "H", "R"],
    "meanings": {
        "beta": _TRANSMISSION,
        "mu": "onset: how fast the latent (H) fall seriously ill (I)",
        "gamma": "recovery: how fast the seriously ill (I) recover",
    },
}
_TABLES: dict[str, dict[str, Any]] = {
    "sir": {
        "compartments": {"S": "susceptible", "I": "infectious", "R": "recovered"},
        "transitions": _moves(("S", "I", "beta"), ("I", "R", "gamma")),
        "infectious": ["I"],
        "infected": ["I"],
        "meanings": {"beta": _TRANSMISSION, "gamma": "recovery: how fast the infectious recover"},
    },
    "shir": _SHIR,
    "shir-mobile": {**_SHIR, "travel": None},
    "seir": {
        "compartments": {"S": "susceptible", "E": "exposed", "I": "infectious", "R": "recovered"},
        "transitions": _moves(("S", "E", "beta"), ("E", "I", "mu"), ("I", "R", "gamma")),
        "infectious": ["I"],
        "infected": ["E", "I"],
        "meanings": {
            "beta": _TRANSMISSION,
            "mu": "onset: how fast the exposed (E) turn infectious (I)",
            "gamma": "recovery: how fast the infectious recover",
        },
    },
    "sihrd": {
        "compartments": {
            "S": "susceptible",
            "I": "incubating",
            "H": "with symptoms",
            "R": "recovered",
            "D": "dead",
        },
        "transitions": _moves(
            ("S", "I", "beta"),
            ("I", "H", "theta"),
            ("I", "R", "alpha"),
            ("H", "R", "alpha"),
            ("H", "D", "xi"),
        ),
        "infectious": ["I", "H"],
        "infected": ["I", "H"],
        "travel": ["S", "I", "R"],
        "dead": ["D"],
        "symptomatic": ["H"],
        "meanings": {
            "beta": _TRANSMISSION,
            "theta": "onset: how fast the incubating (I) get symptoms (H); 1 / incubation time",
            "alpha": "recovery: how fast I and H recover",
            "xi": "mortality: how fast those with symptoms (H) die",
        },
    },
}

GALLERY = (
    "sis",
    "sirs",
    "measles",
    "hospital-beds",
    "pulse-vaccination",
    "risk-groups",
    "two-strains",
    "mosquitoes",
    "ages",
    "circuit-breaker",
    "childhood",
    "flu-admissions",
)
GALLERY_FOLDER = Path(__file__).parents[1] / "examples" / "gallery"
NAMES = (*_TABLES, *GALLERY)

KUDO_AND_MIZUNO = ("sir", "shir", "shir-mobile")
PAPERS_STEPS = (("monte-carlo", 1.0), ("euler", 0.1))
DEFAULT_TRAVEL = 0.1
_TWO_STAGES = {"beta": 1.0, "mu": 0.5, "gamma": 0.5, "w": DEFAULT_TRAVEL}
_DEFAULTS = {
    "sir": {"beta": 1.0, "gamma": 0.25, "w": DEFAULT_TRAVEL},
    "shir": _TWO_STAGES,
    "shir-mobile": _TWO_STAGES,
    "seir": _TWO_STAGES,
    "sihrd": {"beta": 0.25, "theta": 0.1, "alpha": 0.01, "xi": 0.01, "w": 0.005},
}


@cache
def _of_gallery(name: str) -> dict[str, Any]:
    return dict(json.loads((GALLERY_FOLDER / f"{name}.json").read_bytes()))


@cache
def builtin_table(name: str) -> ModelTable:
    if name in GALLERY:  # its notice is about the rest of the gallery's config
        return ModelTable.model_validate(_of_gallery(name)["model"] | {"notice": ""})
    return ModelTable.model_validate({"name": name, **_TABLES[name]})


def table_of(model: str | ModelTable) -> ModelTable:
    return builtin_table(model) if isinstance(model, str) else model


def default_parameters(model: str | ModelTable) -> dict[str, float]:
    if isinstance(model, str) and model in GALLERY:
        values = _of_gallery(model)["parameters"].items()
        return {n: float(x) for n, x in values if not isinstance(x, list)} | {"w": DEFAULT_TRAVEL}
    return dict(_DEFAULTS[model]) if isinstance(model, str) else {"w": DEFAULT_TRAVEL}


def descriptions() -> dict[str, str]:
    """Each model in a sentence or two, by its name."""
    found = {}
    for name, table in _TABLES.items():
        moves = ", ".join(f"{move['from']}→{move['to']}" for move in table["transitions"])
        travellers = ", ".join(table.get("travel") or table["compartments"])
        found[name] = f"On patches: {moves}. Who travels: {travellers}."
    return found
