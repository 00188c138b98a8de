"""The `population` section for populations that may come from users' files."""

from typing import Literal

from epitui.config.population import (
    Travel,
    mean_size_setting,
    patches_setting,
    seed_setting,
    travel_setting,
)
from epitui.config.section import Section, Whole, setting


class NetworkFile(Section):
    """A network read from a file."""

    kind: Literal["file"] = "file"
    path: str = setting(..., "File", "The network file.", path=True, min_length=1)
    sizes: Literal["degree", "uniform", "table"] = setting(
        "degree", "Sizes", "Patch sizes: in proportion to degree, all the same, or from a table."
    )
    sizes_path: str | None = setting(None, "Size table", "A table of patch sizes.", path=True)
    mean_size: float = mean_size_setting()
    travel: Travel = travel_setting()


class Cities(Section):
    """Cities joined by Book's road rule: drawn at random, or read from a table."""

    kind: Literal["cities"] = "cities"
    path: str | None = setting(
        None, "City table", "Cities with sizes and positions; none draws them.", path=True
    )
    patches: Whole = patches_setting(35, least=2, most=20_000)
    mean_size: float = mean_size_setting(10_000.0)
    size_spread: float = setting(
        0.15,
        "Size spread",
        "Standard deviation of the sizes over their mean. Sizes stay within two of them.",
        nudge=0.05,
        ge=0,
        lt=0.5,
    )
    spacing: float = setting(
        2.9, "Spacing", "The map's side is spacing·√patches.", nudge=0.1, gt=0, le=1e6
    )
    min_distance: float = setting(
        2.0, "Least distance", "No two cities are closer than this.", nudge=0.1, gt=0, le=1e6
    )
    road_scale: float = setting(
        5000.0,
        "Road scale",
        "Two cities get a road where their summed size over their distance reaches this.",
        unit="people per unit of distance",
        nudge="ladder",
        gt=0,
        le=1e15,
    )
    travel: Travel = travel_setting("gravity")
    seed: Whole = seed_setting()

    def unused(self) -> set[str]:
        drawn = {"patches", "mean_size", "size_spread", "spacing", "min_distance", "seed"}
        return drawn if self.path else set()
