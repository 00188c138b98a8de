"""The main screen's actions on charts, maps and tables."""

import math
from collections.abc import Sequence
from typing import Any, cast

from epitui.config.editing import parse_value
from epitui.config.schedule import RANDOM_PATCH
from epitui.errors import InputError
from epitui.session.edits import edited
from epitui.session.view import Tab
from epitui.ui.screens.modelling import ModellingActions
from epitui.ui.screens.workbench import OVERVIEW_SIZE
from epitui.ui.views.charts import ChartView
from epitui.ui.views.map import MapView
from epitui.ui.views.tables import TableView

Curves = tuple[str, str | None, bool]  # the kind, the column or compartment, and whether by group
_LOG_Y = {
    "time": "log_people",
    "sweep": "log_output",
    "fit": "log_people",
    "estimates": "log_people",
    "contacts": "log_output",
    "distributions": "log_chance",
}
_DATA: Curves = "data", None, False
_WHOLE_Y = {"least_people": 0.0, "most_people": None}
_LOG_X = {"time": "log_time", "sweep": "log_sweep", "distributions": "log_bins"}


def next_of(choices: Sequence[Any], current: Any, direction: int = 1) -> Any:
    """What is not among the choices was shown as the first."""
    place = choices.index(current) if current in choices else 0
    return choices[(place + direction) % len(choices)]


def _level(text: str) -> float | None:
    level = parse_value(text.strip().removesuffix("%")) if text.strip() else None
    if level is not None and not (type(level) in (int, float) and math.isfinite(level)):
        raise InputError("", "Type a number such as 0.01 or 1%.")
    return level and level / (100 if text.strip().endswith("%") else 1)


