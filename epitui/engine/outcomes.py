"""What the patch engines report. Importing this does not import numba."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# Columns of `Records.outcomes`.
DURATION, PEAK, PEAK_TIME, INFECTIONS, CITY_DAYS, STOP, FIRST_PATCH = range(7)
OUTCOME_COLUMNS = 7

# Rows of `Records.by_patch`.
PATCH_INFECTIONS, PATCH_ARRIVAL, PATCH_PEAK = range(3)

STOP_REASONS = ("extinct", "threshold", "max_time", "endless")
EXTINCT, BELOW_THRESHOLD, OUT_OF_TIME, ENDLESS = range(4)
DIVERGED = -1


class Records(NamedTuple):
    """The arrays that a kernel fills for one unit of replicates. Empty ones are not filled."""

    outcomes: NDArray[np.float64]  # replicate × column
    final: NDArray[np.float64]  # replicate × compartment: the totals at the end
    reached: NDArray[np.float64]  # the same, over the patches where anybody is still infected
    times: NDArray[np.float64]  # when curves and frames are sampled
    curves: NDArray[np.float64]  # kept replicate × time × compartment, then the final totals
    lengths: NDArray[np.int64]  # the rows of each kept replicate's curve
    by_patch: NDArray[np.float64]  # kept replicate × row × patch; an arrival is −1 until it happens
    frames: NDArray[np.float32]  # time × (compartments, then 1 if closed) × patch


class Batch(NamedTuple):
    """Which replicates to run, and a flag that makes the kernel give up."""

    seed: int
    point: int
    first: int
    replicates: int
    cancelled: NDArray[np.uint8]
