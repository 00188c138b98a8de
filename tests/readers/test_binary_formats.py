import bz2
import contextlib
import datetime
import gzip
import io
import json
import lzma
import pickle
import random
import sqlite3
import sys
import tarfile
import zipfile

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy import sparse
from scipy.io import savemat

from epitui import limits
from epitui.errors import InputError
from epitui.readers.tables.file_types import open_source
from epitui.readers.tables.source import Options

MATRIX = np.array([[0, 1.234, 0], [2, 0, 3], [0, 4, 0]])
NUMBERED = {"1>2": 1.234, "2>1": 2, "2>3": 3, "3>2": 4}
ROWS = [("from", "to", "trips"), ("Zürich", "Bern", 1.234), ("Bern", "Chur", 20)]
LINKS = {"Bern-Zürich": 1.234, "Bern-Chur": 20}
CSV = "from,to,trips\nZürich,Bern,1.2340\nBern,Chur,20\n"


def written(write, *arguments, **options):
    file = io.BytesIO()
    write(file, *arguments, **options)
    return file.getvalue()


def zipped(**members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def workbook(change=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if change:
        change(book)
    return written(book.save)


def parquet(rows):
    table = pa.table(dict(zip(rows[0], zip(*rows[1:], strict=True), strict=True)))
    return written(lambda file: pq.write_table(table, file))


def tarred():
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a.csv"))
    return file.getvalue()


def database():
    connection = sqlite3.connect(":memory:")
    connection.execute("create table links (a, b)")
    content = connection.serialize()
    connection.close()
    return content


TABLES = {
    "xlsx": lambda: workbook(Flows=ROWS, Empty=[]),
    "xlsx with a title": lambda: workbook(Flows=[["Trips"], [], *([None, *row] for row in ROWS)]),
    "zip": lambda: zipped(**{"data/f.csv": CSV, "README.txt": "Hello", "__MACOSX/._f": "x"}),
    "gzip in a zip": lambda: zipped(f=gzip.compress(CSV.encode(), mtime=0)),
    "xlsx in a zip": lambda: zipped(f=workbook(Flows=ROWS)),
    "parquet": lambda: parquet(ROWS),
    "records": lambda: written(
        np.save, np.array(ROWS[1:], [("from", "U9"), ("to", "U9"), ("trips", float)])
    ),
}
MATRICES = {
    "npy": lambda: written(np.save, MATRIX),
    "npy by columns": lambda: written(np.save, np.asfortranarray(MATRIX)),
    "npz": lambda: written(np.savez_compressed, flows=MATRIX),
    "csr": lambda: written(sparse.save_npz, sparse.csr_array(MATRIX)),
    "coo": lambda: written(sparse.save_npz, sparse.coo_matrix(MATRIX)),
    "xlsx": lambda: workbook(M=MATRIX.tolist()),
}


@pytest.mark.parametrize("kind", TABLES)
def test_tables(read, links, kind):
    assert links(read(TABLES[kind]())) == LINKS


@pytest.mark.parametrize("kind", MATRICES)
def test_matrices(read, links, kind):
    assert links(read(MATRICES[kind]())) == NUMBERED


def test_a_sheet_or_a_member_is_asked_for(read, links, asked, refusal):
    sizes = [("town", "population"), ("Bern", 1), ("Chur", 2), ("Zürich", 3)]
    book = workbook(Towns=sizes, Flows=ROWS)
    message, choices = asked(book)
    assert "'Towns' (town, population), 'Flows' (from, to, trips). Set sheet" in message
    assert choices == [{"sheet": "Towns"}, {"sheet": "Flows"}]
    assert read(book, book, sheet="flows", sizes_sheet=1).sizes.tolist() == [1, 2, 3]
    assert "Did you mean 'Flows'?" in refusal(book, sheet="Flow")
    archive = zipped(**{"2019/f.csv": "a,b", "2020/g.csv": CSV})
    assert asked(archive)[1] == [{"member": "2019/f.csv"}, {"member": "2020/g.csv"}]
    assert links(read(archive, member="g.csv")) == LINKS
    arrays = written(np.savez, flows=MATRIX, sizes=np.array([7, 8, 9]))
    assert read(arrays, arrays, member="flows", sizes_member="sizes").sizes.tolist() == [7, 8, 9]


def test_a_sheet_is_read_as_it_is_shown(read, links, refusal):
    def padded(book):
        book.active["B2"].number_format = "00000"

    rows = [("day", "from", "to"), (datetime.date(2020, 3, 1), 1001, 2.0), ("2020-04-01", 3, 4)]
    book = workbook(padded, Flows=rows)
    assert links(read(book, where={"day": "2020-03-01"})) == {"01001-2": None}
    assert "sheet 'F', row 3: the formula in C3 has never been computed" in refusal(
        workbook(F=[*ROWS[:2], ("Bern", "Chur", "=C2*2")])
    )


def test_parquet_says_what_it_needs(refusal, monkeypatch):
    content = parquet(ROWS)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert "-m pip install pyarrow" in refusal(content)


def periods(frequency, ordinals):
    """As pandas writes them."""
    metadata = {
        "ARROW:extension:name": "pandas.period",
        "ARROW:extension:metadata": json.dumps({"freq": frequency}),
    }
    schema = pa.schema([pa.field("when", pa.int64(), metadata=metadata)])
    return pa.table([ordinals], schema=schema)


@pytest.fixture
def cells(save):
    def cells(table):
        content = written(lambda file: pq.write_table(table, file))
        return open_source(save(content), Options()).grid[1:]

    return cells


@pytest.mark.parametrize(
    ("frequency", "ordinal", "text"),
    [
        ("D", 18352, "2020-03-31"),
        ("M", 602, "2020-03"),
        ("M", -1, "1969-12"),
        ("W-SUN", 2767, "2023-01-02/2023-01-08"),
        ("W-SAT", 2766, "2023-01-01/2023-01-07"),
        ("Q-DEC", 200, "2020-01-01/2020-03-31"),
        ("Q-NOV", 200, "2019-12-01/2020-02-29"),
        ("Y-DEC", 50, "2020-01-01/2020-12-31"),
        ("A-JUN", 50, "2019-07-01/2020-06-30"),
    ],
)
def test_parquets_periods_are_dates(cells, frequency, ordinal, text):
    assert cells(periods(frequency, [ordinal, None])) == [(text,), ()]


@pytest.mark.parametrize("frequency", ["h", "B", "2W-SUN"])
def test_other_periods_are_refused(cells, frequency):
    with pytest.raises(InputError, match=rf"'when' holds periods of '{frequency}'.*to_timestamp"):
        cells(periods(frequency, [1]))


@pytest.mark.parametrize(
    ("zone", "day"), [("Asia/Tokyo", "2020-04-01"), ("-04:00", "2020-03-31"), (None, "2020-03-31")]
)
def test_a_timestamp_keeps_its_own_day(cells, zone, day):
    moment = np.datetime64("2020-03-31T22:00:00.000000005").item()
    ((text,),) = cells(pa.table({"when": pa.array([moment], pa.timestamp("ns", zone))}))
    assert text.startswith(day)


class Mine:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_nothing_is_unpickled(refusal, tmp_path):
    objects = np.array([[Mine(tmp_path / "ran")] * 2] * 2, object)
    for content in (written(np.save, objects), written(np.savez, objects), pickle.dumps(objects)):
        assert "could run code" in refusal(content)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lambda: bz2.compress(b"a,b"), "bzip2"),
        (lambda: lzma.compress(b"a,b"), "xz"),
        (tarred, "a tar archive"),
        (database, "SQLite"),
        (lambda: written(savemat, {"m": MATRIX}), "MATLAB"),
        (lambda: gzip.compress(b"X\n\0\0\0\3\0\4", mtime=0), "R data"),
        (lambda: b"\xd0\xcf\x11\xe0\xa1\xb1", "Excel workbook"),
        (lambda: b"\x89HDF\r\n\x1a\n", "HDF5"),
        (lambda: zipped(**{"META-INF/manifest.xml": ""}), "OpenDocument"),
        (lambda: written(np.save, np.zeros((2, 2, 2))), "the shape (2, 2, 2)"),
        (lambda: written(np.save, MATRIX * 1j), "complex numbers"),
        (lambda: written(np.save, MATRIX / [1, 1, np.nan]), "row 1: column 3 holds nan"),
    ],
)
def test_other_formats_are_named(refusal, make, name):
    assert name in refusal(make())
    assert "encoding" not in refusal(make())


@pytest.mark.parametrize("make", [*TABLES.values(), *MATRICES.values()])
def test_damage_is_an_error_and_no_crash(read, make):
    content = make()
    with pytest.raises(InputError):
        read(content[: len(content) * 2 // 3])
    generator = random.Random(2)
    for _ in range(40):
        damaged = bytearray(content)
        damaged[generator.randrange(len(content))] ^= 1 << generator.randrange(8)
        with contextlib.suppress(InputError):
            read(bytes(damaged))


def test_an_archive_may_not_unpack_beyond_the_limit(refusal, monkeypatch):
    monkeypatch.setattr(limits, "INPUT_BYTES", 2**20)
    for name in ("f.csv", "xl/workbook.xml"):
        assert "unpacks to more than" in refusal(zipped(**{name: "a,b\n" * 2**19}))


def test_merged_labels_belong_to_each_of_their_rows(read, links):
    rows = [("origin", "destination", "flow"), ("a", "b", 1), (None, "c", 2), ("b", "c", 3)]
    book = workbook(lambda book: book.active.merge_cells("A2:A3"), Flows=rows)
    assert links(read(book)) == {"a>b": 1, "a>c": 2, "b>c": 3}
