"""The Textual app: its look, its keys' way in, and what it does with errors."""

import gc
import os
import signal
import threading
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from textual import events
from textual.app import App
from textual.binding import Binding, BindingType
from textual.dom import DOMNode
from textual.filter import LineFilter

from epitui.charts.terminal.look import Look
from epitui.errors import InputError
from epitui.session.autosave import Setup, default_setup, unfinished_sessions
from epitui.session.background import in_background
from epitui.session.view import View
from epitui.ui import terminal
from epitui.ui.background import AWAITED, Failed, Fault
from epitui.ui.key_queue import KeyQueue
from epitui.ui.main_screen import MainScreen
from epitui.ui.preferences import PreferencesChanged, load_preferences
from epitui.ui.widgets.canvas import Canvas

_URGENT_KEYS = ("ctrl+c", "ctrl+q", "ctrl+z")  # these wait for nothing
_WARMING_SECONDS = 0.5


class EpituiApp(App[None], inherit_bindings=False):
    TITLE = "epitui"
    CSS_PATH = "app.tcss"
    ENABLE_COMMAND_PALETTE = False
    NOTIFICATION_TIMEOUT = 4
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("ctrl+q", "quit", show=False, priority=True),
        Binding("ctrl+c", "copy_or_quit", show=False, priority=True),
        Binding("ctrl+z", "suspend_process", show=False, priority=True),
        Binding("ctrl+l", "redraw", show=False, priority=True),
    ]

    def __init__(
        self,
        opened: tuple[Setup, View] | None = None,
        threads: int = 1,
        overrides: dict[str, str] | None = None,
        message: str = "",
        owns_process: bool = False,
    ) -> None:
        super().__init__()
        self.animation_level = "none"
        self.main = MainScreen(opened or (default_setup(), View()), threads)
        self.workspace = self.main.workspace
        self.key_queue = KeyQueue(self, self._release, self._is_ready_for)
        self.preferences = load_preferences()
        self.look = Look()
        self.faults: list[Exception] = []  # of epitui's own, which were survived
        self._overrides = overrides or {}
        self._greeting = message
        self._unfinished = [] if opened else unfinished_sessions()
        self._owns_process = owns_process
        for theme in terminal.THEMES:
            self.register_theme(theme)
        self._apply_preferences()
        self.stylesheet.set_variables(self.get_css_variables())

    def refresh_css(self, animate: bool = True) -> None:
        """Choosing the theme asks for this before there is anything to restyle."""
        if self.screen_stack:
            super().refresh_css(animate)

    def get_default_screen(self) -> MainScreen:
        return self.main

    def get_line_filters(self) -> Sequence[LineFilter]:
        # Textual's own would turn the terminal's default colours into black under NO_COLOR.
        return terminal.filters_for(self.look)

    def _apply_preferences(self) -> None:
        preferences = self.preferences.model_copy(update=self._overrides)
        self.look = terminal.look_for(preferences, self.console.color_system, self.no_color)
        self.main.renderer.link.bytes_a_second = terminal.BYTES_A_SECOND[preferences.link]
        self.theme = terminal.theme_for(self.look)

    def on_mount(self) -> None:
        driver: Any = self._driver
        driver.write = self.main.renderer.link.counting(driver.write)
        self.app_resume_signal.subscribe(self, lambda _: self.action_redraw())
        self.run_worker(self.key_queue.run())
        if self._unfinished:
            self.main.controllers.opening.offer_sessions(self._unfinished)
        if self._greeting:
            self.notify(self.look.text(self._greeting), timeout=12, markup=False)

    def on_ready(self) -> None:
        """The first frame is up."""
        if self._owns_process:
            self._warm_when_shown()
        self.workspace.release()

    def _warm_when_shown(self) -> None:
        runs = self.workspace.runs
        if not gc.isenabled() and runs and runs[0].state not in ("starting", "compiling"):
            gc.freeze()  # importing and compiling leave a million objects, and little garbage
            gc.enable()
        if self.main.readouts.estimates:
            in_background(_warm_the_other_engines, "warming")
        else:
            self.set_timer(_WARMING_SECONDS, self._warm_when_shown)

    def on_unmount(self) -> None:
        self.workspace.close(by_choice=self.return_code == 0)

    def terminate(self) -> None:
        """For SIGTERM, from any thread: save as after a hang-up, then restore the terminal."""
        self.workspace.close(by_choice=False)
        self.call_later(self.exit, return_code=1)

    async def on_event(self, event: events.Event) -> None:
        if isinstance(event, events.Key) and event.key == "ctrl+j":
            # Until the app has the terminal, that turns Enter into a line feed.
            event = events.Key("enter", "\r")
        is_typed = isinstance(event, events.Key | events.Paste) and not event.is_forwarded
        if is_typed and getattr(event, "key", "") not in _URGENT_KEYS:
            self.key_queue.put(event)
        else:
            await super().on_event(event)

    async def _release(self, key: events.Event) -> None:
        self.main.frame_hold.give_up()
        self.main.renderer.link.forgive()
        await super().on_event(key)

    def _is_ready_for(self, key: events.Event, is_typed_ahead: bool) -> bool:
        if any(worker.group == AWAITED and not worker.is_finished for worker in self.workers):
            return False
        return self.screen is not self.main or self.main.is_ready_for(key, is_typed_ahead)

    async def run_action(
        self,
        action: Any,
        default_namespace: DOMNode | None = None,
        namespaces: Mapping[str, DOMNode] | None = None,
    ) -> bool:
        """No command may end the app by failing."""
        try:
            is_handled = await super().run_action(action, default_namespace, namespaces)
        except Exception as error:
            self.on_failed(Failed(error))
            is_handled = True
        # The list's own messages lead to a sync, once they have changed something.
        needs_sync = is_handled and default_namespace is not self.main.panel.list
        if needs_sync and self.screen_stack and self.screen is self.main:
            self.main.sync_soon()
        return is_handled

    def on_failed(self, failed: Failed) -> None:
        from epitui.ui.modals.base import MessageModal

        error = failed.error
        text = str(error)
        if not isinstance(error, InputError | OSError):
            self.faults.append(error)
            text = f"epitui has a fault here: {error!r}. Your edits and results are unharmed."
        self.push_screen(MessageModal("That did not work", [(text, "error")]))

    def on_fault(self, fault: Fault) -> None:
        self.faults.append(fault.error)

    def on_preferences_changed(self, changed: PreferencesChanged) -> None:
        self.preferences = changed.preferences
        self._overrides.pop(changed.key, None)
        self._apply_preferences()
        self.main.sync()
        self.action_redraw()

    def action_preferences(self) -> None:
        from epitui.ui.modals.settings import PreferencesModal

        self.push_screen(PreferencesModal(self.preferences))

    async def action_quit(self) -> None:
        """The saving goes on while the terminal is restored."""
        threading.Thread(target=self.workspace.close, args=(True,)).start()
        self.exit()

    async def action_copy_or_quit(self) -> None:
        if text := self.screen.get_selected_text():
            self.copy_to_clipboard(text)
            self.screen.clear_selection()
            self.notify("Copied, if your terminal allows that.")
        else:
            await self.action_quit()

    def action_suspend_process(self) -> None:
        if os.getpgrp() == os.getsid(0):  # as under `ssh -t` or `srun --pty`
            self.main.tell("There is no shell to return to. Press q to quit.")
        else:
            with self.suspend():
                os.killpg(0, signal.SIGTSTP)  # a script that started the app must stop with it

    def action_redraw(self) -> None:
        for screen in self.screen_stack:
            for canvas in screen.query(Canvas):
                canvas.redraw()
                canvas.refresh()
        self.screen.refresh(layout=True)


def _warm_the_other_engines() -> None:
    from epitui.runs.precompiling import warm_every_engine

    warm_every_engine()
