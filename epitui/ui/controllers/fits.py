"""Marking what to estimate, fitting it, and adopting the estimates."""

from functools import partial

from epitui.config.drift import DRIFT, FRACTION
from epitui.config.estimable import can_estimate
from epitui.config.fit import ESTIMATE
from epitui.config.schema import Changes
from epitui.session import case_edits, scenario_edits
from epitui.session.notices import fit_remedies
from epitui.session.workspace import Workspace
from epitui.ui.controllers.base import Controller, Shell, next_of
from epitui.ui.controllers.cases import Cases


class Fits(Controller):
    def __init__(self, workspace: Workspace, shell: Shell, cases: Cases) -> None:
        super().__init__(workspace, shell)
        self._cases = cases

    @property
    def is_due(self) -> bool:
        """Whether there are data, and no fit of them that stands or goes on."""
        workspace = self.workspace
        state = workspace.fit and workspace.fit.state
        has_ended = state == "failed" or (state == "cancelled" and self.shell.stage.tab == "fit")
        has_data = bool(workspace.edited_config.get("data"))
        return has_data and (has_ended or not workspace.is_fit_current)

    @property
    def has_estimates(self) -> bool:
        fit = self.workspace.fit
        has_values = fit and fit.report and not fit.failure and len(fit.report.values)
        return bool(has_values and self.workspace.edited_config.get("data"))

    def show(self) -> None:
        """Or offers to open some data."""
        if self.workspace.fit or self.workspace.active.config.get("data"):
            self.shell.show_tab("fit")
        elif self.workspace.can_have("fit"):
            self._cases.menu()
        else:
            self.shell.tell("Data need a model with compartments, on patches.")

    def mark(self) -> None:
        config = self.workspace.edited_config
        field = self.shell.panel.current
        key = field.key.removeprefix(ESTIMATE).rpartition(".")[0]
        key = key if field.key.startswith(ESTIMATE) else field.key
        if not can_estimate(key):
            self.shell.tell(
                f"{field.title} cannot be estimated. Choose a rate, a time or an amount."
            )
            return
        changes = case_edits.with_mark(
            config, key, field.value, field.high, self.workspace.patch_size
        )
        self.workspace.edit(changes)
        if bounds := changes[ESTIMATE + key]:
            span = f"{bounds['min']:g} to {bounds['max']:g}"
            self.shell.tell(
                f"{field.title} will be estimated, from {span}; see Bounds below. F fits."
            )

    def start(self) -> None:
        workspace = self.workspace
        if workspace.fit and workspace.fit.is_busy and self.shell.stage.tab != "fit":
            self.shell.show_tab("fit")
            return
        if workspace.draft:
            self.shell.tell("Mend the marked field first, or press Esc.")
            return
        usual_marks = partial(case_edits.ready_to_fit, people=workspace.patch_size)
        whole_span = partial(case_edits.with_whole_span, filled_limit=workspace.filled_limit)
        for prepared in (usual_marks, case_edits.with_timely_start, whole_span):
            self._change_all(*prepared(workspace.edited_config))
        workspace.start_fit()
        is_short = not self.shell.stage.has_room_for_estimates
        is_backtest = workspace.edited_config.is_backtest
        workspace.set_view(fit="estimates" if is_short and is_backtest else "fit")
        if is_short and not is_backtest:
            self.shell.tell("v shows the estimates.")
        self.shell.show_tab("fit")
        if is_backtest:
            self.shell.focus_on(self.shell.stage.views["estimates"])

    def _change_all(self, changes: Changes, reason: str) -> None:
        if changes:
            scenario_edits.change_all_at_once(self.workspace, lambda _: changes)
        if reason:
            self.shell.tell(reason)

    def toggle_drift(self, parameter: str) -> None:
        """Of the chosen share or drift; elsewhere, of this parameter."""
        config = self.workspace.edited_config
        key = self.shell.panel.current.key
        name = key if FRACTION.fullmatch(key) else parameter
        name = key.removeprefix(DRIFT).rpartition(".")[0] if key.startswith(DRIFT) else name
        changes = case_edits.toggled_drift(config, name)
        if not changes:
            self.shell.tell("Choose the parameter that is to drift.")
            return
        self.tell_refusals(scenario_edits.change_all_at_once(self.workspace, lambda _: changes))
        if changes[DRIFT + name] is not None:
            self.shell.go_to_field(f"{DRIFT}{name}.every")

    def adopt(self) -> None:
        from epitui.session.estimates import adopting

        workspace = self.workspace
        report = workspace.fit.report if workspace.fit else None
        assert report is not None
        self.shell.tell(f"Adopted; u goes back. {report.caveat}".strip())
        # What was changed since the fit began is judged by the scenario that is edited now.
        changes = partial(adopting, report, workspace.edited_config)
        self.tell_refusals(scenario_edits.change_all(workspace, changes))

    @property
    def has_places(self) -> bool:
        fit = self.workspace.fit_in_front
        return bool(fit and fit.report and fit.report.backtest)

    def follow_chosen_place(self) -> None:
        """A backtest's chart is of the place under the cursor in its table."""
        place = getattr(self.shell.stage.views["estimates"], "chosen", None)
        if self.has_places and place not in (None, self.workspace.view.place):
            self.workspace.set_view(place=place)

    def show_forecasts(self) -> None:
        self.workspace.set_view(fit="fit")
        self.shell.focus_on(self.shell.stage.views["fit"])

    def turn(self, direction: int) -> None:
        if self.workspace.fit and (report := self.workspace.fit.report):
            from epitui.charts.fit_charts import fit_choices

            choices = fit_choices(report)
            if not self.shell.stage.has_room_for_estimates:
                choices.insert(1, "estimates")
            had_focus = self.shell.stage.has_focus
            self.workspace.set_view(fit=next_of(choices, self.workspace.view.fit, direction))
            if had_focus:
                self.shell.focus_on(self.shell.stage.view)

    def offer_remedies(self) -> None:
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
        self.shell.ask(PickerModal("Change, and fit again", items), lambda item: apply(item.value))
