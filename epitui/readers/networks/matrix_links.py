"""A matrix is read as links: a row holds those that leave its patch."""

import numpy as np

from epitui.readers.networks.links import Listing
from epitui.readers.tables import names
from epitui.readers.tables.matrix import Matrix
from epitui.readers.tables.source import Source, quoted

ONE_TRIANGLE = "only one triangle is filled"


def list_entries(source: Source, matrix: Matrix) -> Listing:
    if _rows_are_destinations(source, matrix):
        matrix = matrix.transposed()
    labels = sorted(matrix.labels, key=names.natural_key)
    index = {label: patch for patch, label in enumerate(labels)}
    patch_of = np.array([index[label] for label in matrix.labels], np.int64)
    is_weighted = not len(matrix.values) or (matrix.values != 1).any()
    listing = Listing(
        "matrix",
        labels,
        patch_of[matrix.rows],
        patch_of[matrix.columns],
        matrix.lines,
        matrix.values if is_weighted else None,
        "the entries",
        unlabelled=not matrix.is_labelled,
    )
    settle_direction(listing, np.argsort(patch_of))
    return listing


def _rows_are_destinations(source: Source, matrix: Matrix) -> bool:
    """In 'To' and in 'destination/origin', the first word speaks of the rows."""
    if source.options.transposed != "auto":
        return False  # as for every format, this is done once the links are listed
    ends = [word for word in names.words(matrix.corner) if word in (*names.SOURCE, *names.TARGET)]
    is_turned = bool(ends) and ends[0] in names.TARGET
    said = f"the corner says {quoted(matrix.corner)}"
    if not ends and names.named([matrix.heading], names.SOURCE):
        is_turned = not names.named([matrix.heading], names.TARGET)
        said = f"the columns are headed {quoted(matrix.heading)}"
    if not is_turned:
        return False
    source.facts["transposed"] = "yes"
    source.note(
        f"{said}, so rows are read as destinations and columns as "
        "origins. If that is wrong, set transposed to 'no'."
    )
    return True


def settle_direction(listing: Listing, row_of: np.ndarray) -> None:
    """Unlike an edge list, a matrix also states which reverse links are absent."""
    steps = np.sign(row_of[listing.targets] - row_of[listing.sources])
    if not ((steps > 0).any() and (steps < 0).any()):
        listing.directed = False
        listing.direction_reason = ONE_TRIANGLE
        return
    patches = len(listing.labels)
    codes = listing.sources * patches + listing.targets
    if not np.isin(listing.targets * patches + listing.sources, codes).all():
        listing.directed = True
        listing.direction_reason = "the matrix is not symmetric"
