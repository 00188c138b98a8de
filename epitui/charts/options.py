"""How results are drawn. A name that the run's engine does not offer gives its first one."""

from typing import Literal

from epitui.settings.section import Section, setting

Curves = Literal["infected", "compartments", "patches", "column"]


class ChartOptions(Section):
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
    levels: dict[str, float] = setting(
        {"attack_ratio": 0.01},
        "Levels",
        "For an output, the level whose crossing is its threshold.",
    )
    log_sweep: bool | None = setting(None, "Log x", "None follows the sweep's spacing.")
    log_output: bool = setting(False, "Log output", "A log axis, or colour scale, for the output.")
    distribution: str = setting("size", "Distribution", "One of the engine's.")
    log_bins: bool | None = setting(None, "Log bins", "None chooses by the data.")
    log_chance: bool = setting(False, "Log chance", "A log axis for a distribution's height.")
    layer: str = setting("state", "Layer", "What colours the map.")
