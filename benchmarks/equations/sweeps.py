"""Sweeps and a stiff run through `epitui.run`, against other solvers at equal accuracy."""

import shutil
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec

import numpy as np
from scipy.integrate import odeint

import epitui
from benchmarks import engine
from benchmarks.baselines import ShirOde, Solver
from benchmarks.equations import peers
from benchmarks.equations.inputs import SEIR_IN_AGES, SIR, Model, daily
from benchmarks.equations.peers import Reader, Way
from benchmarks.growth import peak_megabytes
from benchmarks.measuring import Row, Timed, duration, race, require, skipped
from epitui.arrays import Floats

_ACCURACY = 1e-5


@dataclass(frozen=True)
class Finish:
    """A side's time for one set, and how it got there."""

    timed: Timed
    how: str

    def __str__(self) -> str:
        return f"{duration(self.timed.median)} ({self.how})"


def has_accurate_rows(found: Floats, exact: Floats) -> bool:
    """By set, time, compartment and perhaps age. A total's error is measured against its peak."""
    found = found.reshape(*exact.shape, -1).sum(axis=-1)
    return bool((np.abs(found - exact) <= _ACCURACY * exact.max(axis=1, keepdims=True)).all())


def _spread(count: int, among: int) -> range:
    """Evenly, and with the last, which is the hardest."""
    gap = among // count
    return range(gap - 1, among, gap)


def contest(
    ways: list[Way],
    betas: Floats,
    exact: Callable[[float], Floats],
    is_accurate: Callable[[Floats, Floats], bool] = has_accurate_rows,
    checks: int = 20,
    rounds: int = 3,
) -> dict[str, Finish]:
    """Each side by its fastest way, at the cheapest setting that gets `checks` sets right."""
    sample = betas[_spread(checks, len(betas))]
    answers = np.array([exact(beta) for beta in sample])

    def is_right(read: Reader, count: int) -> bool:
        return is_accurate(np.array([read(at) for at in _spread(checks, count)]), answers)

    def cheapest(way: Way) -> float:
        right = (each for each in way.settings if is_right(way.solve(sample, each), checks))
        setting = next(right, 0)
        require(setting > 0, f"no setting of {way.side}'s reaches the tight solution")
        return setting

    entries = [(way, betas[way.thinning - 1 :: way.thinning], cheapest(way)) for way in ways]

    def solve_and_drop(way: Way, own: Floats, setting: float) -> None:
        """Rows that were kept would make each round pay for memory that is new to the process."""
        way.solve(own, setting)

    times = race(*(partial(solve_and_drop, *entry) for entry in entries), rounds=rounds)
    finishes: dict[str, Finish] = {}
    for (way, own, setting), timed in zip(entries, times, strict=True):
        require(is_right(way.solve(own, setting), len(own)), f"{way.side}'s run of all sets")
        each = Timed([seconds / len(own) for seconds in timed.seconds], [])
        if way.side not in finishes or each.median < finishes[way.side].timed.median:
            finishes[way.side] = Finish(each, way.label.format(setting))
    return finishes


def _by_epitui(config: dict, read: Callable[[epitui.Result, int], Floats]) -> Way:
    def solve(betas: Floats, tolerance: float) -> Reader:
        if len(betas) > 1:
            sets = {"sweep": {"parameters.beta": betas.tolist()}, "curves": len(betas)}
        else:
            sets = {"parameters": config["parameters"] | {"beta": betas.item()}}
        result = epitui.run(config | sets | {"tolerance": tolerance}, threads=1)
        require(len(result.summary["attack_ratio"]) == len(betas), "a row for each set")
        return partial(read, result)

    return Way("epitui", "at {:g}", solve)


def _rows_of(compartments: str, result: epitui.Result, point: int) -> Floats:
    curves = result.curves(point)
    return np.column_stack([curves[name] for name in compartments])


def against_peers(job: str, model: Model, sets: int, limit: float, aim: float) -> Iterator[Row]:
    ways = [_by_epitui(model.config | daily(model.days), partial(_rows_of, model.compartments))]
    for name, is_there, prepare in (
        ("diffrax", find_spec("diffrax"), peers.by_diffrax),
        ("libroadrunner", find_spec("roadrunner"), peers.by_roadrunner),
        ("a C compiler", shutil.which("cc"), peers.by_c),
    ):
        if is_there:
            ways += prepare(model)
        else:
            yield skipped(job, f"{name} is not installed")
    betas = np.linspace(model.beta_at(1.5), model.beta_at(4), sets)
    finishes = contest(ways, betas, model.exact)
    ours = finishes.pop("epitui")
    in_c = finishes.pop("C", None)
    if finishes:
        theirs = "; ".join(f"{side} {finish}" for side, finish in finishes.items())
        lead = min(finish.timed.over(ours.timed) for finish in finishes.values())
        yield Row(job, f"a set in {ours}; {theirs}", lead, limit=limit, aim=aim)
    if in_c:
        measured = f"a set in {ours}; C {in_c}"
        yield Row(
            "The same, over the time of the limit in C", measured, ours.timed.over(in_c.timed)
        )


