"""Tells a network file's format by its content, and hands it to its reader."""

import re

from epitui.config.population_files import NetworkFile
from epitui.errors import InputError
from epitui.populations.readers import names
from epitui.populations.readers.columns import find_header
from epitui.populations.readers.edge_list import KONECT_HEADER, read_edge_list
from epitui.populations.readers.gml import parse_gml
from epitui.populations.readers.graphml import parse_graphml
from epitui.populations.readers.links import Listing
from epitui.populations.readers.matrix import Layout, find_layout, read_matrix
from epitui.populations.readers.matrix_market import read_matrix_market
from epitui.populations.readers.nodes import list_elements
from epitui.populations.readers.pajek import read_pajek
from epitui.populations.readers.source import Source
from epitui.populations.readers.table import Table, split_table

_SIGNATURES = {
    "matrix-market": r"^[ \t]*%%?matrixmarket",
    "graphml": r"\A\s*<(?s:.*?)(?<=[<:])graphml\b",
    "pajek": r"^[ \t]*\*vertices\b",
    "gml": r"""(?:^|")[ \t]*graph\s*\[""",
}
_FOREIGN = {
    "XML or HTML, but not GraphML": r"\s*<(\?xml|!doctype|html|gexf)",
    "JSON": r"""\s*(\{\s*"|\[\s*[\[{])""",
    "Graphviz DOT": r"\s*(strict\s+)?(di)?graph\b[^\n,;]{0,99}\{",
    "a Git LFS pointer, not the data": r"version https://git-lfs",
}
_HEAD = 2**18


class NotANetworkError(InputError):
    """The file is a table of sizes or cities."""


def read_listing(source: Source, settings: NetworkFile) -> Listing:
    format = _marked_format(source) if settings.format == "auto" else settings.format
    if format == "matrix-market":
        listing = read_matrix_market(source)
    elif format == "pajek":
        listing = read_pajek(source)
    elif format == "graphml":
        listing = list_elements(source, "GraphML", parse_graphml(source), settings)
    elif format == "gml":
        listing = list_elements(source, "GML", parse_gml(source), settings)
    else:
        listing = _read_table(split_table(source), settings)
    if settings.weight_column == "none":
        listing.weights = None
    return listing


def _marked_format(source: Source) -> str | None:
    head = source.text[:_HEAD]
    for format, signature in _SIGNATURES.items():
        if re.search(signature, head, re.IGNORECASE | re.MULTILINE):
            return format
    for kind, signature in _FOREIGN.items():
        if re.match(signature, head, re.IGNORECASE):
            raise source.error(f"is {kind}. Get the network as an edge list, GraphML or GML.")
    return None


def _read_table(table: Table, settings: NetworkFile) -> Listing:
    if settings.format == "matrix":
        return _read_matrix(table, find_layout(table), settings)
    if settings.format == "edges" or settings.source_column or settings.target_column:
        return read_edge_list(table, settings)
    layout = find_layout(table)
    if layout and layout.column_labels and layout.row_labels:
        return _read_matrix(table, layout, settings)
    if find_header(table, names.names_ends) is not None or any(
        KONECT_HEADER.match(comment) or names.names_ends(comment.split())
        for comment in table.comments
        if table.width <= 4 and len(comment.split()) <= 5
    ):
        return read_edge_list(table, settings)
    if settings.header != "no" and _lists_places(table):
        raise NotANetworkError(
            str(table.source.path),
            "looks like a table of sizes or cities, not a network. Give it as sizes_path, or "
            "with the kind 'cities'. If it does list links, set format to 'edges'.",
        )
    if layout and _is_matrix(table, layout):
        return _read_matrix(table, layout, settings)
    return read_edge_list(table, settings)


def _lists_places(table: Table) -> bool:
    header = find_header(table, names.names_places)
    if header is None:
        return False
    # 'city1,city2,people' lists links: its first two columns hold the same names.
    sizes = names.named(table.rows[header], names.SIZE)
    if not sizes:
        return len(table.rows[header]) > 2
    pairs = [row for row in table.rows[header + 1 :] if len(row) > 1]
    shared = {row[0] for row in pairs if row[0] != row[1]} & {row[1] for row in pairs}
    return len(table.rows[header]) != 3 or sizes != [2] or not shared


def _read_matrix(table: Table, layout: Layout | None, settings: NetworkFile) -> Listing:
    listing = read_matrix(table, layout)
    if listing.directed is False and settings.directed == "auto" and len(listing.sources):
        table.source.note(
            "only one triangle is filled, so links run both ways. If not, set directed to 'yes'."
        )
    return listing


def _is_matrix(table: Table, layout: Layout) -> bool:
    """A few rows of numbers may be a small matrix or a short edge list."""
    rows = table.rows[layout.title_rows + layout.column_labels :]
    values = [row[layout.row_labels :] for row in rows]
    diagonal = [row[patch] for patch, row in enumerate(values) if patch < len(row)]
    if len(rows) > 3 or not "".join(diagonal).strip("0.,"):
        return True
    if layout.row_labels:
        return len(rows) == 3
    ends = [cell for row in rows for cell in row[:2]]
    if not all(map(str.isdecimal, ends)):
        return True
    if layout.column_labels and table.rows[layout.title_rows][0].isdecimal():
        return False
    shape = f"{len(rows)} × {len(rows)}"
    if len(set(ends)) > 4 or any(len(set(row[:2])) < 2 for row in rows):
        raise table.source.error(
            f"is ambiguous: its numbers may be a {shape} matrix or {len(rows)} links. "
            "Set format to 'matrix' or 'edges'."
        )
    table.source.note(f"read as links. If it is a {shape} matrix, set format to 'matrix'.")
    return False
