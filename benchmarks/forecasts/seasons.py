"""`flu-admissions` on two seasons of FluSight, beside the hub's own models and beside NumPyro."""

import csv
import gzip
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

import numpy as np

import epitui
from benchmarks.forecasts import made_up, rival
from benchmarks.growth import PEAK
from benchmarks.measuring import Row, duration, race, require, skipped
from epitui.config.dotted import set_values
from epitui.config.gallery import gallery_config

_MUST_AND_AIM = {2023: (0.78, 0.68), 2024: (0.70, 0.60)}
_SAMPLED = 8  # of a season's fits, evenly spaced
_CONFIG = gallery_config("flu-admissions").to_dict()


def _rows(path: Path) -> list[dict[str, str]]:
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", newline="") as file:
        return list(csv.DictReader(file))


def _by_the_command(files: dict[str, Path], out: Path) -> tuple[float, float]:
    """Its CPU seconds and its peak megabytes, from the start of the process to the tables."""
    settings = [f"--set={key}={path}" for key, path in files.items()]
    command = ["fit", "flu-admissions", *settings, f"--out={out}", "--threads=1"]
    script = f"from epitui.cli.main import exit_status; assert not exit_status({command}); {PEAK}"
    before = sum(os.times()[2:4])
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    return sum(os.times()[2:4]) - before, int(done.stdout.split()[-1]) * 1024 / 1e6


def _skill(year: int, scores: dict, hub: list[dict[str, str]]) -> Iterator[Row]:
    theirs = {
        (row["model"], row["location"], row["reference_date"], float(row["horizon"])): row
        for row in hub
    }
    rounds = (np.array(scores["until"], "datetime64[D]") + 7).astype(str)
    tasks = list(zip(scores["place"], rounds, scores["horizon"] - 1, strict=True))
    baseline, ensemble = (
        [theirs[f"FluSight-{model}", *task] for task in tasks] for model in ("baseline", "ensemble")
    )

    def mean(rows: list[dict[str, str]], column: str = "wis") -> float:
        return float(np.mean([float(row[column]) for row in rows]))

    season = f"{year}–{year - 1999}"
    must, aim = _MUST_AND_AIM[year]
    measured = (
        f"{len(tasks):,} forecasts; the hub's ensemble {mean(ensemble) / mean(baseline):.2f}; "
        f"epitui's own baseline {scores['baseline_wis'].mean() / mean(baseline):.2f}"
    )
    yield Row(
        f"{season}: score over the hub's baseline",
        measured,
        scores["wis"].mean() / mean(baseline),
        "",
        must,
        False,
        aim,
    )
    held = 100 * scores["covered_95"].mean()
    require(held <= 98, "that the bands are not too wide")
    half = scores["covered_50"].mean()
    measured = f"the ensemble's {mean(ensemble, 'covered_95'):.0%}; the 50% bands {half:.0%}"
    yield Row(f"{season}: 95% bands held", measured, held, "%", 88, aim=93)


def _against_numpyro(files: dict[str, Path], forecasts: dict, seconds: float) -> Row:
    job = "A fit and its forecast"
    if not find_spec("numpyro"):
        return skipped(job, "no NumPyro")
    people = {row["location"]: float(row["population"]) for row in _rows(files["fit.each.sizes"])}
    cases = _rows(files["data.path"])
    fits = list(dict.fromkeys(zip(forecasts["place"], forecasts["until"], strict=True)))
    theirs, sizes, gaps = [], [], []
    for place, until in (
        fits[at] for at in np.linspace(0, len(fits) - 1, _SAMPLED + 2)[1:-1].astype(int)
    ):
        own = [row for row in cases if (row["location"], row["as_of"]) == (place, until)]
        counts = np.array([int(float(row["value"])) for row in own])
        sampled = rival.forecast(_CONFIG, counts, own[0]["date"], people[place])
        is_ours = (forecasts["place"] == place) & (forecasts["until"] == until)
        medians = forecasts["value"][is_ours & (forecasts["quantile"] == 0.5)]
        gaps += list(abs(np.log((medians + 1) / (np.median(sampled.draws["ahead"], axis=0) + 1))))
        theirs.append(sampled.seconds)
        sizes.append(sampled.least_size("means"))
    require(np.mean(gaps) < 0.1, "the medians")
    ours = seconds / len(fits)
    measured = (
        f"{duration(ours)}; NumPyro {duration(float(np.mean(theirs)))} on {_SAMPLED} of them, for "
        f"{np.median(sizes):.0f} effective samples; the medians differ by {np.mean(gaps):.1%}"
    )
    return Row(job, measured, float(np.mean(theirs)) / ours)


def _seasons(hub: Path, folder: Path) -> Iterator[Row]:
    for year in _MUST_AND_AIM:
        names = f"flu_{year}_vintages.csv.gz", "locations.csv", "flu_final.csv.gz"
        keys = "data.path", "fit.each.sizes", "fit.truth"
        files = {key: hub.resolve() / name for key, name in zip(keys, names, strict=True)}
        seconds, megabytes = _by_the_command(files, folder / str(year))
        result = epitui.load_fit(folder / str(year))
        yield from _skill(year, result.scores, _rows(hub / "hub_scores.csv.gz"))
        fits = f"{result.summary['places'] * result.summary['dates']:,} fits"
        yield Row(f"Its {fits}", "CPU time of the whole command", seconds, " s", 60, False, 15)
        yield Row("Their memory", "at the peak", megabytes, " MB", 500, False)
        if year == min(_MUST_AND_AIM):
            yield _against_numpyro(files, result.forecasts, seconds)


def _growth(folder: Path) -> Iterator[Row]:
    """Every date has the same rows, as a later one would have more of them."""

    def job(places: int, dates: int):
        (own := folder / f"{places} {dates}").mkdir()
        made_up.write_season(own, places, range(20, 21))
        files = {
            "data.path": str(own / "admissions.csv"),
            "fit.each.sizes": str(own / "places.csv"),
        }
        changes = {"fit.until": [147 + day / dates for day in range(dates)], "fit.forecast": 28}
        config = set_values(_CONFIG, files | changes)
        return lambda: epitui.fit(config, threads=1)

    small, wide, long = race(job(64, 1), job(512, 1), job(64, 8), rounds=1)
    for what, timed in {"places": wide, "dates": long}.items():
        measured = f"64 fits {duration(small.median)}; 512 fits {duration(timed.median)}"
        power = math.log(timed.over(small)) / math.log(8)
        yield Row(f"Time, as a power of the {what}", measured, power, "", 1.1, False)


def rows(hub: Path | None) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        yield from _growth(Path(folder))  # first, as it also compiles
        yield from _seasons(hub, Path(folder)) if hub else [skipped("FluSight", "no --flusight")]
