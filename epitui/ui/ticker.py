"""The screen's clock runs only while something moves, so an idle app uses no CPU."""

import time
from collections.abc import Callable, Sequence

from textual.screen import Screen
from textual.timer import Timer

from epitui.session.life_cycle import PAUSABLE, State
from epitui.session.run import Run
from epitui.session.workspace import Workspace
from epitui.ui.background import in_thread
from epitui.ui.stage import AnyView

_FIRST_RESULT_SECONDS = 0.01
_TICK_SECONDS = 0.08
_FOLLOW_SECONDS = 2.0


class Ticker:
    def __init__(
        self, workspace: Workspace, screen: Screen[None], sync: Callable[[], None]
    ) -> None:
        self._workspace = workspace
        self._screen = screen
        self._sync = sync
        self._timer: Timer | None = None
        self._followed_at = 0.0

    def schedule(self, visible: Sequence[AnyView], has_results: bool, is_settled: bool) -> None:
        """The next sync, if one will be needed."""
        if self._timer:
            self._timer.stop()
        if not self._screen.is_active:  # beneath a dialog, any change sends the whole screen again
            return
        followed = [run for run in self._workspace.shown if run.state == "following"]
        state = self._workspace.active.state
        if state in PAUSABLE and not has_results:
            self._await_first_result(state)
            return
        if not is_settled or any(view.is_moving for view in visible):
            delay = _TICK_SECONDS
        elif followed or any(view.is_watching for view in visible):
            delay = _FOLLOW_SECONDS
        else:
            return
        self._timer = self._screen.set_timer(delay, self._sync)
        if followed and time.monotonic() - self._followed_at >= _FOLLOW_SECONDS - 0.1:
            self._followed_at = float("inf")
            self._screen.run_worker(self._follow(followed))

    def _await_first_result(self, state: State) -> None:
        """A whole sync at each look would hold up the work on it."""

        def look() -> None:
            run = self._workspace.active
            if run.state != state or not run.results or run.results.done:
                self._sync()
            else:
                self._await_first_result(state)

        delay = _FIRST_RESULT_SECONDS if state == "running" else _TICK_SECONDS
        self._timer = self._screen.set_timer(delay, look)

    async def _follow(self, runs: Sequence[Run]) -> None:
        def follow() -> None:
            for run in runs:
                run.follow()

        await in_thread(follow)
        self._followed_at = time.monotonic()
        self._screen.call_later(self._sync)
