"""Slow work for the app's widgets, and what to do with its errors."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from textual.message import Message
from textual.widget import Widget

from epitui.session.background import in_background

T = TypeVar("T")
_SILENT_SECONDS = 0.3
AWAITED = "awaited"  # the workers that keys wait for


class Failed(Message):
    """The app shows the error in a dialog."""

    def __init__(self, error: Exception) -> None:
        super().__init__()
        self.error = error


class Fault(Message):
    """One of epitui's own, met while rendering. The app notes it, and opens no dialog."""

    def __init__(self, error: Exception) -> None:
        super().__init__()
        self.error = error


@contextmanager
def showing_errors(owner: Widget) -> Iterator[None]:
    """For work outside an action, where an error would end the app."""
    try:
        yield
    except Exception as error:
        owner.post_message(Failed(error))


async def in_thread(work: Callable[[], T]) -> T:
    return await asyncio.wrap_future(in_background(work, "task"))


def run_in_background(
    owner: Widget, work: Callable[[], T], then: Callable[[T], object], saying: str = "Working…"
) -> None:
    """`saying` is shown if it takes a while."""

    async def awaited() -> None:
        delay = owner.set_timer(_SILENT_SECONDS, lambda: owner.notify(saying, markup=False))
        try:
            with showing_errors(owner):
                result = await in_thread(work)
                owner.app.clear_notifications()
                then(result)
        finally:
            delay.stop()

    owner.run_worker(awaited, group=AWAITED)  # type: ignore[arg-type]
