"""Fits with drift: their gradient, their Rt and its band, their forecasts and their scenarios."""

import functools
import json
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

import epitui
from epitui.config.dotted import set_values
from epitui.fitting import patterns, sampling
from tests.cli.helpers import epitui as command
from tests.fitting.examples import WAVES, fitter_of, interval, school, waves
from tests.fitting.test_reporting import DAILY, WEEKDAYS, sir


@functools.cache
def fitted():
    return epitui.fit(waves(), threads=1)


def trajectory(result, name):
    table = result.trajectories
    return {column: values[table["name"] == name] for column, values in table.items()}


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"drift.beta": {"every": 10, "persistence": 1}, "data.series.0.backfill": {"mean": 2}},
        {"drift": {"gamma": {"every": 9.5}, "data.series.0.fraction": {"every": 30, "sd": 0.3}}},
    ],
)
def test_the_gradient_by_paths_weekdays_and_their_laws(changes, monkeypatch):
    monkeypatch.delattr("epitui.fitting.target.by_differences")
    target = fitter_of(waves(changes, {"tolerance": 1e-12})).target()
    space = target.space
    point = np.random.default_rng(1).normal(0, 0.1, len(space))
    usual = [0.33, 60, 0.05, 0.2, 0.7, 0.2][: len(space.keys)]
    point[space.is_key] = space.point_of(np.append(usual, point[~space.is_key]))[space.is_key]
    nudges = 1e-5 * np.eye(len(space))
    expected = (target(point + nudges) - target(point - nudges)) / 2e-5
    (gradient,) = target.with_gradients(point[None])[1]
    assert gradient == approx(expected, rel=1e-4, abs=1e-6 * abs(expected).max())


def test_a_path_has_the_prior_of_an_autoregression():
    (path,) = fitter_of(waves()).target().space.latents.paths
    values = np.random.default_rng(2).normal(size=(2, path.columns.stop))
    lags = abs(np.subtract.outer(*[np.arange(path.columns.stop - path.columns.start)] * 2))
    for sd, persistence in ((0.1, 0.3), (0.7, 0.95)):
        law = stats.multivariate_normal(cov=sd**2 / (1 - persistence**2) * persistence**lags)
        named = {"drift.beta.sd": np.full((2, 1), sd)}
        found, _ = path.log_prior(values, named | {"drift.beta.persistence": persistence})
        constant = len(lags) * np.log(2 * np.pi) / 2
        assert found - constant == approx(law.logpdf(values[:, path.columns]))


def test_the_band_holds_the_true_rt():
    result = fitted()
    assert result.converged and result.summary["method"] == "laplace" and not result.warnings
    rt = trajectory(result, "r_eff")
    seen = (rt["time"] > 0) & (rt["part"] == "fitted")
    errors = np.log(rt["median"][seen] / WAVES.rt(rt["time"][seen]))
    spreads = np.log(rt["q975"] / rt["q025"]) / 3.92
    assert abs(errors / spreads[seen]).max() < 4 and np.median(spreads[seen]) < 0.1
    assert spreads[-1] > 2 * np.median(spreads[seen]), "it goes on drifting"


def test_the_trajectories_are_daily_and_agree_with_each_other():
    table = fitted().trajectories
    assert list(table) == ["name", "time", "date", "part", "q025", "q25", "median", "q75", "q975"]
    assert list(dict.fromkeys(table["name"]))[:6] == ["r_eff", "incidence", "beta", "S", "I", "R"]
    rt, beta, left = (trajectory(fitted(), name) for name in ("r_eff", "beta", "S"))
    assert (np.diff(rt["time"]) == 1).all() and list(rt["part"][-29:-27]) == ["fitted", "forecast"]
    assert rt["median"] == approx(beta["median"] / 0.25 * left["median"] / 1e7, rel=0.01)


def test_the_fitted_config_runs_the_best_path():
    result = fitted()
    curves = epitui.run(result.config | {"times": [40, 80, 110]}).curves()
    band = trajectory(result, "I")
    at = band["time"].searchsorted([40, 80, 110])
    assert ((band["q025"][at] < curves["I"][-3:]) & (curves["I"][-3:] < band["q975"][at])).all()


def test_a_forecast_from_constant_parameters_that_changed_is_a_projection(tmp_path):
    config = waves({"drift": {}, "fit.starts": 4})
    (tmp_path / "c.json").write_text(json.dumps(config))
    outcome = command("fit", tmp_path / "c.json", "--out", tmp_path / "out")
    assert "NOT A FORECAST" in outcome.out and "drift.beta" in outcome.err
    for _ in range(2):
        result = epitui.load_fit(tmp_path / "out")
        assert not result.can_forecast and len(trajectory(result, "r_eff")["time"])
        assert {*result.fitted["part"], *result.trajectories["part"]} == {"fitted", "projection"}
        for path in (tmp_path / "out" / "fit").iterdir():  # the tables alone then hold it
            path.unlink()