def on_patches() -> Row:
    job = "`shir` on 500 patches, 64 sets"
    if not find_spec("diffrax"):
        return skipped(job, "diffrax is not installed")
    system = ShirOde(engine.population(engine.ODE), "per-person", 0.1, 0)
    tight = Solver("DOP853", 1e-11, 1e-17)

    def ends(result: epitui.Result, point: int) -> Floats:
        return np.array([result.summary[key][point] for key in ("attack_ratio", "duration_median")])

    finishes = contest(
        [_by_epitui(engine.ODE, ends), *peers.shir_by_diffrax(system, 0.5, 0.5)],
        np.array(engine.BETAS),
        lambda beta: np.array(system.solve(tight, beta, 0.5, 0.5)),
        engine.has_accurate_ends,
        checks=8,
    )
    ours = finishes["epitui"]
    theirs = finishes["diffrax"]
    return Row(job, f"a set in {ours}; diffrax {theirs}", theirs.timed.over(ours.timed))


_PEOPLE = 1e6
_RECOVERY = 0.25
_WANING = 0.008
_DEATH = 1e-4
_TURNOVER = 1000.0  # of the reservoir, which makes the model stiff
_CENTURY = 36_500
_RESERVOIR = {
    "model": {
        "compartments": dict.fromkeys("SIRW", ""),
        "infected": ["I", "W"],
        "transitions": [
            {"from": "S", "to": "I", "flow": f"beta * S * W / {_PEOPLE}"},
            {"from": "I", "to": "R", "rate": f"{_RECOVERY}"},
            {"from": "R", "to": "S", "rate": f"{_WANING}"},
            {"to": "S", "flow": f"{_DEATH * _PEOPLE}"},
            {"from": ["S", "I", "R"], "rate": f"{_DEATH}"},
            {"to": "W", "flow": "turnover * I"},
            {"from": "W", "rate": "turnover"},
        ],
    },
    "method": "ode",
    "parameters": {"turnover": _TURNOVER},
    "population": {"kind": "single", "size": _PEOPLE},
    "start": {"count": 10},
}


def _reservoir_by_lsoda(times: Floats, beta: float, tolerance: float) -> Floats:
    contact = float(beta) / _PEOPLE

    def change(state: Floats, _time: float) -> tuple[float, ...]:
        s, i, r, w = state.tolist()
        infections = contact * s * w
        return (
            _DEATH * (_PEOPLE - s) + _WANING * r - infections,
            infections - (_RECOVERY + _DEATH) * i,
            _RECOVERY * i - (_WANING + _DEATH) * r,
            _TURNOVER * (i - w),
        )

    def jacobian(state: Floats, _time: float) -> list[list[float]]:
        s, _, _, w = state.tolist()
        return [
            [-_DEATH - contact * w, 0, _WANING, -contact * s],
            [contact * w, -_RECOVERY - _DEATH, 0, contact * s],
            [0, _RECOVERY, -_WANING - _DEATH, 0],
            [0, _TURNOVER, 0, -_TURNOVER],
        ]

    options = {"Dfun": jacobian, "rtol": tolerance, "atol": tolerance, "mxstep": 100_000}
    return odeint(change, (_PEOPLE - 10, 10, 0, 0), times, **options)


def stiff(rows: str, every: int) -> Row:
    by_lsoda = partial(_reservoir_by_lsoda, np.arange(0.0, _CENTURY + 1, every))
    ways = [
        _by_epitui(_RESERVOIR | daily(_CENTURY, every), partial(_rows_of, "SIRW")),
        Way("LSODA", "at {:g}", lambda betas, each: [by_lsoda(betas[0], each)].__getitem__),
    ]
    exact = partial(by_lsoda, tolerance=1e-12)
    ours, theirs = contest(ways, np.array([0.6]), exact, checks=1, rounds=21).values()
    job = f"A stiff reservoir for 100 years, {rows}, over LSODA's time"
    ratio = ours.timed.over(theirs.timed)
    return Row(job, f"{ours}; LSODA {theirs}", ratio, limit=3, at_least=False, aim=1)


def memory() -> Row:
    def peak(points: int) -> float:
        sweep = {"parameters.beta": {"from": 0.35, "to": 1, "points": points}}
        return peak_megabytes(SIR.config | daily(SIR.days) | {"curves": 0, "sweep": sweep})

    peak(1000)  # so that neither compiles
    few = peak(1000)
    many = peak(100_000)
    job = "Peak memory of a sweep without curves, 100,000 points over 1,000"
    # The summary's own rows account for some growth.
    return Row(job, f"{many:.0f} MB; against {few:.0f} MB", many / few, limit=1.5, at_least=False)


def rows() -> Iterator[Row]:
    yield from against_peers("SEIR in 16 ages, 1,000 sets", SEIR_IN_AGES, 1000, limit=3, aim=10)
    yield from against_peers("SIR in one population, 10,000 sets", SIR, 10_000, limit=4, aim=15)
    yield on_patches()
    yield stiff("a row every 100 days", 100)
    yield stiff("daily rows", 1)
    yield memory()
