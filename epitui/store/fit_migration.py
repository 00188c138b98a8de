"""A fit of release 0.1 or 0.2 has only its tables, which become a document of today's format.

That serves too for a later fit whose fit/ has been removed.
"""

import csv
import datetime
import math
from collections import defaultdict
from pathlib import Path
from statistics import mode
from typing import Any

import numpy as np

from epitui.arrays import Floats
from epitui.config.data import as_date
from epitui.config.r0 import EACH
from epitui.config.storage import read_json
from epitui.errors import InputError
from epitui.fitting.noise import noise_of
from epitui.fitting.report import HAS_CHANGED
from epitui.fitting.residuals import NO_FORECAST
from epitui.fitting.searching import NOT_RESUMED
from epitui.fitting.setting_up import Modelled, Setup, observed_config
from epitui.fitting.steps import shortening
from epitui.store import migration
from epitui.store.fit_results import FORMAT, Document, arrays_in
from epitui.store.folder import FIT, FIT_SUMMARY, RunFolder
from epitui.store.ownership import is_table
from epitui.text import text_of_csv

Rows = list[dict[str, str]]
_QUANTILES = ("q025", "q25", "median", "q75", "q975")
_OUTCOMES = ("infections", "attack_ratio", "peak", "peak_time", "deaths", "averted")
_PREDICTION_PARTS = 8
_BANDS_WARNING = "The draws behind the bands have not converged"
_AGAIN = "For today's results, fit it again in another folder."


def migrated(folder: RunFolder) -> Document | None:
    """None if a table is missing or damaged."""
    try:
        return _document(folder)
    except (InputError, OSError, csv.Error, ValueError, LookupError, TypeError):
        return None


def check_resumable(folder: RunFolder, setup: Setup) -> None:
    """Those releases took a step as it was stated."""
    if migration.is_old(folder.manifest) and (text := shortening(setup.config, setup.step)):
        raise InputError(
            str(folder.path), f"an earlier release began this fit. {text} {NOT_RESUMED}"
        )


def with_scores(document: Document, folder: RunFolder) -> Document:
    """Release 0.3 kept them only in fit.json."""
    if "scores" in document or not (folder.path / FIT_SUMMARY).is_file():
        return document
    return document | {"scores": read_json(folder.path / FIT_SUMMARY).get("scores", [])}


def _document(folder: RunFolder) -> Document:
    config = observed_config(folder.config)
    summary = read_json(folder.path / FIT_SUMMARY)
    fitted = list(_by("series", _rows(folder.path / "fitted.csv", is_needed=True)).items())
    series = [_series(name, rows) for name, rows in fitted]
    bounds = config.fit.estimate if config.fit else {}
    estimates = _rows(folder.path / "estimates.csv", is_needed=bool(bounds))
    values = {row["key"]: float(row["estimate"] or "nan") for row in estimates}
    residuals = _residuals(folder, config, series, values)
    origin = summary["origin"]
    height = _number(summary["log_likelihood"])
    attack_ratio = [_number(summary[f"attack_ratio{end}"]) for end in ("", "_lower", "_upper")]
    is_known = summary["infections"] is not None
    document = {
        "format": FORMAT,
        "method": summary["method"],
        "is_converged": summary["converged"],
        "log_likelihood": height,
        "log_likelihood_se": _number(summary["log_likelihood_se"]),
        "particles": summary["particles"] or 0,
        "step": summary.get("step", config.step if config.has_steps else None),
        "first_day": origin and datetime.date.fromisoformat(origin).toordinal(),
        "until": float(max(s["times"][s["fitted"] - 1] for s in series if s["fitted"])),
        "series": series,
        "bands": [
            {"quantiles": np.array([_column(rows, q) for q in _QUANTILES]), "residuals": own}
            for (_, rows), own in zip(fitted, residuals, strict=True)
        ],
        "estimates": [_estimate(row, config, summary["method"]) for row in estimates],
        **_draws(_rows(folder.path / "draws.csv")),
        "profiles": {
            key: [_column(rows, "value"), height - _column(rows, "log_likelihood")]
            for key, rows in _by("key", _rows(folder.path / "profiles.csv")).items()
        },
        "scores": summary["scores"],
        "stored_tables": {
            name: _table(folder.path / f"{name}.csv") for name in ("forecasts", "scores")
        },
        "divergences": summary.get("divergences", 0),
        "trajectories": _trajectories(_rows(folder.path / "trajectories.csv")),
        "infections": [summary["infections"], math.nan, math.nan] if is_known else None,
        "attack_ratio": attack_ratio if is_known else None,
        "scenarios": {
            name: _outcomes(row)
            for name, (row,) in _by("scenario", _rows(folder.path / "scenarios.csv")).items()
        },
        "warnings": [
            {"kind": HAS_CHANGED if text.startswith(NO_FORECAST) else "stored", "text": text}
            for text in summary["warnings"]
        ],
        "fitted_config": read_json(folder.path / "fitted.json"),
    }
    found = [] if "step" in summary else _differences(folder, config, document)
    notes = [f"An earlier release made this fit: {'; '.join(found)}. {_AGAIN}"] if found else []
    return document | {"notes": notes}


