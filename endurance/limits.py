"""The real command at each limit, and one past it, under caps on memory and time.

At a limit it must finish, or refuse for want of memory, or be at work and stop when told to. Past
a limit it must refuse.
"""

import resource
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from endurance.forking import warm_all
from epitui import limits
from tests.backtests.examples import flu
from tests.cli.helpers import saved, start
from tests.fitting.examples import WAVES, fit, school, waves

_MEMORY = 4 * 2**30
_SECONDS = 30
_STOPPING_SECONDS = 10
_ONE = {"model": "sir", "method": "ode", "population": {"kind": "single"}}
_DOSE = {"from": "S", "to": "R", "share": 1e-7}
_PARTICLES = {"method": "monte-carlo", "step": 0.25}


def _table(
    rate: str = "beta", more: Sequence[dict] = (), others: Sequence[str] = (), **keys
) -> dict:
    moves = [{"from": "S", "to": "I", "rate": rate}, {"from": "I", "to": "R", "rate": "0.2"}]
    model = {
        "compartments": dict.fromkeys(["S", "I", "R", *others], "people"),
        "transitions": [*moves, *more],
        "infectious": ["I"],
        "infected": ["I"],
    }
    return _ONE | {"model": model | keys, "parameters": {"beta": 0.5}, "stop": {"max_time": 500}}


def _compartments(count: int) -> dict:
    names = [f"R{number}" for number in range(count - 3)]
    moves = [
        {"from": a, "to": b, "rate": "0.1"} for a, b in zip(["R", *names], names, strict=False)
    ]
    return _table(more=moves, others=names)


def _transitions(count: int) -> dict:
    names = [f"R{number}" for number in range(40)]
    pairs = [(a, b) for a in ["R", *names] for b in names if a != b][: count - 2]
    return _table(more=[{"from": a, "to": b, "rate": "0.01"} for a, b in pairs], others=names)


def _definitions(count: int) -> dict:
    return _table(define={f"x{number}": f"I + {number}" for number in range(count)})


def _operations(count: int) -> dict:
    """To within one definition's worth; each of its terms is a number and an addition."""
    terms = 100
    whole = count // (2 * terms) - (count <= limits.OPERATIONS)
    sums = ("".join(f"+{row * terms + k}" for k in range(terms)) for row in range(whole))
    return _table(define={f"x{row}": f"I{text}" for row, text in enumerate(sums)})


def _groups(count: int, layers: int = 1) -> dict:
    sizes = {f"g{number}": 1000 for number in range(count)}
    matrix = [[1 + (row == column) for column in range(count)] for row in range(count)]
    contacts = {f"layer{number}": matrix for number in range(layers)}
    return _ONE | {"r0": 2, "groups": {"sizes": sizes, "contacts": contacts}}


def _events(count: int) -> dict:
    return _ONE | {"events": [_DOSE | {"time": number / 10} for number in range(count)]}


def _occurrences(count: int) -> dict:
    event = _DOSE | {"time": 1, "every": 1, "until": count}
    return _ONE | {"events": [event], "stop": {"max_time": count + 1, "early": False}}


def _rows(count: int) -> dict:
    return _ONE | {"times": {"every": 1}, "stop": {"max_time": count - 1, "early": False}}


def _observations(count: int) -> dict:
    table = {"day": [14 * (row + 1) / count for row in range(count)], "in_bed": [50] * count}
    return school({"data.table": table})


def _series(count: int) -> dict:
    return school({"data.series": [{"of": "I", "name": f"s{n}"} for n in range(count)]})


