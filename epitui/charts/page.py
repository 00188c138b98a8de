"""How an image is laid out for a paper."""

import re

from epitui.errors import InputError
from epitui.settings.section import Section, setting

_SIZE = re.compile(r"\s*(\d*\.?\d+)\s*[x×]\s*(\d*\.?\d+)\s*(cm|mm|in|)\s*", re.ASCII)
_PER_INCH = {"": 2.54, "cm": 2.54, "mm": 25.4, "in": 1.0}
TEXT_SIZE = 100, 32  # columns and lines of a chart as text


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
