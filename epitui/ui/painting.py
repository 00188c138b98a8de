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
_MOST_PAINTING_SHARE = 0.1  # of a CPU, taken from the engine
_LONGEST_REST = 1.0
_SENDING_SECONDS = 0.04


@dataclass(frozen=True, eq=False)
class Order:
    """A picture of another `subject` is never shown, and new `details` are painted at once.

    New `progress` waits for the link and for the engine's share of the CPU.
    """

    subject: Any
    details: Any
    progress: Any
    work: Callable[[], Any]


class Painted(Message, bubble=False):
    """`result` is an exception if the work failed."""

    def __init__(self, order: Order, result: Any, seconds: float) -> None:
        super().__init__()
        self.order = order
        self.result = result
        self.seconds = seconds  # of CPU time


class Painter:
    """Only each owner's latest order is painted. The `leader`'s goes first."""

    def __init__(self) -> None:
        self.link = Link()
        self.leader: MessagePump | None = None
        self._is_sent = threading.Event()
        self._orders: dict[MessagePump, Order] = {}
        self._is_closed = False
        self._changed = threading.Condition()
        threading.Thread(target=self._serve, name="epitui-painter", daemon=True).start()

    def order(self, owner: MessagePump, order: Order) -> None:
        with self._changed:
            self._orders[owner] = order
            self._changed.notify()

    def withdraw(self, owner: MessagePump) -> None:
        with self._changed:
            self._orders.pop(owner, None)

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
                self._changed.wait_for(lambda: self._orders or self._is_closed)
                if self._is_closed:
                    return
                leader = self.leader
                owner = leader if leader and leader in self._orders else next(iter(self._orders))
                order = self._orders.pop(owner)
            began = time.thread_time()
            try:
                result = order.work()
            except Exception as error:
                result = error
            self._is_sent.clear()
            if not self._is_closed:
                owner.post_message(Painted(order, result, time.thread_time() - began))
            if owner is leader:  # painting the next would take the interpreter from its sending
                self._is_sent.wait(_SENDING_SECONDS)


class Easel:
    """One owner's place at the painter: it orders what is wanted, when that is due."""

    def __init__(self, owner: MessagePump, painter: Painter) -> None:
        self._owner = owner
        self._painter = painter
        self._wanted: Order | None = None
        self._ordered: Order | None = None
        self._painted: Order | None = None
        self._painted_at = 0.0
        self._rest = 0.0

    @property
    def is_current(self) -> bool:
        """Whether the picture is of what is wanted, however far the run has come since."""
        return self._wanted is None or _alike(self._painted, self._wanted)

    @property
    def is_settled(self) -> bool:
        wanted = self._wanted
        painted = self._painted
        return not wanted or bool(
            painted and self.is_current and painted.progress == wanted.progress
        )

    def want(self, order: Order | None, gap: float = LIVE_SECONDS) -> None:
        """Call it again while it is not settled.

        `gap` is the least time between live pictures; 0 is for the last one, which never waits.
        """
        self._wanted = order
        ordered = self._ordered
        if order is None:
            self._ordered = self._painted = None
            self._painter.withdraw(self._owner)
        elif ordered is None or not _alike(ordered, order) or self._is_due(ordered, order, gap):
            self._ordered = order
            self._painter.order(self._owner, order)

    def _is_due(self, ordered: Order, order: Order, gap: float) -> bool:
        is_rested = time.monotonic() >= self._painted_at + max(self._rest, gap)
        has_turn = not gap or (is_rested and self._painter.link.seconds_to_clear <= 0)
        return ordered.progress != order.progress and ordered is self._painted and has_turn

    def takes(self, painted: Painted) -> bool:
        """Whether this picture is to be shown."""
        if self._wanted is None or painted.order.subject != self._wanted.subject:
            return False
        if isinstance(painted.result, CancelledError):
            self._ordered = None if painted.order is self._ordered else self._ordered
            return False
        self._painted = painted.order
        self._painted_at = time.monotonic()
        self._rest = min(painted.seconds / _MOST_PAINTING_SHARE, _LONGEST_REST)
        return True


def _alike(order: Order | None, other: Order) -> bool:
    return order is not None and (order.subject, order.details) == (other.subject, other.details)
