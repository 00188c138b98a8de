"""Draws on a thread of its own, so that a heavy chart never holds up a key."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import dataclass
from typing import Any

from textual.message import Message
from textual.message_pump import MessagePump

from epitui.ui.terminal import Link

LIVE_SECONDS = 0.25  # between pictures of a run in progress
_MOST_RENDERING_SHARE = 0.1  # of a CPU, taken from the engine
_LONGEST_REST = 1.0
_SENDING_SECONDS = 0.04


@dataclass(frozen=True, eq=False)
class RenderRequest:
    """A picture of another `subject` is never shown, and new `details` are rendered at once.

    New `progress` waits for the link and for the engine's share of the CPU.
    """

    subject: Any
    details: Any
    progress: Any
    work: Callable[[], Any]


class Rendered(Message, bubble=False):
    """`result` is an exception if the work failed."""

    def __init__(self, request: RenderRequest, result: Any, seconds: float) -> None:
        super().__init__()
        self.request = request
        self.result = result
        self.seconds = seconds  # of CPU time


class RenderThread:
    """Only each owner's latest request is rendered. The `leader`'s goes first."""

    def __init__(self) -> None:
        self.link = Link()
        self.leader: MessagePump | None = None
        self._is_sent = threading.Event()
        self._requests: dict[MessagePump, RenderRequest] = {}
        self._is_closed = False
        self._changed = threading.Condition()
        threading.Thread(target=self._serve, name="epitui-renderer", daemon=True).start()

    def request(self, owner: MessagePump, request: RenderRequest) -> None:
        with self._changed:
            self._requests[owner] = request
            self._changed.notify()

    def withdraw(self, owner: MessagePump) -> None:
        with self._changed:
            self._requests.pop(owner, None)

    def note_sent(self) -> None:
        """The leader's picture is on the screen."""
        self._is_sent.set()

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify()

    def _serve(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._requests or self._is_closed)
                if self._is_closed:
                    return
                leader = self.leader
                owner = (
                    leader if leader and leader in self._requests else next(iter(self._requests))
                )
                request = self._requests.pop(owner)
            began = time.thread_time()
            try:
                result = request.work()
            except Exception as error:
                result = error
            self._is_sent.clear()
            if not self._is_closed:
                owner.post_message(Rendered(request, result, time.thread_time() - began))
            if owner is leader:  # rendering the next would take the interpreter from its sending
                self._is_sent.wait(_SENDING_SECONDS)


class RenderSlot:
    """One owner's place at the renderer: it requests what is wanted, when that is due."""

    def __init__(self, owner: MessagePump, renderer: RenderThread) -> None:
        self._owner = owner
        self._renderer = renderer
        self._wanted: RenderRequest | None = None
        self._requested: RenderRequest | None = None
        self._rendered: RenderRequest | None = None
        self._rendered_at = 0.0
        self._rest = 0.0

    @property
    def is_current(self) -> bool:
        """Whether the picture is of what is wanted, however far the run has come since."""
        return self._wanted is None or _alike(self._rendered, self._wanted)

    @property
    def is_settled(self) -> bool:
        wanted = self._wanted
        rendered = self._rendered
        return not wanted or bool(
            rendered and self.is_current and rendered.progress == wanted.progress
        )

    def want(self, request: RenderRequest | None, gap: float = LIVE_SECONDS) -> None:
        """Call it again while it is not settled.

        `gap` is the least time between live pictures; 0 is for the last one, which never waits.
        """
        self._wanted = request
        requested = self._requested
        if request is None:
            self._requested = self._rendered = None
            self._renderer.withdraw(self._owner)
        elif (
            requested is None
            or not _alike(requested, request)
            or self._is_due(requested, request, gap)
        ):
            self._requested = request
            self._renderer.request(self._owner, request)

    def _is_due(self, requested: RenderRequest, request: RenderRequest, gap: float) -> bool:
        is_rested = time.monotonic() >= self._rendered_at + max(self._rest, gap)
        has_turn = not gap or (is_rested and self._renderer.link.seconds_to_clear <= 0)
        return requested.progress != request.progress and requested is self._rendered and has_turn

    def takes(self, rendered: Rendered) -> bool:
        """Whether this picture is to be shown."""
        if self._wanted is None or rendered.request.subject != self._wanted.subject:
            return False
        if isinstance(rendered.result, CancelledError):
            self._requested = None if rendered.request is self._requested else self._requested
            return False
        self._rendered = rendered.request
        self._rendered_at = time.monotonic()
        self._rest = min(rendered.seconds / _MOST_RENDERING_SHARE, _LONGEST_REST)
        return True


def _alike(request: RenderRequest | None, other: RenderRequest) -> bool:
    return request is not None and (request.subject, request.details) == (
        other.subject,
        other.details,
    )
