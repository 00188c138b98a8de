"""A warning is what a user must know before trusting a run's numbers."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from epitui.settings.messages import value_text

WHERE = "{where}"  # in a text, this becomes "at 3 of 20 points" in a sweep, and else nothing


@dataclass(frozen=True)
class RunWarning:
    """Of the warnings of one kind at several sweep points, the most severe speaks for all."""

    kind: str
    text: str
    remedy: dict[str, Any] = field(default_factory=dict)  # config changes that would lift it
    severity: tuple[float, ...] = ()

    def of_scenario(self, name: str) -> "RunWarning":
        return replace(self, text=f"Scenario '{name}': {self.text}")

    @property
    def with_remedy(self) -> str:
        if not self.remedy:
            return self.text
        changes = (f"{key} = {value_text(value)}" for key, value in self.remedy.items())
        return f"{self.text} Try {', '.join(changes)}."


def merged(warnings: Iterable[RunWarning], swept_points: int | None) -> list[RunWarning]:
    """One of each kind. `swept_points` is None without a sweep."""
    by_kind: dict[str, list[RunWarning]] = defaultdict(list)
    for warning in warnings:
        by_kind[warning.kind].append(warning)
    found = []
    for _, alike in sorted(by_kind.items()):
        worst = max(alike, key=lambda warning: warning.severity)
        where = "" if swept_points is None else f" at {len(alike)} of {swept_points} points"
        found.append(replace(worst, text=worst.text.replace(WHERE, where)))
    return found
