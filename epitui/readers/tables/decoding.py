"""Bytes are decoded to text, with plain line ends."""

import codecs
import re
import unicodedata

from epitui.files import decoded
from epitui.readers.tables.source import Source, quoted

# Latin letters, dashes and quotes. In Windows-1252 these bytes spell nothing that people write.
_LETTER_IN_UTF_8 = re.compile(rb"[\xc3-\xc5][\x80-\xbf]|\xe2\x80[\x80-\xbf]")


def plain_text(source: Source, data: bytes) -> str:
    decode = _as_detected if source.options.encoding == "auto" else _as_stated
    text = decode(source, data).replace("\ufeff", "").rstrip("\x1a")
    if "\0" in text:
        raise source.error(
            f"holds a NUL, so it is no text. Save it as CSV, or set {source.setting('encoding')}.",
            text.count("\n", 0, text.index("\0")) + 1,
        )
    if not text.strip():
        raise source.error("is empty. Is it the right file?")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text)


def _as_detected(source: Source, data: bytes) -> str:
    setting = source.setting("encoding")
    if (match := decoded(data)) is None:
        raise source.error(
            "is in a binary format or a code page that epitui does not know. "
            f"Save it as CSV in UTF-8, or set {setting} (cp1250, shift_jis…)."
        )
    text = str(match)
    if match.encoding == "cp1252" and (stray := _LETTER_IN_UTF_8.search(data)):
        raise source.error(
            f"has {quoted(stray[0].decode())} in UTF-8, but is not all in UTF-8, so one name could "
            f"be read as two. Save it again as UTF-8, or set {setting}.",
            data.count(b"\n", 0, stray.start()) + 1,
        )
    if match.encoding == "cp1252" and (letter := re.search(r"[^\x00-\x7f]", text)):
        before = re.split(r"[\s,;\"]", text[max(0, letter.start() - 20) : letter.start()])[-1]
        after = re.split(r"[ \t\r\n,;\"]", text[letter.start() : letter.start() + 20])[0]
        source.note(
            f"not UTF-8, so read as Windows-1252. If {quoted(before + after)} is wrong, "
            f"set {setting}."
        )
    source.facts["encoding"] = codecs.lookup(match.encoding).name
    return text


def _as_stated(source: Source, data: bytes) -> str:
    setting, encoding = source.setting("encoding"), source.options.encoding
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        raise source.error(
            f"is not text in {encoding}. Save it as UTF-8, or change {setting}.",
            data.count(b"\n", 0, error.start) + 1,
        ) from None
    except (LookupError, ValueError):
        raise source.error(
            f"{quoted(encoding)} is no known encoding. Set {setting} to one such as cp1252."
        ) from None
    source.facts["encoding"] = codecs.lookup(encoding).name
    return text
