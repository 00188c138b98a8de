"""GraphML and GML both declare nodes and edges, each with attributes."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from epitui.config.population_files import NetworkFile
from epitui.errors import suggest
from epitui.readers.networks.links import Listing
from epitui.readers.tables import names
from epitui.readers.tables.numbers import is_number, mostly_numbers, read_numbers
from epitui.readers.tables.source import Source, counted, quoted, some

Attributes = dict[str, str]
_STRUCTURE = ("source", "target", "directed", "id", "key", "label")


@dataclass
class Elements:
    """Nodes have an 'id'; edges have a 'source', a 'target' and perhaps 'directed'."""

    nodes: list[Attributes] = field(default_factory=list)
    node_lines: list[int] = field(default_factory=list)
    edges: list[Attributes] = field(default_factory=list)
    edge_lines: list[int] = field(default_factory=list)
    directed: bool | None = None


def unique_labels(source: Source, labels: Sequence[str], ids: Sequence[str]) -> list[str]:
    filled = [label or node for label, node in zip(labels, ids, strict=True)]
    unique = names.made_unique(filled, ids, "{} ({})")
    if len(set(unique)) < len(unique):
        source.note("labels repeat, so the patches are named by their ids.")
        return list(ids)
    if renamed := [new for new, old in zip(unique, filled, strict=True) if new != old]:
        source.note(f"repeated labels have their ids added, as in {quoted(renamed[0])}.")
    return unique


def list_elements(source: Source, format: str, graph: Elements, settings: NetworkFile) -> Listing:
    index: dict[str, int] = {}
    for node, line in zip(graph.nodes, graph.node_lines, strict=True):
        if not node.get("id"):
            raise source.error("this node has no id. Give it one.", line)
        if node["id"] in index:
            raise source.error(f"the node id {quoted(node['id'])} repeats. Change one.", line)
        index[node["id"]] = len(index)
    ends = []
    for end in ("source", "target"):
        patches = np.array([index.get(edge.get(end, ""), -1) for edge in graph.edges], np.int64)
        for row in np.flatnonzero(patches < 0)[:1]:
            raise source.error(
                f"the edge's {end} {quoted(graph.edges[row].get(end, ''))} is no declared node. "
                "Declare it, or correct the edge.",
                graph.edge_lines[row],
            )
        ends.append(patches)
    ids = list(index)
    titles = [(node.get("label") or node.get("name", "")).strip() for node in graph.nodes]
    # A GraphML id is the patch's name, unless a program merely counted the nodes.
    counted_ids = {node.removeprefix("n") for node in ids} <= set(map(str, range(len(ids) + 1)))
    if format == "GML" or counted_ids:
        labels = unique_labels(source, titles, ids)
        aliases = ids
    else:
        labels = ids
        aliases = titles
    lines = np.array(graph.edge_lines, np.int64)
    listing = Listing(format, labels, ends[0], ends[1], lines, aliases=aliases)
    if isinstance(settings.weight_column, list):
        raise source.error(
            f"is {format}, whose weights are one attribute. Name one in weight_column."
        )
    _read_weights(source, graph, listing, settings.weight_column)
    _read_positions(source, graph, listing)
    listing.directed = graph.directed
    if any("directed" in edge for edge in graph.edges):
        default = "true" if graph.directed else "false"
        stated = [edge.get("directed", default).lower() for edge in graph.edges]
        listing.mirror(np.array([value not in ("true", "1") for value in stated]))
    return listing


def _read_weights(source: Source, graph: Elements, listing: Listing, choice: str | None) -> None:
    if choice == "none":
        return
    present = sorted({name for edge in graph.edges for name in edge}.difference(_STRUCTURE))
    if choice:
        if (name := choice.casefold()) not in present:
            remedy = suggest(choice, present) if present else "They have none: unset it."
            raise source.error(f"no edge has the weight_column {quoted(choice)}. {remedy}")
    else:
        numeric = [n for n in present if mostly_numbers([e.get(n, "") for e in graph.edges[:200]])]
        known = [present[c] for c in names.exactly_named(present, names.WEIGHT)]
        known = [name for name in known if name in numeric or name == "weight"]
        if not known:
            if numeric:
                source.note(
                    f"{quoted(numeric[0])} is not read. If it holds weights, set weight_column."
                )
            return
        name = known[0]
        if len(known) > 1 and name != "weight":
            samples = {name: some([e.get(name, "") for e in graph.edges[:200]]) for name in known}
            listed = " or ".join(f"{quoted(name)} ({sample})" for name, sample in samples.items())
            raise source.question(
                f"is ambiguous: {listed} could hold the weights. Set weight_column.",
                [source.choice(quoted(n), {"weight_column": n}, samples[n]) for n in known],
            )
    cells = [edge.get(name, "1") for edge in graph.edges]
    if missing := sum(name not in edge for edge in graph.edges):
        source.note(f"{counted(missing, 'link')} without {quoted(name)} given the weight 1.")
    for cell, line in zip(cells, graph.edge_lines, strict=True):
        if "," in cell:
            raise source.error(f"the weight {quoted(cell)} has a comma. Write 1234.5.", line)
    listing.weights = read_numbers(source, cells, graph.edge_lines, "weight", "point")
    listing.weight_name = quoted(name)


def _read_positions(source: Source, graph: Elements, listing: Listing) -> None:
    pairs = [(east, north) for east in names.LONGITUDE for north in names.LATITUDE]
    for pair in (*pairs, ("x", "y")):
        if not any(pair[0] in node and pair[1] in node for node in graph.nodes):
            continue
        cells = [node.get(axis, "") for node in graph.nodes for axis in pair]
        if not all(map(is_number, cells)):
            source.note("some nodes have no position, so no positions are read.")
            continue
        lines = [line for line in graph.node_lines for _ in pair]
        positions = read_numbers(source, cells, lines, "position", "point").reshape(-1, 2)
        if pair in pairs:
            check_degrees(source, positions, graph.node_lines)
        listing.positions = positions
        listing.geographic = pair in pairs
        return


def check_degrees(source: Source, positions: np.ndarray, lines: Sequence[int]) -> None:
    for row in np.flatnonzero((np.abs(positions) > (360, 90)).any(axis=1))[:1]:
        raise source.error(
            f"longitude {positions[row, 0]:g}, latitude {positions[row, 1]:g} is not on Earth. "
            "Give degrees, and check that the two are not swapped.",
            lines[row],
        )
