"""A file's type is told by its content. It is then unpacked, or refused by that type's name."""

import re
from collections.abc import Sequence
from pathlib import Path

from epitui import limits
from epitui.files import read_bytes
from epitui.readers.tables import archives, numpy_files
from epitui.readers.tables.decoding import plain_text
from epitui.readers.tables.line_log import LineLog
from epitui.readers.tables.parquet import PARQUET, read_parquet
from epitui.readers.tables.source import Options, Source
from epitui.readers.tables.workbooks import read_workbook

_DEEPEST_PACKING = 4
_OF_TEXT = ("encoding", "delimiter", "quotes")
_UNPACK = "Unpack it, or use gzip or zip."
_EXPORT = "Save the table as CSV."
_NO_TABLE = "Is it the right file?"
_SIGNATURES = (
    (rb"\xd0\xcf\x11\xe0", "an old or password-locked Excel workbook", "Save it as xlsx or CSV."),
    (rb"BZh[1-9]1AY", "compressed with bzip2", _UNPACK),
    (rb"\xfd7zXZ", "compressed with xz", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "compressed with Zstandard", _UNPACK),
    (rb"\x04\x22\x4d\x18", "compressed with LZ4", _UNPACK),
    (rb"7z\xbc\xaf\x27\x1c", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a\x07", "a RAR archive", _UNPACK),
    (rb".{257}ustar[\0 ]", "a tar archive", "Unpack it, and name the table's file."),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", _EXPORT),
    (rb"\x89HDF\r\n", "an HDF5 or NetCDF file", _EXPORT),
    (rb"CDF[\x01\x02\x05]", "a NetCDF file", _EXPORT),
    (rb"X\n\0\0\0[\x02\x03]|RD[AX][23]\n", "R data (rds or RData)", "Save it with write.csv."),
    (rb"<stata_dta>|[\x71-\x73][\x01\x02]\x01\0", "a Stata file", _EXPORT),
    (rb"\$FL[23]@", "an SPSS file", _EXPORT),
    (rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB", "a SAS file", _EXPORT),
    (rb"\x80[\x02-\x05]", "a Python pickle, which could run code and is never loaded", _EXPORT),
    (rb"ARROW1\0|FEA1\0", "an Arrow or Feather file", "Save the table as Parquet or CSV."),
    (rb"SQLite format 3\0", "an SQLite database or GeoPackage", _EXPORT),
    (rb"\0\0\x27\x0a\0", "a shapefile", "Save its attribute table as CSV."),
    (rb"\x03.[\x01-\x0c][\x01-\x1f].{3}\0.{4}\0\0", "a dBASE table", _EXPORT),
    (rb"%PDF-\d", "a PDF document", "Get its table as CSV or xlsx."),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*", "a picture or a raster", _NO_TABLE),
    (rb"\x7fELF", "a program", _NO_TABLE),
)
_BY_MEMBER = {
    "xl/workbook.bin": ("a binary Excel workbook (xlsb)", "Save it as xlsx or CSV."),
    "META-INF/manifest.xml": ("an OpenDocument file", "Save it as xlsx or CSV."),
    "Index/Document.iwa": ("an Apple Numbers file", "Save it as xlsx or CSV."),
    "word/document.xml": ("a Word document", "Get its table as CSV or xlsx."),
}


def open_source(path: str, options: Options) -> Source:
    source = Source(Path(path), options)
    data: bytes | None = read_bytes(source.path, limits.INPUT_BYTES)
    for _ in range(_DEEPEST_PACKING):
        if data is not None:
            data = _take_content(source, data)
    if data is not None:
        raise source.error("is an archive within archives. Unpack it.")
    if "member" not in source.facts:
        source.has_no_use_for(["member"], "no archive of several files")
    if "sheet" not in source.facts:
        source.has_no_use_for(["sheet"], "no workbook")
    if source.text:
        source.line_log = LineLog(source.text.count("\n") + (not source.text.endswith("\n")))
    else:
        source.has_no_use_for(_OF_TEXT, "not text")
    return source


def _take_content(source: Source, data: bytes) -> bytes | None:
    """Fills the source, or returns what was packed in the data."""
    if data.startswith(archives.GZIP):
        return archives.gunzip(source, data)
    if data.startswith(archives.ZIP):
        return _take_zip(source, data)
    if data.startswith(numpy_files.NPY):
        source.facts["stored as"] = "a NumPy array"
        source.array = numpy_files.read_array(source, data)
        source.has_header = bool(source.array.dtype.names)
    elif data.startswith(PARQUET) and b"\0" in data:
        source.facts["stored as"] = "Parquet"
        source.grid = read_parquet(source, data)
        source.has_header = True
    elif problem := _foreign_format(data):
        raise source.error(problem)
    else:
        source.text = plain_text(source, data)
    return None


def _take_zip(source: Source, data: bytes) -> bytes | None:
    archive = archives.open_zip(source, data)
    members = archive.namelist()
    if problem := _foreign_archive(members):
        raise source.error(problem)
    is_workbook = "xl/workbook.xml" in members
    if not is_workbook and not numpy_files.is_sparse_matrix(members):
        if "member" in source.facts:
            raise source.error("is an archive within an archive. Unzip the outer one.")
        return archives.unzip(source, archive)
    archives.check_unpacked_size(source, sum(each.file_size for each in archive.infolist()))
    if is_workbook:
        source.grid = read_workbook(source, data)
    else:
        source.facts["stored as"] = "a sparse matrix"
        source.array = numpy_files.read_sparse(source, data)
    return None


def _foreign_format(data: bytes) -> str | None:
    """The problem and its remedy, if the data is in a known format that is not read."""
    for signature, kind, remedy in _SIGNATURES:
        if re.match(signature, data, re.DOTALL):
            return f"is {kind}. {remedy}"
    return None


def _foreign_archive(members: Sequence[str]) -> str | None:
    for member, (kind, remedy) in _BY_MEMBER.items():
        if member in members:
            return f"is {kind}. {remedy}"
    return None
