"""Parquet is read through the optional pyarrow."""

import json
from typing import TYPE_CHECKING

import numpy as np

from epitui import limits
from epitui.errors import InputError, install_advice
from epitui.readers.tables.cells import row_of
from epitui.readers.tables.source import Row, Source, quoted

if TYPE_CHECKING:
    from pyarrow import ChunkedArray, Field, Table

PARQUET = b"PAR1"
_WEEKDAYS = "SUN MON TUE WED THU FRI SAT"
_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC"
# By pandas' frequency: the unit, the length, and where period 0 begins, counted from 1970.
_PERIODS = {
    "D": ("D", 1, 0),
    "M": ("M", 1, 0),
    **{f"W-{last}": ("D", 7, day - 10) for day, last in enumerate(_WEEKDAYS.split())},
    **{
        f"{kind}-{last}": ("M", length, month - 11)
        for kind, length in (("Q", 3), ("Y", 12), ("A", 12))
        for month, last in enumerate(_MONTHS.split())
    },
}


def read_parquet(source: Source, data: bytes) -> list[Row]:
    """The names of the columns, then the rows."""
    try:
        import pyarrow as pa
        import pyarrow.parquet as pq
    except ImportError:
        raise source.error(
            f"is Parquet, which needs pyarrow. {install_advice('pyarrow')}"
        ) from None
    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        source.check_limit(file.metadata.num_rows, limits.LINKS, "rows")
        table = file.read(use_threads=False)
        order = _index_first(table)
        names = [table.column_names[column] for column in order]
        columns = [_values(source, table.field(each), table.column(each)) for each in order]
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, OverflowError) as error:
        raise source.error(f"is a damaged Parquet file ({error}). Save it again.") from None
    header = ["" if name.startswith("__index_level_") else name for name in names]
    return [row_of(header), *map(row_of, zip(*columns, strict=True))]


def _values(source: Source, field: "Field", column: "ChunkedArray") -> list[object]:
    import pyarrow as pa

    if pa.types.is_timestamp(field.type) and field.type.unit == "ns":  # else it needs pandas
        column = column.cast(pa.timestamp("us", field.type.tz), safe=False)
    if (frequency := _frequency(field)) is None:
        return column.to_pylist()
    if frequency not in _PERIODS:
        raise source.error(
            f"the column {quoted(field.name)} holds periods of {quoted(frequency)}, not single "
            "days, weeks, months, quarters or years. Save it as dates, by pandas' to_timestamp()."
        )
    ordinals = column.cast(pa.int64()).to_pylist()
    texts = {each: _period_text(each, *_PERIODS[frequency]) for each in set(ordinals) - {None}}
    return list(map(texts.get, ordinals))


def _frequency(field: "Field") -> str | None:
    """Of pandas' periods. Their type is known only once pandas has registered it."""
    if getattr(field.type, "extension_name", None) == "pandas.period":
        return field.type.freq
    metadata = field.metadata or {}
    if metadata.get(b"ARROW:extension:name") == b"pandas.period":
        return json.loads(metadata[b"ARROW:extension:metadata"])["freq"]
    return None


def _period_text(ordinal: int, unit: str, length: int, origin: int) -> str:
    start = np.array(ordinal * length + origin, f"datetime64[{unit}]")
    if length == 1:
        return str(start)
    first, following = (start + np.array([0, length])).astype("datetime64[D]")
    return f"{first}/{following - 1}"


def _index_first(table: "Table") -> list[int]:
    """pandas stores a frame's row labels last."""
    index = (table.schema.pandas_metadata or {}).get("index_columns", [])
    return sorted(range(table.num_columns), key=lambda c: table.column_names[c] not in index)
