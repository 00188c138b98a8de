"""The random streams and the samplers, against NumPy's generator and exact distributions."""

import math

import numba
import numpy as np
import pytest
from scipy import stats

from epitui.engine import numerics
from epitui.engine.compartments.monte_carlo.transitions import (
    _draw_prepared,
    _prepare_draws,
    draw_leavers,
)
from epitui.engine.jit.primitives import pointer
from epitui.engine.random import streams
from epitui.engine.random.alias_tables import binomial_table, tabulated
from epitui.engine.random.binomial import (
    INVERSION_MEAN,
    binomial,
    by_inversion,
    by_rough_inversion,
)
from epitui.engine.random.poisson import poisson
from tests.support import LEAST_P_VALUE, assert_within_error, plan, replayed

DRAWS = 200_000


@numba.njit
def fill_binomials(count, probability, table, drawn):
    stream = streams.new_stream(1, 0, count)
    for index in range(len(drawn)):
        if len(table):
            stream, drawn[index] = tabulated(stream, pointer(table), count)
        else:
            stream, drawn[index] = binomial(stream, count, probability)


@numba.njit
def fill_poissons(mean, drawn):
    stream = streams.new_stream(1, 0, 0)
    for index in range(len(drawn)):
        stream, drawn[index] = poisson(stream, mean)


@numba.njit
def fill_from_stream(seed, point, replicate, bound, bits, reals, wholes):
    first = stream = streams.new_stream(seed, point, replicate)
    for index in range(len(bits)):
        stream, bits[index] = streams.next_bits(stream)
    for index in range(len(wholes)):
        stream, reals[0, index] = streams.uniform(stream)
        stream, reals[1, index] = streams.exponential(stream)
        stream, wholes[index] = streams.below(stream, bound)
    return first


def draw(key=(1, 0, 0), bound=7, count=DRAWS):
    bits, reals, wholes = np.empty(count, np.int64), np.empty((2, count)), np.empty(count, np.int64)
    return fill_from_stream(*key, bound, bits, reals, wholes), bits, reals, wholes


def assert_follows(drawn, distribution):
    """Pearson's test, on bins of equal chance that are finer in the tails."""
    levels = np.r_[2e-4, 1e-3, np.linspace(0.01, 0.99, 99), 1 - 1e-3, 1 - 2e-4]
    edges = np.unique(distribution.ppf(levels))
    edges = edges[distribution.sf(edges) > 1e-4]
    expected = len(drawn) * np.diff(np.r_[0, distribution.cdf(edges), 1])
    observed = np.bincount(np.searchsorted(edges, drawn), minlength=len(expected))
    assert stats.chisquare(observed, expected).pvalue > LEAST_P_VALUE


@pytest.mark.parametrize("mean", [0.01, 0.9, 23.9, 24, 31.5, 1000, 1e7, 1e10])
def test_poisson_draws(mean):
    drawn = np.empty(DRAWS, np.int64)
    fill_poissons(float(mean), drawn)
    assert_follows(drawn, stats.poisson(mean))


def test_a_stream_is_numpys_sfc64():
    state, bits, _, _ = draw(count=1000)
    generator = np.random.SFC64()
    generator.state = {**generator.state, "state": {"state": np.array(state).view(np.uint64)}}
    assert (bits.view(np.uint64) == generator.random_raw(1000)).all()


def test_neighbouring_seeds_points_and_replicates_are_unrelated():
    first_draws = np.array([draw(key, count=1)[2][0, 0] for key in np.ndindex(20, 20, 20)])
    assert len(set(first_draws)) == 8000
    assert_follows(first_draws, stats.uniform())
    for lag in (1, 20, 400):
        correlation = np.corrcoef(first_draws[lag:], first_draws[:-lag])[0, 1]
        assert_within_error(correlation, 0, (8000 - lag) ** -0.5)


@pytest.mark.parametrize("bound", [2, 7, 1000, 3 * 2**40])
def test_uniform_exponential_and_whole_draws(bound):
    _, _, (uniforms, exponentials), wholes = draw((bound, 0, 0), bound)
    assert 0 < uniforms.min() <= uniforms.max() < 1
    assert 0 <= wholes.min() <= wholes.max() < bound
    assert_follows(uniforms, stats.uniform())
    assert_follows(exponentials, stats.expon())
    assert_follows(wholes, stats.randint(0, bound))


def binomials(count, probability, from_table):
    drawn = np.empty(DRAWS, np.int64)
    table = binomial_table(probability) if from_table else np.zeros(0, np.int64)
    fill_binomials(count, probability, table, drawn)
    return drawn


@pytest.mark.parametrize("from_table", [False, True])
@pytest.mark.parametrize("probability", [0.003, 0.1, 0.5, 0.77, 0.999])
@pytest.mark.parametrize("count", [1, 5, 47, 49, 255, 256, 4095, 4096, 65_535, 65_536, 10**10])
def test_binomials_are_exact(count, probability, from_table):
    drawn, exact = binomials(count, probability, from_table), stats.binom(count, probability)
    assert 0 <= drawn.min() <= drawn.max() <= count
    assert_follows(drawn, exact)
    assert_within_error(drawn.mean(), exact.mean(), exact.std() / DRAWS**0.5)


