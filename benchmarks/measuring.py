"""Timing, and the rows of the report."""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass

ROUNDS = 7


@dataclass(frozen=True)
class Row:
    """Where there is a `limit`, `figure` must be at least, or at most, that."""

    job: str
    measured: str
    figure: float | None  # none if it was skipped
    unit: str = "×"
    limit: float | None = None
    at_least: bool = True
    aim: float | None = None

    def _reaches(self, bound: float) -> bool:
        if self.figure is None:
            return False
        return self.figure >= bound if self.at_least else self.figure <= bound

    @property
    def is_missed(self) -> bool:
        return self.limit is not None and not self._reaches(self.limit)

    @property
    def target(self) -> str:
        if self.limit is None:
            return ""
        aim = "" if self.aim is None else f", aim {self.aim:g}{self.unit}"
        return f"{'≥' if self.at_least else '≤'} {self.limit:g}{self.unit}{aim}"

    @property
    def verdict(self) -> str:
        if self.limit is None:
            return ""
        if self.is_missed:
            return "**missed**"
        if self.aim is None:
            return "met"
        return "met, and the aim" if self._reaches(self.aim) else "met, not the aim"

    @property
    def cells(self) -> tuple[str, str, str]:
        if self.figure is None:
            return self.job, self.measured, ""
        figure = f"{self.figure:,.0f}" if self.figure >= 100 else f"{self.figure:.3g}"
        return self.job, self.measured, figure + self.unit


def skipped(job: str, why: str) -> Row:
    return Row(job, f"skipped: {why}", None)


@dataclass(frozen=True)
class Timed:
    seconds: list[float]
    results: list

    @property
    def median(self) -> float:
        return statistics.median(self.seconds)

    def over(self, other: "Timed") -> float:
        """The median of the rounds' ratios, so that a slow spell of the machine hits both sides."""
        return statistics.median(a / b for a, b in zip(self.seconds, other.seconds, strict=True))


def race(*jobs: Callable, rounds: int = ROUNDS, clock: Callable = time.process_time) -> list[Timed]:
    """Runs the jobs in turn, round after round. The first round only warms them up."""
    timed = [Timed([], []) for _ in jobs]
    for number in range(rounds + 1):
        for job, record in zip(jobs, timed, strict=True):
            start = clock()
            result = job()
            if number:
                record.seconds.append(clock() - start)
                record.results.append(result)
    return timed


def require(agrees: bool, what: str) -> None:
    if not agrees:
        raise SystemExit(f"The two sides did not compute the same result: {what}")


def ms(seconds: float) -> str:
    return f"{seconds * 1e3:,.0f} ms" if seconds >= 0.1 else f"{seconds * 1e3:.3g} ms"


def duration(seconds: float) -> str:
    if seconds >= 1:
        return f"{seconds:.3g} s"
    return ms(seconds) if seconds >= 1e-3 else f"{seconds * 1e6:.3g} µs"
