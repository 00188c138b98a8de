"""`--set`, a sweep and the app all change a config by dotted keys."""

import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, TypeVar

from epitui.config.dotted import flatten, set_values
from epitui.config.parsing import parse_config
from epitui.config.schema import Changes, Config
from epitui.language.expressions import ExpressionError, arithmetic

C = TypeVar("C", bound=Config)


def dotted_values(config: Config) -> dict[str, Any]:
    return dict(flatten(config.to_dict(whole=True)))


def differences(config: Config, other: Config) -> dict[str, tuple[object, object]]:
    """The keys on which two configs differ, with both values; None where one lacks the key."""
    ours = dotted_values(config)
    theirs = dotted_values(other)
    found = {
        key: (ours.get(key), theirs.get(key))
        for key in ours | theirs
        if ours.get(key) != theirs.get(key)
    }
    if not found and list(config.sweep) != list(other.sweep):
        found["sweep"] = (list(config.sweep), list(other.sweep))
    if not found and list(config.uncertain) != list(other.uncertain):  # their order decides draws
        found["uncertain"] = (list(config.uncertain), list(other.uncertain))
    groups = [[key for key in each if key.startswith("groups.sizes.")] for each in (ours, theirs)]
    if not found and groups[0] != groups[1]:  # their order pairs them with a matrix's rows
        found["groups.sizes"] = (groups[0], groups[1])
    if not found and list(config.scenarios) != list(other.scenarios):
        found["scenarios"] = (list(config.scenarios), list(other.scenarios))
    # Equal as mappings, but the order of compartments decides the numbers.
    if not found and json.dumps(ours["model"]) != json.dumps(theirs["model"]):
        found["model"] = (ours["model"], theirs["model"])
    return found


def parse_value(text: str) -> Any:
    """A typed value: JSON if it is that, else a number as people write them, else plain text."""
    text = text.strip()
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        pass
    try:
        # 01000 and Nan are labels; .5 and +2 are numbers.
        return text if text.isdigit() or text.isalpha() else float(text)
    except ValueError:
        return text


def parse_number(text: str) -> Any:
    """As `parse_value`, where a number is wanted. It may be arithmetic, as 1/5.2, or end in %."""
    value = parse_value(text)
    if isinstance(value, str) and value.casefold() in ("nan", "inf", "infinity"):
        return float(value)  # so that the error says it is not finite
    if isinstance(value, str):
        with suppress(ExpressionError):
            return arithmetic(value[:-1]) / 100 if value.endswith("%") else arithmetic(value)
    return value


def with_values(config: Config, changes: Changes) -> Config:
    return parse_config(set_values(config.to_dict(), changes))


def with_numbers(config: C, values: Mapping[str, float | list[float]]) -> C:
    """With these in place of the numbers at some dotted keys. Nothing is checked, or dropped."""
    for key, value in values.items():
        config = _replaced(config, key.split("."), value)
    return config


def _replaced(part: Any, path: list[str], value: float | list[float]) -> Any:
    if not path:
        if isinstance(value, list):
            return value
        return int(value) if isinstance(part, int) and value == int(value) else float(value)
    head, *rest = path
    if isinstance(part, list):
        return [_replaced(x, rest, value) if at == int(head) else x for at, x in enumerate(part)]
    if isinstance(part, dict):
        return part | {head: _replaced(part.get(head), rest, value)}
    head = "duration" if head == "for" else head
    return part.model_copy(update={head: _replaced(getattr(part, head), rest, value)})
