"""A scenario averts the infections by which it falls short of the baseline."""

import math
from collections.abc import Sequence

import numpy as np

from epitui.outputs.sample import Floats, Sample
from epitui.outputs.summary import Estimate, Output


def avertable(outputs: Sequence[Output]) -> dict[str, str]:
    """By an output's name, what it counts."""
    return {"size": "infections"}


def infections_averted(baseline: Sample, scenario: Sample) -> Estimate:
    """The difference of the means. Replicates of the same number share their random numbers.

    Pairing them takes the chance that they share, such as an early extinction, out of the error.
    """
    if not (baseline.outcomes and scenario.outcomes):
        return Estimate(math.nan, math.nan)
    before = baseline.outcomes["infections"].astype(float)
    after = scenario.outcomes["infections"].astype(float)
    averted = float(before.mean() - after.mean())
    if baseline.subject is scenario.subject:
        return Estimate(0.0, 0.0)
    if len(before) > 1 and np.array_equal(baseline.replicates, scenario.replicates):
        return Estimate(averted, math.sqrt((before - after).var(ddof=1) / len(before)))
    variance = _variance_of_mean(baseline, before) + _variance_of_mean(scenario, after)
    shared, ours, theirs = np.intersect1d(
        baseline.replicates, scenario.replicates, assume_unique=True, return_indices=True
    )
    if len(shared) > 1:
        covariance = np.cov(before[ours], after[theirs])[0, 1]
        variance = max(variance - 2 * covariance * len(shared) / (len(before) * len(after)), 0.0)
    return Estimate(averted, math.sqrt(variance))


def _variance_of_mean(sample: Sample, values: Floats) -> float:
    if len(values) > 1:
        return float(values.var(ddof=1)) / len(values)
    return math.nan if sample.subject.is_stochastic else 0.0
