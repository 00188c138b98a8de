"""These settings say how a table is to be read, for any section that names a file.

The config, `epitui network` and the app's preview all take them from here.
"""

import copy
import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, create_model
from pydantic.fields import FieldInfo
from pydantic_core import PydanticCustomError

from epitui.settings.section import Label, SparseSection, Whole, setting

_CONDITION = re.compile(r"\s*(.+?)\s*(!=|>=|<=|==?)\s*(.*?)\s*", re.DOTALL)
_RULES = {"!=": "not", ">=": "min", "<=": "max"}
_BOUND = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?|\d{4}-\d\d-\d\d", re.ASCII)


def refusal(remedy: str) -> PydanticCustomError:
    return PydanticCustomError("reading", "{remedy}", {"remedy": remedy})


def _yes_or_no(value: object) -> object:
    return ("yes" if value else "no") if isinstance(value, bool) else value


def _delimiter_name(value: object) -> object:
    names = {",": "comma", ";": "semicolon", "\t": "tab", "|": "pipe", " ": "space"}
    return names.get(value, value) if isinstance(value, str) else value


def _decimal_name(value: object) -> object:
    return {".": "point", ",": "comma"}.get(value, value) if isinstance(value, str) else value


def _columns(value: object) -> object:
    if value is None or type(value) in (str, int):
        return value if value is None else str(value)
    if type(value) is list and value and all(type(each) in (str, int) for each in value):
        return list(map(str, value))
    raise refusal('Write a column\'s name or number, or a list such as ["state", "county"]')


def _words(value: object) -> object:
    if isinstance(value, str):
        value = [] if value == "none" else re.split("[,;]", value)
    if value is None or (type(value) is list and all(map(_is_value, value))):
        return value and [str(word).strip() for word in value]
    raise refusal('Write a list such as ["NA", "-999"]')


def _is_value(value: object) -> bool:
    return type(value) in (str, int) or (type(value) is float and abs(value) < float("inf"))


def _is_values(value: object) -> bool:
    return _is_value(value) or (type(value) is list and bool(value) and all(map(_is_value, value)))


def _conditions(value: object) -> object:
    if isinstance(value, str):
        value = _parsed_conditions(value)
    if value is None or value == {}:
        return None
    if not isinstance(value, dict) or not all(map(_is_condition, value.values())):
        raise refusal(
            'Give each column a value, a list of values, or rules: {"level": 50, "year": '
            '{"min": 2019, "max": 2021}, "state": {"not": ["PR"]}}'
        )
    return value


def _is_condition(condition: object) -> bool:
    if not isinstance(condition, dict):
        return _is_values(condition)
    return bool(condition) and all(
        _is_values(value) if rule in ("is", "not") else rule in ("min", "max") and _is_bound(value)
        for rule, value in condition.items()
    )


def _is_bound(value: object) -> bool:
    return _is_value(value) and bool(_BOUND.fullmatch(str(value)))


def _parsed_conditions(text: str) -> dict[str, Any]:
    found: dict[str, dict[str, object]] = {}
    for part in filter(str.strip, text.split(";")):
        if not (match := _CONDITION.fullmatch(part)):
            raise refusal("Write conditions such as level=50; state!=PR,GU; year>=2019")
        column, sign, written = match.groups()
        values = [value.strip() for value in written.split(",")]
        rules = found.setdefault(column, {})
        rule = _RULES.get(sign, "is")
        if rule in rules:
            raise refusal(f"Give {column}{sign} once, with commas between its values")
        rules[rule] = values if len(values) > 1 else values[0]
    return {name: rules["is"] if list(rules) == ["is"] else rules for name, rules in found.items()}


def conditions_text(where: Mapping[str, object]) -> str:
    """As they would be typed."""
    signs = {rule: sign for sign, rule in _RULES.items()}
    parts = []
    for column, condition in where.items():
        rules = condition if isinstance(condition, dict) else {"is": condition}
        for rule, wanted in rules.items():
            values = wanted if isinstance(wanted, list) else [wanted]
            parts.append(f"{column}{signs.get(rule, '=')}{','.join(map(str, values))}")
    return "; ".join(parts)


