"""The last touches to an image: subscripts in its symbols, and one style for all its ticks."""

import math
import re
from collections.abc import Collection, Mapping, Sequence

import numpy as np
from matplotlib.axis import Axis as Side
from matplotlib.figure import Figure as Sheet
from matplotlib.font_manager import findfont, get_font
from matplotlib.text import Text
from matplotlib.ticker import (
    FixedFormatter,
    FixedLocator,
    LogFormatter,
    NullFormatter,
    ScalarFormatter,
)

from epitui.charts.scales import Scale
from epitui.charts.surface_cells import Cells

# Only our own symbols: a user's a_b is a name.
_SYMBOL = r"(?<![\w\\])(R0|R_eff|[Pμσ]_[IR])(?!\w)"
# Among names, they are ours where they are given a value, as in "R0 2.5".
_SETTING = rf"{_SYMBOL}(?:(?<=R_eff)|(?= (?:=|-?\d|swept|estimated)))"
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_PLAIN = 1e-4, 1e7  # the sizes that are written out
_MOST_TICKS = 8


def set_subscripts(sheet: Sheet, typed: Collection[str]) -> None:
    """The title stays as it is, and so do the labels that the user `typed`."""
    names = [text for legend in sheet.legends for text in legend.get_texts()]
    names += [text for axes in sheet.axes for text in axes.texts]
    labels = [text for text in sheet.texts if text.get_text() != sheet.get_suptitle()]
    labels += [legend.get_title() for legend in sheet.legends]
    for axes in sheet.axes:
        labels += [axes.xaxis.label, axes.yaxis.label]
        (labels if axes.images else names).append(axes.title)  # a lattice's, or a scenario's
    for texts, pattern in ((names, _SETTING), (labels, _SYMBOL)):
        for text in texts:
            unwrapped = "".join(text.get_text().split())
            if not any(
                each.strip() and unwrapped.startswith("".join(each.split())) for each in typed
            ):
                _typeset(text, pattern)


def _typeset(text: Text, pattern: str) -> None:
    plain = text.get_text()
    marked, count = re.subn(pattern, _mathtext, plain.replace("$", r"\$"))
    font = get_font(findfont(text.get_fontproperties()))
    # Mathtext has no other font to fall back on, and complains on the screen.
    if count and all(font.get_char_index(ord(each)) for each in plain.replace("\n", "")):
        text.set(text=marked, parse_math=True)


def _mathtext(symbol: re.Match[str]) -> str:
    return rf"$\mathregular{{{symbol[1][0]}_{{{symbol[1][1:].lstrip('_')}}}}}$"


def set_ticks(sheet: Sheet) -> None:
    """Numbers are written out. If one log axis needs powers of ten, all of them have those."""
    sides: list[Side] = [side for axes in sheet.axes for side in (axes.xaxis, axes.yaxis)]
    numeric = ScalarFormatter | LogFormatter  # not names or dates
    swept = {
        side: _swept(side) for side in sides if isinstance(side.get_major_formatter(), numeric)
    }
    _write_ticks(swept)
    sheet.draw_without_rendering()  # only now is it known how long the axes are
    _write_ticks(swept)


def _swept(side: Side) -> list[float] | None:
    """A heatmap's axis comes with a tick at each swept value."""
    locator = side.get_major_locator()
    return sorted(set(locator())) if isinstance(locator, FixedLocator) else None


def _write_ticks(sides: Mapping[Side, list[float] | None]) -> None:
    ticks = {side: _tick_values(side, swept) for side, swept in sides.items()}
    logs = [side for side in ticks if side.get_scale() == "log"]
    has_powers = any(_needs_powers(ticks[side]) for side in logs)
    for side, values in ticks.items():
        decades = [each for each in values if each > 0 and _decimals(math.log10(each)) == 0]
        if has_powers and side in logs and len(decades) > 1:
            values = decades
        labels = tick_labels(values, has_powers and side in logs, side in logs)
        side.set_major_locator(FixedLocator(values))
        side.set_major_formatter(FixedFormatter(labels))
        side.set_minor_formatter(NullFormatter())


def _tick_values(side: Side, swept: list[float] | None) -> list[float]:
    """As many round values as have room, within the swept ones if there are any."""
    ends = sorted(side.get_view_interval()) if swept is None else swept
    is_log = side.get_scale() == "log"
    space = side.get_tick_space()  # for labels of about four letters
    room = min(max(space, 3), _MOST_TICKS)
    if len(ends) < 2 or (swept and Cells(np.array(swept), is_log).are_ticks(room)):
        return ends
    scale = Scale(ends[0], ends[-1], is_log)
    values = ends
    for most in range(_MOST_TICKS, 1, -1):
        if len(fewer := scale.tick_values(most)) < 2:
            break
        values = fewer
        widest = max(map(len, tick_labels(values, False, is_log)))
        is_narrow = len(values) * (widest + 2) <= 5.5 * space or side is side.axes.yaxis
        if most <= room and is_narrow:
            break
    return values


def _needs_powers(values: Sequence[float]) -> bool:
    return any(not _PLAIN[0] * 0.999 <= abs(value) < _PLAIN[1] for value in values if value)


def tick_labels(values: Sequence[float], in_powers: bool, is_log: bool) -> list[str]:
    """Along a linear axis they have the same decimals, or the same power of ten."""
    in_powers = in_powers or _needs_powers(values)
    largest = max(map(abs, values), default=0.0)
    sizes = [abs(value) if is_log else largest for value in values]
    powers = [math.floor(math.log10(size) + 1e-9) if size and in_powers else 0 for size in sizes]
    factors = [value / 10.0**power for value, power in zip(values, powers, strict=True)]
    labels = []
    for factor, power in zip(factors, powers, strict=True):
        decimals = max(map(_decimals, [factor] if is_log else factors))
        label = f"{factor:z,.{decimals}f}".replace("-", "−")
        if in_powers and factor:
            ten = f"10{str(power).translate(_SUPERSCRIPTS)}"
            label = ten if is_log and label == "1" else f"{label}×{ten}"
        labels.append(label if factor else "0")
    return labels


def _decimals(value: float) -> int:
    return next((n for n in range(12) if math.isclose(round(value, n), value, rel_tol=1e-12)), 12)
