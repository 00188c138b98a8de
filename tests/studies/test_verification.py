"""Claims hold when they should, and fail when they should."""

import math
from dataclasses import replace

import pytest
from click.testing import CliRunner
from pytest import approx

from epitui.cli.reproduce import reproduce
from epitui.config.editing import with_values
from epitui.errors import InputError
from epitui.outputs.summary import Estimate
from epitui.studies import catalogue
from epitui.studies.catalogue import Claim, Measure, StudyRun, load_study, study_names
from epitui.studies.quantities import Bench
from epitui.studies.verification import Finding, check, configs_of
from tests.support import assert_within_error

QUICK = ["kudo-4b", "mizuno-1", "mizuno-2", "book-3", "book-4", "book-5a", "book-5b"]
QUICK += ["capala-2", "capala-table-2a", "capala-table-2b", "beyond-closed-form"]


def altered(name, changes):
    study = load_study(name)
    runs = (StudyRun(run.label, with_values(run.config, changes)) for run in study.runs)
    return replace(study, runs=tuple(runs))


def verdicts(study):
    bench = Bench(1)
    return [check(study, claim, bench).verdict for claim in study.claims]


def invoke(*arguments):
    return CliRunner().invoke(reproduce, ["--threads", "1", *arguments], catch_exceptions=False)


@pytest.mark.parametrize(
    ("relation", "value", "margin", "verdict"),
    [
        ("=", 1.2, 0.3, "holds"),
        ("=", 0.6, 0.3, "fails"),
        ("=", 1.0, 0.0, "holds"),
        ("=", math.nan, 0.3, "fails"),
        ("=", 1.0, math.nan, "fails"),
        (">", 1.4, 0.3, "holds"),
        (">", 1.2, 0.3, "fails"),
        (">", 1.0, 0.0, "fails"),
        ("<", 0.6, 0.3, "holds"),
        ("<", 0.8, 0.3, "fails"),
        ("<", math.nan, 0.0, "fails"),
    ],
)
def test_verdicts_against_an_expected_one(relation, value, margin, verdict):
    claim = Claim(says="", computed=Measure(of="size"), relation=relation, expected=1)
    assert Finding(claim, Estimate(value), Estimate(1), margin, 1).verdict == verdict


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("kudo-4b", {"start.stage": "H"}),
        ("mizuno-1", {"stop.threshold": 1e-3}),
        ("mizuno-2", {"model": "seir"}),
        ("book-3", {"parameters.w": 0}),
        ("book-4", {"parameters.xi": 0.011}),
        ("capala-2", {"parameters.sigma_r": 0}),
        ("beyond-closed-form", {"stop.max_time": 50}),
    ],
)
def test_a_study_fails_with_the_wrong_model(name, changes):
    assert "fails" in verdicts(altered(name, changes))


def test_one_bad_point_fails_a_claim():
    measure = Measure(of="attack_ratio", at={"parameters.beta": [0.8, 0.3, 0.9]})
    claim = Claim(says="", computed=measure, relation=">", expected=0.5)
    finding = check(load_study("mizuno-2"), claim, Bench(1))
    assert (finding.verdict, finding.points) == ("fails", 3)
    assert finding.computed.value < 0.001


def test_travellers_set_w_for_each_patch_size():
    measure = Measure(of="size", runs=["N̄ = 50", "N̄ = 1,000"], at={"travellers": 2})
    configs = configs_of(load_study("kudo-3a"), measure)
    assert [(c.parameters["w"], c.sweep) for c in configs] == [(0.04, {}), (0.002, {})]


def test_only_varied_traits_widen_the_margin_of_one_trait_set():
    claim = Claim(says="", computed=Measure(of="size"), expected=0, one_trait_set=True)
    small = {"population.side": 15, "replicates": 1000}
    alike = {"parameters.sigma_i": 0, "parameters.sigma_r": 0, "parameters.mu_r": 0.2}
    varied, uniform = (
        check(altered("capala-4", changes), claim, Bench(1)) for changes in (small, small | alike)
    )
    assert varied.margin > 8 * varied.computed.error > 0
    assert uniform.margin < 9 * uniform.computed.error


@pytest.mark.slow
@pytest.mark.parametrize("quantity", ["slope", "duration_median"])
def test_stated_errors_match_the_scatter_between_seeds(quantity):
    config = altered("capala-3", {"population.side": 21, "replicates": 400}).runs[0].config
    bench = Bench(1)
    found = [bench.estimates(quantity, with_values(config, {"seed": s}))[0] for s in range(60)]
    mean = sum(value for value, _ in found) / 60
    scatter = math.sqrt(sum((value - mean) ** 2 for value, _ in found) / 59)
    stated = math.sqrt(sum(error**2 for _, error in found) / 60)
    assert_within_error(scatter / stated, 1, 118**-0.5)


def test_the_onset_of_bond_percolation_is_found():
    """With P_R = 1 the lattice is bond percolation, whose threshold is exactly one half."""
    changes = {"parameters.mu_r": 1, "sweep": {"parameters.mu_i": [0.46, 0.5, 0.54]}}
    config = altered("capala-7", changes).runs[0].config
    ((onset, _),) = Bench(1).estimates("half_size_transmissibility", config)
    assert onset == approx(0.52, abs=0.02)


def test_the_quick_studies_are_reproduced_within_80_columns():
    result = invoke(*QUICK)
    assert result.exit_code == 0, result.output
    claims = [claim for name in QUICK for claim in load_study(name).claims]
    assert f"hold: {len(claims) - 3}. That fail: 0. That cannot be reproduced: 3." in result.output
    assert result.output.count("Cannot be reproduced. ") == 3
    assert max(map(len, result.output.splitlines())) <= 80


def test_a_failed_claim_gives_exit_status_1(monkeypatch):
    wrong = altered("book-4", {"parameters.xi": 0.02})
    monkeypatch.setattr(catalogue, "load_study", lambda name, full: wrong)
    result = invoke("book-4")
    assert result.exit_code == 1
    assert "FAILS" in result.output


def test_the_markdown_table_has_a_row_for_each_claim():
    rows = [line for line in invoke("book-4", "--markdown", "--full").stdout.splitlines() if line]
    assert [row.count("|") for row in rows] == [7] * (2 + len(load_study("book-4").claims)) + [0]


def test_the_list_fits_80_columns():
    lines = invoke("--list").output.splitlines()
    assert [line.split()[0] for line in lines] == study_names()
    assert max(map(len, lines)) <= 80


def test_an_unknown_study_is_refused():
    with pytest.raises(InputError, match="no study"):
        invoke("book-4", "book-9")
