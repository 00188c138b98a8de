"""The main screen: keeps its panels in step with the workspace."""

import time
from typing import TYPE_CHECKING, Any

from rich.style import Style
from rich.text import Text

from epitui.charts.naming import config_text, run_names
from epitui.charts.terminal.grid import Grid
from epitui.ui.commands import TABS, Command, footer_commands
from epitui.ui.notices import notices_of
from epitui.ui.painter import Order, Painter, Painting
from epitui.ui.panes.pane import Pane, Scene
from epitui.ui.parameters import ParameterPanel
from epitui.ui.readings import Readings
from epitui.ui.widgets import status
from epitui.ui.widgets.canvas import Canvas

if TYPE_CHECKING:
    from epitui.ui.app import EpituiApp

_MOVES = {"left": (-1, 0), "right": (1, 0), "up": (0, -1), "down": (0, 1)}
_MOVES |= {f"shift+{key}": (8 * x, 8 * y) for key, (x, y) in _MOVES.items()}
_MOVES |= {"pageup": (0, -12), "pagedown": (0, 12)}
_SHORT_TABS = {"distributions": "Dist", "patches": "Patch"}
_WAITING = {
    "compiling": "Compiling the engine. This takes some seconds, once for each kind of CPU; "
    "the keys work meanwhile.",
    "following": "Nothing is finished yet. The charts will follow this folder; space computes it "
    "here.",
    "paused": "Paused before the first result; space resumes.",
    "cancelled": "Stopped before the first result; space resumes.",
}
_WIDE_FOOTER = 180
_LIVE_SECONDS = 0.25  # between pictures of a run in progress
_FIRST_SECONDS = 0.01  # between looks for a new run's first result
_PLAYBACK_SECONDS = 0.08
_LISTING_SECONDS = 2.0
_MOST_PAINTING_SHARE = 0.1  # of a CPU, taken from the engine


