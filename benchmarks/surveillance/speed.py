"""NUTS against NumPyro and Stan; and a year of daily counts by `laplace`."""

import math
import re
import statistics
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

import numpy as np

import epitui
from benchmarks import app
from benchmarks.growth import peak_megabytes
from benchmarks.measuring import Row, duration, race, require, skipped
from benchmarks.surveillance import rivals
from benchmarks.surveillance.epidemics import Steps, drifting, table_of, waves
from epitui.config.dotted import set_values

_YEAR = 365
_STEPS_NAMES = "beta", "first", "overdispersion"
_WARM_UP, _DRAWS = 300, 300  # of NumPyro's one chain on the year


def _fit(config: dict) -> epitui.Fit:
    return epitui.fit(config, threads=1)


def sampling() -> Iterator[Row]:
    steps = Steps()
    (timed,) = race(lambda: _fit(steps.config(4000)).estimates, rounds=3)
    table = timed.results[0]
    *betas, count, overdispersion, _ = table["estimate"]
    rate = table["ess"].min() / timed.median
    first = dict(zip(_STEPS_NAMES, (np.array(betas), count, overdispersion), strict=True))
    others = {"Stan": rivals.steps_by_stan(steps, first)}
    others["NumPyro"] = rivals.steps_by_numpyro(steps, first) if find_spec("numpyro") else None
    rates = {}
    for name, sampled in others.items():
        if sampled:
            size, theirs = sampled.least_size(*_STEPS_NAMES), sampled.draws["beta"]
            error = theirs.std(axis=0) * math.sqrt(1 / size + 1 / table["ess"].min())
            require((abs(theirs.mean(axis=0) - betas) < 5 * error).all(), f"the means by {name}")
            rates[name] = size / sampled.seconds
    job = "Effective samples of 14 keys"
    if not rates:
        yield skipped(job, "no rival")
        return
    measured = "; ".join([f"{rate:,.0f} a second", *(f"{n} {r:,.0f}" for n, r in rates.items())])
    yield Row(job, measured, rate / max(rates.values()), limit=8, aim=25)


def _year(rki: Path | None) -> dict:
    if rki is None:
        return drifting(table_of(waves(_YEAR).counts))
    reading = {"where": {"Altersgruppe": "00+"}, "first": "2020-03-01", "last": "2021-02-28"}
    return drifting({"path": str(rki.resolve()), **reading, "series": [{"column": "Faelle_neu"}]})


def against_nuts(config: dict) -> Iterator[Row]:
    job = "A year by `laplace`"
    if not find_spec("numpyro"):
        yield skipped(job, "no NumPyro")
        return
    (timed,) = race(lambda: _fit(config), rounds=5)
    ours = timed.results[0]
    counts = ours.fitted["observed"][:_YEAR].astype(int)
    values = ours.estimates["estimate"]
    first = dict(zip((*_STEPS_NAMES, "sd", "persistence"), values, strict=False))
    best = ours.config
    first |= {"beta": best["parameters"]["beta"], "first": best["start"]["count"]}
    week = np.log(np.roll(values[5:12], -np.datetime64(ours.fitted["date"][0]).item().weekday()))
    first |= {"path": np.array(best["drift"]["beta"]["values"]), "week": week - week.mean()}
    theirs = rivals.year_by_numpyro(counts, first, _WARM_UP, _DRAWS)
    table = ours.trajectories
    rt = table["median"][(table["name"] == "r_eff") & (table["time"] > 0)][:_YEAR]
    gaps = abs(np.log(rt / np.median(theirs.draws["rt"], axis=0)))
    require(gaps.mean() < 0.02, "Rt")
    size = theirs.least_size(*_STEPS_NAMES, "sd", "persistence", "rt")
    measured = (
        f"{duration(timed.median)}; NumPyro {duration(theirs.seconds)}, for {size:.0f} effective "
        f"samples; Rt differs by {gaps.mean():.1%}"
    )
    yield Row(job, measured, theirs.seconds / timed.median, limit=100, aim=500)


def first_band(config: dict) -> Iterator[Row]:
    """The heading has Rt once there is a band."""
    delays = []
    for _ in range(3):
        with app.opened(config) as terminal:
            terminal.listen(3)
            delays.append(app.seconds_until(terminal, "F", re.compile(rb"Rt \d")))
    figure = statistics.median(delays)
    yield Row("Its first band in the app", "median of 3", figure, " s", 2, False, 0.3)


def growth() -> Iterator[Row]:
    long = drifting(table_of(waves(5 * _YEAR).counts))
    short = set_values(long, {"fit.until": _YEAR, "data.last": _YEAR})
    one, five = race(lambda: _fit(short), lambda: _fit(long), rounds=1)
    require(five.results[0].converged, "five years' convergence")
    knots = [len(each.results[0].config["drift"]["beta"]["values"]) for each in (one, five)]
    power = math.log(five.over(one)) / math.log(knots[1] / knots[0])
    measured = f"{knots[0]} knots {duration(one.median)}; {knots[1]} knots {duration(five.median)}"
    yield Row("Time, as a power of the knots", measured, power, "", 2, False)
    peak = peak_megabytes(long, "fit")
    yield Row("Five years of daily counts", "peak memory of the process", peak, " MB", 1000, False)


def rows(rki: Path | None) -> Iterator[Row]:
    yield from sampling()
    yield from first_band(_year(rki))
    yield from growth()
    yield from against_nuts(_year(rki))
