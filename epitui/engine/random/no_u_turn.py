"""The trees of the no-U-turn sampler, for many chains that share each evaluation of the gradient.

The sampler is Hoffman and Gelman's (J. Mach. Learn. Res. 15, 1593, 2014), with Betancourt's
multinomial choice (arXiv:1701.02434). A tree grows leaf by leaf, as in Phan, Pradhan and Jankowiak
(arXiv:1912.11554), so no chain waits for another's. The mass is 1.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epitui.arrays import Floats
from epitui.engine.jit.helpers import compact, inline
from epitui.engine.jit.kernels import Kernel

MOST_DEPTH = 10
_DIVERGENT = -1000.0  # the log of a leaf's weight
_JITTER = 0.4  # of the step, from draw to draw, so that no orbit keeps closing

# A chain's points. Each has a position, a momentum and a gradient.
LEAF, LEFT, RIGHT, CHOSEN, CANDIDATE = range(5)
POSITION, MOMENTUM, GRADIENT = range(3)
# Of a draw.
LOG_DENSITY, ACCEPTANCE, LEAVES, IS_DIVERGENT = range(4)

_CHAIN = np.dtype(
    [
        ("drawn", "i8"),
        ("depth", "i8"),  # of the tree; -1 before a chain's first gradient
        ("leaves", "i8"),  # of the branch that is being added
        ("all_leaves", "i8"),
        ("step", "f8"),  # negative to the left
        ("energy", "f8"),  # at the root
        ("weight", "f8"),  # the log of the tree's
        ("branch_weight", "f8"),
        ("chosen", "f8"),  # its log-density
        ("candidate", "f8"),  # likewise, of the branch's choice
        ("acceptance", "f8"),  # summed over the leaves
    ]
)


class Trees(NamedTuple):
    """The first axis is the chains."""

    chains: NDArray[np.void]
    points: Floats
    sums: Floats  # of the momenta: the tree's, and the branch's
    marks: Floats  # by level of a branch: the momentum and the sum where its last part began
    momenta: Floats  # with which each draw begins
    step: float
    positions: Floats  # of each draw; and so for the next two
    gradients: Floats
    statistics: Floats


def new_trees(first: Floats, momenta: Floats, step: float) -> Trees:
    """`momenta` are chain × draw × coordinate."""
    count, draws, size = momenta.shape
    chains = np.zeros(count, _CHAIN)
    chains["depth"] = -1
    points = np.zeros((count, 5, 3, size))
    points[:, LEAF, POSITION] = first
    work = np.zeros((count, 2, size)), np.zeros((count, MOST_DEPTH, 2, size))
    results = np.zeros(momenta.shape), np.zeros(momenta.shape), np.zeros((count, draws, 4))
    return Trees(chains, points, *work, momenta, step, *results)


@compact
def _copy(points: Floats, source: int, target: int) -> None:
    for part in range(3):
        for at in range(points.shape[2]):
            points[target, part, at] = points[source, part, at]


@inline
def _added(a: float, b: float) -> float:
    """Of two logs."""
    return max(a, b) + math.log1p(math.exp(-abs(a - b))) if a != b else a + math.log(2.0)


@compact
def _kick(points: Floats, step: float) -> float:
    """Half a step of the leaf's momentum. Returns its kinetic energy."""
    energy = 0.0
    for at in range(points.shape[2]):
        points[LEAF, MOMENTUM, at] += step / 2 * points[LEAF, GRADIENT, at]
        energy += points[LEAF, MOMENTUM, at] * points[LEAF, MOMENTUM, at] / 2
    return energy


@compact
def _branch_turns(trees: Trees, chain: int) -> bool:
    """Takes in the leaf, and looks at each part of the branch that it completes."""
    marks = trees.marks[chain]
    momentum = trees.points[chain, LEAF, MOMENTUM]
    total = trees.sums[chain, 1]
    number = trees.chains[chain].leaves
    level = 0
    for bit in range(1, MOST_DEPTH):
        level += number >> bit & 1
    for at in range(len(total)):
        total[at] = momentum[at] + (total[at] if number else 0.0)
        if number & 1 == 0:
            marks[level, 0, at] = momentum[at]
            marks[level, 1, at] = total[at]
    while number & 1:
        first = last = 0.0
        for at in range(len(total)):
            between = total[at] - marks[level, 1, at] + (marks[level, 0, at] - momentum[at]) / 2
            first += between * marks[level, 0, at]
            last += between * momentum[at]
        if first <= 0 or last <= 0:
            return True
        number >>= 1
        level -= 1
    return False


