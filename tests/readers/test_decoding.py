import random

import pytest

from epitui.readers.tables.file_types import open_source
from epitui.readers.tables.source import Options

UNICODE = ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]
WESTERN = {
    "short": "Köln,Bonn\n",
    "as clean in UTF-16": "\nZürich\n",
    "digits": "day,décès\n" + "".join(f"2020-03-{day:02},{day * 37}\n" for day in range(1, 30)),
    "one late letter": "1 2\n" * 20_000 + "Zürich 3\n",
    "signs": "# -----\nVäänä,,,,,\n,,,,\n",
    "stale declaration": '<?xml version="1.0" encoding="windows-1252"?>\n<a id="Köln"/>\n',
}
OTHERS = {
    "a sign that is prose in Windows-1252": WESTERN["digits"].replace("décès", "≥65"),
    "scripts": "from,to\nŁódź,東京\nМосква,서울\n",
}


@pytest.fixture
def opened(save):
    return lambda content: open_source(save(content), Options())


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", UNICODE)
@pytest.mark.parametrize("name", WESTERN | OTHERS)
def test_unicode_is_read_without_a_note(opened, name, encoding, mark):
    text = (WESTERN | OTHERS)[name]
    source = opened((mark + text).encode(encoding))
    assert source.text == text and not source.notes


@pytest.mark.parametrize("end", ["", "\n"])  # an even number of bytes is also UTF-16
@pytest.mark.parametrize("name", WESTERN)
def test_windows_1252_is_read_with_a_note(opened, name, end):
    source = opened((WESTERN[name] + end).encode("cp1252"))
    assert source.text == WESTERN[name] + end
    assert "read as Windows-1252" in source.notes[0]


def test_mixed_encodings_are_refused(refusal):
    mixed = "Zürich,Genève\n".encode() + "Köln,Bonn".encode("cp1252")
    assert "line 1: has 'ü' in UTF-8, but is not all in UTF-8" in refusal(mixed)
    assert "line 2: is not text in utf-8" in refusal(mixed, encoding="utf-8")


def test_what_is_no_known_text_is_refused(refusal):
    assert "a binary format or a code page" in refusal(random.Random(1).randbytes(2000))
