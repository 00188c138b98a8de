"""A study's claims are put to the test by running only the points that they are about."""

import math
import statistics
from dataclasses import dataclass
from itertools import cycle
from typing import Literal

from epitui.config.dotted import set_values
from epitui.config.editing import with_values
from epitui.config.parsing import parse_config
from epitui.config.schema import Config
from epitui.outputs.summary import Estimate
from epitui.studies.catalogue import Claim, Measure, Study
from epitui.studies.quantities import Bench

# Hundreds of points are compared, and none should fail by chance.
STANDARD_ERRORS = 4
TRAIT_DEVIATIONS = 2
_TRAIT_SETS = 12
_REPLICATES_PER_SET = 1000

Verdict = Literal["holds", "fails", "irreproducible"]


@dataclass(frozen=True)
class Finding:
    """A claim at its worst point. `margin` is the gap allowed for `=`, or needed for `<`, `>`."""

    claim: Claim
    computed: Estimate
    expected: Estimate
    margin: float
    points: int

    @property
    def slack(self) -> float:
        """How far the claim is from failing; negative, if it does."""
        gap = self.computed.value - self.expected.value
        if math.isnan(gap + self.margin):
            return -math.inf
        if self.claim.relation == "=":
            return self.margin - abs(gap)
        lead = (gap if self.claim.relation == ">" else -gap) - self.margin
        return math.nextafter(lead, -math.inf)  # a tie is not an inequality

    @property
    def verdict(self) -> Verdict:
        if self.claim.irreproducible:
            return "irreproducible"
        return "holds" if self.slack >= 0 else "fails"


def check(study: Study, claim: Claim, bench: Bench) -> Finding:
    computed = _measured(study, claim.computed, bench)
    if isinstance(claim.expected, Measure):
        expected = _measured(study, claim.expected, bench)
    else:
        expected = [Estimate(claim.expected, claim.error)]
    allowance = claim.precision
    if claim.one_trait_set:
        allowance += TRAIT_DEVIATIONS * _spread_between_trait_sets(study, claim.computed, bench)
    findings = []
    for ours, theirs in zip(computed, cycle(expected)):
        margin = allowance + STANDARD_ERRORS * math.hypot(ours.error, theirs.error)
        findings.append(Finding(claim, ours, theirs, margin, len(computed)))
    return min(findings, key=lambda finding: finding.slack)


def configs_of(study: Study, measure: Measure) -> list[Config]:
    by_label = {run.label: run.config for run in study.runs}
    labels = measure.runs or [study.runs[0].label]
    return [_narrowed(by_label[label], measure) for label in labels]


def _narrowed(config: Config, measure: Measure) -> Config:
    changes = dict(measure.at)
    data = config.to_dict()
    if "travellers" in changes:
        travellers = changes.pop("travellers")
        size = data["population"]["mean_size"]
        several = isinstance(travellers, list)
        changes["parameters.w"] = [t / size for t in travellers] if several else travellers / size
    if "replicates" in changes:
        changes["replicates"] = max(changes["replicates"], config.replicates)
    for key, value in changes.items():
        if isinstance(value, list):
            data["sweep"][key] = value
        else:
            data["sweep"].pop(key, None)
            data = set_values(data, {key: value})
    return parse_config(data)


def _measured(study: Study, measure: Measure, bench: Bench) -> list[Estimate]:
    configs = configs_of(study, measure)
    return [estimate for config in configs for estimate in bench.estimates(measure.of, config)]


def _spread_between_trait_sets(study: Study, measure: Measure, bench: Bench) -> float:
    """The standard deviation between fixed sets of traits, less the noise within a set."""
    (config,) = configs_of(study, measure)
    fixed = {"population.traits": "fixed", "replicates": _REPLICATES_PER_SET, "curves": 0}
    sets = [
        bench.estimates(measure.of, with_values(config, {**fixed, "seed": seed}))[0]
        for seed in range(_TRAIT_SETS)
    ]
    noise = statistics.fmean(each.error**2 for each in sets)
    return math.sqrt(max(statistics.variance(each.value for each in sets) - noise, 0))
