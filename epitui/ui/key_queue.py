"""Lets keys through one at a time, so that typing ahead on a slow link does what typing does."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Sequence

from textual.app import App
from textual.events import Event
from textual.message_pump import MessagePump

PATIENCE_SECONDS = 3.0  # for work that a key has begun; after that the next key goes through
_POLL_SECONDS = 0.002
_CLOSING_SECONDS = 0.05


class KeyQueue:
    """`is_ready` gets a key, and whether it came before the one ahead of it had been handled."""

    def __init__(
        self,
        app: App[None],
        release: Callable[[Event], Awaitable[None]],
        is_ready: Callable[[Event, bool], bool],
    ) -> None:
        self._app = app
        self._release = release
        self._is_ready = is_ready
        self._keys: asyncio.Queue[tuple[Event, bool]] = asyncio.Queue()
        self._typed_on: Sequence[MessagePump] = ()
        self.waiting = 0

    def put(self, key: Event) -> None:
        self._keys.put_nowait((key, self.waiting > 0))
        self.waiting += 1

    async def run(self) -> None:
        while True:
            key, is_typed_ahead = await self._keys.get()
            deadline = time.monotonic() + PATIENCE_SECONDS
            if any(pump.message_queue_size for pump in self._pumps()):
                await self.drain()
            while not self._is_ready(key, is_typed_ahead) and time.monotonic() < deadline:
                await asyncio.sleep(_POLL_SECONDS)
                await self.drain()
            self._typed_on = self._app.screen_stack[-1:]
            await self._release(key)
            await self.drain()
            self.waiting -= 1

    def _pumps(self) -> list[MessagePump]:
        """From the focused widget up to the app, as a key bubbles."""
        app = self._app
        if not app.screen_stack:
            return [app]
        chain = app.focused.ancestors_with_self[:-1] if app.focused else []
        # A message to a screen beneath a dialog makes Textual repaint the whole terminal.
        screens = [
            each
            for each in reversed(app.screen_stack)
            if each is app.screen or each in self._typed_on or each.message_queue_size
        ]
        return list(dict.fromkeys([*chain, *screens, app]))

    async def drain(self) -> None:
        """Until all that the last key caused has been handled, in a dialog that it opened too."""
        # A pump with an empty queue may be in the midst of a message, so it takes two rounds.
        quiet_rounds = 0
        while quiet_rounds < 2:
            pumps = self._pumps()
            for pump in pumps:
                await _handled(pump)
            is_quiet = pumps == self._pumps() and not any(p.message_queue_size for p in pumps)
            quiet_rounds = quiet_rounds + 1 if is_quiet else 0


async def _handled(pump: MessagePump) -> None:
    reached = asyncio.Event()
    is_open = pump.call_later(reached.set)
    while is_open and not reached.is_set():
        try:
            async with asyncio.timeout(_CLOSING_SECONDS):
                await reached.wait()
        except TimeoutError:  # a widget that is being removed drops its messages
            is_open = pump.is_attached
