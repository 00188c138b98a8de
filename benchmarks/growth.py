"""How time and memory grow with the size of a job."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import epitui
from benchmarks.baselines import ShirOde
from benchmarks.engine import HOMOGENEOUS, MONTE_CARLO, ODE, ode_race, population
from benchmarks.measuring import Row, ms, race
from epitui.config.dotted import set_values

PEAK = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"


def _cost_ratio(job: str, unit: str, work: Callable, usual: tuple, larger: tuple) -> Row:
    """Each side is a config and its replicates; `work` counts the units in a result."""
    timed = race(
        *(
            lambda side=side: epitui.run(side[0] | {"replicates": side[1]}, threads=1)
            for side in (usual, larger)
        ),
        rounds=5,
    )
    units = [work(each.results[0]) for each in timed]
    costs = [
        f"{each.median / count * 1e9:,.0f} ns" for each, count in zip(timed, units, strict=True)
    ]
    ratio = timed[1].over(timed[0]) * units[0] / units[1]
    return Row(job, f"{costs[1]} {unit}; against {costs[0]}", ratio)


def _steps(result: epitui.Result) -> float:
    return result.outcomes()["duration"].sum()


def _patch_steps(result: epitui.Result) -> float:
    return _steps(result) * result.config["population"]["patches"]


def _infections(result: epitui.Result) -> float:
    return result.outcomes()["size"].sum()


def peak_megabytes(config: dict, verb: str = "run") -> float:
    script = (
        f"import epitui, json, sys; epitui.{verb}(json.loads(sys.argv[1]), threads=1).summary; "
    )
    command = [sys.executable, "-c", script + PEAK, json.dumps(config)]
    return int(subprocess.run(command, capture_output=True, check=True).stdout) * 1024 / 1e6


def _hub_network(path: Path) -> None:
    """500 patches, about 3,000 links and a hub of about 150, like the US airports."""
    import networkx

    networkx.write_edgelist(networkx.powerlaw_cluster_graph(500, 6, 0.9, seed=1), path, data=False)


def _stiff(path: Path) -> Row:
    settings = {"kind": "file", "path": str(path), "travel": "per-link"}
    config = ODE | {"parameters": {"w": 1}, "population": settings}
    people = population(config)
    config["start"] = {"patch": people.network.labels[0]}
    system = ShirOde(people, "per-link", 1.0, 0)
    methods = ["DOP853", "RK45", "RK23", "BDF", "Radau", "LSODA"]
    ours, scipy, solver = ode_race(config, system, [1.0], methods, rounds=3)
    measured = f"{ms(ours.median)} {solver}, the best of SciPy, {ms(scipy.median)}"
    return Row(f"Stiff ODE: {path.name}, per-link, w = 1", measured, scipy.over(ours))


def rows(stiff_network: Path | None = None) -> Iterator[Row]:
    many = {"population.patches": 5000}
    for name, config, count in (("Monte Carlo", MONTE_CARLO, 200), ("ODE", ODE, 100)):
        larger = set_values(config, many), count // 10
        yield _cost_ratio(
            f"{name}, 5,000 patches",
            "a patch and unit of time",
            _patch_steps,
            (config, count),
            larger,
        )
    usual = HOMOGENEOUS, 2000
    larger = set_values(HOMOGENEOUS, {"population.side": 321, "curves": 100}), 200
    yield _cost_ratio("Lattice, side 321 over side 101", "an infection", _infections, usual, larger)
    yield _cost_ratio(
        "Lattice, ten times the replicates",
        "an infection",
        _infections,
        usual,
        (HOMOGENEOUS, 20_000),
    )
    largest = set_values(HOMOGENEOUS, {"population.side": 1015, "curves": 10}), 20
    yield _cost_ratio(
        "Lattice, side 1015 over side 321", "an infection", _infections, larger, largest
    )
    slow = set_values(HOMOGENEOUS, {"parameters.mu_i": 2e-6, "parameters.mu_r": 1e-6}), 2000
    yield _cost_ratio(
        "Lattice, 100,000 times the duration", "an infection", _infections, usual, slow
    )
    crowded = set_values(MONTE_CARLO, {"population.mean_size": 10_000}), 100
    yield _cost_ratio("Monte Carlo, N̄ = 10,000", "a step", _steps, (MONTE_CARLO, 200), crowded)

    large = {
        "Lattice 2001×2001": set_values(HOMOGENEOUS, {"population.side": 2001, "replicates": 4}),
        "Monte Carlo, 100,000 patches": set_values(
            MONTE_CARLO, {"population.patches": 100_000, "replicates": 2}
        ),
        "ODE, 100,000 patches": set_values(ODE, {"population.patches": 100_000}),
    }
    for job, config in large.items():
        yield Row(job, "peak memory of the process", peak_megabytes(config), " MB")
    small = set_values(HOMOGENEOUS, {"population.side": 15, "curves": 0})
    few, million = (peak_megabytes(small | {"replicates": count}) for count in (10**4, 10**6))
    measured = f"{million:.0f} MB; ten thousand {few:.0f} MB"
    yield Row("A million replicates, more memory", measured, million - few, " MB")
    with tempfile.TemporaryDirectory() as folder:
        if stiff_network is None:
            _hub_network(stiff_network := Path(folder) / "hubs.txt")
        yield _stiff(stiff_network.resolve())
