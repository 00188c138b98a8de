"""The panel's fields stand in sections, which fold. A change or an event is a section too."""

from collections.abc import Collection, Iterator, Sequence
from itertools import groupby

from epitui.charts.legend_names import change_text, event_text
from epitui.config.data import BACKTEST, REPORTING
from epitui.config.schema import Config
from epitui.session.form import FormField

_RARELY_USED = ("Start", "Start and stop", "Fit", "Run")
_LISTS = ("schedule", "events")
_SECTION = "section."


class Sections:
    """It keeps which are open. The first, the model's own, has no heading."""

    def __init__(self) -> None:
        self._is_open: dict[str, bool] = {}

    def set_open(self, group: str, is_open: bool) -> None:
        self._is_open[group] = is_open

    def forget_items(self) -> None:
        """When one is removed, the others' numbers change."""
        self._is_open = {g: is_open for g, is_open in self._is_open.items() if not g[-1].isdigit()}

    def rows(
        self, config: Config, fields: Sequence[FormField], pinned: Collection[str]
    ) -> Iterator[FormField]:
        """The `pinned` keys stay in view in a folded section."""
        for group, members in groupby(fields, lambda field: field.group):
            own = list(members)
            is_item = own[0].key.startswith(_LISTS)
            is_rare = group in _RARELY_USED or own[0].key.startswith("inputs.")
            is_rare |= group.startswith((REPORTING, BACKTEST)) and not any(
                field.value for field in own
            )
            is_rare |= group == "Stages" and not config.get("stages")
            is_open = self._is_open.get(group, not (is_item or is_rare))
            if own[0] is not fields[0]:
                yield _item_row(config, own[0], is_open) if is_item else _heading(own, is_open)
            yield from (field for field in own if is_open or field.key in pinned)


def _heading(fields: Sequence[FormField], is_open: bool) -> FormField:
    group = fields[0].group
    held = ", ".join(field.title for field in fields)
    meaning = "Enter folds this section." if is_open else f"Enter opens: {held}."
    return FormField(_SECTION + group, group, meaning, None, group, is_open=is_open)


def _item_row(config: Config, first: FormField, is_open: bool) -> FormField:
    key = first.key.rpartition(".")[0]
    name, _, number = key.partition(".")
    item = config.get(name)[int(number)]
    title = event_text(config, item) if name == "events" else change_text(config, item)
    meaning = f"{title}. Enter {'folds' if is_open else 'opens'} it; C removes it."
    return FormField(key, title, meaning, None, first.group, is_open=is_open)
