"""epitui owns only the files that it wrote. All others are the user's, whatever their names."""

import csv
import json
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from epitui.config.scenarios import scenario_configs
from epitui.config.schema import Config
from epitui.config.storage import input_paths
from epitui.drafts import passing_files
from epitui.errors import InputError
from epitui.store import blocks, inputs, manifest

CONFIG = "config.json"
BASIS = "basis.json"
UNITS = "units"
SLURM = "slurm"
FIT = "fit"  # the folder of a fit's journal
FIT_SUMMARY = "fit.json"

# A table is known by these patterns of neighbouring columns.
_RUN_COLUMNS = {
    "summary": "replicates,(.*,)?attack_ratio,attack_ratio_se,duration_median",
    "best": "best,meets,objective,objective_se",
    "outcomes": "replicate,attack_ratio,size,major",
    "series": "time,infected_q05,infected_median",
    "patches": "patch,size,degree,attack_ratio,reached",
    "groups": "group,size,attack_ratio,attack_ratio_se",
    "passages": "by,level,reached,mean_time",
    "people": "person,degree,immunised,risk",
    "secondary": "secondary,cases,share_of_cases",
    "sensitivity": "output,key,prcc,prcc_lower",
}
_FIT_COLUMNS = {
    "estimates": "key,estimate,lower,upper",
    "fitted": "series,time,observed,q025",
    "trajectories": "name,time,date,part,q025",
    "draws": "chain,draw,(.*,)?log_likelihood",
    "profiles": "key,value,log_likelihood",
    "scenarios": "^scenario,[^,]*,[^,]*_lower,[^,]*_upper",
}
_FORECAST_COLUMNS = {
    "forecasts": "^place,until,series,date,horizon,quantile,value",
    "scores": "^place,until,series,date,horizon,observed,wis",
}
_BACKTEST_COLUMNS = {
    "skill": "^series,by,value,observations",
    "problems": "^place,until,problem,cause",
}
TABLE_COLUMNS = _RUN_COLUMNS | _FIT_COLUMNS | _FORECAST_COLUMNS | _BACKTEST_COLUMNS
_FIT_KEYS = {FIT_SUMMARY: {"converged", "method", "scores"}, "fitted.json": {"version", "data"}}
_NAMES_BY_FOLDER = {
    UNITS: r"[0-9a-f]{8,}-[0-9a-f]{12}\.units",
    FIT: r"[0-9a-f]{16}-[0-9a-f]{16}\.npz",
    SLURM: r"job-\d{19}\.json|shard-\d+_\d+\.log|merge-\d+\.log",
}
_SCRIPTS = ("shards.sh", "merge.sh")
_SCRIPT_MARK = "# exec lets Slurm's signals reach epitui"
_LONGEST_HEAD = 2**20


def result_names(config: Config | None, is_fit: bool) -> list[str]:
    """Of the tables and documents that this run writes; without a config, that any run does."""
    if is_fit:
        fit = config and config.get("fit")
        is_backtest = config is None or config.is_backtest
        looks_ahead = is_backtest or (fit and (fit.forecast or fit.until is not None))
        names = [*_FIT_COLUMNS, *(_FORECAST_COLUMNS if looks_ahead else ())]
        names += _BACKTEST_COLUMNS if is_backtest else ()
        return [*(f"{name}.csv" for name in names), *_FIT_KEYS]
    if config is None:
        return [f"{name}.csv" for name in _RUN_COLUMNS]
    from epitui.engine.registry import engine_type

    names = ["summary", *(["best"] if config.best else ())]
    for own in scenario_configs(config).values():
        swept = {key.partition(".")[0] for key in own.sweep}
        has_groups = own.get("groups") or "groups" in swept
        tables = (each for each in engine_type(own).tables if each.is_in_folder)
        names += [each.name for each in tables if has_groups or not each.needs_groups]
        names += ["sensitivity"] * bool(own.uncertain)
    return [f"{name}.csv" for name in dict.fromkeys(names)]


def is_table(path: Path) -> bool:
    """Whether it is the table that its name says. An engine's other tables go by name alone."""
    if (head := _head(path)) is None:
        return False
    try:
        header = ",".join(next(csv.reader(head.splitlines()[:1]), ()))
    except csv.Error:
        return False
    return path.stem not in TABLE_COLUMNS or has_columns(header, TABLE_COLUMNS[path.stem])


def has_columns(header: str, pattern: str) -> bool:
    return re.search(f"(^|,)({pattern})(,|$)", header) is not None


def check_replaceable(paths: Iterable[Path]) -> None:
    for path in paths:
        if os.path.lexists(path) and not _is_result(path):
            problem = "epitui did not write this file, and would replace it with a result."
            raise InputError(str(path), f"{problem} Move or rename it, and try again.")


def remove_run(
    folder: Path, run: str | None, config: Config | None, results: Iterable[str]
) -> None:
    """`run` and `config` are None if they cannot be read. Only empty folders go."""
    copies = list(_copies(folder, config))
    inner = (folder / name for name in (inputs.FOLDER, *_NAMES_BY_FOLDER))
    parents = [*(copy.parent for copy in copies), *inner, folder]
    scripts = (folder / SLURM / name for name in _SCRIPTS)
    own = [
        *copies,
        *filter(_is_result, (folder / name for name in results)),
        *(path for name in _NAMES_BY_FOLDER for path in _work_files(folder / name, run)),
        *(path for path in scripts if _SCRIPT_MARK in (_head(path) or "")),
        *(path for parent in parents for path in passing_files(parent)),
        *([folder / BASIS] if (_head(folder / BASIS) or "").startswith('{"run": ') else []),
        folder / CONFIG,
        folder / manifest.NAME,  # last, so that a deletion that was cut short can be repeated
    ]
    for path in own:
        path.unlink(missing_ok=True)
    for emptied in parents:
        with suppress(OSError):
            emptied.rmdir()


def _is_result(path: Path) -> bool:
    if path.name not in _FIT_KEYS:
        return is_table(path)
    try:
        return (
            not path.is_symlink() and _FIT_KEYS[path.name] <= json.loads(path.read_bytes()).keys()
        )
    except (OSError, ValueError, AttributeError):
        return False


def _copies(folder: Path, config: Config | None) -> Iterator[Path]:
    shelf = folder / inputs.FOLDER
    if config is None:
        yield from filter(inputs.is_intact, shelf.glob("*/*"))
    else:
        yield from (path for path in input_paths(config) if path.parent.parent == shelf)


def _work_files(folder: Path, run: str | None) -> Iterator[Path]:
    """Those of another run were put here by the user."""
    for path in folder.glob("*"):
        if not (re.fullmatch(_NAMES_BY_FOLDER[folder.name], path.name) and path.is_file()):
            continue
        owner = path.name[:16] if path.suffix == ".npz" else None
        if path.suffix == blocks.SUFFIX and (head := blocks.read_head(path)):
            owner = head.run
        if None in (run, owner) or owner == run:
            yield path


def _head(path: Path) -> str | None:
    """None unless it is an ordinary file: epitui makes no links."""
    with suppress(OSError):
        if path.is_file() and not path.is_symlink():
            with path.open(encoding="utf-8", errors="replace") as file:
                return file.read(_LONGEST_HEAD)
    return None