def _estimates(count: int) -> dict:
    starts = [n / 10 for n in range(count // 2 + 1)]
    changes = [{"parameter": "beta", "start": t, "end": t + 0.05, "factor": 1} for t in starts]
    factors = {f"schedule.{n}.factor": {"min": 0.1, "max": 5} for n in range(len(starts))}
    ends = {f"schedule.{n}.end": {"min": t + 0.01, "max": t + 0.09} for n, t in enumerate(starts)}
    bounds = dict([*factors.items(), *ends.items()][:count])
    return school({"schedule": changes, "fit": {"estimate": bounds}})


CASES: dict[str, Callable[[int], dict]] = {
    "SCENARIOS": lambda n: _ONE | {"scenarios": {f"s{k}": {"r0": 1 + k / n} for k in range(n)}},
    "COMPARTMENTS": _compartments,
    "TRANSITIONS": _transitions,
    "DEFINITIONS": _definitions,
    "EXPRESSION_LENGTH": lambda n: _table("beta".ljust(4 + n % 2) + "+0" * (n // 2 - 2)),
    "EXPRESSION_DEPTH": lambda n: _table("(" * n + "beta" + ")" * n),
    "OPERATIONS": _operations,
    "GROUPS": _groups,
    "LAYERS": lambda n: _groups(50, n),
    "EVENTS": _events,
    "OCCURRENCES": _occurrences,
    "ROWS": _rows,
    "SERIES": _series,
    "OBSERVATIONS": _observations,
    "ESTIMATES": _estimates,
    "KNOTS": lambda n: waves({"drift.beta.every": (WAVES.days + 40) / (n - 1.01)}),
    "FITS": lambda n: flu(
        {
            "data.where": {"location": "East"},
            "fit.until": {"from": 100, "to": 100 + (n - 1) / 1000, "every": 1e-3},
        }
    ),
    "QUANTILES": lambda n: flu({"fit.quantiles": [(k + 1) / (n + 1) for k in range(n)]}),
    "DRAWS": lambda n: school({"fit.method": "mcmc", "fit.draws": n, "fit.ess": 10**6}),
    "PARTICLES": lambda n: school(_PARTICLES, {"fit.particles": n}),
    "PATCHES": lambda n: {"model": "individuals", "population": {"patches": n}, "replicates": 4},
    "LATTICE_SIDE": lambda n: {"model": "lattice", "population": {"side": n}, "replicates": 1},
    "SWEEP_POINTS": lambda n: (
        _ONE | {"sweep": {"parameters.beta": {"from": 0, "to": 1, "points": n}}}
    ),
}


def _cap() -> None:
    resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY))


def _outcome(config: dict, folder: Path) -> tuple[str, str]:
    """What happened, and the command's last words."""
    folder.mkdir()
    verb = "fit" if "fit" in config else "run"
    process = start(
        verb, saved(folder, config), "--out", folder / "out", "--threads", 1, preexec_fn=_cap
    )
    try:
        said = process.communicate(timeout=_SECONDS)[1]
        outcome = {0: "finished", 2: "refused", 3: "finished"}.get(process.returncode, "failed")
    except subprocess.TimeoutExpired:
        process.terminate()
        try:
            said = process.communicate(timeout=_STOPPING_SECONDS)[1]
            outcome = "stopped" if process.returncode == 0 or "Stopped by" in said else "failed"
        except subprocess.TimeoutExpired:
            process.kill()
            said, outcome = process.communicate()[1], "hung"
    return outcome, said.strip().rpartition("\n")[2][:200]


def faults(folder: Path, names: Sequence[str]) -> Iterator[str]:
    warm_all()
    fit()
    fit(_PARTICLES, {"fit.particles": 100, "fit.draws": 20})
    for name in names or CASES:
        limit = getattr(limits, name)
        for count in (limit, limit + 1):
            began = time.perf_counter()
            outcome, said = _outcome(CASES[name](count), folder / f"{name}-{count}")
            print(
                f"{name} {count:,}: {outcome} in {time.perf_counter() - began:.0f} s. {said}",
                flush=True,
            )
            lacks_memory = outcome == "refused" and "ulimit" in said
            is_right = outcome in ("finished", "stopped") or lacks_memory
            if count > limit:
                is_right = outcome == "refused" and not lacks_memory
            if not is_right:
                yield f"{name} {count:,}"
