"""A figure is plain data. The terminal, image files and CSV all start from one."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epitui.arrays import Floats, Ints, Mask
from epitui.charts.hues import State
from epitui.engine.charting import Mark
from epitui.engine.protocol import Engine
from epitui.outputs.crossings import Crossing
from epitui.outputs.sample import Sample
from epitui.runs.points import Point
from epitui.runs.results import Results

Kind = Literal["line", "points", "scatter", "bars", "theory", "faint", "outbreak", "dots"]
SUSCEPTIBLE, INFECTIOUS, RECOVERED = range(3)
SIR_STATES = (
    State("S", "susceptible", "first"),
    State("I", "infectious", "infected"),
    State("R", "recovered", "other"),
)
FORECAST, PROJECTION = _ENDS = "forecast", "projection"  # labels of the mark where the data end


@dataclass(frozen=True)
class Shown:
    """A scenario on a chart, and the sweep point of it that is looked at."""

    results: Results
    point: int = 0
    label: str = ""
    colour: int = 0

    @property
    def where(self) -> Point:
        return self.results.plan.points[self.point]

    @property
    def engine(self) -> Engine:
        return self.where.engine

    def sample(self) -> Sample:
        return self.results.sample(self.point)

    def summary(self) -> dict[str, Any]:
        return self.results.summary(self.point)


@dataclass(frozen=True)
class Axis:
    """`low` and `high` are values that a linear axis takes in, whatever the data."""

    label: str
    log: bool = False
    low: float | None = None
    high: float | None = None
    names: tuple[str, ...] = ()  # for categories, which lie at 0, 1, 2…
    ceiling: float | None = None  # what lies above it is cut off
    floor: float | None = None  # likewise, below
    is_time: bool = False
    origin: int | None = None  # the date of 0, as `date.toordinal` counts, if it shows dates


@dataclass(frozen=True, eq=False)
class Series:
    """`low` and `high` are a line's band, points' error bars, or the edges in x of bars."""

    name: str
    x: Floats
    y: Floats
    kind: Kind = "line"
    colour: int = 0
    low: Floats | None = None
    high: Floats | None = None
    points: tuple[int, ...] = ()  # the active run's sweep point behind each value
    belongs_to: str = ""  # for a line of theory or a single outbreak: the series beside it
    is_exact: bool = False  # points of a deterministic sweep, which need no markers
    is_member: bool = False  # as all faint curves are
    panel: int = 0  # of its chart's `panels`

    @property
    def legend_name(self) -> str:
        """A family's members are named "family: member", and share its entry."""
        return self.name.partition(": ")[0] if self.kind == "faint" or self.is_member else self.name

    @property
    def family(self) -> str:
        """What is hidden, or shown alone, as one."""
        return self.belongs_to or self.legend_name


class Spots(NamedTuple):
    """Points that are singled out, on top of the data."""

    name: str
    symbol: str
    x: Floats
    y: Floats


class Periods(NamedTuple):
    """The spans of x in which a triggered change was in force."""

    name: str
    colour: int  # of its scenario, or -1
    spans: tuple[tuple[float, float], ...]


@dataclass(frozen=True, eq=False)
class Chart:
    x: Axis
    y: Axis
    series: tuple[Series, ...] = ()
    marks: tuple[Mark, ...] = ()
    band: str = ""  # what the bands or error bars show
    caption: str = ""
    level: Mark | None = None  # a line across, at this height
    crossings: tuple[Crossing, ...] = ()  # of the active scenario's curves with that line
    families: tuple[str, ...] = ()  # those that may be hidden, whether they are or not
    key: str = ""  # what an image, which has no caption, must say of its lines
    panels: tuple[Axis, ...] = ()  # one above the other, in place of `y`, for series of unlike size
    notice: str = ""  # what must be read before the curves
    has_rival_bands: bool = False  # they lie on each other, so a small chart has only the first
    whole: "Callable[[], Chart | Panels] | None" = None  # with what the picture has no room for
    spots: tuple[Spots, ...] = ()
    periods: tuple[Periods, ...] = ()

    def stacked(self, most: int) -> "list[Chart]":
        """A chart for each panel that has a series. Beyond `most`, they share the last."""
        used = sorted({each.panel for each in self.series})
        if not (self.panels and used):
            return [self]
        last = max(most, 1) - 1
        parts = [[panel] for panel in used[:last]] + [used[last:]]
        return [
            replace(
                self,
                y=self.panels[part[0]] if len(part) == 1 else self.y,
                series=tuple(each for each in self.series if each.panel in part),
                panels=(),
            )
            for part in parts
            if part
        ]

    @property
    def period_colours(self) -> dict[str, int]:
        """For the legend, by name. A change that several scenarios have gets none of theirs."""
        colours: dict[str, int] = {}
        for each in self.periods:
            colours[each.name] = -1 if each.name in colours else each.colour
        return colours

    def marks_within(self, low: float, high: float, most: int) -> tuple[list[Mark], list[Mark]]:
        """Those that get a line, and those that go to a strip, as they are more than `most`."""
        seen = [mark for mark in self.marks if low <= mark.x <= high]
        changes = [mark for mark in seen if mark.label not in _ENDS]
        if len(changes) <= most:
            return seen, []
        return [mark for mark in seen if mark.label in _ENDS], changes

    def noting(self, note: str) -> "Chart":
        return replace(self, caption="; ".join(filter(None, [self.caption, note])))

    def leaving_out(self, scenarios: int) -> "Chart":
        """Says so, if some scenarios have nothing to show on these axes."""
        if not scenarios:
            return self
        others = "1 scenario does" if scenarios == 1 else f"{scenarios} scenarios do"
        return self.noting(f"{others} not fit these axes")

    def showing(self, hidden: Collection[str], alone: str | None) -> "Chart":
        families = tuple(dict.fromkeys(each.family for each in self.series if each.family))
        unseen = [name for name in families if name in hidden]
        note = f"hidden: {', '.join(unseen)}"
        if alone in families:
            unseen = [name for name in families if name != alone]
            note = f"{alone} alone"
        series = tuple(each for each in self.series if each.family not in unseen)
        chart = replace(self, series=series, families=families)
        return chart.noting(note) if unseen else chart


