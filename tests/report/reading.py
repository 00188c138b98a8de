"""A report, as a browser or a Markdown viewer reads it."""

import json
from html.parser import HTMLParser

from markdown_it import MarkdownIt

SIR = {"model": "sir", "method": "ode", "population": {"kind": "single", "size": 1000}}


class Page(HTMLParser):
    """`elements` has each one's tag and text."""

    def __init__(self, path):
        super().__init__()
        self.elements = []
        self.rows = []
        self.everything = []  # the tags and their attributes, within the figures too
        self._open = []
        text = path.read_text(encoding="utf-8")
        if path.suffix == ".md":
            text = MarkdownIt("commonmark").enable(["table", "strikethrough"]).render(text)
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.everything.append((tag, dict(attributes)))
        if tag not in ("meta", "img"):
            self._open.append([tag, ""])
        if tag == "tr":
            self.rows.append([])

    def handle_data(self, data):
        for element in self._open:
            element[1] += data

    def handle_endtag(self, tag):
        if tag not in ("meta", "img"):
            opened, text = self._open.pop()
            assert opened == tag
            self.elements.append((tag, text))
            if tag in ("td", "th"):
                self.rows[-1].append(text)

    def texts(self, *tags):
        return [text for tag, text in self.elements if tag in tags]

    def row(self, title):
        return next(row[1:] for row in self.rows if row[0] == title)

    @property
    def methods(self):
        return " ".join(text for text in self.texts("p") if "The computations used" in text)

    @property
    def config(self):
        return json.loads(next(text for text in self.texts("pre") if text.startswith("{")))

    @property
    def references(self):
        return self.texts("ol")[0]
