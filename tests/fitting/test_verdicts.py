"""What counts as converged, and what stands for a posterior."""

import numpy as np
import pytest
from pytest import approx

import epitui as api
from epitui.cluster.slurm.options import SlurmOptions
from epitui.cluster.slurm.work import FitWork
from epitui.store.folder import RunFolder
from tests.cli.helpers import epitui, rows, saved, succeed
from tests.fitting.examples import IN_BED, NOISY, fit, fitter_of, school

FEW = "begins with few cases"
TOO_LATE = {
    "schedule": [{"parameter": "beta", "start": 40, "factor": 0.5}],
    "fit.estimate.schedule.0.factor": {"min": 0, "max": 2},
}
ONLY_A_PRODUCT = {
    "schedule": [{"parameter": "beta", "start": 0, "factor": 1}],
    "fit.estimate.schedule.0.factor": {"min": 0.2, "max": 3},
}
NOTHING_MATTERS = TOO_LATE | {"fit": {"method": "mcmc"}, "parameters.beta": 1.7}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ([{"fit.method": "mcmc", "fit.draws": 20}], "The chains have not converged"),
        ([{"fit.draws": 20}], "The draws behind the bands have not converged"),
        ([TOO_LATE], "The likelihood is flat in"),
        pytest.param([ONLY_A_PRODUCT], "The likelihood is flat in β, ", marks=pytest.mark.slow),
        ([NOTHING_MATTERS, TOO_LATE], "the posterior only repeats the prior"),
    ],
)
def test_a_fit_that_has_not_converged_exits_with_3(changes, words, tmp_path, monkeypatch):
    monkeypatch.setattr("epitui.fitting.mcmc.nuts._FEWEST_DRAWS", 4)
    out = tmp_path / "out"
    config = saved(tmp_path, school(*changes, {"fit.starts": 4}))
    assert epitui("fit", config, "--out", out, "--shard", "0/1").status == 3
    for command in ("merge", "fit"):
        outcome = epitui(command, out)
        assert outcome.status == 3 and words in outcome.err and "NOT CONVERGED" in outcome.out
    assert "NOT CONVERGED" in succeed("status", out).out
    assert {row["converged"] for row in rows(out / "estimates.csv")} == {"0"}
    assert not api.load_fit(out).converged
    folder = RunFolder.open(out)
    assert FitWork(folder.config, SlurmOptions(jobs=2)).unfinished(folder) == []


@pytest.mark.slow
def test_a_key_that_is_next_to_0_is_not_flat():
    truth = school({"start.count": 100, "parameters": {"beta": 1, "gamma": 0.4}})
    curve = api.run(truth | {"times": list(range(1, 15))}).series()["I_mean"]
    exact = {"data.table.in_bed": curve.round().tolist(), "start.count": 100}
    assert fit(NOISY, exact, {"fit.estimate.data.series.0.overdispersion.min": 1e-9}).converged


def test_a_posteriors_best_draw_stands_for_it():
    report = fitter_of(school({"fit.method": "mcmc", "fit.draws": 50, "fit.starts": 2})).run()
    best = report.draws_log_likelihoods.argmax()
    beta, gamma = (report.draws[f"parameters.{name}"].flat[best] for name in ("beta", "gamma"))
    assert report.log_likelihood == approx(report.draws_log_likelihoods.max(), abs=1e-9)
    parameters = report.fitted_config["parameters"]
    assert (parameters["beta"], parameters["gamma"]) == (beta, gamma)
    assert report.estimates[0].estimate == approx(report.draws["parameters.beta"].mean())
    finely = {"times": list(range(1, 15)), "tolerance": 1e-9}
    course = api.run(report.fitted_config | finely).series()["I_mean"]
    assert report.bands[0].residuals == approx((IN_BED - course) / np.sqrt(course), abs=1e-5)


@pytest.mark.parametrize(
    ("changes", "warns"),
    [
        ({"start.count": 99}, True),
        ({"start.count": 100}, False),
        ({"fit.estimate.start.count": {"min": 0.1, "max": 50}}, False),
    ],
)
def test_few_first_cases_are_warned_of_unless_they_are_estimated(changes, warns):
    assert (FEW in " ".join(fit(changes, {"fit.starts": 2}).warnings)) == warns
