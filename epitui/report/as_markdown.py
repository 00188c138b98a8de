"""A document as Markdown with pipe tables, whose figures are files beside it."""

import re
from collections.abc import Callable, Sequence
from urllib.parse import quote

from epitui.report.document import Block, Code, Heading, Items, Picture, Table, Text
from epitui.text import printable

# Markup, and what GitHub or Pandoc would make into a link, an emoji, a formula or a list.
_ACTIVE = re.compile(r"[\\`*_\[\]<>&|#~$^@{}]|:(?=\S)|(?<=[wW]{3})\.|^[-+](?!\d)")
_NUMBERED = re.compile(r"^(\d+)([.)])(?= |$)")


def markdown_text(
    blocks: Sequence[Block], figure_name: Callable[[int], str]
) -> tuple[str, dict[str, str]]:
    """The text, and each figure's SVG by the name of its file."""
    figures: dict[str, str] = {}

    def written(block: Block) -> str:
        match block:
            case Heading(text, level):
                return f"{'#' * level} {_text(text)}"
            case Text(text):
                return _text(text)
            case Items(texts, "references"):
                return "\n".join(f"{n}. {_text(text)}" for n, text in enumerate(texts, 1))
            case Items(texts, kind):
                mark = "> - " if kind == "warnings" else "- "
                return "\n".join(mark + _text(text) for text in texts)
            case Code():
                return _code(block)
            case Table():
                return _table(block)
            case Picture(svg, caption):
                number = len(figures) + 1
                figures[name := figure_name(number)] = svg
                link = quote(name, errors="surrogateescape")
                return f"![Figure {number}]({link})\n\n**Figure {number}.** {_text(caption)}"

    return "\n\n".join(map(written, blocks)) + "\n", figures


def _text(text: str) -> str:
    return _NUMBERED.sub(r"\1\\\2", _ACTIVE.sub(r"\\\g<0>", printable(text).strip()))


def _code(code: Code) -> str:
    text = "\n".join(map(printable, code.lines))
    fence = max(["``", *re.findall("`+", text)], key=len) + "`"
    return f"{fence}{code.kind if code.kind in ('json', 'sh') else 'text'}\n{text}\n{fence}"


def _table(table: Table) -> str:
    header = table.header or ["", ""]
    rules = ["---", *["--:" if table.has_numbers else "---"] * (len(header) - 1)]
    rows = [map(_text, header), rules, *(map(_text, row) for row in table.rows)]
    text = "\n".join(f"| {' | '.join(row)} |" for row in rows)
    return f"{text}\n\n{_text(table.caption)}" if table.caption else text
