"""NumPy's npy files and SciPy's sparse matrices are read, and nothing is ever unpickled."""

import io
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from epitui import limits
from epitui.readers.tables.archives import DAMAGE
from epitui.readers.tables.cells import row_of
from epitui.readers.tables.source import Row, Source

NPY = b"\x93NUMPY"
_MOST_CELLS = 3 * limits.LINKS


def is_sparse_matrix(members: Sequence[str]) -> bool:
    return {"format.npy", "shape.npy", "data.npy"} <= set(members)


def read_array(source: Source, data: bytes) -> Any:
    try:
        array = np.load(io.BytesIO(data), allow_pickle=False)
    except Exception as error:  # a damaged header fails in Python's own parser
        if "allow_pickle" in str(error):
            raise source.error(
                "holds pickled Python objects, which could run code and are never loaded. Save "
                "numbers or strings instead, as with array.astype(float)."
            ) from None
        raise source.error(f"is a damaged NumPy file ({error}). Save it again.") from None
    if array.ndim not in (1, 2) or (array.ndim == 2 and array.dtype.names):
        raise source.error(
            f"holds an array of the shape {array.shape}. Save one table: a matrix, or columns."
        )
    _check_kind(source, array)
    _check_characters(source, array)
    return array


def _check_characters(source: Source, array: Any) -> None:
    """NumPy loads any four bytes as a character, and fails only when it is used."""
    for part in [array[name] for name in array.dtype.names] if array.dtype.names else [array]:
        if part.dtype.kind == "U" and part.dtype.itemsize:
            codes = np.frombuffer(part.tobytes(), part.dtype.byteorder + "u4")
            if (codes > sys.maxunicode).any():
                raise source.error("is a damaged NumPy file. Save it again.")


def read_sparse(source: Source, data: bytes) -> Any:
    from scipy.sparse import coo_array, load_npz

    try:
        matrix = load_npz(io.BytesIO(data))
        if hasattr(matrix, "check_format"):
            matrix.check_format()  # converting trusts the indices
        array = coo_array(matrix)
    except (*DAMAGE, KeyError, TypeError, AttributeError, IndexError, MemoryError) as error:
        raise source.error(f"is a damaged sparse matrix ({error}). Save it again.") from None
    _check_kind(source, array)
    return array


def _check_kind(source: Source, array: Any) -> None:
    if array.dtype.kind == "c":
        raise source.error("holds complex numbers. Save their real parts.")
    if 0 in array.shape or not array.dtype.itemsize:
        raise source.error("is empty. Is it the right file?")


def is_square(array: Any) -> bool:
    return bool(array.ndim == 2 and array.shape[0] == array.shape[1] and array.dtype.kind in "biuf")


def array_rows(source: Source) -> list[Row]:
    """The array as a table. A structured one has a header."""
    array = source.array
    if not isinstance(array, np.ndarray):
        shape = " × ".join(f"{length:,}" for length in array.shape)
        raise source.error(
            f"is a sparse matrix of {shape}, and only a square one, as a network, can be read."
        )
    source.check_limit(array.size, _MOST_CELLS, "cells")
    if array.dtype.names:
        return [row_of(array.dtype.names), *map(row_of, array.tolist())]
    return list(map(row_of, array.reshape(len(array), -1).tolist()))
