"""Runs and fits go through the same states, and obey the same keys."""

from collections.abc import Iterable
from typing import Literal, Protocol, get_args

# Of several, the state that comes first here is the one to tell.
State = Literal[
    "starting", "compiling", "running", "paused", "cancelled", "following", "failed", "done"
]
BUSY: tuple[State, ...] = ("starting", "compiling", "running")
PAUSABLE: tuple[State, ...] = ("compiling", "running")
RESUMABLE: tuple[State, ...] = ("paused", "cancelled", "following")
UNFINISHED: tuple[State, ...] = (*BUSY, "paused")


class Computation(Protocol):
    """One that is `following` is shown from a folder, to which other processes may add."""

    made_at: float

    @property
    def state(self) -> State: ...

    @property
    def is_busy(self) -> bool:
        """Whether its results, or what is on disk of them, may still change by themselves."""
        ...

    @property
    def failure(self) -> Exception | None: ...

    def resume(self) -> None:
        """Computes whatever is missing."""
        ...

    def pause(self) -> None: ...

    def cancel(self) -> None:
        """What is finished stays."""
        ...


def foremost(states: Iterable[State]) -> State:
    return min(states, key=get_args(State).index)
