"""The times at which curves are kept: evenly at first, then 128 for each doubling of time.

A curve's size thus grows with the logarithm of its duration, and all curves of a run share times.
"""

from functools import lru_cache

import numpy as np

from epitui.arrays import Floats

OCTAVE_BITS = 7
EXACT_SAMPLES = 2 << OCTAVE_BITS
LATTICE_HORIZON = 2.0**53  # whole steps are exact up to here


@lru_cache(maxsize=64)
def sample_times(spacing: float, horizon: float) -> Floats:
    """Multiples of `spacing`, up to the first at or past `horizon`."""
    per_octave = 1 << OCTAVE_BITS
    octaves = max(int(np.log2(max(horizon / spacing, 1))) - OCTAVE_BITS + 1, 1)
    later = np.outer(2.0 ** np.arange(1, octaves + 1), np.arange(per_octave, 2 * per_octave))
    times = spacing * np.concatenate([np.arange(EXACT_SAMPLES), later.ravel()])
    return times[: np.searchsorted(times, horizon) + 1].copy()
