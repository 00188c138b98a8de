"""What expressions cost, and exact time against rebop."""

import itertools
import math
from collections.abc import Iterator
from importlib.util import find_spec

import numpy as np

import epitui
from benchmarks import rivals
from benchmarks.engine import MONTE_CARLO, population, summary
from benchmarks.measuring import Row, ms, race, require
from epitui.config.dotted import set_values

_CONSTANT = {
    "compartments": dict.fromkeys("SHIR", ""),
    "transitions": [
        {"from": "S", "to": "H", "rate": "beta"},
        {"from": "H", "to": "I", "rate": "mu"},
        {"from": "I", "to": "R", "rate": "gamma"},
    ],
    "infectious": ["H", "I"],
    "infected": ["H", "I"],
    "travel": ["S", "H", "R"],
}
# Seasons, caution and crowding, each too slight to change how much work an outbreak is.
_EXPRESSIONS = {
    "model.transitions.0.rate": "beta * (1 + 1e-4 * sin(2 * pi * t / 365)) / (1 + 1e-4 * I / N)",
    "model.transitions.2.rate": "gamma * (1 - 1e-4 * min(I / 50, 1))",
}
_EXACT = MONTE_CARLO | {"method": "gillespie", "curves": 0}
_ONE_PATCH = _EXACT | {"population": {"kind": "single", "size": 100_000}}
_REBOP_DAYS = 5


def expressions() -> Iterator[Row]:
    twin = MONTE_CARLO | {"model": _CONSTANT, "stop": {"early": True}}
    twin["parameters"] = {"beta": 1, "mu": 0.5, "gamma": 0.5, "w": 0.1}
    for method, count in (
        ("monte-carlo", 200),
        ("euler-multinomial", 200),
        ("gillespie", 10),
        ("ode", 40),
    ):
        constant = twin | {"method": method}
        plain, varied = race(
            *(
                lambda config=config, count=count: summary(config, count)
                for config in (constant, set_values(constant, _EXPRESSIONS))
            )
        )
        ratios = [timed.results[0]["attack_ratio"][0] for timed in (plain, varied)]
        require(math.isclose(*ratios, rel_tol=0.01), f"{method}: {ratios}")
        measured = f"{ms(varied.median / count)}; constant rates {ms(plain.median / count)}"
        yield Row(f"Expressions, {method}", measured, varied.over(plain))


def _events(config: dict, replicates: int) -> float:
    """The transitions are counted. The journeys are their expectation, given the curves."""
    result = epitui.run(config | {"replicates": replicates, "curves": replicates})
    curves = result.curves()
    transitions = 3 * result.outcomes()["size"].sum() - 10 * replicates
    if config.get("population", {}).get("kind") == "single":
        return transitions
    spans = np.maximum(np.diff(curves["time"]), 0)
    travellers = (curves["S"] + curves["H"] + curves["R"])[:-1]
    return transitions + result.config["parameters"]["w"] * (travellers @ spans)


def _against_rebop(job: str, config: dict, count: int, days: float) -> Row:
    events = _events(config, count)
    rates = epitui.run(config | {"replicates": 1}).config["parameters"]
    outbreak = rivals.rebop_shir(population(config), rates, days)
    ours, theirs = race(lambda: summary(config, count), outbreak, rounds=5)
    their_events = np.mean(theirs.results)
    measured = (
        f"{events / ours.median / 1e6:.3g} million events a second; "
        f"rebop {their_events / theirs.median / 1e6:.3g}"
    )
    return Row(job, measured, theirs.over(ours) * events / their_events)


def exact_time() -> Iterator[Row]:
    if find_spec("rebop"):
        yield _against_rebop("`gillespie`, `shir` on 500 patches", _EXACT, 10, _REBOP_DAYS)
        yield _against_rebop("`gillespie`, one patch", _ONE_PATCH, 10, 200)
    sides = [(set_values(_EXACT, {"population.patches": n}), c) for n, c in ((50, 200), (5000, 1))]
    events = [_events(*side) for side in sides]
    few, many = race(*(lambda side=side: summary(*side) for side in sides), rounds=5)
    yield Row(
        "`gillespie`, an event on 5,000 patches",
        f"{many.median / events[1] * 1e9:.0f} ns; on 50, {few.median / events[0] * 1e9:.0f} ns",
        many.over(few) * events[0] / events[1],
    )


def rows() -> Iterator[Row]:
    return itertools.chain(expressions(), exact_time())
