"""The no-U-turn sampler: its warm-up, in which the chains pool what they learn, and its draws.

The chains of a small model lie side by side in the solver's vector, so it has more of them.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from epitui.arrays import Floats
from epitui.fitting.mcmc.bends import Bend, straightened
from epitui.fitting.mcmc.draws import CHAINS, Draws, Goal, diagnosed, joined
from epitui.fitting.mcmc.funnels import Funnel
from epitui.fitting.streams import generator, key_of
from epitui.fitting.target import Target
from epitui.fitting.tasks import Arrays, Tasks
from epitui.fitting.unbounded import Unbounded

_ACCEPTANCES = 0.8, 0.9, 0.95, 0.98  # each next one is aimed at if the chains diverge
_TUNING_DRAWS = 48  # of all the chains, for each try of a step
_MOST_TUNINGS = 12
_WINDOW_DRAWS = 160  # of all the chains, for the first metric
_MOST_WINDOWS = 4
_RECALLED = 500  # of each chain's draws, the most that a metric is learnt from
_SETTLED = 1.5  # the most by which a window has stretched any direction
_TRUST = 5  # the metric so far counts as so many draws
_FEWEST_DRAWS, _FIRST_DRAWS = 20, 50  # of a chain: its least limit, and before the first check
_EFFICIENT = 0.2  # effective draws for each draw
_BLOCK_SECONDS = 1.0  # of a task, by the rough costs
_CALL_SECONDS = 5e-4
_FAR = 2.5  # times the draws so far


def chains_for(target: Target) -> int:
    return max(target.likelihood.simulation.lanes, CHAINS)


def _power(matrix: Floats, power: float) -> Floats:
    scales, axes = np.linalg.eigh(matrix)
    return (axes * np.maximum(scales, 1e-300) ** power) @ axes.T


def _stretch(positions: Floats, gradients: Floats) -> Floats:
    """The map under which both would have one covariance, as they have for a standard normal.

    That needs far fewer draws than the positions' covariance alone would.
    """
    own, other = (
        (offsets.T @ offsets + _TRUST * np.eye(offsets.shape[1])) / (len(offsets) + _TRUST)
        for offsets in (each - each.mean(axis=0) for each in (positions, gradients))
    )
    root, inverse = _power(other, 0.5), _power(other, -0.5)
    return _power(inverse @ _power(root @ own @ root, 0.5) @ inverse, 0.5)


class Nuts:
    """It begins at `points`, with the `covariance` for its metric. `progress` hears of draws."""

    def __init__(
        self,
        target: Target,
        tasks: Tasks,
        points: Floats,
        covariance: Floats,
        funnels: Sequence[Funnel],
        progress: Callable[[str, int, int], None],
    ) -> None:
        self._target = target
        self._tasks = tasks
        self._funnels = funnels
        self._bends: list[Bend] = []
        self._seen: list[Floats] = []  # (free, gradient) × chain × draw × coordinate, unbent
        self._progress = progress
        self._bounds = Unbounded.of(target.space, covariance)
        self._free = self._bounds.free(points)
        self._root = np.linalg.cholesky(covariance)
        self._step = len(covariance) ** -0.25
        self._acceptances = list(_ACCEPTANCES)
        self._drawn = 0  # by each chain, with the warm-up
        self._leaves = 0.0  # likewise
        self._usual_leaves = 7.0  # of one draw

    def draws(self, goal: Goal, wants_r0: bool) -> Iterator[Draws]:
        """What there is at each check. The last meets the goal, or is all that may be drawn."""
        most = max(goal.most_draws * CHAINS // len(self._free), _FEWEST_DRAWS)
        yield from self._warm_up(most, goal.most_gradients)
        while True:
            self._tune_step(goal.most_gradients)
            warm_up, leaves = self._drawn, self._leaves
            blocks: list[Arrays] = []
            kept = 0
            wanted = float(_FIRST_DRAWS)
            while True:
                room = int((goal.most_gradients - self._leaves + leaves) / self._usual_leaves)
                count = max(min(math.ceil(min(wanted, most) - kept), room), 4)
                blocks.append(self._advance(count, "sampling", kept, wants_r0))
                kept += count
                draws = diagnosed(block := joined(blocks), is_warm_up=False)
                shortfall = draws.shortfall(goal)
                may_warm_up = self._drawn <= most and self._leaves <= goal.most_gradients
                if may_warm_up and self._is_made_careful(draws):
                    break
                if shortfall <= 1 or kept >= most or count >= room:
                    yield draws
                    return
                # Where the goal is far, these draws serve best to learn a better metric from.
                is_poor = draws.sizes.min() < _EFFICIENT * draws.log_densities.size
                if is_poor and shortfall > _FAR and may_warm_up and kept > warm_up:
                    break
                yield draws
                wanted = kept * min(max(1.1 * shortfall, 1.3), 4)
            yield draws._replace(is_warm_up=True)
            self._adapt(block)

    def _warm_up(self, most_draws: int, most_gradients: int) -> Iterator[Draws]:
        """In windows that double, until the metric has settled."""
        window = math.ceil(_WINDOW_DRAWS / len(self._free))
        for number in range(_MOST_WINDOWS):
            self._tune_step(most_gradients)
            block = self._advance(window, "warming up", 0)
            stretched = self._adapt(block)
            yield (draws := diagnosed(block, is_warm_up=True))
            if number == 1:  # the first window has the best fit's metric, which may be the cause
                self._is_made_careful(draws)
            window *= 2
            is_spent = self._leaves + window * self._usual_leaves > most_gradients / 2
            if stretched < _SETTLED or is_spent or self._drawn + window > most_draws:
                return

    def _is_made_careful(self, draws: Draws) -> bool:
        """If they diverge, it aims at the next acceptance."""
        if is_made := draws.diverges and len(self._acceptances) > 1:
            del self._acceptances[0]
        return is_made

    def _tune_step(self, most_gradients: int) -> None:
        """The share that is rejected rises with the step's square, and more steeply near a wall."""
        wanted = 1 - self._acceptances[0]
        was_longer = None
        last = self._leaves + most_gradients / 2
        for _ in range(_MOST_TUNINGS):
            block = self._advance(math.ceil(_TUNING_DRAWS / len(self._free)), "warming up", 0)
            # Without the worst chain, as one that is caught in a corner would stall them all.
            rejected = 1 - float(np.sort(block["acceptances"].mean(axis=1))[1:].mean())
            factor = (wanted / max(rejected, 1e-6)) ** (1 / 3)
            self._step *= 0.25 if rejected > 0.85 else min(max(factor, 0.5), 1.5)
            if 0.88 < factor < 1.15 or (was_longer and factor < 1) or self._leaves > last:
                return
            was_longer = factor > 1

    def _adapt(self, block: Arrays) -> float:
        """Returns the most by which any direction is stretched, or shrunk."""
        size = len(self._root)
        positions, gradients = (block[n].reshape(-1, size) for n in ("positions", "gradients"))
        to_positions = np.linalg.inv(self._root)
        free, gradients = positions @ self._root.T, gradients @ to_positions
        for bend in self._bends:
            free, gradients = bend.carried(free, gradients)
        # The earliest third of the draws is forgotten, as they had the poorest metric.
        self._seen.append(np.stack([free, gradients]).reshape(2, len(self._free), -1, size))
        seen = np.concatenate(self._seen, axis=2)
        seen = seen[:, :, -min(max(2 * seen.shape[2] // 3, block["leaves"].shape[1]), _RECALLED) :]
        self._bends, free, gradients = straightened(*seen.reshape(2, -1, size))
        self._free = free.reshape(seen.shape[1:])[:, -1]
        stretch = _stretch(free @ to_positions.T, gradients @ self._root)
        self._root = self._root @ stretch
        return float(np.exp(np.abs(np.log(np.linalg.eigvalsh(stretch))).max()))

    def _advance(self, count: int, stage: str, before: int, wants_r0: bool = False) -> Arrays:
        """Each array is chain × draw. A task has as many chains as share a call well."""
        chains = len(self._free)
        lanes = max(self._target.likelihood.simulation.lanes, min(self._target.at_once, CHAINS))
        groups = np.array_split(np.arange(chains), math.ceil(chains / lanes))
        blocks: list[Arrays] = []
        done = 0
        while done < count:
            self._progress(stage, chains * (before + done), chains * (before + count))
            seconds = self._usual_leaves * (_CALL_SECONDS + 3 * lanes * self._target.seconds)
            length = min(max(int(_BLOCK_SECONDS / seconds), 5), count - done)
            names = [
                f"NUTS {own[0]} draws {self._drawn} to {self._drawn + length}" for own in groups
            ]
            results = self._tasks.each(
                names,
                lambda at, names=names, length=length: self._run(  # type: ignore[misc]
                    names[at], self._free[groups[at]], length, wants_r0
                ),
            )
            block = {name: np.concatenate([each[name] for each in results]) for name in results[0]}
            self._free = block["positions"][:, -1] @ self._root.T
            self._usual_leaves = float(block["leaves"].mean())
            self._leaves += length * self._usual_leaves
            self._drawn += length
            done += length
            blocks.append(block)
        return joined(blocks)

    def _points(self, positions: Floats) -> tuple[Floats, Floats, Callable[[Floats], Floats]]:
        """With the log of their Jacobian, and the way back for the gradients."""
        free = positions @ self._root.T
        log_jacobians = np.zeros(len(free))
        noted = []
        maps: list[Bend | Funnel] = [*self._bends, *self._funnels]
        for each in maps:
            free, own, needed = each.moved(free)
            log_jacobians += own
            noted.append((each, needed))
        points, own, rises, slopes = self._bounds.bounded(free)

        def pulled_back(gradients: Floats) -> Floats:
            keys = rises.shape[1]
            gradients[:, :keys] = gradients[:, :keys] * rises + slopes
            for each, needed in reversed(noted):
                gradients = each.pulled_back(gradients, *needed)
            return gradients @ self._root

        return points, log_jacobians + own, pulled_back

    @np.errstate(all="ignore")
    def with_gradients(self, positions: Floats) -> tuple[Floats, Floats]:
        points, log_jacobians, pulled_back = self._points(positions)
        space = self._target.space
        log_densities, gradients = self._target.with_gradients(
            np.clip(np.nan_to_num(points), space.low, space.high)
        )
        return log_densities + log_jacobians, pulled_back(gradients)

    def _run(self, name: str, free: Floats, length: int, wants_r0: bool) -> dict[str, Any]:
        from epitui.engine.random import no_u_turn

        rng = generator(key_of(self._target.seed, name))
        chains, size = free.shape
        first = np.linalg.solve(self._root, free.T).T
        trees = no_u_turn.new_trees(first, rng.standard_normal((chains, length, size)), self._step)
        leaves = trees.points[:, no_u_turn.LEAF, no_u_turn.POSITION]
        log_densities, gradients = np.zeros(chains), np.zeros(free.shape)
        while len(going := np.flatnonzero(trees.chains["drawn"] < length)):
            log_densities[going], gradients[going] = self.with_gradients(leaves[going])
            no_u_turn.grow(trees, log_densities, gradients, 1 - rng.random_sample((chains, 4)))
        points, log_jacobians, _ = self._points(trees.positions.reshape(-1, size))
        heights, acceptances, counts, is_divergent = np.moveaxis(trees.statistics, 2, 0)
        result = {
            "points": points.reshape(trees.positions.shape),
            "heights": heights - log_jacobians.reshape(heights.shape),
            "positions": trees.positions,
            "gradients": trees.gradients,
            "acceptances": acceptances,
            "leaves": counts,
            "is_divergent": is_divergent,
        }
        if wants_r0:
            result["r0"] = self._target.basic_numbers(points).reshape(heights.shape)
        return result
