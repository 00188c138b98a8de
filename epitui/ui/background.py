"""Slow work for the app's widgets, and what to do with its errors."""

import asyncio
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from textual.message import Message
from textual.widget import Widget

T = TypeVar("T")
_SILENT_SECONDS = 0.3
AWAITED = "chores"  # the workers that keys wait for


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
    """On a daemon thread, as Textual's own would hold up quitting."""
    loop = asyncio.get_running_loop()
    future: asyncio.Future[T] = loop.create_future()

    def settle(setter: Callable[[Any], None], outcome: Any) -> None:
        with suppress(RuntimeError):  # the app has ended
            loop.call_soon_threadsafe(lambda: None if future.done() else setter(outcome))

    def run() -> None:
        try:
            settle(future.set_result, work())
        except Exception as error:
            settle(future.set_exception, error)

    threading.Thread(target=run, daemon=True).start()
    return await future


def run_in_background(
    owner: Widget, work: Callable[[], T], then: Callable[[T], object], saying: str = "Working…"
) -> None:
    """`saying` is shown if it takes a while."""

    async def chore() -> None:
        delay = owner.set_timer(_SILENT_SECONDS, lambda: owner.notify(saying, markup=False))
        try:
            with showing_errors(owner):
                result = await in_thread(work)
                owner.app.clear_notifications()
                then(result)
        finally:
            delay.stop()

    owner.run_worker(chore, group=AWAITED)  # type: ignore[arg-type]
