"""Standard normals that depend on a seed, a purpose and a replicate's number alone."""

import hashlib

import numpy as np

from epitui.arrays import Floats

_BITS = 30  # the last digits of a special function differ between machines


def normals_of(seed: int, purpose: object, first: int, replicates: int, count: int) -> Floats:
    """Replicate × so many. More of them begin with the same."""
    from scipy.special import ndtri

    numbers = range(first, first + replicates)
    digests = (hashlib.shake_128(f"{seed} {purpose} {each}".encode()) for each in numbers)
    words = np.frombuffer(b"".join(each.digest(4 * count) for each in digests), "<u4")
    normals = ndtri((words.reshape(replicates, count) + 0.5) / 2**32)
    return np.rint(normals * 2**_BITS) / 2**_BITS
