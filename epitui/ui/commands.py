"""Every command, once. The bindings, the key bar, the palette, the help and docs/keys.md follow."""

from collections.abc import Callable, Collection
from functools import partial
from typing import NamedTuple, cast

from textual.binding import Binding

from epitui.session.form import has_chance
from epitui.session.life_cycle import PAUSABLE, RESUMABLE, UNFINISHED, State
from epitui.session.tabs import TABS
from epitui.session.view import Tab
from epitui.ui import help, palette
from epitui.ui.controllers import Controllers

MOVING_KEYS = (
    ("↑ ↓", "Choose a parameter, a row or a curve (also Home, End, PgUp, PgDn)"),
    ("← →", "Nudge the parameter; move a chart's cursor (with shift: further); sort a table"),
    (
        "enter",
        "Type a value, pick one, or open a section. A number such as 0.5, 200 or 1/5.2 may also just be typed",
    ),
    ("esc", "Drop a bad value or a search; leave the chart or the full screen"),
    ("delete", "Clear a file or another optional value"),
)
_CHARTS = ("time", "sweep", "distributions")
_DRAWN = (*_CHARTS, "map")
_TURNED = (*_DRAWN, "sensitivity")
_FIT = ("fit", "estimates")
_TABLES = ("runs", "patches", "scenarios", "groups")
_ALSO = {":": "ctrl+p", "+": "=", "-": "_", "?": "f1"}


OfControllers = Callable[[Controllers], object]


class Command(NamedTuple):
    """Of commands that share a key, the first that applies gets it."""

    group: str
    key: str  # without one, only the palette has it
    run: OfControllers
    description: str
    label: str = ""  # in the key bar, or on its view's border
    rank: int = 5  # where room is short, the highest go first
    views: tuple[str, ...] = ()  # those that it acts on
    when: OfControllers = lambda _: True

    def applies(self, controllers: Controllers) -> bool:
        if self.views and controllers.shell.stage.view.id not in self.views:
            return False
        if self.key == "enter" and controllers.typing.wants_enter:
            return False
        return bool(self.when(controllers))


def run_command(command: Command, controllers: Controllers) -> None:
    if command.applies(controllers):
        command.run(controllers)
    else:
        controllers.shell.tell(f"“{command.description}” does not apply now.")


def _run_on_its_tab(command: Command, c: Controllers) -> None:
    if command.views and c.shell.stage.view.id not in command.views:
        c.navigation.show(cast(Tab, command.views[0]))
    run_command(command, c)


def _open_palette(c: Controllers) -> None:
    commands = sorted(
        (each for each in COMMANDS if each.key != ":"), key=lambda e: not e.applies(c)
    )
    palette.show(c, [(e.description, e.key, partial(_run_on_its_tab, e, c)) for e in commands])


def _open_help(c: Controllers) -> None:
    keys = [("Moving", *each) for each in MOVING_KEYS]
    help.show(c, keys + [(each.group, each.key, each.description) for each in COMMANDS if each.key])


def _show_tab(tab: Tab, c: Controllers) -> None:
    {"groups": c.groups.show, "fit": c.fits.show}.get(tab, partial(c.navigation.show, tab))()


def _has(*keys: str) -> OfControllers:
    return lambda c: any(map(c.workspace.edited_config.get, keys))


def _in_front(states: Collection[State]) -> OfControllers:
    return lambda c: c.workspace.in_front(states)


def _has_replicates(c: Controllers) -> bool:
    return c.workspace.edited_config.replicates > 1


def _has_chance(c: Controllers) -> bool:
    return any(has_chance(run.config) for run in c.workspace.shown)


def _is_stochastic(c: Controllers) -> bool:
    return any(run.config.is_stochastic for run in c.workspace.shown)


def _has_spread(c: Controllers) -> bool:
    return _is_stochastic(c) or c.workspace.active.config.is_drawn


def _can_have(key: str) -> OfControllers:
    return lambda c: c.workspace.can_have(key)


