"""`Section` is the base of every part of the config.

One `setting` gives a field's validation, its row in the app, its help, its JSON Schema and its
line in the reference.
"""

from functools import cache
from typing import Annotated, Any, ClassVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SerializationInfo,
    SerializerFunctionWrapHandler,
    model_serializer,
)

WHOLE = "whole"


def _whole(value: object) -> object:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _label(value: object) -> object:
    return str(value) if type(value) is int else value


def without_nulls(value: object) -> object:
    """So that setting an entry to null removes it."""
    return {k: v for k, v in value.items() if v is not None} if isinstance(value, dict) else value


Whole = Annotated[int, BeforeValidator(_whole)]  # JSON writers turn 1000000 into 1e6
Amount = Annotated[int | float, BeforeValidator(_whole)]  # of people; an int where it is whole
Label = Annotated[str, BeforeValidator(_label)]


class Section(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", strict=True, allow_inf_nan=False, defer_build=True
    )

    def unused(self) -> set[str]:
        """Fields that have no effect, given the others. The app hides them."""
        return set()


class SparseSection(Section):
    """Its `sparse` fields are left out of a dump while they are at their defaults."""

    is_always_sparse: ClassVar[bool] = False  # else the context WHOLE spells them out

    @classmethod
    @cache
    def _sparse_defaults(cls) -> dict[str, Any]:
        return {
            field.alias or name: field.default
            for name, field in cls.model_fields.items()
            if isinstance(field.json_schema_extra, dict) and "x-sparse" in field.json_schema_extra
        }

    @model_serializer(mode="wrap")
    def _without_sparse_defaults(
        self, dump: SerializerFunctionWrapHandler, info: SerializationInfo
    ) -> Any:
        data = dump(self)
        if self.is_always_sparse or info.context != WHOLE:
            for name, default in self._sparse_defaults().items():
                if name in data and data[name] == default:
                    del data[name]
        return data

    def __hash__(self) -> int:
        values = map(vars(self).get, type(self).model_fields)
        return hash(tuple([value for value in values if not isinstance(value, (list, dict))]))


def setting(
    default: object,
    title: str,
    meaning: str,
    *,
    unit: str = "",
    nudge: float | str | None = None,
    path: bool = False,
    reading: bool = False,
    sparse: bool = False,
    **constraints: Any,
) -> Any:
    """Declare a field.

    `nudge` is an arrow key's step, "rate", "ladder" (1, 2, 5, 10…) or "decade".
    A `reading` setting overrules a guess about how a file is to be read.
    A `sparse` one is saved only where it is not at its default, so that the runs of earlier
    releases keep their identities.
    """
    hints: dict[str, Any] = {"unit": unit, "nudge": nudge, "path": path, "reading": reading}
    extra = {f"x-{name}": hint for name, hint in (hints | {"sparse": sparse}).items() if hint}
    return Field(default, title=title, description=meaning, json_schema_extra=extra, **constraints)
