"""Ctrl-C, SIGTERM and SIGHUP end a command in good order."""

import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager

from epitui.cli.console import say
from epitui.errors import InputError

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class _Stopped(BaseException):
    pass


class Stopping:
    def __init__(self) -> None:
        self.received: signal.Signals | None = None
        self._is_deferred = False

    def check(self) -> None:
        if self.received:
            raise _Stopped

    @contextmanager
    def deferred(self) -> Iterator[None]:
        """In here a signal acts only through `check`, so it cannot cut saving short."""
        self._is_deferred = True
        try:
            yield
        finally:
            self._is_deferred = False
        self.check()

    def receive(self, number: int, _: object) -> None:
        if self.received is None:
            self.received = signal.Signals(number)
            if not self._is_deferred:
                self.check()


@contextmanager
def stoppable(advice: str) -> Iterator[Stopping]:
    stopping = Stopping()
    # What nohup has set to be ignored stays so.
    heeded = [each for each in _SIGNALS if signal.getsignal(each) != signal.SIG_IGN]
    before = {each: signal.signal(each, stopping.receive) for each in heeded}
    try:
        yield stopping
    except BaseException as error:
        # Not only _Stopped: a library that was being imported may have wrapped it.
        if stopping.received is None:
            raise
        say(f"Error: {error}" if isinstance(error, InputError) else advice)
        say(f"Stopped by {stopping.received.name}.")
        # A thread may be in the compiler, which does not survive Python's shutdown.
        os._exit(1)
    finally:
        for each, handler in before.items():
            signal.signal(each, handler)
