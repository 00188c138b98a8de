"""Networks are built from these random draws.

NumPy promises that a bit generator's raw stream never changes, but not its samplers; a seed must
give the same network in every release.
"""

import numpy as np

from epitui.arrays import Floats, Ints


class Rng:
    def __init__(self, seed: int) -> None:
        self._bits = np.random.PCG64(seed)

    def uniform(self, count: int) -> Floats:
        return (self._bits.random_raw(count) >> np.uint64(11)) * 2.0**-53

    def below(self, bound: int, count: int) -> Ints:
        return (self.uniform(count) * bound).astype(np.int64)

    def permutation(self, count: int) -> Ints:
        return np.argsort(self._bits.random_raw(count), kind="stable")

    def normal(self, count: int) -> Floats:
        radius = np.sqrt(-2 * np.log1p(-self.uniform(count)))
        return radius * np.cos(2 * np.pi * self.uniform(count))
