"""What the user has said about one table."""

from typing import Any, Self

from epitui.config.table_reading import TableReading
from epitui.settings.section import Section


class Options(TableReading):
    """Each is the config key `section`.`prefix``name`."""

    section: str = "population"
    prefix: str = ""
    duplicates: str = "auto"
    transposed: str = "auto"
    weights: str = "auto"
    padding: str = "auto"

    @classmethod
    def of(cls, settings: Section, prefix: str = "", section: str = "population") -> Self:
        values: dict[str, Any] = {
            name: getattr(settings, key_of(name, prefix), field.default)
            for name, field in cls.model_fields.items()
        }
        values |= {"section": section, "prefix": prefix}
        return cls.model_construct(**values)

    def changed(self, **values: Any) -> Self:
        return self.model_copy(update=values)

    def is_set(self, name: str) -> bool:
        return bool(getattr(self, name) != type(self).model_fields[name].default)


def key_of(name: str, prefix: str) -> str:
    """Padding holds for all the files of a section."""
    return name if name == "padding" else prefix + name
