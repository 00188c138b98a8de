"""Findings are worded for an 80-column terminal, and as rows of a Markdown table."""

import math
import textwrap
from collections.abc import Sequence

from epitui.outputs.summary import Estimate
from epitui.studies.catalogue import Study
from epitui.studies.verification import Finding

WIDTH = 80
MARKDOWN_HEAD = "| study | claim | expected | computed | margin | verdict |\n" + "|---" * 6 + "|"
_VERDICTS = {"holds": "holds", "fails": "FAILS", "irreproducible": "CANNOT"}
_INDENT = " " * 10


def _number(value: float) -> str:
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.4g}"


def _estimate(estimate: Estimate) -> str:
    """The error to two digits, and the value to as many decimals."""
    value, error = estimate
    if not 1e-9 < error < 1e9:
        return _number(value)
    decimals = max(1 - math.floor(math.log10(error)), 0)
    return f"{value:,.{decimals}f} ± {error:,.{decimals}f}"


def _expected(finding: Finding) -> str:
    claim = finding.claim
    source = "other run" if claim.source == "run" else claim.source
    relation = "" if claim.relation == "=" else f"{claim.relation} "
    return f"{source} {relation}{_estimate(finding.expected)}"


def _computed(finding: Finding) -> str:
    among = f" (worst of {finding.points})" if finding.points > 1 else ""
    return _estimate(finding.computed) + among


def _margin(finding: Finding) -> str:
    if finding.claim.relation != "=" or finding.claim.irreproducible:
        return ""
    return _number(float(f"{finding.margin:.2g}"))


def _wrapped(text: str, first_indent: str = _INDENT) -> str:
    return textwrap.fill(text, WIDTH, initial_indent=first_indent, subsequent_indent=_INDENT)


def heading(study: Study) -> str:
    return f"{study.name}: {study.title}"


def paragraph(finding: Finding) -> str:
    claim = finding.claim
    margin = _margin(finding)
    values = f"{_expected(finding)}; computed {_computed(finding)}"
    lines = [
        _wrapped(claim.says, f"  {_VERDICTS[finding.verdict]}".ljust(len(_INDENT))),
        _wrapped(f"{values}; margin {margin}" if margin else values),
    ]
    if claim.irreproducible:
        lines.append(_wrapped(f"Cannot be reproduced. {claim.irreproducible}"))
    return "\n".join(lines)


def markdown_row(study: Study, finding: Finding) -> str:
    verdict = _VERDICTS[finding.verdict]
    if finding.claim.irreproducible:
        verdict = f"**cannot be reproduced.** {finding.claim.irreproducible}"
    says = finding.claim.says
    cells = f"`{study.name}`", says, _expected(finding), _computed(finding), _margin(finding)
    return f"| {' | '.join(cells)} | {verdict} |"


def tally(findings: Sequence[Finding]) -> str:
    verdicts = [finding.verdict for finding in findings]
    return (
        f"Claims that hold: {verdicts.count('holds')}. That fail: {verdicts.count('fails')}. "
        f"That cannot be reproduced: {verdicts.count('irreproducible')}."
    )
