"""The refusal of a run that needs too much memory, before its networks are built."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from epitui.errors import InputError
from epitui.numerals import size_text
from epitui.populations.footprint import expected_bytes
from epitui.runs.resources import memory_limit
from epitui.settings.section import Section

PROGRAM = 250 * 2**20  # bytes of Python, NumPy, SciPy and numba's compiler
_HARDLY_MORE = 1.25 * PROGRAM  # than is in use already; and asking for the limit takes time
_is_for_here = ContextVar("is_for_here", default=True)


@contextmanager
def for_another_machine() -> Iterator[None]:
    """Checks a config without refusing it for this machine's memory."""
    token = _is_for_here.set(False)
    try:
        yield
    finally:
        _is_for_here.reset(token)


def is_to_spare(needed: float) -> bool:
    """Whether so much may be used only to check a config, on a node that others share."""
    return needed < _HARDLY_MORE or needed < memory_limit().bytes / 2


class TooLarge(InputError):
    """A run that this machine has no room for, and that is right otherwise."""


def refuse_beyond_limit(needed: float, where: str, remedy: str) -> None:
    if needed < _HARDLY_MORE or not _is_for_here.get():
        return
    limit = memory_limit()
    if needed > limit.bytes:
        raise TooLarge(
            where,
            f"this run needs about {size_text(needed)} of memory, and {limit.source} has "
            f"{size_text(limit.bytes)}. {remedy}, or run it where there is more memory.",
        )


def to_build(populations: Collection[Section]) -> int:
    """Peak bytes. A plan holds all of its networks at once, and builds one at a time."""
    expected = [expected_bytes(settings) for settings in populations]
    kept = sum(held for held, _ in expected)
    building = max(passing for _, passing in expected)
    return round(PROGRAM + kept + building)


def check_populations(populations: Collection[Section]) -> None:
    remedy = "Sweep over fewer networks" if len(populations) > 1 else "Use a smaller network"
    refuse_beyond_limit(to_build(populations), "population", remedy)
