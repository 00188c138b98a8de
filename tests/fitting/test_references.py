"""Fits whose answers are known from separate SciPy code, or exactly."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import epitui
from epitui.studies.catalogue import load_study
from tests.fitting.examples import BETA, NOISY, fit, interval, row, school
from tests.literal import filtering as literal
from tests.support import assert_within_error


def test_the_school_with_poisson_noise():
    result = fit()
    assert interval(result, "parameters.beta") == approx([1.68943, 1.65975, 1.71965], abs=2e-5)
    assert interval(result, "parameters.gamma") == approx([0.47612, 0.45511, 0.49807], abs=2e-5)
    assert interval(result, "r0") == approx([3.5484, 3.3982, 3.7083], abs=1e-4)
    assert result.log_likelihood == approx(-76.28908, abs=1e-5)
    assert result.summary["aic"] == approx(4 + 2 * 76.28908, abs=1e-4)
    assert result.summary["infections"] == approx(736, abs=1)
    assert result.converged


@pytest.mark.slow
def test_r0_has_the_same_interval_when_it_is_the_key():
    result = fit({BETA: None, "fit.estimate.r0": {"min": 1, "max": 10}})
    assert interval(result, "r0") == approx([3.5484, 3.3982, 3.7083], abs=1e-4)


@pytest.mark.slow
def test_the_school_with_negative_binomial_noise():
    result = fit(NOISY)
    assert interval(result, "parameters.beta") == approx([1.72664, 1.64163, 1.82156], abs=2e-5)
    assert interval(result, "parameters.gamma") == approx([0.54105, 0.47014, 0.62967], abs=2e-5)
    assert 1 / row(result, "data.series.0.overdispersion")["estimate"] == approx(11.974, abs=2e-3)
    assert result.log_likelihood == approx(-60.83501, abs=1e-5)


def test_the_schools_posterior():
    config = load_study("school-1978").config.to_dict()
    config["fit"]["ess"] = 4000
    result = epitui.fit(config, threads=1)
    known = {
        "parameters.beta": (1.7349, 1.6349, 1.8450),
        "parameters.gamma": (0.5420, 0.4568, 0.6374),
        "r0": (3.2224, 2.7370, 3.8268),
    }
    for key, expected in known.items():
        found = row(result, key)
        assert found["r_hat"] <= 1.01 and found["ess"] >= 4000
        # A 2.5% quantile of a normal distribution has 2.7 times the error of its mean.
        errors = result.draws[key].std() / np.sqrt(found["ess"]) * np.array([1, 2.7, 2.7])
        assert_within_error(interval(result, key), expected, errors, key)


def test_eyam():
    result = epitui.fit(load_study("eyam-1666").config.to_dict(), threads=1)
    assert interval(result, "parameters.beta") == approx([4.41945, 3.98927, 4.86594], abs=3e-5)
    assert interval(result, "parameters.gamma") == approx([2.57550, 2.09747, 3.04738], abs=3e-5)
    assert result.log_likelihood == approx(-20.21253, abs=1e-5)


@pytest.mark.slow
def test_a_fraction_at_its_bound(shared_cases):
    result = fit(
        {"population.size": 1010, "start.count": 10},
        {"data": {"path": str(shared_cases / "mcstate_sir_incidence.csv")}},
        {"data.series.0.of": "S->I", "data.series.0.noise": "poisson"},
        {"fit.estimate.data.series.0.fraction": {"min": 0.05, "max": 1}},
    )
    assert result.estimates["estimate"][:3] == approx([0.21884, 0.11305, 1], abs=2e-5)
    assert result.log_likelihood == approx(-254.76762, abs=1e-5)
    assert any("fraction) sits at its bound of 1" in text for text in result.warnings)


@pytest.mark.slow
def test_ebola_in_liberia(shared_cases):
    moves = [
        ("S", "E", "beta"),
        ("E", "I", "1/5.3"),
        ("I", "R", "(1-f)/5.61"),
        ("I", "D", "f/5.61"),
    ]
    model = {
        "compartments": dict.fromkeys("SEIRD", ""),
        "transitions": [{"from": a, "to": b, "rate": rate} for a, b, rate in moves],
        "infectious": ["I"],
        "infected": ["E", "I"],
    }
    series = [
        {"column": "Liberia_Cases", "of": "I+R+D", "noise": "poisson"},
        {"column": "Liberia_Death", "of": "D", "noise": "poisson"},
    ]
    bounds = {"r0": (1, 4), "parameters.f": (0.1, 1), "start.time": (-200, 0)}
    config = {
        "model": model,
        "method": "ode",
        "r0": 2,
        "parameters": {"f": 0.5},
        "start": {"stage": "I"},
        "population": {"kind": "single", "size": 1e6},
        "data": {"path": shared_cases / "ebola_2014_althaus.csv", "series": series},
        "fit": {"estimate": {key: {"min": a, "max": b} for key, (a, b) in bounds.items()}},
    }
    result = epitui.fit(config, threads=1)
    assert interval(result, "r0") == approx([1.58600, 1.56955, 1.60264], abs=2e-5)
    assert result.estimates["estimate"][1:] == approx([0.70987, -62.967], rel=2e-5)
    assert result.log_likelihood == approx(-190.27400, abs=1e-5)


def small(size, values, series):
    return {
        "population.size": size,
        "start.count": 2,
        "parameters": {"beta": 1.2, "gamma": 0.4},
        "data": {"table": {"day": list(range(1, len(values) + 1)), "cases": values}},
        "data.series.0": series,
    }


LEVEL = {"of": "I", "noise": "poisson"}
REPORTED = {"of": "S->I", "noise": "binomial", "fraction": 0.6}
FILTER = {"method": "monte-carlo", "step": 0.25, "fit": {"particles": 2000}}
AS_A_GROUP = {"groups": {"sizes": {"all": 1}}}  # which takes the general path


@pytest.mark.parametrize("path", [{}, pytest.param(AS_A_GROUP, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("changes", "exact"),
    [
        (small(30, [3, 5, 9, 12, 10, 7, 4, 2], LEVEL), -18.22097354),
        (small(30, [1, 2, 4, 3, 2, 1, 0, 1], REPORTED), -10.96204393),
        pytest.param(
            {"parameters": {"beta": 2, "gamma": 0.48}}, -59.324215, marks=pytest.mark.slow
        ),
        ({"parameters": {"beta": 2, "gamma": 0.48}, "step": 1}, -62.996753),
    ],
)
def test_the_particle_filter_agrees_with_exact_values(changes, exact, path):
    summary = fit(FILTER, changes, path).summary
    assert summary["log_likelihood_se"] < 0.06
    assert_within_error(summary["log_likelihood"], exact, summary["log_likelihood_se"])


def reported(seen, _infectious, new):
    return stats.binom.pmf(seen, new, 0.6)


@pytest.mark.slow
def test_the_filter_and_its_chains_agree_with_the_forward_algorithm():
    observed = [1, 2, 1, 0]
    betas = np.linspace(0.2, 3, 15)
    logs = [literal.log_likelihood(8, 2, beta, 0.4, 1, observed, reported) for beta in betas]
    weights = np.exp(logs) * [0.5, *[1] * 13, 0.5]
    estimate = {"parameters.beta": {"min": 0.2, "max": 3}}
    # So few particles are very noisy, and the chains must be right all the same.
    settings = {"step": 1, "fit": {"estimate": estimate, "particles": 8, "ess": 2000}}
    result = epitui.fit(school(FILTER, small(8, observed, REPORTED), settings), threads=1)
    found = row(result, "parameters.beta")
    error = result.draws["parameters.beta"].std() / np.sqrt(found["ess"])
    assert_within_error(found["estimate"], np.average(betas, weights=weights), error)


@pytest.mark.slow
@pytest.mark.parametrize(("step", "beta"), [(1, 2.44), (0.1, 1.75)])
def test_the_step_changes_the_schools_beta(step, beta):
    """By the mean of the papers' rule."""
    infections = f"S * (1 - (1 - beta * {step} / N)^I) / {step}"
    model = {
        "compartments": dict.fromkeys("SIR", ""),
        "transitions": [
            {"from": "S", "to": "I", "flow": infections},
            {"from": "I", "to": "R", "rate": "gamma"},
        ],
        "infected": ["I"],
    }
    changes = {"model": model, "method": "euler", "step": step, "fit.starts": 6}
    result = fit(changes, {"parameters": {"beta": 1, "gamma": 0.5}})
    assert row(result, "parameters.beta")["estimate"] == approx(beta, abs=0.005)
