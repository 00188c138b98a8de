"""A finished fit opens from one file of its results.

That is an npz archive. Its `document` is JSON, in which {"array": NAME} stands for another member.
"""

import io
import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epitui.config.parsing import parse_config
from epitui.config.storage import anchored, config_text
from epitui.errors import InputError
from epitui.files import replacing
from epitui.fitting.forecasts import Forecasts
from epitui.fitting.report import (
    Backtest,
    Band,
    Estimate,
    Interval,
    Profile,
    Report,
    Trajectories,
    new_report,
)
from epitui.fitting.setting_up import observed_config
from epitui.outputs.warnings import RunWarning
from epitui.readers.cases.timeline import SeriesRows, Timeline
from epitui.store import inputs
from epitui.store.folder import FIT, RunFolder
from epitui.store.units import unreadable

FORMAT = 2
Document = dict[str, Any]
_IF_STORED = ("divergences", "best", "lists", "scores", "stored_tables")
_AS_THEY_ARE = (
    "is_converged",
    "log_likelihood",
    "log_likelihood_se",
    "particles",
    "step",
    "draws",
    "draws_log_likelihoods",
)


def results_path(folder: RunFolder) -> Path:
    return folder.path / FIT / f"{folder.run}-{0:016x}.npz"  # as the journal's files are named


def arrays_in(path: Path) -> dict[str, NDArray[Any]] | None:
    """None if the archive is damaged. Raises OSError."""
    data = path.read_bytes()
    try:
        with np.load(io.BytesIO(data), allow_pickle=False) as archive:
            return dict(archive)
    except Exception:  # zipfile, zlib and NumPy each have their own for damage
        return None


def save_results(report: Report, notes: list[str], folder: RunFolder) -> None:
    arrays: dict[str, Any] = {}

    def set_aside(value: NDArray[Any] | np.generic) -> object:
        if not isinstance(value, np.ndarray):
            return value.item()
        name = str(len(arrays))
        arrays[name] = value
        return {"array": name}

    text = json.dumps(_document_of(report, notes, folder), default=set_aside)
    path = results_path(folder)
    with suppress(OSError):  # writing says what is wrong
        path.parent.mkdir(exist_ok=True)
    with replacing(path) as file:
        np.savez(file, document=np.frombuffer(text.encode(), np.uint8), **arrays)


def load_results(folder: RunFolder) -> Document | None:
    """None if they are not there, or are damaged."""
    path = results_path(folder)
    try:
        arrays = arrays_in(path)
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise unreadable(path, error) from error
    if arrays is None:
        return None

    def put_back(part: Document) -> object:
        is_array = part.keys() == {"array"} and isinstance(part["array"], str)
        return arrays.get(part["array"], part) if is_array else part

    document: Document = json.loads(arrays["document"].tobytes(), object_hook=put_back)
    if document["format"] > FORMAT:
        raise InputError(str(path), "was written by a later release of epitui. Upgrade to that.")
    return document


def _document_of(report: Report, notes: list[str], folder: RunFolder) -> Document:
    fitted = parse_config(report.fitted_config)
    fitted = inputs.with_copies(fitted, inputs.digests_of(fitted), folder.path)
    return {
        "format": FORMAT,
        "method": report.method,
        **{name: getattr(report, name) for name in _AS_THEY_ARE},
        "first_day": report.timeline.first_day,
        "until": report.timeline.until,
        "series": [rows._asdict() for rows in report.timeline.series],
        "bands": [{"quantiles": b.quantiles, "residuals": b.residuals} for b in report.bands],
        "estimates": [row._asdict() for row in report.estimates],
        "profiles": report.profiles,
        "divergences": report.divergences,
        "best": report.best,
        "lists": report.lists,
        "trajectories": report.trajectories,
        "forecasts": report.forecasts and report.forecasts._asdict(),
        "scores": report.scores,
        "backtest": report.backtest and report.backtest._asdict(),
        "infections": report.infections,
        "attack_ratio": report.attack_ratio,
        "scenarios": report.scenarios,
        "warnings": [{"kind": w.kind, "text": w.text, "remedy": w.remedy} for w in report.warnings],
        "fitted_config": json.loads(config_text(fitted, folder.path)),
        "notes": notes,
    }


def report_of(document: Document, folder: RunFolder) -> Report:
    series = [SeriesRows(**rows) for rows in document["series"]]
    return new_report(
        observed_config(folder.config),
        Timeline(series, document["first_day"], document["until"]),
        document["method"],
        is_finished=True,
        **{name: document[name] for name in _AS_THEY_ARE},
        bands=tuple(Band(rows, **b) for rows, b in zip(series, document["bands"], strict=False)),
        estimates=tuple(
            Estimate(**row | {"is_open": tuple(row["is_open"])}) for row in document["estimates"]
        ),
        **{name: document[name] for name in _IF_STORED if name in document},
        forecasts=(own := document.get("forecasts")) and Forecasts(**own),
        backtest=(own := document.get("backtest")) and Backtest(**own),
        trajectories=Trajectories(*document.get("trajectories", ())),
        profiles={key: Profile(*each) for key, each in document["profiles"].items()},
        infections=document["infections"] and Interval(*document["infections"]),
        attack_ratio=document["attack_ratio"] and Interval(*document["attack_ratio"]),
        scenarios={name: _intervals(each) for name, each in document["scenarios"].items()},
        warnings=tuple(RunWarning(**each) for each in document["warnings"]),
        fitted_config=anchored(document["fitted_config"], folder.path),
    )


def _intervals(outcomes: Mapping[str, list[float]]) -> dict[str, Interval]:
    return {name: Interval(*each) for name, each in outcomes.items()}
