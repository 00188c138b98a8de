"""The log says what became of each line of a file: it was used, or skipped for a reason."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epitui.arrays import Ints

Lines = Sequence[int] | Ints  # numbered from 1
UNEXPLAINED = "not read"
_USED = "used"
_LINES_SHOWN = 3


@dataclass(frozen=True)
class Skipped:
    reason: str
    count: int
    first_lines: list[int]


@dataclass(frozen=True)
class LineCounts:
    total: int
    used: int
    skipped: list[Skipped]

    def __str__(self) -> str:
        parts = [f"{self.used:,} of {self.total:,} used"]
        for each in self.skipped:
            lines = ", ".join(map(str, each.first_lines))
            more = "…" if each.count > len(each.first_lines) else ""
            parts.append(f"{each.reason}: {each.count:,} (at {lines}{more})")
        return "; ".join(parts)


class LineLog:
    """A later entry for a line replaces an earlier one."""

    def __init__(self, lines: int = 0) -> None:
        self._reasons = [UNEXPLAINED, _USED]
        self._fates = np.zeros(lines + 1, np.uint8)
        self._first_lines: dict[int, int] = {}

    def use(self, lines: Lines) -> None:
        self.skip(lines, _USED)

    def skip(self, lines: Lines, reason: str) -> None:
        if reason not in self._reasons:
            self._reasons.append(reason)
        self._fates[np.asarray(lines, np.int64)] = self._reasons.index(reason)

    def has_skipped(self, reason: str) -> bool:
        return reason in self._reasons

    def join(self, lines: Sequence[int]) -> None:
        """These lines are one row, and share the fate of the first."""
        self._first_lines.update(dict.fromkeys(lines[1:], lines[0]))

    def counts(self) -> LineCounts:
        fates = self._fates.copy()
        fates[list(self._first_lines)] = fates[list(self._first_lines.values())]
        by_reason = {
            reason: np.flatnonzero(fates[1:] == fate) + 1
            for fate, reason in enumerate(self._reasons)
        }
        used = len(by_reason.pop(_USED))
        skipped = [
            Skipped(reason, len(lines), lines[:_LINES_SHOWN].tolist())
            for reason, lines in by_reason.items()
            if len(lines)
        ]
        return LineCounts(len(fates) - 1, used, sorted(skipped, key=lambda each: each.first_lines))
