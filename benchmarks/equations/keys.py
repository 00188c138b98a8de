"""What it costs to sweep or fit each kind of key, over the cost of β.

`python -m benchmarks.equations.keys` prints every ratio, where the report has only the worst.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

import epitui
from benchmarks.equations.fits import BATCH, target_of
from benchmarks.equations.inputs import SEIR_IN_AGES, daily, with_counts
from benchmarks.measuring import Row, Timed, duration, race, require
from epitui.arrays import Floats
from epitui.config.dotted import set_values

_BETA = "parameters.beta"
_DAYS = 120
_COMPARISONS = ("(t > 30)", "(I > 0.01 * N)")
_BASE = {
    "model": {
        "compartments": dict.fromkeys("SEIR", ""),
        "transitions": [
            {"from": "S", "to": "E", "rate": "beta"},
            {"from": "E", "to": "I", "rate": "mu"},
            {"from": "I", "to": "R", "rate": "gamma"},
        ],
        "infectious": ["I"],
        "infected": ["E", "I"],
    },
    "method": "ode",
    "parameters": {"beta": 0.5, "mu": 1 / 3, "gamma": 0.2},
    "start": {"count": 100, "time": 0},
    "schedule": [{"parameter": "beta", "start": 40.5, "factor": 0.7}],
    "events": [{"time": 20.5, "from": "S", "to": "R", "share": 0.1}],
}
_IN_AGES = {
    "population": {"kind": "single"},
    "groups": SEIR_IN_AGES.config["groups"],
    _BETA: SEIR_IN_AGES.beta_at(2.5),
    "parameters.gamma": [0.2] * len(SEIR_IN_AGES.sizes),
}
_ON_A_NETWORK = {
    "population": {"kind": "small-world", "patches": 20, "neighbours": 4, "mean_size": 50_000},
    "model.travel": ["S", "E", "I", "R"],
    "parameters.w": 0.05,
    "start.patch": "0",
}
# A sweep has enough points to outweigh the fixed cost of a run.
_POPULATIONS: dict[str, tuple[dict, int]] = {
    "one population": ({"population": {"kind": "single", "size": 1e6}}, 2000),
    "a grid of side 1": ({"population": {"kind": "grid", "side": 1, "mean_size": 1e6}}, 2000),
    "16 ages": (_IN_AGES, 250),
    "20 patches": (_ON_A_NETWORK, 250),
}


@dataclass(frozen=True)
class Ratio:
    name: str
    timed: Timed
    usual: Timed

    @property
    def figure(self) -> float:
        return self.timed.over(self.usual)

    def __str__(self) -> str:
        times = f"{duration(self.timed.median)} a point; against {duration(self.usual.median)}"
        return f"{self.name}: {times}"


def _ranges(config: dict) -> dict[str, tuple[float, float]]:
    """Each begins at the config's own value, and is narrow, so that the outbreaks are alike."""
    beta = config["parameters"]["beta"]
    r0 = float(epitui.run(config | daily(_DAYS), threads=1).summary["r0"][0])
    ranges = {
        _BETA: (beta, 1.05 * beta),
        "r0": (r0, 1.05 * r0),
        "start.count": (100, 150),
        "start.time": (0, -3),
        "schedule.0.factor": (0.7, 0.75),
        "schedule.0.start": (40.5, 44),
        "events.0.share": (0.1, 0.06),
        "events.0.time": (20.5, 24),
    }
    return ranges | ({"parameters.gamma.3": (0.2, 0.18)} if "groups" in config else {})


def _sweep(config: dict, key: str, values: Floats) -> Callable[[], Floats]:
    swept = config | daily(_DAYS) | {"sweep": {key: values.tolist()}, "curves": len(values)}
    del swept["data"]
    return lambda: epitui.run(swept, threads=1).summary["attack_ratio"]


def _likelihoods(config: dict, key: str, values: Floats) -> Callable[[], Floats]:
    bounds = {"min": float(values.min()), "max": float(values.max())}
    target = target_of(config | {"fit": {"estimate": {key: bounds}}})
    batches = target.space.point_of(values[:, None]).reshape(-1, BATCH, 1)
    return lambda: np.concatenate([target(points) for points in batches])


def _timed(prepare: Callable, configs: list[dict], points: int, rounds: int) -> list[dict]:
    """For each config, the times for a point by key. All take turns in one race."""
    jobs = {
        (at, key): prepare(config, key, np.linspace(*ends, points))
        for at, config in enumerate(configs)
        for key, ends in _ranges(config).items()
    }
    times = dict(zip(jobs, race(*jobs.values(), rounds=rounds), strict=True))
    found: list[dict] = [{} for _ in configs]
    for (at, key), timed in times.items():
        results = timed.results[0]
        first = times[at, _BETA].results[0][0]
        require(np.isclose(results[0], first, rtol=1e-5), f"{key} and β, at the same point")
        require(np.isfinite(results).all() and np.ptp(results) > 0, f"{key} has no effect")
        found[at][key] = Timed([seconds / points for seconds in timed.seconds], [])
    return found


def ratios(is_fit: bool, rounds: int = 5) -> tuple[list[Ratio], dict[str, list[Ratio]]]:
    """Those of each key over β, and those of β with each comparison over β without."""
    of_keys = []
    of_comparisons: dict[str, list[Ratio]] = {each: [] for each in _COMPARISONS}
    for place, (changes, points) in _POPULATIONS.items():
        config = with_counts(set_values(_BASE, changes), _DAYS)
        rates = ["beta", *(f"beta * (1 - 0.05 * {each})" for each in _COMPARISONS)]
        configs = [set_values(config, {"model.transitions.0.rate": rate}) for rate in rates]
        if is_fit:
            found = _timed(_likelihoods, configs, points // BATCH * BATCH, rounds)
        else:
            found = _timed(_sweep, configs, points, rounds)
        for comparison, times in zip(("", *_COMPARISONS), found, strict=True):
            name = f"{place}, with `{comparison}`" if comparison else place
            others = (key for key in times if key != _BETA)
            of_keys += [Ratio(f"`{key}` in {name}", times[key], times[_BETA]) for key in others]
            if comparison:
                of_comparisons[comparison].append(Ratio(place, times[_BETA], found[0][_BETA]))
    return of_keys, of_comparisons


def _worst(found: list[Ratio]) -> Ratio:
    return max(found, key=lambda ratio: ratio.figure)


def rows() -> Iterator[Row]:
    for verb, is_fit in (("sweep", False), ("fit", True)):
        of_keys, of_comparisons = ratios(is_fit)
        key = _worst(of_keys)
        job = f"The slowest key to {verb}, over β"
        yield Row(job, str(key), key.figure, limit=1.5, at_least=False, aim=1.1)
        for comparison, found in of_comparisons.items():
            worst = _worst(found)
            yield Row(f"`{comparison}` in a rate, in a {verb}, at worst", str(worst), worst.figure)


def main() -> None:
    for verb, is_fit in (("sweep", False), ("fit", True)):
        of_keys, of_comparisons = ratios(is_fit)
        for kind, found in {"key": of_keys, **of_comparisons}.items():
            for ratio in found:
                print(f"{ratio.figure:5.2f}× {verb}, {kind}: {ratio}")


if __name__ == "__main__":
    main()
