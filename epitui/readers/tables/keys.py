"""A label may be made of several columns, and codes may differ only in their leading zeros."""

import itertools
from collections.abc import Iterable, Iterator, Sequence

Parts = Sequence[Sequence[str]]  # the cells of each column of a key
Widths = tuple[int, ...]  # the digits of each part; 0 for a part that is text
_MOST_LOST_ZEROS = 3
_MOST_TRIED = 64


def unpadded(label: str) -> str:
    return (label.lstrip("0") or "0") if label.isdecimal() else label


def key_widths(*keys: Parts) -> Widths:
    """As narrow as the file writes each part, and wide enough for all its codes."""
    widths = []
    for columns in zip(*keys, strict=True):
        values = [set(cells) for cells in columns]
        if all(cell.isdecimal() for each in values for cell in each):
            written = min(max(map(len, each)) for each in values)
            widths.append(max(written, *(len(unpadded(cell)) for each in values for cell in each)))
        else:
            widths.append(0)
    return tuple(widths)


def spelt(parts: Parts, widths: Widths) -> list[str]:
    """State 1 and county 3 are 01003; parts that are text are joined by commas."""
    rows = list(zip(*parts, strict=True))
    spellings = {row: _spelling(row, widths) for row in set(rows)}
    return [spellings[row] for row in rows]


def _spelling(row: Sequence[str], widths: Widths) -> str:
    cells = [
        unpadded(cell).zfill(width) if width and cell.isdecimal() else cell
        for cell, width in zip(row, widths, strict=True)
    ]
    # Only parts of fixed widths can run together without two keys becoming one.
    is_code = all(widths) and tuple(map(len, cells)) == widths
    return ("" if is_code else ", ").join(cells)


def possible_widths(parts: Parts) -> Iterator[Widths]:
    """Those with which another file may have written these parts as one code."""
    first, *others = key_widths(parts)
    ranges = [range(width, width + _MOST_LOST_ZEROS + 1) if width else [0] for width in others]
    return itertools.islice(itertools.product([first], *ranges), _MOST_TRIED)


def widest_spellings(labels: Iterable[str]) -> dict[str, str]:
    """For each label, the spelling of the same code with the most zeros."""
    ordered = sorted(labels, key=len)
    widest = {unpadded(label): label for label in ordered}
    return {label: widest[unpadded(label)] for label in ordered}
