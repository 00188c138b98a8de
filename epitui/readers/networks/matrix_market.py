"""SciPy reads a Matrix Market file, once each line is known to be whole."""

import io
import re

import numpy as np

from epitui import limits
from epitui.readers.networks.links import Listing
from epitui.readers.networks.matrix_links import settle_direction
from epitui.readers.tables.source import Source, quoted

_BANNER = re.compile(
    r"\s*%%?matrixmarket\s+matrix\s+(coordinate|array)\s+(real|double|integer|pattern)"
    r"\s+(general|symmetric)\b",
    re.IGNORECASE,
)
_INDEX = r"[0-9]{1,18}"
_VALUE = r"-?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"


def read_matrix_market(source: Source) -> Listing:
    from scipy.io import mmread

    banner = _BANNER.match(source.text)
    if not banner or (banner[1] + banner[2]).lower() == "arraypattern":
        raise source.error(
            "needs a banner such as '%%MatrixMarket matrix coordinate real general', for a "
            "real, integer or pattern matrix that is general or symmetric. Correct it.",
            1,
        )
    layout, field, symmetry = map(str.lower, banner.groups())
    sparse = layout == "coordinate"
    pattern = field == "pattern"
    texts = []
    lines = []
    for line, text in enumerate(source.text_lines(), 1):
        if (text := text.strip()) and text[0] != "%":
            texts.append(text)
            lines.append(line)
        else:
            source.line_log.skip([line], "comment" if text else "blank")
    source.line_log.use([1, *lines])
    patches = _check_size_line(source, texts, lines, sparse, symmetry == "symmetric")
    fields = {"row": _INDEX, "column": _INDEX} if sparse else {}
    fields |= {} if pattern else {"value": _VALUE}
    # SciPy would read '1,5' as 1, and pass over a surplus value.
    is_entry = re.compile(r"[ \t]+".join(fields.values())).fullmatch
    for text, line in zip(texts[1:], lines[1:], strict=True):
        if not is_entry(text):
            raise source.error(
                f"{quoted(text)} is no entry. Write '{' '.join(fields)}' in plain numbers.", line
            )
    # As 'general', entries keep their order, and one that is in both triangles is not doubled.
    kind = f"{layout} {'pattern' if pattern else 'real'} {'general' if sparse else symmetry}"
    clean = "\n".join([f"%%MatrixMarket matrix {kind}", *texts, ""])
    try:
        matrix = mmread(io.BytesIO(clean.encode()))
    except (ValueError, OverflowError) as error:
        found = re.match(r"Line (\d+): (.*)", str(error))
        raise source.error(
            f"{found[2] if found else error} Rows and columns count from 1 to {patches:,}.",
            lines[min(int(found[1]) - 2, len(lines) - 1)] if found else None,
        ) from None
    if sparse:
        starts = matrix.row
        ends = matrix.col
        weights = matrix.data
        lines = lines[1:]
    else:
        starts, ends = np.nonzero(matrix)
        weights = matrix[starts, ends]
        lines = [0] * len(starts)
    listing = Listing(
        "Matrix Market",
        [str(patch + 1) for patch in range(patches)],
        starts.astype(np.int64),
        ends.astype(np.int64),
        np.array(lines, np.int64),
        None if pattern else weights,
        "the entries",
        unlabelled=True,
        one_link_a_line=sparse,
    )
    if symmetry == "symmetric":
        listing.directed = False
    else:
        settle_direction(listing, np.arange(patches))
        if listing.directed is not None:
            listing.directed = True
            listing.direction_reason = "the matrix is not symmetric"
    return listing


def _check_size_line(
    source: Source, texts: list[str], lines: list[int], sparse: bool, symmetric: bool
) -> int:
    form = "rows columns entries" if sparse else "rows columns"
    if not texts or not re.fullmatch(r"[ \t]+".join([_INDEX] * len(form.split())), texts[0]):
        raise source.error(f"needs the line '{form}' here. Add it.", lines[0] if lines else None)
    rows, columns, *entries = map(int, texts[0].split())
    if rows != columns or not rows:
        raise source.error(
            f"the matrix is {rows:,} × {columns:,}. A network needs a square one, not empty.",
            lines[0],
        )
    source.check_limit(rows, limits.PATCHES, "patches", lines[0])
    promised = entries[0] if sparse else rows * (rows + 1) // 2 if symmetric else rows * rows
    if promised != len(texts) - 1:
        raise source.error(
            f"promises {promised:,} entries, but {len(texts) - 1:,} follow. Is the file whole?",
            lines[0],
        )
    return rows