@compact
def _join(trees: Trees, chain: int, chance: float) -> bool:
    """The branch becomes a part of the tree. Returns whether that turns."""
    own = trees.chains[chain]
    points = trees.points[chain]
    sums = trees.sums[chain]
    if math.log(chance) < own.branch_weight - own.weight:
        _copy(points, CANDIDATE, CHOSEN)
        own.chosen = own.candidate
    own.weight = _added(own.weight, own.branch_weight)
    own.depth += 1
    _copy(points, LEAF, RIGHT if own.step > 0 else LEFT)
    left = right = 0.0
    for at in range(sums.shape[1]):
        sums[0, at] += sums[1, at]
        between = sums[0, at] - (points[LEFT, MOMENTUM, at] + points[RIGHT, MOMENTUM, at]) / 2
        left += between * points[LEFT, MOMENTUM, at]
        right += between * points[RIGHT, MOMENTUM, at]
    return left <= 0 or right <= 0


@compact
def _plant(trees: Trees, chain: int, chance: float) -> None:
    """A new tree, at the point that was chosen."""
    own = trees.chains[chain]
    points = trees.points[chain]
    own.energy = -own.chosen
    for at in range(points.shape[2]):
        momentum = trees.momenta[chain, own.drawn, at]
        points[CHOSEN, MOMENTUM, at] = trees.sums[chain, 0, at] = momentum
        own.energy += momentum * momentum / 2
    _copy(points, CHOSEN, LEFT)
    _copy(points, CHOSEN, RIGHT)
    own.depth = own.all_leaves = 0
    own.weight = own.acceptance = 0.0
    own.step = trees.step * (1 + _JITTER * (chance - 0.5))


@compact
def _keep(trees: Trees, chain: int, is_divergent: bool) -> None:
    own = trees.chains[chain]
    for at in range(trees.positions.shape[2]):
        trees.positions[chain, own.drawn, at] = trees.points[chain, CHOSEN, POSITION, at]
        trees.gradients[chain, own.drawn, at] = trees.points[chain, CHOSEN, GRADIENT, at]
    statistics = trees.statistics[chain, own.drawn]
    statistics[LOG_DENSITY] = own.chosen
    statistics[ACCEPTANCE] = own.acceptance / own.all_leaves
    statistics[LEAVES] = own.all_leaves
    statistics[IS_DIVERGENT] = 1.0 if is_divergent else 0.0
    own.drawn += 1


@compact
def _take_leaf(trees: Trees, chain: int, log_density: float, chances: Floats) -> bool:
    """Returns whether its branch goes on. A density of 0 ends that, but is no divergence."""
    own = trees.chains[chain]
    points = trees.points[chain]
    weight = own.energy + log_density - _kick(points, own.step)
    own.all_leaves += 1
    is_over = not weight > _DIVERGENT
    if not is_over:
        own.acceptance += math.exp(min(weight, 0.0))
        own.branch_weight = _added(own.branch_weight, weight) if own.leaves else weight
        if math.log(chances[0]) < weight - own.branch_weight:
            _copy(points, LEAF, CANDIDATE)
            own.candidate = log_density
        is_over = _branch_turns(trees, chain)
        own.leaves += 1
    if not is_over:
        if own.leaves < 1 << own.depth:
            return True
        is_over = _join(trees, chain, chances[1]) or own.depth == MOST_DEPTH
    if is_over:
        _keep(trees, chain, log_density > -math.inf and not weight > _DIVERGENT)
        own.depth = -1
    return False


@Kernel
def grow(trees: Trees, log_densities: Floats, gradients: Floats, chances: Floats) -> None:
    """Each unfinished chain takes in what its leaf has, and moves that to the next position.

    `chances` are four uniform numbers for each chain.
    """
    for chain in range(len(trees.chains)):
        own = trees.chains[chain]
        points = trees.points[chain]
        if own.drawn == trees.positions.shape[1]:
            continue
        for at in range(points.shape[2]):
            points[LEAF, GRADIENT, at] = gradients[chain, at]
        goes_on = False
        if own.depth < 0:
            _copy(points, LEAF, CHOSEN)
            own.chosen = log_densities[chain]
        else:
            goes_on = _take_leaf(trees, chain, log_densities[chain], chances[chain])
        if own.drawn == trees.positions.shape[1]:
            continue
        if own.depth < 0:
            _plant(trees, chain, chances[chain, 2])
        if not goes_on:
            own.leaves = 0
            own.step = abs(own.step) if chances[chain, 3] < 0.5 else -abs(own.step)
            _copy(points, RIGHT if own.step > 0 else LEFT, LEAF)
        _kick(points, own.step)
        for at in range(points.shape[2]):
            points[LEAF, POSITION, at] += own.step * points[LEAF, MOMENTUM, at]
