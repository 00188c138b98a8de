"""A document as one page of HTML, which has no script and refers to nothing outside it."""

import html
import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from epitui.report.document import Block, Code, Heading, Items, Picture, Table, Text
from epitui.text import printable

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_ARROW = re.compile(r"(──|══)(.*?)\1▶")


def html_text(blocks: Sequence[Block]) -> str:
    """The first block is the title."""
    numbers = itertools.count(1)
    title, lead, *body = (_block(block, numbers) for block in blocks)
    headings = (each.text for each in blocks if isinstance(each, Heading) and each.level == 2)
    links = " ".join(f'<a href="#{_anchor(text)}">{_text(text)}</a>' for text in headings)
    style = Path(__file__).with_name("report.css").read_text(encoding="utf-8")
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>{_text(str(blocks[0][0]))}</title>\n<style>\n{style}</style>\n</head>\n<body>",
        f"<header>{title}{lead}<nav>{links}</nav></header>",
        *body,
        "</body>\n</html>\n",
    ]
    return "\n".join(lines)


def _text(text: str) -> str:
    return html.escape(printable(text))


def _each(tag: str, texts: Sequence[str]) -> str:
    return "".join(f"<{tag}>{_text(text)}</{tag}>" for text in texts)


def _anchor(heading: str) -> str:
    return re.sub(r"\W+", "-", heading.lower())


def _block(block: Block, figure_numbers: Iterator[int]) -> str:
    match block:
        case Heading(text, 2):
            return f'<h2 id="{_anchor(text)}">{_text(text)}</h2>'
        case Heading(text, level):
            return _each(f"h{level}", [text])
        case Text(text):
            return _each("p", [text])
        case Items(texts, kind):
            tag = "ol" if kind == "references" else "ul"
            return f'<{tag} class="{kind}">{_each("li", texts)}</{tag}>'
        case Code(lines, "diagram"):
            return f'<div class="diagram">{"".join(map(_chain, lines))}</div>'
        case Code(lines, "equations"):
            return f'<div class="equations">{_each("div", lines)}</div>'
        case Code(lines):
            return "<pre>" + "\n".join(map(_text, lines)) + "</pre>"
        case Table():
            return _table(block)
        case Picture(svg, caption, is_small):
            return (
                f'<figure class="{"small" if is_small else "large"}">'
                f'<div role="img" aria-label="{_text(caption)}">{svg}</div><figcaption>'
                f"<b>Figure {next(figure_numbers)}.</b> {_text(caption)}</figcaption></figure>"
            )


def _chain(line: str) -> str:
    """A line of a flow diagram as boxes and arrows. An arrow wraps together with its target."""

    def box(name: str) -> str:
        return _each("b", [name.strip()]) if name.strip() else ""

    first, *rest = _ARROW.split(line)
    steps = (
        f'<span><i class="{"flow" if shaft == "══" else "rate"}">{_text(rate)}</i>{box(to)}</span>'
        for shaft, rate, to in zip(rest[::3], rest[1::3], rest[2::3], strict=True)
    )
    return f"<div>{box(first)}{''.join(steps)}</div>"


def _table(table: Table) -> str:
    head = f"<thead><tr>{_each('th', table.header)}</tr></thead>" if table.header else ""
    rows = (f"<tr>{_each('th', row[:1])}{_each('td', row[1:])}</tr>\n" for row in table.rows)
    caption = f'<p class="caption">{_text(table.caption)}</p>' if table.caption else ""
    return (
        f'<div class="{"numbers" if table.has_numbers else "words"}"><table>{head}\n'
        f"<tbody>{''.join(rows)}</tbody></table></div>{caption}"
    )
