"""The ODE engine: against compiled peers, against an earlier release, and against itself."""

from collections.abc import Iterator

from benchmarks.equations import fits, keys, sweeps
from benchmarks.measuring import Row


def rows(quick: bool) -> Iterator[Row]:
    yield from sweeps.rows()
    yield from fits.rows(quick)
    yield from keys.rows()