def _differences(folder: RunFolder, config: Modelled, document: Document) -> list[str]:
    """What this release would compute otherwise."""
    is_sampled = document["method"] == "mcmc" and bool(document["draws"])
    has_loose_bands = any(each["text"].startswith(_BANDS_WARNING) for each in document["warnings"])
    step = document["step"]
    edges = np.unique([t for s in document["series"] for t in (*s["since"], *s["times"])])
    steps = np.diff(edges) / (step or math.inf)
    changed = (key for changes in folder.config.scenarios.values() for key in changes)
    moves_r0 = any(key.startswith(("parameters", "groups")) for key in changed)
    estimates_r0 = bool(config.fit and "r0" in config.fit.estimate)
    found = {
        "its scenarios kept the estimated R0, and not β": (
            estimates_r0 and moves_r0 and config.r0_at != EACH
        ),
        "it may have read its files otherwise": migration.may_be_misread(folder.manifest),
        "its log-likelihood, residuals and fitted.json are those of the posterior's means, and "
        "not of its best draw": is_sampled,
        "its scenarios ran from the start, and did not go on from the observations": (
            config.is_stochastic and document["scenarios"]
        ),
        "it counts as converged, though its bands have not": (
            document["is_converged"] and has_loose_bands
        ),
        f"its step of {step} does not divide the data's periods": (
            config.method != "gillespie" and not np.allclose(steps, steps.round())
        ),
    }
    return [text for text, applies in found.items() if applies]


def _rows(path: Path, is_needed: bool = False) -> Rows:
    if not (is_needed or path.exists()):
        return []
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, strict=True))


def _table(path: Path) -> dict[str, np.ndarray]:
    """Empty unless epitui wrote it."""
    rows = _rows(path) if is_table(path) else []
    has_dates = any(as_date(row["date"]) for row in rows[:1])
    texts = ("place", "series", *(("until", "date") if has_dates else ()))
    return {
        name: np.array([text_of_csv(row[name]) for row in rows], object)
        if name in texts
        else _column(rows, name)
        for name in next(iter(rows), ())
    }


def _by(column: str, rows: Rows) -> dict[str, Rows]:
    found = defaultdict(list)
    for row in rows:
        found[text_of_csv(row[column])].append(row)
    return found


def _number(value: str | float | None) -> float:
    return math.nan if value in (None, "") else float(value or 0)


def _column(rows: Rows, name: str) -> Floats:
    return np.array([_number(row[name]) for row in rows])


def _series(name: str, rows: Rows) -> dict[str, Any]:
    times = _column(rows, "time")
    is_count = bool(rows[0]["since"])
    since = _column(rows, "since") if is_count else times
    return {
        "name": name,
        "is_count": is_count,
        "times": times,
        "since": since,
        "observed": _column(rows, "observed"),
        "period": mode((times - since).round(9).tolist()),
        "fitted": sum(row["part"] == "fitted" for row in rows),
    }


def _estimate(row: dict[str, str], config: Modelled, method: str) -> dict[str, Any]:
    numbers = {n: _number(row.get(n)) for n in ("estimate", "lower", "upper", "r_hat", "ess")}
    is_open = [False, False]
    if method == "likelihood" and config.fit and (bounds := config.fit.estimate.get(row["key"])):
        ends = numbers["lower"], numbers["upper"]
        is_open = np.isclose(ends, (bounds.min, bounds.max), rtol=1e-12, atol=0).tolist()
    return {"key": row["key"], **numbers, "is_open": is_open}


def _draws(rows: Rows) -> Document:
    if not rows:
        return {"draws": {}, "draws_log_likelihoods": None}
    chains = int(rows[-1]["chain"]) + 1
    draws = {name: _column(rows, name).reshape(chains, -1) for name in list(rows[0])[2:]}
    return {"draws_log_likelihoods": draws.pop("log_likelihood"), "draws": draws}


def _trajectories(rows: Rows) -> tuple[Floats, dict[str, Floats]]:
    by_name = _by("name", rows)
    times = _column(next(iter(by_name.values()), []), "time")
    return times, {n: np.array([_column(own, q) for q in _QUANTILES]) for n, own in by_name.items()}


def _outcomes(row: dict[str, str]) -> dict[str, list[float]]:
    names = dict.fromkeys([*_OUTCOMES, *(name for name in row if f"{name}_lower" in row)])
    return {n: [_number(row.get(n + end)) for end in ("", "_lower", "_upper")] for n in names}


def _residuals(
    folder: RunFolder,
    config: Modelled,
    series: list[dict[str, Any]],
    values: dict[str, float],
) -> list[Floats]:
    """No table has them. They are empty if the journal has lost the course that they are about."""
    assert config.data is not None
    saved: dict[str, Floats] = {}
    for path in (folder.path / FIT).glob(f"{folder.run}-*.npz"):
        saved |= arrays_in(path) or {}
    parts = [f"prediction {part}" for part in range(_PREDICTION_PARTS)]
    parts = parts if config.is_stochastic else ["course 0"]
    if any(f"{part}/paths" not in saved for part in parts):
        return [np.zeros(0)] * len(series)
    paths, heights = (
        np.concatenate([saved[f"{p}/{n}"] for p in parts]) for n in ("paths", "heights")
    )
    edges = np.cumsum([len(rows["times"]) for rows in series])
    centres = np.split(paths[heights > -np.inf].mean(axis=0), edges)
    return [
        noise_of(settings, f"data.series.{at}", values).residuals(
            rows["observed"][: rows["fitted"]], centres[at][: rows["fitted"]]
        )
        for at, (settings, rows) in enumerate(zip(config.data.series, series, strict=True))
    ]
