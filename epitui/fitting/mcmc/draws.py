"""What chains have drawn so far, and whether that will do."""

from typing import NamedTuple

import numpy as np

from epitui.arrays import Floats
from epitui.fitting.mcmc.diagnostics import diagnose
from epitui.fitting.tasks import Arrays

CHAINS = 4  # at least
MOST_DIVERGENT = 0.005  # the share of the draws


class Goal(NamedTuple):
    r_hat: float
    ess: float
    most_draws: int  # of each of four chains; more chains share those
    most_gradients: int  # of each chain of NUTS, and as many for its warm-up


class Draws(NamedTuple):
    points: Floats  # chain × draw × coordinate
    log_densities: Floats  # chain × draw
    r0: Floats | None  # likewise
    is_warm_up: bool
    r_hats: Floats  # by coordinate, and then of R0
    sizes: Floats  # effective, likewise
    divergences: int

    def shortfall(self, goal: Goal) -> float:
        """About how many times as many draws would meet it; at most 1 if these do."""
        by_r_hat = (self.r_hats.max() - 1) / (goal.r_hat - 1)
        return float(max(by_r_hat, goal.ess / self.sizes.min()))

    @property
    def diverges(self) -> bool:
        return self.divergences > MOST_DIVERGENT * self.log_densities.size


def diagnosed(block: Arrays, is_warm_up: bool) -> Draws:
    r0 = block.get("r0")
    columns = list(np.moveaxis(block["points"], 2, 0))
    if r0 is not None and np.isfinite(r0).all() and np.ptp(r0) > 1e-9 * r0.max():
        columns.append(r0)
    r_hats, sizes = np.array(list(map(diagnose, columns))).T
    divergences = int(np.sum(block.get("is_divergent", 0)))
    return Draws(block["points"], block["heights"], r0, is_warm_up, r_hats, sizes, divergences)


def joined(blocks: list[Arrays]) -> Arrays:
    """One after the other. Each array is chain × draw × anything."""
    return {name: np.concatenate([each[name] for each in blocks], axis=1) for name in blocks[0]}
