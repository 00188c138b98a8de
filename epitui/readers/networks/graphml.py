"""GraphML is streamed here, as networkx knows no line numbers and refuses mixed directions."""

from xml.parsers import expat

from epitui.readers.networks.nodes import Attributes, Elements
from epitui.readers.tables.source import Source

_STRUCTURE = ("id", "source", "target", "directed")


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.graph = Elements()
        self.graphs = 0
        self.key_names: dict[str, str] = {}
        self.defaults: dict[str, Attributes] = {"node": {}, "edge": {}}
        self.key: Attributes = {}
        self.element: Attributes = {}
        self.data_name = ""
        self.text: list[str] = []
        self.parser = expat.ParserCreate("utf-8")
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self.start
        self.parser.EndElementHandler = self.end
        self.parser.CharacterDataHandler = self.text.append
        self.parser.EntityDeclHandler = self.refuse_entity
        # XML allows nothing before its declaration, but editors leave blank lines there.
        self.document = source.text.lstrip()
        self.blank_lines = source.text.count("\n", 0, len(source.text) - len(self.document))

    @property
    def line(self) -> int:
        return self.parser.CurrentLineNumber + self.blank_lines

    def refuse_entity(self, *declaration: object) -> None:
        raise self.source.error("declares an XML entity. Write its text out instead.", self.line)

    def start(self, tag: str, attributes: Attributes) -> None:
        self.text.clear()
        tag = tag.rpartition(":")[2]
        if tag == "data":
            key = attributes.get("key", "")
            self.data_name = self.key_names.get(key, key.casefold())
        elif tag == "edge":
            self.element = self.defaults["edge"] | attributes
            self.graph.edges.append(self.element)
            self.graph.edge_lines.append(self.line)
        elif tag == "node":
            self.element = self.defaults["node"] | attributes
            self.graph.nodes.append(self.element)
            self.graph.node_lines.append(self.line)
        elif tag == "key":
            self.key = attributes
            key = attributes.get("id", "")
            self.key_names[key] = attributes.get("attr.name", key).casefold()
        elif tag == "Geometry":  # yEd's
            self.element.update({axis: attributes[axis] for axis in "xy" if axis in attributes})
        elif tag == "hyperedge" or (tag == "graph" and self.graphs):
            raise self.source.error(
                "holds a hyperedge, or a second or nested graph. Export one plain graph.", self.line
            )
        elif tag == "graph":
            self.graphs += 1
            if "edgedefault" in attributes:
                self.graph.directed = attributes["edgedefault"].strip().lower() == "directed"

    def end(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "data":
            if self.data_name not in _STRUCTURE and (text := "".join(self.text).strip()):
                self.element[self.data_name] = text
        elif tag in ("edge", "node"):
            self.element = {}
        elif tag == "NodeLabel":  # yEd's
            self.element.setdefault("label", "".join(self.text).strip())
        elif tag == "default" and (name := self.key_names.get(self.key.get("id", ""))):
            for kind, defaults in self.defaults.items():
                if self.key.get("for", "all") in (kind, "all") and name not in _STRUCTURE:
                    defaults[name] = "".join(self.text).strip()
        self.text.clear()


def parse_graphml(source: Source) -> Elements:
    reader = _Reader(source)
    try:
        reader.parser.Parse(reader.document.encode(errors="replace"), True)
    except expat.ExpatError as error:
        raise source.error(
            f"is not well-formed XML ({expat.ErrorString(error.code)}). Export it again.",
            error.lineno + reader.blank_lines,
        ) from None
    return reader.graph
