"""Excel workbooks are read through openpyxl."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from epitui import limits
from epitui.errors import InputError
from epitui.readers.tables.cells import cell_text, trimmed
from epitui.readers.tables.numbers import is_number
from epitui.readers.tables.parts import chosen_part
from epitui.readers.tables.source import Row, Source, some


def read_workbook(source: Source, data: bytes) -> list[Row]:
    """The chosen sheet's rows, the empty ones included."""
    source.grid = []  # errors speak of rows from here on
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            return _chosen_sheet(source, data)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise source.error(f"is a damaged workbook ({error}). Save it again.") from None


def _sheets(data: bytes, formulas: bool = False) -> dict[str, Any]:
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(data), read_only=True, data_only=not formulas, keep_links=False)
    sheets: dict[str, Any] = {sheet.title: sheet for sheet in book.worksheets}
    for sheet in sheets.values():
        sheet.reset_dimensions()  # some writers state them wrongly
    return sheets


def _chosen_sheet(source: Source, data: bytes) -> list[Row]:
    sheets = _sheets(data)
    tops = {name: list(islice(filter(None, _rows(sheet)), 5)) for name, sheet in sheets.items()}
    likely = [name for name, top in tops.items() if top and sheets[name].sheet_state == "visible"]
    name = chosen_part(
        source, "sheet", list(sheets), likely, lambda name: some(max(tops[name] or [()], key=len))
    )
    rows = list(islice(_rows(sheets[name]), limits.LINKS))
    if len(set(map(len, rows))) > 1 or not all(map(all, rows)) or not any(rows):
        _check_formulas_computed(source, data, name)
    else:
        # A column of formulas without values leaves no gap if it is the last and has no header.
        _check_formulas_computed(source, data, name, rows=1)
    _fill_merged(rows, data, name)
    return rows


def _fill_merged(rows: list[Row], data: bytes, name: str) -> None:
    """A label that is merged down a column belongs to each of its rows."""
    from openpyxl import load_workbook

    archive = zipfile.ZipFile(io.BytesIO(data))
    sheets = (each for each in archive.namelist() if each.startswith("xl/worksheets/"))
    if not any(b"mergeCell " in archive.read(each) for each in sheets):
        return
    # The quick way of loading does not tell of merged cells.
    for span in load_workbook(io.BytesIO(data), keep_links=False)[name].merged_cells.ranges:
        column = span.min_col - 1
        first, *others = rows[span.min_row - 1 : span.max_row] or [()]
        if column < len(first) and span.max_col == span.min_col:
            for at, row in enumerate(others, span.min_row):
                # A merged number is not repeated: it would be counted again.
                if any(map(is_number, row[column + 1 :])) and not all(
                    map(is_number, first[column:])
                ):
                    rows[at] = (*row[:column], first[column], *row[column + 1 :])


def _rows(sheet: Any) -> Iterator[Row]:
    for cells in sheet.iter_rows():
        yield trimmed(map(_shown, cells))


def _shown(cell: Any) -> str:
    text = cell_text(cell.value)
    # A code such as 01001 is often the number 1001 in the format 00000.
    if text.isdecimal() and cell.data_type == "n" and set(cell.number_format) == {"0"}:
        return text.zfill(len(cell.number_format))
    return text


def _check_formulas_computed(
    source: Source, data: bytes, name: str, rows: int | None = None
) -> None:
    """A program that writes formulas stores no values, and they would pass for empty cells."""
    formulas = _sheets(data, formulas=True)[name].iter_rows(max_row=rows)
    values = _sheets(data)[name].iter_rows(max_row=rows)
    for line, (written, computed) in enumerate(zip(formulas, values, strict=True), 1):
        for formula, result in zip(written, computed, strict=True):
            if formula.data_type == "f" and result.value is None and result.data_type == "n":
                raise source.error(
                    f"the formula in {formula.coordinate} has never been computed. Open the "
                    "workbook in a spreadsheet program, and save it.",
                    line,
                )
