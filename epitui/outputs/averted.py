"""A scenario averts what it has less of than the baseline: infections, deaths or any total."""

import math
from collections.abc import Sequence

import numpy as np

from epitui.arrays import Ints
from epitui.outputs.sample import Floats, Sample
from epitui.outputs.summary import Estimate, Output, Total, interval_of

INFECTIONS = "infections"


def totals(outputs: Sequence[Output]) -> dict[str, Total]:
    """By an output's name. No two have one noun: a transition named `deaths` stands for those."""
    by_noun: dict[str, tuple[str, Total]] = {}
    for output in outputs:
        if total := output.total:
            if total.noun == INFECTIONS and total.outcome != INFECTIONS:
                total = total._replace(noun=total.outcome)
            by_noun[total.noun] = output.name, total
    return dict(sorted(by_noun.values(), key=lambda each: each[1].outcome != INFECTIONS))


def avertable(outputs: Sequence[Output]) -> dict[str, str]:
    """By an output's name, what it counts. The infections come first."""
    return {name: total.noun for name, total in totals(outputs).items()}


def averted_column(outcome: str) -> str:
    return "averted" if outcome == INFECTIONS else f"averted_{outcome}"


def is_averted(column: str) -> bool:
    return column.partition("_")[0] == "averted"


def shared_replicates(baseline: Sample, scenario: Sample) -> tuple[Ints, Ints]:
    """Their places in each. One solution of the equations stands for all replicates."""
    if baseline.subject.is_one_run:
        return np.zeros_like(scenario.replicates), np.arange(len(scenario.replicates))
    _, ours, theirs = np.intersect1d(
        baseline.replicates, scenario.replicates, assume_unique=True, return_indices=True
    )
    return ours, theirs


def averted_interval(baseline: Sample, scenario: Sample, outcome: str) -> tuple[float, float]:
    """Of the differences between the paired draws; NaN if neither has uncertain keys."""
    pair = baseline, scenario
    if not any(each.subject.is_drawn for each in pair):
        return math.nan, math.nan
    if not all(outcome in each.outcomes for each in pair):
        return math.nan, math.nan
    ours, theirs = shared_replicates(*pair)
    before, after = baseline.outcomes[outcome][ours], scenario.outcomes[outcome][theirs]
    return interval_of(np.subtract(before, after, dtype=float))


def amount_averted(baseline: Sample, scenario: Sample, outcome: str) -> Estimate:
    """The difference of the means; NaN if either lacks the outcome.

    Replicates of the same number share their random numbers. Pairing them takes the chance that
    they share, such as an early extinction, out of the error.
    """
    if not (outcome in baseline.outcomes and outcome in scenario.outcomes):
        return Estimate(math.nan, math.nan)
    before = baseline.outcomes[outcome].astype(float)
    after = scenario.outcomes[outcome].astype(float)
    averted = float(before.mean() - after.mean())
    if baseline.subject is scenario.subject:
        return Estimate(averted, averted)  # 0, or NaN if an earlier release did not record it
    if len(before) > 1 and np.array_equal(baseline.replicates, scenario.replicates):
        return Estimate(averted, math.sqrt((before - after).var(ddof=1) / len(before)))
    variance = _variance_of_mean(baseline, before) + _variance_of_mean(scenario, after)
    ours, theirs = shared_replicates(baseline, scenario)
    if len(ours) > 1:
        covariance = np.cov(before[ours], after[theirs])[0, 1]
        variance = max(variance - 2 * covariance * len(ours) / (len(before) * len(after)), 0.0)
    return Estimate(averted, math.sqrt(variance))


def _variance_of_mean(sample: Sample, values: Floats) -> float:
    if len(values) > 1:
        return float(values.var(ddof=1)) / len(values)
    return math.nan if sample.subject.is_stochastic else 0.0