class Board:
    def __init__(self, app: "EpituiApp") -> None:
        self._app, self._workspace = app, app.workspace
        names = "heading", "parameters", "stage", "progress", "keys"
        self.canvases = {name: Canvas(name) for name in names}
        self.parameters = ParameterPanel(app)
        self.painter = Painter(lambda painting: app.post(lambda: self._painted(painting)))
        self.readings = Readings()
        self.on_stage: bool = False
        self.is_full_screen = False
        self.faults: list[Exception] = []
        self._order: Order | None = None  # the one being painted
        self._subject: Any = None
        self._painted_from: Any = None  # how far the runs had come
        self._requested: Any = None  # and everything else that the picture depends on
        self._painted_at = self._rest = 0.0
        self._key_ends: list[tuple[int, str]] = []
        self._titles: dict[str, Any] = {}
        self._connect_mouse()

    @property
    def pane(self) -> Pane | None:
        return self.painter.panes.get(self._workspace.view.tab)

    @property
    def is_settled(self) -> bool:
        """Whether the screen shows all that there is."""
        return self._order is None and self._painted_from == self._progress_key()

    def show_tab(self, tab: str) -> None:
        was_table = self._workspace.view.tab in ("runs", "patches")
        self._workspace.set_view(tab=tab)
        if tab in ("runs", "patches") or self.is_full_screen:
            self.focus(on_stage=True)
        elif was_table:
            self.focus(on_stage=False)

    def focus(self, on_stage: bool) -> None:
        self.on_stage = on_stage

    def toggle_full_screen(self) -> None:
        self.is_full_screen = not self.is_full_screen

    def press(self, key: str) -> bool:
        """The keys that move within a panel."""
        run = self._workspace.active
        if key == "escape" and not self.parameters.list.editor:
            if self._workspace.draft:
                self._workspace.discard_draft()
            elif self.is_full_screen:
                self.is_full_screen = False
            else:
                self.on_stage = False
            return True
        if not self.on_stage:
            return self.parameters.press(key)
        if key in _MOVES and self.pane:
            self.touch_pane()
            run.choose_point(self.pane.move(*_MOVES[key], run.point))
        return key in _MOVES

    def refresh(self) -> None:
        """After a key, or a change of the workspace."""
        self.parameters.update()
        self._arrange()
        self._draw("parameters", lambda grid: self.parameters.draw(grid, not self.on_stage))
        if self._request_key() != self._requested:
            self._order_painting()
        self._draw_status()

    def touch_pane(self) -> None:
        """The pane's own state, such as its cursor, may have changed."""
        self._requested = None

    def _request_key(self) -> Any:
        runs = [(run, run.point, run.state, run.entry) for run in self._workspace.shown]
        looks = self.on_stage, self.canvases["stage"].size, self._app.look
        return runs, self._workspace.active_index, self._workspace.view, looks

    def _seconds_to_painting(self) -> float:
        """Live pictures come as often as the link and the engine's share of the CPU allow."""
        pane, active = self.pane, self._workspace.active
        if not self.readings.estimates and active.results and active.results.done:
            return 0.0
        rest = max(self._rest, _LIVE_SECONDS * self._workspace.is_busy)
        if pane and pane.is_animated:
            rest = max(self._rest, _PLAYBACK_SECONDS) if pane.needs_results else _LISTING_SECONDS
        return max(self._painted_at + rest - time.monotonic(), self._app.link.seconds_to_clear)

    def seconds_to_tick(self) -> float:
        if not self.readings.estimates:
            return _FIRST_SECONDS if self._workspace.active.state == "running" else 0.1
        return (
            min(max(self._seconds_to_painting(), _FIRST_SECONDS), 0.1)
            if self._order is None
            else 0.1
        )

    def tick(self) -> None:
        is_wanted = not self.is_settled or (self.pane and self.pane.is_animated)
        if self._order is None and is_wanted and self._seconds_to_painting() <= 0:
            self._order_painting()

    def notices(self, with_study: bool = True) -> list[status.Notice]:
        return notices_of(self._app, self.readings, with_study and self._app.size.height >= 36)

    def _progress_key(self) -> Any:
        return [(run.state, run.results and run.results.done) for run in self._workspace.shown]

    def _grid(self, name: str) -> Grid:
        return Grid(*self.canvases[name].size, self._app.look)

    def _draw(self, name: str, draw: Any) -> None:
        grid = self._grid(name)
        if grid.width > 2 and grid.height:
            draw(grid)
            self.canvases[name].show(grid)

    def _arrange(self) -> None:
        screen, look = self._app.screen, self._app.look
        screen.set_class(self._app.size.width >= 120, "wide")
        screen.set_class(self.is_full_screen and self.on_stage, "only-stage")
        screen.set_class(self.is_full_screen and not self.on_stage, "only-parameters")
        self.canvases["stage"].set_class(self.on_stage, "focused")
        self.canvases["parameters"].set_class(not self.on_stage, "focused")
        tabs, is_short = Text(), self.canvases["stage"].size.width < 62
        for number, (tab, name) in enumerate(TABS.items(), 1):
            is_shown = tab == self._workspace.view.tab
            style = Style(
                reverse=is_shown, bold=is_shown, meta={"@click": f"app.press('{number}')"}
            )
            tabs.append(" " * (number > 1) * (1 if is_short else 2))
            tabs.append(f"{number} {_SHORT_TABS.get(tab, name) if is_short else name}", style)
        count, place = len(self._workspace.runs), self._workspace.active_index + 1
        name = f"{place}/{count} {self._names()[place - 1]}" if count > 1 else "Parameters"
        titles = {"stage": tabs, "parameters": Text(look.text(name)), "progress": Text("Progress")}
        for canvas, title in titles.items():
            if self._titles.get(canvas) != title:
                self.canvases[canvas].border_title = self._titles[canvas] = title

    def _names(self) -> list[str]:
        runs = self._workspace.shown
        if len(runs) == 1:
            return [""]
        names = run_names([run.config for run in runs], self._workspace.active_index)
        return [run.entry.label or name for run, name in zip(runs, names, strict=True)]

    def _order_painting(self) -> None:
        workspace, grid = self._workspace, self._grid("stage")
        active, view = workspace.active, workspace.view
        subject = active, view.tab
        if subject != self._subject:
            # Nothing of another run may stand under this one's parameters, however briefly.
            if self._subject is None or self._subject[0] is not active:
                self.readings = Readings()
                self.canvases["stage"].show(self._grid("stage"))
            self._subject = subject
        waiting = str(active.failure or _WAITING.get(active.state, ""))
        if view.tab != "runs" and not (active.results and active.results.done):
            self._draw("stage", lambda blank: blank.write_centred(waiting))
        runs = []
        if active.results is not None:
            from epitui.charts.model import Shown

            named = dict(zip(workspace.shown, self._names(), strict=True))
            for run in dict.fromkeys([active, *named]):
                if run.results is not None:
                    runs.append(Shown(run.results, run.point_like(active), named[run]))
        self._painted_from, self._requested = self._progress_key(), self._request_key()
        self._order = Order(subject, Scene(tuple(runs), view, self.on_stage, waiting), grid)
        self.painter.order(self._order)

    def _painted(self, painting: Painting) -> None:
        if painting.order is self._order:
            self._order = None
        if painting.order.subject == self._subject:
            self.faults += [painting.fault] if painting.fault else []
            self.readings = painting.readings
            self._painted_at = time.monotonic()
            self._rest = min(painting.seconds / _MOST_PAINTING_SHARE, 1.0)
            self.canvases["stage"].show(painting.order.grid)
            self._draw_status()
        self._app.keep_ticking()

    def _draw_status(self) -> None:
        app, workspace, readings = self._app, self._workspace, self.readings
        subject = config_text(workspace.active.config)
        if workspace.study:
            subject = f"{workspace.study}: {subject}"
        self._draw("heading", lambda grid: status.draw_heading(grid, subject, readings.theory))
        panel = self.canvases["progress"]
        most = 3 if app.size.height < 30 else 7
        lines = status.notice_lines(self.notices(), app.look, max(panel.size.width, 10), most)
        panel.styles.height = 4 + len(lines)
        state, progress = workspace.progress()
        self._draw(
            "progress",
            lambda grid: status.draw_progress(grid, state, progress, readings.estimates, lines),
        )
        self._draw("keys", self._draw_keys)

    def _draw_keys(self, grid: Grid) -> None:
        always = [("?", "help"), ("q", "quit")]
        beside: dict[str, list[Command]] = {"stage": [], "progress": []}
        if self._app.dialogs:
            keys, always = list(self._app.dialogs[-1].keys()), []
        elif self.parameters.list.editor:
            keys, always = [("enter", "accept"), ("esc", "keep the old value")], []
        else:
            moving = [("←→", "adjust"), ("enter", "edit"), ("tab", "cursor")]
            moving = [("←→↑↓", "move"), ("tab", "back")] if self.on_stage else moving
            commands = footer_commands(self._app)
            # A narrow footer leaves a tab's and the run's own keys to their panels' borders.
            for command in commands if self._app.size.width < _WIDE_FOOTER else ():
                if command.tabs or (command.group == "Running" and not self.is_full_screen):
                    beside["stage" if command.tabs else "progress"].append(command)
            commands = [c for c in commands if not any(c in each for each in beside.values())]
            keys = moving + [(command.key_name, command.label) for command in commands]
        self._key_ends = status.draw_keys(grid, keys, always)
        for name, commands in beside.items():
            canvas, hints = self.canvases[name], Text()
            for command in commands:
                hint = f"{command.key_name} {command.label}"
                if len(hints) + len(hint) + 8 <= canvas.outer_size.width:
                    hints.append("  " * bool(hints)).append(
                        command.key_name, self._app.look.style("accent")
                    )
                    hints.append(f" {command.label}")
            if self._titles.get(f"below {name}") != hints:
                canvas.border_subtitle = self._titles[f"below {name}"] = hints

    def _connect_mouse(self) -> None:
        app, canvases = self._app, self.canvases

        def on_parameters(x: int, y: int) -> None:
            self.on_stage = False
            self.parameters.list.click(y)

        def on_stage(x: int, y: int) -> None:
            if y >= 0 and self.pane and not self.parameters.list.editor:
                self.on_stage = True
                self.touch_pane()
                self._workspace.active.choose_point(self.pane.click(x, y))

        def on_keys(x: int, y: int) -> None:
            key = next((key for end, key in self._key_ends if x - 1 < end), "")
            app.press({"space": " ", "esc": "escape"}.get(key, key))

        def wheel(direction: int) -> None:
            if self._workspace.view.tab not in ("runs", "patches"):
                app.press("-" if direction > 0 else "+")
            elif self.pane:
                self.touch_pane()
                self.pane.move(0, 3 * direction, 0)

        canvases["parameters"].clicked = app.under_dialogs(on_parameters)
        canvases["stage"].clicked = app.under_dialogs(on_stage)
        canvases["keys"].clicked = on_keys
        canvases["stage"].scrolled = app.under_dialogs(wheel)
        canvases["parameters"].scrolled = app.under_dialogs(
            lambda direction: self.parameters.list.press("down" if direction > 0 else "up")
        )
        for canvas in canvases.values():
            canvas.resized = app.refresh_soon