class ViewingActions(ModellingActions):
    @property
    def figure(self) -> Any:
        return getattr(self.view, "figure", None)

    @property
    def series_names(self) -> Sequence[str]:
        """Those that can be hidden, or seen alone."""
        if names := getattr(self.figure, "families", None):
            return names
        is_heatmap = self.view.id == "sweep" and self.figure is not None
        return self.workspace.names() if is_heatmap else ()

    @property
    def _active_figure(self) -> Any:
        """Among panels, the active one."""
        figure = self.figure
        return figure.figures[figure.active] if hasattr(figure, "figures") else figure

    @property
    def crossings(self) -> Sequence[Any]:
        return getattr(self._active_figure, "crossings", ())

    def _engine(self) -> Any:
        from epitui.engine.registry import engine_for

        run = self.workspace.active
        return run.results.plan.points[run.point].engine if run.results else engine_for(run.config)

    def action_tab(self, tab: Tab) -> None:
        if tab == "overview" and not self.has_room_for_overview:
            self.tell("The overview needs a terminal of {}×{}.".format(*OVERVIEW_SIZE))
        if tab == "groups" and self.workspace.active.config.get("groups") is None:
            self._offer_to_add("groups")
        elif tab == "fit" and not (self.workspace.fit or self.workspace.active.config.get("data")):
            self._offer_to_add("data")
        else:
            self.show_tab(tab)

    def _offer_to_add(self, action: str) -> None:
        if self.holds_a_table:
            self.call_later(self.run_action, action)
        else:
            self.tell(f"This model cannot have {action}. Choose one with compartments.")

    def action_cycle(self, step: int) -> None:
        is_full_screen = self.is_full_screen
        self.is_full_screen = False
        places = [self.panel.list, *self.visible_views]
        self.is_full_screen = is_full_screen
        self.focus_on(next_of(places, self.focused, step))

    def action_full_screen(self) -> None:
        self.is_full_screen = not self.is_full_screen

    def action_back(self) -> None:
        view = self.view
        if self.workspace.draft:
            self.workspace.discard_draft()
        elif isinstance(view, TableView) and view.query_text:
            view.search("")
        elif self.is_full_screen:
            self.is_full_screen = False
        else:
            self.focus_on(self.panel.list)

    def action_turn(self, direction: int) -> None:
        from epitui.charts.distributions import distribution_choices
        from epitui.charts.sweeps import output_choices

        view = self.workspace.view
        set_view = self.workspace.set_view
        engine = self._engine()
        if self.view.id == "time":
            # A compartment alone is left to the list, so that the round stays short.
            turns = [
                each
                for each in self._curve_choices()
                if each[0] == "patches"
                or each[1] is None
                or not (each[1] in engine.compartments or each[2])
            ]
            self._show_curves(next_of(turns, self._curves, direction))
        elif self.view.id == "sweep":
            set_view(output=next_of(list(output_choices(engine)), view.output, direction))
        elif self.view.id == "map":
            set_view(layer=next_of(engine.charts.layers or ["state"], view.layer, direction))
        else:
            chosen = next_of(distribution_choices(engine), view.distribution, direction)
            stays_log = view.log_chance and chosen in ("duration", "radius")
            set_view(distribution=chosen, log_bins=None, log_chance=stays_log)

    @property
    def _curves(self) -> Curves:
        view = self.workspace.view
        if view.data and self.workspace.active.config.get("data"):
            return _DATA
        name = view.column if view.curves == "column" else view.compartment
        return view.curves, name, view.by_group

    def _curve_choices(self) -> dict[Curves, str]:
        from epitui.charts.time_columns import column_choices

        engine = self._engine()
        has_groups = engine.config.get("groups") is not None
        choices = {_DATA: "the data, and the model's"} if engine.config.get("data") else {}
        choices["infected", None, False] = f"the infected, {engine.charts.infected_label}"
        if has_groups:
            choices["infected", None, True] = "the infected, by group"
        choices["compartments", None, False] = "every compartment"
        columns = column_choices(engine, self.workspace.view.period)
        choices |= {("column", name, False): label for name, label in columns.items()}
        for name in (*engine.counts, *engine.observed, *engine.compartments) if has_groups else ():
            choices["column", name, True] = f"{columns[name]}, by group"
        if engine.charts.has_patch_curves:
            choices["patches", None, False] = "a panel for each patch"
            choices |= {("patches", n, False): f"{n} in each patch" for n in engine.compartments}
        return choices

    def _show_curves(self, choice: Curves) -> None:
        if self.workspace.active.config.get("data"):
            self.workspace.set_view(data=choice == _DATA)
        if choice == _DATA:
            return
        curves, name, by_group = choice
        which = (
            {"column": name, "compartment": None} if curves == "column" else {"compartment": name}
        )
        self.workspace.set_view(
            curves=curves, by_group=by_group, people_level=None, **which, **_WHOLE_Y
        )

    def action_plot(self) -> None:
        from epitui.ui.modals.picker import Item, PickerModal

        items = [Item(label, choice) for choice, label in self._curve_choices().items()]
        picker = PickerModal("Plot over time", items, self._curves)
        self.ask(picker, lambda item: self._show_curves(item.value))

    def action_period(self) -> None:
        from epitui.charts.time_columns import WEEK

        self.workspace.set_view(period=WEEK if self.workspace.view.period == 1 else 1.0)

    @property
    def shows_a_count(self) -> bool:
        curves, name, _ = self._curves
        return curves == "column" and name in self._engine().counts

    def action_log_y(self) -> None:
        name = _LOG_Y[str(self.view.id)]
        self.workspace.set_view(**{name: not getattr(self.workspace.view, name)})

    def action_log_x(self) -> None:
        """Away from what is drawn, which may have been chosen from the data."""
        if hasattr(self._active_figure, "xs"):
            self.tell("A heatmap has a column for each swept value, and no other x axis.")
            return
        axis = getattr(self._active_figure, "x", None)
        self.workspace.set_view(**{_LOG_X[str(self.view.id)]: not (axis and axis.log)})

    def action_major(self) -> None:
        is_major_only = bool(self.workspace.view.major_only)
        if self.view.id == "time" and (scene := self.view.scene) and scene.has_results:
            from epitui.charts.time_course import shows_major_only

            is_major_only = shows_major_only(scene.in_order, scene.view)
        self.workspace.set_view(major_only=not is_major_only)

    def action_spread(self) -> None:
        self.workspace.set_view(
            spread=next_of(["band", "outbreaks", "none"], self.workspace.view.spread)
        )

    def action_alone(self) -> None:
        self.workspace.set_view(
            alone=next_of([None, *self.series_names], self.workspace.view.alone)
        )

    def action_hide(self) -> None:
        from epitui.ui.modals.picker import Item, PickerModal

        hidden = self.workspace.view.hidden
        items = [Item(name, name, "hidden" if name in hidden else "") for name in self.series_names]
        self.ask(
            PickerModal("Hide, or show again", items),
            lambda item: self.workspace.set_view(
                hidden=sorted({*hidden} ^ {item.value}), alone=None
            ),
        )

    def action_surface(self) -> None:
        from epitui.charts.sweeps import wants_surface

        if results := self.workspace.active.results:
            self.workspace.set_view(surface=not wants_surface(results.plan, self.workspace.view))

    def action_against(self) -> None:
        from epitui.charts.sweeps import x_choices

        against = next_of(x_choices(self._engine()), self.workspace.view.against)
        self.workspace.set_view(against=against, surface=False, log_sweep=None)

    def action_level(self) -> None:
        from epitui.charts.sweeps import shown_output
        from epitui.ui.modals.picker import PromptModal

        levels = self.workspace.view.levels
        output, axis = shown_output(self._engine(), self.workspace.view)

        def set_level(text: str) -> None:
            changed = {**levels, output: _level(text)}
            self.workspace.set_view(levels={k: v for k, v in changed.items() if v is not None})

        advice = f"The threshold is where the {axis.label} crosses this. Leave it empty for none."
        self.ask(PromptModal("Level", str(levels.get(output, "")), advice, _level), set_level)

    def action_refine(self) -> None:
        """Without a sweep, the Sweep tab's own curve becomes one."""
        from epitui.runs.thresholds import values_about

        workspace = self.workspace
        response = workspace.response.state
        results = (
            workspace.active.results if workspace.active.config.sweep else response and response[1]
        )
        assert results
        key, values = next(iter(results.plan.axes.items()))
        added = values_about(values, self.crossings)
        if not added:
            raise InputError("", "No value lies between these. Raise the replicates instead.")
        config = workspace.active.config
        # At the end, so that the earlier points keep their random numbers.
        sweep = {**config.to_dict()["sweep"], key: [*values, *added]}
        self.run_sweep(edited(config, {"sweep": sweep}))
        self.tell(f"Added {len(added)} values from {added[0]:g} to {added[-1]:g}.")

    def action_zoom(self, direction: int) -> None:
        view = self.workspace.view
        if self.view.id == "time" and direction <= 0 and (view.until or view.most_people):
            self.workspace.set_view(until=None, **_WHOLE_Y)
        cast(ChartView | MapView, self.view).zoom(direction)

    def action_play(self) -> None:
        self.map.toggle()

    def action_step(self, frames: int) -> None:
        self.map.step(frames)

    def action_scrub(self, direction: int) -> None:
        self.map.scrub(direction)

    def action_next_outbreak(self, major_only: bool) -> None:
        self.map.next_outbreak(major_only)

    def action_search(self) -> None:
        from epitui.ui.modals.picker import PromptModal

        table = cast(TableView, self.view)
        self.focus_on(table)
        advice = "Only rows whose names have all of these words are shown."
        self.ask(PromptModal("Search", table.query_text, advice), table.search)

    def action_reverse(self) -> None:
        table = cast(TableView, self.view)
        table.sort(table.sorted_by, not table.descending)

    def action_start_in_patch(self) -> None:
        label = cast(TableView, self.view).chosen
        self.tell(f"The outbreak now starts at {self.parameters.patch_title(label)}.")
        self.workspace.edit({"start.patch": label})

    def action_start_in_patch_too(self) -> None:
        label = cast(TableView, self.view).chosen
        patch = self.workspace.edited_config.get("start").patch
        labels = [] if patch == RANDOM_PATCH else [patch] if isinstance(patch, str) else patch
        labels = [each for each in labels if each != label] if label in labels else [*labels, label]
        self.tell(f"The outbreak now starts at {', '.join(labels) or 'random'}.")
        self.workspace.edit({"start.patch": labels or RANDOM_PATCH})