def _can_schedule(c: Controllers) -> bool:
    return c.workspace.edited_config.get("schedule") is not None


def _would_change(parameter: str) -> OfControllers:
    return lambda c: _can_schedule(c) and c.interventions.parameter == parameter


def _has_scenarios(c: Controllers) -> bool:
    return len(c.workspace.entries) > 1


def _is_on_a_point(c: Controllers) -> bool:
    return c.shell.stage.has_focus and bool(c.workspace.active.config.sweep)


def _has_series(c: Controllers) -> bool:
    return len(c.charts.series_names) > 1


# fmt: off
COMMANDS = (
    Command("Map", "space", lambda c: c.shell.stage.map.toggle(), "Play or pause the outbreak", "play/pause", 1, ("map",)),
    Command("Map", ".", lambda c: c.shell.stage.map.step(1), "Step forward", "step", 2, ("map",)),
    Command("Map", ",", lambda c: c.shell.stage.map.step(-1), "Step back", views=("map",)),
    Command("Map", ">", lambda c: c.shell.stage.map.scrub(1), "Scrub forward", "scrub", 4, ("map",)),
    Command("Map", "<", lambda c: c.shell.stage.map.scrub(-1), "Scrub back", views=("map",)),
    Command("Map", "w", lambda c: c.shell.stage.map.next_outbreak(major_only=True), "Watch the next major outbreak", "next", 6, ("map",), _has_replicates),
    Command("Map", "W", lambda c: c.shell.stage.map.next_outbreak(major_only=False), "Watch the next replicate, however small", views=("map",), when=_has_replicates),

    Command("Tables", "enter", lambda c: c.opening.open_listed_run(resumes=False), "Open the chosen run", "open", 1, ("runs",), lambda c: c.tables.has_row),
    Command("Tables", "space", lambda c: c.opening.open_listed_run(resumes=True), "Resume the chosen run here", "resume", 1, ("runs",), lambda c: c.tables.has_row),
    Command("Tables", "d", lambda c: c.tables.delete_listed_run(), "Delete the chosen run", "delete", 1, ("runs",), lambda c: c.tables.has_row),
    Command("Tables", "enter", lambda c: c.tables.start_in_patch(), "Start the outbreak in the chosen patch", "start here", 1, ("patches",), lambda c: c.tables.has_row),
    Command("Tables", "a", lambda c: c.tables.start_in_patch_too(), "Start it in the chosen patch too, or no longer", "here too", 2, ("patches",), lambda c: c.tables.has_row),
    Command("Tables", "enter", lambda c: c.scenarios.edit_listed_scenario(), "Edit the chosen scenario", "edit", 1, ("scenarios",), lambda c: c.tables.has_row),
    Command("Tables", "/", lambda c: c.tables.search(), "Search the rows", "search", 3, (*_TABLES, "estimates")),
    Command("Tables", "v", lambda c: c.tables.reverse(), "Reverse the order (← → or a click choose the column)", "reverse", 4, _TABLES[:-1]),

    Command("Fitting", "d", lambda c: c.cases.menu(), "Data: open a case file, add a series, or backtest", "data", 7, when=_can_have("fit")),
    Command("Fitting", "k", lambda c: c.fits.mark(), "Mark the chosen field to be estimated, or no longer", "estimate", 0, when=_has("data")),
    Command("Fitting", "F", lambda c: c.fits.start(), "Fit the marked fields to the data, and show the Fit tab", "fit", 0, when=lambda c: c.fits.is_due),
    Command("Fitting", "K", lambda c: c.fits.adopt(), "Adopt the fit's estimates", "adopt", 0, when=lambda c: c.fits.has_estimates),
    Command("Fitting", "", lambda c: c.fits.toggle_drift(c.interventions.parameter), "Drift: let transmission, or the chosen field, change over time; or no longer", when=_can_have("drift")),
    Command("Fitting", "v", lambda c: c.fits.turn(1), "Next view: the band, trajectories, profiles or marginals, traces, pairs, residuals", "view", 1, _FIT),
    Command("Fitting", "enter", lambda c: c.fits.show_forecasts(), "See the chosen place's past forecasts", "forecasts", 1, ("estimates",), lambda c: c.fits.has_places and c.tables.has_row),
    Command("Fitting", "V", lambda c: c.fits.turn(-1), "Previous view of the fit", views=_FIT),
    Command("Scenarios", "p", lambda c: c.scenarios.pin(), "Add a scenario: pin this result, and go on with a copy", "scenario", 1),
    Command("Scenarios", "c", lambda c: c.interventions.add_change(), "On w: schedule a travel ban", "travel ban", 1, when=_would_change("w")),
    Command("Scenarios", "c", lambda c: c.interventions.add_change(), "Schedule a lockdown, which halves β. From the first scenario, it makes a new one", "lockdown", 1, when=_would_change("beta")),
    Command("Scenarios", "c", lambda c: c.interventions.add_change(), "On another parameter: halve it for a while, or stop a layer of contacts", "change this", 1, when=_can_schedule),
    Command("Scenarios", "C", lambda c: c.interventions.remove_change(), "Remove a scheduled change, or an event", "unschedule", 7, when=_has("schedule", "events")),
    Command("Scenarios", "E", lambda c: c.interventions.add_event(), "Add an event, such as a round of vaccination or an import. From the first scenario, it makes a new one", "event", 8, when=_can_have("events")),
    Command("Scenarios", "", lambda c: c.interventions.add_intervention("beta"), "Lockdown: add a scenario that halves transmission for a while", when=_can_schedule),
    Command("Scenarios", "", lambda c: c.interventions.add_intervention("w"), "Travel ban: add a scenario that stops travel for a while", when=_can_schedule),
    Command("Scenarios", "", lambda c: c.interventions.add_triggered(), "Triggered lockdown: add a scenario that cuts transmission when beds or cases run high", when=_can_schedule),
    Command("Scenarios", "", lambda c: c.interventions.switch_trigger(), "Switch the chosen change or event between a time and a trigger", when=_has("schedule", "events")),
    Command("Scenarios", "]", lambda c: c.scenarios.switch(1), "Edit the next scenario", "next", 2, when=_has_scenarios),
    Command("Scenarios", "[", lambda c: c.scenarios.switch(-1), "Edit the previous scenario", when=_has_scenarios),
    Command("Scenarios", "R", lambda c: c.scenarios.rename(), "Rename this scenario", "rename", 5, when=_has_scenarios),
    Command("Scenarios", "R", lambda c: c.scenarios.rename(), "Name the first scenario, before adding others"),
    Command("Scenarios", "A", lambda c: c.scenarios.apply_to_all(), "Give every scenario this field's value", "to all", 8, when=_has_scenarios),
    Command("Scenarios", "D", lambda c: c.scenarios.delete(), "Delete this scenario", "delete", 8, when=_has_scenarios),
    Command("Scenarios", "P", lambda c: c.scenarios.keep_only(), "Keep this scenario alone", when=_has_scenarios),
    Command("Scenarios", "m", lambda c: c.scenarios.compare_methods(), "Compare this method with another, such as the ODE", "methods", 7, when=lambda c: c.workspace.edited_config.counterpart),

    Command("Exploring", "!", lambda c: c.remedies.apply(), "Apply a warning's remedy, or answer a question about a file", "fix", 0, when=lambda c: c.remedies.has_any),
    Command("Exploring", "s", lambda c: c.sweeps.edit(), "Sweep a parameter, or edit the sweep", "sweep", 3),
    Command("Exploring", "~", lambda c: c.scenarios.toggle_range(), "Uncertain: give the chosen field a range in all scenarios, or take it away", "range", 4),
    Command("Exploring", "enter", lambda c: c.sweeps.open_point(), "Open the sweep's point as a live run", "open point", 1, ("sweep", "patches"), _is_on_a_point),
    Command("Exploring", "T", lambda c: c.sweeps.refine_scaling(), "With the size swept: add what the critical point needs, such as points about it", "refine", 2, ("sweep",), lambda c: c.sweeps.has_sizes),
    Command("Exploring", "T", lambda c: c.sweeps.refine(), "Add sweep points about where the level is crossed", "refine", 2, ("sweep",), lambda c: c.sweeps.crossings),
    Command("Exploring", "Y", lambda c: c.sweeps.level(), "Set the level whose crossing is told", "level", 6, ("sweep",)),
    Command("Exploring", "", lambda c: c.sweeps.best(), "Best point: mark the least or the most of an output that meets a condition"),
    Command("Exploring", "", lambda c: c.sweeps.go_to_best(opens=True), "Open the marked best as a live run", when=lambda c: c.workspace.view.best),
    Command("Exploring", "", lambda c: c.sweeps.critical_point(), "Critical point: find the true threshold by finite-size scaling"),
    Command("Exploring", "", lambda c: c.sweeps.collapse(), "Collapse: rescale the sizes' curves about the critical point, or go back", views=("sweep",), when=lambda c: c.sweeps.has_sizes or c.workspace.view.collapse),
    Command("Exploring", "M", lambda c: c.models.edit(), "Edit the model: its compartments, transitions and rates", "model", 4),
    Command("Exploring", "", lambda c: c.models.gallery(), "Gallery: choose a model, such as measles or two strains"),
    Command("Exploring", "b", lambda c: c.opening.studies(), "Browse the papers' studies", "studies", 4),
    Command("Exploring", "u", lambda c: c.runs.undo(), "Undo", "undo", 6, when=lambda c: c.workspace.can_undo),
    Command("Exploring", "U", lambda c: c.workspace.redo(), "Redo", "redo", 6, when=lambda c: c.workspace.undone),
    Command("Exploring", "r", lambda c: c.runs.reset(), "Reset to the study's, or the opened, values"),
    Command("Exploring", "n", lambda c: c.runs.new_seed(), "Draw a new seed", when=_has_chance),

    Command("Running", "space", lambda c: c.runs.pause(), "Pause the run, or the fit", "pause", 6, when=_in_front(PAUSABLE)),
    Command("Running", "space", lambda c: c.runs.resume(), "Resume the run, or the fit", "resume", 0, when=_in_front(RESUMABLE)),
    Command("Running", "x", lambda c: c.runs.cancel(), "Cancel the run or the fit, keeping its results so far", "cancel", 7, when=_in_front(UNFINISHED)),

    Command("Charts", "v", lambda c: c.outputs.turn(1), "Next view: curves, output, map layer or distribution", "next", 3, _TURNED),
    Command("Charts", "V", lambda c: c.outputs.turn(-1), "Previous view", views=_TURNED),
    Command("Charts", "y", lambda c: c.outputs.pick(), "Choose the output that this tab shows", "output", 1, (*_TURNED, "scenarios")),
    Command("Charts", "w", lambda c: c.outputs.period(), "Count by the week, or by the day", "week/day", 2, ("time",), lambda c: c.outputs.shows_a_count),
    Command("Charts", "l", lambda c: c.charts.log_y(), "Log or linear y axis", "log", 5, (*_CHARTS, "contacts", *_FIT)),
    Command("Charts", "L", lambda c: c.charts.log_x(), "Log or linear x axis", views=_CHARTS),
    Command("Charts", "a", lambda c: c.charts.major(), "Major outbreaks alone, or all", "major/all", 3, ("time", "distributions"), _is_stochastic),
    Command("Charts", "i", lambda c: c.charts.spread(), "The band, single outbreaks, or the median alone", "spread", 4, ("time",), _has_spread),
    Command("Charts", "z", lambda c: c.charts.alone(), "See the next series alone, on its own scale", "alone", 3, (*_CHARTS, "fit"), _has_series),
    Command("Charts", "Z", lambda c: c.charts.hide(), "Hide a series, or show it again", "hide", 7, (*_CHARTS, "fit"), _has_series),
    Command("Charts", "h", lambda c: c.sweeps.surface(), "Heatmap or curves for two swept keys", "heatmap", 4, ("sweep",), lambda c: len(c.workspace.active.config.sweep) > 1),
    Command("Charts", "g", lambda c: c.sweeps.against(), "Plot against w·N̄, ⟨Ψ⟩ or days in quarantine", views=("sweep",), when=lambda c: c.workspace.active.config.sweep),
    Command("Charts", "+", lambda c: c.charts.zoom(1), "Zoom in, about the cursor", "zoom", 6, (*_DRAWN, "fit")),
    Command("Charts", "-", lambda c: c.charts.zoom(-1), "Zoom out", views=(*_DRAWN, "fit")),
    Command("Charts", "0", lambda c: c.charts.zoom(0), "Show everything again", views=(*_DRAWN, "fit")),

    Command("Groups", "g", lambda c: c.groups.menu(), "Groups: add ages and contacts, or give a parameter a value for each", "groups", 8, when=_can_have("groups")),
    Command("Groups", "v", lambda c: c.groups.turn(1), "Next view: the table, the contact matrix, or a layer of it", "contacts", 2, ("groups", "contacts")),
    Command("Groups", "V", lambda c: c.groups.turn(-1), "Previous view of the groups", views=("groups", "contacts")),

    *(Command("Tabs", key, partial(_show_tab, tab), f"Show the {title} tab") for tab, (key, title) in TABS.items()),
    Command("Tabs", "tab", lambda c: c.navigation.cycle(1), "Move between the parameters and the charts' cursors", "cursor", 5),
    Command("Tabs", "shift+tab", lambda c: c.navigation.cycle(-1), "Move back between them"),
    Command("Tabs", "f", lambda c: c.navigation.full_screen(), "Fill the screen with this panel, or go back", "full", 8),

    Command("Files", "e", lambda c: c.exports.export(), "Export a report, the config, a chart, a table or the run", "export", 2),
    Command("Files", "", lambda c: c.exports.export("report.html"), "Report: write the model, the figures and the tables as one file"),
    Command("Files", "o", lambda c: c.opening.pick_file(), "Open a config, a run folder, cases, a network, ages, contacts or doses", "open", 5),
    Command("Files", "", lambda c: c.inputs.pick_file(), "Open an input: doses, mobility or climate from a file", when=_can_have("inputs")),
    Command("Files", "", lambda c: c.inputs.remove(), "Remove an input", when=_has("inputs")),
    Command("Files", "$", lambda c: c.exports.show_command(), "Show the command that repeats this run"),
    Command("Files", "j", lambda c: c.exports.slurm(), "Submit the run to Slurm", "Slurm", 9),
    Command("Files", "", lambda c: c.opening.reopen(), "Reopen the last session, or an earlier one"),

    Command("App", ":", _open_palette, "Find any command, field, output or study (also ctrl+p)", "find", -1),
    Command("App", "t", lambda c: c.shell.run_in_app("preferences"), "Preferences: theme, characters, markers, link"),
    Command("App", "?", _open_help, "Help on this model and the keys", "help", -1),
    Command("App", "q", lambda c: c.shell.run_in_app("quit"), "Quit", "quit", -1),
)
# fmt: on
BY_ACTION = {f"command({number})": command for number, command in enumerate(COMMANDS)}


def main_bindings() -> list[Binding]:
    """Last come those by which a letter whose command does not apply says so."""
    bindings = [Binding("escape", "back", show=False)]
    idle = {}
    for number, command in enumerate(COMMANDS):
        key = "comma" if command.key == "," else command.key
        action = f"command({number})"
        if key:
            bindings.append(Binding(key, action, command.label, bool(command.label), command.key))
        if command.key in _ALSO:
            bindings.append(Binding(_ALSO[command.key], action, show=False))
        if len(command.key) == 1:
            idle[key] = Binding(key, f"refuse({number})", show=False)
    return [*bindings, *idle.values()]