@pytest.mark.parametrize("from_table", [False, True])
def test_binomials_at_the_extremes(from_table):
    assert_follows(binomials(10**10, 3e-10, from_table), stats.binom(10**10, 3e-10))
    for count in (0, 9, 5000, 10**6):
        assert (binomials(count, 0.0, from_table) == 0).all()
        assert (binomials(count, 1.0, from_table) == count).all()


@pytest.mark.parametrize(
    ("mu", "sigma"),
    [(0.2, 0.1), (0.1, 0.5), (0.5, 1e-4), (0.9, 100), (0, 0.01), (-0.5, 0.1), (-30, 0.5), (4, 0.1)],
)
def test_traits_follow_the_truncated_normal(mu, sigma):
    parameters = {"mu_i": mu, "sigma_i": sigma, "mu_r": mu, "sigma_r": sigma}
    config = {"model": "lattice", "parameters": parameters, "population": {"side": 451}}
    replay = replayed(plan(config).points[0], 0)
    p_infection, p_recovery = (
        replay.traits["p_infection"].values.ravel(),
        replay.traits["p_recovery"].values.ravel(),
    )
    for traits in (p_infection, p_recovery):
        assert 0 < traits.min() <= traits.max() <= 1
        assert_follows(traits, stats.truncnorm(-mu / sigma, (1 - mu) / sigma, mu, sigma))
    for other in (p_recovery, np.roll(p_infection, 1), np.roll(p_infection, 451)):
        assert_within_error(np.corrcoef(p_infection, other)[0, 1], 0, 1 / 451)


def test_the_conversions_that_vectorise_are_exact():
    as_real = numba.njit(lambda count: numerics.as_real(count))
    whole_part = numba.njit(lambda x: numerics.whole_part(x))
    rng = np.random.default_rng(1)
    for count in [0, 2**63 - 1, *(int(rng.integers(2**bits)) for bits in range(1, 64))]:
        assert as_real(count) == float(count)
    for x in [0.0, 1 - 2.0**-53, 2.0**52 - 0.5, *2 ** rng.uniform(-4, 52, 200)]:
        assert whole_part(x) == int(x)


@pytest.mark.parametrize("count", [0, 1, 2, 3, 17, 5000])
def test_the_sort_agrees_with_numpys(count):
    sort = numba.njit(lambda values, count: numerics.sort(pointer(values), count))
    rng = np.random.default_rng(1)
    for values in (rng.random(count), rng.choice([0, 1, np.inf], count), -np.arange(1.0 * count)):
        with_one_beyond = np.append(values, -np.inf)
        sort(with_one_beyond, count)
        assert with_one_beyond.tolist() == [*np.sort(values), -np.inf]


def test_the_exponential_that_vectorises_has_14_digits():
    near_exp = numba.njit(lambda x: numerics.near_exp(x))
    for x in [0.0, -30.0, 30.0, *np.random.default_rng(1).uniform(-30, 30, 2000)]:
        assert near_exp(x) == pytest.approx(math.exp(x), rel=1e-14, abs=0)


@numba.njit
def inverted_both_ways(replicate, count, odds, none):
    stream = streams.new_stream(1, 0, replicate)
    rough = by_rough_inversion(stream, count, odds * (1 + 1e-14), none * (1 + 1e-14))
    return streams.uniform(stream)[1], by_inversion(stream, count, odds, none), rough


def test_rough_inversion_is_sure_only_of_the_exact_draw():
    for replicate in range(200):
        share, exact, rough = inverted_both_ways(replicate, 40, 0.25, 0.8**40)
        assert rough == (*exact, True)
        # The draw falls just past the chance of 0, and just short of its rough value.
        _, exact, rough = inverted_both_ways(replicate, 1, 1 / share, share * (1 - 1e-15))
        assert (exact[1], rough[1:]) == (1, (0, False))


@numba.njit
def count_unlike_draws(counts, logs, odds, nones):
    stream = streams.new_stream(1, 0, 0)
    _prepare_draws(pointer(odds), pointer(nones), len(counts))
    unlike = 0
    for at in range(len(counts)):
        count = counts[at]
        prepared = _draw_prepared(stream, count, logs[at], odds[at], nones[at])
        unlike += prepared != draw_leavers(stream, count, logs[at])
        p = -math.expm1(logs[at])
        if p <= 0.5 and count * p < INVERSION_MEAN:
            plain = by_inversion(stream, count, p / (1 - p), math.exp(count * math.log1p(-p)))
            unlike += binomial(stream, count, p) != plain
        stream = prepared[0]
    return unlike


def test_the_quick_draws_are_those_of_plain_inversion():
    rng = np.random.default_rng(1)
    counts = (2 ** rng.uniform(0, 20, DRAWS)).astype(int)
    logs = -(10 ** rng.uniform(-7, 3, DRAWS))
    assert count_unlike_draws(counts, logs, logs.copy(), counts * logs) == 0