YesOrNo = Annotated[Literal["auto", "yes", "no"], BeforeValidator(_yes_or_no)]
Delimiter = Annotated[
    Literal["auto", "comma", "semicolon", "tab", "pipe", "space"], BeforeValidator(_delimiter_name)
]
DecimalMark = Annotated[Literal["auto", "point", "comma"], BeforeValidator(_decimal_name)]
ColumnList = Annotated[
    str | list[str] | None,
    BeforeValidator(_columns, json_schema_input_type=str | int | list[str | int] | None),
]
Words = Annotated[
    list[str] | None, BeforeValidator(_words, json_schema_input_type=str | list[str | float] | None)
]
Where = Annotated[
    dict[str, Any] | None,
    BeforeValidator(_conditions, json_schema_input_type=str | dict[str, Any] | None),
]
Ignore = Literal["auto", "ignore"]
Repeats = Literal["auto", "sum"]
Padding = Literal["auto", "ignore"]
SIZES = "sizes_"


def reading_setting(default: object, title: str, meaning: str, **hints: Any) -> Any:
    return setting(default, title, meaning, reading=True, **{"sparse": True, **hints})


def padding_setting() -> Any:
    meaning = "Whether codes that differ only in leading zeros are different (auto), or the same."
    return reading_setting("auto", "Zero padding", meaning)


class TableReading(SparseSection):
    """For every file. With `sizes_` before its name, each is for the table of sizes."""

    member: Label | None = reading_setting(None, "Member", "Which file of a zip or npz archive.")
    sheet: Label | None = reading_setting(
        None, "Sheet", "Which sheet of a workbook: its name, or its number from 1."
    )
    encoding: str = reading_setting(
        "auto", "Encoding", "The text encoding, such as utf-8 or cp1250.", min_length=1
    )
    delimiter: Delimiter = reading_setting("auto", "Delimiter", "What separates the columns.")
    quotes: YesOrNo = reading_setting(
        "auto", "Quotes", "Whether double quotes enclose cells, or are text."
    )
    decimal: DecimalMark = reading_setting(
        "auto", "Decimal mark", "The decimal mark. The other separates thousands."
    )
    skip_rows: Whole = reading_setting(
        0, "Skip first", "How many lines to skip at the top, blank ones too.", ge=0
    )
    skip_last_rows: Whole = reading_setting(
        0, "Skip last", "How many lines with content to skip at the end.", ge=0
    )
    header: YesOrNo = reading_setting("auto", "Header", "Whether the first row names the columns.")
    where: Where = reading_setting(
        None, "Rows to keep", "Conditions on the rows, as in level=50; state!=PR,GU; year>=2019."
    )
    missing: Words = reading_setting(
        None, "Missing", "The words for no value, instead of NA and its like; or none."
    )
    incomplete_rows: Ignore = reading_setting(
        "auto",
        "Incomplete rows",
        "Rows that lack a label or a number: an error (auto), or left out.",
    )
    totals: Literal["auto", "drop", "keep"] = reading_setting(
        "auto",
        "Totals",
        "Rows that hold the sum of others. With auto, those called Total or All are left out if "
        "they add up, and others are asked about.",
    )


TABLE_SETTINGS = tuple(TableReading.model_fields)


def _for_sizes(field: FieldInfo) -> tuple[Any, FieldInfo]:
    own = copy.copy(field)
    own.title = f"Sizes' {str(field.title).lower()}"
    own.description = f"For the table of sizes. {field.description}"
    return field.annotation, own


TwoTablesReading: Any = create_model(
    "TwoTablesReading",
    __base__=TableReading,
    **{SIZES + name: _for_sizes(field) for name, field in TableReading.model_fields.items()},  # type: ignore[call-overload]
)
