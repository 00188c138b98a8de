"""A fit's work as named tasks, which threads share and a journal keeps.

A task's result depends on its name and the config alone. So a fit is resumed by running it again
with the journal's answers, and processes may share its tasks in any way.
"""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from epitui.engine.protocol import new_flag

T = TypeVar("T")
Arrays = dict[str, NDArray[Any]]


class Cancelled(Exception):
    pass


class Unfinished(Exception):
    """The journal lacks a task, and nothing was to be computed."""


class Control:
    """Other threads pause and cancel a fit through this."""

    def __init__(self) -> None:
        self.cancelled = new_flag()
        self._may_go_on = threading.Event()
        self._may_go_on.set()

    @property
    def is_paused(self) -> bool:
        return not self._may_go_on.is_set()

    def pause(self) -> None:
        self._may_go_on.clear()

    def resume(self) -> None:
        self._may_go_on.set()

    def cancel(self) -> None:
        self.cancelled[0] = 1
        self._may_go_on.set()

    def check(self) -> None:
        self._may_go_on.wait()
        if self.cancelled[0]:
            raise Cancelled


class Journal:
    """The finished tasks, in memory. A run folder's also keeps them on disk."""

    def __init__(self) -> None:
        self.entries: dict[str, Arrays] = {}

    def put(self, name: str, result: Arrays) -> None:
        self.entries[name] = result

    def is_ours(self, place: int) -> bool:
        """Whether the task at this place of its stage is this process's to begin with."""
        return True

    def wait_for(self, name: str, place: int, control: Control) -> None:
        """For as long as another process is at work on it."""


class Tasks:
    """With no `threads`, it only reads the journal."""

    def __init__(self, journal: Journal, control: Control, threads: int) -> None:
        self.journal = journal
        self.control = control
        self.threads = threads
        self.prefix = ""  # of the names, for work that is done again in another way

    def finished(self, name: str) -> Arrays | None:
        return self.journal.entries.get(self.prefix + name)

    def one(self, name: str, work: Callable[[], dict[str, Any]]) -> Arrays:
        return self.each([name], lambda _: work())[0]

    def each(
        self,
        names: Sequence[str],
        work: Callable[[int], dict[str, Any]],
        done: Callable[[Arrays], None] = lambda _: None,
    ) -> list[Arrays]:
        """`work` takes a task's place. `done` hears of each result, on any thread."""
        journal = self.journal
        names = [self.prefix + name for name in names]
        telling = threading.Lock()

        def finish(place: int) -> None:
            name = names[place]
            if name not in journal.entries and not journal.is_ours(place):
                journal.wait_for(name, place, self.control)
            if name not in journal.entries:
                if not self.threads:
                    raise Unfinished
                self.control.check()
                result = work(place)
                self.control.check()  # a kernel that was cancelled leaves nonsense
                journal.put(name, {key: np.asarray(value) for key, value in result.items()})
            with telling:
                done(journal.entries[name])

        ours = [place for place in range(len(names)) if journal.is_ours(place)]
        others = [place for place in range(len(names)) if not journal.is_ours(place)]
        for places in (ours, others):
            self.shared(lambda at, own=places: finish(own[at]), len(places))  # type: ignore[misc]
        return [journal.entries[name] for name in names]

    def shared(self, work: Callable[[int], T], count: int) -> list[T]:
        """Among the threads. The journal keeps none of this."""
        if min(self.threads, count) <= 1:
            return list(map(work, range(count)))
        with ThreadPoolExecutor(self.threads, "epitui-fit") as pool:
            try:
                return list(pool.map(work, range(count)))
            except BaseException:
                self.control.cancel()
                raise
