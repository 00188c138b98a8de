"""Steps of one Metropolis–Hastings chain.

A step is a walk, from where the chain stands, or a jump, drawn from a mixture that was fitted in
the warm-up. Jumps cross the posterior at once, and as they do not depend on the chain, all of them
are evaluated in one batch.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from epitui.arrays import Floats
from epitui.fitting.mcmc.mixtures import FREEDOM, Mixture
from epitui.fitting.streams import key_of, streams, uniforms
from epitui.fitting.target import Target

_BESIDES_NORMALS = 3 + FREEDOM // 2  # uniforms that a step takes


class Proposal(NamedTuple):
    mixture: Mixture
    stride: float  # of a walk, in standard deviations
    jumps: float  # the share of the steps


def run_chain(
    target: Target,
    proposal: Proposal,
    chain: int,
    steps: range,
    point: Floats,
    log_density: float,
    wants_r0: bool,
) -> dict[str, Any]:
    """From `point`. Its `log_density` is not worked out again, as a filter's is random."""
    size = len(point)
    numbers = np.arange(steps.start, steps.stop)
    width = size + _BESIDES_NORMALS
    drawn = uniforms(
        key_of(target.seed, "chain", chain), numbers[:, None] * width + np.arange(width)
    )
    filters = streams(key_of(target.seed, "filter", chain), numbers)
    mixture = proposal.mixture
    normals = special.ndtri(drawn[:, :size])
    offsets = mixture.offsets(normals)
    is_jump = drawn[:, size] < proposal.jumps
    thresholds = np.log(drawn[:, size + 1]).tolist()
    chi_squared = -2 * np.log(drawn[:, size + 3 :]).sum(axis=1, keepdims=True)

    # The last row is where the chain began.
    points = np.vstack([mixture.draws(normals, chi_squared, drawn[:, size + 2]), point])
    found = np.append(np.full(len(steps), -np.inf), log_density)
    jumps = np.flatnonzero(is_jump)
    if len(jumps):
        found[jumps] = target(points[jumps], filters[jumps])
    log_densities = found.tolist()
    chances = mixture.log_densities(points).tolist()

    current = len(steps)
    stands = []
    for step, does_jump in enumerate(is_jump.tolist()):
        if does_jump:
            gain = (log_densities[step] - chances[step]) - (
                log_densities[current] - chances[current]
            )
        else:
            own = slice(step, step + 1)
            points[own] = points[current] + proposal.stride * offsets[own]
            log_densities[step] = float(target(points[own], filters[own])[0])
            gain = log_densities[step] - log_densities[current]
        if thresholds[step] < gain:
            current = step
            if not does_jump:
                chances[step] = float(mixture.log_densities(points[step : step + 1])[0])
        stands.append(current)

    result = {
        "points": points[stands],
        "heights": np.array(log_densities)[stands],
        "is_jump": is_jump,
    }
    if wants_r0:
        visited, places = np.unique(stands, return_inverse=True)
        result["r0"] = target.basic_numbers(points[visited])[places]
    return result
