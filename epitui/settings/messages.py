"""A section is validated, and pydantic's complaints become a field, a cause and a remedy."""

import json
from collections.abc import Mapping
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from epitui.errors import InputError, suggest

S = TypeVar("S", bound=BaseModel)

_EXPECTED = {
    "float_type": "a number",
    "int_type": "a whole number",
    "string_type": "text in double quotes",
    "bool_type": "true or false",
    "list_type": "a list, in [ ]",
    "dict_type": "an object, in { }",
    "model_type": "an object, in { }",
}
_BOUNDS = {
    "greater_than_equal": ("ge", "too small. Use {} or more."),
    "greater_than": ("gt", "too small. Use more than {}."),
    "less_than_equal": ("le", "too large. Use {} or less."),
    "less_than": ("lt", "too large. Use less than {}."),
    "multiple_of": ("multiple_of", "not possible. Use a multiple of {}."),
}


def shown(value: object) -> str:
    """A user's value, as JSON and cut short."""
    text = json.dumps(value, ensure_ascii=False, default=repr)
    return text if len(text) <= 60 else text[:57] + "..."


def number_text(value: float) -> str:
    return f"{int(value):,}" if value == int(value) and abs(value) < 1e10 else f"{value:.6g}"


def value_text(value: object) -> str:
    """A config value, short, as a person would type it."""
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, dict):
        return str(value.get("name") or " ".join(map(value_text, value.values())))
    if isinstance(value, list):
        return "; ".join(map(value_text, value)) or "none"
    if isinstance(value, bool):
        return str(value).lower()
    return "none" if value is None else str(value)


def as_object(where: str, value: object) -> dict[str, Any]:
    """A copy of a part of a config; empty where it is absent."""
    if value is None:
        return {}
    if not isinstance(value, Mapping):
        raise InputError(where, f'{shown(value)} is not an object. Write {{"key": value, ...}}.')
    return dict(value)


def validated(section: type[S], data: object, where: str = "") -> S:
    try:
        return section.model_validate(data)
    except ValidationError as failure:
        # A misspelt key also makes the right one missing; the misspelling is the cause.
        error = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
    path, owner = _locate(section, error["loc"])
    key = ".".join(filter(None, [where, *path]))
    raise InputError(key or "config", _problem(dict(error), owner, path))


def _keys(section: type[BaseModel]) -> dict[str, Any]:
    return {field.alias or name: field.annotation for name, field in section.model_fields.items()}


def _locate(section: type[BaseModel], location: tuple[object, ...]) -> tuple[list[str], Any]:
    """The dotted path, without the union members' names, and the section that holds its end."""
    path = [str(part) for part in location]
    path = [part for part in path if not part.startswith(("list[", "function-before["))]
    if len(path) > 1 and path[-1] in ("str", "float", "int", "bool"):
        path.pop()
    for part in path[:-1]:
        annotation = _keys(section).get(part)
        for candidate in (annotation, *get_args(annotation)):
            if isinstance(candidate, type) and issubclass(candidate, BaseModel):
                section = candidate
    return path, section


def _problem(error: dict[str, Any], owner: type[BaseModel], path: list[str]) -> str:
    kind = error["type"]
    value = error["input"]
    context = error.get("ctx", {})
    if kind == "extra_forbidden":
        return f"unknown key. {suggest(path[-1], _keys(owner))}"
    if kind == "missing":
        fields = {field.alias or name: field for name, field in owner.model_fields.items()}
        return f"this key is required. Add it: {fields[path[-1]].description}"
    if kind == "finite_number":
        return f"{shown(value)} is not a finite number. Write an ordinary one, such as 0.5."
    if kind in _EXPECTED:
        return f"{shown(value)} is not {_EXPECTED[kind]}. Write {_EXPECTED[kind]}."
    if kind in _BOUNDS:
        bound, text = _BOUNDS[kind]
        return f"{shown(value)} is {text.format(number_text(context[bound]))}"
    if kind == "too_long":
        return (
            f"there are {len(value):,}, which is too many. Use {context['max_length']:,} or fewer."
        )
    if kind == "too_short":
        return (
            f"there are {len(value):,}, which is too few. Give {context['min_length']:,} or more."
        )
    if kind == "literal_error":
        choices = [str(choice) for choice in get_args(_keys(owner).get(path[-1]))]
        remedy = suggest(str(value), choices) if choices else f"Use {context['expected']}."
        return f"{shown(value)} is not known. {remedy}"
    return f"{shown(value)} will not do. {error['msg']}."