class Contour(NamedTuple):
    """Straight pieces, each from one (column, row) of a surface to another."""

    name: str
    pieces: Floats

    @property
    def path(self) -> Floats:
        """The columns and the rows of one line, which NaN breaks after each piece."""
        gaps = np.full((len(self.pieces), 1, 2), np.nan)
        return np.concatenate([self.pieces, gaps], axis=1).reshape(-1, 2).T


@dataclass(frozen=True, eq=False)
class Surface:
    """An output over two swept keys. The arrays are y × x."""

    x: Axis
    y: Axis
    xs: Floats
    ys: Floats
    output: Axis
    values: Floats
    errors: Floats
    points: Ints
    caption: str = ""
    contours: tuple[Contour, ...] = ()
    crossings: tuple[Crossing, ...] = ()  # of the level, along x
    pending: Mask | None = None  # the cells that are not computed yet, if there are any
    key: str = ""  # what an image, which has no caption, must say of it
    spots: tuple[Spots, ...] = ()


@dataclass(frozen=True, eq=False)
class Panels:
    """Small multiples. `active` is the one that a cursor moves in."""

    titles: tuple[str, ...]
    figures: tuple[Chart | Surface, ...]  # all of one kind
    caption: str = ""
    active: int = 0
    are_alike: bool = True  # in their scales and their legends
    most: int = 16  # charts that a terminal shows at once
    whole: "Callable[[], Chart | Panels] | None" = None  # as a chart's

    def spread(self, most: int) -> list[int]:
        """The panels to draw where there is room for so many: evenly spaced, the active one too."""
        count = len(self.figures)
        chosen = np.linspace(0, count - 1, min(most, count)).round().astype(int)
        chosen[np.abs(chosen - self.active).argmin()] = self.active
        return list(chosen.tolist())


@dataclass(frozen=True, eq=False)
class SiteMap:
    """The lattice at one time: its `states`, or a layer's `values`, NaN where there is none."""

    title: str
    states: NDArray[np.uint8]  # places in the `legend`
    values: Floats | None = None
    scale: Axis = Axis("")
    has_time: bool = True  # at the end of its title; a map of a trait has none
    axes: tuple[str, str] = ("x (sites)", "y (sites)")
    legend: tuple[State, ...] = SIR_STATES


@dataclass(frozen=True, eq=False)
class PatchMap:
    """The patches, or people, at one time. Without `links` they are tiles.

    With a `legend`, the values are places in it, and NaN is the first.
    """

    title: str
    labels: list[str]
    positions: Floats
    links: tuple[Ints, Ints] | None
    values: Floats
    closed: Mask
    scale: Axis
    axes: tuple[str, str] = ("", "")
    aspect: float = 1.0  # the length of a unit of x over that of y
    stretches: bool = False  # the positions are only a drawing, which may fill any shape
    largest: tuple[int, ...] = ()  # the patches to name, the largest first
    first: int | None = None  # the patch of the first case
    node: str = "patch"
    legend: tuple[State, ...] = ()
    side: int | None = None  # of the square that they fill row by row, which is drawn as a heatmap
    nothing: str = "not infected"  # what a value of NaN stands for


Figure = Chart | Surface | Panels | SiteMap | PatchMap
