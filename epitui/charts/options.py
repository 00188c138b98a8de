"""The options say how results are drawn, and how an image of them is laid out."""

import re
from typing import Literal

from epitui.config.best import Best
from epitui.errors import InputError
from epitui.settings.section import Section, setting

Curves = Literal["infected", "compartments", "patches", "column"]
_SIZE = re.compile(r"\s*(\d*\.?\d+)\s*[x×]\s*(\d*\.?\d+)\s*(cm|mm|in|)\s*", re.ASCII)
_PER_INCH = {"": 2.54, "cm": 2.54, "mm": 25.4, "in": 1.0}
TEXT_SIZE = 100, 32  # columns and lines of a chart as text


class ChartOptions(Section):
    """A name that the run's engine does not offer gives its first one."""

    curves: Curves = setting(
        "infected",
        "Curves",
        "The time chart: the infected total, every compartment, each patch's, or one `column`.",
    )
    column: str = setting(
        "incidence", "Column", "One of `series`, such as incidence, a compartment or r_eff."
    )
    period: float = setting(
        1.0, "Period", "The time over which what is counted is added up: 7 for weeks.", gt=0
    )
    data: bool = setting(
        True,
        "Data",
        "With `data`, the time chart shows that and the model's, in place of `curves`.",
    )
    fit: str = setting("fit", "Fit", "The Fit tab's chart, such as fit, profiles or traces.")
    place: str | None = setting(None, "Place", "The one that a backtest's chart shows.")
    by_group: bool = setting(False, "By group", "Whether each group has a curve of its own.")
    contacts: str | None = setting(
        None, "Contacts", "The layer that the Groups tab shows: '' for all, None for its table."
    )
    compartment: str | None = setting(
        None, "Compartment", "The one whose share `patches` shows; None shows them all."
    )
    major_only: bool | None = setting(
        None,
        "Major only",
        "Leave out outbreaks that die out early; None does over time, if many do.",
    )
    spread: Literal["band", "outbreaks", "none"] = setting(
        "band", "Spread", "Beside the median: the 5–95% band, single outbreaks, or nothing."
    )
    hidden: list[str] = setting([], "Hidden", "The series that are not drawn.")
    alone: str | None = setting(None, "Alone", "The one series that is drawn.")
    until: float | None = setting(None, "Until", "Where the time chart ends.")
    least_people: float = setting(0.0, "Least people", "Where its y axis begins.")
    most_people: float | None = setting(None, "Most people", "Where its y axis ends.")
    people_level: float | None = setting(None, "People level", "A number of people to mark on it.")
    log_time: bool | None = setting(None, "Log time", "None chooses by the durations.")
    log_people: bool = setting(False, "Log people", "A log axis for the time chart's people.")
    output: str = setting("attack_ratio", "Output", "The summary column that a sweep shows.")
    against: str = setting(
        "swept", "Against", "A sweep's x axis: its first key, or one of the engine's covariates."
    )
    surface: bool | None = setting(
        None, "Surface", "Two swept keys as a heatmap; None does so for over five curves."
    )
    collapse: bool = setting(
        False, "Collapse", "A sweep of the size and a parameter, rescaled about its critical point."
    )
    levels: dict[str, float] = setting(
        {"attack_ratio": 0.01},
        "Levels",
        "For an output, the level whose crossing a sweep tells.",
    )
    best: Best | None = setting(None, "Best", "The config's, kept here so that it starts no run.")
    log_sweep: bool | None = setting(None, "Log x", "None follows the sweep's spacing.")
    log_output: bool = setting(False, "Log output", "A log axis, or colour scale, for the output.")
    distribution: str = setting("size", "Distribution", "One of the engine's.")
    log_bins: bool | None = setting(None, "Log bins", "None chooses by the data.")
    log_chance: bool = setting(False, "Log chance", "A log axis for a distribution's height.")
    columns: list[str] = setting([], "Columns", "Further outputs in the table of scenarios.")
    averted: str = setting("size", "Averted", "The total of which scenarios avert some.")
    sensitivity: str = setting("", "Sensitivity", "The summary column that keys are ranked for.")
    index: Literal["prcc", "sobol"] = setting(
        "sobol", "Index", "What ranks the uncertain keys; PRCC in a run without Sobol indices."
    )
    layer: str = setting("state", "Layer", "What colours the map.")


class Page(Section):
    """An empty text leaves the figure's own."""

    title: str = setting("", "Title", "Above the figure.")
    x_label: str = setting("", "X label", "In place of the x axis' own.")
    y_label: str = setting("", "Y label", "In place of the y axis' own.")
    time_unit: str = setting(
        "", "Unit of time", "Such as days; it follows the label of a time axis."
    )
    notes: bool = setting(
        True, "Notes", "The marks' labels, and the line above the legend that explains the figure."
    )
    size: str = setting("14x9.5cm", "Size", "Width x height, in cm, mm or in.")

    def inches(self) -> tuple[float, float]:
        if found := _SIZE.fullmatch(self.size):
            width, height = (float(side) / _PER_INCH[found[3]] for side in found.groups()[:2])
            if min(width, height) >= 1.5 and max(width, height) <= 20:
                return width, height
        raise InputError(
            "size", f"'{self.size}' will not do. Write as 14x9cm or 5x3in, from 4 to 50 cm a side."
        )
