"""Keeps the screen still for a moment after an edit, so that it need not show an empty chart."""

import math
import time
from contextlib import ExitStack

from textual.screen import Screen
from textual.timer import Timer

_LONGEST_SECONDS = 0.08
_REST_SECONDS = 0.2


class FrameHold:
    """While it holds, nothing is sent. The new values and their curve then appear together."""

    def __init__(self, screen: Screen[None]) -> None:
        self._screen = screen
        self._batch = ExitStack()
        self._timer: Timer | None = None
        self._given_up_at = -math.inf

    def hold(self) -> None:
        # Without the rest, a key that is held down would never show its values.
        if self._timer is None and time.monotonic() > self._given_up_at + _REST_SECONDS:
            self._batch.enter_context(self._screen.app.batch_update())
            self._timer = self._screen.set_timer(_LONGEST_SECONDS, self.give_up)

    def release(self) -> None:
        if self._timer:
            self._timer.stop()
            self._timer = None
            self._batch.close()
            self._screen.check_idle()

    def give_up(self) -> None:
        """Releases it although the curve is not there yet."""
        if self._timer:
            self._given_up_at = time.monotonic()
            self.release()
