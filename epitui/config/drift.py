"""The `drift` section lets a parameter, or a reported share, wander over time."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Annotated

from pydantic import Field

from epitui import limits
from epitui.errors import InputError, suggest
from epitui.language.equations import symbol
from epitui.settings.fields import Setting, section_settings
from epitui.settings.section import SparseSection, setting

DRIFT = "drift."
FRACTION = re.compile(r"data\.series\.(\d+)\.fraction")
FURTHEST = 30.0  # that x goes from 0


class Drift(SparseSection):
    """What drifts is multiplied by exp x. From knot to knot, x is linear."""

    every: float = setting(
        7.0,
        "Knots every",
        "The time from one knot to the next, from the start on.",
        unit="units of time",
        nudge="ladder",
        gt=0,
        le=1e12,
    )
    sd: float | None = setting(
        None,
        "Drift's sd",
        "From knot to knot, x′ = persistence·x + sd·(a standard normal). Without it, a fit "
        "estimates it, and a run has x = 0.",
        nudge="rate",
        sparse=True,
        gt=0,
        le=5,
    )
    persistence: float | None = setting(
        None,
        "Persistence",
        "With 1, x is a random walk from 0; below, it begins in its stationary law. Without it, a "
        "fit estimates it, and a run has 1.",
        nudge=0.05,
        sparse=True,
        ge=0,
        le=1,
    )
    values: list[Annotated[float, Field(ge=-FURTHEST, le=FURTHEST)]] | None = setting(
        None,
        "Path",
        "x at each knot, in place of a draw for each replicate. Later knots have their expected "
        "values. A fit estimates the path anew.",
        sparse=True,
        min_length=1,
        max_length=limits.KNOTS,
    )

    @property
    def is_drawn(self) -> bool:
        return self.sd is not None and self.values is None

    @property
    def usual_persistence(self) -> float:
        return 1.0 if self.persistence is None else self.persistence

    def knots_within(self, span: float) -> int:
        """The first is at 0, and the last at the span or just after."""
        return max(math.ceil(span / self.every - 1e-9), 1) + 1


def path_key(name: str) -> str:
    return f"{DRIFT}{name}.values"


def title_of(name: str) -> str:
    found = FRACTION.fullmatch(name)
    return f"the share reported in series {int(found[1]) + 1}" if found else symbol(name)


def drift_settings(drift: Mapping[str, Drift], has_data: bool) -> Iterator[Setting]:
    unset = {"sd": "fitted" if has_data else "none", "persistence": "fitted" if has_data else "1"}
    for name, own in drift.items():
        for each in section_settings(own, DRIFT + name, f"Drift of {title_of(name)}"):
            part = each.key.rpartition(".")[2]
            if part != "values" or own.values:
                yield replace(each, unset=unset.get(part, "none"))


def unknown_names(
    written: Collection[str], parameters: Collection[str], series: int
) -> Iterator[tuple[str, InputError]]:
    known = [*parameters, *(f"data.series.{place}.fraction" for place in range(series))]
    for name in (name for name in written if name not in known):
        hint = suggest("beta" if name == "r0" else str(name).removeprefix("parameters."), known)
        problem = f"this is no parameter, contact layer or series' fraction. {hint}"
        yield name, InputError(f"{DRIFT}{name}", problem)


def check_knots(name: str, drift: Drift, span: float) -> None:
    if span / drift.every > limits.KNOTS - 1:
        every = float(f"{1.05 * span / (limits.KNOTS - 1):.2g}")
        raise InputError(
            f"{DRIFT}{name}.every",
            f"a span of {span:g} would have more than {limits.KNOTS:,} knots. Put them further "
            "apart, or end sooner.",
            {f"{DRIFT}{name}.every": every},
        )
