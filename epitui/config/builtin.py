"""The built-in models: their tables, their default values and the lattice's parameters."""

from functools import cache
from typing import Any

from epitui.config.section import Section, setting
from epitui.config.table import ModelTable

LATTICE = "lattice"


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
MODEL_NAMES = (*_TABLES, LATTICE)

TRAVEL_MEANING = "travel: scales the rate at which people move between patches"
DEFAULT_TRAVEL = 0.1
_TWO_STAGES = {"beta": 1.0, "mu": 0.5, "gamma": 0.5, "w": DEFAULT_TRAVEL}
_DEFAULTS = {
    "sir": {"beta": 1.0, "gamma": 0.25, "w": DEFAULT_TRAVEL},
    "shir": _TWO_STAGES,
    "shir-mobile": _TWO_STAGES,
    "seir": _TWO_STAGES,
    "sihrd": {"beta": 0.25, "theta": 0.1, "alpha": 0.01, "xi": 0.01, "w": 0.005},
}


def _centre(default: float, title: str, of: str) -> Any:
    meaning = f"Centre of the density of {of}. It may lie outside [0, 1] if σ > 0."
    return setting(default, title, meaning, unit="per step", nudge=0.01, ge=-1000, le=1000)


def _width(default: float, title: str, of: str) -> Any:
    meaning = f"Width of the density of {of}; 0 makes everybody alike."
    return setting(default, title, meaning, unit="per step", nudge=0.01, ge=0, le=1e6)


class LatticeParameters(Section):
    """The normal densities, truncated to [0, 1], of each person's P_I and P_R."""

    mu_i: float = _centre(0.2, "μ_I infection", "P_I, the chance of infection on a contact")
    sigma_i: float = _width(0.1, "σ_I spread", "P_I")
    mu_r: float = _centre(0.1, "μ_R recovery", "P_R, the chance of recovery")
    sigma_r: float = _width(0.2, "σ_R spread", "P_R")


@cache
def builtin_table(name: str) -> ModelTable:
    return ModelTable.model_validate({"name": name, **_TABLES[name]})


def default_parameters(model: str | ModelTable) -> dict[str, float]:
    if model == LATTICE:
        return LatticeParameters().model_dump()
    return dict(_DEFAULTS[model]) if isinstance(model, str) else {"w": DEFAULT_TRAVEL}


def parameter_names(model: str | ModelTable) -> list[str]:
    return list(default_parameters(model)) if isinstance(model, str) else model.parameter_names()


def default_kind(model: str | ModelTable) -> str:
    """The population that a model's paper uses."""
    if model == LATTICE:
        return LATTICE
    return "cities" if model == "sihrd" else "scale-free"
