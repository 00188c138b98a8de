"""Users' text stays text in terminals and spreadsheets."""

import re

# Control characters, lone surrogates, and the marks that reorder or break lines.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def printable(text: str) -> str:
    """Spell out the characters that a terminal would act on."""
    return _UNPRINTABLE.sub(lambda match: ascii(match.group())[1:-1], text)


def without_controls(text: str) -> str:
    """For text that is laid out already, in which those characters have no width."""
    return _UNPRINTABLE.sub("", text)


def csv_text(text: str) -> str:
    """A CSV cell that no spreadsheet takes for a formula."""
    text = printable(text)
    if text.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(text):
        return "'" + text
    return text


def text_of_csv(cell: str) -> str:
    """Without the mark that `csv_text` gave it."""
    return cell[1:] if cell and csv_text(cell[1:]) == cell else cell
