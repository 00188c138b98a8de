"""A networkx graph is saved as files, so that a run from Python can be repeated from its config."""

import csv
import io
import math
import unicodedata
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from epitui.errors import InputError
from epitui.files import make_folder, write_text
from epitui.readers.tables import names
from epitui.readers.tables.source import quoted
from epitui.text import printable

if TYPE_CHECKING:
    from networkx import Graph

_SIZE_ATTRIBUTES = ("population", "size")


def write_graph(graph: "Graph", folder: Path) -> dict[str, str]:
    """Write `graph` into `folder`, and return the `population` keys that read it back.

    Edges may have a `weight`. Nodes may have a `population` or `size`, and a position: `lon` and
    `lat`, `x` and `y`, or a pair called `pos` or `position`. A node's label is its `str`.
    """
    import networkx as nx

    if not isinstance(graph, nx.Graph):
        raise InputError("network", f"is a {type(graph).__name__}. Give a networkx graph.")
    if all(start == end for start, end in graph.edges()):
        raise InputError("network", "has no links between different nodes. Add some.")
    labels = _labels(graph)
    plain = nx.MultiDiGraph() if graph.is_directed() else nx.MultiGraph()
    plain.add_nodes_from(
        (labels[node], _position(labels[node], data)) for node, data in graph.nodes(data=True)
    )
    for start, end, weight in graph.edges(data="weight"):
        owner = f"the edge from {quoted(labels[start])} to {quoted(labels[end])}"
        data = {} if weight is None else {"weight": _number(weight, "weight", owner, least=0)}
        plain.add_edge(labels[start], labels[end], **data)
    sizes = _size_table(graph, labels)

    folder = Path(folder).absolute()
    make_folder(folder)
    write_text(folder / "network.gml", "\n".join(nx.generate_gml(plain)) + "\n")
    keys = {"kind": "file", "path": str(folder / "network.gml"), "format": "gml"}
    if sizes:
        write_text(folder / "sizes.csv", sizes)
        keys |= {"sizes": "table", "sizes_path": str(folder / "sizes.csv")}
        keys |= {"sizes_delimiter": "comma", "sizes_decimal": "point"}
    return keys


def _labels(graph: "Graph") -> dict[Hashable, str]:
    """Labels as the readers would clean them. The nodes 1 and '1' must stay apart."""
    texts = [unicodedata.normalize("NFC", str(node)).replace("\ufeff", "") for node in graph]
    texts = [printable(text).strip() for text in texts]
    numbers = [str(number + 1) for number in range(len(texts))]
    while len(set(texts) - {""}) < len(texts):
        texts = names.made_unique(texts, numbers, "{} ({})")
    return dict(zip(graph, texts, strict=True))


def _number(value: Any, name: str, owner: str, least: float = -math.inf) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not (math.isfinite(number) and number >= least):
        wanted = "a finite number" + (", 0 or more" if least == 0 else "")
        raise InputError("network", f"{owner} has the {name} {quoted(str(value))}. Give {wanted}.")
    return number


def _position(label: str, data: Mapping[str, Any]) -> dict[str, float]:
    owner = f"the node {quoted(label)}"
    east = next((data[name] for name in names.LONGITUDE if name in data), None)
    north = next((data[name] for name in names.LATITUDE if name in data), None)
    if east is not None and north is not None:
        position = {"lon": east, "lat": north}
    elif "x" in data and "y" in data:
        position = {"x": data["x"], "y": data["y"]}
    elif (pair := data.get("pos", data.get("position"))) is not None:
        if isinstance(pair, str) or not hasattr(pair, "__len__") or len(pair) < 2:
            raise InputError(
                "network", f"{owner} has the position {quoted(str(pair))}. Give (x, y)."
            )
        position = dict(zip("xy", pair, strict=False))
    else:
        position = {}
    return {axis: _number(value, axis, owner) for axis, value in position.items()}


def _size_table(graph: "Graph", labels: dict[Hashable, str]) -> str:
    present = [n for n in _SIZE_ATTRIBUTES if any(n in data for data in graph.nodes.values())]
    if not present:
        return ""
    text = io.StringIO()
    # Quoted, so that a label such as '#1' is no comment.
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(["label", "population"])
    for node, size in graph.nodes(data=present[0]):
        owner = f"the node {quoted(labels[node])}"
        if size is None:
            raise InputError("network", f"{owner} has no '{present[0]}'. Give every node one.")
        writer.writerow([labels[node], _number(size, present[0], owner, least=0)])
    return text.getvalue()
