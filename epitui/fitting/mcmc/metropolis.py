"""Metropolis–Hastings, for a likelihood without a gradient: four chains, which warm up together."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from epitui.arrays import Floats
from epitui.fitting.mcmc.chains import Proposal, run_chain
from epitui.fitting.mcmc.draws import CHAINS, Draws, Goal, diagnosed, joined
from epitui.fitting.mcmc.mixtures import Mixture, fitted_mixture
from epitui.fitting.particle_tuning import log_densities_at
from epitui.fitting.target import Target
from epitui.fitting.tasks import Arrays, Tasks

_BLOCK_SECONDS = 0.3  # of a task, by the rough costs
_BLOCKS = 10, 2000  # its fewest and its most steps
_FAR = 2.5  # times the draws so far
_EFFICIENT = 0.2  # effective draws for each draw
_JUMPS = 0.1, 0.95  # their least and their greatest share


class Metropolis:
    """`progress` hears how many steps the stage has taken, and how many it is to take.

    `retune` gets a name for its tasks and the warm-up's points, and may add particles.
    """

    def __init__(
        self,
        target: Target,
        tasks: Tasks,
        points: Floats,
        log_densities: Floats,
        progress: Callable[[str, int, int], None],
        retune: Callable[[Target, str, Floats], Target],
    ) -> None:
        self._retune = retune
        self._target = target
        self._tasks = tasks
        self._points = points
        self._heights = log_densities
        self._progress = progress
        self._steps = 0

    def draws(self, covariance: Floats, goal: Goal, wants_r0: bool) -> Iterator[Draws]:
        """What there is at each check. The last meets the goal, or has the most draws."""
        size = len(covariance)
        centre = self._points.mean(axis=0)
        proposal = Proposal(Mixture.single(centre, covariance), 2.38 / math.sqrt(size), 0.5)
        window = min(60 + 20 * size, goal.most_draws // 3)
        block = self._advance(proposal, window, False, "warming up", 0)
        draws = diagnosed(block, is_warm_up=True)
        yield draws
        earlier = draws.points[:, window // 4 :]
        while True:
            proposal = self._adapted(proposal, block, earlier, float(np.median(draws.sizes)))
            self._with_enough_particles(draws)
            warm_up = self._steps
            blocks: list[Arrays] = []
            kept = 0
            wanted = 2.0 * window
            while True:
                count = min(math.ceil(wanted), goal.most_draws) - kept
                blocks.append(self._advance(proposal, count, wants_r0, "sampling", kept))
                kept += count
                block = joined(blocks)
                draws = diagnosed(block, is_warm_up=False)
                shortfall = draws.shortfall(goal)
                if shortfall <= 1 or kept == goal.most_draws:
                    yield draws
                    return
                # Where the goal is far, these draws serve best to learn a better proposal from.
                is_poor = shortfall > _FAR and draws.sizes.min() < _EFFICIENT * CHAINS * kept
                if is_poor and warm_up + kept <= goal.most_draws:
                    yield draws._replace(is_warm_up=True)
                    break
                yield draws
                wanted = kept * min(max(1.1 * shortfall, 1.3), 3)
            window = kept
            earlier = np.concatenate([earlier[:, -kept // 2 :], draws.points], axis=1)

    def _with_enough_particles(self, draws: Draws) -> None:
        name = f"after step {self._steps}"
        target = self._retune(self._target, name, draws.points.reshape(-1, draws.points.shape[2]))
        if target is not self._target:  # a lucky estimate by few particles would hold a chain
            self._target = target
            self._heights = log_densities_at(target, self._tasks, f"stands {name}", self._points)

    def _advance(
        self, proposal: Proposal, count: int, wants_r0: bool, stage: str, before: int
    ) -> Arrays:
        """Each array is chain × step."""
        length = int(min(max(_BLOCK_SECONDS / self._target.seconds, _BLOCKS[0]), _BLOCKS[1]))
        blocks = []
        for first in range(0, count, length):
            self._progress(stage, CHAINS * (before + first), CHAINS * (before + count))
            steps = range(self._steps, self._steps + min(length, count - first))

            def work(chain: int, steps: range = steps) -> dict[str, object]:
                stand = self._points[chain], float(self._heights[chain])
                return run_chain(self._target, proposal, chain, steps, *stand, wants_r0)

            names = [f"chain {c} steps {steps.start} to {steps.stop}" for c in range(CHAINS)]
            results = self._tasks.each(names, work)
            blocks.append({name: np.array([each[name] for each in results]) for name in results[0]})
            self._points = blocks[-1]["points"][:, -1]
            self._heights = blocks[-1]["heights"][:, -1]
            self._steps = steps.stop
        return joined(blocks)

    def _adapted(self, proposal: Proposal, block: Arrays, pooled: Floats, worth: float) -> Proposal:
        """`pooled` are the block's draws and some earlier ones, `worth` so many independent."""
        points = block["points"]
        size = points.shape[2]
        old_root = proposal.mixture.roots[0]
        is_jump = block["is_jump"][:, 1:].ravel()
        moves = np.diff(points, axis=1).reshape(-1, size)
        squares = (proposal.mixture.whitened(moves) ** 2).sum(axis=1)
        # Each kind of step gets its share by how far it takes a chain.
        by_jump, by_walk = (
            squares[kind].sum() / max(kind.sum(), 1) for kind in (is_jump, ~is_jump)
        )
        jumps = by_jump**2 / max(by_jump**2 + by_walk**2, 1e-300)
        accepted = (np.count_nonzero(squares[~is_jump]) + 1) / ((~is_jump).sum() + 4)
        usual = 0.15 if self._target.particles else 0.25
        later = pooled.reshape(-1, size)
        trust = np.count_nonzero(squares) / (np.count_nonzero(squares) + 5 * size)
        before = old_root @ old_root.T * min(max(accepted / usual, 0.1), 1)
        covariance = trust * np.atleast_2d(np.cov(later.T)) + (1 - trust) * before
        # A walk's draws tell more of a ridge's width than their effective size says.
        mixture = fitted_mixture(later, covariance, max(worth, np.count_nonzero(squares) / 10))
        best = 2.38 / math.sqrt(size)
        # The new covariance has already made up for a part of a wrong stride.
        change = (np.diag(old_root) / np.diag(mixture.roots[0])).prod() ** (1 / size)
        stride = proposal.stride * change * (accepted / usual) ** 0.6
        stride = min(max(stride, best / 8), best)
        return Proposal(mixture, stride, min(max(jumps, _JUMPS[0]), _JUMPS[1]))
