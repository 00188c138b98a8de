"""The main screen's actions on case data and fits."""

from functools import partial
from pathlib import Path
from typing import Any

from epitui.config.editing import parse_number
from epitui.config.estimable import can_estimate, estimable_keys
from epitui.config.fit import ESTIMATE
from epitui.errors import InputError, Question
from epitui.session import case_edits, scenario_edits
from epitui.session.notices import fit_remedies
from epitui.ui.background import run_in_background
from epitui.ui.screens.grouping import GroupingActions
from epitui.ui.screens.reading import Changes, Offers, OpenFile
from epitui.ui.screens.viewing import next_of

_ADOPTED_DIGITS = 7


def _people(text: str, least: float) -> float:
    people = parse_number(text.replace(",", "").replace(" ", "").replace("_", ""))
    if type(people) not in (int, float) or not least <= people <= 1e10:
        raise InputError("", f"Type a number from {least:,.0f} up, such as 763 or 83e6.")
    return round(people)


class FittingActions(GroupingActions):
    def action_data(self) -> None:
        from epitui.ui.modals.picker import Item, PickerModal

        config = self.workspace.edited_config
        if (data := config.get("data")) is None:
            self.pick_case_file()
            return
        edit = self.workspace.edit
        written = config.to_dict()["data"]["series"]
        items = [
            Item("open another case file", self.pick_case_file),
            Item("add a series", partial(self._add_series, written), "such as deaths"),
        ]
        if data.path:
            again = partial(self.preview, OpenFile(Path(data.path), "cases", {}))
            items.insert(0, Item("read this file anew", again, "for another place or column"))
        for at in range(len(written) if len(written) > 1 else 0):
            without = scenario_edits.without_series(config, at)
            items.append(Item(f"remove series {at + 1}", partial(edit, without)))
        items.append(Item("remove the data", partial(edit, {"data": None, "fit": None})))
        self.ask(PickerModal("Data", items), lambda item: item.value())

    def _add_series(self, written: list[dict[str, Any]]) -> None:
        from epitui.ui.modals.picker import Item, PickerModal

        def add(column: str | None) -> None:
            own = {**written[-1], "column": column, "name": None}
            self.workspace.edit({"data.series": [*written, own]})
            self.go_to_field(f"data.series.{len(written)}.{'of' if column else 'where'}")

        def offer(columns: list[tuple[str, str]]) -> None:
            if not columns:
                add(None)
                return
            items = [Item(name, name, sample) for name, sample in columns]
            self.ask(PickerModal("Which column?", items), lambda item: add(item.value))

        run_in_background(
            self, partial(case_edits.other_columns, self.workspace.edited_config.get("data")), offer
        )

    def pick_case_file(self) -> None:
        from epitui.ui.modals.picker import FileModal

        modal = FileModal("Choose a case file")
        self.ask(modal, lambda item: self.preview(OpenFile(item.value, "cases", {})))

    def preview_cases(self, file: OpenFile) -> None:
        read = partial(case_edits.preview_cases, file.path, file.answers)
        self.read_file(file, read, self._show_cases)

    def _show_cases(self, file: OpenFile, found: case_edits.CasePreview) -> None:
        if isinstance(found.error, Question):
            self.ask_about(file, found.error)
        elif found.error:
            self.show_reading(file, [(str(found.error), "error")], {})
        else:
            offers = self._uses_of(found) | self._readings_of(file, found)
            self.show_reading(file, [(*row, "") for row in found.rows], offers)

    def _uses_of(self, found: case_edits.CasePreview) -> Offers:
        """A population that the user has loaded stays, unless they ask otherwise."""
        config = self.workspace.edited_config
        single = "one population", partial(self._ask_for_people, found)
        present = "this population", partial(self._use_cases, found, None)
        if "data" not in config.key_order():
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
            key: (label, partial(self.preview, file._replace(answers={**file.answers, **changes})))
            for key, (label, changes) in readings.items()
            if changes != now
        }

    def _ask_for_people(self, found: case_edits.CasePreview) -> None:
        from epitui.ui.modals.picker import PromptModal

        size = getattr(self.workspace.edited_config.population, "size", None)
        check = partial(_people, least=max(found.total, 2))
        advice = "How many people live there? The model then runs as equations (ode)."
        prompt = PromptModal("Population", f"{size:.0f}" if size else "", advice, check)
        self.ask(prompt, lambda text: self._use_cases(found, check(text)))

    def _use_cases(self, found: case_edits.CasePreview, people: float | None) -> None:
        workspace = self.workspace
        changes = partial(case_edits.with_cases, found=found, people=people)
        self.tell_refusals(scenario_edits.change_all(workspace, changes))
        workspace.set_view(data=True, alone=None, hidden=[], log_time=None)
        self.show_tab("time")

    def action_mark(self) -> None:
        config = self.workspace.edited_config
        field = self.panel.current
        key = field.key.removeprefix(ESTIMATE).rpartition(".")[0]
        key = key if field.key.startswith(ESTIMATE) else field.key
        if not can_estimate(key):
            self.tell(f"{field.title} cannot be estimated. Choose a rate, a time or an amount.")
            return
        changes = case_edits.with_mark(config, key, field.value, field.high, self._patch_size)
        self.workspace.edit(changes)
        if bounds := changes[ESTIMATE + key]:
            span = f"{bounds['min']:g} to {bounds['max']:g}"
            self.tell(f"{field.title} will be estimated, from {span}; see Bounds below. F fits.")

    def action_fit(self) -> None:
        workspace = self.workspace
        if workspace.fit and workspace.fit.is_busy and self.tab != "fit":
            self.show_tab("fit")
            return
        if workspace.draft:
            self.tell("Mend the marked field first, or press Esc.")
            return
        changes, reason = case_edits.ready_to_fit(workspace.edited_config, self._patch_size)
        if changes:
            scenario_edits.change_all_at_once(workspace, lambda _: changes)
            self.tell(reason)
        workspace.start_fit()
        workspace.set_view(fit="fit")
        if not self.has_room_for_estimates:
            self.tell("v shows the estimates.")
        self.show_tab("fit")

    def action_adopt(self) -> None:
        from epitui.fitting.scenarios import at_values

        workspace = self.workspace
        report = workspace.fit.report if workspace.fit else None
        assert report is not None
        values = report.values.copy()
        values[:] = [float(f"{value:.{_ADOPTED_DIGITS}g}") for value in values]
        # What was changed since the fit began is judged by the scenario that is edited now.
        own = workspace.edited_config
        known = {*estimable_keys(own), "r0_at"}
        keys = report.space.keys

        def changes(config: Any) -> Changes:
            return {k: v for k, v in at_values(own, config, keys, values).items() if k in known}

        self.tell(f"Adopted; u goes back.{report.verdict and f' The fit has {report.verdict}.'}")
        self.tell_refusals(scenario_edits.change_all(workspace, changes))

    def action_turn_fit(self, direction: int) -> None:
        if self.workspace.fit and (report := self.workspace.fit.report):
            from epitui.charts.fit_charts import fit_choices

            choices = fit_choices(report)
            if not self.has_room_for_estimates:
                choices.insert(1, "estimates")
            self.workspace.set_view(fit=next_of(choices, self.workspace.view.fit, direction))

    def action_pause_fit(self) -> None:
        if self.workspace.fit:
            self.workspace.fit.pause()

    def action_resume_fit(self) -> None:
        self.workspace.resume_fit()

    def action_cancel_fit(self) -> None:
        if self.workspace.fit:
            self.workspace.fit.stop()

    def offer_fit_remedies(self) -> None:
        from epitui.charts.legend_names import settings_text
        from epitui.ui.modals.picker import Item, PickerModal

        def apply(remedy: Changes) -> None:
            self.tell_refusals(scenario_edits.change_all_at_once(self.workspace, lambda _: remedy))
            self.workspace.start_fit()

        config = self.workspace.edited_config
        items = [
            Item(settings_text(config, remedy.items()), remedy, details=[(text, "warning")])
            for text, remedy in fit_remedies(self.workspace)
        ]
        self.ask(PickerModal("Change, and fit again", items), lambda item: apply(item.value))
