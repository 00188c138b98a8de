"""Noise, priors, diagnostics, resampling and scores, each against its definition."""

import numpy as np
import pytest
from pytest import approx
from scipy import signal, stats

from epitui.fitting.mcmc.diagnostics import diagnose, effective_size
from epitui.fitting.noise import Noise
from epitui.fitting.particle_filter import resampled
from epitui.fitting.streams import generator, key_of, uniforms
from tests.fitting.examples import BETA, GAMMA, fit, row
from tests.support import LEAST_P_VALUE, assert_within_error


@pytest.mark.parametrize(
    ("kind", "spread", "law"),
    [
        ("poisson", 0, stats.poisson(12)),
        ("negative-binomial", 0.25, stats.nbinom(4, 4 / 16)),
        ("negative-binomial", 0, stats.poisson(12)),
        ("binomial", 0, stats.binom(20, 0.6)),
        ("normal", 3, stats.norm(12, 3)),
    ],
)
def test_noise(kind, spread, law):
    noise = Noise(kind, 0.6, spread)
    observed = np.array([0.0, 7, 20, 21])
    expected = law.logpdf(observed) if kind == "normal" else law.logpmf(observed)
    assert noise.log_density(observed, np.full(4, 20.0)) == approx(expected, rel=1e-8)
    assert noise.variance(np.array([20.0])) == approx(law.var())
    drawn = noise.draw(generator(key_of(1)), np.full(40_000, 20.0))
    assert_within_error(drawn.mean(), 12, law.std() / 200)
    assert_within_error(drawn.var(), law.var(), ((drawn - 12) ** 2).std() / 200)


@pytest.mark.parametrize(
    ("estimate", "law"),
    [
        ({"min": 0.01, "max": 4}, stats.uniform(0, 9)),
        pytest.param(
            {"min": 0, "max": 4, "prior": {"normal": [1, 1]}},
            stats.norm(1, 1),
            marks=pytest.mark.slow,
        ),
        pytest.param(
            {"min": 0.01, "max": 9, "prior": {"log-normal": [0, 0.5]}},
            stats.lognorm(0.5),
            marks=pytest.mark.slow,
        ),
        ({"min": 0.01, "max": 9, "prior": "gamma 3 2"}, stats.gamma(3, scale=0.5)),
        pytest.param(
            {"min": 0, "max": 1, "prior": {"beta": [2, 5]}},
            stats.beta(2, 5),
            marks=pytest.mark.slow,
        ),
        pytest.param(
            {"min": 0.001, "max": 2, "prior": {"exponential": 2}},
            stats.expon(scale=0.5),
            marks=pytest.mark.slow,
        ),
    ],
)
def test_data_that_say_nothing_give_the_prior_back(estimate, law):
    deaf = {"data.series.0.noise": "normal", "data.series.0.sd": 1e9}
    result = fit(deaf, {BETA: estimate, GAMMA: None, "fit.method": "mcmc", "fit.ess": 3000})
    mean = law.expect(lb=estimate["min"], ub=estimate["max"], conditional=True)
    found = row(result, "parameters.beta")
    error = result.draws["parameters.beta"].std() / np.sqrt(found["ess"])
    assert_within_error(found["estimate"], mean, error)
    assert any("only repeats its prior" in text for text in result.warnings)


def test_the_effective_size_of_autoregressive_chains():
    chains = signal.lfilter([1], [1, -0.8], np.random.default_rng(1).normal(size=(4, 50_000)))
    # Its relative error is about √(2·(2·lags + 1)/draws), for some 40 lags.
    assert_within_error(effective_size(chains) / chains.size * 9, 1, 0.028)
    assert diagnose(chains)[0] < 1.01


@pytest.mark.parametrize("flaw", ["apart", "wider", "drifting", "stuck"])
def test_r_hat_sees_chains_that_differ(flaw):
    chains = np.random.default_rng(1).normal(size=(4, 1000))
    flawed = {
        "apart": chains[0] + 1,
        "wider": chains[0] * 3,
        "drifting": chains[0] + np.linspace(-2, 2, 1000),
        "stuck": 0,
    }
    chains[0] = flawed[flaw]
    assert diagnose(chains)[0] > 1.05


def test_the_effective_size_is_that_of_a_tail_if_chains_stick_there():
    chains = np.random.default_rng(1).normal(size=(4, 4000))
    for chain, first in zip(chains, (300, 1300, 2300, 3300), strict=True):
        # The lowest draws come in ten spells, which the bulk hardly feels.
        lowest = np.argsort(chain)[:200]
        spells = (first + np.arange(10)[:, None] * 400 + np.arange(20)).ravel() % len(chain)
        rest = np.delete(chain, lowest)
        chain[spells] = chain[lowest]
        chain[np.delete(np.arange(len(chain)), spells)] = rest
    by_tail = effective_size((chains <= np.quantile(chains, 0.05)).reshape(8, -1).astype(float))
    assert by_tail < effective_size(chains) / 2
    assert diagnose(chains)[1] == approx(by_tail) == diagnose(-chains)[1]


def test_systematic_resampling_gives_each_its_share():
    weights = np.random.default_rng(1).random((200, 7)) * [1, 0, 1, 1, 5, 1, 0]
    parents = resampled(weights, uniforms(1, np.arange(200)), 20)
    copies = np.array([np.bincount(each, minlength=7) for each in parents])
    surplus = copies - 20 * weights / weights.sum(axis=1, keepdims=True)
    assert np.abs(surplus).max() < 1 and not copies[:, [1, 6]].any()
    assert_within_error(surplus.mean(axis=0), 0, surplus.std(axis=0) / np.sqrt(200))


def test_keyed_uniforms():
    assert (
        stats.kstest(uniforms(key_of(1, "a"), np.arange(50_000)), "uniform").pvalue > LEAST_P_VALUE
    )
