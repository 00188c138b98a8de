"""Whole fits: on groups and networks, with forecasts and scenarios, their warnings and refusals."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import epitui
from epitui.config.dotted import set_values
from epitui.config.parsing import parse_config
from epitui.errors import InputError
from epitui.fitting.courses import Forecaster
from epitui.fitting.report import Estimate
from epitui.fitting.warnings import of_bounds
from tests.fitting.examples import BETA, GAMMA, IN_BED, NOISY, fit, fitter_of, row, school
from tests.support import assert_within_error

DAYS = list(range(2, 31, 2))
TOWNS = {
    "model": "sir",
    "method": "ode",
    "tolerance": 1e-9,
    "parameters": {"beta": 0.6, "gamma": 0.25, "w": 0.05},
    "population": {"kind": "grid", "side": 2, "mean_size": 2000},
    "start": {"count": 20},
    "stop": {"max_time": 30},
    "times": [0, *DAYS],
}
GROUPS = {"sizes": {"young": 1, "old": 2}, "contacts": [[1.5, 0.5], [0.25, 0.5]]}


def exact_data(config, series):
    """With so little noise, the fit must find the values that made them."""
    table = {"day": DAYS} | {each["column"]: each.pop("values") for each in series}
    noise = {"noise": "normal", "sd": 0.1}
    return config | {"data": {"table": table, "series": [each | noise for each in series]}}


@pytest.fixture
def towns():
    patch = epitui.run(TOWNS | {"start": {}}).patches()["patch"][0]
    return set_values(TOWNS, {"start.patch": patch})


@pytest.mark.slow
def test_on_a_network(towns):
    counts = epitui.run(towns).series()["incidence_mean"][1:]
    config = exact_data(towns, [{"column": "new", "values": counts}])
    bounds = {"parameters.beta": {"min": 0.2, "max": 2}, "parameters.w": {"min": 0.001, "max": 1}}
    config |= {"parameters": {"gamma": 0.25}, "fit": {"estimate": bounds, "starts": 4}}
    assert epitui.fit(config).estimates["estimate"][:2] == approx([0.6, 0.05], rel=1e-4)


@pytest.mark.slow
def test_with_groups(towns):
    truth = towns | {"groups": GROUPS, "parameters": {"beta": 0.6, "gamma": [0.2, 0.4]}}
    table = epitui.run(truth).group_series()
    series = [
        {"column": g, "group": g, "of": "I", "values": table["I_mean"][table["group"] == g][1:]}
        for g in ("young", "old")
    ]
    bounds = {f"parameters.gamma.{group}": {"min": 0.05, "max": 1} for group in (0, 1)}
    config = set_values(exact_data(truth, series), {"parameters.gamma": [0.5, 0.5]})
    result = epitui.fit(config | {"fit": {"estimate": bounds, "starts": 3}})
    assert result.estimates["estimate"][:2] == approx([0.2, 0.4], rel=1e-4)
    assert result.config["parameters"]["gamma"] == approx([0.2, 0.4], rel=1e-4)


@pytest.mark.parametrize(
    "method", ["ode", "monte-carlo", pytest.param("gillespie", marks=pytest.mark.slow)]
)
def test_a_patchs_series_is_of_that_patch(method, towns):
    config = towns | {"method": method, "replicates": 1 if method == "ode" else 600}
    patches = epitui.run(config).patches()
    series = [{"column": "n", "patch": label} for label in patches["patch"]]
    config["data"] = {"table": {"day": DAYS, "n": [1] * len(DAYS)}, "series": series}
    outbreaks = fitter_of(config).target().likelihood.outbreaks(600)
    infections = np.array([each.sum(axis=1) for each in outbreaks]).T + np.array([20, 0, 0, 0])
    error = np.sqrt(2 / 600) * infections.std(axis=0) + 1e-4
    assert_within_error(infections.mean(axis=0), patches["attack_ratio"] * patches["size"], error)


def test_with_nothing_to_estimate_it_is_the_configs_own_likelihood():
    own = {"parameters": {"beta": 1.7, "gamma": 0.5}, "fit": None, "tolerance": 1e-10}
    curve = epitui.run(school(own, {"times": list(range(1, 15))})).series()["I_mean"]
    assert fit(own).log_likelihood == approx(stats.poisson.logpmf(IN_BED, curve).sum(), abs=1e-5)
    result = fit(own, {"data.series.0.of": "2 * gamma * (N - S - R)"})
    assert result.log_likelihood == approx(stats.poisson.logpmf(IN_BED, curve).sum(), abs=1e-5)
    assert np.abs(result.fitted["median"] - stats.poisson.median(curve)).max() <= 1


@pytest.mark.slow
def test_held_out_data_are_scored_and_change_nothing():
    result = fit(NOISY, {"fit.until": 10, "fit.forecast": 6})
    assert result.log_likelihood == approx(fit(NOISY, {"data.last": 10}).log_likelihood, abs=1e-6)
    table = result.fitted
    assert table["time"].tolist() == list(range(1, 17))
    assert table["part"].tolist() == ["fitted"] * 10 + ["held out"] * 4 + ["forecast"] * 2
    (scores,) = result.summary["scores"]
    assert scores["baseline_wis"] == approx(result.scores["baseline_wis"].mean())
    assert scores["baseline_wis"] < np.mean(128 - np.array(IN_BED[10:]))  # the last count alone
    inside = (table["q025"] <= table["observed"]) & (table["observed"] <= table["q975"])
    assert scores["coverage_95"] == inside[10:14].mean()


@pytest.mark.slow
def test_a_band_is_wider_than_the_noise_alone():
    early = {"fit.until": 4, "fit.forecast": 2}
    result = fit(early)
    known = epitui.fit(result.config | {"fit": {"until": 4}}).fitted
    assert (result.fitted["q975"] - result.fitted["q025"])[6] > 2 * (known["q975"] - known["q025"])[
        6
    ]


@pytest.mark.slow
def test_a_stochastic_forecast_goes_on_from_the_filtered_state():
    # Most outbreaks from one case die out, or are far larger by then.
    own = {"method": "monte-carlo", "step": 0.5, "parameters": {"beta": 1.2, "gamma": 0.6}}
    data = {"table": {"day": [8], "ill": [20]}, "series": [{"of": "I", "noise": "binomial"}]}
    config = school(own, {"population.size": 10**6, "data": data, "fit": {"forecast": 1}})
    likelihood = fitter_of(config).target().likelihood
    courses = Forecaster(likelihood, 1000).courses(np.zeros((400, 0)), np.arange(400), False)
    paths = courses.people[0][courses.is_possible]
    assert (paths[:, 0] == 20).all()
    assert_within_error(paths[:, 1].mean(), 20 * 1.3**2, paths[:, 1].std() / np.sqrt(len(paths)))


@pytest.mark.slow
def test_scenarios_carry_the_fits_uncertainty():
    lockdown = [{"parameter": "beta", "start": 3, "factor": 0.4}]
    scenarios = {"as is": {}, "closed": {"schedule": lockdown}, "mild": {"parameters.beta": 0}}
    result = fit(NOISY, {"scenarios": scenarios})
    table = result.scenarios
    assert table["averted_lower"][1] < table["averted"][1] < table["averted_upper"][1]
    assert (table["averted_upper"][0], table["infections"][2]) == (0, 1)
    draws = result.draws
    sample = slice(None, None, len(draws["draw"]) // 60)
    averted = [
        epitui.run(school({"scenarios": scenarios, "parameters": {"beta": b, "gamma": g}})).summary[
            "averted"
        ][1]
        for b, g in zip(
            draws["parameters.beta"][sample], draws["parameters.gamma"][sample], strict=True
        )
    ]
    assert_within_error(
        table["averted"][1], np.mean(averted), np.std(averted) * (1 / 60 + 1 / 200) ** 0.5
    )
    assert result.config["scenarios"]["mild"]["parameters.beta"] == 0


@pytest.mark.slow
def test_the_observed_scenario_may_be_any():
    scenarios = {
        "never": {},
        "as it was": {"schedule": [{"parameter": "beta", "start": 5, "factor": 1}]},
    }
    estimate = {"fit.estimate.schedule.0.factor": {"min": 0, "max": 2}, "fit.scenario": "as it was"}
    result = fit({"scenarios": scenarios}, estimate)
    factor = row(result, "schedule.0.factor")["estimate"]
    assert np.sign(result.scenarios["averted"][1]) == np.sign(1 - factor) != 0
    assert result.config["schedule"] == []


@pytest.mark.slow
def test_a_scenario_that_cannot_take_the_estimates_is_left_out_of_the_fitted_config():
    closing = {
        "schedule": [{"parameter": "beta", "start": 3, "factor": 0.5}],
        "fit.estimate.schedule.0.start": {"min": 4, "max": 10},
        "scenarios": {"as it was": {}, "brief": {"schedule.0.end": 3.5}},
    }
    result = fit(closing)
    assert list(result.config["scenarios"]) == ["as it was"]
    assert result.config["schedule"][0]["start"] == row(result, "schedule.0.start")["estimate"]
    assert "leaves it out. schedule.0.end: 3.5 is before the start" in " ".join(result.warnings)


STOCHASTIC = {"method": "monte-carlo", "step": 0.1, "parameters": {"beta": 2, "gamma": 0.5}}
SHORT = {"fit.method": "mcmc", "fit.draws": 30}


@pytest.mark.parametrize(
    ("changes", "words", "converges"),
    [
        ({"fit.starts": 1}, "Only 1 of 1 starts", False),
        ({f"{BETA}.max": 1.5}, "sits at its bound of 1.5. Widen it", True),
        ({f"{BETA}.max": 1.5, "fit.method": "mcmc"}, "sits at its bound of 1.5", True),
        ({"data.last": 3}, "stays open up to its bound", False),
        ({"data.last": 4, "fit.method": "mcmc"}, "β and γ correlate", True),
        (SHORT, "The chains have not converged: R-hat is", False),
        ({}, "overdispersed", True),
        (NOISY, "autocorrelated", True),
        ({}, "begins with few cases (1)", True),
        ({"method": "euler", "step": 0.3, "fit": None, "parameters.beta": 1}, "is coarse", True),
        ({f"{BETA}.prior": {"normal": [2, 1]}}, "no use for priors", True),
        ({"start.time": 2.5}, "2 observations from before the run's start", True),
        (
            {"data.table.in_bed": [n * n for n in range(14)], "data.series.0.of": "incidence"},
            "keeps rising",
            True,
        ),
        ({"data.table.in_bed": [n + 0.5 for n in IN_BED]}, "3.5 at time 1", True),
        (
            STOCHASTIC | {"fit": {"particles": 100}, "data.table.in_bed.8": 700},
            "collapse at time 9, where 'in_bed' is 700",
            False,
        ),
    ],
)
@pytest.mark.slow
def test_warnings(changes, words, converges):
    result = fit(changes)
    assert any(words in text for text in result.summary["warnings"]), result.warnings
    assert result.converged == converges == bool(result.estimates["converged"].all())
    assert ("NOT CONVERGED" in repr(result)) != converges


def test_a_sound_fit_has_no_warning():
    truth = school({"start.count": 100, "parameters": {"beta": 1, "gamma": 0.4}})
    curve = epitui.run(truth | {"times": list(range(1, 15))}).series()["I_mean"]
    observed = np.random.default_rng(1).poisson(curve)
    assert epitui.fit(set_values(truth, {"data.table.in_bed": observed.tolist()})).warnings == []


def test_an_estimated_size_takes_the_place_of_the_configs():
    size = {"fit.estimate.population.size": {"min": 300, "max": 30_000}}
    result = fit({"population.size": 200}, size)
    summary = result.summary
    people = row(result, "population.size")["estimate"]
    assert summary["attack_ratio"] == approx(summary["infections"] / people, rel=0.03)
    assert summary["attack_ratio_lower"] < summary["attack_ratio"] < summary["attack_ratio_upper"]
    assert summary["attack_ratio_upper"] < 1
    assert "there are only" not in " ".join(result.warnings)


@pytest.mark.slow
def test_an_estimated_size_of_whole_people_is_rounded_for_the_attack_ratio():
    everybody = {
        "method": "euler-multinomial",
        "step": 0.25,
        "parameters": {"beta": 50, "gamma": 0.01},
        "data.table": {"day": [3, 4], "in_bed": [10, 10]},
        "fit": {"estimate": {"population.size": {"min": 5, "max": 14}}, "draws": 100},
    }
    summary = fit(everybody).summary
    assert summary["attack_ratio_lower"] == summary["attack_ratio_upper"] == 1


@pytest.mark.parametrize(
    ("key", "bound", "wider"),
    [
        ("quarantine.threshold", 0.5, 0.99),
        ("events.0.share", 0.5, 0.99),
        ("start.shares.R", 0.5, 0.99),
        ("data.series.0.fraction", 0.05, 0.5),
        ("data.series.0.fraction", 0.995, None),
        ("parameters.beta", 0.5, 5),
    ],
)
def test_the_remedy_for_a_share_at_its_bound_stays_a_share(key, bound, wider):
    config = {
        "model": "sihrd",
        "method": "ode",
        "population": {"kind": "single"},
        "quarantine": {"rule": "sum"},
        "events": [{"time": 1, "from": "S", "to": "R", "share": 0.1}],
        "data": school()["data"],
        "fit": {"estimate": {key: {"min": 0.01, "max": bound}}},
    }
    report = replace(fitter_of(config).report, estimates=(Estimate(key, bound),))
    (warning,) = of_bounds(report)
    assert warning.remedy.get(f"fit.estimate.{key}.max") == wider


def test_chains_begin_at_the_best_fit_however_unlikely_it_is():
    far_and_sure = {f"{BETA}.prior": "normal 200 1e-8", "fit.starts": 2}
    assert row(fit(SHORT, far_and_sure), "parameters.beta")["estimate"] == approx(10)


def test_every_remedy_can_be_applied():
    changes = {f"{BETA}.max": 1.5, "fit.starts": 1, "start.time": 1.5, f"{GAMMA}.prior": "beta 1 1"}
    config = school(changes, {f"{GAMMA}.max": 1})
    remedies = [each.remedy for each in fitter_of(config).run().warnings if each.remedy]
    assert len(remedies) >= 5
    for remedy in remedies:
        assert fitter_of(set_values(config, remedy)).setup.config != fitter_of(config).setup.config


@pytest.mark.parametrize(
    ("changes", "where", "words"),
    [
        ({"data": None}, "data", "nothing to fit"),
        ({"model": "lattice"}, "model", "cannot be fitted"),
        ({"sweep": {"seed": [1, 2]}}, "sweep", "cannot be swept"),
        (
            {"fit.estimate.parameters.gama": {"min": 0, "max": 1}},
            "fit.estimate.parameters.gama",
            "'parameters.gamma'",
        ),
        ({"fit.estimate.seed": {"min": 0, "max": 9}}, "fit.estimate.seed", "varies smoothly"),
        ({"fit.estimate.r0": {"min": 1, "max": 2}}, "fit.estimate.r0", "only one of the two"),
        (
            {"fit.estimate.data.series.0.sd": {"min": 1, "max": 2}},
            "fit.estimate.data.series.0.sd",
            "no effect",
        ),
        ({f"{BETA}.min": -1}, f"{BETA}.min", "negative"),
        ({f"{BETA}.min": 20}, f"{BETA}.max", "not above the min"),
        ({f"{BETA}.mean": 2}, f"{BETA}.mean", "an object"),
        ({f"{BETA}.prior": {"cauchy": [0, 1]}}, f"{BETA}.prior", "Name one of normal"),
        ({f"{BETA}.prior": {"normal": [0, 0]}}, f"{BETA}.prior", "sd more than 0"),
        ({"data.series.0.of": "J"}, "data.series.0.of", "has no 'J'"),
        ({"data.series.0.of": "I +"}, "data.series.0.of", "ends too soon"),
        ({"data.series.0.of": "S->R"}, "data.series.0.of", "no transition S->R"),
        ({"data.series.0.of": "2 * incidence"}, "data.series.0.of", "is a count"),
        ({"data.series.0.cumulative": True}, "data.series.0.cumulative", "is a level"),
        ({"data.series.0.noise": "binomial"}, "data.series.0.noise", "whole people"),
        ({"data.series.0.nois": "normal"}, "data.series.0.nois", "'noise'"),
        ({"data.series.0.group": "old"}, "data.series.0.group", "no `groups`"),
        ({"data.series.0.column": "in bed"}, "data.table", "'in_bed'"),
        ({"fit.until": "1978-01-30"}, "fit.until", "no dates"),
        ({"fit.until": 0}, "fit.until", "as early as this"),
        ({"fit.scenario": "real"}, "fit.scenario", "no scenario 'real'"),
        ({"population": {"patches": 9}}, "start.patch", "cannot be random"),
        ({"method": "monte-carlo", "fit.method": "likelihood"}, "fit.method", "Fit by mcmc"),
    ],
)
def test_refusals(changes, where, words):
    with pytest.raises(InputError) as refusal:
        fit(changes)
    assert refusal.value.where == where and words in refusal.value.problem


def test_a_plain_run_says_that_it_does_not_fit():
    assert any("use epitui fit" in text for text in epitui.run(school()).warnings)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"population.size": 200}, "comes to 298, and there are only 200 people"),
        ({"fit.until": 20}, "holds nothing out: the data end at time 14"),
    ],
)
def test_slips_in_the_config_are_named(changes, words):
    assert words in " ".join(fit(changes, {"fit.estimate": {}}).warnings)


def test_times_may_be_written_as_dates():
    changes = {
        "schedule": [{"parameter": "beta", "start": "1978-01-27", "factor": 0.5}],
        "fit.estimate.schedule.0.start": {"min": "1978-01-22", "max": "1978-02-01"},
    }
    config = parse_config(school(changes, {"data.origin": "1978-01-21"}))
    assert (config.schedule[0].start, config.fit.estimate["schedule.0.start"].max) == (6, 11)
    with pytest.raises(epitui.InputError, match=r"schedule\.0\.start: a date needs `data\.origin`"):
        parse_config(school(changes))


@pytest.mark.slow
def test_r0_with_a_beta_for_each_group():
    groups = {"groups": {"sizes": {"young": 400, "old": 363}, "contacts": [[5, 1], [1, 3]]}}
    estimate = {"parameters.gamma": {"min": 0.05, "max": 3}}
    result = fit(groups, {"r0": 3.5, "parameters.beta": [1, 2], "fit": {"estimate": estimate}})
    assert result.converged and 0.3 < result.estimates["estimate"][0] < 0.7
