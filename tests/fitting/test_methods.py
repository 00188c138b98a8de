"""A report names the sampler that made the draws."""

from pathlib import Path

import pytest

import epitui
from tests.fitting.examples import fit

SHORT = {"fit.method": "mcmc", "fit.draws": 20, "fit.starts": 2}
ROUNDED_TIME = {"method": "euler", "step": 0.25, "fit.estimate.start.time": {"min": -2, "max": 0}}


@pytest.mark.parametrize(
    ("result", "is_nuts"),
    [
        (lambda: fit(SHORT), True),
        (lambda: fit(SHORT, ROUNDED_TIME), False),
        (lambda: epitui.load_fit(Path(__file__).parent / "released" / "mcmc"), False),
    ],
)
def test_the_sampler_is_named_and_cited_only_if_it_was_used(result, is_nuts, tmp_path):
    result().save_report(tmp_path / "report.md")
    text = (tmp_path / "report.md").read_text("utf-8")
    found = "no-U-turn sampler" in text, "Hoffman" in text, "Metropolis" not in text
    assert found == (is_nuts,) * 3
