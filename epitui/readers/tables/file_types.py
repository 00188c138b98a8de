"""Tells a file's kind by its content, and unpacks it."""

from pathlib import Path

from epitui import limits
from epitui.files import read_bytes
from epitui.readers.tables import archives, numpy_files
from epitui.readers.tables.decoding import plain_text
from epitui.readers.tables.foreign import foreign_archive, foreign_format
from epitui.readers.tables.line_log import LineLog
from epitui.readers.tables.options import Options
from epitui.readers.tables.parquet import PARQUET, read_parquet
from epitui.readers.tables.source import Source
from epitui.readers.tables.workbooks import read_workbook

_DEEPEST_PACKING = 4
_OF_TEXT = ("encoding", "delimiter", "quotes")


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
    elif problem := foreign_format(data):
        raise source.error(problem)
    else:
        source.text = plain_text(source, data)
    return None


def _take_zip(source: Source, data: bytes) -> bytes | None:
    archive = archives.open_zip(source, data)
    members = archive.namelist()
    if problem := foreign_archive(members):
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
