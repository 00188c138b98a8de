"""SIGKILL at seeded moments, from the making of a folder to the writing of its tables."""

import random
import shutil
import signal
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from endurance.forking import forked, warm_all
from epitui.cli.fit import NOT_CONVERGED
from epitui.config.parsing import parse_config
from epitui.engine.registry import ENGINES, engine_type
from epitui.store import fits, writer
from tests.backtests.examples import flu
from tests.cli.helpers import epitui, saved
from tests.fitting.examples import school, waves

_SAVE_SECONDS = 0.005  # so that many kills fall within a write
_LEAST_SHARE = 0.3
_PATCHES = {"model": "shir", "step": 1, "population": {"patches": 40}, "curves": 50}
_GROUPS = {"groups": {"sizes": {"young": 3, "old": 1}, "contacts": [[5, 1], [3, 2]]}, "r0": 2}
_BETAS = {"sweep": {"parameters.beta": {"from": 0.2, "to": 1, "points": 24}}}
_VACCINE = {"events": [{"time": 5, "from": "S", "to": "R", "share": 0.3}]}
JOBS = {
    "monte-carlo": _PATCHES
    | {"replicates": 1500, "scenarios": {"a": {}, "b": {"parameters.w": 0}}},
    "ode": _PATCHES | _BETAS | {"method": "ode", "population": {"patches": 1500}},
    "lattice": {"model": "lattice", "population": {"side": 41}, "replicates": 6000, "curves": 50},
    "steps": _PATCHES | _VACCINE | {"method": "euler-multinomial", "replicates": 800},
    "gillespie": _PATCHES | {"method": "gillespie", "replicates": 200},
    "mixed steps": _PATCHES | _GROUPS | {"replicates": 500},
    "mixed ode": _PATCHES | _GROUPS | {"method": "ode", "replicates": 200},
    "mixed gillespie": _PATCHES | _GROUPS | {"method": "gillespie", "replicates": 100},
    "individuals": {"model": "individuals", "replicates": 1500, "curves": 50},
    "people": {
        "model": "sirs",
        "population": {"kind": "lattice", "side": 21},
        "stop": {"max_time": 50},
        "replicates": 1500,
        "curves": 50,
    },
    "uncertain": _PATCHES
    | {"method": "ode", "step": None, "replicates": 400, "sobol": True}
    | {"uncertain": {"parameters.beta": {"min": 0.2, "max": 1}}},
    "fit by likelihood": school({"fit.starts": 6}),
    "fit by laplace": waves(),
    "backtest": flu({"fit.until": None}),
    "backtest, a fit at a time": school({"fit.starts": 3, "fit.until": [9, 10, 11]}),
    "fit by NUTS": waves({"drift.beta.every": 14, "fit.method": "mcmc", "fit.draws": 20}),
    "fit by particles": school(
        {
            "method": "monte-carlo",
            "step": 0.25,
            "fit.particles": 300,
            "fit.draws": 40,
            "fit.starts": 4,
        }
    ),
}


def _results(folder: Path) -> dict[str, bytes]:
    paths = [*folder.glob("*.csv"), *folder.glob("fit*.json")]
    return {path.name: path.read_bytes() for path in paths}


def _command(*arguments: object) -> None:
    writer.SAVE_SECONDS = _SAVE_SECONDS
    fits.BEAT_SECONDS = 10 * _SAVE_SECONDS
    outcome = epitui(*arguments)
    has_failed = outcome.status not in (0, NOT_CONVERGED)
    if has_failed:
        print(outcome.err, file=sys.stderr)
    sys.exit(outcome.status * has_failed)


def _trial(name: str, folder: Path, count: int, rng: random.Random) -> Iterator[str]:
    command = ["fit" if "fit" in JOBS[name] else "run", saved(folder, JOBS[name]), "--out"]
    plain = epitui(*command, folder / "plain", "--threads", 1)
    assert plain.status in (0, NOT_CONVERGED), plain.err
    expected = _results(folder / "plain")
    began = time.perf_counter()
    forked(_command, *command, folder / "timed", "--threads", 1).join()
    seconds = time.perf_counter() - began
    kills = folders = 0
    while kills < count:
        out = folder / "out"
        status = -signal.SIGKILL
        while status == -signal.SIGKILL:
            process = forked(_command, *command, out, "--threads", rng.randint(1, 3))
            process.join(
                seconds * rng.random() * rng.choice((_LEAST_SHARE, 1)) if kills < count else None
            )
            process.kill()
            process.join()
            status = process.exitcode
            kills += status == -signal.SIGKILL
        folders += 1
        if status or _results(out) != expected:
            yield f"{name}: exit status {status}, or other bytes, after {kills} kills"
        shutil.rmtree(out, ignore_errors=True)
    print(f"{name}: {kills} kills in {folders} folders, of {len(expected)} files each", flush=True)


def faults(folder: Path, count: int, seed: int) -> Iterator[str]:
    covered = {engine_type(parse_config(config)) for config in JOBS.values()}
    yield from (f"no job has the engine {each.name}" for each in ENGINES if each not in covered)
    warm_all()
    for place, name in enumerate(JOBS):
        (folder / name).mkdir()
        share = len(range(place, count, len(JOBS)))
        yield from _trial(name, folder / name, share, random.Random(f"{seed} {name}"))
