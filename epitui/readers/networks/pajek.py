"""Pajek is parsed here, as networkx takes an empty *Arcs for direction and stops at comments."""

from dataclasses import dataclass, field

import numpy as np

from epitui import limits
from epitui.readers.networks.links import Listing
from epitui.readers.networks.matrix_links import settle_direction
from epitui.readers.networks.nodes import unique_labels
from epitui.readers.tables.delimited import split_spaced
from epitui.readers.tables.numbers import is_number, read_numbers
from epitui.readers.tables.source import Row, Source, quoted

_LINK_SECTIONS = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")
_OTHER_DATA = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")


@dataclass
class _Pajek:
    source: Source
    patches: int = 0
    vertices: dict[int, tuple[Row, int]] = field(default_factory=dict)
    starts: list[int] = field(default_factory=list)
    ends: list[int] = field(default_factory=list)
    weights: list[str] = field(default_factory=list)
    two_way: list[bool] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    matrix_rows: int = 0

    def patch(self, cell: str, line: int) -> int:
        if cell.isdecimal() and len(cell) < 19 and 1 <= (number := int(cell)) <= self.patches:
            return number - 1
        raise self.source.error(
            f"{quoted(cell)} is no vertex. Use a number from 1 to {self.patches:,}.", line
        )

    def begin_vertices(self, row: Row, line: int) -> None:
        if self.patches:
            raise self.source.error("a second network starts here. Keep one in a file.", line)
        if len(row) < 2 or not row[1].isdecimal() or len(row[1]) > 18 or not int(row[1]):
            raise self.source.error("*Vertices needs their number, as in '*Vertices 5'.", line)
        self.patches = int(row[1])
        self.source.check_limit(self.patches, limits.PATCHES, "patches", line)

    def add(self, start: int, end: int, weight: str, two_way: bool, line: int) -> None:
        self.starts.append(start)
        self.ends.append(end)
        self.weights.append(weight)
        self.two_way.append(two_way)
        self.lines.append(line)

    def read_row(self, section: str, row: Row, line: int) -> None:
        if section == "*matrix":
            if len(row) != self.patches or self.matrix_rows == self.patches:
                raise self.source.error(
                    f"the matrix must be {self.patches:,} × {self.patches:,}. Correct it.", line
                )
            for end, cell in enumerate(row):
                if cell.strip("0.,"):
                    self.add(self.matrix_rows, end, cell, False, line)
            self.matrix_rows += 1
            return
        start = self.patch(row[0], line)
        two_way = section.startswith("*edges")
        if section == "*vertices":
            if start in self.vertices:
                raise self.source.error(f"vertex {row[0]} repeats. Remove one.", line)
            self.vertices[start] = (row[1:], line)
        elif section.endswith("list"):
            for cell in row[1:]:
                self.add(start, self.patch(cell, line), "", two_way, line)
        elif len(row) < 2:
            raise self.source.error("a link needs two vertices. Complete it.", line)
        else:
            # Drawing options such as 'c Blue' may stand where the weight would.
            has_weight = (len(row) > 3 and not row[2].isalpha()) or len(row) == 3
            self.add(start, self.patch(row[1], line), row[2] if has_weight else "", two_way, line)


def read_pajek(source: Source) -> Listing:
    pajek = _Pajek(source)
    section = ""
    texts = source.text_lines()
    source.line_log.use(range(1, len(texts) + 1))
    for line, text in enumerate(texts, 1):
        if text.lstrip()[:1] in ("", "%", "#") or not (row := split_spaced(text)):
            source.line_log.skip([line], "comment" if text.strip() else "blank")
            continue
        if not row[0].startswith("*"):
            if section and section != "*network":
                pajek.read_row(section, row, line)
            else:
                source.line_log.skip([line], "title")
            continue
        section = row[0].lower()
        if section in _OTHER_DATA:
            source.line_log.skip(range(line, len(texts) + 1), f"{row[0]} and what follows")
            break
        if section == "*vertices":
            pajek.begin_vertices(row, line)
        elif section != "*network" and not (section in _LINK_SECTIONS and pajek.patches):
            raise source.error(
                f"{quoted(row[0])} is out of place. Use *Vertices, then *Edges, *Arcs, "
                "*Edgeslist, *Arcslist or *Matrix.",
                line,
            )
    if not pajek.patches:
        raise source.error("has no *Vertices line, so it is no Pajek file. Set format to 'auto'.")
    if 0 < pajek.matrix_rows < pajek.patches:
        raise source.error(f"the matrix has fewer than {pajek.patches:,} rows. Is the file whole?")
    return _listing(pajek)


def _listing(pajek: _Pajek) -> Listing:
    source = pajek.source
    numbers = [str(patch + 1) for patch in range(pajek.patches)]
    vertices = [pajek.vertices.get(patch, ((), 0)) for patch in range(pajek.patches)]
    listing = Listing(
        "Pajek",
        unique_labels(source, [row[0] if row else "" for row, _ in vertices], numbers),
        np.array(pajek.starts, np.int64),
        np.array(pajek.ends, np.int64),
        np.array(pajek.lines, np.int64),
        weight_name="the links' values",
        aliases=numbers,
    )
    if any(pajek.weights):
        cells = [cell or "1" for cell in pajek.weights]
        mark = None if "," in "".join(cells) or source.options.decimal != "auto" else "point"
        listing.weights = read_numbers(source, cells, pajek.lines, "weight", mark)
    if all(len(row) >= 3 and is_number(row[1]) and is_number(row[2]) for row, _ in vertices):
        cells = [cell.replace(",", ".") for row, _ in vertices for cell in row[1:3]]
        lines = [line for _, line in vertices for _ in "xy"]
        positions = read_numbers(source, cells, lines, "position", "point").reshape(-1, 2)
        # Writers fill in zeros where there is no layout. Pajek's y points down the page.
        if np.ptp(positions, axis=0).any():
            listing.positions = np.column_stack([positions[:, 0], 1 - positions[:, 1]])
    if not pajek.matrix_rows or any(pajek.two_way):
        listing.mirror(np.array(pajek.two_way, bool))
        return listing
    settle_direction(listing, np.arange(pajek.patches))
    return listing
