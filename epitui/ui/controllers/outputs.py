"""Which output a tab shows."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, cast

from epitui.session.tabs import why_empty
from epitui.session.view import Tab
from epitui.session.vocabulary import other_words
from epitui.ui.controllers.base import Controller, next_of

if TYPE_CHECKING:
    from epitui.session.output_choices import OutputChoice
    from epitui.ui.modals.picker import Item


class Outputs(Controller):
    def _choices(self, tab: str) -> "list[OutputChoice]":
        from epitui.outputs.averted import avertable
        from epitui.session.output_choices import CHOICES, of_sensitivity

        workspace = self.workspace
        first = workspace.shown[0].results
        baseline = first.plan.typical_engines[0] if first and len(workspace.runs) > 1 else None
        if tab == "sensitivity":
            return list(of_sensitivity(workspace.engine, workspace.view, baseline))
        engines = [workspace.engine]
        if tab == "scenarios":  # one may have an output that the others lack
            engines += [r.results.plan.typical_engines[0] for r in workspace.shown if r.results]
        found = (each for engine in engines for each in CHOICES[tab][1](engine, workspace.view))
        can_avert = [None, *avertable((baseline or workspace.engine).outputs)]
        return list({e.label: e for e in found if e.changes.get("averted") in can_avert}.values())

    def _item(self, tab: str, choice: "OutputChoice", lead: str = "") -> "Item":
        from epitui.ui.modals.picker import Item

        words = other_words(f"{choice.label} {choice.hint}")
        return Item(lead + choice.label, partial(self._show, tab, choice), choice.hint, words=words)

    def _show(self, tab: str, choice: "OutputChoice") -> None:
        self.workspace.set_view(**choice.changes)
        if self.shell.stage.views[tab] not in self.shell.stage.visible:
            self.shell.show_tab(cast(Tab, tab))

    def pick(self) -> None:
        from epitui.session.output_choices import CHOICES
        from epitui.ui.modals.picker import PickerModal

        tab = str(self.shell.stage.view.id)
        choices = self._choices(tab)
        items = [self._item(tab, each) for each in choices]
        shown = (item.value for item, each in zip(items, choices, strict=True) if each.is_shown)
        picker = PickerModal(CHOICES[tab][0], items, next(shown, None))
        self.shell.ask(picker, lambda item: item.value())

    def turn(self, direction: int) -> None:
        choices = self._choices(str(self.shell.stage.view.id))
        turns = [each for each in choices if each.is_in_round]
        shown = next((each for each in turns if each.is_shown), None)
        self.workspace.set_view(**next_of(turns, shown, direction).changes)

    def palette_items(self) -> "Iterator[Item]":
        from epitui.session.output_choices import CHOICES

        run = self.workspace.active
        for tab, (title, _) in CHOICES.items() if run.results else ():
            if not why_empty(cast(Tab, tab), run.config):
                yield from (self._item(tab, each, f"{title}: ") for each in self._choices(tab))

    @property
    def shows_a_count(self) -> bool:
        view = self.workspace.view
        shows_data = view.data and self.workspace.active.config.get("data")
        is_column = view.curves == "column" and not shows_data
        return is_column and view.column in self.workspace.engine.counts

    def period(self) -> None:
        from epitui.charts.time_columns import WEEK

        self.workspace.set_view(period=WEEK if self.workspace.view.period == 1 else 1.0)
