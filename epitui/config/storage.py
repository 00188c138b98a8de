"""Configs are read and saved as JSON files, and the paths inside them follow."""

import json
import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from epitui import limits
from epitui.config.dotted import set_values
from epitui.config.parsing import parse_config
from epitui.config.schema import Changes, Config, Unchecked
from epitui.errors import InputError
from epitui.files import decoded, read_bytes, write_text

PATH_KEYS = ("path", "sizes_path", "infection_path", "recovery_path")
_DEEPEST_NESTING = 32
_TABLE = re.compile(r"(data|inputs\.\w+)\.table")


def read_json(path: Path, remedy: str = "") -> Any:
    """`remedy` is for a file with no JSON at all, if it is not meant to be a config."""
    data = read_bytes(path, limits.CONFIG_BYTES)

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, object] = {}
        for key, value in pairs:
            if key in found:
                raise InputError(str(path), f"the key '{key}' appears twice. Keep one.")
            found[key] = value
        return found

    try:
        if (match := decoded(data)) is None:
            raise UnicodeError
        text = str(match)
        if not text.strip():
            remedy = remedy or 'The smallest config is {"model": "shir"}.'
            raise InputError(str(path), f"is empty. {remedy}")
        parsed = json.loads(text, object_pairs_hook=without_repeats)
        _check_nesting(parsed, _DEEPEST_NESTING)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}",
            f"this is not valid JSON ({error.msg}). Look for a missing or extra comma, bracket or "
            "straight double quote; JSON has no comments.",
        ) from None
    except (ValueError, RecursionError):
        problem = "is not a JSON config. Save it as UTF-8 text, or open its data with o in the app."
        raise InputError(str(path), f"is not JSON. {remedy}" if remedy else problem) from None
    return parsed


def _check_nesting(value: object, room: int) -> None:
    if room == 0:
        raise RecursionError
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            _check_nesting(item, room - 1)


def is_path_key(key: str) -> bool:
    """Whether text under this dotted key names an input file."""
    section, _, name = key.partition(".")
    if section == "groups":
        return name == "sizes" or name.partition(".")[0] == "contacts"
    if section == "inputs":
        return name.partition(".")[2] == "path"
    if section == "fit":
        return name in ("truth", "each.sizes")
    return section in ("population", "data") and name in PATH_KEYS


def map_paths(data: Unchecked, change: Callable[[str], str]) -> dict[str, Any]:
    """A copy of config data with every input file's path changed, swept ones included."""

    def visit(value: object, key: str) -> Any:
        if isinstance(value, float) or _TABLE.fullmatch(key):  # there may be very many
            return value
        key = key.removeprefix("sweep.").removeprefix("r0_at.")
        if key == "scenarios" and isinstance(value, Mapping):
            return {name: visit(changes, "") for name, changes in value.items()}
        if isinstance(value, Mapping):
            return {
                name: visit(item, f"{key}.{name}".removeprefix(".")) for name, item in value.items()
            }
        if isinstance(value, list):
            return [visit(item, key) for item in value]
        return change(value) if is_path_key(key) and value and isinstance(value, str) else value

    return visit(data, "")


def input_paths(config: Config) -> list[Path]:
    """Every file that the config reads."""
    found: dict[str, str] = {}
    map_paths(config.to_dict(), lambda path: found.setdefault(path, path))
    return [Path(path) for path in found]


def absolute(path: str | Path, folder: Path | None = None) -> Path:
    # Path.expanduser raises for an unknown user; this leaves the name for a "no such file".
    expanded = os.path.expanduser(path)  # noqa: PTH111
    return Path(os.path.realpath((folder or Path()) / expanded.replace("\0", "")))


def anchored(data: Unchecked, folder: Path | None = None) -> dict[str, Any]:
    """Config data whose relative paths now start from `folder`, or from the working folder."""
    return map_paths(data, lambda path: str(absolute(path, folder)))


def load_config(path: Path, changes: Changes | None = None) -> Config:
    """Paths in the file are relative to it; paths in `changes`, to the working folder."""
    data = read_json(path)
    if not isinstance(data, dict):
        raise InputError(str(path), 'is not a config. The smallest one is {"model": "shir"}.')
    return parse_config(anchored(set_values(anchored(data, path.parent), changes or {})))


def config_text(config: Config, folder: Path) -> str:
    """JSON for a file in `folder`. Inputs below it get relative paths, so they can move along."""
    folder = absolute(folder)

    def shortened(path: str) -> str:
        if not Path(path).is_relative_to(folder):
            return path
        relative = str(Path(path).relative_to(folder))
        return f"./{relative}" if relative.startswith("~") else relative

    return json.dumps(map_paths(config.to_dict(), shortened), indent=2) + "\n"


def save_config(config: Config, path: Path) -> None:
    write_text(path, config_text(config, path.parent))