def test_scenarios_avert_each_named_output_with_an_interval():
    model = {
        "compartments": {"S": "well", "I": "ill", "H": "in hospital", "R": "recovered"},
        "infected": ["I"],
        "infectious": ["I"],
        "transitions": [
            {"from": "S", "to": "I", "rate": "beta"},
            {"from": "I", "to": "R", "rate": "0.95 * gamma"},
            {"from": "I", "to": "H", "rate": "0.05 * gamma", "name": "admissions"},
            {"from": "H", "to": "R", "rate": 0.1},
        ],
    }
    lockdown = {"schedule": [{"parameter": "beta", "start": WAVES.days, "factor": 0.5}]}
    changes = {"model": model, "scenarios": {"as it is": {}, "lockdown": lockdown}}
    table = epitui.fit(waves(changes), threads=1).scenarios
    lower, mean, upper = (table[f"averted_total_admissions{e}"] for e in ("_lower", "", "_upper"))
    assert mean[0] == 0 < lower[1] < mean[1] < upper[1]
    assert mean[1] == approx(-np.diff(table["total_admissions"])[0])
    assert 0.02 < mean[1] / table["averted"][1] < 0.05, "the last cases are not admitted yet"
    assert "averted_peak_H_upper" in table and not {"peak_S", "peak_R"} & set(table)


def test_the_same_bytes_whatever_the_threads(tmp_path):
    for threads in (1, 2):
        epitui.fit(waves(), threads=threads, out=tmp_path / str(threads))
    for name in ("trajectories.csv", "fitted.csv", "draws.csv", "fit.json"):
        assert (tmp_path / "1" / name).read_bytes() == (tmp_path / "2" / name).read_bytes()


@pytest.mark.parametrize("method", ["monte-carlo", "gillespie"])
def test_particles_carry_the_drift_and_the_delay(method):
    """With many first cases the only chance is the path's, over which equations can be summed."""
    changes = {"start.count": 3000, "drift.beta": {"every": 8, "sd": 0.3, "persistence": 1}}
    series = {"delay": {"mean": 2, "sd": 1}, "fraction": 0.01, "overdispersion": 0.05}
    config = sir(series, range(1, 9), [2, 12, 20, 28, 44, 50, 70, 66], changes)
    knots = np.linspace(-1.5, 1.5, 301)[:, None]
    heights = fitter_of(config).target().likelihood.exact(knots)
    expected = special.logsumexp(heights + stats.norm.logpdf(knots[:, 0], 0, 0.3)) + np.log(0.01)
    steps = {"step": 0.02} if method == "monte-carlo" else {}
    likelihood = fitter_of(set_values(config, {"method": method, **steps})).target().likelihood
    ratios = np.exp(likelihood.estimated(np.zeros((24, 0)), np.arange(24), 50) - expected)
    assert abs(ratios.mean() - 1) < 4 * ratios.std(ddof=1) / np.sqrt(24) < 0.5


@pytest.mark.slow
def test_a_stochastic_fit_follows_the_drift():
    changes = {"method": "monte-carlo", "drift.beta": {"sd": 0.2, "persistence": 0.9}}
    changes |= {"data.series.0": {"fraction": 0.4, "delay": {"mean": 5, "sd": 2}}}
    changes |= {"start": {"time": -11, "count": 50}, "fit": {"particles": 600}}
    rt = trajectory(epitui.fit(waves(changes)), "r_eff")
    seen = (rt["time"] > 0) & (rt["time"] < WAVES.days - 7)
    assert np.corrcoef(rt["median"][seen], WAVES.rt(rt["time"][seen]))[0, 1] > 0.9


@pytest.mark.slow
def test_laplace_agrees_with_nuts():
    exact = epitui.fit(waves({"fit.method": "mcmc"}))
    ours, theirs = (trajectory(each, "r_eff") for each in (fitted(), exact))
    widths = np.log(theirs["q975"] / theirs["q025"])
    assert exact.converged
    assert (abs(np.log(ours["median"] / theirs["median"])) < widths / 10).all()
    assert np.log(ours["q975"] / ours["q025"]) == approx(widths, rel=0.25)


def test_patterns_are_found_where_they_are_and_seldom_elsewhere():
    rng = np.random.default_rng(3)
    days = np.arange(1.0, 71)
    plain = [rng.poisson(rng.gamma(20, DAILY / 20)) for _ in range(200)]
    assert sum(patterns.has_weekly_pattern(days, each) for each in plain) <= 2
    assert not any(patterns.has_changed(each, 1, 1e5) for each in plain)
    assert patterns.has_weekly_pattern(days, plain[0] * np.tile(WEEKDAYS, 10))
    assert patterns.has_changed(plain[0], 1, 1e8), "it turned with few infected"
    assert patterns.has_changed(np.append(plain[0], plain[1]), 1, 1e5)


def test_what_lies_beyond_a_bound_does_not_widen_the_drift():
    """To a linear model, endless first cases that then dwindle would mend the steep first rows."""
    cases = [2, 4, 9, 15, 30, *WAVES.table["cases"][5:]]
    changes = {"data.table.cases": cases, "start.time": -80, "drift.beta.every": 14}
    result = epitui.fit(waves(changes), threads=1)
    assert interval(result, "drift.beta.sd")[2] < 1


def test_particles_that_collapse_are_raised():
    config = school({"method": "monte-carlo", "step": 0.25, "fit.starts": 2})
    fitter = fitter_of(config)
    fitter.state.use(few := replace(fitter.target(), particles=30))
    points = few.space.point_of(np.array([[1.8, 0.5], [1.7, 0.48]]))
    raised = sampling.retune(fitter.state, few, "later", points)
    likelihoods = raised(points[[0] * 20], np.arange(20))
    assert fitter.report.particles == raised.particles > few.particles and likelihoods.std() < 2
