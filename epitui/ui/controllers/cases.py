"""Laying case data over the run."""

from functools import partial
from pathlib import Path
from typing import Any

from epitui.config.editing import parse_number
from epitui.config.file_kinds import carried_over
from epitui.errors import InputError, Question
from epitui.session import backtest_edits, case_edits, scenario_edits
from epitui.session.workspace import Workspace
from epitui.ui.controllers.base import Controller, Shell
from epitui.ui.controllers.readings import Offers, OpenFile, Readings

_FILE_TITLES = {
    "fit.each.sizes": "Choose the table of the places' populations",
    "fit.truth": "Choose the file of the revised counts",
}


def _people(text: str, least: float) -> float:
    people = parse_number(text.replace(",", "").replace(" ", "").replace("_", ""))
    if type(people) not in (int, float) or not least <= people <= 1e10:
        raise InputError("", f"Type a number from {least:,.0f} up. 83e6 is 83 million.")
    return round(people)


class Cases(Controller):
    def __init__(self, workspace: Workspace, shell: Shell, readings: Readings) -> None:
        super().__init__(workspace, shell)
        self._readings = readings

    def menu(self) -> None:
        from epitui.ui.modals.picker import Item, PickerModal

        config = self.workspace.edited_config
        if not (data := config.get("data")):
            self.pick_file()
            return
        edit = self.workspace.edit
        written = config.to_dict()["data"]["series"]
        items = [
            Item("open another case file", self.pick_file),
            Item("add a series", partial(self._add_series, written), "such as deaths"),
        ]
        if data.path:
            again = partial(self._readings.preview, OpenFile(Path(data.path), "cases", {}))
            items.insert(0, Item("read this file anew", again, "for another place or column"))
        if data.path and config.is_backtest:
            alike = "open a file with the same columns"
            items.insert(0, Item(alike, self._pick_alike, "and keep this backtest"))
        for each in backtest_edits.widenings(config):
            items.append(Item(f"backtest: {each.label}", partial(self._widen, each)))
        for at in range(len(written) if len(written) > 1 else 0):
            without = scenario_edits.without_series(config, at)
            items.append(Item(f"remove series {at + 1}", partial(edit, without)))
        items.append(Item("remove the data", lambda: edit(case_edits.without_data(config))))
        self.shell.ask(PickerModal("Data", items), lambda item: item.value())

    def _widen(self, widening: backtest_edits.Widening) -> None:
        self.workspace.edit(widening.changes)
        self.shell.go_to_field(widening.field)
        if widening.field in _FILE_TITLES:
            self.pick_for(widening.field)

    def pick_for(self, key: str) -> None:
        """The file of a field of `data` or `fit`."""
        from epitui.ui.modals.picker import FileModal

        def take(path: Path) -> None:
            self.workspace.edit({key: str(path)})

        if key in _FILE_TITLES:
            self.shell.ask(FileModal(_FILE_TITLES[key]), lambda item: take(item.value))
        elif self.workspace.edited_config.is_backtest:
            self._pick_alike()
        else:
            self.pick_file()

    def _pick_alike(self) -> None:
        from epitui.ui.modals.picker import FileModal

        config = self.workspace.edited_config
        edit = self.workspace.edit

        def with_sizes(cases: Path) -> None:
            changes = {"data.path": str(cases)} | ({"fit.truth": None} if config.get("fit") else {})
            if not config.has_place_sizes:
                edit(changes)
                return
            modal = FileModal(_FILE_TITLES["fit.each.sizes"])
            self.shell.ask(modal, lambda item: edit(changes | {"fit.each.sizes": str(item.value)}))

        modal = FileModal("Choose a case file with the same columns")
        self.shell.ask(modal, lambda item: with_sizes(item.value))

    def _add_series(self, written: list[dict[str, Any]]) -> None:
        from epitui.ui.modals.picker import Item, PickerModal

        def add(column: str | None) -> None:
            own = {**written[-1], "column": column, "name": None}
            self.workspace.edit({"data.series": [*written, own]})
            self.shell.go_to_field(f"data.series.{len(written)}.{'of' if column else 'where'}")

        def offer(columns: list[tuple[str, str]]) -> None:
            if not columns:
                add(None)
                return
            items = [Item(name, name, sample) for name, sample in columns]
            self.shell.ask(PickerModal("Which column?", items), lambda item: add(item.value))

        self.shell.wait_for(
            partial(case_edits.other_columns, self.workspace.edited_config.get("data")), offer
        )

    def pick_file(self) -> None:
        from epitui.ui.modals.picker import FileModal

        modal = FileModal("Choose a case file")
        self.shell.ask(
            modal, lambda item: self._readings.preview(OpenFile(item.value, "cases", {}))
        )

    def preview(self, file: OpenFile) -> None:
        config = self.workspace.edited_config

        def read() -> case_edits.CasePreview:
            answers = {**case_edits.origin_to_keep(config), **file.answers}
            return case_edits.preview_cases(file.path, answers)

        self._readings.read_file(file, read, self._show_cases)

    def _show_cases(self, file: OpenFile, found: case_edits.CasePreview) -> None:
        answers = carried_over(file.answers, "cases", "input")
        read_so = partial(self._readings.preview, OpenFile(file.path, "input", answers))
        as_input = "They are no cases, but an input such as doses", read_so
        if isinstance(found.error, Question):
            self._readings.ask_about(file, found.error, others=[as_input] * file.is_guessed)
        elif found.error:
            self._readings.show_reading(file, [(str(found.error), "error")], {})
        else:
            offers = self._uses_of(found) | self._readings_of(file, found)
            offers |= {"i": ("as an input", read_so)} if file.is_guessed else {}
            self._readings.show_reading(file, [(*row, "") for row in found.rows], offers)

    def _uses_of(self, found: case_edits.CasePreview) -> Offers:
        """A population that the user has loaded stays, unless they ask otherwise."""
        config = self.workspace.edited_config
        single = "one population", partial(self._ask_for_people, found)
        present = "this population", partial(self._use_cases, found, None)
        if "fit" not in config.key_order():
            return {"enter": single}
        is_own = config.get("groups") or getattr(config.population, "path", None)
        return {"enter": present, "p": single} if is_own else {"enter": single, "p": present}

    def _readings_of(self, file: OpenFile, found: case_edits.CasePreview) -> Offers:
        config = self.workspace.edited_config
        table = getattr(config, "table", None)
        ill = next(reversed(table.infected), "I") if table else "I"
        readings = {
            "c": ("counts", {case_edits.OF: "incidence", case_edits.CUMULATIVE: False}),
            "t": ("totals", {case_edits.OF: "incidence", case_edits.CUMULATIVE: True}),
            "l": (f"level of {ill}", {case_edits.OF: ill, case_edits.CUMULATIVE: False}),
        }
        series = found.data["series"][0]
        now = {
            case_edits.OF: series.get("of", "incidence"),
            case_edits.CUMULATIVE: bool(series.get("cumulative")),
        }
        return {
            key: (
                label,
                partial(self._readings.preview, file._replace(answers={**file.answers, **changes})),
            )
            for key, (label, changes) in readings.items()
            if changes != now
        }

    def _ask_for_people(self, found: case_edits.CasePreview) -> None:
        from epitui.ui.modals.picker import PromptModal

        size = getattr(self.workspace.edited_config.population, "size", None)
        check = partial(_people, least=max(found.total, 2))
        advice = "How many people live there? The model then runs as equations (ode)."
        prompt = PromptModal("Population", f"{size:.0f}" if size else "", advice, check)
        self.shell.ask(prompt, lambda text: self._use_cases(found, check(text)))

    def _use_cases(self, found: case_edits.CasePreview, people: float | None) -> None:
        workspace = self.workspace
        changes = partial(case_edits.with_cases, found=found, people=people)
        size = people or workspace.patch_size
        proposed, reason = case_edits.proposal(workspace.edited_config, found, size)
        change_all = scenario_edits.change_all_at_once if proposed else scenario_edits.change_all
        self.tell_refusals(change_all(workspace, changes))
        if proposed:  # an edit of its own, which can be undone alone
            change_all(workspace, lambda _: proposed)
            self.shell.tell(reason)
        workspace.set_view(data=True, alone=None, hidden=[], log_time=None)
        self.shell.show_tab("time")
