"""GML is parsed here, as networkx refuses the repeated edges, labels and accents of real files."""

import html
import re
import sys

from epitui.readers.networks.nodes import Attributes, Elements
from epitui.readers.tables.source import Source, quoted

# Blank space and comments, then a closing bracket, a key with its value, or a mistake.
_ITEM = re.compile(
    r"""(?:\s++|\#[^\n]*+)*+
    (?: (\]) | ([A-Za-z_][\w.]*+) \s*+ (\[ | "[^"]*+" | [^\s\[\]"]++) | (\S+) | \Z )""",
    re.VERBOSE,
)
_ENTITY = re.compile(r"&(?:#([0-9]{1,7})|#x[0-9a-fA-F]{1,6}|\w+);")


def parse_gml(source: Source) -> Elements:
    text = source.text
    graph = Elements()
    blocks: list[str] = []
    element: Attributes = {}
    graphs = 0
    line = 1
    counted_to = 0
    for item in _ITEM.finditer(text):
        closing, key, value, mistake = item.groups()
        if value == "[":
            blocks.append(key := key.lower())
            line += text.count("\n", counted_to, item.start(2))
            counted_to = item.start(2)
            if len(blocks) == 2:
                element = {}
                if key == "edge":
                    graph.edges.append(element)
                    graph.edge_lines.append(line)
                elif key == "node":
                    graph.nodes.append(element)
                    graph.node_lines.append(line)
            elif key in ("node", "edge") and blocks[-2:-1] in (["node"], ["edge"]):
                raise source.error(f"a ']' is missing before this {key}. Add it.", line)
            elif blocks == ["graph"] and (graphs := graphs + 1) > 1:
                raise source.error("a second graph starts here. Keep one in a file.", line)
        elif key:
            if value[0] == '"':
                value = _ENTITY.sub(_character, value[1:-1]).strip()
            key = sys.intern(key.lower())
            if len(blocks) == 2:
                element[key] = value
            elif blocks[1:] == ["node", "graphics"] and key in ("x", "y"):
                element.setdefault(key, value)
            elif blocks == ["graph"] and key == "directed":
                graph.directed = value.lower() in ("1", "true")
        elif closing and blocks:
            blocks.pop()
        elif closing or mistake:
            raise source.error(
                f"{quoted(closing or mistake)} is out of place in GML. Check the brackets and "
                "quotes before it.",
                text.count("\n", 0, item.end()) + 1,
            )
    if blocks:
        raise source.error("ends before its last ']'. Is the file whole?", text.count("\n") + 1)
    graph.directed = bool(graph.directed)
    return graph


def _character(entity: re.Match[str]) -> str:
    if entity[1] and int(entity[1]) < 128:  # html.unescape would drop control characters
        return chr(int(entity[1]))
    return html.unescape(entity[0])
